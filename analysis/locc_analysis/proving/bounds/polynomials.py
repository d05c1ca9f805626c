"""Polynomials with matrices for coefficients, in the coordinates of a protocol's walk."""

import math
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import factorial

from locc_analysis.proving.bounds.question import Array
from locc_circuits import InputError

Codes = NDArray[np.int64]
"""Monomials. Each coordinate is a prime number, so monomials multiply as their codes do."""


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A polynomial in x whose coefficients are matrices.

    Attributes:
        codes: its monomials.
        matrices: their coefficients, with axes (monomial, row, column).
        sizes: for each monomial, a bound on the entries that allows for no cancellation.
        parties: those in whose coordinates it is affine, one after the other, if it is so.
    """

    codes: Codes
    matrices: Array
    sizes: Array
    parties: tuple[int, ...] = ()


def build_ball(coordinates: Any) -> Polynomial:
    """Return 1 less the squares of some coordinates."""
    signs = np.append(1.0, -np.ones(len(coordinates)))
    codes = np.append(1, np.square(coordinates)).astype(np.int64)
    return Polynomial(codes, signs[:, None, None], np.ones(len(signs)))


def tensor_polynomials(first: Polynomial, second: Polynomial) -> Polynomial:
    """Return the tensor product of two polynomials."""
    return Polynomial(
        multiply_monomials(first.codes, second.codes),
        np.kron(first.matrices, second.matrices),
        np.kron(first.sizes, second.sizes),
        first.parties + second.parties,
    )


def scale_entries(polynomial: Polynomial, factors: Array) -> Polynomial:
    """Multiply each entry of the coefficients by its own factor."""
    sizes = polynomial.sizes * np.abs(factors).max()
    return Polynomial(polynomial.codes, polynomial.matrices * factors, sizes, polynomial.parties)


def multiply_monomials(first: Codes, second: Codes) -> Codes:
    """Multiply every monomial of the first list by every one of the second."""
    if int(first.max()) * int(second.max()) > np.iinfo(np.int64).max:
        raise InputError("the program for any depth has too many parties")
    return np.outer(first, second).ravel()


def weigh_monomials(powers: NDArray[np.intp]) -> Array:
    """Return the weights with which the monomials of one degree have the norm |x|^degree."""
    return np.asarray(np.sqrt(factorial(powers.sum(axis=1)) / factorial(powers).prod(axis=1)))


def list_primes(amount: int) -> Codes:
    """List the first primes, which are the codes of the coordinates."""
    primes = (n for n in count(2) if all(n % k for k in range(2, math.isqrt(n) + 1)))
    return np.array(list(islice(primes, amount)), np.int64)
