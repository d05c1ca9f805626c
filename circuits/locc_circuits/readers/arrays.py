"""Sets from arrays, and from other libraries' states."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import isqrt, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locc_circuits.errors import InputError, prefix_errors
from locc_circuits.readers.array_formats import check_bytes
from locc_circuits.readers.entries import (
    MIN_SHARED_SIDE,
    are_densities,
    as_matrix,
    as_square,
    as_table,
    as_vector,
    as_vectors,
    expand_sparse,
    find_party_dims,
    find_pure_vector,
    get_subsystems,
    looks_like_a_state,
)
from locc_circuits.readers.layouts import (
    Blocks,
    Layout,
    LayoutReading,
    MissingDims,
    announce_layout,
    check_layout,
    settle_layout,
)
from locc_circuits.readers.notices import finished, undo_single_precision
from locc_circuits.states import (
    MAX_AMPLITUDES,
    Amplitudes,
    Parties,
    SizeCheck,
    StateSet,
    check_dense_size,
    check_size,
    check_tolerance,
    group_parties,
    resolve_dims,
    set_from_densities,
)


def set_from_arrays(
    states: Iterable[Any],
    dims: Sequence[int] | None = None,
    *,
    labels: Sequence[str] | None = None,
    name: str = "set",
    tolerance: float | None = None,
    priors: ArrayLike | None = None,
    layout: Layout | None = None,
    subsets: Sequence[str] | None = None,
    parties: Parties | None = None,
) -> StateSet:
    """Make a set of pure or mixed states from arrays, or from QuTiP or Qiskit objects.

    Args:
        states: one entry a state: its factors, one a party, or its full vector or density
            matrix in the order of `numpy.kron`. A vector may be flat, a row or a column. Pure
            states need not be normalised, but a mixed state needs trace 1.
        dims: the parties' dimensions. Full vectors and density matrices need them, unless they
            carry their own or their length is the square of a prime.
        labels: one for each state; by default `psi1`, `psi2`, ...
        name: what to call the set.
        tolerance: how far rounding may have moved the amplitudes, as in `load_set`.
        priors: the probability of each state; by default they are equal.
        layout: "rows" for one entry a state. "columns" for states in the columns of one matrix,
            or of one matrix a party. By default, evidence must settle an array that fits both.
        subsets: the subset of each state, which the task `subset` asks for; by default its label.
        parties: the subsystems that each party holds, such as "AC,BD", as in `load_set`.

    Raises:
        InputError: for an ambiguous layout, a matrix that is no state, a zero or non-finite
            vector, a wrong length, a repeated label, bad priors, or a set past the size limits.

    >>> set_from_arrays([np.kron([1, 0], [1, 1, 0]), ([0, 1], [0, 0, 1])], dims=(2, 3))
    <StateSet 'set': 2 states in 2x3>
    >>> set_from_arrays([[[1, 0, 1], [0, 1, 1]], [[1, 1, 0], [0, 0, 1]]], layout="columns")
    <StateSet 'set': 3 states in 2x2>
    """
    check_tolerance(tolerance)
    if dims is not None:
        dims = resolve_dims(dims.tolist() if isinstance(dims, np.ndarray) else dims)
    details = Details(dims, labels, priors, check_layout(layout), name, subsets, tolerance)
    if isinstance(states, Iterator | list | tuple):
        entries = list(states)
        check_bytes(16 * sum(prod(each.shape) for each in entries if hasattr(each, "toarray")))
        states = list(map(expand_sparse, entries))
    states = expand_sparse(states)
    found = undo_single_precision(read_entries(states, details), states)
    return finished(group_parties(found, parties), tolerance)


@dataclass(frozen=True)
class Details:
    """What the user says about some arrays."""

    dims: tuple[int, ...] | None = None
    labels: Sequence[str] | None = None
    priors: ArrayLike | None = None
    layout: str | None = None
    name: str = "set"
    subsets: Sequence[str] | None = None
    tolerance: float | None = None
    check_size: SizeCheck | None = None

    def labels_for(self, count: int) -> Sequence[str]:
        if self.labels is None:
            return [f"psi{number}" for number in range(1, count + 1)]
        if len(self.labels) != count:
            raise InputError(f"there are {count} states but {len(self.labels)} labels")
        return self.labels

    def reading(self, blocks: Blocks, layout: str) -> LayoutReading:
        return LayoutReading(f"in {layout}", f"pass --layout {layout}", blocks, self.states)

    def fits(self, blocks: Blocks) -> bool:
        lengths = tuple(block.shape[1] for block in blocks)
        return len({len(block) for block in blocks}) == 1 and (
            self.dims is None or lengths in (self.dims, (prod(self.dims),))
        )

    def states(self, blocks: Blocks) -> StateSet:
        lengths = tuple(block.shape[1] for block in blocks)
        dims = self.dims or _infer_dims(lengths)
        if not self.fits(blocks):
            shapes = ", ".join(f"{len(block)} of length {block.shape[1]}" for block in blocks)
            raise InputError(f"the vectors ({shapes}) do not make states with dims {dims}")
        check_size(len(blocks[0]), dims)
        labels = self.labels_for(len(blocks[0]))
        if len(blocks) > 1:
            return StateSet(self.name, labels, blocks, self.subsets, priors=self.priors)
        found = _read_vectors(self.name, labels, blocks[0], dims)
        return found.with_labels(self.name, labels, self.subsets, self.priors)


def read_matrices(matrices: Sequence[Any], details: Details, usual: str) -> StateSet:
    """Read one matrix of full vectors, or one for each party. `usual` is the format's layout."""
    rows = [matrix for matrix in map(as_matrix, matrices) if matrix is not None]
    if not rows or len(rows) < len(matrices):
        raise InputError("the states must be matrices of numbers")
    by_layout = {"rows": rows, "columns": [matrix.T for matrix in rows]}
    if details.layout:
        return details.states(by_layout[details.layout])
    own = details.reading(by_layout.pop(usual), usual)
    others = [details.reading(each, key) for key, each in by_layout.items() if details.fits(each)]
    if others and not details.fits(own.blocks) and (details.dims or others[0].is_numerous):
        return announce_layout(others[0])
    return settle_layout(own, others)


def read_entries(states: Any, details: Details) -> StateSet:
    """Read each entry as a state, unless the entries are plainly a matrix's rows or the parties."""
    if get_subsystems(states) or not np.iterable(states):
        raise InputError("the states must be a list or an array, with one entry a state")
    entries = list(states)
    if not entries:
        raise InputError("the set has no states")
    if holds_densities(entries, details):
        return read_densities(entries, details)
    if details.layout == "columns":
        is_one_matrix = as_matrix(entries[0]) is None
        return read_matrices([entries] if is_one_matrix else entries, details, "columns")
    return _read_rows(states, entries, details)


def holds_densities(entries: Sequence[Any], details: Details) -> bool:
    """Say whether the square matrices among the entries are meant as density matrices."""
    squares = [(entry, matrix) for entry in entries if (matrix := as_square(entry)) is not None]
    if any(get_subsystems(entry) for entry, _ in squares):
        return True
    if not squares:
        return False
    matrices = [matrix for _, matrix in squares]
    if all(isinstance(entry, tuple) for entry, _ in squares) and len(matrices[0]) < MIN_SHARED_SIDE:
        return False  # a tuple is plainly of factors
    if len(squares) < len(entries) and details.dims is None:
        lengths = {len(vector) for vector in map(as_vector, entries) if vector is not None}
        return len(matrices[0]) in lengths
    return are_densities(matrices, details.dims, details.layout)


def read_densities(entries: list[Any], details: Details) -> StateSet:
    """Read one entry a state, where a square matrix is a density matrix."""
    try:
        return _read_density_entries(entries, details)
    except InputError as error:
        is_plain = not (details.dims or details.layout or any(map(get_subsystems, entries)))
        matrices = [matrix for matrix in map(as_square, entries) if matrix is not None]
        if is_plain and not any(map(looks_like_a_state, matrices)):
            advice = "If the matrices are tables of factors instead, state their layout"
            raise InputError(f"{error}. {advice}") from None
        raise


def _read_density_entries(entries: list[Any], details: Details) -> StateSet:
    matrices = list(map(as_square, entries))
    side = max(len(matrix) for matrix in matrices if matrix is not None)
    matrices = [m if m is not None and len(m) == side else None for m in matrices]
    vectors = [None if matrix is None else find_pure_vector(matrix) for matrix in matrices]
    if all(m is None or v is not None for m, v in zip(matrices, vectors, strict=True)):
        pure = [
            entry if vector is None or get_subsystems(entry) else vector
            for entry, vector in zip(entries, vectors, strict=True)
        ]
        return _read_rows(pure, pure, replace(details, layout="rows"))
    carried = _read_carried_dims(entries, details)
    if details.dims not in (None, carried):
        raise InputError(
            "Qiskit lists dims from the last factor to the first. Leave dims out to mean that "
            "order, or pass each state's .data to mean the order of numpy.kron"
        )
    dims = carried or _infer_dims((side,), "density matrices of side")
    check_size(len(entries), dims)
    if details.check_size:
        details.check_size(len(entries), dims)
    forms = _read_each(entries, details, lambda entry: _read_full_form(entry, dims))
    return set_from_densities(
        details.name,
        details.labels_for(len(entries)),
        [form if vector is None else vector for form, vector in zip(forms, vectors, strict=True)],
        dims,
        details.subsets,
        priors=details.priors,
        tolerance=details.tolerance,
    )


def _read_full_form(entry: Any, dims: tuple[int, ...]) -> Amplitudes:
    """Return a state of a mixed set as its density matrix or its full vector."""
    matrix = as_square(entry)
    if matrix is not None and matrix.shape != (len(dims), dims[0]):
        if len(matrix) != prod(dims):
            raise InputError(f"the matrix has side {len(matrix)}, but the set needs {prod(dims)}")
        return matrix
    vectors = as_vectors(entry)
    _check_lengths(tuple(map(len, vectors)), dims)
    return _tensor_factors(vectors)


def _read_rows(states: Any, entries: list[Any], details: Details) -> StateSet:
    others = [] if details.layout else _list_other_readings(states, entries, details)
    stated = details
    try:
        details = replace(details, dims=_read_carried_dims(entries, details))
        own = details.reading(_read_blocks(entries, details), "rows")
    except InputError:
        if compelling := [other for other in others if other.decisive]:
            return announce_layout(compelling[0])
        raise
    if stated.dims not in (None, details.dims):
        _check_qiskit_order(own, stated.reading(own.blocks, "rows"))
    # The caller has said that an entry is a state, so only real evidence may speak against that.
    has_few_states = details.dims is None and 1 < len(entries) < len(own.blocks)
    return settle_layout(
        own, [other for other in others if has_few_states or other.challenges(own)]
    )


def _check_qiskit_order(own: LayoutReading, stated: LayoutReading) -> None:
    """Refuse `dims` that repeat a `Statevector`'s own but seem to be meant in the other order."""
    if stated.states().is_product and not own.states().is_product:
        raise InputError(
            "Qiskit lists dims from the last factor to the first, which makes these states "
            "entangled; in the order of numpy.kron they are products. Leave dims out to mean the "
            "former, or pass each state's .data to mean the latter"
        )


def _list_other_readings(states: Any, entries: list[Any], details: Details) -> list[LayoutReading]:
    if isinstance(states, np.ndarray) and (whole := as_matrix(states)) is not None:
        readings = [details.reading([whole.T], "columns")]
    else:
        rows = [matrix for matrix in map(as_table, entries) if matrix is not None]
        if not 1 < len(rows) == len(entries) or rows[0].shape == (len(rows),) * 2:
            return []
        readings = [details.reading([matrix.T for matrix in rows], "columns")]
        if len(rows[0]) != len(rows):
            where = "in the rows of one array for each party"
            readings.append(LayoutReading(where, "pass zip(*arrays)", rows, details.states))
    return [each for each in readings if details.fits(each.blocks) and each.is_possible]


def _read_carried_dims(entries: list[Any], details: Details) -> tuple[int, ...] | None:
    carried = set(
        _read_each(entries, details, lambda entry: find_party_dims(entry, details.dims))
    ) - {None}
    if len(carried) > 1:
        raise InputError(f"the states differ in their dimensions: {sorted(carried)}")
    return carried.pop() if carried else None


def _read_blocks(entries: list[Any], details: Details) -> Blocks:
    """Return factors if every state has them, and otherwise full vectors."""
    states = _read_each(entries, details, as_vectors)
    shapes = [tuple(map(len, vectors)) for vectors in states]
    dims = details.dims or max(shapes, key=len)
    _read_each(shapes, details, lambda lengths: _check_lengths(lengths, dims))
    if len(set(shapes)) == 1:
        return [np.array(vectors) for vectors in zip(*states, strict=True)]
    if details.dims is None:
        raise InputError("a mixture of factors and full vectors needs dims")
    check_dense_size(len(states), dims)
    return [np.array([_tensor_factors(vectors) for vectors in states])]


def _tensor_factors(vectors: Sequence[Amplitudes]) -> Amplitudes:
    return reduce(lambda left, right: np.outer(left, right).ravel(), vectors)


def _read_each(entries: list[Any], details: Details, read: Callable[[Any], Any]) -> list[Any]:
    """Apply `read` to each entry, and name the state in any error."""
    results = []
    for label, entry in zip(details.labels_for(len(entries)), entries, strict=True):
        with prefix_errors(f"state {label!r}"):
            results.append(read(entry))
    return results


def _check_lengths(lengths: tuple[int, ...], dims: tuple[int, ...]) -> None:
    if len(lengths) > 1 and lengths != dims:
        raise InputError(f"the factors have lengths {lengths}, but the dimensions are {dims}")
    if prod(lengths) != prod(dims):
        raise InputError(f"the vector has length {lengths[0]}, but the set needs {prod(dims)}")


def _read_vectors(
    name: str, labels: Sequence[str], rows: Amplitudes, dims: tuple[int, ...]
) -> StateSet:
    """Read full vectors a batch at a time, since only entangled ones stay written out."""
    height = max(1, MAX_AMPLITUDES // rows.shape[1])
    batches = [
        StateSet.from_amplitudes(name, labels[k : k + height], rows[k : k + height], dims)
        for k in range(0, len(rows), height)
    ]
    if not all(batch.is_product for batch in batches):
        check_dense_size(len(rows), dims)
        return batches[0]
    factors = zip(*(batch.factors for batch in batches), strict=True)
    return StateSet(name, labels, [np.vstack(parts) for parts in factors])


def _infer_dims(lengths: tuple[int, ...], what: str = "vectors of length") -> tuple[int, ...]:
    if len(lengths) > 1:
        return lengths
    length = lengths[0]
    divisors = [k for k in range(2, isqrt(length) + 1) if length % k == 0]
    if len(divisors) == 1 and divisors[0] ** 2 == length:
        return divisors[0], divisors[0]
    if not divisors:
        raise InputError(f"{what} {length} have room for one party, and a set needs at least two")
    raise MissingDims(f"{what} {length} need dims, the parties' dimensions")
