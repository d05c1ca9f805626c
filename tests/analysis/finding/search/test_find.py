import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dense_evaluator import evaluate
from locc_analysis import find, run, verify
from locc_circuits import InputError, StateSet, load_set, parse_set, upb
from locc_circuits.model import Share, walk
from product_sets import (
    disguised,
    generalised_shifts,
    generic,
    nearly_degenerate,
    padded,
    pinwheels,
    random_tiles,
    ring,
    staircase,
)

TILES_WITHOUT_STOPPER = "|0>|0-1>, |0-1>|2>, |2>|1-2>, |1-2>|0>"
PAGE = Path(__file__).parents[4] / "docs" / "find.md"
RESULTS = re.findall(
    r"^\| `(.*)` \| ([\d.]+) \| (.*) \| (.*) \| (yes|no) \|", PAGE.read_text(), re.M
)


def shares(found):
    return [step for step in walk(found.protocol.steps) if isinstance(step, Share)]


def test_the_page_has_its_table_of_results():
    assert {"domino", "upb -d 5", "tiles --partial"} <= {row[0] for row in RESULTS}


@pytest.mark.parametrize("row", RESULTS, ids=lambda row: row[0])
def test_a_published_set_costs_what_the_page_says_in_any_disguise(find_by_work, row):
    (name, *options), *costs, meets = row[0].split(), *row[1:]
    states = load_set(name, d=int(options[1]) if "-d" in options else None)
    for each in (states, disguised(states, 1)) if states.is_product else (states,):
        objective = "worst" if "worst" in options else "mean"
        found = find_by_work(each, objective=objective, partial="--partial" in options)
        figures = found.mean_ebits, found.supplied_ebits, found.teleportation_ebits
        assert figures == pytest.approx(list(map(float, costs)), abs=1e-6)
        assert (found.meets_lower_bound, found.needs_no_entanglement) == (meets == "yes", False)


def test_an_endless_budget_ends_at_the_lower_bound():
    assert find(ring(2, 8), budget=math.inf).meets_lower_bound


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(seconds, best):
        if best < 3:
            raise KeyboardInterrupt

    found = find(load_set("halder"), budget=math.inf, progress=interrupt)
    assert (found.interrupted, found.meets_lower_bound) == (True, False)
    assert verify(found.protocol).perfect
    assert found.mean_ebits < 3


def test_an_error_within_the_tolerance_proves_nothing(find_by_work, locc, tmp_path):
    tilted = "|1>|1>, |0>(200000|0>+|1>), |0>(|0>-200000|1>), |2>|1±2>, |1±2>|0>, |0±1>|2>"
    (tmp_path / "set.txt").write_text(tilted, encoding="utf-8")
    found = find_by_work(parse_set(tilted))
    assert (found.mean_ebits, found.needs_no_entanglement, found.meets_lower_bound) == (
        0,
        False,
        False,
    )
    assert 1e-13 < found.worst_error < 1e-9
    assert "undecided" in locc("find", tmp_path / "set.txt", "--budget", "inf").out


def test_a_tiny_cost_does_not_meet_a_bound_of_zero(find_by_work):
    states = parse_set("|1>|1>, |0>|0±1>, |2>|1±2>, |1±2>|0>, |0±1>|2>, |3>|3>")
    found = find_by_work(states.with_priors([1e-10] * 9 + [1 - 9e-10]), partial=True)
    assert found.lower_bound < found.mean_ebits < 1e-8
    assert not found.meets_lower_bound


def test_mixed_states_are_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"needs pure states.*optimize"):
        find(load_set("werner"))


@pytest.mark.parametrize("states", [parse_set(TILES_WITHOUT_STOPPER), staircase(12)], ids=repr)
def test_a_locally_distinguishable_set_is_free_and_so_optimal(states):
    found = find(disguised(states, 0))
    assert (found.supplied_ebits, found.needs_no_entanglement, shares(found)) == (0, True, [])


def test_unused_levels_cost_nothing():
    assert find(padded(load_set("tiles"), 2)).mean_ebits == pytest.approx(1)


@pytest.mark.parametrize("name", ["pyramid", "shifts", "halder"])
def test_a_found_protocol_makes_no_error_on_aer(find_by_work, name):
    found = find_by_work(disguised(load_set(name), 3))
    result = run(found.protocol, shots=150, seed=1)
    assert result.successes == 150
    assert result.mean_ebits_interval[0] - 1e-9 <= found.mean_ebits
    assert found.mean_ebits <= result.mean_ebits_interval[1] + 1e-9


@settings(max_examples=12)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(3, 3), (3, 4), (2, 2, 3), (2, 2, 2, 2)]),
    st.sampled_from(["tiles", "basis", "generic"]),
)
def test_any_set_gets_a_perfect_protocol_no_dearer_than_teleporting(seed, dims, kind):
    states = (
        generic(seed, dims, 6) if kind == "generic" else random_tiles(seed, dims, kind == "tiles")
    )
    found = find(states, budget=2)
    assert verify(found.protocol).perfect
    assert found.mean_ebits <= found.teleportation_ebits + 1e-9


def test_the_dense_evaluator_accepts_a_found_protocol():
    dense = evaluate(find(disguised(load_set("tiles"), 4)).protocol)
    assert dense.confusion.diagonal() == pytest.approx([1] * 5)


def test_the_worst_case_objective_trades_the_mean_away(find_by_work):
    found = find_by_work(upb(5), objective="worst", max_work=8)
    assert found.supplied_ebits <= 2 * math.log2(3) + 1e-9
    assert found.mean_ebits > 2.334239


def test_epr_only_shares_no_larger_pair(find_by_work):
    found = find_by_work(load_set("halder"), epr_only=True)
    assert {share.rank for share in shares(found)} == {2}


@pytest.mark.parametrize(("epr_only", "ranks"), [(False, {3}), (True, {2})])
def test_epr_only_gives_up_a_cheaper_qutrit_pair(find_by_work, epr_only, ranks):
    found = find_by_work(pinwheels(6), objective="worst", epr_only=epr_only)
    assert {share.rank for share in shares(found)} == ranks


@pytest.mark.parametrize("links", [["AB", "BC"], ["AC", "BC"]])
def test_pairs_are_shared_only_along_the_given_links(find_by_work, links):
    found = find_by_work(upb(3), between=links)
    used = {"".join(sorted(r.owner for r in share.registers)) for share in shares(found)}
    assert (used, found.mean_ebits) == (set(links), pytest.approx(2))


def test_without_time_the_answer_is_teleportation():
    found = find(generalised_shifts(3), budget=1e-9)
    assert found.timed_out
    assert found.mean_ebits == pytest.approx(found.teleportation_ebits)


def test_progress_reports_ever_better_costs():
    reports = []
    find(upb(3), progress=lambda _, best: reports.append(best))
    assert reports == sorted(reports, reverse=True)
    assert (reports[0], reports[-1]) == pytest.approx((2 * math.log2(3), 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "meen"}, "mean"),
        ({"budget": 0}, "positive number of seconds"),
        ({"budget": math.nan}, "positive number of seconds"),
        ({"between": ["AD"]}, "D"),
        ({"between": ["AB"]}, "nothing joins A to C"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        find(upb(3), **options)


def test_a_set_that_is_not_orthogonal_is_refused_with_the_pair():
    states = StateSet("slanted", ["x", "y"], [np.array([[1, 0], [1, 1]])] * 2)
    with pytest.raises(InputError, match=r"x.*y.*0\.5"):
        find(states)


def test_a_tiny_overlap_between_two_spans_does_not_stop_the_search():
    states = parse_set(
        "|0>|0>|0>, |0>|1>|1>, |0>(|1>+0.0002|2>)|0>, |0>(|0>+0.0002|2>)|1>, |1>|0>(|0>+0.00004|1>)"
    )
    assert find(states).supplied_ebits == 0


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([(3, 3), (2, 3, 2), (3, 4)]), st.integers(4, 9))
def test_nearly_parallel_and_nearly_orthogonal_factors_still_get_a_protocol(seed, dims, count):
    assert verify(find(nearly_degenerate(seed, dims, count), budget=1).protocol).perfect
