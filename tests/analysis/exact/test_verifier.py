"""The verifier on protocols small enough to work out by hand."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from locc_analysis import verify
from locc_analysis.exact import totals
from locc_circuits import (
    REST,
    Fourier,
    InputError,
    Kraus,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    protocol,
    save_protocol,
)
from locc_circuits.evolution import arrivals, branches, leaves

STATES = StateSet("demo", ["00", "1+", "1-"], [[[1, 0], [0, 1], [0, 1]], [[1, 0], [1, 1], [1, -1]]])


def ending(build, holder=None, names=("1+", "1-")):
    A, B = build.data
    build.measure("M1", {"M11": P[A(0)], "M12": REST})
    with build.on("M11"):
        build.answer("00")
    table = {(outcome,): name for outcome, name in enumerate(names)}
    build.identify({holder or B: Fourier(0, 2)}, table, subset="pair")
    return build.finish()


def test_a_perfect_protocol():
    result = verify(ending(ProtocolBuilder(STATES)))
    assert (result.perfect, result.witness, result.success_probability) == (True, None, 1)
    assert dict(result.confusion) == pytest.approx({(x, x): 1 for x in STATES.labels})
    assert result.cost_distribution == {(0, 0): 1}


def test_a_name_or_a_path_stands_for_its_protocol(tmp_path):
    path = tmp_path / "demo.json"
    save_protocol(ending(ProtocolBuilder(STATES)), path)
    assert verify("thm2").mean_ebits == 2
    assert verify(path).states == verify(str(path)).states == STATES
    with pytest.raises(InputError, match="a protocol is needed"):
        verify(STATES)


def test_a_confusion_of_a_million_pairs_is_added_up_across_batches():
    levels = np.eye(33)
    labels = [f"s{cell}" for cell in range(33**2)]
    factors = [np.repeat(levels, 33, axis=0), np.tile(levels, (33, 1))]
    build = ProtocolBuilder(StateSet("levels", labels, factors))
    bases = dict.fromkeys(build.data, Fourier(0, 33))
    build.measure("coin", {"heads": Kraus(build.data[0], 0.6 * levels), "tails": REST})
    names = dict(zip(np.ndindex(33, 33), labels, strict=True))
    with build.on("heads"):
        build.identify(bases, names)
    build.identify(bases, names)
    confusion = verify(build.finish()).confusion
    assert len(confusion) == 33**4
    assert [confusion[label, "s7"] for label in labels] == pytest.approx([33**-2] * 33**2)


def test_a_measurement_that_makes_two_states_equal():
    build = ProtocolBuilder(STATES)
    build.measure("M0", {"low": P[build.data[1](0)], "high": REST})
    result = verify(ending(build))
    witness = result.witness
    assert result.success_probability == pytest.approx(2 / 3)
    assert (witness.step, witness.states) == ("M0", ("1+", "1-"))
    assert (witness.overlap, witness.probability) == pytest.approx((1, 2 / 3))
    assert "first lost at Bob's M0, outcome low" in str(witness)


@pytest.mark.parametrize(("names", "named"), [(("1+", "00"), "00"), (("1+",), "invalid")])
def test_a_leaf_that_names_a_wrong_state_or_none(names, named):
    result = verify(ending(ProtocolBuilder(STATES), names=names))
    witness = result.witness
    assert (witness.kind, witness.step, witness.prepared) == ("leaf", "pair", "1-")
    assert (witness.named, witness.probability) == (named, pytest.approx(1))
    assert result.confusion["1-", named] == pytest.approx(1)


def test_a_set_that_is_not_orthogonal():
    build = ProtocolBuilder(StateSet("skew", ["0", "+"], [[[1, 0], [1, 1]]]))
    build.identify({build.data[0]: Levels()}, {(0,): "0", (1,): "+"})
    witness = verify(build.finish()).witness
    assert (witness.step, witness.overlap) == (None, pytest.approx(math.sqrt(1 / 2)))
    assert str(witness).startswith("The set is not orthogonal")


@pytest.mark.parametrize(("error", "perfect"), [(0.5e-9, True), (2e-9, False)])
def test_the_tolerance_holds_for_each_state_and_not_for_the_mean(error, perfect):
    build = ProtocolBuilder(STATES)
    build.phase(build.data[1], [0, math.asin(math.sqrt(error)) / math.pi])
    result = verify(ending(build))
    assert result.perfect is perfect
    assert result.confusion["1+", "1-"] == pytest.approx(error)
    assert (result.witness is None) is perfect


def test_a_rare_branch_is_not_missed():
    build = ProtocolBuilder(STATES)
    build.measure("coin", {"rare": Kraus(build.data[0], 1e-4 * np.eye(2)), "usual": REST})
    with build.on("rare"):
        build.answer("00")
    witness = verify(ending(build)).witness
    assert (witness.outcomes[0].outcome, witness.probability) == ("rare", pytest.approx(1e-8))


def test_ebits_are_counted_on_the_path_taken():
    build = ProtocolBuilder(STATES)
    A, B = build.data
    build.measure("M1", {"M11": P[A(0)], "M12": REST})
    with build.on("M11"):
        build.share(3, {"a": "A", "b": "B"})
        build.answer("00")
    build.identify({build.teleport(B, to="A"): Fourier(0, 2)}, {(0,): "1+", (1,): "1-"})
    result = verify(build.finish())
    assert result.cost_distribution == pytest.approx({(1, 0): 2 / 3, (math.log2(3), 0): 1 / 3})
    assert result.mean_ebits == pytest.approx((2 + math.log2(3)) / 3)
    assert result.supplied_ebits == math.log2(3)


@pytest.mark.parametrize("fidelity", [0, 0.25, 0.7, 1])
def test_noisy_teleportation_has_the_known_fidelity(fidelity):
    build = ProtocolBuilder(STATES)
    result = verify(ending(build, build.teleport(build.data[1], to="A")), pair_fidelity=fidelity)
    assert result.by_subset["1+"].rate == pytest.approx((2 * fidelity + 1) / 3)
    assert result.perfect is (fidelity == 1)


def test_a_noisy_witness_names_the_error_of_the_pair():
    assert "share a1, b1 = " in str(verify(protocol("thm2"), pair_fidelity=0.9).witness)


@pytest.mark.parametrize("name", ["thm3", "thm5", "thm6", "staged", "teleport"])
def test_corrected_branches_merge_into_one(name):
    assert {len(arriving) for _, arriving in arrivals(protocol(name, 7))} == {1}


def test_the_confusion_is_a_mapping_and_the_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(verify(protocol("unassisted"))))
    assert sum(result.confusion.values()) == pytest.approx(19)
    for key in [("stopper", "invalid"), ("nothing", "stopper"), "stopper", None]:
        assert key not in result.confusion


def test_progress_counts_up_to_its_total():
    calls = []
    verify(protocol("thm2"), progress=lambda *call: calls.append(call))
    assert calls == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize("fidelity", [-0.1, 1.1, math.nan, "0.9", None])
def test_a_bad_fidelity_is_refused(fidelity):
    with pytest.raises(InputError, match="between 0 and 1"):
        verify(protocol("thm2"), pair_fidelity=fidelity)


def test_too_many_cells_are_refused():
    build = ProtocolBuilder(StateSet("wide", ["x"], [[[1, 0]]] * 26))
    build.answer("x")
    with pytest.raises(InputError, match=r"67,108,864 cells .* limit is 262,144"):
        verify(build.finish())


def test_too_large_a_noisy_resource_is_refused():
    build = ProtocolBuilder(STATES)
    build.share(256, {"a": "A", "b": "B"})
    with pytest.raises(InputError, match="65,536 branches once a, b are shared"):
        verify(ending(build), pair_fidelity=0.9)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (branches, "MAX_BRANCHES", "branches that do not merge"),
        (leaves, "MAX_AMPLITUDES", "leaves"),
    ],
)
def test_too_many_branches_are_refused_before_any_leaf(module, limit, message, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=message):
        verify(protocol("unassisted"), progress=lambda *_: pytest.fail("a leaf was evaluated"))


def test_too_large_a_confusion_does_not_stop_the_verdict(monkeypatch):
    monkeypatch.setattr(totals, "MAX_AMPLITUDES", 20)
    result = verify(protocol("unassisted"))
    assert not result.perfect
    with pytest.raises(InputError, match="pairs of states that are confused"):
        len(result.confusion)


def test_the_command_imports_no_qiskit():
    script = """
import sys
from locc_analysis.cli.app import main
try:
    main(["verify", "thm3", "--as-printed", "--confusion"])
except SystemExit as stop:
    print(stop.code, [name for name in sys.modules if name.startswith("qiskit")])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "1 []"
