"""Each claim, and the verdict that the evidence gives on it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise
from math import log2
from typing import Literal

from locc_analysis.reporting.paper.cases import FORMULA_DIMENSIONS
from locc_analysis.reporting.paper.evidence import FORMULAS, CaseResult, Evidence
from locc_circuits.evolution import TOLERANCE
from locc_circuits.protocols import formulas

Verdict = Literal[
    "confirmed", "confirmed after repair", "upper bound", "mean only", "not confirmed"
]


@dataclass(frozen=True)
class ClaimCheck:
    """One claim beside what the verifier and Aer found.

    The verdict is `confirmed`; `confirmed after repair` if the printed steps are imperfect and the
    repaired ones perfect on the same resources; `upper bound` if the true cost is below the one
    printed; `mean only` if a supply covers the mean cost and not every run; or `not confirmed`.
    """

    title: str
    claim: str
    exact: str
    sampled: str
    verdict: Verdict


def check_claims(evidence: Evidence) -> tuple[ClaimCheck, ...]:
    """Check the paper's claims in its order, then those for the protocols that go beyond it."""
    theorem, improvement = partial(_check_theorem, evidence), partial(_check_improvement, evidence)
    return (
        theorem(1, "1 + log2 3 ebits suffice for U_3", _expect_cost(lambda _: 1 + log2(3))),
        theorem(2, "two EPR pairs suffice for U_3", _expect_cost(lambda _: 2)),
        theorem(3, "one qutrit GHZ state suffices for U_3", _uses_a_ghz_state_a_shell),
        _check_resource_comparison(evidence),
        theorem(4, "log2(d l) ebits suffice for U_d", _expect_cost(formulas.theorem4_ebits)),
        theorem(5, "log2 d ebits and an EPR pair a shell suffice", _uses_a_pair_a_shell),
        _check_theorem5_mean(evidence),
        _check_theorem5_supply(evidence),
        _check_crossover(evidence),
        theorem(6, "2 log2 l ebits suffice for U_d", _expect_cost(formulas.theorem6_ebits)),
        _check_theorem6_is_cheapest(evidence),
        improvement("staged", over="thm6", from_d=5),
        improvement("coded", over="staged", from_d=18),
        improvement("weak", over="thm5", from_d=3, note=", with pairs counted by entropy"),
        _check_without_entanglement(evidence),
    )


def _check_theorem(
    evidence: Evidence, number: int, claim: str, has_its_cost: Callable[[CaseResult], bool]
) -> ClaimCheck:
    points = list(evidence.of(f"thm{number}").values())
    printed = list(evidence.of(f"thm{number}", as_printed=True).values())
    good = [point.case.d for point in points if point.perfect and has_its_cost(point)]
    failing = [point.case.d for point in printed if not point.perfect]
    exact = f"perfect at that cost for {dimensions(good)}"
    if failing:
        exact += f"; as printed, imperfect for {dimensions(failing)}"
    holds = len(good) == len(points) > 0 and all(p.sample_agrees for p in points + printed)
    verdict = _give_verdict(holds, "confirmed after repair" if failing else "confirmed")
    return ClaimCheck(f"Theorem {number}", claim, exact, _format_successes(points), verdict)


def _expect_cost(ebits: Callable[[int], float]) -> Callable[[CaseResult], bool]:
    return lambda p: _are_equal(ebits(p.case.d), p.mean_ebits, p.supplied_ebits) and not p.mean_ghz


def _uses_a_ghz_state_a_shell(point: CaseResult) -> bool:
    shells = float(formulas.mean_shells_entered(point.case.d))
    return _are_equal(point.mean_ghz, shells) and not point.supplied_ebits


def _uses_a_pair_a_shell(point: CaseResult) -> bool:
    d = point.case.d
    return _are_equal(point.supplied_ebits, log2(d) + (d - 1) // 2) and not point.mean_ghz


def _check_resource_comparison(evidence: Evidence) -> ClaimCheck:
    points = [evidence.of(name)[3] for name in ("thm2", "thm1", "teleport")]
    two, one, teleport = (point.mean_ebits for point in points)
    return ClaimCheck(
        "Resource comparison",
        "at d = 3, Theorem 2 < Theorem 1 < teleporting both systems, at 2 log2 3 ebits",
        ", ".join(f"{point.mean_ebits:.6f}" for point in points),
        ", ".join(f"{point.sample.mean_ebits:.6f}" for point in points if point.sample),
        _give_verdict(
            _are_rising(two, one, teleport)
            and _are_equal(teleport, 2 * log2(3))
            and _are_sound(points)
        ),
    )


def _check_theorem5_mean(evidence: Evidence) -> ClaimCheck:
    points = evidence.of("thm5")
    printed = {d: formulas.theorem5_ebits(d, as_printed=True) for d in points}
    excess = {d: printed[d] - point.mean_ebits for d, point in points.items()}
    widest = max(excess, key=excess.__getitem__)
    holds = min(excess.values()) > -TOLERANCE and _are_sound(points.values())
    return ClaimCheck(
        "Theorem 5's mean",
        "the mean cost is log2 d + e",
        f"lower for {dimensions(d for d in points if excess[d] > TOLERANCE)}; most at "
        f"d = {widest}: {points[widest].mean_ebits:.6f} against {printed[widest]:.6f}",
        _format_means(points.values()),
        _give_verdict(holds, "upper bound" if excess[widest] > TOLERANCE else "confirmed"),
    )


def _check_theorem5_supply(evidence: Evidence) -> ClaimCheck:
    points = evidence.of("thm5")
    printed = {d: formulas.theorem5_ebits(d, as_printed=True) for d in points}
    short = [d for d, point in points.items() if _are_rising(printed[d], point.supplied_ebits)]
    covers_mean = not any(_are_rising(printed[d], point.mean_ebits) for d, point in points.items())
    return ClaimCheck(
        "Theorem 5's supply",
        "the EPR pairs to supply are e",
        f"the longest path takes more than e for {dimensions(short)}",
        "not sampled",
        _give_verdict(covers_mean, "mean only" if short else "confirmed"),
    )


def _check_crossover(evidence: Evidence) -> ClaimCheck:
    four, five = _list_means(evidence, "thm4"), _list_means(evidence, "thm5")
    five_wins = [d for d in four if _are_rising(five[d], four[d])]
    four_wins = [d for d in four if _are_rising(four[d], five[d])]
    # The paper's figure, to which its sentence refers, shows even d only.
    holds = _are_equal(four[4], five[4]) and all(
        d in (five_wins if d <= 24 else four_wins) for d in four if d > 4 and d % 2 == 0
    )
    return ClaimCheck(
        "Crossover",
        "for even d, Theorems 4 and 5 tie at d = 4; 5 is cheaper up to d = 24, and 4 beyond",
        f"Theorem 5 cheaper for {dimensions(five_wins)}, Theorem 4 for {dimensions(four_wins)}"
        + _note_formulas(evidence, "thm4", "thm5"),
        _describe_sampled_order(evidence, "thm5", "thm4"),
        _give_verdict(holds and _curves_are_sound(evidence, "thm4", "thm5")),
    )


def _check_theorem6_is_cheapest(evidence: Evidence) -> ClaimCheck:
    names = ("thm4", "thm5", "thm6")
    four, five, six = (_list_means(evidence, name) for name in names)
    wins = [d for d in six if _are_rising(six[d], min(four[d], five[d]))]
    return ClaimCheck(
        "Theorem 6 is cheapest",
        "it costs less than Theorems 4 and 5 for every d",
        f"cheapest for {dimensions(wins)}" + _note_formulas(evidence, *names),
        _describe_sampled_order(evidence, "thm6", "thm4", "thm5"),
        _give_verdict(len(wins) == len(six) and _curves_are_sound(evidence, *names)),
    )


def _check_improvement(
    evidence: Evidence, name: str, *, over: str, from_d: int, note: str = ""
) -> ClaimCheck:
    new, old = _list_means(evidence, name), _list_means(evidence, over)
    holds = all(
        _are_rising(new[d], old[d]) if d >= from_d else _are_equal(new[d], old[d]) for d in new
    )
    points = evidence.of(name).values()
    return ClaimCheck(
        f"{name} (not in the paper)",
        f"perfect, and cheaper on average than {over} from d = {from_d}{note}",
        f"perfect for {dimensions(p.case.d for p in points if p.perfect)}; "
        f"cheaper for {dimensions(d for d in new if _are_rising(new[d], old[d]))}"
        + _note_formulas(evidence, name, over),
        "; ".join(dict.fromkeys([_format_successes(points), _format_means(points)])),
        _give_verdict(holds and _curves_are_sound(evidence, name, over)),
    )


def _check_without_entanglement(evidence: Evidence) -> ClaimCheck:
    points = evidence.of("faces")
    scaled = {d: d * (1 - point.success_probability) for d, point in points.items()}
    good = [
        d for d, p in points.items() if scaled[d] < 1.5 and not (p.supplied_ebits or p.mean_ghz)
    ]
    largest = max(points)
    return ClaimCheck(
        "faces (not in the paper)",
        "with no entanglement the error is below 1.5/d",
        f"so for {dimensions(good)}; {scaled[largest]:.2f}/d at d = {largest}",
        _format_successes(points.values()),
        _give_verdict(len(good) == len(points) and all(p.sample_agrees for p in points.values())),
    )


def _list_means(evidence: Evidence, name: str) -> dict[int, float]:
    return {d: evidence.mean_ebits(name, d) for d in FORMULA_DIMENSIONS}


def _curves_are_sound(evidence: Evidence, *names: str) -> bool:
    """Tell whether each formula agrees with the verifier wherever both are known."""
    points = [point for name in names for point in evidence.of(name).values()]
    return _are_sound(points) and all(
        _are_equal(point.mean_ebits, FORMULAS[point.case.name](point.case.d)) for point in points
    )


def _are_sound(points: Iterable[CaseResult]) -> bool:
    return all(point.perfect and point.sample_agrees for point in points)


def _give_verdict(holds: bool, verdict: Verdict = "confirmed") -> Verdict:
    return verdict if holds else "not confirmed"


def _are_equal(*values: float) -> bool:
    return max(values) - min(values) <= TOLERANCE


def _are_rising(*values: float) -> bool:
    return all(low < high - TOLERANCE for low, high in pairwise(values))


def _note_formulas(evidence: Evidence, *names: str) -> str:
    exact = [d for d in FORMULA_DIMENSIONS if all(d in evidence.of(name) for name in names)]
    return f" (exact for {dimensions(exact)}, else by formula)"


def _format_successes(points: Iterable[CaseResult]) -> str:
    samples = {point.case.d: point.sample for point in points if point.sample}
    right = sum(sample.successes for sample in samples.values())
    shots = sum(sample.shots for sample in samples.values())
    return f"{right} of {shots} shots right at {dimensions(samples)}" if samples else "not sampled"


def _format_means(points: Iterable[CaseResult]) -> str:
    samples = [(point.case.d, point.sample) for point in points if point.sample]
    texts = [
        "{:.3f} [{:.3f}, {:.3f}] ebits at d = {}".format(s.mean_ebits, *s.mean_ebits_interval, d)
        for d, s in samples
        if not _are_equal(*s.mean_ebits_interval)
    ]
    return ", ".join(texts) or "not sampled"


def _describe_sampled_order(evidence: Evidence, name: str, *rivals: str) -> str:
    intervals = [
        {d: point.sample.mean_ebits_interval for d, point in evidence.of(n).items() if point.sample}
        for n in (name, *rivals)
    ]
    own, *others = intervals
    shared = [d for d in own if all(d in other for other in others)]
    lower = [d for d in shared if all(_are_rising(own[d][1], other[d][0]) for other in others)]
    return f"sampled at {dimensions(shared)}; {name}'s interval is lowest at {dimensions(lower)}"


def dimensions(values: Iterable[int]) -> str:
    """Write rising dimensions, with runs shortened.

    >>> dimensions([3, 4, 5, 8, 11, 12])
    'd = 3..5, 8, 11, 12'
    """
    parts: list[str] = []
    for _, numbered in groupby(enumerate(values), key=lambda pair: pair[1] - pair[0]):
        run = [str(d) for _, d in numbered]
        parts += run if len(run) < 3 else [f"{run[0]}..{run[-1]}"]
    return f"d = {', '.join(parts)}" if parts else "no d"
