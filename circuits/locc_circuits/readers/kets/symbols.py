"""Settle the symbols whose meaning depends on their neighbours, such as `|`, `>` and `+-`."""

import re
from collections.abc import Collection, Iterator
from itertools import groupby

from locc_circuits.readers.kets.errors import LineError
from locc_circuits.readers.kets.tokens import (
    BREAKS,
    SIGNS,
    Kind,
    Space,
    Token,
    quote,
    spell,
    text_at,
)
from locc_circuits.states import MAX_PARTIES

FUNCTION_WORDS = frozenset(["sqrt", "exp", "cos", "sin", "conj", "floor", "ceil", "proj"])
KEYWORDS = frozenset(["if", "when", "mod", "prior"])
LINKING_WORDS = frozenset(["where", "with", "and", "here", "let", "for", "such"])
LINKED_WORDS = frozenset(["all", "each", "every", "any", "that"])
_WHOLE_WORDS = FUNCTION_WORDS | {"omega", "pi"}
KNOWN_WORDS = _WHOLE_WORDS | KEYWORDS | LINKING_WORDS | LINKED_WORDS | {"only", "even", "odd", "to"}
_TYPED_SIGNS = {"+-": "±", "-+": "∓"}
_AROUND_DOTS = {"", *",⊗(){}|>", *SIGNS}
_PDF_KET = re.compile(r"\|[^|\s]*(?: ?[-−+±] ?\w+)*i(?![a-z])|(?<![a-z])j[0-9]+i(?![a-z])")


def pair_kets(tokens: list[Token]) -> list[Token]:
    r"""Mark the bar and the bracket of each ket, and write `|a><a|` as `|a>\projector`."""
    paired: list[Token] = []
    kets: list[list[Token]] = []  # the last kets, as far as they stand side by side
    bar, position = None, 0
    while position < len(tokens):
        paired.append(token := tokens[position])
        position += 1
        if token.text == "|" and token.kind is Kind.SYMBOL:
            bar, kets = len(paired) - 1, kets if kets and paired[-2] is kets[-1][-1] else []
        elif token.text == ">" and token.kind is Kind.SYMBOL and bar is not None:
            paired[bar].kind, token.kind = Kind.KET_OPEN, Kind.KET_CLOSE
            kets, bar = [*kets[-MAX_PARTIES:], paired[bar:]], None
            if text_at(tokens, position) in ("<", "⟨"):
                position += _close_projectors(kets, tokens, position, paired)
        elif token.text in ("=", "∈", "≤") or token.kind in BREAKS:
            bar = None
    for line, group in groupby(paired, lambda token: token.line):
        kinds = [token.kind for token in group if token.text in ("|", "j")]
        if kinds and Kind.KET_OPEN not in kinds and (pasted := _PDF_KET.search(line.source)):
            raise LineError(
                line.number,
                f"'{pasted[0]}' looks like a ket copied from a PDF, where its bracket has become "
                "the letter i; put > in its place, or paste the LaTeX source",
            )
    return paired


def _close_projectors(
    kets: list[list[Token]], tokens: list[Token], start: int, paired: list[Token]
) -> int:
    """Take the bras at `start` if they match `kets`, in either order; count their tokens."""
    length, bras = sum(map(len, kets)), [f"<{spell(ket[1:-1])}|" for ket in kets]
    written = spell(tokens[start : start + length]).replace("⟨", "<")
    if written not in ("".join(bras), "".join(bras[::-1])):
        return 0
    mark = tokens[start + length - 1].respell("\\projector", space=Space.NONE)
    paired[-length:] = [token for ket in kets for token in (*ket, mark.respell(mark.text))]
    return length


def _follow_kets(tokens: list[Token]) -> Iterator[tuple[int, Token, bool]]:
    """Yield each token after its position, and then whether it stands in a ket."""
    is_in_ket = False
    for position, token in enumerate(tokens):
        is_in_ket = token.kind is Kind.KET_OPEN or (is_in_ket and token.kind is not Kind.KET_CLOSE)
        yield position, token, is_in_ket


def join_symbols(tokens: list[Token]) -> Iterator[Token]:
    """Give one token to each sign that takes several to type, or that is typed as a word."""
    is_taken = False
    for position, token, is_in_ket in _follow_kets(tokens):
        if is_taken:
            is_taken = False
        elif token.kind is Kind.COLUMN:
            if "=" not in (text_at(tokens, position - 1), text_at(tokens, position + 1)):
                yield token
        elif token.kind is Kind.SYMBOL and (sign := _join_signs(tokens, position, is_in_ket)):
            is_taken = True
            yield token.respell(sign)
        elif not is_in_ket and (sign := _read_as_sign(tokens, position)):
            is_taken = token.text == "subset"
            yield token.respell(sign)
        elif token.text + text_at(tokens, position + 1) == "{}":  # which only spaces, in LaTeX
            is_taken = True
        else:
            yield token.respell("^") if token.text == "**" and token.kind is Kind.SYMBOL else token


def _join_signs(tokens: list[Token], position: int, is_in_ket: bool) -> str | None:
    """Return the sign that this token and the next make. In a ket, `+-` may yet be two qubits."""
    first, second, third = [*tokens[position : position + 3], tokens[-1], tokens[-1]][:3]
    pair = "" if second.space else first.text + second.text
    if pair not in _TYPED_SIGNS:
        return "≥" if pair == ">=" else None
    if is_in_ket:
        before = tokens[position - 1].text[-1]
        is_between = before.isalnum() or before == ")" or first.space
        return pair if is_between and (third.text[0].isalnum() or third.text == "(") else None
    if third.kind is Kind.NUMBER and not third.space:
        cause = f"is {quote([first, third])} two signs or one? Write ±, or one sign"
        raise LineError(first.line.number, cause)
    return _TYPED_SIGNS[pair]


def _read_as_sign(tokens: list[Token], position: int) -> str | None:
    """Return the sign that a word stands for, as `in` may for `∈`."""
    word, after = tokens[position].text, text_at(tokens, position + 1)
    if tokens[position].kind is not Kind.WORD:
        return None
    if word in ("Σ", "sum") and after == "_":
        limits = spell(tokens[position + 2 : position + 12]).partition("}")[0]
        return "∑" if word == "sum" or re.match(r"\{.*[=∈≤]|\{?[a-z]\b", limits) else None
    if word == "in" and (after[:1] in ("Z", "C", "H") or after in ("{", "\\{", "(")):
        return "∈"
    if word == "subset" and after == "of":
        return "⊂"
    return "…" if word == "to" and tokens[position].space and after != "=" else None


def spell_out(tokens: list[Token], names: Collection[str]) -> list[Token]:
    """Supply the braces and commas that a clause leaves out, and cut its words into letters."""
    return list(_split_words(list(_imply_commas(_brace_subscripts(tokens))), names))


def _brace_subscripts(tokens: list[Token]) -> list[Token]:
    """Put braces around a subscript of several characters, as in `|0>_Alice` or `|0>A1`."""
    braced: list[Token] = []
    position = 0
    while position < len(tokens):
        token, before = tokens[position], text_at(tokens, position - 1)
        position += 1
        # A subscript that is pasted from a PDF loses its underscore.
        if before in (">", ")") and not token.space and re.fullmatch("[A-H]+", token.text):
            braced.append(token.respell(before := "_"))
        if before != "_" or token.kind is not Kind.WORD:
            braced.append(token)
            continue
        script, rest = [token], []
        if len(token.text) > 1 and text_at(tokens, position) == "_":  # as in s_us_d
            script, rest = ([token.respell(t, Kind.WORD)] for t in (token.text[0], token.text[1:]))
        while re.fullmatch("'|[0-9]+", text_at(tokens, position)) and not tokens[position].space:
            if text_at(tokens, position + 1) == "_":  # as in 0_A1_B
                break
            script.append(tokens[position])
            position += 1
        braced += [token.respell("{"), *script, script[-1].respell("}", space=Space.NONE), *rest]
    return braced


def _imply_commas(tokens: list[Token]) -> Iterator[Token]:
    """Write `0…3` as `0,…,3`, and in a ket `0⊗1` as `0,1` and `(mod 3)` as `mod (3)`."""
    for position, token, is_in_ket in _follow_kets(tokens):
        before, after = text_at(tokens, position - 1), text_at(tokens, position + 1)
        if token.text == "…" and before not in _AROUND_DOTS:
            yield token.respell(",")
        if is_in_ket and "(mod" in (token.text + after, before + token.text):
            yield token.respell("mod" if token.text == "(" else "(")
        else:
            yield token.respell(",") if is_in_ket and token.text == "⊗" else token
        if token.text == "…" and after not in _AROUND_DOTS:
            yield token.respell(",")


def _split_words(tokens: list[Token], names: Collection[str]) -> Iterator[Token]:
    """Cut words into keywords, known names and single letters."""
    is_taken = False
    for position, token in enumerate(tokens):
        before, after = text_at(tokens, position - 1), text_at(tokens, position + 1)
        is_name = before + after in ("{}", "|>") or (after == "=" and token.text != "prior")
        if is_taken:
            is_taken = False
        elif token.kind is not Kind.WORD:
            yield token
        elif token.text in (*KEYWORDS, "is", "even", "odd") and not is_name:
            yield token.respell(token.text)
        elif after.isdecimal() and token.text + after in names and not tokens[position + 1].space:
            is_taken = True
            yield token.respell(token.text + after, Kind.WORD)
        else:
            yield from _split_word(token, names)


def _split_word(word: Token, names: Collection[str]) -> Iterator[Token]:
    """Cut a word into pieces that keep its place, so that a message quotes it whole."""
    start = 0
    while start < len(word.text):
        pieces = (word.text[start:end] for end in range(min(len(word.text), start + 40), start, -1))
        piece = next(p for p in pieces if len(p) == 1 or p in names or p in _WHOLE_WORDS)
        is_function = piece in FUNCTION_WORDS and piece not in names
        kind = Kind.SYMBOL if is_function else Kind.WORD
        yield word.respell(piece, kind, Space.NONE if start else None)
        start += len(piece)
