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
from locc_circuits.states import Amplitudes, MixedSet, StateSet, checked_weights, row_labels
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
    steps = _StepReader(registers).steps(entry.steps)
    return Protocol(entry.name, states, steps, claim, entry.task)


def decode_set(entry: schema.SetEntry) -> StateSet:
    labels = [state.label for state in entry.states]
    subsets = [state.label if state.subset is None else state.subset for state in entry.states]
    priors = [state.prior for state in entry.states if state.prior is not None] or None
    if not any(state.mixture for state in entry.states):
        return _pure_set(entry, labels, entry.states, subsets, priors)
    for state in entry.states:
        if state.factors or state.amplitudes or not state.mixture:
            raise InputError(f'state {state.label!r}: in a mixed set, it needs only a "mixture"')
    weights = [checked_weights(s.label, [row.weight for row in s.mixture]) for s in entry.states]
    rows = _pure_set(
        entry,
        row_labels(labels, [len(own) for own in weights]),
        [row for state in entry.states for row in state.mixture],
    )
    return MixedSet(entry.name, labels, rows, weights, subsets, priors=priors)


def _pure_set(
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
        return StateSet(entry.name, labels, _factors(entry, labels, rows), subsets, priors=priors)
    vectors = _numbers([row.amplitudes for row in rows])
    return StateSet.from_amplitudes(entry.name, labels, vectors, entry.dims, subsets, priors=priors)


def _factors(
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
        factors.append(np.array(_numbers(vectors))[[s.factors[party] for s in rows]])
    return factors


class _StepReader:
    def __init__(self, registers: dict[str, Register]) -> None:
        self._registers = registers

    def steps(self, entries: Sequence[schema.StepEntry]) -> Steps:
        return tuple(map(self._step, entries))

    def _step(self, entry: schema.StepEntry) -> Step:
        match entry:
            case schema.ShareEntry():
                weights = None if entry.weights is None else tuple(entry.weights)
                return Share(self._all(entry.on), weights)
            case schema.AncillaEntry():
                return Ancilla(self._one(entry.on))
            case schema.PermuteEntry():
                control = None if entry.control is None else self._one(entry.control)
                images = tuple(map(tuple, entry.images))
                return Permute(entry.name, self._one(entry.on), images, control)
            case schema.PhaseEntry():
                return Phase(entry.name, self._one(entry.on), tuple(entry.turns))
            case schema.UnitaryEntry():
                return Unitary(entry.name, self._all(entry.on), Matrix(_numbers(entry.matrix)))
            case schema.MeasureEntry():
                outcomes = (
                    Outcome(each.name, self._operator(each.operator), self.steps(each.then))
                    for each in entry.outcomes
                )
                return Measure(entry.name, tuple(outcomes))
            case schema.ReadoutEntry():
                arms = tuple(map(self.steps, entry.then))
                return Readout(entry.name, self._one(entry.on), _basis(entry.basis), arms)
            case schema.IdentifyEntry():
                readings = tuple((self._one(r.on), _basis(r.basis)) for r in entry.readings)
                names = tuple((tuple(each.outcomes), each.label) for each in entry.names)
                return Identify(entry.subset, readings, names, entry.otherwise)
            case schema.GroupEntry():
                return Group(entry.kind, entry.name, self.steps(entry.steps))
            case _:
                assert_never(entry)

    def _operator(self, entry: schema.OperatorEntry) -> Operator:
        if isinstance(entry, schema.ProjectorsEntry):
            return BoxSum(tuple(map(self._box, entry.terms)))
        if isinstance(entry, schema.KrausEntry):
            return Kraus(self._all(entry.on), _numbers(entry.matrix))
        return REST

    def _box(self, entry: schema.BoxEntry) -> Box:
        sides = (self._one(name)(*levels) for name, levels in entry.levels.items())
        return Box(tuple(sides), entry.weight)

    def _one(self, name: str) -> Register:
        if name not in self._registers:
            raise unknown("register", name, self._registers)
        return self._registers[name]

    def _all(self, names: Sequence[str]) -> tuple[Register, ...]:
        return tuple(map(self._one, names))


def _basis(entry: schema.BasisEntry) -> Basis:
    if isinstance(entry, schema.FourierEntry):
        return Fourier(entry.start, entry.size)
    return Levels() if isinstance(entry, schema.LevelsEntry) else Hadamard()


def _numbers(rows: Sequence[Sequence[Sequence[float]]]) -> list[list[complex]]:
    return [[complex(*parts) for parts in row] for row in rows]
