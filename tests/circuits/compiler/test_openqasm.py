"""Exported OpenQASM runs unchanged on an independent simulator, and loads in Qiskit."""

import json
from itertools import takewhile

import numpy as np
import pytest
from mqt.core.mlir import sample
from qiskit import qasm3

from locc_circuits import (
    REST,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    locality_violations,
    protocol,
)
from locc_circuits.compiler import load_decoder

both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["standard", "hardware"])


@both_forms
@pytest.mark.parametrize(("name", "label"), [("thm2", "B3_k0_i1_j1"), ("weak", "B1_k0_i1_j0")])
def test_mqt_runs_the_file_and_its_counts_decode(tmp_path, name, label, hardware):
    file = tmp_path / "c.qasm"
    compile_protocol(protocol(name), hardware=hardware).export(file, label)
    assert load_decoder(file).decode(sample(file, shots=10, seed=1)) == {label: 10}


def test_mqt_refuses_the_bits_as_qiskit_leaves_them(tmp_path):
    with pytest.raises(RuntimeError):
        sample(qasm3.dumps(compile_protocol(protocol("thm2"), hardware=True).circuit()), 1, 1)


def test_a_circuit_with_no_ancilla_gets_one_to_write_its_bits(tmp_path):
    build = ProtocolBuilder(StateSet("s", ["0", "1"], [np.eye(2), np.eye(2)]))
    A, B = build.data
    build.measure("M", {"high": P[A(1)], "low": REST})
    with build.on("high"):
        build.answer("1")
    build.identify({B: Levels()}, {(0,): "0"})
    compile_protocol(build.finish()).export(tmp_path / "c.qasm", "1")
    text = (tmp_path / "c.qasm").read_text()
    assert load_decoder(tmp_path / "c.qasm").decode(sample(text, 3, 1)) == {"1": 3}

    loaded, owners = qasm3.loads(text), json.loads(text.split("// locc-circuits ")[1])["owners"]
    loaded.metadata = {
        "owners": {r.name: owners[r.name.removeprefix("esc_")] for r in loaded.qregs}
    }
    assert (loaded.num_qubits, locality_violations(loaded)) == (3, [])


@pytest.mark.parametrize(("state", "expected"), [(None, 5), ("stopper", 11)])
def test_qubits_are_reset_first_but_for_data_that_the_user_prepares(tmp_path, state, expected):
    compile_protocol(protocol("thm2"), encoding="gray").export(tmp_path / "c.qasm", state)
    loaded = qasm3.loads((tmp_path / "c.qasm").read_text())
    first = list(takewhile(lambda each: each.name == "reset", loaded.data))
    assert [each.qubits[0] for each in first] == loaded.qubits[-expected:]
