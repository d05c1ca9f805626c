"""The symbols of a text. Each has one spelling, and knows where and how the user wrote it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import groupby

MAX_QUOTE_LENGTH = 80
OPENERS, CLOSERS = frozenset(["\\{", *"([{⌊⌈"]), frozenset(["\\}", *")]}⌋⌉"])
SIGNS, RELATIONS = frozenset("+-±∓"), frozenset("=∈∉≠≤≥<>")

Kind = Enum("Kind", "WORD NUMBER SYMBOL KET_OPEN KET_CLOSE LABEL LINE_END ROW_END COLUMN STOP")
"""A STOP, such as a list mark or a sentence, ends a state firmly. The three before it lay out.

A LABEL's text is in double quotes, so that it is never taken for a symbol.
"""
BREAKS = (Kind.LINE_END, Kind.ROW_END, Kind.COLUMN, Kind.STOP)
Space = IntEnum("Space", "NONE SINGLE WIDE WRAP JOIN", start=0)
"""A WRAP is a line break that LaTeX ignores, and a JOIN one known to lie within a state."""
Mode = Enum("Mode", "TEXT INLINE DISPLAY CODE")


@dataclass(frozen=True, eq=False)
class TextLine:
    number: int
    source: str
    indent: int


@dataclass(eq=False)
class Passage:
    """A stretch of mathematics that no prose interrupts, with the prose that introduces it."""

    lead: str = ""


_NO_PROSE = Passage()


@dataclass(slots=True, eq=False)
class Token:
    text: str
    kind: Kind
    line: TextLine
    start: int
    end: int
    space: Space = Space.NONE
    """The space before it."""
    mode: Mode = Mode.TEXT
    formula: int = 0
    """How many marks such as `$` come before it."""
    passage: Passage = _NO_PROSE

    def respell(self, text: str, kind: Kind = Kind.SYMBOL, space: Space | None = None) -> "Token":
        """Make another token that stands in the same place."""
        space = self.space if space is None else space
        place = (self.line, self.start, self.end, space, self.mode, self.formula, self.passage)
        return Token(text, kind, *place)


_SPELLINGS = {
    **dict.fromkeys("⟩〉\u232a❭›", ">"),
    **dict.fromkeys("〈\u2329", "⟨"),
    **dict.fromkeys("∣│❘", "|"),
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("·⋅∗×", "*"),
    **dict.fromkeys("⁄∕", "/"),
    **dict.fromkeys("≔≡∝", "="),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff\x1a", ""),
    **{"⨂": "⊗", "⩽": "≤", "⩾": "≥", "⋃": "∪", "’": "'", "′": "'", "∀": " for ", "⋯": "..."},
    **{"⊆": "⊂", "ᵀ": "^T"},
}
_TYPED = {"(x)": "⊗", "<=": "≤", "!=": "≠", "+/-": "±", ":=": "=", "=:": "="}
_TYPED |= {"<math>": "\\(", "</math>": "\\)"}
_CHARACTERS = re.compile(
    "(?P<up>[⁰¹²³⁴-⁹⁺⁻ⁱʲᵏⁿ]+)|(?P<down>[₀-₉₊₋ᵢⱼₖₙ]+)|(?P<dots>[·⋅] ?[·⋅] ?[·⋅])|.[\u0300-\u036f]*"
)
_TOKEN = re.compile(
    r"""(?P<space>\s*) (?:
      (?P<ROW_END> \\\\ \*? (?: \[ -?[0-9.]+ \s? [a-z]{2} \] )? )
    | (?P<COLUMN> & )
    | (?P<dots> \.\ ?\. (?:\ ?\.)? )
    | (?P<NUMBER> (?: [0-9]+ (?:\.[0-9]+)? | \.[0-9]+ ) (?: [eE][+-]?[0-9]+ )? )
    | (?P<WORD> [^\W\d_]+ )
    | (?P<SYMBOL> \\[A-Za-z]+ | \\.? | \(x\) | [<!:]= | =: | \+/- | \*\* | \$\$ | :math:`
                | :?<math> | </math> | `+ | \S ) )""",
    re.VERBOSE,
)


def normalise(text: str) -> str:
    """Give Unicode's many forms of a symbol one spelling."""
    text = unicodedata.normalize("NFKC", "".join(_SPELLINGS.get(each, each) for each in text))
    return "".join(_SPELLINGS.get(each, each) for each in text)


def scan(line: TextLine, start: int, end: int) -> Iterator[Token]:
    """Cut the columns from `start` to `end` of a line into tokens."""
    text, columns = line.source[start:end].rstrip(), list[int]()
    if text.isascii():
        columns += range(start, end)
    else:
        pieces = list(_CHARACTERS.finditer(text))
        spelt = [_spell_characters(piece) for piece in pieces]
        columns += (start + p.start() for p, new in zip(pieces, spelt, strict=True) for _ in new)
        text = "".join(spelt).rstrip()
    for match in _TOKEN.finditer(text):
        group, gap = match.lastgroup or "", match["space"]
        space = Space.WIDE if len(gap) > 1 or gap == "\t" else Space(len(gap))
        word = "…" if group == "dots" else _TYPED.get(match[group].removeprefix(":"), match[group])
        kind = Kind.SYMBOL if group == "dots" else Kind[group]
        first, last = columns[match.start(group)], columns[match.end() - 1]
        yield Token(_TYPED.get(word, word), kind, line, first, last + 1, space)


def _spell_characters(piece: re.Match[str]) -> str:
    spelt = normalise(piece[0])
    if unicodedata.name(piece[0][0], "").startswith("VULGAR FRACTION"):
        return "\\frac{" + spelt.replace("/", "}{") + "}"
    forms = {"up": f"^{{{spelt}}}", "down": f"_{{{spelt}}}", "dots": "..."}
    return forms.get(piece.lastgroup or "", spelt)


def quote(tokens: Sequence[Token], limit: int = MAX_QUOTE_LENGTH) -> str:
    """Return the user's own words for these tokens, shortened between words if they are long."""
    words: list[str] = []
    for line, group in groupby(tokens, lambda token: token.line):
        starts, ends = zip(*((token.start, token.end) for token in group), strict=True)
        words += line.source[min(starts) : max(ends)].split()
    text = "".join(filter(str.isprintable, " ".join(words)[: 2 * limit]))
    return text if len(text) <= limit else text[:limit].rsplit(" ", 1)[0] + " ..."


def spell(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)


def spell_with_spaces(tokens: Iterable[Token]) -> str:
    return "".join(f" {token.text}" if token.space else token.text for token in tokens).strip()


def text_at(tokens: Sequence[Token], position: int) -> str:
    """Return a token's text, or nothing beyond either end."""
    return tokens[position].text if 0 <= position < len(tokens) else ""


def has_ket(tokens: Sequence[Token]) -> bool:
    return any(token.kind is Kind.KET_OPEN for token in tokens)


def holds_state(tokens: Sequence[Token]) -> bool:
    """Tell whether there is a ket or a column among the tokens."""
    return has_ket(tokens) or bool(re.search(r"\\column|[)\]]\^\{?T", spell(tokens)))


def nesting(token: Token) -> int:
    """Return 1 for a token that opens a bracket or a ket, -1 for one that closes, and else 0."""
    bracket = token.text if token.kind is Kind.SYMBOL else ""
    if token.kind is Kind.KET_OPEN or bracket in OPENERS:
        return 1
    return -1 if token.kind is Kind.KET_CLOSE or bracket in CLOSERS else 0


def split_at(tokens: Sequence[Token], separators: str | frozenset[str]) -> list[list[Token]]:
    """Cut at those separators that no bracket or ket holds."""
    parts: list[list[Token]] = [[]]
    depth, marks = 0, frozenset(separators)
    for token in tokens:
        if depth == 0 and token.kind is Kind.SYMBOL and token.text in marks:
            parts.append([])
        else:
            parts[-1].append(token)
            depth += nesting(token)
    return parts
