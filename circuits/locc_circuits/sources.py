"""Taking a name or a path wherever a protocol or a set of states is wanted, as the commands do."""

import os
from pathlib import Path

from locc_circuits.errors import InputError
from locc_circuits.files import PathLike
from locc_circuits.model import Protocol, ProtocolBuilder
from locc_circuits.protocols import names_a_file, protocol
from locc_circuits.states import StateSet

ProtocolSource = Protocol | PathLike
"""A protocol, the name of a built-in one (for d = 3), or the path of a protocol file."""

SetSource = StateSet | Protocol | PathLike
"""A set of states, a protocol for it, the name of a built-in set, or the path of a file."""


def resolve_protocol(source: ProtocolSource) -> Protocol:
    """Return the protocol that `source` is or names."""
    if isinstance(source, Protocol):
        return source
    if isinstance(source, ProtocolBuilder):
        raise InputError("this is a ProtocolBuilder; call its finish() to get the protocol")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a protocol is needed, or its name or file, and not {source!r:.60}; "
            "find and optimize return one in the attribute `protocol`"
        )
    if isinstance(source, str) and not names_a_file(source, Path()):
        return protocol(source)
    from locc_circuits.storage import load_protocol

    return load_protocol(source)


def resolve_set(source: SetSource) -> StateSet:
    """Return the set of states that `source` is, names or is a protocol for."""
    if isinstance(source, StateSet):
        return source
    if isinstance(source, Protocol):
        return source.states
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a StateSet is needed, or its name or file, and not {source!r:.60}; "
            "make one with load_set, parse_set or set_from_arrays"
        )
    from locc_circuits.readers import load_set

    return load_set(source)
