"""What a proof may claim: how well the protocol does, by exact evolution, and what it spends."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from locc_circuits.evolution import ROUNDING_ERROR, TOLERANCE, Inputs, arrivals
from locc_circuits.model import Identify, Protocol, Resource, ebit_range
from locc_circuits.notation.dialects import PlainText
from locc_circuits.notation.labels import pluralise
from locc_circuits.notation.rounds import branches_by_outcome, state_probabilities


@dataclass(frozen=True)
class Performance:
    """How well a protocol does, exactly.

    Attributes:
        worst_error: the most that any state is answered wrongly, or not at all.
        worst_failure: the same with "don't know" counted too.
        erring_leaves: the last readouts that can give a wrong answer.
    """

    success: float
    inconclusive: float
    worst_error: float
    worst_failure: float
    mean_ebits: float
    erring_leaves: frozenset[Identify]


def measure_performance(protocol: Protocol) -> Performance:
    """Follow every state to every answer."""
    states, rewards = protocol.states, protocol.rewards
    inputs, erring = Inputs(states.rows), set()
    wrong, unanswered, ebits = np.zeros((3, len(states.rows)))
    for leaf, branches in arrivals(protocol):
        if not isinstance(leaf, Identify):
            continue
        ebits += sum(b.cost.ebits * state_probabilities(inputs, [b]) for b in branches)
        outcomes = product(*(range(basis.outcome_count(r.dim)) for r, basis in leaf.readings))
        for outcome, ending in zip(outcomes, branches_by_outcome(leaf, branches), strict=True):
            answer = rewards.index(leaf.table.get(outcome, leaf.otherwise))
            probabilities = state_probabilities(inputs, ending)
            if answer == rewards.inconclusive:
                unanswered += probabilities
                continue
            errors = probabilities * ~rewards.is_right(states.state_of_row, answer)
            wrong += errors
            if errors.max() > ROUNDING_ERROR:
                erring.add(leaf)
    priors = states.rows.priors
    worst_error, worst_failure = (
        float(np.bincount(states.state_of_row, states.row_weights * each).max())
        for each in (wrong, wrong + unanswered)
    )
    return Performance(
        success=max(0.0, float(1 - priors @ (wrong + unanswered))),
        inconclusive=float(priors @ unanswered),
        worst_error=worst_error,
        worst_failure=worst_failure,
        mean_ebits=float(priors @ ebits),
        erring_leaves=frozenset(erring),
    )


def state_theorem(
    protocol: Protocol, performance: Performance, supplied: Counter[Resource], dialect: PlainText
) -> str:
    """Word the statement. It says "perfectly" only if the error is no more than rounding."""
    states, task = protocol.states, protocol.task
    count = f"{len(states)} {pluralise('state', len(states))}"
    whole = f"the {count} of {dialect.label(states.name)} in {dialect.dims(states.dims)}"
    aim = {
        "identify": f"distinguishes {whole}",
        "unambiguous": f"distinguishes {whole}",
        "subset": f"names the subset of {whole}",
        "exclude": f"rules out one of {whole}",
    }[task]
    if performance.worst_failure <= ROUNDING_ERROR:
        how_well = "perfectly" if task in ("identify", "unambiguous") else "without error"
    elif performance.worst_failure <= TOLERANCE:
        how_well = (
            f"with an error probability below {dialect.power_of_ten(performance.worst_failure)}"
        )
    else:
        how_well = f"with success probability {dialect.probability(performance.success)}"
        if task == "unambiguous":
            how_well += _word_errors(performance, dialect)
    resources = _word_resources(supplied, dialect)
    sentence = f"With {resources}, LOCC {aim} {how_well}."
    return " ".join([sentence, *_word_cost(protocol, performance, list(supplied))])


def _word_errors(performance: Performance, dialect: PlainText) -> str:
    if performance.worst_error <= ROUNDING_ERROR:
        return ", and never gives a wrong answer"
    if performance.worst_error <= TOLERANCE:
        return (
            f", and errs with a probability below {dialect.power_of_ten(performance.worst_error)}"
        )
    error = dialect.probability(1 - performance.success - performance.inconclusive)
    return f". It is not unambiguous: it errs with probability {error}"


def _word_resources(supplied: Counter[Resource], dialect: PlainText) -> str:
    if not supplied:
        return "no entanglement"
    items = (f"({count}, {dialect.resource(resource)})" for resource, count in supplied.items())
    return f"the resources {dialect.braced(list(items))}"


def _word_cost(
    protocol: Protocol, performance: Performance, resources: Sequence[Resource]
) -> list[str]:
    if all(resource.is_ghz for resource in resources):
        return []
    least, most = ebit_range(protocol.steps)
    amount = f"{most:.6g} {pluralise('ebit', most)}"
    if least == most:
        return [f"The pairs amount to {amount}."]
    return [f"It uses at most {amount}, and {performance.mean_ebits:.6g} on average."]
