"""Every number that steers the search. None of them can make a result wrong, only worse.

Work is counted in seconds of a nominal core (see `Work`). A share is a fraction of 1.
"""

from typing import NamedTuple


class Sweeps(NamedTuple):
    """A stage of the ascent: soft sweeps from `first_exponent` up, then hard ones."""

    soft: int
    hard: int
    first_exponent: float = 2.0


# Counting work

ENTRIES_PER_SECOND = 5e6
"""A sweep updates about this many entries of Kraus operators in a second."""
ENTRIES_PER_LAYER = 1000
"""The NumPy calls for one layer, or for one node of a Newton step, cost as much as these."""
PACKING_SWEEPS = 8
"""Packing, unpacking and pruning a forest take about as long as this many sweeps."""
NEWTON_ENTRIES_PER_ENTRY = 20
"""Newton steps work on large dense arrays, whose entries are this much cheaper."""

# Dividing the budget of `optimize`

NOMINAL_BUDGET = 60.0
"""Without a limit on time, the search is as patient as it is with this many seconds."""
ENDLESS_WORK = 600.0
"""It then ends after this much work at the latest."""
WORK_BEFORE_BOUNDS = (0.1, 2.0)
"""The search does this much before the PPT bound is asked for, and before the tighter ones."""
OPENING_SHARE = 0.5
"""The opening ends at this share of the budget at the latest."""
BOUND_SHARE = 0.1
BOUND_SLACK = 0.8
"""The search stops when it is this share of the allowed gap below the bound."""
ASSISTED_SHARE = 0.35
"""With resources, a search without them is made once this share of the budget has gone."""
UNASSISTED_TRIAL_SHARE = 0.05
CLEAR_LEAD = 0.8
"""That search ends after its trial if the resources leave less than this share of its error."""
UNASSISTED_END_SHARE = 0.8
MAX_WIDENED_ENTRIES = 2**20
"""Its best tree joins the search with resources, unless it would have more entries than this."""
SEARCH_END_SHARE = 0.92
FINISH_END_SHARE = 0.97
"""The rest of the budget is for verifying."""
MIN_PATIENCE_SHARE = 0.2
"""A search has stalled after this share of the budget without progress; a large tree gets more."""
LEAVES_FOR_FULL_PATIENCE = 60
MIN_PROGRESS = 1e-4
"""A gain of less than this share of the error does not count as progress."""
PERFECT_PATIENCE = 60.0
"""A search for a perfect protocol ends after this much work in which the error has not halved."""
PERFECT_PATIENCE_UNASSISTED = 2.0
"""Without a resource, a perfect protocol shows in the first few starts or not at all."""

# Generations of jobs

JOBS = 4
WORK_BEFORE_WORKERS = 1.0
"""Starting the workers takes about as long as this, so an easy problem does without them."""
JOB_WORK_STEP = 0.12
"""Each generation's jobs get this much more work than the last one's."""
MAX_JOB_WORK = 1.5
MIN_PRODUCT_JOB_WORK = 0.6
"""On product states a start shows its worth only once it has been deepened."""
MAX_IDLE_JOBS = 3
"""An attempt is dropped after so many jobs without progress, unless it is the best."""
EARLY_GENERATIONS = 8
"""The start largely decides where a tree ends up, so half of these generations' jobs restart."""
SMALL_TREE = 150
"""The leaves of the first generation's trees, which only have to find a good order of parties."""
MIN_PRODUCT_TESTS = 3
SUBTREE_TESTS = 4
MAX_TESTS = 6
"""A test is a measurement of two outcomes before the readouts of a random tree."""
TEST_CHOICES = 5
PRODUCT_TEST_CHOICES = 3
"""A job draws its number of tests from this many consecutive values."""
COMPLEX_SHARE = 0.4
"""This share of the attempts on real, entangled inputs has complex operators."""
TOLERANCE_SHARE = 0.2
"""A search for no error ends when every state is within this share of the verifier's tolerance."""

# Sizes of trees

MAX_LEAVES = 4096
MAX_LEAVES_OF_ENTANGLED_START = 400
"""For two parties; more parties need the leaves."""
BATCH_TREES = 8
BATCH_LEAVES = 500
BATCH_ENTRIES = 10_000
"""Random trees are improved together, up to these many trees, leaves and entries of operators."""

# The ascent

MOMENTUM = 0.9
INERTIA = 1e-4
"""This share of the old operators joins the gradient, and decides where that is zero."""
LAST_SOFT_EXPONENT = 7.0
MIN_SOFT_RATIO = 1e-3
"""A soft leaf counts no answer as less likely than this, relative to its best one."""
SOFTEN = Sweeps(20, 6)
SOFTEN_BRIEFLY = Sweeps(10, 16, 4.0)
"""Very soft guesses favour learning much at once, which tends to waste entanglement."""
BRIEF_SHARE_IF_ENTANGLED = 0.7
LEARN_RESOURCE = Sweeps(30, 40, 4.0)
"""A further stage for entangled inputs, since the way to use a resource shows late."""
LOOSEN = Sweeps(20, 15, 2.5)
"""The first stage for a tree that has just been given more outcomes."""
SETTLE = Sweeps(0, 30)
CONVERGE = Sweeps(0, 100)
MAX_CONVERGING_STAGES = 6
CONVERGED_GAIN = 1e-10

# Growing and pruning

START_SHARE = 0.25
START_SHARE_IF_ENTANGLED = 0.8
"""A new attempt spends this share of its first job on random trees."""
DEEPEN_SHARE = 0.6
SUBTREE_SHARE = 0.25
"""These shares of the changes deepen the tree and replace subtrees. The others add outcomes."""
MIN_SITE_LEAVES = 5
MAX_SITE_SHARE = 1.4
"""Subtrees of a random size between these are replaced. Above 1, that is the whole tree."""
SUBTREE_TRIALS = 30
SUBTREE_CHANGES = {"fresh": 0.25, "drop": 0.1, "rare": 0.15, "shaken test": 0.2, "test": 0.3}
"""How often each kind of subtree is tried."""
MAX_SUBTREE_GROWTH = 32
EXTEND_SHARE = 0.6
"""A node that has all of the error gets a further outcome with this probability."""
MAX_EXTENSION = 4
"""An extended node may have this many times its leaves."""
LEAF_PRICE = 4e-6
"""A leaf must remove this share of the error to be kept."""
MIN_LEAF_PRICE = 1e-15
START_LEAF_PRICE = 1e-7
FINAL_LEAF_PRICES = (1e-12, 1e-7, 1e-4)
"""A tree that has met its target is pruned at these prices, if that loses nothing."""
PARALLEL = 1e-4
"""Outcomes whose effects make a squared sine below this tell the same, and become one."""

# Random trees

NEGLIGIBLE_SHARE = 3e-3
"""States and directions with less than this share of the largest get no outcome of their own."""
TURNS_SHARE = 0.7
"""This share of the random trees for product states has the parties take strict turns."""
NEW_ORDER_SHARE = 0.15
RANK_ONE_SHARE = 0.3
"""Readouts of rank one give good trees more often, but those with full rank give the best."""
TELEPORTING_SHARE = 0.4
SPREAD_SHARE = 0.7
"""These shares of the trees for entangled inputs resemble teleportation, or are deep."""
READOUT_SIZE_SHARES = (0.55, 0.3, 0.15)
"""How often a readout has as many outcomes as levels, one more, and twice as many."""
SENDING_OUTCOMES = (2, 2, 3, 4)
FINE_OUTCOMES_PER_LEVEL = (1.15, 1.6)
MAX_SPREAD_OUTCOMES = 4
SAME_PARTY_WEIGHT = 0.2
"""A new test frees more measurements if it is not by the party that measures next."""
TEST_NOISE = 0.5
"""How far a random test's operators are from the identity."""
SHAKE_NOISE = 0.35
WEAK_TEST_PROBABILITIES = (0.25, 0.75)
RARE_PROBABILITIES = (0.045, 0.15)
RARER_FACTOR = 0.02
"""A rare outcome is rarer by this factor along some directions."""

# The polish by conjugate gradients

NEAR_PERFECT = 2e-3
"""At a larger error, polishing seldom repays its time."""
ZERO_ERROR = 1e-13
"""A hundred times the rounding in the overlaps, and far below the verifier's tolerance."""
POLISH_AFTER_FALL = 0.9
"""A tree is polished again when a change has left less than this share of its error."""
LEAN_LEAF_PRICE = 3e-4
LEAN_PARALLEL = 2e-2
"""Spare outcomes make the equations singular, so a tree that is pruned hard is polished first."""
LEAN_FACTOR = 10
"""The lean tree may start this far above `NEAR_PERFECT`, and must gain this factor to be kept."""
MAX_POLISH_STEPS = 80
POLISH_DAMPING = 1e-2
DAMPING_FALL = 5
DAMPING_RISE = 8
POLISH_WINDOW = 4
MIN_POLISH_FALL = 0.5
"""The polish gives up unless every window of steps takes the error below this share."""
MAX_CONJUGATE_STEPS = 70
CONJUGATE_TOLERANCE = 1e-4
METRIC_FLOOR = 0.4
MIN_METRIC = 4e-7
"""With a lower floor under the metric, steps along rare directions swamp the rest."""

# Newton steps

EXACT_LOSS = 1e-27
MAX_EXACT_LOSS = 1e-25
"""The steps aim at the first loss. The second is still below the verifier's `ROUNDING_ERROR`."""
MAX_ERROR_TO_MAKE_EXACT = 1e-7
RANK_CUTS = (1e-6, 1e-3, 3e-2)
"""Singular values below these are dropped, one cut after another until the steps converge."""
MAX_NEWTON_STEPS = 60
NEWTON_DAMPING = 0.1
MIN_NEWTON_SHIFT = 1e-13
NEWTON_WINDOW = 6
MAX_PATH_ENTRIES = 1500
MAX_JET_ENTRIES = 2**24

# Unambiguous discrimination

SEARCH_PENALTIES = (3.0, 10.0, 1.5, 30.0)
"""The search counts a wrong answer as this many inconclusive ones. New attempts take turns."""
NEWTON_PENALTIES = (1e1, 1e2, 1e3, 1e4, 1e5)
DOUBT = 0.2
"""This over the penalty is the share of every conclusive leaf that is made inconclusive."""
PENALTY_FALL = 1 - 1e-3
FINAL_PENALTY_FALL = 1 - 1e-8
"""A penalty is left when a window of steps keeps more than this share of the loss."""
MAX_FINAL_STEPS = 400

# Lowering a pair's entropy

ENTROPY_STEP = 0.0025
"""Entropies are multiples of this, in ebits."""
FIRST_STRIDE = 8
"""A perfect protocol is followed down by this many steps at once, and then by half as many."""
SEARCH_GAP = 12
"""New trees are bred this many steps below the best protocol so far."""
FOUNDER_BOOST = 90
"""Random trees start so many steps higher, at which they learn to use the pair."""
FOUNDER_WORK = 0.6
FOUNDER_TESTS = (2, 3, 4)
FOUNDER_SHARE = 0.3
POPULATION = 8
"""So many of the best random trees are kept, and so many of the best crossed ones."""
SIZE_EXPONENT = 2
"""Trees are ranked by their error times this power of their leaves."""
BREEDING_RANK_CUT = 1e-3
BREEDING_LEAF_PRICE = 1e-6
CROSSING_NOISE = 0.05
MAX_ERROR_FOR_NEWTON = 2e-4
DESCENT_PATIENCE = 300.0
"""The descent ends after this much work without a cheaper protocol."""

# Writing and verifying

LOOSE_NEGLIGIBLE = 1e-5
"""Probabilities below this are rounded to zero if that loses no more than `MAX_ROUNDING_LOSS`."""
MAX_ROUNDING_LOSS = 5e-9
MIN_ERROR_TO_ROUND = 1e-6
NEGLIGIBLE = 1e-11
EXACT_NEGLIGIBLE = 1e-24
QUICK_TO_VERIFY = 2**18
"""Past this many leaves times joint levels, the verifier is first timed on a part of the tree."""
TIMED_LEAVES = 24
SHRINKING_SHARE = 0.8
"""A tree past the verifier's limits is pruned to this share of its leaves, and tried again."""
MIN_VERIFYING_SHARE = 0.3
"""A tree is pruned for lack of time only if verifying would take more than this of the budget."""
