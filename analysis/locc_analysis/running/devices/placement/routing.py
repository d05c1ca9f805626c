"""Routing one party inside its patch, by a beam search over where its qubits are.

Swaps are unconditional, so that a qubit's place never depends on a measurement. Fresh qubits are
all alike, so each gets its place only when it is first used. A site is a qubit of the patch,
numbered from 0.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from locc_analysis.running.devices.placement.penalties import Prices
from locc_analysis.running.devices.placement.workloads import Need, Workload

Swap = tuple[int, int]
Path = tuple[int, ...]
CnotCount = tuple[int, int, float]
"""Two sites, and the number of CNOTs between them."""

_FRESH = -1
# For each state that the beam keeps: the places tried for the data, and for a fresh qubit.
_STARTS_A_STATE, _PLACES_A_STATE = 8, 8
# A conditional gate delays every shot, but errs only in about this fraction, which run it.
_GUARDED_FRACTION = 0.5


@dataclass
class Route:
    """One way to do a party's work on its sites.

    Attributes:
        data: the sites on which the data start.
        places: by an operation's position, the sites of the qubits that it is the first to use.
        swaps: by an operation's position, the swaps that come before it.
        bridges: by a CNOT's position, the site that it bridges.
        cnots: the CNOTs between each two sites, with a conditional one counted in part.
        uses: by a site and a field of `QubitCosts`, how often that cost is paid.
    """

    cost: float
    data: tuple[int, ...] = ()
    places: dict[int, dict[int, int]] = field(default_factory=dict)
    swaps: dict[int, list[Swap]] = field(default_factory=dict)
    bridges: dict[int, int] = field(default_factory=dict)
    cnots: dict[Swap, float] = field(default_factory=lambda: defaultdict(float))
    uses: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))

    def cost_at(self, prices: Prices) -> float:
        """Price this route on another patch of the same shape."""
        gates = sum(count * prices.cnot[a][b] for (a, b), count in self.cnots.items())
        return gates + sum(n * prices.qubits[site][use] for (site, use), n in self.uses.items())


class _PartialRoute(NamedTuple):
    """A route so far, as a chain of states that each meet one need.

    `holds` has the qubit at each site. A swap of the sites `joined` merges with the CNOT just
    before. `site` is where this step placed a qubit, or what its CNOT bridged.
    """

    cost: float
    holds: tuple[int, ...]
    joined: tuple[int, ...]
    before: "_PartialRoute | None"
    site: int | None = None
    swaps: Sequence[Swap] = ()
    cnots: Sequence[CnotCount] = ()


class _Move(NamedTuple):
    """One way to bring qubits together, whichever qubits the sites hold."""

    cost: float
    joined: tuple[int, ...]
    order: Sequence[int] | None
    bridge: int | None
    swaps: Sequence[Swap]
    cnots: Sequence[CnotCount]


def find_shortest_paths(cnot: Sequence[Mapping[int, float]]) -> dict[tuple[int, int], Path]:
    """Find the cheapest path between any two sites, from each site's costs to its neighbours.

    This is Dijkstra's algorithm. Ties are common, and go to the path with the lowest sites, which
    SciPy's version does not promise.
    """
    paths: dict[tuple[int, int], Path] = {}
    for start in range(len(cnot)):
        queue: list[tuple[float, Path]] = [(0.0, (start,))]
        while queue:
            cost, path = heapq.heappop(queue)
            if (start, path[-1]) not in paths:
                paths[start, path[-1]] = path
                for other, step in cnot[path[-1]].items():
                    if (start, other) not in paths:
                        heapq.heappush(queue, (cost + step, (*path, other)))
    return paths


class Router:
    """`ports` has, for each partner, the sites from which a gate can reach that partner's ports."""

    def __init__(self, prices: Prices, ports: Mapping[str, Collection[int]]) -> None:
        self._prices, self._ports = prices, ports
        self._sites = range(len(prices.qubits))
        self._paths = find_shortest_paths(prices.cnot)
        self._known_steps: dict[object, list[_Move]] = {}

    def route(self, workload: Workload, width: int, start: Sequence[int] | None = None) -> Route:
        """Find the best route among `width` kept at each step. `start` fixes the data's sites."""
        starts = self._list_connected_sites(len(workload.data)) if start is None else iter([start])
        beam = [
            self._start_route(workload, sites) for sites in islice(starts, _STARTS_A_STATE * width)
        ]
        for need in workload.needs:
            best: dict[object, _PartialRoute] = {}
            for state in beam:
                for after in self._meet_need(need, state):
                    key = (after.holds, after.joined)
                    if key not in best or after.cost < best[key].cost:
                        best[key] = after
            # Placing costs nothing yet, so there is nothing to choose by until the next gate.
            kept = _PLACES_A_STATE * width if need.kind == "place" else width
            beam = sorted(best.values(), key=itemgetter(0))[:kept]
        return self._trace_back(workload, beam[0])

    def _list_connected_sites(self, size: int) -> Iterator[Sequence[int]]:
        """List sites for a register, each beside an earlier one, so it is prepared in place."""
        if not size:
            yield ()
            return
        for sites in self._list_connected_sites(size - 1):
            beside = {other for site in sites for other in self._prices.cnot[site]} or self._sites
            yield from ((*sites, site) for site in sorted(beside) if site not in sites)

    def _start_route(self, workload: Workload, sites: Sequence[int]) -> _PartialRoute:
        held = dict(zip(sites, workload.data, strict=True))
        return _PartialRoute(0.0, tuple(held.get(site, _FRESH) for site in self._sites), (), None)

    def _meet_need(self, need: Need, state: _PartialRoute) -> Iterator[_PartialRoute]:
        cost, holds, joined = state[:3]
        if need.kind == "place":
            for site in (site for site, held in enumerate(holds) if held == _FRESH):
                placed = (*holds[:site], *need.qubits, *holds[site + 1 :])
                yield _PartialRoute(cost, placed, joined, state, site)
        elif need.kind == "use":
            costs = self._prices.qubits
            cost += sum(costs[holds.index(qubit)][use] * times for qubit, use, times in need.uses)
            yield _PartialRoute(cost, holds, (), state)
        else:
            for step in self._find_steps(need, holds, joined):
                moved = holds if step.order is None else tuple(map(holds.__getitem__, step.order))
                yield _PartialRoute(cost + step.cost, moved, step.joined, state, *step[3:])

    def _find_steps(self, need: Need, holds: tuple[int, ...], joined: Path) -> list[_Move]:
        """List the ways to meet a need for a CNOT or a port. They recur, and so are kept."""
        sites = tuple(map(holds.index, need.qubits))
        middle = None
        if need.may_bridge and len(path := self._paths[sites[0], sites[-1]]) == 3:
            middle = holds[path[1]] in need.also_controlled_by
        key = (sites, joined, need.partner, need.guarded, middle)
        if key not in self._known_steps:
            self._known_steps[key] = list(self._make_steps(need, sites, joined, middle))
        return self._known_steps[key]

    def _make_steps(
        self, need: Need, sites: Path, joined: Path, far_cancels: bool | None
    ) -> Iterator[_Move]:
        """Yield the moves that meet a need. `far_cancels` is None unless the CNOT can bridge."""
        if need.kind == "port":
            ports = self._ports[need.partner]
            for port in sites if sites[0] in ports else ports:
                yield self._make_swaps(list(pairwise(self._paths[sites[0], port])), joined)
            return
        path = self._paths[sites[0], sites[1]]
        for meeting in range(1, len(path)):
            swaps = [*pairwise(path[:meeting]), *pairwise(path[meeting:][::-1])]
            first, second = sorted(path[meeting - 1 : meeting + 1])
            step = self._add_cnots(self._make_swaps(swaps, joined), need, first, second, 1)
            yield step if need.guarded else step._replace(joined=(first, second))
        if far_cancels is not None:
            step = self._add_cnots(_Move(0.0, (), None, path[1], (), ()), need, path[0], path[1], 2)
            yield step if far_cancels else self._add_cnots(step, need, path[1], path[2], 2)

    def _make_swaps(self, swaps: list[Swap], joined: Path) -> _Move:
        order, cnots = list(self._sites), []
        for first, second in swaps:
            cnots.append((first, second, 1 if first in joined and second in joined else 3))
            if first in joined or second in joined:
                joined = ()
            order[first], order[second] = order[second], order[first]
        cost = sum(count * self._prices.cnot[first][second] for first, second, count in cnots)
        return _Move(cost, (), order if swaps else None, None, swaps, cnots)

    def _add_cnots(self, step: _Move, need: Need, first: int, second: int, count: int) -> _Move:
        run = count * _GUARDED_FRACTION if need.guarded else count
        cost = run * self._prices.cnot[first][second] + (count - run) * self._prices.delay
        return step._replace(cost=step.cost + cost, cnots=[*step.cnots, (first, second, run)])

    def _trace_back(self, workload: Workload, state: _PartialRoute) -> Route:
        route = Route(state.cost)
        for need in reversed(workload.needs):
            if state.swaps:
                route.swaps[need.position] = list(state.swaps)
            if state.site is not None and need.kind == "cnot":
                route.bridges[need.position] = state.site
            elif state.site is not None:
                route.places.setdefault(need.position, {})[need.qubits[0]] = state.site
            for first, second, count in state.cnots:
                route.cnots[first, second] += count
            for qubit, use, times in need.uses:
                route.uses[state.holds.index(qubit), use] += times
            state = state.before or state
        route.data = tuple(map(state.holds.index, workload.data))
        return route
