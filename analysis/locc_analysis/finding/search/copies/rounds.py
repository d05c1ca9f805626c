"""Choosing the copies that find the tile, by branch and bound."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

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
    combine_outcomes,
)
from locc_analysis.finding.search.network import WEAK_EBITS


@dataclass(frozen=True)
class CopyRound(WithCost):
    """Copies, all the tests that they allow, and the next round wherever those get stuck."""

    copies: Copies | None
    then: Mapping[Region, "CopyRound"]


class CopySearch:
    """One pass over one tiling. `worst_within` is the cost of finishing in each tile."""

    def __init__(
        self, structure: TileStructure, effort: Effort, worst_within: Mapping[int, float]
    ) -> None:
        self._structure = structure
        self._effort = effort
        self._costly = {1 << tile: worst for tile, worst in worst_within.items() if worst}
        self._known: dict[Hashable, tuple[CopyRound, float]] = {}

    def plan_opening(self, limit: float) -> CopyRound:
        """Plan the free tests and the best rounds after them. Above `limit` any will do."""
        structure, knowledge = self._structure, self._structure.get_initial_knowledge()
        stuck = structure.find_stuck_regions(knowledge)
        if not self._effort.is_promising(self._bound_cost(stuck), IMPOSSIBLE, limit):
            return CopyRound(IMPOSSIBLE, None, {})
        then = self._solve_regions(stuck, knowledge, FREE, limit)
        return CopyRound(self._sum_costs(structure.everything, then), None, then)

    def _find_best(self, region: Region, knowledge: Knowledge, limit: float) -> CopyRound:
        key = region, self._structure.restrict_knowledge(knowledge, region)
        if not (best := self._effort.recall(self._known, key, limit)):
            best = self._search_region(*key, limit)
            self._known[key] = best, limit
        return best

    def _search_region(self, region: Region, knowledge: Knowledge, limit: float) -> CopyRound:
        structure, effort = self._structure, self._effort
        probability = structure.sum_probability(region)
        candidates = CandidateCopies(structure, region, knowledge, effort).list_candidates()
        candidates.sort(key=lambda candidate: _estimate_cost(candidate, probability))
        best, followed = CopyRound(IMPOSSIBLE, None, {}), 0
        # Candidates that leave nothing stuck cost nothing to follow, and bound the others.
        for candidate in sorted(candidates, key=lambda candidate: bool(candidate.stuck)):
            paid = FREE.add_payment(candidate.ebits, probability)
            if candidate.stuck:
                at_least = self._bound_cost(candidate.stuck).add_payment(
                    candidate.ebits, probability
                )
                if not effort.is_promising(at_least, best.cost, limit):
                    continue
                if followed == effort.width or effort.is_out_of_time():
                    effort.narrowed = True
                    break
                followed += 1
            after = structure.apply_copies(knowledge, candidate.copies)
            then = self._solve_regions(
                candidate.stuck, after, paid, min(limit, effort.score(best.cost))
            )
            cost = self._sum_costs(region, then).add_payment(candidate.ebits, probability)
            if effort.is_better(cost, best.cost):
                best = CopyRound(cost, candidate.copies, then)
        return best

    def _solve_regions(
        self, stuck: Sequence[Region], knowledge: Knowledge, paid: Ebits, limit: float
    ) -> dict[Region, CopyRound]:
        means = {region: self._bound_cost([region]).mean for region in stuck}
        rounds = {}
        for region in stuck:
            others = sum(mean for other, mean in means.items() if other != region)
            left = self._effort.compute_outcome_limit(limit, paid, others)
            rounds[region] = self._find_best(region, knowledge, left)
            means[region] = rounds[region].cost.mean
        return rounds

    def _bound_cost(self, stuck: Sequence[Region]) -> Ebits:
        cheapest = WEAK_EBITS if self._effort.weak_copies else 1.0
        return combine_outcomes(
            FREE.add_payment(cheapest, self._structure.sum_probability(r)) for r in stuck
        )

    def _sum_costs(self, region: Region, then: Mapping[Region, CopyRound]) -> Ebits:
        found = region & ~union(then)
        within = (Ebits(0, worst) for tile, worst in self._costly.items() if tile & found)
        return combine_outcomes([*within, *(each.cost for each in then.values())])


def _estimate_cost(candidate: Candidate, probability: float) -> tuple[float, float, int]:
    """Rank a candidate by the cost of finishing, if every later round did as well as it."""
    solved = max(1 - candidate.unsolved / probability, 1e-6)
    return round(candidate.ebits / solved, 6), round(candidate.ebits, 9), candidate.confusion
