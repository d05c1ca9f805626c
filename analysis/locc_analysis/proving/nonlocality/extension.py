"""The search for a product state that is orthogonal to a whole set.

There is one exactly when the states can be partitioned among the parties so that no party's
factors span its space (Bennett et al., Phys. Rev. Lett. 82, 5385 (1999)).
The search assigns one state at a time. Sets of states are bit masks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from math import comb, prod
from operator import or_
from typing import NamedTuple

import numpy as np

from locc_analysis.deadline import Deadline, OutOfTime
from locc_circuits import StateSet
from locc_circuits.states import ORTHOGONAL, Amplitudes, find_distinct_rays

IN_SPAN = 1e-6
"""A unit vector this close to a span counts as inside it. Being generous can only propose too
many extensions, and each is checked."""

_CACHE_BYTES = 2**26
_MAX_SPANS_FOR_CAPACITY = 3000


@dataclass(frozen=True)
class Extendibility:
    upb: bool | None
    reason: str
    extension: tuple[Amplitudes, ...] | None = None


def decide_extendibility(states: StateSet, deadline: Deadline) -> Extendibility:
    """Say whether an orthogonal set is a UPB, with a state that extends it if there is one."""
    if not states.is_product:
        return Extendibility(None, "a UPB holds product states")
    if len(states) == prod(states.dims):
        return Extendibility(False, "it is a complete basis")
    nearest = np.inf
    try:
        for factors in _propose_extensions(states, deadline):
            pairs = zip(states.factors, factors, strict=True)
            # A product of overlaps is zero only if one of them is, however small the others are.
            overlaps = np.array([np.abs(rows.conj() @ own) for rows, own in pairs])
            if overlaps.min(axis=0).max() <= ORTHOGONAL:
                return Extendibility(False, "a product state extends it", factors)
            nearest = min(nearest, overlaps.prod(axis=0).max())
    except OutOfTime:
        return Extendibility(None, "the search for an extension reached the time limit")
    if np.isfinite(nearest):
        return Extendibility(
            None, f"too close to call: a product state has overlaps of only {nearest:.2g} with it"
        )
    return Extendibility(True, "no product state is orthogonal to all of its states")


class _Span(NamedTuple):
    """The span of the factors assigned to one party."""

    inside: int
    """The states whose factor lies in it."""
    complement: Amplitudes
    """Orthonormal columns that span what is orthogonal to it."""

    def choose_orthogonal_vector(self) -> Amplitudes:
        """Return the one nearest to a level, which tends to be real and short to write."""
        weights = np.linalg.norm(self.complement, axis=1)
        level = int(weights.round(9).argmax())
        vector: Amplitudes = self.complement @ self.complement[level].conj() / weights[level]
        return vector


class _Party:
    """One party's factors. The search meets the same spans again and again, so they are kept."""

    def __init__(self, rows: Amplitudes) -> None:
        rays, self._ray_of = find_distinct_rays(rows, ORTHOGONAL)
        self._bras = rays.conj()
        self.nothing = _Span(0, np.eye(rows.shape[1], dtype=np.complex128))
        self._known: dict[tuple[int, int], _Span] = {}
        self._room = _CACHE_BYTES // (self.nothing.complement.nbytes + len(rows) // 4 + 400)
        self.capacity = self._compute_capacity()
        """No span short of the whole space holds more states than this."""

    def _compute_capacity(self) -> int:
        steps = self._bras.shape[1] - 1
        if sum(comb(len(self._bras), k) for k in range(steps + 1)) > _MAX_SPANS_FOR_CAPACITY:
            return len(self._ray_of)
        firsts = np.unique(self._ray_of, return_index=True)[1].tolist()
        spans, most = [self.nothing], 0
        for _ in range(steps):
            grown = (self.grow_span(s, k) for s in spans for k in firsts if not s.inside >> k & 1)
            spans = list({span.inside: span for span in grown}.values())
            most = max([most, *(span.inside.bit_count() for span in spans)])
        return most

    def grow_span(self, span: _Span, state: int) -> _Span:
        key = span.inside, int(self._ray_of[state])
        if key not in self._known:
            if len(self._known) >= self._room:
                self._known.clear()
            complement = _remove_direction(span.complement, self._bras[key[1]])
            inside = np.linalg.norm(self._bras @ complement, axis=1) <= IN_SPAN
            bits = np.packbits(inside[self._ray_of], bitorder="little").tobytes()
            self._known[key] = _Span(span.inside | int.from_bytes(bits, "little"), complement)
        return self._known[key]


def _remove_direction(columns: Amplitudes, bra: Amplitudes) -> Amplitudes:
    """Return the part of the columns' span that the bra sends to zero, by a Householder step."""
    mirror = bra @ columns
    mirror[0] += np.linalg.norm(mirror) * (mirror[0] / abs(mirror[0]) if mirror[0] else 1)
    mirror /= np.linalg.norm(mirror)
    return np.asarray(columns[:, 1:] - 2 * np.outer(columns @ mirror.conj(), mirror[1:]))


class _Partition(NamedTuple):
    spans: tuple[_Span, ...]
    barred: tuple[int, ...]
    """For each party, the states that an earlier branch has already tried with it."""


def _propose_extensions(states: StateSet, deadline: Deadline) -> Iterator[tuple[Amplitudes, ...]]:
    order = _order_by_shared_factors(states)
    parties = []
    for rows in states.factors:
        deadline.check()
        parties.append(_Party(rows[order]))
    everything = (1 << len(states)) - 1
    stack = [_Partition(tuple(party.nothing for party in parties), (0,) * len(parties))]
    while stack:
        deadline.check()
        partition = stack.pop()
        left = everything & ~reduce(or_, (span.inside for span in partition.spans))
        if left:
            stack += reversed(list(_list_branches(parties, partition, left)))
        else:
            yield tuple(span.choose_orthogonal_vector() for span in partition.spans)


def _order_by_shared_factors(states: StateSet) -> list[int]:
    """Put first the states whose factors many others have, since they settle many at once."""
    rays = [find_distinct_rays(rows, ORTHOGONAL)[1] for rows in states.factors]
    company = np.sum([np.log(np.bincount(ray_of)[ray_of]) for ray_of in rays], axis=0)
    return [int(state) for state in np.argsort(-company, kind="stable")]


def _list_branches(parties: list[_Party], partition: _Partition, left: int) -> Iterator[_Partition]:
    """Yield the ways to assign the state that the fewest parties can still take."""
    takes = [
        left & ~barred if span.complement.shape[1] > 1 else 0
        for span, barred in zip(partition.spans, partition.barred, strict=True)
    ]
    room = sum(
        min(party.capacity - span.inside.bit_count(), mask.bit_count())
        for party, span, mask in zip(parties, partition.spans, takes, strict=True)
    )
    if room < left.bit_count():
        return
    state = _choose_most_constrained(left, takes)
    barred = list(partition.barred)
    for position, (party, span) in enumerate(zip(parties, partition.spans, strict=True)):
        if takes[position] >> state & 1:
            grown = party.grow_span(span, state)
            if not grown.inside & barred[position]:
                spans = (*partition.spans[:position], grown, *partition.spans[position + 1 :])
                yield _Partition(spans, tuple(barred))
            barred[position] |= grown.inside & ~span.inside


def _choose_most_constrained(left: int, takes: list[int]) -> int:
    at_least = [left] + [0] * (len(takes) + 1)  # by the number of parties that can take a state
    for position, mask in enumerate(takes):
        for count in range(position + 1, 0, -1):
            at_least[count] |= at_least[count - 1] & mask
    fewest = next(mask for wider in at_least[1:] if (mask := left & ~wider))
    return (fewest & -fewest).bit_length() - 1
