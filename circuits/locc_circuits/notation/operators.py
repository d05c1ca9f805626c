"""Measurement operators in the paper's P[...; ...] form, as text and as LaTeX for math mode."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

from locc_circuits.model import Box, BoxSum, Kraus, LevelSet
from locc_circuits.notation.labels import as_formula, latex_maths, words

_SHORTEST_ELIDED_RUN = 4


def operator_text(operator: BoxSum | Kraus) -> str:
    """The operator on one line. A Kraus operator is named by its registers only.

    >>> from locc_circuits import P, Register
    >>> A, a = Register("A", 3, "A"), Register("a", 2, "A")
    >>> operator_text(P[A(0, 1), a(0)] + 0.5**0.5 * P[A(2), a(1)])
    'P[(0,1)_A; 0_a] + sqrt(1/2) P[2_A; 1_a]'
    """
    if isinstance(operator, BoxSum):
        return " + ".join(map(box_text, operator.boxes))
    return f"K[{'; '.join(register.name for register in operator.registers)}]"


def operator_latex(operator: BoxSum | Kraus) -> str:
    r"""The operator for math mode, with kets as the paper prints them.

    >>> from locc_circuits import P, Register
    >>> print(operator_latex(P[Register("a1", 3, "A")(0, 1)]))
    P[(|0\rangle,|1\rangle)_{a_{1}}]
    """
    if isinstance(operator, BoxSum):
        return " + ".join(map(box_latex, operator.boxes))
    return f"K[{'; '.join(symbol_latex(register.name) for register in operator.registers)}]"


def box_text(box: Box) -> str:
    square = _simple_square(box.weight)
    weight = "" if square == 1 else f"sqrt({square}) " if square else f"{box.weight:.6g} "
    return f"{weight}P[{'; '.join(map(side_text, box.sides))}]"


def box_latex(box: Box) -> str:
    square = _simple_square(box.weight)
    weight = "" if square == 1 else rf"\sqrt{{{square}}}\," if square else rf"{box.weight:.6f}\,"
    sides = r";\allowbreak ".join(map(side_latex, box.sides))
    return f"{weight}P[{sides}]"


def symbol_latex(name: str) -> str:
    r"""The name of a register, step or outcome for math mode. Other names than these stay text.

    >>> print(symbol_latex("M31^0"), symbol_latex("B'"), symbol_latex("my_step"))
    M_{31}^{0} B^{\prime } \text{my\_step}
    """
    return latex_maths(as_formula(name) or words(name))


def levels_text(levels: Sequence[int]) -> str:
    """Rising levels with long runs shortened, as in `(0,2,...,7)`."""
    return _bracketed(["..." if level is None else str(level) for level in _elided(levels)])


def side_text(side: LevelSet) -> str:
    return f"{levels_text(side.levels)}_{side.register.name}"


def side_latex(side: LevelSet) -> str:
    kets = [r"\dots" if level is None else rf"|{level}\rangle" for level in _elided(side.levels)]
    return f"{_bracketed(kets)}_{{{symbol_latex(side.register.name)}}}"


def _bracketed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"({','.join(items)})"


def _elided(levels: Sequence[int]) -> list[int | None]:
    shown: list[int | None] = []
    for _, pairs in groupby(enumerate(levels), lambda pair: pair[1] - pair[0]):
        run = [level for _, level in pairs]
        shown += run if len(run) < _SHORTEST_ELIDED_RUN else [run[0], None, run[-1]]
    return shown


def _simple_square(weight: float) -> Fraction | None:
    square = Fraction(weight**2).limit_denominator(64)
    return square if square and abs(square - weight**2) < 1e-12 else None
