"""The circuit view: the compiled circuit on qubits, with every conditional in sight."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import Bit, CircuitInstruction, ClassicalRegister, Clbit, IfElseOp

from locc_circuits.compiler import CompiledProtocol, get_shares, list_instruction_wires
from locc_circuits.diagrams.content import symbols
from locc_circuits.diagrams.content.folding import fold_subroutines
from locc_circuits.diagrams.content.gates import elementary_gates, gate_marks
from locc_circuits.diagrams.content.qubits import QubitNames, Renamed
from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Glossary,
    Item,
    Lane,
    Open,
    Panel,
    add_referee,
)
from locc_circuits.diagrams.views import unknown_step
from locc_circuits.errors import InputError
from locc_circuits.model import Measure, walk
from locc_circuits.notation import (
    Label,
    SubsetNames,
    join_labels,
    maths,
    recognised,
    step_symbol,
    symbol,
    walk_with_moves,
    without_false_moves,
    words,
)

MAX_INSTRUCTIONS = 3000

_BITS = maths("r") + words("[") + maths("k") + words("]"), "bit k of a classical register"
_TEST = maths("M"), "the gates of a measurement or of one outcome's test, which a meter completes"
_FOURIER = maths("F"), "to the Fourier basis of the named subset's levels"


def circuit_panels(compiled: CompiledProtocol, step: str | None) -> list[Panel]:
    """Draw the whole circuit in named blocks, or one step down to gates."""
    protocol = compiled.protocol
    names = _BlockNames(compiled)
    if step is None:
        circuit = compiled.circuit()
        qubits = QubitNames(circuit, list_instruction_wires(compiled))
        panel = _CircuitReader(circuit, qubits, names).panel(())
        main, *others = fold_subroutines(panel)
        is_local = protocol.states.is_product
        return [main if is_local else add_referee(main, qubits.data), *others]
    # A measurement that ends some paths is compiled as one test for each such outcome.
    blocks = compiled.blocks
    tests = {
        measure.name: [name for name in measure.outcome_names if name in blocks]
        for measure in walk(protocol.steps)
        if isinstance(measure, Measure)
    }
    parts = [step] if step in blocks else tests.get(step)
    if not parts:
        raise unknown_step(step, [*blocks, *(name for name in tests if tests[name])])
    return [
        _CircuitReader(blocks[name], QubitNames(blocks[name]), names).panel(names.phrase(name))
        for name in parts
    ]


class _BlockNames:
    """Gives each named gate of a circuit the symbol that the protocol view has for its step."""

    def __init__(self, compiled: CompiledProtocol) -> None:
        protocol = compiled.protocol
        self.shares = get_shares(compiled)
        self._subsets = SubsetNames(protocol.states.subsets)
        self._moves = {
            move.spent[0].name: move
            for step, _ in walk_with_moves(without_false_moves(protocol.steps))
            if (move := recognised(step)) and not move.erases
        }
        self._known: dict[str, tuple[Label, Glossary]] = {
            name: (entry[0], (entry,)) for name, entry in symbols.CORRECTIONS.items()
        }
        for step in walk(protocol.steps):
            if isinstance(step, Measure):
                self._known |= {name: (symbol(name), (_TEST,)) for name in step.outcome_names}
                self._known[step.name] = step_symbol(step.name), (_TEST,)

    def phrase(self, text: str) -> Label:
        """Set a label such as `erase a1`, with the names in it as they are elsewhere."""
        return join_labels(map(self._subsets.label, text.split()), " ")

    def name(self, label: str, registers: Collection[str]) -> tuple[Label, Glossary]:
        """Name a gate from its label and the protocol's registers that it acts on."""
        moves = [self._moves[name] for name in registers if name in self._moves]
        if moves and label in ("subtract", "add"):  # the first half of a copy or a teleportation
            if moves[0].kind == "teleport":
                return self.phrase(moves[0].name), ()
            return step_symbol(moves[0].name), (_TEST,)
        if label.startswith("Fourier "):
            return _FOURIER[0] + words(" ") + self.phrase(label.partition(" ")[2]), (_FOURIER,)
        return self._known.get(label, (self.phrase(label), ()))


class _CircuitReader:
    def __init__(self, circuit: QuantumCircuit, qubits: QubitNames, names: _BlockNames) -> None:
        self._circuit, self._qubits, self._names = circuit, qubits, names
        self._count = 0

    def panel(self, title: Label) -> Panel:
        if not self._qubits.inputs:
            raise InputError("this step has no gates")
        same = {bit: bit for bit in (*self._circuit.qubits, *self._circuit.clbits)}
        items = tuple(self._read_items(self._circuit, same))
        has_bits = any(isinstance(item, Column) and item.reports for item in items)
        glossary = self._qubits.glossary + ((_BITS,) if has_bits else ())
        return Panel(tuple(self._qubits.inputs.items()), items, title, True, glossary)

    def _read_items(self, circuit: QuantumCircuit, outer: dict[Bit, Bit]) -> list[Item]:
        """Read a block. `outer` says which bit of the whole circuit each of its bits is."""
        items: list[Item] = []
        written: list[Clbit] = []
        for instruction in circuit.data:
            self._count += 1
            if self._count > MAX_INSTRUCTIONS:
                raise InputError(
                    f"this circuit is past the limit of {MAX_INSTRUCTIONS:,} instructions for a "
                    "figure; draw a smaller step or a smaller d"
                )
            if isinstance(instruction.operation, IfElseOp):
                written.clear()
                items += self._read_conditional(instruction, outer)
                continue
            lanes = [self._qubits.lanes[outer[qubit]] for qubit in instruction.qubits]
            starts = self._qubits.advance()
            if instruction.name == "measure":
                self._add_meter(items, lanes[0], outer[instruction.clbits[0]], written, starts)
                continue
            written.clear()
            for column in self._gate_columns(instruction, lanes):
                _add_gate(items, replace(column, starts=starts))
                starts = ()
        return items

    def _gate_columns(self, instruction: CircuitInstruction, lanes: list[Lane]) -> Iterator[Column]:
        if share := self._names.shares.get(instruction.label):
            glossary = symbols.resource_glossary(share)
            dots = tuple(Gate("dot", (lane,), glossary=glossary) for lane in lanes)
            yield Column(dots, "entangled", notes=(symbols.resource_label(share),))
        elif instruction.label:
            label, glossary = self._names.name(instruction.label, self._qubits.registers)
            yield Column((Gate("unitary", tuple(sorted(lanes)), label, (), glossary),), "none")
        else:
            for gate, on in elementary_gates(instruction.operation, lanes):
                marks = gate_marks(gate, on)
                yield Column(marks, "control" if marks[1:] else "none")

    def _add_meter(
        self, items: list[Item], lane: Lane, bit: Clbit, written: list[Clbit], starts: Renamed
    ) -> None:
        """Add a meter. Meters in a row that write to one register share a column."""
        gates: tuple[Gate, ...] = (Gate("meter", (lane,)),)
        last = (
            items[-1]
            if written and self._find_register(written[0]) == self._find_register(bit)
            else None
        )
        if isinstance(last, Column) and gates[0] not in last.gates:
            gates, starts = gates + last.gates, starts + last.starts
            items.pop()
        else:
            written.clear()
        written.append(bit)
        register = self._find_register(bit)
        name = self._bit_name(register)
        if len(written) < len(register):
            name += words(f"[{','.join(str(i) for i in sorted(map(register.index, written)))}]")
        items.append(Column(gates, "bits", starts, notes=(name,), reports=True))

    def _read_conditional(
        self, instruction: CircuitInstruction, outer: dict[Bit, Bit]
    ) -> Iterator[Item]:
        operand, value = instruction.operation.condition
        test = self._bit_name(outer.get(operand, operand)) + maths(f"={int(value)}")
        operands = [outer[bit] for bit in (*instruction.qubits, *instruction.clbits)]
        body, *otherwise = (
            self._read_items(
                block, dict(zip((*block.qubits, *block.clbits), operands, strict=True))
            )
            for block in instruction.operation.blocks
        )
        only = body[0] if len(body) == 1 and not otherwise else None
        if isinstance(only, Column) and not (only.reports or only.informed or only.notes):
            tie = "bits" if only.tie == "none" else only.tie
            yield replace(only, tie=tie, notes=(test,), informed=True)
            return
        for title, items in zip(
            (words("if ") + test, words("else")), (body, *otherwise), strict=False
        ):
            yield from (Open(title), *(items or [Column(notes=(words("stop"),))]), Close())

    def _find_register(self, bit: Clbit) -> ClassicalRegister:
        return self._circuit.find_bit(bit).registers[0][0]

    def _bit_name(self, bits: Clbit | ClassicalRegister) -> Label:
        """Name a bit or a register by its number alone, so that `r3_erase_a1` is r3."""
        register = self._find_register(bits) if isinstance(bits, Clbit) else bits
        name = symbol(re.sub(r"^(r[0-9]+)_.*", r"\1", register.name))
        is_part = isinstance(bits, Clbit) and len(register) > 1
        return name + words(f"[{register.index(bits)}]") if is_part else name


def _add_gate(items: list[Item], column: Column) -> None:
    """Add a column. A lone box joins the one before if that has only boxes on other wires."""
    last = items[-1] if items else None
    if isinstance(last, Column) and last.tie == column.tie == "none":
        (new,) = column.gates
        apart = all(g.lanes[-1] < new.lanes[0] or new.lanes[-1] < g.lanes[0] for g in last.gates)
        has_angle = any(gate.angle for gate in (new, *last.gates))  # such a box is taller
        if apart and not (last.notes or column.notes or column.starts or has_angle):
            items[-1] = replace(last, gates=(*last.gates, new))
            return
    items.append(column)
