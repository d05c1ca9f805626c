"""Sets from text, as papers print them and people type them."""

import logging
import re
from collections.abc import Callable, Sequence
from numbers import Integral

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.building import SizeLimits, build_set, list_rows
from locc_circuits.readers.kets.clauses import read_clauses
from locc_circuits.readers.kets.contents import Packing, is_packed
from locc_circuits.readers.kets.errors import LineError, WorkLimit
from locc_circuits.readers.kets.labels import State, label_states
from locc_circuits.readers.kets.latex import expand_macros
from locc_circuits.readers.kets.lines import Header, read_lines
from locc_circuits.readers.kets.prose import flatten_tables, separate_prose
from locc_circuits.readers.kets.reading import KetReader
from locc_circuits.readers.kets.remarks import Remarks, check_holders, describe_skipped
from locc_circuits.readers.kets.selection import select_members
from locc_circuits.readers.kets.space import Dims, check_party_counts, find_space, read_stated_dims
from locc_circuits.readers.kets.statements import Document, read_statements
from locc_circuits.readers.kets.symbols import join_symbols, pair_kets
from locc_circuits.readers.kets.tokens import Token
from locc_circuits.readers.kets.writing import format_states
from locc_circuits.readers.notices import finished
from locc_circuits.states import (
    MAX_LEVELS,
    Parties,
    SizeCheck,
    StateSet,
    check_tolerance,
    group_dims,
    group_parties,
    resolve_dims,
)

__all__ = ["LineError", "format_states", "parse_set", "read_kets"]

_log = logging.getLogger(__name__)


def parse_set(
    text: str,
    *,
    dims: Sequence[int] | None = None,
    name: str = "set",
    tolerance: float | None = None,
    d: int | None = None,
    parties: Parties | None = None,
) -> StateSet:
    r"""Read states written as kets, in ASCII, Unicode or LaTeX (docs/ket-text.md).

    A warning is logged if prose is skipped, states are entangled, or anything is assumed.

    Args:
        text: one state or one family a line, such as `psi1: |0> (|0> - |1>)`, `|00> ± |11>` or
            `\ket{i}\ket{0-i}, i = 1, \dots, d-1`.
        dims: the parties' dimensions; by default those of a `dims:` line, or else the smallest
            that hold every level. Levels count from 1 if level 0 never appears.
        name: what to call the set, unless the text has a `name:` line.
        tolerance: how far rounding may have moved the amplitudes, as in `load_set`.
        d: the value of `d` in the text. It takes the place of a line such as `d = 5`.
        parties: the subsystems that each party holds, such as "AC,BD", as in `load_set`.

    Raises:
        InputError: with the line and the cause, for anything that has no single clear meaning.

    >>> parse_set("a: |0>|0-1> \n |ψ_±⟩ = |1⟩(|0⟩ ± i|2⟩)/√2").labels
    ('a', 'ψ_+', 'ψ_-')
    >>> parse_set("|φ_k> = ∑_{j ∈ Z_d} ω_d^{jk} |j,j>, k ∈ Z_d", d=3).entangled
    ('φ_0', 'φ_1', 'φ_2')
    """
    states = read_kets(text, dims, name, tolerance, _log.warning, d, parties=parties)
    return group_parties(finished(states, tolerance), parties)


def read_kets(
    text: str,
    dims: Sequence[int] | None,
    name: str,
    tolerance: float | None,
    notify: Callable[[str], None],
    d: int | None = None,
    check_size: SizeCheck | None = None,
    parties: Parties | None = None,
) -> StateSet:
    """Read the set as it is written. `notify` is told what is skipped, renamed or assumed.

    `check_size` is called with lower bounds on the set's size before a family is expanded.
    `parties` is the grouping that the caller will apply, which settles what prose says of holders.
    """
    check_tolerance(tolerance)
    if not isinstance(text, str):
        raise InputError("parse_set needs text; load_set reads a file")
    if d is not None and (not isinstance(d, Integral) or not 1 <= d <= MAX_LEVELS):
        raise InputError(f"d must be a whole number from 1 to {MAX_LEVELS}, not {d!r}")
    tokens, headers = read_lines(text)
    document, limits = _read_document(tokens), SizeLimits(check_size)
    header, given = headers.get("dims"), None if dims is None else resolve_dims(dims)
    states, reading, remarks = _read_consistently(document, header, given, d and int(d), limits)
    if d is not None and reading.d is None:
        raise InputError("-d does not apply, since the text does not use d")
    space = find_space(rows := list_rows(states), reading)
    limits.check(len(rows), group_dims(space.dims, space.holders))
    if header := headers.get("name"):
        name = header[0].source[header[1] : header[2]].strip()
    built = group_parties(build_set(name, states, space), space.holders)
    if skipped := remarks.skipped + document.skipped:
        if parties is None:
            check_holders(skipped, len(built.dims), any(rows[0].value.subscripts))
        notify(describe_skipped(skipped))
    for notice in dict.fromkeys(reading.notices):
        notify(notice)
    return built


def _read_document(tokens: list[Token]) -> Document:
    """Find the mathematics among a text's tokens, and parse it."""
    skipped: list[list[Token]] = []
    tokens = flatten_tables(pair_kets(expand_macros(tokens)), skipped)
    tokens = list(join_symbols(separate_prose(tokens, skipped)))
    return read_statements(read_clauses(tokens), skipped)


def _read_consistently(
    document: Document, header: Header | None, dims: Dims | None, d: int | None, limits: SizeLimits
) -> tuple[list[State], KetReader, Remarks]:
    """Read the states under the first packing that gives all of them the same parties."""
    sides = [side for statement in document.statements for side in statement.expressions]
    packed = {ket.text for side in sides for ket in side.kets() if is_packed(ket)}
    packings = list(Packing) if packed else [Packing.ONE_PARTY]
    if any(re.search(r">[^+>\\-]*\|", side.text) for side in sides):  # kets side by side
        packings = packings[:2]
    work, failures = WorkLimit(sum(len(side.tokens) for side in sides)), []
    for packing in packings:
        try:
            reading = KetReader(document, packing, work, d, limits.check_family)
            reading.dims, remarks = read_stated_dims(reading, header, dims), Remarks(reading)
            states = label_states(select_members(reading, remarks), reading)
            check_party_counts(states, reading.dims)
        except LineError as error:
            if limits.is_exceeded:  # which is no reason to read the kets in another way
                raise
            failures.append(error)
            continue
        # In |0>|+->, only other kets of several parties show that +- is no typed ±.
        if packed == {"|+->"} and not reading.dims and len(states[0].value.subscripts) > 2:
            raise InputError("is |+-> two parties, or |+> and |-> in turn? Write |+,-> or |±>")
        return states, reading, remarks
    # The reading that got furthest is the one that the writer meant.
    raise max(reversed(failures), key=lambda e: ("is not a level" not in e.cause, e.line))
