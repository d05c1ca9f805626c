"""The exact evolution of a protocol's branches, which the verifier and the figures share."""

from locc_circuits.evolution.branches import Announcement, Branch, BranchPool
from locc_circuits.evolution.inputs import NEGLIGIBLE, UNRESOLVED, Inputs, Overlaps, squared
from locc_circuits.evolution.leaves import Answers, follow_to_answers
from locc_circuits.evolution.limits import (
    MAX_AMPLITUDES,
    MAX_CELLS,
    MAX_NOISY_CELLS,
    ROUNDING_ERROR,
    TOLERANCE,
    check_size,
)
from locc_circuits.evolution.propagation import arrivals, evolve_branches, outcomes
from locc_circuits.evolution.sparse_map import Amplitudes, Indices, SparseMap
