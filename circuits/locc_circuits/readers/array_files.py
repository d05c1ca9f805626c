"""Sets in .npy, .npz and .mat files: what the names of their arrays mean."""

import logging
import re
from dataclasses import replace
from math import isqrt, prod
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.readers.array_formats import read_matlab_variables, read_numpy_arrays
from locc_circuits.readers.arrays import (
    Details,
    holds_densities,
    read_densities,
    read_entries,
    read_matrices,
)
from locc_circuits.readers.entries import is_state_or_projector, looks_like_a_state
from locc_circuits.readers.layouts import check_layout
from locc_circuits.readers.notices import undo_single_precision
from locc_circuits.states import StateSet, resolve_dims

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
_SPELLINGS = {
    "dims": ("dims", "dim"),
    "labels": ("labels",),
    "subsets": ("subsets",),
    "priors": ("priors", "probs"),
    "layout": ("layout",),
}

Arrays = dict[str, NDArray[Any]]

_log = logging.getLogger(__name__)


def read_array_file(path: Path, details: Details) -> StateSet:
    """Read one array of states, one array a state, or one matrix a party.

    Every other array in the file must be understood. `details` has the caller's options.
    """
    is_matlab = path.suffix.lower() == ".mat"
    try:
        with path.open("rb") as file:
            arrays = read_matlab_variables(file) if is_matlab else read_numpy_arrays(file)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    details = _take_details(arrays, details)
    are_vectors = len(arrays) > 1 and all(map(_is_vector, arrays.values()))
    for key, array in arrays.items():
        if not (array.dtype.hasobject or are_vectors) and (array.ndim < 2 or array.size == 1):
            raise InputError(
                f"the array {key!r:.40} of shape {array.shape} holds no states, "
                f"and is none of {', '.join(_SPELLINGS)}; save the set without it"
            )
    if len(arrays) == 1:
        (array,) = arrays.values()
        states = _read_one_array(array, details, is_matlab)
    elif are_vectors:
        states = _read_several_vectors(arrays, details)
    else:
        states = _read_several_matrices(arrays, details, is_matlab)
    return undo_single_precision(states, list(arrays.values()))


def _read_one_array(array: NDArray[Any], details: Details, is_matlab: bool) -> StateSet:
    usual = "columns" if is_matlab else "rows"
    if array.ndim == 2:
        if not details.layout and _is_state(array):
            raise InputError(
                "this is one density matrix, and a set needs one for each state; "
                "if its rows or columns are the states, pass --layout"
            )
        return read_matrices([array], details, usual)
    # MATLAB counts pages by the last index and NumPy by the first, but files pass between them.
    axis, other_axis = (-1, 0) if is_matlab else (0, -1)
    pages = np.moveaxis(array, axis, 0)
    if array.ndim == 3 and not _are_all_densities(pages):
        other_pages = np.moveaxis(array, other_axis, 0)
        if _are_all_densities(other_pages) and holds_densities(list(other_pages), details):
            index = "first" if is_matlab else "last"
            _log.warning("Read %d density matrices, by the %s index.", len(other_pages), index)
            return read_densities(list(other_pages), details)
    if not is_matlab:
        return read_entries(pages, details)
    entries = list(pages)
    if holds_densities(entries, details):
        return read_densities(entries, details)
    if all(1 in np.shape(entry) for entry in entries):
        return read_entries(entries, replace(details, layout="rows"))
    return read_matrices(entries, details, usual)


def _read_several_vectors(arrays: Arrays, details: Details) -> StateSet:
    """Read each variable as a state, unless they can only be the factors of a single state."""
    keys = _order_names(list(arrays))
    vectors = [arrays[key].ravel() for key in keys]
    lengths = tuple(map(len, vectors))
    details = replace(details, layout="rows")
    are_factors = details.dims == lengths
    advice = f"if they are the factors of one state, add the dims {list(lengths)}"
    if details.dims is None and _are_party_letters(keys):
        can_be_shared = any(lengths[0] % k == 0 for k in range(2, isqrt(lengths[0]) + 1))
        if len(set(lengths)) == 1 and can_be_shared:
            raise InputError(
                f"{', '.join(keys)} may be {len(keys)} states, which need their dims; {advice}"
            )
        are_factors = True
    if are_factors:
        return read_entries([tuple(vectors)], details)
    try:
        return read_entries(vectors, replace(details, labels=details.labels or keys))
    except InputError as error:
        raise InputError(f"read as one variable a state: {error}; {advice}") from None


def _read_several_matrices(arrays: Arrays, details: Details, is_matlab: bool) -> StateSet:
    """Read each variable as a density matrix, or else as the matrix of one party's factors."""
    are_states = bool(arrays) and all(map(_is_state, arrays.values()))
    # Labels, subsets and priors follow an order, which only names in sequence give.
    is_order_free = details.labels is None and details.subsets is None and details.priors is None
    try:
        keys = _order_names(list(arrays))
    except InputError:
        if not (are_states and is_order_free):
            raise
        keys = list(arrays)
    matrices = [arrays[key] for key in keys]
    # U and V of 4 x 4 are two parties' factors, even if both happen to be positive.
    may_be_densities = are_states or details.dims is not None or not _are_party_letters(keys)
    if may_be_densities and holds_densities(matrices, details):
        return read_densities(matrices, replace(details, labels=details.labels or keys))
    if not details.layout and all(key.lower().startswith("rho") for key in keys):
        raise InputError(
            f"{', '.join(keys[:12])} are named as density matrices, but are not positive with "
            "trace 1; if each holds one party's factors, pass --layout rows or --layout columns"
        )
    return read_matrices(matrices, details, "columns" if is_matlab else "rows")


def _is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "biufc" and array.size > 0


def _is_vector(array: NDArray[Any]) -> bool:
    return _is_numeric(array) and 1 < array.size == max(array.shape)


def _is_state(array: NDArray[Any]) -> bool:
    return _is_numeric(array) and looks_like_a_state(array.astype(np.complex128))


def _are_all_densities(pages: NDArray[Any]) -> bool:
    if not _is_numeric(pages) or pages.shape[1] != pages.shape[2]:
        return False
    return all(is_state_or_projector(page.astype(np.complex128)) for page in pages)


def _take_details(arrays: Arrays, options: Details) -> Details:
    """Remove and read the arrays that describe the states."""
    found = {}
    for meaning, spellings in _SPELLINGS.items():
        keys = [key for key in arrays if key.lower() in spellings]
        if meaning == "priors":
            keys += _find_qetlab_priors(arrays)
        if len(keys) > 1:
            raise InputError(f"{keys[0]!r} and {keys[1]!r} both give the {meaning}")
        if keys:
            found[meaning] = arrays.pop(keys[0])
    layout = options.layout
    if "layout" in found:
        own = check_layout(" ".join(_read_texts(found["layout"])))
        if layout not in (None, own):
            raise InputError(f"the file gives the layout {own!r}, not {layout!r}")
        layout = own
    dims = None
    if "dims" in found and found["dims"].size == 1 and _is_numeric(found["dims"]):
        dims = _complete_dims(found["dims"].item(), arrays, layout)
    elif "dims" in found:
        dims = _read_dims(found["dims"])
    return replace(
        options,
        dims=dims,
        labels=_read_texts(found["labels"]) if "labels" in found else None,
        subsets=_read_texts(found["subsets"]) if "subsets" in found else None,
        priors=found["priors"].ravel().tolist() if "priors" in found else None,
        layout=layout,
    )


def _find_qetlab_priors(arrays: Arrays) -> list[str]:
    """Find priors under QETLAB's name `P`. A matrix `P`, or a `P` beside a `Q`, holds states."""
    if len(arrays) == 1 or any(key.lower() in ("o", "q") for key in arrays):
        return []
    return [key for key, array in arrays.items() if key.lower() == "p" and _is_vector(array)]


def _complete_dims(number: Any, arrays: Arrays, layout: str | None) -> tuple[int, ...]:
    """Read one number as the first of two parties' dimensions, as QETLAB does."""
    first, _ = resolve_dims([number, 1])
    parts = [
        part
        for array in arrays.values()
        for part in (array.flat if array.dtype.hasobject else [array])
    ]
    shapes = [part.shape for part in parts]
    if layout and len(parts) == 1 and parts[0].ndim == 2:
        lengths = {shapes[0][0 if layout == "columns" else 1]}
    else:
        lengths = set.intersection(*map(set, shapes)) if shapes else set()
    fitting = [length for length in sorted(lengths) if length > first and length % first == 0]
    if len(fitting) != 1:
        choices = " or ".join(f"[{first}, {length // first}]" for length in fitting)
        raise InputError(
            f"one number, {first}, does not settle the dims of these arrays; "
            f"give each party's dimension, such as {choices or [first, first]}"
        )
    dims = resolve_dims([first, fitting[0] // first])
    if prod(dims) != first**2:
        _log.warning("Read the dimension %d as two parties of %d x %d.", first, *dims)
    return dims


def _read_dims(array: NDArray[Any]) -> tuple[int, ...]:
    """Read dims, to which QuTiP adds a row: ones for a ket, and a repeat for a density matrix."""
    if array.ndim == 2 and min(array.shape) > 1:
        rows = array.tolist()
        if rows[1:] not in ([rows[0]], [[1] * len(rows[0])]):
            raise InputError("dims must be one row of dimensions, such as [3, 3]")
        return resolve_dims(rows[0])
    return resolve_dims(array.ravel().tolist())


def _read_texts(array: NDArray[Any]) -> list[str]:
    """Read an array of texts, without the spaces that MATLAB pads its rows with."""
    texts = []
    for item in array.ravel().tolist():
        if isinstance(item, np.ndarray):
            item = " ".join(_read_texts(item))
        elif isinstance(item, bytes):
            try:
                item = item.decode()
            except UnicodeDecodeError:
                raise InputError(f"the text {item!r:.40} is not UTF-8") from None
        texts.append(str(item).rstrip(" "))
    return texts


def _are_party_letters(keys: list[str]) -> bool:
    """Say whether the names differ only in a first letter that runs on, as `U` and `V` do."""
    initials = "".join(sorted(key[:1].upper() for key in keys))
    return bool(keys) and initials in ascii_uppercase and len({key[1:] for key in keys}) == 1


def _order_names(keys: list[str]) -> list[str]:
    """Order names that are in sequence. A stray variable must not become a party or a state."""
    if _are_party_letters(keys):
        return sorted(keys, key=str.upper)
    stem = re.sub("[0-9]+$", "", keys[0]) if keys else ""
    for first in (0, 1):
        numbered = [f"{stem}{number}" for number in range(first, first + len(keys))]
        if keys and set(keys) == set(numbered):
            return numbered
    raise InputError(
        "expected one array of states, or names in sequence: one matrix a party, such as U, V, or "
        "one variable a state, such as psi1, psi2; it has "
        + (", ".join(map(repr, keys[:12])) or "none")
    )
