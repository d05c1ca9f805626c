"""The values that runs/noise quotes are those of today's code and of the stored results."""

import math
import re
from pathlib import Path

import pytest

from locc_analysis import read_results, run, verify
from locc_analysis.proving.bounds import quick_bound
from locc_circuits import load_set, protocol, upb

NOISE = Path(__file__).parent.parent / "runs" / "noise"
PAGE = (NOISE / "README.md").read_text(encoding="utf-8")
DEVICES = [p for p in read_results(NOISE / "devices.csv") if not p.experiment.latency]
BACKENDS = ["fake_boston", "fake_kingston", "fake_marrakesh", "fake_pittsburgh", "ion_trap"]


def stored(name, backend):
    (point,) = (
        p for p in DEVICES if (p.experiment.protocol, p.experiment.backend) == (name, backend)
    )
    return point


def cells(first, after):
    """The rest of the first row that begins with this cell, after some words of the page."""
    return re.search(rf"\| {first} \| (.*) \|", PAGE[PAGE.index(after) :])[1].split(" | ")


@pytest.mark.parametrize(
    ("name", "backend", "least"),
    [
        ("thm2", "fake_kingston", 0.83),
        ("thm2", "fake_boston", 0.89),
        ("shallow", "fake_kingston", 0.855),
        ("shallow", "fake_boston", 0.91),
    ],
)
def test_the_short_circuits_keep_their_success(name, backend, least):
    rate = stored(name, backend).success_rate
    assert rate >= least
    assert f"{rate:.3f}" in cells(f"`{name}`", "### At d = 3")[BACKENDS.index(backend)]


@pytest.mark.parametrize("name", ["thm2", "shallow"])
def test_a_stored_device_result_is_what_todays_code_samples(name):
    """If this fails, the compiler or the noise has changed: delete the results and `make noise`."""
    fresh = run(protocol(name), backend="fake_kingston", shots=4000, seed=1)
    assert fresh.success_rate == pytest.approx(stored(name, "fake_kingston").success_rate, abs=0.02)


def test_the_bell_states_beat_their_bound_on_every_device():
    bound = quick_bound(load_set("bell")).upper_bound
    assert bound == pytest.approx(0.5, abs=1e-6)
    for backend in BACKENDS:
        assert stored("bell.json", backend).success_interval[0] > bound


@pytest.mark.parametrize(("measurements", "column"), [("one-way", 0), ("locc", 2)])
def test_a_protocol_is_said_to_beat_a_bound_only_if_its_interval_does(measurements, column):
    bound = math.ceil(quick_bound(upb(3), measurements=measurements).upper_bound * 1e4) / 1e4
    assert f"at most {bound} |" in PAGE
    for backend in BACKENDS:
        listed = cells(backend.removeprefix("fake_"), "The next table")[column]
        for name in ("thm2", "shallow"):
            assert (f"`{name}`" in listed) == (stored(name, backend).success_interval[0] > bound)


@pytest.mark.parametrize("name", ["thm1", "thm2", "shallow", "thm3"])
def test_the_quoted_pair_fidelity_is_the_least_that_beats_every_unassisted_protocol(name):
    fidelity = float(cells(f"`{name}`", "falls to the proved bound")[1])
    at, below = (verify(protocol(name), pair_fidelity=f) for f in (fidelity, fidelity - 0.002))
    assert at.success_probability > quick_bound(upb(3)).upper_bound > below.success_probability
