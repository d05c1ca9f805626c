"""The iteration that both solvers share: Douglas-Rachford splitting, with Anderson's acceleration.

The iterate w holds the entries of all the blocks. Its positive part X is the primal point, and
X - w, which is positive too, gives the multipliers. A solver only proposes multipliers: the bound
comes from `certificate.py`, so a fault here can loosen a bound but cannot make it false.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from locc_analysis.proving.bounds.question import Array

MEMORY = 10
"""How many earlier steps are mixed into the next."""
MAX_REMEMBERED = 2**26
"""A large program remembers fewer steps, so that they hold at most this many numbers."""
MAX_GROWTH = 2.0
"""A mixed step is dropped if it multiplies the residual, or the iterate, by more than this."""
REGULARISATION = 1e-9
NEGLIGIBLE_EIGENVALUE = 1e-15
"""An eigenvalue below this share of the largest is left out of a factor."""
SECONDS_PER_ENTRY = 1.2e-7
SECONDS_PER_CUBE = 3e-10
COMPLEX_OVER_REAL = 3
"""These give a rough time for a step on one core. They only decide which programs are begun."""


@dataclass(frozen=True, eq=False)
class Step:
    """An iterate, its positive part, the nearest variables, and the move that it asks for."""

    iterate: Array
    positive: Array
    variables: Array
    move: Array

    @property
    def residual(self) -> float:
        return float(np.linalg.norm(self.move))

    @property
    def negative(self) -> Array:
        """Minus the negative part of the iterate."""
        return np.asarray(self.positive - self.iterate)


class Iteration:
    """Seeks an iterate that `take_step` does not move. The latest is `current`."""

    def __init__(self, take_step: Callable[[Array], Step], start: Array) -> None:
        self._take_step = take_step
        self.current = take_step(start)
        # Changes of the move and of the moved iterate, with axes (earlier step, real entry).
        size = _flatten(start).size
        self._memory = max(min(MEMORY, MAX_REMEMBERED // size), 1)
        self._move_changes = np.zeros((self._memory, size))
        self._target_changes = np.zeros_like(self._move_changes)
        self._gram = np.zeros((self._memory, self._memory))
        self._steps_kept = 0

    def advance(self) -> None:
        """Take the mixture of the latest steps that promises the least residual."""
        old, used = self.current, min(self._steps_kept, self._memory)
        gram = self._gram[:used, :used]
        damping = REGULARISATION * np.trace(gram) + np.finfo(float).tiny
        mixture = np.linalg.solve(
            gram + damping * np.eye(used), self._move_changes[:used] @ _flatten(old.move)
        )
        correction = (mixture @ self._target_changes[:used]).view(old.iterate.dtype)
        iterate = old.iterate + old.move - correction.reshape(old.iterate.shape)
        if used and not np.linalg.norm(iterate) <= MAX_GROWTH * np.linalg.norm(old.iterate):
            self._steps_kept = 0
            return
        new = self._take_step(iterate)
        if used and new.residual > MAX_GROWTH * old.residual:
            self._steps_kept = 0
            return
        slot = self._steps_kept % self._memory
        self._move_changes[slot] = _flatten(new.move - old.move)
        self._target_changes[slot] = _flatten(new.iterate - old.iterate) + self._move_changes[slot]
        self._gram[slot] = self._gram[:, slot] = self._move_changes @ self._move_changes[slot]
        self.current, self._steps_kept = new, self._steps_kept + 1


def estimate_step_seconds(entries: int, cubes: int, is_real: bool) -> float:
    """Guess the time for a step, from the sums of the squared and the cubed sizes of the blocks."""
    seconds = SECONDS_PER_ENTRY * entries + SECONDS_PER_CUBE * cubes
    return seconds if is_real else COMPLEX_OVER_REAL * seconds


def take_positive_part(matrices: Array) -> Array:
    """Remove the negative eigenvalues of Hermitian matrices, which lie along the last two axes."""
    factors = factorise(matrices, 0)
    return np.asarray(factors @ factors.conj().swapaxes(-1, -2))


def factorise(matrices: Array, negligible: float = NEGLIGIBLE_EIGENVALUE) -> Array:
    """Return F, with few columns, such that F F^+ is the positive part of each matrix."""
    values, vectors = np.linalg.eigh(matrices)
    rank = int((values > negligible * np.abs(values).max()).sum(axis=-1).max())
    kept = slice(values.shape[-1] - rank, None)
    return np.asarray(vectors[..., kept] * np.sqrt(values[..., None, kept].clip(0)))


def _flatten(array: Array) -> Array:
    return np.ascontiguousarray(array).ravel().view(float)
