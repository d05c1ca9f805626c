"""Write each row of a table as a line. The header says which columns hold priors or parties."""

import re

from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError
from locc_circuits.readers.kets.prose import FRACTION
from locc_circuits.readers.kets.tokens import Kind, Mode, Token, holds_state, quote, spell

Cell = list[Token]

_PRIOR = re.compile(r"(?i)prob|prior|weight|^p(?:_|\(|$)")
_PARTY = re.compile(r"(?:Party|System|Qu[a-z]+it)?(?:Alice|Bob|Charlie|[A-D])(?:'s\w*)?")
_NAME = re.compile(r"\|[^|]*[Α-ω][^|]*>")


def flatten_tables(tokens: list[Token], skipped: list[list[Token]]) -> list[Token]:
    """Replace each table by its states. Headers and cells of remarks are added to `skipped`."""
    output: list[Token] = []
    rows: list[list[Cell]] = []
    for token in tokens:
        if token.kind is Kind.STOP and token.text in ("\\begin", "\\end"):
            output += [*_read_table(rows, skipped), token]
            rows = [[[]]] if token.text == "\\begin" else []
        elif not rows:
            output.append(token)
        elif token.kind is Kind.ROW_END and token.mode is Mode.TEXT:
            rows.append([[]])
        elif token.kind is Kind.COLUMN and token.mode is Mode.TEXT:
            rows[-1].append([])
        elif token.kind is not Kind.LINE_END:
            rows[-1][-1].append(token)
    return output + _read_table(rows, skipped)


def _read_table(rows: list[list[Cell]], skipped: list[list[Token]]) -> list[Token]:
    rows = [row for row in rows if any(row)]
    header = rows.pop(0) if rows and not any(map(holds_state, rows[0])) else []
    skipped += filter(None, header)
    return [token for row in rows for token in _read_row(row, [*map(spell, header)], skipped)]


def _read_row(row: list[Cell], titles: list[str], skipped: list[list[Token]]) -> list[Token]:
    mark = next(filter(None, row))[0].respell
    states: list[Cell] = []
    words: list[Cell] = []
    rest: list[Token] = []
    for cell, title in zip(row, titles + [""] * len(row), strict=False):
        if cell and _PRIOR.search(title):
            rest += [mark("prior", Kind.WORD), *cell]
        elif holds_state(cell) and _PARTY.fullmatch(title):
            states[-1:] = [[*(states or [[]])[-1], mark("("), *cell, mark(")")]]
        elif holds_state(cell):
            states.append(cell)
        elif re.search("[=∈≠≤<]", spell(cell)):
            rest += [mark(","), *cell]
        elif FRACTION.search(spell(cell)):
            raise LineError(cell[0].line.number, f"is {quote(cell)} a prior? If so, {PRIOR_HINT}")
        elif cell:
            words.append(cell)
    if [bool(_NAME.fullmatch(spell(cell))) for cell in states] == [True, False]:
        states = [[*states[0], mark("="), *states[1]]]
    elif len(states) > 1 and any(titles):
        cause = "several columns of the table hold states; keep only the column of the set"
        raise LineError(states[0][0].line.number, cause)
    elif len(states) == 1 and words and words[0] is row[0] and "=" not in spell(states[0]):
        label = "".join(" " * bool(t.space) + t.text for t in words.pop(0) if t.text not in "{}**")
        states[0].insert(0, mark(f'"{label.strip()}"', Kind.LABEL))
    skipped += words
    cells = [token for state in states for token in (mark("&", Kind.COLUMN), *state)]
    return [*cells[1:], *rest, mark(";", Kind.STOP), mark("\\\\", Kind.ROW_END)]
