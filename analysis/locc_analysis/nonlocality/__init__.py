"""Proofs that a set cannot be told apart locally, and the entanglement that it then needs."""

from locc_analysis.nonlocality.cuts import MAX_PARTIES_FOR_CUTS, across, cuts_of
from locc_analysis.nonlocality.deadline import Deadline, Undecided
from locc_analysis.nonlocality.extension import extendibility
from locc_analysis.nonlocality.groups import Elimination, Group, examine, irreducible
from locc_analysis.nonlocality.obstacles import Obstacle, obstacle
from locc_analysis.nonlocality.requirements import (
    LowerBound,
    entanglement_needed,
    for_upb,
    lower_bound,
)
from locc_analysis.nonlocality.views import span_of

__all__ = [
    "MAX_PARTIES_FOR_CUTS",
    "Deadline",
    "Elimination",
    "Group",
    "LowerBound",
    "Obstacle",
    "Undecided",
    "across",
    "cuts_of",
    "entanglement_needed",
    "examine",
    "extendibility",
    "for_upb",
    "irreducible",
    "lower_bound",
    "obstacle",
    "span_of",
]
