"""The usual symbols for Qiskit's gates, and the gates view, which draws a flat circuit in them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from qiskit import QuantumCircuit
from qiskit.circuit import Bit, ClassicalRegister, Clbit, ControlledGate, IfElseOp, Instruction
from qiskit.circuit.library import HGate, RYGate, RZGate, XGate, ZGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from locc_circuits.compiler import SHARE_PREFIX, CompiledProtocol, list_instruction_wires
from locc_circuits.diagrams.content.qubits import QubitNames, Renamed
from locc_circuits.diagrams.content.wires import CLASSICAL, Column, Gate, Lane, Panel
from locc_circuits.errors import InputError
from locc_circuits.notation import Label, maths

_MAX_DENOMINATOR = 64
"""An angle is written as a fraction of pi if it is one with no larger denominator."""
_ROUNDING = 1e-9
_ANGLES = "by the given angle in radians"

_SYMBOLS: dict[str, tuple[Label, str]] = {
    **{name: (maths(name.upper()), f"Pauli {name.upper()}") for name in "xyz"},
    "h": (maths("H"), "Hadamard gate"),
    "s": (maths("S"), "phase i on level 1"),
    "sdg": (maths("S", sup="†"), "phase −i on level 1"),
    "p": (maths("P"), f"phase on level 1, {_ANGLES}"),
    **{f"r{axis}": (maths("R", axis), f"rotation about {axis} {_ANGLES}") for axis in "xyz"},
    "reset": (maths("|0⟩"), "reset"),
}
_NAMED_GATES = (HGate(), XGate(), ZGate())

MAX_GATES = 400
MAX_CLASSICAL_WIRES = 32
_MAX_COLUMNS_BACK = 2

Condition = tuple[tuple[Clbit, bool], ...]
"""The value that each of some bits must have."""


def elementary_gates(
    operation: Instruction, lanes: Sequence[Lane]
) -> Iterator[tuple[Instruction, list[Lane]]]:
    """Open a gate down to those that have a symbol. A global phase is left out."""
    if operation.name in ("barrier", "global_phase", "id"):
        return
    base = operation.base_gate if isinstance(operation, ControlledGate) else operation
    is_named = base.name in _SYMBOLS or base.name == "swap"
    if is_named and (len(lanes) > 1 or not operation.params):
        yield operation, list(lanes)
    elif len(lanes) == 1 and (is_named or operation.name in ("u", "unitary")):
        yield from ((gate, list(lanes)) for gate in _simplify_one_qubit_gate(operation))
    else:
        definition = operation.definition
        for inner in definition.data:
            on = [lanes[definition.find_bit(qubit).index] for qubit in inner.qubits]
            yield from elementary_gates(inner.operation, on)


def _simplify_one_qubit_gate(gate: Instruction) -> list[Instruction]:
    """Write a gate by its name if it has one, and otherwise as rotations."""
    operator = Operator(gate)
    for named in _NAMED_GATES:
        if operator.equiv(named, rtol=0, atol=_ROUNDING):
            return [named]
    if gate.name in _SYMBOLS:
        rotations = [gate]
    else:
        theta, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(operator.data)
        rotations = [RZGate(lam), RYGate(theta), RZGate(phi)]
    return [r for r in rotations if abs(math.remainder(r.params[0], math.tau)) > _ROUNDING]


def gate_marks(operation: Instruction, lanes: Sequence[Lane]) -> tuple[Gate, ...]:
    """Give the marks of an elementary gate, whose lanes are in the order of its qubits."""
    controls: list[Gate] = []
    if isinstance(operation, ControlledGate):
        for index in range(operation.num_ctrl_qubits):
            is_on = operation.ctrl_state >> index & 1
            controls.append(Gate("dot" if is_on else "open dot", (lanes[index],)))
        operation, lanes = operation.base_gate, lanes[len(controls) :]
    if operation.name == "swap":
        return (*controls, *(Gate("cross", (lane,)) for lane in lanes))
    if controls and operation.name == "x":
        return (*controls, Gate("plus", (lanes[0],)))
    label, meaning = _SYMBOLS[operation.name]
    angle = angle_label(float(operation.params[0])) if operation.params else ()
    return (*controls, Gate("unitary", (lanes[0],), label, angle, ((label, meaning),)))


def angle_label(angle: float) -> Label:
    """Write a simple fraction of pi, or else radians to three places."""
    turns = Fraction(angle / math.pi).limit_denominator(_MAX_DENOMINATOR)
    if abs(turns - angle / math.pi) > _ROUNDING:
        return maths(f"{angle:.3f}".replace("-", "−"))
    top = {0: "0", 1: "π", -1: "−π"}.get(turns.numerator, f"{turns.numerator}π".replace("-", "−"))
    return maths(top if turns.denominator == 1 else f"{top}/{turns.denominator}")


@dataclass(frozen=True)
class _Operation:
    """One gate or meter, before the bits have wires.

    Attributes:
        writes: the bit of a meter.
        starts: the qubits that get a new name here.
    """

    marks: tuple[Gate, ...]
    condition: Condition = ()
    writes: Clbit | None = None
    starts: Renamed = ()


def gates_panel(compiled: CompiledProtocol) -> Panel:
    """Draw a circuit of the hardware form gate by gate, each as early as there is room for it."""
    circuit = compiled.circuit()
    names = QubitNames(circuit, list_instruction_wires(compiled))
    operations = list(_read_operations(circuit, names))
    tested = {bit for operation in operations for bit, _ in operation.condition}
    bits = list(dict.fromkeys(each.writes for each in operations if each.writes in tested))
    if len(bits) > MAX_CLASSICAL_WIRES:
        raise _too_large(f"{MAX_CLASSICAL_WIRES} classical wires")
    wires = {bit: Lane(CLASSICAL, slot) for slot, bit in enumerate(bits)}
    rows = {lane: row for row, lane in enumerate(sorted([*names.inputs, *wires.values()]))}
    columns = _pack_columns(
        (_add_classical_marks(operation, wires) for operation in operations), rows
    )
    inputs = names.inputs | {lane: maths("m", str(lane.slot + 1)) for lane in wires.values()}
    return Panel(tuple(inputs.items()), _end_wires(columns), qubits=True, glossary=names.glossary)


def _too_large(limit: str) -> InputError:
    return InputError(
        f"this circuit is past the limit of {limit} for the gates view; draw the circuit view, "
        "and open one of its steps with --step"
    )


def _read_operations(circuit: QuantumCircuit, names: QubitNames) -> Iterator[_Operation]:
    written: set[Clbit] = set()
    count = 0
    starts: Renamed = ()

    def read(
        block: QuantumCircuit, outer: dict[Bit, Bit], condition: Condition
    ) -> Iterator[_Operation]:
        nonlocal count, starts
        for instruction in block.data:
            operation = instruction.operation
            lanes = [names.lanes[outer[qubit]] for qubit in instruction.qubits]
            if isinstance(operation, IfElseOp):
                (body,) = operation.blocks  # the hardware form has no else
                operands = (outer[bit] for bit in (*instruction.qubits, *instruction.clbits))
                inner = dict(zip((*body.qubits, *body.clbits), operands, strict=True))
                tested, value = operation.condition
                required = _spell_out_test(tested, value, written)
                inside = list(read(body, inner, condition + (required or ())))
                yield from inside if required is not None else ()
            elif operation.name == "measure":
                written.add(bit := outer[instruction.clbits[0]])
                starts += names.advance()
                yield _Operation((Gate("meter", (lanes[0],)),), condition, bit, starts)
                starts = ()
            else:
                starts += names.advance()
                for gate, on in _open_gate(operation, lanes):
                    if (count := count + 1) > MAX_GATES:
                        raise _too_large(f"{MAX_GATES:,} gates")
                    yield _Operation(gate_marks(gate, on), condition, starts=starts)
                    starts = ()

    return read(circuit, {bit: bit for bit in (*circuit.qubits, *circuit.clbits)}, ())


def _spell_out_test(
    operand: Clbit | ClassicalRegister, value: int, written: set[Clbit]
) -> Condition | None:
    """Spell a test out bit by bit, or give None if it cannot hold. A bit not yet written is 0."""
    bits = [operand] if isinstance(operand, Clbit) else list(operand)
    required = [(bit, bool(int(value) >> digit & 1)) for digit, bit in enumerate(bits)]
    if any(is_set and bit not in written for bit, is_set in required):
        return None
    return tuple((bit, is_set) for bit, is_set in required if bit in written)


def _open_gate(
    operation: Instruction, lanes: Sequence[Lane]
) -> Iterator[tuple[Instruction, list[Lane]]]:
    fresh = set(lanes) if operation.name.startswith(SHARE_PREFIX) else set()
    for gate, on in elementary_gates(operation, lanes):
        # On |0> a quarter turn about y is the Hadamard gate, which readers expect before a CNOT.
        is_quarter_turn = gate.name == "ry" and math.isclose(gate.params[0], math.pi / 2)
        yield HGate() if is_quarter_turn and on[0] in fresh else gate, on
        fresh.difference_update(on)


def _add_classical_marks(operation: _Operation, wires: dict[Clbit, Lane]) -> Column:
    marks = [Gate("dot" if on else "open dot", (wires[bit],)) for bit, on in operation.condition]
    marks += [Gate("record", (wires[operation.writes],))] if operation.writes in wires else []
    first, *others = sorted((*operation.marks, *marks), key=lambda gate: gate.lanes)
    return Column((replace(first, is_untied=True), *others), starts=operation.starts)


def _pack_columns(operations: Iterator[Column], rows: Mapping[Lane, int]) -> list[Column]:
    """Put each operation in the first column that follows those on its wires and has room.

    None goes far back, so that the gates of one step of the protocol stay together.
    """
    columns: list[list[Column]] = []
    earliest: dict[Lane, int] = {}
    for operation in operations:
        lanes = [lane for gate in operation.gates for lane in gate.lanes]
        lanes += dict(operation.starts)
        position = max(len(columns) - _MAX_COLUMNS_BACK, *(earliest.get(x, 0) for x in lanes))
        while position < len(columns) and not all(
            _can_share_column(operation, x, rows) for x in columns[position]
        ):
            position += 1
        if position == len(columns):
            columns.append([])
        columns[position].append(operation)
        earliest.update(dict.fromkeys(lanes, position + 1))
    return [
        Column(
            tuple(gate for each in column for gate in each.gates),
            starts=tuple(start for each in column for start in each.starts),
        )
        for column in columns
    ]


def _can_share_column(one: Column, other: Column, rows: Mapping[Lane, int]) -> bool:
    """Say whether two operations can share a column. A box with an angle needs a free wire."""
    upper, lower = sorted((one.gates, other.gates), key=lambda gates: gates[0].lanes)
    above, below = upper[-1], lower[0]
    if above.lanes[-1].is_classical or above.lanes[-1] >= below.lanes[0]:
        return False
    are_neighbours = rows[below.lanes[0]] - rows[above.lanes[-1]] == 1
    return not (are_neighbours and (above.angle or below.angle))


def _end_wires(columns: Sequence[Column]) -> tuple[Column, ...]:
    """Stop a qubit's wire at its last meter, and a bit's wire where it is last tested."""
    last = {lane: (n, g) for n, c in enumerate(columns) for g in c.gates for lane in g.lanes}
    ends = {x: n for x, (n, gate) in last.items() if gate.kind == "meter" or x.is_classical}
    return tuple(
        replace(column, ends=tuple(lane for lane in ends if ends[lane] == position))
        for position, column in enumerate(columns)
    )
