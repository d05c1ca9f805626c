"""A history of the hardware form: one way in which the tests can have gone so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    Operation,
    Tree,
    Wire,
    has_gates,
)
from locc_circuits.compiler.scheduling.program import Bits, Stretch


@dataclass(eq=False)
class ArmJoin:
    """The place where the arms of a branch that give no answer meet again, to go on with `todo`."""

    arms: int
    todo: Tree
    outer: "ArmJoin | None"


@dataclass(eq=False)
class History:
    """The shots in which `path` has one of the `values`. Before the first test there is no path.

    Attributes:
        todo: what is left to do, up to the `join` if there is one.
        touched: the wires of registers that it has used so far.
        occupied: those of them that may not be 0 now.
        stretch: its conditionals, for counting gates.
    """

    todo: Tree
    join: ArmJoin | None
    touched: set[Wire]
    occupied: set[Wire]
    stretch: Stretch = field(default_factory=Stretch)
    path: Bits | None = None
    values: tuple[int, ...] = (0,)

    @property
    def branch(self) -> BranchNode:
        assert isinstance(self.todo[0], BranchNode)
        return self.todo[0]

    @property
    def future(self) -> Tree:
        """All that may still happen to its shots, beyond every join."""
        future, join = self.todo, self.join
        while join:
            future, join = future + join.todo, join.outer
        return future

    @property
    def is_waiting(self) -> bool:
        """Whether no gate depends on a test of its own. The decoder can follow the others."""
        if self.join or any(map(self.needs_new_wires, self.todo)):
            return False
        return not any(isinstance(each, BranchNode) for each in self.todo) or not has_gates(
            self.todo
        )

    def needs_new_wires(self, operation: Operation) -> bool:
        return not self.touched.issuperset(list_register_wires(operation.blocks))

    def occupy(self, blocks: Iterable[Block]) -> None:
        wires = list_register_wires(blocks)
        self.touched.update(wires)
        self.occupied.update(wires)


def list_register_wires(blocks: Iterable[Block]) -> list[Wire]:
    return [wire for block in blocks for wire in block.wires if not wire.is_scratch]
