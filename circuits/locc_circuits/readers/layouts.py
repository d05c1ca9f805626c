"""Whether an array holds its states in rows or in columns: stated, settled by evidence, or refused.

Orthogonality alone cannot tell, since the transpose of a unitary matrix is unitary.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from locc_circuits.errors import InputError, unknown
from locc_circuits.states import Amplitudes, StateSet

Layout = Literal["rows", "columns"]
Blocks = Sequence[Amplitudes]
"""One row a state: a matrix of factors for each party, or a single matrix of full vectors."""

_ROUNDING = 0.01
"""Evidence allows for amplitudes that were typed with a few digits."""
_MAX_STATES_COMPARED = 256

_log = logging.getLogger(__name__)


class MissingDims(InputError):
    """Full vectors that might be the states, if only the parties' dimensions were known."""


def check_layout(layout: str | None) -> str | None:
    if layout is None or layout in get_args(Layout):
        return layout
    raise unknown("layout", str(layout), get_args(Layout))


@dataclass(frozen=True, eq=False)
class LayoutReading:
    """One way to take an array.

    Attributes:
        where: where it finds the states, such as "in columns".
        choice: how the user asks for it.
        blocks: the states that it finds.
        build: makes the set from them, or raises `InputError`.
    """

    where: str
    choice: str
    blocks: Blocks
    build: Callable[[Blocks], StateSet]

    @cached_property
    def outcome(self) -> StateSet | InputError:
        try:
            return self.build(self.blocks)
        except InputError as error:
            return error

    @property
    def is_possible(self) -> bool:
        return isinstance(self.outcome, StateSet | MissingDims)

    @property
    def is_numerous(self) -> bool:
        """False for fewer states than parties or levels, as a transposed table of factors has."""
        sizes = [len(self.blocks), *(block.shape[1] for block in self.blocks)]
        return len(self.blocks) == 1 or len(self.blocks[0]) >= max(sizes)

    @cached_property
    def evidence(self) -> set[str]:
        """What speaks for a possible reading."""
        norms, overlaps = [], 1.0
        for block in self.blocks:
            rows = block[:_MAX_STATES_COMPARED]
            with np.errstate(all="ignore"):
                norms.append(np.linalg.norm(rows, axis=1))
                rows = rows / np.abs(rows).max(axis=1, keepdims=True)
                rows /= np.linalg.norm(rows, axis=1, keepdims=True)
            overlaps = overlaps * np.abs(rows.conj() @ rows.T)
        signs = {
            "orthogonal": np.triu(overlaps, 1).max() <= _ROUNDING,
            "normalised": np.abs(np.array(norms) - 1).max() <= _ROUNDING,
            "numerous": self.is_numerous,
        }
        return {sign for sign, holds in signs.items() if holds}

    @property
    def decisive(self) -> set[str]:
        """The evidence that can overrule a format's layout. Single levels are units by luck."""
        if not self.is_numerous:
            return set()
        has_sums = any(np.count_nonzero(block) > len(block) for block in self.blocks)
        return self.evidence & ({"orthogonal", "normalised"} if has_sums else {"orthogonal"})

    def challenges(self, other: "LayoutReading") -> bool:
        """Say whether this reading is orthogonal, or is normalised where the other is not."""
        known = other.evidence - {"orthogonal"} if other.is_possible else set()
        return bool(self.decisive - known)

    @cached_property
    def regularity(self) -> int:
        """2 for states that are all equally entangled, 1 for product states, and else 0."""
        states = self.outcome
        if not isinstance(states, StateSet) or not self.is_numerous:
            return 0
        if states.is_product:
            return 1
        matrices = states.amplitudes.reshape(len(states), states.dims[0], -1)
        spread = np.ptp(np.linalg.svd(matrices, compute_uv=False), axis=0).max()
        return 2 if len(states.entangled) == len(states) and spread <= _ROUNDING else 0

    def states(self) -> StateSet:
        if isinstance(self.outcome, InputError):
            raise self.outcome
        return self.outcome

    def __str__(self) -> str:
        states, count = self.outcome, len(self.blocks[0])
        if isinstance(states, InputError):
            return f"{count} states {self.where}, which also need dims"
        kind = "product" if states.is_product else "entangled"
        return f"{count} {kind} states of {' x '.join(map(str, states.dims))} {self.where}"


def settle_layout(usual: LayoutReading, others: Sequence[LayoutReading]) -> StateSet:
    """Return the set that the evidence points to, among the readings whose shapes fit.

    `usual` is the format's own layout. Any result that is not plainly that one comes with a notice.
    """
    others = [other for other in others if other.is_possible]
    if not usual.is_possible:
        compelling = [other for other in others if other.decisive]
        return announce_layout(compelling[0]) if len(compelling) == 1 else usual.states()
    rivals = [
        other
        for other in others
        if not other.evidence < usual.evidence and not _have_same_states(usual, other)
    ]
    if not rivals:
        return usual.states()
    rival = max(rivals, key=lambda other: len(other.evidence))
    is_beaten = rival.evidence > usual.evidence
    if is_beaten and rival.decisive - usual.evidence:
        if not usual.is_numerous and all(o is rival or o.evidence < rival.evidence for o in rivals):
            return announce_layout(rival)
    elif usual.regularity >= max(1, *(other.regularity for other in rivals)):
        _log.warning("Read %s. The array also fits %s; for those, %s.", usual, rival, rival.choice)
        return usual.states()
    choices = "; or ".join(f"{each} ({each.choice})" for each in (usual, *rivals))
    raise InputError(f"the layout is ambiguous: it holds {choices}")


def announce_layout(reading: LayoutReading) -> StateSet:
    """Return the set in a layout that is not its format's usual one."""
    states = reading.states()
    _log.warning("Read %s.", reading)
    return states


def _have_same_states(first: LayoutReading, second: LayoutReading) -> bool:
    """Say whether two readings differ only in order, as those of a permutation matrix do."""
    shapes = [[block.shape for block in reading.blocks] for reading in (first, second)]
    if shapes[0] != shapes[1]:
        return False
    one, other = (
        sorted(row.tobytes() for row in np.hstack(reading.blocks) + 0.0)
        for reading in (first, second)
    )
    return one == other
