"""The symbols for a protocol's steps, which all views share, and the caption of each view."""

from locc_circuits.diagrams.content.wires import Glossary
from locc_circuits.model import (
    Basis,
    Fourier,
    Hadamard,
    LocalUnitary,
    Phase,
    Protocol,
    Share,
    Unitary,
    ebit_range,
    ghz_range,
)
from locc_circuits.notation import Label, Move, maths, step_symbol, symbol, words
from locc_circuits.states import INCONCLUSIVE, Task

_PLUS_MINUS = maths("±"), "each binary digit is read as + or −"
_BASES: dict[type, tuple[Label, str]] = {
    Fourier: (maths("F"), "Fourier basis of a range of levels"),
    Hadamard: _PLUS_MINUS,
}
_MOVES = {
    "teleport": (words("Bell"), "Bell basis"),
    "erase": _PLUS_MINUS,
    "weak erase": (maths("R"), "the level is read after the reflection cos(π/8) Z + sin(π/8) X"),
}
LAST_STEPS: dict[Task, tuple[str, str]] = {
    "identify": ("name", "the state"),
    "unambiguous": ("name the state", "or abstain"),
    "subset": ("name", "the subset"),
    "exclude": ("rule out", "a state"),
}
"""What the last readout does, in two lines."""
CORRECTIONS = {
    "shift": (maths("X"), "shift of levels"),
    "phase": (maths("Z"), "phase on each level"),
    "relabel": (maths("π"), "permutation of levels"),
}
"""The symbols for the names that the builder gives to its unitaries."""
VARYING_BASIS = maths("∗"), "a basis that depends on the outcomes so far"
SOME_CORRECTION = maths("U"), "a correction that depends on the outcome"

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


def answer_label(answer: str | None, task: Task) -> Label:
    if answer is None or (task == "unambiguous" and answer == INCONCLUSIVE):
        return words("don't know" if answer else "none")
    return (words("not ") if task == "exclude" else ()) + symbol(answer)


def move_label(move: Move) -> Label:
    return _MOVES[move.kind][0] if move.kind in _MOVES else step_symbol(move.name)


def move_glossary(move: Move) -> Glossary:
    return (_MOVES[move.kind],) if move.kind in _MOVES else ()


def unitary_glossary(step: LocalUnitary) -> Glossary:
    """Give X for a shift of levels and Z for a phase, unless the step has a name of its own."""
    if isinstance(step, Phase) and step.name == "phase":
        return (CORRECTIONS["phase"],)
    if isinstance(step, Unitary | Phase) or step.name not in ("shift", "relabel"):
        return ()
    dim = step.target.dim
    shifts = all(len({(y - x) % dim for x, y in enumerate(row)}) == 1 for row in step.images)
    return (CORRECTIONS["shift" if shifts else "relabel"],)


def unitary_label(step: LocalUnitary) -> Label:
    return next((label for label, _ in unitary_glossary(step)), symbol(step.name))


def basis_glossary(basis: Basis) -> Glossary:
    """Give the letter of a basis with its meaning. The levels themselves have none."""
    return (_BASES[type(basis)],) if type(basis) in _BASES else ()


def resource_glossary(share: Share) -> Glossary:
    if share.is_ghz:
        inside, meaning = ("r", "of rank r") if share.is_maximal else ("w", "with the weights w")
        return ((maths("|") + words("GHZ") + maths(f"({inside})⟩"), f"GHZ state {meaning}"),)
    if share.is_maximal:
        return ((maths("|ϕ", sup="+") + maths("(r)⟩"), "maximally entangled pair of rank r"),)
    return ((maths("|ϕ(w)⟩"), "pair with the Schmidt weights w"),)


def resource_label(share: Share) -> Label:
    """Write a resource as a ket, with its rank or its unequal Schmidt weights in brackets."""
    inside, ket = str(share.rank), maths("|ϕ", sup="+" if share.is_maximal else "")
    if share.weights:
        shown = [f"{weight:.2g}" if weight < 0.995 else f"{weight:.6g}" for weight in share.weights]
        inside = ",".join(shown if share.rank <= 2 else [shown[0], "…", shown[-1]])
    return (maths("|") + words("GHZ") if share.is_ghz else ket) + maths(f"({inside})⟩")


def cost_text(ebits: float, ghz: int = 0) -> str:
    """Write a cost with two decimals, or with more if it would look like a whole number."""
    amount = f"{ebits:.2f}".rstrip("0").rstrip(".")
    amount = amount if "." in amount else f"{ebits:.6g}"
    parts = [f"{amount} ebit{'' if amount == '1' else 's'}"] if ebits > 0 or not ghz else []
    return " + ".join(parts + ([f"{ghz:d} GHZ"] if ghz > 0 else []))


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
