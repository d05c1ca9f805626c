"""Mixed sets, the reward table, and grouping subsystems into parties."""

import pickle

import numpy as np
import pytest

from locc_circuits import InputError, StateSet, load_set, set_from_arrays
from locc_circuits.states import RewardTable, find_offending_pair, group_parties, set_from_mixtures

WERNER = load_set("werner", d=3)


def test_the_werner_pair_is_the_two_eigenspaces_of_the_swap():
    swap = np.eye(9).reshape(3, 3, 9).transpose(1, 0, 2).reshape(9, 9)
    np.testing.assert_allclose(WERNER.density("symmetric"), (np.eye(9) + swap) / 12, atol=1e-15)
    np.testing.assert_allclose(WERNER.density("antisymmetric"), (np.eye(9) - swap) / 6, atol=1e-15)
    assert find_offending_pair(WERNER) is None


def test_the_double_trine_has_overlaps_of_a_quarter():
    vectors = load_set("double_trine").amplitudes
    np.testing.assert_allclose(vectors @ vectors.T, (1 + 3 * np.eye(3)) / 4)


def test_a_mixed_state_has_one_label_and_weighted_rows():
    states = WERNER.with_priors([0.4, 0.6])
    assert (len(states), states.rows_of("antisymmetric")) == (2, range(6, 9))
    assert states.rows.labels[6] == "antisymmetric[0]"
    assert states.rows.priors == pytest.approx([0.4 / 6] * 6 + [0.2] * 3)
    assert states != WERNER == load_set("werner", d=3) != WERNER.rows
    assert pickle.loads(pickle.dumps(states)) == states


@pytest.mark.parametrize(
    "use",
    [
        lambda states: states.amplitudes,
        lambda states: states.factors,
        lambda states: states.tensor_factors,
        lambda states: states.entangled,
        lambda states: states.vector("symmetric"),
        lambda states: states.factors_of("symmetric"),
        lambda states: states.with_tensor_factors([np.eye(9)[:2]]),
        lambda states: states.require_pure("this"),
    ],
)
def test_code_for_pure_states_fails_on_a_mixed_set(use):
    with pytest.raises(InputError, match=r"needs pure states, but 'symmetric' .* is mixed"):
        use(WERNER)


def test_a_mixture_of_one_ray_is_pure():
    states = set_from_mixtures("s", ["a"], [[(1, [1, 0, 0, 1]), (2, [1j, 0, 0, 1j])]], (2, 2))
    assert states == StateSet.from_amplitudes("s", ["a"], [[1, 0, 0, 1]], (2, 2))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ([], "must be positive"),
        ([(1, [1, 0, 0, 0]), (-1, [0, 1, 0, 0])], "must be positive"),
        ([(np.nan, [1, 0, 0, 0])], "must be positive"),
        ([(1, [1, 0, 0, 0]), (1, [0, 1])], "rows of one length"),
    ],
)
def test_a_faulty_mixture_is_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        set_from_mixtures("s", ["a"], [terms], (2, 2))


def test_only_rows_of_different_states_count_as_overlapping():
    leaning = [(1, [1, 0, 0, 0]), (1, [1, 1, 0, 0])]
    apart, close = (
        set_from_mixtures("s", "ab", [leaning, [(1, other)]], (2, 2)) for other in np.eye(4)[[2, 1]]
    )
    assert find_offending_pair(apart) is None
    assert find_offending_pair(close).states == ("a", "b")


@pytest.mark.parametrize(
    ("task", "answers", "rewards"),
    [
        ("identify", "abc", [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("exclude", "abc", [[0, 1, 1], [0, 1, 1], [1, 0, 1], [1, 1, 0]]),
        ("subset", "xy", [[1, 0], [1, 0], [0, 1], [1, 0]]),
        ("unambiguous", [*"abc", "inconclusive"], np.eye(4)[[0, 0, 1, 2]].tolist()),
    ],
)
def test_the_reward_table(task, answers, rewards):
    states = [np.diag([0.5, 0.5, 0, 0]), *np.eye(4)[2:]]
    table = RewardTable(set_from_arrays(states, labels="abc", subsets="xyx"), task)
    assert (table.answers, table.rewards.tolist()) == (tuple(answers), rewards)
    assert table.forbidden.sum(axis=0).tolist()[:2] == ([2, 3] if task == "unambiguous" else [0, 0])
    assert not table.forbidden[:, 3:].any()
    assert table.grade("a", answers[0]) == ("wrong" if task == "exclude" else "right")
    assert table.grade("a", "invalid") == "invalid"


def test_a_state_may_be_called_inconclusive_except_in_the_unambiguous_task():
    states = set_from_arrays(list(np.eye(4)[:2]), labels=["inconclusive", "b"])
    assert RewardTable(states).grade("inconclusive", "inconclusive") == "right"
    with pytest.raises(InputError, match="rename that state"):
        RewardTable(states, "unambiguous")


def test_parties_need_not_hold_neighbours():
    pairs = [np.kron(bell, [3, 0, 0, 1]) for bell in load_set("bell").amplitudes]
    states = set_from_arrays(pairs, (2, 2, 2, 2), parties="AC,BD")
    assert states.dims == (4, 4)
    np.testing.assert_allclose(states.vector("psi2") * 20**0.5, np.diag([3, 1, -3, -1]).ravel())
    apart = set_from_arrays(pairs, (2, 2, 2, 2), parties=["ab", "c d"])
    assert apart.is_product


def test_grouping_keeps_products_priors_and_mixtures():
    upb = load_set("upb").with_priors(np.arange(19) / 171)
    cut = group_parties(upb, "B,CA")
    assert (cut.is_product, cut.subsets, cut.priors[18]) == (True, upb.subsets, upb.priors[18])
    moved = upb.amplitudes.reshape(19, 3, 3, 3).transpose(0, 2, 3, 1)
    np.testing.assert_allclose(cut.amplitudes, moved.reshape(19, 27))
    mixed = set_from_arrays([np.diag([0, 0.25, 0, 0, 0, 0.75])], (2, 3), parties="B,A")
    np.testing.assert_allclose(mixed.density("psi1"), np.diag([0, 0, 0.25, 0, 0, 0.75]))


@pytest.mark.parametrize(
    ("parties", "cause"),
    [
        ("A,B", "no party holds C"),
        ("AB,BC", "B is listed twice"),
        ("A,BCD", "no subsystem 'D'"),
        ("ABC", "at least two parties"),
        ("A,,BC", "holds nothing"),
        ([[0], [1, 2]], "must be text"),
        ("A,BC", "144 levels for one party"),
    ],
)
def test_faulty_parties_are_refused(parties, cause):
    with pytest.raises(InputError, match=cause):
        set_from_arrays([(np.ones(12),) * 3], parties=parties)
