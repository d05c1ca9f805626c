"""Choosing the copies that find the tile, by branch and bound."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from locc_analysis.finding.search.allowed import WEAK_EBITS
from locc_analysis.finding.search.copies.candidates import Candidate, CandidateCopies
from locc_analysis.finding.search.copies.tile_structure import (
    Copies,
    Knowledge,
    Region,
    TileStructure,
    union,
)
from locc_analysis.finding.search.effort import (
    FREE,
    IMPOSSIBLE,
    Ebits,
    Effort,
    WithCost,
    over_outcomes,
)


@dataclass(frozen=True)
class CopyRound(WithCost):
    """Copies, all the tests that they allow, and the next round wherever those get stuck."""

    copies: Copies | None
    then: Mapping[Region, "CopyRound"]


class CopySearch:
    """One pass over one tiling. `worst_within` is what naming the state may cost in each tile."""

    def __init__(
        self, structure: TileStructure, effort: Effort, worst_within: Mapping[int, float]
    ) -> None:
        self._structure = structure
        self._effort = effort
        self._costly = {1 << tile: worst for tile, worst in worst_within.items() if worst}
        self._known: dict[Hashable, tuple[CopyRound, float]] = {}

    def opening(self, limit: float) -> CopyRound:
        """The free tests, and the best rounds found after them. Above `limit` any will do."""
        structure, knowledge = self._structure, self._structure.at_start()
        stuck = structure.stuck_at(knowledge)
        if not self._effort.is_promising(self._at_least(stuck), IMPOSSIBLE, limit):
            return CopyRound(IMPOSSIBLE, None, {})
        then = self._each(stuck, knowledge, FREE, limit)
        return CopyRound(self._total(structure.everything, then), None, then)

    def _best(self, region: Region, knowledge: Knowledge, limit: float) -> CopyRound:
        key = region, self._structure.within(knowledge, region)
        if not (best := self._effort.recalled(self._known, key, limit)):
            best = self._search(*key, limit)
            self._known[key] = best, limit
        return best

    def _search(self, region: Region, knowledge: Knowledge, limit: float) -> CopyRound:
        structure, effort = self._structure, self._effort
        chance = structure.chance(region)
        candidates = CandidateCopies(structure, region, knowledge, effort).candidates()
        candidates.sort(key=lambda candidate: _outlook(candidate, chance))
        best, followed = CopyRound(IMPOSSIBLE, None, {}), 0
        # Candidates that leave nothing stuck cost nothing to follow, and bound the others.
        for candidate in sorted(candidates, key=lambda candidate: bool(candidate.stuck)):
            paid = FREE.after(candidate.ebits, chance)
            if candidate.stuck:
                at_least = self._at_least(candidate.stuck).after(candidate.ebits, chance)
                if not effort.is_promising(at_least, best.cost, limit):
                    continue
                if followed == effort.width or effort.expired():
                    effort.narrowed = True
                    break
                followed += 1
            after = structure.after(knowledge, candidate.copies)
            then = self._each(candidate.stuck, after, paid, min(limit, effort.value(best.cost)))
            cost = self._total(region, then).after(candidate.ebits, chance)
            if effort.is_better(cost, best.cost):
                best = CopyRound(cost, candidate.copies, then)
        return best

    def _each(
        self, stuck: Sequence[Region], knowledge: Knowledge, paid: Ebits, limit: float
    ) -> dict[Region, CopyRound]:
        means = {region: self._at_least([region]).mean for region in stuck}
        rounds = {}
        for region in stuck:
            others = sum(mean for other, mean in means.items() if other != region)
            left = self._effort.left_for_outcome(limit, paid, others)
            rounds[region] = self._best(region, knowledge, left)
            means[region] = rounds[region].cost.mean
        return rounds

    def _at_least(self, stuck: Sequence[Region]) -> Ebits:
        cheapest = WEAK_EBITS if self._effort.weak_copies else 1.0
        return over_outcomes(FREE.after(cheapest, self._structure.chance(r)) for r in stuck)

    def _total(self, region: Region, then: Mapping[Region, CopyRound]) -> Ebits:
        found = region & ~union(then)
        within = (Ebits(0, worst) for tile, worst in self._costly.items() if tile & found)
        return over_outcomes([*within, *(each.cost for each in then.values())])


def _outlook(candidate: Candidate, chance: float) -> tuple[float, float, int]:
    """First the cost of finishing, if every later round did as well as this one."""
    solved = max(1 - candidate.unsolved / chance, 1e-6)
    return round(candidate.ebits / solved, 6), round(candidate.ebits, 9), candidate.confusion
