"""Give each state its label, its subset and its prior."""

import re
from collections import Counter
from dataclasses import dataclass

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.names import fill_in, suffix
from locc_circuits.readers.kets.parsing import Node, parse
from locc_circuits.readers.kets.reading import Member, Members, Reading
from locc_circuits.readers.kets.statements import Statement


@dataclass(frozen=True)
class State:
    line: int
    label: str
    subset: str
    value: Value
    prior: float | None


def label_states(members: Members, reading: Reading) -> list[State]:
    states: list[State] = []
    sizes = Counter(statement.clause.braces for statement in members)
    for statement, listed in members.items():
        with at_line(statement.line):
            braces = statement.clause.braces
            set_name = parse(braces.name, ()) if braces and braces.name else braces and braces.label
            sets = [_fill(set_name, member, reading) for member in listed] if set_name else []
            sets = [(re.sub(r"^(\w)_", r"\1", name), shown) for name, shown in sets]
            labels = _labels(statement, listed, reading, sets if sizes[braces] == 1 else [])
            inner = statement.conditions[0].names if statement.conditions else set()
            for position, (member, own) in enumerate(zip(listed, labels, strict=True)):
                indices, label = member.scope.indices, own or f"psi{len(states) + 1}"
                subset = statement.title if indices and len(members) > 1 else None
                if sets and len(sizes) > 1:  # a subset that held every state would tell nothing
                    subset = sets[position][0] + suffix(indices, sets[position][1] | inner)
                prior = _prior(statement, member, reading)
                states.append(State(statement.line, label, subset or label, member.value, prior))
    return states


def _labels(
    statement: Statement, members: list[Member], reading: Reading, sets: list[tuple[str, set[str]]]
) -> list[str]:
    """Label members: `φ_{i+1}` gives `φ_3`, `a:` gives `a_i2`, and the set `A_1` `A1_i0_j1`."""
    name, first = statement.name, statement.expressions[0].unwrap()
    if not statement.title and first.kind == "ket" and reading.definitions(first.parts[0].unwrap()):
        name = first.parts[0].unwrap()
    if title := name or statement.label:
        sets = [_fill(title, member, reading) for member in members]
        if name and len({label for label, _ in sets}) == len(members):
            return [label for label, _ in sets]
    elif not (sets and members[0].scope.indices):
        return [""] * len(members)
    pairs = zip(sets, members, strict=True)
    return [label + suffix(member.scope.indices, shown) for (label, shown), member in pairs]


def _fill(name: Node | str, member: Member, reading: Reading) -> tuple[str, set[str]]:
    if isinstance(name, str):
        return name, set()

    def evaluate(part: Node) -> int | None:
        return reading.d if part.text == "d" else reading.whole_or_none(part, member.scope)

    return fill_in(name, member.scope.indices, evaluate)


def _prior(statement: Statement, member: Member, reading: Reading) -> float | None:
    if statement.prior is None:
        return None
    prior = reading.number(statement.prior, member.scope)
    if prior.imag or not prior.real >= 0:
        raise InputError(f"a prior must lie between 0 and 1, but this is {statement.prior.quote}")
    return prior.real
