"""The entanglement that perfect discrimination must use."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from locc_analysis.deadline import Deadline
from locc_analysis.proving.nonlocality.cuts import list_cuts
from locc_analysis.proving.nonlocality.extension import decide_extendibility
from locc_analysis.proving.nonlocality.obstacles import (
    Obstacle,
    find_irreducible_subsets,
    find_obstacle,
)
from locc_circuits import StateSet


@dataclass(frozen=True)
class LowerBound:
    """What every perfect protocol with finitely many rounds needs. It need not be enough.

    Attributes:
        needs_entanglement: True if that is proved. False proves nothing.
        cuts: the cuts, such as "A|BC", that entanglement must cross in every run.
        pairs: the fewest entangled pairs that any run can use, if the resources are pairs.
        cuts_in_some_run: the cuts that it must cross in some run, perhaps each in another.
        links: how many different pairs of parties must be able to share a pair. If all pairs are
            handed out before the protocol starts, there must be this many.
        worst_pairs: some run uses at least this many pairs.
        mean_ebits: the least mean cost over the priors, with maximally entangled pairs.
        worst_ebits: the least cost of the most expensive run, with such pairs.
        mean_entropy: the least mean cost with any pairs, counted by their entropy.
        worst_entropy: the least cost of the most expensive run, with any pairs.
        probability: the least probability that a run uses any resource, GHZ states included.
    """

    needs_entanglement: bool = False
    cuts: tuple[str, ...] = ()
    pairs: int = 0
    cuts_in_some_run: tuple[str, ...] = ()
    links: int = 0
    worst_pairs: int = 0
    mean_ebits: float = 0.0
    worst_ebits: float = 0.0
    mean_entropy: float = 0.0
    worst_entropy: float = 0.0
    probability: float = 0.0


def bound_entanglement(states: StateSet, *, budget: float = 10.0) -> LowerBound:
    """Prove as much of the lower bound for an orthogonal set as `budget` seconds allow."""
    deadline = Deadline(budget)
    obstacles = {cut: find_obstacle(states, cut, deadline) for cut in list_cuts(states.parties)}
    found = derive_lower_bound(states, obstacles, deadline)
    if not found.needs_entanglement and decide_extendibility(states, deadline).upb:
        return include_upb_bound(found, states)
    return found


def derive_lower_bound(
    states: StateSet,
    obstacles: Mapping[str, Obstacle],
    deadline: Deadline,
    *,
    is_irreducible: bool = False,
) -> LowerBound:
    """Return what follows from the obstacles, and from subsets that are irreducible party by party.

    Until entanglement crosses the cut, the states of an irreducible subset stay equally likely
    and undisturbed. So no run on one of them can end before it does. `is_irreducible` spares
    testing the whole set again.
    """
    crossed: dict[str, tuple[str, ...]] = dict.fromkeys(states.labels, ())
    for cut, found in obstacles.items():
        for label in set().union(*found.subsets):
            crossed[label] += (cut,)
    fewest = {cuts: count_fewest_pairs(states.parties, cuts) for cuts in set(crossed.values())}
    pairs = np.array([fewest[cuts] for cuts in crossed.values()])
    if is_irreducible:
        pairs = pairs.clip(1)
    if not pairs.all() and len(states.parties) > 2:
        for subset in find_irreducible_subsets(states, states.parties, deadline):
            members = [states.index(label) for label in subset]
            pairs[members] = pairs[members].clip(1)

    # The entropies and errors are for equally likely states, and the priors hold this much of them.
    uniform = 1.0 if states.is_uniform else len(states) * float(states.priors.min())
    entropy = _combine_entropies(obstacles)
    error = max((found.error for found in obstacles.values()), default=0.0)
    probability = max(round(float(states.priors @ pairs.clip(0, 1)), 12), uniform * error)
    sometimes = tuple(cut for cut, found in obstacles.items() if found)
    worst = max(int(pairs.max()), int(bool(sometimes)))
    return LowerBound(
        needs_entanglement=worst > 0,
        cuts=tuple(cut for cut in obstacles if all(cut in cuts for cuts in crossed.values())),
        pairs=int(pairs.min()),
        cuts_in_some_run=sometimes,
        links=max(worst, count_fewest_pairs(states.parties, sometimes)),
        worst_pairs=worst,
        mean_ebits=max(round(float(states.priors @ pairs), 12), probability, uniform * entropy),
        worst_ebits=max(float(worst), entropy),
        mean_entropy=uniform * entropy,
        worst_entropy=entropy,
        probability=probability,
    )


def include_upb_bound(found: LowerBound, states: StateSet) -> LowerBound:
    """Return a UPB needs entanglement, but perhaps only in rare runs."""
    if found.needs_entanglement:
        return found
    cuts = ("A|B",) if len(states.parties) == 2 else ()
    return replace(
        found,
        needs_entanglement=True,
        cuts_in_some_run=cuts,
        links=1,
        worst_pairs=1,
        worst_ebits=1.0,
    )


def _combine_entropies(obstacles: Mapping[str, Obstacle]) -> float:
    """Return the pairs must serve each cut, and one pair crosses the cuts of two single parties."""
    alone = [found.entropy for cut, found in obstacles.items() if cut.index("|") == 1]
    return max([sum(alone) / 2, *(found.entropy for found in obstacles.values())])


def count_fewest_pairs(parties: Sequence[str], cuts: Sequence[str]) -> int:
    """Count the pairs needed to cross every cut. A cluster of k parties needs k - 1 of them."""
    if not cuts:
        return 0
    sides = [set(cut.partition("|")[0]) for cut in cuts]
    return len(parties) - max(
        len(clusters)
        for clusters in _list_partitions(set(parties))
        if all(any(cluster & side and cluster - side for cluster in clusters) for side in sides)
    )


def _list_partitions(items: set[str]) -> Iterator[list[set[str]]]:
    if not items:
        yield []
        return
    first, *others = items
    for size in range(len(items)):
        for company in combinations(others, size):
            cluster = {first, *company}
            for rest in _list_partitions(items - cluster):
                yield [cluster, *rest]
