"""The usual symbols for Qiskit's gates."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from qiskit.circuit import ControlledGate, Instruction
from qiskit.circuit.library import HGate, RYGate, RZGate, XGate, ZGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from locc_circuits.diagrams.content.wires import Gate, Lane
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
