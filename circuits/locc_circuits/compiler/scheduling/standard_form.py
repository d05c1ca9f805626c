"""The standard form of the circuit: measurements inside conditionals, so a shot stops when done."""

from collections import Counter
from collections.abc import Sequence

from locc_circuits.compiler.lowering.operations import (
    Block,
    Branch,
    FeedForward,
    Leaf,
    Measurement,
    Operation,
    Tree,
    ends,
)
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Condition,
    If,
    Instruction,
    Program,
    clears,
    conditionals,
    reads,
)

Uses = Counter[tuple[str, int]]
"""How many registers of each name and size the path so far has written."""


def standard_program(tree: Tree) -> Program:
    writer = _Writer(tree)
    writer.program.instructions = writer.sequence(tree, Counter())
    writer.program.registers.append(writer.out)
    return writer.program


class _Writer:
    def __init__(self, tree: Tree) -> None:
        self.program = Program(tree)
        self.out = Bits("readout")
        self._registers: dict[tuple[str, int, int], Bits] = {}

    def sequence(self, tree: Sequence[Operation], uses: Uses) -> list[Instruction]:
        """After each test the rest goes under `if hits == 0`, so the depth does not grow with d."""
        tests = [operation for operation in tree if _is_exit_test(operation)]
        hits = self._register("hits", len(tests), uses) if tests else None
        whole: list[Instruction] = []
        here = whole
        for position, operation in enumerate(tree):
            match operation:
                case Block():
                    here.append(operation)
                case FeedForward(measurement):
                    result = self._register(measurement.name, len(measurement.wires), uses)
                    here += _measure(measurement, result.last(result.size))
                    here += conditionals(operation.corrections, result)
                case Leaf():
                    here += self._leaf(operation)
                case Branch() if hits and operation in tests:
                    here += self._test(operation, Bit(hits, tests.index(operation)), uses)
                    here = []
                    whole.append(If(Condition(hits, 0), here, implied=True))
                case Branch():
                    here += self._branch(operation, tree[position + 1 :], uses)
                    break
        return whole

    def _register(self, label: str, size: int, uses: Uses) -> Bits:
        """Paths that exclude each other share registers. No path writes a bit twice."""
        key = (label, size, uses[label, size])
        uses[label, size] += 1
        if key not in self._registers:
            self._registers[key] = self.program.new_register(label, size)
        return self._registers[key]

    def _leaf(self, leaf: Leaf) -> list[Instruction]:
        """A shot meets one leaf, so all write into the same register."""
        self.out.size = max(self.out.size, len(leaf.wires))
        bits = tuple(Bit(self.out, index) for index in range(len(leaf.wires)))
        self.program.results[leaf] = bits
        return [*leaf.blocks, *reads(leaf.wires, bits)]

    def _test(self, test: Branch, bit: Bit, uses: Uses) -> list[Instruction]:
        measurement = test.measurement
        self.program.results[test] = (bit,)
        # After a miss the flag is 0 already.
        on_hit = [] if measurement.kept else clears(measurement.wires, [bit])
        on_hit += self.sequence(test.arms[1], uses.copy())
        measured = [*measurement.before, *reads(measurement.wires, [bit]), *measurement.after]
        return [*measured, If(Condition(bit, 1), on_hit, stops=True)]

    def _branch(self, branch: Branch, rest: Sequence[Operation], uses: Uses) -> list[Instruction]:
        result = self._register(branch.measurement.name, len(branch.measurement.wires), uses)
        bits = self.program.results[branch] = result.last(result.size)
        before, ending, going_on = uses.copy(), [], []
        for value, arm in branch.arms.items():
            in_arm = before.copy()
            body = If(Condition(result, value), self.sequence(arm, in_arm), stops=ends(arm))
            if body.stops:
                ending.append(body)
            else:
                going_on.append(body)
                uses |= in_arm
        tail: list[Instruction] = [*going_on, *self.sequence(rest, uses)]
        if not tail:
            return [*_measure(branch.measurement, bits), *ending]
        for body in reversed(ending):
            tail = [If(body.condition, body.body, tail, stops=True)]
        return [*_measure(branch.measurement, bits), *tail]


def _is_exit_test(operation: Operation) -> bool:
    return (
        isinstance(operation, Branch)
        and len(operation.arms) == 2
        and not operation.arms[0]
        and ends(operation.arms[1])
    )


def _measure(measurement: Measurement, bits: Sequence[Bit]) -> list[Instruction]:
    cleared = [] if measurement.kept else clears(measurement.wires, bits)
    return [*measurement.before, *reads(measurement.wires, bits), *measurement.after, *cleared]
