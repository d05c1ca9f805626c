"""Noise on one or two qubits as superoperators, and its products with gates in blocks.

A superoperator here has one index of size 4 for each qubit, the first qubit's least significant.
So independent channels combine by `numpy.kron`, as unitaries do.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from locc_analysis.running.sampling.fusion import Array, Factor
from locc_analysis.statistics import Source

_NEGLIGIBLE_WEIGHT = 1e-13
# From (row, column) for the output and input of K, then of its conjugate, to one pair a qubit.
_BY_QUBIT = {2: (0, 2, 1, 3), 4: (0, 4, 1, 5, 2, 6, 3, 7)}
_NEGLIGIBLE_PROBABILITY = 1e-12
_ONE = np.eye(2, dtype=np.complex128)


class Channel(NamedTuple):
    """Noise that does nothing with probability `intact`, and is some other channel otherwise."""

    superoperator: Array
    intact: float
    source: Source
    qubits: tuple[int, ...]


def build_superoperator(operators: Sequence[Array]) -> Array:
    """Build a superoperator from Kraus operators."""
    levels, flat = len(operators[0]), np.reshape(operators, (len(operators), -1))
    choi = (flat.T @ flat.conj()).reshape((2,) * 2 * levels)
    return np.asarray(choi.transpose(_BY_QUBIT[levels]).reshape(levels**2, -1), np.complex128)


def find_kraus_operators(superoperator: Array) -> list[Array]:
    """Find the fewest Kraus operators, the likeliest first, since Aer tries them in order."""
    levels = math.isqrt(len(superoperator))
    choi = superoperator.reshape((2,) * 2 * levels).transpose(np.argsort(_BY_QUBIT[levels]))
    weights, vectors = np.linalg.eigh(choi.reshape(levels**2, -1))
    kept = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)[::-1]
    return list((vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, levels, levels))


def depolarising(probability: float, qubits: tuple[int, ...]) -> Channel:
    """Return a gate's error, which leaves its qubits fully mixed with this probability."""
    levels = 2 ** len(qubits)
    trace = reduce(np.kron, [np.array([1, 0, 0, 1])] * len(qubits))
    mixed = (1 - probability) * np.eye(levels**2) + probability / levels * np.outer(trace, trace)
    return Channel(
        mixed.astype(np.complex128), 1 - probability + probability / levels**2, "gates", qubits
    )


def failed_reset(probability: float, qubit: int) -> Channel:
    """Return a bit flip. It counts as readout error, since a reset measures and then flips."""
    same = np.eye(4, dtype=np.complex128)
    return Channel(
        (1 - probability) * same + probability * same[::-1], 1 - probability, "readout", (qubit,)
    )


def relaxation(t1: float, t2: float, seconds: float, qubit: int) -> Channel:
    """Return a wait at zero temperature: level 1 decays with T1, and coherence with T2.

    With s the population and c the coherence that stay, the largest multiple of the identity
    that leaves a completely positive rest is (s - c^2) / (1 + s - 2c). It is 0 at T2 = 2 T1.
    """
    decays, dephases = -math.expm1(-seconds / t1), -math.expm1(-seconds / t2)
    matrix = np.diag(np.array([1, 1 - dephases, 1 - dephases, 1 - decays], dtype=np.complex128))
    matrix[0, 3] = decays
    excess = 2 * dephases - decays
    intact = max(0.0, 1 - dephases**2 / excess) if excess > 0 else 0.0
    return Channel(matrix, intact, "waiting", (qubit,))


class NoisyBlock(NamedTuple):
    """The channel `superoperator`, which is just `unitary` with probability `intact`."""

    unitary: Array
    superoperator: Array
    intact: float
    qubits: tuple[int, ...]

    @property
    def factors(self) -> list[Factor]:
        """The unitary, unless it does nothing."""
        is_identity = np.array_equal(self.unitary, np.eye(len(self.unitary)))
        return [] if is_identity else [Factor(self.unitary, self.qubits)]

    @property
    def error_probability(self) -> float:
        return 1 - self.intact if 1 - self.intact > _NEGLIGIBLE_PROBABILITY else 0.0

    def list_error_operators(self) -> list[Array]:
        """Return Kraus operators of what follows the unitary, given that something went wrong."""
        noise = self.superoperator @ build_superoperator([self.unitary.conj().T])
        return find_kraus_operators(
            (noise - self.intact * np.eye(len(noise))) / self.error_probability
        )


def merge_into_blocks(sequence: Sequence[Factor | Channel]) -> list[NoisyBlock]:
    """Multiply gates and noise into few blocks. Every gate must act on one or two qubits."""
    pairs: list[NoisyBlock] = []
    last_pair: dict[int, int] = {}
    singles: dict[int, NoisyBlock] = {}

    def take_single(qubit: int) -> NoisyBlock:
        return singles.pop(qubit, None) or _make_block(Factor(_ONE, (qubit,)))

    def take_pending(qubits: tuple[int, ...]) -> NoisyBlock:
        return _tensor_blocks(take_single(qubits[0]), take_single(qubits[1]))

    for block in map(_make_block, sequence):
        first, second = block.qubits[0], block.qubits[-1]
        if first == second:
            singles[first] = _compose_blocks(singles[first], block) if first in singles else block
            continue
        if first in singles or second in singles:
            block = _compose_blocks(take_pending(block.qubits), block)
        if first in last_pair and last_pair[first] == last_pair.get(second):
            pairs[last_pair[first]] = _compose_blocks(pairs[last_pair[first]], block)
        else:
            last_pair[first] = last_pair[second] = len(pairs)
            pairs.append(block)
    for qubit in [qubit for qubit in singles if qubit in last_pair]:
        pair = pairs[last_pair[qubit]]
        (other,) = set(pair.qubits) - {qubit}
        trailing = _tensor_blocks(take_single(qubit), _make_block(Factor(_ONE, (other,))))
        pairs[last_pair[qubit]] = _compose_blocks(pair, trailing)
    return [*pairs, *singles.values()]


def _make_block(step: Factor | Channel) -> NoisyBlock:
    if isinstance(step, Factor):
        return NoisyBlock(step.array, build_superoperator([step.array]), 1.0, step.qubits)
    nothing = np.eye(2 ** len(step.qubits), dtype=np.complex128)
    return NoisyBlock(nothing, step.superoperator, step.intact, step.qubits)


def _tensor_blocks(low: NoisyBlock, high: NoisyBlock) -> NoisyBlock:
    return NoisyBlock(
        _kron(high.unitary, low.unitary),
        _kron(high.superoperator, low.superoperator),
        low.intact * high.intact,
        low.qubits + high.qubits,
    )


def _compose_blocks(first: NoisyBlock, second: NoisyBlock) -> NoisyBlock:
    unitary, superoperator = second.unitary, second.superoperator
    if first.qubits != second.qubits:
        unitary, superoperator = _swap_qubits(unitary, 2), _swap_qubits(superoperator, 4)
    return NoisyBlock(
        unitary @ first.unitary,
        superoperator @ first.superoperator,
        first.intact * second.intact,
        first.qubits,
    )


def _kron(high: Array, low: Array) -> Array:
    """Compute `numpy.kron`, in a fifth of its time on matrices this small."""
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(len(high) * len(low), -1)


def _swap_qubits(matrix: Array, size: int) -> Array:
    return matrix.reshape((size,) * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
