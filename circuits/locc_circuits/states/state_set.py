"""A labelled set of states, with their priors."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from numbers import Integral
from string import ascii_uppercase

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locc_circuits.errors import InputError, unknown
from locc_circuits.states.linear_algebra import (
    PRODUCT,
    Amplitudes,
    find_nearest_products,
    tensor_rows,
)

INVALID = "invalid"
"""What a record that names no state decodes to. No state may have this label."""

MAX_PARTIES = len(ascii_uppercase)

MAX_AMPLITUDES = 2**21
"""The most numbers in a set whose states are written out in full, as entangled ones must be."""

_SUM_TOLERANCE = 0.01 + 1e-9
"""Lets 0.33 three times through, and no slip in the first digit."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class StateSet:
    """States shared by parties `A`, `B`, ..., one of which is drawn and must be identified.

    This constructor takes product states, and `from_amplitudes` any pure states. Mixed states come
    from `set_from_arrays` and `load_set`. A mixed state has one label and one prior, like any
    other, but no vector: `rows` has the pure states that it is a mixture of.

    Args:
        name: what to call the set.
        labels: one distinct label for each state.
        factors: for each party, an array with one row a state. Rows are normalised on the way in.
        subsets: for each state, the group that results are broken down by; by default its label.
        priors: the probability of each state; by default they are equal.

    Attributes:
        dims: each party's local dimension.
        priors: the probability of each state.
        tensor_factors: arrays, with one row a state, whose tensor product is the set: `factors`
            for a product set, and otherwise `amplitudes` alone.

    Raises:
        InputError: for a wrong length, a zero or non-finite factor, a repeated label, or priors
            that are negative or do not sum to 1.

    >>> StateSet("two", ["a", "b"], [[[1, 0], [0, 1]], [[1, 1], [1, -1]]]).dims
    (2, 2)
    """

    name: str
    labels: tuple[str, ...]
    tensor_factors: tuple[Amplitudes, ...]
    subsets: tuple[str, ...]
    dims: tuple[int, ...]
    priors: NDArray[np.float64]

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        factors: Sequence[ArrayLike],
        subsets: Sequence[str] | None = None,
        *,
        priors: ArrayLike | None = None,
    ) -> None:
        check_labels(labels)
        _check_party_count(len(factors))
        subsets = resolve_subsets(subsets, labels)
        rows = tuple(
            _normalise_rows(factor, labels, f"party {party}", "factor")
            for party, factor in zip(ascii_uppercase, factors, strict=False)
        )
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "labels", tuple(labels))
        object.__setattr__(self, "tensor_factors", rows)
        object.__setattr__(self, "subsets", subsets)
        object.__setattr__(self, "dims", tuple(factor.shape[1] for factor in rows))
        object.__setattr__(self, "priors", resolve_priors(priors, len(labels)))

    @classmethod
    def from_amplitudes(
        cls,
        name: str,
        labels: Sequence[str],
        amplitudes: ArrayLike,
        dims: Sequence[int],
        subsets: Sequence[str] | None = None,
        *,
        priors: ArrayLike | None = None,
    ) -> "StateSet":
        """Make a set of any pure states. If all of them are products, it is kept in factors.

        Args:
            name: what to call the set.
            labels: one distinct label for each state.
            amplitudes: one row a state, in the order of `numpy.kron`. Rows are normalised.
            dims: each party's local dimension.
            subsets: as for the constructor.
            priors: as for the constructor.

        Raises:
            InputError: as the constructor does, and past 2^21 amplitudes in all.

        >>> rows = [[1, 0, 0, 1], [0, 1, 0, 0]]
        >>> StateSet.from_amplitudes("two", ["x", "y"], rows, [2, 2]).entangled
        ('x',)
        """
        check_labels(labels)
        _check_party_count(len(dims))
        if not all(isinstance(d, Integral) and d >= 1 for d in dims):
            raise InputError(f"dims must be positive whole numbers, not {dims!r:.80}")
        dims = tuple(map(int, dims))
        check_dense_size(len(labels), dims)
        rows = _normalise_rows(amplitudes, labels, "the set", "vector")
        if rows.shape[1] != math.prod(dims):
            raise InputError(
                f"a state in {'x'.join(map(str, dims))} has {math.prod(dims)} amplitudes, "
                f"not {rows.shape[1]}"
            )
        factors, distances = find_nearest_products(rows, dims)
        arrays = factors if distances.max() <= PRODUCT else [rows]
        states = cls(name, labels, arrays, subsets, priors=priors)
        object.__setattr__(states, "dims", dims)
        return states

    def with_priors(self, priors: ArrayLike | None) -> "StateSet":
        """Return the same states with other priors; None makes them equal."""
        return self._rebuild(self.tensor_factors, priors)

    def with_tensor_factors(self, arrays: Sequence[ArrayLike]) -> "StateSet":
        """Return the same labels and priors with other amplitudes, laid out as `tensor_factors`."""
        self.require_pure("this")
        return self._rebuild(arrays, self.priors)

    def with_rows(self, rows: "StateSet") -> "StateSet":
        """Return the same labels, priors and weights with the vectors of another pure set."""
        return rows.with_labels(self.name, self.labels, self.subsets, self.priors)

    def with_labels(
        self,
        name: str,
        labels: Sequence[str],
        subsets: Sequence[str] | None,
        priors: ArrayLike | None,
    ) -> "StateSet":
        """Return the same pure states, bit for bit, under other names and priors."""
        states = StateSet(name, labels, self.tensor_factors, subsets, priors=priors)
        object.__setattr__(states, "dims", self.dims)
        return states

    def _rebuild(self, arrays: Sequence[ArrayLike], priors: ArrayLike | None) -> "StateSet":
        if self.is_product:
            return StateSet(self.name, self.labels, arrays, self.subsets, priors=priors)
        return StateSet.from_amplitudes(
            self.name, self.labels, arrays[0], self.dims, self.subsets, priors=priors
        )

    @property
    def parties(self) -> tuple[str, ...]:
        """The parties' letters, which are also the names of their data registers."""
        return tuple(ascii_uppercase[: len(self.dims)])

    @property
    def is_mixed(self) -> bool:
        """Whether some state is mixed."""
        return False

    def require_pure(self, purpose: str) -> None:
        """Raise `InputError`, saying that `purpose` needs pure states, if some state is mixed."""

    @property
    def rows(self) -> "StateSet":
        """The pure states that are prepared, as a set of their own. A pure set is its own rows.

        A mixed state `rho` has the rows `rho[0]`, `rho[1]`, ..., which need not be orthogonal.
        A row's prior is its state's prior times its weight, and its subset is its state's.
        """
        return self

    @cached_property
    def state_of_row(self) -> NDArray[np.intp]:
        """For each of `rows`, the position of its state. A state's rows are neighbours."""
        return np.arange(len(self))

    @cached_property
    def row_weights(self) -> NDArray[np.float64]:
        """For each of `rows`, its probability once its state has been drawn."""
        return np.ones(len(self))

    def rows_of(self, label: str) -> range:
        """Return the positions in `rows` of one state's rows."""
        state = self.index(label)
        return range(*self.state_of_row.searchsorted([state, state + 1]))

    def density(self, label: str) -> Amplitudes:
        """Return one state's density matrix, in the order of `numpy.kron`."""
        check_dense_size(math.prod(self.dims), self.dims)
        own = self.rows_of(label)
        vectors = tensor_rows([part[own] for part in self.rows.tensor_factors])
        return np.asarray((vectors.T * self.row_weights[own]) @ vectors.conj())

    @property
    def is_product(self) -> bool:
        """Whether every state is a pure product over all the parties."""
        return len(self.tensor_factors) == len(self.dims)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every state is equally likely."""
        return bool(self.priors.min() == self.priors.max())

    @cached_property
    def entangled(self) -> tuple[str, ...]:
        """The labels of the states that are no product over all the parties."""
        if self.is_product:
            return ()
        return tuple(self.labels[row] for row in np.flatnonzero(~self._products[1]))

    @property
    def factors(self) -> tuple[Amplitudes, ...]:
        """For each party, an array with one row a state. A set that is entangled raises."""
        if not self.is_product:
            raise InputError(
                f"this needs product states, but {self.entangled[0]!r} of {self.name} is entangled"
            )
        return self.tensor_factors

    def factors_of(self, label: str) -> tuple[Amplitudes, ...] | None:
        """Return one state's factor at each party, or None if it is entangled."""
        row = self.index(label)
        if self.is_product:
            return tuple(factor[row] for factor in self.tensor_factors)
        factors, is_product = self._products
        return tuple(factor[row] for factor in factors) if is_product[row] else None

    @property
    def amplitudes(self) -> Amplitudes:
        """Every state's full vector, as a row. It raises past 2^21 amplitudes in all."""
        check_dense_size(len(self), self.dims)
        return tensor_rows(self.tensor_factors)

    @cached_property
    def _products(self) -> tuple[list[Amplitudes], NDArray[np.bool_]]:
        factors, distances = find_nearest_products(self.amplitudes, self.dims)
        return factors, distances <= PRODUCT

    def index(self, label: str) -> int:
        """Return the position of a state. An unknown label raises, naming the nearest one."""
        if label not in self._positions:
            raise unknown("state", label, self.labels)
        return self._positions[label]

    def vector(self, label: str) -> Amplitudes:
        """Return the full state vector, with party A's level as the most significant index."""
        row = self.index(label)
        return np.array(reduce(np.kron, (part[row] for part in self.tensor_factors)), np.complex128)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(json.dumps([self.name, self.labels, self.subsets]).encode())
        digest.update(repr(self.dims).encode() + self.priors.tobytes())
        for factor in self.tensor_factors:
            digest.update(repr(factor.shape).encode() + (factor + 0.0).tobytes())  # -0.0 is 0.0
        return digest.digest()

    def __contains__(self, label: object) -> bool:
        return label in self._positions

    def __len__(self) -> int:
        return len(self.labels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StateSet) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<StateSet {self.name!r}: {len(self)} states in {'x'.join(map(str, self.dims))}>"


def check_dense_size(count: int, dims: Sequence[int]) -> None:
    """Refuse to write `count` states in `dims` out in full, if that is past the limit."""
    if (size := count * math.prod(dims)) > MAX_AMPLITUDES:
        raise InputError(
            f"{count} states in {'x'.join(map(str, dims))} have {size} amplitudes when written "
            f"out in full, past the limit of {MAX_AMPLITUDES}"
        )


def resolve_subsets(subsets: Sequence[str] | None, labels: Sequence[str]) -> tuple[str, ...]:
    """Return each state's subset, which by default is its label."""
    if subsets is not None and len(subsets) != len(labels):
        raise InputError(f"there are {len(labels)} states but {len(subsets)} subset names")
    return tuple(labels if subsets is None else subsets)


def resolve_priors(priors: ArrayLike | None, count: int) -> NDArray[np.float64]:
    """Return one probability for each of `count` states. None makes them equal."""
    if priors is not None:
        given = np.asarray(priors, dtype=object)
        if given.ndim == 1 and len(given) != count:
            raise InputError(f"there are {count} states but {len(given)} priors")
        checked = normalise_probabilities(priors, "the priors")
        if checked.min() < checked.max():
            return checked
    uniform = np.full(count, 1 / count)
    uniform.flags.writeable = False
    return uniform


def _check_party_count(count: int) -> None:
    if not 1 <= count <= MAX_PARTIES:
        raise InputError(f"a set needs 1 to {MAX_PARTIES} parties, not {count}")


def check_labels(labels: Sequence[str]) -> None:
    """Refuse labels that are missing, repeated, reserved or not one line of text."""
    if len(labels) == 0:
        raise InputError("the set has no states")
    for label, count in Counter(labels).items():
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise InputError(f"a state's label must be one line of printable text, not {label!r}")
        if count > 1:
            raise InputError(f"duplicate label {label!r}")
        if label == INVALID:
            raise InputError(f"the label {INVALID!r} is reserved for records that name no state")


def _normalise_rows(factor: ArrayLike, labels: Sequence[str], owner: str, kind: str) -> Amplitudes:
    try:
        rows = np.array(factor, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{owner}'s {kind}s are not numbers in rows of one length") from None
    if rows.ndim != 2 or len(rows) != len(labels) or rows.shape[1] == 0:
        raise InputError(
            f"{owner} needs one {kind} for each of {len(labels)} states, "
            f"not an array of shape {rows.shape}"
        )
    parts = rows.view(np.float64)
    largest = np.abs(parts).max(axis=1)
    for bad, fault in ((~np.isfinite(largest), "has NaN or infinity"), (largest == 0, "is zero")):
        if bad.any():
            whose = f"{owner}'s" if kind == "factor" else "its"
            raise InputError(f"state {labels[bad.argmax()]!r}: {whose} {kind} {fault}")
    # Unit rows stay bit for bit, so that a saved set loads equal. Scaling first avoids overflow.
    scaled = parts / largest[:, None]
    norms = np.linalg.norm(scaled, axis=1)
    rescale = np.abs(norms * np.minimum(largest, 2) - 1) > 1e-14
    parts[rescale] = scaled[rescale] / norms[rescale, None]
    rows.flags.writeable = False
    return rows


def normalise_probabilities(values: ArrayLike, what: str) -> NDArray[np.float64]:
    """Return a list of probabilities, scaled to sum to 1 if rounding has moved it."""
    try:
        given = np.asarray(values)
        if given.ndim != 1 or given.dtype.kind not in "iufO":
            raise TypeError
        numbers = given.astype(np.float64) + 0.0  # -0.0 is 0.0
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a list of real numbers") from None
    if bad := [number for number in numbers.tolist() if not 0 <= number <= 1 + _SUM_TOLERANCE]:
        raise InputError(f"{what} must each lie between 0 and 1, but one is {bad[0]:g}")
    total = numbers.sum()
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"{what} must sum to 1, but they sum to {total:.6g}")
    if abs(total - 1) > 1e-14:  # otherwise they stay bit for bit, so that a file loads equal
        numbers /= total
    numbers.flags.writeable = False
    return numbers
