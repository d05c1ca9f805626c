"""Noise on one or two qubits, as superoperators.

A superoperator here has one index of size 4 for each qubit, the first qubit's least significant.
So independent channels combine by `numpy.kron`, as unitaries do.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from locc_analysis.running.sampling.fusion import Array
from locc_analysis.statistics import Source

_NEGLIGIBLE_WEIGHT = 1e-13
# From (row, column) for the output and input of K, then of its conjugate, to one pair a qubit.
_BY_QUBIT = {2: (0, 2, 1, 3), 4: (0, 4, 1, 5, 2, 6, 3, 7)}


class Channel(NamedTuple):
    """Noise that does nothing with probability `intact`, and is some other channel otherwise."""

    superoperator: Array
    intact: float
    source: Source
    qubits: tuple[int, ...]


def superoperator_of(operators: Sequence[Array]) -> Array:
    """From Kraus operators."""
    levels, flat = len(operators[0]), np.reshape(operators, (len(operators), -1))
    choi = (flat.T @ flat.conj()).reshape((2,) * 2 * levels)
    return np.asarray(choi.transpose(_BY_QUBIT[levels]).reshape(levels**2, -1), np.complex128)


def kraus_of(superoperator: Array) -> list[Array]:
    """The fewest Kraus operators, the likeliest first, since Aer tries them in order."""
    levels = math.isqrt(len(superoperator))
    choi = superoperator.reshape((2,) * 2 * levels).transpose(np.argsort(_BY_QUBIT[levels]))
    weights, vectors = np.linalg.eigh(choi.reshape(levels**2, -1))
    kept = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)[::-1]
    return list((vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, levels, levels))


def depolarising(chance: float, qubits: tuple[int, ...]) -> Channel:
    """A gate's error: with this chance, its qubits are left fully mixed."""
    levels = 2 ** len(qubits)
    trace = reduce(np.kron, [np.array([1, 0, 0, 1])] * len(qubits))
    mixed = (1 - chance) * np.eye(levels**2) + chance / levels * np.outer(trace, trace)
    return Channel(mixed.astype(np.complex128), 1 - chance + chance / levels**2, "gates", qubits)


def failed_reset(chance: float, qubit: int) -> Channel:
    """A bit flip. It counts as readout error, since a reset is a measurement and a flip."""
    same = np.eye(4, dtype=np.complex128)
    return Channel((1 - chance) * same + chance * same[::-1], 1 - chance, "readout", (qubit,))


def relaxation(t1: float, t2: float, seconds: float, qubit: int) -> Channel:
    """Waiting at zero temperature: the population of 1 decays with T1, and coherence with T2.

    With s the population and c the coherence that stay, the largest multiple of the identity
    that leaves a completely positive rest is (s - c^2) / (1 + s - 2c). It is 0 at T2 = 2 T1.
    """
    decays, dephases = -math.expm1(-seconds / t1), -math.expm1(-seconds / t2)
    matrix = np.diag(np.array([1, 1 - dephases, 1 - dephases, 1 - decays], dtype=np.complex128))
    matrix[0, 3] = decays
    excess = 2 * dephases - decays
    intact = max(0.0, 1 - dephases**2 / excess) if excess > 0 else 0.0
    return Channel(matrix, intact, "waiting", (qubit,))
