"""Climbs the programs for any depth, for as long as the time allows and the bound falls."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locc_analysis.deadline import Deadline
from locc_analysis.proving.bounds.certificate import SurfaceProof
from locc_analysis.proving.bounds.progress import (
    MIN_GAIN,
    MIN_STEPS,
    STEPS_TO_CERTIFY,
    USUAL_STEPS,
    Progress,
    advance_solver,
)
from locc_analysis.proving.bounds.question import Frame, FramedStates, express_in_frame
from locc_analysis.proving.bounds.splitting import estimate_step_seconds
from locc_analysis.proving.bounds.surface_program import (
    DEGREES,
    Surface,
    check_surface_size,
    list_large_blocks,
)
from locc_analysis.proving.bounds.surface_solver import SurfaceSolver, SurfaceTuner, guess_surface
from locc_circuits import InputError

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


def climb_surfaces(
    progress: Progress, frame: Frame, deadline: Deadline, start: Surface | None = None
) -> None:
    """Solve the program for any depth on better and better surfaces, then at a higher degree.

    `start` is a surface whose degree has been exhausted already.

    Raises:
        InputError: if even the first program is past the size limits.
    """
    dims, rows = [d for d in frame.dims if d > 1], len(frame.rows)
    if len(dims) < 2 or progress.is_tight:
        return
    check_surface_size(rows, dims, frame.is_real, DEGREES[0])
    ensemble, surface = express_in_frame(progress.question, frame), start
    for degree in DEGREES:
        if degree > progress.max_level or (start and degree <= start.degree):
            continue
        sizes = np.array(list_large_blocks(rows, dims, frame.is_real, degree))
        step = estimate_step_seconds((sizes**2).sum(), (sizes**3).sum(), frame.is_real)
        step *= SURFACE_OVER_EIGENVALUES
        if surface is None:
            surface = guess_surface(ensemble)
            if surface is None or surface.ceiling <= 1 - progress.upper_bound:
                return
            if MIN_STEPS * step > deadline.seconds_left:
                progress.pass_over("any-depth", USUAL_STEPS * step)
                return
        else:
            if USUAL_STEPS * step > deadline.seconds_left:
                return
            try:
                check_surface_size(rows, dims, frame.is_real, degree)
            except InputError:
                return
            larger = HIGHER_DEGREE_STRETCH * np.eye(sum(map(len, surface.shapes)))
            surface = replace(SurfaceTuner(dims).stretch(surface, larger), degree=degree)
        progress.has_solved, before = True, progress.proof
        _tune_surface(progress, frame, ensemble, surface, deadline)
        if progress.proof is before or not isinstance(progress.proof, SurfaceProof):
            return
        surface = progress.proof.surface


def _tune_surface(
    progress: Progress, frame: Frame, ensemble: FramedStates, surface: Surface, deadline: Deadline
) -> None:
    """Solve roughly on each surface that the tuner suggests, and then closely on the best."""
    _log.info("solving the any-depth program of degree %d", surface.degree)
    tuner, to_beat = SurfaceTuner(frame.dims), max(1 - progress.upper_bound, MIN_GAIN)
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
            if tuner.has_settled or best.value < to_beat / 2 or seconds > deadline.seconds_left:
                break
            solver = SurfaceSolver(
                ensemble, tuner.move(solver.surface, solver.measure_slopes()), solver
            )
            _solve(solver, is_within(TUNING_GAP, TUNING_RESIDUAL), deadline)
            best = max(best, solver, key=lambda each: each.estimate)
        has_converged = _solve(best, is_within(FINAL_GAP, FINAL_RESIDUAL), deadline)
    finally:  # Ctrl-C keeps the best so far
        progress.converged &= has_converged
        best = max(best, solver, key=lambda each: each.estimate)
        if best.estimate > 1 - progress.upper_bound:
            progress.offer(SurfaceProof(frame, best.surface, *best.write_multipliers()))


def _solve(
    solver: SurfaceSolver, is_done: Callable[[SurfaceSolver], bool], deadline: Deadline
) -> bool:
    """Advance until the solver is done, and say whether it got there."""
    reserve = 0.0
    while reserve < deadline.seconds_left and solver.steps < MAX_SURFACE_STEPS:
        reserve = STEPS_TO_CERTIFY * advance_solver(
            solver, Deadline(deadline.seconds_left - reserve)
        )
        if is_done(solver):
            return True
    return False
