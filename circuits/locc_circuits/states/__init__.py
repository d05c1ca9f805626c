"""Sets of pure or mixed states, and the tasks that can be set on them."""

from locc_circuits.states.densities import (
    MAX_DENSITY_DIMENSION,
    check_density_size,
    set_from_densities,
)
from locc_circuits.states.limits import (
    MAX_LEVELS,
    MAX_STATES,
    MAX_TEXT_BYTES,
    SizeCheck,
    check_size,
    checked_dims,
)
from locc_circuits.states.linear_algebra import (
    PRODUCT,
    Amplitudes,
    find_span,
    nearest_products,
    polar_factor,
)
from locc_circuits.states.mixtures import MixedSet, checked_weights, row_labels, set_from_mixtures
from locc_circuits.states.orthogonality import (
    ORTHOGONAL,
    Overlap,
    offending_pair,
    require_orthogonal,
    tolerances_for,
)
from locc_circuits.states.overlaps import distinct_rays, local_overlaps
from locc_circuits.states.parties import Parties, group_dims, group_parties
from locc_circuits.states.probabilities import checked_probabilities
from locc_circuits.states.published import SET_NAMES, is_published, list_sets, published_set
from locc_circuits.states.rounding import check_tolerance, largest_move, restored
from locc_circuits.states.state_set import (
    INVALID,
    MAX_AMPLITUDES,
    MAX_PARTIES,
    StateSet,
    check_dense_size,
)
from locc_circuits.states.tasks import INCONCLUSIVE, TASKS, Grade, RewardTable, Task, checked_task
from locc_circuits.states.u_d import (
    STOPPER,
    TILE_KINDS,
    Tile,
    centre_tile,
    check_dimension,
    shell_count,
    tile,
    upb,
    upb_size,
)
