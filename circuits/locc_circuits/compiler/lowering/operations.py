"""A protocol lowered to gates on named wires, with its branches still a tree.

Both forms of the circuit, and the decoder, are made from one tree.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from locc_circuits.compiler.encoding import Code
from locc_circuits.compiler.synthesis.basis_changes import Outcomes
from locc_circuits.compiler.synthesis.dense import Matrix, count_cnots, drop_idle_qubits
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
    inputs: Code = ()
    """For a dense matrix, the numbers that its wires can show before it."""

    @cached_property
    def matrix(self) -> Matrix:
        if self.inputs:
            return np.asarray(self.circuit.data[0].matrix)
        return np.asarray(Operator(self.circuit).data)

    @cached_property
    def cnots(self) -> int:
        return count_cnots(self.circuit)

    @cached_property
    def changes(self) -> dict[Wire, bool]:
        """The wires that its gates touch, and for each whether its value can change."""
        changes: dict[Wire, bool] = {}
        wires = dict(zip(self.circuit.qubits, self.wires, strict=True))
        for gate in self.circuit.data:
            controls = gate.operation.num_ctrl_qubits if gate.is_controlled_gate() else 0
            for position, qubit in enumerate(gate.qubits):
                is_target = position >= controls and not self.is_diagonal
                changes[wires[qubit]] = changes.get(wires[qubit], False) or is_target
        return changes

    def drop_idle_wires(self) -> "Part":
        """Leave out the wires that no gate touches."""
        circuit, used = drop_idle_qubits(self.circuit)
        return Part(circuit, tuple(self.wires[qubit] for qubit in used), self.is_diagonal)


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

    @property
    def cnots(self) -> int:
        return sum(part.cnots for part in self.parts)

    def on(self, wires: Mapping[Wire, Wire]) -> "Block":
        """Return the same gates with some wires replaced."""
        parts = (replace(p, wires=tuple(wires.get(w, w) for w in p.wires)) for p in self.parts)
        return replace(self, parts=tuple(parts))


class OutcomeTest(NamedTuple):
    """What a test for one outcome of a `step` is made from. Its tests have the same `axes`.

    `hit` and `miss` are probabilities, with an axis for the number on each register's wires. Both
    are 0 at a cell that cannot occur.
    """

    step: str
    axes: Sequence[Wires]
    hit: NDArray[np.float64]
    miss: NDArray[np.float64]


class Dilation(NamedTuple):
    """The operators [result, number after, level before] of a measurement on some wires.

    `numbers` has the number on the wires for each level before.
    """

    wires: Wires
    numbers: Code
    operators: Matrix


@dataclass(frozen=True, eq=False)
class WireMeasurement:
    """Gates, then a measurement of `wires`, then gates. The wires are then at 0, unless `kept`.

    A small test keeps its `test`, and a dense matrix its `kraus`, to be compiled in other ways.
    """

    name: str
    before: tuple[Block, ...]
    wires: Wires
    after: tuple[Block, ...] = ()
    kept: bool = False
    kraus: Dilation | None = None
    test: OutcomeTest | None = None

    @property
    def cnots(self) -> int:
        return sum(block.cnots for block in self.before)


@dataclass(frozen=True, eq=False)
class Correction:
    """Gates to apply when one `bit` of a result, or with None the whole of it, equals `value`."""

    bit: int | None
    value: int
    blocks: tuple[Block, ...]

    def follows(self, result: int) -> bool:
        return self.value == (result if self.bit is None else result >> self.bit & 1)


@dataclass(frozen=True, eq=False)
class FeedForward:
    """A measurement that only feeds gates forward. A result of zero needs none."""

    measurement: WireMeasurement
    corrections: tuple[Correction, ...]

    @property
    def blocks(self) -> tuple[Block, ...]:
        return sum((each.blocks for each in self.corrections), self.measurement.before)


@dataclass(frozen=True, eq=False)
class BranchNode:
    """A measurement whose result chooses an arm. Arms that do not end in a leaf go on after it.

    What is `alongside` comes after the measurement's gates, and does not wait for its result.
    """

    measurement: WireMeasurement
    arms: Mapping[int, "Tree"]
    alongside: tuple[Block | FeedForward, ...] = ()

    @property
    def blocks(self) -> tuple[Block, ...]:
        return sum((each.blocks for each in self.alongside), self.measurement.before)

    @property
    def wires(self) -> Wires:
        return self.measurement.wires


class WireReading(NamedTuple):
    """The outcome for each number on some wires. None stands for a number that cannot occur."""

    wires: Wires
    outcomes: Outcomes


@dataclass(frozen=True, eq=False)
class Leaf:
    """The last readout. After the `blocks`, `readings` gives the outcome of each register.

    Each block is one part on wires of its own. The `spent` wires are measured even if no reading
    needs them, so that nothing else takes their qubits before.
    """

    step: Identify
    blocks: tuple[Block, ...]
    readings: tuple[WireReading, ...]
    spent: Wires = ()

    @property
    def wires(self) -> Wires:
        return tuple(
            dict.fromkeys(sum((reading.wires for reading in self.readings), ()) + self.spent)
        )


Operation = Block | FeedForward | BranchNode | Leaf
Tree = tuple[Operation, ...]


def walk_tree(tree: Sequence[Operation]) -> Iterator[Operation]:
    """Yield every operation on any path."""
    for operation in tree:
        yield operation
        if isinstance(operation, BranchNode):
            for arm in operation.arms.values():
                yield from walk_tree(arm)


def has_leaf(tree: Sequence[Operation]) -> bool:
    """Say whether the tree gives an answer. It does so on every path or on none."""
    return any(isinstance(operation, Leaf) for operation in walk_tree(tree))


def has_gates(tree: Sequence[Operation]) -> bool:
    """Say whether anything but measurements is left on some path."""
    return any(each.blocks or isinstance(each, FeedForward) for each in walk_tree(tree))


def find_changed_wires(tree: Sequence[Operation]) -> set[Wire]:
    """Find the wires whose value something on some path changes. The others may be read now."""
    return {
        wire for each in walk_tree(tree) for wire, changes in _find_changes(each).items() if changes
    }


def commute(first: Operation, second: Operation) -> bool:
    """Say whether two operations, without their arms, share only wires that neither changes."""
    one, other = _find_changes(first), _find_changes(second)
    return not any(one[wire] or other[wire] for wire in one.keys() & other.keys())


@lru_cache(maxsize=1024)
def _find_changes(operation: Operation) -> Mapping[Wire, bool]:
    changes: dict[Wire, bool] = {}
    for part in (part for block in operation.blocks for part in block.parts):
        changes |= {wire: changes.get(wire) or new for wire, new in part.changes.items()}
    for each in (operation, *(operation.alongside if isinstance(operation, BranchNode) else ())):
        if isinstance(each, BranchNode | FeedForward):
            for wire in each.measurement.wires:
                changes[wire] = changes.get(wire) or not each.measurement.kept
    return changes


def make_blocks(label: str, parts: Sequence[Part]) -> tuple[Block, ...]:
    """Make one block of the parts that have gates, or none if no part has."""
    used = tuple(part for part in parts if part.circuit.size())
    return (Block(label, used),) if used else ()
