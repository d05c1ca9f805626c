"""Trees packed into arrays, so that one NumPy call serves every node of a party at one depth.

A party's arrays have a *row* for each tree's root and then for each outcome of its measurements,
layer by layer. An *end* is a row after which the party measures no more on the way to some leaf.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.product_terms import Array, ProductTerms, adjoint
from locc_analysis.finding.optimization.tree import Products, Tree, effects, no_operations

Indices = NDArray[np.intp]

TINY = 1e-80
"""Keeps a division defined on a branch that nothing reaches."""
_MIN_EIGENVALUE_RATIO = 1e-15


class Grouping:
    """Adds rows of an array that have one index in `groups`."""

    def __init__(self, groups: Indices, count: int) -> None:
        self.groups = groups
        size = len(groups)
        self._matrix = csc_array((np.ones(size), groups, np.arange(size + 1)), (count, size))

    def sum(self, rows: Array) -> Array:
        flat = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.float64)
        return np.asarray(self._matrix @ flat).view(rows.dtype).reshape(-1, *rows.shape[1:])


class Layer:
    """The outcomes of one party's measurements that follow equally many of its own.

    Attributes:
        rows: where they are among the party's rows.
        parents: [outcome]. The row of the party's outcome before each.
    """

    def __init__(self, rows: slice, parents: Indices, sizes: Sequence[int]) -> None:
        self.rows = rows
        self.parents = parents
        self.by_parent = Grouping(parents, rows.start)
        self.by_node = Grouping(np.repeat(np.arange(len(sizes)), sizes), len(sizes))

    def inner(self, first: Array, second: Array) -> Array:
        """Sum first^dagger second over each node's outcomes, to give [node, level, level]."""
        return self.by_node.sum(adjoint(first) @ second)

    def times(self, operators: Array, by_node: Array) -> Array:
        return np.asarray(operators @ by_node[self.by_node.groups])

    def pull_back(self, gradients: Array, kraus: Array) -> None:
        """Add the gradients at these outcomes to those at the party's outcomes before them."""
        back = adjoint(kraus[self.rows]) @ gradients[self.rows]
        gradients[: self.rows.start] += self.by_parent.sum(back)

    def make_complete(self, operators: Array) -> Array:
        """Take each node's polar factor, as exactly as the square of its condition allows."""
        values, vectors = np.linalg.eigh(self.inner(operators, operators))
        values = np.maximum(values, _MIN_EIGENVALUE_RATIO * values[:, -1:] + TINY**2)
        return self.times(operators, (vectors * values[:, None] ** -0.5) @ adjoint(vectors))


class Party:
    """One party's part of a forest. `kraus` is [row, level after, level before]."""

    def __init__(self, kraus: Array, layers: list[Layer], last_rows: Indices) -> None:
        self.kraus = kraus
        self.layers = layers
        self.ends, at_leaf = np.unique(last_rows, return_inverse=True)
        self.by_end = Grouping(at_leaf, len(self.ends))

    def products(self, kraus: Array) -> Array:
        """Return for each row the product of the party's operators up to it."""
        products = kraus.copy()
        for layer in self.layers:
            products[layer.rows] = kraus[layer.rows] @ products[layer.parents]
        return products

    def make_complete(self, kraus: Array) -> Array:
        """Return the nearest operators that make every measurement complete."""
        complete = kraus.copy()
        for layer in self.layers:
            complete[layer.rows] = layer.make_complete(kraus[layer.rows])
        return complete

    def at_ends(self, operators: Array) -> Array:
        """Spread [end, level, level] over [row, level, level], with zeros in the other rows."""
        rows = np.zeros_like(self.kraus)
        rows[self.ends] = operators
        return rows


class Forest:
    """Independent trees, each after a branch of its own; by default after none."""

    def __init__(
        self,
        inputs: ProductTerms,
        trees: Sequence[Tree],
        branches: Sequence[Products] | None = None,
    ) -> None:
        self.inputs = inputs
        self._trees = trees
        dims = inputs.dims
        branches = branches or [no_operations(inputs)] * len(trees)
        # A place is a layer and a row within it. Layer 0 holds the roots.
        operators: list[list[list[Array]]] = [[[]] for _ in dims]
        parents: list[list[list[int]]] = [[[]] for _ in dims]
        leaves: list[list[tuple[int, int]]] = []
        self._places: list[tuple[int, int]] = []
        self._spans: list[tuple[int, int]] = []

        def pack(node: Tree, last: list[tuple[int, int]]) -> None:
            self._spans.append((len(leaves), len(leaves) + node.leaves))
            if not node.children:
                leaves.append(last)
                return
            party = node.party
            depth, row = last[party]
            if depth + 1 == len(operators[party]):
                operators[party].append([])
                parents[party].append([])
            first = len(parents[party][depth + 1])
            operators[party][depth + 1].append(node.kraus)
            parents[party][depth + 1] += [row] * len(node.children)
            self._places.append((depth + 1, first))
            for index, child in enumerate(node.children, first):
                below = last.copy()
                below[party] = (depth + 1, index)
                pack(child, below)

        for index, tree in enumerate(trees):
            pack(tree, [(0, index)] * len(dims))
        self.leaves = len(leaves)
        places = np.array(leaves)
        self.parties: list[Party] = []
        for party in range(len(dims)):
            starts = np.cumsum([0, len(trees), *map(len, parents[party][1:])])
            layers = [
                Layer(slice(*rows), np.array(above) + start, list(map(len, nodes)))
                for start, rows, above, nodes in zip(
                    starts,
                    pairwise(starts[1:].tolist()),
                    parents[party][1:],
                    operators[party][1:],
                    strict=False,
                )
            ]
            roots = np.array([branch[party] for branch in branches])
            rows = [roots, *(kraus for nodes in operators[party] for kraus in nodes)]
            last_rows = starts[places[:, party, 0]] + places[:, party, 1]
            self.parties.append(Party(np.concatenate(rows, dtype=inputs.dtype), layers, last_rows))

    @property
    def entries(self) -> int:
        """The size of one sweep, as `Work.count` takes it."""
        return sum(p.kraus.size + tuning.ENTRIES_PER_LAYER * len(p.layers) for p in self.parties)

    def overlaps(self, index: int, products: Array) -> Array:
        """Return one party's factor in the leaves' probabilities, as [leaf, column]."""
        party = self.parties[index]
        ends = products[party.ends]
        return self.inputs.overlaps(index, effects(ends))[party.by_end.groups]

    def probabilities(self) -> NDArray[np.float64]:
        """Return the probability of each leaf and state together, as [leaf, state]."""
        factors = (self.overlaps(i, p.products(p.kraus)) for i, p in enumerate(self.parties))
        return self.inputs.probabilities(reduce(np.multiply, factors))

    def unpack(self) -> list[Tree]:
        """Return the trees with their present operators, and with every node's scores."""
        probabilities = self.probabilities()
        scores = self.inputs.score_answers(probabilities)
        first, last = np.array(self._spans).T

        def totals(values: Array) -> Array:
            running = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
            return np.asarray(running[last] - running[first])

        at_nodes = totals(scores)
        reached, earned = totals(probabilities.sum(1)), totals(scores.max(1))
        columns = reached, earned, at_nodes.max(1), at_nodes.argmax(1)
        scores_by_node = zip(*(column.tolist() for column in columns), strict=True)
        places = iter(self._places)
        layers = [
            [party.kraus[layer.rows].copy() for layer in party.layers] for party in self.parties
        ]

        def rebuild(node: Tree) -> Tree:
            found = next(scores_by_node)
            if not node.children:
                return Tree(-1, node.kraus, (), *found)
            depth, row = next(places)
            kraus = layers[node.party][depth - 1][row : row + len(node.children)]
            return Tree(node.party, kraus, [rebuild(child) for child in node.children], *found)

        return [rebuild(tree) for tree in self._trees]


def evaluate(inputs: ProductTerms, tree: Tree) -> Tree:
    """Return the tree with every node's figures and best answer for these inputs."""
    return Forest(inputs, [tree]).unpack()[0]
