"""The symbols for a protocol's steps, which all views share."""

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


def move_label(move: Move) -> Label:
    labels = {"teleport": words("Bell"), "erase": maths("H"), "weak erase": maths("R")}
    return labels.get(move.kind) or step_symbol(move.name)


def unitary_label(step: LocalUnitary) -> Label:
    """X for a shift of levels and Z for a phase, unless the step has a name of its own."""
    if isinstance(step, Phase) and step.name == "phase":
        return maths("Z")
    if isinstance(step, Unitary | Phase) or step.name not in ("shift", "relabel"):
        return symbol(step.name)
    dim = step.target.dim
    shifts = all(len({(y - x) % dim for x, y in enumerate(row)}) == 1 for row in step.images)
    return maths("X" if shifts else "π")


def basis_label(basis: Basis) -> Label:
    """The letter of a basis. The levels themselves have none."""
    return maths("F") if isinstance(basis, Fourier) else maths("H") * isinstance(basis, Hadamard)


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
