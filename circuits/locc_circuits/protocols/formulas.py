"""Closed forms for mean costs. Measured costs are compared with these, never taken from them."""

from fractions import Fraction
from functools import cache
from math import log2
from numbers import Integral

from locc_circuits.errors import InputError
from locc_circuits.model import entropy, moves
from locc_circuits.states import shell_count, upb_size


def entry_probability(d: int, shell: int) -> Fraction:
    """Return p_m, the probability that a uniform input is in no shell outside shell m."""
    inner = d - 2 * shell
    return (upb_size(inner) - 1 + Fraction(inner**3, d**3)) / upb_size(d)


def mean_shells_entered(d: int) -> Fraction:
    """Sum the p_m, which gives Theorem 5's EPR pairs and Theorem 3's GHZ states."""
    return sum((entry_probability(d, m) for m in range(shell_count(d))), Fraction(0))


def printed_mean_rounds(d: int) -> Fraction:
    """Return Theorem 5's e, which counts the stopper as entering every round."""
    return Fraction(sum(upb_size(d - 2 * m) for m in range(shell_count(d))), upb_size(d))


def theorem4_ebits(d: int) -> float:
    return log2(d * (shell_count(d) + 1))


def theorem5_ebits(d: int, *, as_printed: bool = False) -> float:
    return log2(d) + float(printed_mean_rounds(d) if as_printed else mean_shells_entered(d))


def weak_ebits(d: int) -> float:
    return log2(d) + entropy(moves.WEAK_WEIGHTS) * float(mean_shells_entered(d))


def theorem6_ebits(d: int) -> float:
    return 2 * log2(shell_count(d) + 1)


def teleport_ebits(d: int) -> float:
    return 2 * log2(d)


def staged_ebits(d: int, max_rank: int | None = None) -> float:
    return _plan_stages(d, max_rank)[0]


def stage_sizes(d: int, max_rank: int | None = None) -> tuple[int, ...]:
    """Choose how many shells each stage of `staged` peels, for the least mean cost."""
    return _plan_stages(d, max_rank)[1]


def _plan_stages(d: int, max_rank: int | None) -> tuple[float, tuple[int, ...]]:
    shells, largest = shell_count(d), _limit_rank(d, max_rank) - 1
    from_shell: dict[int, tuple[float, tuple[int, ...]]] = {shells: (0.0, ())}
    for m in reversed(range(shells)):
        entered = float(entry_probability(d, m))
        from_shell[m] = min(
            (2 * entered * log2(r + 1) + from_shell[m + r][0], (r, *from_shell[m + r][1]))
            for r in range(1, min(largest, shells - m) + 1)
        )
    return from_shell[0]


def coded_ebits(d: int, max_rank: int | None = None) -> float:
    return _plan_code(d, max_rank)[0]


def digit_ranks(d: int, max_rank: int | None = None) -> tuple[tuple[int, ...], ...]:
    """List for each shell of `coded` the ranks of the digits that are copied on entering it."""
    digits = _plan_code(d, max_rank)[1]
    return tuple(tuple(rank for at, rank in digits if at == m) for m in range(shell_count(d)))


_Code = tuple[float, tuple[tuple[int, int], ...]]
"""The mean cost, and each digit's shell and rank."""


def _plan_code(d: int, max_rank: int | None) -> _Code:
    shells, largest = shell_count(d), _limit_rank(d, max_rank)
    entered = [float(entry_probability(d, m)) for m in range(shells)]

    @cache
    def cheapest(m: int, unused: int) -> _Code:
        """Plan from shell m with so many words unused. A shell takes one, and one must be left."""
        if unused > shells - m:
            return 0.0, ()
        options = [cheapest(m + 1, unused - 1)] if unused > 1 else []
        for rank in range(2, largest + 1):
            cost, digits = cheapest(m, unused * rank)
            options.append((cost + 2 * entered[m] * log2(rank), ((m, rank), *digits)))
        # A pair of rank 4 costs what two EPR pairs do, and takes fewer steps.
        return min(options, key=lambda option: (round(option[0], 9), len(option[1])))

    return cheapest(0, 1)


def _limit_rank(d: int, max_rank: int | None) -> int:
    if max_rank is not None and (not isinstance(max_rank, Integral) or max_rank < 2):
        raise InputError(f"the largest rank of a pair must be at least 2, not {max_rank}")
    return min(shell_count(d) + 1, max_rank or d)
