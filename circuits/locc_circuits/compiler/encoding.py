"""How a register's levels are stored on qubits.

A *code* lists the number that the qubits show for each level, with qubit 0 least significant.
Every code stores level 0 as 0, so fresh qubits hold it. A number that is not in the code is unused,
and only noise reaches it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import unknown

ENCODINGS = ("binary", "gray", "auto")

Code = tuple[int, ...]


def check_encoding(encoding: str) -> None:
    """Raise `InputError` unless this is one of `ENCODINGS`."""
    if encoding not in ENCODINGS:
        raise unknown("encoding", str(encoding), ENCODINGS)


def binary_code(dim: int) -> Code:
    """Store level x as the number x."""
    return tuple(range(dim))


def gray_code(dim: int) -> Code:
    """Store neighbouring levels as numbers that differ in one qubit: 0, 1, 3, 2, 6, ..."""
    return tuple(level ^ level >> 1 for level in range(dim))


def threshold_code(dim: int) -> Code:
    """Let qubit k say whether the level is above k: 0, 1, 3, 7, ..."""
    return tuple((1 << level) - 1 for level in range(dim))


def width(dim: int) -> int:
    """Count the qubits that `dim` different numbers need."""
    return max(1, (dim - 1).bit_length())


def code_width(code: Code) -> int:
    """Count the qubits of a register in this code."""
    return width(max(code) + 1)


def list_bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def cell_numbers(codes: Sequence[Code]) -> NDArray[np.int64]:
    """Give the number on all qubits, first register lowest, with an axis for each register."""
    numbers, offset = np.zeros([len(code) for code in codes], dtype=np.int64), 0
    for stored, code in zip(np.ix_(*codes), codes, strict=True):
        numbers += stored << offset
        offset += code_width(code)
    return numbers


def index_by_number(table: NDArray[np.float64], codes: Sequence[Code]) -> NDArray[np.float64]:
    """Index a table's last axes by each register's number instead of its level. Unused get 0."""
    leading = table.shape[: table.ndim - len(codes)]
    spread = np.zeros((*leading, *(max(code) + 1 for code in codes)))
    spread[np.ix_(*map(np.arange, leading), *codes)] = table
    return spread


def encoded(amplitudes: NDArray[np.complex128], *codes: Code) -> NDArray[np.complex128]:
    """Write a state of some registers, in the order of `numpy.kron`, as a vector on qubits."""
    vector = np.zeros(1 << sum(map(code_width, codes)), dtype=np.complex128)
    vector[cell_numbers(codes).ravel()] = amplitudes
    return vector


def on_qubits(
    matrix: NDArray[np.complex128], dims: Sequence[int], codes: Sequence[Code] | None = None
) -> NDArray[np.complex128]:
    """Write a matrix on registers as one on their qubits, which leaves unused numbers alone.

    The codes are binary unless given.
    """
    codes = codes or [binary_code(dim) for dim in dims]
    numbers = cell_numbers(codes).ravel()
    embedded = np.eye(1 << sum(map(code_width, codes)), dtype=np.complex128)
    embedded[np.ix_(numbers, numbers)] = matrix
    return embedded
