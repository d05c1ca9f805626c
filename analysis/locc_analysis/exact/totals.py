"""Adding up what happens at the leaves."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from locc_analysis.breakdown import SubsetRate
from locc_analysis.exact.leaves import Answers
from locc_analysis.exact.witness import WrongName
from locc_circuits.evolution import NEGLIGIBLE, TOLERANCE, Branch
from locc_circuits.model import Cost
from locc_circuits.states import INVALID, RewardTable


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

    def likeliest_failure(self) -> WrongName | None:
        """Return the likeliest wrong answer or, if none counts, the likeliest "don't know"."""
        if self.wrong.max() > TOLERANCE:
            return self._likeliest_error
        return self._likeliest_inconclusive or self._likeliest_error

    def cost_distribution(self) -> dict[Cost, float]:
        # Dividing by the total, which is 1 but for rounding, makes a fixed cost come out exactly.
        total = sum(self._costs.values())
        costs = sorted(self._costs.items())
        return {cost: chance / total for cost, chance in costs if chance > NEGLIGIBLE}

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
