"""Climbs the programs over a measurement's moments, while time allows and the bound falls."""

import logging
import math
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from locc_analysis.deadline import Deadline
from locc_analysis.proving.bounds.certificate import MeasurementProof
from locc_analysis.proving.bounds.measurement_program import (
    Multipliers,
    build_operators,
    check_program_size,
    count_entries,
    derive_bound,
    find_joint_dims,
)
from locc_analysis.proving.bounds.measurement_solver import MeasurementSolver
from locc_analysis.proving.bounds.progress import (
    MIN_GAIN,
    MIN_STEPS,
    STEPS_TO_CERTIFY,
    USUAL_STEPS,
    Progress,
    advance_solver,
)
from locc_analysis.proving.bounds.question import (
    Array,
    Frame,
    FramedStates,
    Question,
    express_in_frame,
)
from locc_analysis.proving.bounds.splitting import estimate_step_seconds
from locc_circuits import InputError

MAX_STEPS = 20_000
SECONDS_PER_ENTRY_TO_BUILD = 1e-7

ROUGH_GAP = 1e-4
"""A program that has gained more than this is left, once this near its value, for a higher one."""
ROUGH_RESIDUAL = 3e-5
MIN_ONE_WAY_LEVEL = 3
"""The one-way hierarchy is climbed this far, time allowing, even if level 2 gains nothing."""
SAME_COSTS = 1e-12
"""Two orders of the parties whose costs agree this closely share one program."""

_log = logging.getLogger(__name__)


def climb_measurements(
    progress: Progress,
    frame: Frame,
    deadline: Deadline,
    *,
    name: str,
    levels: range,
    is_one_way: bool = False,
) -> None:
    """Solve the programs over a measurement's moments, with the first party's level in `levels`.

    The bound is the largest over the orders of the parties, so the work always goes to the order
    that has the largest bound at the moment.

    Raises:
        InputError: if even the first program is past the size limits.
    """
    if progress.is_tight:
        return
    question, parties = progress.question, range(len(frame.bases))
    joint_dims = find_joint_dims(question, frame.dims, parties)
    cheapest = tuple(sorted(parties, key=joint_dims.__getitem__))  # the last stays at level 1
    orders = list(permutations(parties)) if is_one_way else [cheapest]
    answers, rungs = len(question.table.answers), list(_list_rungs(len(parties), levels))
    for order in orders:
        dims = [joint_dims[party] for party in order]
        check_program_size(answers, dims, rungs[0], frame.is_real)
        seconds = (
            SECONDS_PER_ENTRY_TO_BUILD * answers * count_entries(dims, rungs[0], frame.is_real)
        )
        if seconds * len(orders) > deadline.seconds_left:
            progress.pass_over(name, MIN_STEPS * seconds * len(orders))
            return
    ensemble = express_in_frame(question, frame)
    distinct, position_of = _group_orders(question, ensemble, orders)
    climbers = [_Climber(progress, ensemble, order, rungs, is_one_way) for order in distinct]
    seconds = MIN_STEPS * sum(climber.solver.step_seconds for climber in climbers)
    if seconds > deadline.seconds_left:
        progress.pass_over(name, seconds)
        return

    _log.info("solving the %s program for %s", name, question.states.name)
    progress.has_solved = True
    try:
        while not (worst := max(climbers, key=lambda each: each.estimate)).is_finished:
            reserve = (
                sum(each.seconds_to_certify for each in climbers) * len(orders) / len(climbers)
            )
            if reserve >= deadline.seconds_left:
                break
            worst.work(Deadline(deadline.seconds_left - reserve), rivals=len(climbers))
    finally:  # Ctrl-C keeps the best so far
        progress.converged &= max(climbers, key=lambda each: each.estimate).has_converged
        duals = [dual for climber in climbers if (dual := climber.certify())]
        if len(duals) == len(climbers):
            progress.offer(MeasurementProof(frame, is_one_way, position_of, tuple(duals)))


class _Climber:
    """One order of the parties, on its way up the levels."""

    def __init__(
        self,
        progress: Progress,
        ensemble: FramedStates,
        order: tuple[int, ...],
        rungs: Sequence[tuple[int, ...]],
        is_one_way: bool,
    ) -> None:
        self._progress, self._ensemble, self._order = progress, ensemble, order
        self._rungs, self._is_one_way = list(rungs), is_one_way
        self._dims = find_joint_dims(progress.question, ensemble.vectors.shape[1:], order)
        self._dual: Multipliers | None = None
        self._proved = self._certified_estimate = math.inf
        self._idle_rungs, self.is_finished, self.has_converged = 0, False, False
        self._begin_rung()

    @property
    def estimate(self) -> float:
        return min(self._proved, self.solver.estimate)

    @property
    def seconds_to_certify(self) -> float:
        return STEPS_TO_CERTIFY * len(self.solver.penalties) * self._step_seconds

    def work(self, deadline: Deadline, rivals: int) -> None:
        """Take some steps, and go up a rung if this one has given what it can."""
        solver = self.solver
        self._step_seconds = advance_solver(solver, deadline)
        to_beat = min(self._proved, self._progress.upper_bound)
        is_idle = solver.residual < ROUGH_RESIDUAL and solver.value > to_beat - MIN_GAIN
        is_over = solver.has_converged or is_idle or solver.steps >= MAX_STEPS
        is_nearly_over = (
            solver.steps >= USUAL_STEPS
            and solver.estimate - solver.value < ROUGH_GAP < to_beat - solver.estimate
        )
        can_climb = self._can_climb(deadline.seconds_left / math.sqrt(rivals))
        if not (is_over or (is_nearly_over and can_climb)):
            return
        self._idle_rungs = 0 if solver.estimate < to_beat - MIN_GAIN else self._idle_rungs + 1
        self.certify()
        # A rung raises one party's level, so each party but the last has its chance to gain.
        has_hope = self._idle_rungs < len(self._dims) - 1 or (
            self._is_one_way and self._levels[0] < MIN_ONE_WAY_LEVEL
        )
        if can_climb and has_hope and solver.estimate > self._progress.attained + MIN_GAIN:
            self._begin_rung()
        else:
            self.is_finished, self.has_converged = True, solver.has_converged or is_idle

    def certify(self) -> Multipliers | None:
        """Check the solver's best multipliers, and return the best that any rung has given."""
        if (estimate := self.solver.estimate) < min(self._proved, self._certified_estimate):
            for penalty in self.solver.penalties:
                dual = self.solver.write_multipliers(penalty)
                value = derive_bound(
                    self._progress.question, self._ensemble, self._order, self._is_one_way, dual
                )
                if value < self._proved:
                    self._dual, self._proved = dual, value
            self._certified_estimate = estimate
        return self._dual

    def _begin_rung(self) -> None:
        self._levels = self._rungs.pop(0)
        self.solver = MeasurementSolver(
            self._progress.question, self._ensemble, self._order, self._levels, self._is_one_way
        )
        self._step_seconds = self.solver.step_seconds

    def _can_climb(self, seconds: float) -> bool:
        if not self._rungs:
            return False
        answers, is_real = self._ensemble.rewards.shape[1], self._ensemble.is_real
        try:
            check_program_size(answers, self._dims, self._rungs[0], is_real)
        except InputError:
            return False
        entries, cubes = (count_entries(self._dims, self._rungs[0], is_real, p) for p in (2, 3))
        has_real_states = not np.iscomplexobj(self._ensemble.vectors)
        step = answers * estimate_step_seconds(entries, cubes, has_real_states)
        return bool(USUAL_STEPS * step < seconds)


def _list_rungs(parties: int, levels: range) -> Iterator[tuple[int, ...]]:
    """Yield (2, 1, 1), (2, 2, 1), (3, 2, 1) and so on. The last party needs no higher level."""
    for level in levels:
        if level == 1:
            yield (1,) * parties
            continue
        for raised in range(1, parties):
            yield (*[level] * raised, *[level - 1] * (parties - 1 - raised), 1)


def _group_orders(
    question: Question, ensemble: FramedStates, orders: Sequence[tuple[int, ...]]
) -> tuple[list[tuple[int, ...]], dict[tuple[int, ...], int]]:
    """Return the orders that pose different programs, and the position of each order's own."""
    if len(orders) == 1:
        return list(orders), {orders[0]: 0}
    distinct: list[tuple[int, ...]] = []
    known: list[Array] = []
    position_of = {}
    for order in orders:
        operators = build_operators(question, ensemble, 1.0 * ensemble.rewards, order)
        probe = np.random.default_rng(0).normal(size=(operators.shape[1], 2)) @ [1, 1j]
        values = np.sort((operators @ probe @ probe.conj()).real) / len(probe)
        mark = np.append(values, find_joint_dims(question, ensemble.vectors.shape[1:], order))
        same = [k for k, other in enumerate(known) if np.abs(mark - other).max() < SAME_COSTS]
        position_of[order] = same[0] if same else len(distinct)
        if not same:
            distinct.append(order)
            known.append(mark)
    return distinct, position_of
