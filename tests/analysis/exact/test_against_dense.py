"""The verifier and the dense evaluator share only the `Protocol`, so each checks the other."""

import math
from itertools import count

import numpy as np
import pytest

from dense_evaluator import evaluate
from locc_analysis import verify
from locc_circuits import protocol
from locc_circuits.model import Share, walk
from random_protocols import general_protocol, random_protocol, task_protocol

SEEDS = range(40)


def assert_agree(chosen, fidelity=1.0):
    exact, dense = verify(chosen, pair_fidelity=fidelity), evaluate(chosen, fidelity)
    labels = chosen.states.labels
    table = [[exact.confusion.get((x, y), 0) for y in dense.answers] for x in labels]
    right, priors = (dense.confusion * dense.is_right).sum(axis=1), chosen.states.priors
    np.testing.assert_allclose(table, dense.confusion, atol=1e-10)
    assert exact.success_probability == pytest.approx(right @ priors, abs=1e-10)
    by_answer = dict(zip(dense.answers, priors @ dense.confusion, strict=True))
    unsure = by_answer.get("inconclusive", 0)
    assert exact.inconclusive_probability == pytest.approx(unsure, abs=1e-10)
    assert exact.invalid_probability == pytest.approx(by_answer["invalid"], abs=1e-10)
    assert exact.error_probability == pytest.approx(1 - right @ priors - unsure, abs=1e-10)
    assert exact.worst_failure == pytest.approx(1 - right.min(), abs=1e-10)
    assert exact.perfect == (right.min() > 1 - 1e-9) == (exact.witness is None)

    costs = {(round(c.ebits, 9), c.ghz): share for c, share in exact.cost_distribution.items()}
    assert_same_table(costs, dense.costs)
    assert_same_table(exact.subset_confusion, dense.leaves)
    assert exact.mean_ebits == pytest.approx(sum(e * p for (e, _), p in dense.costs.items()))
    assert exact.mean_ghz == pytest.approx(sum(g * p for (_, g), p in dense.costs.items()))
    assert exact.supplied_ebits >= max(ebits for ebits, _ in dense.costs) - 1e-8
    for subset, (rate, _) in exact.by_subset.items():
        members = np.array(chosen.states.subsets) == subset
        assert rate == pytest.approx(np.average(right[members], weights=priors[members]), abs=1e-10)
    return exact, dense


def assert_same_table(one, other):
    for key in {*one, *other}:
        assert one.get(key, 0) == pytest.approx(other.get(key, 0), abs=1e-10), key


def overlaps(gram):
    return np.abs(gram - np.diag(gram.diagonal())).max()


def assert_true_witness(exact, dense):
    witness, states = exact.witness, exact.states
    if witness.kind == "leaf":
        assert max(map(overlaps, dense.grams.values())) < 1e-4
        assert 0 < witness.probability <= exact.confusion[witness.prepared, witness.named] + 1e-12
        assert witness.prepared != witness.named
        return
    path = tuple((turn.step, turn.outcome) for turn in witness.outcomes)
    gram, (i, j) = dense.grams[path], map(states.index, witness.states)
    own = gram.diagonal().real
    assert witness.overlap == pytest.approx(abs(gram[i, j]) / math.sqrt(own[i] * own[j]))
    assert all(overlaps(dense.grams[path[:n]]) < 1e-4 for n in range(len(path)))
    # Merged outcomes are counted together, which scales all three probabilities alike.
    scale = witness.probability / (own @ states.priors)
    assert witness.state_probabilities == pytest.approx((scale * own[i], scale * own[j]))
    assert scale > 1 if any(turn.merged for turn in witness.outcomes) else scale == pytest.approx(1)


def noisy_paths(chosen):
    shares = (step for step in walk(chosen.steps) if isinstance(step, Share))
    return math.prod(step.rank ** len(step.registers) for step in shares)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_protocols_and_their_witnesses(seed):
    exact, dense = assert_agree(random_protocol(seed))
    if not exact.perfect:
        assert_true_witness(exact, dense)


@pytest.mark.parametrize("seed", range(18))
def test_entangled_states_priors_and_schmidt_weights(seed):
    chosen = general_protocol(seed)
    assert_true_witness(*assert_agree(chosen))
    if 1 < noisy_paths(chosen) <= 27:
        assert_agree(chosen, 0.7)


@pytest.mark.parametrize("seed", range(24))
def test_mixed_states_and_tasks(seed):
    chosen = task_protocol(seed)
    exact, dense = assert_agree(chosen)
    if exact.witness and exact.witness.kind == "leaf":
        witness = exact.witness
        cell = chosen.states.index(witness.prepared), dense.answers.index(witness.named)
        assert not dense.is_right[cell]
        assert 0 < witness.probability <= dense.confusion[cell] + 1e-12
    if 1 < noisy_paths(chosen) <= 9:
        assert_agree(chosen, 0.7)


def test_the_seeds_give_every_kind_of_verdict():
    unseen = {None, ("leaf", False), ("orthogonality", False), ("orthogonality", True)}
    for seed in SEEDS:
        witness = verify(random_protocol(seed)).witness
        unseen.discard(witness and (witness.kind, witness.step is None))
        if not unseen:
            break
    assert not unseen


def test_random_protocols_with_noisy_resources():
    noisy = (each for each in map(random_protocol, count()) if 1 < noisy_paths(each) <= 27)
    for fidelity in (0, 0.1, 0.25, 0.5, 0.9, 1 - 1e-6):
        assert_agree(next(noisy), fidelity)


@pytest.mark.parametrize("name", ["thm1", "thm2", "teleport", "unassisted", "faces", "weak"])
def test_built_in_protocols(name):
    assert_agree(protocol(name))


def test_a_built_in_protocol_with_noisy_pairs():
    assert_agree(protocol("thm2"), 0.8)


def test_theorem_3s_printed_branches_and_their_witness():
    exact, dense = assert_agree(protocol("thm3", as_printed=True))
    assert_true_witness(exact, dense)
    grams, states = dense.grams, exact.states
    written, *unwritten = (
        grams[("M1", alice), ("M2", charlie)]
        for alice, charlie in [("M11", "M21"), ("M11", "M22"), ("M12", "M22")]
    )
    assert written == pytest.approx(grams[()] / 3)
    assert sum(unwritten).diagonal() == pytest.approx([1 / 3] * 19)
    for tile in ("B1", "B2"):
        i, j = (states.index(f"{tile}_k0_i{index}_j1") for index in (0, 1))
        assert all(
            abs(gram[i, j]) == pytest.approx(gram[i, i].real, abs=1e-12) != 0 for gram in unwritten
        )


def test_theorem_3s_six_repaired_branches_each_keep_every_state():
    grams = assert_agree(protocol("thm3"))[1].grams
    after_both = [gram for path, gram in grams.items() if len(path) == 2]
    assert len(after_both) == 6
    assert all(gram == pytest.approx(grams[()] / 6) for gram in after_both)
