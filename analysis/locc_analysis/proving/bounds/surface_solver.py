"""Finds good multipliers for the program for any depth, and a good surface to stop on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, expm

from locc_analysis.proving.bounds.question import Array, FramedStates, apply_to_axes
from locc_analysis.proving.bounds.splitting import Iteration, Step, factorise, take_positive_part
from locc_analysis.proving.bounds.surface_program import (
    Surface,
    SurfaceProgram,
    list_traceless_basis,
    measure_clearance,
)

FIRST_RADIUS_SHARE = 0.4
"""The first ellipsoid's squared radius, as a share of the largest that is allowed."""
MIN_CURVATURE_SHARE = 0.01
"""An axis of the first ellipsoid is at most ten times as long as the shortest."""
MIN_CLEARANCE = 1.001
FIRST_STRIDE = 0.12
MIN_STRIDE = 0.02
MIN_SLOPE_SHARE = 1e-3

FIRST_BLOCK_WEIGHT = 2.0
FIRST_EQUATION_WEIGHT = 10.0
EQUATIONS_OVER_BLOCKS = 3.0
FIRST_REBALANCING = 25
MAX_REBALANCING = 2.0
REBALANCING_FLOOR = 0.05
"""This keeps the weight of a block finite when its primal or its dual part is 0."""
LINEAR_ACCURACY = 0.01
"""The linear step is solved to this share of the residual."""
MAX_LINEAR_STEPS = 200
MAX_EXPANDED_TERMS = 12
"""A piece with more monomials than this is quicker to apply in its factors."""


def guess_surface(ensemble: FramedStates) -> Surface | None:
    """Return an ellipsoid on which the error is about constant, to second order in x.

    None means that no local measurement changes the overlaps of states with different answers.
    """
    rows, rewards = len(ensemble.vectors), ensemble.rewards
    dims = [d for d in ensemble.vectors.shape[1:] if d > 1]
    vectors = ensemble.vectors.reshape(rows, *dims)
    flat = vectors.reshape(rows, -1)
    priors = np.linalg.norm(flat, axis=1) ** 2
    differ = (rewards[:, None] != rewards[None]).any(axis=2)
    weights = differ / np.sqrt(2 * np.add.outer(priors, priors) + np.finfo(float).tiny)
    spectra = []
    for party, d in enumerate(dims):
        images = [
            apply_to_axes([*[None] * party, matrix], vectors).reshape(rows, -1)
            for matrix in list_traceless_basis(d, ensemble.is_real)
        ]
        overlaps = np.array([(weights * (flat.conj() @ each.T)).ravel() for each in images])
        spectra.append(np.linalg.eigh((overlaps.conj() @ overlaps.T).real))
    least = MIN_CURVATURE_SHARE * max(curvatures[-1] for curvatures, _ in spectra)
    if least < np.finfo(float).eps:
        return None
    shapes = [(axes / np.sqrt(np.maximum(curvatures, least))).T for curvatures, axes in spectra]
    ceiling = min(FIRST_RADIUS_SHARE * measure_clearance(shapes, dims), 1)
    return Surface(tuple(math.sqrt(ceiling) * shape for shape in shapes), ceiling)


class SurfaceTuner:
    """Moves an ellipsoid uphill. Its size and its shape each have a stride of their own.

    A stride is the logarithm of the most that an axis changes. It is halved when the slope turns.
    """

    def __init__(self, dims: Sequence[int]) -> None:
        self._dims = [d for d in dims if d > 1]
        self._strides = np.full(2, FIRST_STRIDE)
        self._slopes: list[Array] = []

    @property
    def has_settled(self) -> bool:
        """Whether the strides have become too short to matter."""
        return bool(self._strides.max() < MIN_STRIDE)

    def move(self, surface: Surface, slopes: list[Array]) -> Surface:
        """Take a stride along the slopes of `SurfaceSolver.measure_slopes`."""
        joint = block_diag(*slopes)
        of_size = np.trace(joint) / len(joint) * np.eye(len(joint))
        parts, stretch = [of_size, joint - of_size], np.zeros_like(joint)
        for which, part in enumerate(parts):
            if self._slopes:
                has_turned = np.vdot(part, self._slopes[which]) < 0
                self._strides[which] *= 0.5 if has_turned else 1
            if (steepest := np.linalg.norm(part, 2)) > MIN_SLOPE_SHARE * np.linalg.norm(joint, 2):
                stretch += self._strides[which] / steepest * part
            else:  # a symmetry of the states leaves nothing to tune
                self._strides[which] /= 2
        self._slopes = parts
        return self.stretch(surface, expm(stretch))

    def stretch(self, surface: Surface, matrix: Array) -> Surface:
        """Stretch the ellipsoid, then shrink it as far as keeps every pure product outside."""
        moved = matrix @ block_diag(*surface.shapes)
        ends = np.cumsum([0, *map(len, surface.shapes)])
        shapes = [moved[start:end, start:end] for start, end in pairwise(ends)]
        shrink = min(1, math.sqrt(measure_clearance(shapes, self._dims) / MIN_CLEARANCE))
        return replace(surface, shapes=tuple(shrink * shape for shape in shapes))


class SurfaceSolver:
    """Improves the multipliers step by step. The iterate holds the blocks, then the equations.

    Attributes:
        estimate: the largest error that has been proved, before the certificate's margins.
        value: the error at the latest point, which is not quite feasible and proves nothing.
    """

    def __init__(
        self, ensemble: FramedStates, surface: Surface, earlier: "SurfaceSolver | None" = None
    ) -> None:
        """Start afresh, or from where the solver for a nearby surface of the same degree stands."""
        self.surface, self._ensemble = surface, ensemble
        self.program = program = SurfaceProgram(ensemble, surface)
        self._row_norms = np.sqrt(program.equations.power(2) @ program.scales**-2.0)
        self._equations = sparse.diags_array(1 / self._row_norms) @ program.equations
        self._adjoint = self._equations.T.tocsr()
        self._lengths = [size**2 for size in program.sizes] + [len(program.targets)]
        self._ends = np.cumsum(self._lengths)[:-1]
        self.estimate, self.value, self.steps = -math.inf, 0.0, 0
        if earlier is None:
            weights = np.append(
                np.full(len(program.sizes), FIRST_BLOCK_WEIGHT), FIRST_EQUATION_WEIGHT
            )
            self._variables, self._tolerance = np.zeros(len(program.cost)), LINEAR_ACCURACY
            self._next_rebalancing = FIRST_REBALANCING
            self._restart(weights, np.zeros(sum(self._lengths), program.dtype))
        else:
            self._variables, self._tolerance = earlier._variables, earlier._tolerance
            self._next_rebalancing = 2 * FIRST_REBALANCING
            self._restart(earlier._weights, earlier._iteration.current.iterate)

    @property
    def residual(self) -> float:
        """How far the latest point is from a solution."""
        return self._iteration.current.residual

    def advance(self) -> None:
        """Take one step."""
        self._tolerance = LINEAR_ACCURACY * self.residual
        self._iteration.advance()
        self._variables = self._iteration.current.variables
        self.steps += 1
        if self.steps == self._next_rebalancing:
            self._next_rebalancing *= 2
            self._rebalance()

    def review(self) -> None:
        """Update `value`, and keep the latest multipliers if they are the best so far."""
        program = self.program
        self.value = program.error_scale * float(program.cost @ self._variables)
        dual = self._entry_weights * self._iteration.current.negative
        price = program.price_residual(program.cost - self._pull_back(dual))
        first = dual[self._ends[-1]].real / self._row_norms[0]
        estimate = min(program.error_scale * (first - price), self.surface.ceiling)
        if estimate > self.estimate:
            self._best, self.estimate = dual, estimate

    def write_multipliers(self) -> tuple[Array, tuple[Array, ...]]:
        """Return the best multipliers of the equations, and the factors of those of the blocks."""
        blocks, equations = self._split(self._best)
        return equations.real / self._row_norms, tuple(factorise(block) for block in blocks)

    def measure_slopes(self) -> list[Array]:
        """Return the gradient of the least error in S, where each shape is multiplied by e^S.

        At a solution it is the gradient of the Lagrangian, up to a positive factor.
        """
        shapes = self.surface.shapes
        slopes = [np.zeros_like(shape) for shape in shapes]
        for piece in self.program.pieces:
            parties = piece.polynomial.parties
            if not parties:
                continue
            moments = piece.weights * self._variables[piece.variables]
            pull = moments.T @ self._best[piece.places].conj()  # axes (monomial, entry)
            axes = (*[len(shapes[party]) + 1 for party in parties], -1)
            for axis, party in enumerate(parties):
                others = [each for each in range(len(axes)) if each != axis]
                products = np.tensordot(
                    pull.reshape(axes), piece.table.reshape(axes), (others, others)
                )
                slopes[party] -= products.real[1:, 1:]
        return [slope + slope.T for slope in slopes]

    def _split(self, entries: Array) -> tuple[list[Array], Array]:
        *blocks, equations = np.split(entries, self._ends)
        return [b.reshape(n, n) for b, n in zip(blocks, self.program.sizes, strict=True)], equations

    def _pull_back(self, entries: Array) -> Array:
        on_equations = self._adjoint @ entries[self._ends[-1] :].real
        return np.asarray(self.program.pull_back(entries) + on_equations)

    def _take_step(self, iterate: Array) -> Step:
        blocks, _ = self._split(iterate)
        targets = self._weights[-1] * self.program.targets / self._row_norms
        positive = np.concatenate([*(take_positive_part(b).ravel() for b in blocks), targets])
        wanted = self._pull_back(self._entry_weights * (2 * positive - iterate)) - self.program.cost
        variables = self._solve_normal_equations(wanted)
        image = np.concatenate([self.program.fill_blocks(variables), self._equations @ variables])
        return Step(iterate, positive, variables, self._entry_weights * image - positive)

    def _solve_normal_equations(self, wanted: Array) -> Array:
        """Run conjugate gradients from the latest variables, preconditioned by the diagonal."""
        variables = self._variables
        rest = wanted - self._apply_normal(variables)
        direction = rest / self._diagonal
        size = rest @ direction
        for _ in range(MAX_LINEAR_STEPS):
            if size <= self._tolerance**2:
                break
            image = self._apply_normal(direction)
            length = size / (direction @ image)
            variables, rest = variables + length * direction, rest - length * image
            size, old_size = rest @ (rest / self._diagonal), size
            direction = rest / self._diagonal + size / old_size * direction
        return variables

    def _apply_normal(self, variables: Array) -> Array:
        total = self._expanded @ variables
        for at, weights, gram in self._factored:
            total += np.bincount(at.ravel(), (weights * variables[at] @ gram).ravel(), len(total))
        return np.asarray(total)

    def _restart(self, weights: Array, iterate: Array) -> None:
        """Weigh the blocks and the equations anew, and build the normal operator for that."""
        self._weights, self._entry_weights = weights, np.repeat(weights, self._lengths)
        self._expanded: Any = weights[-1] ** 2 * (self._adjoint @ self._equations)
        self._factored: list[tuple[Array, Array, Array]] = []
        self._diagonal = self._expanded.diagonal()
        entries: list[Sequence[Array]] = []
        for piece in self.program.pieces:
            at, gram = piece.variables, (piece.table @ piece.table.conj().T).real
            squared = (weights[piece.block] * piece.weights) ** 2
            on_diagonal = (squared * gram.diagonal()).ravel()
            self._diagonal += np.bincount(at.ravel(), on_diagonal, len(self._diagonal))
            if len(gram) > MAX_EXPANDED_TERMS:
                self._factored.append((at, squared, gram))
            else:
                i, k = np.nonzero(gram)
                entries.append(
                    [each.ravel() for each in (squared * gram[i, k], at[:, i], at[:, k])]
                )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        self._expanded += sparse.csr_array((values, (rows, columns)), self._expanded.shape)
        self._iteration = Iteration(self._take_step, iterate)

    def _rebalance(self) -> None:
        """Weigh each block so that its primal and dual parts are about equally large."""
        step, weights = self._iteration.current, self._weights
        primal, dual = (
            np.array([np.linalg.norm(part) for part in np.split(each, self._ends)])
            for each in (step.positive, step.negative)
        )
        ratios = (dual + REBALANCING_FLOOR / weights) / (primal + REBALANCING_FLOOR * weights)
        changes = np.sqrt(ratios).clip(1 / MAX_REBALANCING, MAX_REBALANCING)
        changes[-1] = EQUATIONS_OVER_BLOCKS * (weights * changes)[:-1].max() / weights[-1]
        by_entry = np.repeat(changes, self._lengths)
        self._restart(weights * changes, step.positive * by_entry - step.negative / by_entry)
