"""Inner products between the factors of a set, a block at a time so that memory stays small."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from locc_circuits.states.linear_algebra import Amplitudes
from locc_circuits.states.state_set import StateSet

_BLOCK_ENTRIES = 2**21


def local_overlaps(states: StateSet) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield `(start, block)`: `block[p, i, j]` is party p's overlap of states start + i and j.

    An entangled set counts as one party. A state's overlap with itself is given as 0.
    """
    height = max(1, _BLOCK_ENTRIES // (len(states) * len(states.dims)))
    for start in range(0, len(states), height):
        block = np.array(
            [np.abs(rows[start : start + height].conj() @ rows.T) for rows in states.tensor_factors]
        )
        diagonal = np.arange(block.shape[1])
        block[:, diagonal, start + diagonal] = 0
        yield start, block


def largest_overlap(states: StateSet) -> float:
    return max(float(block.prod(axis=0).max()) for _, block in local_overlaps(states))


def distinct_rays(rows: Amplitudes, within: float) -> tuple[Amplitudes, NDArray[np.intp]]:
    """The unit rows that differ by more than a phase, and which of them each row is."""
    which = np.full(len(rows), -1, np.intp)
    firsts: list[int] = []
    for row, vector in enumerate(rows):
        if which[row] >= 0:
            continue
        along = rows @ vector.conj()
        near = np.flatnonzero((which < 0) & (np.abs(along) > 0.9))
        # 1 - |along| would lose half of the digits.
        apart = np.linalg.norm(rows[near] - np.outer(along[near], vector), axis=1)
        which[near[apart <= within]] = which[row] = len(firsts)
        firsts.append(row)
    return rows[firsts], which
