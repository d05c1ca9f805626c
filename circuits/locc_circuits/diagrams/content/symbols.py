"""The symbols for a protocol's steps, which all views share."""

from locc_circuits.diagrams.content.wires import Glossary
from locc_circuits.model import (
    Basis,
    Fourier,
    Hadamard,
    LocalUnitary,
    Phase,
    Share,
    Unitary,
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


def answer_label(answer: str | None, task: Task) -> Label:
    if answer is None or (task == "unambiguous" and answer == INCONCLUSIVE):
        return words("don't know" if answer else "none")
    return words("not ") * (task == "exclude") + symbol(answer)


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
    """In brackets stands the rank, or the Schmidt weights if they differ and are few."""
    inside, ket = str(share.rank), maths("|ϕ", sup="+" * share.is_maximal)
    if share.weights:
        shown = [f"{weight:.2g}" if weight < 0.995 else f"{weight:.6g}" for weight in share.weights]
        inside = ",".join(shown if share.rank <= 2 else [shown[0], "…", shown[-1]])
    return (maths("|") + words("GHZ") if share.is_ghz else ket) + maths(f"({inside})⟩")


def cost_text(ebits: float, ghz: int = 0) -> str:
    """Two decimals, unless they would pass a cost off as a whole number."""
    amount = f"{ebits:.2f}".rstrip("0").rstrip(".")
    amount = amount if "." in amount else f"{ebits:.6g}"
    parts = [f"{amount} ebit{'' if amount == '1' else 's'}"] * (ebits > 0 or not ghz)
    return " + ".join(parts + [f"{ghz:d} GHZ"] * (ghz > 0))
