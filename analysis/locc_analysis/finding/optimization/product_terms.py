r"""The states with the resources tensored on, and the objective, as the search computes with them.

Each input's density matrix is a short sum of product terms, $\sum_t \otimes_p O_{p,t}$: one term
for a product state with nothing shared. A branch of a protocol is one operator $L_p$ for each
party, and an input takes it with probability $\sum_t \prod_p \mathrm{tr}(L_p^\dagger L_p O_{p,t})$.
So no joint vector is ever formed, and mixed states and noisy pairs are only further terms.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locc_circuits import InputError, StateSet
from locc_circuits.model import Resource

MAX_LOCAL_DIMENSION = 64
MAX_TABLE = 2**22
"""Entries in one table of overlaps: states x terms x the joint dimension, or a local one^2."""

_MIN_IMAGINARY = 1e-14
_MIN_SCHMIDT_COEFFICIENT = 1e-12

Array = NDArray[Any]
"""Real or complex numbers, as the inputs are."""


class ProductTerms:
    """The inputs, and what each answer to them is worth. All tasks share this one objective.

    The methods' arrays have a *column* for each state and term, with the state varying slowest.

    Attributes:
        factors: for each party, [state, term, level, level]. They carry the states' weights.
        rewards: [state, answer], from 0 to 1. None stands for the identity matrix.
    """

    def __init__(self, factors: Sequence[Array], rewards: Array | None = None) -> None:
        self.factors, self.rewards = tuple(factors), rewards
        self.size, self.terms = factors[0].shape[:2]
        self.columns = self.size * self.terms
        self.dims = tuple(factor.shape[2] for factor in factors)
        self.dtype = np.result_type(*factors)

    def __reduce__(self) -> tuple[type, tuple[object, object]]:
        return ProductTerms, (self.factors, self.rewards)  # a worker makes the tables again

    @property
    def is_real(self) -> bool:
        return self.dtype.kind == "f"

    @property
    def is_product(self) -> bool:
        """Whether every input is one product term, and so has Hermitian factors."""
        return bool(self.terms == 1)

    def as_complex(self) -> "ProductTerms":
        return ProductTerms([each.astype(np.complex128) for each in self.factors], self.rewards)

    @cached_property
    def _tables(self) -> list[Array]:
        """For each party, [entry of a matrix, column]."""
        return [
            np.ascontiguousarray(factor.mT.reshape(self.columns, -1).T, self.dtype)
            for factor in self.factors
        ]

    @cached_property
    def _as_real_pairs(self) -> list[Array]:
        return [np.ascontiguousarray(table.T.conj()).view(np.float64) for table in self._tables]

    def overlaps(self, party: int, matrices: Array, *, hermitian: bool = True) -> Array:
        """Turn [matrix, level, level] into [matrix, column]: the trace with each factor."""
        rows = matrices.reshape(len(matrices), -1)
        if hermitian and self.is_product:  # the result is real, so half of the arithmetic is saved
            return np.asarray(rows.view(np.float64) @ self._as_real_pairs[party].T)
        return np.asarray(rows @ self._tables[party])

    def operators(self, party: int, coefficients: Array) -> Array:
        """Turn [sum, column] into [sum, level, level]: those sums of the party's factors."""
        shape = (len(coefficients), self.dims[party], self.dims[party])
        if self.is_product and coefficients.dtype.kind == "f":
            rows = (coefficients @ self._as_real_pairs[party]).view(self.dtype)
            return np.asarray(rows.reshape(shape))
        return np.asarray((coefficients @ self._tables[party].T).reshape(shape).mT)

    def probabilities(self, products: Array) -> NDArray[np.float64]:
        """Turn the product of all parties' `overlaps`, [leaf, column], into [leaf, state]."""
        if self.is_product:
            return products
        by_state = products.reshape(len(products), self.size, -1)
        return np.asarray(by_state @ np.ones(self.terms, self.dtype)).real

    def score_answers(self, probabilities: Array) -> Array:
        """Turn [leaf, state] into [leaf, answer]: what the leaf would earn with each answer."""
        return probabilities if self.rewards is None else probabilities @ self.rewards

    def reward_states(self, choices: Array) -> Array:
        """Turn [leaf, answer] into [leaf, state]: what each state earns from those choices."""
        return choices if self.rewards is None else choices @ self.rewards.T

    def per_term(self, weights: Array) -> Array:
        """Turn [leaf, state] into [leaf, column], by repeating each state's weight."""
        return weights if self.is_product else np.repeat(weights, self.terms, axis=1)


def decompose_inputs(
    states: StateSet, resources: Sequence[Resource], pair_fidelity: float = 1.0
) -> list[Array]:
    """Return each party's factors, [state, term, level, level], of states with a trace of 1.

    A party holds its data, as the most significant index, and then its halves in order.

    Raises:
        InputError: if the problem is past the limits, before anything large is allocated.
    """
    _check_size(states, resources, pair_fidelity, 1)
    factors = _decompose_states(states, resources, pair_fidelity)
    for resource in resources:
        halves = _decompose_resource(resource, states.parties, pair_fidelity)
        factors = [np.kron(own, half[None]) for own, half in zip(factors, halves, strict=True)]
    return [each.real.copy() for each in factors] if all(map(is_real, factors)) else factors


def _decompose_states(
    states: StateSet, resources: Sequence[Resource], pair_fidelity: float
) -> list[Array]:
    rows = states.rows
    if rows.is_product:
        vectors = [remove_phases(factor)[:, None] for factor in rows.factors]
    else:
        vectors = _split_parties(remove_phases(rows.amplitudes), states.dims)
    counts = np.bincount(states.state_of_row)
    terms = int(counts.max()) * vectors[0].shape[1] ** 2
    if states.is_mixed and len(states) * math.prod(states.dims) ** 2 <= MAX_TABLE:
        factors = _decompose_densities(states)
        if factors[0].shape[1] < terms:
            _check_size(states, resources, pair_fidelity, factors[0].shape[1])
            return factors
    _check_size(states, resources, pair_fidelity, terms)
    vectors[0] = vectors[0] * np.sqrt(states.row_weights)[:, None, None]
    places = states.state_of_row, np.concatenate([np.arange(count) for count in counts])
    factors = []
    for own, dim in zip(vectors, states.dims, strict=True):
        by_row = np.zeros((len(states), counts.max(), *own.shape[1:]), own.dtype)
        by_row[places] = own
        outer = np.einsum("swri,swqj->swqrij", by_row, by_row.conj())
        factors.append(outer.reshape(len(states), -1, dim, dim))
    return factors


def _decompose_densities(states: StateSet) -> list[Array]:
    """Make the operator Schmidt decompositions, which are short for states of high rank."""
    dims, count = states.dims, len(states.dims)
    densities = np.array([states.density(label) for label in states.labels])
    by_party = [axis for party in range(1, count + 1) for axis in (party, party + count)]
    tensor = densities.reshape(-1, *dims, *dims).transpose(0, *by_party)
    parts = _split_parties(tensor.reshape(len(states), -1), [dim**2 for dim in dims])
    factors = [p.reshape(len(states), -1, dim, dim) for p, dim in zip(parts, dims, strict=True)]
    if factors[0].shape[1] == 1:  # a single term's factors must be positive, without any phase
        return [each / np.trace(each, axis1=2, axis2=3)[..., None, None] for each in factors]
    return factors


def _decompose_resource(resource: Resource, parties: Sequence[str], fidelity: float) -> list[Array]:
    """Return each party's factors, [term, level, level]. White noise is one further term."""
    rank, levels = resource.rank, resource.rank ** len(resource.parties)
    halves = np.eye(rank**2).reshape(-1, rank, rank)
    weights = np.outer(resource.amplitudes, resource.amplitudes).ravel()
    if fidelity < 1:
        white = (1 - fidelity) / (levels - 1)
        halves = np.concatenate([halves, [np.eye(rank)]])
        weights = np.append((fidelity - white) * weights, white)
    absent = np.ones((len(halves), 1, 1))
    factors = [halves if party in resource.parties else absent for party in parties]
    return [factors[0] * weights[:, None, None], *factors[1:]]


def _split_parties(rows: Array, dims: Sequence[int]) -> list[Array]:
    """Split [row, joint level] into [row, term, level] for each party, by Schmidt's method."""
    rest = (rows.real if is_real(rows) else rows)[:, None]
    terms: list[Array] = []
    for dim in dims[:-1]:
        left, values, right = np.linalg.svd(rest.reshape(*rest.shape[:2], dim, -1), False)
        count = values.shape[2]
        terms = [np.repeat(vectors, count, axis=1) for vectors in terms]
        terms.append(left.mT.reshape(len(rows), -1, dim))
        rest = (values[..., None] * right).reshape(len(rows), -1, right.shape[3])
        weights = values.reshape(len(rows), -1)
        needed = (weights > _MIN_SCHMIDT_COEFFICIENT).sum(axis=1).max()
        kept = np.argsort(-weights, axis=1)[:, :needed, None]
        *terms, rest = (np.take_along_axis(vectors, kept, 1) for vectors in (*terms, rest))
    return [*terms, rest]


def remove_phases(rows: Array) -> Array:
    """Turn each row by a phase, so that one which is real but for its phase becomes real."""
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], 1)
    return np.asarray(rows * (np.abs(largest) / largest))


def is_real(array: Array) -> bool:
    return bool(np.abs(array.imag).max() < _MIN_IMAGINARY)


def count_levels(states: StateSet, resources: Sequence[Resource]) -> list[int]:
    """Count each party's levels, with its halves of the resources."""
    return [
        dim * math.prod(resource.rank for resource in resources if party in resource.parties)
        for party, dim in zip(states.parties, states.dims, strict=True)
    ]


def _check_size(
    states: StateSet, resources: Sequence[Resource], pair_fidelity: float, terms: int
) -> None:
    noise_terms = 1 if pair_fidelity < 1 else 0
    terms *= math.prod(resource.rank**2 + noise_terms for resource in resources)
    check_table_size(len(states), terms, count_levels(states, resources))


def check_table_size(states: int, terms: int, dims: Sequence[int]) -> None:
    """Raise `InputError` if inputs of this size are past the search's limits."""
    if max(dims) > MAX_LOCAL_DIMENSION:
        raise InputError(
            f"too large to optimise: one party has {max(dims):,} levels, resources included; "
            f"the limit is {MAX_LOCAL_DIMENSION}"
        )
    levels = max(math.prod(dims), max(dims) ** 2)
    if (size := states * terms * levels) > MAX_TABLE:
        raise InputError(
            f"too large to optimise: {states:,} states x {terms:,} product terms x "
            f"{levels:,} dimensions make {size:,}; the limit is {MAX_TABLE:,}"
        )


def adjoint(matrices: Array) -> Array:
    return matrices.conj().mT
