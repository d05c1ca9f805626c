"""Find where each state, definition or condition ends."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import groupby, pairwise

from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError
from locc_circuits.readers.kets.symbols import FUNCTION_WORDS, KEYWORDS, LINKED_WORDS, LINKING_WORDS
from locc_circuits.readers.kets.tokens import (
    BREAKS,
    SIGNS,
    Kind,
    Mode,
    Passage,
    Space,
    Token,
    has_ket,
    holds_state,
    nesting,
    quote,
    spell,
    split_at,
    text_at,
)

MAX_DEPTH = 100
_LOOKAHEAD = 60
_OPERATORS = SIGNS | set("*⊗/")
_UNFINISHED = _OPERATORS | set("=:∈⊂≤<∖")
_EQUATION_NUMBER = re.compile(r"\((?:[A-Z]{1,3}[.-]?|[1-9][0-9]*[.-])*[1-9][0-9]*[a-z']?\)")
_TAKES_ARGUMENT = (*FUNCTION_WORDS, "mod", "prior")
_NAMED_KET = re.compile(r"\|[^\W\d_][^|>]*>(?:_\w|_\{[\w,]+\})?=")
_MARK = re.compile(r"[(\[]([0-9]{1,9}(?:\.[0-9]+)?|[a-z]|[ivx]+)[)\]]")
_RELATION = re.compile("[=∈≤<]")
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]

Break = IntEnum("Break", "LINE LATEX FIRM")
r"""What stands before a clause: a line's end; `\\`, `&` or `\quad`; or punctuation or a word."""


@dataclass(eq=False)
class Braces:
    """The braces of a set, with its name or its label if it has one."""

    name: list[Token]
    label: str | None


@dataclass(eq=False)
class Clause:
    tokens: list[Token]
    row: int
    """The printed row: a line, or what LaTeX sets as one."""
    indent: int
    after: Break
    braces: Braces | None
    label: str | None
    is_named: bool = False

    @property
    def line(self) -> int:
        return self.tokens[0].line.number

    @property
    def passage(self) -> Passage:
        return self.tokens[0].passage


def read_clauses(tokens: list[Token]) -> list[Clause]:
    """Cut tokens into clauses, and join again those that were only wrapped."""
    clauses: list[Clause] = []
    for clause in _Scanner(_drop_list_marks(tokens)).scan():
        clause.is_named = bool(clause.label) or len(split_at(clause.tokens, "=:")) > 1
        if clauses and _continues(clauses[-1], clause):
            clause.tokens[0].space = Space.JOIN
            clauses[-1].tokens += clause.tokens
            if holds_state(clause.tokens) or has_ket(clauses[-1].tokens):  # a condition stays put
                clauses[-1].row = clause.row
            clauses[-1].is_named |= clause.is_named
        else:
            clauses.append(clause)
    for previous, clause in zip([None, *clauses], clauses, strict=False):
        if clause.label is None and has_ket(clause.tokens):
            _check_start(previous, clause)
    return clauses


def _continues(previous: Clause, clause: Clause) -> bool:
    start = clause.tokens[0].text
    if clause.after is Break.FIRM or clause.label is not None:
        return False
    if previous.tokens[-1].text in _UNFINISHED or start in ("=", "∈", "∖"):
        return True
    is_latex, is_indented = clause.after is Break.LATEX, clause.indent > previous.indent
    if start in _OPERATORS - {"-"}:
        return is_latex or is_indented
    if not previous.is_named or (clause.is_named and start != "-"):
        return False
    if start == "-":
        return is_latex or (is_indented and all(token.space for token in clause.tokens[1:2]))
    return is_latex and is_indented and has_ket(previous.tokens) and has_ket(clause.tokens)


def _is_sum(tokens: list[Token]) -> bool:
    """Tell whether a factor before these tokens would multiply a part of them only."""
    return len(split_at(tokens[1:] if text_at(tokens, 0) in SIGNS else tokens, SIGNS)) > 1


def _check_start(previous: Clause | None, clause: Clause) -> None:
    """Refuse a clause whose first symbol may belong to the layout or to the state."""
    tokens, start = clause.tokens, clause.tokens[0].text
    if (mark := _MARK.fullmatch(spell(tokens[:3]))) and text_at(tokens, 3) not in ("*", "^", "/"):
        is_coefficient = "." in mark[1] and (mark[1][0] == "0" or not tokens[3].space)
        if _is_sum(tokens) and not clause.is_named and not is_coefficient:
            raise _refuse_mark(tokens[:3])
    is_doubtful = start in _OPERATORS and (start != "-" or bool(tokens[1].space))
    if start == "-" and previous and clause.after is not Break.FIRM:
        pairs = pairwise(previous.tokens)
        is_spaced = any(one.text in SIGNS and one.space and other.space for one, other in pairs)
        is_doubtful |= (
            clause.after is Break.LATEX
            or clause.indent > previous.indent
            or (previous.is_named and has_ket(previous.tokens))
            or (_is_sum(previous.tokens) and not is_spaced)
        )
    if is_doubtful:
        raise LineError(
            clause.line,
            f"it begins with {start}, so it may go on from the state before, or be a new one; "
            "keep each state on one line, or give this one a label",
        )


def _refuse_mark(mark: list[Token]) -> LineError:
    return LineError(
        mark[0].line.number,
        f"does {quote(mark)} number the line or multiply its first term? "
        f"Write '{quote(mark)}: ' for a label, or '{quote(mark)}*' for a coefficient",
    )


def _drop_list_marks(tokens: list[Token]) -> list[Token]:
    """Put a stop in the place of `(1)`, `(a)`, `1` or a dash that can only mark a list's item."""
    lines = [list(line) for _, line in groupby(tokens, lambda token: token.line)]
    with_kets = [line for line in lines if has_ket(line)]
    marked = [(line, length) for line in with_kets if (length := _measure_mark(line))]
    is_spaced = len(marked) > 1 and all(line[k].space or line[k].text == "&" for line, k in marked)
    counts_up = is_spaced and _counts_up([line[length // 2].text for line, length in marked])
    is_dashed = is_spaced and all(
        line[0].text == "-"
        and line[0].line.indent == with_kets[0][0].line.indent
        and not any(token.text == "-" and token.space is Space.WIDE for token in line[1:])
        for line in with_kets
    )
    for line, length in marked:
        rest, is_bare = line[length:], line[0].kind is Kind.NUMBER
        is_bracketed = counts_up and length > 1 and not re.search(r"\(\w+\)\|", spell(rest))
        is_named = re.match(r"&?(?:\|[^|>]*>(?:_\S+?)?|[^\W\d][^|=]*)=", spell(rest))
        if line[0].text == "-" and line[0].mode is Mode.DISPLAY:
            continue
        if is_bare and not is_named and (counts_up or rest[0].space is Space.WIDE):
            if _is_sum(rest):
                raise _refuse_mark(line[:1])
        elif not (is_named or is_dashed or is_bracketed):
            continue
        line[:length] = [line[0].respell(";", Kind.STOP)]
    return [token for line in lines for token in line]


def _measure_mark(line: list[Token]) -> int:
    """Count the tokens at the start of a line that may be a list mark."""
    gaps = [k for k, token in enumerate(line) if k and token.space is Space.WIDE]
    if len(gaps) == 1 and re.fullmatch(r"(?:0?\.|[0-9]+/)[0-9]+", spell(line[: gaps[0]])):
        cause = f"is the first column a coefficient? If not, {PRIOR_HINT}"
        raise LineError(line[0].line.number, cause)
    length = 1 if re.fullmatch("[0-9]+|-", line[0].text) else 0
    if _MARK.fullmatch(spell(line[:3])) and "." not in line[1].text:
        length = 3
    after = line[min(length, len(line) - 1)]
    return length if after.space or after.text in ("&", "|", "(") else 0


def _counts_up(marks: list[str]) -> bool:
    if all(mark.isdecimal() and len(mark) < 10 for mark in marks):
        return all(int(second) == int(first) + 1 for first, second in pairwise(marks))
    numerals = [f"{'x' * (n // 10)}{_ROMAN[n % 10]}" for n in range(min(len(marks), 39))]
    return marks in (numerals, list("abcdefghijklmnopqrstuvwxyz"[: len(marks)]))


def _match_brackets(tokens: list[Token]) -> dict[int, int]:
    """Find where each bracket closes. A set in `cases` style runs to the end of the text."""
    closers, opened = {}, []
    for position, token in enumerate(tokens):
        if nesting(token) > 0:
            opened.append(position)
            if len(opened) > MAX_DEPTH:
                raise LineError(token.line.number, "brackets are nested too deeply")
        elif nesting(token) < 0 and opened:
            closers[opened.pop()] = position
    for position in opened:
        if (token := tokens[position]).text != "\\{":
            raise LineError(token.line.number, f"a {token.text} is not closed")
        closers[position] = len(tokens)
    return closers


class _Scanner:
    """Cuts the text at those separators that no bracket holds. A set's braces hold nothing."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.closers = tokens, _match_brackets(tokens)
        self.clauses: list[Clause] = []
        self.sets: list[tuple[int, Braces]] = []
        """The open sets, each with the position of its closing brace."""
        self.aside_end = -1
        """Where the brackets around a condition close, as in `(mod 3)`."""
        self.parts: list[Token] = []
        self.row, self.indent, self.starts_row, self.starts_line = 0, 0, True, True
        self.after, self.has_ket = Break.FIRM, False
        self.label: Token | None = None

    def scan(self) -> list[Clause]:
        position = 0
        while position < len(self.tokens):
            position = self._take_token(position) + 1
        self._end_clause(Break.FIRM)
        if self.label:
            cause = f"no state follows {self.label.text}; begin a comment with #"
            raise LineError(self.label.line.number, cause)
        return self.clauses

    def _take_token(self, position: int) -> int:
        """Deal with the token at `position`, and return the last position that this used up."""
        token = self.tokens[position]
        if token.space and self._starts_next(position):
            self._end_clause(Break.FIRM)
            if token.space is Space.WRAP:
                self.row += 1
        if token.kind is Kind.LABEL:
            self._end_clause(Break.LINE)
            self.label = token
        elif token.kind in BREAKS:
            self._follow_layout(token)
        elif self.sets and position == self.sets[-1][0]:
            return self._close_set(position)
        elif nesting(token) > 0:
            return self._open_bracket(position)
        elif position == self.aside_end or self._is_separator(position):
            self._end_clause(Break.FIRM)
            return position + 1 if text_at(self.tokens, position + 1) in LINKED_WORDS else position
        elif token.text == "∪":
            if self.parts or self.after is not Break.FIRM:
                cause = "a union of names is not read; leave it out, as every state is in the set"
                raise LineError(token.line.number, cause)
        elif token.text == "⊂" or (token.text == "∈" and self._ends_states(position)):
            self.parts = self.parts if self.has_ket else []
            self._end_clause(Break.FIRM)
            self._add_tokens([token.respell("⊂")])
        elif token.text != "only" or text_at(self.tokens, position + 1) not in KEYWORDS:
            if token.text in KEYWORDS and text_at(self.parts, 0) not in KEYWORDS:
                self._end_clause(Break.FIRM)
            self._add_tokens([token])
        return position

    def _follow_layout(self, token: Token) -> None:
        kinds = {Kind.LINE_END: Break.LINE, Kind.STOP: Break.FIRM}
        self._end_clause(kinds.get(token.kind, Break.LATEX))
        if token.kind is Kind.COLUMN and self.starts_row:
            self.indent += 1
        elif token.kind in (Kind.LINE_END, Kind.ROW_END):
            self.row, self.indent, self.starts_row = self.row + 1, 0, True
            self.starts_line = token.kind is Kind.LINE_END

    def _is_separator(self, position: int) -> bool:
        before, (token, *after) = self.tokens[position - 1], self.tokens[position : position + 2]
        if token.text == "," and after and not (token.space or after[0].space):
            return not before.kind is after[0].kind is Kind.NUMBER  # 0,5 may be a half
        if token.text in ("|", ":"):
            return bool(self.sets) and self.has_ket
        return token.text in (",", ";", ".", "\\}") or token.text.lower() in LINKING_WORDS

    def _ends_states(self, position: int) -> bool:
        """Tell whether this `∈` puts states in a space, and not an index or a ket in a set."""
        is_state = self.has_ket or not self.parts
        ahead = self._spell_ahead(position)
        return not ahead.startswith("\\{") and (is_state or ahead.startswith(("C^", "(C^")))

    def _add_tokens(self, tokens: list[Token]) -> None:
        if self.starts_row and self.starts_line and tokens[0].mode is not Mode.DISPLAY:
            self.indent += tokens[0].line.indent
        self.starts_row = False
        self.parts += tokens
        self.has_ket = self.has_ket or holds_state(self.parts[-len(tokens) - 3 :])

    def _end_clause(self, kind: Break) -> None:
        tokens, self.parts, self.has_ket = self.parts, [], False
        if (start := _find_equation_number(tokens)) is not None:
            tokens, kind = tokens[:start], Break.FIRM
        if tokens:
            tokens = [t.respell(t.text[1]) if t.text in ("\\{", "\\}") else t for t in tokens]
            braces, label = self.sets[-1][1] if self.sets else None, self._label_text()
            self.clauses.append(Clause(tokens, self.row, self.indent, self.after, braces, label))
            self.after, self.label = kind, None
        self.after = max(self.after, kind)

    def _label_text(self) -> str | None:
        return self.label.text[1:-1] if self.label else None

    def _spell_ahead(self, position: int) -> str:
        """Spell enough of what follows `position` to tell what begins there."""
        return spell(self.tokens[position + 1 : position + _LOOKAHEAD])

    def _starts_next(self, position: int) -> bool:
        """Tell whether a name and its `=` follow a complete state, with only space between."""
        token = self.tokens[position]
        if not self.parts or self.parts[-1].text in _UNFINISHED or token.kind in BREAKS:
            return False
        is_wide = token.space > Space.SINGLE
        if not (self.has_ket or (is_wide and _RELATION.search(spell(self.parts[-_LOOKAHEAD:])))):
            return False
        if token.kind is Kind.KET_OPEN:
            is_next = bool(_NAMED_KET.match(self._spell_ahead(position - 1)))
        else:
            ahead = self.tokens[position + 1 : position + _LOOKAHEAD]
            word = next((k for k, t in enumerate(ahead) if t.space or t.kind in BREAKS), len(ahead))
            name = spell([token, *ahead[: word + 1]])
            is_next = is_wide and bool(re.match(r"[^|=∑()&\n]+[=:∈≤≠]", name))
        return is_next and not re.fullmatch(r"\|[^|]*>", spell(self.parts))

    def _open_bracket(self, position: int) -> int:
        token, end = self.tokens[position], self.closers[position]
        inside = self.tokens[position + 1 : end]
        if token.text == "(" and _is_aside(self.tokens[position - 1 : position + 1], inside):
            self._end_clause(Break.FIRM)
            self.aside_end = end
            return position
        last = text_at(self.parts, len(self.parts) - 1)
        is_named = last == "=" and not self.has_ket and len(split_at(self.parts, "∈≤<≠")) == 1
        if (is_named or last in ("", "∈")) and self._is_set(position):
            braces = Braces(self.parts[:-1] if is_named else [], self._label_text())
            if self.sets and not (braces.name or braces.label):
                braces = replace(self.sets[-1][1])
            self.parts, self.label = [], None
            self._end_clause(Break.FIRM)
            self.sets.append((end, braces))
            return position
        held = self.tokens[position : end + 1]
        for before, after in pairwise(held):
            after.space = Space.JOIN if before.kind in BREAKS else after.space
        self._add_tokens([each for each in held if each.kind not in BREAKS[:3]])
        return end

    def _is_set(self, position: int) -> bool:
        """Tell whether braces are a set's: they list kets, or are printed and multiply nothing."""
        opener, end = self.tokens[position].text, self.closers[position]
        inside, ahead = self.tokens[position + 1 : end], self._spell_ahead(end)
        items = split_at(inside, ",;:|")
        if opener[-1] != "{":
            return opener in "([" and len(items) > 1 and all(map(has_ket, items))
        if not holds_state(inside):
            return False
        is_wrapped = any(token.space is Space.WRAP for token in self.tokens[end + 1 : end + 2])
        is_ended = is_wrapped or re.match(r"$|[\n,;.&∪⊂∈]|\\\\|\\?\}|\([0-9]", ahead)
        is_last = is_ended or self.tokens[end + 1].kind in BREAKS
        is_printed = opener == "\\{" or any(token.kind is Kind.LINE_END for token in inside)
        return bool(len(items) > 1 or self._find_limits(end) or (is_last and is_printed))

    def _find_limits(self, end: int) -> list[Token]:
        """Return the `_{i=0}^{2}` after the brace at `end`, if there is one."""
        last = self.closers.get(end + 2, end) if self._spell_ahead(end).startswith("_{") else end
        if not _RELATION.search(spell(self.tokens[end + 1 : last])):
            return []
        if text_at(self.tokens, last + 1) == "^":
            last = self.closers.get(last + 2, last + 2)
        return self.tokens[end + 1 : last + 1]

    def _close_set(self, position: int) -> int:
        self._end_clause(Break.FIRM)
        if limits := self._find_limits(position):
            self._add_tokens([limits[0].respell("\\limits"), *limits])
            self._end_clause(Break.FIRM)
        elif re.match(r"_(?:[a-z]\b|\{[a-z,]+\})", self._spell_ahead(position)):
            position = self.closers.get(position + 2, position + 2)  # no more than a name
        ahead = self._spell_ahead(position := position + len(limits))
        if re.match(r"[-⊗*∖|]|\([^)]*\|", ahead) and not _NAMED_KET.match(ahead):
            cause = "a set cannot be multiplied or subtracted from; write its states out"
            raise LineError(self.tokens[position].line.number, cause)
        self.sets.pop()
        return position


def _is_aside(opening: list[Token], inside: list[Token]) -> bool:
    """Tell whether round brackets hold conditions on the states before them, as `(i ≠ j)` does."""
    is_apart = len(opening) < 2 or opening[1].space or opening[0].text in ("&", ">", ")", "\n", ";")
    if not is_apart or has_ket(inside) or "∑" in spell(inside):
        return False
    is_condition = any(t.text in ("=", "∈", "≠", "≤", "<", "≥", "even", "odd") for t in inside)
    return is_condition or text_at(inside, 0) in KEYWORDS | {"for"}


def _find_equation_number(tokens: list[Token]) -> int | None:
    """Find a number such as `(7)` or `(2.1)` at the end of a clause."""
    if text_at(tokens, len(tokens) - 1) != ")":
        return None
    start = max((k for k, token in enumerate(tokens) if token.text == "("), default=0)
    before = text_at(tokens, start - 1)
    is_apart = tokens[start].space and re.search(r"[\w>)\]}]$", before)
    is_free = not start or (is_apart and not before.endswith(_TAKES_ARGUMENT))
    return start if is_free and _EQUATION_NUMBER.fullmatch(spell(tokens[start:])) else None
