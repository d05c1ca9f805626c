"""Give each state its label, its subset and its prior."""

import re
from collections import Counter
from dataclasses import dataclass

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value
from locc_circuits.readers.kets.conditions import Indices
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.parsing import Expr, parse
from locc_circuits.readers.kets.reading import KetReader, Member, Members
from locc_circuits.readers.kets.statements import Statement


@dataclass(frozen=True)
class State:
    line: int
    label: str
    subset: str
    value: Value
    prior: float | None


def label_states(members: Members, reading: KetReader) -> list[State]:
    states: list[State] = []
    sizes = Counter(statement.clause.braces for statement in members)
    for statement, listed in members.items():
        with at_line(statement.line):
            braces = statement.clause.braces
            set_name = parse(braces.name, ()) if braces and braces.name else braces and braces.label
            sets = [_fill_name(set_name, member, reading) for member in listed] if set_name else []
            sets = [(re.sub(r"^(\w)_", r"\1", name), shown) for name, shown in sets]
            labels = _label_members(statement, listed, reading, sets if sizes[braces] == 1 else [])
            inner = statement.conditions[0].names if statement.conditions else set()
            for position, (member, own) in enumerate(zip(listed, labels, strict=True)):
                indices, label = member.scope.indices, own or f"psi{len(states) + 1}"
                subset = statement.title if indices and len(members) > 1 else None
                if sets and len(sizes) > 1:  # a subset that held every state would tell nothing
                    subset = sets[position][0] + _write_suffix(indices, sets[position][1] | inner)
                prior = _evaluate_prior(statement, member, reading)
                states.append(State(statement.line, label, subset or label, member.value, prior))
    return states


def _label_members(
    statement: Statement,
    members: list[Member],
    reading: KetReader,
    sets: list[tuple[str, set[str]]],
) -> list[str]:
    """Label members: `φ_{i+1}` gives `φ_3`, `a:` gives `a_i2`, and the set `A_1` `A1_i0_j1`."""
    name, first = statement.name, statement.expressions[0].unwrap()
    content = first.parts[0].unwrap() if first.kind == "ket" else None
    if not statement.title and content and reading.find_definitions(content):
        name = content
    if title := name or statement.label:
        sets = [_fill_name(title, member, reading) for member in members]
        if name and len({label for label, _ in sets}) == len(members):
            return [label for label, _ in sets]
    elif not (sets and members[0].scope.indices):
        return [""] * len(members)
    pairs = zip(sets, members, strict=True)
    return [label + _write_suffix(member.scope.indices, shown) for (label, shown), member in pairs]


def _fill_name(name: Expr | str, member: Member, reading: KetReader) -> tuple[str, set[str]]:
    """Write a name with its indices' values, as `φ_3` for `φ_{i+1}`, and say which it shows."""
    if isinstance(name, str):
        return name, set()
    shown: set[str] = set()
    spelling = {token: token.text for token in name.tokens}
    for script in name.scripts():
        values = {part: _write_argument(part, member, reading) for part in script.arguments()}
        shown.update(*(part.text for part, value in values.items() if value))
        parts = ",".join(value or part.text for part, value in values.items())
        spelling.update(dict.fromkeys(script.tokens[1:], ""))
        spelling[script.tokens[1]] = f"({parts})" if script.parts[0].unwrap().is_in("(") else parts
    return "".join(spelling.values()).replace("{", "").replace("}", ""), shown


def _write_argument(part: Expr, member: Member, reading: KetReader) -> str:
    """Write the value of one part of a script, or nothing if it has none."""
    indices = member.scope.indices
    if all(letter in indices for letter in part.text):
        values = [_write_index(indices[letter]) for letter in part.text]
        return ("," if max(map(len, values)) > 1 else "").join(values)
    value = reading.d if part.text == "d" else None
    if not part.text.isalpha() and any(map(str.islower, part.text)):
        value = reading.try_whole(part, member.scope)
    return "" if value is None else str(value)


def _write_suffix(indices: Indices, shown: set[str]) -> str:
    """Write the indices that a label does not show yet, as `_i0_j1`."""
    return "".join(f"_{name}{_write_index(indices[name])}" for name in indices if name not in shown)


def _write_index(value: complex) -> str:
    return f"{value:.6g}" if value.imag else f"{value.real:.6g}"


def _evaluate_prior(statement: Statement, member: Member, reading: KetReader) -> float | None:
    if statement.prior is None:
        return None
    prior = reading.number(statement.prior, member.scope)
    if prior.imag or not prior.real >= 0:
        raise InputError(f"a prior must lie between 0 and 1, but this is {statement.prior.quote}")
    return prior.real
