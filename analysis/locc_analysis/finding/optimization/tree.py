"""A protocol as the optimiser holds it: a tree of local measurements with square operators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from locc_analysis.finding.optimization.product_terms import Array, ProductTerms, adjoint
from locc_circuits.states import polar_factor

Products = Sequence[Array]
"""What has been done before a node: each party's product of Kraus operators."""

_NO_OPERATORS = np.zeros((0, 0, 0))


@dataclass(slots=True, eq=False)
class Tree:
    """One party's measurement, with a subtree for each outcome. A leaf has no outcomes.

    Nodes are never changed, so trees share them. The figures from `probability` to `guess` are as
    `Forest.unpack` last found them.

    Attributes:
        party: who measures; -1 at a leaf.
        kraus: [outcome, level after, level before].
        children: the subtree for each outcome.
        probability: of getting here.
        success: the part of the objective that is earned in this subtree.
        blind_success: what would be earned by answering at once.
        guess: the position of that answer.
    """

    party: int = -1
    kraus: Array = field(default_factory=lambda: _NO_OPERATORS)
    children: Sequence["Tree"] = ()
    probability: float = 0.0
    success: float = 0.0
    blind_success: float = 0.0
    guess: int = 0
    leaves: int = field(init=False)

    def __post_init__(self) -> None:
        self.leaves = sum([child.leaves for child in self.children]) or 1

    @property
    def error(self) -> float:
        return self.probability - self.success

    @property
    def is_complex(self) -> bool:
        return any(np.iscomplexobj(node.kraus) for node in self.nodes())

    def as_leaf(self) -> "Tree":
        blind = self.blind_success
        return Tree(-1, _NO_OPERATORS, (), self.probability, blind, blind, self.guess)

    def with_outcomes(self, kraus: Array, children: Sequence["Tree"]) -> "Tree":
        return Tree(
            self.party,
            kraus,
            children,
            self.probability,
            self.success,
            self.blind_success,
            self.guess,
        )

    def outcomes(self, branch: Products) -> Iterator[tuple["Tree", Products]]:
        """Yield each subtree with the branch that leads to it, given the one that leads here."""
        party = self.party
        for child, product in zip(self.children, self.kraus @ branch[party], strict=True):
            yield child, [*branch[:party], product, *branch[party + 1 :]]

    def with_subtree(self, path: Sequence[int], subtree: "Tree") -> "Tree":
        """Return the tree with another subtree after the outcomes in `path`."""
        if not path:
            return subtree
        children = list(self.children)
        children[path[0]] = children[path[0]].with_subtree(path[1:], subtree)
        return self.with_outcomes(self.kraus, children)

    def nodes(self) -> Iterator["Tree"]:
        yield self
        for child in self.children:
            yield from child.nodes()

    def count_depth(self, after: int = -1) -> int:
        """Count the measurements on the longest path. Consecutive ones by a party count once."""
        below = (child.count_depth(self.party) for child in self.children)
        return max(below) + (self.party != after) if self.children else 0

    def widen(self, dims: Sequence[int]) -> "Tree":
        """Return the same measurements for parties that also hold resources, and ignore them."""
        if not self.children:
            return self
        idle = np.eye(dims[self.party] // self.kraus.shape[1])
        return self.with_outcomes(np.kron(self.kraus, idle), [c.widen(dims) for c in self.children])

    def turns(self) -> tuple[int, ...]:
        """List the parties in the order of their first measurement on the likeliest path."""
        if not self.children:
            return ()
        later = max(self.children, key=lambda child: child.probability).turns()
        return (self.party, *(party for party in later if party != self.party))

    def preceded_by(self, party: int, unitary: Array) -> "Tree":
        """Return the same subtree with a unitary absorbed into that party's next measurements."""
        if self.party == party:
            return self.with_outcomes(self.kraus @ unitary, self.children)
        if not self.children:
            return self
        return self.with_outcomes(
            self.kraus, [c.preceded_by(party, unitary) for c in self.children]
        )


LEAF = Tree()


def no_operations(inputs: ProductTerms) -> Products:
    return [np.eye(dim, dtype=inputs.dtype) for dim in inputs.dims]


def make_complete(operators: Array) -> Array:
    """Return the nearest complete measurement to [..., outcome, level after, level before].

    It is the polar factor of the outcomes' operators, stacked one above the other.
    """
    stack = operators.reshape(*operators.shape[:-3], -1, operators.shape[-1])
    return polar_factor(stack).reshape(operators.shape)


def effects(operators: Array) -> Array:
    # The copy keeps NumPy from a routine for symmetric products that is slow on small matrices.
    return np.asarray(adjoint(operators) @ operators.copy())
