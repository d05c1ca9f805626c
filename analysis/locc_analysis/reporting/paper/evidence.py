"""Exact and sampled values for each case, and the formulas to compare them with."""

import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from locc_analysis.exact import Verification, Witness, verify
from locc_analysis.reporting.paper.cases import Case
from locc_analysis.running.runs import run
from locc_analysis.statistics import RunResult
from locc_circuits import protocol
from locc_circuits.evolution import TOLERANCE
from locc_circuits.protocols import formulas
from locc_circuits.states import STOPPER

FORMULAS: dict[str, Callable[[int], float]] = {
    "teleport": formulas.teleport_ebits,
    "thm4": formulas.theorem4_ebits,
    "thm5": cache(formulas.theorem5_ebits),
    "thm6": formulas.theorem6_ebits,
    "weak": cache(formulas.weak_ebits),
    "staged": cache(formulas.staged_ebits),
    "coded": cache(formulas.coded_ebits),
}

FALSE_ALARM = 1e-4
"""The probability that a sound sample fails one comparison. 5% would be too much among many."""


@dataclass(frozen=True)
class CaseResult:
    """The verifier's values for one case, and Aer's if it was sampled."""

    case: Case
    perfect: bool
    success_probability: float
    subset_rate: float
    mean_ebits: float
    supplied_ebits: float
    mean_ghz: float
    witness: Witness | None
    sample: RunResult | None
    sample_agrees: bool


class Evidence:
    """All the points of a reproduction."""

    def __init__(self, points: Iterable[CaseResult]) -> None:
        self.points = sorted(points, key=lambda point: point.case)

    def of(self, name: str, *, as_printed: bool = False) -> dict[int, CaseResult]:
        """Return one protocol's points by dimension."""
        wanted = (name, as_printed)
        return {p.case.d: p for p in self.points if (p.case.name, p.case.as_printed) == wanted}

    def mean_ebits(self, name: str, d: int) -> float:
        """Return the exact value where there is one, else the formula's."""
        point = self.of(name).get(d)
        return point.mean_ebits if point else FORMULAS[name](d)


def gather_evidence(
    shots: Mapping[Case, int], seed: int, progress: Callable[[int, int], None] | None
) -> Evidence:
    # Rising d, so that each set of states is built once.
    cases, points = sorted(shots, key=lambda case: case.d), []
    # Work grows steeply with d, and a bar that counted cases would promise too much.
    work = [case.d**5 // 10**6 + shots[case] * case.d**2 // 2000 + 1 for case in cases]
    for done, case in enumerate(cases):
        if progress:
            progress(100 * sum(work[:done]) // sum(work), 100)
        points.append(_evaluate_case(case, shots[case], seed))
    if progress:
        progress(100, 100)
    return Evidence(points)


def _evaluate_case(case: Case, shots: int, seed: int) -> CaseResult:
    chosen = protocol(case.name, case.d, as_printed=case.as_printed)
    exact, sample = verify(chosen), None
    if shots:
        own_seed = zlib.crc32(repr((seed, *case)).encode())
        sample = run(chosen, shots=shots, seed=own_seed)
    return CaseResult(
        case=case,
        perfect=exact.perfect,
        success_probability=exact.success_probability,
        subset_rate=subset_rate(exact),
        mean_ebits=exact.mean_ebits,
        supplied_ebits=exact.supplied_ebits,
        mean_ghz=exact.mean_ghz,
        witness=exact.witness,
        sample=sample,
        sample_agrees=sample is None or agrees(sample, exact),
    )


def subset_rate(result: Verification) -> float:
    """Return the probability of reaching the right subset's leaf, with the stopper left out."""
    subsets = [subset for subset in result.states.subsets if subset != STOPPER]
    return sum(result.subset_confusion.get((s, s), 0.0) for s in subsets) / len(subsets)


def agrees(sampled: RunResult, exact: Verification) -> bool:
    """Tell whether the shots fit the exact distribution."""
    success, costs = exact.success_probability, exact.cost_distribution.items()
    comparisons = [
        (sampled.success_rate, [(1, 1)] if exact.perfect else [(1, success), (0, 1 - success)]),
        (sampled.mean_ebits, [(cost.ebits, p) for cost, p in costs]),
        (sampled.mean_ghz, [(cost.ghz, p) for cost, p in costs]),
    ]
    return all(is_plausible(mean, sampled.shots, outcomes) for mean, outcomes in comparisons)


def is_plausible(observed: float, shots: int, outcomes: Iterable[tuple[float, float]]) -> bool:
    """Tell whether a mean of draws from these (value, probability) is within Bernstein's bound."""
    listed = list(outcomes)
    mean = sum(value * p for value, p in listed)
    variance = sum((value - mean) ** 2 * p for value, p in listed)
    reach = max(abs(value - mean) for value, _ in listed)
    rarity = math.log(2 / FALSE_ALARM) / shots
    bound = math.sqrt(2 * variance * rarity) + 2 / 3 * reach * rarity
    return abs(observed - mean) <= bound + TOLERANCE
