"""The ending that a protocol's tiles share, so that it is stated once for all of them."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from locc_circuits.evolution import TOLERANCE
from locc_circuits.model import Fourier, Identify, Protocol, Register, Step, Steps
from locc_circuits.notation.recognition import is_cleanup, walk_with_moves


class TileReadout(NamedTuple):
    """Each register is read in the Fourier basis of a subset's levels at the matching party."""

    registers: tuple[Register, ...]
    data: tuple[Register, ...]
    otherwise: str | None


class SharedEnding(NamedTuple):
    """What is left of a path that has found `subset`: this cleanup, then the shared readout."""

    subset: str
    cleanup: Steps


class SharedEndings:
    """Finds the last readout, and the erasures before it, that several paths have in common."""

    def __init__(self, protocol: Protocol, steps: Steps) -> None:
        self._protocol, self._sizes = protocol, Counter(protocol.states.subsets)
        tiles = [
            (_final_cleanup(path), leaf, readout)
            for leaf, path in walk_with_moves(steps)
            if isinstance(leaf, Identify) and (readout := self._as_tile_readout(leaf))
        ]
        counts = Counter(readout for _, _, readout in tiles).most_common(1)
        self.readout = counts[0][0] if counts and counts[0][1] > 1 else None
        self._leaves = {leaf for _, leaf, readout in tiles if readout == self.readout}
        self._cleanups = Counter(cleanup for cleanup, leaf, _ in tiles if leaf in self._leaves)

    def __contains__(self, leaf: Identify) -> bool:
        return leaf in self._leaves

    def split(self, steps: list[Step]) -> tuple[list[Step], SharedEnding | None]:
        """Part steps, with their groups opened, into their own and the shared ending, if any."""
        if not steps or not isinstance(leaf := steps[-1], Identify) or leaf not in self:
            return steps, None
        cleanup = _final_cleanup(steps)
        if self._cleanups[cleanup] < 2:
            cleanup = ()
        return steps[: -1 - len(cleanup)], SharedEnding(leaf.subset, cleanup)

    def _as_tile_readout(self, leaf: Identify) -> TileReadout | None:
        """Recognise a readout whose table gives each state of a subset its own Fourier vectors."""
        states = self._protocol.states
        if self._protocol.task not in ("identify", "unambiguous") or not states.is_product:
            return None
        labels = set(leaf.table.values())
        if len(leaf.readings) != len(states.dims) or not all(x in states for x in labels):
            return None
        rows = [states.index(label) for label in leaf.table.values()]
        if {states.subsets[row] for row in rows} != {leaf.subset}:
            return None
        if not len(rows) == len(labels) == self._sizes[leaf.subset] > 1:
            return None
        outcomes = np.array(list(leaf.table)).T  # axes: register, state
        for (register, basis), factor, frequencies in zip(
            leaf.readings, states.factors, outcomes, strict=True
        ):
            if not isinstance(basis, Fourier) or register.dim != factor.shape[1]:
                return None
            if frequencies.max() >= basis.size:
                return None
            bras = basis.bras(register.dim)[0][basis.start + frequencies]
            if np.abs(np.abs((bras * factor[rows]).sum(axis=1)) - 1).max() > TOLERANCE:
                return None
        return TileReadout(leaf.registers, self._protocol.data, leaf.otherwise)


def _final_cleanup(steps: Sequence[Step]) -> Steps:
    """Return the erasures and unitaries that stand just before the last step."""
    return tuple(takewhile(is_cleanup, steps[-2::-1]))[::-1]
