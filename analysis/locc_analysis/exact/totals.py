"""Adding up the answers at the leaves: by state, by subset, by cost, and as a confusion matrix."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locc_analysis.breakdown import SubsetRate
from locc_analysis.exact.witness import WrongName
from locc_circuits import Protocol
from locc_circuits.evolution import (
    MAX_AMPLITUDES,
    NEGLIGIBLE,
    TOLERANCE,
    Answers,
    Branch,
    Indices,
    Inputs,
    check_size,
    follow_to_answers,
)
from locc_circuits.model import Cost
from locc_circuits.states import INVALID, RewardTable

_MIN_BATCH_SIZE = 2**20


class LeafTotals:
    """Each state's probability of a `right`, a `wrong` and an `inconclusive` answer.

    The three sum to 1. `invalid` is the part of `wrong` in which the record gives no answer.
    """

    def __init__(self, rewards: RewardTable) -> None:
        self._rewards = rewards
        self._states = states = rewards.states
        self._subsets = {name: place for place, name in enumerate(dict.fromkeys(states.subsets))}
        self._subset_of = np.array([self._subsets[name] for name in states.subsets])
        # Within a subset that is never drawn, the states count alike.
        drawn = np.bincount(self._subset_of, states.priors)[self._subset_of] > 0
        weights = np.where(drawn, states.priors, 1.0)
        self._within_subset = weights / np.bincount(self._subset_of, weights)[self._subset_of]
        self._costs: dict[Cost, float] = defaultdict(float)
        self._leaves: dict[str, NDArray[np.float64]] = {}
        self.right = np.zeros(len(states))
        self.wrong = np.zeros(len(states))
        self.inconclusive = np.zeros(len(states))
        self.invalid = np.zeros(len(states))
        self._likeliest_error: WrongName | None = None
        self._likeliest_inconclusive: WrongName | None = None

    def add(self, leaf: str, branch: Branch, answers: Answers) -> None:
        prepared, named, probability = answers
        if len(prepared) == 0:
            return
        is_right = self._rewards.is_right(prepared, named)
        is_inconclusive = named == self._rewards.inconclusive
        is_wrong = ~(is_right | is_inconclusive)
        for total, chosen in (
            (self.right, is_right),
            (self.wrong, is_wrong),
            (self.inconclusive, is_inconclusive),
            (self.invalid, named == len(self._rewards.answers)),
        ):
            np.add.at(total, prepared[chosen], probability[chosen])
        arrivals = self._leaves.setdefault(leaf, np.zeros(len(self._subsets)))
        np.add.at(arrivals, self._subset_of[prepared], probability * self._within_subset[prepared])
        self._costs[branch.cost] += float(probability @ self._states.priors[prepared])
        self._likeliest_error = self._keep_likelier(
            self._likeliest_error, leaf, branch, answers, is_wrong
        )
        self._likeliest_inconclusive = self._keep_likelier(
            self._likeliest_inconclusive, leaf, branch, answers, is_inconclusive
        )

    def _keep_likelier(
        self,
        record: WrongName | None,
        leaf: str,
        branch: Branch,
        answers: Answers,
        chosen: NDArray[np.bool_],
    ) -> WrongName | None:
        """Return the likeliest of the chosen answers if it beats the record, else the record."""
        probability = np.where(chosen, answers.probability, 0.0)
        # Rounding must not decide between errors that are equally likely: the first one wins.
        worst = (probability >= probability.max() * (1 - TOLERANCE)).argmax()
        if probability[worst] <= (record.probability if record else 0.0) * (1 + TOLERANCE):
            return record
        return WrongName(
            leaf,
            branch.path,
            self._states.labels[answers.prepared[worst]],
            (*self._rewards.answers, INVALID)[answers.named[worst]],
            min(1.0, float(probability[worst])),
            self._rewards.task,
        )

    @property
    def failure(self) -> NDArray[np.float64]:
        """Each state's probability of any answer but a right one."""
        return self.wrong + self.inconclusive

    def find_likeliest_failure(self) -> WrongName | None:
        """Return the likeliest wrong answer or, if none counts, the likeliest "don't know"."""
        if self.wrong.max() > TOLERANCE:
            return self._likeliest_error
        return self._likeliest_inconclusive or self._likeliest_error

    def cost_distribution(self) -> dict[Cost, float]:
        # Dividing by the total, which is 1 but for rounding, makes a fixed cost come out exactly.
        total = sum(self._costs.values())
        costs = sorted(self._costs.items())
        return {
            cost: probability / total for cost, probability in costs if probability > NEGLIGIBLE
        }

    def average(self, part: NDArray[np.float64]) -> float:
        """Average one of the totals over the priors."""
        priors = self._states.priors
        return float(part @ priors / (self.right @ priors + self.failure @ priors))

    def by_subset(self) -> dict[str, SubsetRate]:
        right, wrong = (
            np.bincount(self._subset_of, part * self._within_subset)
            for part in (self.right, self.failure)
        )
        rates = right / (right + wrong)
        return {name: SubsetRate(float(rates[place])) for name, place in self._subsets.items()}

    def subset_confusion(self) -> dict[tuple[str, str], float]:
        names = list(self._subsets)
        return {
            (names[place], leaf): min(1.0, float(arrivals[place]))
            for leaf, arrivals in self._leaves.items()
            for place in (arrivals > NEGLIGIBLE).nonzero()[0]
        }


class _ConfusionTable(NamedTuple):
    """Rising keys, each prepared * (answers + 1) + named, and their probabilities."""

    keys: Indices
    values: NDArray[np.float64]


class Confusion(Mapping[tuple[str, str], float]):
    """The probability of each (prepared, named) pair of labels. Zeros are left out.

    It can have millions of keys, so it is worked out on first use.
    """

    def __init__(self, protocol: Protocol, pair_fidelity: float) -> None:
        self._protocol = protocol
        self._pair_fidelity = pair_fidelity
        self._states = protocol.states
        self._answers = (*protocol.rewards.answers, INVALID)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {answer: column for column, answer in enumerate(self._answers)}

    @cached_property
    def _table(self) -> _ConfusionTable:
        table = _ConfusionTable(np.zeros(0, np.intp), np.zeros(0))
        pending: list[Answers] = []
        size = 0
        for _, _, answers in follow_to_answers(
            self._protocol, Inputs(self._states.rows), self._pair_fidelity, NEGLIGIBLE
        ):
            pending.append(answers)
            size += len(answers.named)
            if size > max(_MIN_BATCH_SIZE, len(table.keys)):
                table, pending, size = self._add_answers(table, pending), [], 0
        return self._add_answers(table, pending)

    def _add_answers(self, table: _ConfusionTable, parts: Sequence[Answers]) -> _ConfusionTable:
        new = (part.prepared * len(self._answers) + part.named for part in parts)
        values = np.concatenate([table.values, *(part.probability for part in parts)])
        keys, index = np.unique(np.concatenate([table.keys, *new]), return_inverse=True)
        check_size("pairs of states that are confused", len(keys), MAX_AMPLITUDES)
        return _ConfusionTable(keys, np.minimum(np.bincount(index, values), 1.0))

    def __getitem__(self, pair: tuple[str, str]) -> float:
        match pair:
            case (prepared, named) if prepared in self._states and named in self._columns:
                column = self._columns[named]
                key = self._states.index(prepared) * len(self._answers) + column
                keys, values = self._table
                place = keys.searchsorted(key)
                if place < len(keys) and keys[place] == key:
                    return float(values[place])
        raise KeyError(pair)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for key in self._table.keys:
            prepared, named = divmod(int(key), len(self._answers))
            yield self._states.labels[prepared], self._answers[named]

    def __len__(self) -> int:
        return len(self._table.keys)

    def __repr__(self) -> str:
        return f"<Confusion of {self._protocol.name!r} for {self._states.name}>"
