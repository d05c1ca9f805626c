"""Sets of pure or mixed states, and the tasks that can be set on them."""

from locc_circuits.states.limits import (
    MAX_LEVELS,
    MAX_STATES,
    MAX_TEXT_BYTES,
    SizeCheck,
    check_size,
    resolve_dims,
)
from locc_circuits.states.linear_algebra import (
    PRODUCT,
    Amplitudes,
    find_nearest_products,
    find_span,
    polar_factor,
)
from locc_circuits.states.mixtures import (
    MAX_DENSITY_DIMENSION,
    MixedSet,
    check_density_size,
    label_rows,
    normalise_weights,
    set_from_densities,
    set_from_mixtures,
)
from locc_circuits.states.orthogonality import (
    ORTHOGONAL,
    Overlap,
    check_tolerance,
    find_distinct_rays,
    find_offending_pair,
    local_overlaps,
    measure_largest_move,
    require_orthogonal,
    restore_orthogonality,
    suggest_tolerances,
)
from locc_circuits.states.parties import Parties, group_dims, group_parties
from locc_circuits.states.published import SET_NAMES, is_published, list_sets, published_set
from locc_circuits.states.state_set import (
    INVALID,
    MAX_AMPLITUDES,
    MAX_PARTIES,
    StateSet,
    check_dense_size,
    normalise_probabilities,
)
from locc_circuits.states.tasks import INCONCLUSIVE, TASKS, Grade, RewardTable, Task, resolve_task
from locc_circuits.states.u_d import (
    STOPPER,
    TILE_KINDS,
    Tile,
    centre_tile,
    check_dimension,
    shell_count,
    tile,
    tiles,
    upb,
    upb_size,
)
