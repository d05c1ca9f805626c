"""The standard form of the circuit: measurements inside conditionals, so a shot stops when done."""

from collections import Counter
from collections.abc import Sequence

from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    FeedForward,
    Leaf,
    Operation,
    Tree,
    WireMeasurement,
    has_leaf,
)
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Condition,
    If,
    Instruction,
    Program,
    clear_wires,
    guard_corrections,
    read_wires,
)

Uses = Counter[tuple[str, int]]
"""How many registers of each name and size the path so far has written."""


def write_standard_form(tree: Tree) -> Program:
    writer = _StandardWriter(tree)
    writer.program.instructions = writer.write_tree(tree, Counter())
    writer.program.registers.append(writer.out)
    return writer.program


class _StandardWriter:
    def __init__(self, tree: Tree) -> None:
        self.program = Program(tree)
        self.out = Bits("readout")
        self._registers: dict[tuple[str, int, int], Bits] = {}

    def write_tree(self, tree: Sequence[Operation], uses: Uses) -> list[Instruction]:
        """Write what follows each test under `if hits == 0`, so the depth does not grow with d."""
        tests = [operation for operation in tree if _is_exit_test(operation)]
        hits = self._take_register("hits", len(tests), uses) if tests else None
        whole: list[Instruction] = []
        here = whole
        for position, operation in enumerate(tree):
            match operation:
                case Block():
                    here.append(operation)
                case FeedForward(measurement):
                    result = self._take_register(measurement.name, len(measurement.wires), uses)
                    here += _write_measurement(measurement, result.last(result.size))
                    here += guard_corrections(operation.corrections, result)
                case Leaf():
                    here += self._write_leaf(operation)
                case BranchNode() if hits and operation in tests:
                    here += self._write_test(operation, Bit(hits, tests.index(operation)), uses)
                    here = []
                    whole.append(If(Condition(hits, 0), here, implied=True))
                case BranchNode():
                    here += self._write_branch(operation, tree[position + 1 :], uses)
                    break
        return whole

    def _take_register(self, label: str, size: int, uses: Uses) -> Bits:
        """Take a register that this path has not written. Exclusive paths share registers."""
        key = (label, size, uses[label, size])
        uses[label, size] += 1
        if key not in self._registers:
            self._registers[key] = self.program.new_register(label, size)
        return self._registers[key]

    def _write_leaf(self, leaf: Leaf) -> list[Instruction]:
        """Read a leaf into the register that all leaves share, since a shot meets only one."""
        self.out.size = max(self.out.size, len(leaf.wires))
        bits = tuple(Bit(self.out, index) for index in range(len(leaf.wires)))
        self.program.results[leaf] = bits
        return [*leaf.blocks, *read_wires(leaf.wires, bits)]

    def _write_test(self, test: BranchNode, bit: Bit, uses: Uses) -> list[Instruction]:
        measurement = test.measurement
        self.program.results[test] = (bit,)
        # After a miss the flag is 0 already.
        on_hit = [] if measurement.kept else clear_wires(measurement.wires, [bit])
        on_hit += self.write_tree(test.arms[1], uses.copy())
        measured = [*measurement.before, *read_wires(measurement.wires, [bit]), *measurement.after]
        return [*measured, If(Condition(bit, 1), on_hit, stops=True)]

    def _write_branch(
        self, branch: BranchNode, rest: Sequence[Operation], uses: Uses
    ) -> list[Instruction]:
        result = self._take_register(branch.measurement.name, len(branch.measurement.wires), uses)
        bits = self.program.results[branch] = result.last(result.size)
        before, ending, going_on = uses.copy(), [], []
        for value, arm in branch.arms.items():
            in_arm = before.copy()
            body = If(Condition(result, value), self.write_tree(arm, in_arm), stops=has_leaf(arm))
            if body.stops:
                ending.append(body)
            else:
                going_on.append(body)
                uses |= in_arm
        tail: list[Instruction] = [*going_on, *self.write_tree(rest, uses)]
        if not tail:
            return [*_write_measurement(branch.measurement, bits), *ending]
        for body in reversed(ending):
            tail = [If(body.condition, body.body, tail, stops=True)]
        return [*_write_measurement(branch.measurement, bits), *tail]


def _is_exit_test(operation: Operation) -> bool:
    return (
        isinstance(operation, BranchNode)
        and len(operation.arms) == 2
        and not operation.arms[0]
        and has_leaf(operation.arms[1])
    )


def _write_measurement(measurement: WireMeasurement, bits: Sequence[Bit]) -> list[Instruction]:
    cleared = [] if measurement.kept else clear_wires(measurement.wires, bits)
    return [*measurement.before, *read_wires(measurement.wires, bits), *measurement.after, *cleared]
