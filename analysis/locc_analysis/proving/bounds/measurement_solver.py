"""Finds good multipliers for the program over a measurement's moments.

Every block is an isometric image of the variables, so a step needs no linear solve. Only the
coordinates in one pattern are kept: the smallest that holds the costs and makes every block
block-diagonal. The phase symmetries of resources and of Bell-type states make those parts small.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from locc_analysis.proving.bounds.measurement_program import (
    Indices,
    MeasurementProgram,
    Multipliers,
    Square,
    build_operators,
    find_joint_dims,
)
from locc_analysis.proving.bounds.question import Array, FramedStates, Question, apply_to_axes
from locc_analysis.proving.bounds.splitting import (
    Iteration,
    Step,
    estimate_step_seconds,
    factorise,
    take_positive_part,
)

MAX_GAP = 5e-8
"""The solver has converged when its bound is this near to its value, at a small residual."""
MAX_RESIDUAL = 1e-6
FIRST_STEP_SCALE = 0.3
"""The first ratio of the multipliers to the variables, over that of the costs to them."""
FIRST_REBALANCING = 200
MAX_REBALANCING = 3.0
NEGLIGIBLE = 1e-13
"""An entry or an eigenvalue below this share of the largest is taken for 0."""
PENALTIES = (1.0, 1e2, 1e4, 1e5, 1e6, 3e6, 1e7)
"""The prices of a forbidden answer that are tried. A high one costs digits."""


@dataclass(frozen=True, eq=False)
class _Batch:
    """The diagonal parts of one size. `rows` has the axes (part, row of its block)."""

    blocks: list[int]
    rows: Indices
    entries: slice

    def view(self, entries: Array) -> Array:
        """Return the matrices, with axes (answer, part, row, column)."""
        count, size = self.rows.shape
        return entries[:, self.entries].reshape(len(entries), count, size, size)


class MeasurementSolver:
    """Improves the multipliers step by step.

    Attributes:
        estimate: the least bound so far, before the certificate's margins.
        value: the success at the latest point, which is not quite feasible and proves nothing.
        step_seconds: about how long a step takes.
    """

    def __init__(
        self,
        question: Question,
        ensemble: FramedStates,
        order: Sequence[int],
        levels: Sequence[int],
        is_one_way: bool,
    ) -> None:
        self._levels = tuple(levels)
        dims = find_joint_dims(question, ensemble.vectors.shape[1:], order)
        self._program = program = MeasurementProgram(dims, levels, ensemble.is_real, is_one_way)
        self._fixes_everything = max(levels) == 1 and not is_one_way
        self._inverses = [list(map(_invert, maps)) for maps in program.equations]
        self._trace = program.combine_equations(1, self._solve_equations(None))
        costs, forbidden = (
            _drop_zero_imaginary(
                program.express_operators(build_operators(question, ensemble, 1.0 * each, order))
            )
            for each in (ensemble.rewards, ensemble.forbidden)
        )
        self._find_pattern(np.abs(costs).max(axis=0) + np.abs(forbidden).max(axis=0))
        self._costs = costs[:, self._kept].astype(np.result_type(costs, forbidden))
        self._uniform = self._trace[self._kept] * program.mass / (self._trace @ self._trace)
        self._find_faces(forbidden[:, self._kept])
        cubes = sum(batch.rows.size * batch.rows.shape[1] ** 2 for batch in self._batches)
        self.step_seconds = len(costs) * estimate_step_seconds(
            len(self._is_first), cubes, not np.iscomplexobj(self._costs)
        )
        self.estimate, self.value, self.steps = math.inf, 0.0, 0
        self._iteration: Iteration | None = None
        self._next_rebalancing = FIRST_REBALANCING

    @property
    def residual(self) -> float:
        """How far the latest point is from a solution."""
        return self._iteration.current.residual if self._iteration else math.inf

    @property
    def has_converged(self) -> bool:
        """Whether more steps would gain nothing."""
        return self.estimate - self.value < MAX_GAP and self.residual < MAX_RESIDUAL

    def advance(self) -> None:
        """Take one step."""
        if self._iteration is None:
            uniform = np.tile(self._uniform / len(self._costs), (len(self._costs), 1))
            start = self._fill_blocks(uniform).astype(self._costs.dtype)
            self._scale = FIRST_STEP_SCALE * np.linalg.norm(self._costs) / np.linalg.norm(start)
            self._iteration = Iteration(self._take_step, start)
        self._iteration.advance()
        self.steps += 1
        if self.steps == self._next_rebalancing:
            self._next_rebalancing *= 2
            step = self._iteration.current
            ratio = np.linalg.norm(step.negative) / np.linalg.norm(step.positive)
            change = np.clip(np.sqrt(ratio), 1 / MAX_REBALANCING, MAX_REBALANCING)
            self._scale *= change
            self._iteration = Iteration(self._take_step, step.positive - step.negative / change)

    def review(self) -> None:
        """Update `value`, and keep the latest multipliers if they are the best so far."""
        assert self._iteration is not None
        step = self._iteration.current
        self.value = float(np.vdot(self._costs, step.variables).real)
        squares = self._scale * step.negative
        ceiling, first_block = self._repair(squares)
        lowest = min(
            np.linalg.eigvalsh(self._restrict(batch, first_block))[
                :, np.equal(batch.blocks, 0)
            ].min()
            for batch in self._batches
            if 0 in batch.blocks
        )
        estimate = float((ceiling @ self._uniform).real - self._program.mass * lowest)
        if estimate < self.estimate:
            self._best, self.estimate = squares, estimate

    @property
    def penalties(self) -> tuple[float, ...]:
        """The penalties that are worth trying. The estimate is the limit for an infinite one."""
        return (0.0,) if self._forbidden is None else PENALTIES

    def write_multipliers(self, penalty: float) -> Multipliers:
        """Return the best multipliers, repaired so that they leave no remainder to pay for."""
        squares, costs = self._best, self._costs
        if self._forbidden is not None:
            squares = squares + penalty * self._forbidden
            costs = costs - penalty * self._pull_back(self._forbidden)
        ceiling = self._fix((costs + self._pull_back(squares)).mean(axis=0))
        squares = self._join([take_positive_part(batch.view(squares)) for batch in self._batches])
        squares += self._is_first * self._fill_blocks(ceiling - costs - self._pull_back(squares))
        lowest = min(
            np.linalg.eigvalsh(batch.view(squares))[:, np.equal(batch.blocks, 0)].min()
            for batch in self._batches
            if 0 in batch.blocks
        )
        written = []
        for batch in self._batches:
            for part, (block, rows) in enumerate(zip(batch.blocks, batch.rows, strict=True)):
                shift = lowest * np.eye(len(rows)) if block == 0 else 0
                factor = factorise(batch.view(squares)[:, part] - shift, 0)
                if factor.size:
                    written.append(Square(block, rows, factor))
        mass = float((ceiling @ self._uniform).real / self._program.mass - lowest)
        equations = self._solve_equations(self._expand(ceiling))
        return Multipliers(
            self._levels, mass, equations, tuple(written), penalty * self._penalised_blocks
        )

    def _repair(self, squares: Array) -> tuple[Array, Array]:
        """Combine the equations to fit the squares, and put the remainder in the first block."""
        covered = self._costs + self._pull_back(squares)
        ceiling = self._fix(covered.mean(axis=0))
        return ceiling, squares + self._is_first * self._fill_blocks(ceiling - covered)

    def _take_step(self, iterate: Array) -> Step:
        positive = self._join(
            [take_positive_part(self._restrict(b, iterate)) for b in self._batches]
        )
        wanted = self._pull_back(2 * positive - iterate) + self._costs / self._scale
        variables = wanted / len(self._program.blocks)
        variables -= self._fix(variables.sum(axis=0) - self._uniform) / len(variables)
        return Step(iterate, positive, variables, self._fill_blocks(variables) - positive)

    def _fill_blocks(self, variables: Array) -> Array:
        return np.ascontiguousarray((self._map @ variables.T).T)

    def _pull_back(self, entries: Array) -> Array:
        return np.asarray((self._adjoint @ entries.T).T)

    def _join(self, matrices: list[Array]) -> Array:
        return np.hstack([each.reshape(len(each), -1) for each in matrices])

    def _restrict(self, batch: _Batch, entries: Array) -> Array:
        """Return a batch's matrices, without the directions that give a forbidden answer."""
        face = self._faces.get(batch)
        return batch.view(entries) if face is None else face @ batch.view(entries) @ face

    def _expand(self, kept: Array) -> Array:
        full = np.zeros(len(self._trace), kept.dtype)
        full[self._kept] = kept
        return full

    def _fix(self, kept: Array) -> Array:
        """Project on the part of the coordinates that the equations fix."""
        return kept if self._fixes_everything else self._fix_all(self._expand(kept))[self._kept]

    def _fix_all(self, full: Array) -> Array:
        along_trace = self._trace * (self._trace @ full) / (self._trace @ self._trace)
        return np.asarray(
            along_trace + self._program.combine_equations(0, self._solve_equations(full))
        )

    def _solve_equations(self, full: Array | None) -> tuple[Array, ...]:
        """Return the multipliers whose combination is nearest to a cost. None stands for 0."""
        shape = self._program.shape
        tensor = np.zeros((1, *shape)) if full is None else full.reshape(1, *shape)
        return tuple(apply_to_axes(inverses, tensor)[0] for inverses in self._inverses)

    def _find_pattern(self, magnitudes: Array) -> None:
        """Grow the set of kept coordinates until the blocks and the equations respect it."""
        maps = [self._program.map_block(block) for block in range(len(self._program.blocks))]
        is_kept = (magnitudes > NEGLIGIBLE * magnitudes.max()) | (self._trace != 0)
        generic = np.random.default_rng(0).uniform(1, 2, len(is_kept))
        while True:
            before, parts = is_kept.sum(), []
            for block, each in enumerate(maps):
                positions = each.indices.reshape(math.isqrt(each.shape[0]), -1)
                count, part_of = connected_components(sparse.csr_array(is_kept[positions]))
                is_kept[positions[part_of[:, None] == part_of]] = True
                parts += [(block, np.flatnonzero(part_of == part)) for part in range(count)]
            if not self._fixes_everything:
                is_kept |= np.abs(self._fix_all(generic * is_kept)) > NEGLIGIBLE
            if is_kept.sum() == before:
                break
        self._kept = np.flatnonzero(is_kept)
        self._batches, stacked, is_first, start = [], [], [], 0
        for size in sorted({len(rows) for _, rows in parts}):
            own = [(block, rows) for block, rows in parts if len(rows) == size]
            entries = slice(start, start := start + len(own) * size**2)
            self._batches.append(
                _Batch([b for b, _ in own], np.array([r for _, r in own]), entries)
            )
            stacked += [self._program.map_block(block, rows) for block, rows in own]
            is_first += [np.full(size**2, block == 0) for block, _ in own]
        self._map = sparse.vstack(stacked, format="csr")[:, self._kept]
        self._adjoint = self._map.T.tocsr()
        self._is_first = np.concatenate(is_first)

    def _find_faces(self, forbidden: Array) -> None:
        """Confine each block to where no forbidden answer is given, if that is a subspace.

        It is one wherever the forbidden states make a positive matrix, as in the first block.
        """
        self._faces: dict[_Batch, Array] = {}
        self._forbidden: Array | None = None
        self._penalised_blocks = 0
        if not forbidden.any():
            return
        entries = self._fill_blocks(forbidden)
        spectra = [np.linalg.eigh(batch.view(entries)) for batch in self._batches]
        zero = NEGLIGIBLE * max(values.max() for values, _ in spectra)
        is_positive = np.ones(len(self._program.blocks), bool)
        for batch, (values, _) in zip(self._batches, spectra, strict=True):
            np.logical_and.at(is_positive, batch.blocks, values.min(axis=(0, 2)) >= -zero)
        penalties = []
        for batch, (values, vectors) in zip(self._batches, spectra, strict=True):
            is_used = is_positive[batch.blocks]
            allowed = vectors * ((values <= zero) | ~is_used[:, None])[..., None, :]
            self._faces[batch] = allowed @ allowed.conj().swapaxes(-1, -2)
            penalties.append(batch.view(entries) * is_used[:, None, None])
        self._forbidden, self._penalised_blocks = self._join(penalties), int(is_positive.sum())


def _invert(matrix: Any) -> Any:
    """Return the pseudo-inverse of the transpose of a multiple of a partial isometry."""
    if matrix is None or not matrix.count_nonzero():
        return matrix
    image = matrix.T @ np.random.default_rng(0).normal(size=matrix.shape[0])
    return matrix * (np.linalg.norm(image) / np.linalg.norm(matrix @ image)) ** 2


def _drop_zero_imaginary(costs: Array) -> Array:
    return costs.real if np.abs(costs.imag).max() <= NEGLIGIBLE * np.abs(costs).max() else costs
