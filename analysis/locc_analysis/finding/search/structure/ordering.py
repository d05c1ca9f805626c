"""An order of the parties and states that depends on their overlaps and priors alone.

The search breaks every tie by this order, so a shuffled, relabelled or rotated set takes the same
path through it. The method is colour refinement. Where that leaves a tie, one member is singled
out; tied members are nearly always symmetric, and then it does not matter which.
"""

from collections.abc import Set

import numpy as np
from numpy.typing import NDArray

from locc_analysis.finding.search.structure.subspaces import ZERO, Indices
from locc_circuits import StateSet
from locc_circuits.states import find_distinct_rays

Colours = NDArray[np.uint64]


def find_structural_order(states: StateSet, links: Set[frozenset[str]]) -> tuple[Indices, Indices]:
    """Return the positions of the parties, and those of the states, in that order."""
    colouring = _Colouring(states, links)
    while True:
        colouring.refine()
        if not (_single_one_out(colouring.parties) or _single_one_out(colouring.states)):
            return colouring.parties.argsort(), colouring.states.argsort()


class _Colouring:
    def __init__(self, states: StateSet, links: Set[frozenset[str]]) -> None:
        rays, self._ray_of = zip(
            *(find_distinct_rays(f, ZERO) for f in states.factors), strict=True
        )
        self._overlaps = [_colour_overlaps(np.abs(each.conj() @ each.T)) for each in rays]
        self._links = np.array(
            [[{one, other} in links for other in states.parties] for one in states.parties],
            np.uint64,
        )
        self._rays = [np.zeros(len(each), np.uint64) for each in rays]
        self.parties: Colours = _hash_colours(np.array(states.dims, np.uint64))
        ranks_of_priors = np.unique(states.priors.round(12), return_inverse=True)[1]
        self.states: Colours = ranks_of_priors.astype(np.uint64)

    def refine(self) -> None:
        before, after = -1, 0
        while after > before:
            self._spread_colours()
            everything = (self.parties, self.states, *self._rays)
            before, after = after, sum(len(np.unique(colours)) for colours in everything)

    def _spread_colours(self) -> None:
        """Mix into each colour those of its neighbours."""
        from_states = _hash_colours(self.states)
        self.states = _hash_colours(from_states)
        for party, ray_of in enumerate(self._ray_of):
            own = _hash_colours(self._rays[party] + self.parties[party])
            heard = _hash_colours(self._overlaps[party] + own).sum(axis=1)
            np.add.at(heard, ray_of, from_states)
            self._rays[party] = _hash_colours(own + heard)
            self.states += self._rays[party][ray_of]
        totals = np.array([colours.sum() for colours in self._rays], np.uint64)
        self.parties = _hash_colours(
            self.parties + totals + self._links @ _hash_colours(self.parties)
        )


def _colour_overlaps(overlaps: NDArray[np.float64]) -> Colours:
    """Give equal overlaps one colour. Rounding would part two that lie astride a boundary."""
    values, which = np.unique(overlaps, return_inverse=True)
    starts = np.diff(values, prepend=-1) > ZERO
    # Any odd offset keeps the bins' edges off the round numbers that overlaps often are.
    bins = np.floor(values[starts] * 1e5 + 0.382).astype(np.uint64)
    return _hash_colours(bins[starts.cumsum() - 1][which].reshape(overlaps.shape))


def _single_one_out(colours: Colours) -> bool:
    """Recolour one member of the smallest tie, and say whether there was any."""
    _, firsts, counts = np.unique(colours, return_index=True, return_counts=True)
    if counts.max() == 1:
        return False
    chosen = [firsts[counts > 1][counts[counts > 1].argmin()]]
    colours[chosen] = _hash_colours(colours[chosen])
    return True


def _hash_colours(colours: Colours) -> Colours:
    """Return a hash of each entry: the output function of the SplitMix64 generator."""
    bits = colours + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)), np.uint64)
