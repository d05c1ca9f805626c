"""Taking every branch through a protocol's steps, with ideal or noisy resources."""

from collections.abc import Generator, Iterator, Sequence
from itertools import product

import numpy as np

from locc_circuits.evolution.branches import Announcement, Branch, BranchPool
from locc_circuits.evolution.limits import MAX_AMPLITUDES, MAX_BRANCHES, check_size
from locc_circuits.evolution.sparse_map import SparseMap
from locc_circuits.model import (
    Ancilla,
    Identify,
    Levels,
    LocalUnitary,
    Measure,
    Permute,
    Phase,
    Protocol,
    Readout,
    Share,
    Step,
    ungrouped,
)

Arrival = tuple[Measure | Readout | Identify, Sequence[Branch]]
"""A step that measures, and the branches that reach it."""


def arrivals(protocol: Protocol, pair_fidelity: float = 1.0) -> Iterator[Arrival]:
    """Yield every measurement and leaf that a branch reaches, in the order they are written."""
    start = Branch(SparseMap.identity(protocol.data))
    return _follow_steps(protocol.steps, [start], pair_fidelity)


def evolve_branches(steps: Sequence[Step], branches: Sequence[Branch]) -> list[Branch]:
    """Return the branches that go on after the steps, with ideal resources."""
    passage = _follow_steps(steps, list(branches), 1.0)
    while True:
        try:
            next(passage)
        except StopIteration as end:
            return list(end.value)


def outcomes(step: Measure | Readout, branches: Sequence[Branch]) -> Iterator[list[Branch]]:
    """Yield the branches that follow each outcome in turn. Impossible ones are left out."""
    matrices = step.matrices() if isinstance(step, Measure) and not step.is_diagonal else None
    maps = [
        branch.map.after_matrices(step.registers, matrices)
        if matrices
        else _measure_map(step, branch.map)
        for branch in branches
    ]
    for name, measured in zip(step.outcome_names, zip(*maps, strict=True), strict=True):
        said = Announcement(step.name, step.registers[0].owner, name)
        pairs = zip(branches, measured, strict=True)
        yield [branch.after(changed, said) for branch, changed in pairs if len(changed)]


def _follow_steps(
    steps: Sequence[Step], branches: list[Branch], fidelity: float
) -> Generator[Arrival, None, list[Branch]]:
    """Yield each arrival, and return the branches that go on after the steps."""
    for step in ungrouped(steps):
        if not branches:
            break
        if isinstance(step, Identify):
            yield step, branches
            return []
        if isinstance(step, Measure | Readout):
            yield step, branches
            pool = BranchPool()
            for arm, entering in zip(step.arms, outcomes(step, branches), strict=True):
                for branch in (yield from _follow_steps(arm, entering, fidelity)):
                    pool.add(branch)
            branches = pool.branches
        elif isinstance(step, Share):
            branches = _share_resource(step, branches, fidelity)
        else:
            maps = _transform_maps(step, [branch.map for branch in branches])
            branches = [b.after(changed) for b, changed in zip(branches, maps, strict=True)]
    return branches


def _transform_maps(step: Ancilla | LocalUnitary, maps: Sequence[SparseMap]) -> list[SparseMap]:
    if isinstance(step, Ancilla):
        return [k.with_fresh({step.register: [0]}, np.ones(1, np.complex128)) for k in maps]
    if isinstance(step, Permute):
        images, target, control = np.array(step.images, np.uint8), step.target, step.control
        return [
            k.with_levels(target, images[k.levels[control] if control else 0, k.levels[target]])
            for k in maps
        ]
    if isinstance(step, Phase):
        phases = np.exp(2j * np.pi * (np.array(step.turns) % 1))
        return [
            SparseMap(k.cells, k.levels, k.amplitudes * phases[k.levels[step.register]])
            for k in maps
        ]
    return [next(k.after_matrices(step.registers, [step.matrix.array])) for k in maps]


def _measure_map(step: Measure | Readout, before: SparseMap) -> Iterator[SparseMap]:
    if isinstance(step, Readout):
        if isinstance(step.basis, Levels):
            return before.after_levels(step.register)
        return before.after_bras(step.register, step.basis.bras(step.register.dim)[0])
    # The operators are evaluated once for each joint level, which many entries share.
    groups, firsts = before.group_by(step.registers)
    rows = step.diagonals({r: before.levels[r][firsts] for r in step.registers})
    return (before.with_amplitudes(before.amplitudes * row[groups]) for row in rows)


def _share_resource(step: Share, branches: Sequence[Branch], fidelity: float) -> list[Branch]:
    """Bring the resource in, with one branch for each pure state in its mixture.

    Isotropic noise leaves the resource with probability F, and otherwise gives any of the other
    D - 1 states of an orthonormal basis. Here those are its phase-shifted forms and the products
    of levels that are not all equal, which keep the maps sparse.
    """
    rank, size = step.rank, step.rank ** len(step.registers)
    states, terms = (1, rank) if fidelity == 1 else (size, size - rank + rank**2)
    names = ", ".join(register.name for register in step.registers)
    check_size(f"branches once {names} are shared", states * len(branches), MAX_BRANCHES)
    amplitudes = terms * sum(len(branch.map) for branch in branches)
    check_size(f"amplitudes once {names} are shared", amplitudes, MAX_AMPLITUDES)

    shared = []
    for error, levels, ket in (
        _list_noise_basis(step) if fidelity < 1 else [next(_list_noise_basis(step))]
    ):
        probability = (1 - fidelity) / (size - 1) if error else fidelity
        said = (Announcement(f"share {names}", None, error),) if error else ()
        fresh = dict(zip(step.registers, levels, strict=True))
        shared += [
            Branch(
                branch.map.with_fresh(fresh, np.array(ket, np.complex128)),
                branch.weight * probability,
                branch.consumed.after(step),
                branch.path + said,
            )
            for branch in branches
            if probability > 0
        ]
    return shared


def _list_noise_basis(
    step: Share,
) -> Iterator[tuple[str, Sequence[Sequence[int]], Sequence[complex]]]:
    """Yield each state's name as an error, its terms' levels by register, and their amplitudes."""
    rank, holders = step.rank, len(step.registers)
    waves = np.exp(2j * np.pi * np.outer(range(rank), range(rank)) / rank)
    kets = np.array(step.amplitudes)[:, None] * waves
    if not step.is_maximal:  # only equal weights make the phase-shifted forms orthogonal
        kets[:, 1:] = np.linalg.qr(kets)[0][:, 1:]
    for shift, ket in enumerate(kets.T):
        yield f"phase error {shift}/{rank}" if shift else "", [range(rank)] * holders, list(ket)
    for levels in product(range(rank), repeat=holders):
        if len(set(levels)) > 1:
            yield f"error |{','.join(map(str, levels))}>", [[level] for level in levels], [1]
