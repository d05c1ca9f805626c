"""The JSON form of a set."""

import logging
import math
from difflib import get_close_matches
from functools import reduce
from string import ascii_uppercase
from typing import Any

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.files import check_format_version
from locc_circuits.states import (
    Amplitudes,
    SizeCheck,
    StateSet,
    check_dense_size,
    check_density_size,
    check_size,
    resolve_dims,
    set_from_densities,
)

VERSION = 3

_SET_KEYS = ("version", "name", "dims", "states", "priors")
_STATE_KEYS = ("label", "factors", "amplitudes", "prior")
_DENSITY_KEYS = ("density", "density_matrix", "rho")
_REMARKS = ("$schema", "citation", "comment", "description", "note", "notes", "reference", "source")

_log = logging.getLogger(__name__)


def set_from_json(
    document: object,
    default_name: str,
    tolerance: float | None = None,
    limit: SizeCheck = check_size,
) -> StateSet:
    """Return the set in a parsed JSON document. It warns of each key that it passes over."""
    if not isinstance(document, dict):
        raise InputError('a set is one JSON object with the keys "dims" and "states"')
    version = document.get("version", VERSION)
    check_format_version("set", version, VERSION)
    name = _read_name(document.get("name")) or default_name
    entries = _read_list(document, "states", "the set")
    labels = [_read_label(entry, number) for number, entry in enumerate(entries, 1)]
    owners = [f"state {label!r}" for label in labels]
    entries = _flatten_factors(entries, document.get("dims"))
    states = list(map(_read_written_form, entries, owners))
    has_densities = any(map(_find_density_key, entries))
    written_out = any("amplitudes" in entry for entry in entries)
    if (has_densities or written_out) and "dims" not in document:
        key = "density" if has_densities else "amplitudes"
        raise InputError(f'a set with "{key}" needs "dims", such as [2, 2]')
    dims = resolve_dims(document["dims"] if "dims" in document else list(map(len, states[0])))
    check_size(len(states), dims)
    limit(len(states), dims)
    priors = _read_priors(document, entries, owners)
    # An older file may have had a "subset" of its own, which was passed over.
    subsets = _read_subsets(entries, labels, "version" in document) if version >= 3 else None
    if has_densities:
        check_density_size(dims)
        check_dense_size(len(states), dims)
        forms = [_read_full_form(*each, dims) for each in zip(entries, owners, strict=True)]
        found = set_from_densities(
            name, labels, forms, dims, subsets, priors=priors, tolerance=tolerance
        )
    elif written_out:
        check_dense_size(len(states), dims)
        vectors = [_read_vector(*each, dims) for each in zip(entries, owners, strict=True)]
        found = StateSet.from_amplitudes(name, labels, vectors, dims, subsets, priors=priors)
    else:
        rows = [
            _read_factor_amplitudes(f, dims, owner) for f, owner in zip(states, owners, strict=True)
        ]
        found = StateSet(name, labels, list(zip(*rows, strict=True)), subsets, priors=priors)
    _warn_of_unknown(document, _SET_KEYS, "the set")
    used = {key: None for entry in entries for key in entry if key != _find_density_key(entry)}
    _warn_of_unknown(used, _STATE_KEYS if subsets is None else (*_STATE_KEYS, "subset"), "a state")
    return found


def _warn_of_unknown(fields: dict[str, Any], known: tuple[str, ...], owner: str) -> None:
    # Older files with such keys must still open, so this is no refusal.
    if strays := [key[:80] for key in fields if key not in (*known, *_REMARKS)]:
        _log.warning(
            "ignored in %s: %s. The keys that count there are %s.",
            owner,
            ", ".join(map(repr, strays[:8])),
            ", ".join(known),
        )


def _read_priors(
    document: dict[str, Any], entries: list[Any], owners: list[str]
) -> list[Any] | None:
    given = [entry["prior"] for entry in entries if "prior" in entry]
    if given and "priors" in document:
        raise InputError('give either "priors" for the set or a "prior" for each state, not both')
    if 0 < len(given) < len(entries):
        bare = next(o for o, entry in zip(owners, entries, strict=True) if "prior" not in entry)
        raise InputError(f'{bare} has no "prior", though other states have; give all or none')
    if document.get("priors") is not None:
        given = _read_list(document, "priors", "the set")
    if wrong := [prior for prior in given if type(prior) not in (int, float)]:
        raise InputError(f"a prior must be a number, not {wrong[0]!r:.40}")
    return given or None


def _flatten_factors(entries: list[Any], dims: object) -> list[Any]:
    """Flatten the factors that were saved as 1 x d or d x 1 arrays.

    `[[x, y]]` is a row of two levels, or one level with a complex amplitude. The stated dimension
    decides. Without one it is a row if every factor is so, since a set of one cell is no set.
    """
    factors = [f for e in entries if isinstance(e.get("factors"), list) for f in e["factors"]]
    stated = dict(enumerate(dims)) if isinstance(dims, list) else {}
    all_rows = all(map(_is_row, factors))

    def flatten(party: int, factor: Any) -> Any:
        if not _is_row(factor):
            is_column = isinstance(factor, list) and all(map(_is_single, factor))
            return [level[0] for level in factor] if is_column else factor
        if len(factor[0]) == 2 and stated.get(party) == 1:
            return factor
        if len(factor[0]) == 2 and party not in stated and not all_rows:
            raise InputError(
                f"the factor {factor!r:.60} may be a row of two levels or one complex amplitude; "
                'give "dims"'
            )
        return factor[0]

    return [
        entry | {"factors": [flatten(*each) for each in enumerate(entry["factors"])]}
        if isinstance(entry.get("factors"), list)
        else entry
        for entry in entries
    ]


def _is_single(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1


def _is_row(factor: Any) -> bool:
    return _is_single(factor) and isinstance(factor[0], list)


def _find_density_key(entry: dict[str, Any]) -> str | None:
    """Return the key of a state's density matrix. Beside "factors" it does not count."""
    keys = [key for key in _DENSITY_KEYS if key in entry and "factors" not in entry]
    return keys[0] if keys else None


def _read_full_form(entry: dict[str, Any], owner: str, dims: tuple[int, ...]) -> Amplitudes:
    """Return a state's density matrix if it has one, and else its full vector."""
    if (key := _find_density_key(entry)) is None:
        return _read_vector(entry, owner, dims)
    size, rows = math.prod(dims), entry[key]
    if len(rows) != size or not all(isinstance(row, list) and len(row) == size for row in rows):
        raise InputError(f'{owner}: in {list(dims)}, "{key}" needs {size} rows of {size} numbers')
    return np.array([[_read_amplitude(value, owner) for value in row] for row in rows])


def _read_subsets(entries: list[Any], labels: list[str], is_strict: bool) -> list[str] | None:
    """Return each state's subset. A file that states no version may use the key in its own way."""
    given = [entry.get("subset", label) for entry, label in zip(entries, labels, strict=True)]
    for label, subset in zip(labels, given, strict=True):
        if subset != label and (type(subset) not in (str, int) or not str(subset).isprintable()):
            if is_strict:
                raise InputError(f"state {label!r}: the subset must be text, not {subset!r:.40}")
            return None
    return list(map(str, given))


def _read_written_form(entry: dict[str, Any], owner: str) -> list[Any]:
    if key := _find_density_key(entry):
        if len({"amplitudes", *_DENSITY_KEYS} & set(entry)) > 1:
            raise InputError(f'{owner} is given twice; give only its "{key}"')
        return _read_list(entry, key, owner)
    if "amplitudes" in entry and "factors" not in entry:
        return _read_list(entry, "amplitudes", owner)
    return _read_factors(entry, owner)


def _read_vector(entry: dict[str, Any], owner: str, dims: tuple[int, ...]) -> Amplitudes:
    """Read a state's full vector. If it is given in both ways, they must be one state."""
    forms = []
    if "factors" in entry:
        factors = map(np.array, _read_factor_amplitudes(entry["factors"], dims, owner))
        forms.append(reduce(np.kron, factors))
    if "amplitudes" in entry:
        listed = _read_list(entry, "amplitudes", owner)
        if len(listed) != math.prod(dims):
            raise InputError(
                f"{owner} has {len(listed)} amplitudes, but {list(dims)} needs {math.prod(dims)}"
            )
        forms.append(np.array([_read_amplitude(value, owner) for value in listed]))
    if len(forms) > 1 and np.isfinite(forms).all() and np.linalg.matrix_rank(forms, rtol=1e-9) > 1:
        raise InputError(f'{owner}: its "factors" and "amplitudes" differ; give one of them')
    return np.asarray(forms[0], np.complex128)


def _read_name(name: object) -> str:
    if name is None:
        return ""
    if not isinstance(name, str):
        raise InputError(f'"name" must be text, not {name!r:.40}')
    name = " ".join(name.split())
    if hidden := [character for character in name if not character.isprintable()]:
        raise InputError(f'"name" holds the unprintable character {hidden[0]!r}')
    return name


def _read_list(fields: dict[str, Any], key: str, owner: str) -> list[Any]:
    if key not in fields:
        nearest = get_close_matches(key, [other[:80] for other in fields], n=1)
        hint = f"; is {nearest[0]!r} a misspelling?" if nearest else ""
        raise InputError(f'{owner} has no "{key}"{hint}')
    items = fields[key]
    if not isinstance(items, list):
        raise InputError(f'"{key}" of {owner} must be a list')
    if not items:
        raise InputError(f"{owner} has no {key}")
    return items


def _read_label(entry: object, number: int) -> str:
    if not isinstance(entry, dict):
        raise InputError(f'state {number} must be an object with the keys "label" and "factors"')
    label = entry.get("label", f"psi{number}")
    if type(label) not in (str, int):
        raise InputError(f"state {number}: the label must be text, not {label!r:.40}")
    return str(label)


def _read_factors(entry: dict[str, Any], owner: str) -> list[list[Any]]:
    factors = _read_list(entry, "factors", owner)
    if not all(isinstance(factor, list) and factor for factor in factors):
        raise InputError(f'{owner}: "factors" must hold one list of amplitudes for each party')
    return factors


def _read_factor_amplitudes(
    factors: list[list[Any]], dims: tuple[int, ...], owner: str
) -> list[list[complex]]:
    if len(factors) != len(dims):
        raise InputError(
            f"{owner}: {len(dims)} parties need {len(dims)} factors, not {len(factors)}"
        )
    rows = []
    for party, factor, d in zip(ascii_uppercase, factors, dims, strict=False):
        where = f"{owner}: party {party}'s factor"
        if len(factor) != d:
            raise InputError(f"{where} has length {len(factor)}, but the dimension is {d}")
        rows.append([_read_amplitude(value, where) for value in factor])
    return rows


def _read_amplitude(value: object, where: str) -> complex:
    parts = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(type(part) in (int, float) for part in parts):
        raise InputError(f"{where} holds {value!r:.40}; an amplitude is a number or [re, im]")
    try:
        return complex(*parts)
    except OverflowError:
        raise InputError(f"{where} holds a number that is too large") from None
