"""State sets, LOCC protocols, their Qiskit circuits and their figures.

The names in `__all__` are the public interface. Submodules are internal.
"""

from typing import TYPE_CHECKING

from locc_circuits import steps
from locc_circuits.errors import InputError, ProtocolError
from locc_circuits.lazy import lazy_attributes, list_public_names
from locc_circuits.model import (
    REST,
    Fourier,
    Hadamard,
    Ket,
    Kraus,
    Levels,
    P,
    Protocol,
    ProtocolBuilder,
    Register,
    Resource,
)
from locc_circuits.notebook import show_protocols_as_figures
from locc_circuits.protocols import list_protocols, protocol
from locc_circuits.states import StateSet, upb

if TYPE_CHECKING:
    from locc_circuits import types
    from locc_circuits.compiler import (
        CompiledProtocol,
        Decoder,
        compile_protocol,
        hardware_violations,
        load_decoder,
        locality_violations,
    )
    from locc_circuits.diagrams import Drawing, draw
    from locc_circuits.notation import describe
    from locc_circuits.readers import load_set, parse_set, set_from_arrays
    from locc_circuits.storage import load_protocol, save_protocol
else:
    __getattr__ = lazy_attributes(__name__)
    __dir__ = list_public_names(__name__)

__all__ = [
    "REST",
    "CompiledProtocol",
    "Decoder",
    "Drawing",
    "Fourier",
    "Hadamard",
    "InputError",
    "Ket",
    "Kraus",
    "Levels",
    "P",
    "Protocol",
    "ProtocolBuilder",
    "ProtocolError",
    "Register",
    "Resource",
    "StateSet",
    "compile_protocol",
    "describe",
    "draw",
    "hardware_violations",
    "list_protocols",
    "load_decoder",
    "load_protocol",
    "load_set",
    "locality_violations",
    "parse_set",
    "protocol",
    "save_protocol",
    "set_from_arrays",
    "steps",
    "types",
    "upb",
]

show_protocols_as_figures()
