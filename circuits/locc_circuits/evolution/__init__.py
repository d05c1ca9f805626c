"""The exact evolution of a protocol's branches, which the verifier and the figures share."""

from locc_circuits.evolution.branches import Announcement, Branch, BranchPool
from locc_circuits.evolution.inputs import NEGLIGIBLE, UNRESOLVED, Inputs, chunks, squared
from locc_circuits.evolution.limits import (
    MAX_AMPLITUDES,
    MAX_CELLS,
    MAX_NOISY_CELLS,
    ROUNDING_ERROR,
    TOLERANCE,
    check_size,
)
from locc_circuits.evolution.overlaps import Overlaps
from locc_circuits.evolution.propagation import Arrival, arrivals, evolved, outcomes
from locc_circuits.evolution.sparse_map import Amplitudes, Indices, SparseMap
