"""The hardware form: measurements run in every shot, and only gates are conditional.

Take a protocol in which Alice tests her qubits. After a hit Bob reads his qubit B in X. After a
miss he reads it in Z, and if he sees 1, Charlie reads his qubit C in X. That becomes:

                    turn Alice's flag
                    measure the flag into path[0]       round 1
    if path == 01:  H on B
                    measure B into path[1]              round 2
    if path == 10:  H on C
                    measure C                           round 3

A *history* is one way in which the tests can have gone so far. After round 1 there are two, "hit"
and "miss", and a shot is in exactly one. The register `path` says which, so a history's gates stand
under `path == value`. All histories advance together, one test each in a round, so a tree takes
about as many rounds as it is deep.

A measurement that one history makes must not harm the others. There are two ways to see to that.
A flag is turned only under its history's condition, so other shots read 0 from it. A qubit of a
register is measured itself, like B above, if every other history has already turned it to the basis
in which it will be read. Otherwise its value goes to a flag first.

A history is *open* while it has a test to make. After that it is *waiting*: it turns its qubits to
the basis of their readout, where dephasing does no harm, and joins in the others' erasures.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from locc_circuits.compiler.audits.ibm_rules import MAX_OPERAND_BITS
from locc_circuits.compiler.encoding import list_bits
from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    FeedForward,
    Leaf,
    Part,
    Tree,
    Wire,
    Wires,
    find_changed_wires,
    has_gates,
    has_leaf,
    walk_tree,
)
from locc_circuits.compiler.lowering.unitaries import cnot
from locc_circuits.compiler.scheduling.histories import ArmJoin, History, list_register_wires
from locc_circuits.compiler.scheduling.hoisting import do_early
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Condition,
    If,
    Program,
    Stretch,
    clear_wires,
    guard_corrections,
    pack_into_rounds,
    read_wires,
)
from locc_circuits.compiler.synthesis.permutations import flip

_MAX_BITS_A_ROUND = MAX_OPERAND_BITS // 2  # the other half can number the histories
_MAX_QUBITS_READ_IN_PLACE = 3
_FLAGS_A_PARTY_TO_NUMBER = 2
# A bit that is random in a history doubles its values, and so the copies of its later gates.
_MAX_VALUES_OF_A_HISTORY = 4


def write_hardware_form(tree: Tree, data: Wires) -> Program:
    """Lay a tree out as flat conditionals between rounds of measurements."""
    writer = _HardwareWriter(tree, data)
    while writer.open:
        writer.write_round()
    return writer.finish()


class _HardwareWriter:
    def __init__(self, tree: Tree, data: Wires) -> None:
        self.open = [History(tree, None, set(data), set(data))]
        self._waiting: list[History] = []
        self._program = Program(tree, stretches=[self.open[0].stretch])
        self._already_read: dict[Wire, Bit] = {}
        self._homes = list(dict.fromkeys(wire.home for wire in data))
        self._emit = self._program.instructions.extend

    def write_round(self) -> None:
        """Bring the open histories to their next tests, and make those together."""
        histories, self.open = self.open, []
        for history in histories:
            (self._waiting if history.is_waiting else self.open).append(history)
        self._advance_waiting(is_final=False)
        ready: list[History] = []
        is_first = True
        for history in self.open:
            # One history at a time brings in registers, so that the qubits follow the depth of
            # the tree and not its width.
            if self._run_to_next_test(history, may_add_wires=is_first):
                ready.append(history)
            is_first &= not history.todo
        if ready:
            self._write_tests(ready)
        self._join_arms()

    def finish(self) -> Program:
        """Write the last erasures and the readout, then move everything as early as it can go."""
        while self._advance_waiting(is_final=True):
            pass
        program = self._program
        left = [each for each in walk_tree(program.tree) if isinstance(each, Leaf | BranchNode)]
        left = [each for each in left if each not in program.results]
        self._emit(program.read_out(left, self._already_read))
        program.never_cleared = {*self._already_read, *(w for each in left for w in each.wires)}
        program.instructions = pack_into_rounds(program.instructions)
        return program

    @property
    def _histories(self) -> list[History]:
        return [*self.open, *self._waiting]

    def _write_gates(self, histories: Sequence[History], blocks: Sequence[Block]) -> None:
        for history in histories:
            history.occupy(blocks)
        if len(histories) == len(self.open) + len(self._waiting):
            self._emit(blocks)
        elif blocks:
            for history in histories:
                assert history.path is not None
                guarded = [If(Condition(history.path, v), [*blocks]) for v in history.values]
                history.stretch.conditionals += guarded
                self._emit(guarded)

    def _read_and_clear(self, wires: Sequence[Wire], register: Bits) -> None:
        bits = register.extend(len(wires))
        self._emit([*read_wires(wires, bits), *clear_wires(wires, bits)])

    def _run_to_next_test(self, history: History, *, may_add_wires: bool) -> bool:
        """Write what comes before the history's next test, and say whether it got there."""
        while history.todo and not history.is_waiting:
            first = history.todo[0]
            if history.needs_new_wires(first) and not may_add_wires:
                return False
            if isinstance(first, BranchNode):
                return True
            if isinstance(first, Leaf):
                history.touched.update(list_register_wires(first.blocks))
            elif isinstance(first, Block):
                history.todo = history.todo[1:]
                self._write_gates([history], [first])
            else:
                siblings = [each for each in self.open if each.todo[:1] == (first,)]
                for sibling in siblings:
                    sibling.todo = sibling.todo[1:]
                self._write_feed_forward(first, siblings)
        return False

    def _advance_waiting(self, *, is_final: bool) -> bool:
        """Write the waiting histories' gates and erasures, and say whether any erasure was due.

        Until the final pass, an erasure is put off while another history still needs its wires.
        """
        while starting := [h for h in self._waiting if isinstance(h.todo[0], Block)]:
            for block in dict.fromkeys(history.todo[0] for history in starting):
                group = [history for history in starting if history.todo[0] is block]
                self._write_gates(group, block.blocks)
            for history in starting:
                history.todo = history.todo[1:]
        due: dict[FeedForward, None] = {}
        for history in self._waiting:
            for change in history.todo[-1].blocks:
                if (rest := do_early(change, history.todo)) is not None:
                    history.todo = rest
                    self._write_gates([history], [change])
            for step in history.todo:
                if isinstance(step, FeedForward) and do_early(step, history.todo):
                    due[step] = None
        for step in due:
            users = (h for h in self._histories if h.occupied.intersection(step.measurement.wires))
            if is_final or all(h.is_waiting and do_early(step, h.todo) for h in users):
                self._write_feed_forward(step, [])
        return bool(due)

    def _write_feed_forward(self, step: FeedForward, members: list[History]) -> None:
        """Write a step for these histories, and for every waiting one that is ready for it.

        Its corrections need no path, since other shots read 0, which asks for none.
        """
        for history in self._waiting:
            if (rest := do_early(step, history.todo)) is not None:
                history.todo = rest
                members.append(history)
        self._write_gates(members, step.measurement.before)
        wires, others = step.measurement.wires, set(self._histories) - set(members)
        if any(other.occupied.intersection(wires) for other in others):
            flags = {wire: Wire(wire.home) for wire in wires}
            self._write_gates(members, [_copy_to_flags(step.measurement.name, flags, keep=False)])
            wires = tuple(flags.values())
        result = self._program.new_register(step.measurement.name)
        self._read_and_clear(wires, result)
        corrections = guard_corrections(step.corrections, result)
        self._emit(corrections)
        for history in members:
            history.occupied -= set(step.measurement.wires)
            history.stretch.conditionals += corrections
            history.occupy(block for each in step.corrections for block in each.blocks)

    def _write_tests(self, ready: list[History]) -> None:
        """Make one round of tests, and replace each of its histories by those that follow."""
        meters = self._assign_flags(ready)
        testing = list(meters)
        flags_in_all = {flag for each in meters.values() for flag in each.values()}
        alone = {h.branch.wires for h in testing if h.branch.measurement.kept}
        path = self._find_common_path(
            testing, len(flags_in_all) + min(len(alone), _MAX_QUBITS_READ_IN_PLACE)
        )
        in_place = self._read_in_place(meters, path)
        for history, meter_of in meters.items():
            measurement = history.branch.measurement
            flags = {wire: flag for wire, flag in meter_of.items() if wire.is_scratch}
            self._write_gates([history], [block.on(flags) for block in measurement.before])
            if copied := {w: f for w, f in meter_of.items() if not w.is_scratch and f is not w}:
                self._write_gates(
                    [history], [_copy_to_flags(measurement.name, copied, measurement.kept)]
                )
            if not measurement.kept:
                history.occupied -= set(meter_of)
        self._write_alongside(testing)

        wires = list(dict.fromkeys(wire for each in meters.values() for wire in each.values()))
        bits = dict(zip(wires, path.extend(len(wires)), strict=True))
        cleared = [wire for wire in wires if wire not in in_place]
        self._emit(
            [
                *read_wires(wires, [*bits.values()]),
                *clear_wires(cleared, [bits[w] for w in cleared]),
            ]
        )
        self._already_read |= {wire: bits[wire] for wire, is_final in in_place.items() if is_final}
        for history in self._histories:
            for wire in in_place:
                if self._sees_random_bit(history, wire, meters, path):
                    history.values += tuple(v | 1 << bits[wire].index for v in history.values)
        arms = {
            h: self._split_history(h, [bits[w] for w in each.values()])
            for h, each in meters.items()
        }
        self.open = [each for history in self.open for each in arms.get(history, [history])]

    def _assign_flags(self, ready: list[History]) -> dict[History, dict[Wire, Wire]]:
        """Map each wire to measure to the one to read, for as many histories as fit in a round.

        That is a flag which all share, or the wire itself if it is spent and nobody else has it.
        """
        flags: dict[tuple[str, int], Wire] = {}
        meters: dict[History, dict[Wire, Wire]] = {}
        for history in ready:
            wires = history.branch.wires
            keys = [(wire.owner, position) for position, wire in enumerate(wires)]
            if not meters or len(flags.keys() | keys) <= _MAX_BITS_A_ROUND:
                meters[history] = {
                    wire: flags.setdefault(key, Wire(wire.home))
                    for key, wire in zip(keys, wires, strict=True)
                }
        # Sharing flags takes fewer bits than reading several registers side by side.
        if len({tuple(each) for each in meters.values()}) > 1:
            return meters
        if any(history.branch.measurement.kept for history in meters):
            return meters
        in_use = {w for each in self._histories for w in each.occupied if each not in meters}
        return {
            history: {w: flag if w.is_scratch or w in in_use else w for w, flag in each.items()}
            for history, each in meters.items()
        }

    def _read_in_place(
        self, meters: dict[History, dict[Wire, Wire]], path: Bits
    ) -> dict[Wire, bool]:
        """Let tests of one qubit read it with no flag, where that harms no other history.

        Updates `meters`, and says for each such wire whether its bit serves as the last readout.
        """
        testers: dict[Wire, list[History]] = {}
        for history in meters:
            if history.branch.measurement.kept:
                testers.setdefault(history.branch.wires[0], []).append(history)
        if not testers:
            return {}
        changed = {
            history: find_changed_wires(_list_later(history, meters)) for history in self._histories
        }
        values = {history: len(history.values) for history in self._histories}
        in_place: dict[Wire, bool] = {}
        for wire, group in list(testers.items())[:_MAX_QUBITS_READ_IN_PLACE]:
            others = [history for history in self._histories if history not in group]
            if any(wire in changed[h] for h in others):
                continue
            doubled = [h for h in others if self._sees_random_bit(h, wire, {}, path)]
            if any(
                values[h] >= _MAX_VALUES_OF_A_HISTORY or _has_cnots(_list_later(h, meters))
                for h in doubled
            ):
                continue
            values |= {history: 2 * values[history] for history in doubled}
            in_place[wire] = not any(wire in changed[history] for history in group)
            for history in group:
                meters[history] = {wire: wire}
        return in_place

    def _sees_random_bit(
        self,
        history: History,
        wire: Wire,
        meters: Mapping[History, Mapping[Wire, Wire]],
        path: Bits,
    ) -> bool:
        """Say whether another's test of this wire writes into a path that this history needs."""
        is_own_test = meters.get(history, {}).get(wire) is wire
        return history.path is path and not is_own_test and has_gates(history.future)

    def _write_alongside(self, histories: Sequence[History]) -> None:
        members: dict[Block | FeedForward, list[History]] = {}
        for history in histories:
            for operation in history.branch.alongside:
                members.setdefault(operation, []).append(history)
        for operation, group in members.items():
            if isinstance(operation, Block):
                self._write_gates(group, [operation])
            else:
                self._write_feed_forward(operation, group)

    def _find_common_path(self, histories: Sequence[History], bits: int) -> Bits:
        """Find or make one register that tells these histories apart and has room for more bits."""
        path = histories[0].path
        if path is None:
            path = histories[0].path = self._program.new_register("path")
        elif path.size + bits > MAX_OPERAND_BITS or any(h.path is not path for h in histories):
            path = self._start_path([[history] for history in histories])
        return path

    def _start_path(self, groups: Sequence[Sequence[History]]) -> Bits:
        """Write a new path, on which each group of histories has its number, from 1."""
        path, digits = self._program.new_register("path"), len(groups).bit_length()
        flags = [Wire(home) for home in self._homes * _FLAGS_A_PARTY_TO_NUMBER]
        flips = [Block("count", (Part(flip(), (flag,)),)) for flag in flags]
        for lowest in range(0, digits, len(flags)):
            for number, group in enumerate(groups, start=1):
                ones = [each for bit, each in enumerate(flips) if number >> lowest + bit & 1]
                self._write_gates(group, ones)
            self._read_and_clear(flags[: digits - lowest], path)
        for number, group in enumerate(groups, start=1):
            for history in group:
                history.path, history.values = path, (number,)
        return path

    def _split_history(self, history: History, bits: Sequence[Bit]) -> list[History]:
        """Make the histories that follow from this one's test, those that give an answer first."""
        branch, rest, join = history.branch, history.todo[1:], history.join
        self._program.results[branch] = tuple(bits)
        going_on = [result for result, arm in branch.arms.items() if not has_leaf(arm)]
        if len(going_on) > 1:
            rest, join = (), ArmJoin(len(going_on), rest, join)
        children = []
        for result in sorted(branch.arms, key=going_on.__contains__):
            after, next_join = (rest, join) if result in going_on else ((), None)
            child = self._make_successor([history], branch.arms[result] + after, next_join)
            ones = sum(1 << bits[digit].index for digit in list_bits(result))
            child.values = tuple(value | ones for value in child.values)
            children.append(child)
        return children

    def _join_arms(self) -> None:
        arrived = Counter(history.join for history in self.open if not history.todo)
        for join, arms in arrived.items():
            if join and arms == join.arms:
                group = [each for each in self.open if each.join is join]
                self._start_path([group])
                self.open[self.open.index(group[0])] = self._make_successor(
                    group, join.todo, join.outer
                )
                self.open = [history for history in self.open if history not in group]

    def _make_successor(
        self, earlier: Sequence[History], todo: Tree, join: ArmJoin | None
    ) -> History:
        self._program.stretches.append(Stretch(tuple(each.stretch for each in earlier)))
        return replace(
            earlier[0],
            todo=todo,
            join=join,
            touched=set().union(*(each.touched for each in earlier)),
            occupied=set().union(*(each.occupied for each in earlier)),
            stretch=self._program.stretches[-1],
        )


def _list_later(history: History, testing: Mapping[History, object]) -> Tree:
    """Give what may happen to a history's shots after this round's gates."""
    if history not in testing:
        return history.future
    branch = history.branch
    erasures = tuple(each for each in branch.alongside if isinstance(each, FeedForward))
    return (
        BranchNode(replace(branch.measurement, before=()), branch.arms, erasures),
        *history.future[1:],
    )


def _has_cnots(tree: Tree) -> bool:
    return any(block.cnots for operation in walk_tree(tree) for block in operation.blocks)


def _copy_to_flags(name: str, flags: Mapping[Wire, Wire], keep: bool) -> Block:
    """Copy wires to clean flags. Unless they are to be kept, that leaves the wires at 0."""
    copies = [cnot(wire, flag) for wire, flag in flags.items()]
    return Block(name, (*copies, *(cnot(flag, wire) for wire, flag in flags.items() if not keep)))
