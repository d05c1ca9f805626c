"""Writing a program as a Qiskit circuit."""

from collections.abc import Sequence

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Qubit

from locc_circuits.compiler.assembly.placement import Placed, placed
from locc_circuits.compiler.lowering.operations import Block, Tree, Wire, Wires
from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX
from locc_circuits.compiler.scheduling.layout import Layout
from locc_circuits.compiler.scheduling.program import (
    Clear,
    If,
    Instruction,
    Program,
    Read,
    identifier,
    in_order,
)
from locc_circuits.compiler.scheduling.records import IDLE_REGISTER
from locc_circuits.compiler.scheduling.standard_form import standard_program
from locc_circuits.compiler.translation import without_matrices

SHARE_PREFIX = "share"
_RESERVED = (SHARE_PREFIX, PREPARE_PREFIX)


def on_own_qubits(program: Program) -> Placed:
    """The data on their registers, and all else in a pool of ancillas for each party."""
    data = {wire: register.name for register, wires in program.data.items() for wire in wires}
    return placed(program, lambda wire: data.get(wire, f"anc_{wire.owner}"), resets=True)


def assemble(layout: Layout) -> tuple[QuantumCircuit, list[Wires]]:
    """Write the circuit with one named gate for each step, and list each instruction's wires."""
    writer = _Writer(on_own_qubits(layout.program), flat=layout.hardware, named=True)
    circuit, codes = writer.circuit, layout.lowering.codes
    circuit.name = identifier(layout.protocol.name) or "protocol"
    if layout.idle_bits:
        circuit.add_register(ClassicalRegister(layout.idle_bits, IDLE_REGISTER))
    task = layout.protocol.task
    circuit.metadata |= {"version": 2} if task == "identify" else {"version": 3, "task": task}
    circuit.metadata["encoding"] = {r.name: list(codes[r]) for r in layout.protocol.data}
    return circuit, writer.wires


def assemble_step(tree: Tree) -> QuantumCircuit:
    """One step alone and down to gates, on registers named after the protocol's."""
    program = standard_program(tree)
    wires = {(w.home, w.bit): w for each in in_order(program.instructions) for w in each.wires}
    for home, bit in sorted(wires, key=lambda key: (key[0].owner, key[0].name, key[1] or 0)):
        if bit is not None:
            program.data[home] = tuple(wires.get((home, b), Wire(home, b)) for b in range(bit + 1))
    return _Writer(on_own_qubits(program), flat=False, named=False).circuit


class _Writer:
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
                    self._block(instruction)
                case Read(wire, bit):
                    self.circuit.measure(self._qubit(wire), self._classical(bit))
                    self.wires.append((wire,))
                case Clear(wire, bit):
                    with self.circuit.if_test((self._classical(bit), 1)):
                        self.circuit.x(self._qubit(wire))
                    self.wires.append((wire,))
                case If():
                    self._conditional(instruction)

    def _conditional(self, instruction: If) -> None:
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

    def _block(self, block: Block) -> None:
        if block.resource:
            self._reset_for(block)
        qubits = [self._qubit(wire) for wire in block.wires]
        if not self._named:
            self.circuit.compose(without_matrices(definition(block)), qubits, inplace=True)
            return
        if block not in self._gates:
            self._gates[block] = named_gate(block, len(self._gates))
        self.circuit.append(self._gates[block], qubits, copy=False)
        self.wires.append(block.wires)

    def _reset_for(self, share: Block) -> None:
        for wire in share.wires:
            before = self._last_on.get(self._qubits[wire])
            # In the flat form, the same wire may hold the same resource for another history.
            if before is not None and not (self._flat and before is wire):
                self.circuit.reset(self._qubit(wire))
                self.wires.append((wire,))

    def _qubit(self, wire: Wire) -> Qubit:
        self._last_on[self._qubits[wire]] = wire
        return self._qubits[wire]


def definition(block: Block) -> QuantumCircuit:
    wires = block.wires
    circuit = QuantumCircuit(len(wires))
    for part in block.parts:
        circuit.compose(part.circuit, [wires.index(wire) for wire in part.wires], inplace=True)
    return circuit


def named_gate(block: Block, number: int) -> Gate:
    """The number keeps the name apart from other blocks', standard gates' and keywords."""
    name = identifier(block.label)
    if not block.resource and (not name[:1].isalpha() or name.startswith(_RESERVED)):
        name = f"step_{name}"
    gate = Gate(f"{name}_{number}", len(block.wires), [], label=block.label)
    gate.definition = definition(block)
    return gate
