"""Work out the number or the ket that a tree stands for."""

import cmath
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import reduce
from itertools import pairwise
from typing import TYPE_CHECKING

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import (
    Value,
    add_values,
    fill_dots,
    make_ket,
    make_projector,
    tidy,
    whole,
)
from locc_circuits.readers.kets.conditions import Indices
from locc_circuits.readers.kets.errors import SYMBOL_COST
from locc_circuits.readers.kets.parsing import Expr, join
from locc_circuits.readers.kets.tokens import Space, quote
from locc_circuits.states import MAX_PARTIES

if TYPE_CHECKING:
    from locc_circuits.readers.kets.reading import KetReader

REAL_FUNCTIONS = ("cos", "sin", "floor", "ceil")
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    **dict.fromkeys(["sqrt", "√"], cmath.sqrt),
    **dict.fromkeys(["conj", "\\bar"], complex.conjugate),
    **dict.fromkeys(["floor", "⌊"], lambda number: math.floor(round(number.real, 9))),
    **dict.fromkeys(["ceil", "⌈"], lambda number: math.ceil(round(number.real, 9))),
    **{"exp": cmath.exp, "e^": cmath.exp, "cos": cmath.cos, "sin": cmath.sin},
}
_CONSTANTS = {"pi": cmath.pi, "π": cmath.pi, "I": 1j}
_ROOTS = ("ω", "w", "omega")
_OPERATORS = "operators are not applied; write out the state that each one gives"
_DIVISION = "it is not clear what is divided by what; write 1/(2√2) or (1/2)√2"
_COLUMNS = "one state or two side by side? Put a comma between states, or ⊗ between factors"
_INDEX_OR_UNIT = "is i the index or the imaginary unit? Write the unit as I, or rename the index"
_WIDTHS = {Space.SINGLE: 1, Space.WIDE: 2, Space.WRAP: 2}

Place = Enum("Place", "COEFFICIENT PHASE REAL")
"""Where a number stands. In a level, a range, an angle or a power not of e, `i` is an index."""


@dataclass(frozen=True)
class Context:
    """The values of the indices, the modulus of levels, and whether the unit is written apart."""

    indices: Indices = field(default_factory=dict)
    modulus: Expr | None = None
    has_unit: bool = False

    def describe(self) -> str:
        values = ", ".join(f"{name} = {value.real:g}" for name, value in self.indices.items())
        return f" for {values}" if values else ""


def has_unit(node: Expr) -> bool:
    """Tell whether an expression writes the imaginary unit so that `i` is free for an index."""
    return bool(re.search(r"I|(?:√|sqrt)[({]-1[)}]", node.text))


@dataclass(frozen=True)
class Evaluator:
    reading: "KetReader"
    scope: Context
    place: Place = Place.COEFFICIENT

    def value(self, node: Expr, may_be_columns: bool = False) -> Value:
        """Evaluate a tree. With `may_be_columns`, refuse spaces that suggest several states."""
        self.reading.work.spend(SYMBOL_COST)
        match node.kind:
            case "NUMBER":
                return Value(complex(node.text))
            case "NAME":
                return self._read_name(node)
            case "ket":
                return self.reading.contents.read_ket(node.parts[0].unwrap(), self.scope)
            case "sum":
                return self._add_terms(node, may_be_columns)
            case "product":
                return self._multiply_factors(node, may_be_columns)
            case "scripted":
                return self._apply_scripts(node)
            case "fraction":
                return self.value(node.parts[0]).times(self.value(node.parts[1]).inverse())
            case "call":
                return self._call_function(node.parts[0].text, node.parts[1:])
            case "projector":
                return self._read_projector(node)
            case "summation":
                scopes = self.reading.list_summands(node, self.scope)
                inner = (Evaluator(self.reading, scope, self.place) for scope in scopes)
                terms = (each.value(node.parts[-1], may_be_columns) for each in inner)
                return add_values(terms, self.reading.work)
            case "group" if node.is_in("⌊⌈"):
                return Value(_FUNCTIONS[node.text[0]](self.value(node.parts[0]).number()))
            case "group" if len(node.parts) == 1:
                return self.value(node.parts[0])
            case "modulo" if self.place is Place.REAL and node.parts[1].kind != "sum":
                return Value(self.whole(node.parts[0]) % self.whole(node.parts[1]))
        raise _refuse_node(node)

    def number(self, node: Expr, place: Place = Place.REAL) -> complex:
        evaluator = self if place is self.place else Evaluator(self.reading, self.scope, place)
        return evaluator.value(node).number()

    def whole(self, node: Expr) -> int:
        return whole(self.number(node), node)

    def read_column(self, entries: Expr) -> Value:
        amplitudes = [self.number(n, Place.COEFFICIENT) for n in entries.unwrap("([{").items()]
        return make_ket(dict(enumerate(amplitudes)), len(amplitudes))

    def _read_name(self, node: Expr) -> Value:
        name, is_index = node.text, node.text in self.scope.indices
        is_freed = self.scope.has_unit and (is_index or name in self.reading.index_names)
        may_be_unit = name == "i" and self.place is not Place.REAL and not is_freed
        if is_index and may_be_unit:
            raise InputError(_INDEX_OR_UNIT)
        if is_index:
            return Value(self.scope.indices[name])
        if defined := self.reading.look_up(node, self.scope):
            return defined
        if name in _CONSTANTS or may_be_unit:
            return Value(_CONSTANTS.get(name, 1j))
        raise _refuse_name(node)

    def _add_terms(self, node: Expr, may_be_columns: bool) -> Value:
        terms: list[Value] = []
        after_dots = False
        for position, (signs, term) in enumerate(node.terms):
            if term is None:
                raise InputError(f"the expression '{node.quote}' ends too soon")
            is_double = len(signs) == 2 and signs[1].space is Space.SINGLE
            if (signs[1:] and not is_double) or any(sign.text not in ("+", "-") for sign in signs):
                raise InputError(f"cannot read '{quote([*signs[0].tokens, *term.tokens])}'")
            if may_be_columns and position and signs[0].space is Space.WIDE and not term.space:
                raise InputError(_COLUMNS)
            if term.kind == "DOTS" and position:
                if not re.search(r"…\+\|" if len(terms) < 2 else "…[+-].", node.text) or after_dots:
                    raise InputError("dots need the two terms before them, and the last term")
                after_dots = True
                continue
            value = self.value(term, may_be_columns)
            if sum(sign.text == "-" for sign in signs) % 2:
                value = Value(-1).times(value)
            terms += fill_dots(terms, value, self.reading.work) if after_dots else [value]
            after_dots = False
        if after_dots:
            raise _refuse_node(node.parts[-1])
        return add_values(terms, self.reading.work) if len(terms) > 1 else terms[0]

    def _multiply_factors(self, node: Expr, may_be_columns: bool) -> Value:
        value, is_divisor = Value(1), False
        trailing: Expr | None = None
        widths: dict[int, int] = {}  # the space after so many parties
        for sign, before, factor, term in self._list_factors(node):
            parties = len(value.subscripts)
            if sign == "/":
                value, is_divisor = value.times(term.inverse()), True
                continue
            if before and not sign:
                widths[parties] = max(_WIDTHS.get(factor.space, 0), widths.get(parties, 0))
                has_lost_bar = before is node.parts[0] and before.text + factor.text[0] == "1√"
                if (is_divisor or has_lost_bar) and not term.blocks and term.scale:
                    term = replace(term, doubt=term.doubt / term.scale**2, doubted=_DIVISION)
                trailing = factor if parties and not is_divisor else trailing
            value, trailing = value.times(term), None if term.blocks else trailing
            is_divisor = is_divisor and not (sign or term.blocks)
        if trailing:
            raise InputError(
                f"'{trailing.quote}' follows the last ket, where no coefficient can stand; "
                "put it first if it multiplies, or after # if it is a remark"
            )
        if may_be_columns and _are_columns(widths, value.subscripts):
            raise InputError(_COLUMNS)
        return value

    def _list_factors(self, node: Expr) -> Iterator[tuple[str, Expr | None, Expr, Value]]:
        """Yield each factor after its sign and the factor before it, and then its value."""
        if re.search(r"I(?:_\{?\w+\}?)?⊗|⊗I", node.text):
            raise InputError(f"'{node.quote}': {_OPERATORS}")
        sign, before, has_kets, is_taken = "", None, False, False
        for factor, after in zip(node.parts, [*node.parts[1:], None], strict=True):
            if is_taken:
                is_taken = False
            elif factor.kind == "TIMES" or (before and self._is_times(factor, after, has_kets)):
                sign = factor.text
            else:
                if before and not sign:
                    self._check_neighbours(before, factor)
                is_taken = factor.kind == "NUMBER" and self._is_python_unit(factor, after)
                value = Value(complex(f"{factor.text}j")) if is_taken else self.value(factor)
                yield sign, before, factor, value
                sign, before, has_kets = "", factor, has_kets or bool(value.blocks)

    def _is_times(self, factor: Expr, after: Expr | None, has_kets: bool) -> bool:
        """Tell whether `x` is a product's sign, and cannot be a number of that name."""
        if factor.text != "x" or not after or after.text[0] not in "|(":
            return False
        is_name = "x" in self.reading.index_names or self.reading.is_defined("x")
        return not is_name or bool(has_kets and factor.space and after.space)

    def _is_python_unit(self, number: Expr, after: Expr | None) -> bool:
        is_index = self.place is Place.REAL or "j" in self.scope.indices
        if is_index or not after or after.text != "j" or after.space:
            return False
        if "j" in self.reading.index_names:
            raise InputError(f"is j in {number.text}j an index? Write *j, or i if imaginary")
        return True

    def _check_neighbours(self, before: Expr, factor: Expr) -> None:
        """Check two factors with no sign between them, since pasted text loses carets and bars."""
        first = factor.tokens[0].text
        is_index = first in self.scope.indices and "_" not in factor.text
        is_bare_power = before.parts[-1:] and before.parts[-1].kind == "upper"
        if is_index and is_bare_power and not factor.space and before.text[-1] not in ")]}*":
            raise InputError(f"put the whole exponent of '{before.quote}' in ( ) or {{ }}")
        is_numeral = re.match(r"\.?[0-9]", first) and before.text[-1] not in "iIπ"
        is_number = is_numeral or re.match(r"[(\[][0-9.]+[)\]](?!\^)", factor.text)
        if is_number or (is_index and self.place is Place.COEFFICIENT):
            raise InputError(f"is ^, _ or * missing between '{before.quote}' and '{factor.quote}'?")
        parts = re.fullmatch(r"\\fraction\{([0-9]+)\}\{([0-9]+)\}", factor.unwrap().text)
        if parts and before.text.isdecimal() and float(parts[1]) < float(parts[2]):
            raise InputError(
                f"is {quote(before.tokens + factor.tokens)} a mixed number or a product? Write "
                f"({before.text} + {parts[1]}/{parts[2]}) or {before.text}*{parts[1]}/{parts[2]}"
            )

    def _apply_scripts(self, node: Expr) -> Value:
        base, lower, upper = node.parts[0].unwrap(), node.script("lower"), node.script("upper")
        is_e = base.text == "e" and not lower and "e" not in self.scope.indices
        if is_e and not self.reading.look_up(base, self.scope) and upper:
            return self._call_function("e^", [upper])
        if upper and upper.plain == "T" and base.kind == "group":
            value, upper = self.read_column(base), None
        elif lower and base.kind == "NAME":
            value, lower = self._read_subscripted(base, lower, node), None
        else:
            value = self.value(base)
        if lower and (not value.blocks or lower.kind == "SIGN"):
            raise _refuse_node(node)
        value = value.held_by(lower.plain) if lower else value
        return self._raise_to_power(value, upper) if upper else value

    def _read_subscripted(self, base: Expr, lower: Expr, node: Expr) -> Value:
        name = join("scripted", [base, *(part for part in node.parts if part.kind == "lower")])
        if defined := self.reading.look_up(name, self.scope):
            return defined
        if base.text in _ROOTS:
            return Value(tidy(cmath.exp(2j * cmath.pi / self.whole(lower))))
        raise _refuse_name(name)

    def _raise_to_power(self, base: Value, exponent: Expr) -> Value:
        if base.blocks and re.fullmatch("[A-H]+", exponent.plain):
            return base.held_by(exponent.plain)
        if base.blocks:
            is_tensor = len(exponent.parts) == 2 and exponent.parts[0].text == "⊗"
            if not (is_tensor and 1 <= (count := self.whole(exponent.parts[1])) <= MAX_PARTIES):
                raise InputError(f"a ket's only power is ^{{⊗n}}, with n up to {MAX_PARTIES}")
            return reduce(Value.times, [base] * count)
        if exponent.plain == "*":
            return Value(complex(base.number()).conjugate())
        if (number := self.number(exponent)).imag:
            raise InputError("only e takes an imaginary power")
        # Adding 0 turns an imaginary part of -0.0, on the wrong side of the branch cut, into 0.0.
        return Value(tidy((base.number() + 0j) ** number.real))

    def _call_function(self, name: str, parts: list[Expr]) -> Value:
        argument = join("scripted", parts)
        if name == "\\matrix":
            raise InputError(f"'{argument.quote}' is a matrix, and only columns are read as states")
        if name in ("\\column", "proj"):
            inner = parts[0]
            value = make_projector(self.value(inner)) if name == "proj" else self.read_column(inner)
            return value.held_by(parts[1].plain[1:]) if parts[1:] else value
        is_angle = name in ("cos", "sin") and re.fullmatch("[α-ορ-ψ](?:_.*)?", argument.text)
        is_clear = name in ("sqrt", "√", "conj", "\\bar") or is_angle
        is_cube_root = name == "√" and parts[0].is_in("[")
        if is_cube_root or not (is_clear or parts[0].kind in ("group", "fraction")):
            raise InputError(f"put the whole argument of {name} in ( ) or {{ }}")
        number = self.number(argument, Place.REAL if name in REAL_FUNCTIONS else Place.PHASE) + 0j
        units = sum(token.text == "i" for token in argument.tokens)
        if name in ("exp", "e^") and units > 1 and not number.imag and number.real:
            raise InputError(_INDEX_OR_UNIT)  # as in e^{2πi i/3}
        return Value(tidy(_FUNCTIONS[name](number)))

    def _read_projector(self, node: Expr) -> Value:
        ket = self.reading.contents.read_ket(node.parts[0].unwrap(), self.scope)
        norm = sum(abs(amplitude) ** 2 for amplitude in ket.expand().values())
        cause = f"the ket in {node.quote} may be normalised or not; write proj(...) for trace 1"
        return replace(make_projector(ket), doubt=norm, doubted=cause)


def _are_columns(widths: dict[int, int], subscripts: tuple[str, ...]) -> bool:
    """Tell whether the widest spaces cut a product into equal parts, each of several parties."""
    widths = {parties: width for parties, width in widths.items() if 0 < parties < len(subscripts)}
    widest = max(widths.values(), default=0)
    if widest == 0 or (all(subscripts) and len(set(subscripts)) == len(subscripts)):
        return False
    cuts = [0, *(parties for parties, width in widths.items() if width == widest), len(subscripts)]
    sizes = {end - start for start, end in pairwise(cuts)}
    return len(sizes) == 1 and sizes != {1}


def _refuse_name(name: Expr) -> InputError:
    word = name.quote
    if word.lower() in ("nan", "inf", "infinity"):
        return InputError("an amplitude is NaN or infinity")
    if word == "w" or name.text in ("ω", "omega"):
        return InputError(f"which root of unity is {word}? Write {word}_3, or define {word} = ...")
    if word == "d":
        return InputError("d has no value; pass -d, or add a line such as 'd = 5'")
    if re.fullmatch(r"(?:[HPS-Zσ]|CNOT|CZ|\\sigma)(?:_.*)?", word):
        return InputError(f"'{word}' looks like an operator, and {_OPERATORS}")
    mend = "define it, give it a range if it is an index, or begin a comment with #"
    return InputError(f"unknown name '{word}'; {mend}")


def _refuse_node(node: Expr) -> InputError:
    if node.kind == "DOTS":
        return InputError("dots are filled in only in a sum or a range; use an index")
    if node.kind == "list":
        return InputError(f"a comma within '{node.quote}'; write 0.5 for a half, or (1, 0)^T")
    if node.text in ("\\circ", "°"):
        return InputError("angles are in radians; write 30° as pi/6")
    if node.kind == "SYMBOL" and node.text[0] == "\\":
        mend = "if it is your macro, paste its \\newcommand too"
        return InputError(f"cannot read '{node.quote}'; {mend}")
    return InputError(f"cannot read '{node.quote}'")
