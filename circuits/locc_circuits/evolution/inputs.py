"""Applying a branch's map to the states of a set, without ever holding them all as vectors."""

import math
from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from locc_circuits.evolution.branches import Branch
from locc_circuits.evolution.limits import TOLERANCE
from locc_circuits.evolution.sparse_map import Amplitudes, CompactMap, Indices, SparseMap
from locc_circuits.states import StateSet

CHUNK = 2**17
"""Amplitudes worked on at once: few enough to stay in the processor's cache."""

NEGLIGIBLE = 1e-20
"""A probability below this is the square of a rounding error."""

UNRESOLVED = 1e-28
"""The square of the amplitudes that a branch's map drops. Errors are summed down to this."""

_PROPORTIONAL = 1e-13
"""The relative difference up to which two vectors count as proportional."""

_VISIBLE = TOLERANCE / 100
"""Well below any entry of G that forces an error past the tolerance, and above rounding."""


def squared(amplitudes: Amplitudes) -> NDArray[np.float64]:
    return amplitudes.real**2 + amplitudes.imag**2


def split_into_chunks(count: int, width: int) -> Iterator[slice]:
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
        """Return the chosen states' amplitudes, with the axes (cell, state)."""
        levels = np.unravel_index(cells, self._shape)
        parts = (f[:, which][column] for f, column in zip(self._factors, levels, strict=True))
        return reduce(np.ndarray.__imul__, parts)

    def reaching(self, cells: Indices, among: Indices | None = None) -> Indices:
        """Return the states that may have weight on the cells. No other state has any."""
        which = np.arange(len(self.states)) if among is None else np.unique(among)
        levels = np.unravel_index(cells, self._shape)
        for support, column in zip(self._supports, levels, strict=True):
            which = which[support[np.bincount(column).nonzero()[0]][:, which].any(axis=0)]
        return which

    def images(
        self, branch_map: CompactMap, among: Indices | None = None, negligible: float = NEGLIGIBLE
    ) -> Iterator[tuple[Indices, Amplitudes]]:
        """Yield, in chunks, the states that the map does not send to zero, and their images."""
        which = self.reaching(branch_map.cells, among)
        for chunk in split_into_chunks(len(which), max(branch_map.matrix.shape)):
            images = branch_map.apply(self.amplitudes(which[chunk], branch_map.cells))
            (alive,) = (squared(images).sum(axis=0) > negligible).nonzero()
            if len(alive) == images.shape[1]:
                yield which[chunk], images
            elif len(alive):
                yield which[chunk][alive], images[:, alive]

    def superposition(self, coefficients: Amplitudes) -> Amplitudes:
        """Return the vector sum_i coefficients[i] psi_i."""
        first, *others = self.states.tensor_factors
        width = math.prod(factor.shape[1] for factor in others)
        total = np.zeros((first.shape[1], width), np.complex128)
        for chunk in split_into_chunks(len(first), width):
            rest = coefficients[chunk, None]
            for factor in others:
                rest = (rest[:, :, None] * factor[chunk, None, :]).reshape(len(rest), -1)
            total += first[chunk].T @ rest
        return total.ravel()

    def overlaps(self, which: Indices, vector: Amplitudes) -> Amplitudes:
        """Return <psi_i|vector> for the chosen states."""
        first, *others = self.states.tensor_factors
        table = vector.reshape(first.shape[1], -1)
        result = np.empty(len(which), np.complex128)
        for chunk in split_into_chunks(len(which), table.shape[1]):
            rest = first[which[chunk]].conj() @ table
            for factor in others:
                rows = factor[which[chunk]].conj()
                rest = (rows[:, None, :] @ rest.reshape(*rows.shape, -1))[:, 0]
            result[chunk] = rest[:, 0]
        return result

    @cached_property
    def _supports(self) -> list[NDArray[np.bool_]]:
        return [factor != 0 for factor in self._factors]


class Overlaps:
    """Finds the states of a set that overlap on a branch.

    On a branch with map K the states' Gram matrix is G = Psi^dagger K^dagger K Psi. It is too large
    to form, so two fixed probe vectors point out the rows that are not diagonal.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        turns = np.random.default_rng(0).random((2, len(inputs.states)))
        self._coefficients = np.exp(2j * np.pi * turns)
        self._probes = [inputs.superposition(row) for row in self._coefficients]

    def are_kept(self, before: SparseMap, after: SparseMap) -> bool:
        """Say whether K^dagger K has only been scaled, as it is by a copy or an erasure."""
        old, new = (k.compact.effect(self._probes[0]) for k in (before, after))
        residue = new * np.vdot(old, old) - old * np.vdot(old, new)
        return bool(
            np.linalg.norm(residue) <= _PROPORTIONAL * np.vdot(old, old).real * np.linalg.norm(new)
        )

    def overlapping(self, branch: Branch, among: Indices | None = None) -> Indices:
        """Return the states that overlap another on this branch, the plainest cases first.

        (G v)_i / v_i is G_ii for every v exactly if state i is orthogonal to all others.
        """
        rows = self._inputs.reaching(branch.map.compact.cells, among)
        one, other = (
            self._inputs.overlaps(rows, branch.map.compact.effect(probe)) / coefficients[rows]
            for probe, coefficients in zip(self._probes, self._coefficients, strict=True)
        )
        gaps = branch.weight * np.abs(one - other)
        widest = np.argsort(-gaps)
        return np.asarray(rows[widest[gaps[widest] > _VISIBLE]])
