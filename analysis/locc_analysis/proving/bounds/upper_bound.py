"""`bound`: what no measurement of a class can beat, by the best proof that the time allows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral

from locc_analysis.arguments import check_budget
from locc_analysis.deadline import Deadline
from locc_analysis.exact import resolve_fidelity
from locc_analysis.proving.bounds.certificate import (
    MAX_ONE_WAY_PARTIES,
    Certificate,
    FormulaProof,
    MeasurementProof,
    SurfaceProof,
    WeakResourceProof,
)
from locc_analysis.proving.bounds.formulas import bound_with_resources
from locc_analysis.proving.bounds.frames import choose_frame, choose_global_frame
from locc_analysis.proving.bounds.measurement_ladder import climb_measurements
from locc_analysis.proving.bounds.measurement_program import MAX_LEVEL, check_program_size
from locc_analysis.proving.bounds.progress import Progress
from locc_analysis.proving.bounds.question import MEASUREMENTS, Measurements, Question
from locc_analysis.proving.bounds.result import Bound, describe_certificate
from locc_analysis.proving.bounds.stored import find_stored_proof
from locc_analysis.proving.bounds.surface_ladder import climb_surfaces
from locc_circuits import InputError
from locc_circuits.model import ResourceSource, resolve_resources
from locc_circuits.sources import SetSource, resolve_set
from locc_circuits.states import Task, find_offending_pair, resolve_task

DEFAULT_BUDGET = 60.0

SMALL_SHARE = 0.15
LARGE_SHARE = 0.7
"""The shares of the remaining time that a program gets, when a tighter one is to follow."""

MAX_AMPLITUDES_TO_READ = 2**19
HOPED_ERROR = 0.05
"""The bound without resources is sought only if an error this large would survive them."""


def bound(
    states: SetSource,
    resources: ResourceSource = (),
    *,
    budget: float = DEFAULT_BUDGET,
    measurements: Measurements = "locc",
    task: Task = "identify",
    pair_fidelity: float = 1.0,
    level: int | None = None,
) -> Bound:
    """Prove an upper bound on the success of every measurement of a class.

    The result is the least bound that could be proved in the time. A solver only proposes
    multipliers, and the number is derived from them with every rounding error paid for.

    Args:
        states: a set, or its name or file. The states may be mixed.
        resources: the shared entanglement, such as `["AB:2", "AB:0.8,0.2", "ABC:2"]`.
        budget: the time limit in seconds, which may be infinite. A bound that is cut short, by this
            or by Ctrl-C, is only looser. A larger budget climbs to higher levels.
        measurements: `locc` for any number of rounds; `one-way` for parties that measure once
            each, in an order fixed beforehand; or `separable`, `ppt` or `global`.
        task: `identify`, `subset`, `unambiguous` or `exclude`.
        pair_fidelity: each resource is mixed with white noise until it has this fidelity.
        level: solve afresh, without the proofs that come with the package, and up to this level
            of each hierarchy. Level 1 is the PPT program.

    Raises:
        InputError: for a bad option, or if every program is past the size limits and no formula
            proves anything.

    >>> round(bound("bell", ["AB:0.8,0.2"]).upper_bound, 6)
    0.9
    >>> round(bound("domino", measurements="one-way").upper_bound, 5)
    0.83574
    """
    check_budget(budget)
    deadline = Deadline(budget)
    question = _ask(states, resources, measurements, task, pair_fidelity)
    if level is not None and not (isinstance(level, Integral) and 1 <= level <= MAX_LEVEL):
        raise InputError(f"the level must be from 1 to {MAX_LEVEL}, not {level!r:.40}")
    progress = Progress(question, level or MAX_LEVEL)
    try:
        if reason := _explain_perfection(question):
            return replace(_describe(progress), reason=reason)
        _offer_formulas(progress)
        known = _offer_stored(progress) if level is None else None
        # A stored proof took longer to find than the default budget.
        if not _has_two_pure_states(question) and (known is None or budget > DEFAULT_BUDGET):
            _solve(progress, deadline, known)
    except KeyboardInterrupt:
        return replace(_describe(progress), converged=False, interrupted=True)
    if progress.upper_bound < 1:
        return _describe(progress)
    if progress.is_tight:
        return replace(_describe(progress), reason="reading the levels errs by less than 1e-7")
    if _are_orthogonal_products(question):
        reason = "a PPT measurement tells any orthogonal product states apart, even a UPB"
        if question.is_within("separable"):
            reason += ", and no tighter program proved an error"
        return replace(_describe(progress), reason=reason)
    if progress.notes and progress.converged and not progress.has_solved:
        raise InputError(progress.notes[0])
    if progress.converged and progress.has_solved and not progress.notes:
        return replace(_describe(progress), reason="no program that was solved proves an error")
    return _describe(progress)


def quick_bound(
    states: SetSource,
    resources: ResourceSource = (),
    *,
    measurements: Measurements = "locc",
    task: Task = "identify",
    pair_fidelity: float = 1.0,
) -> Bound:
    """Return the least bound that a formula or a stored proof gives, without running a solver.

    Args:
        states: a set, or its name or file. The states may be mixed.
        resources: the shared entanglement, as for `bound`.
        measurements: the class of measurements, as for `bound`.
        task: `identify`, `subset`, `unambiguous` or `exclude`.
        pair_fidelity: the fidelity of each resource under white noise.

    Raises:
        InputError: for a bad option.

    >>> quick_bound("domino").least_error > 0.0245
    True
    """
    progress = Progress(_ask(states, resources, measurements, task, pair_fidelity))
    _offer_formulas(progress)
    is_final = _offer_stored(progress) is not None or _has_two_pure_states(progress.question)
    return replace(_describe(progress), converged=is_final)


def _ask(
    states: SetSource,
    resources: ResourceSource,
    measurements: Measurements,
    task: Task,
    pair_fidelity: float,
) -> Question:
    states = resolve_set(states)
    if measurements not in MEASUREMENTS:
        raise InputError(
            f"the measurements must be one of {', '.join(MEASUREMENTS)}, not {measurements!r:.40}"
        )
    pair_fidelity = resolve_fidelity(pair_fidelity)
    shared = resolve_resources(resources, states)
    if pair_fidelity < 1 and not shared:
        raise InputError("a pair fidelity needs a resource to apply to, such as --resource AB:2")
    question = Question(states, shared, measurements, resolve_task(task), pair_fidelity)
    _ = question.table  # it refuses a task that makes no sense on these states
    return question


def _describe(progress: Progress) -> Bound:
    found = describe_certificate(
        Certificate(progress.question, progress.upper_bound, progress.proof)
    )
    return replace(found, converged=progress.converged, notes=tuple(progress.notes))


def _offer_formulas(progress: Progress) -> None:
    question, rows = progress.question, progress.question.states.rows
    if _has_two_pure_states(question):
        progress.offer(FormulaProof("two-states"))
    elif question.is_within("ppt") and (not rows.is_product or len(rows) > math.prod(rows.dims)):
        progress.offer(FormulaProof("schmidt"))


def _offer_stored(progress: Progress) -> MeasurementProof | SurfaceProof | None:
    """Offer the best stored proof, and return it if it was made for this very question."""
    question = progress.question
    if question.task not in ("identify", "unambiguous"):
        return None
    for measurements in ("one-way", "locc"):
        if not question.is_within(measurements):
            continue
        if (proof := find_stored_proof(question.states, measurements)) is None:
            continue
        if question.resources or question.task == "unambiguous":
            progress.offer(WeakResourceProof(proof) if question.resources else proof)
            return None
        progress.offer(proof)
        return proof if measurements == question.measurements else None
    return None


def _solve(
    progress: Progress, deadline: Deadline, known: MeasurementProof | SurfaceProof | None
) -> None:
    """Try the programs from the widest class of measurements to the narrowest."""
    question, rows = progress.question, progress.question.states.rows
    levels = range(2, progress.max_level + 1)
    progress.attained = _score_reading_levels(question)
    if progress.is_tight:
        return

    def allow(share: float, measurements: Measurements) -> Deadline:
        is_last = question.measurements == measurements
        return deadline if is_last else Deadline(share * deadline.seconds_left)

    if find_offending_pair(question.states):
        with _noting_refusal(progress):
            span = min(len(rows), math.prod(rows.dims))
            check_program_size(len(question.table.answers), [span], [1], is_real=False)
            frame, until = choose_global_frame(question), allow(SMALL_SHARE, "global")
            climb_measurements(progress, frame, until, name="global", levels=range(1, 2))
    if question.measurements == "global" or len(rows.dims) < 2:
        return
    are_products = _are_orthogonal_products(question)
    if not are_products:
        with _noting_refusal(progress):
            frame, until = choose_frame(question, may_be_real=False), allow(LARGE_SHARE, "ppt")
            climb_measurements(progress, frame, until, name="PPT", levels=range(1, 2))
    if question.measurements == "ppt" or not levels or progress.is_tight:
        return
    if known is not None:
        with _noting_refusal(progress):
            _climb_past(progress, known, deadline)
        return

    frame = choose_frame(question, may_be_real=True)
    if question.measurements == "one-way":
        with _noting_refusal(progress):
            if len(rows.dims) > MAX_ONE_WAY_PARTIES:
                raise InputError(f"the one-way program takes up to {MAX_ONE_WAY_PARTIES} parties")
            notes = len(progress.notes)
            climb_measurements(
                progress, frame, deadline, name="one-way", levels=levels, is_one_way=True
            )
            if len(progress.notes) == notes:
                return
    if not (are_products and len(rows) == math.prod(frame.dims)):  # a product basis is separable
        with _noting_refusal(progress):
            # The bound for any depth is seldom the lower one, except on plain product states.
            is_plain = rows.is_product and not question.resources and question.task != "exclude"
            until = allow(SMALL_SHARE if is_plain else LARGE_SHARE, "separable")
            climb_measurements(progress, frame, until, name="separable", levels=levels)
    if not question.is_within("locc"):
        return
    if question.task == "exclude":
        progress.notes.append("the bound for any depth does not cover exclusion")
    elif not question.resources:
        with _noting_refusal(progress):
            climb_surfaces(progress, frame, deadline)
    elif (
        are_products
        and progress.upper_bound == 1
        and bound_with_resources(question, HOPED_ERROR) < 1
    ):
        _solve_without_resources(progress, deadline)


def _climb_past(
    progress: Progress, known: MeasurementProof | SurfaceProof, deadline: Deadline
) -> None:
    """Go on to the levels above those of a stored proof."""
    if isinstance(known, SurfaceProof):
        climb_surfaces(progress, known.frame, deadline, known.surface)
        return
    levels = range(max(max(dual.levels) for dual in known.duals) + 1, MAX_LEVEL + 1)
    climb_measurements(
        progress, known.frame, deadline, name="one-way", levels=levels, is_one_way=True
    )


def _solve_without_resources(progress: Progress, deadline: Deadline) -> None:
    unassisted = Progress(progress.question.without_resources(), progress.max_level)
    try:
        _solve(unassisted, deadline, None)
    finally:
        progress.offer(WeakResourceProof(unassisted.proof))
        progress.converged &= unassisted.converged


@contextmanager
def _noting_refusal(progress: Progress) -> Iterator[None]:
    """Let the other programs go on when one is past a size limit."""
    try:
        yield
    except InputError as refusal:
        progress.notes.append(str(refusal))


def _score_reading_levels(question: Question) -> float:
    """Return the success when every party measures its level. It only tells when to stop."""
    rows, table = question.states.rows, question.table
    if len(rows) * math.prod(rows.dims) > MAX_AMPLITUDES_TO_READ:
        return 0.0
    probabilities = abs(rows.amplitudes.T) ** 2 * rows.priors  # axes (joint level, row)
    is_allowed = probabilities @ table.forbidden == 0
    return float((probabilities @ table.rewards * is_allowed).max(axis=1).sum())


def _has_two_pure_states(question: Question) -> bool:
    return len(question.states) == 2 and not question.states.is_mixed


def _are_orthogonal_products(question: Question) -> bool:
    rows = question.states.rows
    return rows.is_product and find_offending_pair(rows) is None


def _explain_perfection(question: Question) -> str | None:
    """Name the theorem by which a measurement of the class never fails, if one applies."""
    states, rows = question.states, question.states.rows
    if len(question.table.answers) == 1:
        return "there is only one answer"
    if find_offending_pair(states):
        return None
    if question.measurements == "global" or len(rows.dims) < 2:
        return "a global measurement tells any orthogonal states apart"
    if len(rows) <= 2:
        return "LOCC tells any two orthogonal states apart"
    pairs = [each for each in question.resources if each.is_maximal and question.pair_fidelity == 1]
    if not pairs:
        return None
    spans = dict(zip(rows.parties, choose_frame(question, may_be_real=False).dims, strict=True))
    for receiver in rows.parties:
        if all(
            math.prod(pair.rank for pair in pairs if set(pair.parties) == {sender, receiver})
            >= span
            for sender, span in spans.items()
            if sender != receiver
        ):
            return f"the pairs suffice to teleport everything to {receiver}"
    return None
