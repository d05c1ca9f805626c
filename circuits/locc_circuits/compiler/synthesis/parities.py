"""Functions of a few qubits as sums over parities, which a walk of CNOTs then visits.

A function is given only on the points that can occur. Every other point is a don't-care.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.int64]
Values = NDArray[np.float64]

NEGLIGIBLE = 1e-11
MIN_NORM = 1e-6  # of what a parity's signs add to a span, if they are independent of it


def parity(points: Points, mask: int) -> Points:
    return np.asarray(np.bitwise_count(points & mask) & 1, np.int64)


def project(points: Points, variables: Sequence[int]) -> Points:
    """Write each point as a number whose bit i is its parity on `variables[i]`."""
    projected = np.zeros_like(points)
    for position, mask in enumerate(variables):
        projected |= parity(points, mask) << position
    return projected


def find_parities(points: Points, values: Values, qubits: int) -> list[int]:
    """Find a short list of qubit masks whose parities decide the value at every point."""
    kinds = np.unique(values.round(12), return_inverse=True)[1]

    def decides(variables: list[int]) -> bool:
        projected = project(points, variables)
        kind_at = np.zeros(1 << len(variables), dtype=np.int64)
        kind_at[projected] = kinds
        return bool((kind_at[projected] == kinds).all())

    def shorten(variables: list[int]) -> Iterable[list[int]]:
        for dropped in variables:
            yield [mask for mask in variables if mask != dropped]
        for first, second in combinations(variables, 2):
            yield [*(mask for mask in variables if mask not in (first, second)), first ^ second]

    variables = [1 << qubit for qubit in range(qubits)]
    while (fewer := next(filter(decides, shorten(variables)), None)) is not None:
        variables = fewer
    return variables


def find_spanning_masks(points: Points, candidates: Iterable[int]) -> list[int]:
    """Find the first candidates whose signs (-1)^parity span all functions on the points."""
    basis = np.zeros((len(points), len(points)))
    chosen: list[int] = []
    for mask in candidates:
        column = 1.0 - 2 * parity(points, mask)
        column -= basis.T @ (basis @ column)
        if (norm := np.linalg.norm(column)) > MIN_NORM:
            basis[len(chosen)] = column / norm
            chosen.append(mask)
            if len(chosen) == len(points):
                break
    return chosen


def solve_coefficients(points: Points, masks: Sequence[int], values: Values) -> Values:
    """Find the c with sum_m c[m] (-1)^parity(point, m) = value at every point."""
    signs = np.array([1.0 - 2 * parity(points, mask) for mask in masks]).T
    if len(masks) < len(points):
        signs, values = signs.T @ signs, signs.T @ values
    return np.asarray(np.linalg.solve(signs, values), np.float64)
