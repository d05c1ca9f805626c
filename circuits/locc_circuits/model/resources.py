"""Entangled resources: their Schmidt weights, their state and their entropy."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

from locc_circuits.errors import InputError
from locc_circuits.model.registers import MAX_REGISTER_DIMENSION
from locc_circuits.states import StateSet, normalise_probabilities

ENTROPY_CAVEAT = (
    "A partly entangled pair is counted by its entropy of entanglement. That is its cost in EPR "
    "pairs over many runs; a single run needs a pair of its full rank all the same."
)

_FORMS = "AB:2 (a pair of rank 2), AB:0.8,0.2 (Schmidt weights) or ABC:2 (a GHZ state)"


def check_schmidt_weights(weights: Sequence[float]) -> tuple[float, ...]:
    """Return positive Schmidt weights that sum to 1. Those that already do stay bit for bit."""
    checked = normalise_probabilities(weights, "the Schmidt weights")
    if checked.min() == 0:
        raise InputError("a Schmidt weight is 0; leave it out, which lowers the rank")
    return tuple(checked.tolist())


def are_equal(weights: Sequence[float]) -> bool:
    return max(weights) - min(weights) <= 1e-15


def entropy(weights: Sequence[float]) -> float:
    """Return the entropy of entanglement, in ebits."""
    if are_equal(weights):
        return math.log2(len(weights))
    return -math.fsum(weight * math.log2(weight) for weight in weights)


@dataclass(frozen=True)
class Resource:
    r"""The state $\sum_i \sqrt{w_i}\,|i \dots i\rangle$: a pair, or a GHZ state of more parties.

    Args:
        parties: the letters of those who share it.
        weights: its Schmidt weights $w_i$.

    Raises:
        InputError: for fewer than two parties or weights, or weights that are no distribution.

    >>> pair = Resource.parse("AB:0.8,0.2")
    >>> pair.rank, round(pair.ebits, 4)
    (2, 0.7219)
    """

    parties: tuple[str, ...]
    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parties", tuple(self.parties))
        object.__setattr__(self, "weights", check_schmidt_weights(self.weights))
        if len(self.parties) < 2 or len(set(self.parties)) < len(self.parties):
            raise InputError("a resource is shared by two or more different parties")
        _check_rank(self.rank)

    @classmethod
    def maximal(cls, parties: Iterable[str], rank: int) -> "Resource":
        """Return the maximally entangled state of that rank."""
        _check_rank(rank)
        return cls(tuple(parties), (1 / rank,) * rank)

    @classmethod
    def parse(cls, text: str) -> "Resource":
        """Read `AB:2` (a rank), `AB:0.8,0.2` (Schmidt weights) or `ABC:2` (a GHZ state)."""
        parties, _, amount = (part.strip() for part in text.upper().partition(":"))
        try:
            if not re.fullmatch("[A-Z]+", parties):
                raise ValueError
            if "," not in amount:
                return cls.maximal(parties, int(amount))
            return cls(tuple(parties), tuple(map(float, amount.split(","))))
        except InputError as error:
            raise InputError(f"resource {text!r:.80}: {error}") from None
        except ValueError:
            raise InputError(f"cannot read the resource {text!r:.80}; write {_FORMS}") from None

    @property
    def rank(self) -> int:
        """The Schmidt rank."""
        return len(self.weights)

    @property
    def is_ghz(self) -> bool:
        """Whether more than two parties share it."""
        return len(self.parties) > 2

    @property
    def is_maximal(self) -> bool:
        """Whether its weights are equal."""
        return are_equal(self.weights)

    @property
    def amplitudes(self) -> tuple[float, ...]:
        """The Schmidt coefficients, which are the square roots of the weights."""
        return tuple(map(math.sqrt, self.weights))

    @property
    def ebits(self) -> float:
        """A pair's entropy of entanglement. A GHZ state has 0, since it is counted apart."""
        return 0.0 if self.is_ghz else entropy(self.weights)

    def __str__(self) -> str:
        amounts = [self.rank] if self.is_maximal else self.weights
        return "".join(self.parties) + ":" + ",".join(f"{amount:.12g}" for amount in amounts)


ResourceSource = str | Resource | Iterable[str | Resource]
"""One resource or several, each an object or text such as "AB:2"."""


def resolve_resources(given: ResourceSource, states: StateSet) -> tuple[Resource, ...]:
    """Read resources, given as objects or text, and check that the set has their parties."""
    items = [given] if isinstance(given, str | Resource) else list(given)
    resources = tuple(r if isinstance(r, Resource) else Resource.parse(str(r)) for r in items)
    for resource in resources:
        if strangers := [party for party in resource.parties if party not in states.parties]:
            raise InputError(
                f"resource {resource} names party {strangers[0]}, "
                f"but the set's parties are {', '.join(states.parties)}"
            )
    return resources


def _check_rank(rank: int) -> None:
    if not isinstance(rank, Integral) or not 2 <= rank <= MAX_REGISTER_DIMENSION:
        raise InputError(f"the rank must be from 2 to {MAX_REGISTER_DIMENSION}, not {rank!r:.40}")
