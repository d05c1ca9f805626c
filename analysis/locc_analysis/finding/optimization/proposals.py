"""Random trees to start from, and random changes that let a tree grow or shrink."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.forest import TINY
from locc_analysis.finding.optimization.product_terms import Array, ProductTerms, adjoint
from locc_analysis.finding.optimization.pruning import merge_outcomes
from locc_analysis.finding.optimization.tree import LEAF, Products, Tree, effects, make_complete

MAX_DEPTH = 24

Layers = list[tuple[int, int]]
"""Each measurement's party and number of outcomes."""


@dataclass(frozen=True)
class Shape:
    """The trees that are allowed: at most `max_depth` deep, and if `order` is given, one way in it.

    `turns` is only advice: an order in which the parties have done well by taking turns.
    """

    max_depth: int = MAX_DEPTH
    order: tuple[int, ...] | None = None
    turns: tuple[int, ...] = ()

    def allows(self, node: Tree, path: Sequence[int] = ()) -> bool:
        """Whether this subtree may follow measurements by the parties in `path`."""
        last = path[-1] if path else -1
        return len(path) + node.count_depth(last) <= self.max_depth and self._is_in_order(
            node, last
        )

    def _is_in_order(self, node: Tree, last: int) -> bool:
        if self.order is None or not node.children:
            return True
        if last >= 0 and self.order.index(node.party) < self.order.index(last):
            return False
        return all(self._is_in_order(child, node.party) for child in node.children)


@dataclass(frozen=True)
class Position:
    """A place in a tree: its subtree, and the operators, outcomes and parties that lead there."""

    node: Tree
    branch: Products
    outcomes: tuple[int, ...] = ()
    parties: tuple[int, ...] = ()

    def below(self) -> Iterator["Position"]:
        parties = (*self.parties, self.node.party)
        for outcome, (child, branch) in enumerate(self.node.outcomes(self.branch)):
            yield Position(child, branch, (*self.outcomes, outcome), parties)

    def cut(self, leaves: float) -> Iterator["Position"]:
        """Yield the largest subtrees with at most so many leaves. No two of them overlap."""
        if self.node.leaves <= max(leaves, 1):
            yield self
        else:
            for site in self.below():
                yield from site.cut(leaves)


class Proposer:
    """Makes subtrees for one site."""

    def __init__(
        self, inputs: ProductTerms, shape: Shape, site: Position, rng: np.random.Generator
    ) -> None:
        self._inputs, self._shape, self._site, self._rng = inputs, shape, site, rng
        overlaps = [inputs.overlaps(p, effects(op[None])) for p, op in enumerate(site.branch)]
        self._states = _count_significant(inputs.probabilities(reduce(np.multiply, overlaps))[0])
        self._ranks = []
        for party, operator in enumerate(site.branch):
            others = overlaps[:party] + overlaps[party + 1 :]
            state = inputs.operators(
                party, reduce(np.multiply, others, np.ones((1, overlaps[0].size)))
            )
            self._ranks.append(
                _count_significant(np.linalg.eigvalsh(operator @ state[0] @ adjoint(operator)))
            )
        parties: Sequence[int] = shape.order or range(len(site.branch))
        if shape.order and site.parties:
            parties = parties[parties.index(site.parties[-1]) :]
        self._parties = [party for party in parties if self._ranks[party] > 1] or [parties[-1]]

    def draw_tree(self, tests: int, leaves: int) -> Tree:
        """Draw up to `tests` two-outcome tests and each party's readout, within `leaves`."""
        takes_turns = self._inputs.is_product and self._rng.random() < tuning.TURNS_SHARE
        if takes_turns and (tree := self._draw_in_turns(tests, leaves)):
            return tree
        measurements = self._draw_measurements(tests, leaves)
        last = {party: index for index, (party, _) in enumerate(measurements)}

        def start(index: int, noise: Array) -> Array:
            return noise if index == last[measurements[index][0]] else _near_identity(noise)

        return self._fill_tree(measurements, start)

    def _draw_in_turns(self, tests: int, leaves: int) -> Tree | None:
        """Draw gentle tests in strict turns, then readouts, which suits product states."""
        rng, shape, before = self._rng, self._shape, self._site.parties
        turns = [party for party in shape.turns if party in self._parties]
        if len(turns) < len(self._parties) or rng.random() < tuning.NEW_ORDER_SHARE:
            turns = rng.permutation(self._parties).tolist()
        spare = leaves // math.prod(self._ranks[party] for party in turns)
        tests = min(tests, spare.bit_length() - 1, shape.max_depth - len(before) - len(turns))
        if shape.order or len(turns) < 2 or tests < 1:
            return None
        first = turns.index(before[-1]) + 1 if before and before[-1] in turns else 0
        parties = [turns[(first + index) % len(turns)] for index in range(tests + len(turns))]
        measurements = [
            (p, 2 if index < tests else self._ranks[p]) for index, p in enumerate(parties)
        ]
        rank = 1 if rng.random() < tuning.RANK_ONE_SHARE else math.inf

        def start(index: int, noise: Array) -> Array:
            if index < tests:
                return _near_identity(noise)
            return noise * (np.arange(noise.shape[-1]) < rank)[:, None]

        return self._fill_tree(measurements, start)

    def _fill_tree(self, measurements: Layers, start: Callable[[int, Array], Array]) -> Tree:
        """Make a tree with the same measurements on every path.

        `start` turns a layer's index and noise, [node, outcome, level, level], into its operators.
        """
        nodes = [LEAF] * math.prod(outcomes for _, outcomes in measurements)
        for index, (party, outcomes) in reversed(list(enumerate(measurements))):
            dim = self._inputs.dims[party]
            operators = start(index, self._draw_noise(len(nodes) // outcomes, outcomes, dim, dim))
            nodes = [
                Tree(party, kraus, nodes[place * outcomes : (place + 1) * outcomes])
                for place, kraus in enumerate(make_complete(operators))
            ]
        return nodes[0]

    def add_weak_test(self, node: Tree, other: Tree | None = None) -> Tree:
        """Put a test that tells little before two subtrees, by default two copies of one."""
        party = self._draw_party(node)
        spread = np.linspace(*tuning.WEAK_TEST_PROBABILITIES, self._inputs.dims[party])
        return Tree(party, self._draw_test(spread), [node, other or node])

    def add_rare_outcome(self, node: Tree) -> Tree:
        """Put a test before the subtree, whose other outcome is rare and has a shaken copy."""
        party = self._draw_party(node)
        dim = self._inputs.dims[party]
        probabilities = self._rng.uniform(*tuning.RARE_PROBABILITIES, dim)
        probabilities[self._rng.integers(1, dim + 1) :] *= tuning.RARER_FACTOR
        return Tree(party, self._draw_test(probabilities), [node, self.shake(node)])

    def drop_outcome(self, node: Tree) -> Tree:
        """Merge one of the node's outcomes into the one that is most like it."""
        kept = self._rng.permutation(len(node.children)).tolist()
        dropped = kept.pop()
        rows = effects(node.kraus).reshape(len(node.kraus), -1)
        likeness = (rows @ rows[dropped].conj()).real / (np.linalg.norm(rows, axis=1) + TINY)
        nearest = max(kept, key=lambda index: likeness[index])
        return merge_outcomes(
            node, [[index, dropped] if index == nearest else [index] for index in kept]
        )

    def shake(self, node: Tree, strength: float = tuning.SHAKE_NOISE) -> Tree:
        """Add noise to every measurement of the subtree."""
        if not node.children:
            return node
        noise = strength / math.sqrt(node.kraus.shape[1]) * self._draw_noise(*node.kraus.shape)
        children = [self.shake(child, strength) for child in node.children]
        return Tree(node.party, make_complete(node.kraus + noise), children)

    def _draw_measurements(self, tests: int, leaves: int) -> Layers:
        """Draw a tree's measurements, from the last to the first. The parties mostly take turns."""
        rng, shape = self._rng, self._shape
        room = max(1, shape.max_depth - len(self._site.parties))
        order = self._parties if shape.order else rng.permutation(self._parties).tolist()
        if shape.order and len(order) > room:
            order = [order[index] for index in sorted(rng.choice(len(order), room, replace=False))]
        has_choice = tests > 0 and not (self._inputs.is_product or shape.order)
        has_choice &= 1 < len(order) < room
        if has_choice and rng.random() < tuning.TELEPORTING_SHARE:
            measurements = self._imitate_teleportation(order)
            if math.prod(outcomes for _, outcomes in measurements) <= leaves:
                return measurements
        # Halves of resources are best used up by several measurements of a few outcomes each.
        is_spread = has_choice and rng.random() < tuning.SPREAD_SHARE
        measurements = []
        for party in reversed(order[:room]):
            rank = self._ranks[party]
            outcomes = int(rng.choice([rank, rank + 1, 2 * rank], p=tuning.READOUT_SIZE_SHARES))
            if is_spread:
                outcomes = max(3, (rank + 1) // 2)
            elif not measurements:
                outcomes = min(rank + int(rng.integers(2)), self._states)
            outcomes = min(max(2, outcomes), leaves)
            if outcomes > 1:
                measurements.insert(0, (party, outcomes))
                leaves //= outcomes
        turn = [party for party, _ in measurements]
        leaves = min(leaves, 2**tests * (tuning.MAX_SPREAD_OUTCOMES if is_spread else 1))
        while leaves > 1 and len(measurements) < room and len(turn) > 1 and not shape.order:
            party = turn[turn.index(measurements[0][0]) - 1]
            useful = min(leaves // 2, (self._ranks[party] + 1) // 2, tuning.MAX_SPREAD_OUTCOMES)
            outcomes = max(2, useful) if is_spread else 2
            measurements.insert(0, (party, outcomes))
            leaves //= outcomes
        return measurements

    def _imitate_teleportation(self, order: Sequence[int]) -> Layers:
        """Let one party send through the resources, the others measure finely, and it read out."""
        rng, ranks = self._rng, self._ranks
        fine = [
            (p, round(ranks[p] * rng.uniform(*tuning.FINE_OUTCOMES_PER_LEVEL))) for p in order[1:]
        ]
        last = max(2, min(ranks[order[0]], self._states))
        return [(order[0], int(rng.choice(tuning.SENDING_OUTCOMES))), *fine, (order[0], last)]

    def _draw_party(self, before: Tree) -> int:
        """Draw any party, but less often the one that measures next in any case."""
        weights = np.where(np.equal(self._parties, before.party), tuning.SAME_PARTY_WEIGHT, 1)
        return int(self._rng.choice(self._parties, p=weights / weights.sum()))

    def _draw_test(self, probabilities: Array) -> Array:
        """Draw two outcomes, of which the second has these probabilities along a random basis."""
        basis = make_complete(self._draw_noise(1, len(probabilities), len(probabilities)))[0]
        return np.array(
            [(basis * np.sqrt(p)) @ adjoint(basis) for p in (1 - probabilities, probabilities)]
        )

    def _draw_noise(self, *shape: int) -> Array:
        real = self._rng.normal(size=shape)
        if self._inputs.is_real:
            return real
        return np.asarray((real + 1j * self._rng.normal(size=shape)) / math.sqrt(2))


def _near_identity(noise: Array) -> Array:
    """Turn noise into operators near the identity, which rule nothing out."""
    dim = noise.shape[-1]
    return np.asarray(np.eye(dim) + tuning.TEST_NOISE / math.sqrt(dim) * noise)


def _count_significant(weights: Array) -> int:
    return int((weights > tuning.NEGLIGIBLE_SHARE * weights.max()).sum())
