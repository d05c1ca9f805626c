"""The space of a text's states: the dimensions that it states, and those that its kets span."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from string import ascii_uppercase

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.contents import KetContents
from locc_circuits.readers.kets.errors import LineError, at_line
from locc_circuits.readers.kets.expressions import Context
from locc_circuits.readers.kets.labels import State
from locc_circuits.readers.kets.latex import expand_macros
from locc_circuits.readers.kets.lines import Header
from locc_circuits.readers.kets.parsing import Expr, parse_text
from locc_circuits.readers.kets.reading import KetReader
from locc_circuits.readers.kets.remarks import find_size_in_words
from locc_circuits.readers.kets.tokens import scan, spell_with_spaces
from locc_circuits.states import MAX_PARTIES, group_dims, resolve_dims

Lines = dict[int, int]
"""A party's levels, each with the line where it first appears."""

Dims = tuple[int, ...]

_NAMED_SPACE = re.compile(r"[(A-Y][^0-9]*|H_.*")


@dataclass(frozen=True)
class StateSpace:
    dims: Dims
    first_level: int
    orders: list[list[int]]
    """For each state, the subsystem of each of its kets."""
    holders: list[str] | None
    """The subsystems that each party holds, if some hold several."""


def read_stated_dims(reading: KetReader, header: Header | None, given: Dims | None) -> Dims | None:
    """Return the dimensions of a `dims:` line or of the caller, or else of the text's space."""
    if header is None:
        return given or max((d for d in read_spaces(reading) if len(d) > 1), key=len, default=None)
    with at_line(header[0].number):
        text = spell_with_spaces(expand_macros(list(scan(*header))))
        text = text[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[.*\]", text) else text
        sizes = re.split(r"[\s,xX*⊗]+", re.sub(r"\s?([+-])\s?", r"\1", text))
        if not all(re.fullmatch(r"[0-9]{1,9}|[0-9(]*[a-z][0-9a-z()+-]*", size) for size in sizes):
            raise InputError("write the dimensions as in 'dims: 3 x 3'")
        dims = resolve_dims([reading.whole(parse_text(size), Context()) for size in sizes])
    if given not in (None, dims):
        raise InputError(f"the text gives the dimensions {dims}, not {given}")
    return dims


def read_spaces(reading: KetReader) -> dict[Dims, Expr]:
    """Find the dimensions of each space that the text names, such as `C^3 ⊗ C^3`."""
    equations = [node for node in reading.document.spaces if node.kind == "relation"]
    named = {side.plain: node.parts[-1] for node in equations for side in node.parts[:-1:2]}
    spaces = {}
    for node in reading.document.spaces:
        with at_line(node.line):
            space = node.parts[-1] if node.kind in ("space", "relation") else node
            if dims := _find_sizes(space, named, reading):
                spaces[resolve_dims(dims) if len(dims) > 1 else (dims[0],)] = space
            elif reading.document.is_remark(node.tokens) or _NAMED_SPACE.fullmatch(space.text):
                reading.document.skipped.append(node.tokens)
            else:
                raise InputError(f"cannot read the space '{space.quote}'; write it as C^3 ⊗ C^3")
    return spaces


def _find_sizes(space: Expr, named: dict[str, Expr], reading: KetReader) -> list[int]:
    """Return the dimension of each factor of a space, or none if some factor's is not known."""
    space = space.unwrap("({")
    if space.plain in named:
        return _find_sizes(named[space.plain], {}, reading)
    if space.kind == "product" and all(sign.text in "⊗*x" for sign in space.parts[1::2]):
        factors = [_find_sizes(factor, named, reading) for factor in space.parts[::2]]
        return [size for factor in factors for size in factor] if all(factors) else []
    power = space.script("upper") if space.kind == "scripted" else None
    if power and power.text[1:2] == "⊗":
        count = reading.try_whole(power.parts[-1], Context()) or 0
        return _find_sizes(space.parts[0], named, reading) * min(count, MAX_PARTIES + 1)
    size = reading.try_whole(power if power and space.text[0] == "C" else space, Context())
    return [size] if size and not (power and re.search("[*⊗x]", power.text)) else []


def check_party_counts(states: list[State], dims: Dims | None) -> None:
    first = states[0].value.subscripts
    count, source = len(first), f"line {states[0].line}"
    if dims and len(dims) != len(_find_holders(sorted(first)) or ()):
        count, source = len(dims), "dims"
    for state in states:
        if (written := len(state.value.subscripts)) != count:
            cause = f"this state has {written} parties, but {source} has {count}"
            raise LineError(state.line, cause)


def find_space(states: list[State], reading: KetReader) -> StateSpace:
    """Find the space of pure states, and add what is assumed to the reading's notices."""
    names, orders = _assign_parties(states)
    stated = reading.dims if len(reading.dims or ()) == len(orders[0]) else None
    first, dims = _find_levels(states, orders, reading, stated)
    space = StateSpace(dims, first, orders, None if stated else _find_holders(names))
    _check_stated(space, states, reading)
    if first:
        reading.notices.append("The levels count from 1, so |1> is level 0 from here on.")
    d = reading.find_d()
    size = d or find_size_in_words(reading.document.skipped)
    if size and not reading.dims and (set(dims) != {d} if d else size not in dims):
        said, side = (f"d is {d}", "d") if d else (f"The text speaks of {size} levels", str(size))
        reading.notices.append(
            f"{said}, but the levels in use span {' x '.join(map(str, dims))}. "
            f"If the space is larger, add a line such as 'dims: {side} x {side}'."
        )
    letters = list(ascii_uppercase[: len(names)])
    if space.holders:
        held = (" ".join(names[letters.index(each)] for each in own) for own in space.holders)
        apart = "A line 'dims: ...' with a size for each subsystem keeps them apart."
        reading.notices.append(f"The parties hold {' and '.join(held)}. {apart}")
    elif names != letters:
        renamed = f"{', '.join(names)} are {', '.join(letters)}"
        reading.notices.append(f"The parties {renamed} from here on.")
    return space


def _check_stated(space: StateSpace, states: list[State], reading: KetReader) -> None:
    """Refuse a column or a named space that fits neither the set nor one of its parties."""
    for state, order in zip(states, space.orders, strict=True):
        lengths = (block.length for block in state.value.blocks for _ in block.subscripts)
        for party, length in zip(order, lengths, strict=True):
            if length and (space.first_level or length != space.dims[party]):
                levels = f"{space.first_level} to {space.dims[party] - 1 + space.first_level}"
                cause = f"a column of {length} entries stands for a party with the levels {levels}"
                raise LineError(state.line, cause)
    dims = tuple(group_dims(space.dims, space.holders))
    span = f"the states span {' x '.join(map(str, dims))}"
    if reading.dims not in (None, space.dims, dims):
        raise InputError(f"{span}, not {reading.dims}; give dims for each subsystem")
    for named, node in read_spaces(reading).items():
        if named not in (space.dims, dims, *((size,) for size in (prod(dims), *dims, *space.dims))):
            mend = "give the set's own as in 'dims: 3 x 3', and delete any other"
            raise LineError(node.line, f"{span}, but the text names the space {node.quote}; {mend}")


def _assign_parties(states: list[State]) -> tuple[list[str], list[list[int]]]:
    """Put the subscripts in the parties' order, and find the party of each ket of each state."""
    names: list[str] = []
    parties = []
    for state in states:
        written = state.value.subscripts
        if any(written):
            names = names or _order_parties(written)
            with at_line(state.line):
                _check_subscripts(written, names)
        parties.append([names.index(name) if name else k for k, name in enumerate(written)])
    bare = next((state for state in states if not any(state.value.subscripts)), None)
    if bare and any(order != sorted(order) for order in parties):
        raise LineError(bare.line, "other states reorder the parties, so give this one subscripts")
    return names, parties


def _order_parties(names: Sequence[str]) -> list[str]:
    """Put A, B, C, or Alice, Bob, or 1, 2, 3 in that order. Other names stay as first written."""
    count = len(names)
    in_sequence = ascii_uppercase[: max(count, 8)] + "".join(map(str, range(count + 1)))
    initials = {name[:1].upper() for name in names}
    is_numbered = all(name.isdecimal() for name in names)
    if is_numbered and max(map(int, names)) > count:  # these are dimensions, as in |0>_3 |1>_2
        return list(names)
    if len(initials) > 1 and not initials <= set(in_sequence):
        return list(names)
    return sorted(
        names, key=lambda name: (re.sub("[0-9]+", lambda n: n[0].zfill(9), name.upper()), name)
    )


def _find_holders(names: list[str]) -> list[str] | None:
    """Group the subsystems `A_1, A_2, B_1, B_2` by their letters, as `["AB", "CD"]`."""
    holders: dict[str, str] = {}
    for name, subsystem in zip(names, ascii_uppercase, strict=False):
        letter = re.fullmatch("([A-H])_?(?:[0-9]+|'*)", name)
        if not letter:
            return None
        holders[letter[1]] = holders.get(letter[1], "") + subsystem
    return list(holders.values()) if 1 < len(holders) < len(names) else None


def _check_subscripts(written: tuple[str, ...], expected: list[str]) -> None:
    if not all(written):
        raise InputError("give every party's ket a subscript, or none")
    if repeated := [name for name, times in Counter(written).items() if times > 1]:
        raise InputError(f"two kets have the subscript {repeated[0]}")
    if set(written) != set(expected):
        raise InputError(f"the parties are {', '.join(expected)}, not {', '.join(written)}")


def _find_levels(
    states: list[State], orders: list[list[int]], reading: KetReader, dims: Dims | None
) -> tuple[int, Dims]:
    """Find the number of the first level, 0 or 1, and the dimensions."""
    lines: list[Lines] = [{} for _ in orders[0]]
    for state, order in zip(states, orders, strict=True):
        for party, levels in zip(order, state.value.levels(), strict=True):
            lines[party] = dict.fromkeys(levels, state.line) | lines[party]
    seen, tops = reading.contents, [max(levels) for levels in lines]
    is_too_high = any(top >= d for top, d in zip(tops, dims or [2] * len(tops), strict=True))
    with at_line(min(levels.get(0, states[0].line) for levels in lines)):
        first = int(_counts_from_one(seen, is_too_high))
    if seen.has_letters:
        reading.notices.append("|{}> is level 0 and |{}> is level 1.".format(*seen.alphabet))
    size, top = reading.d or seen.modulus or reading.solver.largest_cyclic_group, max(tops)
    if dims is None and 0 < size <= top - first and top in seen.shifted - seen.plain:
        raise LineError(
            min(levels[top] for levels in lines if top in levels),
            f"a formula gives level {top}; is it meant modulo {size}? "
            f"Add 'mod {size}' to the line, or a line 'dims: ...' that has room for it",
        )
    for party, (name, top, own) in enumerate(zip(ascii_uppercase, tops, lines, strict=False)):
        if dims is not None and top - first >= dims[party]:
            raise LineError(own[top], f"party {name} has {dims[party]} levels, so no level {top}")
        if dims is None and top >= 10 and top in seen.numerals and len(own) < top + 1 - first:
            raise LineError(
                own[top],
                f"is |{top}> one party or several? Put commas between parties' levels, "
                "or add a line such as 'dims: 3 x 12'",
            )
    return first, dims or tuple(max(2, top + 1 - first) for top in tops)


def _counts_from_one(seen: KetContents, is_too_high: bool) -> bool:
    """Decide whether the levels count from 1, and refuse a text that counts in two ways."""
    numbered = seen.plain | seen.shifted | seen.wrapped
    if seen.has_letters and (numbered or (seen.has_qubit_kets and seen.alphabet[0] not in "H↑")):
        cause = "which level is |{0}>? Add the lines '|{0}> = |0>' and '|{1}> = |1>'"
        raise InputError(cause.format(*seen.alphabet))
    if not (numbered and is_too_high) or 0 in seen.plain | seen.shifted:
        return False
    if 0 in seen.wrapped and max(seen.plain, default=0) > max(seen.wrapped):
        raise InputError("the levels seem to count from 1, but mod gives level 0")
    if 0 not in seen.wrapped and seen.has_qubit_kets:
        raise InputError(
            "the levels seem to count from 1, but |+> and |-> use level 0; "
            "define them, as in |±> = |1> ± |2>, or add a line such as 'dims: 3 x 3'"
        )
    return 0 not in seen.wrapped
