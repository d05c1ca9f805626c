"""Write a set as kets that people can read and that `parse_set` reads back."""

import cmath
import json
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import isqrt

import numpy as np

from locc_circuits.states import MAX_LEVELS, Amplitudes, StateSet

_NEGLIGIBLE = 1e-13
_MAX_DENOMINATOR = 100
_PLAIN_LABEL = re.compile(r"(?!(?i:name|dims|dimensions|priors?)$)[\w|][\w|>+\-^',()]*")


def format_states(states: StateSet) -> list[str]:
    """Write one line a state, as `label: kets`.

    A product state is written by its factors, an entangled one as a sum, and a mixed one by its
    projectors, without normalisation or global phases. `parse_set` reads the lines back as the same
    labels, priors and states, so a line `dims: ...` comes first if some level is in no state.

    >>> from locc_circuits import load_set
    >>> format_states(load_set("tiles"))[-1]
    'stopper: (|0> + |1> + |2>)(|0> + |1> + |2>)'
    """
    lines = []
    used: list[set[int]] = [set() for _ in states.dims]
    for label, prior in zip(states.labels, states.priors.tolist(), strict=True):
        rows = {
            k: _write_kets(states.rows, states.rows.labels[k], used) for k in states.rows_of(label)
        }
        terms = (f"{_write_probability(states.row_weights[row])} proj({rows[row]})" for row in rows)
        kets = " + ".join(terms if len(rows) > 1 else rows.values())
        if not states.is_uniform:
            kets += f", prior {_write_probability(prior)}"
        quoted = label if _PLAIN_LABEL.fullmatch(label) else json.dumps(label, ensure_ascii=False)
        lines.append(f"{quoted}: {kets}")
    if any(len(levels) < d or d < 2 for levels, d in zip(used, states.dims, strict=True)):
        lines.insert(0, f"dims: {' x '.join(map(str, states.dims))}")
    return lines


def _write_kets(states: StateSet, label: str, used: Sequence[set[int]]) -> str:
    if (factors := states.factors_of(label)) is None:
        return _write_sum(states.vector(label), states.dims, used)
    pairs = zip(factors, used, strict=True)
    return "".join(_write_sum(factor, [len(factor)], [levels]) for factor, levels in pairs)


def _write_sum(vector: Amplitudes, dims: Sequence[int], used: Sequence[set[int]]) -> str:
    """Write a vector as a sum, in brackets if it is a factor, and add its levels to `used`."""
    sizes = np.abs(vector)
    support = np.flatnonzero(sizes > _NEGLIGIBLE * sizes.max())
    amplitudes = vector[support] * sizes[support[0]] / vector[support[0]]
    exact = list(map(exact_coefficient, (amplitudes / sizes[support].min()).tolist()))
    coefficients = map(_write_decimal, amplitudes.tolist()) if None in exact else exact
    terms = []
    for coefficient, *levels in zip(coefficients, *np.unravel_index(support, dims), strict=True):
        terms.append(f"{coefficient}{''.join(f'|{level}>' for level in levels)}")
        for seen, level in zip(used, levels, strict=True):
            seen.add(int(level))
    text = " + ".join(terms).replace("+ -", "- ")
    return f"({text})" if len(terms) > 1 and len(dims) == 1 else text


@lru_cache(maxsize=4096)
def exact_coefficient(number: complex) -> str | None:
    """Write the root of a simple fraction times a root of unity; None for any other number."""
    square = Fraction(abs(number) ** 2).limit_denominator(_MAX_DENOMINATOR)
    turn = Fraction(cmath.phase(number) / cmath.tau).limit_denominator(MAX_LEVELS) % 1
    nearest = cmath.rect(square**0.5, cmath.tau * turn)
    if square > _MAX_DENOMINATOR or abs(nearest - number) > _NEGLIGIBLE * abs(number):
        return None
    root = Fraction(isqrt(square.numerator), isqrt(square.denominator))
    if root**2 != square:
        size = f"sqrt({square})"
    else:
        size = "" if root == 1 else str(root) if root.denominator == 1 else f"({root})"
    if turn.denominator in (1, 2, 4):
        return ("{}", "{}i", "-{}", "-{}i")[int(4 * turn)].format(size)
    power = f"^{turn.numerator}" if turn.numerator > 1 else ""
    return f"{size} w_{turn.denominator}{power}".strip()


def _write_probability(prior: float) -> str:
    fraction, decimal = Fraction(prior).limit_denominator(1000), f"{prior:.12g}"
    return str(fraction) if len(decimal) > 6 and abs(fraction - prior) < 1e-15 else decimal


def _write_decimal(number: complex) -> str:
    speck = _NEGLIGIBLE * abs(number)
    if abs(number.imag) < speck:
        return f"{number.real:.12g}"
    if abs(number.real) < speck:
        return f"{number.imag:.12g}i"
    return f"({number.real:.12g}{number.imag:+.12g}i)"
