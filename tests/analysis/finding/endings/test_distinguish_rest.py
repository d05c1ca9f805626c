import numpy as np
import pytest
from scipy.stats import unitary_group

from locc_analysis import distinguish_rest, run, verify
from locc_circuits import (
    REST,
    P,
    ProtocolBuilder,
    ProtocolError,
    StateSet,
    load_protocol,
    load_set,
    parse_set,
    save_protocol,
    upb,
)


def after_cohens_copy(states):
    build = ProtocolBuilder(states, "Cohen")
    A, B = build.data
    return build, A, build.copy("M1", B, build.share(2, {"a": "A", "b": "B"}), [0, 0, 1])


@pytest.mark.parametrize("name", ["tiles", "domino"])
def test_cohens_protocol_is_completed_saved_and_run(name, tmp_path):
    build, A, a = after_cohens_copy(load_set(name))
    build.measure("M2", {"M21": P[A(0), a(0)], "M22": REST})
    with build.on("M21"):
        assert len(distinguish_rest(build)) == 2
    distinguish_rest(build)
    finished = build.finish()
    assert (verify(finished).perfect, verify(finished).mean_ebits) == (True, 1)
    save_protocol(finished, tmp_path / "cohen.json")
    assert load_protocol(tmp_path / "cohen.json") == finished
    assert run(finished, shots=100, seed=1).successes == 100


@pytest.mark.parametrize("task", ["identify", "subset", "unambiguous"])
def test_theorem_2_follows_from_its_first_step(task):
    build = ProtocolBuilder(upb(3), task=task)
    _, B, C = build.data
    build.copy("M1", B, build.share(2, {"a1": "A", "b1": "B"}), [0, 1, 1])
    build.copy("M2", C, build.share(2, {"a2": "A", "c1": "C"}), [0, 0, 1])
    distinguish_rest(build)
    assert verify(build.finish()).perfect


@pytest.mark.parametrize("seed", range(3))
def test_two_entangled_states_on_several_registers_need_the_search(seed):
    rows = unitary_group.rvs(6, random_state=seed)[:2]
    build = ProtocolBuilder(StateSet.from_amplitudes("two", ["x", "y"], rows, [2, 3]))
    _, B = build.data
    spare = build.ancilla("spare", 2, "Bob")
    build.unitary([B, spare], unitary_group.rvs(6, random_state=seed + 10))
    assert distinguish_rest(build) == ("x", "y")
    assert verify(build.finish()).perfect


def test_outcomes_that_merge_uncorrected_must_all_be_told_apart():
    build = ProtocolBuilder(parse_set("x: |0>|0+1>\ny: |1>|0+1>"))
    build.measure("M", {"M1": P[build.data[1](0)], "M2": REST})
    distinguish_rest(build)
    assert verify(build.finish()).perfect


def test_a_step_that_spoilt_orthogonality_is_answered_with_the_pair():
    build = ProtocolBuilder(load_set("tiles"))
    build.measure("M", {"M1": P[build.data[0](0)], "M2": REST})
    with build.on("M1"), pytest.raises(ProtocolError, match=r"\|0-1>\|2>.*stopper.*0\.577"):
        distinguish_rest(build)


def test_states_that_cannot_be_separated_are_named_and_nothing_is_added():
    tiles = load_set("tiles")
    factors = [np.vstack([np.pad(rows, ((0, 0), (0, 1))), np.eye(4)[3]]) for rows in tiles.factors]
    build = ProtocolBuilder(StateSet("six", [*tiles.labels, "apart"], factors))
    with pytest.raises(ProtocolError, match="no local ending") as refusal:
        distinguish_rest(build, budget=1)
    assert all(repr(label) in str(refusal.value) for label in tiles.labels)
    assert "apart" not in str(refusal.value)
    with pytest.raises(ProtocolError, match="its only path"):
        build.finish()


def test_a_path_that_never_occurs_gives_up():
    build = ProtocolBuilder(parse_set("x: |0>|0>\ny: |0>|1>\ndims: 2 x 2"))
    build.measure("M", {"M1": P[build.data[0](1)], "M2": REST})
    with build.on("M1"):
        assert distinguish_rest(build) == ()
    distinguish_rest(build)
    assert verify(build.finish()).perfect
    with pytest.raises(ProtocolError, match="nothing is left"):
        distinguish_rest(build)
