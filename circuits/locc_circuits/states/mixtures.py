"""Sets with mixed states, each of which is kept as weighted pure rows."""

import hashlib
import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locc_circuits.errors import InputError
from locc_circuits.states.linear_algebra import Amplitudes
from locc_circuits.states.state_set import (
    MAX_AMPLITUDES,
    StateSet,
    check_labels,
    checked_priors,
    checked_subsets,
)

_SAME_RAY = 1e-14


class MixedSet(StateSet):
    """A set in which some state is mixed. Make one with `set_from_mixtures` or `with_rows`.

    `labels`, `priors`, `subsets` and the length are those of the states, as in any set. Whatever
    would give one vector for a state raises `InputError`, so that code which is written for pure
    states cannot return a wrong number. Such code works on `rows` instead.
    """

    _rows: StateSet
    _weights: tuple[NDArray[np.float64], ...]

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        rows: StateSet,
        weights: Sequence[NDArray[np.float64]],
        subsets: Sequence[str] | None = None,
        *,
        priors: ArrayLike | None = None,
    ) -> None:
        check_labels(labels)
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "labels", tuple(labels))
        object.__setattr__(self, "subsets", checked_subsets(subsets, labels))
        object.__setattr__(self, "dims", rows.dims)
        object.__setattr__(self, "priors", checked_priors(priors, len(labels)))
        object.__setattr__(self, "_weights", tuple(weights))
        named_rows = rows.relabelled(
            name,
            row_labels(labels, [len(own) for own in weights]),
            [self.subsets[state] for state in self.state_of_row],
            self.priors[self.state_of_row] * self.row_weights,
        )
        object.__setattr__(self, "_rows", named_rows)

    @property
    def is_mixed(self) -> bool:
        return True

    @property
    def is_product(self) -> bool:
        return False

    @property
    def rows(self) -> StateSet:
        return self._rows

    @cached_property
    def state_of_row(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self)), [len(own) for own in self._weights])

    @cached_property
    def row_weights(self) -> NDArray[np.float64]:
        return np.concatenate(self._weights)

    def with_priors(self, priors: ArrayLike | None) -> StateSet:
        return MixedSet(
            self.name, self.labels, self.rows, self._weights, self.subsets, priors=priors
        )

    def with_rows(self, rows: StateSet) -> StateSet:
        return MixedSet(
            self.name, self.labels, rows, self._weights, self.subsets, priors=self.priors
        )

    @property
    def tensor_factors(self) -> tuple[Amplitudes, ...]:
        self._refuse()

    @property
    def factors(self) -> tuple[Amplitudes, ...]:
        self._refuse()

    def require_pure(self, purpose: str) -> None:
        self._refuse(purpose)

    def _refuse(self, purpose: str = "this") -> NoReturn:
        label = self.labels[int(np.bincount(self.state_of_row).argmax())]
        raise InputError(f"{purpose} needs pure states, but {label!r} of {self.name} is mixed")

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(json.dumps(self.labels).encode() + self.rows._digest)
        digest.update(self.priors.tobytes() + self.row_weights.tobytes())
        return digest.digest()

    def __repr__(self) -> str:
        shape = "x".join(map(str, self.dims))
        return f"<StateSet {self.name!r}: {len(self)} states in {shape}, not all pure>"


def row_labels(labels: Sequence[str], counts: Sequence[int]) -> list[str]:
    """Label the rows of each state, as `rho[0]`, `rho[1]` and so on."""
    return [f"{label}[{k}]" for label, n in zip(labels, counts, strict=True) for k in range(n)]


def set_from_mixtures(
    name: str,
    labels: Sequence[str],
    mixtures: Sequence[Sequence[tuple[float, ArrayLike]]],
    dims: Sequence[int],
    subsets: Sequence[str] | None = None,
    *,
    priors: ArrayLike | None = None,
) -> StateSet:
    """Make a set whose states are weighted sums of projectors.

    Args:
        name: what to call the set.
        labels: one distinct label for each state.
        mixtures: for each state, its (weight, vector) terms. The vectors are in the order of
            `numpy.kron` and need not be orthogonal. Each vector is normalised, and then the
            weights of a state are scaled to sum to 1. Terms of weight 0 are left out.
        dims: each party's local dimension.
        subsets: as for `StateSet`.
        priors: as for `StateSet`.

    Returns:
        An ordinary pure set if every state has one term, up to phases, and else a mixed one.

    >>> even = [(1, [1, 0, 0, 0]), (1, [0, 0, 0, 1])]
    >>> odd = [(1, [0, 1, 1, 0])]
    >>> set_from_mixtures("parity", ["even", "odd"], [even, odd], [2, 2]).rows.labels
    ('even[0]', 'even[1]', 'odd[0]')
    """
    check_labels(labels)
    if len(mixtures) != len(labels):
        raise InputError(f"there are {len(labels)} labels but {len(mixtures)} states")
    check_row_count(sum(map(len, mixtures)), dims)
    weights = []
    vectors: list[Any] = []
    for label, terms in zip(labels, mixtures, strict=True):
        kept = [(weight, vector) for weight, vector in terms if weight != 0]
        weights.append(checked_weights(label, [weight for weight, _ in kept]))
        vectors += [vector for _, vector in kept]
    counts = [len(own) for own in weights]
    rows = StateSet.from_amplitudes(name, row_labels(labels, counts), vectors, dims)
    firsts = np.cumsum([0, *counts[:-1]])
    amplitudes = rows.amplitudes
    leaders = np.repeat(amplitudes[firsts], counts, axis=0)
    along = np.sum(leaders.conj() * amplitudes, axis=1, keepdims=True)
    if np.abs(amplitudes - along * leaders).max() <= _SAME_RAY:
        pure = amplitudes[firsts]
        return StateSet.from_amplitudes(name, labels, pure, dims, subsets, priors=priors)
    return MixedSet(name, labels, rows, weights, subsets, priors=priors)


def check_row_count(count: int, dims: Sequence[int]) -> None:
    """Refuse a mixed set in `dims` that has at least `count` rows, if that is past the limit."""
    if count > (limit := MAX_AMPLITUDES // max(1, math.prod(dims))):
        raise InputError(
            f"the states are mixtures of at least {count} vectors in all, "
            f"past the limit of {limit} in {'x'.join(map(str, dims))}"
        )


def checked_weights(label: str, weights: Sequence[float]) -> NDArray[np.float64]:
    """Scale the weights of one state's rows to sum to 1, unless they already do to rounding."""
    given = np.array(weights)
    is_real = given.ndim == 1 and given.dtype.kind in "iuf"
    if not (is_real and len(given) and np.all(given > 0) and np.isfinite(given.sum())):
        raise InputError(f"state {label!r}: the weights of a mixture must be positive numbers")
    scaled = given.astype(np.float64)
    if abs(scaled.sum() - 1) > 1e-14:  # otherwise they stay bit for bit, so that a file loads equal
        scaled /= scaled.sum()
    scaled.flags.writeable = False
    return scaled
