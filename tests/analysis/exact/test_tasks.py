"""Values that are known by hand for mixed states and for each task, and errors near rounding."""

import math

import numpy as np
import pytest

from locc_analysis import verify
from locc_circuits import (
    REST,
    Hadamard,
    Levels,
    P,
    Protocol,
    ProtocolBuilder,
    ProtocolError,
    StateSet,
    load_set,
    parse_set,
    protocol,
    save_protocol,
    set_from_arrays,
)
from locc_circuits.model import Identify, Matrix, Unitary, data_registers


def read_levels(states, names, otherwise=None, task="identify", first=()):
    readings = tuple((register, Levels()) for register in data_registers(states))
    leaf = Identify("all", readings, tuple(names.items()), otherwise)
    return Protocol("levels", states, (*first, leaf), task=task)


def three_bell_states():
    states = set_from_arrays(list(load_set("bell").amplitudes[:3]), labels="abc")
    return read_levels(states, {(0, 1): "c", (1, 0): "c"}, "inconclusive", "unambiguous")


def leaning(angle):
    """Reading levels errs with sin(angle)^2 on the second state."""
    states = StateSet("two", "ab", [[[1, 0], [math.sin(angle), math.cos(angle)]], [[1, 0]] * 2])
    return read_levels(states, {(0, 0): "a"}, "b")


@pytest.mark.parametrize("d", [2, 3, 5])
def test_reading_levels_on_the_werner_pair(d):
    names = {(level, level): "symmetric" for level in range(d)}
    result = verify(read_levels(load_set("werner", d=d), names, "antisymmetric"))
    assert result.success_probability == pytest.approx(1 / 2 + 1 / (d + 1))
    assert (result.witness.prepared, result.witness.named) == ("symmetric", "antisymmetric")
    assert result.witness.probability == pytest.approx((d - 1) / (d + 1))


def test_three_bell_states_unambiguously():
    result = verify(three_bell_states())
    assert result.success_probability == pytest.approx(1 / 3)
    assert result.inconclusive_probability == pytest.approx(2 / 3)
    assert (result.error_probability, result.error_is_rounding) == (0, True)
    assert not result.perfect
    assert not result.perfect_to_rounding
    assert "is inconclusive when the state is a" in str(result.witness)


def test_two_helstrom_measurements_exclude_a_state_of_pusey_barrett_and_rudolph():
    kets = {"0": [1, 0], "+": [1, 1]}
    labels = [a + b for a in kets for b in kets]
    states = set_from_arrays([(kets[a], kets[b]) for a, b in labels], labels=labels)
    cos, sin = math.cos(math.pi / 8), math.sin(math.pi / 8)
    turns = [Unitary("U", (r,), Matrix([[cos, -sin], [sin, cos]])) for r in data_registers(states)]
    opposite = dict(zip(np.ndindex(2, 2), reversed(labels), strict=True))
    result = verify(read_levels(states, opposite, task="exclude", first=turns))
    assert result.error_probability == pytest.approx(sin**4)
    assert round(result.success_probability, 6) == 0.978553
    assert "excludes 00 when the state is 00" in str(result.witness)


def test_naming_the_subset_can_be_perfect_where_naming_the_state_cannot():
    bell = load_set("bell")
    states = set_from_arrays(list(bell.amplitudes), subsets=["plus", "minus"] * 2)
    readings = tuple((register, Hadamard()) for register in data_registers(states))
    leaf = Identify("all", readings, (((0, 0), "plus"), ((1, 1), "plus")), "minus")
    assert verify(Protocol("signs", states, (leaf,), task="subset")).perfect_to_rounding
    with pytest.raises(ProtocolError, match="unknown state 'plus'"):
        Protocol("signs", states, (leaf,))


def test_no_answer_excludes_nothing():
    result = verify(read_levels(load_set("bell"), {}, task="exclude"))
    assert (result.success_probability, result.invalid_probability) == (0, pytest.approx(1))


@pytest.mark.parametrize("angle", [1e-5, 1e-9, 1e-11])
def test_an_error_below_the_tolerance_is_accurate_and_is_no_proof(angle):
    result = verify(leaning(angle))
    assert result.perfect
    assert not result.perfect_to_rounding
    assert result.error_probability == pytest.approx(angle**2 / 2, rel=1e-9, abs=0)


def test_rounding_is_no_error():
    assert verify(leaning(1e-13)).perfect_to_rounding
    assert verify(protocol("thm6", 7)).perfect_to_rounding


@pytest.mark.parametrize("is_written_out", [False, True])
def test_a_rare_outcome_counts_in_either_form(is_written_out):
    build, rare = ProtocolBuilder(parse_set("a: |0>|0>\nb: |1>|0>"), "leak"), 4e-10
    alice, _ = build.data
    for step in range(10):
        fail = math.sqrt(rare) * P[alice(0, 1)] if is_written_out else REST
        build.measure(f"M{step}", {"go": math.sqrt(1 - rare) * P[alice(0, 1)], "fail": fail})
        with build.on("fail"):
            build.answer(None)
    build.identify({alice: Levels()}, {(0,): "a", (1,): "b"})
    result = verify(build.finish())
    assert not result.perfect
    assert result.error_probability == pytest.approx(10 * rare, rel=1e-5)


def test_the_command_prints_an_error_below_the_tolerance(locc, tmp_path):
    save_protocol(leaning(2e-10), tmp_path / "p.json")
    done = locc("verify", tmp_path / "p.json")
    assert done.status == 0
    assert "perfect within the tolerance only" in done.out
    assert "2e-20  (for the worst state: 4e-20)" in done.out
    assert "error probability" not in locc("verify", "thm2").out


def test_the_command_keeps_the_task_of_a_file(locc, tmp_path):
    save_protocol(three_bell_states(), tmp_path / "p.json")
    fields = locc("verify", tmp_path / "p.json", "--json").json
    assert (fields["task"], fields["error_probability"]) == ("unambiguous", 0)
    assert fields["inconclusive_probability"] == pytest.approx(2 / 3)
    assert "never wrong" in locc("verify", tmp_path / "p.json").out
