"""A protocol lowered to gates on named wires, with its branches still a tree.

Both forms of the circuit, and the decoder, are made from one tree.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import Code
from locc_circuits.compiler.synthesis.basis_changes import Outcomes
from locc_circuits.model import Identify, Register, Share


@dataclass(frozen=True, eq=False)
class Wire:
    """A qubit that has no place yet. It starts at 0; scratch wires are also left at 0.

    It is qubit `bit` of the register `home`. Scratch has no such number and works beside `home`.
    """

    home: Register
    bit: int | None = None

    @property
    def is_scratch(self) -> bool:
        return self.bit is None

    @property
    def owner(self) -> str:
        return self.home.owner


Wires = tuple[Wire, ...]


class Qudit(NamedTuple):
    """A register's wires, and the code in which they store its levels."""

    wires: Wires
    code: Code


@dataclass(frozen=True, eq=False)
class Part:
    """A few gates on about one register: the unit that a simulator may fuse."""

    circuit: QuantumCircuit
    wires: Wires
    is_diagonal: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """One named gate of the circuit. Only a block that prepares a `resource` spans parties."""

    label: str
    parts: tuple[Part, ...]
    resource: Share | None = None

    @cached_property
    def wires(self) -> Wires:
        return tuple(dict.fromkeys(wire for part in self.parts for wire in part.wires))

    @property
    def blocks(self) -> tuple["Block", ...]:
        return (self,)

    def on(self, wires: Mapping[Wire, Wire]) -> "Block":
        """The same gates with some wires replaced."""
        parts = (replace(p, wires=tuple(wires.get(w, w) for w in p.wires)) for p in self.parts)
        return replace(self, parts=tuple(parts))


@dataclass(frozen=True, eq=False)
class Measurement:
    """Gates, then a measurement of `wires`, then gates. The wires are then spent, unless `kept`."""

    name: str
    before: tuple[Block, ...]
    wires: Wires
    after: tuple[Block, ...] = ()
    kept: bool = False
    kraus: NDArray[np.complex128] | None = None
    """If the gates are one dense matrix, each result's operator on its first wires."""


@dataclass(frozen=True, eq=False)
class Correction:
    """Gates to apply when one `bit` of a result, or with None the whole of it, equals `value`."""

    bit: int | None
    value: int
    blocks: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class FeedForward:
    """A measurement that only feeds gates forward. A result of zero needs none."""

    measurement: Measurement
    corrections: tuple[Correction, ...]

    @property
    def blocks(self) -> tuple[Block, ...]:
        return sum((each.blocks for each in self.corrections), self.measurement.before)


@dataclass(frozen=True, eq=False)
class Branch:
    """A measurement whose result chooses an arm. Arms that do not end in a leaf go on after it.

    What is `alongside` comes after the measurement's gates, and does not wait for its result.
    """

    measurement: Measurement
    arms: Mapping[int, "Tree"]
    alongside: tuple[Block | FeedForward, ...] = ()

    @property
    def blocks(self) -> tuple[Block, ...]:
        return sum((each.blocks for each in self.alongside), self.measurement.before)


@dataclass(frozen=True, eq=False)
class Leaf:
    """The last readout. After the `blocks`, `readings` has each register's wires and outcomes."""

    step: Identify
    blocks: tuple[Block, ...]
    readings: tuple[tuple[Wires, Outcomes], ...]

    @property
    def wires(self) -> Wires:
        return tuple(wire for wires, _ in self.readings for wire in wires)


Operation = Block | FeedForward | Branch | Leaf
Tree = tuple[Operation, ...]


def operations(tree: Sequence[Operation]) -> Iterator[Operation]:
    """Every operation on any path."""
    for operation in tree:
        yield operation
        if isinstance(operation, Branch):
            for arm in operation.arms.values():
                yield from operations(arm)


def ends(tree: Sequence[Operation]) -> bool:
    """Whether the tree names the state. It does so on every path or on none."""
    return any(isinstance(operation, Leaf) for operation in operations(tree))


def blocks_of(label: str, parts: Sequence[Part]) -> tuple[Block, ...]:
    """One block of the parts that have gates, or none if no part has."""
    used = tuple(part for part in parts if part.circuit.size())
    return (Block(label, used),) if used else ()
