"""From a protocol to the plain lists and objects of its file, and back from the checked entries.

Equal protocols give equal lists and objects. On the way back, the model's own checks apply.
"""

from collections.abc import Sequence
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError, unknown
from locc_circuits.model import (
    REST,
    Ancilla,
    Basis,
    Box,
    BoxSum,
    Claim,
    Fourier,
    Group,
    Hadamard,
    Identify,
    Kraus,
    Levels,
    Matrix,
    Measure,
    Operator,
    Outcome,
    Permute,
    Phase,
    Protocol,
    Readout,
    Register,
    Share,
    Step,
    Steps,
    Unitary,
    data_registers,
    walk,
)
from locc_circuits.states import Amplitudes, MixedSet, StateSet, label_rows, normalise_weights
from locc_circuits.storage import schema

Fields = dict[str, Any]

MAX_AMPLITUDES = 2**26
"""The most numbers in all factors together, once each state's are written out. U_64 fits."""


def encode(protocol: Protocol) -> Fields:
    head: Fields = {
        "format": schema.FORMAT,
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


def decode(entry: schema.ProtocolEntry) -> Protocol:
    states = decode_set(entry.set)
    registers = {register.name: register for register in data_registers(states)}
    for listed in entry.registers:
        if listed.name in registers:
            raise InputError(f"two registers are named {listed.name}")
        registers[listed.name] = Register(listed.name, listed.dim, listed.owner)
    claim = Claim(entry.claim.source, entry.claim.ebits, entry.claim.ghz) if entry.claim else None
    steps = _StepReader(registers).decode_steps(entry.steps)
    return Protocol(entry.name, states, steps, claim, entry.task)


def decode_set(entry: schema.SetEntry) -> StateSet:
    labels = [state.label for state in entry.states]
    subsets = [state.label if state.subset is None else state.subset for state in entry.states]
    priors = [state.prior for state in entry.states if state.prior is not None] or None
    if not any(state.mixture for state in entry.states):
        return _decode_pure_set(entry, labels, entry.states, subsets, priors)
    for state in entry.states:
        if state.factors or state.amplitudes or not state.mixture:
            raise InputError(f'state {state.label!r}: in a mixed set, it needs only a "mixture"')
    weights = [normalise_weights(s.label, [row.weight for row in s.mixture]) for s in entry.states]
    rows = _decode_pure_set(
        entry,
        label_rows(labels, [len(own) for own in weights]),
        [row for state in entry.states for row in state.mixture],
    )
    return MixedSet(entry.name, labels, rows, weights, subsets, priors=priors)


def _decode_pure_set(
    entry: schema.SetEntry,
    labels: Sequence[str],
    rows: Sequence[schema.VectorEntry],
    subsets: Sequence[str] | None = None,
    priors: Sequence[float] | None = None,
) -> StateSet:
    written_out = any(row.amplitudes for row in rows)
    factored = bool(entry.vectors) or any(row.factors for row in rows)
    if written_out == factored or written_out != bool(entry.dims):
        raise InputError('the set needs either "vectors" and "factors", or "dims" and "amplitudes"')
    if factored:
        return StateSet(
            entry.name, labels, _decode_factors(entry, labels, rows), subsets, priors=priors
        )
    vectors = _decode_numbers([row.amplitudes for row in rows])
    return StateSet.from_amplitudes(entry.name, labels, vectors, entry.dims, subsets, priors=priors)


def _decode_factors(
    entry: schema.SetEntry, labels: Sequence[str], rows: Sequence[schema.VectorEntry]
) -> list[Amplitudes]:
    counts = [len(vectors) for vectors in entry.vectors]
    for label, row in zip(labels, rows, strict=True):
        if len(row.factors) != len(counts) or any(map(int.__ge__, row.factors, counts)):
            raise InputError(
                f"state {label!r} must give, for each of {len(counts)} parties, "
                "the position of one of that party's vectors"
            )
    amplitudes = len(rows) * sum(len(vectors[0]) for vectors in entry.vectors)
    if amplitudes > MAX_AMPLITUDES:
        raise InputError(f"the set has {amplitudes} amplitudes, past the limit of {MAX_AMPLITUDES}")
    factors = []
    for party, vectors in enumerate(entry.vectors):
        if len(set(map(len, vectors))) > 1:
            raise InputError(f"set.vectors[{party}]: one party's vectors need one length")
        factors.append(np.array(_decode_numbers(vectors))[[s.factors[party] for s in rows]])
    return factors


class _StepReader:
    def __init__(self, registers: dict[str, Register]) -> None:
        self._registers = registers

    def decode_steps(self, entries: Sequence[schema.StepEntry]) -> Steps:
        return tuple(map(self._decode_step, entries))

    def _decode_step(self, entry: schema.StepEntry) -> Step:
        match entry:
            case schema.ShareEntry():
                weights = None if entry.weights is None else tuple(entry.weights)
                return Share(self._get_registers(entry.on), weights)
            case schema.AncillaEntry():
                return Ancilla(self._get_register(entry.on))
            case schema.PermuteEntry():
                control = None if entry.control is None else self._get_register(entry.control)
                images = tuple(map(tuple, entry.images))
                return Permute(entry.name, self._get_register(entry.on), images, control)
            case schema.PhaseEntry():
                return Phase(entry.name, self._get_register(entry.on), tuple(entry.turns))
            case schema.UnitaryEntry():
                return Unitary(
                    entry.name, self._get_registers(entry.on), Matrix(_decode_numbers(entry.matrix))
                )
            case schema.MeasureEntry():
                outcomes = (
                    Outcome(
                        each.name,
                        self._decode_operator(each.operator),
                        self.decode_steps(each.then),
                    )
                    for each in entry.outcomes
                )
                return Measure(entry.name, tuple(outcomes))
            case schema.ReadoutEntry():
                arms = tuple(map(self.decode_steps, entry.then))
                return Readout(
                    entry.name, self._get_register(entry.on), _decode_basis(entry.basis), arms
                )
            case schema.IdentifyEntry():
                readings = tuple(
                    (self._get_register(r.on), _decode_basis(r.basis)) for r in entry.readings
                )
                names = tuple((tuple(each.outcomes), each.label) for each in entry.names)
                return Identify(entry.subset, readings, names, entry.otherwise)
            case schema.GroupEntry():
                return Group(entry.kind, entry.name, self.decode_steps(entry.steps))
            case _:
                assert_never(entry)

    def _decode_operator(self, entry: schema.OperatorEntry) -> Operator:
        if isinstance(entry, schema.ProjectorsEntry):
            return BoxSum(tuple(map(self._decode_box, entry.terms)))
        if isinstance(entry, schema.KrausEntry):
            return Kraus(self._get_registers(entry.on), _decode_numbers(entry.matrix))
        return REST

    def _decode_box(self, entry: schema.BoxEntry) -> Box:
        sides = (self._get_register(name)(*levels) for name, levels in entry.levels.items())
        return Box(tuple(sides), entry.weight)

    def _get_register(self, name: str) -> Register:
        if name not in self._registers:
            raise unknown("register", name, self._registers)
        return self._registers[name]

    def _get_registers(self, names: Sequence[str]) -> tuple[Register, ...]:
        return tuple(map(self._get_register, names))


def _decode_basis(entry: schema.BasisEntry) -> Basis:
    if isinstance(entry, schema.FourierEntry):
        return Fourier(entry.start, entry.size)
    return Levels() if isinstance(entry, schema.LevelsEntry) else Hadamard()


def _decode_numbers(rows: Sequence[Sequence[Sequence[float]]]) -> list[list[complex]]:
    return [[complex(*parts) for parts in row] for row in rows]
