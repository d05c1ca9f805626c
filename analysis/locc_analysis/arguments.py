"""Checks of sizes, seeds and budgets. Nothing here imports Qiskit, so a refusal is immediate."""

import math
from numbers import Integral, Real

from locc_circuits import InputError, Protocol

MAX_DIMENSION = 32
MAX_QUBITS = 64
MAX_SHOTS = 10**10


def check_dimension(d: int, limit: int = MAX_DIMENSION, purpose: str = "sampling") -> None:
    """Refuse a local dimension above the limit for this purpose."""
    if d > limit:
        raise InputError(f"d = {d} is past the limit of d = {limit} for {purpose}")


def check_dimensions(protocol: Protocol) -> None:
    """Refuse a protocol whose states are too large to sample."""
    check_dimension(max(protocol.states.dims))


def check_qubits(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise InputError(f"the circuit has {qubits} qubits; the limit for sampling is {MAX_QUBITS}")


def check_shots(shots: int) -> None:
    _check_range("shots", shots, 1, MAX_SHOTS)


def check_seed(seed: int) -> None:
    _check_range("the seed", seed, 0)


def check_budget(budget: float, max_work: float = math.inf) -> None:
    """Refuse a limit on time or on work that is not a positive number. Infinity is one."""
    for name, seconds in (("the budget", budget), ("max_work", max_work)):
        if not isinstance(seconds, Real) or not float(seconds) > 0:
            raise InputError(f"{name} must be a positive number of seconds, not {seconds!r}")


def check_whole_number(name: str, number: int | None, least: int, most: int | None = None) -> None:
    """Refuse an option that is given, and is not a whole number from `least` to `most`."""
    if number is not None:
        _check_range(name, number, least, most)


def _check_range(name: str, number: int, least: int, most: int | None = None) -> None:
    if not isinstance(number, Integral) or number < least or (most is not None and number > most):
        allowed = f", {least} or more" if most is None else f" from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number{allowed}, not {number!r:.40}")
