"""The size limits on sets that users bring, checked before their arrays are allocated."""

from collections.abc import Callable, Sequence
from typing import Any

from locc_circuits.errors import InputError
from locc_circuits.files import MEBIBYTE
from locc_circuits.states.state_set import MAX_AMPLITUDES, MAX_PARTIES

MAX_STATES = 5000
MAX_LEVELS = 128
MAX_TEXT_BYTES = 4 * MEBIBYTE

SizeCheck = Callable[[int, Sequence[int]], None]
"""Takes a number of states and their dimensions, and raises `InputError` if they are too large.

A reader may call it with less than the final size, as soon as it knows that much.
"""


def check_size(count: int, dims: Sequence[int]) -> None:
    """Refuse a set of `count` states in `dims` that is past a limit."""
    if not 2 <= len(dims) <= MAX_PARTIES:
        raise InputError(f"a set needs 2 to {MAX_PARTIES} parties, not {len(dims)}")
    for amount, limit, what in (
        (max(dims), MAX_LEVELS, "levels for one party"),
        (count, MAX_STATES, "states"),
        (count * sum(dims), MAX_AMPLITUDES, "amplitudes"),
    ):
        if amount > limit:
            raise InputError(f"the set has {amount} {what}, past the limit of {limit}")


def resolve_dims(dims: object) -> tuple[int, ...]:
    """Check the dimensions that a user stated, and return them as whole numbers."""
    if not isinstance(dims, list | tuple) or not all(map(_is_dimension, dims)):
        raise InputError("dims must be a list of positive whole numbers, such as [3, 3]")
    whole = tuple(map(int, dims))
    check_size(1, whole)
    return whole


def _is_dimension(d: Any) -> bool:
    """Say whether `d` is a dimension. 3.0 is, since MATLAB has no other way to write 3."""
    is_whole = d.is_integer() if isinstance(d, float) else hasattr(d, "__index__")
    return is_whole and not isinstance(d, bool) and bool(d >= 1)
