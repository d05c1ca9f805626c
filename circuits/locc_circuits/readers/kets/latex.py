r"""Expand macros, drop layout, and note which tokens the text marks as mathematics.

Pasted text is seldom a whole document, so this works on tokens as TeX does, and needs no
environment to be closed. LaTeX's own commands are macros like the user's: `\ket` is `|#1>`.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from pylatexenc.latex2text import get_default_latex_context_db

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.tokens import (
    Kind,
    Mode,
    Space,
    TextLine,
    Token,
    normalise,
    quote,
    scan,
    spell,
)

MAX_MACRO_DEPTH = 30
MAX_EXPANSION, MAX_GROWTH = 100_000, 10
"""Macros may make this many tokens, and so many more for each token of the text."""

_LATEX = get_default_latex_context_db()
_SIZES = " ".join(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm"))
# Commands, their arguments as `{` or an optional `[` or `*`, and what they stand for.
_COMMANDS = [
    ("ket Ket", "*{", "|#1>"),
    ("bra Bra", "*{", "⟨#1|"),
    ("braket Braket ip innerproduct", "*{", "⟨#1>"),
    ("ketbra op outerproduct", "*{{", "|#1>⟨#2|"),
    ("proj dyad", "{", "|#1>⟨#1|"),
    ("frac dfrac tfrac cfrac nicefrac sfrac", "{{", r"\fraction{#1}{#2}"),
    ("binom dbinom tbinom", "{{", r"\column(#1,#2)"),
    ("set Set", "{", r"\{#1\}"),
    ("mathrm mathit mathbf mathbb mathcal mathscr mathsf mathtt mathfrak mathds Bbb", "{", "#1"),
    ("boldsymbol bm operatorname ensuremath mathinner boxed lefteqn shoveleft smash", "*{", "#1"),
    ("text textrm textit textbf textsf texttt textsc textnormal emph mbox hbox", "{", r"\<#1\>"),
    ("intertext shortintertext caption section subsection paragraph", "*[{", r"\\\<#1\>\\"),
    ("multicolumn", "{{{", "#3"),
    ("multirow", "[{*{{", "#3"),
    ("textcolor scalebox", "[{{", "#2"),
    ("label tag vspace color phantom hphantom vphantom mspace cline cite ref eqref", "*[{", " "),
    ("documentclass usepackage", "[{", ""),
    ("setlength addtolength", "{{", ""),
    ("hspace", "*{", "&"),
    (f"left right middle {_SIZES} nonumber notag ! / allowbreak qedhere xspace", "", ""),
    ("displaystyle textstyle scriptstyle limits nolimits rm cal bf it small footnotesize", "", ""),
    ("hline toprule midrule bottomrule centering noindent smallskip medskip bigskip", "", ""),
    ("quad qquad hfill", "", "&"),
    ("cr newline tabularnewline", "", r"\\"),
    ("item", "[", r"\\"),
    ("coloneqq eqqcolon triangleq doteq", "", "="),
    ("mod bmod pmod", "", " mod "),
    ("top intercal", "", "T"),
    ("complex Complex C CC", "", "C"),
]
# Symbols that pylatexenc lacks, or spells in another way.
_SYMBOLS = {"overline": "\\bar", "sqrt": "√", "imath": "I", "lt": "<", "gt": ">", "colon": ":"}
_SYMBOLS |= {"lbrace": "\\{", "rbrace": "\\}", "lbrack": "[", "rbrack": "]", "backslash": "∖"}
_SYMBOLS |= {"|": "|", "rang": ">", "lang": "⟨", "ne": "≠", "vdots": "...", "tensor": "⊗"}
# What is taken from its tables. Any other command stays as it is, and may be part of a name.
_READABLE = re.compile(r"[Α-ω*⊗⊕±∓∑∈∉⊂∪∖⌈⌉⌊⌋↑↓↔↕|>⟨=≤≥≠l]|\.\.\.| for |exp|cos|sin")
_SPACES = {"\\,", "\\;", "\\:", "\\ ", "\\\t", "\\", "~", "\\enspace", "\\thinspace"}
_DEFINERS = {"\\newcommand", "\\renewcommand", "\\providecommand", "\\DeclareMathOperator", "\\def"}
_DISPLAYS = {"equation", "align", "flalign", "aligned", "alignat", "alignedat", "eqnarray", "array"}
_DISPLAYS |= {"gather", "gathered", "multline", "split", "cases", "dcases", "displaymath", "math"}
_DISPLAYS |= {"matrix", "smallmatrix", "pmatrix", "bmatrix", "psmallmatrix", "IEEEeqnarray"}
_ENVIRONMENT_ARGUMENTS = {"array": "[{", "tabular": "[{", "alignat": "{", "alignedat": "{"}
_ENVIRONMENT_ARGUMENTS |= {"minipage": "[[[{", "IEEEeqnarray": "{", "multicols": "{"}
_MARKS = {"$": Mode.INLINE, "\\(": Mode.INLINE, ":math:`": Mode.INLINE, "`": Mode.INLINE}
_MARKS |= {"``": Mode.INLINE, "$$": Mode.DISPLAY, "\\[": Mode.DISPLAY, "```": Mode.CODE}
_CODE = re.compile(r"(?:(?!\w[.,]?'+[\s,.])[^`])*`")
_ENDS = {"\\(": "\\)", "\\[": "\\]", ":math:`": "`"}


@dataclass(frozen=True)
class _Macro:
    arguments: str
    body: list[Token]
    default: list[Token] | None = None
    """What stands for the optional first argument of a user's macro."""


@lru_cache(maxsize=1024)
def _look_up_command(command: str) -> _Macro | None:
    """Look up one of LaTeX's commands. Letters and operators come from pylatexenc's tables."""
    name = command[1:]
    found = ((form, body) for names, form, body in _COMMANDS if name in names.split())
    form, body = next(found, ("", _SYMBOLS.get(name)))
    if body is None:
        known = _LATEX.get_macro_spec(name.removeprefix("var"))
        body = normalise(str(getattr(known, "simplify_repl", "")))
        if not _READABLE.fullmatch(body):
            return None
    return _Macro(form, list(scan(TextLine(0, body, 0), 0, len(body))))


def expand_macros(tokens: list[Token]) -> list[Token]:
    """Replace every command by what it stands for, and give each token its mode."""
    allowance = MAX_EXPANSION + MAX_GROWTH * len(tokens)
    expander = _Expander([(token, 0) for token in reversed(tokens)], allowance)
    while expander.pending:
        token, depth = expander.pending.pop()
        if token.text[0] in "\\$`:~\n":
            with at_line(token.line.number):
                expander.obey_command(token, depth)
        else:
            expander.emit_token(token)
    return expander.output


@dataclass
class _Expander:
    pending: list[tuple[Token, int]]
    """The tokens still to come, the next one last, each with the depth of macros that made it."""
    allowance: int
    output: list[Token] = field(default_factory=list)
    macros: dict[str, _Macro] = field(default_factory=dict)
    modes: list[tuple[Mode, str, int]] = field(default_factory=lambda: [(Mode.TEXT, "", 0)])
    """The open marks, each with what closes it and the length of the output at its start."""
    space: Space = Space.NONE
    explicit_spaces: int = 0
    formula: int = 0
    last: Token | None = None
    """The last token that was taken as a part of an argument."""

    def emit_token(self, token: Token) -> None:
        mode = self.modes[-1][0]
        if token.kind is Kind.STOP and mode is Mode.DISPLAY:  # no list mark, but a sign or a number
            self.pending += [(t, 0) for t in scan(token.line, token.start, token.end)][::-1]
            return
        if token.text == "=" and spell(self.output[-1:]) == "\\not":
            token = self.output.pop().respell("≠")
        token.space = max(token.space, self.space, Space(min(self.explicit_spaces, 2)))
        token.mode, token.formula = mode, self.formula
        self.space, self.explicit_spaces = Space.NONE, 0
        self.output.append(token)

    def obey_command(self, token: Token, depth: int) -> None:
        text, is_mathematics = token.text, self.modes[-1][0] in (Mode.INLINE, Mode.DISPLAY)
        self.space = max(self.space, token.space)
        if text == "\\par":
            if self.modes[-1][0] is Mode.INLINE:  # a stray $ reaches no further than its paragraph
                self.modes.pop()
            if not is_mathematics:
                self.emit_token(token.respell(".", Kind.LINE_END))
        elif token.kind is Kind.LINE_END and is_mathematics:
            self.space = Space.WRAP
        elif text in _SPACES:
            self.explicit_spaces += 1
        elif text in _DEFINERS or text == "\\DeclarePairedDelimiter":
            self._define_macro(token)
        elif text in ("\\begin", "\\end"):
            self._read_environment(token)
        elif text in _MARKS or text in ("\\)", "\\]", "\\<", "\\>"):
            self._toggle_mark(token)
        elif text[0] == "\\" and (macro := self.macros.get(text) or _look_up_command(text)):
            self._substitute_macro(token, macro, depth + 1 if text in self.macros else depth)
        else:
            self.emit_token(token)

    def _toggle_mark(self, token: Token) -> None:
        text, (mode, end, _) = token.text, self.modes[-1]
        self.formula += 1
        if text in ("\\<", "\\>"):  # the ends of a \text, which is prose only after a break
            self.space = max(self.space, Space.SINGLE)
            last = self.output[-1] if self.output else token
            is_apart = last.kind in (Kind.COLUMN, Kind.ROW_END) or last.text in (",", ".", ">", ")")
            if text == "\\<":
                self.modes.append((Mode.TEXT if is_apart else mode, "\\>", 0))
            elif end == "\\>":
                self.modes.pop()
        elif text == end:
            self.modes.pop()
        elif text in ("`", "``") and (end == "$" or not _CODE.match(token.line.source, token.end)):
            pass  # a quotation mark, or the inner mark of $`...`$
        elif text in _MARKS and (text, end) != ("$$", "$"):
            self.modes.append((_MARKS[text], _ENDS.get(text, text), 0))
        if text in ("\\[", "\\]") or (text == "$$" and end != "$"):
            self.emit_token(token.respell("\\\\", Kind.ROW_END))

    def _read_environment(self, token: Token) -> None:
        name = spell(self._take_argument(token)).rstrip("*")
        if token.text == "\\begin":
            usual = "" if name in _DISPLAYS else "["
            self._take_arguments(token, _ENVIRONMENT_ARGUMENTS.get(name, usual))
            if name in _DISPLAYS:
                self.modes.append((Mode.DISPLAY, name, len(self.output)))
        elif name in _DISPLAYS and name == self.modes[-1][1]:
            start = self.modes.pop()[2]
            if ("matrix" in name or name == "array") and self._close_vector(token, name, start):
                return
        if name == "tabular" and self.modes[-1][0] is Mode.TEXT:
            self.emit_token(token.respell(token.text, Kind.STOP))
        elif token.text == "\\end" or name in ("minipage", "tabular"):
            self.emit_token(token.respell("\\\\", Kind.ROW_END))

    def _close_vector(self, end: Token, name: str, start: int) -> bool:
        r"""Write a matrix of one column as `\column(a, b)`, and one of one row as `(a, b)`."""
        entries, is_bare = self.output[start:], name[0] not in "pb"
        if is_bare and spell(self.output[start - 1 : start]) not in ("(", "["):
            return False
        if any(entry.text == "|" for entry in entries):
            return False
        while entries and entries[-1].kind is Kind.ROW_END:
            entries.pop()
        kinds = {entry.kind for entry in entries} & {Kind.ROW_END, Kind.COLUMN}
        name = "\\matrix" if Kind.COLUMN in kinds else "\\column"
        head = ["("] if kinds == {Kind.COLUMN} else [name, "("]
        first = (entries or [end])[0]
        self.output[start:] = [first.respell(text) for text in head]
        self.output += [entry.respell(",") if entry.kind in kinds else entry for entry in entries]
        for entry in self.output[start:]:
            entry.mode = self.modes[-1][0] if self.modes[-1][0] is Mode.INLINE else entry.mode
        self.output.append(self.output[-1].respell(")"))
        return True

    def _substitute_macro(self, call: Token, macro: _Macro, depth: int) -> None:
        if call.text in ("\\left", "\\right"):
            self._take_if_next(".")
        given = self._take_optional() if macro.default is not None else None
        values = [] if macro.default is None else [macro.default if given is None else given]
        values += self._take_arguments(call, macro.arguments)
        if call.text in ("\\mathrm", "\\mathbf", "\\text") and spell(values[0]) == "i":
            values = [[values[0][0].respell("I", Kind.WORD)]]
        elif call.text == "\\rm" and spell(self.output[-1:]) == "{" and self._take_if_next("i"):
            self.emit_token(call.respell("I", Kind.WORD))
        made: list[Token] = []
        body = iter(macro.body)
        for part in body:
            number = next(body, part).text if part.text == "#" else ""
            if number in map(str, range(1, len(values) + 1)):
                made += [each.respell(each.text, each.kind) for each in values[int(number) - 1]]
            else:
                made.append(call.respell(number or part.text, part.kind, part.space))
        if made and made[0].line is made[-1].line is call.line:  # so that a quote is whole
            made[0].start, made[-1].end = call.start, call.end
        self.allowance -= len(made)
        if depth > MAX_MACRO_DEPTH or self.allowance < 0:
            raise InputError(f"the macro {quote([call])} expands without end, or to too much")
        self.pending += [(token, depth) for token in reversed(made)]

    def _define_macro(self, definer: Token) -> None:
        self._take_if_next("*")
        name, count, default = spell(self._take_argument(definer)), 0, None
        if definer.text == "\\DeclarePairedDelimiter":
            left, right = self._take_arguments(definer, "{{")
            self.macros[name] = _Macro("*{", [*left, *map(definer.respell, "#1"), *right])
            return
        while definer.text == "\\def" and self._take_if_next("#") and self.pending:
            count, _ = count + 1, self.pending.pop()
        if definer.text != "\\def" and (given := self._take_optional()):
            count, default = "0123456789".find(spell(given)), self._take_optional()
        body = self._take_argument(definer)
        required = min(count, 9) if default is None else min(count, 9) - 1
        self.macros[name] = _Macro("{" * required, body, default)

    def _take_if_next(self, text: str) -> bool:
        if is_next := bool(self.pending) and self.pending[-1][0].text == text:
            self.pending.pop()
        return is_next

    def _take_arguments(self, call: Token, form: str) -> list[list[Token]]:
        """Take a command's arguments, and return those that are not optional."""
        values = []
        for kind in form:
            if kind == "{":
                values.append(self._take_argument(call))
            elif kind == "[":
                self._take_optional()
            else:
                self._take_if_next("*")
        if call.kind is Kind.SYMBOL and self.last and self.last.line is call.line:
            call.end = max(call.end, self.last.end)
        return values

    def _take_optional(self) -> list[Token] | None:
        return self._take_until("[", "]") if self._take_if_next("[") else None

    def _take_argument(self, call: Token) -> list[Token]:
        while self._take_if_next("\n"):
            pass
        if self._take_if_next("{"):
            return self._take_until("{", "}")
        if not self.pending:
            raise InputError(f"{quote([call])} lacks an argument")
        token, depth = self.pending.pop()
        if token.kind in (Kind.WORD, Kind.NUMBER) and token.text[1:].isalnum():  # as in \frac12
            self.pending.append((token.respell(token.text[1:], token.kind, Space.NONE), depth))
            token = token.respell(token.text[0], token.kind)
        self.last = token
        if token.text == "\\sqrt":  # MathJax reads \frac1\sqrt2
            return [token, token.respell("{"), *self._take_argument(call), token.respell("}")]
        return [token.respell(token.text, token.kind, Space.NONE)]

    def _take_until(self, opener: str, closer: str) -> list[Token]:
        inside: list[Token] = []
        depth = 1
        while self.pending:
            self.last = self.pending.pop()[0]
            depth += {opener: 1, closer: -1}.get(self.last.text, 0)
            if depth == 0:
                return inside
            inside.append(self.last)
        raise InputError(f"a {opener} is not closed")
