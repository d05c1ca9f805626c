"""What it costs to get a register, or a copy of it, from one party to another."""

import math
from collections.abc import Sequence
from functools import cache

from locc_analysis.finding.search.allowed import AllowedResources
from locc_circuits.model import Resource

Route = tuple[int, ...]
"""Parties from a sender to a receiver, each linked to the next."""


class Network:
    """The search knows a party only by its position in `names`."""

    def __init__(self, names: Sequence[str], allowed: AllowedResources) -> None:
        self.names = tuple(names)
        self.parties = range(len(names))
        self.allowed = allowed
        self.is_complete = len(allowed.links) == math.comb(len(names), 2)
        self._routes = [self._routes_from(party) for party in self.parties]

    def route(self, sender: int, receiver: int) -> Route:
        """A shortest route, or () if there is none."""
        return self._routes[sender].get(receiver, ())

    def reached(self, sender: int, receiver: int) -> Sequence[int]:
        """Who gets a copy too: those who relay it, or everyone if it goes through a GHZ state."""
        if self.allowed.ghz:
            return [party for party in self.parties if party != sender]
        return self.route(sender, receiver)[1:]

    def ebits(self, rank: int, sender: int, receiver: int) -> float:
        """The ebits that carry `rank` levels along the route; infinite if there is none."""
        if rank == 1:
            return 0.0
        route = self.route(sender, receiver)
        each_link = _ebits_of_pairs(rank, self.allowed.qubits_only)
        return each_link * (len(route) - 1) if route else math.inf

    def teleportation(self, ranks: Sequence[int], holders: Sequence[int]) -> tuple[float, int]:
        """The fewest ebits that teleport everything to one party, and that party."""
        totals = [
            sum(
                self.ebits(rank, holder, party) for rank, holder in zip(ranks, holders, strict=True)
            )
            for party in self.parties
        ]
        centre = min(self.parties, key=lambda party: round(totals[party], 9))
        return totals[centre], centre

    def _routes_from(self, sender: int) -> dict[int, Route]:
        routes: dict[int, Route] = {sender: (sender,)}
        queue = [sender]
        for reached in queue:
            for party in self.parties:
                link = {self.names[reached], self.names[party]}
                if party not in routes and link in self.allowed.links:
                    routes[party] = (*routes[reached], party)
                    queue.append(party)
        return routes


@cache
def _ebits_of_pairs(rank: int, qubits_only: bool) -> float:
    ranks = [2] * (rank - 1).bit_length() if qubits_only else [rank]
    return sum(Resource.maximal("AB", each).ebits for each in ranks)
