"""The figures that the README and the generated pages quote are those of today's code and files."""

import re
from math import ceil, floor
from pathlib import Path

import pytest

from locc_analysis import least_entanglement, quick_bound, read_results, verify
from locc_circuits import load_protocol, load_set, protocol, upb

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
OPTIMIZED = ROOT / "runs" / "optimized"


def test_the_costs():
    staged, thm6 = (verify(protocol(name, 5)).mean_ebits for name in ("staged", "thm6"))
    assert f"takes {staged:.3f} ebits on average at $d = 5$, against {thm6:.3f}" in README


def test_the_proved_limits():
    for measurements, words in (("locc", "probability above"), ("one-way", "no protocol exceeds")):
        proved = quick_bound(upb(3), measurements=measurements).upper_bound
        assert f"{words} {ceil(proved * 1e4) / 1e4}" in README
    error = quick_bound(load_set("domino")).least_error
    assert f"probability at least {floor(error * 1e4) / 1e4}" in README
    assert f"at least {floor(least_entanglement(error) * 1e3) / 1e3} ebit" in README


def test_the_least_entanglement_found():
    exact = verify(load_protocol(OPTIMIZED / "domino_partial.json.gz"))
    assert exact.perfect_to_rounding
    assert f"[{exact.supplied_ebits:.4f} ebit is enough]" in README


def test_the_devices():
    points = {
        (point.experiment.protocol, point.experiment.backend): point
        for point in read_results(ROOT / "runs" / "noise" / "devices.csv")
        if not point.experiment.latency
    }
    for name, backend, words in [
        ("thm2", "fake_boston", "succeeds in"),
        ("shallow", "fake_boston", "`shallow` in"),
        ("u3_4_rounds.json", "fake_boston", "and the"),
        ("thm2", "ion_trap", "reaches"),
        ("domino.json", "ion_trap", "there, with"),
    ]:
        assert f"{words} {points[name, backend].success_rate:.3f}" in README
    one_way = quick_bound(upb(3), measurements="one-way").upper_bound
    assert points["thm2", "fake_boston"].success_interval[0] > one_way
    domino = quick_bound(load_set("domino")).upper_bound
    assert points["domino.json", "ion_trap"].success_interval[0] > domino


@pytest.mark.parametrize(("d", "least"), [(3, 0.934), (4, 0.93), (5, 0.918)])
def test_the_best_unassisted_protocols(d, least):
    stored = load_protocol(OPTIMIZED / f"u{d}.json.gz")
    exact = verify(stored)
    assert stored.states.amplitudes == pytest.approx(upb(d).amplitudes)
    assert (exact.supplied_ebits, exact.mean_ghz) == (0, 0)
    assert exact.success_probability >= least
    assert f" {exact.success_probability:.6f} |" in (OPTIMIZED / "README.md").read_text()
    if d != 4:  # the README leaves this one out
        assert re.search(rf"\$U_{d}\$ with (probability )?{exact.success_probability:.3f}", README)
