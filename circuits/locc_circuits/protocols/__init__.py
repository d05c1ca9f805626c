"""The built-in protocols."""

from locc_circuits.protocols import formulas
from locc_circuits.protocols.catalogue import (
    ProtocolInfo,
    check_choice,
    list_protocols,
    names_a_file,
    protocol,
)
