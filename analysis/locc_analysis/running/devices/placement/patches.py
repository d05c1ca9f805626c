"""Choosing a connected patch of good qubits for each party, next to those it shares with.

The search is seeded. It changes parts of the best layouts so far, and ranks them in three stages,
each slower and more accurate than the one before:

1. as if the work were spread evenly over each patch;
2. by the routes for a patch's shape. A device repeats a few shapes all over, so each is routed
   once for each pattern of poor qubits, and those routes are priced with any patch's errors;
3. by routing each patch with its own errors.
"""

import math
import random
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.placement.penalties import Penalties
from locc_analysis.running.devices.placement.routing import Route, Router, find_shortest_paths
from locc_analysis.running.devices.placement.workloads import Workload
from locc_circuits import InputError

Patch = frozenset[int]
Layout = dict[str, Patch]
Ports = tuple[tuple[str, tuple[int, ...]], ...]
"""For each partner, the qubits or the sites from which a gate crosses to it."""

# Layouts tried in the first two stages, for each qubit of the device, and at least.
_EVEN_TRIES_A_QUBIT, _SHAPE_TRIES_A_QUBIT, _MIN_TRIES = 20, 30, 200
_NUM_PARENTS, _TRIES_A_GENERATION = 24, 200
_KEEP_PROBABILITY = 0.5  # that a party keeps its patch when the others' grow anew
_NUDGE_PROBABILITY = 0.3  # that a try moves just one qubit
_SHAPE_BEAM, _SEARCH_BEAM, _FINAL_BEAM = 8, 16, 128
# The needs that each of the last two stages may route, so a large circuit gets fewer layouts.
_MAX_SHAPE_NEEDS, _MAX_SEARCH_NEEDS = 24_000, 6_000
_MAX_LAYOUTS_ROUTED = 32
# Of two layouts that are otherwise as good, the one without idle qubits wins.
_COST_OF_A_QUBIT = 1e-5


class RoutedPatch(NamedTuple):
    """A party's route, and the device's qubit at each of its sites."""

    qubits: Sequence[int]
    route: Route

    @property
    def data_qubits(self) -> tuple[int, ...]:
        return tuple(self.qubits[site] for site in self.route.data)


def place_and_route(
    workloads: Mapping[str, Workload], device: Calibration, penalties: Penalties
) -> dict[str, RoutedPatch]:
    """Choose each party's patch and route. Raises `InputError` if the device has no room."""
    working = len(device.neighbours)
    search, costs = _LayoutSearch(workloads, penalties), _LayoutCosts(workloads, penalties)
    layouts = search.improve(
        [], costs.estimate_evenly, max(_MIN_TRIES, _EVEN_TRIES_A_QUBIT * working)
    )
    if not layouts:
        sizes = ", ".join(f"{party}: {workload.size}" for party, workload in workloads.items())
        raise InputError(
            f"found no room on {device.name} for connected patches ({sizes} qubits) that touch "
            f"wherever two parties share a resource; {device.describe_faults()}"
        )
    layouts = search.improve(layouts, costs.estimate_by_shape, _SHAPE_TRIES_A_QUBIT * working)
    needs = sum(len(workload.needs) for workload in workloads.values())
    routed = max(2, min(_MAX_LAYOUTS_ROUTED, _MAX_SEARCH_NEEDS // max(needs, 1)))
    finalists = layouts[: routed // 2] + search.pick_parents(layouts)[: routed // 2]
    best = min(finalists, key=costs.estimate_by_routing)
    return {party: costs.route_finally(party, best) for party in workloads}


class _LayoutCosts:
    """The three stages' costs of a layout."""

    def __init__(self, workloads: Mapping[str, Workload], penalties: Penalties) -> None:
        self._workloads, self._penalties = workloads, penalties
        self._partners = {party: workload.partners for party, workload in workloads.items()}
        self._crossings = {party: workload.count("port") for party, workload in workloads.items()}
        self._shapes: dict[object, dict[tuple[bool, ...], Route]] = defaultdict(dict)
        total = sum(len(workload.needs) for workload in workloads.values())
        self._shapes_left = dict.fromkeys(workloads, 1 + _MAX_SHAPE_NEEDS // max(total, 1))
        self._even, self._shaped = cache(self._price_evenly), cache(self._price_by_shape)
        self._link, self._routed = cache(self._find_link), cache(self._route)

    def estimate_evenly(self, layout: Layout) -> float:
        return self._price_links(layout) + sum(self._even(*item) for item in layout.items())

    def estimate_by_shape(self, layout: Layout) -> float:
        """Price each shape's routes. A new shape costs infinity once a party's quota is used."""
        patches = (
            self._shaped(p, patch, self._find_ports(p, layout)) for p, patch in layout.items()
        )
        return self._price_links(layout) + sum(patches)

    def estimate_by_routing(self, layout: Layout) -> float:
        routes = (
            self._routed(party, patch, self._find_ports(party, layout), _SEARCH_BEAM)
            for party, patch in layout.items()
        )
        return self._price_links(layout) + sum(routed.route.cost for routed in routes)

    def route_finally(self, party: str, layout: Layout) -> RoutedPatch:
        ports = self._find_ports(party, layout)
        routes = (self._routed(party, layout[party], ports, b) for b in (_SEARCH_BEAM, _FINAL_BEAM))
        return min(routes, key=lambda routed: routed.route.cost)

    def _find_ports(self, party: str, layout: Layout) -> Ports:
        own = layout[party]
        links = ((p, self._link(own, layout[p])[1]) for p in self._partners[party])
        return tuple((partner, tuple(sorted(own & ends))) for partner, ends in links)

    def _find_link(self, own: Patch, other: Patch) -> tuple[float, Patch]:
        """Give the cost and the ends of the best coupler between two patches.

        Where every qubit of one is coupled to every qubit of the other, all of them serve.
        """
        cnot = self._penalties.cnot
        links = [(cnot[q][o], sorted((q, o))) for q in own for o in other & cnot[q].keys()]
        if len(links) == len(own) * len(other):
            return fmean(cost for cost, _ in links), own | other
        cost, ends = min(links)
        return cost, frozenset(ends)

    def _price_links(self, layout: Layout) -> float:
        """Price the gates between patches, and the room that the patches take."""
        from_both_ends = sum(
            self._link(layout[party], layout[partner])[0] * self._crossings[party] / len(partners)
            for party, partners in self._partners.items()
            for partner in partners
        )
        return from_both_ends / 2 + _COST_OF_A_QUBIT * sum(map(len, layout.values()))

    def _price_evenly(self, party: str, patch: Patch) -> float:
        workload, prices = self._workloads[party], self._penalties.prices_on(sorted(patch))
        paths = [path for path in find_shortest_paths(prices.cnot).values() if len(path) > 1]
        lengths = [sum(prices.cnot[a][b] for a, b in pairwise(path)) for path in paths]
        return workload.count("cnot") * fmean(lengths or [0.0]) + sum(
            times * fmean(costs[use] for costs in prices.qubits)
            for use, times in workload.total_uses.items()
        )

    def _price_by_shape(self, party: str, patch: Patch, ports: Ports) -> float:
        qubits = self._order_by_shape(patch, ports)
        prices, sites = self._penalties.prices_on(qubits), _convert_to_sites(ports, qubits)
        neighbours = tuple(tuple(sorted(others)) for others in prices.cnot)
        routes = self._shapes[party, neighbours, sites]
        poor = tuple(qubit in self._penalties.poor for qubit in qubits)
        if poor not in routes and (sum(poor) <= 1 or not routes) and self._shapes_left[party]:
            self._shapes_left[party] -= 1
            router = Router(self._penalties.typical_prices(neighbours, poor), dict(sites))
            routes[poor] = router.route(self._workloads[party], _SHAPE_BEAM)
        return min((route.cost_at(prices) for route in routes.values()), default=math.inf)

    def _order_by_shape(self, patch: Patch, ports: Ports) -> list[int]:
        """Order the qubits so that patches of one shape mostly get the same sites."""
        beside = {qubit: patch & self._penalties.cnot[qubit].keys() for qubit in patch}
        distances = [
            {path[-1]: len(path) for path in _walk_outwards(beside, ends, patch)}
            for _, ends in ports
        ]

        def role(qubit: int) -> tuple[list[int], list[int], int]:
            degrees = sorted(len(beside[other]) for other in beside[qubit])
            return [steps[qubit] for steps in distances], degrees, qubit

        return sorted(patch, key=role)

    def _route(self, party: str, patch: Patch, ports: Ports, beam: int) -> RoutedPatch:
        qubits = self._order_by_shape(patch, ports)
        router = Router(self._penalties.prices_on(qubits), dict(_convert_to_sites(ports, qubits)))
        return RoutedPatch(qubits, router.route(self._workloads[party], beam))


class _LayoutSearch:
    """Random layouts, and random changes to good ones."""

    def __init__(self, workloads: Mapping[str, Workload], penalties: Penalties) -> None:
        self._sizes = {party: workload.size for party, workload in workloads.items()}
        self._partners = {party: workload.partners for party, workload in workloads.items()}
        self._busiest = max(workloads, key=lambda party: len(workloads[party].needs))
        self._neighbours = penalties.cnot
        self._random = random.Random(0)

    def improve(
        self, layouts: Iterable[Layout], cost: Callable[[Layout], float], tries: int
    ) -> list[Layout]:
        """Give these layouts and those that the tries find, best first.

        Without layouts to begin from, half of the tries begin afresh.
        """
        found = {tuple(layout.values()): (cost(layout), layout) for layout in layouts}
        afresh = 0 if found else tries // 2
        parents: list[Layout] = []
        for attempt in range(tries):
            if attempt >= afresh and (attempt - afresh) % _TRIES_A_GENERATION == 0:
                parents = self.pick_parents(_sort_by_cost(found.values()))
            layout = self._vary_layout(self._random.choice(parents) if parents else {})
            if layout and (key := tuple(layout.values())) not in found:
                found[key] = (cost(layout), layout)
        return _sort_by_cost(found.values())

    def pick_parents(self, best_first: Iterable[Layout]) -> list[Layout]:
        """Pick the best layouts that differ in the busiest party's patch, to stay varied."""
        parents: dict[Patch, Layout] = {}
        for layout in best_first:
            parents.setdefault(layout[self._busiest], layout)
            if len(parents) == _NUM_PARENTS:
                break
        return list(parents.values())

    def _vary_layout(self, parent: Layout) -> Layout | None:
        if parent and self._random.random() < _NUDGE_PROBABILITY:
            return self._move_one_qubit(parent)
        kept = [item for item in parent.items() if self._random.random() < _KEEP_PROBABILITY]
        return self._complete_layout(dict(kept))

    def _move_one_qubit(self, layout: Layout) -> Layout | None:
        party = self._random.choice(list(layout))
        patch = set(layout[party])
        patch.remove(self._random.choice(sorted(patch)))
        if len(patch) < self._sizes[party]:
            free = self._neighbours.keys() - frozenset().union(*layout.values())
            if not (frontier := self._list_adjacent(patch, free)):
                return None
            patch.add(self._random.choice(frontier))
        paths = list(_walk_outwards(self._neighbours, [min(patch)], patch))
        is_connected = len(paths) == len(patch)
        touches = all(self._list_adjacent(patch, layout[other]) for other in self._partners[party])
        return layout | {party: frozenset(patch)} if is_connected and touches else None

    def _complete_layout(self, kept: Layout) -> Layout | None:
        """Grow the missing patches, those with a placed partner first. None if one is boxed in."""
        layout = dict(kept)
        free = self._neighbours.keys() - frozenset().union(*kept.values())
        missing = [party for party in self._sizes if party not in kept]
        self._random.shuffle(missing)
        while missing:
            party = max(missing, key=lambda party: any(p in layout for p in self._partners[party]))
            missing.remove(party)
            placed = [layout[partner] for partner in self._partners[party] if partner in layout]
            patch = self._grow_patch(self._sizes[party], placed, free)
            if patch is None:
                return None
            layout[party] = patch
            free -= patch
        return {party: layout[party] for party in self._sizes}

    def _grow_patch(self, size: int, touching: list[Patch], free: set[int]) -> Patch | None:
        """Grow a random patch that touches the given ones, with spare qubits to reach far ones."""
        seeds = self._list_adjacent(touching[0], free) if touching else sorted(free)
        if not seeds:
            return None
        patch = {self._random.choice(seeds)}
        for other in touching[1:]:
            goals = self._list_adjacent(other, free)
            paths = _walk_outwards(self._neighbours, patch, free)
            corridor = next((path for path in paths if path[-1] in goals), None)
            if corridor is None:
                return None
            patch.update(corridor)
        while len(patch) < size:
            if not (frontier := [q for q in self._list_adjacent(patch, free) if q not in patch]):
                return None
            patch.add(self._random.choice(frontier))
        return frozenset(patch)

    def _list_adjacent(self, patch: Iterable[int], among: Collection[int]) -> list[int]:
        return sorted({o for qubit in patch for o in self._neighbours[qubit] if o in among})


def _walk_outwards(
    neighbours: Mapping[int, Iterable[int]], starts: Collection[int], among: Iterable[int]
) -> Iterator[list[int]]:
    """Yield a shortest path from the starts to each qubit in reach, breadth first.

    The lower qubit wins a tie. SciPy promises no order, and the layouts depend on this one.
    """
    queue, unseen = deque([qubit] for qubit in sorted(starts)), set(among).difference(starts)
    while queue:
        yield (path := queue.popleft())
        for qubit in sorted(unseen.intersection(neighbours[path[-1]])):
            unseen.remove(qubit)
            queue.append([*path, qubit])


def _convert_to_sites(ports: Ports, qubits: Sequence[int]) -> Ports:
    return tuple((partner, tuple(sorted(map(qubits.index, ends)))) for partner, ends in ports)


def _sort_by_cost(scored: Iterable[tuple[float, Layout]]) -> list[Layout]:
    return [layout for _, layout in sorted(scored, key=lambda item: item[0])]
