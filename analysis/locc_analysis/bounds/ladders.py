"""Climbs each hierarchy of programs for as long as the time allows and the bound falls."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from locc_analysis.bounds.certificate import (
    FormulaProof,
    MeasurementProof,
    Proof,
    SurfaceProof,
    derive_upper_bound,
)
from locc_analysis.bounds.measurement_program import (
    MAX_LEVEL,
    Multipliers,
    build_operators,
    check_program_size,
    count_entries,
    derive_bound,
    find_joint_dims,
)
from locc_analysis.bounds.measurement_solver import MeasurementSolver
from locc_analysis.bounds.question import Array, Ensemble, Frame, Question, express_in_frame
from locc_analysis.bounds.splitting import estimate_step_seconds
from locc_analysis.bounds.surface_program import (
    DEGREES,
    Surface,
    check_surface_size,
    list_large_blocks,
)
from locc_analysis.bounds.surface_solver import SurfaceSolver, SurfaceTuner, guess_surface
from locc_circuits import InputError

STEPS_BETWEEN_REVIEWS = 10
STEPS_TO_CERTIFY = 6
"""Writing and checking a proof takes about as long as this many steps."""
MIN_STEPS = 20
"""The first program of a hierarchy is begun if this many steps fit into the time."""
USUAL_STEPS = 400
"""A higher program is begun if this many fit."""
MAX_STEPS = 20_000
SECONDS_PER_ENTRY_TO_BUILD = 1e-7

MIN_GAIN = 1e-7
"""A program that lowers the bound by less has gained nothing."""
ROUGH_GAP = 1e-4
"""A program that has gained more than this is left, once this near its value, for a higher one."""
ROUGH_RESIDUAL = 3e-5
MIN_ONE_WAY_LEVEL = 3
"""The one-way hierarchy is climbed this far, time allowing, even if level 2 gains nothing."""
SAME_COSTS = 1e-12
"""Two orders of the parties whose costs agree this closely share one program."""

TUNING_GAP = 0.01
FINAL_GAP = 1e-3
"""A surface is solved until the proved error and the solver's value differ by this share."""
TUNING_RESIDUAL = 0.02
FINAL_RESIDUAL = 1e-3
MAX_SURFACE_STEPS = 1500
MAX_SURFACES = 14
SURFACE_OVER_EIGENVALUES = 2.5
"""A step of the program for any depth takes about this many times as long as its eigenvalues."""
HIGHER_DEGREE_STRETCH = 1.12
"""A program of a higher degree does best on a surface that is larger by about this factor."""

_log = logging.getLogger(__name__)


@dataclass
class Search:
    """The least bound so far, with its proof, and what stood in the way of a lower one.

    Attributes:
        converged: False once a program has been cut short, or passed over for lack of time.
        notes: for the user, each program that could not be tried.
        has_solved: whether any program was begun.
        attained: a success that some measurement of the class is known to reach.
    """

    question: Question
    max_level: int = MAX_LEVEL
    upper_bound: float = 1.0
    proof: Proof = field(default_factory=lambda: FormulaProof("trivial"))
    converged: bool = True
    notes: list[str] = field(default_factory=list)
    has_solved: bool = False
    attained: float = 0.0

    @property
    def is_tight(self) -> bool:
        """Whether the bound is attained, so that no program could lower it."""
        return self.upper_bound < self.attained + MIN_GAIN

    def offer(self, proof: Proof) -> None:
        """Check a proof, and keep it if its bound is the least."""
        if (value := derive_upper_bound(self.question, proof)) < self.upper_bound:
            self.upper_bound, self.proof = value, proof

    def pass_over(self, name: str, seconds: float) -> None:
        """Record that a program needs about this long, which is more than it has."""
        self.converged = False
        self.notes.append(f"the {name} program was not begun: it needs about {seconds:.2g} s")


def climb_measurements(
    search: Search,
    frame: Frame,
    deadline: float,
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
    if search.is_tight:
        return
    question, parties = search.question, range(len(frame.bases))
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
        if time.monotonic() + seconds * len(orders) > deadline:
            search.pass_over(name, MIN_STEPS * seconds * len(orders))
            return
    ensemble = express_in_frame(question, frame)
    distinct, position_of = _group_orders(question, ensemble, orders)
    climbers = [_Climber(search, ensemble, order, rungs, is_one_way) for order in distinct]
    seconds = MIN_STEPS * sum(climber.solver.step_seconds for climber in climbers)
    if time.monotonic() + seconds > deadline:
        search.pass_over(name, seconds)
        return

    _log.info("solving the %s program for %s", name, question.states.name)
    search.has_solved = True
    try:
        while not (worst := max(climbers, key=lambda each: each.estimate)).is_finished:
            reserve = (
                sum(each.seconds_to_certify for each in climbers) * len(orders) / len(climbers)
            )
            if time.monotonic() + reserve >= deadline:
                break
            worst.work(deadline - reserve, rivals=len(climbers))
    finally:  # Ctrl-C keeps the best so far
        search.converged &= max(climbers, key=lambda each: each.estimate).has_converged
        duals = [dual for climber in climbers if (dual := climber.certify())]
        if len(duals) == len(climbers):
            search.offer(MeasurementProof(frame, is_one_way, position_of, tuple(duals)))


class _Climber:
    """One order of the parties, on its way up the levels."""

    def __init__(
        self,
        search: Search,
        ensemble: Ensemble,
        order: tuple[int, ...],
        rungs: Sequence[tuple[int, ...]],
        is_one_way: bool,
    ) -> None:
        self._search, self._ensemble, self._order = search, ensemble, order
        self._rungs, self._is_one_way = list(rungs), is_one_way
        self._dims = find_joint_dims(search.question, ensemble.vectors.shape[1:], order)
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

    def work(self, deadline: float, rivals: int) -> None:
        """Take some steps, and go up a rung if this one has given what it can."""
        solver = self.solver
        self._step_seconds = _advance(solver, deadline)
        to_beat = min(self._proved, self._search.upper_bound)
        is_idle = solver.residual < ROUGH_RESIDUAL and solver.value > to_beat - MIN_GAIN
        is_over = solver.has_converged or is_idle or solver.steps >= MAX_STEPS
        is_nearly_over = (
            solver.steps >= USUAL_STEPS
            and solver.estimate - solver.value < ROUGH_GAP < to_beat - solver.estimate
        )
        can_climb = self._can_climb((deadline - time.monotonic()) / math.sqrt(rivals))
        if not (is_over or (is_nearly_over and can_climb)):
            return
        self._idle_rungs = 0 if solver.estimate < to_beat - MIN_GAIN else self._idle_rungs + 1
        self.certify()
        # A rung raises one party's level, so each party but the last has its chance to gain.
        has_hope = self._idle_rungs < len(self._dims) - 1 or (
            self._is_one_way and self._levels[0] < MIN_ONE_WAY_LEVEL
        )
        if can_climb and has_hope and solver.estimate > self._search.attained + MIN_GAIN:
            self._begin_rung()
        else:
            self.is_finished, self.has_converged = True, solver.has_converged or is_idle

    def certify(self) -> Multipliers | None:
        """Check the solver's best multipliers, and return the best that any rung has given."""
        if (estimate := self.solver.estimate) < min(self._proved, self._certified_estimate):
            for penalty in self.solver.penalties:
                dual = self.solver.write_multipliers(penalty)
                value = derive_bound(
                    self._search.question, self._ensemble, self._order, self._is_one_way, dual
                )
                if value < self._proved:
                    self._dual, self._proved = dual, value
            self._certified_estimate = estimate
        return self._dual

    def _begin_rung(self) -> None:
        self._levels = self._rungs.pop(0)
        self.solver = MeasurementSolver(
            self._search.question, self._ensemble, self._order, self._levels, self._is_one_way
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


def climb_surfaces(
    search: Search, frame: Frame, deadline: float, start: Surface | None = None
) -> None:
    """Solve the program for any depth on better and better surfaces, then at a higher degree.

    `start` is a surface whose degree has been exhausted already.

    Raises:
        InputError: if even the first program is past the size limits.
    """
    dims, rows = [d for d in frame.dims if d > 1], len(frame.rows)
    if len(dims) < 2 or search.is_tight:
        return
    check_surface_size(rows, dims, frame.is_real, DEGREES[0])
    ensemble, surface = express_in_frame(search.question, frame), start
    for degree in DEGREES:
        if degree > search.max_level or (start and degree <= start.degree):
            continue
        sizes = np.array(list_large_blocks(rows, dims, frame.is_real, degree))
        step = estimate_step_seconds((sizes**2).sum(), (sizes**3).sum(), frame.is_real)
        step *= SURFACE_OVER_EIGENVALUES
        if surface is None:
            surface = guess_surface(ensemble)
            if surface is None or surface.ceiling <= 1 - search.upper_bound:
                return
            if time.monotonic() + MIN_STEPS * step > deadline:
                search.pass_over("any-depth", USUAL_STEPS * step)
                return
        else:
            if time.monotonic() + USUAL_STEPS * step > deadline:
                return
            try:
                check_surface_size(rows, dims, frame.is_real, degree)
            except InputError:
                return
            larger = HIGHER_DEGREE_STRETCH * np.eye(sum(map(len, surface.shapes)))
            surface = replace(SurfaceTuner(dims).stretch(surface, larger), degree=degree)
        search.has_solved, before = True, search.proof
        _tune_surface(search, frame, ensemble, surface, deadline)
        if search.proof is before or not isinstance(search.proof, SurfaceProof):
            return
        surface = search.proof.surface


def _tune_surface(
    search: Search, frame: Frame, ensemble: Ensemble, surface: Surface, deadline: float
) -> None:
    """Solve roughly on each surface that the tuner suggests, and then closely on the best."""
    _log.info("solving the any-depth program of degree %d", surface.degree)
    tuner, to_beat = SurfaceTuner(frame.dims), max(1 - search.upper_bound, MIN_GAIN)
    solver = best = SurfaceSolver(ensemble, surface)

    def is_within(gap: float, residual: float) -> Callable[[SurfaceSolver], bool]:
        return lambda each: (
            each.residual < residual
            and (
                abs(each.value - each.estimate) < gap * each.value
                or (each.residual < FINAL_RESIDUAL and each.value < to_beat)
            )
        )

    has_converged = False
    try:
        began = time.monotonic()
        _solve(solver, is_within(TUNING_GAP, TUNING_RESIDUAL), deadline)
        seconds = time.monotonic() - began
        for _ in range(MAX_SURFACES):
            if (
                tuner.has_settled
                or best.value < to_beat / 2
                or time.monotonic() + seconds > deadline
            ):
                break
            solver = SurfaceSolver(
                ensemble, tuner.move(solver.surface, solver.measure_slopes()), solver
            )
            _solve(solver, is_within(TUNING_GAP, TUNING_RESIDUAL), deadline)
            best = max(best, solver, key=lambda each: each.estimate)
        has_converged = _solve(best, is_within(FINAL_GAP, FINAL_RESIDUAL), deadline)
    finally:  # Ctrl-C keeps the best so far
        search.converged &= has_converged
        best = max(best, solver, key=lambda each: each.estimate)
        if best.estimate > 1 - search.upper_bound:
            search.offer(SurfaceProof(frame, best.surface, *best.write_multipliers()))


def _solve(
    solver: SurfaceSolver, is_done: Callable[[SurfaceSolver], bool], deadline: float
) -> bool:
    """Advance until the solver is done, and say whether it got there."""
    reserve = 0.0
    while time.monotonic() + reserve < deadline and solver.steps < MAX_SURFACE_STEPS:
        reserve = STEPS_TO_CERTIFY * _advance(solver, deadline - reserve)
        if is_done(solver):
            return True
    return False


def _advance(solver: MeasurementSolver | SurfaceSolver, deadline: float) -> float:
    """Take some steps and review them. Return the seconds that one took."""
    began, steps = time.monotonic(), 0
    while steps < STEPS_BETWEEN_REVIEWS and (steps == 0 or time.monotonic() < deadline):
        solver.advance()
        steps += 1
    solver.review()
    return (time.monotonic() - began) / steps


def _list_rungs(parties: int, levels: range) -> Iterator[tuple[int, ...]]:
    """Yield (2, 1, 1), (2, 2, 1), (3, 2, 1) and so on. The last party needs no higher level."""
    for level in levels:
        if level == 1:
            yield (1,) * parties
            continue
        for raised in range(1, parties):
            yield (*[level] * raised, *[level - 1] * (parties - 1 - raised), 1)


def _group_orders(
    question: Question, ensemble: Ensemble, orders: Sequence[tuple[int, ...]]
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
