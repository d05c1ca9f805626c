"""What stands inside a ket: a level, a superposition, a name, or several parties' levels."""

import re
from dataclasses import replace
from enum import Enum
from functools import reduce
from itertools import chain
from math import sqrt
from typing import TYPE_CHECKING

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value, add_values, fill_dots, make_ket
from locc_circuits.readers.kets.expressions import Context, Evaluator, Place
from locc_circuits.readers.kets.parsing import Expr, join
from locc_circuits.states import MAX_LEVELS

if TYPE_CHECKING:
    from locc_circuits.readers.kets.reading import KetReader

INDEX = "a-zα-ορ-ψ"
"""The letters that may be indices, for use in a character class."""
QUBIT_KETS = {"+": 1, "-": -1, "+i": 1j, "-i": -1j}
ALPHABETS = ("HV", "↑↓", "↕↔", "ge", "LR")
"""The names of levels that need no definition, from level 0 on."""

_ARITHMETIC = re.compile(rf"(?:\\fraction|[0-9{INDEX}+*/(){{}}⌊⌋⌈⌉-])+")
_PACKED = re.compile(r"(?=[0-9+-]{2,}$)(?:.*[+-]$|\+|.*[0-9]{2})|(?:[^\W_]|[↑↓↕↔]|\([^()]*\)){2,}$")

Packing = Enum("Packing", "ONE_PARTY DIGITS CHARACTERS")
"""How many parties a ket without commas holds. One text keeps to one way.

With ONE_PARTY, `|10>` is level ten. With DIGITS, `|10>` and `|ij>` are two parties, and `|1+0>` is
still a superposition. With CHARACTERS, `|1+0>` is three parties.
"""


def is_packed(ket: Expr) -> bool:
    """Tell whether a ket may hold one party a character, as `|01+>`, `|001>` and `|jj>` may."""
    return bool(_PACKED.match(ket.parts[0].plain))


class KetContents:
    """Reads the insides of a text's kets under one packing, and keeps note of their levels."""

    def __init__(self, reading: "KetReader", packing: Packing, alphabet: str) -> None:
        self._reading, self._packing, self.alphabet = reading, packing, alphabet
        self.numerals: set[int] = set()
        self.plain: set[int] = set()
        """The levels that are numerals, bare indices or formulas without indices."""
        self.shifted: set[int] = set()
        """The levels that are worked out from an index, such as `|i+1>`."""
        self.wrapped: set[int] = set()
        """The levels that a modulus brought into range."""
        self.modulus = 0
        self.has_qubit_kets = self.has_letters = False

    def read_ket(self, content: Expr, scope: Context) -> Value:
        if named := self._look_up(content, scope):
            return named
        parts = self._split_parties(content, scope)
        if len(parts) == 1:
            return self._read_party(content, scope, self._packing is not Packing.ONE_PARTY)
        bare = map(Expr.unwrap, parts)
        values = (self._look_up(each, scope) or self._read_party(each, scope) for each in bare)
        return reduce(Value.times, values)

    def _look_up(self, content: Expr, scope: Context) -> Value | None:
        if content.kind == "NUMBER" or content.text in scope.indices:
            return None
        named = self._reading.look_up(content, scope)
        if not named and len(content.text) == 1 and content.text in self.alphabet:
            self.has_letters = True
            return make_ket({self.alphabet.index(content.text): 1})
        return named if named and named.blocks else None

    def _split_parties(self, content: Expr, scope: Context) -> list[Expr]:
        """Cut a ket's content into its parties."""
        factors, text = content.items("product"), content.plain
        is_simple = {each.kind for each in factors} <= {"NUMBER", "NAME", "SYMBOL"}
        if len(factors) > 1 and is_simple and all(each.space for each in factors[1:]):
            return factors
        is_scripted = len(factors) > 1 and all(each.kind == "scripted" for each in factors)
        are_held = (_find_holder(each) or self._look_up(each, scope) for each in factors)
        if is_scripted and all(are_held):
            return factors
        if self._packing is Packing.ONE_PARTY:
            return content.items()
        if re.fullmatch("[0-9+-]+", text):
            is_superposition = re.fullmatch("-?[0-9]+([+-][0-9]+)+|[+-][0-9]", text)
            is_whole = is_superposition and self._packing is Packing.DIGITS
            return [content] if is_whole else content.characters()
        parts = ([each] if each.kind != "NUMBER" else each.characters() for each in factors)
        return list(chain(*parts)) if _PACKED.match(text) else content.items()

    def _read_party(self, content: Expr, scope: Context, split: bool = False) -> Value:
        if re.fullmatch(r"\((?:0[+-].*|[0-9+-]+|.*mod.*)\)", content.text):
            content = content.unwrap("(")  # nobody means |(0+1)> as |1>
        if content.text.isdecimal():
            return self._read_numeral(content.text, split)
        if (phase := QUBIT_KETS.get(content.text)) is not None:
            if "i" in content.text and "i" in scope.indices:
                raise InputError(f"i is an index here, so |{content.text}> is unclear; rename it")
            self.has_qubit_kets = True
            return make_ket({0: sqrt(0.5), 1: sqrt(0.5) * phase})
        if holder := _find_holder(content):
            return self.read_ket(content.parts[0], scope).held_by(holder)
        if content.kind == "modulo":
            formula, modulus = content.parts
            return self._read_level(formula, scope, self._reading.whole(modulus, scope))
        if content.unwrap("(").kind == "sum" and "⊕" in content.text:
            return self._read_cyclic_level(content.unwrap("("), scope)
        if len(content.terms) > 1 and self._is_superposition(content, scope):
            return self._read_superposition(content, scope, split)
        return self._read_level(content, scope)

    def _read_cyclic_level(self, content: Expr, scope: Context) -> Value:
        """Read `|j ⊕ k>`, whose modulus is the sign's subscript, or the text's, or d."""
        signs = [part for part in content.parts if part.kind == "oplus"]
        plus, d = Expr("", [], [content.tokens[0].respell(text) for text in "+d"]).characters()
        modulus = (signs and signs[0].script("lower")) or scope.modulus or d
        is_unknown = modulus is d and not self._reading.look_up(d, scope)
        if is_unknown or len({sign.text for sign in signs}) != 1:
            raise InputError("⊕ needs its modulus: write ⊕_3, add 'mod 3', or give d")
        formula = join("sum", [plus if part in signs else part for part in content.parts])
        return self._read_level(formula, scope, self._reading.whole(modulus, scope))

    def _is_superposition(self, content: Expr, scope: Context) -> bool:
        """Apply the rule that tells `|0-i>` from `|d-1>`, and refuse what it leaves open."""
        terms = [term for signs, term in content.terms if term and len(signs) < 2]
        if len(terms) < len(content.terms):
            raise _refuse_ket(content)
        texts, bracketed = [term.text for term in terms], [term.is_in("(") for term in terms]
        numeric = list(map(_is_numeric, terms))
        if content.kind == "levels" or "…" in texts or not texts[0].strip("0") or all(bracketed):
            return True
        if all(numeric) or (numeric[0] and not _ARITHMETIC.fullmatch(content.text)):
            return True
        value = self._evaluate_formula(content, scope)
        has_index = any(letter in scope.indices for letter in content.text)
        if numeric[0] and not has_index and all(map(max, numeric, bracketed)):
            return True
        are_letters = texts[0] in scope.indices and "".join(texts).isalpha() and not scope.modulus
        if not (numeric[0] or any(bracketed) or are_letters or texts.count(texts[0]) > 1):
            return False
        if value < 0 and not scope.modulus:
            return True
        parts = (part.unwrap("(") for part in content.parts)
        apart = "".join(part.text if part.kind == "SIGN" else f"({part.text})" for part in parts)
        raise InputError(
            f"is |{content.quote}> a superposition or one level? "
            f"Write |{apart}> for the first, or |({content.text})> for the second"
        )

    def _read_superposition(self, content: Expr, scope: Context, split: bool) -> Value:
        values: list[Value] = []
        previous, work = "", self._reading.work
        for position, (signs, term) in enumerate(content.terms):
            if term is None or (signs and signs[0].text not in "+-"):
                raise _refuse_ket(content)
            if previous.isalpha() and term.text.isdecimal():
                pair = f"{previous}{signs[0].text}{term.text} in |{content.quote}>"
                raise InputError(f"is {pair} one level or two? Put each level in brackets")
            after_dots, previous = previous == "…", term.text
            if term.kind == "DOTS" and 0 < position < len(content.terms) - 1 and not after_dots:
                continue
            sign = Value(-1 if signs and signs[0].text == "-" else 1)
            if after_dots and re.match("[0-9]*[a-z]", term.text) and not _find_coefficient(term):
                last = join("sum", content.parts[content.parts.index(term) :])  # as in |0+…+d-1>
                values += fill_dots(values, sign.times(self._read_level(last, scope)), work)
                break
            level = sign.times(self._read_term(content, term, scope, split))
            values += fill_dots(values, level, work) if after_dots else [level]
        ket = add_values(values, work)
        amplitudes = ket.blocks[0].amplitudes
        if len(amplitudes) < len(values):
            raise InputError(f"|{content.quote}> names one level twice{scope.describe()}")
        self.plain.update(level for levels in amplitudes for level in levels if "…" in content.text)
        norm = sqrt(sum(abs(value) ** 2 for value in amplitudes.values()))
        cause = f"|{content.text}> in a sum may be normalised or not; write its terms out"
        return replace(ket, doubt=1 / (norm or 1), doubted=cause)

    def _read_term(self, content: Expr, term: Expr, scope: Context, split: bool) -> Value:
        """Read a level of a superposition with its coefficient: `2`, `(d-1)` or `ω^2 1`."""
        if (digits := term.unwrap("(").text).isdecimal():
            return self._read_numeral(digits, split)
        if term.kind == "NAME" or term.is_in("(") or content.kind == "levels":
            return self._read_level(term, scope)
        if not (coefficient := _find_coefficient(term)):
            raise _refuse_ket(content)
        number = Evaluator(self._reading, scope).number(coefficient, Place.COEFFICIENT)
        return Value(number).times(self._read_term(content, term.parts[-1], scope, split))

    def _read_level(self, formula: Expr, scope: Context, modulus: int | None = None) -> Value:
        """Read the one level that a formula gives."""
        level = self._evaluate_formula(formula, scope)
        text = re.sub(r"\\fraction|floor|ceil", "", formula.text)
        is_product = re.search(rf"(?<![0-9])[01][{INDEX}(]|[{INDEX})][0-9{INDEX}(]", text)
        if is_product or not re.search(f"[{INDEX}]", text):
            raise _refuse_ket(formula)
        noted = self.plain
        if any(letter in scope.indices for letter in text) and len(formula.unwrap("(").text) > 1:
            noted = self.shifted
            if modulus is None and scope.modulus:
                modulus = self._reading.whole(scope.modulus, scope)
        if modulus is not None:
            self.modulus, level, noted = modulus, level % modulus, self.wrapped
        if not 0 <= level <= MAX_LEVELS:
            limit = "no level" if level < 0 else f"past the limit of {MAX_LEVELS} levels"
            raise InputError(f"|{formula.quote}> is |{level}>{scope.describe()}, which is {limit}")
        noted.add(level)
        return make_ket({level: 1})

    def _evaluate_formula(self, formula: Expr, scope: Context) -> int:
        if not _ARITHMETIC.fullmatch(formula.text) or not re.search(f"[{INDEX}(]", formula.text):
            raise _refuse_ket(formula)
        for name in (node for node in formula.walk() if node.kind == "NAME"):
            is_known = name.text in scope.indices or self._reading.is_defined(name.text)
            if not is_known and len(name.quote) > 1 and formula.text.isalpha():
                raise _refuse_ket(formula)
            if not is_known and name.text != "d":
                raise InputError(
                    f"unknown ket |{formula.quote}>; define it, or give {name.text} a range, "
                    f"as in '{name.text} = 0, ..., 2'"
                )
        return self._reading.whole(formula, scope)

    def _read_numeral(self, digits: str, split: bool) -> Value:
        if split:
            return reduce(Value.times, (self._read_numeral(digit, split=False) for digit in digits))
        if digits != "0" and digits.startswith("0"):
            raise InputError(f"{digits[:40]} is not a level; put commas between parties' levels")
        if float(digits) > MAX_LEVELS:
            raise InputError(f"level {digits[:40]} is past the limit of {MAX_LEVELS} levels")
        self.numerals.add(int(digits))
        self.plain.add(int(digits))
        return make_ket({int(digits): 1})


def _find_holder(node: Expr) -> str | None:
    """Return the party of a level written as `0_A`. The subscript of `0_L` or `↑_x` is none."""
    found = re.fullmatch(r"(?:[0-9]+|[a-z↑↓HV])_([A-D][0-9']*|(?<=[↑↓HV]_)[0-9])", node.plain)
    return found[1] if found and node.kind == "scripted" else None


def _is_numeric(term: Expr) -> bool:
    """Tell whether a term is a numeral, or a plain coefficient and a numeral."""
    is_scaled = _find_coefficient(term) and not re.match(r"[a-z]\*|.*\(", term.text)
    return term.text.isdecimal() or bool(is_scaled and term.parts[-1].text.isdecimal())


def _find_coefficient(term: Expr) -> Expr | None:
    """Return what stands before the level of a term such as `i1`, `ω^2 2` or `ω(d-1)`."""
    *before, level = term.items("product")
    before = before[:-1] if before and before[-1].text == "*" else before
    if not before or before[-1].kind == "TIMES":
        return None
    is_level = level.text.isdecimal() or (level.is_in("(") and not before[-1].text[-1].isdecimal())
    return join("product", before) if is_level else None


def _refuse_ket(content: Expr) -> InputError:
    return InputError(
        f"unknown ket |{content.quote}>; a ket holds a level, a sum of levels as in |0-1>, "
        "+ or -, or a name that another line defines, as in '|up> = |0>'"
    )
