"""Decide which of a text's statements are states of the set."""

import re
from math import isqrt

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import Value
from locc_circuits.readers.kets.clauses import Break
from locc_circuits.readers.kets.errors import PRIOR_HINT, LineError, at_line
from locc_circuits.readers.kets.parsing import split_name
from locc_circuits.readers.kets.reading import KetReader, Member, Members
from locc_circuits.readers.kets.remarks import Remarks
from locc_circuits.readers.kets.statements import Statement
from locc_circuits.readers.kets.tokens import holds_state
from locc_circuits.states import MAX_STATES

# Papers explain their shorthand, as in |i±j> = (|i> ± |j>)/√2.
_SHORTHAND = re.compile(r"([a-z])([+-])([a-z])=[^|]*\|\1>\2\|\3>[^|]*")
_PRIME_SQUARES = (4, 9, 25, 49, 121)


def select_members(reading: KetReader, remarks: Remarks) -> Members:
    """Take every statement of two or more parties, but for the definitions that others use."""
    members = _evaluate_statements(reading, remarks)
    _split_columns(members, reading)
    _check_conditions_are_used(reading, [each for each, listed in members.items() if not listed])
    rows = {each.clause.row for each in reading.statements if holds_state(each.clause.tokens)}
    for statement, listed in list(members.items()):
        if not listed or len(listed[0].value.subscripts) < 2:
            del members[statement]
            if listed and not remarks.skip_unused(statement, listed[0].value):
                with at_line(statement.line):
                    _check_unused(statement, listed[0].value, statement.clause.row in rows)
    if not members:
        raise InputError("the set has no states")
    remarks.check(members)
    _check_abbreviations(members, reading)
    if not reading.dims:
        _check_wrapping(members)
    return members


def _evaluate_statements(reading: KetReader, remarks: Remarks) -> Members:
    """List the members of each statement that no other uses.

    A shorthand's explanation has none, and nor has a ket that only empty families would use.
    """
    outcomes: dict[Statement, list[Member] | LineError] = {}
    count = 0
    # Whether a named statement is a state is known only when all the others have been read.
    for statement in sorted(reading.statements, key=lambda statement: bool(statement.name)):
        is_shorthand = _SHORTHAND.fullmatch(f"{statement.title}={statement.expressions[0].text}")
        if statement in reading.used or is_shorthand or remarks.skip_mention(statement):
            outcomes[statement] = []
            continue
        try:
            outcomes[statement] = listed = reading.list_members(statement)
        except LineError as error:
            if not statement.name:
                raise
            outcomes[statement] = error
        else:
            count += sum(len(member.value.subscripts) > 1 for member in listed)
            if count > 2 * MAX_STATES:  # room for definitions
                raise InputError(f"the set is past the limit of {MAX_STATES} states")
    used = {statement.clause for statement in reading.used}
    idle = {each for each, outcome in outcomes.items() if outcome == [] and each.clause not in used}
    kets = (ket for each in idle - {*remarks.mentions} for ket in each.expressions[0].kets())
    left_out = {split_name(ket.parts[0]).stem for ket in kets}
    members: Members = {}
    for statement in (each for each in reading.statements if each.clause not in used):
        outcome = outcomes[statement]
        is_left_out = statement.name and split_name(statement.name).stem in left_out
        if isinstance(outcome, LineError):
            if not (is_left_out or remarks.skip_unused(statement, None)):
                raise outcome
            outcome = []
        is_factor = all(len(member.value.subscripts) < 2 for member in outcome)
        members[statement] = [] if is_left_out and is_factor else outcome
    return members


def _split_columns(members: Members, reading: KetReader) -> None:
    """Read a lone column as a state of several parties, where that can be done in one way only."""
    kets = [member for listed in members.values() for member in listed if member.value.blocks]
    lengths, dims = {member.value.length for member in kets}, reading.dims
    others = [member.value.levels() for member in kets if len(member.value.subscripts) > 1]
    lengths -= {value.length for value in reading.used.values()} if others else set()
    if not dims and (length := max(lengths, default=0)) >= 4:
        fit = all(len(levels) == 2 and max(map(max, levels)) ** 2 < length for levels in others)
        if length in _PRIME_SQUARES and fit:
            dims = (isqrt(length),) * 2
            reading.notices.append(f"A column of {length} is a state in {dims[0]} x {dims[1]}.")
        elif not others:
            cause = f"which parties share columns of {length} entries?"
            raise InputError(f"{cause} Add a line such as 'dims: 2 x 3'")
    for member in kets if dims else ():
        member.value = member.value.split(dims or ())


def _check_conditions_are_used(reading: KetReader, idle: list[Statement]) -> None:
    """Refuse a range that nothing uses, the sign of an index that was read as something else."""
    families, excused = reading.families, {group for each in idle for group in each.conditions}
    for group in reading.document.conditions:
        unused = [each for each in group if each not in families.applied]
        for condition in () if group in excused or group.is_in_prose else unused:
            if condition.names == ("p",):
                raise LineError(condition.written.line, f"no state uses p; {PRIOR_HINT}")
            if not families.is_assumption(condition):
                cause = f"{condition.written.quote} applies to no state; is a ^ or _ missing?"
                raise LineError(condition.written.line, cause)
            families.assumptions_hold([condition])


def _check_unused(statement: Statement, value: Value, is_beside_a_ket: bool) -> None:
    """Refuse a statement that is no state and that nothing uses, unless it is harmless."""
    if not statement.name:
        written = statement.expressions[0].quote
        raise InputError(
            f"a state needs a ket for each of at least two parties, unlike '{written}'"
        )
    name = statement.name.plain
    if value.blocks and name.isdecimal():  # as in |0> = (1, 0)^T
        if [levels for levels, amplitude in value.expand().items() if amplitude] != [(int(name),)]:
            raise InputError(f"|{name}> is level {name}, counted from 0, so rename this ket")
    elif value.blocks:
        raise InputError(f"{name!r} has a ket for one party only, and no state uses it")
    elif re.match("[pPq](?![a-z])|prob", name) or (name not in "dωw" and is_beside_a_ket):
        raise InputError(f"no state uses the number {name}; delete it, or {PRIOR_HINT}")


def _check_abbreviations(members: Members, reading: KetReader) -> None:
    named = [listed[0].value for statement, listed in members.items() if statement.name]
    kinds = {(len(value.subscripts), bool(value.mixture)) for value in named}
    for statement, value in reading.used.items():
        if (len(value.subscripts), bool(value.mixture)) in kinds:
            raise LineError(
                statement.line,
                f"is {statement.title!r} a state of the set, or only short for one in other lines? "
                "List the set's states, as in '{|a>, |b>}'",
            )


def _check_wrapping(members: Members) -> None:
    """Refuse lines that all read as well as halves of states, or thirds, as they do whole."""
    groups: list[list[Statement]] = []
    for statement, listed in members.items():
        clause = statement.clause
        if any(listed[0].value.subscripts):
            return
        if groups and groups[-1][-1].clause is clause:
            continue
        goes_on = groups and clause.after is not Break.FIRM and statement.title is None
        if goes_on and clause.indent >= groups[-1][-1].clause.indent:
            groups[-1].append(statement)
        else:
            groups.append([statement])
    first = groups[0]
    is_indented = first[0].title and first[-1].clause.indent > first[0].clause.indent
    if len(first) > 1 and (len(groups) > 1 or is_indented) and {*map(len, groups)} == {len(first)}:
        raise LineError(
            first[1].line,
            "is this a state of its own, or more parties of the one before? "
            "Put a comma between states, or ⊗ between factors",
        )
