"""A protocol from the checked entries of its file. The model's own checks do the rest."""

from collections.abc import Sequence
from typing import assert_never

import numpy as np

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
)
from locc_circuits.states import Amplitudes, MixedSet, StateSet, label_rows, normalise_weights
from locc_circuits.storage import schema

MAX_AMPLITUDES = 2**26
"""The most numbers in all factors together, once each state's are written out. U_64 fits."""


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
