"""The linear map from the input to the registers in play, on one branch of a protocol.

A branch acts on every state through the same operator K, so the verifier tracks K and not the
states. Copies and tests keep about one entry for each input cell, however many states there are.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from locc_circuits.evolution.limits import MAX_AMPLITUDES, check_size
from locc_circuits.model import Register

Indices = NDArray[np.intp]
Amplitudes = NDArray[np.complex128]
LevelColumn = NDArray[np.uint8]

_ROUNDING = 1e-14
"""An amplitude below this is what rounding leaves of a cancellation."""

_MAX_DENSE_WORK = 2**16
"""Multiplications up to which a matrix is applied to a dense table."""


@dataclass(frozen=True, eq=False)
class SparseMap:
    """Entry e sends input cell `cells[e]` to the levels `levels[r][e]` with `amplitudes[e]`.

    A cell is the index of a basis state of the data, party A most significant. No two entries
    have the same cell and the same levels.
    """

    cells: Indices
    levels: Mapping[Register, LevelColumn]
    amplitudes: Amplitudes

    @classmethod
    def identity(cls, data: Sequence[Register]) -> "SparseMap":
        cells = np.arange(math.prod(register.dim for register in data))
        return cls(cells, _split_into_levels(cells, data), np.ones(len(cells), np.complex128))

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, entries: Indices) -> "SparseMap":
        levels = {register: column[entries] for register, column in self.levels.items()}
        return SparseMap(self.cells[entries], levels, self.amplitudes[entries])

    def without(self, registers: Sequence[Register]) -> "SparseMap":
        return replace(self, levels={r: c for r, c in self.levels.items() if r not in registers})

    def with_fresh(self, levels: Mapping[Register, Sequence[int]], ket: Amplitudes) -> "SparseMap":
        """Bring in registers in the state sum_t ket[t] |levels[r][t] for each r>."""
        old = {register: column.repeat(len(ket)) for register, column in self.levels.items()}
        new = {r: np.tile(np.array(terms, np.uint8), len(self)) for r, terms in levels.items()}
        amplitudes = np.outer(self.amplitudes, ket).ravel()
        return SparseMap(self.cells.repeat(len(ket)), old | new, amplitudes)

    def with_levels(self, register: Register, column: LevelColumn) -> "SparseMap":
        return replace(self, levels={**self.levels, register: column})

    def with_amplitudes(self, amplitudes: Amplitudes) -> "SparseMap":
        """Return the same entries with new amplitudes, less those that are now zero."""
        changed = SparseMap(self.cells, self.levels, amplitudes)
        (kept,) = (np.abs(amplitudes) > _ROUNDING).nonzero()
        return changed if len(kept) == len(self) else changed.take(kept)

    def after_levels(self, register: Register) -> Iterator["SparseMap"]:
        """Yield <x| K for each level x of the register."""
        rest = self.without([register])
        for level in range(register.dim):
            yield rest.take((self.levels[register] == level).nonzero()[0])

    def after_bras(self, register: Register, bras: Amplitudes) -> Iterator["SparseMap"]:
        """Yield <v| K for each row <v| on the register."""
        rest = self.without([register])
        order, starts = rest._find_runs()
        column, amplitudes = self.levels[register][order], self.amplitudes[order]
        rest = rest.take(order[starts])
        for bra in bras:
            yield rest.with_amplitudes(np.add.reduceat(amplitudes * bra[column], starts))

    def after_matrices(
        self, registers: Sequence[Register], matrices: Sequence[Amplitudes]
    ) -> Iterator["SparseMap"]:
        """Yield M K for each matrix M on the registers."""
        rest = self.without(registers)
        groups, firsts = _number_keys(rest._make_sort_key(list(rest.levels), rest.cells))
        local = np.ravel_multi_index(
            [self.levels[register] for register in registers], [r.dim for r in registers]
        )
        shape = len(firsts), len(matrices[0])
        # On a small table, making a sparse matrix takes longer than a dense product.
        is_small = math.prod(shape) * shape[1] <= _MAX_DENSE_WORK
        if is_small:
            dense = np.zeros(shape, np.complex128)
            dense[groups, local] = self.amplitudes
        else:
            table = csr_array((self.amplitudes, (groups, local)), shape)
        for matrix in matrices:
            if is_small:
                product = dense @ matrix.T
                rows, columns = product.nonzero()
                amplitudes = product[rows, columns]
            else:
                bound = min(math.prod(shape), int((matrix != 0).sum(axis=0)[local].sum()))
                check_size("amplitudes after a matrix", bound, MAX_AMPLITUDES)
                listed = (table @ csr_array(matrix.T)).tocoo()
                rows, columns = listed.row.astype(np.intp), listed.col.astype(np.intp)
                amplitudes = listed.data
            others = rest.take(firsts[rows])
            levels = {**others.levels, **_split_into_levels(columns, registers)}
            yield replace(others, levels=levels).with_amplitudes(amplitudes)

    def in_order(self) -> "SparseMap":
        """Return the one arrangement of entries and registers that equal maps have in common."""
        registers = sorted(self.levels, key=lambda register: register.name)
        named = replace(self, levels={register: self.levels[register] for register in registers})
        return named.take(self._make_sort_key(registers, self.cells).argsort(kind="stable"))

    def group_by(self, registers: Sequence[Register]) -> tuple[Indices, Indices]:
        """Number the registers' joint levels: each entry's number, and an entry for each number."""
        return _number_keys(self._make_sort_key(registers, np.zeros(len(self), np.intp)))

    @cached_property
    def compact(self) -> "CompactMap":
        rows, outputs = self.group_by(list(self.levels))
        columns, inputs = _number_keys(self.cells)
        order = rows.argsort(kind="stable")
        starts = np.concatenate([[0], np.bincount(rows).cumsum()])
        shape = len(outputs), len(inputs)
        matrix = csr_array((self.amplitudes[order], columns[order], starts), shape)
        return CompactMap(matrix, self.cells[inputs], outputs)

    def _find_runs(self) -> tuple[Indices, Indices]:
        """Return an order that puts equal entries side by side, and where each run starts."""
        key = self._make_sort_key(list(self.levels), self.cells)
        order = key.argsort(kind="stable")
        return order, _mark_changes(key[order]).nonzero()[0]

    def _make_sort_key(self, registers: Sequence[Register], leading: Indices) -> Indices:
        """Give each entry a number that sorts as (leading, the registers' levels) does."""
        key, bound = leading, int(leading.max()) + 1
        for register in registers:
            if bound * register.dim >= 2**62:
                key, bound = _number_keys(key)[0], len(self)
            key, bound = key * register.dim + self.levels[register], bound * register.dim
        return key


@dataclass(frozen=True, eq=False)
class CompactMap:
    """K as a matrix: a column for each cell it accepts, a row for each joint level it reaches."""

    matrix: "csr_array[np.complex128]"
    cells: Indices
    row_entries: Indices
    """For each row, an entry of the `SparseMap` that has its levels."""

    def apply(self, amplitudes: Amplitudes) -> Amplitudes:
        """Apply K to a vector, or to columns, of amplitudes on `cells`."""
        return np.asarray(self.matrix @ amplitudes)

    def effect(self, vector: Amplitudes) -> Amplitudes:
        """Apply K^dagger K to a vector on all the cells."""
        result = np.zeros_like(vector)
        result[self.cells] = np.asarray(self.apply(vector[self.cells]).conj() @ self.matrix).conj()
        return result


def _split_into_levels(
    index: Indices, registers: Sequence[Register]
) -> dict[Register, LevelColumn]:
    columns = np.unravel_index(index, [register.dim for register in registers])
    return {r: column.astype(np.uint8) for r, column in zip(registers, columns, strict=True)}


def _mark_changes(ordered: Indices) -> NDArray[np.bool_]:
    changes = np.ones(len(ordered), np.bool_)
    changes[1:] = ordered[1:] != ordered[:-1]
    return changes


def _number_keys(key: Indices) -> tuple[Indices, Indices]:
    order = key.argsort(kind="stable")
    changes = _mark_changes(key[order])
    numbers = np.empty(len(key), np.intp)
    numbers[order] = changes.cumsum() - 1
    return numbers, order[changes]
