"""The steps that a paper would write next: a test on levels, a projection, or an erasure.

Each keeps the states orthogonal, and each either rules a state out or uses a register up.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from locc_analysis.finding.endings.remaining import Remaining
from locc_circuits import REST, Hadamard, Kraus, Register
from locc_circuits.model import (
    MAX_MATRIX_DIMENSION,
    Measure,
    Operator,
    Outcome,
    Readout,
    Step,
    Steps,
    write_boxes,
)
from locc_circuits.states import ORTHOGONAL, Amplitudes, find_span

_MAX_CONSTRAINT_ENTRIES = 2**23


@dataclass(frozen=True)
class PlainStep:
    """What each outcome leaves, and how to write the step from its name and its outcomes' steps."""

    outcomes: Sequence[Remaining]
    write: Callable[[str, Sequence[Steps]], Step]


def propose_step(left: Remaining, data: Sequence[Register]) -> PlainStep | None:
    """Return the simplest step that makes progress and keeps the states orthogonal, if any."""
    return next(filter(_keeps_orthogonality, _list_steps(left, data)), None)


def _keeps_orthogonality(step: PlainStep) -> bool:
    return all(after.find_largest_overlap()[0] <= ORTHOGONAL for after in step.outcomes)


def _list_steps(left: Remaining, data: Sequence[Register]) -> Iterator[PlainStep]:
    owners = sorted({register.owner for register in left.registers})
    whole = [tuple(r for r in left.registers if r.owner == owner) for owner in owners]
    groups = [(register,) for register in left.registers] + [g for g in whole if len(g) > 1]
    for find_projectors in (_find_level_tests, _find_orthogonal_supports):
        for registers in groups:
            amplitudes = left.split_off(registers)
            if amplitudes.shape[1] > MAX_MATRIX_DIMENSION:
                continue
            for projectors in find_projectors(left, amplitudes):
                step = _measure(left, registers, projectors)
                if any(0 < len(after.labels) < len(left.labels) for after in step.outcomes):
                    yield step
    yield from (_erase(left, register) for register in left.registers if register not in data)


def _find_level_tests(left: Remaining, amplitudes: Amplitudes) -> Iterator[list[Amplitudes]]:
    """Yield each class of levels on which every preserving diagonal operator is constant."""
    count, size, _ = amplitudes.shape
    if count * count * size > _MAX_CONSTRAINT_ENTRIES:
        return
    used = np.flatnonzero(np.abs(amplitudes).max(axis=(0, 2)) > ORTHOGONAL)
    on_used = amplitudes[:, used]
    # Axes (pair of vectors, level): what the level adds to the overlap of the pair.
    rivals = left.answers[:, None] != left.answers
    shares = np.einsum("ixr,jxr->ijx", on_used.conj(), on_used)[rivals]
    constraints = np.linalg.qr(np.concatenate([shares.real, shares.imag]), mode="r")
    _, lengths, directions = np.linalg.svd(constraints)
    free = directions[np.count_nonzero(lengths > ORTHOGONAL) :].T
    alike = np.linalg.norm(free[:, None] - free, axis=2) <= ORTHOGONAL
    classes, class_of = connected_components(alike, directed=False)
    for number in range(classes if classes > 1 else 0):
        yield [np.diag(np.isin(range(size), used[class_of == number])).astype(np.complex128)]


def _find_orthogonal_supports(
    left: Remaining, amplitudes: Amplitudes
) -> Iterator[list[Amplitudes]]:
    """Yield the projectors on all but one of the blocks into which the local supports fall."""
    supports = [find_span(matrix.T, ORTHOGONAL) for matrix in amplitudes]
    meets = [[np.abs(a.conj().T @ b).max() > ORTHOGONAL for b in supports] for a in supports]
    blocks, block_of = connected_components(np.array(meets), directed=False)
    spans = [
        find_span(np.hstack([supports[k] for k in np.flatnonzero(block_of == block)]).T, ORTHOGONAL)
        for block in range(blocks - 1)
    ]
    if spans:
        yield [span @ span.conj().T for span in spans]


def _measure(
    left: Remaining, registers: Sequence[Register], projectors: Sequence[Amplitudes]
) -> PlainStep:
    def write(name: str, arms: Sequence[Steps]) -> Step:
        operators = [*(_write_projector(each, registers) for each in projectors), REST]
        numbered = enumerate(zip(operators, arms, strict=True), 1)
        return Measure(name, tuple(Outcome(f"{name}_{k}", *outcome) for k, outcome in numbered))

    rest = np.asarray(np.eye(len(projectors[0])) - sum(projectors), np.complex128)
    return PlainStep([left.project(registers, each) for each in (*projectors, rest)], write)


def _write_projector(projector: Amplitudes, registers: Sequence[Register]) -> Operator:
    levels = projector.diagonal().real.round()
    if np.abs(projector - np.diag(levels)).max() > ORTHOGONAL:
        return Kraus(registers, projector)
    return write_boxes(levels.reshape([register.dim for register in registers]), registers)


def _erase(left: Remaining, register: Register) -> PlainStep:
    return PlainStep(
        [left.read_out(register, bra) for bra in Hadamard().bras(register.dim)[0]],
        lambda name, arms: Readout(name, register, Hadamard(), tuple(arms)),
    )
