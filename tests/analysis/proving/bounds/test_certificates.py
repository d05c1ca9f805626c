"""A certificate proves its bound and no more, whatever is done to it."""

import gzip
import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_analysis.proving.bounds import bound, check_certificate, quick_bound
from locc_analysis.proving.bounds.certificate import derive_upper_bound
from locc_analysis.proving.bounds.stored import FOLDER
from locc_circuits import InputError, StateSet, load_set

TRINE_ONE_WAY = (2 + sqrt(3)) / 4
SHIFTS_ATTAINED = 0.984703


@cache
def proved(kind):
    if kind == "one-way":
        return bound(load_set("double_trine"), measurements="one-way", level=2)
    if kind == "ppt":
        return bound(load_set("bell"), "AB:2", pair_fidelity=0.8, level=1, task="unambiguous")
    if kind == "weak-resources":
        return quick_bound(load_set("shifts"), "AB:0.999,0.001")
    if kind == "schmidt":
        return quick_bound(load_set("bell"))
    return quick_bound(load_set("shifts"))


def check_edited(kind, edit, folder):
    path = folder / "certificate.json"
    proved(kind).save_certificate(path)
    document = json.loads(path.read_text())
    edit(document)
    path.write_text(json.dumps(document))
    return check_certificate(path)


def put(*keys, value):
    def edit(document):
        for key in keys[:-1]:
            document = document[key]
        document[keys[-1]] = value(document[keys[-1]]) if callable(value) else value

    return edit


def times(factor):
    return lambda numbers: [factor * number for number in numbers]


@pytest.mark.parametrize("kind", ["one-way", "ppt", "any-depth", "weak-resources", "schmidt"])
@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_a_saved_certificate_gives_the_same_bound(kind, name, tmp_path):
    found = proved(kind)
    found.save_certificate(tmp_path / name)
    checked = check_certificate(tmp_path / name)
    assert checked.holds
    assert checked.upper_bound == pytest.approx(found.upper_bound, abs=1e-12)
    assert checked.upper_bound < 1
    assert (checked.bound.method, checked.bound.covers) == (kind, found.covers)


@pytest.mark.parametrize("path", sorted(FOLDER.iterdir()), ids=lambda path: path.name)
def test_each_stored_certificate_holds_for_its_set(path):
    name, measurements = path.name.split(".")[:2]
    checked = check_certificate(path)
    assert checked.holds
    assert checked.bound.measurements == measurements
    assert checked.bound.certificate.question.states == load_set(name)
    assert json.loads(gzip.decompress(path.read_bytes()))["version"] == 1


PAIR = [{"parties": ["A", "B"], "weights": [0.5, 0.5]}]


@pytest.mark.parametrize(
    ("kind", "edit", "fault"),
    [
        ("any-depth", put("upper_bound", value=lambda claim: claim - 1e-7), "proves only"),
        ("any-depth", put("proof", "multipliers", "real", 0, value=lambda m: m - 0.01), "only"),
        ("any-depth", put("proof", "factors", -1, "real", value=times(1.01)), "proves only"),
        ("any-depth", put("proof", "factors", -1, "real", value=times(1e200)), "only 1.0"),
        ("any-depth", put("proof", "factors", value=lambda each: each[1:]), "do not fit"),
        ("any-depth", put("proof", "shapes", 0, "real", value=times(1.05)), "proves only"),
        ("any-depth", put("proof", "shapes", 0, "real", value=times(0)), "not an ellipsoid"),
        (
            "any-depth",
            put("proof", "shapes", value=[{"shape": [2, 2], "real": [9, 0, 0, 9]}] * 3),
            "end inside",
        ),
        ("any-depth", put("proof", "ceiling", value=-1), "not a probability"),
        ("any-depth", put("proof", "degree", value=40), "degree of 2 or 3"),
        ("any-depth", put("proof", "frame", "rows", 0, value=1), "each state once"),
        ("any-depth", put("proof", "frame", "bases", 0, "real", value=times(1.001)), "proves only"),
        ("any-depth", put("measurements", value="separable"), "covers locc measurements only"),
        ("any-depth", put("task", value="exclude"), "one right answer"),
        ("any-depth", put("resources", value=PAIR), "without a resource"),
        ("one-way", put("measurements", value="locc"), "covers one-way measurements only"),
        ("one-way", put("proof", "is_one_way", value=False), "do not fit"),
        ("one-way", put("proof", "duals", 0, "orders", value=[[0, 1]]), "leaves out an order"),
        ("one-way", put("proof", "duals", 0, "mass", value=lambda mass: mass - 0.01), "only"),
        ("one-way", put("proof", "duals", 0, "levels", value=[500, 1]), "a level from 1"),
        ("one-way", put("proof", "duals", 0, "squares", 0, "block", value=7), "do not fit"),
        ("one-way", put("proof", "duals", 0, "squares", 0, "rows", value=times(0)), "do not fit"),
        ("one-way", put("resources", value=PAIR), "without a resource"),
        ("ppt", put("pair_fidelity", value=0.9), "proves only"),
        ("ppt", put("task", value="identify"), ""),
        ("ppt", put("measurements", value="global"), "covers ppt measurements only"),
        ("ppt", put("proof", "frame", "is_real", value=True), "only for product states"),
        ("weak-resources", put("resources", value=PAIR), "only 1.0"),
        ("schmidt", put("resources", value=PAIR), "only 1.0"),
    ],
)
def test_a_spoilt_certificate_fails(kind, edit, fault, tmp_path):
    checked = check_edited(kind, edit, tmp_path)
    assert not checked.holds
    assert fault in checked.fault
    assert checked.upper_bound > checked.claimed


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (put("version", value=2), "upgrade locc-circuits"),
        (put("format", value="other"), "not a certificate"),
        (put("upper_bound", value=float("nan")), "upper_bound: Input should be a finite"),
        (put("proof", "multipliers", "real", value=[1]), "does not have"),
        (put("proof", "kind", value="trust"), "proof: "),
        (put("resources", value=[{"parties": ["A", "Z"], "weights": [0.5, 0.5]}]), "party Z"),
    ],
)
def test_a_damaged_file_is_refused(edit, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        check_edited("any-depth", edit, tmp_path)


@pytest.mark.parametrize("kind", ["any-depth", "one-way"])
def test_a_proof_says_nothing_of_states_that_can_be_told_apart(kind):
    certificate = proved(kind).certificate
    states = certificate.question.states
    levels = np.unravel_index(range(len(states)), states.dims)
    easy = StateSet("easy", states.labels, [np.eye(2)[each] for each in levels])
    assert derive_upper_bound(replace(certificate.question, states=easy), certificate.proof) == 1


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), power=st.integers(-16, -1))
def test_no_multipliers_prove_less_than_is_attained(seed, power):
    rng = np.random.default_rng(seed)

    def shake(numbers):
        return numbers + 10.0**power * rng.normal(size=np.shape(numbers))

    certificate = proved("one-way").certificate
    (dual,) = certificate.proof.duals
    squares = tuple(replace(square, factor=shake(square.factor)) for square in dual.squares)
    dual = replace(
        dual, mass=shake(dual.mass), equations=tuple(map(shake, dual.equations)), squares=squares
    )
    proof = replace(certificate.proof, duals=(dual,))
    assert derive_upper_bound(certificate.question, proof) >= TRINE_ONE_WAY

    certificate = proved("any-depth").certificate
    factors, multipliers = certificate.proof.factors, certificate.proof.multipliers
    proof = replace(
        certificate.proof, factors=tuple(map(shake, factors)), multipliers=shake(multipliers)
    )
    assert derive_upper_bound(certificate.question, proof) >= SHIFTS_ATTAINED


def test_large_multipliers_that_cancel_are_charged_for_their_rounding():
    """A multiple of the identity drops out of a traceless equation, so only rounding changes."""
    certificate = proved("one-way").certificate
    (dual,) = certificate.proof.duals
    first = dual.equations[0] + 1e8 * np.eye(2).reshape(4, 1)
    proof = replace(certificate.proof, duals=(replace(dual, equations=(first, dual.equations[1])),))
    assert 1e-6 < derive_upper_bound(certificate.question, proof) - TRINE_ONE_WAY < 1e-3


def test_the_check_imports_no_solver():
    script = (
        "import sys\nfrom locc_analysis.proving.bounds import check_certificate\n"
        "assert check_certificate(sys.argv[1]).holds\nprint(*sys.modules)"
    )
    command = [sys.executable, "-c", script, str(FOLDER / "tiles.locc.json.gz")]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "locc_analysis.proving.bounds.certificate" in modules
    solvers = ("_solver", ".splitting", "_ladder", "scs", "cvxpy", "clarabel")
    assert [name for name in modules if name.endswith(solvers) and "scipy" not in name] == []
