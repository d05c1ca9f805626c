"""What is said beside a protocol's steps: notes on its states, and the theorem that it proves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from locc_circuits.evolution import ROUNDING_ERROR, TOLERANCE, UNRESOLVED, Inputs, follow_to_answers
from locc_circuits.model import (
    ENTROPY_CAVEAT,
    Identify,
    Protocol,
    Resource,
    counts_entropy,
    ebit_range,
)
from locc_circuits.notation.dialects import PlainText
from locc_circuits.notation.labels import pluralise
from locc_circuits.states import StateSet

REFEREE = "A referee prepares the unknown state, which is no part of the protocol or of its cost."
IN_FULL = "This is a summary by rounds; --full (in Python, full=True) gives every branch."
BEST_GUESS = (
    "The best guess is the success of giving the likeliest answer from the outcomes so far. "
    "The probabilities are exact."
)
ADAPTIVE = "In each round, a case is one history of outcomes; it decides who measures, and what."

_MAX_PRIORS_LISTED = 32


def about_the_states(states: StateSet) -> list[str]:
    """Say that states are mixed or entangled, if so."""
    remarks = []
    if states.is_mixed:
        remarks.append(f"The set has mixed states. {REFEREE}")
    elif count := len(states.entangled):
        share = f"{count} of the states {'are' if count > 1 else 'is'}"
        remarks.append(
            f"{'Every state is' if count == len(states) else share} entangled. {REFEREE}"
        )
    return remarks


def about_the_priors(states: StateSet, dialect: PlainText) -> list[str]:
    """List the priors if they differ."""
    if states.is_uniform:
        return []
    if len(states) > _MAX_PRIORS_LISTED:
        return [f"The priors run from {states.priors.min():.4g} to {states.priors.max():.4g}."]
    pairs = zip(states.labels, states.priors, strict=True)
    return [f"The priors are {', '.join(f'{p:.4g} for {dialect.label(x)}' for x, p in pairs)}."]


def about_the_cost(protocol: Protocol) -> list[str]:
    """Say what the ebits of a partly entangled pair mean, if the protocol has one."""
    return [ENTROPY_CAVEAT] if counts_entropy(protocol.steps) else []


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
    erring = set()
    wrong, unanswered, ebits = np.zeros((3, len(states)))
    for leaf, branch, answers in follow_to_answers(protocol, Inputs(states.rows), 1.0, UNRESOLVED):
        prepared, named, probability = answers
        abstains = named == rewards.inconclusive
        errors = np.where(abstains | rewards.is_right(prepared, named), 0, probability)
        np.add.at(wrong, prepared, errors)
        np.add.at(unanswered, prepared, np.where(abstains, probability, 0))
        np.add.at(ebits, prepared, branch.cost.ebits * probability)
        if errors.max(initial=0) > ROUNDING_ERROR:
            erring.add(leaf)
    return Performance(
        success=max(0.0, float(1 - states.priors @ (wrong + unanswered))),
        inconclusive=float(states.priors @ unanswered),
        worst_error=float(wrong.max()),
        worst_failure=float((wrong + unanswered).max()),
        mean_ebits=float(states.priors @ ebits),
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
