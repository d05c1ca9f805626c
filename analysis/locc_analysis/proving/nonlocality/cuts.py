"""Cuts of the parties, written as "A|BC", and a set as their sides hold it."""

from collections.abc import Sequence
from itertools import combinations
from math import prod

import numpy as np

from locc_analysis.deadline import Undecided
from locc_circuits import StateSet
from locc_circuits.states import Amplitudes

MAX_PARTIES_FOR_CUTS = 8
MAX_JOINT_LEVELS = 512


def list_cuts(parties: Sequence[str]) -> list[str]:
    """Return every bipartition once, with its smaller side first. Past the limit, return none."""
    if len(parties) > MAX_PARTIES_FOR_CUTS:
        return []
    return [
        f"{''.join(side)}|{''.join(party for party in parties if party not in side)}"
        for size in range(1, len(parties) // 2 + 1)
        for side in combinations(parties, size)
        if 2 * size < len(parties) or parties[0] in side
    ]


def locate_parties(states: StateSet, side: str) -> list[int]:
    return [states.parties.index(party) for party in side]


def check_joint_levels(states: StateSet, side: str) -> None:
    levels = prod(states.dims[party] for party in locate_parties(states, side))
    if levels > MAX_JOINT_LEVELS:
        raise Undecided(f"{levels} joint levels are past the limit of {MAX_JOINT_LEVELS}")


def join_factors(states: StateSet, side: str) -> Amplitudes:
    """Return what the side holds of each state of a product set, with axes (state, level)."""
    check_joint_levels(states, side)
    rows = np.ones((len(states), 1), np.complex128)
    for party in locate_parties(states, side):
        rows = (rows[:, :, None] * states.factors[party][:, None, :]).reshape(len(states), -1)
    return rows


def split_coefficients(states: StateSet, side: str) -> Amplitudes:
    """Return each state as a matrix, with a row for each of the side's levels."""
    axes = [1 + party for party in locate_parties(states, side)]
    tensors = states.amplitudes.reshape(len(states), *states.dims)
    levels = prod(tensors.shape[axis] for axis in axes)
    return np.moveaxis(tensors, axes, range(1, len(axes) + 1)).reshape(len(states), levels, -1)


def regroup_across(states: StateSet, cut: str) -> StateSet:
    """Return the equally likely states of two parties, each of whom holds one side of the cut."""
    sides = cut.split("|")
    name = states.name if len(states.parties) == 2 else f"{states.name} across {cut}"
    if states.is_product:
        factors = [join_factors(states, side) for side in sides]
        return StateSet(name, states.labels, factors, states.subsets)
    matrices = split_coefficients(states, sides[0])
    rows = matrices.reshape(len(states), -1)
    return StateSet.from_amplitudes(name, states.labels, rows, matrices.shape[1:], states.subsets)
