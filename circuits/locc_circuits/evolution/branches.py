"""Branches of a protocol, and the merging of those that corrections have made equal."""

from dataclasses import dataclass, field, replace
from itertools import chain, repeat

import numpy as np

from locc_circuits.evolution.limits import MAX_AMPLITUDES, MAX_BRANCHES, check_size
from locc_circuits.evolution.sparse_map import SparseMap
from locc_circuits.model import Consumption, Cost

_SAME_AMPLITUDE = 1e-12

_UNCOMMON_RATIO = 0.618
"""Rounding can put equal amplitudes on either side of a threshold. So thresholds avoid the ratios
that protocols produce, such as 1/2 and 1/sqrt(2). Any other value would serve."""

_BINS_PER_UNIT = 4096


@dataclass(frozen=True)
class Announcement:
    """One outcome on the way to a witness.

    `party` measured, or is None where the outcome is the error of a noisy resource. If `merged`,
    other outcomes lead to the same states after their corrections, and are counted with this one.
    """

    step: str
    party: str | None
    outcome: str
    merged: bool = False


@dataclass(frozen=True, eq=False)
class Branch:
    """The outcomes `path`, which take a state psi to sqrt(weight) K psi."""

    map: SparseMap
    weight: float = 1.0
    consumed: Consumption = field(default_factory=Consumption)
    path: tuple[Announcement, ...] = ()

    @property
    def cost(self) -> Cost:
        return self.consumed.cost

    def after(self, changed: SparseMap, *said: Announcement) -> "Branch":
        return Branch(changed, self.weight, self.consumed, self.path + said)


class BranchPool:
    """Collects branches. Those of one cost whose maps are proportional become one."""

    def __init__(self) -> None:
        self.branches: list[Branch] = []
        self._positions: dict[int, list[int]] = {}
        self._amplitudes = 0

    def add(self, branch: Branch) -> None:
        branch = _normalise_branch(branch)
        positions = self._positions.setdefault(_hash_branch(branch), [])
        for position in positions:
            if _are_equal(self.branches[position], branch):
                self.branches[position] = _join_branches(self.branches[position], branch)
                return
        self._amplitudes += len(branch.map)
        check_size("branches that do not merge", len(self.branches) + 1, MAX_BRANCHES)
        check_size("amplitudes in branches that do not merge", self._amplitudes, MAX_AMPLITUDES)
        positions.append(len(self.branches))
        self.branches.append(branch)


def _normalise_branch(branch: Branch) -> Branch:
    """Move the map's scale into the weight and drop its global phase."""
    ordered = branch.map.in_order()
    sizes = np.abs(ordered.amplitudes)
    pivot = complex(ordered.amplitudes[(sizes > _UNCOMMON_RATIO * sizes.max()).argmax()])
    scaled = SparseMap(ordered.cells, ordered.levels, ordered.amplitudes / pivot)
    return replace(branch, map=scaled, weight=branch.weight * abs(pivot) ** 2)


def _hash_branch(branch: Branch) -> int:
    """Hash a branch. Rounding may part equal ones, which costs time but not accuracy."""
    parts = branch.map.amplitudes.view(np.float64)
    coarse = np.floor(parts * _BINS_PER_UNIT + _UNCOMMON_RATIO).astype(np.int32)
    levels = (column.tobytes() for column in branch.map.levels.values())
    return hash((branch.consumed, branch.map.cells.tobytes(), coarse.tobytes(), *levels))


def _are_equal(first: Branch, second: Branch) -> bool:
    one, other = first.map, second.map
    return (
        first.consumed == second.consumed
        and one.cells.tobytes() == other.cells.tobytes()
        and all(column.tobytes() == other.levels[r].tobytes() for r, column in one.levels.items())
        and bool(np.abs(one.amplitudes - other.amplitudes).max() <= _SAME_AMPLITUDE)
    )


def _join_branches(kept: Branch, other: Branch) -> Branch:
    path = tuple(
        said if said.merged or said is rival or said == rival else replace(said, merged=True)
        for said, rival in zip(kept.path, chain(other.path, repeat(None)), strict=False)
    )
    return Branch(kept.map, kept.weight + other.weight, kept.consumed, path)
