"""Whether a set is orthogonal and, if not, which pair is at fault."""

from dataclasses import dataclass

from locc_circuits.errors import InputError
from locc_circuits.states.overlaps import largest_overlap, local_overlaps
from locc_circuits.states.rounding import check_tolerance, restored
from locc_circuits.states.state_set import StateSet

ORTHOGONAL = 1e-9
"""The largest overlap of two unit vectors that counts as zero."""

_SUGGESTED_TOLERANCES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3e-2)


@dataclass(frozen=True)
class Overlap:
    """The two states of a set that are furthest from orthogonal.

    Attributes:
        states: their labels.
        overlap: |<first|second>| of the normalised states.
        suggested_tolerance: if the amplitudes merely look rounded, a tolerance that restores an
            orthogonal set; else None.
    """

    states: tuple[str, str]
    overlap: float
    suggested_tolerance: float | None

    def __str__(self) -> str:
        first, second = self.states
        fault = f"states {first!r} and {second!r} have overlap {self.overlap:.3g}"
        if self.suggested_tolerance is None:
            return fault
        return (
            f"{fault}; the amplitudes look rounded: give them exactly, "
            f"or pass --tolerance {self.suggested_tolerance:g}"
        )


def offending_pair(states: StateSet, tolerance: float | None = None) -> Overlap | None:
    """The pair with the largest overlap, or None if no overlap is above the tolerance.

    For mixed states it is the largest overlap of their rows, which is 0 if their supports are
    orthogonal.
    """
    check_tolerance(tolerance)
    rows, owners = states.rows, states.state_of_row
    worst, pair, local_error = 0.0, (0, 0), 0.0
    for start, block in local_overlaps(rows):
        if states.is_mixed:
            block[:, owners[start : start + block.shape[1], None] == owners] = 0
        overlaps = block.prod(axis=0)
        row, column = divmod(int(overlaps.argmax()), len(rows))
        if overlaps[row, column] > worst:
            worst, pair = float(overlaps[row, column]), (start + row, column)
        local_error = max(local_error, block.min(axis=0).max())
    if worst <= (tolerance or ORTHOGONAL):
        return None
    labels = states.labels[owners[min(pair)]], states.labels[owners[max(pair)]]
    suggested = None if states.is_mixed else _working_tolerance(states, local_error)
    return Overlap(labels, worst, suggested)


def require_orthogonal(states: StateSet, tolerance: float | None = None) -> None:
    """Raise `InputError`, naming the pair and its overlap, unless the set is orthogonal.

    `tolerance` is the largest overlap to let through, 1e-9 by default. A set that `load_set` has
    restored is exact and needs none.
    """
    fault = offending_pair(states, tolerance)
    if fault is not None:
        raise InputError(f"the set is not orthogonal: {fault}")


def tolerances_for(error: float) -> list[float]:
    """Round tolerances that cover an error, or none if it is too large to come from rounding."""
    return [tolerance for tolerance in _SUGGESTED_TOLERANCES if tolerance >= 2 * error]


def _working_tolerance(states: StateSet, local_error: float) -> float | None:
    for tolerance in tolerances_for(local_error)[:2]:
        moved = restored(states, tolerance)
        if moved is not states and largest_overlap(moved) <= ORTHOGONAL:
            return tolerance
    return None
