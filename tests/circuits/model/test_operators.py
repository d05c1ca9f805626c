"""Projectors as a paper writes them, and the slips that a newcomer makes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locc_circuits import (
    REST,
    Fourier,
    Ket,
    Kraus,
    Levels,
    P,
    ProtocolBuilder,
    ProtocolError,
    Register,
    load_set,
    steps,
)

A, a = Register("A", 3, "A"), Register("a", 2, "A")
B = Register("B", 3, "B")
CELLS = [(x, y) for x in range(3) for y in range(2)]
MINUS = np.outer([1, -1, 0], [1, -1, 0]) / 2


def matrices(*operators):
    """On (A, a), whichever registers the operators name."""
    half = [0.5**0.5 * P[A(0, 1, 2), a(0, 1)], *(0.5**0.5 * each for each in operators)]
    outcomes = tuple(steps.Outcome(f"M{k}", operator) for k, operator in enumerate(half))
    return np.array(steps.Measure("M", outcomes).matrices()[1:]) * 2**0.5


@given(st.sets(st.sampled_from(CELLS), min_size=1, max_size=5))
def test_the_complement_of_levels_stays_a_sum_of_boxes(cells):
    test = sum(P[A(x), a(y)] for x, y in sorted(cells))
    assert type(1 - test) is type(test)
    assert matrices(test, 1 - test)[1] == pytest.approx(
        np.diag([float(c not in cells) for c in CELLS])
    )


def test_a_difference_is_written_with_few_boxes():
    assert P[A(0, 1)] - P[A(0)] == P[A(1)]
    assert 1 - P[A(0), a(1)] == P[A(0), a(0)] + P[A(1, 2)]


@pytest.mark.parametrize("ket", [A("0-1"), A("|0> - |1>"), Ket(A, [2j, -2j, 0])])
def test_a_ket_gives_its_projector(ket):
    test = P[ket, a(1)]
    projector = np.kron(MINUS, np.diag([0, 1]))
    assert matrices(test, 1 - test) == pytest.approx(np.array([projector, np.eye(6) - projector]))


def test_kets_and_levels_mix_in_any_order():
    ket = np.array([1, 0, 0, 1j, 0, 0]) / 2**0.5
    test = P[a(0), A(2)] + P[Ket([A, a], ket)]
    want = np.outer(ket, ket.conj()) + np.diag([0, 0, 0, 0, 1, 0])
    assert matrices(test, 1 - test)[0] == pytest.approx(want)


def forget_a_branch(build):
    build.measure("M", {"M1": P[A(0)], "M2": P[A(1)], "M3": REST})
    with build.on("M1"):
        build.answer("stopper")
    build.finish()


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda build: P(A(0)), "square brackets"),
        (lambda build: P[A], "levels or kets"),
        (lambda build: A([1, -1, 0]), r"Ket\(A, amplitudes\)"),
        (lambda build: A("0+2i"), "not a sum of levels"),
        (lambda build: A("0 1"), "not a sum of levels"),
        (lambda build: A("0-3"), "levels 0 to 2"),
        (lambda build: Ket(A, [1, 1]), "3 finite amplitudes"),
        (lambda build: P[A("0-1"), B(0)], "not local"),
        (lambda build: P[A(0)] - P[A(1)], "negative at A = 1"),
        (lambda build: P[A(0)] * P[a(0)], "write a product as"),
        (lambda build: P[A(0)] + 1, "cannot be combined"),
        (lambda build: Kraus(A, [1, -1, 0]), "not a vector"),
        (lambda build: Kraus("A", MINUS), "needs a register"),
        (lambda build: ProtocolBuilder("tiles"), "load_set"),
        (lambda build: build.share(2, "AB"), "takes a dictionary"),
        (lambda build: build.share(2, {"A": "x", "B": "y"}), "name first"),
        (lambda build: build.measure("M", [P[A(0)], REST]), "takes a dictionary"),
        (lambda build: build.teleport("B", "A"), "needs a register"),
        (lambda build: build.permute(A, {0: 1, 1: 0}), "a value for each level"),
        (lambda build: build.read_out("M", A, np.eye(3)), "apply a unitary first"),
        (lambda build: build.identify({A: Levels}, {0: "stopper"}), "with the parentheses"),
        (lambda build: build.identify({A: Fourier(0, 2)}), "state that each outcome names"),
        (lambda build: build.answer(["stopper", "stopper"]), "label of one state"),
        (forget_a_branch, "after outcome M2 or M3 of M ends without"),
    ],
)
def test_a_slip_is_answered_in_words(slip, cause):
    with pytest.raises(ProtocolError, match=cause):
        slip(ProtocolBuilder(load_set("tiles")))
