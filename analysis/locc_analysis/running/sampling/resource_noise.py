"""Isotropic noise on a shared pair or GHZ state, inside its own levels."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from qiskit.circuit.library import CXGate

from locc_analysis.running.sampling.fusion import Array, Factor, complete_to_unitary
from locc_analysis.running.sampling.instructions import Mixture
from locc_circuits import InputError
from locc_circuits.compiler import on_qubits, width
from locc_circuits.model import Share

MAX_NOISY_LEVELS = 1024


def build_resource_noise(
    share: Share, fidelity: float, qubits: Sequence[int], code: tuple[int, ...]
) -> list[Mixture]:
    """Return the noise that follows the making of a resource on `qubits`, register by register.

    The resource is left alone with probability `fidelity`. Otherwise it is taken to one of the
    other states of an orthonormal basis of its levels, each as likely as the next. Every register
    stores its levels in `code`.
    """
    if fidelity == 1:
        return []
    holders = len(share.registers)
    if (levels := share.rank**holders) > MAX_NOISY_LEVELS:
        raise InputError(
            f"a noisy resource of {levels} levels is past the limit of {MAX_NOISY_LEVELS}"
        )
    amplitudes = None if share.is_maximal else tuple(share.amplitudes)
    return [Mixture(_list_terms(code, holders, amplitudes, fidelity), tuple(qubits))]


@lru_cache(maxsize=16)
def _list_terms(
    code: tuple[int, ...], holders: int, amplitudes: tuple[float, ...] | None, fidelity: float
) -> list[tuple[float, list[Factor]]]:
    """List the terms: a turn among the states sum_x c_x |x...x>, then shifts of the registers."""
    rank, size, terms = len(code), width(max(code) + 1), []

    def on_register(holder: int, matrix: Array) -> Factor:
        return Factor(
            on_qubits(matrix, [rank], [code]), tuple(range(holder * size, (holder + 1) * size))
        )

    def shift(by: int) -> Array:
        return np.roll(np.eye(rank, dtype=np.complex128), by, axis=0)

    def turn(by: int) -> list[Factor]:
        if amplitudes is None:
            return [on_register(0, np.diag(np.exp(2j * np.pi * by * np.arange(rank) / rank)))]
        basis = complete_to_unitary(np.array(amplitudes, dtype=np.complex128))
        uncopy = [Factor(CXGate().to_matrix(), (q % size, q)) for q in range(size, size * holders)]
        return [*uncopy, on_register(0, basis @ shift(by) @ basis.conj().T), *uncopy]

    for by, *shifts in product(range(rank), repeat=holders):
        factors = turn(by) if by else []
        factors += [on_register(holder, shift(s)) for holder, s in enumerate(shifts, start=1) if s]
        terms.append(((1 - fidelity) / (rank**holders - 1) if factors else fidelity, factors))
    return terms
