"""A caption for each view, ready to go under the figure."""

from locc_circuits.diagrams.content.symbols import cost_text
from locc_circuits.model import Protocol, ebit_range, ghz_range
from locc_circuits.notation import Label, symbol, words

_AIMS = {
    "identify": "distinguishing the states of",
    "unambiguous": "unambiguous discrimination of the states of",
    "subset": "naming the subset of a state of",
    "exclude": "ruling out a state of",
}
_OPENINGS = {
    "protocol": "The protocol",
    "circuit": "The circuit of the protocol",
    "gates": "The gates of the protocol",
    "tree": "The decision tree of the protocol",
    "tiles": "The tiles in the protocol",
}
_READING = {
    "protocol": "Time runs from left to right, and each wire is a register of the party whose band "
    "it lies in. Under a measurement stands what each of its outcomes leads to.",
    "circuit": "Each wire is a qubit, and each box is one step. A meter writes the bits named "
    "under it, and a box with a condition under it acts only if the bits have that value.",
    "gates": "Each single wire is a qubit, and each double wire is a classical bit that later "
    "gates depend on. Ancillas start at level 0, and only the gates that prepare a shared resource "
    "join two parties. All outcomes together give the answer.",
    "tree": "Each outcome is shown with the subsets that can give it, and each leaf with the "
    "entanglement that its path has used.",
    "tiles": "A tile is the set of basis states on which a subset has weight, and each outcome of "
    "a measurement is shaded.",
}


def write_caption(protocol: Protocol, view: str, step: str | None) -> Label:
    """Say what a figure shows. The caption makes no claim about how well the protocol does."""
    states = protocol.states
    if view == "cube":
        opening = words("The cells of the computational basis that each subset of ")
        return opening + symbol(states.name) + words(" occupies, shell by shell.")
    most = cost_text(ebit_range(protocol.steps)[1], round(ghz_range(protocol.steps)[1]))
    is_fixed = all(len(set(bounds(protocol.steps))) == 1 for bounds in (ebit_range, ghz_range))
    cost = "no entanglement" if most == cost_text(0) else most if is_fixed else f"at most {most}"
    caption = words(f"{_OPENINGS[view]} for {_AIMS[protocol.task]} ") + symbol(states.name)
    caption += words(f" with {cost}")
    if step is not None:
        caption += words(", at the step ") + symbol(step)
    return caption + words(f". {_READING[view]}")
