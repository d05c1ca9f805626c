from math import log2

import pytest

from locc_analysis import verify
from locc_circuits import load_set, protocol, save_protocol


def test_a_perfect_protocol_as_json(locc):
    done = locc("verify", "staged", "-d", 5, "--json")
    fields = done.json
    assert (done.status, fields["perfect"], fields["witness"]) == (0, True, None)
    assert (fields["success_probability"], fields["mean_ghz"]) == (1, 0)
    assert (round(fields["mean_ebits"], 6), fields["supplied_ebits"]) == (2.334239, 4)
    assert [cost["ebits"] for cost in fields["cost_distribution"]] == [2, 4]
    assert fields["tolerance"] == 1e-9


def test_an_imperfect_protocol_as_json(locc):
    done = locc("verify", "thm4", "-d", 5, "--as-printed", "--json")
    witness = done.json["witness"]
    assert (done.status, done.json["perfect"]) == (1, False)
    assert done.json["mean_ebits"] == pytest.approx(log2(15))
    assert (witness["kind"], witness["step"]) == ("orthogonality", "M2")
    assert witness["outcomes"][-1] == {
        "step": "M2",
        "party": "B",
        "outcome": "M22^1",
        "merged": False,
    }


def test_the_text_gives_the_verdict_the_tolerance_and_both_costs(locc):
    done = locc("verify", "staged", "-d", 8, "--max-rank", 2)
    assert done.status == 0
    for part in ["(488 states): perfect", "1e-09", "3.043225", "worst-case ebits     6.000000"]:
        assert part in done.out


def test_the_text_gives_the_witness(locc):
    done = locc("verify", "thm3", "--as-printed")
    assert done.status == 1
    for part in ["IMPERFECT", "first lost at Alice's M1", "same state at Charlie's M2", "A1_k0"]:
        assert part in done.out


def test_pair_fidelity(locc):
    done = locc("verify", "thm2", "--pair-fidelity", 0.9, "--json")
    expected = verify(protocol("thm2"), pair_fidelity=0.9).success_probability
    assert (done.status, done.json["witness"]["kind"]) == (1, "leaf")
    assert done.json["success_probability"] == expected < 0.9


def test_the_confusion_is_given_on_request(locc):
    assert "confusion" not in locc("verify", "unassisted", "--json").json
    rows = locc("verify", "unassisted", "--confusion", "--json").json["confusion"]
    assert ["A2_k0_i0_j1", "A2_k0_i1_j1", pytest.approx(0.5)] in rows
    lines = locc("verify", "unassisted", "--confusion").out.splitlines()
    assert ["A2_k0_i0_j1", "A2_k0_i1_j1", "0.5"] in [line.split() for line in lines]


def test_a_protocol_file(locc, tmp_path):
    save_protocol(protocol("thm2"), tmp_path / "mine.json")
    assert locc("verify", tmp_path / "mine.json", "--json").json["mean_ebits"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["thm6", "-d", 2], "at least 3"),
        (["thm6", "-d", 1000], "limit of d = 64"),
        (["thm2", "-d", 5], "use thm6"),
        (["stagd"], "did you mean 'staged'"),
        (["thm5", "--as-printed"], "no separate printed form"),
        (["thm2", "--pair-fidelity", "nan"], "between 0 and 1"),
        (["teleport", "-d", 17, "--pair-fidelity", 0.9], "the limit is 4,096"),
        (["missing.json"], "cannot read"),
    ],
)
def test_bad_input(locc, arguments, message):
    done = locc("verify", *arguments, "--json")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert done.err.count("\n") == 1


def test_every_listed_set_loads_in_the_listed_space(locc):
    listed = locc("list", "--json").json["sets"]
    assert {"tiles", "werner", "double_trine"} <= {info["name"] for info in listed}
    for info in listed:
        space = " x ".join(map(str, load_set(info["name"]).dims))
        assert space == info["space"].replace("d", str(info["default_d"]))
    assert "Werner hiding pair" in locc("list").out
