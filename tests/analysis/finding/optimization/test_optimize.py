"""Budgets here are never reached: each search ends at its bound, or by counted work."""

from functools import partial
from math import inf, prod, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_analysis import optimize, run, verify
from locc_analysis.finding.optimization import perfect_protocol
from locc_circuits import (
    InputError,
    StateSet,
    load_protocol,
    load_set,
    parse_set,
    protocol,
    save_protocol,
    upb,
)
from locc_circuits.states import set_from_mixtures
from product_sets import pyramid_in_3x4

ONE_GENERATION = 1e-3
BELL = load_set("bell")
THREE_BELL = StateSet.from_amplitudes("three", BELL.labels[:3], BELL.amplitudes[:3], (2, 2))
TILTED_DOMINO = "|1>|1>, |0>(200000|0>+|1>), |0>(|0>-200000|1>), |2>|1±2>, |1±2>|0>, |0±1>|2>"

search = partial(optimize, budget=inf, max_work=ONE_GENERATION, with_bound=False, workers=1)


def random_set(rng, count, dims, *, product=False):
    def noise(size):
        return rng.normal(size=(count, size)) + 1j * rng.normal(size=(count, size))

    rows = noise(prod(dims))
    if product:
        rows = np.ones((count, 1))
        for dim in dims:
            rows = np.einsum("si,sj->sij", rows, noise(dim)).reshape(count, -1)
    labels = [f"s{number}" for number in range(count)]
    return StateSet.from_amplitudes("set", labels, rows, dims, priors=rng.dirichlet([3] * count))


def random_mixtures(rng, ranks, dims):
    terms = [
        [(rng.random(), rng.normal(size=(prod(dims), 2)) @ [1, 1j]) for _ in range(rank)]
        for rank in ranks
    ]
    return set_from_mixtures("mixed", list("abc")[: len(ranks)], terms, dims)


def stop_at_first_report(seen):
    def interrupt(seconds, success):
        seen.append(success)
        raise KeyboardInterrupt

    return interrupt


RNG = np.random.default_rng(0)
NOISY = {"pair_fidelity": 0.85}
PROBLEMS = [
    (random_set(RNG, 4, (3, 2)), {}),
    (random_set(RNG, 4, (2, 2, 2)), {"task": "exclude"}),
    (random_set(RNG, 4, (2, 3, 2), product=True), {}),
    (random_set(RNG, 4, (2, 2)), {"resources": "AB:0.7,0.3", **NOISY}),
    (random_set(RNG, 4, (2, 2, 2), product=True), {"resources": "ABC:2", **NOISY}),
    (random_set(RNG, 4, (2, 2, 2), product=True), {"resources": ["CA:0.9,0.1", "BC:2"]}),
    (random_set(RNG, 2, (2, 2)), {"resources": "AB:2", "task": "unambiguous", **NOISY}),
    (random_mixtures(RNG, [1, 2, 3], (2, 3)), {}),
    (random_mixtures(RNG, [2, 1], (3, 3)), {"task": "unambiguous"}),
    (random_mixtures(RNG, [8, 2], (2, 2, 2)), {}),
    (upb(3), {"task": "subset"}),
]


@pytest.mark.parametrize(("states", "options"), PROBLEMS)
def test_ctrl_c_keeps_the_best_so_far_and_its_success_is_the_verifiers(states, options):
    seen = []
    found = search(states, **options, progress=stop_at_first_report(seen))
    exact = verify(found.protocol, pair_fidelity=options.get("pair_fidelity", 1))
    assert found.interrupted
    assert exact.task == options.get("task", "identify")
    assert (
        exact.success_probability == found.success_probability == pytest.approx(seen[0], abs=1e-7)
    )
    assert seen[0] > 0.1


@pytest.mark.parametrize(
    ("states", "options", "optimum"),
    [
        (load_set("werner", d=2), {}, 1 / 2 + 1 / 3),
        (BELL, {"resources": "AB:2", "pair_fidelity": 0.8}, 0.8),
        (load_set("double_trine"), {"one_way": True}, 1 / 2 + sqrt(3) / 4),
        (THREE_BELL, {"task": "unambiguous"}, 1 / 3),
        (parse_set("|0>|0>, |0>|0+1>, |0+1>|0>, |0+1>|0+1>"), {"task": "exclude"}, 0.9785534),
        (load_set("domino"), {"one_way": True}, 0.835741),
    ],
)
def test_known_optima_are_reached_and_proved(states, options, optimum):
    found = optimize(states, **options, budget=inf, workers=1)
    assert found.success_probability == pytest.approx(optimum, abs=1e-6)
    assert found.standing == "optimal"


def test_two_pure_states_are_told_apart_without_error_as_well_as_globally():
    states = random_set(np.random.default_rng(1), 2, (2, 2)).with_priors(None)
    found = search(states, task="unambiguous")
    overlap = abs(np.vdot(*states.amplitudes))
    assert found.success_probability == pytest.approx(1 - overlap, abs=1e-6)
    assert found.inconclusive_probability == pytest.approx(overlap, abs=1e-6)
    assert verify(found.protocol).error_is_rounding


def test_a_state_that_never_occurs_is_still_never_misnamed():
    states = parse_set("|0>|0>, |0+1>|0>").with_priors([1, 0])
    found = search(states, task="unambiguous")
    assert found.success_probability == pytest.approx(1 / 2, abs=1e-6)
    assert verify(found.protocol).error_is_rounding


def test_an_error_within_the_tolerance_is_no_proof(locc, tmp_path):
    (tmp_path / "set.txt").write_text(TILTED_DOMINO, encoding="utf-8")
    out = locc("optimize", tmp_path / "set.txt", "--workers", 1).out
    assert "undecided" in out
    assert "optimal" not in out
    assert 1e-13 < float(out.split("error")[1].split()[0]) < 1e-9


def test_a_useless_resource_does_no_harm():
    alone = search("double_trine", max_depth=2)
    assisted = search("double_trine", "AB:0.99,0.01", pair_fidelity=0.3, max_depth=2)
    assert assisted.success_probability >= alone.success_probability - 1e-7


@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    dims=st.lists(st.integers(2, 4), min_size=2, max_size=3),
    product=st.booleans(),
)
def test_two_states_reach_helstroms_value(seed, dims, product):
    states = random_set(np.random.default_rng(seed), 2, tuple(dims), product=product)
    overlap, (p, q) = abs(np.vdot(*states.amplitudes)), states.priors
    found = optimize(states)
    assert found.success_probability == pytest.approx((1 + sqrt(1 - 4 * p * q * overlap**2)) / 2)
    assert (found.standing, found.mean_ebits) == ("optimal", 0)


def test_the_bell_states_meet_their_bound():
    e = 0.05
    found = optimize("bell", f"AB:{1 - e},{e}", budget=inf, workers=1)
    assert found.success_probability == pytest.approx(1 / 2 + sqrt(e * (1 - e)), abs=1e-6)
    assert (found.meets_upper_bound, found.proved_optimal) == (True, True)
    assert not found.perfect


def test_three_bell_states_reach_the_separable_optimum():
    found = search(THREE_BELL, "AB:0.8,0.2")
    assert found.success_probability == pytest.approx(2 / 3 * (1 + 0.4), abs=1e-6)
    assert (found.upper_bound, found.standing) == (1, "best found")


def test_a_limit_on_depth_holds_and_deeper_protocols_do_better():
    found = [search(load_set("tiles"), max_depth=n) for n in (1, 2, 3)]
    assert [each.depth for each in found] == [1, 2, 3]
    assert np.diff([each.success_probability for each in found]).min() > 1e-3


def test_a_povm_is_polished_until_it_is_perfect_and_samples(tmp_path):
    found = search(pyramid_in_3x4(), max_work=inf)
    save_protocol(found.protocol, tmp_path / "found.json")
    loaded = load_protocol(tmp_path / "found.json")
    assert found.standing == "perfect"
    assert verify(loaded).perfect_to_rounding
    assert run(loaded, shots=100, seed=1, hardware=True).successes == 100


def test_it_starts_from_known_protocols():
    faces = verify(protocol("faces", 4)).success_probability
    assert optimize(upb(4), budget=1e-9).success_probability >= faces - 1e-9
    assert search(upb(3), ["AB:2", "AC:2"]).standing == "perfect"


def test_it_starts_from_a_protocol_whose_pair_has_other_weights():
    start = search(BELL, "AB:2").protocol
    found = optimize(BELL, "AB:0.7,0.3", start=start, budget=1e-9)
    assert (found.success_probability, found.mean_ebits) == pytest.approx((0.958258, 0.881291))


def test_a_seed_repeats_with_any_number_of_workers():
    one, two = (search("shifts", max_work=1.5, workers=n) for n in (1, 2))
    assert one.success_probability == pytest.approx(two.success_probability, abs=1e-9)
    assert one.success_probability > 0.98
    assert not one.timed_out


@pytest.mark.parametrize(("name", "d", "success"), [("ghz", 4, 1 / 4), ("domino", None, 5 / 9)])
def test_a_budget_that_is_spent_at_once_still_reads_the_levels(name, d, success):
    found = optimize(load_set(name, d=d), budget=1e-9)
    assert found.timed_out
    assert found.success_probability == pytest.approx(success)


def test_a_protocol_that_there_is_no_time_to_verify_is_pruned():
    states = random_set(np.random.default_rng(2), 2, (2,) * 10, product=True)
    found = optimize(states, budget=1e-9)
    assert found.timed_out
    assert 0.9 < found.success_probability < found.upper_bound


def test_no_perfect_protocol_is_returned_where_there_is_none():
    assert perfect_protocol(THREE_BELL, budget=inf) is None


@pytest.mark.parametrize(
    ("states", "options", "cause"),
    [
        (3, {}, "StateSet is needed"),
        (upb(3), {"budget": float("nan")}, "positive number of seconds"),
        (upb(3), {"pair_fidelity": 0.9}, "needs a pair"),
        (upb(3), {"max_work": 0}, "max_work must be"),
        (upb(3), {"task": "guess"}, "task must be"),
        (upb(3), {"pair_fidelity": 2}, "between 0 and 1"),
        (upb(3), {"rounds": 0}, "rounds must be"),
        (upb(3), {"rounds": 2, "max_depth": 2}, "only one of the two"),
        (upb(3), {"seed": -1}, "seed must be"),
        (upb(3), {"resources": "AD:2"}, "party D"),
        (upb(3), {"resources": ["AB:64"] * 5}, "too large to optimise"),
        (upb(16), {}, "too large to optimise"),
        (upb(3), {"start": "thm2"}, "needs a further resource"),
        (upb(3), {"start": protocol("faces"), "max_depth": 2}, "deeper than allowed"),
        (upb(4), {"start": protocol("faces")}, "for states in 3 x 3 x 3"),
    ],
)
def test_bad_input(states, options, cause):
    with pytest.raises(InputError, match=cause):
        optimize(states, **options)


def test_the_command_reports_the_verifiers_figures(locc, tmp_path):
    path, noise = tmp_path / "p.json.gz", ("--pair-fidelity", 0.9)
    found = locc(
        "optimize", "bell", "--resource", "AB:2", *noise, "-o", path, "--json", "--workers", 1
    ).json
    exact = locc("verify", path, *noise, "--json").json
    for key in ("success_probability", "perfect", "mean_ebits"):
        assert found[key] == exact[key]
    assert "It is optimal" in locc("optimize", "bell", "--workers", 1).out


def test_the_command_takes_a_task_and_a_grouping_of_the_parties(locc):
    found = locc("optimize", "shifts", "--parties", "A,BC", "--task", "unambiguous", "--json").json
    assert (found["task"], found["standing"]) == ("unambiguous", "perfect")
