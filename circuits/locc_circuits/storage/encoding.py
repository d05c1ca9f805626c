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
    head: Fields = {
        "format": FORMAT,
        "version": _find_oldest_version(protocol),
        "name": protocol.name,
    }
    if protocol.task != "identify":
        head["task"] = protocol.task
    if claim := protocol.claim:
        head["claim"] = {
            "source": claim.source,
            "ebits": _encode_real(claim.ebits),
            "ghz": _encode_real(claim.ghz),
        }
    ancillas = protocol.registers[len(protocol.data) :]
    return head | {
        "set": set_to_fields(protocol.states),
        "registers": [{"name": r.name, "dim": r.dim, "owner": r.owner} for r in ancillas],
        "steps": _encode_steps(protocol.steps),
    }


def _find_oldest_version(protocol: Protocol) -> int:
    """Return the oldest version that will do, since sweeps know a protocol by its bytes."""
    if not protocol.rewards.is_pure_identification:
        return 3
    weighted = any(isinstance(s, Share) and not s.is_maximal for s in walk(protocol.steps))
    return 2 if weighted or not (protocol.states.is_product and protocol.states.is_uniform) else 1


def set_to_fields(states: StateSet) -> Fields:
    """Return a set as the plain lists and objects that a protocol file holds, bit for bit."""
    entries: list[Fields] = [
        {"label": label}
        | ({} if subset == label else {"subset": subset})
        | ({} if states.is_uniform else {"prior": _encode_real(prior)})
        for label, subset, prior in zip(states.labels, states.subsets, states.priors, strict=True)
    ]
    space, rows = _encode_vectors(states.rows)
    for entry, label in zip(entries, states.labels, strict=True):
        if states.is_mixed:
            own = states.rows_of(label)
            entry["mixture"] = [
                {"weight": _encode_real(states.row_weights[r])} | rows[r] for r in own
            ]
        else:
            entry |= rows[states.index(label)]
    return {"name": states.name, **space, "states": entries}


def _encode_vectors(states: StateSet) -> tuple[Fields, list[Fields]]:
    """Return the keys that describe a pure set's space, and those of each of its vectors."""
    if not states.is_product:
        return {"dims": list(states.dims)}, [
            {"amplitudes": r} for r in _encode_rows(states.amplitudes)
        ]
    vectors, positions = [], []
    for factor in states.factors:
        seen: dict[bytes, int] = {}
        which = [seen.setdefault(row.tobytes(), len(seen)) for row in factor + 0.0]
        vectors.append(_encode_rows(factor[np.unique(which, return_index=True)[1]]))
        positions.append(which)
    return {"vectors": vectors}, [{"factors": list(own)} for own in zip(*positions, strict=True)]


def _encode_steps(steps: Steps) -> list[Fields]:
    return list(map(_encode_step, steps))


def _encode_step(step: Step) -> Fields:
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
            listed = list(map(_encode_real, turns))
            return {"type": "phase", "name": name, "on": register.name, "turns": listed}
        case Unitary(name, registers, matrix):
            on = [register.name for register in registers]
            return {"type": "unitary", "name": name, "on": on, "matrix": _encode_rows(matrix.array)}
        case Measure(name, outcomes):
            entries = [
                {
                    "name": each.name,
                    "operator": _encode_operator(each.operator),
                    "then": _encode_steps(each.then),
                }
                for each in outcomes
            ]
            return {"type": "measure", "name": name, "outcomes": entries}
        case Readout(name, register, basis, arms):
            fields = {"type": "readout", "name": name, "on": register.name}
            return fields | {"basis": _encode_basis(basis), "then": list(map(_encode_steps, arms))}
        case Identify(subset, readings, names, otherwise):
            return {
                "type": "identify",
                "subset": subset,
                "readings": [
                    {"on": r.name, "basis": _encode_basis(basis)} for r, basis in readings
                ],
                "names": [
                    {"outcomes": list(map(int, outcomes)), "label": label}
                    for outcomes, label in names
                ],
                "otherwise": otherwise,
            }
        case Group(kind, name, steps):
            return {"type": "group", "kind": kind, "name": name, "steps": _encode_steps(steps)}
        case _:
            assert_never(step)


def _encode_operator(operator: Operator) -> Fields:
    if isinstance(operator, BoxSum):
        return {"type": "projectors", "terms": list(map(_encode_box, operator.boxes))}
    if isinstance(operator, Kraus):
        on = [register.name for register in operator.registers]
        return {"type": "kraus", "on": on, "matrix": _encode_rows(operator.matrix.array)}
    return {"type": "rest"}


def _encode_box(box: Box) -> Fields:
    levels = {side.register.name: list(side.levels) for side in box.sides}
    return {"levels": levels} | ({} if box.weight == 1 else {"weight": _encode_real(box.weight)})


def _encode_basis(basis: Basis) -> Fields:
    if isinstance(basis, Fourier):
        return {"type": "fourier", "start": int(basis.start), "size": int(basis.size)}
    return {"type": "levels" if isinstance(basis, Levels) else "hadamard"}


def _encode_rows(array: NDArray[np.complex128]) -> list[list[float | list[float]]]:
    return [
        [
            [_encode_real(z.real), _encode_real(z.imag)] if z.imag else _encode_real(z.real)
            for z in row
        ]
        for row in array.tolist()
    ]


def _encode_real(value: float) -> float:
    """Give each number one spelling: 1.0 is 1, and -0.0 is 0."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
