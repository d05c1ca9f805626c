"""The hardware form: flat conditionals that hold gates only, around unconditional measurements.

A *history* is the results of the branches so far, and a shot has exactly one at any time. Its
gates are guarded by `path == value`. Its measurements run in every shot, but find their qubits at
0 in shots of other histories, and a result of 0 feeds nothing forward. Histories advance together,
so siblings share a round, its flags and its bits. One that has no branch left waits in the basis
of its readout, and shares the erasures that the others need too.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from locc_circuits.compiler.audits.ibm_rules import MAX_OPERAND_BITS
from locc_circuits.compiler.encoding import set_bits
from locc_circuits.compiler.lowering.operations import (
    Block,
    Branch,
    FeedForward,
    Leaf,
    Operation,
    Part,
    Tree,
    Wire,
    Wires,
    ends,
    operations,
)
from locc_circuits.compiler.lowering.unitaries import cnot
from locc_circuits.compiler.scheduling.hoisting import after_doing, keeps_level
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Condition,
    If,
    Program,
    Stretch,
    clears,
    conditionals,
    reads,
)
from locc_circuits.compiler.scheduling.rounds import in_few_rounds
from locc_circuits.compiler.synthesis.permutations import flip

_MOST_BITS_A_ROUND = MAX_OPERAND_BITS // 2  # the other half can number the histories
_FLAGS_A_PARTY_TO_NUMBER = 2


@dataclass(eq=False)
class _Merge:
    """Where the `arms` of a branch that name no state meet again, to go on with `tree`."""

    arms: int
    tree: Tree
    outer: "_Merge | None"


@dataclass(eq=False)
class _History:
    """It holds when `path` has one of the `values`, or always if there is no path.

    `tree` is still to be done. Of the wires that it has `used`, those still `held` may be non-zero.
    """

    tree: Tree
    merge: _Merge | None
    used: set[Wire]
    held: set[Wire]
    stretch: Stretch = field(default_factory=Stretch)
    path: Bits | None = None
    values: tuple[int, ...] = (0,)

    def needs_new_wires(self, operation: Operation) -> bool:
        return any(w not in self.used for block in operation.blocks for w in _registers_of(block))

    @property
    def is_decided(self) -> bool:
        """Whether only its erasures and its readout are left."""
        return self.merge is None and not any(
            isinstance(each, Branch) or self.needs_new_wires(each) for each in self.tree
        )


def hardware_program(tree: Tree, data: Wires) -> Program:
    writer = _Writer(_History(tree, None, set(data), set(data)), data)
    while writer.advance():
        pass
    return writer.finish()


class _Writer:
    def __init__(self, first: _History, data: Wires) -> None:
        self._program = Program(first.tree, stretches=[first.stretch])
        self._open: list[_History] = [first]
        self._decided: list[_History] = []
        self._read_early: dict[Wire, Bit] = {}
        self._homes = list(dict.fromkeys(wire.home for wire in data))
        self._emit = self._program.instructions.extend

    def advance(self) -> bool:
        """Bring the open histories to their next branches, and measure those in one round."""
        self._set_aside_the_decided()
        self._erase_while_waiting(moving=False)
        at_a_branch: list[_History] = []
        is_first = True
        for history in self._open:
            # One history at a time brings in registers, so that the qubits follow the depth of
            # the tree and not its width.
            if self._runs_to_a_branch(history, may_add_wires=is_first):
                at_a_branch.append(history)
            is_first &= not history.tree
        if at_a_branch and (wire := self._shows_the_only_test()):
            self._branch_on_data(at_a_branch[0], wire)
        elif at_a_branch:
            self._branch(at_a_branch)
        self._merge()
        return bool(self._open)

    def finish(self) -> Program:
        """Write the last erasures. Each wire is then read as early as all histories allow."""
        while self._erase_while_waiting(moving=True):
            pass
        leaves = [each for each in operations(self._program.tree) if isinstance(each, Leaf)]
        self._emit(self._program.read_out(leaves, self._read_early))
        self._program.never_cleared = {w for leaf in leaves for w in leaf.wires} | {
            *self._read_early
        }
        self._program.instructions = in_few_rounds(self._program.instructions)
        return self._program

    @property
    def _histories(self) -> list[_History]:
        return [*self._open, *self._decided]

    def _set_aside_the_decided(self) -> None:
        histories, self._open = self._open, []
        for history in histories:
            (self._decided if history.is_decided else self._open).append(history)

    def _runs_to_a_branch(self, history: _History, *, may_add_wires: bool) -> bool:
        while history.tree and not history.is_decided:
            first = history.tree[0]
            if history.needs_new_wires(first) and not may_add_wires:
                return False
            if isinstance(first, Branch):
                return True
            if isinstance(first, Leaf):
                history.used.update(first.wires)
            elif isinstance(first, Block):
                history.tree = history.tree[1:]
                self._gates([history], [first])
            else:
                siblings = [each for each in self._open if each.tree[:1] == (first,)]
                for sibling in siblings:
                    sibling.tree = sibling.tree[1:]
                self._feed_forward(first, siblings)
        return False

    def _erase_while_waiting(self, *, moving: bool) -> bool:
        """One round's work of the decided histories. Returns whether it measured anything.

        Unless `moving`, a wire that others still need is left until they can join in.
        """
        due: dict[FeedForward, None] = {}
        for history in self._decided:
            while isinstance(first := history.tree[0], Block):
                history.tree = history.tree[1:]
                self._gates([history], [first])
            leaf = history.tree[-1]
            for change in leaf.blocks:
                if (rest := after_doing(change, history.tree)) is not None:
                    history.tree = rest
                    self._gates([history], [change])
            for step in history.tree:
                if isinstance(step, FeedForward) and after_doing(step, history.tree):
                    due[step] = None
        for step in due:
            needed_by = (h for h in self._histories if h.held.intersection(step.measurement.wires))
            if moving or all(h.is_decided and after_doing(step, h.tree) for h in needed_by):
                self._feed_forward(step, [])
        return bool(due)

    def _gates(self, histories: Sequence[_History], blocks: Sequence[Block]) -> None:
        for history in histories:
            self._note(history, blocks)
        if len(histories) == len(self._open) + len(self._decided):
            self._emit(blocks)
        elif blocks:
            for history in histories:
                assert history.path is not None
                guarded = [If(Condition(history.path, v), [*blocks]) for v in history.values]
                history.stretch.conditionals += guarded
                self._emit(guarded)

    def _note(self, history: _History, blocks: Sequence[Block]) -> None:
        wires = [wire for block in blocks for wire in _registers_of(block)]
        history.used.update(wires)
        history.held.update(wires)

    def _read(self, wires: Sequence[Wire], register: Bits) -> tuple[Bit, ...]:
        bits = register.extend(len(wires))
        self._emit([*reads(wires, bits), *clears(wires, bits)])
        return bits

    def _feed_forward(self, step: FeedForward, members: list[_History]) -> None:
        """For these histories, which have done with the step, and all decided ones that need it."""
        for history in self._decided:
            if (rest := after_doing(step, history.tree)) is not None:
                history.tree = rest
                members.append(history)
        self._gates(members, step.measurement.before)
        wires, others = step.measurement.wires, set(self._histories) - set(members)
        if any(other.held.intersection(wires) for other in others):
            flags = {wire: Wire(wire.home) for wire in wires}
            self._gates(members, [_move(step.measurement.name, flags)])
            wires = tuple(flags.values())
        result = self._program.new_register(step.measurement.name)
        self._read(wires, result)
        corrections = conditionals(step.corrections, result)
        self._emit(corrections)
        for history in members:
            history.held -= set(step.measurement.wires)
            history.stretch.conditionals += corrections
            self._note(history, [block for each in step.corrections for block in each.blocks])

    def _branch(self, histories: list[_History]) -> None:
        shown = self._where_results_show(histories)
        histories = list(shown)
        wires = list(dict.fromkeys(wire for on in shown.values() for wire in on.values()))
        path = self._common_path(histories, len(wires))
        for history, on in shown.items():
            branch = _next_branch(history)
            flags = {wire: flag for wire, flag in on.items() if wire.is_scratch}
            self._gates([history], [block.on(flags) for block in branch.measurement.before])
            if moved := {w: flag for w, flag in on.items() if not w.is_scratch and flag is not w}:
                self._gates([history], [_move(branch.measurement.name, moved)])
            history.held -= set(on)
        self._alongside(histories)
        bits = dict(zip(wires, self._read(wires, path), strict=True))
        arms = {h: self._arms(h, [bits[wire] for wire in on.values()]) for h, on in shown.items()}
        self._open = [each for history in self._open for each in arms.get(history, [history])]

    def _alongside(self, histories: Sequence[_History]) -> None:
        members: dict[Block | FeedForward, list[_History]] = {}
        for history in histories:
            for operation in _next_branch(history).alongside:
                members.setdefault(operation, []).append(history)
        for operation, group in members.items():
            if isinstance(operation, Block):
                self._gates(group, [operation])
            else:
                self._feed_forward(operation, group)

    def _shows_the_only_test(self) -> Wire | None:
        """The wire that a lone test just copies to its flag, if it is ready for its readout."""
        if len(self._open) > 1 or self._open[0].merge:
            return None
        measurement = _next_branch(self._open[0]).measurement
        parts = [part for block in measurement.before for part in block.parts]
        if [part.circuit.count_ops() for part in parts] != [{"cx": 1}]:
            return None
        wire, *flags = parts[0].wires
        is_copy = tuple(flags) == measurement.wires and flags[0].is_scratch
        is_ready = all(keeps_level(history.tree, wire) for history in self._histories)
        return wire if is_copy and is_ready and wire not in self._read_early else None

    def _branch_on_data(self, history: _History, wire: Wire) -> None:
        """Its readout is the test. In shots of other histories that bit may then be 0 or 1."""
        path = self._common_path([history], 1)
        self._alongside([history])
        (bit,) = path.extend(1)
        self._emit(reads([wire], [bit]))
        self._read_early[wire] = bit
        for other in self._decided:
            if other.path is path:
                other.values += tuple(value | 1 << bit.index for value in other.values)
        self._open = self._arms(history, [bit])

    def _where_results_show(self, histories: list[_History]) -> dict[_History, dict[Wire, Wire]]:
        """For as many as fit in a round, the wire to read for each wire that they measure.

        That is a flag of the party's that all share, or a register's own wire if nobody keeps it.
        """
        flags: dict[tuple[str, int], Wire] = {}
        shown: dict[_History, dict[Wire, Wire]] = {}
        for history in histories:
            wires = _next_branch(history).measurement.wires
            keys = [(wire.owner, position) for position, wire in enumerate(wires)]
            if not shown or len(flags.keys() | keys) <= _MOST_BITS_A_ROUND:
                shown[history] = {
                    wire: flags.setdefault(key, Wire(wire.home))
                    for key, wire in zip(keys, wires, strict=True)
                }
        kept = {w for each in self._histories for w in each.held if w not in shown.get(each, ())}
        # Sharing flags takes fewer bits than reading several registers side by side.
        if len({tuple(on) for on in shown.values()}) > 1:
            return shown
        return {
            history: {w: flag if w.is_scratch or w in kept else w for w, flag in on.items()}
            for history, on in shown.items()
        }

    def _common_path(self, histories: Sequence[_History], bits: int) -> Bits:
        """One register that tells these histories apart and has room for more bits."""
        path = histories[0].path
        if path is None:
            path = histories[0].path = self._program.new_register("path")
        elif path.size + bits > MAX_OPERAND_BITS or any(h.path is not path for h in histories):
            path = self._numbered([[history] for history in histories])
        return path

    def _numbered(self, groups: Sequence[Sequence[_History]]) -> Bits:
        """A new path on which each group of histories has its number, from 1."""
        path, digits = self._program.new_register("path"), len(groups).bit_length()
        flags = [Wire(home) for home in self._homes * _FLAGS_A_PARTY_TO_NUMBER]
        flips = [Block("count", (Part(flip(), (flag,)),)) for flag in flags]
        for lowest in range(0, digits, len(flags)):
            for number, group in enumerate(groups, start=1):
                self._gates(group, [f for bit, f in enumerate(flips) if number >> lowest + bit & 1])
            self._read(flags[: digits - lowest], path)
        for number, group in enumerate(groups, start=1):
            for history in group:
                history.path, history.values = path, (number,)
        return path

    def _arms(self, history: _History, bits: Sequence[Bit]) -> list[_History]:
        """The histories that follow from this one's branch, those that name the state first."""
        branch, rest, merge = _next_branch(history), history.tree[1:], history.merge
        self._program.results[branch] = tuple(bits)
        going_on = [result for result, arm in branch.arms.items() if not ends(arm)]
        if len(going_on) > 1:
            rest, merge = (), _Merge(len(going_on), rest, merge)
        children = []
        for result in sorted(branch.arms, key=going_on.__contains__):
            after = (rest, merge) if result in going_on else ((), None)
            child = self._after([history], branch.arms[result] + after[0], after[1])
            shown = sum(1 << bits[digit].index for digit in set_bits(result))
            child.values = tuple(value | shown for value in child.values)
            children.append(child)
        return children

    def _merge(self) -> None:
        arrived = Counter(history.merge for history in self._open if not history.tree)
        for merge, arms in arrived.items():
            if merge and arms == merge.arms:
                group = [each for each in self._open if each.merge is merge]
                self._numbered([group])
                self._open[self._open.index(group[0])] = self._after(group, merge.tree, merge.outer)
                self._open = [history for history in self._open if history not in group]

    def _after(self, earlier: Sequence[_History], tree: Tree, merge: _Merge | None) -> _History:
        self._program.stretches.append(Stretch(tuple(each.stretch for each in earlier)))
        return replace(
            earlier[0],
            tree=tree,
            merge=merge,
            used=set().union(*(each.used for each in earlier)),
            held=set().union(*(each.held for each in earlier)),
            stretch=self._program.stretches[-1],
        )


def _next_branch(history: _History) -> Branch:
    assert isinstance(history.tree[0], Branch)
    return history.tree[0]


def _registers_of(block: Block) -> list[Wire]:
    return [wire for wire in block.wires if not wire.is_scratch]


def _move(name: str, flags: Mapping[Wire, Wire]) -> Block:
    """Move a result to clean flags, because other histories still need its wires unmeasured."""
    return Block(name, tuple(p for w, f in flags.items() for p in (cnot(w, f), cnot(f, w))))
