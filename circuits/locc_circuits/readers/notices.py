"""The last step of reading a set: undo rounding, and say what the user might not expect."""

import logging
from textwrap import shorten

import numpy as np

from locc_circuits.states import (
    StateSet,
    find_nearest_products,
    find_offending_pair,
    measure_largest_move,
    restore_orthogonality,
    suggest_tolerances,
)

_SINGLE_TOLERANCE = 1e-6
"""About ten times what single precision does to an overlap."""

_log = logging.getLogger(__name__)


def finished(written: StateSet, tolerance: float | None) -> StateSet:
    """Undo rounding within the tolerance, and warn of entangled states."""
    states = _restore_with_notice(written, tolerance)
    if tolerance is not None and find_offending_pair(states):
        _log.warning("Found no exactly orthogonal set within the tolerance of %g.", tolerance)
    if not (states.is_product or states.is_mixed):
        _log.warning("%s", _describe_entanglement(states))
    return states


def undo_single_precision(states: StateSet, source: object) -> StateSet:
    """Restore states that only the single precision of their `source` has moved."""
    if not _has_single_precision(source):
        return states
    return _restore_with_notice(states, _SINGLE_TOLERANCE)


def _has_single_precision(source: object) -> bool:
    if isinstance(source, np.ndarray) and not source.dtype.hasobject:
        return source.dtype in (np.float32, np.complex64)
    return isinstance(source, list | tuple | np.ndarray) and any(
        _has_single_precision(part) for part in source if not np.isscalar(part)
    )


def _restore_with_notice(written: StateSet, tolerance: float | None) -> StateSet:
    states = restore_orthogonality(written, tolerance)
    if states is not written:
        _log.warning(
            "Moved the %s by at most %.2g to undo rounding.",
            "factors" if states.is_product else "states",
            measure_largest_move(written, states),
        )
    return states


def _describe_entanglement(states: StateSet) -> str:
    """Name the entangled states, since a slip in typing usually makes a product entangled."""
    labels = shorten(", ".join(states.entangled), 70, placeholder=" ...")
    notice = (
        f"Entangled states in {states.name}: {len(states.entangled)} of {len(states)} ({labels})."
    )
    distances = find_nearest_products(states.amplitudes, states.dims)[1]
    if roomy := suggest_tolerances(float(distances.max())):
        notice += f" If they are rounded product states, pass --tolerance {roomy[0]:g}."
    return notice
