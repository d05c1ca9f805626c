"""Evaluating a measurement's operators, `REST` included, and checking that they are complete."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import ProtocolError
from locc_circuits.model.operators import (
    MAX_MATRIX_DIMENSION,
    REST,
    ROUNDING,
    TOLERANCE,
    BoxSum,
    Kraus,
    LevelColumns,
    Operator,
    Rest,
    write_matrix,
)
from locc_circuits.model.registers import Register

_MAX_DISTINCT_CELLS = 2**22


def collect_registers(operators: Sequence[Operator]) -> tuple[Register, ...]:
    written = [operator for operator in operators if not isinstance(operator, Rest)]
    return tuple(dict.fromkeys(register for operator in written for register in operator.registers))


def _classify_levels(operators: Sequence[Operator], register: Register) -> NDArray[np.int64]:
    """Number the register's levels so that two get one number if no box tells them apart."""
    sides = [
        side.levels
        for operator in operators
        if isinstance(operator, BoxSum)
        for box in operator.boxes
        for side in box.sides
        if side.register == register
    ]
    numbers: dict[tuple[bool, ...], int] = {}
    memberships = (tuple(level in side for side in sides) for level in range(register.dim))
    return np.array([numbers.setdefault(member, len(numbers)) for member in memberships])


def write_diagonals(operators: Sequence[Operator], cells: LevelColumns) -> NDArray[np.float64]:
    rows = np.zeros((len(operators), len(next(iter(cells.values())))))
    for row, operator in zip(rows, operators, strict=True):
        if isinstance(operator, BoxSum):
            row[:] = operator.diagonal(cells)
    if REST in operators:
        rows[operators.index(REST)] = _take_root(1 - (rows**2).sum(axis=0))
    return rows


def write_matrices(
    operators: Sequence[Operator], registers: Sequence[Register]
) -> list[NDArray[np.complex128]]:
    size = math.prod(register.dim for register in registers)
    nothing = np.zeros((size, size), np.complex128)
    dense = [nothing if isinstance(o, Rest) else write_matrix(o, registers) for o in operators]
    if REST in operators:
        values, vectors = np.linalg.eigh(np.eye(size) - _sum_effects(dense))
        dense[operators.index(REST)] = (vectors * _take_root(values)) @ vectors.conj().T
    return dense


def check_complete(step: str, operators: Sequence[Operator], registers: Sequence[Register]) -> None:
    """Raise unless the sum of M^dagger M is the identity."""
    if operators.count(REST) > 1:
        raise ProtocolError(f"{step} has more than one REST")
    if any(isinstance(operator, Kraus) for operator in operators):
        if math.prod(register.dim for register in registers) > MAX_MATRIX_DIMENSION:
            raise ProtocolError(f"{step} is past the limit of {MAX_MATRIX_DIMENSION} levels")
        largest = max(np.abs(o.matrix.array).max() for o in operators if isinstance(o, Kraus))
        if largest > 1e100:  # its square would overflow
            raise ProtocolError(f"{step}'s outcomes overlap: one has an entry of {largest:.3g}")
        totals = np.linalg.eigvalsh(_sum_effects(write_matrices(operators, registers)))
        place = ""
    else:
        cells = _pick_distinct_cells(step, operators, registers)
        totals = (write_diagonals(operators, cells) ** 2).sum(axis=0)
        worst = np.abs(totals - 1).argmax()
        place = " at " + ", ".join(f"{r.name} = {column[worst]}" for r, column in cells.items())
    total = totals[np.abs(totals - 1).argmax()]
    if total > 1 + TOLERANCE:
        raise ProtocolError(f"{step}'s outcomes overlap: probabilities sum to {total:.10g}{place}")
    if total < 1 - TOLERANCE:
        raise ProtocolError(
            f"{step} is incomplete: probabilities sum to {total:.10g}{place}; add a REST outcome"
        )


def _pick_distinct_cells(
    step: str, operators: Sequence[Operator], registers: Sequence[Register]
) -> LevelColumns:
    levels = [np.unique(_classify_levels(operators, r), return_index=True)[1] for r in registers]
    if math.prod(map(len, levels)) * len(operators) > 8 * _MAX_DISTINCT_CELLS:
        raise ProtocolError(f"{step} tells too many cells apart; split it into two measurements")
    grid = np.meshgrid(*levels, indexing="ij")
    return {register: axis.ravel() for register, axis in zip(registers, grid, strict=True)}


def _take_root(remainder: NDArray[np.floating]) -> NDArray[np.float64]:
    # The square root would turn rounding errors of 1e-16 into amplitudes of 1e-8.
    return np.sqrt(np.where(remainder > ROUNDING, remainder, 0.0))


def _sum_effects(dense: Sequence[NDArray[np.complex128]]) -> NDArray[np.complex128]:
    return np.asarray(sum(matrix.conj().T @ matrix for matrix in dense), np.complex128)
