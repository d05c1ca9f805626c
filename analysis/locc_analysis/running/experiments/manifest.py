"""All that is needed to read an experiment's results, and the file that keeps it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from locc_circuits import InputError, Protocol
from locc_circuits.compiler import Decoder
from locc_circuits.files import MEBIBYTE, PathLike, check_format_version, read_json, write_file
from locc_circuits.storage import protocol_from_json, protocol_to_json

FORMAT = "locc-experiment"
VERSION = 1
TAG = "locc_experiment"
"""The key, in a circuit's metadata, that says which experiment and state the circuit is for."""

MAX_BYTES = 256 * MEBIBYTE
_FIELDS = {"identity": str, "backend": str, "qubits": int, "decoder": dict, "protocol": dict}


@dataclass(frozen=True)
class Manifest:
    """It holds the decoder itself, so that results outlive changes to the compiler."""

    identity: str
    backend: str
    qubits: int
    decoder: Decoder
    protocol: Protocol

    @property
    def labels(self) -> list[str]:
        """The pure states that are prepared: those that can occur, alone or in a mixture."""
        states = self.protocol.states.rows
        return [label for label, prior in zip(states.labels, states.priors, strict=True) if prior]

    def save(self, path: PathLike) -> None:
        document = {
            "format": FORMAT,
            "version": VERSION,
            **vars(self),
            "decoder": self.decoder.to_json(),
            "protocol": json.loads(protocol_to_json(self.protocol)),
        }
        text = json.dumps(document) + "\n"
        if len(text) > MAX_BYTES:
            raise InputError(f"{path} would be larger than {MAX_BYTES // MEBIBYTE} MiB")
        write_file(path, text)


def load_manifest(path: PathLike) -> Manifest:
    document = read_document(path, FORMAT, VERSION, "DeviceExperiment.save", _FIELDS)
    try:
        decoder = Decoder.from_json(document["decoder"])
        protocol = protocol_from_json(document["protocol"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Manifest(
        document["identity"], document["backend"], document["qubits"], decoder, protocol
    )


def read_document(
    path: PathLike, name: str, version: int, writer: str, fields: Mapping[str, type]
) -> dict[str, Any]:
    """Read a JSON object of the format `name`, and check that it has these fields."""
    document = read_json(path, limit=MAX_BYTES)
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f'{path} lacks "format": "{name}", so {writer} did not write it')
    try:
        check_format_version(name, document.get("version"), version)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for field, kind in fields.items():
        if not isinstance(document.get(field), kind):
            raise InputError(f'{path}: "{field}" is missing or damaged')
    return document
