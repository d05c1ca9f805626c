"""Load a set from a file or by its name."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from locc_circuits import storage
from locc_circuits.errors import InputError
from locc_circuits.files import PathLike, is_file_name, read_json, read_text
from locc_circuits.readers.array_files import ARRAY_SUFFIXES, read_array_file
from locc_circuits.readers.arrays import Details
from locc_circuits.readers.ket_text import LineError, read_kets
from locc_circuits.readers.layouts import Layout, check_layout
from locc_circuits.readers.notices import finished
from locc_circuits.readers.set_json import set_from_json
from locc_circuits.states import (
    MAX_TEXT_BYTES,
    Parties,
    SizeCheck,
    StateSet,
    check_tolerance,
    group_dims,
    group_parties,
    is_published,
    published_set,
)

_log = logging.getLogger(__name__)


def load_set(
    source: PathLike,
    *,
    d: int | None = None,
    tolerance: float | None = None,
    layout: Layout | None = None,
    parties: Parties | None = None,
    check_size: SizeCheck | None = None,
) -> StateSet:
    """Load a set of pure or mixed states. It need not be orthogonal.

    A warning is logged if a file's states are entangled, since a slip in typing can make them so.

    Args:
        source: a `.txt`, `.json`, `.npy`, `.npz` or `.mat` file, a protocol file, whose set is
            taken, or a built-in name such as `tiles`; docs/state-sets.md lists them.
        d: the size of a built-in family, or the value of `d` in a text file.
        tolerance: how far rounding may have moved the amplitudes. The states are moved by about
            that much to an exactly orthogonal set; if none is found they are left as they are.
        layout: whether the arrays of a file hold the states in "rows" or in "columns". By
            default, evidence must settle arrays that fit both.
        parties: the subsystems that each party holds, lettered as they are read, such as "AC,BD".
            By default each subsystem is a party.
        check_size: called with the number of states and their dimensions as soon as they are
            known, so that it can raise `InputError` before a large set is expanded.

    Raises:
        InputError: for an unknown name, a file that is not a set or has two readings, an option
            that does not apply to it, or a set past the size limits.

    >>> load_set("gentiles1", d=6)
    <StateSet 'gentiles1_6x6': 25 states in 6x6>
    """
    check_tolerance(tolerance)
    if check_layout(layout) and Path(source).suffix.lower() not in ARRAY_SUFFIXES:
        raise InputError(f"a layout applies only to {', '.join(ARRAY_SUFFIXES)} files")

    def check_grouped_size(count: int, dims: Sequence[int]) -> None:
        if check_size:
            check_size(count, group_dims(dims, parties))

    if isinstance(source, str) and not is_file_name(source, built_in=is_published(source)):
        states = published_set(source, d)
        check_grouped_size(len(states), states.dims)
        return group_parties(states, parties)
    states = _read_file(source, d, tolerance, layout, parties, check_grouped_size)
    check_grouped_size(len(states), states.dims)
    return finished(group_parties(states, parties), tolerance)


def _read_file(
    source: PathLike,
    d: int | None,
    tolerance: float | None,
    layout: Layout | None,
    parties: Parties | None,
    check_size: SizeCheck,
) -> StateSet:
    path = Path(source)
    unpacked = path.with_suffix("") if path.name.lower().endswith(".json.gz") else path
    suffix = unpacked.suffix.lower()
    name = unpacked.stem if unpacked.stem.isprintable() else "set"
    if d is not None and suffix in (".json", *ARRAY_SUFFIXES):
        raise InputError(f"-d does not apply to a {suffix} file, which gives its own dimensions")
    if suffix in ARRAY_SUFFIXES:
        options = Details(name=name, layout=layout, tolerance=tolerance, check_size=check_size)
        with _name_file_in_errors(source):
            return read_array_file(path, options)
    if suffix == ".json":
        document = read_json(source, limit=storage.MAX_BYTES)
        with _name_file_in_errors(source):
            if storage.is_protocol_document(document):
                return storage.protocol_from_json(document).states
            return set_from_json(document, name, tolerance, check_size)
    text = read_text(source, limit=MAX_TEXT_BYTES)
    with _name_file_in_errors(source):
        if re.match(r'\s*\{\s*"', text):
            raise InputError("this looks like JSON; give the file a name that ends in .json")
        return read_kets(
            text, None, name, tolerance, _log.warning, d=d, check_size=check_size, parties=parties
        )


@contextmanager
def _name_file_in_errors(source: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        joint = "," if isinstance(error, LineError) else ":"
        raise InputError(f"{source}{joint} {error}") from None
