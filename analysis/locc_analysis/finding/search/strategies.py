"""The strategies (measure, factor, tile, join or teleport), and the search for the cheapest."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations, takewhile

from locc_analysis.finding.search.copies.rounds import CopyRound, CopySearch
from locc_analysis.finding.search.copies.tile_structure import Region, TileStructure
from locc_analysis.finding.search.effort import (
    FREE,
    IMPOSSIBLE,
    Ebits,
    Effort,
    WithCost,
    combine_outcomes,
)
from locc_analysis.finding.search.network import Network
from locc_analysis.finding.search.structure.ensembles import Ensemble
from locc_analysis.finding.search.structure.local_structure import FreeMeasurement, LocalStructure
from locc_analysis.finding.search.structure.tensor_products import TensorProduct
from locc_analysis.finding.search.structure.tiling import Tiling

MAX_JOINED_LEVELS = 64
"""Joined sites are measured after a dense unitary, whose circuit grows with its square."""

_CHOICES_OF_BASES = 8
_WORK_OF_AN_ENSEMBLE = 50
_WORK_OF_A_TILING = 10

Holders = tuple[int, ...]
"""The party that holds each site."""


class ReadSites(WithCost):
    """Each of the ensemble's identifying sites is read out."""


class OneByOne(WithCost):
    """The party that holds everything tests for one state after another."""


@dataclass(frozen=True)
class Teleport(WithCost):
    """Without `then`, the receiver holds everything, and the rest is free and is chosen later."""

    sites: Sequence[int]
    receiver: int
    then: "Strategy | None" = None


@dataclass(frozen=True)
class JoinSites(WithCost):
    """A party treats several of its sites as one from here on."""

    sites: tuple[int, ...]
    then: "Strategy"


@dataclass(frozen=True)
class MeasureFirst(WithCost):
    measurement: FreeMeasurement
    then: Sequence["Strategy"]


@dataclass(frozen=True)
class FindTile(WithCost):
    """Copies and tests find the tile. `then` has a strategy for each tile with several states."""

    structure: TileStructure
    rounds: Mapping[Region, CopyRound]
    then: Mapping[int, "Strategy"]


@dataclass(frozen=True)
class FactorByFactor(WithCost):
    """The set is a tensor product, and each of its two factors is identified by itself."""

    product: TensorProduct
    first: "Strategy"
    second: "Strategy"


Strategy = ReadSites | OneByOne | Teleport | JoinSites | MeasureFirst | FindTile | FactorByFactor


class StrategySearch:
    """Where a method takes a limit and cannot stay within it, any strategy will do."""

    def __init__(self, network: Network, effort: Effort) -> None:
        self._network = network
        self._effort = effort
        self._local = cache(LocalStructure)
        self._known: dict[Hashable, tuple[Strategy, float]] = {}

    def run_pass(self, ensemble: Ensemble, limit: float) -> Strategy:
        """Follow about `effort.width` options of each kind at each point."""
        self._known.clear()
        return self._find_best(ensemble, tuple(self._network.parties), limit)

    def plan_teleportation(self, ensemble: Ensemble, holders: Sequence[int]) -> Teleport:
        ranks = [site.rank for site in ensemble.sites]
        ebits, receiver = self._network.choose_receiver(ranks, holders)
        return Teleport(FREE.add_payment(ebits, ensemble.probability), ensemble.active, receiver)

    def plan_alone(self, ensemble: Ensemble, holder: int) -> Strategy:
        """Return a short strategy for a party that holds everything."""
        if ensemble.identifying_sites is not None:
            return ReadSites(FREE)
        local, later = self._local(ensemble), Teleport(FREE, (), holder)
        if measurement := local.nondisturbing:
            return MeasureFirst(FREE, measurement, [later] * len(measurement.outcomes))
        for bases in local.choices_of_bases[:_CHOICES_OF_BASES]:
            for tiling in local.list_tilings([bases]):
                structure = TileStructure(tiling, (holder,) * len(ensemble.sites), self._network)
                return FindTile(FREE, structure, {}, dict.fromkeys(range(len(tiling.tiles)), later))
        return OneByOne(FREE)

    def _find_best(self, ensemble: Ensemble, holders: Holders, limit: float) -> Strategy:
        effort = self._effort
        if ensemble.identifying_sites is not None:
            return ReadSites(FREE)
        if known := effort.recall(self._known, (ensemble, holders), limit):
            return known
        best: Strategy = self.plan_teleportation(ensemble, holders)
        tried = self._try_openings(ensemble, holders, lambda: min(limit, effort.score(best.cost)))
        if effort.is_promising(FREE, best.cost, limit):
            for each in tried:
                best = each if effort.is_better(each.cost, best.cost) else best
                if best.cost == FREE or effort.is_out_of_time():
                    break
        self._known[ensemble, holders] = best, limit
        return best

    def _try_openings(
        self, ensemble: Ensemble, holders: Holders, limit: Callable[[], float]
    ) -> Iterator[Strategy]:
        """Yield a strategy for each way to begin. The limit falls as better ones come."""
        effort, local = self._effort, self._local(ensemble)
        if local.nondisturbing:
            yield self._measure(local.nondisturbing, holders, limit())
            return
        if effort.is_out_of_time(_WORK_OF_AN_ENSEMBLE):
            return
        if product := local.tensor_product:
            first = self._find_best(product.first, holders, limit())
            second = self._find_best(product.second, holders, limit() - effort.score(first.cost))
            cost = Ebits(first.cost.mean + second.cost.mean, first.cost.worst + second.cost.worst)
            yield FactorByFactor(cost, product, first, second)
        few = effort.width.bit_length()
        for measurement in effort.take_first(local.measurements, few):
            yield self._measure(measurement, holders, limit())
        if local.measurements and effort.width == 1:
            effort.narrowed = True
            return
        choices = effort.take_first(local.choices_of_bases, _CHOICES_OF_BASES * effort.width)
        work = _WORK_OF_A_TILING + len(ensemble.states) // 10
        in_time = takewhile(lambda _: not effort.is_out_of_time(work), choices)
        for tiling in effort.take_first(local.list_tilings(in_time), few):
            yield self._find_tile(tiling, holders, limit())
        involved = sorted({holders[site] for site in ensemble.active})
        held = {p: tuple(s for s in ensemble.active if holders[s] == p) for p in involved}
        for holder, sites in held.items():
            if len(sites) > 1 and ensemble.joint_dim(sites) <= MAX_JOINED_LEVELS:
                others = (each for site, each in enumerate(holders) if site not in sites)
                then = self._find_best(ensemble.join_sites(sites), (*others, holder), limit())
                yield JoinSites(then.cost, sites, then)
        for ebits, sender, receiver in effort.take_first(
            self._list_teleportations(ensemble, held), effort.width
        ):
            moved = tuple(receiver if holder == sender else holder for holder in holders)
            left = limit() - effort.score(FREE.add_payment(ebits, ensemble.probability))
            then = self._find_best(ensemble, moved, left)
            yield Teleport(
                then.cost.add_payment(ebits, ensemble.probability), held[sender], receiver, then
            )

    def _measure(self, measurement: FreeMeasurement, holders: Holders, limit: float) -> Strategy:
        then = self._solve_outcomes(measurement.outcomes, holders, limit)
        return MeasureFirst(combine_outcomes(each.cost for each in then), measurement, then)

    def _find_tile(self, tiling: Tiling, holders: Holders, limit: float) -> Strategy:
        shared = [tile for tile, states in enumerate(tiling.states_in) if len(states) > 1]
        found = self._solve_outcomes(list(map(tiling.restrict_to_tile, shared)), holders, limit)
        then = dict(zip(shared, found, strict=True))
        within = combine_outcomes(each.cost for each in found)
        structure = TileStructure(tiling, holders, self._network)
        if math.isinf(within.mean):
            return FindTile(IMPOSSIBLE, structure, {}, then)
        worst_within = {tile: each.cost.worst for tile, each in then.items()}
        left = self._effort.compute_outcome_limit(limit, FREE, within.mean)
        opening = CopySearch(structure, self._effort, worst_within).plan_opening(left)
        cost = Ebits(opening.cost.mean + within.mean, opening.cost.worst)
        return FindTile(cost, structure, opening.then, then)

    def _solve_outcomes(
        self, outcomes: Sequence[Ensemble], holders: Holders, limit: float
    ) -> list[Strategy]:
        found, spent = [], 0.0
        for ensemble in outcomes:
            left = self._effort.compute_outcome_limit(limit, FREE, spent)
            found.append(self._find_best(ensemble, holders, left))
            spent += found[-1].cost.mean
        return found

    def _list_teleportations(
        self, ensemble: Ensemble, held: dict[int, tuple[int, ...]]
    ) -> list[tuple[float, int, int]]:
        """List teleportations that leave two holders or more, cheapest and most useful first."""
        if len(held) < 3:
            return []
        network, sites, moves = self._network, ensemble.sites, {}
        for sender, receiver in permutations(held, 2):
            ebits = sum(network.count_ebits(sites[s].rank, sender, receiver) for s in held[sender])
            confusable = int(ensemble.find_confusable_pairs(held[sender] + held[receiver]).sum())
            if math.isfinite(ebits):
                moves[ebits, sender, receiver] = round(ebits, 9), confusable
        ranked = sorted(moves, key=moves.__getitem__)
        if not network.is_complete:
            return ranked
        # With all links it does not matter which of the two ends up holding both.
        cheaper_way: dict[frozenset[int], tuple[float, int, int]] = {}
        for move in ranked:
            cheaper_way.setdefault(frozenset(move[1:]), move)
        return list(cheaper_way.values())
