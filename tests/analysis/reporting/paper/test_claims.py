"""Verdicts follow from the evidence: spoil a value, and the verdict that rests on it changes."""

from dataclasses import replace

import pytest

from locc_analysis import run, verify
from locc_analysis.reporting.paper import (
    FULL,
    QUICK,
    Case,
    Evidence,
    agrees,
    check_claims,
    gather_evidence,
    is_plausible,
)
from locc_circuits import protocol


@pytest.fixture(scope="module")
def exact():
    return gather_evidence(dict.fromkeys(QUICK, 0), 0, None)


def verdicts(evidence):
    return {finding.title: finding.verdict for finding in check_claims(evidence)}


def changed_verdicts(evidence, changes):
    changed = Evidence(replace(point, **changes.get(point.case, {})) for point in evidence.points)
    return dict(verdicts(changed).items() - verdicts(evidence).items())


def test_the_verdicts(exact):
    assert verdicts(exact) == {
        "Theorem 1": "confirmed",
        "Theorem 2": "confirmed",
        "Theorem 3": "confirmed after repair",
        "Resource comparison": "confirmed",
        "Theorem 4": "confirmed after repair",
        "Theorem 5": "confirmed",
        "Theorem 5's mean": "upper bound",
        "Theorem 5's supply": "mean only",
        "Crossover": "confirmed",
        "Theorem 6": "confirmed after repair",
        "Theorem 6 is cheapest": "confirmed",
        "staged (not in the paper)": "confirmed",
        "coded (not in the paper)": "confirmed",
        "weak (not in the paper)": "confirmed",
        "faces (not in the paper)": "confirmed",
    }


@pytest.mark.parametrize(
    ("case", "change", "lost"),
    [
        (Case("thm1", 3), {"perfect": False}, ["Theorem 1", "Resource comparison"]),
        (Case("thm2", 3), {"mean_ebits": 2.6}, ["Theorem 2", "Resource comparison"]),
        (Case("thm2", 3), {"sample_agrees": False}, ["Theorem 2", "Resource comparison"]),
        (Case("thm3", 3), {"mean_ghz": 2}, ["Theorem 3"]),
        (Case("thm3", 3, True), {"sample_agrees": False}, ["Theorem 3"]),
        (Case("thm4", 7), {"mean_ebits": 9}, ["Theorem 4", "Crossover", "Theorem 6 is cheapest"]),
        (Case("thm5", 6), {"supplied_ebits": 9}, ["Theorem 5"]),
        (
            Case("thm5", 6),
            {"mean_ebits": 4},
            [
                "Theorem 5's mean",
                "Theorem 5's supply",
                "Crossover",
                "Theorem 6 is cheapest",
                "weak (not in the paper)",
            ],
        ),
        (Case("thm6", 8), {"supplied_ebits": 5}, ["Theorem 6"]),
        (Case("weak", 5), {"perfect": False}, ["weak (not in the paper)"]),
        (Case("weak", 3), {"mean_ebits": 2.1}, ["weak (not in the paper)"]),
        (Case("faces", 8), {"success_probability": 0.8}, ["faces (not in the paper)"]),
        (Case("faces", 4), {"supplied_ebits": 1}, ["faces (not in the paper)"]),
        (Case("coded", 18), {"perfect": False}, ["coded (not in the paper)"]),
    ],
)
def test_spoilt_evidence_loses_the_verdicts_that_rest_on_it(exact, case, change, lost):
    assert changed_verdicts(exact, {case: change}) == dict.fromkeys(lost, "not confirmed")


def test_perfect_printed_steps_would_need_no_repair(exact):
    mended = {Case("thm3", 3, as_printed=True): {"perfect": True}}
    assert changed_verdicts(exact, mended) == {"Theorem 3": "confirmed"}


def test_the_full_report_checks_both_sides_of_the_crossover_exactly():
    assert {Case(name, d) for name in ("thm4", "thm5") for d in range(3, 27)} <= set(FULL)


def test_a_sampled_mean_is_judged_by_the_exact_spread():
    coin = [(2, 0.5), (4, 0.5)]
    assert is_plausible(3.03, 10_000, coin)  # three standard errors
    assert not is_plausible(3.06, 10_000, coin)
    assert not is_plausible(0.9999, 10_000, [(1, 1)])


def test_shots_of_another_protocol_do_not_agree():
    sampled = run(protocol("unassisted"), shots=200, seed=1)
    assert agrees(sampled, verify(protocol("unassisted")))
    assert not agrees(sampled, verify(protocol("thm2")))
