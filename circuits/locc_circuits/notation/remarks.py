"""What a reader must be told beside a protocol's steps, in its description and its figures."""

from locc_circuits.model import ENTROPY_CAVEAT, Protocol, counts_entropy
from locc_circuits.notation.dialects import PlainText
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
