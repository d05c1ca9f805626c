"""Take the sentences and the layout of tables out of a text, and keep their words for a notice.

Words are skipped only where no ket or relation stands among them. Words that often change a set,
such as "and their cyclic permutations", are refused. A table's header says which of its columns
hold priors or parties.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError
from locc_circuits.readers.kets.symbols import KNOWN_WORDS
from locc_circuits.readers.kets.tokens import (
    BREAKS,
    Kind,
    Mode,
    Passage,
    Token,
    has_ket,
    holds_state,
    nesting,
    quote,
    spell,
    spell_with_spaces,
)

_FRACTION = re.compile(r"[0-9]+/[0-9]+|0\.[0-9]+|[0-9]+%|\\fraction\{\w+\}\{\w+\}")
# In a sentence's words, | stands for a formula with kets, = for an equation or a range,
# # for an index, and $ for any other formula.
_ADDS_STATES = (
    r"\b(?:permut|cyclic|conjugat|swapp|switch|interchang)\w*|\b(?:alice|bob|parties) exchanged"
    r"|\b(?:(?:its|their) images? under|obtained from (?:it|them|these))\b"
    r"|\b(?:the same states|(?:and|with) (?:their|its) (?:orthogonal )?complement)\b"
    r"|\| (?:, )?(?:and so on|etc|and (?:similarly|likewise|the (?:\w+ )?(?:other|remaining)))\b"
)
_TAKES_STATES_AWAY = (
    r"\b(?:excludi\w*|except|unless|other than|apart from|but not)\b|[$#] only\b|\| is never\b"
    r"|\b(?:without|only|ignor\w+|discard\w*) the (?:first|last|state|stopper)\b"
    r"|\bthe (?:first|last) (?:two|three|four|[$#0-9]) of\b"
)
_CHANGES_STATES = (
    r"\b(?:modulo|tensored|replac)\w*|\| (?:plus|minus|times|tensor) \||their tensor"
    r"|\b(?:mod|copies|instances of each|endian|reversed?|right to left|written first|mixed with)\b"
    r"|\bwrap\w* around|\| is identified with \||\bidentify \| with \||= degrees"
    r"|\b(?:superposition|mixture|sum|product|combination) of (?:the states )?\|"
    r"|\bsubspace spanned by \||\bappl(?:y|ies) [\w$# ]+ to [\w ]*each of\b"
)
_RESTRICTS_INDICES = (
    r"\b(?:odd|(?:is|are|be) even|(?:distinct|different|nonzero|positive) #|not both)(?!\w)"
    r"|=(?: [$#])* (?:, )?(?:or|through|up to) [$#0-9-]"
    r"|(?:#|\bindices are|\bindex is) (?:\w+ ){0,2}"
    r"(?:differ|distinct|less|greater|larger|smaller|equal|no[nt]|never|positiv|divi|(?:co)?prime)\w*"
)
_WEIGHS_STATES = r"\b(?:(?:twice as|times as|more|less|most|least) likely|in the ratio)\b"
_CHANGES_THE_SET = re.compile(
    f"{_ADDS_STATES}|{_TAKES_STATES_AWAY}|{_CHANGES_STATES}|{_RESTRICTS_INDICES}|{_WEIGHS_STATES}"
)
_LEAVES_OUT = re.compile(r"\b(?:omit|remov|drop)\w*|\b(?:leav\w+|left) out")
_PRIORS = re.compile(
    r"\b(?:probabilit|prior|distribution|weight|chance|of the (?:time|runs|cases))"
)
_NO_PRIORS = re.compile(
    r"\b(?:(?:each|equal|uniform)(?!.*the rest)|succe|optim|error|at most|at least|correct)"
)
_FRACTION_IN_WORDS = re.compile(
    r"\b(?:a|one|two|three)\W+(?:half|third|quarter|fifth)|half of the time|per ?cent"
)
_GIVES_PRIOR = re.compile(r"[,(]? ?(?:\w+ )?with (?:a )?(?:priori? )?probability")

Cell = list[Token]

_PRIOR_TITLE = re.compile(r"(?i)prob|prior|weight|^p(?:_|\(|$)")
_PARTY_TITLE = re.compile(r"(?:Party|System|Qu[a-z]+it)?(?:Alice|Bob|Charlie|[A-D])(?:'s\w*)?")
_NAMED_KET = re.compile(r"\|[^|]*[Α-ω][^|]*>")


def separate_prose(tokens: list[Token], skipped: list[list[Token]]) -> list[Token]:
    """Return the mathematics, each token with its passage, and add the prose to `skipped`."""
    is_marked = any(token.formula or token.mode is not Mode.TEXT for token in tokens)
    kept: list[Token] = []
    passage = Passage()
    for runs in _split_sentences(tokens):
        pairs = zip(runs, [*runs[1:], runs[-1]], strict=True)
        prose = [_is_prose(run, after[0], is_marked) for run, after in pairs]
        words = _check_sentence(runs, prose) if any(prose) else ""
        last = max((k for k, is_prose in enumerate(prose) if is_prose), default=-1)
        passage = Passage(words) if words and runs[0][0].mode is not Mode.DISPLAY else passage
        lead = ""
        for position, (run, is_prose) in enumerate(zip(runs, prose, strict=True)):
            if is_prose:
                before, run, after = _keep_keywords(run, words, follows_ket=has_ket(kept[-200:]))
                _keep_in_passage(kept, before, passage)
                if run:
                    skipped.append(run)
                    passage = Passage(lead := f"{lead[-400:]} {_join_words(run)}")
                    _keep_in_passage(kept, [run[0].respell(";", Kind.STOP), *after], passage)
                continue
            if run[0].mode is Mode.INLINE and position < last and _follows_display(kept, passage):
                passage = Passage()  # these may be conditions on the states, or the sentence's own
            if is_marked and run[0].mode is Mode.TEXT:
                run = _clean_punctuation(run, words, follows_ket=has_ket(kept[-3:]))
            lead = "" if has_ket(run) else lead
            _keep_in_passage(kept, run, passage)
    return _drop_stray_brackets(kept) if skipped else kept


def _split_sentences(tokens: list[Token]) -> Iterator[list[list[Token]]]:
    """Cut the text into sentences, and those into formulas, runs of other text, and breaks."""
    runs: list[list[Token]] = []
    for token in tokens:
        last = runs[-1][-1] if runs else token
        is_apart = token.mode is Mode.TEXT and {last.kind, token.kind} & {*BREAKS, Kind.LABEL}
        if not runs or is_apart or (last.mode, last.formula) != (token.mode, token.formula):
            runs.append([])
        runs[-1].append(token)
        is_abbreviated = last.mode is Mode.TEXT and last.text in ("i", "e", "g")  # i.e. and e.g.
        if (token.text in (".", "?", "!") and not is_abbreviated) or token.kind is Kind.STOP:
            yield runs
            runs = []
    yield from [runs] if runs else []


def _is_prose(run: list[Token], following: Token, is_marked: bool) -> bool:
    text = spell(run)
    if not (is_marked or text[-1] == ":"):
        return False
    if run[0].mode is not Mode.TEXT or run[0].kind in (*BREAKS, Kind.LABEL):
        return False
    if has_ket(run) or re.search(r"[=∈∉≠≤≥<⊗]|C\^|\w>\w|\\column|\w?is(?:even|odd)\W?$", text):
        return False
    if following.text in ("=", "_", ">") or (text[-1] == ":" and following.mode is Mode.DISPLAY):
        return len(run) > 2  # one word is a name
    words = [token.text.lower() for token in run if re.fullmatch(r"\\?[^\W\d_]{2,}", token.text)]
    is_remark = re.search(r"^[?!]$|[a-z]\.[a-z]\.", text) or (words and text[-1] == ":")
    return bool(is_remark) or not KNOWN_WORDS.issuperset(words)


def _join_words(run: list[Token]) -> str:
    return " ".join(token.text for token in run).lower()


def _choose_stand_in(run: list[Token]) -> str:
    """Choose the sign that stands for a formula among a sentence's words."""
    if has_ket(run) or run[0].mode is Mode.TEXT:
        return "|" if has_ket(run) else ""
    if re.search("[=∈]", spell(run)):
        return "="
    return "#" if re.fullmatch("[a-ce-z](?:,[a-z])*", spell(run)) else "$"


def _check_sentence(runs: list[list[Token]], prose: list[bool]) -> str:
    """Refuse a sentence that may change the set. Return its words, with a sign for each formula."""
    parts = (_join_words(run) if prose[k] else _choose_stand_in(run) for k, run in enumerate(runs))
    words, sentence = " ".join(filter(None, parts)), [token for run in runs for token in run]
    line = runs[prose.index(True)][0].line.number
    found = _CHANGES_THE_SET.search(re.sub(r"(?:odd|even) [$#]|[$#] is (?:odd|even)", "$", words))
    if found := found or (None if "normali" in words else _LEAVES_OUT.search(words)):
        raise LineError(
            line,
            f"'{found[0].strip('|#$=, ')}' in '{quote(sentence)}' may change the set, and prose is "
            "not read; write what it says as a formula, or put # before it if it is a remark",
        )
    others = (spell(run) for run in runs if not has_ket(run) and run[0].mode is not Mode.DISPLAY)
    has_numbers = any(_FRACTION.search(text) and not re.match("[pq]_", text) for text in others)
    has_numbers = has_numbers or bool(_FRACTION_IN_WORDS.search(words))
    unread = re.sub(r"\| " + _GIVES_PRIOR.pattern + r" [$#]", "", words)
    if has_numbers and _PRIORS.search(unread) and not _NO_PRIORS.search(unread):
        cause = f"'{quote(sentence)}' may give priors, and prose is not read; {PRIOR_HINT}"
        raise LineError(line, cause)
    return words


def _keep_keywords(run: list[Token], sentence: str, follows_ket: bool) -> list[list[Token]]:
    """Split off the words at either end of prose that are part of a formula's meaning."""
    words = _join_words(run)
    if follows_ket and _GIVES_PRIOR.fullmatch(words) and not _NO_PRIORS.search(sentence):
        return [[run[0].respell("prior", Kind.WORD)], [], []]
    start = 2 if re.match(r"is (?:even|odd)\b", words) else 0
    end = -1 if run[-1].text in ("even", "odd") and len(run) > start + 1 else len(run)
    return [run[:start], run[start:end], run[end:]]


def _clean_punctuation(run: list[Token], sentence: str, follows_ket: bool) -> list[Token]:
    """Drop the marks of bold text between formulas. A sentence's brackets act as commas."""
    text = spell(run)
    if sentence and text.strip("*") and not text.strip("()*:,."):
        return [run[0].respell(",")]
    is_times = text == "*" and run[0].space and follows_ket
    return run if is_times or text.strip("*_:,.") else [t for t in run if t.text in ",."]


def _keep_in_passage(kept: list[Token], tokens: list[Token], passage: Passage) -> None:
    for token in tokens:
        token.passage = passage
    kept += tokens


def _follows_display(kept: list[Token], passage: Passage) -> bool:
    formulas = (token for token in reversed(kept) if token.mode is not Mode.TEXT)
    last = next(formulas, None)
    return bool(last and last.mode is Mode.DISPLAY and last.passage is passage)


def _drop_stray_brackets(tokens: list[Token]) -> list[Token]:
    """Drop the brackets whose partners went with the prose."""
    stray: set[Token] = set()
    for _, passage in groupby(tokens, lambda token: token.passage):
        opened: list[Token] = []
        for token in (token for token in passage if token.mode is Mode.TEXT):
            if nesting(token) > 0:
                opened.append(token)
            elif nesting(token) < 0 and not (opened and opened.pop()):
                stray.add(token)
        stray.update(opened)
    return [token for token in tokens if token not in stray]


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
        if cell and _PRIOR_TITLE.search(title):
            rest += [mark("prior", Kind.WORD), *cell]
        elif holds_state(cell) and _PARTY_TITLE.fullmatch(title):
            states[-1:] = [[*(states or [[]])[-1], mark("("), *cell, mark(")")]]
        elif holds_state(cell):
            states.append(cell)
        elif re.search("[=∈≠≤<]", spell(cell)):
            rest += [mark(","), *cell]
        elif _FRACTION.search(spell(cell)):
            raise LineError(cell[0].line.number, f"is {quote(cell)} a prior? If so, {PRIOR_HINT}")
        elif cell:
            words.append(cell)
    if [bool(_NAMED_KET.fullmatch(spell(cell))) for cell in states] == [True, False]:
        states = [[*states[0], mark("="), *states[1]]]
    elif len(states) > 1 and any(titles):
        cause = "several columns of the table hold states; keep only the column of the set"
        raise LineError(states[0][0].line.number, cause)
    elif len(states) == 1 and words and words[0] is row[0] and "=" not in spell(states[0]):
        label = spell_with_spaces(token for token in words.pop(0) if token.text not in "{}**")
        states[0].insert(0, mark(f'"{label}"', Kind.LABEL))
    skipped += words
    cells = [token for state in states for token in (mark("&", Kind.COLUMN), *state)]
    return [*cells[1:], *rest, mark(";", Kind.STOP), mark("\\\\", Kind.ROW_END)]
