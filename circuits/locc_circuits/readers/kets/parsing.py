"""Turn the tokens of a clause into a tree, by the rules in `grammar.lark`."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib.resources import files

import lark
from lark.lexer import Lexer

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.symbols import spell_out
from locc_circuits.readers.kets.tokens import (
    Kind,
    Space,
    TextLine,
    Token,
    quote,
    scan,
    spell,
)

_TERMINALS = {Kind.NUMBER: "NUMBER", Kind.KET_OPEN: "_KET_OPEN", Kind.KET_CLOSE: "_KET_CLOSE"}
_LEAVES = ("NUMBER", "NAME", "SYMBOL", "DOTS", "SIGN", "TIMES", "FUNCTION", "RELATION", "PARITY")
_BRACKETS = ("()", "[]", "{}", "⌊⌋", "⌈⌉")


@dataclass(eq=False)
class Expr:
    """A rule of the grammar with its parts, or one token. `kind` is the name of either."""

    kind: str
    parts: list["Expr"]
    tokens: list[Token]

    @cached_property
    def text(self) -> str:
        """Spell its tokens without spaces, which is the same however they were typed."""
        return spell(self.tokens)

    @property
    def quote(self) -> str:
        return quote(self.tokens)

    @property
    def line(self) -> int:
        return self.tokens[0].line.number

    @property
    def plain(self) -> str:
        """Spell it without the braces that do not change a name: `ψ_{1}` is `ψ_1`."""
        return self.text.replace("{", "").replace("}", "")

    @property
    def space(self) -> Space:
        return self.tokens[0].space

    def walk(self) -> Iterator["Expr"]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.parts)

    def kets(self) -> Iterator["Expr"]:
        return (node for node in self.walk() if node.kind in ("ket", "projector"))

    def items(self, kind: str = "list") -> list["Expr"]:
        """Return its parts if it is of this kind, and else itself as the only one."""
        return self.parts if self.kind == kind else [self]

    def is_in(self, brackets: str) -> bool:
        return self.kind == "group" and self.tokens[0].text in brackets and len(self.parts) == 1

    def unwrap(self, brackets: str = "{") -> "Expr":
        return self.parts[0].unwrap(brackets) if self.is_in(brackets) else self

    def script(self, kind: str) -> "Expr | None":
        """Return what its `lower` or its `upper` script holds."""
        found = [part for part in self.parts if part.kind == kind]
        if len(found) > 1:
            raise InputError(f"'{self.quote}' has two scripts in one place; use brackets")
        return join("sum", found[0].parts) if found else None

    def scripts(self) -> Iterator["Expr"]:
        """Yield its outermost scripts."""
        for part in self.parts:
            yield from [part] if part.kind in ("lower", "upper") else part.scripts()

    def arguments(self) -> list["Expr"]:
        """Cut a script at its commas."""
        return join("sum", self.parts).unwrap("{(").items()

    @cached_property
    def terms(self) -> list[tuple[list["Expr"], "Expr | None"]]:
        """List each term of a sum after its signs. Signs that come last have no term."""
        terms: list[tuple[list[Expr], Expr | None]] = []
        signs: list[Expr] = []
        for part in self.parts if self.kind in ("sum", "levels") else [self]:
            if part.kind in ("SIGN", "oplus"):
                signs.append(part)
            else:
                terms.append((signs, part))
                signs = []
        return [*terms, (signs, None)] if signs else terms

    def characters(self) -> list["Expr"]:
        """Take each character as a node, as the `01` of `|01>` may be two parties' levels."""
        spelt = [(token, each) for token in self.tokens for each in token.text if each not in "{}"]
        kinds = ("NUMBER" if c.isdecimal() else "NAME" if c.isalpha() else "SIGN" for _, c in spelt)
        return [Expr(kind, [], [t.respell(c)]) for kind, (t, c) in zip(kinds, spelt, strict=True)]


@dataclass(frozen=True)
class Name:
    """A name such as `η_i^{(d-2k)}`: its stem, and each script cut at its commas."""

    stem: str
    lower: list[Expr]
    upper: list[Expr]

    @property
    def letters(self) -> set[str]:
        return {each for part in self.lower + self.upper for each in part.text if each.isalpha()}


@lru_cache(maxsize=1024)
def split_name(node: Expr) -> Name:
    scripts = list(node.scripts())
    by_kind = {script.kind: script.arguments() for script in scripts}
    if len(by_kind) < len(scripts):
        return Name(node.plain, [], [])
    held = {token for script in scripts for token in script.tokens}
    stem = "".join(t.text for t in node.tokens if t not in held and t.text not in "{}")
    return Name(stem, by_kind.get("lower", []), by_kind.get("upper", []))


def join(kind: str, parts: list[Expr]) -> Expr:
    """Make a node of neighbouring parts. One part stands for itself."""
    tokens = [token for part in parts for token in part.tokens]
    return parts[0] if len(parts) == 1 else Expr(kind, parts, tokens)


def resolve_signs(node: Expr) -> list[Expr]:
    """Copy a tree twice: with the upper sign of each ± and ∓, and with the lower one."""
    signs = {"±": "+-", "∓": "-+", "+-": "+-", "-+": "-+"}

    def copy(tree: Expr, chosen: dict[Token, Token]) -> Expr:
        parts = [copy(part, chosen) for part in tree.parts]
        return Expr(tree.kind, parts, [chosen.get(token, token) for token in tree.tokens])

    doubled = [token for token in node.tokens if token.text in signs]
    return [copy(node, {t: t.respell(signs[t.text][k]) for t in doubled}) for k in (0, 1)]


def parse(tokens: list[Token], names: Collection[str]) -> Expr:
    """Parse a clause. `names` are the words of several characters that the text defines."""
    tokens = spell_out(tokens, names)
    try:
        tree = _load_parser().parse(tokens)
    except lark.UnexpectedToken as error:
        position = None if error.token.type == "$END" else error.token.value
        raise _explain_failure(tokens, position) from None
    return _build_node(tree, tokens)[0]


def parse_text(text: str) -> Expr:
    """Parse a name or a size that is in one spelling already."""
    return parse(list(scan(TextLine(0, text, 0), 0, len(text))), ())


class _Tokens(Lexer):
    """Hands Lark each token as its terminal, with the token's position as the value."""

    def __init__(self, _: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        for position, token in enumerate(tokens):
            terminal = "NAME" if token.kind is Kind.WORD else _TERMINALS.get(token.kind)
            yield lark.Token(terminal or _find_terminal(token.text), position)


@cache
def _load_parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text("utf-8")
    return lark.Lark(grammar, start="clause", parser="lalr", lexer=_Tokens, keep_all_tokens=True)


@lru_cache(maxsize=256)
def _find_terminal(text: str) -> str:
    fits = (t.name for t in _load_parser().terminals if re.fullmatch(t.pattern.to_regexp(), text))
    return next(fits, "UNKNOWN" if text in ("", "|", "⟨", ";", "\\limits") else "SYMBOL")


def _build_node(
    tree: "lark.Tree[lark.Token] | lark.Token", tokens: list[Token]
) -> tuple[Expr, int, int]:
    """Make a node of Lark's tree, without punctuation. Also return its first and last positions."""
    if isinstance(tree, lark.Token):
        kind = "RELATION" if tree.type == "EQUALS" else tree.type
        return Expr(kind, [], [tokens[tree.value]]), tree.value, tree.value
    built = [_build_node(child, tokens) for child in tree.children]
    first, last = built[0][1], built[-1][2]
    if tree.data == "group" and tokens[first].text + tokens[last].text not in _BRACKETS:
        raise _explain_failure(tokens, last)
    parts = [node for node, _, _ in built if node.parts or node.kind in (*_LEAVES, "oplus")]
    return Expr(str(tree.data), parts, tokens[first : last + 1]), first, last


def _explain_failure(tokens: list[Token], position: int | None) -> InputError:
    texts = [token.text if token.kind is Kind.SYMBOL else "" for token in tokens]
    if "⟨" in texts or ("<" in texts and "|" in texts):
        return InputError(
            f"a bra cannot be part of a state, as in '{quote(tokens)}'; "
            "write a mixed state as a sum of projectors such as |01><01| or proj(|00> + |11>)"
        )
    if position is None:
        return InputError(f"the expression '{quote(tokens)}' ends too soon")
    if texts[position] == "|":
        return InputError(f"the ket '{quote(tokens[position:])}' is not closed with >")
    return InputError(f"cannot read '{quote(tokens[position:]) or quote(tokens)}'")
