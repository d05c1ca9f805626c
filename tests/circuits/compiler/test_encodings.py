"""Every encoding gives the protocol's statistics, and `auto` gives the short circuits."""

import numpy as np
import pytest

from aer_checks import counts_after_transpiling, counts_of, disagreements, is_plausible
from locc_analysis import run, verify
from locc_circuits import (
    InputError,
    Kraus,
    Levels,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    protocol,
)
from locc_circuits.compiler import count_gates
from random_protocols import random_protocol, random_unitary

both_forms = pytest.mark.parametrize("hardware", [False, True], ids=["standard", "hardware"])


@both_forms
@pytest.mark.parametrize("encoding", ["binary", "gray", "auto"])
@pytest.mark.parametrize("seed", [2, 8, 21])
def test_random_protocols_match_the_verifier(seed, encoding, hardware):
    chosen = random_protocol(seed)  # compiling it runs both audits
    sampled = run(chosen, shots=400, seed=seed, hardware=hardware, encoding=encoding)
    assert disagreements(sampled, verify(chosen)) == []


@both_forms
@pytest.mark.parametrize(
    ("name", "d"), [("thm1", 3), ("thm2", 3), ("thm3", 3), ("shallow", 3), ("staged", 4)]
)
def test_perfect_protocols_stay_perfect(name, d, hardware):
    assert run(protocol(name, d), shots=40, seed=1, hardware=hardware).success_rate == 1


@both_forms
@pytest.mark.parametrize(("name", "most"), [("thm2", 13), ("shallow", 14), ("thm1", 42)])
def test_auto_is_short(name, most, hardware):
    counts = {
        e: count_gates(protocol(name), hardware=hardware, encoding=e) for e in ("binary", "auto")
    }
    assert counts["auto"].two_qubit_gates <= min(most, counts["binary"].two_qubit_gates)


def test_a_users_own_preparation_follows_the_metadata():
    compiled = compile_protocol(protocol("thm2"), encoding="gray")
    circuit = compiled.circuit().copy_empty_like()
    assert circuit.metadata["encoding"] == {party: [0, 1, 3] for party in "ABC"}
    for register, factor in zip(
        circuit.qregs, ([0, 1, 0, -1], [1, 0, 0, 0], [1, 1, 0, 0]), strict=False
    ):
        circuit.initialize(factor, register, normalize=True)
    circuit.compose(compiled.circuit(), inplace=True)
    assert compiled.decode(counts_after_transpiling(circuit, 20)) == {"A1_k0_i0_j1": 20}


def test_the_hardware_form_takes_one_qubit_a_threshold_at_d_5():
    compiled = compile_protocol(protocol("staged", 5), hardware=True, encoding="auto")
    assert compiled.encoding == dict.fromkeys("ABC", (0, 1, 3, 7, 15))
    for label in ("A2_k0_i3_j2", "B1_k1_i1_j0"):
        assert compiled.decode(counts_of(compiled.circuit(label), 4)) == {label: 4}


@both_forms
@pytest.mark.parametrize("encoding", ["binary", "gray"])
def test_measurements_that_leave_fewer_levels_keep_their_statistics(encoding, hardware):
    rng = np.random.default_rng(3)
    build = ProtocolBuilder(StateSet("s", list("xyz"), [random_unitary(rng, 3), np.eye(3)]))
    A, _ = build.data
    before, after = random_unitary(rng, 3), random_unitary(rng, 3)
    amplitudes = {"0": [1, 0.6, 0], "1": [0, 0.8, 1]}
    build.measure(
        "M", {m: Kraus(A, after @ np.diag(each) @ before) for m, each in amplitudes.items()}
    )
    for outcome, turn in (("0", after.conj().T), ("1", random_unitary(rng, 3))):
        with build.on(outcome):
            build.unitary(A, turn)
            build.identify({A: Levels()}, {(0,): "x", (1,): "y", (2,): "z"})
    chosen = build.finish()
    compiled = compile_protocol(chosen, hardware=hardware, encoding=encoding)
    named, exact = compiled.decode(counts_of(compiled.circuit("x"), 600)), verify(chosen).confusion
    assert all(is_plausible(named.get(x, 0), 600, exact.get(("x", x), 0)) for x in "xyz")


def test_an_unknown_encoding_is_refused():
    with pytest.raises(InputError, match="did you mean 'gray'"):
        compile_protocol(protocol("thm2"), encoding="grey")
