"""Doing before a test's result is known whatever follows it on every path.

An erasure that all outcomes need runs in the round of the test that last uses the copy. A qubit
that all leaves can read in one basis gets that basis there too, and so is read in the same round.
Operations pass each other only if their gates commute, so the circuit's statistics do not change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from qiskit import QuantumCircuit

from locc_circuits.compiler.lowering.endings import change_basis_early
from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    Correction,
    FeedForward,
    Leaf,
    Operation,
    Part,
    Tree,
    Wire,
    WireMeasurement,
    commute,
    find_changed_wires,
    has_gates,
    has_leaf,
    walk_tree,
)

# What is common to all paths shows in the first few, so the search stays linear in the tree.
_OPERATIONS_TO_LOOK_AHEAD = 32


def remove_flips(tree: Tree) -> Tree:
    """Swap the arms of each test that flips its qubit only to show a hit as 1."""
    done: list[Operation] = []
    for operation in tree:
        if isinstance(operation, BranchNode):
            measurement, swap = operation.measurement, bool(operation.measurement.after)
            arms = {result ^ swap: remove_flips(arm) for result, arm in operation.arms.items()}
            operation = BranchNode(
                replace(measurement, before=(), after=()) if swap else measurement, arms
            )
        done.append(operation)
    return tuple(done)


def hoist_operations(tree: Tree) -> Tree:
    """Move such operations to the earliest branch that they can reach."""
    done: list[Operation] = []
    while tree:
        first = tree[0]
        if isinstance(first, BranchNode):
            # The test's own gates stay in front, so nothing has to commute with them. A gate on
            # a qubit that it reads would hold it up for a round.
            tree = (BranchNode(WireMeasurement("", (), first.wires), first.arms), *tree[1:])
            early: list[Block | FeedForward] = []
            for candidate in _list_candidates(tree):
                # So would one that waited for another's result.
                is_free = all(commute(candidate, other) for other in early)
                if is_free and (rest := do_early(candidate, tree)) is not None:
                    early.append(candidate)
                    tree = rest
            assert isinstance(tree[0], BranchNode)
            if not first.measurement.before:
                done += [each for each in early if isinstance(each, Block)]
                early = [each for each in early if isinstance(each, FeedForward)]
            arms = {result: hoist_operations(arm) for result, arm in tree[0].arms.items()}
            *control, first = _control_last_gate(BranchNode(first.measurement, arms, tuple(early)))
            done += control
        done.append(first)
        tree = tree[1:]
    return tuple(done)


def _control_last_gate(branch: BranchNode) -> Tree:
    """Save the last round if all that waits for a party's qubit is a Hadamard of that party's."""
    if (
        not branch.measurement.kept
        or branch.alongside
        or not all(map(has_leaf, branch.arms.values()))
    ):
        return (branch,)
    match [(result, arm) for result, arm in branch.arms.items() if has_gates(arm)]:
        case [(result, (Leaf(blocks=(block,)) as leaf,))] if _is_hadamard(block):
            (control,), (target,) = branch.wires, block.wires
            if control.owner == target.owner and control is not target:
                circuit = QuantumCircuit(2)
                if not result:
                    circuit.h(1)
                circuit.ch(0, 1)
                controlled = Block(block.label, (Part(circuit, (control, target)),))
                arms = {**branch.arms, result: (replace(leaf, blocks=()),)}
                return controlled, replace(branch, arms=arms)
    return (branch,)


def _is_hadamard(block: Block) -> bool:
    return bool(block.parts[0].circuit.count_ops() == {"h": 1})


def do_early(early: Block | FeedForward, tree: Tree) -> Tree | None:
    """Return what is left of the tree if `early` is done first, or None if it may not be.

    A `FeedForward` must lie on every path. A `Block` is a change of basis that suits every leaf.
    """
    passed: list[Operation] = []
    for position, operation in enumerate(tree):
        if operation is early:
            return (*passed, *tree[position + 1 :])
        if isinstance(operation, Leaf):
            leaf = change_basis_early(operation, early) if isinstance(early, Block) else None
            return None if leaf is None else (*passed, leaf)
        if not commute(early, operation):
            return None
        if isinstance(operation, BranchNode):
            if (arms := _do_early_in_arms(early, operation)) is None:
                return None
            if all(map(has_leaf, arms.values())):
                return (*passed, replace(operation, arms=arms))
            operation = replace(operation, arms=arms)
        passed.append(operation)
    return None


def _do_early_in_arms(early: Block | FeedForward, branch: BranchNode) -> dict[int, Tree] | None:
    arms: dict[int, Tree] = {}
    for result, arm in branch.arms.items():
        if has_leaf(arm):
            rest = do_early(early, arm)
        else:
            rest = arm if all(commute(early, each) for each in walk_tree(arm)) else None
        if rest is None:
            return None
        arms[result] = rest
    return arms


def _list_candidates(tree: Tree) -> Iterator[Block | FeedForward]:
    for operation in islice(walk_tree(tree), _OPERATIONS_TO_LOOK_AHEAD):
        if isinstance(operation, Leaf):
            yield from operation.blocks
        elif isinstance(operation, FeedForward):
            yield operation


def read_sources(tree: Tree, sources: Mapping[Wire, Wire]) -> Tree:
    """Move each test of a copy to its source, if that is read as it stands on every later path.

    The copy can then be erased sooner. The two are equal for every input as long as the pair was
    good, so only a noisy pair shows the difference: the test then follows the source.

    `sources` maps the copies that were made before this tree to the wires that they equal.
    """
    done: list[Operation] = []
    for position, operation in enumerate(tree):
        if isinstance(operation, BranchNode):
            measurement = operation.measurement
            source = sources.get(operation.wires[0]) if measurement.kept else None
            if source and source not in find_changed_wires(tree[position:]):
                flips = tuple(b.on({operation.wires[0]: source}) for b in measurement.before)
                measurement = WireMeasurement(measurement.name, flips, (source,), flips, kept=True)
            inside = _drop_changed_copies(sources, replace(operation, arms={}))
            arms = {result: read_sources(arm, inside) for result, arm in operation.arms.items()}
            operation = BranchNode(measurement, arms)
        done.append(operation)
        sources = {**_drop_changed_copies(sources, operation), **_recognize_copy(tuple(done[-3:]))}
    return tuple(done)


def _drop_changed_copies(sources: Mapping[Wire, Wire], operation: Operation) -> Mapping[Wire, Wire]:
    if not sources:
        return sources
    if isinstance(operation, BranchNode):  # what happens in an arm that gives an answer stays there
        arms = {result: arm for result, arm in operation.arms.items() if not has_leaf(arm)}
        operation = replace(operation, arms=arms)
    changed = find_changed_wires((operation,))
    return {copy: source for copy, source in sources.items() if not changed & {copy, source}}


def _recognize_copy(last_three: Tree) -> dict[Wire, Wire]:
    """Recognise a pair of qubits, a CNOT onto one half, and its reading, which flips the other."""
    match last_three:
        case (
            Block() as pair,
            Block(parts=(cnot,)),
            FeedForward(
                WireMeasurement(before=(), wires=(near,)),
                (Correction(blocks=(Block(parts=(flip,)),)),),
            ),
        ) if pair.resource and pair.resource.rank == 2:
            is_cnot = cnot.circuit.count_ops() == {"cx": 1} and cnot.changes.get(near)
            if (
                is_cnot
                and flip.circuit.count_ops() == {"x": 1}
                and {*pair.wires} == {near, *flip.wires}
            ):
                (source,) = set(cnot.wires) - {near}
                return {flip.wires[0]: source}
    return {}
