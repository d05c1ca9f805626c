"""Doing before a test's result is known whatever follows it on every path.

An erasure that all outcomes need runs in the round of the test that last uses the copy. A register
that all leaves can read in one basis gets that basis there too, and so is read in the same round.
Operations pass each other only if their gates commute, so the circuit's statistics do not change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np
from qiskit.circuit import ControlledGate
from qiskit.quantum_info import Operator

from locc_circuits.compiler.lowering.operations import (
    Block,
    Branch,
    FeedForward,
    Leaf,
    Operation,
    Tree,
    Wire,
    ends,
    operations,
)
from locc_circuits.compiler.synthesis.basis_changes import Outcomes
from locc_circuits.compiler.synthesis.parities import NEGLIGIBLE

# What is common to all paths shows in the first few, so the search stays linear in the tree.
_OPERATIONS_TO_LOOK_AHEAD = 32


def hoisted(tree: Tree) -> Tree:
    """The tree with such operations moved `alongside` the earliest branch that they can reach."""
    done: list[Operation] = []
    while tree:
        first = tree[0]
        if isinstance(first, Branch):
            # The test's own gates stay in front, so nothing has to commute with them.
            tree = (replace(first, measurement=replace(first.measurement, before=())), *tree[1:])
            alongside: list[Block | FeedForward] = []
            for candidate in _candidates(tree):
                # One that waited for another's result would hold the test up for a round.
                is_free = all(_commute(candidate, other) for other in alongside)
                if is_free and (rest := after_doing(candidate, tree)) is not None:
                    alongside.append(candidate)
                    tree = rest
            assert isinstance(tree[0], Branch)
            arms = {result: hoisted(arm) for result, arm in tree[0].arms.items()}
            first = Branch(first.measurement, arms, tuple(alongside))
        done.append(first)
        tree = tree[1:]
    return tuple(done)


def after_doing(early: Block | FeedForward, tree: Tree) -> Tree | None:
    """What is left of the tree once `early` has been done first, or None if it may not be.

    A `FeedForward` must lie on every path. A `Block` is a change of basis that suits every leaf.
    """
    passed: list[Operation] = []
    for position, operation in enumerate(tree):
        if operation is early:
            return (*passed, *tree[position + 1 :])
        if isinstance(operation, Leaf):
            leaf = _in_basis(operation, early) if isinstance(early, Block) else None
            return None if leaf is None else (*passed, leaf)
        if not _commute(early, operation):
            return None
        if isinstance(operation, Branch):
            if (arms := _arms_after_doing(early, operation)) is None:
                return None
            if all(map(ends, arms.values())):
                return (*passed, replace(operation, arms=arms))
            operation = replace(operation, arms=arms)
        passed.append(operation)
    return None


def keeps_level(tree: Tree, wire: Wire) -> bool:
    """Whether the wire's level may be read now, since nothing on any path changes it."""
    return not any(_changes(operation).get(wire) for operation in operations(tree))


def _arms_after_doing(early: Block | FeedForward, branch: Branch) -> dict[int, Tree] | None:
    arms: dict[int, Tree] = {}
    for result, arm in branch.arms.items():
        if ends(arm):
            rest = after_doing(early, arm)
        else:
            rest = arm if all(_commute(early, each) for each in operations(arm)) else None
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


def _in_basis(leaf: Leaf, change: Block) -> Leaf | None:
    """The same leaf after a register's change of basis, if its outcome can still be read."""
    (part,) = change.parts
    for own in leaf.blocks:
        if own.wires == part.wires:
            others = tuple(block for block in leaf.blocks if block is not own)
            return replace(leaf, blocks=others) if own.parts[0].circuit == part.circuit else None
    readings = dict(leaf.readings)
    if part.wires in readings:
        if (outcomes := _outcomes_after(change, readings[part.wires])) is None:
            return None
        readings[part.wires] = outcomes
    return replace(leaf, readings=tuple(readings.items()))


@lru_cache(maxsize=1024)
def _outcomes_after(change: Block, outcomes: Outcomes) -> Outcomes | None:
    """Each code's outcome, if the change mixes only levels that give the same one."""
    mixed = np.abs(Operator(change.parts[0].circuit).data) > NEGLIGIBLE
    possible = [{outcomes[level] for level in np.flatnonzero(row)} - {None} for row in mixed]
    if any(len(each) > 1 for each in possible):
        return None
    return tuple(next(iter(each), None) for each in possible)


def _commute(first: Operation, second: Operation) -> bool:
    one, other = _changes(first), _changes(second)
    return not any(one[wire] or other[wire] for wire in one.keys() & other.keys())


@lru_cache(maxsize=1024)
def _changes(operation: Operation) -> Mapping[Wire, bool]:
    """The wires that it touches, without its arms, and for each whether its level can change."""
    changes: dict[Wire, bool] = {}
    for part in (part for block in operation.blocks for part in block.parts):
        wires = dict(zip(part.circuit.qubits, part.wires, strict=True))
        for gate in part.circuit.data:
            controlled = isinstance(applied := gate.operation, ControlledGate)
            for position, qubit in enumerate(gate.qubits):
                kept = part.is_diagonal or (controlled and position < applied.num_ctrl_qubits)
                changes[wires[qubit]] = changes.get(wires[qubit], False) or not kept
    for each in (operation, *(operation.alongside if isinstance(operation, Branch) else ())):
        if isinstance(each, Branch | FeedForward):
            changes |= dict.fromkeys(each.measurement.wires, True)
    return changes
