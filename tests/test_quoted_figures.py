"""The figures that the README and the generated pages quote are those of today's code and files."""

import re
from math import log2
from pathlib import Path

import pytest

from locc_analysis import verify
from locc_circuits import load_protocol, protocol, upb

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
OPTIMIZED = ROOT / "runs" / "optimized"


def test_the_costs():
    staged, thm6 = (verify(protocol(name, 5)).mean_ebits for name in ("staged", "thm6"))
    assert f"takes {staged:.3f} ebits on average at $d = 5$, against {thm6:.3f}" in README
    weak_copy = verify(protocol("weak")).mean_ebits - log2(3)
    assert f"[{weak_copy:.3f} ebit]" in README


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
