"""Protocols from theory that a search can start from."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.product_terms import adjoint
from locc_analysis.finding.optimization.reading import unroll
from locc_analysis.finding.optimization.tree import Tree
from locc_analysis.finding.optimization.writing import PROTOCOL_NAME
from locc_circuits import InputError, StateSet
from locc_circuits.evolution import ROUNDING_ERROR
from locc_circuits.model import (
    REST,
    Identify,
    Kraus,
    Levels,
    Measure,
    Operator,
    Outcome,
    Protocol,
    Register,
    Resource,
    Share,
    Step,
    data_registers,
    moves,
)
from locc_circuits.protocols import list_protocols, protocol
from locc_circuits.states import polar_factor, upb_size

_MAX_TELEPORTED_OUTCOMES = 2**11


def read_levels(problem: Problem, readers: int) -> tuple[float, Protocol]:
    """Have the first `readers` parties read their levels. Return the success and the protocol."""
    states, table = problem.states, problem.table
    rows, data = states.rows, data_registers(states)[:readers]
    shape = [register.dim for register in data]
    by_cell = (np.abs(rows.amplitudes) ** 2).reshape(len(rows), math.prod(shape), -1).sum(axis=2).T
    scores = (by_cell * rows.priors) @ table.rewards  # [cell, answer]
    if problem.is_unambiguous:
        scores[by_cell @ table.forbidden > ROUNDING_ERROR / len(by_cell)] = -1
        scores[:, :-1][scores[:, :-1] == 0] = -1  # so that a tie goes to "don't know"
    answers = [table.answers[best] for best in scores.argmax(axis=1)]
    readings = tuple((register, Levels()) for register in data)
    step = Identify("levels", readings, tuple(zip(np.ndindex(*shape), answers, strict=True)), None)
    success = float(scores.max(axis=1).sum())
    return success, Protocol(PROTOCOL_NAME, states, (step,), task=problem.task)


def unroll_known_protocols(problem: Problem) -> Iterator[Tree]:
    """Yield the trees of the known protocols that fit the problem's resources and limits."""
    for candidate in _list_candidates(problem.states, problem.resources):
        with suppress(InputError):
            yield unroll(candidate, problem.inputs, problem.resources)


def _list_candidates(states: StateSet, resources: Sequence[Resource]) -> Iterator[Protocol]:
    """Yield candidates: some share what is not there, and some were made for another set."""
    d = states.dims[0]
    if states.dims == (d, d, d) and d >= 3 and len(states.rows) == upb_size(d):
        yield protocol("faces", d)
        for info in list_protocols() if resources else ():
            if not info.special_case_of and info.name not in ("faces", "teleport"):
                yield protocol(info.name, d)
    for receiver in states.parties:
        if teleporting := _teleport_to(states.rows, resources, receiver):
            yield teleporting


def _teleport_to(states: StateSet, resources: Sequence[Resource], receiver: str) -> Protocol | None:
    """Teleport through pairs of the right rank, however weak, then measure as if all went well."""
    steps: list[Step] = []
    gathered, outcomes = [], len(states)
    for data in data_registers(states):
        if data.owner == receiver:
            gathered.append(data)
            continue
        link = {data.owner, receiver}
        pairs = [r for r in resources if set(r.parties) == link and r.rank == data.dim]
        outcomes *= data.dim**2
        if not pairs or outcomes > _MAX_TELEPORTED_OUTCOMES:
            return None
        near, far = (
            replace(data, name=f"{data.name}*"),
            Register(f"{data.name}'", data.dim, receiver),
        )
        steps.append(Share((near, far), max(pairs, key=lambda pair: pair.ebits).weights))
        steps.append(moves.teleport(f"teleport {data.name}", data, near, far))
        gathered.append(far)
    # The square-root measurement, which is perfect for orthogonal states.
    kets = polar_factor(states.amplitudes.T * np.sqrt(states.priors))
    level = np.eye(len(kets))[0]
    operators: list[Operator] = [Kraus(gathered, np.outer(level, bra)) for bra in adjoint(kets)]
    measure = Measure("M", tuple(Outcome(str(n), op) for n, op in enumerate([*operators, REST])))
    return Protocol("teleportation", states, (*steps, measure, Identify("any", (), (), None)))
