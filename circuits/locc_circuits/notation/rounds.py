"""A deep tree of numerical measurements, as an optimiser leaves one, summed up round by round."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from locc_circuits.evolution import Branch, Inputs, SparseMap, evolve_branches, outcomes, squared
from locc_circuits.model import (
    Ancilla,
    BoxSum,
    Group,
    Identify,
    Measure,
    Protocol,
    Readout,
    Register,
    Share,
    Steps,
    Unitary,
    names_the_state,
    ungrouped,
)

_MAX_CELLS = 4096
_MAX_UNSHARP_IN_FULL, _MAX_PROJECTIVE_IN_FULL = 6, 32
"""How many numerical measurements are still listed one by one, with and without an unsharp one."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RoundStatistics:
    """The n-th measurements of all paths.

    Attributes:
        registers: those that any of them acts on.
        outcome_counts: how many outcomes each of them has.
        reached: the probability that one of them is made.
        ends: the probability that one of them is the last.
        best_guess: the success of naming the likeliest state, given the outcomes up to here.
    """

    registers: tuple[Register, ...]
    outcome_counts: tuple[int, ...]
    reached: float
    ends: float
    best_guess: float

    @property
    def parties(self) -> list[str]:
        return sorted({register.owner for register in self.registers})


@dataclass(frozen=True)
class RoundSummary:
    """The `opening` steps, which bring in the resources, and the rounds after them."""

    opening: Steps
    rounds: tuple[RoundStatistics, ...]


@dataclass(frozen=True)
class _Measurement:
    """`before` are the local steps that lead up to it, and `arms` all that follows each outcome."""

    before: Steps
    step: Measure | Readout | Identify
    arms: tuple[Steps, ...]

    @property
    def is_unsharp(self) -> bool:
        """Whether it is no projective measurement."""
        return isinstance(self.step, Measure) and not is_projective(self.step)

    @property
    def is_dense(self) -> bool:
        is_kraus = isinstance(self.step, Measure) and not self.step.is_diagonal
        return is_kraus or any(isinstance(step, Unitary) for step in self.before)


def is_projective(step: Measure) -> bool:
    """Say whether each outcome's effect is a projector."""
    if step.is_diagonal:
        sums = (operator for operator in step.operators if isinstance(operator, BoxSum))
        return all(math.isclose(box.weight, 1) for each in sums for box in each.boxes)
    effects = (matrix.conj().T @ matrix for matrix in step.matrices())
    return all(np.allclose(effect @ effect, effect) for effect in effects)


def by_rounds(protocol: Protocol) -> RoundSummary | None:
    """Summarise a numerical tree. Return None for a short one, or for any other protocol."""
    steps = protocol.steps
    start = max(
        (i for i, s in enumerate(steps, 1) if isinstance(s, Share | Ancilla | Group)), default=0
    )
    if math.prod(protocol.states.dims) > _MAX_CELLS or names_the_state(steps[:start]):
        return None
    if not _is_numerical_tree(steps[start:]):
        return None
    _log.info("summing up the rounds of %s", protocol.name)
    branches = evolve_branches(steps[:start], [Branch(SparseMap.identity(protocol.data))])
    return RoundSummary(steps[:start], tuple(_evolve_rounds(protocol, steps[start:], branches)))


def _find_first_measurement(steps: Steps) -> _Measurement | None:
    """Find the first measurement, or return None if the steps answer without one."""
    actions = tuple(ungrouped(steps))
    for position, step in enumerate(actions):
        if isinstance(step, Measure | Readout):
            rest = actions[position + 1 :]
            arms = tuple(arm if names_the_state(arm) else arm + rest for arm in step.arms)
            return _Measurement(actions[:position], step, arms)
        if isinstance(step, Identify) and step.readings:
            return _Measurement(actions[:position], step, ())
    return None


def _is_numerical_tree(steps: Steps) -> bool:
    """Say whether the steps are a large numerical tree, with no merging and no new register."""
    measurements, waiting = list[_Measurement](), [steps]
    for path in waiting:  # the list grows
        if any(isinstance(step, Share | Ancilla) for step in ungrouped(path)):
            return False
        if measurement := _find_first_measurement(path):
            own_arms = () if isinstance(measurement.step, Identify) else measurement.step.arms
            if sum(not names_the_state(arm) for arm in own_arms) > 1:
                return False
            measurements.append(measurement)
            waiting += measurement.arms
    numerical = [each for each in measurements if each.is_dense or each.is_unsharp]
    is_unsharp = any(each.is_unsharp for each in numerical)
    return len(numerical) > (_MAX_UNSHARP_IN_FULL if is_unsharp else _MAX_PROJECTIVE_IN_FULL)


def _evolve_rounds(
    protocol: Protocol, steps: Steps, branches: list[Branch]
) -> Iterator[RoundStatistics]:
    inputs, first = Inputs(protocol.states.rows), _find_first_measurement(steps)
    due = [(first, branches)] if first else []
    success_of_ended = 0.0
    while due:
        following, counts = [], []
        reached = ends = success_of_others = 0.0
        for measurement, arriving in due:
            results = _split_by_outcome(
                measurement.step, evolve_branches(measurement.before, arriving)
            )
            counts.append(len(results))
            for entering, arm in zip(results, measurement.arms or [()] * len(results), strict=True):
                joint = _sum_probabilities(inputs, entering) * inputs.states.priors
                best = _score_best_answer(protocol, joint)
                reached += joint.sum()
                if child := _find_first_measurement(arm):
                    following.append((child, entering))
                    success_of_others += best
                else:
                    ends += joint.sum()
                    success_of_ended += best
        used = {
            r
            for each, _ in due
            for step in ungrouped([*each.before, each.step])
            for r in step.registers
        }
        registers = tuple(register for register in protocol.registers if register in used)
        best_guess = success_of_ended + success_of_others
        yield RoundStatistics(
            registers, tuple(counts), float(reached), float(ends), float(best_guess)
        )
        due = following


def _score_best_answer(protocol: Protocol, joint: NDArray[np.float64]) -> float:
    """Return the most that one answer can win, given the probability of each row and this path."""
    if protocol.rewards.is_pure_identification:
        return float(joint.max())
    return float((joint @ protocol.rewards.rewards).max())


def _split_by_outcome(
    step: Measure | Readout | Identify, branches: Sequence[Branch]
) -> list[list[Branch]]:
    """Return the branches after each outcome. A last readout's is that of all its registers."""
    if not isinstance(step, Identify):
        return list(outcomes(step, branches)) if branches else [[] for _ in step.arms]
    results = [list(branches)]
    for register, basis in step.readings:
        bras, outcome_of = basis.bras(register.dim)
        finer: dict[tuple[int, int], list[Branch]] = defaultdict(list)
        for earlier, entering in enumerate(results):
            for branch in entering:
                for outcome, left in zip(
                    outcome_of, branch.map.after_bras(register, bras), strict=True
                ):
                    finer[earlier, outcome] += [branch.after(left)] if len(left) else []
        count = basis.outcome_count(register.dim)
        results = [finer[earlier, m] for earlier in range(len(results)) for m in range(count)]
    return results


def _sum_probabilities(inputs: Inputs, branches: Sequence[Branch]) -> NDArray[np.float64]:
    """Return the probability with which each state, once prepared, takes one of the branches."""
    probabilities = np.zeros(len(inputs.states))
    for branch in branches:
        for which, images in inputs.images(branch.map.compact):
            probabilities[which] += branch.weight * squared(images).sum(axis=0)
    return probabilities
