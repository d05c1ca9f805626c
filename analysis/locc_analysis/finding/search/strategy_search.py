"""The search proper: the cheapest of measuring, factoring, tiling, joining and teleporting."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import permutations, takewhile

from locc_analysis.finding.search import strategies
from locc_analysis.finding.search.copies.rounds import CopySearch
from locc_analysis.finding.search.copies.tile_structure import TileStructure
from locc_analysis.finding.search.effort import FREE, IMPOSSIBLE, Ebits, Effort, over_outcomes
from locc_analysis.finding.search.network import Network
from locc_analysis.finding.search.strategies import FindTile, MeasureFirst, Strategy, Teleport
from locc_analysis.finding.search.structure.ensembles import Ensemble
from locc_analysis.finding.search.structure.local_structure import FreeMeasurement, LocalStructure
from locc_analysis.finding.search.structure.tiling import Tiling

MAX_JOINED_LEVELS = 64
"""Joined sites are measured after a dense unitary, whose circuit grows with its square."""

_CHOICES_OF_BASES = 8
_WORK_OF_AN_ENSEMBLE = 50
_WORK_OF_A_TILING = 10

Holders = tuple[int, ...]
"""The party that holds each site."""


class StrategySearch:
    """Where a method takes a limit and cannot stay within it, any strategy will do."""

    def __init__(self, network: Network, effort: Effort) -> None:
        self._network = network
        self._effort = effort
        self._local = cache(LocalStructure)
        self._known: dict[Hashable, tuple[Strategy, float]] = {}

    def one_pass(self, ensemble: Ensemble, limit: float) -> Strategy:
        """Follow about `effort.width` options of each kind at each point."""
        self._known.clear()
        return self._best(ensemble, tuple(self._network.parties), limit)

    def teleportation(self, ensemble: Ensemble, holders: Sequence[int]) -> Teleport:
        ranks = [site.rank for site in ensemble.sites]
        ebits, receiver = self._network.teleportation(ranks, holders)
        return Teleport(FREE.after(ebits, ensemble.chance), ensemble.active, receiver)

    def alone(self, ensemble: Ensemble, holder: int) -> Strategy:
        """A short strategy for a party that holds everything."""
        if ensemble.identifying_sites is not None:
            return strategies.ReadSites(FREE)
        local, later = self._local(ensemble), Teleport(FREE, (), holder)
        if measurement := local.nondisturbing:
            return MeasureFirst(FREE, measurement, [later] * len(measurement.outcomes))
        for bases in local.choices_of_bases[:_CHOICES_OF_BASES]:
            for tiling in local.tilings([bases]):
                structure = TileStructure(tiling, (holder,) * len(ensemble.sites), self._network)
                return FindTile(FREE, structure, {}, dict.fromkeys(range(len(tiling.tiles)), later))
        return strategies.OneByOne(FREE)

    def _best(self, ensemble: Ensemble, holders: Holders, limit: float) -> Strategy:
        effort = self._effort
        if ensemble.identifying_sites is not None:
            return strategies.ReadSites(FREE)
        if known := effort.recalled(self._known, (ensemble, holders), limit):
            return known
        best: Strategy = self.teleportation(ensemble, holders)
        tried = self._tried(ensemble, holders, lambda: min(limit, effort.value(best.cost)))
        if effort.is_promising(FREE, best.cost, limit):
            for each in tried:
                best = each if effort.is_better(each.cost, best.cost) else best
                if best.cost == FREE or effort.expired():
                    break
        self._known[ensemble, holders] = best, limit
        return best

    def _tried(
        self, ensemble: Ensemble, holders: Holders, limit: Callable[[], float]
    ) -> Iterator[Strategy]:
        """A strategy for each way to begin. The limit falls as better ones come."""
        effort, local = self._effort, self._local(ensemble)
        if local.nondisturbing:
            yield self._measure(local.nondisturbing, holders, limit())
            return
        if effort.expired(_WORK_OF_AN_ENSEMBLE):
            return
        if product := local.tensor_product:
            first = self._best(product.first, holders, limit())
            second = self._best(product.second, holders, limit() - effort.value(first.cost))
            cost = Ebits(first.cost.mean + second.cost.mean, first.cost.worst + second.cost.worst)
            yield strategies.FactorByFactor(cost, product, first, second)
        few = effort.width.bit_length()
        for measurement in effort.first(local.measurements, few):
            yield self._measure(measurement, holders, limit())
        if local.measurements and effort.width == 1:
            effort.narrowed = True
            return
        choices = effort.first(local.choices_of_bases, _CHOICES_OF_BASES * effort.width)
        work = _WORK_OF_A_TILING + len(ensemble.states) // 10
        in_time = takewhile(lambda _: not effort.expired(work), choices)
        for tiling in effort.first(local.tilings(in_time), few):
            yield self._find_tile(tiling, holders, limit())
        involved = sorted({holders[site] for site in ensemble.active})
        held = {p: tuple(s for s in ensemble.active if holders[s] == p) for p in involved}
        for holder, sites in held.items():
            if len(sites) > 1 and ensemble.joint_dim(sites) <= MAX_JOINED_LEVELS:
                others = (each for site, each in enumerate(holders) if site not in sites)
                then = self._best(ensemble.joined(sites), (*others, holder), limit())
                yield strategies.Join(then.cost, sites, then)
        for ebits, sender, receiver in effort.first(self._moves(ensemble, held), effort.width):
            moved = tuple(receiver if holder == sender else holder for holder in holders)
            left = limit() - effort.value(FREE.after(ebits, ensemble.chance))
            then = self._best(ensemble, moved, left)
            yield Teleport(then.cost.after(ebits, ensemble.chance), held[sender], receiver, then)

    def _measure(self, measurement: FreeMeasurement, holders: Holders, limit: float) -> Strategy:
        then = self._each(measurement.outcomes, holders, limit)
        return MeasureFirst(over_outcomes(each.cost for each in then), measurement, then)

    def _find_tile(self, tiling: Tiling, holders: Holders, limit: float) -> Strategy:
        shared = [tile for tile, states in enumerate(tiling.states_in) if len(states) > 1]
        found = self._each(list(map(tiling.in_tile, shared)), holders, limit)
        then = dict(zip(shared, found, strict=True))
        within = over_outcomes(each.cost for each in found)
        structure = TileStructure(tiling, holders, self._network)
        if math.isinf(within.mean):
            return FindTile(IMPOSSIBLE, structure, {}, then)
        worst_within = {tile: each.cost.worst for tile, each in then.items()}
        left = self._effort.left_for_outcome(limit, FREE, within.mean)
        opening = CopySearch(structure, self._effort, worst_within).opening(left)
        cost = Ebits(opening.cost.mean + within.mean, opening.cost.worst)
        return FindTile(cost, structure, opening.then, then)

    def _each(self, outcomes: Sequence[Ensemble], holders: Holders, limit: float) -> list[Strategy]:
        found, spent = [], 0.0
        for ensemble in outcomes:
            left = self._effort.left_for_outcome(limit, FREE, spent)
            found.append(self._best(ensemble, holders, left))
            spent += found[-1].cost.mean
        return found

    def _moves(
        self, ensemble: Ensemble, held: dict[int, tuple[int, ...]]
    ) -> list[tuple[float, int, int]]:
        """Teleportations that leave two holders or more: cheapest first, then most useful."""
        if len(held) < 3:
            return []
        network, sites, moves = self._network, ensemble.sites, {}
        for sender, receiver in permutations(held, 2):
            ebits = sum(network.ebits(sites[s].rank, sender, receiver) for s in held[sender])
            confusable = int(ensemble.confusable(held[sender] + held[receiver]).sum())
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
