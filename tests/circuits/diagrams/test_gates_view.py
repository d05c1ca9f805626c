"""The gates view must hold all that a reader needs to build the circuit again."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector, random_statevector

from locc_circuits import InputError, compile_protocol, draw, protocol
from locc_circuits.diagrams import FLOAT_HEIGHTS, gates_panel
from locc_circuits.notation import plain

STANDARD = get_standard_gate_name_mapping()


def project(state, qubit, outcome):
    return state.evolve(Operator(np.diag(np.eye(2)[outcome])), [qubit])


def reset(state, qubit):
    """Only a qubit that has been measured is reset, so it is at one level."""
    return (
        state.evolve(STANDARD["x"], [qubit]) if state.probabilities([qubit])[1] > 1e-12 else state
    )


def run_circuit(circuit, state, random):
    """One shot of the Qiskit circuit: its last state, and each qubit's outcomes in order."""
    bits, outcomes = dict.fromkeys(circuit.clbits, 0), {}

    def run(block, state):
        for instruction in block.data:
            operation = instruction.operation
            qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
            if operation.name == "if_else":
                operand, value = operation.condition
                tested = list(operand) if hasattr(operand, "size") else [operand]
                if sum(bits[bit] << digit for digit, bit in enumerate(tested)) == value:
                    state = run(operation.blocks[0], state)
            elif operation.name == "measure":
                weights = state.probabilities(qubits)
                outcome = int(random.random() * weights.sum() >= weights[0])
                bits[instruction.clbits[0]] = outcome
                outcomes.setdefault(qubits[0], []).append(outcome)
                state = project(state, qubits[0], outcome)
            elif operation.name == "reset":
                state = reset(state, qubits[0])
            elif operation.name != "barrier":
                state = state.evolve(operation, qubits)
        return state

    return run(circuit, state), outcomes


def read_box(mark):
    name = plain(mark.label).lower().replace("_", "").replace("†", "dg")
    if not mark.angle:
        return STANDARD[name]
    top, _, bottom = plain(mark.angle).replace("−", "-").partition("/")
    if top.endswith("π"):
        top = float({"": 1, "-": -1}.get(top[:-1], top[:-1])) * math.pi
    return type(STANDARD[name])(float(top) / int(bottom or 1))


def run_figure(panel, state, outcomes):
    """The same shot from the marks alone, read from left to right."""
    bits, outcomes = Counter(), {qubit: list(results) for qubit, results in outcomes.items()}
    for column in panel.columns:
        groups = []
        for mark in sorted(column.gates, key=lambda mark: mark.lanes):
            groups += [[]] if mark.is_untied else []
            groups[-1].append(mark)
        for marks in groups:
            dots = {m.lanes[0]: m.kind == "dot" for m in marks if m.kind.endswith("dot")}
            if any(bits[lane] != is_set for lane, is_set in dots.items() if lane.is_classical):
                continue
            controls = [lane for lane in dots if not lane.is_classical]
            target, *others = (mark for mark in marks if mark.lanes[0] not in dots)
            qubit = target.lanes[0].slot
            if target.kind == "meter":
                state = project(state, qubit, outcome := outcomes[qubit].pop(0))
                for record in others:
                    bits[record.lanes[0]] = outcome
            elif plain(target.label) == "|0⟩":
                state = reset(state, qubit)
            else:
                gate = {"plus": STANDARD["x"], "cross": STANDARD["swap"]}.get(
                    target.kind
                ) or read_box(target)
                if controls:
                    levels = sum(dots[lane] << digit for digit, lane in enumerate(controls))
                    gate = gate.control(len(controls), ctrl_state=levels, annotated=False)
                lanes = [*controls, *(mark.lanes[0] for mark in (target, *others))]
                state = state.evolve(gate, [lane.slot for lane in lanes])
    assert not any(outcomes.values())
    return state


@pytest.mark.parametrize(
    ("name", "encoding", "shots"),
    [("thm2", "auto", 6), ("shallow", "auto", 3), ("weak", "binary", 2)],
)
def test_the_circuit_can_be_rebuilt_from_the_figure(name, encoding, shots):
    compiled = compile_protocol(protocol(name), hardware=True, encoding=encoding)
    circuit, panel, random = compiled.circuit(), gates_panel(compiled), np.random.default_rng(1)
    data = sum(len(register) for register in circuit.qregs if register.name in "ABC")
    for seed in range(shots):
        start = random_statevector(2**data, seed).expand(
            Statevector.from_int(0, 2 ** (circuit.num_qubits - data))
        )
        expected, outcomes = run_circuit(circuit, start, random)
        rebuilt = run_figure(panel, start, outcomes)
        # Angles that are no fraction of pi are printed to three places.
        assert abs(expected.inner(rebuilt)) == pytest.approx(
            abs(expected.inner(expected)), rel=1e-2
        )
        assert abs(rebuilt.inner(rebuilt)) == pytest.approx(abs(expected.inner(expected)), rel=1e-2)


def test_theorem_2_fits_one_figure_and_has_the_papers_names(faults):
    drawing = draw(protocol("thm2"), view="gates")
    assert (drawing.pages, faults(drawing._scene)) == (1, [])
    assert drawing.size[1] <= FLOAT_HEIGHTS[2]
    text = drawing.text()
    assert all(f" {name} " in text for name in ("A(0)", "a1", "a2", "b1", "c1", "m1"))
    assert "stored as 00, 01, 11" in text
    assert "stored in binary" in draw(protocol("thm2"), view="gates", encoding="binary").text()


def test_a_large_circuit_is_refused_with_another_view_to_try():
    with pytest.raises(InputError, match="for the gates view; draw the circuit view"):
        draw(protocol("thm6", 6), view="gates", encoding="binary")
