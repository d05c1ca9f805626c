"""A statement with ± stands for two."""

import re
from dataclasses import replace

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.parsing import Node, parse_text, with_signs
from locc_circuits.readers.kets.statements import Statement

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
    pair = []
    for lower, title in enumerate(titles):
        copy = replace(statement, expressions=[with_signs(_mark_levels(s), lower) for s in sides])
        if statement.name and re.search("[±∓]", statement.name.text) and names_two:
            copy.name = with_signs(statement.name, lower)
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
