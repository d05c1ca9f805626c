"""Make statements of a text's clauses: states and definitions, each with its conditions."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate, compress, groupby

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.clauses import Braces, Break, Clause
from locc_circuits.readers.kets.conditions import (
    Conditions,
    check_one_value,
    is_condition,
    join_items,
)
from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError, at_line
from locc_circuits.readers.kets.parsing import Expr, join, parse, split_name
from locc_circuits.readers.kets.symbols import KNOWN_WORDS
from locc_circuits.readers.kets.tokens import (
    Mode,
    Space,
    Token,
    has_ket,
    holds_state,
    nesting,
    quote,
    spell,
    split_at,
)
from locc_circuits.states import MAX_STATES

MAX_CONDITIONS = 1000

Parsed = list[tuple[Clause, Expr]]

_WHICH_STATES = "it is not clear which states this is for; put it beside them"
# A letter that stands for each party, as in `|η>_X = |0>_X + |1>_X, X ∈ {A, B}`.
_ANY_PARTY = re.compile(r"[I-Z][∈=]\{?[A-H](?:,[A-H])+\}?")
_ASSIGNMENT = re.compile(r"([^\W\d][^=∈∉≠≤≥<>+*/(),-]*)=(.*)")
_DEFINED_WORD = re.compile(r"([^\W\d_]+[0-9]*)(?:_[^=]*)?=|\|([a-z]{2,})>=\|[0-9]>$")
_SPACE = re.compile(r"(?:[^=]+=)*\(?C(?:_\{\w+\})?\^.*|(?:(?:[0-9]+|[dmn])⊗)+(?:[0-9]+|[dmn])")


@dataclass(eq=False)
class Statement:
    """Equal expressions. One written `name = ...` may be used by that name, and a label may not."""

    clause: Clause
    label: str | None
    name: Expr | None
    expressions: list[Expr]
    prior: Expr | None = None
    tag: Expr | None = None
    """A script after the ket that is the name, as in `|ψ>_1 = ...`."""
    conditions: list[Conditions] = field(default_factory=list)

    @property
    def line(self) -> int:
        return self.clause.line

    @property
    def title(self) -> str | None:
        return self.name.plain if self.name else self.label


@dataclass
class Document:
    skipped: list[list[Token]]
    """The prose, and the formulas in it that say nothing about the set."""
    statements: list[Statement] = field(default_factory=list)
    conditions: dict[Conditions, Braces | None] = field(default_factory=dict)
    """All conditions, each with the set whose braces they stand in."""
    spaces: list[Expr] = field(default_factory=list)
    unread: list[list[Token]] = field(default_factory=list)
    """Formulas in prose that the grammar does not cover."""
    ranges_lead: bool | None = None
    """Whether the first range comes before all kets; None until there is one."""

    def __post_init__(self) -> None:
        self._has_prose = bool(self.skipped)

    def is_remark(self, tokens: list[Token]) -> bool:
        """Tell whether a formula stands in running prose, where it need not be about the set."""
        return self._has_prose and any(token.mode is Mode.INLINE for token in tokens)


def read_statements(clauses: list[Clause], skipped: list[list[Token]]) -> Document:
    """Parse each clause, and give the conditions and priors to the statements that they are for."""
    if len(clauses) > 4 * MAX_STATES:  # room for definitions, conditions and priors
        raise InputError(f"the set is past the limit of {MAX_STATES} states")
    document = Document(skipped)
    parsed = _take_out_spaces(_parse_clauses(clauses, document), document)
    roles = _find_conditions(parsed)
    if sum(roles) > MAX_CONDITIONS:
        raise InputError(f"the text is past the limit of {MAX_CONDITIONS} conditions on indices")
    plain = (node for k, (_, node) in enumerate(parsed) if not roles[k] and "|" not in node.text)
    constants = {"d", *(name[1] for node in plain if (name := _ASSIGNMENT.match(node.text)))}
    current: Conditions | None = None
    last: Statement | None = None  # the last with a ket
    for (clause, node), role, (before, _) in zip(parsed, roles, parsed[:1] + parsed, strict=False):
        with at_line(clause.line):
            if node.kind == "prior":
                if not last or last.prior or last.clause.braces is not clause.braces:
                    raise InputError(f"this prior has no state of its own; {PRIOR_HINT}")
                last.prior = node.parts[-1]
            elif role:
                if current is None or not _are_together(before, clause):
                    current = _begin_conditions(document, clause, last)
                current.add(node, constants)
                _check_reach(document, current, clause, node, last)
                if current.names and document.ranges_lead is None and not current.is_in_prose:
                    document.ranges_lead = last is None
            else:
                document.statements.append(_read_statement(clause, node))
                if holds_state(clause.tokens):
                    current, last = None, document.statements[-1]
    _settle_names(document.statements)
    return document


def _are_together(one: Clause, other: Clause) -> bool:
    return one.braces is other.braces and one.passage is other.passage


def _parse_clauses(clauses: list[Clause], document: Document) -> Parsed:
    """Parse the clauses, and join what the commas within a condition have cut apart."""
    heads = (_DEFINED_WORD.match(spell(clause.tokens)) for clause in clauses)
    names = {head[1] or head[2] for head in heads if head}
    runs: list[Parsed] = []
    previous: Clause | None = None  # the last clause, if a condition may go on after it
    for clause in clauses:
        node = _parse_clause(clause, names, document)
        is_plain = node and node.kind != "prior" and not (holds_state(node.tokens) or clause.label)
        goes_on = previous and clause.after is not Break.LINE and _are_together(previous, clause)
        if not (is_plain and goes_on):
            runs.append([])
        if node:
            runs[-1] += [(clause, item) for item in (node.items() if is_plain else [node])]
        previous = clause if is_plain else None
    return [(run[k][0], node) for run in runs for k, node in join_items([item for _, item in run])]


def _parse_clause(clause: Clause, names: set[str], document: Document) -> Expr | None:
    """Parse a clause. An inner product in prose, or a formula there without kets, may fail."""
    head, *tail = split_at(clause.tokens, ":")
    if clause.label is None and head and len(tail) == 1 and has_ket(tail[0]):
        clause.label, clause.tokens = quote(head), tail[0]
    is_idle = document.is_remark(clause.tokens) and not has_ket(clause.tokens)
    if not is_idle and _has_sentence(split_at(clause.tokens, "=")[-1], names):
        cause = "begin a comment with #, or put $ around all the mathematics"
        raise LineError(clause.line, f"'{quote(clause.tokens)}' is prose; {cause}")
    try:
        with at_line(clause.line):
            return parse(clause.tokens, names)
    except LineError:
        is_product = re.search(r"[⟨<][^>]*[|,].*>", spell(clause.tokens))
        if not document.is_remark(clause.tokens) or (has_ket(clause.tokens) and not is_product):
            raise
        (document.skipped if is_product else document.unread).append(clause.tokens)
        return None


def _has_sentence(tokens: list[Token], names: set[str]) -> bool:
    """Tell whether three words that are no mathematics follow one another outside any ket."""
    depths = accumulate(map(nesting, tokens))
    words = (t.text for t, depth in zip(tokens, depths, strict=True) if not depth)
    runs = groupby(words, lambda w: w[1:] and w.isalpha() and not (w in names or w in KNOWN_WORDS))
    return any(are_words and len(list(run)) > 2 for are_words, run in runs)


def _take_out_spaces(parsed: Parsed, document: Document) -> Parsed:
    """Take out what says where the states lie, and symbols that prose only mentions."""
    kept = []
    for clause, node in parsed:
        is_bare = not (holds_state(node.tokens) or is_condition(node) or node.kind == "prior")
        if node.kind == "space" or (_SPACE.fullmatch(node.text) and not holds_state(node.tokens)):
            document.spaces.append(node)
        elif is_bare and document.is_remark(node.tokens):
            if re.fullmatch(r"[A-Z][^⊗]*(?:⊗[A-Z][^⊗]*)+", node.text):
                document.spaces.append(node)
            document.skipped.append(node.tokens)
        elif not _ANY_PARTY.fullmatch(node.text):
            kept.append((clause, node))
    return kept


def _find_conditions(parsed: Parsed) -> list[bool]:
    """Tell the conditions on indices from the other clauses.

    `j = i+1` is a condition beside the range of i, and `j = 1` beside a state if j has other values
    elsewhere. Otherwise such a clause defines j for the whole text.
    """
    single: dict[int, str] = {}
    roles, rows_with_kets = [], {c.row for c, node in parsed if holds_state(node.tokens)}
    for position, (clause, node) in enumerate(parsed):
        is_plain = not (holds_state(node.tokens) or clause.label)
        if is_plain and node.kind == "relation" and (named := _ASSIGNMENT.match(node.text)):
            is_row = re.fullmatch(r"[(\[].*,.*,.*[)\]]", named[2])
            if (node.parts[-1].kind != "list" and not re.match(r".=.*±", node.text)) or is_row:
                single[position] = named[1]
        roles.append(is_plain and position not in single and is_condition(node))
    tests = [n for n in compress(parsed, roles) if n[1].kind not in ("proviso", "modulus")]
    ranges = [(clause, node) for clause, node in tests if node.tokens[0].text != "d"]
    rows_with_ranges = {clause.row for clause, _ in ranges}
    ranged = re.compile(r"\b([a-ce-z])(?=(?:,[a-z])*\)?[=∈≤<])")
    indices = {name for _, node in ranges for name in ranged.findall(node.text)}
    times = Counter([*single.values(), *indices])
    counters = _find_counting_letters([node for _, node in parsed]) if single else set()
    for position, name in single.items():
        clause, node = parsed[position]
        with at_line(clause.line):
            check_one_value(node.parts[-1], name in counters)
        if re.fullmatch("[a-ce-vx-z]", name):
            is_beside = clause.row in rows_with_ranges
            is_repeated = times[name] > 1 and (is_beside or clause.row in rows_with_kets)
            roles[position] = is_repeated or (is_beside and not indices.isdisjoint(node.text[2:]))
    return roles


def _find_counting_letters(trees: list[Expr]) -> set[str]:
    """Find the letters that stand where whole numbers do. In a power of e only i to n count."""
    letters: set[str] = set()
    for node in (node for tree in trees for node in tree.walk()):
        if node.kind in ("ket", "scripted"):
            inside = set(node.text if node.kind == "ket" else node.text[len(node.parts[0].text) :])
            letters |= inside & set("ijklmn") if node.text.startswith("e^") else inside
    return letters


def _is_beside(statement: Statement | None, clause: Clause) -> bool:
    """Tell whether they share a row, or a set's braces."""
    if statement is None:
        return False
    is_in_set = clause.braces is not None and statement.clause.braces is clause.braces
    return is_in_set or statement.clause.row == clause.row


def _begin_conditions(document: Document, clause: Clause, last: Statement | None) -> Conditions:
    """Begin conditions at `clause`, and give them to the statements since the last conditions.

    Beside a state they go no further back than its row or its set. In a row of their own they
    go to no statement if the text puts its ranges first. They never reach across prose.
    """
    is_remark = document.is_remark(clause.tokens)
    is_apart = clause.passage is not last.clause.passage if last else is_remark
    conditions = Conditions(is_in_prose=is_apart)
    document.conditions[conditions] = clause.braces
    is_beside = _is_beside(last, clause)
    if last is None or is_apart or (document.ranges_lead and not is_beside):
        return conditions
    for statement in reversed(document.statements):
        if not holds_state(statement.clause.tokens):
            continue
        is_near = _is_beside(statement, last.clause) or not is_beside
        if clause.braces is not None:
            is_near = statement.clause.braces is clause.braces
        if not is_near or clause.braces in map(document.conditions.get, statement.conditions):
            break
        statement.conditions.append(conditions)
    return conditions


def _check_reach(
    document: Document, current: Conditions, clause: Clause, node: Expr, last: Statement | None
) -> None:
    """Refuse an "if" or a lone `i ≠ j` on a line of its own, which may be meant for any states."""
    if _is_beside(last, clause) or current.is_in_prose:
        return
    has_range = any(each.names and each.written.line == clause.line for each in current)
    is_lone = not has_range and clause.after is not Break.LATEX and node.kind != "modulus"
    letters = {each.text for each in node.walk()} if is_lone else set()
    others = (group for group in document.conditions if group is not current)
    if node.kind == "proviso" or any(group.names & letters for group in others):
        raise InputError(_WHICH_STATES)


def _read_statement(clause: Clause, node: Expr) -> Statement:
    statement = Statement(clause, clause.label, None, [])
    if node.is_in("(") and len(pair := node.parts[0].items()) == 2 and has_ket(node.tokens):
        node, statement.prior = pair if has_ket(pair[0].tokens) else pair[::-1]
    first, *others = statement.expressions = node.items("relation")[::2]
    if odd := [sign for sign in node.items("relation")[1::2] if sign.text != "="]:
        raise InputError(f"cannot read '{odd[0].quote}' in the state '{node.quote}'")
    ket, *scripts = first.unwrap().items("scripted")
    if others and ket.unwrap().kind == "ket" and len(scripts) < 2:
        statement.name, statement.expressions = ket.unwrap().parts[0].unwrap(), others
        statement.tag = scripts[0] if scripts else None
    elif others and not holds_state(first.tokens):
        statement.name, statement.expressions = first.unwrap(), others
    if (title := statement.title) is not None:
        if not (title.strip() and title.isprintable()):
            raise InputError(f"a label must be printable text, not {title!r}")
        # After a name, neither a wrapped line nor the space in |φ> |ψ> begins another state.
        last = statement.expressions[-1].items("product")
        is_pair = len(last) == 2 and all(re.match(r"\|[^\W\d]", part.text) for part in last)
        is_pair = is_pair and last[1].space is Space.SINGLE
        for token in node.tokens:
            if token.space is Space.WRAP or (is_pair and token is last[1].tokens[0]):
                token.space = Space.JOIN
    return statement


def _settle_names(statements: list[Statement]) -> None:
    """Read `|ψ>_1` as a name where it tells states apart, and further names in a chain as such."""
    named = [(statement, statement.name) for statement in statements if statement.name]
    tags = {(name.plain, each.tag.plain) for each, name in named if each.tag}
    uses = Counter(name for name, tag in tags if not re.fullmatch("_[A-Z]+", tag))
    stems = {split_name(name).stem for _, name in named}
    for statement, name in named:
        if statement.tag and (uses[name.plain] > 1 or statement.tag.kind == "upper"):
            statement.name, statement.tag = join("scripted", [name, statement.tag]), None
    for statement in statements:
        # In |ψ> = |Φ+> = |00> + |11>, or in p_1 = p_2 = 1/2, only one side has a value.
        *middle, _ = sides = statement.expressions
        kets = [side for side in sides if re.fullmatch(r"\|[Α-Ωφ-ψ][^|Α-ω]*>", side.text)]
        aliases = [ket for ket in kets if split_name(ket.parts[0]).stem not in stems]
        aliases += [side for side in middle if re.fullmatch(r"p_\w+", side.plain)]
        if 0 < len(aliases) < len(sides):
            statement.expressions = [side for side in sides if side not in aliases]
            statement.name = statement.name or aliases[0].parts[0]
