"""Values for the built-in protocols that were calculated independently of the verifier."""

from fractions import Fraction
from math import log2

import pytest

from locc_analysis import verify
from locc_analysis.reporting.paper.evidence import subset_rate
from locc_circuits import protocol, upb
from locc_circuits.protocols import formulas


def exactly(value):
    return pytest.approx(float(value), abs=1e-12)


def perfect(name, d, **options):
    result = verify(protocol(name, d, **options))
    assert result.perfect
    assert result.success_probability == exactly(1)
    return result


def test_the_sizes_of_the_sets():
    assert [len(upb(d)) for d in range(3, 9)] == [19, 56, 109, 200, 319, 488]


def test_theorems_1_to_3():
    assert perfect("thm1", 3).mean_ebits == exactly(1 + log2(3))
    assert perfect("thm2", 3).mean_ebits == 2
    assert perfect("thm3", 3).cost_distribution == {(0, 1): 1}


@pytest.mark.parametrize("d", [*range(3, 9), 11])
def test_costs_in_any_dimension(d):
    l, rounds = (d + 1) // 2, formulas.mean_shells_entered(d)
    assert perfect("thm3", d).mean_ghz == exactly(rounds)
    assert perfect("thm4", d).mean_ebits == exactly(log2(d * l))
    assert perfect("thm6", d).mean_ebits == exactly(2 * log2(l))
    assert perfect("teleport", d).mean_ebits == exactly(2 * log2(d))
    theorem5 = perfect("thm5", d)
    assert theorem5.mean_ebits == exactly(log2(d) + rounds)
    assert theorem5.supplied_ebits == exactly(log2(d) + l - 1)


@pytest.mark.parametrize(("d", "pairs"), [(5, "15902/13625"), (6, "6893/5400"), (8, "47523/31232")])
def test_theorem_5_uses_fewer_pairs_than_printed(d, pairs):
    assert perfect("thm5", d).mean_ebits == exactly(log2(d) + Fraction(pairs))
    assert formulas.mean_shells_entered(d) == Fraction(pairs) < formulas.printed_mean_rounds(d)


def test_theorem_5s_printed_mean():
    assert formulas.printed_mean_rounds(5) == Fraction(128, 109)


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_comparisons_of_theorems_4_to_6(as_printed):
    costs = {
        d: (formulas.theorem4_ebits(d), formulas.theorem5_ebits(d, as_printed=as_printed))
        for d in range(3, 400)
    }
    assert [d for d, (four, five) in costs.items() if five < four - 1e-9] == list(range(5, 26))
    assert all(formulas.theorem6_ebits(d) < min(both) for d, both in costs.items())


@pytest.mark.parametrize(
    ("name", "d", "rate"),
    [
        *((name, d, "1") for name in ("thm4", "thm6") for d in (3, 4)),
        ("thm4", 5, "43/48"),
        ("thm4", 6, "4591/4975"),
        ("thm4", 7, "1087/1272"),
        ("thm6", 5, "157/192"),
        ("thm6", 6, "4303/4975"),
        ("thm6", 7, "34277/45792"),
    ],
)
def test_how_often_the_printed_order_finds_the_subset(name, d, rate):
    result = verify(protocol(name, d, as_printed=True))
    assert subset_rate(result) == exactly(Fraction(rate))
    assert result.perfect is (d < 5)


def outer_tiles_at(result, leaf):
    return {tile for tile, at in result.subset_confusion if at == leaf and tile.endswith("k0")}


def test_theorem_4_as_printed_cuts_an_outer_tile():
    result = verify(protocol("thm4", 5, as_printed=True))
    witness = result.witness
    assert (witness.outcomes[-1].party, witness.outcomes[-1].outcome) == ("B", "M22^1")
    assert witness.states == ("B3_k0_i0_j1", "B3_k0_i1_j1")
    assert witness.overlap == exactly(1)
    assert witness.state_probabilities == (exactly(1 / 8), exactly(1 / 8))
    assert outer_tiles_at(result, "B1_k1") == {"B3_k0"}
    assert "teleport C = (0*, 0*), M1 = 0*, M2 = M22^1" in str(witness)


def test_theorem_6_as_printed_cuts_outer_tiles():
    result = verify(protocol("thm6", 5, as_printed=True))
    witness = result.witness
    assert (witness.outcomes[-1].party, witness.outcomes[-1].outcome) == ("A", "M31^1")
    assert (witness.states, witness.overlap) == (("B2_k0_i0_j1", "B2_k0_i0_j2"), exactly(1))
    assert outer_tiles_at(result, "A1_k1") == {"B2_k0"}
    assert outer_tiles_at(result, "A3_k1") == {"B1_k0", "B2_k0"}  # the leaf of M32^1


def test_theorem_3_as_printed_loses_orthogonality_at_m1_and_all_of_it_at_m22():
    witness = verify(protocol("thm3", as_printed=True)).witness
    assert [turn.outcome for turn in witness.outcomes] == ["M11"]
    assert (witness.states, witness.overlap) == (("B1_k0_i0_j1", "B1_k0_i1_j1"), exactly(1 / 3))
    assert [turn.outcome for turn in witness.identical.outcomes] == ["M11", "M22"]
    assert witness.identical.overlap == exactly(1)


@pytest.mark.parametrize(
    ("d", "theorem6", "mean", "sizes"),
    [
        (3, 2, 2, (1,)),
        (4, 2, 2, (1,)),
        (5, 3.169925, 2.334239, (1, 1)),
        (6, 3.169925, 2.552963, (1, 1)),
        (8, 4, 3.043225, (1, 1, 1)),
        (12, 5.169925, 4.024925, (1,) * 5),
        (16, 6, 4.845761, (3, 1, 1, 1, 1)),
    ],
)
def test_staged(d, theorem6, mean, sizes):
    result = perfect("staged", d)
    assert round(result.mean_ebits, 6) == mean
    assert result.supplied_ebits == exactly(sum(2 * log2(size + 1) for size in sizes))
    assert (formulas.stage_sizes(d), round(formulas.theorem6_ebits(d), 6)) == (sizes, theorem6)


def test_the_formula_for_staged_at_d_32():
    assert (round(formulas.staged_ebits(32), 6), formulas.theorem6_ebits(32)) == (6.914571, 8)
    assert formulas.stage_sizes(32) == (7, 3, 1, 1, 1, 1, 1)


def test_staged_needs_only_epr_pairs_up_to_d_12():
    assert [d for d in range(3, 65) if max(formulas.stage_sizes(d)) == 1] == list(range(3, 13))
    result = perfect("staged", 16, max_rank=2)
    assert result.mean_ebits == exactly(2 * formulas.mean_shells_entered(16))
    assert result.supplied_ebits == 14


def test_the_control():
    result = verify(protocol("unassisted"))
    assert result.success_probability == exactly((Fraction(51, 4) + Fraction(20, 27)) / 19)
    assert (result.perfect, result.supplied_ebits) == (False, 0)
