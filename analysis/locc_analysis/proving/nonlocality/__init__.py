"""Proofs that a set cannot be told apart locally, and the entanglement that it then needs."""

from locc_analysis.proving.nonlocality.cuts import MAX_PARTIES_FOR_CUTS, across, cuts_of
from locc_analysis.proving.nonlocality.extension import extendibility
from locc_analysis.proving.nonlocality.groups import Elimination, Group, examine, irreducible
from locc_analysis.proving.nonlocality.obstacles import Obstacle, obstacle
from locc_analysis.proving.nonlocality.requirements import (
    LowerBound,
    entanglement_needed,
    for_upb,
    lower_bound,
)
from locc_analysis.proving.nonlocality.views import span_of
