"""Saving and loading protocols. docs/protocol-files.md describes the format."""

import gzip
import json
import logging
import os
from difflib import get_close_matches
from typing import Any, TypeGuard

from pydantic import ValidationError

from locc_circuits.errors import InputError, prefix_errors
from locc_circuits.files import MEBIBYTE, PathLike, check_format_version, read_json, write_file
from locc_circuits.model import Protocol
from locc_circuits.states import StateSet
from locc_circuits.storage.conversion import decode, decode_set, encode
from locc_circuits.storage.schema import (
    FORMAT,
    MAX_BYTES,
    VERSION,
    ProtocolEntry,
    SetEntry,
    StrictEntry,
)

_LINE_WIDTH = 100
_TOO_DEEP = "its steps are nested too deeply"


class _SetHolder(StrictEntry):
    """Gives a fault in a lone set the same place, `set.states[0]`, as in a protocol file."""

    set: SetEntry


def save_protocol(protocol: Protocol, path: PathLike) -> None:
    """Write a protocol and its set of states as JSON, which every command takes as PROTOCOL.

    Args:
        protocol: a built-in, found or hand-written protocol.
        path: the file, which is gzipped if its name ends in `.gz`. It is replaced in one step, so
            a failure leaves the old content.

    Raises:
        InputError: if the path cannot be written, or the protocol is past the file's limits.

    >>> import tempfile
    >>> from locc_circuits import protocol
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_protocol(protocol("thm2"), f"{folder}/thm2.json")
    ...     load_protocol(f"{folder}/thm2.json") == protocol("thm2")
    True
    """
    if not isinstance(protocol, Protocol):
        raise InputError(
            f"save_protocol needs a protocol, not {protocol!r:.60}; "
            'get one from protocol("thm2"), load_protocol or a builder\'s finish()'
        )
    document = encode(protocol)
    with prefix_errors(f"cannot save {protocol.name[:80]}"):
        _validate_document(document)  # never write what could not be read back
    content = (_format_json(document) + "\n").encode()
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} would be larger than the limit of {MAX_BYTES // MEBIBYTE} MiB")
    if os.fspath(path).lower().endswith(".gz"):
        content = gzip.compress(content, mtime=0)  # so that equal protocols give equal files
    write_file(path, content)


def load_protocol(path: PathLike) -> Protocol:
    """Read a protocol that `save_protocol` or `locc find` wrote, in this or an earlier release.

    Args:
        path: the JSON file, which may be gzipped. Nothing in it is evaluated.

    Raises:
        InputError: if the file is no protocol file, is of a newer version, is past a limit, or
            holds a step that LOCC does not allow.

    >>> load_protocol("missing.json")
    Traceback (most recent call last):
    locc_circuits.errors.InputError: cannot read missing.json: No such file or directory
    """
    logging.getLogger(__name__).info("reading %s", path)
    document = read_json(path, limit=MAX_BYTES)
    try:
        return protocol_from_json(document)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def protocol_from_json(document: object) -> Protocol:
    """Return the protocol in a parsed protocol file."""
    try:
        return decode(_validate_document(document))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def set_from_fields(fields: object) -> StateSet:
    """Return the set that `set_to_fields` wrote, or raise `InputError` naming the fault."""
    document = {"set": fields}
    try:
        return decode_set(_SetHolder.model_validate(document).set)
    except ValidationError as error:
        raise InputError(_describe_first_fault(error, document)) from None


def protocol_to_json(protocol: Protocol) -> str:
    """Return the text of the protocol's file. Equal protocols and claims give equal text."""
    return _format_json(encode(protocol)) + "\n"


def is_protocol_document(document: object) -> TypeGuard[dict[str, Any]]:
    """Say whether parsed JSON calls itself a protocol file."""
    return isinstance(document, dict) and document.get("format") == FORMAT


def _validate_document(document: object) -> ProtocolEntry:
    if not is_protocol_document(document):
        if isinstance(document, dict) and "states" in document:
            raise InputError("this is a set of states, not a protocol; `locc find` makes one")
        raise InputError(f'not a protocol file: it lacks "format": "{FORMAT}"')
    check_format_version("protocol", document.get("version"), VERSION)
    try:
        return ProtocolEntry.model_validate(document)
    except ValidationError as error:
        raise InputError(_describe_first_fault(error, document)) from None


def _describe_first_fault(error: ValidationError, document: object) -> str:
    first, *others = error.errors(include_url=False)
    *parent, key = first["loc"]
    if first["type"] == "recursion_loop":
        return _TOO_DEEP
    if first["type"] == "missing":
        strays = [
            str(fault["loc"][-1])[:80]
            for fault in others
            if fault["type"] == "extra_forbidden" and list(fault["loc"][:-1]) == parent
        ]
        nearest = get_close_matches(str(key), strays, n=1)
        hint = f"; is {nearest[0]!r} a misspelling?" if nearest else ""
        return f'{_format_location(parent, document)} has no "{key}"{hint}'
    if first["type"] == "extra_forbidden":
        return f"{_format_location(parent, document)} has the unknown key {key!r:.80}"
    cause = {
        "model_type": "should be an object",
        "model_attributes_type": "should be an object",
        "union_tag_not_found": 'has no "type"',
    }.get(first["type"], first["msg"].removeprefix("Input ")[:300])
    return f"{_format_location(list(first['loc']), document)}: {cause[0].lower()}{cause[1:]}"


def _format_location(location: list[int | str], document: Any) -> str:
    """Write a path such as `steps[2].name`, without pydantic's names for union members."""
    path = ""
    for part in location:
        if isinstance(document, list) and isinstance(part, int) and part < len(document):
            path += f"[{part}]"
        elif isinstance(document, dict) and part in document:
            path += f".{part!s:.80}"
        else:
            continue
        document = document[part]
    return path.removeprefix(".") or "the file"


def _format_json(value: Any, indent: str = "") -> str:
    """Write JSON in which short values and rows of numbers keep to one line, for readability."""
    flat = json.dumps(value, ensure_ascii=False)
    if len(flat) <= _LINE_WIDTH or not isinstance(value, dict | list):
        return flat
    inner = indent + " "
    if isinstance(value, dict):
        lines = [
            f"{inner}{json.dumps(key, ensure_ascii=False)}: {_format_json(item, inner)}"
            for key, item in value.items()
        ]
    elif "{" in flat or flat.count("[") > len(value) + 1 or "[[" in flat:
        lines = [inner + _format_json(item, inner) for item in value]
    else:
        return flat
    return f"{flat[0]}\n" + ",\n".join(lines) + f"\n{indent}{flat[-1]}"
