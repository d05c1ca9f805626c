r"""Dense Kraus measurements as trees of two-outcome ones, which take one flag and few gates.

Two outcomes are $K_0 = U_0 C V$ and $K_1 = U_1 S V$ with $C$ and $S$ diagonal, by the cosine-sine
decomposition. So $V$ and a turn of the flag make the measurement. $U_m$ is deferred, and multiplied
into the party's next dense gate or dropped if its registers are never used again. Where $C$ or $S$
has a zero, fewer numbers are left on the qubits, and the next $V$ may act on fewer qubits.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, polar

from locc_circuits.compiler.encoding import Code, gray_code, list_bits
from locc_circuits.compiler.lowering.measurements import measure_yes_or_no
from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    FeedForward,
    Leaf,
    Operation,
    Tree,
    WireReading,
    Wires,
    has_leaf,
)
from locc_circuits.compiler.lowering.unitaries import dense_part
from locc_circuits.compiler.synthesis.dense import Matrix, rephase_rows

_MIN_AMPLITUDE = 1e-7  # the square root of a probability that is only rounding
_MAX_OFF_DIAGONAL = 1e-9


class _Isometry(NamedTuple):
    """The wires show one of these `numbers`, and each stands for a column of the `isometry`."""

    numbers: Code
    isometry: Matrix


_Deferred = dict[Wires, _Isometry]


def split_dense_measurements(tree: Tree) -> Tree:
    """Rewrite each branch on a dense measurement whose arms all give an answer."""
    return _rewrite_tree(tree, {})


def _rewrite_tree(tree: Tree, deferred: _Deferred) -> Tree:
    done: list[Operation] = []
    deferred = dict(deferred)
    for position, operation in enumerate(tree):
        if isinstance(operation, Block) and operation.wires in deferred and _is_dense(operation):
            numbers, isometry = deferred[operation.wires]
            deferred[operation.wires] = _Isometry(numbers, operation.parts[0].matrix @ isometry)
        elif isinstance(operation, Block) and _only_turns_a_readout(
            operation, tree[position + 1 :]
        ):
            (part,) = operation.parts
            done += _apply_due(deferred, part.wires)
            deferred[part.wires] = _Isometry(part.inputs, part.matrix[:, part.inputs])
        elif isinstance(operation, Leaf):
            done += _absorb_into_readout(operation, deferred)
        elif not isinstance(operation, BranchNode):
            done += [*_apply_due(deferred, _list_wires(operation)), operation]
        elif not (all(map(has_leaf, operation.arms.values())) or _is_exit_test(operation)):
            arms = {result: _rewrite_tree(arm, {}) for result, arm in operation.arms.items()}
            done += [
                *_apply_due(deferred, sum(deferred, ())),
                BranchNode(operation.measurement, arms),
            ]
        elif (kraus := operation.measurement.kraus) and all(map(has_leaf, operation.arms.values())):
            numbers, stack = kraus.numbers, kraus.operators
            if earlier := deferred.pop(kraus.wires, None):
                numbers, stack = earlier.numbers, stack @ earlier.isometry[list(numbers)]
            done += _apply_due(deferred, kraus.wires)
            name, trees = operation.measurement.name, list(operation.arms.values())
            done += _split_outcomes(name, kraus.wires, numbers, stack, trees, deferred)
        else:
            done += _apply_due(deferred, _list_wires(operation))
            arms = {
                result: arm and _rewrite_tree(arm, deferred)
                for result, arm in operation.arms.items()
            }
            done.append(BranchNode(operation.measurement, arms))
    return tuple(done)


def _split_outcomes(
    name: str, wires: Wires, numbers: Code, stack: Matrix, arms: Sequence[Tree], deferred: _Deferred
) -> Tree:
    """Tell the first half of the operators [result, after, before] from the second, and so on."""
    if len(arms) == 1:
        return _rewrite_tree(arms[0], {**deferred, wires: _Isometry(numbers, stack[0])})
    middle, effects = len(arms) // 2, stack.conj().swapaxes(1, 2) @ stack
    turn = _diagonalize(name, wires, numbers, effects)
    turn = turn or _diagonalize(name, wires, numbers, effects[:middle].sum(axis=0, keepdims=True))
    assert turn is not None
    gates, numbers, basis = turn
    halves = np.split(stack @ basis, [middle])
    probabilities, after = np.zeros((2, 1 << len(wires))), {}
    for result, (half, trees) in enumerate(
        zip(halves, (arms[:middle], arms[middle:]), strict=True)
    ):
        columns = half.reshape(-1, len(numbers))
        amplitudes = np.linalg.norm(columns, axis=0)
        left = np.flatnonzero(amplitudes > _MIN_AMPLITUDE)
        if len(left):
            numbers_left = tuple(numbers[index] for index in left)
            probabilities[result, list(numbers_left)] = amplitudes[left] ** 2
            isometry = np.asarray(polar(columns[:, left])[0], np.complex128)
            rest = isometry.reshape(len(half), -1, len(left))
            after[result] = _split_outcomes(name, wires, numbers_left, rest, trees, deferred)
    if len(after) == 1:
        return (*gates, *after.popitem()[1])
    return (
        *gates,
        BranchNode(measure_yes_or_no(name, [wires], probabilities[1], probabilities[0]), after),
    )


def _diagonalize(
    name: str, wires: Wires, numbers: Code, effects: Matrix
) -> tuple[list[Block], Code, Matrix] | None:
    """Find a gate after which the effects [outcome, row, column] are all diagonal, if one exists.

    Also gives the numbers that the wires can then show, and the state that each one stands for.
    """
    if _are_diagonal(effects):
        return [], numbers, np.eye(len(numbers), dtype=np.complex128)
    weights = np.sqrt(np.arange(1, len(effects) + 1))  # so that no two outcomes get one eigenvalue
    basis = np.linalg.eigh(np.tensordot(weights, effects, axes=1)).eigenvectors
    if not _are_diagonal(basis.conj().T @ effects @ basis):
        return None
    varying = list_bits(reduce(or_, (number ^ numbers[0] for number in numbers)))
    inputs = [sum((n >> bit & 1) << place for place, bit in enumerate(varying)) for n in numbers]
    # In the Gray code, what is left after a zero at either end lies on few qubits.
    outputs = gray_code(len(numbers))
    isometry = np.zeros((1 << len(varying), len(numbers)), dtype=np.complex128)
    isometry[list(outputs)] = basis.conj().T
    unitary = rephase_rows(_complete_isometry(inputs, isometry))
    fixed = numbers[0] & ~sum(1 << bit for bit in varying)
    after = tuple(fixed | sum(1 << varying[place] for place in list_bits(n)) for n in outputs)
    gate = _make_dense_block(name, unitary, tuple(wires[bit] for bit in varying))
    return [gate], after, unitary[np.ix_(outputs, inputs)].conj().T


def _are_diagonal(matrices: Matrix) -> bool:
    return bool(np.abs(matrices * (1 - np.eye(matrices.shape[-1]))).max() < _MAX_OFF_DIAGONAL)


def _complete_isometry(numbers: Sequence[int], isometry: Matrix) -> Matrix:
    """Make a unitary whose columns at these numbers are the isometry's."""
    others = sorted(set(range(len(isometry))) - set(numbers))
    columns = np.hstack([isometry, null_space(isometry.conj().T)])
    return columns[:, np.argsort([*numbers, *others])]


def _absorb_into_readout(leaf: Leaf, deferred: _Deferred) -> Tree:
    """Read a register in the basis that its deferred unitary would have given it."""
    gates: list[Block] = []
    readings, turned = list(leaf.readings), {w for block in leaf.blocks for w in block.wires}
    for position, (wires, outcomes) in enumerate(leaf.readings):
        if wires not in deferred or turned.intersection(wires):
            continue
        numbers, isometry = deferred.pop(wires)
        possible = sorted({outcome for outcome in outcomes if outcome is not None})
        rows = np.array([[m == outcome for m in outcomes] for outcome in possible])
        effects = isometry.conj().T @ (rows[:, :, None] * isometry)
        turn = _diagonalize(leaf.step.subset, wires, numbers, effects)
        # Unless the effects are projectors, the numbers on the wires do not decide the outcome.
        if turn is None or np.abs(effects @ effects - effects).max() > _MAX_OFF_DIAGONAL:
            unitary = rephase_rows(_complete_isometry(numbers, isometry))
            gates.append(_make_dense_block(leaf.step.subset, unitary, wires))
            continue
        own, numbers, basis = turn
        probabilities = np.diagonal(basis.conj().T @ effects @ basis, axis1=1, axis2=2).real
        outcome_of = {
            n: possible[m] for n, m in zip(numbers, probabilities.argmax(axis=0), strict=True)
        }
        readings[position] = WireReading(wires, tuple(map(outcome_of.get, range(len(outcomes)))))
        gates += own
    return (
        *gates,
        *_apply_due(deferred, _list_wires(leaf)),
        replace(leaf, readings=tuple(readings)),
    )


def _apply_due(deferred: _Deferred, needed: Wires) -> list[Block]:
    """Take out the unitaries on any of these wires, as gates."""
    due = [wires for wires in deferred if not set(wires).isdisjoint(needed)]
    return [
        _make_dense_block("correct", _complete_isometry(*deferred.pop(wires)), wires)
        for wires in due
    ]


def _make_dense_block(label: str, matrix: Matrix, wires: Wires) -> Block:
    return Block(label, (dense_part(matrix, wires),))


def _is_dense(block: Block) -> bool:
    return [part.circuit.count_ops() for part in block.parts] == [{"unitary": 1}]


def _only_turns_a_readout(block: Block, rest: Tree) -> bool:
    if not block.parts[0].inputs or not rest or not isinstance(leaf := rest[-1], Leaf):
        return False
    is_read = any(reading.wires == block.wires for reading in leaf.readings)
    return is_read and len(block.wires) > 1 and all(isinstance(each, Block) for each in rest[:-1])


def _is_exit_test(branch: BranchNode) -> bool:
    return all(not arm or has_leaf(arm) for arm in branch.arms.values())


def _list_wires(operation: Operation) -> Wires:
    read = operation.measurement.wires if isinstance(operation, FeedForward) else operation.wires
    return sum((block.wires for block in operation.blocks), read)
