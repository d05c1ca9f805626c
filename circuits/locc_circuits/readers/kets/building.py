"""Turn sparse kets into a set: factors if every state is a product, and otherwise full vectors."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import KetBlock, Value, tidy
from locc_circuits.readers.kets.errors import LineError, at_line
from locc_circuits.readers.kets.labels import State
from locc_circuits.readers.kets.space import StateSpace
from locc_circuits.states import (
    MAX_AMPLITUDES,
    PRODUCT,
    Amplitudes,
    SizeCheck,
    StateSet,
    check_dense_size,
    check_size,
    find_nearest_products,
    set_from_mixtures,
)


@dataclass
class SizeLimits:
    """The limits on every set, and those of the command that reads this one."""

    check_for_command: SizeCheck | None
    is_exceeded: bool = False

    def check(self, count: int, dims: Sequence[int], is_entangled: bool = False) -> None:
        self.is_exceeded = True  # unless every check passes
        dense = check_dense_size if is_entangled else None
        for check in filter(None, [self.check_for_command, check_size, dense]):
            check(count, dims)
        self.is_exceeded = False

    def check_family(self, count: int, first: Value) -> None:
        """Refuse a family that is too large by the levels of its first member alone."""
        levels = first.levels()
        if count > 1 and len(levels) > 1 and list(first.subscripts) == sorted(first.subscripts):
            # A product has a term for every choice of its parties' levels.
            has_no_zeros = all(all(block.amplitudes.values()) for block in first.blocks)
            is_entangled = has_no_zeros and first.terms < prod(map(len, levels))
            if all(len(name) < 2 for name in first.subscripts):  # A_1 and A_2 may be one party
                sizes = [max(2, max(own) + 1 if 0 in own else max(own)) for own in levels]
                self.check(count, sizes, is_entangled)


def list_rows(states: list[State]) -> list[State]:
    """List the pure states, and in the place of a mixed one its terms."""
    return [replace(s, value=term) for s in states for term in s.value.mixture or [s.value]]


def build_set(name: str, states: list[State], space: StateSpace) -> StateSet:
    """Make the set. `space` is that of `list_rows(states)`."""
    dims = space.dims
    lines: dict[str, int] = {}
    for state in states:
        if state.label in lines:
            cause = f"duplicate label {state.label!r}, first used on line {lines[state.label]}"
            raise LineError(state.line, cause)
        if (state.prior is None) != (states[0].prior is None):
            raise LineError(state.line, "give every state a prior, or none")
        lines[state.label] = state.line
    labels, subsets = list(lines), [state.subset for state in states]
    priors = [state.prior for state in states if state.prior is not None] or None
    rows, factors = list(zip(list_rows(states), space.orders, strict=True)), []
    for row, order in rows:
        with at_line(row.line):
            factors.append(_factorise(row, order, space))
        if not factors[-1]:
            check_dense_size(len(rows), dims)
    is_mixed = any(state.value.mixture for state in states)
    if all(factors) and not is_mixed:
        return StateSet(name, labels, list(zip(*factors, strict=True)), subsets, priors=priors)
    check_dense_size(len(rows), dims)
    vectors = (_build_vector(row, order, space) for row, order in rows)
    if not is_mixed:
        return StateSet.from_amplitudes(name, labels, list(vectors), dims, subsets, priors=priors)
    mixtures = [[(weight, next(vectors)) for weight in _list_weights(state)] for state in states]
    return set_from_mixtures(name, labels, mixtures, dims, subsets, priors=priors)


def _list_weights(state: State) -> list[float]:
    weights = [tidy(state.value.scale * term.scale) for term in state.value.mixture] or [1]
    if any(weight.imag or weight.real < 0 for weight in weights):
        raise LineError(state.line, "the weights of a mixture must be positive numbers")
    return [weight.real for weight in weights]


def _factorise(state: State, parties: list[int], space: StateSpace) -> list[Amplitudes]:
    """Factorise a state; no factors if it is entangled. Only the levels in use take up memory."""
    scale = state.value.scale
    for amplitudes in ([scale], *(block.amplitudes.values() for block in state.value.blocks)):
        if not all(map(cmath.isfinite, amplitudes)):
            raise InputError("the vector has NaN or infinity")
        if not any(amplitudes):
            raise InputError("the vector is zero")
    factors = [np.zeros(d, np.complex128) for d in space.dims]
    remaining = iter(parties)
    for block in state.value.blocks:
        columns = zip(*block.amplitudes, strict=True)
        used, positions = zip(*(np.unique(c, return_inverse=True) for c in columns), strict=True)
        shape = [len(levels) for levels in used]
        if prod(shape) > MAX_AMPLITUDES:
            raise InputError("the sum spans too many parties to factorise; write it as a product")
        tensor = np.zeros(shape, np.complex128)
        tensor[positions] = _normalise_block(block)
        parts, distances = find_nearest_products(tensor.reshape(1, -1), shape)
        if distances[0] > PRODUCT:
            return []
        for levels, part in zip(used, parts, strict=True):
            factors[next(remaining)][levels - space.first_level] = part[0]
    factors[0] *= tidy(cmath.rect(1, cmath.phase(scale)))
    return factors


def _build_vector(state: State, parties: list[int], space: StateSpace) -> Amplitudes:
    dims, first_level = space.dims, space.first_level
    tensor = np.array(tidy(cmath.rect(1, cmath.phase(state.value.scale))))
    for block in state.value.blocks:
        part = np.zeros([dims[p] for p in parties[tensor.ndim :][: len(block.subscripts)]], complex)
        part[tuple(np.array(list(block.amplitudes)).T - first_level)] = _normalise_block(block)
        tensor = np.multiply.outer(tensor, part)
    return tensor.transpose(np.argsort(parties)).ravel()


def _normalise_block(block: KetBlock) -> Amplitudes:
    parts = np.array(list(block.amplitudes.values()), np.complex128).view(np.float64)
    parts /= np.abs(parts).max()  # first, so that the squares cannot overflow
    return (parts / np.linalg.norm(parts)).view(np.complex128)
