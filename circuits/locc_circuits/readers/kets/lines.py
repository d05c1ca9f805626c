"""Cut a text into tokens, leaving out comments, headers and the markup of whole lines."""

import json
import re
from dataclasses import dataclass, field

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.errors import PRIOR_HINT, at_line
from locc_circuits.readers.kets.tokens import Kind, TextLine, Token, normalise, scan
from locc_circuits.states import MAX_TEXT_BYTES

MAX_LINE_LENGTH = 20_000
MAX_LINES = 50_000
MAX_LABEL_WORDS = 2
"""Before marked mathematics, more words than this and a colon are a sentence."""

_COMMENT = re.compile(r"(?<![^\W_])(?<!(?<!\\)\\)[%#]|(?<!:)//")
_COMMENT_AMONG_MACROS = re.compile(f"(?!#[1-9])(?:{_COMMENT.pattern})")
_HEADER = re.compile(r"(name|dims|dimensions|priors)\s*[:=](.*)", re.IGNORECASE)
_QUOTED_LABEL = re.compile(r'("(?:[^"\\\x00-\x1f]|\\["\\])*")\s*:')
_LABEL_END = re.compile(r"\\label\{[^{}]*\}|^:\w+ \w+:|:math:|:<math>|\\:|:=|=:|(?P<colon>:)")
_BULLET = re.compile(r"(?:[0-9]+[.)]|[a-z]\)|[•◦▪*>])\s+|[-+]\s+(?=[$`]|:math:|\*\*|[A-Za-z]{3,} )")
_MATH_MARK = re.compile(r"\$|\\[(\[]|\\begin|`|<math>")
_KET = re.compile(r"\\[kK]et|\\rang|\|[^|]*>")
_DIRECTIVE = re.compile(r"\.\. +([\w-]+)::")
# A heading's underline or a rule, an option of a directive, a target of a link, a docstring's end.
_MARKUP = re.compile(r"""([-=~^*_])\1{2,}|:(?!math:)[\w-]+:(?: .*)?|\.\. _.*|r?(?:\"{3}|'{3})""")
_TABLE_RULE = re.compile(r"\|?(?: *:?-+:? *\|)+(?: *:?-+:?)?")
_TABLE_BAR = re.compile(r"\$[^$]*\$|`[^`]*`|\\\||\|[^|\s>⟩][^|>⟩$`]*[>⟩]|(?P<bar>\|)")


Header = tuple[TextLine, int, int]
"""A line such as `dims: 3 x 3`, with the columns where its value starts and ends."""


def read_lines(text: str) -> tuple[list[Token], dict[str, Header]]:
    """Cut a text into tokens and headers. Markdown and reStructuredText become LaTeX."""
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"the text is longer than the limit of {MAX_TEXT_BYTES} characters")
    sources = re.split("\r\n|[\r\n\x85\u2028\u2029]", text, maxsplit=MAX_LINES + 1)
    if len(sources) > MAX_LINES + 1:
        raise InputError(f"the text is longer than the limit of {MAX_LINES} lines")
    reader = _LineReader(_COMMENT_AMONG_MACROS if re.search(r"command|\\def", text) else _COMMENT)
    for number, (source, following) in enumerate(zip(sources, [*sources[1:], ""], strict=True), 1):
        with at_line(number):
            if len(source) > MAX_LINE_LENGTH:
                raise InputError(f"longer than the limit of {MAX_LINE_LENGTH} characters")
            margin = source[: len(source) - len(source.lstrip())]
            reader.read(TextLine(number, source, len(margin.expandtabs(4))), following.strip())
    return reader.tokens, reader.headers


@dataclass
class _LineReader:
    comment: re.Pattern[str]
    tokens: list[Token] = field(default_factory=list)
    headers: dict[str, Header] = field(default_factory=dict)
    directive: TextLine | None = None
    """The `.. math::` whose block is being read."""
    is_in_table: bool = False
    follows_state: bool = False
    """Whether the last line held kets and no list mark, so that a leading `*` multiplies."""

    def read(self, line: TextLine, following: str) -> None:
        comments = self.comment.finditer(line.source)
        start = len(line.source) - len(line.source.lstrip().lstrip("\ufeff").lstrip())
        quoted = _QUOTED_LABEL.match(line.source, start)
        after = quoted.end() if quoted else start
        end = next((c.start() for c in comments if c.start() >= after), len(line.source))
        content = line.source[start:end].rstrip()
        self._close_blocks(line, content)
        if content.startswith("```") and content.count("```") == 1:
            self._add_markup(line, "```")
        elif directive := _DIRECTIVE.match(content):
            if directive[1] == "math":
                self.directive = line
                self._add_markup(line, "\\[")
                self.tokens += scan(line, start + directive.end(), end)
        elif "|" in content and (self.is_in_table or _TABLE_RULE.fullmatch(following)):
            self._read_table_row(line, start, start + len(content))
        elif (header := _HEADER.fullmatch(content)) and not _KET.search(normalise(header[2])):
            self._add_header(header[1].lower(), line, start + header.start(2), end)
        elif not content and not line.source.strip():
            self._add_markup(line, "\\\\" if self.directive else "\\par")
        elif content and not _MARKUP.fullmatch(content):
            self._read_content(line, start, start + len(content))
        self.tokens.append(Token("\n", Kind.LINE_END, line, end, end))

    def _add_markup(self, line: TextLine, markup: str) -> None:
        for token in scan(TextLine(0, markup, 0), 0, len(markup)):
            self.tokens.append(Token(token.text, token.kind, line, 0, 0))

    def _close_blocks(self, line: TextLine, content: str) -> None:
        # Pasting often loses the indent of a block, so only a sentence or a directive ends it.
        is_text = bool(re.match(r"\.\. |:\w+ \w+:|[^\W\d_]+,? [^\W\d_]{2}|.*:math:", content))
        if self.directive and is_text and line.indent <= self.directive.indent:
            self.directive = None
            self._add_markup(line, "\\]")
        if self.is_in_table and "|" not in content:
            self.is_in_table = False
            self._add_markup(line, "\\end{tabular}")

    def _add_header(self, key: str, line: TextLine, start: int, end: int) -> None:
        if key == "priors":
            raise InputError(PRIOR_HINT)
        key, value = "name" if key == "name" else "dims", line.source[start:end].strip()
        if key in self.headers:
            raise InputError(f"{key} is given twice")
        if key == "name" and not (value and value.isprintable()):
            raise InputError("the name must be printable text")
        self.headers[key] = (line, start, end)

    def _read_table_row(self, line: TextLine, start: int, end: int) -> None:
        if not self.is_in_table:
            self.is_in_table = True
            self._add_markup(line, "\\begin{tabular}{}")
        if _TABLE_RULE.fullmatch(line.source, start, end):
            return
        bars = [bar.start() for bar in _TABLE_BAR.finditer(line.source, start, end) if bar["bar"]]
        for first, last in zip([start - 1, *bars], [*bars, end], strict=True):
            if last > start and first + 1 < end:
                self.tokens += scan(line, first + 1, last)
                self._add_markup(line, "&")
        self._add_markup(line, "\\\\")

    def _read_content(self, line: TextLine, start: int, end: int) -> None:
        is_times = self.follows_state and line.source[start] == "*" and line.source[end - 1] != "$"
        bullet = None if is_times else _BULLET.match(line.source, start, end)
        if bullet:
            self.tokens.append(Token(";", Kind.STOP, line, start, bullet.end()))
            start = bullet.end()
        label, length = _find_label(line.source[start:end])
        if label is not None:
            self.tokens.append(Token(f'"{label}"', Kind.LABEL, line, start, start + length))
        self.tokens += scan(line, start + length, end)
        self.follows_state = not bullet and bool(_KET.search(normalise(line.source[start:end])))


def _find_label(content: str) -> tuple[str | None, int]:
    """Find the label before a colon, which stays as it was typed, and the columns that it takes."""
    if quoted := _QUOTED_LABEL.match(content):
        if not content[quoted.end() :].strip():
            raise InputError(f"no state follows {quoted[1]}; begin a comment with #")
        return json.loads(quoted[1]), quoted.end()
    colon = next((found for found in _LABEL_END.finditer(content) if found["colon"]), None)
    if colon is None:
        return None, 0
    head, rest = content[: colon.start()].strip(), normalise(content[colon.end() :])
    is_mathematics = re.search(r"[>⟩)}][,;] |\\begin|\\[(\[]", head) or head.count("$") % 2
    words = re.sub(r"\$[^$]*\$", "$", head).split()
    max_words = MAX_LABEL_WORDS - 1 if "$" in head else MAX_LABEL_WORDS
    is_sentence = _MATH_MARK.search(content) and len(words) > max_words
    if is_mathematics or is_sentence or head.count("{") > head.count("}"):
        return None, 0
    if not rest.strip() or (_KET.search(normalise(head)) and not _KET.search(rest)):
        return None, 0  # a sentence's colon, or that of a set, as in |i>|i> : i ∈ Z_3
    return re.sub(r"\\label\{[^{}]*\}", "", head).strip(), colon.end()
