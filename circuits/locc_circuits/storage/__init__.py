"""The protocol file."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.storage.conversion import set_to_fields
    from locc_circuits.storage.protocol_file import (
        is_protocol_document,
        load_protocol,
        protocol_from_json,
        protocol_to_json,
        save_protocol,
        set_from_fields,
    )
    from locc_circuits.storage.schema import MAX_BYTES
else:
    __getattr__ = lazy_attributes(__name__)
