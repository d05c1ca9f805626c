"""Finding the backend that a user named, and refusing one that cannot run a protocol."""

import logging
from functools import cache
from typing import TYPE_CHECKING

from locc_circuits.errors import InputError, missing_extra, unknown

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

ION_TRAP = "ion_trap"

_log = logging.getLogger(__name__)


def resolve_backend(backend: "str | BackendV2") -> "BackendV2":
    """Return the backend itself, or the emulated device of that name. No service is contacted."""
    from qiskit.providers import BackendV2

    found = _load_backend(backend) if isinstance(backend, str) else backend
    if not isinstance(found, BackendV2):
        raise InputError(
            f"a backend is a name such as 'fake_kingston' or a BackendV2, not {backend!r:.60}"
        )
    if "if_else" not in found.target.operation_names:
        raise InputError(
            f"{found.name} cannot run dynamic circuits: its target has no if_else; "
            "fake_kingston is one that can"
        )
    return found


def check_backend(name: str) -> None:
    """Raise `InputError` for an unknown name, no dynamic circuits, or a missing extra."""
    resolve_backend(name)


def runs_on_aer(backend: "BackendV2") -> bool:
    """Tell whether a job sent to this backend would be simulated, as it is on every fake one.

    Its options do not show that: a real IBM backend has a `noise_model` option too.
    """
    packages = {part for kind in type(backend).__mro__ for part in kind.__module__.split(".")}
    return not packages.isdisjoint({"qiskit_aer", "fake_provider"})


def fake_backend_types() -> dict[str, type]:
    """Return every fake backend of qiskit-ibm-runtime, by name."""
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise missing_extra("a fake backend", "hardware") from None
    members = vars(fake_provider).values()
    return {m.backend_name: m for m in members if getattr(m, "backend_name", None)}


def _load_backend(name: str) -> "BackendV2":
    _log.info("loading %s", name)
    if name == ION_TRAP:
        return _load_ion_trap()
    types = fake_backend_types()
    if name not in types:
        raise unknown("backend", name, [*types, ION_TRAP])
    return _instantiate(types[name])


@cache
def _load_ion_trap() -> "BackendV2":
    from locc_analysis.running.devices.ion_trap import build_ion_trap

    return build_ion_trap(ION_TRAP)


@cache
def _instantiate(backend_type: type) -> "BackendV2":
    return backend_type()
