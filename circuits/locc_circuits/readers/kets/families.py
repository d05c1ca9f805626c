"""List what a statement stands for: two states for a ±, and one for each index's value."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, product
from typing import TYPE_CHECKING

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.conditions import Conditions, Constraint, Indices
from locc_circuits.readers.kets.contents import QUBIT_KETS
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.expressions import REAL_FUNCTIONS, has_unit
from locc_circuits.readers.kets.parsing import Expr, join, parse_text, resolve_signs, split_name
from locc_circuits.readers.kets.statements import Statement

if TYPE_CHECKING:
    from locc_circuits.readers.kets.reading import KetReader

Sources = dict[str, Conditions]
"""Indices, each with the conditions that give its range."""

_TWO_LEVELS = re.compile(r"(?:[0-9]*[a-z]|[0-9]+|\([^()]*\))(?:[±∓]|\+-|-\+)(?:[a-z]|\([^()]*\))")
_FORMULA_WITH_SIGNS = re.compile(r"[0-9]*[a-z][0-9a-z+-]*(?:[±∓]|\+-|-\+)[0-9a-z(]")


def split_by_sign(statement: Statement, signs_are_parties: bool) -> list[Statement]:
    """Copy a statement with its upper and with its lower signs. `ψ_±` or `ψ_{1,2}` labels both.

    With `signs_are_parties`, the `+-` in `|0+-1>` is two qubits and not a typed ±.
    """
    spellings = [("±",), ("∓",)] if signs_are_parties else [("±", "+-"), ("∓", "-+")]
    sides = statement.expressions
    count = max(sum(t.text in sign for t in side.tokens) for side in sides for sign in spellings)
    if not count:
        return [statement]
    titles, names_two = _split_title(statement.title or "")
    if count > 1 and not names_two:
        raise InputError(
            "with more than one ±, the signs could go together or vary freely; "
            "write the states out, or use (-1)^i and (-1)^j"
        )
    pair, signed = [], [resolve_signs(_mark_levels(side)) for side in sides]
    for lower, title in enumerate(titles):
        copy = replace(statement, expressions=[side[lower] for side in signed])
        if statement.name and re.search("[±∓]", statement.name.text) and names_two:
            copy.name = resolve_signs(statement.name)[lower]
        elif statement.name:
            copy.name = parse_text(title)
        elif statement.label:
            copy.label = title
        pair.append(copy)
    return pair


def _split_title(title: str) -> tuple[list[str], bool]:
    """Return the two states' names, and whether the title itself names two."""
    signed = title.replace("+-", "±").replace("-+", "∓")
    if len(re.findall("[±∓]", signed)) == 1:
        return [signed.translate(str.maketrans("±∓", signs)) for signs in ("+-", "-+")], True
    if pair := re.fullmatch("([^0-9,]*)([0-9]{1,9}),([0-9]{1,9})", re.sub("[{} ]", "", title)):
        return [pair[1] + pair[2], pair[1] + pair[3]], True
    return [f"{title}+", f"{title}-"], False


def _mark_levels(node: Expr) -> Expr:
    """Mark `|i±j>` as a superposition, which `|i+j>` need not be."""
    for ket in (each for each in node.kets() if "_" not in each.text):
        for part in ket.parts[0].unwrap().items():
            if _TWO_LEVELS.fullmatch(part.text):
                part.kind = "levels"
            elif _FORMULA_WITH_SIGNS.match(part.text):
                raise InputError(
                    f"is {ket.quote} a superposition or two levels in turn? "
                    "Put each level in brackets, as in |(i)±(1)> or |(i±1)>"
                )
    return node


def find_bare_indices(summation: Expr) -> list[Expr]:
    """Return the letters of a sum that gives them no range, as `∑_{i,j}` does."""
    lower = summation.script("lower")
    items = lower.unwrap().items() if lower and not summation.script("upper") else []
    letters = [letter for item in items for letter in item.items("product")]
    return letters if all(letter.kind == "NAME" for letter in letters) else []


class Families:
    """Finds the indices of statements, and the conditions that give them their values."""

    def __init__(self, reading: "KetReader") -> None:
        self._groups, self._solver = reading.document.conditions, reading.solver
        self._find_definitions = reading.find_definitions
        self.index_names = {name for group in self._groups for name in group.names}
        self.applied: set[Constraint] = set()
        self._free: dict[Statement, list[str]] = {}
        self._limits: dict[Expr, Conditions] = {}

    def read_limits(self, summation: Expr) -> Conditions:
        if summation not in self._limits:
            group = Conditions()
            group.add(Expr("limits", summation.parts[:-1], summation.tokens), ())
            if len(group.cases) > 1:
                raise InputError(f"cannot read the range of the sum '{summation.quote}'")
            self._limits[summation] = group
        return self._limits[summation]

    def find_free_indices(self, statement: Statement) -> list[str]:
        """List the indices that a statement uses, by itself or through the names that it uses."""
        if statement not in self._free and self.index_names:
            self._free[statement] = []  # for a definition that uses itself
            found = (self._find_letters(side, has_unit(side)) for side in statement.expressions)
            self._free[statement] = list(dict.fromkeys(chain(*found)))
        return self._free.get(statement, [])

    def _find_letters(self, node: Expr, i_counts: bool) -> Iterator[str]:
        """Yield a tree's free indices. `i_counts` where an `i` cannot be the imaginary unit."""
        first, *others = node.parts or [node]
        if node.kind == "NAME" and not self._find_definitions(node):
            yield from {node.text} & self.index_names if i_counts or node.text != "i" else ()
        elif node.kind == "NAME":
            yield from self._follow_name(node)
        elif node.kind in ("ket", "projector"):
            yield from self._find_in_ket(first.unwrap())
        elif node.kind == "summation":
            bound = {each.text for each in find_bare_indices(node)} or self.read_limits(node).names
            inner = (self._find_letters(n, i_counts or n is not node.parts[-1]) for n in node.parts)
            yield from (letter for letter in chain(*inner) if letter not in bound)
        elif node.kind == "scripted":
            lower = [part for part in others if part.kind == "lower" and first.kind == "NAME"]
            name = join("scripted", [first, *lower])
            yield from self._follow_name(name) if lower else self._find_letters(first, i_counts)
            if upper := node.script("upper"):
                yield from self._find_letters(upper, i_counts or first.text != "e")
        else:
            i_counts |= node.kind == "call" and first.text in REAL_FUNCTIONS
            for before, part in zip([node, *node.parts], node.parts, strict=False):
                is_unit = (before.kind, part.text) == ("NUMBER", "j") and not part.space  # 2j
                yield from self._find_letters(part, i_counts) if i_counts or not is_unit else ()

    def _find_in_ket(self, content: Expr) -> Iterator[str]:
        if self._find_definitions(content):
            yield from self._follow_name(content)
        elif content.kind == "list":
            yield from chain(*map(self._find_in_ket, content.parts))
        elif content.text not in QUBIT_KETS:
            for term in filter(None, (term for _, term in content.terms)):
                # In |0+i1>, the i is a coefficient. In |i_A>, the subscript is a party.
                is_scaled = term is not content and re.fullmatch(r"[^*/]*\D[0-9]+", term.text)
                for factor in term.items("product"):
                    is_held = factor.kind == "scripted" and factor.parts[-1].kind == "lower"
                    is_held = is_held and not (is_scaled or self._find_definitions(factor))
                    level = factor.parts[0] if is_held else factor
                    yield from self._find_letters(level, not is_scaled)

    def _follow_name(self, name: Expr) -> Iterator[str]:
        definitions = self._find_definitions(name)
        same = [each for each in definitions if each.title == name.plain]
        if not same:
            yield from sorted(split_name(name).letters & self.index_names)
        for definition in same or definitions:
            parameters = split_name(definition.name or name).letters
            hidden = {"i"} - parameters if same else parameters | {"i"}
            yield from (each for each in self.find_free_indices(definition) if each not in hidden)

    def find_sources(self, statement: Statement) -> Sources:
        """Find the range of each index that a statement uses, and of those that the ranges use."""
        sources: Sources = {}
        for name in (names := list(self.find_free_indices(statement))):
            if name not in sources and (source := self.find_source(statement, name)):
                sources[name] = source
                for condition in source:
                    if name in condition.names:
                        names += self._find_letters(condition.node, i_counts=True)
        return sources

    def find_source(self, statement: Statement, name: str) -> Conditions | None:
        """Find the conditions that give an index its range: the statement's, or the text's only."""
        if own := [group for group in statement.conditions if name in group.names]:
            return own[0]
        others = {
            tuple(c.node.text for c in group if name in (c.names or c.letters)): group
            for group, braces in self._groups.items()
            if name in group.names and braces in (None, statement.clause.braces)
        }
        if len(others) > 1:
            one, two, *_ = (c.written.line for g in others.values() for c in g if name in c.names)
            raise InputError(
                f"{name} may have the range of line {one} or of line {two}; give it here"
            )
        return next(iter(others.values()), None)

    def is_assumption(self, condition: Constraint) -> bool:
        return not condition.names and not condition.letters & self.index_names

    def assumptions_hold(self, conditions: Iterable[Constraint]) -> bool:
        """Test the conditions without indices. Only one that follows "if" may fail."""
        for test in filter(self.is_assumption, conditions):
            self.applied.add(test)
            with at_line(test.written.line):
                if not (holds := self._solver.holds(test, {})) and not test.is_optional:
                    raise InputError(
                        f"the text assumes '{test.written.quote}', which does not hold; "
                        "put 'if' before it to leave out its states only"
                    )
            if not holds:
                return False
        return True

    def list_choices(
        self, statement: Statement, sources: Sources, given: Indices
    ) -> Iterator[Indices]:
        """Yield the values of the indices in `sources`."""
        if not self.assumptions_hold(chain(*statement.conditions)):
            return
        groups = dict.fromkeys([*statement.conditions, *sources.values()])
        seen = set()
        for cases in product(*(self._pick_cases(statement, group, sources) for group in groups)):
            conditions = list(chain(*cases))
            self.applied.update(conditions)
            if missing := set(sources).difference(*(each.names for each in conditions)):
                raise InputError(f"one of the cases gives no range for {min(missing)}")
            for indices in self._solver.solve(conditions, given):
                if (key := frozenset(indices.items())) in seen:
                    raise InputError(
                        "the ranges overlap; must both hold, or either? Give each once"
                    )
                seen.add(key)
                yield indices

    def _pick_cases(
        self, statement: Statement, group: Conditions, sources: Sources
    ) -> list[list[Constraint]]:
        """Of each case in `group`, pick the conditions that bear on the indices in `sources`."""
        names = {name for name, source in sources.items() if source is group}
        own_tests = (test for test in chain(*statement.conditions) if not test.names)
        restricted = set().union(*(test.letters for test in own_tests))

        def bears(condition: Constraint) -> bool:
            if condition.names:
                return not names.isdisjoint(condition.names)
            indices = condition.letters & self.index_names
            if group in statement.conditions:
                return set() < indices <= set(sources)
            # Conditions that were written for another statement test only what is taken from it.
            applies = set() < indices <= names and not condition.is_optional
            if applies and indices & restricted:
                raise InputError(
                    f"does {condition.written.quote} hold here too? Give the whole range here"
                )
            return applies

        cases = [list(filter(bears, case)) for case in group.cases]
        return cases if names else [list(chain(*cases))]
