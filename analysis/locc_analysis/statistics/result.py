"""The statistics of a sampled run."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from locc_analysis.breakdown import Interval, SubsetRate
from locc_analysis.notebook import result_html
from locc_analysis.statistics.intervals import (
    TAIL,
    Tally,
    make_tallies,
    mean,
    mean_interval,
    rate_interval,
)
from locc_circuits import InputError, Protocol, StateSet
from locc_circuits.model import Cost, ebit_range, ghz_range
from locc_circuits.states import Grade, Task

if TYPE_CHECKING:
    from locc_circuits.compiler import Verdict

Source = Literal["gates", "readout", "waiting", "pairs"]
"""Where the noise of a run can come from."""

Shots = Counter[tuple[str, "Verdict"]]
"""Shots by the state prepared and what the decoder made of the record. They add up."""
ShotsByCost = Mapping[float, int]

_NEVER = (0.0, 0.0)


class Loss(NamedTuple):
    """The exact success without noise, less the sampled success with one source of noise."""

    lost: float
    interval: Interval


@dataclass(frozen=True)
class Estimates:
    """The values that any sample of shots gives. Intervals are 95%, as `(low, high)`.

    Attributes:
        successes: shots whose answer was right: by default, those that identified the state.
        invalid: shots whose record gives no answer, as after leakage. They count as errors.
        mean_ebits: consumed in pairs.
        supplied_ebits: the worst case: the most that any path uses.
        mean_ghz: GHZ states consumed, which are not counted in ebits.
        inconclusive: shots that answered "don't know", which only the task `unambiguous` allows.
        error_rate: of wrong and invalid answers. With the rates of success and of inconclusive
            answers, it adds up to 1.
    """

    shots: int
    successes: int
    invalid: int
    success_rate: float
    success_interval: Interval
    mean_ebits: float
    mean_ebits_interval: Interval
    supplied_ebits: float
    mean_ghz: float
    mean_ghz_interval: Interval
    _: KW_ONLY
    inconclusive: int = field(default=0, repr=False)
    inconclusive_rate: float = field(default=0.0, repr=False)
    inconclusive_interval: Interval = field(default=_NEVER, repr=False)
    error_rate: float = field(default=math.nan, repr=False)
    error_interval: Interval = field(default=(0.0, 1.0), repr=False)
    invalid_interval: Interval = field(default=(0.0, 1.0), repr=False)

    @staticmethod
    def of(
        successes: int,
        invalid: int,
        ebits: ShotsByCost,
        ghz: ShotsByCost,
        inconclusive: int | None = None,
        tail: float = TAIL,
    ) -> "Estimates":
        """Estimate from shots by cost, which list the least and the greatest possible cost too.

        `inconclusive` is None if the task has no such answer.
        """
        shots, unsure = sum(ebits.values()), inconclusive or 0
        errors = shots - successes - unsure
        return Estimates(
            shots,
            successes,
            invalid,
            successes / shots,
            rate_interval(successes, shots, tail),
            *_estimate(make_tallies(ebits), (min(ebits), max(ebits)), tail),
            max(ebits),
            *_estimate(make_tallies(ghz), (min(ghz), max(ghz)), tail),
            inconclusive=unsure,
            inconclusive_rate=unsure / shots,
            inconclusive_interval=_NEVER
            if inconclusive is None
            else rate_interval(unsure, shots, tail),
            error_rate=errors / shots,
            error_interval=rate_interval(errors, shots, tail),
            invalid_interval=rate_interval(invalid, shots, tail),
        )


@dataclass(frozen=True)
class RunResult(Estimates):
    """What `run` sampled: the values of `Estimates`, and these.

    Attributes:
        qubits: of the compiled circuit, or the device qubits that it occupies.
        method: Aer's simulation method.
        seconds: spent sampling, without compiling.
        seed: gives these counts again.
        counts: shots by (state prepared, answer).
        by_subset: the success rate within each subset that got a shot.
        cost_distribution: the fraction of shots at each (ebits, GHZ states).
        cost_intervals: the interval of each of those fractions.
        effective_shots: Kish's count of the unweighted shots that would be about as precise. It
            is `shots`, unless the states got fixed numbers of shots that were then weighted.
        error_budget: if it was asked for, the success lost to each source of noise acting alone.
        task: the protocol's, which says what a right answer is.
        encoding: for each data register, the number on its qubits that stands for each level.

    >>> from locc_analysis import run
    >>> run("thm2", shots=50, seed=1, state="stopper").confusion
    {('stopper', 'stopper'): 1.0}
    """

    qubits: int
    method: str
    seconds: float = field(compare=False)
    seed: int
    states: StateSet = field(repr=False)
    counts: Mapping[tuple[str, str], int] = field(repr=False)
    by_subset: Mapping[str, SubsetRate] = field(repr=False)
    cost_distribution: Mapping[Cost, float] = field(repr=False)
    effective_shots: float | None = field(default=None, repr=False)
    error_budget: Mapping[Source, Loss] | None = field(default=None, repr=False)
    cost_intervals: Mapping[Cost, Interval] = field(default_factory=dict, repr=False, kw_only=True)
    task: Task = field(default="identify", repr=False, kw_only=True)
    encoding: Mapping[str, Sequence[int]] | None = field(default=None, repr=False, kw_only=True)
    source: Literal["sampled"] = field(default="sampled", init=False, repr=False)

    @property
    def confusion(self) -> dict[tuple[str, str], float]:
        """The fraction of each prepared state's shots that gave each answer."""
        tried = _count_prepared(self.counts)
        return {pair: shots / tried[pair[0]] for pair, shots in self.counts.items()}

    def _repr_html_(self) -> str:
        headline = [
            (f"success rate in {self.shots} shots", self.success_rate, self.success_interval),
            ("mean ebits", self.mean_ebits, self.mean_ebits_interval),
            ("mean GHZ states", self.mean_ghz, self.mean_ghz_interval),
        ]
        if self.task == "unambiguous":
            headline[1:1] = [
                ("error rate", self.error_rate, self.error_interval),
                ("inconclusive rate", self.inconclusive_rate, self.inconclusive_interval),
            ]
        return result_html(self, headline)


def summarise(
    protocol: Protocol,
    found: Shots,
    *,
    qubits: int,
    method: str,
    seconds: float,
    seed: int,
    stratified: bool = False,
    encoding: Mapping[str, Sequence[int]] | None = None,
) -> RunResult:
    """Work out the statistics of decoded shots.

    By default the shots' inputs were drawn as the user wanted them weighted, and each shot counts
    once. If `stratified`, each state got a fixed number of shots, and its prior is its weight.
    `found` is then keyed by the labels of `states.rows`, since each row has shots of its own.

    Raises:
        InputError: if `stratified` and a state whose prior is above 0 has no shot.
    """
    states = protocol.states
    groups = _group_shots(protocol, found, stratified)
    counts: Counter[tuple[str, str]] = Counter()
    subsets: dict[str, list[_ShotGroup]] = {subset: [] for subset in states.subsets}
    for group in groups:
        counts[group.prepared, group.answer] += group.shots
        subsets[states.subsets[states.index(group.prepared)]].append(group)

    def count(grade: Grade) -> int:
        return sum(group.shots for group in groups if group.grade == grade)

    def rate(among: Collection[_ShotGroup], *grades: Grade) -> tuple[float, Interval]:
        return _estimate_mean(among, lambda group: group.grade in grades)

    def share_of(cost: Cost) -> tuple[float, Interval]:
        return _estimate_mean(groups, lambda group: group.cost == cost)

    possible_ebits = ebit_range(protocol.steps)
    costs = {cost: share_of(cost) for cost in sorted({group.cost for group in groups})}
    error_rate, error_interval = rate(groups, "wrong", "invalid")
    unsure_rate, unsure_interval = rate(groups, "inconclusive")
    total, squares = (sum(each.shots * each.weight**k for each in groups) for k in (1, 2))
    return RunResult(
        counts.total(),
        count("right"),
        count("invalid"),
        *rate(groups, "right"),
        *_estimate_mean(groups, lambda group: group.cost.ebits, possible_ebits),
        max(possible_ebits[1], *(cost.ebits for cost in costs)),
        *_estimate_mean(groups, lambda group: group.cost.ghz, ghz_range(protocol.steps)),
        inconclusive=count("inconclusive"),
        inconclusive_rate=unsure_rate,
        inconclusive_interval=unsure_interval if protocol.task == "unambiguous" else _NEVER,
        error_rate=error_rate,
        error_interval=error_interval,
        invalid_interval=rate(groups, "invalid")[1],
        qubits=qubits,
        method=method,
        seconds=seconds,
        seed=seed,
        states=states,
        counts=dict(counts),
        effective_shots=total**2 / squares,
        by_subset={name: SubsetRate(*rate(own, "right")) for name, own in subsets.items() if own},
        cost_distribution={cost: share for cost, (share, _) in costs.items()},
        cost_intervals={cost: interval for cost, (_, interval) in costs.items()},
        task=protocol.task,
        encoding=encoding,
    )


def cost_counts(protocol: Protocol, found: Shots) -> tuple[dict[float, int], dict[float, int]]:
    """Count shots by their ebits and by their GHZ states, with both ends of each range."""
    ebits = Counter(dict.fromkeys(ebit_range(protocol.steps), 0))
    ghz: Counter[float] = Counter(dict.fromkeys(ghz_range(protocol.steps), 0))
    for (_, verdict), count in sorted(found.items()):
        ebits[verdict.ebits] += count
        ghz[verdict.ghz] += count
    return dict(ebits), dict(ghz)


class _ShotGroup(NamedTuple):
    """Shots that were alike in all that the statistics use. `weight` is that of each one."""

    prepared: str
    answer: str
    grade: Grade
    cost: Cost
    shots: int
    weight: float


def _group_shots(protocol: Protocol, found: Shots, stratified: bool) -> list[_ShotGroup]:
    states, groups = protocol.states, []
    weights = _weigh_by_priors(states.rows, _count_prepared(found)) if stratified else {}
    for (label, (answer, ebits, ghz)), shots in sorted((+found).items()):
        state = (
            states.labels[states.state_of_row[states.rows.index(label)]] if stratified else label
        )
        grade = protocol.rewards.grade(state, answer)
        groups.append(
            _ShotGroup(state, answer, grade, Cost(ebits, ghz), shots, weights.get(label, 1.0))
        )
    return groups


def _estimate_mean(
    groups: Collection[_ShotGroup],
    value_of: Callable[[_ShotGroup], float],
    possible: Interval = (0.0, 1.0),
) -> tuple[float, Interval]:
    """Return a mean with its interval. If all of the states have the prior 0, they count alike."""
    is_weighted = any(group.weight for group in groups)
    alike: Counter[tuple[float, float]] = Counter()
    for group in groups:
        alike[float(value_of(group)), group.weight if is_weighted else 1.0] += group.shots
    tallies = [Tally(value, shots, weight) for (value, weight), shots in alike.items()]
    return _estimate(tallies, possible)


def _estimate(
    tallies: Sequence[Tally], possible: Interval, tail: float = TAIL
) -> tuple[float, Interval]:
    return mean(tallies), mean_interval(tallies, possible, tail)


def _count_prepared(counts: Mapping[tuple[str, str], int] | Shots) -> Counter[str]:
    tried: Counter[str] = Counter()
    for (prepared, _), shots in counts.items():
        tried[prepared] += shots
    return +tried


def _weigh_by_priors(states: StateSet, tried: Mapping[str, int]) -> dict[str, float]:
    priors = dict(zip(states.labels, states.priors.tolist(), strict=True))
    if missing := [label for label, prior in priors.items() if prior and label not in tried]:
        raise InputError(
            f"{len(missing)} of the states have no shot, such as {missing[0]!r}, so the "
            "success rate of the set is unknown"
        )
    return {label: priors[label] / shots for label, shots in tried.items()}
