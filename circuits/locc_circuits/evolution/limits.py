"""The verifier's tolerance, and the sizes past which it refuses."""

from locc_circuits.errors import InputError

TOLERANCE = 1e-9
"""A protocol is perfect if no state is named wrongly with a higher probability than this."""

ROUNDING_ERROR = 1e-24
"""An error probability up to this is rounding: it is the square of an amplitude of 1e-12."""

MAX_CELLS = 64**3
"""The product of the parties' dimensions."""

MAX_NOISY_CELLS = 16**3
"""The same with noisy resources, each of whose errors is a branch."""

MAX_AMPLITUDES = 2**24
"""Amplitudes in one table: the branches at a step or at all leaves, a readout, the confusion."""

MAX_BRANCHES = 2**15
"""Branches at one step that no correction has made equal."""


def check_size(what: str, size: int, limit: int) -> None:
    """Refuse before the memory is allocated."""
    if size > limit:
        raise InputError(f"too large to verify: {size:,} {what}; the limit is {limit:,}")
