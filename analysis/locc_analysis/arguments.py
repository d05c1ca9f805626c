"""Checks of sizes, seeds and budgets. Nothing here imports Qiskit, so a refusal is immediate."""

import math
from numbers import Integral, Real

from locc_circuits import InputError, Protocol

MAX_DIMENSION = 32
MAX_QUBITS = 64
MAX_SHOTS = 10**10


def check_dimension(d: int, limit: int = MAX_DIMENSION, purpose: str = "sampling") -> None:
    if d > limit:
        raise InputError(f"d = {d} is past the limit of d = {limit} for {purpose}")


def check_dimensions(protocol: Protocol) -> None:
    check_dimension(max(protocol.states.dims))


def check_qubits(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise InputError(f"the circuit has {qubits} qubits; the limit for sampling is {MAX_QUBITS}")


def check_shots(shots: int) -> None:
    if not isinstance(shots, Integral) or not 1 <= shots <= MAX_SHOTS:
        raise InputError(f"shots must be a whole number from 1 to {MAX_SHOTS:,}, not {shots!r}")


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")


def check_budget(budget: float, max_work: float = math.inf) -> None:
    """Refuse a limit on time or on work that is not a positive number. Infinity is one."""
    for name, seconds in (("the budget", budget), ("max_work", max_work)):
        if not isinstance(seconds, Real) or not float(seconds) > 0:
            raise InputError(f"{name} must be a positive number of seconds, not {seconds!r}")


def check_whole_number(name: str, number: int | None, least: int) -> None:
    """Refuse an option that is given, and is not a whole number from `least` up."""
    if number is not None and (not isinstance(number, Integral) or number < least):
        raise InputError(f"{name} must be a whole number, {least} or more, not {number!r}")
