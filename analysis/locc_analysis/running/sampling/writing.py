"""From a circuit with its noise to Aer's instructions, by the quick way or gate by gate."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, QuantumError

from locc_analysis.running.sampling.aer_program import AerProgram
from locc_analysis.running.sampling.channels import Channel, kraus_of
from locc_analysis.running.sampling.fusion import Factor, fused
from locc_analysis.running.sampling.instructions import (
    Conditional,
    Instructions,
    Measurement,
    Mixture,
    Reset,
)
from locc_analysis.running.sampling.merging import NoisyBlock, merged

# Blocks share one draw until they fail this often together, since a failure slows them all.
MAX_ERROR_A_DRAW = 0.05


class GateByGate:
    """Each gate and each channel as an instruction of its own.

    This serves a user's noise model, which must see every gate, and is the twin that the tests
    hold `Merged` to.
    """

    def __init__(self, program: AerProgram) -> None:
        self._program, self._end = program, program.new_target()

    def written(self, instructions: Instructions) -> AerProgram:
        self._write(instructions)
        if any(isinstance(each, Conditional) for each in instructions):
            self._program.mark(self._end)
        return self._program

    def _write(self, instructions: Instructions) -> None:
        """Gates and measurements wait in two lists, for as long as their order is free."""
        gates: list[Factor | Channel] = []
        reads: dict[int, Measurement] = {}

        def flush() -> None:
            self._gates(gates)
            self._measure(list(reads.values()))
            gates.clear()
            reads.clear()

        for each in instructions:
            if isinstance(each, Factor | Channel):
                if not reads.keys().isdisjoint(each.qubits):
                    flush()
                gates.append(each)
            elif isinstance(each, Measurement):
                if any(each.qubit == old.qubit or each.bit == old.bit for old in reads.values()):
                    flush()
                reads[each.qubit] = each
            else:
                flush()
                if isinstance(each, Reset):
                    self._program.reset(each.qubit)
                elif isinstance(each, Mixture):
                    self._mixture(each)
                else:
                    self._conditional(each)
        flush()

    def _gates(self, gates: Sequence[Factor | Channel]) -> None:
        for each in gates:
            if isinstance(each, Factor):
                self._program.apply(each)
            else:
                self._program.kraus(kraus_of(each.superoperator), each.qubits, None)

    def _measure(self, reads: Sequence[Measurement]) -> None:
        for read in reads:
            self._program.measure([read.qubit], [read.bit])
        self._misread(reads)

    def _misread(self, reads: Sequence[Measurement]) -> None:
        for _, bit, (up, down) in reads:
            if up or down:
                self._program.redraw([bit], [[1 - up, up], [down, 1 - down]])

    def _conditional(self, each: Conditional) -> None:
        after = self._program.new_target() if each.otherwise and not each.stops else None
        with self._program.only_if(each.bits, each.value, self._end if each.stops else after):
            self._write(each.body)
        self._write(each.otherwise)
        if after:
            self._program.mark(after)

    def _mixture(self, mixture: Mixture) -> None:
        """Each term in turn is taken with its share of the chance that is left."""
        terms = [term for term in mixture.terms if term[0]]
        left = np.cumsum([chance for chance, _ in terms[::-1]])[::-1]
        after = self._program.new_target()
        for (chance, factors), rest in zip(terms, left, strict=True):
            with self._program.with_chance(min(1.0, chance / rest), after):
                for factor in factors:
                    self._program.apply(factor.on(mixture.qubits))
        self._program.mark(after)


class Merged(GateByGate):
    """The same distribution from fewer and larger instructions.

    Each shot draws whether any error strikes a stretch of gates. If none does, the stretch is a
    few fused unitaries. If one does, it runs block by block, conditioned on that.
    """

    def _gates(self, gates: Sequence[Factor | Channel]) -> None:
        factors = [each for each in gates if isinstance(each, Factor)]
        if len(factors) == len(gates):
            super()._gates(fused(factors))
            return
        for stretch in _stretches(merged(gates)):
            clean = fused([factor for block in stretch for factor in block.factors])
            after = self._program.new_target() if clean else None
            self._if_an_error_strikes(stretch, after)
            super()._gates(clean)
            if after:
                self._program.mark(after)

    def _if_an_error_strikes(self, blocks: Sequence[NoisyBlock], then: str | None) -> None:
        program, chances = self._program, np.array([block.error_chance for block in blocks])
        with np.errstate(divide="ignore"):
            from_here_on = -np.expm1(np.cumsum(np.log1p(-chances[::-1]))[::-1])
        with program.with_chance(from_here_on[0], then):
            for block, chance, any_chance in zip(blocks, chances, from_here_on, strict=True):
                super()._gates(block.factors)
                if chance:
                    # While `drawn` is 1 the error is still to come, and so is likelier here.
                    first = min(1.0, chance / any_chance)
                    rows = [[1 - chance, 0, chance, 0], [0, 1 - first, first, 0]]
                    program.redraw([program.drawn, program.fired], rows * 2)
                    program.kraus(block.error(), block.qubits, program.fired)

    def _measure(self, reads: Sequence[Measurement]) -> None:
        """As one instruction, so that Aer updates the state once for all of the qubits."""
        if reads:
            self._program.measure([read.qubit for read in reads], [read.bit for read in reads])
        self._misread(reads)


class Branching(Merged):
    """For Aer's shot branching, under which the shots of a branch would share one draw of a bit.

    So the resources' noise goes into `model`, which Aer does draw from for each shot. There must
    be no other noise.
    """

    def __init__(self, program: AerProgram) -> None:
        super().__init__(program)
        self.model = NoiseModel()
        self._names: dict[int, str] = {}

    def _mixture(self, mixture: Mixture) -> None:
        if id(mixture.terms) not in self._names:
            terms = []
            for chance, factors in mixture.terms:
                circuit = QuantumCircuit(len(mixture.qubits))
                circuit.id(0)
                for factor in factors:
                    circuit.unitary(factor.matrix, factor.qubits)
                terms.append((circuit, chance))
            name = self._names[id(mixture.terms)] = f"resource_{len(self._names)}"
            self.model.add_all_qubit_quantum_error(QuantumError(terms), name)
        self._program.model_error(self._names[id(mixture.terms)], mixture.qubits)


def _stretches(blocks: Sequence[NoisyBlock]) -> Iterator[Sequence[NoisyBlock]]:
    start, chance = 0, 0.0
    for end, block in enumerate(blocks, start=1):
        chance += block.error_chance
        if chance > MAX_ERROR_A_DRAW or end == len(blocks):
            yield blocks[start:end]
            start, chance = end, 0.0
