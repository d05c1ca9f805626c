"""The resources that a search may use, and what it costs to send a register over them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from locc_analysis.finding.search.effort import SLACK, Ebits
from locc_analysis.proving.nonlocality import LowerBound
from locc_circuits import InputError
from locc_circuits.model import Resource, entropy, moves

Link = frozenset[str]

WEAK_EBITS = entropy(moves.WEAK_WEIGHTS)

Route = tuple[int, ...]
"""Parties from a sender to a receiver, each linked to the next."""


@dataclass(frozen=True)
class AllowedResources:
    """With `ghz`, the search counts each GHZ state of qubits as it would count one ebit."""

    links: frozenset[Link]
    qubits_only: bool = False
    ghz: bool = False
    partial: bool = False

    @classmethod
    def from_options(
        cls,
        parties: Sequence[str],
        between: Iterable[Sequence[str]] | None,
        epr_only: bool,
        ghz: bool,
        partial: bool,
    ) -> "AllowedResources":
        """Check the user's options. The GHZ state of two parties is an EPR pair."""
        if ghz and (partial or between is not None):
            raise InputError(
                "--ghz uses GHZ states shared by all parties in place of pairs, "
                f"so it does not go with {'--partial' if partial else '--between'}"
            )
        return cls(
            _check_links(between, parties), epr_only or ghz, ghz and len(parties) > 2, partial
        )

    def compute_least_cost(self, bound: LowerBound) -> Ebits:
        """Return the cost that the bound proves. Restricted links can only raise it."""
        if self.ghz:
            return Ebits(bound.probability, float(bound.needs_entanglement))
        if self.partial:
            return Ebits(bound.mean_entropy, bound.worst_entropy)
        worst = math.ceil(bound.worst_ebits - SLACK) if self.qubits_only else bound.worst_ebits
        return Ebits(bound.mean_ebits, float(worst))

    def __str__(self) -> str:
        if self.ghz:
            return "GHZ states of qubits shared by all parties"
        if self.partial:
            return "pairs with any Schmidt weights, counted by entropy"
        return "EPR pairs" if self.qubits_only else "maximally entangled pairs"


def _check_links(
    between: Iterable[Sequence[str]] | None, parties: Sequence[str]
) -> frozenset[Link]:
    """Return the links that a user allows, each given as "AB" or ("A", "B"); by default all."""
    if between is None:
        return frozenset(map(frozenset, combinations(parties, 2)))
    links = set()
    for pair in [between] if isinstance(between, str) else between:
        link = frozenset(str(party).upper() for party in pair)
        if len(pair) != 2 or len(link) != 2 or not link <= set(parties):
            raise InputError(
                f"a link joins two of the parties {', '.join(parties)}, as in AB; not {pair!r:.40}"
            )
        links.add(link)
    return frozenset(links)


class Network:
    """The search knows a party only by its position in `names`."""

    def __init__(self, names: Sequence[str], allowed: AllowedResources) -> None:
        self.names = tuple(names)
        self.parties = range(len(names))
        self.allowed = allowed
        self.is_complete = len(allowed.links) == math.comb(len(names), 2)
        self._is_linked = np.array([[{a, b} in allowed.links for b in names] for a in names], float)
        self._routes = [self._find_routes(party) for party in self.parties]

    def get_route(self, sender: int, receiver: int) -> Route:
        """Return a shortest route, or () if there is none."""
        return self._routes[sender].get(receiver, ())

    def list_recipients(self, sender: int, receiver: int) -> Sequence[int]:
        """List who gets a copy: those who relay it too, or everyone if a GHZ state carries it."""
        if self.allowed.ghz:
            return [party for party in self.parties if party != sender]
        return self.get_route(sender, receiver)[1:]

    def count_ebits(self, rank: int, sender: int, receiver: int) -> float:
        """Return the ebits that carry `rank` levels along the route; infinite if there is none."""
        if rank == 1:
            return 0.0
        route = self.get_route(sender, receiver)
        each_link = _count_pair_ebits(rank, self.allowed.qubits_only)
        return each_link * (len(route) - 1) if route else math.inf

    def choose_receiver(self, ranks: Sequence[int], holders: Sequence[int]) -> tuple[float, int]:
        """Return the fewest ebits that teleport everything to one party, and that party."""
        totals = [
            sum(
                self.count_ebits(rank, holder, party)
                for rank, holder in zip(ranks, holders, strict=True)
            )
            for party in self.parties
        ]
        centre = min(self.parties, key=lambda party: round(totals[party], 9))
        return totals[centre], centre

    def _find_routes(self, sender: int) -> dict[int, Route]:
        order, previous = breadth_first_order(self._is_linked, sender)
        routes: dict[int, Route] = {sender: (sender,)}
        for party in order[1:].tolist():
            routes[party] = (*routes[previous[party]], party)
        return routes


@cache
def _count_pair_ebits(rank: int, qubits_only: bool) -> float:
    ranks = [2] * (rank - 1).bit_length() if qubits_only else [rank]
    return sum(Resource.maximal("AB", each).ebits for each in ranks)
