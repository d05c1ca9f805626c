"""95% confidence intervals that still cover near the ends of a range, and with few shots."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scipy.special import betaincinv

from locc_analysis.breakdown import Interval

TAIL = 0.025
"""The probability that the true value lies beyond one end of an interval."""
TAIL_AFTER_STOPPING = 0.015
"""For shots that stop once their interval is narrow, which favours samples that look certain."""


class Tally(NamedTuple):
    """Some shots that gave one value, and how much each of them counts."""

    value: float
    shots: int
    weight: float = 1.0


def rate_interval(successes: float, shots: float, tail: float = TAIL) -> Interval:
    """Return Clopper and Pearson's interval, which covers at least 95% of the time at any rate.

    See C. J. Clopper and E. S. Pearson, Biometrika 26, 404 (1934).
    """
    failures = shots - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return float(low), float(high)


def make_tallies(shots_by_value: Mapping[float, int]) -> list[Tally]:
    return [Tally(value, shots) for value, shots in shots_by_value.items()]


def mean(tallies: Sequence[Tally]) -> float:
    """Return the weighted mean, which is exactly the value if all shots have the same one."""
    least = min(each.value for each in tallies if each.shots and each.weight)
    total = math.fsum(shots * weight for _, shots, weight in tallies)
    excess = math.fsum((value - least) * (shots * weight) for value, shots, weight in tallies)
    return least + excess / total


def mean_interval(tallies: Sequence[Tally], possible: Interval, tail: float = TAIL) -> Interval:
    """Return the interval for the weighted mean of a quantity that lies in the range `possible`.

    Each limit supposes one more shot, of the greatest weight, at its end of the range. So a costly
    branch that no shot has taken widens the interval, and so does a likely state that has shown
    no error yet. For two values and equal weights, this is `rate_interval`.
    """
    seen = [each for each in tallies if each.shots and each.weight]
    heaviest, observed = max(each.weight for each in seen), mean(seen)
    low = _fit_quantile([*seen, Tally(possible[0], 1, heaviest)], tail)
    high = _fit_quantile([*seen, Tally(possible[1], 1, heaviest)], 1 - tail)
    return float(min(low, observed)), float(max(high, observed))


def _fit_quantile(tallies: Sequence[Tally], level: float) -> float:
    """Fit a beta distribution to the mean of the shots when each gets a random share of its weight.

    With exponential shares and equal weights, the variance below is exact. With two values as
    well, so is the beta distribution.
    """
    least, greatest = min(each.value for each in tallies), max(each.value for each in tallies)
    if least == greatest:
        return least
    scaled = [each._replace(value=(each.value - least) / (greatest - least)) for each in tallies]
    centre = mean(scaled)
    rest = mean([each._replace(value=1 - each.value) for each in scaled])  # 1 - centre, in full
    total = math.fsum(shots * weight for _, shots, weight in scaled)
    squares = math.fsum(shots * weight**2 for _, shots, weight in scaled)
    spread = math.fsum(shots * (weight * (value - centre)) ** 2 for value, shots, weight in scaled)
    if not (spread and centre and rest):  # one value outweighs the others beyond rounding
        return least + (greatest - least) * centre
    size = centre * rest * (total**2 + squares) / spread - 1
    return least + (greatest - least) * float(betaincinv(centre * size, rest * size, level))
