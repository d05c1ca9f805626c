"""Evaluate a text's statements, and look up the definitions that they use."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, product

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value, whole
from locc_circuits.readers.kets.conditions import Indices, Solver
from locc_circuits.readers.kets.contents import ALPHABETS, INDEX, KetContents, Packing
from locc_circuits.readers.kets.errors import SYMBOL_COST, TERM_COST, WorkLimit, at_line
from locc_circuits.readers.kets.expressions import Context, Evaluator, Place, has_unit
from locc_circuits.readers.kets.families import Families, find_bare_indices, split_by_sign
from locc_circuits.readers.kets.parsing import Expr, join, parse_text, split_name
from locc_circuits.readers.kets.statements import Document, Statement
from locc_circuits.states import MAX_STATES

# A formula for one index. `01` and `ij` are two.
_ARGUMENT = re.compile(rf"(?!0[0-9]|[a-z]{{2}}$)[0-9{INDEX}+*/(){{}}-]*[0-9{INDEX})}}]")


@dataclass
class Member:
    """A statement's value for one choice of its indices."""

    value: Value
    scope: Context


Members = dict[Statement, list[Member]]
FamilyCheck = Callable[[int, Value], None]
"""Takes the size of a family and its first member, before the others are expanded."""


class KetReader:
    """The values of a text's statements under one packing. Definitions may come in any order."""

    def __init__(
        self,
        document: Document,
        packing: Packing,
        work: WorkLimit,
        d: int | None,
        check: FamilyCheck,
    ) -> None:
        self.document, self.work, self._given_d, self._check = document, work, d, check
        self.statements: list[Statement] = []
        self._by_name: dict[str, list[Statement]] = {}
        self._by_stem: dict[str, list[Statement]] = {}
        for written in document.statements:
            with at_line(written.line):
                self.statements += split_by_sign(written, packing is Packing.CHARACTERS)
        for statement in self.statements:
            if statement.name:
                self._by_name.setdefault(statement.name.plain, []).append(statement)
                self._by_stem.setdefault(split_name(statement.name).stem, []).append(statement)
        self.solver = Solver(lambda node, indices: self.number(node, Context(indices)), work)
        self.families = Families(self)
        self.index_names = self.families.index_names
        self.contents = KetContents(self, packing, self._find_alphabet())
        self.dims: tuple[int, ...] | None = None
        """The dimensions, if the text or the caller states them."""
        self.d: int | None = None
        """The value of d, once the text has needed it."""
        self.used: dict[Statement, Value] = {}
        """The definitions that have been looked up, each with one of its values."""
        self.notices: list[str] = []
        owned = {group for statement in self.statements for group in statement.conditions}
        moduli = (group.modulus for group in document.conditions if group not in owned)
        self._modulus = next(filter(None, moduli), None)
        self._values: dict[tuple[Statement, tuple[tuple[str, complex], ...]], Value | None] = {}
        self._open: list[Statement] = []

    def _find_alphabet(self) -> str:
        """Find the named levels, such as H and V, of which the text uses both and defines none."""
        kets = (ket for each in self.statements for side in each.expressions for ket in side.kets())
        used = {token.text for ket in kets for token in ket.tokens}
        used -= {*self._by_stem, *self.index_names}
        return next((alphabet for alphabet in ALPHABETS if used.issuperset(alphabet)), "")

    def number(self, node: Expr, scope: Context) -> complex:
        return Evaluator(self, scope, Place.REAL).number(node)

    def whole(self, node: Expr, scope: Context) -> int:
        return whole(self.number(node, scope), node)

    def try_whole(self, node: Expr, scope: Context) -> int | None:
        with suppress(ValueError, ArithmeticError, InputError):
            return self.whole(node, scope)
        return None

    def find_d(self) -> int | None:
        """Return d if the text or the caller gives it, whether or not a state needs it."""
        return self.try_whole(parse_text("d"), Context())

    def is_defined(self, stem: str) -> bool:
        return stem in self._by_stem

    def find_definitions(self, name: Expr) -> list[Statement]:
        """Return the definitions that a name may refer to."""
        if not self._by_stem:
            return []
        parts = split_name(name)
        exact = None if parts.letters else self._by_name.get(name.plain)
        return exact or (self._by_stem.get(parts.stem, []) if parts.lower or parts.upper else [])

    def list_summands(self, summation: Expr, scope: Context) -> Iterator[Context]:
        if not (letters := [letter.text for letter in find_bare_indices(summation)]):
            limits = self.families.read_limits(summation)
            choices = self.solver.solve(limits.cases[0], scope.indices)
        else:
            values = product(range(self._count_levels(summation, letters)), repeat=len(letters))
            choices = ({**scope.indices, **dict(zip(letters, v, strict=True))} for v in values)
        return (replace(scope, indices=indices) for indices in choices)

    def _count_levels(self, summation: Expr, letters: list[str]) -> int:
        """Return how many levels a sum with no bounds runs over."""
        parts = (part for ket in summation.kets() for part in ket.parts[0].items())
        levels = {level.text for part in parts for level in part.items("product")}
        sizes = set(self.dims or [self.find_d() or 0])
        if len(sizes) > 1 or not (size := sizes.pop()) or {*letters} - (levels - self.index_names):
            raise InputError(
                "a sum needs its range, as in ∑_{j=0}^{d-1} or ∑_{j∈Z_3}, "
                "unless it runs over the levels and d or dims gives their number"
            )
        self.notices.append(f"The sum on line {summation.line} runs from 0 to {size - 1}.")
        return size

    def list_members(self, statement: Statement) -> list[Member]:
        """Evaluate a statement for each choice of its indices."""
        with at_line(statement.line):
            if not self.families.assumptions_hold(chain(*statement.conditions)):
                return []
            sources = self.families.find_sources(statement)
            choices: dict[frozenset[tuple[str, complex]], Indices] = {}
            for choice in self.families.list_choices(statement, sources, {}):
                indices = {name: value for name, value in choice.items() if name in sources}
                choices.setdefault(frozenset(indices.items()), indices)
                if len(choices) > MAX_STATES:
                    raise InputError(f"the set is past the limit of {MAX_STATES} states")
            members = []
            for scope in (self._make_scope(statement, indices) for indices in choices.values()):
                self.work.allow_state()
                members.append(Member(self._evaluate_sides(statement, scope), scope))
                if len(members) == 1:
                    self._check(len(choices), members[0].value)
        if not members:
            self.notices.append(f"The family on line {statement.line} has no members.")
        return members

    def _make_scope(self, statement: Statement, indices: Indices) -> Context:
        own = (group.modulus for group in statement.conditions if group.modulus)
        return Context(indices, next(own, self._modulus), any(map(has_unit, statement.expressions)))

    def _evaluate_sides(self, statement: Statement, scope: Context) -> Value:
        if statement in self._open:
            raise InputError(f"{statement.title!r} is defined by itself")
        self._open.append(statement)
        try:
            values = [self._evaluate_side(statement, side, scope) for side in statement.expressions]
        finally:
            self._open.pop()
        first = max(values, key=lambda value: len(value.subscripts))
        count = len(first.subscripts)
        for other in (value for value in values if value is not first):
            self.work.spend(TERM_COST * (first.terms + other.terms))
            if other.length and count > 1:
                other = other.split(self.dims or [round(other.length ** (1 / count))] * count)
            if not first.is_multiple_of(other):
                raise InputError("the two sides of an = differ; is a comma or line break missing?")
        holder = statement.tag.plain[1:] if statement.tag else ""
        letters = re.findall("[A-H]", holder)
        is_reordered = re.fullmatch("[A-H]+", holder) and sorted(letters) != letters
        is_grouped = 1 < len(set(letters)) < len(letters) == count and not any(first.subscripts)
        if is_reordered or is_grouped:
            return first.held_by(holder)  # as in |ψ>_{BA} and |ψ>_{A_1 B_1 A_2 B_2}
        if re.fullmatch("[I-Z]", holder) and first.subscripts == (holder,):  # |η>_X is any party's
            return replace(first, blocks=(replace(first.blocks[0], subscripts=("",)),))
        return first

    def _evaluate_side(self, statement: Statement, side: Expr, scope: Context) -> Value:
        """Evaluate one side of a statement. Only a definition may be a row, as `(1, 0, 0)` is."""
        evaluator = Evaluator(self, scope)
        *factors, row = side.items("product")
        count = len(row.parts[0].items()) if statement.name and row.is_in("([") else 1
        if count > 2 or (count == 2 and statement.clause.tokens[0].text == "|"):
            column = evaluator.read_column(row)
            return evaluator.value(join("product", factors)).times(column) if factors else column
        return evaluator.value(side, may_be_columns=not self.dims)

    def look_up(self, name: Expr, scope: Context) -> Value | None:
        """Return the number or ket that a definition gives this name, if one does."""
        if name.text == "d" and self._given_d is not None:
            self.d = self._given_d
            return Value(self.d)
        found = []
        for statement in (candidates := self.find_definitions(name)):
            self.work.spend(SYMBOL_COST)
            indices = self._match_name(statement, name, scope)
            if indices is not None and (value := self._evaluate_definition(statement, indices)):
                found.append((statement, value))
        if len(found) > 1:
            lines = f"lines {found[0][0].line} and {found[1][0].line}"
            raise InputError(f"{name.plain!r} is defined on {lines}")
        for statement, value in found:
            self.used[statement] = value
            self.work.spend(TERM_COST * sum(len(block.amplitudes) for block in value.blocks))
            if name.text == "d" and not value.blocks:
                self.d = whole(value.number(), name)
            return value
        if candidates and split_name(name).stem not in (name.plain, "ω", "w"):
            raise InputError(f"no definition covers {name.plain!r}{scope.describe()}")
        return None

    def _match_name(self, statement: Statement, name: Expr, scope: Context) -> Indices | None:
        """Return the indices that a definition sees when used as `name`, if it is meant."""
        defined, used = split_name(statement.name or name), split_name(name)
        body = {token.text for side in statement.expressions for token in side.tokens}
        visible = {*self.families.find_free_indices(statement), *body} - {"i"} | defined.letters
        visible.update(*(each.letters for group in statement.conditions for each in group))
        indices = {letter: value for letter, value in scope.indices.items() if letter in visible}
        for mine, theirs in ((defined.lower, used.lower), (defined.upper, used.upper)):
            if len(mine) == 1 and mine[0].text.isalpha() and body.issuperset(mine[0].text):
                mine = mine[0].characters()  # ψ_{ij} has two indices
            if len(theirs) == 1 < len(mine):
                theirs = theirs[0].characters()
            if len(mine) != len(theirs):
                return None
            for parameter, argument in zip(mine, theirs, strict=True):
                if parameter.plain == argument.plain:
                    continue
                if not _ARGUMENT.fullmatch(argument.text):
                    return None
                if re.fullmatch(f"[{INDEX}]", parameter.text) and parameter.text in body:
                    indices[parameter.text] = self.number(argument, scope)
                    continue
                fixed = self.try_whole(parameter, scope)
                if fixed is None or fixed != self.number(argument, scope):
                    return None
        return indices

    def _evaluate_definition(self, statement: Statement, indices: Indices) -> Value | None:
        """Evaluate a definition, unless the indices of its name are outside their ranges."""
        key = (statement, tuple(indices.items()))
        if key not in self._values:
            letters = split_name(statement.name).letters & {*indices} if statement.name else set()
            sources = {n: group for group in statement.conditions for n in group.names & letters}
            given = {name: value for name, value in indices.items() if name not in sources}
            with at_line(statement.line):
                choices = self.families.list_choices(statement, sources, given)
                is_covered = any(all(each[n] == indices[n] for n in sources) for each in choices)
                scope = self._make_scope(statement, indices)
                self._values[key] = self._evaluate_sides(statement, scope) if is_covered else None
        return self._values[key]
