"""Making a run of yes-or-no tests with fewer gates or rounds. The measurement stays the same.

- Two outcomes share one flag if a single qubit then tells them apart.
- The last test needs no flag if it can be worked out from qubits that are read anyway.
- In the hardware form, up to three outcomes are tested in one round, on two flags.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, takewhile

import numpy as np

from locc_circuits.compiler.encoding import binary_code, cell_numbers
from locc_circuits.compiler.lowering.endings import restrict_leaf
from locc_circuits.compiler.lowering.measurements import measure_into_flags, measure_yes_or_no
from locc_circuits.compiler.lowering.operations import (
    BranchNode,
    Leaf,
    Operation,
    OutcomeTest,
    Tree,
    Wire,
    WireMeasurement,
    find_changed_wires,
)

# All parties' data decay through a round, which costs about as much as this many routed CNOTs.
_CNOTS_WORTH_A_ROUND = 6
_RESULTS_OF_TWO_FLAGS = (1, 2, 3)  # 0 means that every test missed
_MAX_QUBITS_READ_FOR_A_TEST = 3


def cheapen_tests(tree: Tree, *, hardware: bool) -> Tree:
    """Rewrite the tests on every path."""
    done: list[Operation] = []
    while tree:
        first, taken = tree[0], 1
        if isinstance(first, BranchNode):
            if (unflagged := _read_off_last_test(tree)) is not None:
                return (*done, *unflagged)
            first, taken = min(_list_first_branches(tree, hardware), key=lambda way: way[0])[1:]
            arms = {m: cheapen_tests(arm, hardware=hardware) for m, arm in first.arms.items()}
            first = BranchNode(first.measurement, arms)
        done.append(first)
        tree = tree[taken:]
    return tuple(done)


def _list_first_branches(tree: Tree, hardware: bool) -> Iterator[tuple[int, BranchNode, int]]:
    """Yield the CNOTs added, a branch, and how many of the first tests it stands for."""
    assert isinstance(tree[0], BranchNode)
    yield 0, tree[0], 1
    run = _take_related_tests(tree)
    for taken in range(2, len(run) + 1):
        one_by_one = sum(branch.measurement.cnots for branch in run[:taken])
        if hardware:
            one_by_one += _CNOTS_WORTH_A_ROUND * (taken - 1)
        if taken == 2 and (shared := _share_a_flag(*run[:2])):
            yield shared.measurement.cnots - one_by_one, shared, taken
        for results in permutations(_RESULTS_OF_TWO_FLAGS, taken) if hardware else ():
            joint = _test_together(dict(zip(results, run, strict=False)))
            if _count_scratch(joint) <= 1 + max(map(_count_scratch, run[:taken])):
                yield joint.measurement.cnots - one_by_one, joint, taken


def _take_related_tests(tree: Tree) -> list[BranchNode]:
    leading = tree[: len(_RESULTS_OF_TWO_FLAGS)]
    tests = takewhile(lambda each: isinstance(each, BranchNode) and each.measurement.test, leading)
    run = [each for each in tests if isinstance(each, BranchNode)]
    return list(takewhile(lambda branch: _get_test(branch).axes is _get_test(run[0]).axes, run))


def _get_test(branch: BranchNode) -> OutcomeTest:
    assert branch.measurement.test
    return branch.measurement.test


def _share_a_flag(first: BranchNode, second: BranchNode) -> BranchNode | None:
    """Test for either outcome, and after a hit read the one qubit that says which it was."""
    one, other = _get_test(first), _get_test(second)
    if (one.hit * other.hit).any():
        return None
    which = measure_yes_or_no(first.measurement.name, one.axes, one.hit, other.hit)
    if not which.kept or which.wires[0] in find_changed_wires(first.arms[1] + second.arms[1]):
        return None
    either = measure_yes_or_no(one.step, one.axes, one.hit + other.hit, other.miss)
    return BranchNode(
        either, {0: (), 1: (BranchNode(which, {0: (), 1: first.arms[1]}), *second.arms[1])}
    )


def _test_together(by_result: dict[int, BranchNode]) -> BranchNode:
    *_, last = map(_get_test, by_result.values())
    never = np.zeros_like(last.miss)
    hits = [_get_test(by_result[m]).hit if m in by_result else never for m in _RESULTS_OF_TWO_FLAGS]
    measurement = measure_into_flags(last.step, last.axes, [last.miss, *hits])
    return BranchNode(measurement, {0: (), **{m: each.arms[1] for m, each in by_result.items()}})


def _read_off_last_test(tree: Tree) -> Tree | None:
    """Replace a flagged test between two leaves by readings of single qubits."""
    match tree:
        case (
            BranchNode(WireMeasurement(name, kept=False, test=OutcomeTest() as test), arms),
            Leaf() as miss,
        ):
            if len(arms[1]) == 1 and isinstance(hit := arms[1][0], Leaf):
                return _read_off_test(name, test, hit, miss, ())
    return None


def _read_off_test(
    name: str, test: OutcomeTest, hit: Leaf, miss: Leaf, read: Sequence[Wire]
) -> Tree | None:
    if not test.hit.any() or not test.miss.any():
        return (hit if test.hit.any() else miss,)
    if len(read) == _MAX_QUBITS_READ_FOR_A_TEST:
        return None
    measurement = measure_yes_or_no(name, test.axes, test.hit, test.miss)
    if measurement.kept:
        return (BranchNode(measurement, {0: (), 1: (hit,)}), miss)
    # Reading a qubit early disturbs nothing if neither leaf turns it to another basis.
    turned = find_changed_wires((hit, miss))
    controls = (wire for block in measurement.before for wire in block.wires if not wire.is_scratch)
    wire = next((wire for wire in controls if wire not in turned), None)
    if wire is None:
        return None
    numbers = cell_numbers([binary_code(size) for size in test.hit.shape])
    shown = numbers >> [each for wires in test.axes for each in wires].index(wire) & 1
    arms: dict[int, Tree] = {}
    for value in (0, 1):
        part = test._replace(hit=test.hit * (shown == value), miss=test.miss * (shown == value))
        leaves = restrict_leaf(hit, wire, value), restrict_leaf(miss, wire, value)
        if (arm := _read_off_test(name, part, *leaves, [*read, wire])) is None:
            return None
        arms[value] = arm
    return (BranchNode(WireMeasurement(name, (), (wire,), kept=True), arms),)


def _count_scratch(branch: BranchNode) -> int:
    """Count the most scratch qubits in use at once, the flags included."""
    flags = set(branch.measurement.wires)
    in_use = (flags.union(w for w in block.wires if w.is_scratch) for block in branch.blocks)
    return max(map(len, in_use), default=len(flags))
