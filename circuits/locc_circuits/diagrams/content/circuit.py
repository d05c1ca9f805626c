"""The circuit view: the compiled circuit on qubits, with every conditional in sight."""

import re
from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import Bit, CircuitInstruction, ClassicalRegister, Clbit, IfElseOp

from locc_circuits.compiler import SHARE_PREFIX, compile_protocol
from locc_circuits.diagrams.content.gates import gate_column, phrase
from locc_circuits.diagrams.content.subroutines import (
    ELSE,
    IF,
    lanes_of,
    with_subroutines,
)
from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Item,
    Lane,
    Open,
    Panel,
    box_for_each_party,
    prepared_by_referee,
)
from locc_circuits.diagrams.views import unknown_step
from locc_circuits.errors import InputError
from locc_circuits.model import Measure, Protocol, walk
from locc_circuits.notation import (
    Label,
    SubsetNames,
    bold,
    maths,
    symbol,
    words,
)

MAX_INSTRUCTIONS = 3000


def circuit_panels(protocol: Protocol, step: str | None, *, hardware: bool) -> list[Panel]:
    """The whole circuit in named blocks, or one step down to gates."""
    compiled = compile_protocol(protocol, hardware=hardware)
    names = SubsetNames(protocol.states.subsets)
    if step is None:
        reader = _CircuitReader(compiled.circuit(), names)
        main, *others = reader.panels(())
        if not protocol.states.is_product:
            main = prepared_by_referee(main, reader.data_lanes)
        return [main, *others]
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
        p for name in parts for p in _CircuitReader(blocks[name], names).panels(phrase(name, names))
    ]


class _CircuitReader:
    def __init__(self, circuit: QuantumCircuit, names: SubsetNames) -> None:
        self._circuit, self._names = circuit, names
        self._lanes: dict[Bit, Lane] = {}
        self._wire_names: dict[Lane, Label] = {}
        self._count = 0
        self.data_lanes: list[Lane] = []
        for register in circuit.qregs:
            party = circuit.metadata["owners"][register.name]
            name = words("anc") if register.name == f"anc_{party}" else symbol(register.name)
            for index, qubit in enumerate(register):
                lane = self._lanes[qubit] = Lane(party, len(self._lanes))
                self._wire_names[lane] = name + words(f"[{index}]") * (len(register) > 1)
                self.data_lanes += [lane] * (register.name == party)

    def panels(self, title: Label) -> list[Panel]:
        same = {bit: bit for bit in (*self._circuit.qubits, *self._circuit.clbits)}
        items, subroutines = with_subroutines(self._items(self._circuit, same))
        if not self._wire_names:
            raise InputError("this step has no gates")
        title = title or bold("(a)") * bool(subroutines)
        panels = [Panel(tuple(self._wire_names.items()), tuple(items), title, qubits=True)]
        for name, columns in subroutines.items():
            inputs = tuple((lane, self._wire_names[lane]) for lane in lanes_of(columns))
            panels.append(Panel(inputs, columns, name + words(" in full"), qubits=True))
        return panels

    def _items(self, circuit: QuantumCircuit, outer: dict[Bit, Bit]) -> list[Item]:
        """`outer` says which bit of the whole circuit each bit of this one is."""
        items: list[Item] = []
        written: list[Clbit] = []
        for instruction in circuit.data:
            self._count += 1
            if self._count > MAX_INSTRUCTIONS:
                raise InputError(
                    f"this circuit is past the limit of {MAX_INSTRUCTIONS:,} instructions for a "
                    "figure; draw a smaller step or a smaller d"
                )
            lanes = [self._lanes[outer[qubit]] for qubit in instruction.qubits]
            if instruction.name == "measure":
                self._add_meter(items, lanes[0], outer[instruction.clbits[0]], written)
                continue
            written.clear()
            if isinstance(instruction.operation, IfElseOp):
                items += self._conditional(instruction, outer)
            elif instruction.name.startswith(SHARE_PREFIX):
                held = phrase(instruction.label or "", self._names)[2:]
                items.append(
                    Column(box_for_each_party(lanes, words("share")), "entangled", notes=(held,))
                )
            elif instruction.name != "barrier":
                _add_gate(items, gate_column(instruction.operation, lanes, self._names))
        return items

    def _add_meter(self, items: list[Item], lane: Lane, bit: Clbit, written: list[Clbit]) -> None:
        """Meters in a row that write to one register share a column."""
        gates: tuple[Gate, ...] = (Gate("meter", (lane,)),)
        last = items[-1] if written and self._home(written[0]) == self._home(bit) else None
        if isinstance(last, Column) and gates[0] not in last.gates:
            gates += last.gates
            items.pop()
        else:
            written.clear()
        written.append(bit)
        register = self._home(bit)
        name = self._bit_name(register)
        if len(written) < len(register):
            name += words(f"[{','.join(str(i) for i in sorted(map(register.index, written)))}]")
        items.append(Column(gates, "bits", notes=(name,), reports=True))

    def _conditional(
        self, instruction: CircuitInstruction, outer: dict[Bit, Bit]
    ) -> Iterator[Item]:
        operand, value = instruction.operation.condition
        test = self._bit_name(outer.get(operand, operand)) + maths(f"={int(value)}")
        operands = [outer[bit] for bit in (*instruction.qubits, *instruction.clbits)]
        body, *otherwise = (
            self._items(block, dict(zip((*block.qubits, *block.clbits), operands, strict=True)))
            for block in instruction.operation.blocks
        )
        only = body[0] if len(body) == 1 and not otherwise else None
        if isinstance(only, Column) and not (only.reports or only.informed or only.notes):
            tie = "bits" if only.tie == "none" else only.tie
            yield replace(only, tie=tie, notes=(test,), informed=True)
            return
        for title, items in zip((IF + test, ELSE), (body, *otherwise), strict=False):
            yield from (Open(title), *(items or [Column(notes=(words("stop"),))]), Close())

    def _home(self, bit: Clbit) -> ClassicalRegister:
        return self._circuit.find_bit(bit).registers[0][0]

    def _bit_name(self, bits: Clbit | ClassicalRegister) -> Label:
        """Register `r3_erase_a1` is r3: its number tells it apart, and its meter says the rest."""
        register = self._home(bits) if isinstance(bits, Clbit) else bits
        name = symbol(re.sub(r"^(r[0-9]+)_.*", r"\1", register.name))
        is_part = isinstance(bits, Clbit) and len(register) > 1
        return name + words(f"[{register.index(bits)}]") if is_part else name


def _add_gate(items: list[Item], column: Column) -> None:
    """A lone box joins the column before if that holds only boxes on other wires."""
    last = items[-1] if items else None
    if isinstance(last, Column) and last.tie == column.tie == "none":
        (new,) = column.gates
        apart = all(g.lanes[-1] < new.lanes[0] or new.lanes[-1] < g.lanes[0] for g in last.gates)
        if apart and not last.notes and not column.notes:
            items[-1] = replace(last, gates=(*last.gates, new))
            return
    items.append(column)
