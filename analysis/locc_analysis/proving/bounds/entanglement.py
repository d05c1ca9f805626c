"""From the least error without entanglement to the least entanglement without error."""

import math
from numbers import Real

from locc_circuits import InputError

_ROUNDING = 1e-12


def least_entanglement(least_error: float) -> float:
    """Return the ebits that a perfect protocol needs, given the least error without any.

    The shared state has a fidelity of at most 1 - `least_error` with every product state, so its
    largest Schmidt weight is no larger. The result is the least entropy that this allows. It
    bounds what the most expensive path is supplied with, and not the mean over the paths.

    Args:
        least_error: the `least_error` of a bound for LOCC without resources.

    Raises:
        InputError: unless `least_error` is at least 0 and below 1.

    >>> round(least_entanglement(0.0267), 3)
    0.178
    """
    if not isinstance(least_error, Real) or not 0 <= float(least_error) < 1:
        raise InputError(f"the least error must be at least 0 and below 1, not {least_error!r:.40}")
    largest = 1 - float(least_error)
    count, rest = divmod(1, largest)
    entropy = -count * largest * math.log2(largest) - (rest * math.log2(rest) if rest else 0)
    return max(entropy - _ROUNDING, 0.0)
