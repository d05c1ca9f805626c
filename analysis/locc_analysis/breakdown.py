"""The parts that exact and sampled results have in common, so that one plot serves both."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, Protocol

from locc_circuits import StateSet
from locc_circuits.model import Cost

Interval = tuple[float, float]
_MAX_EBITS_RESOLVED = 30  # beyond it, the logarithms of whole numbers lie too close


def is_entropy(ebits: float) -> bool:
    """Say whether a cost shows a partly entangled pair. Others cost log2 of a whole number."""
    return ebits < _MAX_EBITS_RESOLVED and abs(math.log2(round(2**ebits)) - ebits) > 1e-9


class SubsetRate(NamedTuple):
    """How often a subset's states are named correctly. An exact rate has no interval."""

    rate: float
    interval: Interval | None = None


class Breakdown(Protocol):
    """What `verify` and `run` both report."""

    @property
    def source(self) -> Literal["exact", "sampled"]: ...

    @property
    def states(self) -> StateSet: ...

    @property
    def confusion(self) -> Mapping[tuple[str, str], float]:
        """P(named | prepared) by (prepared, named). Zeros are left out; named may be `invalid`."""

    @property
    def by_subset(self) -> Mapping[str, SubsetRate]: ...

    @property
    def cost_distribution(self) -> Mapping[Cost, float]: ...
