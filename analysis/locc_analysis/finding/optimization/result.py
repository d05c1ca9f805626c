"""What `optimize` returns, and what may be claimed of it."""

from dataclasses import dataclass, replace

from locc_analysis.finding.optimization.verifying import Checked
from locc_circuits import Protocol
from locc_circuits.evolution import ROUNDING_ERROR

OPTIMAL_WITHIN = 1e-6
_MAX_GAP_SHARE = 0.01


def compute_slack(upper_bound: float) -> float:
    """Return how far below the bound a success may lie, and still be called optimal."""
    return min(OPTIMAL_WITHIN, _MAX_GAP_SHARE * (1 - upper_bound))


@dataclass(frozen=True)
class Optimization:
    """What `optimize` found. The probabilities and costs of the protocol are the verifier's.

    Attributes:
        protocol: the best one found. It is an ordinary protocol, to verify, sample, draw or save.
        success_probability: of a right answer. LOCC attains it, so it is a lower bound on the best
            there is.
        perfect: whether every state gets a right answer, to the verifier's tolerance of 1e-9.
        mean_ebits: consumed in pairs.
        mean_ghz: GHZ states consumed, which are not counted in ebits.
        upper_bound: proved for the protocols that `bound_covers` names; 1 if none is known.
        rounds: another name for `depth`.
        timed_out: whether the budget ended the search, so that the seed may not repeat it.
        interrupted: whether Ctrl-C did.
        error_probability: of a wrong answer. Unlike 1 minus the success, it is accurate when tiny.
        inconclusive_probability: of the answer "don't know", in the unambiguous task.
        perfect_to_rounding: whether no state fails with a probability above 1e-24.
        bound_covers: the protocols for which the bound holds, in words. They include all that the
            search was allowed.
    """

    protocol: Protocol
    success_probability: float
    perfect: bool
    mean_ebits: float
    mean_ghz: float
    upper_bound: float
    rounds: int
    timed_out: bool = False
    interrupted: bool = False
    error_probability: float = 0.0
    inconclusive_probability: float = 0.0
    perfect_to_rounding: bool = False
    bound_covers: str = "every measurement"

    @classmethod
    def from_checked(cls, checked: Checked) -> "Optimization":
        """Take the verifier's results. The bound is still the trivial one."""
        protocol, verdict, depth = checked
        return cls(
            protocol,
            verdict.success_probability,
            verdict.perfect,
            verdict.mean_ebits,
            verdict.mean_ghz,
            upper_bound=1.0,
            rounds=depth,
            error_probability=verdict.error_probability,
            inconclusive_probability=verdict.inconclusive_probability,
            perfect_to_rounding=verdict.perfect_to_rounding,
        )

    def with_protocol(self, checked: Checked) -> "Optimization":
        """Return the result of the same search and bound, with another protocol."""
        return replace(
            self.from_checked(checked),
            upper_bound=self.upper_bound,
            bound_covers=self.bound_covers,
            timed_out=self.timed_out,
            interrupted=self.interrupted,
        )

    @property
    def depth(self) -> int:
        """The number of measurements on the longest path through the protocol."""
        return self.rounds

    @property
    def proved_optimal(self) -> bool:
        """Another name for `meets_upper_bound`."""
        return self.meets_upper_bound

    @property
    def meets_upper_bound(self) -> bool:
        """Whether it fails only by rounding, or is within 1e-6 of an upper bound below 1.

        If the bound is nearer to 1 than 1e-4, the gap must be below 1% of that distance.
        """
        if self.upper_bound < 1:
            return self.success_probability >= self.upper_bound - compute_slack(self.upper_bound)
        failure = self.error_probability + self.inconclusive_probability
        return self.perfect_to_rounding or (
            failure <= ROUNDING_ERROR and self.success_probability >= 1 - OPTIMAL_WITHIN
        )

    @property
    def standing(self) -> str:
        """One of `perfect`, `optimal`, `undecided` or `best found`.

        It is `undecided` if the error is within the verifier's tolerance but above rounding. Such a
        protocol does not show that a perfect one exists.
        """
        if self.perfect_to_rounding:
            return "perfect"
        if self.meets_upper_bound:
            return "optimal"
        return "undecided" if self.perfect else "best found"
