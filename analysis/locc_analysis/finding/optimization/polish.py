"""Damped Gauss-Newton on the wrongly answered amplitudes, for where the see-saw crawls: near zero.

The normal equations are solved by conjugate gradients. Their products need only local overlaps, so
this serves trees of any size, but it cannot see an error below 1e-15; `newton.py` goes on from
there. A *change* is a list with one array for each party, shaped as its `kraus`.
"""

import math
from functools import reduce

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.ascent import choose_answers
from locc_analysis.finding.optimization.forest import Forest
from locc_analysis.finding.optimization.product_terms import Array, ProductTerms, adjoint
from locc_analysis.finding.optimization.tree import Tree
from locc_analysis.finding.optimization.work import Work


def polish(inputs: ProductTerms, tree: Tree, enough: float, work: Work) -> Tree:
    """Lower the tree's error, to zero if a perfect protocol is near.

    Once the error is below `enough`, it goes on only while that is quick.
    """
    forest = Forest(inputs, [tree])
    here, damping = _Linearisation(forest), min(tuning.POLISH_DAMPING, math.sqrt(tree.error))
    errors = [here.error]
    for _ in range(tuning.MAX_POLISH_STEPS):
        if here.error <= tuning.ZERO_ERROR or work.deadline.has_passed:
            break
        before = [party.kraus for party in forest.parties]
        for party, change in zip(forest.parties, here.step(damping, work), strict=True):
            party.kraus = party.make_complete(party.kraus + change)
        there = _Linearisation(forest)
        if there.error < here.error:
            here, damping = there, damping / tuning.DAMPING_FALL
        else:
            damping *= tuning.DAMPING_RISE
            for party, kraus in zip(forest.parties, before, strict=True):
                party.kraus = kraus
        errors.append(here.error)
        if enough > errors[-1] > errors[-2] / tuning.DAMPING_FALL:
            break
        earlier = errors[: -tuning.POLISH_WINDOW]
        if earlier and errors[-1] > tuning.MIN_POLISH_FALL * earlier[-1]:
            break
    return forest.unpack()[0]


class _Linearisation:
    """The wrongly answered amplitudes to first order in a change of all Kraus operators."""

    def __init__(self, forest: Forest) -> None:
        self._forest, inputs = forest, forest.inputs
        self._products = [party.products(party.kraus) for party in forest.parties]
        self._overlaps = [forest.overlaps(i, each) for i, each in enumerate(self._products)]
        probabilities = inputs.probabilities(reduce(np.multiply, self._overlaps))
        wrong = 1 - inputs.reward_states(choose_answers(inputs.score_answers(probabilities)))
        self.error = float((probabilities * wrong).sum())
        self._wrong = inputs.per_term(wrong)
        self._ends = [each[p.ends] for p, each in zip(forest.parties, self._products, strict=True)]

    def step(self, damping: float, work: Work) -> list[Array]:
        """Return the change that the damped linear model prefers."""
        everyone = range(len(self._ends))
        penalties = [self._operators(i, self._others(self._wrong, i)) for i in everyone]
        metrics = [self._reduced_states(i) for i in everyone]
        inverses = [np.linalg.inv(metric) for metric in metrics]

        def normal_product(change: list[Array]) -> list[Array]:
            moved = [self._push_forward(i, change[i]) for i in everyone]
            mixed = [self._mixed_overlaps(i, moved[i]) for i in everyone]
            products = []
            for i in everyone:
                at_ends = moved[i] @ penalties[i]
                if len(everyone) > 1:
                    cross = [self._others(mixed[j], i, j) for j in everyone if j != i]
                    at_ends += self._ends[i] @ self._operators(i, reduce(np.add, cross))
                damped = self._pull_back(i, at_ends) + damping * change[i] @ metrics[i]
                products.append(self._project_on_tangent(i, damped))
            return products

        residual = [
            -self._project_on_tangent(i, self._pull_back(i, self._ends[i] @ penalties[i]))
            for i in everyone
        ]
        solution = [np.zeros_like(part) for part in residual]
        direction, previous, first = solution, 1.0, 0.0
        for _ in range(tuning.MAX_CONJUGATE_STEPS):
            work.count(self._forest.entries)
            scaled = [self._project_on_tangent(i, residual[i] @ inverses[i]) for i in everyone]
            size = _dot(residual, scaled)
            first = first or size
            if size <= tuning.CONJUGATE_TOLERANCE * first or work.deadline.has_passed:
                break
            direction = _add_multiple(scaled, size / previous, direction)
            image = normal_product(direction)
            length, previous = size / _dot(direction, image), size
            solution, residual = (
                _add_multiple(solution, length, direction),
                _add_multiple(residual, -length, image),
            )
        return solution

    def _others(self, weights: Array, *left_out: int) -> Array:
        """Multiply [leaf, column] by the overlaps of all parties but those left out."""
        kept = (each for index, each in enumerate(self._overlaps) if index not in left_out)
        return reduce(np.multiply, kept, weights)

    def _operators(self, index: int, at_leaves: Array) -> Array:
        by_end = self._forest.parties[index].by_end
        return self._forest.inputs.operators(index, by_end.sum(at_leaves))

    def _mixed_overlaps(self, index: int, moved: Array) -> Array:
        mixed = adjoint(self._ends[index]) @ moved
        overlaps = self._forest.inputs.overlaps(index, mixed, hermitian=False)
        return np.asarray(self._wrong * overlaps[self._forest.parties[index].by_end.groups])

    def _reduced_states(self, index: int) -> Array:
        """Return the party's state before each row's measurement, which is the natural metric."""
        party, everything = self._forest.parties[index], np.ones(self._wrong.shape)
        rewards = self._operators(index, self._others(everything, index))
        gradient = self._pull_back(index, self._ends[index] @ rewards)
        states = np.zeros_like(gradient)
        for layer in party.layers:
            by_node = layer.inner(party.kraus[layer.rows], gradient[layer.rows])
            states[layer.rows] = by_node[layer.by_node.groups]
        floor = tuning.METRIC_FLOOR * np.trace(states, axis1=1, axis2=2).real + tuning.MIN_METRIC
        return np.asarray(states + floor[:, None, None] * np.eye(states.shape[1]))

    def _push_forward(self, index: int, change: Array) -> Array:
        """Turn a change of each row's operator into that of the product at each end."""
        party, products = self._forest.parties[index], self._products[index]
        moved = np.zeros_like(change)
        for layer in party.layers:
            moved[layer.rows] = change[layer.rows] @ products[layer.parents]
            if layer is not party.layers[0]:
                moved[layer.rows] += party.kraus[layer.rows] @ moved[layer.parents]
        return np.asarray(moved[party.ends])

    def _pull_back(self, index: int, at_ends: Array) -> Array:
        """Apply the adjoint of `_push_forward`."""
        party, products = self._forest.parties[index], self._products[index]
        pulled = party.at_ends(at_ends)
        gradient = np.zeros_like(pulled)
        for layer in reversed(party.layers):
            gradient[layer.rows] = pulled[layer.rows] @ adjoint(products[layer.parents])
            if layer is not party.layers[0]:
                layer.pull_back(pulled, party.kraus)
        return gradient

    def _project_on_tangent(self, index: int, change: Array) -> Array:
        """Keep the part of a change that keeps every measurement complete, to first order."""
        party = self._forest.parties[index]
        tangent = np.zeros_like(change)
        for layer in party.layers:
            kraus, part = party.kraus[layer.rows], change[layer.rows]
            inner = layer.inner(kraus, part)
            tangent[layer.rows] = part - layer.times(kraus, (inner + adjoint(inner)) / 2)
        return tangent


def _dot(first: list[Array], second: list[Array]) -> float:
    return float(sum(np.vdot(a, b).real for a, b in zip(first, second, strict=True)))


def _add_multiple(first: list[Array], factor: float, second: list[Array]) -> list[Array]:
    return [a + factor * b for a, b in zip(first, second, strict=True)]
