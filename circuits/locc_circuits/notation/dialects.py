"""The same sentence as plain text or as LaTeX. Only symbols and users' text differ."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, pairwise, zip_longest

from locc_circuits.model import Box, BoxSum, Kraus, LevelSet, Register, Resource
from locc_circuits.notation.labels import (
    SubsetNames,
    as_formula,
    latex,
    latex_maths,
    step_symbol,
    words,
)
from locc_circuits.notation.latex_source import latex_text
from locc_circuits.readers import exact_coefficient

_DIGITS = 6
_MAX_DENOMINATOR = 10_000
"""A probability is written as a fraction if it is one, to rounding, with no larger denominator."""
_ROUNDING = 1e-13
_SHORTEST_ELIDED_RUN = 4
_COEFFICIENTS_IN_LATEX = (
    (r"sqrt\(1/(\d+)\)", r"\\tfrac{1}{\\sqrt{\1}}"),
    (r"sqrt\(([\d/]+)\)", r"\\sqrt{\1}"),
    (r"\((\d+)/(\d+)\)", r"\\tfrac{\1}{\2}"),
    (r"w_(\d+)\^(\d+)", r"\\omega_{\1}^{\2}"),
    (r"w_(\d+)", r"\\omega_{\1}"),
    (r"(?<=\d)e([+-])0*(\d+)", r"\\cdot 10^{\1\2}"),
)


class PlainText:
    """Writes the pieces of a formula, which `math` encloses, and the names within a sentence.

    Attributes:
        has_decimals, has_roots: whether a coefficient has been rounded, or has used w_n.
    """

    arrow = "->"
    dont_know = '"don\'t know"'

    def __init__(self, subsets: Iterable[str]) -> None:
        self._subsets = SubsetNames(subsets)
        self.has_decimals = self.has_roots = False

    def words(self, text: str) -> str:
        return "".join(character if character.isprintable() else " " for character in text)

    def math(self, formula: str) -> str:
        return formula

    def symbol(self, name: str) -> str:
        return name

    def operator(self, operator: BoxSum | Kraus) -> str:
        """Write an operator in the paper's P[...; ...] form, or a matrix by its registers."""
        if isinstance(operator, BoxSum):
            return " + ".join(map(self._write_box, operator.boxes))
        return f"K[{'; '.join(self.symbol(register.name) for register in operator.registers)}]"

    def _write_box(self, box: Box) -> str:
        square = _find_simple_square(box.weight)
        weight = "" if square == 1 else f"sqrt({square}) " if square else f"{box.weight:.6g} "
        return f"{weight}P[{'; '.join(map(self.side, box.sides))}]"

    def side(self, side: LevelSet) -> str:
        """Write a register's levels with long runs shortened, as in `(0,2,...,7)_A`."""
        levels = ["..." if level is None else str(level) for level in _elide_runs(side.levels)]
        return self.on(_put_in_brackets(levels), side.register)

    def ket(self, inside: str) -> str:
        return f"|{inside}>"

    def bra(self, inside: str) -> str:
        return f"<{inside}|"

    def level_of(self, level: str, register: str) -> str:
        return f"({level})_{register}" if "+" in level else f"{level}_{register}"

    def name(self, name: str) -> str:
        """Write a register, step or outcome within a sentence."""
        return self.math(self.symbol(name))

    def table(self, rows: Sequence[Sequence[str]]) -> list[str]:
        """Write the lines of a table whose first row is its heading."""
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

    def step(self, name: str) -> str:
        """Name a measurement within a sentence."""
        return name

    def label(self, name: str) -> str:
        """Name a state, a subset or a set within a sentence."""
        return self.words(name)

    def label_formula(self, name: str) -> str:
        return self.words(name)

    def indexed(self, letter: str, index: str) -> str:
        return f"{letter}_{index}"

    def on(self, ket: str, *registers: Register) -> str:
        """Mark a ket, or a sum in brackets, with its registers."""
        return f"{ket}_{','.join(register.name for register in registers)}"

    def named_ket(self, greek: str, number: int, index: str) -> str:
        return self.ket(f"{greek}{number or ''}_{index}")

    def count_kets(self, formula: str) -> int:
        return len(re.findall(r"\|\w+>", formula))

    def product(self, factors: Sequence[str], *, may_break: bool) -> str:
        return " ".join(factors)

    def sum(self, terms: Iterable[str]) -> str:
        first, *others = list(terms) or [""]
        return first + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in others)

    def scalars(self, factors: Sequence[str]) -> str:
        """Multiply the parts of a coefficient, of which the first may be empty or a bare sign."""
        first, *others = factors
        return first + (" " if others and first.strip("-") else "") + " ".join(others)

    def coefficient(self, number: complex) -> str:
        """Write what stands before a ket: nothing for 1, and exactly if the number is simple."""
        if (exact := exact_coefficient(number)) is not None:
            self.has_roots |= "w_" in exact
            return exact
        self.has_decimals = True
        if abs(number) < 10**-_DIGITS:
            return f"({number.real:.1e}{number.imag:+.1e}i)"
        real, imaginary = round(number.real, _DIGITS), round(number.imag, _DIGITS)
        if real and imaginary:
            sign = "-" if imaginary < 0 else "+"
            return f"({_write_decimal(real)}{sign}{_write_decimal(abs(imaginary))}i)"
        return _write_decimal(real or imaginary) + ("i" if imaginary else "")

    def root_of_unity(self, order: int, exponent: str) -> str:
        self.has_roots |= order > 2
        power = exponent if len(exponent) == 1 else f"({exponent})"
        return f"(-1)^{power}" if order == 2 else f"w_{order}^{power}"

    def combination(self, terms: Iterable[tuple[complex, str]]) -> str:
        """Write a sum of kets or bras, without those whose coefficient rounds to zero."""
        return self.sum(self.coefficient(c) + term for c, term in terms if round(abs(c), _DIGITS))

    def square_root(self, formula: str) -> str:
        return f"sqrt({formula})"

    def effect(self, operator: str) -> str:
        return f"{operator}^dagger {operator}"

    def dims(self, dims: Sequence[int]) -> str:
        return " x ".join(map(str, dims))

    def index_ranges(self, orders: Mapping[str, int]) -> str:
        letters: dict[int, list[str]] = {}
        for letter, order in orders.items():
            letters.setdefault(order, []).append(letter)
        return " and ".join(self._write_range(", ".join(x), n) for n, x in letters.items())

    def _write_range(self, letters: str, order: int) -> str:
        return f"{letters} in Z_{order}"

    def resource(self, resource: Resource) -> str:
        """Write a resource as a ket, with its rank or else its Schmidt weights in brackets."""
        weights = ", ".join(f"{weight:.6g}" for weight in resource.weights)
        inside = str(resource.rank) if resource.is_maximal else weights
        kind = "GHZ" if resource.is_ghz else "phi+" if resource.is_maximal else "phi"
        return self._write_resource_ket(kind, inside, "".join(sorted(resource.parties)))

    def _write_resource_ket(self, kind: str, inside: str, parties: str) -> str:
        return f"|{kind}({inside})>_{parties}"

    def braced(self, items: Sequence[str]) -> str:
        return f"{{{'; '.join(items)}}}"

    def probability(self, value: float) -> str:
        """Write a probability as a fraction if it is one. Rounding never makes it 0 or 1."""
        fraction = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
        if abs(fraction - value) <= _ROUNDING:
            return self.math(str(fraction))
        digits = max(_DIGITS, 1 - math.floor(math.log10(min(value, 1 - value))))
        return self.math(f"{value:.{digits}f}")

    def power_of_ten(self, value: float) -> str:
        """Write the least power of ten that is above the value."""
        return f"1e{math.floor(math.log10(value)) + 1}"


class Latex(PlainText):
    arrow = r"\to"
    dont_know = "``don't know''"

    def words(self, text: str) -> str:
        return latex_text(text)

    def math(self, formula: str) -> str:
        return f"${formula}$"

    def symbol(self, name: str) -> str:
        return latex_maths(as_formula(name) or words(name))

    def _write_box(self, box: Box) -> str:
        square = _find_simple_square(box.weight)
        weight = rf"\sqrt{{{square}}}\," if square else rf"{box.weight:.6f}\,"
        sides = r";\allowbreak ".join(map(self.side, box.sides))
        return f"P[{sides}]" if square == 1 else f"{weight}P[{sides}]"

    def side(self, side: LevelSet) -> str:
        kets = [r"\dots" if x is None else self.ket(str(x)) for x in _elide_runs(side.levels)]
        return self.on(_put_in_brackets(kets), side.register)

    def ket(self, inside: str) -> str:
        return rf"|{inside}\rangle"

    def bra(self, inside: str) -> str:
        return rf"\langle {inside}|"

    def level_of(self, level: str, register: str) -> str:
        return f"{self.ket(level)}_{{{self.symbol(register)}}}"

    def table(self, rows: Sequence[Sequence[str]]) -> list[str]:
        heading, *body = (" & ".join(row) + r" \\" for row in rows)
        start = rf"\begin{{tabular}}[t]{{{'l' * len(rows[0])}}}"
        return ["\n".join([start, heading + r" \hline", *body, r"\end{tabular}"])]

    def step(self, name: str) -> str:
        return latex(step_symbol(name)) if as_formula(name) else self.name(name)

    def label(self, name: str) -> str:
        formula = self._subsets.formula(name)
        return self.math(latex_maths(formula)) if formula else self.words(name)

    def label_formula(self, name: str) -> str:
        return latex_maths(self._subsets.formula(name) or words(name))

    def indexed(self, letter: str, index: str) -> str:
        return f"{letter}_{{{self.label_formula(index)}}}"

    def on(self, ket: str, *registers: Register) -> str:
        return f"{ket}_{{{','.join(self.symbol(register.name) for register in registers)}}}"

    def named_ket(self, greek: str, number: int, index: str) -> str:
        return self.ket(rf"\{greek}_{index}" + (f"^{{({number})}}" if number else ""))

    def count_kets(self, formula: str) -> int:
        return formula.count(r"\rangle")

    def product(self, factors: Sequence[str], *, may_break: bool) -> str:
        """Join factors. With `may_break`, a line can break before or after a long one."""
        joints = (
            r"\allowbreak " if may_break and self.count_kets(first + second) > 2 else ""
            for first, second in pairwise(factors)
        )
        return "".join(x + joint for x, joint in zip_longest(factors, joints, fillvalue=""))

    def coefficient(self, number: complex) -> str:
        text = super().coefficient(number).replace("i", r"\mathrm{i}")
        for pattern, replacement in _COEFFICIENTS_IN_LATEX:
            text = re.sub(pattern, replacement, text)
        return text

    def root_of_unity(self, order: int, exponent: str) -> str:
        self.has_roots |= order > 2
        return f"(-1)^{{{exponent}}}" if order == 2 else rf"\omega_{{{order}}}^{{{exponent}}}"

    def square_root(self, formula: str) -> str:
        return f"({formula})^{{1/2}}"

    def effect(self, operator: str) -> str:
        return rf"{{{operator}}}^\dagger {operator}"

    def dims(self, dims: Sequence[int]) -> str:
        return self.math(r" \otimes ".join(map(str, dims)))

    def _write_range(self, letters: str, order: int) -> str:
        return self.math(rf"{letters} \in \mathbb{{Z}}_{{{order}}}")

    def _write_resource_ket(self, kind: str, inside: str, parties: str) -> str:
        name = {"GHZ": r"\mathrm{GHZ}", "phi+": r"\phi^+", "phi": r"\phi"}[kind]
        return rf"|{name}({inside})\rangle_{{{parties}}}"

    def braced(self, items: Sequence[str]) -> str:
        return self.math(r"\{" + r";\allowbreak ".join(items) + r"\}")

    def power_of_ten(self, value: float) -> str:
        return self.math(f"10^{{{super().power_of_ten(value).removeprefix('1e')}}}")


def _write_decimal(number: float) -> str:
    return f"{number:.{_DIGITS}f}".rstrip("0").rstrip(".")


def _put_in_brackets(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"({','.join(items)})"


def _elide_runs(levels: Sequence[int]) -> list[int | None]:
    shown: list[int | None] = []
    for _, pairs in groupby(enumerate(levels), lambda pair: pair[1] - pair[0]):
        run = [level for _, level in pairs]
        shown += run if len(run) < _SHORTEST_ELIDED_RUN else [run[0], None, run[-1]]
    return shown


def _find_simple_square(weight: float) -> Fraction | None:
    square = Fraction(weight**2).limit_denominator(64)
    return square if square and abs(square - weight**2) < 1e-12 else None
