"""The same sentence as plain text or as LaTeX. Only symbols and users' text differ."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest

from locc_circuits.model import BoxSum, Kraus, LevelSet, Register, Resource
from locc_circuits.notation import operators
from locc_circuits.notation.escaping import latex_text
from locc_circuits.notation.labels import (
    SubsetNames,
    as_formula,
    latex,
    latex_maths,
    step_symbol,
    words,
)
from locc_circuits.readers import exact_coefficient

_DIGITS = 6
_MAX_DENOMINATOR = 10_000
"""A probability is written as a fraction if it is one, to rounding, with no larger denominator."""
_ROUNDING = 1e-13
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
        return operators.operator_text(operator)

    def side(self, side: LevelSet) -> str:
        return operators.side_text(side)

    def ket(self, inside: str) -> str:
        return f"|{inside}>"

    def bra(self, inside: str) -> str:
        return f"<{inside}|"

    def level_of(self, level: str, register: str) -> str:
        return f"({level})_{register}" if "+" in level else f"{level}_{register}"

    def name(self, name: str) -> str:
        """A register, step or outcome within a sentence."""
        return self.math(self.symbol(name))

    def table(self, rows: Sequence[Sequence[str]]) -> list[str]:
        """The lines of a table whose first row is its heading."""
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
        return first + " " * bool(others and first.strip("-")) + " ".join(others)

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
            return f"({_decimal(real)}{'+-'[imaginary < 0]}{_decimal(abs(imaginary))}i)"
        return _decimal(real or imaginary) + "i" * bool(imaginary)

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
        return " and ".join(self._in_cyclic_group(", ".join(x), n) for n, x in letters.items())

    def _in_cyclic_group(self, letters: str, order: int) -> str:
        return f"{letters} in Z_{order}"

    def resource(self, resource: Resource) -> str:
        """Write a resource as a ket, with its rank or else its Schmidt weights in brackets."""
        weights = ", ".join(f"{weight:.6g}" for weight in resource.weights)
        inside = str(resource.rank) if resource.is_maximal else weights
        kind = "GHZ" if resource.is_ghz else "phi+" if resource.is_maximal else "phi"
        return self._resource_ket(kind, inside, "".join(sorted(resource.parties)))

    def _resource_ket(self, kind: str, inside: str, parties: str) -> str:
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
        return operators.symbol_latex(name)

    def operator(self, operator: BoxSum | Kraus) -> str:
        return operators.operator_latex(operator)

    def side(self, side: LevelSet) -> str:
        return operators.side_latex(side)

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
        return self.ket(rf"\{greek}_{index}" + f"^{{({number})}}" * bool(number))

    def count_kets(self, formula: str) -> int:
        return formula.count(r"\rangle")

    def product(self, factors: Sequence[str], *, may_break: bool) -> str:
        """Join factors. With `may_break`, a line can break before or after a long one."""
        joints = (
            r"\allowbreak " * (may_break and self.count_kets(first + second) > 2)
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

    def _in_cyclic_group(self, letters: str, order: int) -> str:
        return self.math(rf"{letters} \in \mathbb{{Z}}_{{{order}}}")

    def _resource_ket(self, kind: str, inside: str, parties: str) -> str:
        name = {"GHZ": r"\mathrm{GHZ}", "phi+": r"\phi^+", "phi": r"\phi"}[kind]
        return rf"|{name}({inside})\rangle_{{{parties}}}"

    def braced(self, items: Sequence[str]) -> str:
        return self.math(r"\{" + r";\allowbreak ".join(items) + r"\}")

    def power_of_ten(self, value: float) -> str:
        return self.math(f"10^{{{super().power_of_ten(value).removeprefix('1e')}}}")


def _decimal(number: float) -> str:
    return f"{number:.{_DIGITS}f}".rstrip("0").rstrip(".")
