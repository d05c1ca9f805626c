"""From a circuit with its noise to Aer's instructions, by the quick way or gate by gate."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, QuantumError

from locc_analysis.running.sampling.aer_program import AerProgram
from locc_analysis.running.sampling.channels import (
    Channel,
    NoisyBlock,
    find_kraus_operators,
    merge_into_blocks,
)
from locc_analysis.running.sampling.fusion import Factor, fuse_factors
from locc_analysis.running.sampling.instructions import (
    Conditional,
    Instructions,
    Measurement,
    Mixture,
    Reset,
)

# Blocks share one draw until they fail this often together, since a failure slows them all.
MAX_ERROR_PER_DRAW = 0.05


class GateByGate:
    """A writer that gives each gate and each channel an instruction of its own.

    This serves a user's noise model, which must see every gate, and is the twin that the tests
    hold `Merged` to.
    """

    def __init__(self, program: AerProgram) -> None:
        self._program, self._end = program, program.new_target()

    def write(self, instructions: Instructions) -> AerProgram:
        self._write(instructions)
        if any(isinstance(each, Conditional) for each in instructions):
            self._program.mark(self._end)
        return self._program

    def _write(self, instructions: Instructions) -> None:
        """Write instructions, holding back gates and measurements while their order is free."""
        gates: list[Factor | Channel] = []
        reads: dict[int, Measurement] = {}

        def flush() -> None:
            self._write_gates(gates)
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
                    self._write_mixture(each)
                else:
                    self._write_conditional(each)
        flush()

    def _write_gates(self, gates: Sequence[Factor | Channel]) -> None:
        for each in gates:
            if isinstance(each, Factor):
                self._program.apply(each)
            else:
                self._program.kraus(find_kraus_operators(each.superoperator), each.qubits, None)

    def _measure(self, reads: Sequence[Measurement]) -> None:
        for read in reads:
            self._program.measure([read.qubit], [read.bit])
        self._misread(reads)

    def _misread(self, reads: Sequence[Measurement]) -> None:
        for _, bit, (up, down) in reads:
            if up or down:
                self._program.redraw([bit], [[1 - up, up], [down, 1 - down]])

    def _write_conditional(self, each: Conditional) -> None:
        after = self._program.new_target() if each.otherwise and not each.stops else None
        with self._program.only_if(each.bits, each.value, self._end if each.stops else after):
            self._write(each.body)
        self._write(each.otherwise)
        if after:
            self._program.mark(after)

    def _write_mixture(self, mixture: Mixture) -> None:
        """Take each term in turn with its share of the probability that is left."""
        terms = [term for term in mixture.terms if term[0]]
        left = np.cumsum([probability for probability, _ in terms[::-1]])[::-1]
        after = self._program.new_target()
        for (probability, factors), rest in zip(terms, left, strict=True):
            with self._program.with_probability(min(1.0, probability / rest), after):
                for factor in factors:
                    self._program.apply(factor.on(mixture.qubits))
        self._program.mark(after)


class Merged(GateByGate):
    """A writer that gives the same distribution from fewer and larger instructions.

    Each shot draws whether any error strikes a stretch of gates. If none does, the stretch is a
    few fused unitaries. If one does, it runs block by block, conditioned on that.
    """

    def _write_gates(self, gates: Sequence[Factor | Channel]) -> None:
        factors = [each for each in gates if isinstance(each, Factor)]
        if len(factors) == len(gates):
            super()._write_gates(fuse_factors(factors))
            return
        for stretch in _split_into_stretches(merge_into_blocks(gates)):
            clean = fuse_factors([factor for block in stretch for factor in block.factors])
            after = self._program.new_target() if clean else None
            self._write_error_branch(stretch, after)
            super()._write_gates(clean)
            if after:
                self._program.mark(after)

    def _write_error_branch(self, blocks: Sequence[NoisyBlock], then: str | None) -> None:
        program, rates = self._program, np.array([block.error_probability for block in blocks])
        with np.errstate(divide="ignore"):
            from_here_on = -np.expm1(np.cumsum(np.log1p(-rates[::-1]))[::-1])
        with program.with_probability(from_here_on[0], then):
            for block, probability, any_error in zip(blocks, rates, from_here_on, strict=True):
                super()._write_gates(block.factors)
                if probability:
                    # While `drawn` is 1 the error is still to come, and so is likelier here.
                    first = min(1.0, probability / any_error)
                    rows = [[1 - probability, 0, probability, 0], [0, 1 - first, first, 0]]
                    program.redraw([program.drawn, program.fired], rows * 2)
                    program.kraus(block.list_error_operators(), block.qubits, program.fired)

    def _measure(self, reads: Sequence[Measurement]) -> None:
        """Measure in one instruction, so that Aer updates the state once for all the qubits."""
        if reads:
            self._program.measure([read.qubit for read in reads], [read.bit for read in reads])
        self._misread(reads)


class Branching(Merged):
    """A writer for Aer's shot branching, where a branch's shots would share one draw of a bit.

    So the resources' noise goes into `model`, which Aer does draw from for each shot. There must
    be no other noise.
    """

    def __init__(self, program: AerProgram) -> None:
        super().__init__(program)
        self.model = NoiseModel()
        self._names: dict[int, str] = {}

    def _write_mixture(self, mixture: Mixture) -> None:
        if id(mixture.terms) not in self._names:
            terms = []
            for probability, factors in mixture.terms:
                circuit = QuantumCircuit(len(mixture.qubits))
                circuit.id(0)
                for factor in factors:
                    circuit.unitary(factor.matrix, factor.qubits)
                terms.append((circuit, probability))
            name = self._names[id(mixture.terms)] = f"resource_{len(self._names)}"
            self.model.add_all_qubit_quantum_error(QuantumError(terms), name)
        self._program.model_error(self._names[id(mixture.terms)], mixture.qubits)


def _split_into_stretches(blocks: Sequence[NoisyBlock]) -> Iterator[Sequence[NoisyBlock]]:
    start, probability = 0, 0.0
    for end, block in enumerate(blocks, start=1):
        probability += block.error_probability
        if probability > MAX_ERROR_PER_DRAW or end == len(blocks):
            yield blocks[start:end]
            start, probability = end, 0.0
