"""Grouping the subsystems of a set into parties."""

import math
from collections import Counter
from collections.abc import Sequence
from string import ascii_uppercase

from locc_circuits.errors import InputError
from locc_circuits.states.limits import check_size
from locc_circuits.states.linear_algebra import tensor_rows
from locc_circuits.states.state_set import StateSet

Parties = str | Sequence[str]
"""The subsystems that each party holds, as "AC,BD" or ["AC", "BD"]."""


def group_parties(states: StateSet, parties: Parties | None) -> StateSet:
    """Give each new party the subsystems that `parties` lists for it, lettered as in `states`.

    A party's level is that of its subsystems in the order listed, the first most significant.

    >>> from locc_circuits.states import upb
    >>> group_parties(upb(3), "B,AC").dims
    (3, 9)
    """
    if parties is None:
        return states
    groups = _parse_groups(parties, states.parties)
    rows = states.rows
    dims = group_dims(states.dims, parties)
    check_size(len(rows), dims)
    if rows.is_product:
        factors = [tensor_rows([rows.factors[held] for held in group]) for group in groups]
        return states.with_rows(StateSet(rows.name, rows.labels, factors))
    axes = [0, *(1 + held for group in groups for held in group)]
    vectors = rows.amplitudes.reshape(-1, *rows.dims).transpose(axes).reshape(len(rows), -1)
    return states.with_rows(StateSet.from_amplitudes(rows.name, rows.labels, vectors, dims))


def group_dims(dims: Sequence[int], parties: Parties | None) -> Sequence[int]:
    """Return the dimensions that `group_parties` would give to a set in `dims`."""
    if parties is None:
        return dims
    groups = _parse_groups(parties, list(ascii_uppercase[: len(dims)]))
    return [math.prod(dims[held] for held in group) for group in groups]


def _parse_groups(parties: Parties, letters: Sequence[str]) -> list[list[int]]:
    given = parties.split(",") if isinstance(parties, str) else parties
    if not isinstance(given, Sequence) or not all(isinstance(group, str) for group in given):
        raise InputError(f"the parties must be text such as 'AC,BD', not {parties!r:.80}")
    groups = ["".join(group.split()).upper() for group in given]
    counts = Counter("".join(groups))
    faults = [
        *(f"there is no subsystem {letter!r}" for letter in counts if letter not in letters),
        *(f"{letter} is listed twice" for letter in letters if counts[letter] > 1),
        *(f"no party holds {letter}" for letter in letters if letter not in counts),
        *("a party holds nothing" for group in groups if not group),
    ]
    if len(groups) < 2:
        faults.append("a set needs at least two parties")
    if faults:
        raise InputError(
            f"cannot form the parties {','.join(given)[:80]!r}: {faults[0]}. The set was read with "
            f"the subsystems {', '.join(letters)}; list each once, with commas between parties"
        )
    return [[letters.index(letter) for letter in group] for group in groups]
