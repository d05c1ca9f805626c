import numpy as np
import pytest
from scipy.stats import unitary_group

from locc_analysis import find, verify
from locc_circuits import (
    Levels,
    Protocol,
    ProtocolBuilder,
    StateSet,
    describe,
    draw,
    load_set,
    protocol,
    save_protocol,
)
from locc_circuits.notation import by_rounds


@pytest.mark.parametrize("name", ["domino", "bell"])
def test_the_last_best_guess_is_the_verifiers_success(examples, name):
    states = load_set(name)
    priors = np.arange(1, len(states) + 1)
    tree = examples.tree(states.with_priors(priors / priors.sum()), "ABAB", weights=(0.8, 0.2))
    rounds = by_rounds(tree).rounds
    assert [(each.parties, len(each.outcome_counts)) for each in rounds] == [
        (["A"], 1),
        (["B"], 2),
        (["A"], 3),
        (["B"], 6),
    ]
    guesses = [each.best_guess for each in rounds]
    assert guesses == sorted(guesses)
    assert guesses[-1] == pytest.approx(verify(tree).success_probability, abs=1e-12)
    assert rounds[2].reached == pytest.approx(1 - rounds[1].ends)
    assert 0 < rounds[2].reached < 1
    assert sum(each.ends for each in rounds) == pytest.approx(1)


def test_rotations_with_projective_readouts_are_summarised_only_when_many():
    def one_way(d):
        """Alice reads her level, which tells Bob his basis."""
        bases = [unitary_group.rvs(2, random_state=level) for level in range(d)]
        labels = [f"s{index}" for index in range(2 * d)]
        states = StateSet("one way", labels, [np.eye(d).repeat(2, axis=0), np.vstack(bases)])
        build = ProtocolBuilder(states)
        A, B = build.data
        build.read_out("M1", A)
        for level, basis in enumerate(bases):
            with build.on(level):
                build.unitary(B, basis.conj())
                build.identify({B: Levels()}, {(m,): labels[2 * level + m] for m in (0, 1)})
        return build.finish()

    assert by_rounds(one_way(8)) is None
    assert [each.best_guess for each in by_rounds(one_way(40)).rounds] == pytest.approx([0.5, 1])


def test_protocols_that_can_be_read_are_never_summarised(examples):
    readable = [protocol("weak", 9), protocol("faces", 9), find(load_set("tiles")).protocol]
    readable.append(examples.tree(load_set("domino"), "AB"))
    assert [by_rounds(each) for each in readable] == [None] * 4


def test_outcomes_that_merge_are_no_tree(examples):
    tree = examples.tree(load_set("domino"), "ABAB")
    build = ProtocolBuilder(tree.states)
    build.read_out("R", build.ancilla("x", 2, "A"))
    build.answer(None)
    assert (
        by_rounds(Protocol("merged", tree.states, build.finish().steps[:-1] + tree.steps)) is None
    )


def test_the_summary_is_the_default_and_the_full_form_remains(examples, locc, tmp_path):
    tree = examples.tree(load_set("domino"), "ABABA", weights=(0.8, 0.2))
    save_protocol(tree, tmp_path / "tree.json")
    success = verify(tree).success_probability
    for command in (["show"], ["draw"], ["draw", "--view", "tree"]):
        brief, full = (locc(*command, tmp_path / "tree.json", *x).out for x in ([], ["--full"]))
        assert brief.count("\n") < 35 < full.count("\n")
        assert ("--full" in brief, "--full" in full) == (True, False)
        assert "entropy" in brief
    assert f"{success:.6f}" in describe(tree)
    assert f"best guess: {success:.4f}" in draw(tree, view="tree").text()
