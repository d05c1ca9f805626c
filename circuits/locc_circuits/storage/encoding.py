"""A protocol as the plain lists and objects of its file. Equal protocols give equal ones."""

from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from locc_circuits.model import (
    Ancilla,
    Basis,
    Box,
    BoxSum,
    Fourier,
    Group,
    Identify,
    Kraus,
    Levels,
    Measure,
    Operator,
    Permute,
    Phase,
    Protocol,
    Readout,
    Share,
    Step,
    Steps,
    Unitary,
    walk,
)
from locc_circuits.states import StateSet
from locc_circuits.storage.schema import FORMAT

Fields = dict[str, Any]


def encode(protocol: Protocol) -> Fields:
    head: Fields = {"format": FORMAT, "version": _oldest_version(protocol), "name": protocol.name}
    if protocol.task != "identify":
        head["task"] = protocol.task
    if claim := protocol.claim:
        head["claim"] = {
            "source": claim.source,
            "ebits": _real(claim.ebits),
            "ghz": _real(claim.ghz),
        }
    ancillas = protocol.registers[len(protocol.data) :]
    return head | {
        "set": set_to_fields(protocol.states),
        "registers": [{"name": r.name, "dim": r.dim, "owner": r.owner} for r in ancillas],
        "steps": _steps(protocol.steps),
    }


def _oldest_version(protocol: Protocol) -> int:
    """A protocol that needs nothing new keeps its bytes, which sweeps know it by."""
    if not protocol.rewards.is_pure_identification:
        return 3
    weighted = any(isinstance(s, Share) and not s.is_maximal for s in walk(protocol.steps))
    return 2 if weighted or not (protocol.states.is_product and protocol.states.is_uniform) else 1


def set_to_fields(states: StateSet) -> Fields:
    """Return a set as the plain lists and objects that a protocol file holds, bit for bit."""
    entries: list[Fields] = [
        {"label": label}
        | ({} if subset == label else {"subset": subset})
        | ({} if states.is_uniform else {"prior": _real(prior)})
        for label, subset, prior in zip(states.labels, states.subsets, states.priors, strict=True)
    ]
    space, rows = _vectors(states.rows)
    for entry, label in zip(entries, states.labels, strict=True):
        if states.is_mixed:
            own = states.rows_of(label)
            entry["mixture"] = [{"weight": _real(states.row_weights[r])} | rows[r] for r in own]
        else:
            entry |= rows[states.index(label)]
    return {"name": states.name, **space, "states": entries}


def _vectors(states: StateSet) -> tuple[Fields, list[Fields]]:
    """Return the keys that describe a pure set's space, and those of each of its vectors."""
    if not states.is_product:
        return {"dims": list(states.dims)}, [{"amplitudes": r} for r in _rows(states.amplitudes)]
    vectors, positions = [], []
    for factor in states.factors:
        seen: dict[bytes, int] = {}
        which = [seen.setdefault(row.tobytes(), len(seen)) for row in factor + 0.0]
        vectors.append(_rows(factor[np.unique(which, return_index=True)[1]]))
        positions.append(which)
    return {"vectors": vectors}, [{"factors": list(own)} for own in zip(*positions, strict=True)]


def _steps(steps: Steps) -> list[Fields]:
    return list(map(_step, steps))


def _step(step: Step) -> Fields:
    match step:
        case Share(registers, weights):
            fields: Fields = {"type": "share", "on": [register.name for register in registers]}
            return fields | ({"weights": list(weights)} if weights else {})
        case Ancilla(register):
            return {"type": "ancilla", "on": register.name}
        case Permute(name, target, images, control):
            fields = {"type": "permute", "name": name, "on": target.name}
            if control:
                fields["control"] = control.name
            return fields | {"images": [list(map(int, row)) for row in images]}
        case Phase(name, register, turns):
            listed = list(map(_real, turns))
            return {"type": "phase", "name": name, "on": register.name, "turns": listed}
        case Unitary(name, registers, matrix):
            on = [register.name for register in registers]
            return {"type": "unitary", "name": name, "on": on, "matrix": _rows(matrix.array)}
        case Measure(name, outcomes):
            entries = [
                {"name": each.name, "operator": _operator(each.operator), "then": _steps(each.then)}
                for each in outcomes
            ]
            return {"type": "measure", "name": name, "outcomes": entries}
        case Readout(name, register, basis, arms):
            fields = {"type": "readout", "name": name, "on": register.name}
            return fields | {"basis": _basis(basis), "then": list(map(_steps, arms))}
        case Identify(subset, readings, names, otherwise):
            return {
                "type": "identify",
                "subset": subset,
                "readings": [{"on": r.name, "basis": _basis(basis)} for r, basis in readings],
                "names": [
                    {"outcomes": list(map(int, outcomes)), "label": label}
                    for outcomes, label in names
                ],
                "otherwise": otherwise,
            }
        case Group(kind, name, steps):
            return {"type": "group", "kind": kind, "name": name, "steps": _steps(steps)}
        case _:
            assert_never(step)


def _operator(operator: Operator) -> Fields:
    if isinstance(operator, BoxSum):
        return {"type": "projectors", "terms": list(map(_box, operator.boxes))}
    if isinstance(operator, Kraus):
        on = [register.name for register in operator.registers]
        return {"type": "kraus", "on": on, "matrix": _rows(operator.matrix.array)}
    return {"type": "rest"}


def _box(box: Box) -> Fields:
    levels = {side.register.name: list(side.levels) for side in box.sides}
    return {"levels": levels} | ({} if box.weight == 1 else {"weight": _real(box.weight)})


def _basis(basis: Basis) -> Fields:
    if isinstance(basis, Fourier):
        return {"type": "fourier", "start": int(basis.start), "size": int(basis.size)}
    return {"type": "levels" if isinstance(basis, Levels) else "hadamard"}


def _rows(array: NDArray[np.complex128]) -> list[list[float | list[float]]]:
    return [
        [[_real(z.real), _real(z.imag)] if z.imag else _real(z.real) for z in row]
        for row in array.tolist()
    ]


def _real(value: float) -> float:
    """One spelling for each number: 1.0 is 1, and -0.0 is 0."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
