"""Proofs that a set cannot be told apart locally, and the entanglement that it then needs."""

from locc_analysis.proving.nonlocality.cuts import MAX_PARTIES_FOR_CUTS, list_cuts, regroup_across
from locc_analysis.proving.nonlocality.extension import decide_extendibility
from locc_analysis.proving.nonlocality.groups import (
    Elimination,
    PartyGroup,
    decide_irreducibility,
    eliminates,
    examine_group,
    propose_extremes,
)
from locc_analysis.proving.nonlocality.obstacles import (
    Obstacle,
    find_irreducible_subsets,
    find_obstacle,
)
from locc_analysis.proving.nonlocality.operators import (
    find_preserving_operators,
    solve_restricted_form,
)
from locc_analysis.proving.nonlocality.requirements import (
    LowerBound,
    bound_entanglement,
    count_fewest_pairs,
    derive_lower_bound,
    include_upb_bound,
)
from locc_analysis.proving.nonlocality.views import build_view, unpack_operators
