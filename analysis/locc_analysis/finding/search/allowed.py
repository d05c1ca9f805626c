"""The resources that a search may use, and the least of them that any protocol needs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from locc_analysis.finding.search.effort import SLACK, Ebits
from locc_analysis.proving.nonlocality import LowerBound
from locc_circuits import InputError
from locc_circuits.model import entropy, moves

Link = frozenset[str]

WEAK_EBITS = entropy(moves.WEAK_WEIGHTS)


@dataclass(frozen=True)
class AllowedResources:
    """With `ghz`, the search counts each GHZ state of qubits as it would count one ebit."""

    links: frozenset[Link]
    qubits_only: bool = False
    ghz: bool = False
    partial: bool = False

    @classmethod
    def checked(
        cls,
        parties: Sequence[str],
        between: Iterable[Sequence[str]] | None,
        epr_only: bool,
        ghz: bool,
        partial: bool,
    ) -> "AllowedResources":
        """From the user's options. The GHZ state of two parties is an EPR pair."""
        if ghz and (partial or between is not None):
            raise InputError(
                "--ghz uses GHZ states shared by all parties in place of pairs, "
                f"so it does not go with {'--partial' if partial else '--between'}"
            )
        return cls(_links(between, parties), epr_only or ghz, ghz and len(parties) > 2, partial)

    def least(self, bound: LowerBound) -> Ebits:
        """What the bound proves for these resources. Restricted links can only raise the cost."""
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


def _links(between: Iterable[Sequence[str]] | None, parties: Sequence[str]) -> frozenset[Link]:
    """The links that a user allows, each given as "AB" or ("A", "B"); by default all."""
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
