"""Why a protocol is imperfect, in terms that can be checked by hand.

The search for the first overlap computes only the rows of the Gram matrix G that `Overlaps` points
out. Every number in the witness comes from the two states themselves.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import Literal

import numpy as np

from locc_circuits import Protocol
from locc_circuits.evolution import (
    TOLERANCE,
    Announcement,
    Branch,
    Indices,
    Inputs,
    Overlaps,
    SparseMap,
    arrivals,
    outcomes,
    squared,
)
from locc_circuits.model import Identify, party_name
from locc_circuits.states import INCONCLUSIVE, INVALID, Task

_MAX_WORK_ON_ROWS = 2**28
"""Multiplications to spend on comparing rows of G. At least one row is always computed."""

_MAX_BRANCHES_FOLLOWED = 64
"""How far to follow two states that overlap from the start, which is witness enough."""


@dataclass(frozen=True)
class LostOrthogonality:
    """Two states overlap after `outcomes`, so no later step can always tell them apart.

    Attributes:
        step: the measurement that did it, or None if the set is not orthogonal to begin with.
        outcomes: the way there, ending with that measurement's outcome.
        states: the two labels.
        overlap: the modulus of their inner product on this branch, once both are normalised.
        probability: of this branch, for an input drawn by the priors.
        state_probabilities: of this branch, given each of the two states.
        identical: the first branch on which the overlap reaches 1, if it is below 1 here and does.
            For a set that is not orthogonal, only the first few branches are searched.
    """

    kind: Literal["orthogonality"] = field(default="orthogonality", init=False)
    step: str | None
    outcomes: tuple[Announcement, ...]
    states: tuple[str, str]
    overlap: float
    probability: float
    state_probabilities: tuple[float, float]
    identical: "LostOrthogonality | None" = None

    def __str__(self) -> str:
        pair = " and ".join(self.states)
        if self.step is None:
            lines = [f"The set is not orthogonal: {pair} have overlap {self.overlap:.6g}."]
        else:
            lines = [
                f"Orthogonality is first lost at {self._describe_place()}.",
                f"  states       {pair}",
                f"  overlap      {self.overlap:.6g}",
                *self._describe_branch(),
            ]
        if self.identical:
            lines.append(f"The two become the same state at {self.identical._describe_place()}.")
            lines += self.identical._describe_branch()
        return "\n".join(lines)

    def _describe_place(self) -> str:
        last = self.outcomes[-1]
        return f"{party_name(last.party or '')}'s {last.step}, outcome {last.outcome}"

    def _describe_branch(self) -> list[str]:
        first, second = self.state_probabilities
        return [
            f"  outcomes     {_format_path(self.outcomes)}",
            f"  probability  {self.probability:.6g} over all inputs; "
            f"{first:.6g} and {second:.6g} for these two",
        ]


@dataclass(frozen=True)
class WrongName:
    """A leaf gives an answer that is not right: the likeliest single way in which that happens.

    Attributes:
        step: the leaf, by the subset that it stands for.
        outcomes: the way there.
        prepared: the true label.
        named: the answer that the leaf gives, or `invalid` for none.
        probability: of this branch and this name, given the prepared state.
        task: what the answer means.
    """

    kind: Literal["leaf"] = field(default="leaf", init=False)
    step: str
    outcomes: tuple[Announcement, ...]
    prepared: str
    named: str
    probability: float
    task: Task = field(default="identify", repr=False)

    def __str__(self) -> str:
        if self.named == INVALID:
            action = "names no subset" if self.task == "subset" else "names no state"
        elif self.task == "unambiguous" and self.named == INCONCLUSIVE:
            action = "is inconclusive"
        else:
            verb = {"subset": "names the subset", "exclude": "excludes"}.get(self.task, "names")
            action = f"{verb} {self.named}"
        return (
            f"The leaf {self.step} {action} when the state is {self.prepared}.\n"
            f"  outcomes     {_format_path(self.outcomes)}\n"
            f"  probability  {self.probability:.6g} for that state"
        )


Witness = LostOrthogonality | WrongName


def _format_path(path: tuple[Announcement, ...]) -> str:
    steps = []
    for step, same_step in groupby(path, key=lambda said: said.step):
        results = [f"{said.outcome}*" if said.merged else said.outcome for said in same_step]
        listed = ", ".join(results)
        steps.append(f"{step} = {listed}" if len(results) == 1 else f"{step} = ({listed})")
    text = ", ".join(steps) or "none"
    if any(said.merged for said in path):
        text += "  (* or any that is corrected to it)"
    return text


def find_first_overlap(
    protocol: Protocol, inputs: Inputs, failing: Indices
) -> LostOrthogonality | None:
    """Find the first overlap that forces an error. One of its states is always in `failing`."""
    overlaps = Overlaps(inputs)
    branches = _list_branches(protocol)
    for parent, branch in branches:
        if parent is not None and overlaps.are_kept(parent.map, branch.map):
            continue
        if (
            pair := _find_worst_pair(inputs, branch, overlaps.overlapping(branch, failing))
        ) is not None:
            witness = _build_witness(inputs, branch, pair)
            if witness.overlap < 1 - TOLERANCE:
                rest = islice(branches, None if branch.path else _MAX_BRANCHES_FOLLOWED)
                same = (later for _, later in rest if _are_identical(inputs, later, pair))
                if (later := next(same, None)) is not None:
                    return replace(witness, identical=_build_witness(inputs, later, pair))
            return witness
    return None


def _list_branches(protocol: Protocol) -> Iterator[tuple[Branch | None, Branch]]:
    """Yield the start, then each branch that a measurement makes, with its parent."""
    yield None, Branch(SparseMap.identity(protocol.data))
    for step, arriving in arrivals(protocol):
        if not isinstance(step, Identify):
            for parent in arriving:
                for children in outcomes(step, [parent]):
                    yield from ((parent, child) for child in children)


def _find_worst_pair(inputs: Inputs, branch: Branch, suspects: Indices) -> Indices | None:
    """Return the two states with the largest inner product, if it forces an error."""
    reaching = inputs.reaching(branch.map.compact.cells)
    cells = np.arange(math.prod(inputs.states.dims))
    max_rows = max(1, _MAX_WORK_ON_ROWS // (max(1, len(reaching)) * len(cells)))
    largest, worst = 0.0, None
    for row in np.sort(suspects[:max_rows]):
        state = inputs.amplitudes(np.array([row]), cells)[:, 0]
        sizes = np.abs(inputs.overlaps(reaching, branch.map.compact.effect(state)))
        sizes[reaching == row] = 0
        # Rounding must not decide between equal overlaps: the first pair wins.
        column = (sizes >= sizes.max() * (1 - TOLERANCE)).argmax()
        if sizes[column] > largest * (1 + TOLERANCE):
            largest, worst = sizes[column], np.sort([row, reaching[column]])
    if worst is None:
        return None
    first, second, product = _compute_gram(inputs, branch, worst)
    # By Helstrom's bound the two states' error probabilities sum to at least this ratio.
    return worst if product**2 > TOLERANCE * (first + second) else None


def _compute_gram(inputs: Inputs, branch: Branch, pair: Indices) -> tuple[float, float, float]:
    """Return the branch's probability for each of two states, and |<first|second>| on it."""
    compact = branch.map.compact
    images = compact.apply(inputs.amplitudes(pair, compact.cells))
    gram = branch.weight * np.abs(images.conj().T @ images)
    return float(gram[0, 0]), float(gram[1, 1]), float(gram[0, 1])


def _are_identical(inputs: Inputs, branch: Branch, pair: Indices) -> bool:
    first, second, product = _compute_gram(inputs, branch, pair)
    return min(first, second) > TOLERANCE and product**2 > (1 - TOLERANCE) * first * second


def _build_witness(inputs: Inputs, branch: Branch, pair: Indices) -> LostOrthogonality:
    first, second, product = _compute_gram(inputs, branch, pair)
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
