"""What is to be optimised: a set, the resources with their noise, and a task."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locc_analysis.exact import resolve_fidelity
from locc_analysis.finding.optimization.product_terms import (
    MAX_TABLE,
    Array,
    ProductTerms,
    check_table_size,
    count_levels,
    decompose_inputs,
    is_real,
    remove_phases,
)
from locc_circuits import InputError, StateSet
from locc_circuits.model import Resource, ResourceSource, resolve_resources
from locc_circuits.sources import SetSource, resolve_set
from locc_circuits.states import RewardTable, Task, resolve_task

MAX_DIMENSION_OF_TWO_STATES = 64**3


@dataclass(frozen=True)
class Rows:
    """The pure states that make up the inputs, as joint vectors. Newton steps work on these.

    Attributes:
        vectors: [row, level of A, level of B, ...], each of norm 1.
        priors: [row]. How likely each one is.
        is_right: [answer, row].
    """

    vectors: Array
    priors: Array
    is_right: Array


@dataclass(frozen=True)
class Problem:
    """The checked arguments of a search, and the arrays that are made from them when needed."""

    states: StateSet
    resources: tuple[Resource, ...] = ()
    task: Task = "identify"
    pair_fidelity: float = 1.0

    @classmethod
    def from_arguments(
        cls,
        states: SetSource,
        resources: ResourceSource = (),
        task: Task = "identify",
        pair_fidelity: float = 1.0,
    ) -> "Problem":
        """Check what the user gave, and raise `InputError` if it is not valid."""
        states = resolve_set(states)
        check_set_size(len(states), states.dims)
        shared = resolve_resources(resources, states)
        return cls(states, shared, resolve_task(task), resolve_fidelity(pair_fidelity))

    @cached_property
    def table(self) -> RewardTable:
        return RewardTable(self.states, self.task)

    @property
    def is_unambiguous(self) -> bool:
        return self.table.inconclusive is not None

    @property
    def dims(self) -> list[int]:
        """Each party's levels, with its halves of the resources."""
        return count_levels(self.states, self.resources)

    @cached_property
    def is_right(self) -> Array:
        """[state, answer]."""
        states, answers = np.arange(len(self.states)), np.arange(len(self.table.answers))
        return self.table.is_right(states[:, None], answers)

    @cached_property
    def _factors(self) -> list[Array]:
        return decompose_inputs(self.states, self.resources, self.pair_fidelity)

    @cached_property
    def inputs(self) -> ProductTerms:
        """The inputs, with the success probability as the objective. It refuses a large problem."""
        first, *others = self._factors
        rewards = None if self.task == "identify" else self.is_right.astype(float)
        return ProductTerms([first * self.states.priors[:, None, None, None], *others], rewards)

    def penalise_errors(self, penalty: float) -> ProductTerms:
        """Return inputs for which a wrong answer costs `penalty` times as much as "don't know".

        The priors move into the rewards, since even the least likely state must not be misnamed.
        """
        (first, *others), count = self._factors, len(self.states)
        is_allowed = self.is_right.copy()
        is_allowed[:, -1] = True
        rewards = count * self.states.priors[:, None] * self.is_right + penalty * is_allowed
        return ProductTerms([first / count, *others], rewards / (1 + penalty))

    @cached_property
    def rows(self) -> Rows:
        """The joint vectors. It raises `InputError` if they are too large."""
        rows, parties = self.states.rows, self.states.parties
        is_noisy = self.pair_fidelity < 1
        count = len(rows) * math.prod(r.rank ** len(r.parties) for r in self.resources if is_noisy)
        if (size := count * math.prod(self.dims)) > MAX_TABLE:
            raise InputError(
                f"too large to optimise: with the resources, {count:,} pure states have "
                f"{size:,} amplitudes; the limit is {MAX_TABLE:,}"
            )
        vectors = remove_phases(rows.amplitudes).reshape(-1, *rows.dims)
        priors: Array = rows.priors
        for resource in self.resources:
            weights, parts = _split_noisy_resource(resource, self.pair_fidelity)
            shape = [resource.rank if party in resource.parties else 1 for party in parties]
            vectors, priors = np.kron(vectors, parts.reshape(-1, *shape)), np.kron(priors, weights)
        is_right = np.repeat(self.table.rewards, len(vectors) // len(rows), axis=0).T
        return Rows(vectors.real.copy() if is_real(vectors) else vectors, priors, is_right)


def check_set_size(count: int, dims: Sequence[int]) -> None:
    """Refuse a set that is too large whatever its states are, so that it need not be read."""
    if count > 2:
        check_table_size(count, 1, dims)
    elif (size := math.prod(dims)) > MAX_DIMENSION_OF_TWO_STATES:
        raise InputError(
            f"too large to optimise: {size:,} dimensions; "
            f"the limit is {MAX_DIMENSION_OF_TWO_STATES:,}"
        )


def _split_noisy_resource(resource: Resource, fidelity: float) -> tuple[Array, Array]:
    """Return the weights and the vectors of the resource and of the states orthogonal to it."""
    holders = len(resource.parties)
    ideal = np.zeros((resource.rank,) * holders)
    ideal[np.diag_indices(resource.rank, holders)] = resource.amplitudes
    if fidelity == 1:
        return np.ones(1), ideal[None]
    weights = np.full(ideal.size, (1 - fidelity) / (ideal.size - 1))
    weights[0] = fidelity
    return weights, np.linalg.qr(ideal.reshape(-1, 1), mode="complete").Q.T
