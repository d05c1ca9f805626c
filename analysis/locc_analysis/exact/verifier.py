"""`verify`: a protocol's exact behaviour on every state and every branch."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

from locc_analysis.breakdown import SubsetRate
from locc_analysis.exact.totals import Confusion, LeafTotals
from locc_analysis.exact.witness import Witness, find_first_overlap
from locc_analysis.notebook import result_html
from locc_circuits import InputError, StateSet
from locc_circuits.evolution import (
    MAX_CELLS,
    MAX_NOISY_CELLS,
    ROUNDING_ERROR,
    TOLERANCE,
    UNRESOLVED,
    Inputs,
    check_size,
    follow_to_answers,
)
from locc_circuits.model import ENTROPY_CAVEAT, Cost, counts_entropy, ebit_range
from locc_circuits.sources import ProtocolSource, resolve_protocol
from locc_circuits.states import Task

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verification:
    """What `verify` found. Means are over inputs drawn by the set's priors.

    Attributes:
        perfect: whether every state gets a right answer, but for a probability of `tolerance`.
        success_probability: of a right answer, which for identification is the prepared state.
        mean_ebits: consumed in pairs. A partly entangled pair counts by its entropy, which is its
            cost in EPR pairs over many runs; a single run needs its full rank.
        supplied_ebits: the worst case: the most that any path uses.
        mean_ghz: GHZ states consumed, which are not counted in ebits.
        witness: why the protocol is imperfect, or None. Print it to read it.
        confusion: P(named | prepared) by (prepared, named), without zeros. It is worked out on
            first use, which raises `InputError` if it has more than 2^24 entries.
        by_subset: the success probability within each of `states.subsets`.
        subset_confusion: P(leaf | subset) by (the input's subset, the subset that the leaf stands
            for), without zeros. This is what a proof that stops at the subset is about.
        cost_distribution: the probability of each (ebits, GHZ states).
        counts_entropy: whether any pair is partly entangled.
        task: the protocol's task, which says what a right answer is.
        error_probability: of a wrong answer or of none. It is summed from the errors themselves,
            so it is accurate far below the rounding of `1 - success_probability`.
        inconclusive_probability: of "don't know". With success and error it sums to 1.
        invalid_probability: the part of the error in which the record gives no answer.
        worst_error: the largest error probability of any one state, even one whose prior is 0.
        worst_failure: the same for an error and "don't know" together.
    """

    perfect: bool
    success_probability: float
    mean_ebits: float
    supplied_ebits: float
    mean_ghz: float
    witness: Witness | None
    pair_fidelity: float
    states: StateSet = field(repr=False)
    confusion: Mapping[tuple[str, str], float] = field(repr=False)
    by_subset: Mapping[str, SubsetRate] = field(repr=False)
    subset_confusion: Mapping[tuple[str, str], float] = field(repr=False)
    cost_distribution: Mapping[Cost, float] = field(repr=False)
    tolerance: float = field(default=TOLERANCE, repr=False)
    counts_entropy: bool = field(default=False, repr=False)
    source: Literal["exact"] = field(default="exact", init=False, repr=False)
    task: Task = field(default="identify", repr=False)
    error_probability: float = field(default=0.0, repr=False)
    inconclusive_probability: float = field(default=0.0, repr=False)
    invalid_probability: float = field(default=0.0, repr=False)
    worst_error: float = field(default=0.0, repr=False)
    worst_failure: float = field(default=0.0, repr=False)

    @property
    def error_is_rounding(self) -> bool:
        """Whether no state gets a wrong answer with more probability than rounding explains."""
        return self.worst_error <= ROUNDING_ERROR

    @property
    def perfect_to_rounding(self) -> bool:
        """Whether every state gets a right answer but for rounding, as a proof requires.

        `perfect` allows an error of 1e-9, which is enough to hide that a set is nonlocal.
        """
        return self.worst_failure <= ROUNDING_ERROR

    def _repr_html_(self) -> str:
        headline = [
            ("success probability", self.success_probability, None),
            ("mean ebits", self.mean_ebits, None),
            ("worst-case ebits", self.supplied_ebits, None),
            ("mean GHZ states", self.mean_ghz, None),
        ]
        if self.task == "unambiguous":
            headline[1:1] = [
                ("error probability", self.error_probability, None),
                ("inconclusive probability", self.inconclusive_probability, None),
            ]
        verdict = str(self.witness or "Perfect.")
        if self.perfect and not self.perfect_to_rounding:
            verdict = (
                f"Perfect within the tolerance, but a state fails with {self.worst_failure:.3g}."
            )
        if self.counts_entropy:
            verdict += f"\n{ENTROPY_CAVEAT}"
        return result_html(self, headline, verdict)


def verify(
    protocol: ProtocolSource,
    *,
    pair_fidelity: float = 1.0,
    progress: Callable[[int, int], None] | None = None,
) -> Verification:
    r"""Evaluate a protocol on all of its states and all of its branches, without sampling.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        pair_fidelity: the fidelity $F$ of every shared pair and GHZ state. One of total dimension
            $D$ becomes $p |r\rangle\langle r| + (1 - p) I / D$, where $F = p + (1 - p) / D$.
        progress: called with the branches done and their total.

    Raises:
        InputError: for a fidelity outside [0, 1], or a protocol past the verifier's limits.

    >>> from locc_circuits import protocol
    >>> result = verify("thm2")
    >>> result.perfect, result.mean_ebits
    (True, 2.0)
    >>> verify(protocol("thm6", 5, as_printed=True)).witness.step
    'M3'
    """
    protocol = resolve_protocol(protocol)
    states, fidelity = protocol.states, resolve_fidelity(pair_fidelity)
    check_size("cells in the parties' joint space", math.prod(states.dims), MAX_CELLS)
    if fidelity < 1:
        check_size("cells with noisy resources", math.prod(states.dims), MAX_NOISY_CELLS)

    _log.info("verifying %s", protocol.name)
    inputs, totals = Inputs(states.rows), LeafTotals(protocol.rewards)
    for leaf, branch, answers in follow_to_answers(
        protocol, inputs, fidelity, UNRESOLVED, progress
    ):
        totals.add(leaf.subset, branch, answers)

    (failing,) = (totals.failure > TOLERANCE).nonzero()
    witness: Witness | None = None
    if len(failing):
        _log.info("looking for a witness")
        # Noise mixes branches, so states can overlap without doing so on any one of them.
        if fidelity == 1 and protocol.rewards.is_pure_identification:
            witness = find_first_overlap(protocol, inputs, failing)
        witness = witness or totals.find_likeliest_failure()
    costs = totals.cost_distribution()
    return Verification(
        perfect=len(failing) == 0,
        success_probability=totals.average(totals.right),
        mean_ebits=sum(cost.ebits * probability for cost, probability in costs.items()),
        supplied_ebits=ebit_range(protocol.steps)[1],
        mean_ghz=sum(cost.ghz * probability for cost, probability in costs.items()),
        witness=witness,
        pair_fidelity=fidelity,
        states=states,
        confusion=Confusion(protocol, fidelity),
        by_subset=totals.by_subset(),
        subset_confusion=totals.subset_confusion(),
        cost_distribution=costs,
        counts_entropy=counts_entropy(protocol.steps),
        task=protocol.task,
        error_probability=totals.average(totals.wrong),
        inconclusive_probability=totals.average(totals.inconclusive),
        invalid_probability=totals.average(totals.invalid),
        worst_error=min(1.0, float(totals.wrong.max())),
        worst_failure=min(1.0, float(totals.failure.max())),
    )


def resolve_fidelity(pair_fidelity: float) -> float:
    if not isinstance(pair_fidelity, Real) or not 0 <= float(pair_fidelity) <= 1:
        raise InputError(f"the pair fidelity must lie between 0 and 1, not {pair_fidelity!r}")
    return float(pair_fidelity)
