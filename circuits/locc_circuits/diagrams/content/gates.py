"""The usual symbols for Qiskit's gates."""

import math
from collections.abc import Sequence
from fractions import Fraction

from qiskit.circuit import ControlledGate, Instruction

from locc_circuits.diagrams.content.wires import Column, Gate, Lane
from locc_circuits.notation import (
    Label,
    SubsetNames,
    joined,
    maths,
    shortened,
    words,
)

_SYMBOLS = {
    **{name: maths(name.upper()) for name in ("x", "y", "z", "h", "s", "t", "p", "u")},
    **{f"r{axis}": maths("R", axis) for axis in "xyz"},
    **{f"{name}dg": maths(name.upper(), sup="†") for name in "st"},
    "sx": maths("X", sup="1/2"),
    "reset": maths("|0⟩"),
}
_FIXED_U = {(0.5, 0.0, 1.0): "h", (1.0, 0.0, 1.0): "x"}
"""U gates that have a name, by their angles in units of pi."""


def phrase(text: str, names: SubsetNames) -> Label:
    """A block's label, such as `erase a1`, with the names in it set as they are elsewhere."""
    return joined(map(names.label, text.split()), " ")


def gate_column(operation: Instruction, lanes: Sequence[Lane], names: SubsetNames) -> Column:
    """One gate on these lanes, which are in the order of its qubits."""
    if operation.label:
        box = Gate("unitary", tuple(sorted(lanes)), phrase(operation.label, names))
        return Column((box,), "none")
    controls: list[Gate] = []
    if isinstance(operation, ControlledGate):
        for index in range(operation.num_ctrl_qubits):
            is_on = operation.ctrl_state >> index & 1
            controls.append(Gate("dot" if is_on else "open dot", (lanes[index],)))
        operation, lanes = operation.base_gate, lanes[len(controls) :]
    if operation.name == "swap":
        return Column((*controls, *(Gate("cross", (lane,)) for lane in lanes)))
    if controls and operation.name in ("x", "z"):
        return Column((*controls, Gate("plus" if operation.name == "x" else "dot", (lanes[0],))))
    name, angles = _simplest(operation)
    label = _SYMBOLS.get(name, words(shortened(name)))
    notes = tuple(map(angle_label, angles))
    if len(notes) == 1:
        label, notes = label + maths("(") + notes[0] + maths(")"), ()
    box = Gate("unitary", tuple(sorted(lanes)), label)
    return Column((*controls, box), "control" if controls else "none", notes=notes)


def _simplest(operation: Instruction) -> tuple[str, list[float]]:
    angles = [float(angle) for angle in operation.params if isinstance(angle, int | float)]
    if operation.name != "u":
        return operation.name, angles
    theta, phi, lam = (round(angle / math.pi, 9) for angle in angles)
    if fixed := _FIXED_U.get((theta, phi % 2, lam % 2)):
        return fixed, []
    if theta == 0:
        return "p", [math.remainder(angles[1] + angles[2], math.tau)]
    return ("ry", angles[:1]) if phi == lam == 0 else ("u", angles)


def angle_label(angle: float) -> Label:
    """A simple fraction of pi, or else radians to three places."""
    turns = Fraction(angle / math.pi).limit_denominator(64)
    if abs(turns - angle / math.pi) > 1e-9:
        return maths(f"{angle:.3f}".replace("-", "−"))
    top = {0: "0", 1: "π", -1: "−π"}.get(turns.numerator, f"{turns.numerator}π".replace("-", "−"))
    return maths(top if turns.denominator == 1 else f"{top}/{turns.denominator}")
