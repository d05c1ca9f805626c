"""Applying a branch's map to the states of a set, without ever holding them all as vectors."""

import math
from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from locc_circuits.evolution.sparse_map import Amplitudes, CompactMap, Indices
from locc_circuits.states import StateSet

CHUNK = 2**17
"""Amplitudes worked on at once: few enough to stay in the processor's cache."""

NEGLIGIBLE = 1e-20
"""A probability below this is the square of a rounding error."""

UNRESOLVED = 1e-28
"""The square of the amplitudes that a branch's map drops. Errors are summed down to this."""


def squared(amplitudes: Amplitudes) -> NDArray[np.float64]:
    return amplitudes.real**2 + amplitudes.imag**2


def chunks(count: int, width: int) -> Iterator[slice]:
    """Split `count` items, each of `width` amplitudes, into chunks."""
    size = max(1, CHUNK // width)
    return (slice(start, start + size) for start in range(0, count, size))


class Inputs:
    """The states of a set. Arrays of amplitudes have one column for each state."""

    def __init__(self, states: StateSet) -> None:
        self.states = states
        # A small set of many parties is quicker to look up in full than party by party.
        is_small = len(states) * math.prod(states.dims) <= CHUNK
        arrays = [states.amplitudes] if is_small else states.tensor_factors
        self._factors = [np.ascontiguousarray(array.T) for array in arrays]
        self._shape = [len(factor) for factor in self._factors]

    def amplitudes(self, which: Indices, cells: Indices) -> Amplitudes:
        """The chosen states' amplitudes on the cells."""
        levels = np.unravel_index(cells, self._shape)
        parts = (f[:, which][column] for f, column in zip(self._factors, levels, strict=True))
        return reduce(np.ndarray.__imul__, parts)

    def reaching(self, cells: Indices, among: Indices | None = None) -> Indices:
        """The states that may have weight on the cells. No other state has any."""
        which = np.arange(len(self.states)) if among is None else np.unique(among)
        levels = np.unravel_index(cells, self._shape)
        for support, column in zip(self._supports, levels, strict=True):
            which = which[support[np.bincount(column).nonzero()[0]][:, which].any(axis=0)]
        return which

    def images(
        self, branch_map: CompactMap, among: Indices | None = None, negligible: float = NEGLIGIBLE
    ) -> Iterator[tuple[Indices, Amplitudes]]:
        """In chunks, the states that the map does not send to zero, and what it makes of them."""
        which = self.reaching(branch_map.cells, among)
        for chunk in chunks(len(which), max(branch_map.matrix.shape)):
            images = branch_map.apply(self.amplitudes(which[chunk], branch_map.cells))
            (alive,) = (squared(images).sum(axis=0) > negligible).nonzero()
            if len(alive) == images.shape[1]:
                yield which[chunk], images
            elif len(alive):
                yield which[chunk][alive], images[:, alive]

    def superposition(self, coefficients: Amplitudes) -> Amplitudes:
        """The vector sum_i coefficients[i] psi_i."""
        first, *others = self.states.tensor_factors
        width = math.prod(factor.shape[1] for factor in others)
        total = np.zeros((first.shape[1], width), np.complex128)
        for chunk in chunks(len(first), width):
            rest = coefficients[chunk, None]
            for factor in others:
                rest = (rest[:, :, None] * factor[chunk, None, :]).reshape(len(rest), -1)
            total += first[chunk].T @ rest
        return total.ravel()

    def overlaps(self, which: Indices, vector: Amplitudes) -> Amplitudes:
        """<psi_i|vector> for the chosen states."""
        first, *others = self.states.tensor_factors
        table = vector.reshape(first.shape[1], -1)
        result = np.empty(len(which), np.complex128)
        for chunk in chunks(len(which), table.shape[1]):
            rest = first[which[chunk]].conj() @ table
            for factor in others:
                rows = factor[which[chunk]].conj()
                rest = (rows[:, None, :] @ rest.reshape(*rows.shape, -1))[:, 0]
            result[chunk] = rest[:, 0]
        return result

    @cached_property
    def _supports(self) -> list[NDArray[np.bool_]]:
        return [factor != 0 for factor in self._factors]
