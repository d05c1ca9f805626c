"""Writing a program as a Qiskit circuit, in which a party reuses the qubits it has measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Gate, Qubit

from locc_circuits.compiler.lowering.operations import Block, Tree, Wire, Wires
from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX
from locc_circuits.compiler.scheduling.layout import IDLE_REGISTER, CircuitLayout
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Clear,
    If,
    Instruction,
    Program,
    Read,
    identifier,
    in_order,
)
from locc_circuits.compiler.scheduling.standard_form import write_standard_form
from locc_circuits.compiler.translation import synthesize_matrices
from locc_circuits.model import Register

SHARE_PREFIX = "share"
_RESERVED = (SHARE_PREFIX, PREPARE_PREFIX)

Place = tuple[str, int]
"""The name of a pool of qubits, and a position in it."""


@dataclass(frozen=True)
class Placed:
    """A program whose wires have qubits, and whose bits are Qiskit's."""

    instructions: list[Instruction]
    places: dict[Wire, Place]
    data: dict[Register, Wires]
    registers: dict[Bits, ClassicalRegister]

    def classical(self, bits: Bit | Bits) -> Clbit | ClassicalRegister:
        if isinstance(bits, Bit):
            return self.registers[bits.register][bits.index]
        return self.registers[bits]


def place_wires(program: Program, pool_of: Callable[[Wire], str], *, resets: bool) -> Placed:
    """Put each wire on the first free qubit of its pool. With `resets`, shares reset theirs."""
    busy_until: dict[Place, int] = {}
    places: dict[Wire, Place] = {}
    for wire, span in _find_lifetimes(program).items():
        candidates = ((pool_of(wire), index) for index in count())
        places[wire] = next(p for p in candidates if busy_until.get(p, 0) <= span.start)
        busy_until[places[wire]] = span.stop
    instructions = _drop_needless_clears(program.instructions, places, resets, set())
    registers = {bits: ClassicalRegister(bits.size, bits.name) for bits in program.registers}
    return Placed(instructions, places, program.data, registers)


def _find_lifetimes(program: Program) -> dict[Wire, range]:
    """Find each wire's first and last use. Reads in a row are one use, as none is cleared yet."""
    uses = [sum(program.data.values(), ())]
    for is_read, run in groupby(in_order(program.instructions), lambda i: isinstance(i, Read)):
        wires = [instruction.wires for instruction in run]
        uses += [sum(wires, ())] if is_read else wires
    spans: dict[Wire, range] = {}
    for position, used in enumerate(uses):
        for wire in used:
            stop = len(uses) if wire in program.never_cleared else position + 1
            spans[wire] = range(spans[wire].start if wire in spans else position, stop)
    return spans


def _drop_needless_clears(
    code: Sequence[Instruction], places: Mapping[Wire, Place], resets: bool, needed: set[Place]
) -> list[Instruction]:
    """Drop each `Clear` whose qubit is not `needed` at 0 later. The set is updated."""
    kept: list[Instruction] = []
    for instruction in reversed(code):
        if isinstance(instruction, If):
            in_body, in_else = set() if instruction.stops else set(needed), set(needed)
            body = _drop_needless_clears(instruction.body, places, resets, in_body)
            other = _drop_needless_clears(instruction.otherwise, places, resets, in_else)
            needed |= in_body | in_else
            if body or other:
                kept.append(replace(instruction, body=body, otherwise=other))
        elif not isinstance(instruction, Clear):
            qubits = {places[wire] for wire in instruction.wires}
            if resets and isinstance(instruction, Block) and instruction.resource:
                needed -= qubits
            else:
                needed |= qubits
            kept.append(instruction)
        elif places[instruction.wire] in needed:
            kept.append(instruction)
    return kept[::-1]


def place_on_own_qubits(program: Program) -> Placed:
    """Put the data on their registers, and all else in a pool of ancillas for each party."""
    data = {wire: register.name for register, wires in program.data.items() for wire in wires}
    return place_wires(program, lambda wire: data.get(wire, f"anc_{wire.owner}"), resets=True)


def assemble(layout: CircuitLayout) -> tuple[QuantumCircuit, list[Wires]]:
    """Write the circuit with one named gate for each step, and list each instruction's wires."""
    writer = _CircuitWriter(place_on_own_qubits(layout.program), flat=layout.hardware, named=True)
    circuit, codes = writer.circuit, layout.lowering.codes
    circuit.name = identifier(layout.protocol.name) or "protocol"
    if layout.idle_bits:
        circuit.add_register(ClassicalRegister(layout.idle_bits, IDLE_REGISTER))
    task = layout.protocol.task
    circuit.metadata |= {"version": 2} if task == "identify" else {"version": 3, "task": task}
    circuit.metadata["encoding"] = {r.name: list(codes[r]) for r in layout.protocol.data}
    return circuit, writer.wires


def assemble_step(tree: Tree) -> QuantumCircuit:
    """Write one step alone and down to gates, on registers named after the protocol's."""
    program = write_standard_form(tree)
    wires = {(w.home, w.bit): w for each in in_order(program.instructions) for w in each.wires}
    for home, bit in sorted(wires, key=lambda key: (key[0].owner, key[0].name, key[1] or 0)):
        if bit is not None:
            program.data[home] = tuple(wires.get((home, b), Wire(home, b)) for b in range(bit + 1))
    return _CircuitWriter(place_on_own_qubits(program), flat=False, named=False).circuit


class _CircuitWriter:
    def __init__(self, program: Placed, *, flat: bool, named: bool) -> None:
        owners = {pool: wire.owner for wire, (pool, _) in program.places.items()}
        sizes = {pool: index + 1 for pool, index in sorted(program.places.values())}
        names = dict.fromkeys([*(register.name for register in program.data), *sizes])
        pools = {name: QuantumRegister(sizes[name], name) for name in names}
        self._qubits = {wire: pools[pool][index] for wire, (pool, index) in program.places.items()}
        self._classical, self._flat, self._named = program.classical, flat, named
        self.wires: list[Wires] = []
        self._gates: dict[Block, Gate] = {}
        self._last_on: dict[Qubit, Wire] = {}
        self.circuit = QuantumCircuit(*pools.values(), *program.registers.values())
        self.circuit.metadata = {"owners": {name: owners[name] for name in names}}
        self._write(program.instructions)

    def _write(self, instructions: Sequence[Instruction]) -> None:
        for instruction in instructions:
            match instruction:
                case Block():
                    self._write_block(instruction)
                case Read(wire, bit):
                    self.circuit.measure(self._use_qubit(wire), self._classical(bit))
                    self.wires.append((wire,))
                case Clear(wire, bit):
                    with self.circuit.if_test((self._classical(bit), 1)):
                        self.circuit.x(self._use_qubit(wire))
                    self.wires.append((wire,))
                case If():
                    self._write_conditional(instruction)

    def _write_conditional(self, instruction: If) -> None:
        if self._flat:  # no reset may stand inside a conditional
            for inner in in_order(instruction.body):
                if isinstance(inner, Block) and inner.resource:
                    self._reset_for(inner)
        operand, value = instruction.condition.operand, instruction.condition.value
        with self.circuit.if_test((self._classical(operand), value)) as otherwise:
            self._write(instruction.body)
        if instruction.otherwise:
            with otherwise:
                self._write(instruction.otherwise)

    def _write_block(self, block: Block) -> None:
        if block.resource:
            self._reset_for(block)
        qubits = [self._use_qubit(wire) for wire in block.wires]
        if not self._named:
            self.circuit.compose(synthesize_matrices(define_block(block)), qubits, inplace=True)
            return
        if block not in self._gates:
            self._gates[block] = make_named_gate(block, len(self._gates))
        self.circuit.append(self._gates[block], qubits, copy=False)
        self.wires.append(block.wires)

    def _reset_for(self, share: Block) -> None:
        for wire in share.wires:
            before = self._last_on.get(self._qubits[wire])
            # In the flat form, the same wire may hold the same resource for another history.
            if before is not None and not (self._flat and before is wire):
                self.circuit.reset(self._use_qubit(wire))
                self.wires.append((wire,))

    def _use_qubit(self, wire: Wire) -> Qubit:
        self._last_on[self._qubits[wire]] = wire
        return self._qubits[wire]


def define_block(block: Block) -> QuantumCircuit:
    wires = block.wires
    circuit = QuantumCircuit(len(wires))
    for part in block.parts:
        circuit.compose(part.circuit, [wires.index(wire) for wire in part.wires], inplace=True)
    return circuit


def make_named_gate(block: Block, number: int) -> Gate:
    """Wrap a block as a gate. The number keeps its name apart from other names and keywords."""
    name = identifier(block.label)
    if not block.resource and (not name[:1].isalpha() or name.startswith(_RESERVED)):
        name = f"step_{name}"
    gate = Gate(f"{name}_{number}", len(block.wires), [], label=block.label)
    gate.definition = define_block(block)
    return gate
