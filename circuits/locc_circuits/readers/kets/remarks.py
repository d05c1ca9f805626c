"""Judge the formulas in running prose, which may belong to the set or only speak of it."""

import re
from itertools import groupby, islice

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value
from locc_circuits.readers.kets.contents import is_packed
from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError
from locc_circuits.readers.kets.parsing import Expr
from locc_circuits.readers.kets.reading import KetReader, Members
from locc_circuits.readers.kets.statements import Statement
from locc_circuits.readers.kets.tokens import RELATIONS, Token, holds_state, quote, spell

MAX_NOTICE_LINES, MAX_NOTICE_QUOTE = 20, 400

# What the words before a formula say of it.
_ADDS = re.compile(r"together with|along with|as well as|stopper|^ (?:, )?(?:and|or|finally)\W*$")
_OTHER_ROLE = re.compile(r"resource|ancill|auxiliary|catalyst|assist|help|extra|additional")
_LATER_ROLE = re.compile(
    r"shar|measur|become|outcome|example|instance|after|appl|writ|but|whil|\bnot"
)
_CHOOSES = re.compile(r"either|^ or$|distinguish|discriminat|given|ensemble|only|consider|choo?se")
_BASIS = re.compile(r"(?:in|to) the (?:computational|standard|ordered) basis\W*$")

# What the words say of the parties.
_SUBSYSTEM = r"(?:qu[a-z]+it|particle|photon|spin|(?:sub)?system|register)"
_GAP = r" (?:(?!and |wh)\w+ ){1,3}"
_FIRST, _SECOND = f"first {_SUBSYSTEM}|{_SUBSYSTEM} 1", f"second {_SUBSYSTEM}|{_SUBSYSTEM} 2"
_REORDERS = re.compile(
    f"Bob{_GAP}(?:{_FIRST})|(?:{_FIRST}){_GAP}Bob|Alice{_GAP}(?:{_SECOND})|(?:{_SECOND}){_GAP}Alice"
)
_GROUPS = re.compile(
    rf"(?:first|last) (?:two|three) {_SUBSYSTEM}s|{_SUBSYSTEM}s [1-9A-H] (?:and |, )?[1-9A-H]\b"
    r"|the (?:bipartition|cut)\b|(?:same|one) lab\w*"
)
_PARTY_NAMES = ("Alice", "Bob", "Charl[a-z]+|Carol|Cindy|Claire|Eve|third party|[Tt]hree parties")
_SIZES_IN_WORDS = {"qutrit": 3, "ququart": 4, "ququad": 4, "three": 3, "four": 4, "five": 5}
_SIZE = re.compile(
    r"(qutrit|ququart|ququad)|\b(three|four|five|[3-9]) (?:- )?dimensional (?:quantum )?system"
    r"|\b([3-9]) \* \3 (?:quantum )?system"
)


class Remarks:
    """Skips a formula in prose only where the set cannot depend on it, and refuses the doubtful."""

    def __init__(self, reading: KetReader) -> None:
        self._reading, self._document = reading, reading.document
        self.skipped = list(self._document.unread)
        self.mentions: list[Statement] = []
        self._priors: dict[Statement, Value | None] = {}

    def skip_mention(self, statement: Statement) -> bool:
        """Skip a ket that a sentence only names, as in "where $|S>$ is the stopper"."""
        clause, side = statement.clause, statement.expressions[0]
        if not self._document.is_remark(clause.tokens) or statement.prior:
            return False
        if statement.name:  # |ij> = |i>|j> explains a shorthand
            parts = re.sub("[|>⊗,]|_.", "", side.plain)
            is_mention = statement.name.plain.replace(",", "") == parts and len(parts) > 1
        elif re.fullmatch(r"\|[0-9]+>", side.text):
            is_mention = bool(_BASIS.search(clause.passage.lead))
        else:
            ket = side.items("scripted")[0]
            is_name = "⊗" not in side.text and self._is_named_ket(ket)
            is_general = re.search("_.?[i-n]", ket.text) and not statement.conditions
            is_listed = clause.braces and not is_general
            is_mention = side.kind == "DOTS" or (is_name and not is_listed)
            if is_mention:
                self.mentions.append(statement)
        if is_mention:
            self.skipped.append(clause.tokens)
        return is_mention

    def _is_named_ket(self, ket: Expr) -> bool:
        if ket.kind != "ket" or not re.match(r"\|[^0-9+-]", ket.text):
            return False
        return bool(self._reading.find_definitions(ket.parts[0])) or not is_packed(ket)

    def skip_unused(self, statement: Statement, value: Value | None) -> bool:
        """Skip a number or one party's ket that no state uses. Without `value`, it has none."""
        tokens, title = statement.clause.tokens, statement.title or ""
        if re.fullmatch(r"[pq](?:_.{1,2})?", title) and not holds_state(tokens):
            self._priors[statement] = value
            return True
        kets = [ket for side in statement.expressions for ket in side.kets()]
        may_matter = value is None or any(map(is_packed, kets)) or title.isdecimal()
        if (holds_state(tokens) and may_matter) or not self._document.is_remark(tokens):
            return False
        self.skipped.append(tokens)
        return True

    def check(self, members: Members) -> None:
        """Refuse what the prose may have changed: the priors, the ranges, or the states taken."""
        count = sum(map(len, members.values()))
        used = {
            d for each in members if each.prior for d in self._reading.find_definitions(each.prior)
        }
        for statement, value in self._priors.items():
            if statement not in used and not (value and abs(value.scale * count - 1) < 1e-9):
                cause = f"no state uses the number {statement.title}; delete it, or {PRIOR_HINT}"
                raise LineError(statement.line, cause)
        self._check_conditions({n for listed in members.values() for n in listed[0].scope.indices})
        self._check_passages(list(members))
        chosen = [each for each in self.mentions if _CHOOSES.search(each.clause.passage.lead)]
        texts = {each.expressions[0].text for each in chosen}
        if "…" not in texts and 1 < len(texts) < count:
            cause = "is the set only the states that this sentence names? List them in { }"
            raise LineError(chosen[0].line, cause)

    def _check_conditions(self, indices: set[str]) -> None:
        """Refuse a condition in prose that bears on the indices, but that no state has taken."""
        families, formulas = self._reading.families, list(self._document.unread)
        applied = {condition.written.text for condition in families.applied}
        # As in "⟨ψ_i|ψ_j⟩ = 0 for i ≠ j", conditions after an inner product are its own.
        explained = {run[-1].passage for run in self._document.skipped if "⟨" in spell(run)}
        for group in (group for group in self._document.conditions if group.is_in_prose):
            for condition in (each for each in group if each.written.text not in applied):
                if condition.letters == {"d"} and not condition.names and self._reading.d:
                    families.assumptions_hold([condition])
                self.skipped.append(tokens := condition.written.tokens)
                if tokens[0].passage not in explained:
                    formulas.append(tokens)
        for tokens in formulas:
            texts = {token.text for token in tokens}
            if texts & indices and texts & {*RELATIONS, "even", "odd"}:
                raise LineError(
                    tokens[0].line.number,
                    f"does {quote(tokens)} restrict the states, or is it a remark? "
                    "Put it beside them, or delete it",
                )

    def _check_passages(self, states: list[Statement]) -> None:
        """Refuse a state that prose sets apart from the others, such as a resource."""
        passages = {each.clause.passage: each for each in reversed(states)}
        is_displayed = not all(self._document.is_remark(each.clause.tokens) for each in states)
        uses_states = any(len(value.subscripts) > 1 for value in self._reading.used.values())
        for passage, statement in passages.items():
            lead, tokens = passage.lead, statement.clause.tokens
            is_inline = lead and self._document.is_remark(tokens)
            # As in "note that $|a> + |b>$ is a product", which would leave out |a> and |b>.
            is_chosen = statement.clause.braces or _CHOOSES.search(lead) or "states" in lead
            is_later = statement is not states[0] and _LATER_ROLE.search(lead)
            is_aside = is_later or (is_inline and (is_displayed or (uses_states and not is_chosen)))
            has_other_role = len(passages) > 1 and _OTHER_ROLE.search(lead)
            if has_other_role or (is_aside and not _ADDS.search(lead)):
                raise LineError(
                    statement.line,
                    f"is {quote(tokens)} a state of the set, or does the sentence only mention it? "
                    "Delete the sentence's words, or the formula",
                )


def describe_skipped(runs: list[list[Token]]) -> str:
    """Quote what was skipped, line by line, for a notice."""
    pieces = (list(piece) for run in runs for _, piece in groupby(run, lambda token: token.line))
    lines: dict[int, list[str]] = {}
    for piece in sorted(pieces, key=lambda piece: (piece[0].line.number, piece[0].start)):
        lines.setdefault(piece[0].line.number, []).append(quote(piece, MAX_NOTICE_QUOTE))
    shown = islice(lines.items(), MAX_NOTICE_LINES)
    quoted = "; ".join(f'line {n}, "{" ... ".join(dict.fromkeys(texts))}"' for n, texts in shown)
    if len(lines) > MAX_NOTICE_LINES:
        quoted += f"; and {len(lines) - MAX_NOTICE_LINES} more lines"
    return f"Skipped as prose: {quoted}. Check that it does not change the set."


def check_holders(skipped: list[list[Token]], parties: int, has_subscripts: bool) -> None:
    """Refuse prose that shares out the subsystems otherwise than one to each party in turn."""
    words = _join_skipped(skipped)
    named = sum(bool(re.search(name, words)) for name in _PARTY_NAMES)
    found = None if has_subscripts else _REORDERS.search(words)
    if parties > 2:
        found = found or _GROUPS.search(words)
    if found:
        cause = f"'{found[0]}' may say who holds what"
    elif 1 < named < parties and not re.search(r"\b(?:Dav|Dan)[a-z]*|fourth party", words):
        cause = f"the text names {named} parties"
    else:
        return
    raise InputError(
        f"{cause}, but the kets are read as {parties} parties in the order written; say who holds "
        "what with --parties, as in 'AC,BD', or with subscripts, as in |011>_{A_1 A_2 B}"
    )


def find_size_in_words(skipped: list[list[Token]]) -> int | None:
    """Find the dimension that prose gives a party, as "two qutrits" does."""
    found = _SIZE.search(_join_skipped(skipped).lower())
    word = found[found.lastindex or 0] if found else None
    return (_SIZES_IN_WORDS.get(word) or int(word)) if word else None


def _join_skipped(runs: list[list[Token]]) -> str:
    ordered = sorted(runs, key=lambda run: (run[0].line.number, run[0].start))
    return " ".join(token.text for run in ordered for token in run)
