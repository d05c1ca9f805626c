"""Multiplying noisy gates into blocks on two qubits, each a unitary and a rare error after it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from locc_analysis.running.sampling.channels import Channel, kraus_of, superoperator_of
from locc_analysis.running.sampling.fusion import Array, Factor

_NEGLIGIBLE_CHANCE = 1e-12
_ONE = np.eye(2, dtype=np.complex128)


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
    def error_chance(self) -> float:
        return 1 - self.intact if 1 - self.intact > _NEGLIGIBLE_CHANCE else 0.0

    def error(self) -> list[Array]:
        """Kraus operators of what follows the unitary, given that something went wrong."""
        noise = self.superoperator @ superoperator_of([self.unitary.conj().T])
        return kraus_of((noise - self.intact * np.eye(len(noise))) / self.error_chance)


def merged(sequence: Sequence[Factor | Channel]) -> list[NoisyBlock]:
    """The same channel in few blocks. Every gate must be a matrix on one or two qubits."""
    pairs: list[NoisyBlock] = []
    last_pair: dict[int, int] = {}
    singles: dict[int, NoisyBlock] = {}

    def taken(qubit: int) -> NoisyBlock:
        return singles.pop(qubit, None) or _block(Factor(_ONE, (qubit,)))

    def pending_on(qubits: tuple[int, ...]) -> NoisyBlock:
        return _side_by_side(taken(qubits[0]), taken(qubits[1]))

    for block in map(_block, sequence):
        first, second = block.qubits[0], block.qubits[-1]
        if first == second:
            singles[first] = _then(singles[first], block) if first in singles else block
            continue
        if first in singles or second in singles:
            block = _then(pending_on(block.qubits), block)
        if first in last_pair and last_pair[first] == last_pair.get(second):
            pairs[last_pair[first]] = _then(pairs[last_pair[first]], block)
        else:
            last_pair[first] = last_pair[second] = len(pairs)
            pairs.append(block)
    for qubit in [qubit for qubit in singles if qubit in last_pair]:
        pair = pairs[last_pair[qubit]]
        (other,) = set(pair.qubits) - {qubit}
        trailing = _side_by_side(taken(qubit), _block(Factor(_ONE, (other,))))
        pairs[last_pair[qubit]] = _then(pair, trailing)
    return [*pairs, *singles.values()]


def _block(step: Factor | Channel) -> NoisyBlock:
    if isinstance(step, Factor):
        return NoisyBlock(step.array, superoperator_of([step.array]), 1.0, step.qubits)
    nothing = np.eye(2 ** len(step.qubits), dtype=np.complex128)
    return NoisyBlock(nothing, step.superoperator, step.intact, step.qubits)


def _side_by_side(low: NoisyBlock, high: NoisyBlock) -> NoisyBlock:
    return NoisyBlock(
        _kron(high.unitary, low.unitary),
        _kron(high.superoperator, low.superoperator),
        low.intact * high.intact,
        low.qubits + high.qubits,
    )


def _then(first: NoisyBlock, second: NoisyBlock) -> NoisyBlock:
    unitary, superoperator = second.unitary, second.superoperator
    if first.qubits != second.qubits:
        unitary, superoperator = _swapped(unitary, 2), _swapped(superoperator, 4)
    return NoisyBlock(
        unitary @ first.unitary,
        superoperator @ first.superoperator,
        first.intact * second.intact,
        first.qubits,
    )


def _kron(high: Array, low: Array) -> Array:
    """As `numpy.kron`, in a fifth of its time on matrices this small."""
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(len(high) * len(low), -1)


def _swapped(matrix: Array, size: int) -> Array:
    return matrix.reshape((size,) * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
