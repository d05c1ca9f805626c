"""Doing before a test's result is known whatever follows it on every path.

An erasure that all outcomes need runs in the round of the test that last uses the copy. A qubit
that all leaves can read in one basis gets that basis there too, and so is read in the same round.
Operations pass each other only if their gates commute, so the circuit's statistics do not change.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from qiskit import QuantumCircuit

from locc_circuits.compiler.lowering.endings import after_basis_change
from locc_circuits.compiler.lowering.operations import (
    Block,
    Branch,
    FeedForward,
    Leaf,
    Measurement,
    Operation,
    Part,
    Tree,
    commute,
    ends,
    has_gates,
    operations,
)

# What is common to all paths shows in the first few, so the search stays linear in the tree.
_OPERATIONS_TO_LOOK_AHEAD = 32


def without_flips(tree: Tree) -> Tree:
    """Swap the arms of each test that flips its qubit only to show a hit as 1."""
    done: list[Operation] = []
    for operation in tree:
        if isinstance(operation, Branch):
            measurement, swap = operation.measurement, bool(operation.measurement.after)
            arms = {result ^ swap: without_flips(arm) for result, arm in operation.arms.items()}
            operation = Branch(
                replace(measurement, before=(), after=()) if swap else measurement, arms
            )
        done.append(operation)
    return tuple(done)


def hoist(tree: Tree) -> Tree:
    """Move such operations to the earliest branch that they can reach."""
    done: list[Operation] = []
    while tree:
        first = tree[0]
        if isinstance(first, Branch):
            # The test's own gates stay in front, so nothing has to commute with them. A gate on
            # a qubit that it reads would hold it up for a round.
            tree = (Branch(Measurement("", (), first.wires), first.arms), *tree[1:])
            early: list[Block | FeedForward] = []
            for candidate in _candidates(tree):
                # So would one that waited for another's result.
                is_free = all(commute(candidate, other) for other in early)
                if is_free and (rest := after_doing(candidate, tree)) is not None:
                    early.append(candidate)
                    tree = rest
            assert isinstance(tree[0], Branch)
            if not first.measurement.before:
                done += [each for each in early if isinstance(each, Block)]
                early = [each for each in early if isinstance(each, FeedForward)]
            arms = {result: hoist(arm) for result, arm in tree[0].arms.items()}
            *control, first = _control_last_gate(Branch(first.measurement, arms, tuple(early)))
            done += control
        done.append(first)
        tree = tree[1:]
    return tuple(done)


def _control_last_gate(branch: Branch) -> Tree:
    """Save the last round if all that waits for a party's qubit is a Hadamard of that party's."""
    if not branch.measurement.kept or branch.alongside or not all(map(ends, branch.arms.values())):
        return (branch,)
    match [(result, arm) for result, arm in branch.arms.items() if has_gates(arm)]:
        case [(result, (Leaf(blocks=(block,)) as leaf,))] if block.parts[0].circuit.count_ops() == {
            "h": 1
        }:
            (control,), (target,) = branch.wires, block.wires
            if control.owner == target.owner and control is not target:
                circuit = QuantumCircuit(2)
                if not result:
                    circuit.h(1)
                circuit.ch(0, 1)
                arms = {**branch.arms, result: (replace(leaf, blocks=()),)}
                return Block(block.label, (Part(circuit, (control, target)),)), replace(
                    branch, arms=arms
                )
    return (branch,)


def after_doing(early: Block | FeedForward, tree: Tree) -> Tree | None:
    """What is left of the tree once `early` has been done first, or None if it may not be.

    A `FeedForward` must lie on every path. A `Block` is a change of basis that suits every leaf.
    """
    passed: list[Operation] = []
    for position, operation in enumerate(tree):
        if operation is early:
            return (*passed, *tree[position + 1 :])
        if isinstance(operation, Leaf):
            leaf = after_basis_change(operation, early) if isinstance(early, Block) else None
            return None if leaf is None else (*passed, leaf)
        if not commute(early, operation):
            return None
        if isinstance(operation, Branch):
            if (arms := _arms_after_doing(early, operation)) is None:
                return None
            if all(map(ends, arms.values())):
                return (*passed, replace(operation, arms=arms))
            operation = replace(operation, arms=arms)
        passed.append(operation)
    return None


def _arms_after_doing(early: Block | FeedForward, branch: Branch) -> dict[int, Tree] | None:
    arms: dict[int, Tree] = {}
    for result, arm in branch.arms.items():
        if ends(arm):
            rest = after_doing(early, arm)
        else:
            rest = arm if all(commute(early, each) for each in operations(arm)) else None
        if rest is None:
            return None
        arms[result] = rest
    return arms


def _candidates(tree: Tree) -> Iterator[Block | FeedForward]:
    for operation in islice(operations(tree), _OPERATIONS_TO_LOOK_AHEAD):
        if isinstance(operation, Leaf):
            yield from operation.blocks
        elif isinstance(operation, FeedForward):
            yield operation
