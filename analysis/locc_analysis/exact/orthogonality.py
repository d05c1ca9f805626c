"""Finding the first measurement after which two states overlap.

Only the rows of the Gram matrix that `Overlaps` points out are computed. Every figure in the
witness comes from the two states themselves.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from locc_analysis.exact.witness import LostOrthogonality
from locc_circuits import Protocol
from locc_circuits.evolution import (
    TOLERANCE,
    Branch,
    Indices,
    Inputs,
    Overlaps,
    SparseMap,
    arrivals,
    outcomes,
    squared,
)
from locc_circuits.model import Identify

_WORK_ON_ROWS = 2**28
"""Multiplications to spend on comparing rows of G. At least one row is always computed."""

_MAX_BRANCHES_FOLLOWED = 64
"""How far to follow two states that overlap from the start, which is witness enough."""


def first_loss(protocol: Protocol, inputs: Inputs, failing: Indices) -> LostOrthogonality | None:
    """The first overlap that forces an error. One of its two states is always among `failing`."""
    overlaps = Overlaps(inputs)
    branches = _branches(protocol)
    for parent, branch in branches:
        if parent is not None and overlaps.are_kept(parent.map, branch.map):
            continue
        if (pair := _worst_pair(inputs, branch, overlaps.overlapping(branch, failing))) is not None:
            witness = _witness(inputs, branch, pair)
            if witness.overlap < 1 - TOLERANCE:
                rest = islice(branches, None if branch.path else _MAX_BRANCHES_FOLLOWED)
                same = (later for _, later in rest if _are_identical(inputs, later, pair))
                if (later := next(same, None)) is not None:
                    return replace(witness, identical=_witness(inputs, later, pair))
            return witness
    return None


def _branches(protocol: Protocol) -> Iterator[tuple[Branch | None, Branch]]:
    """The start, then each branch that a measurement makes, beside the one that it came from."""
    yield None, Branch(SparseMap.identity(protocol.data))
    for step, arriving in arrivals(protocol):
        if not isinstance(step, Identify):
            for parent in arriving:
                for children in outcomes(step, [parent]):
                    yield from ((parent, child) for child in children)


def _worst_pair(inputs: Inputs, branch: Branch, suspects: Indices) -> Indices | None:
    """The two states with the largest inner product, if it forces an error."""
    reaching = inputs.reaching(branch.map.compact.cells)
    cells = np.arange(math.prod(inputs.states.dims))
    most = max(1, _WORK_ON_ROWS // (max(1, len(reaching)) * len(cells)))
    largest, worst = 0.0, None
    for row in np.sort(suspects[:most]):
        state = inputs.amplitudes(np.array([row]), cells)[:, 0]
        sizes = np.abs(inputs.overlaps(reaching, branch.map.compact.effect(state)))
        sizes[reaching == row] = 0
        # Rounding must not decide between equal overlaps: the first pair wins.
        column = (sizes >= sizes.max() * (1 - TOLERANCE)).argmax()
        if sizes[column] > largest * (1 + TOLERANCE):
            largest, worst = sizes[column], np.sort([row, reaching[column]])
    if worst is None:
        return None
    first, second, product = _gram(inputs, branch, worst)
    # By Helstrom's bound the two states' error probabilities sum to at least this ratio.
    return worst if product**2 > TOLERANCE * (first + second) else None


def _gram(inputs: Inputs, branch: Branch, pair: Indices) -> tuple[float, float, float]:
    """The branch's probability for each of two states, and the modulus of their inner product."""
    compact = branch.map.compact
    images = compact.apply(inputs.amplitudes(pair, compact.cells))
    gram = branch.weight * np.abs(images.conj().T @ images)
    return float(gram[0, 0]), float(gram[1, 1]), float(gram[0, 1])


def _are_identical(inputs: Inputs, branch: Branch, pair: Indices) -> bool:
    first, second, product = _gram(inputs, branch, pair)
    return min(first, second) > TOLERANCE and product**2 > (1 - TOLERANCE) * first * second


def _witness(inputs: Inputs, branch: Branch, pair: Indices) -> LostOrthogonality:
    first, second, product = _gram(inputs, branch, pair)
    labels, probability = inputs.states.labels, 1.0
    if branch.path:
        probability = branch.weight * sum(
            float(squared(images).sum(axis=0) @ inputs.states.priors[which])
            for which, images in inputs.images(branch.map.compact)
        )
    return LostOrthogonality(
        step=branch.path[-1].step if branch.path else None,
        outcomes=branch.path,
        states=(labels[pair[0]], labels[pair[1]]),
        overlap=min(1.0, product / (first * second) ** 0.5),
        probability=probability,
        state_probabilities=(first, second),
    )
