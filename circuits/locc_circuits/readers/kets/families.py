"""List what a statement stands for: two states for a ±, and one for each index's value."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, product

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.conditions import Condition, Conditions, Indices, Solver
from locc_circuits.readers.kets.contents import QUBIT_KETS
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.expressions import REAL_FUNCTIONS, has_unit
from locc_circuits.readers.kets.parsing import Node, join, parse_text, split_name, with_signs
from locc_circuits.readers.kets.statements import Document, Statement

Sources = dict[str, Conditions]
"""Indices, each with the conditions that give its range."""

_TWO_LEVELS = re.compile(r"(?:[0-9]*[a-z]|[0-9]+|\([^()]*\))(?:[±∓]|\+-|-\+)(?:[a-z]|\([^()]*\))")
_FORMULA_WITH_SIGNS = re.compile(r"[0-9]*[a-z][0-9a-z+-]*(?:[±∓]|\+-|-\+)[0-9a-z(]")


def both_signs(statement: Statement, signs_are_parties: bool) -> list[Statement]:
    """Copy a statement with its upper and with its lower signs. `ψ_±` or `ψ_{1,2}` labels both.

    With `signs_are_parties`, the `+-` in `|0+-1>` is two qubits and not a typed ±.
    """
    spellings = [("±",), ("∓",)] if signs_are_parties else [("±", "+-"), ("∓", "-+")]
    sides = statement.expressions
    count = max(sum(t.text in sign for t in side.tokens) for side in sides for sign in spellings)
    if not count:
        return [statement]
    titles, names_two = _two_titles(statement.title or "")
    if count > 1 and not names_two:
        raise InputError(
            "with more than one ±, the signs could go together or vary freely; "
            "write the states out, or use (-1)^i and (-1)^j"
        )
    pair, signed = [], [with_signs(_mark_levels(side)) for side in sides]
    for lower, title in enumerate(titles):
        copy = replace(statement, expressions=[side[lower] for side in signed])
        if statement.name and re.search("[±∓]", statement.name.text) and names_two:
            copy.name = with_signs(statement.name)[lower]
        elif statement.name:
            copy.name = parse_text(title)
        elif statement.label:
            copy.label = title
        pair.append(copy)
    return pair


def _two_titles(title: str) -> tuple[list[str], bool]:
    """Return the two states' names, and whether the title itself names two."""
    signed = title.replace("+-", "±").replace("-+", "∓")
    if len(re.findall("[±∓]", signed)) == 1:
        return [signed.translate(str.maketrans("±∓", signs)) for signs in ("+-", "-+")], True
    if pair := re.fullmatch("([^0-9,]*)([0-9]{1,9}),([0-9]{1,9})", re.sub("[{} ]", "", title)):
        return [pair[1] + pair[2], pair[1] + pair[3]], True
    return [f"{title}+", f"{title}-"], False


def _mark_levels(node: Node) -> Node:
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


def bare_indices(summation: Node) -> list[Node]:
    """Return the letters of a sum that gives them no range, as `∑_{i,j}` does."""
    lower = summation.script("lower")
    items = lower.unwrap().items() if lower and not summation.script("upper") else []
    letters = [letter for item in items for letter in item.items("product")]
    return letters if all(letter.kind == "NAME" for letter in letters) else []


class Families:
    def __init__(
        self, document: Document, solver: Solver, definitions: Callable[[Node], list[Statement]]
    ) -> None:
        self._groups, self._solver, self._definitions = document.conditions, solver, definitions
        self.index_names = {name for group in document.conditions for name in group.names}
        self.applied: set[Condition] = set()
        self._free: dict[Statement, list[str]] = {}
        self._limits: dict[Node, Conditions] = {}

    def limits(self, summation: Node) -> Conditions:
        if summation not in self._limits:
            group = Conditions()
            group.add(Node("limits", summation.parts[:-1], summation.tokens), ())
            if len(group.cases) > 1:
                raise InputError(f"cannot read the range of the sum '{summation.quote}'")
            self._limits[summation] = group
        return self._limits[summation]

    def free_indices(self, statement: Statement) -> list[str]:
        """List the indices that a statement uses, by itself or through the names that it uses."""
        if statement not in self._free and self.index_names:
            self._free[statement] = []  # for a definition that uses itself
            found = (self._letters(side, has_unit(side)) for side in statement.expressions)
            self._free[statement] = list(dict.fromkeys(chain(*found)))
        return self._free.get(statement, [])

    def _letters(self, node: Node, i_counts: bool) -> Iterator[str]:
        """Yield a tree's free indices. `i_counts` where an `i` cannot be the imaginary unit."""
        first, *others = node.parts or [node]
        if node.kind == "NAME" and not self._definitions(node):
            yield from {node.text} & self.index_names if i_counts or node.text != "i" else ()
        elif node.kind == "NAME":
            yield from self._through_name(node)
        elif node.kind in ("ket", "projector"):
            yield from self._in_ket(first.unwrap())
        elif node.kind == "summation":
            bound = {each.text for each in bare_indices(node)} or self.limits(node).names
            inner = (self._letters(n, i_counts or n is not node.parts[-1]) for n in node.parts)
            yield from (letter for letter in chain(*inner) if letter not in bound)
        elif node.kind == "scripted":
            lower = [part for part in others if part.kind == "lower" and first.kind == "NAME"]
            name = join("scripted", [first, *lower])
            yield from self._through_name(name) if lower else self._letters(first, i_counts)
            if upper := node.script("upper"):
                yield from self._letters(upper, i_counts or first.text != "e")
        else:
            i_counts |= node.kind == "call" and first.text in REAL_FUNCTIONS
            for before, part in zip([node, *node.parts], node.parts, strict=False):
                is_unit = (before.kind, part.text) == ("NUMBER", "j") and not part.space  # 2j
                yield from self._letters(part, i_counts) if i_counts or not is_unit else ()

    def _in_ket(self, content: Node) -> Iterator[str]:
        if self._definitions(content):
            yield from self._through_name(content)
        elif content.kind == "list":
            yield from chain(*map(self._in_ket, content.parts))
        elif content.text not in QUBIT_KETS:
            for term in filter(None, (term for _, term in content.terms)):
                # In |0+i1>, the i is a coefficient. In |i_A>, the subscript is a party.
                is_scaled = term is not content and re.fullmatch(r"[^*/]*\D[0-9]+", term.text)
                for factor in term.items("product"):
                    is_held = factor.kind == "scripted" and factor.parts[-1].kind == "lower"
                    is_held = is_held and not is_scaled and not self._definitions(factor)
                    yield from self._letters(factor.parts[0] if is_held else factor, not is_scaled)

    def _through_name(self, name: Node) -> Iterator[str]:
        definitions = self._definitions(name)
        same = [each for each in definitions if each.title == name.plain]
        if not same:
            yield from sorted(split_name(name).letters & self.index_names)
        for definition in same or definitions:
            parameters = split_name(definition.name or name).letters
            hidden = {"i"} - parameters if same else parameters | {"i"}
            yield from (each for each in self.free_indices(definition) if each not in hidden)

    def find_sources(self, statement: Statement) -> Sources:
        """Find the range of each index that a statement uses, and of those that the ranges use."""
        sources: Sources = {}
        for name in (names := list(self.free_indices(statement))):
            if name not in sources and (source := self.source(statement, name)):
                sources[name] = source
                for condition in source:
                    names += self._letters(condition.node, True) if name in condition.names else ()
        return sources

    def source(self, statement: Statement, name: str) -> Conditions | None:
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

    def is_assumption(self, condition: Condition) -> bool:
        return not condition.names and not condition.letters & self.index_names

    def assumptions_hold(self, conditions: Iterable[Condition]) -> bool:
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

    def choices(self, statement: Statement, sources: Sources, given: Indices) -> Iterator[Indices]:
        """Yield the values of the indices in `sources`."""
        if not self.assumptions_hold(chain(*statement.conditions)):
            return
        groups = dict.fromkeys([*statement.conditions, *sources.values()])
        seen = set()
        for cases in product(*(self._cases(statement, group, sources) for group in groups)):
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

    def _cases(
        self, statement: Statement, group: Conditions, sources: Sources
    ) -> list[list[Condition]]:
        """Of each case in `group`, pick the conditions that bear on the indices in `sources`."""
        names = {name for name, source in sources.items() if source is group}
        own_tests = (test for test in chain(*statement.conditions) if not test.names)
        restricted = set().union(*(test.letters for test in own_tests))

        def bears(condition: Condition) -> bool:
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
