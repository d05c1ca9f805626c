"""Making each last readout as small as it can be, qubit by qubit.

A readout ignores every qubit that cannot change its answer, so an error there costs nothing, and
the qubit is free to be read in any basis. An erasure just before it needs no gate and no wait if
its correction only permutes the outcomes, as a Z does before a reading in X: the erased qubit is
read with the others, and the decoder flips the result.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    FeedForward,
    Leaf,
    Operation,
    Part,
    Tree,
    Wire,
    WireReading,
    Wires,
    commute,
    walk_tree,
)
from locc_circuits.compiler.synthesis.dense import Matrix
from locc_circuits.model import Identify

_MAX_QUBITS_IN_A_CORRECTION = 4
_MAX_QUBITS_ERASED = 2
_MAX_QUBITS_IN_A_READING = 8
_MAX_NAMES_TO_COMPARE = 64
_MIN_AMPLITUDE = 1e-10


def shorten_endings(tree: Tree) -> Tree:
    """Simplify every leaf, and fold into the leaves each erasure that all of them can take.

    An erasure that some path still needs stays on all, so that they can share its round.
    """
    needed: set[Operation] = set()
    while True:
        folded: set[Operation] = set()
        shorter = _shorten_tree(tree, needed, folded)
        if not (on_some_paths := folded.intersection(walk_tree(shorter))):
            return shorter
        needed |= on_some_paths


def simplify_leaf(leaf: Leaf) -> Leaf:
    """Drop the qubits that cannot change the answer, and the gates on them."""
    step, readings = leaf.step, leaf.readings
    if len(step.names) <= _MAX_NAMES_TO_COMPARE:
        readings = _merge_outcomes(step, readings)
    readings = tuple(map(_drop_idle_wires, readings))
    read = {wire for reading in readings for wire in reading.wires}
    blocks = tuple(block for block in leaf.blocks if read.intersection(block.wires))
    return replace(leaf, blocks=blocks, readings=readings)


def restrict_leaf(leaf: Leaf, wire: Wire, value: int) -> Leaf:
    """Simplify a leaf for shots in which a wire, which it does not turn, has this value."""

    def restrict(reading: WireReading) -> WireReading:
        if wire not in reading.wires:
            return reading
        place = reading.wires.index(wire)
        outcomes = (m if n >> place & 1 == value else None for n, m in enumerate(reading.outcomes))
        return WireReading(reading.wires, tuple(outcomes))

    return simplify_leaf(replace(leaf, readings=tuple(map(restrict, leaf.readings))))


def change_basis_early(leaf: Leaf, change: Block) -> Leaf | None:
    """Give the leaf that is left if a change of basis is made early, or None if that spoils it."""
    (part,) = change.parts
    for own in leaf.blocks:
        if not set(own.wires).isdisjoint(part.wires):
            is_same = own.wires == part.wires and own.parts[0].circuit == part.circuit
            others = tuple(block for block in leaf.blocks if block is not own)
            return replace(leaf, blocks=others) if is_same else None
    readings: list[WireReading] = []
    for reading in leaf.readings:
        if (after := _move_past_gate(reading, part)) is None:
            return None
        readings.append(after)
    return replace(leaf, readings=tuple(readings))


@lru_cache(maxsize=4096)
def _move_past_gate(reading: WireReading, part: Part) -> WireReading | None:
    if set(reading.wires).isdisjoint(part.wires):
        return reading
    after = _move_past_matrix(reading, part.matrix, part.wires)
    return after and _drop_idle_wires(after)


def _shorten_tree(tree: Tree, needed: set[Operation], folded: set[Operation]) -> Tree:
    done: list[Operation] = []
    for operation in tree:
        if isinstance(operation, BranchNode):
            arms = {m: _shorten_tree(arm, needed, folded) for m, arm in operation.arms.items()}
            operation = replace(operation, arms=arms)
        elif isinstance(operation, Leaf):
            operation = _fold_erasures(done, simplify_leaf(operation), needed, folded)
        done.append(operation)
    return tuple(done)


def _fold_erasures(
    before: list[Operation], leaf: Leaf, needed: set[Operation], folded: set[Operation]
) -> Leaf:
    """Move erasures from the end of `before` into the leaf, or else add them to the `needed`."""
    for position in reversed(range(len(before))):
        step = before[position]
        if isinstance(step, BranchNode):
            break
        if not isinstance(step, FeedForward) or step in needed:
            continue
        is_free = all(commute(step, later) for later in before[position + 1 :])
        if is_free and (shorter := _fold_erasure(step, leaf)):
            leaf = shorter
            folded.add(before.pop(position))
        else:
            needed.add(step)
    return leaf


def _fold_erasure(step: FeedForward, leaf: Leaf) -> Leaf | None:
    """Read the erased wires with the leaf, and let their result relabel its outcomes."""
    erased, turns = step.measurement.wires, step.measurement.before
    corrected = {wire for each in step.corrections for block in each.blocks for wire in block.wires}
    involved = [block for block in leaf.blocks if corrected.intersection(block.wires)]
    wires = tuple(corrected.union(*(block.wires for block in involved)))
    wires = tuple(sorted(wires, key=lambda wire: (wire.home.name, wire.bit or 0)))
    read = {*leaf.step.registers, *(wire.home for wire in leaf.spent)}
    if (
        len(erased) > _MAX_QUBITS_ERASED
        or len(wires) > _MAX_QUBITS_IN_A_CORRECTION
        # A register that the leaf does not read is left just as the protocol leaves it.
        or any(wire.is_scratch or wire.home not in read for wire in wires)
        or any(wire.is_scratch or wire.home in read for wire in erased)
        or any(len(block.parts) > 1 or not set(block.wires) <= set(erased) for block in turns)
    ):
        return None
    basis, undone = _multiply_blocks(involved, wires), []
    for result in range(1 << len(erased)):
        blocks = [b for each in step.corrections if each.follows(result) for b in each.blocks]
        undone.append(basis @ _multiply_blocks(blocks, wires).conj().T @ basis.conj().T)
    readings: list[WireReading] = []
    for reading in leaf.readings:
        if not set(reading.wires).isdisjoint(wires):
            by_result = [each for m in undone if (each := _move_past_matrix(reading, m, wires))]
            if len(by_result) < len(undone):
                return None
            outcomes = tuple(outcome for each in by_result for outcome in each.outcomes)
            reading = WireReading(by_result[0].wires + erased, outcomes)
        readings.append(reading)
    blocks_in_all = (*leaf.blocks, *turns)
    return simplify_leaf(Leaf(leaf.step, blocks_in_all, tuple(readings), leaf.spent + erased))


def _multiply_blocks(blocks: Sequence[Block], wires: Wires) -> Matrix:
    """Multiply the blocks out on these wires, the first least significant."""
    size = 1 << len(wires)
    product = np.eye(size, dtype=np.complex128)
    for part in (part for block in blocks for part in block.parts):
        others = [wire for wire in wires if wire not in part.wires]
        own, rest = _project_numbers(part.wires, wires), _project_numbers(others, wires)
        product = (part.matrix[np.ix_(own, own)] * np.equal.outer(rest, rest)) @ product
    return product


def _move_past_matrix(reading: WireReading, matrix: Matrix, wires: Wires) -> WireReading | None:
    """Give the same reading after one more gate, if that mixes only numbers of one outcome."""
    every = tuple(dict.fromkeys(wires + reading.wires))
    if len(every) > _MAX_QUBITS_IN_A_READING:
        return None
    before = [reading.outcomes[number] for number in _project_numbers(reading.wires, every)]
    mixed = [np.flatnonzero(row).tolist() for row in np.abs(matrix) > _MIN_AMPLITUDE]
    outcomes: list[int | None] = []
    for others in range(0, len(before), len(matrix)):
        for sources in mixed:
            possible = {before[others + source] for source in sources} - {None}
            if len(possible) > 1:
                return None
            outcomes.append(next(iter(possible), None))
    return WireReading(every, tuple(outcomes))


def _project_numbers(some: Sequence[Wire], every: Wires) -> list[int]:
    """Give the number on some of the wires, for each number on all of them."""
    places = [every.index(wire) for wire in some]
    return [
        sum((number >> place & 1) << digit for digit, place in enumerate(places))
        for number in range(1 << len(every))
    ]


def _drop_idle_wires(reading: WireReading) -> WireReading:
    wires, outcomes = reading
    for place in reversed(range(len(wires))):
        bit = 1 << place
        pairs = [(outcomes[n], outcomes[n | bit]) for n in range(len(outcomes)) if not n & bit]
        if all(zero is None or one is None or zero == one for zero, one in pairs):
            wires = wires[:place] + wires[place + 1 :]
            outcomes = tuple(one if zero is None else zero for zero, one in pairs)
    return WireReading(wires, outcomes)


def _merge_outcomes(step: Identify, readings: tuple[WireReading, ...]) -> tuple[WireReading, ...]:
    """Let one outcome of a register stand for all that lead to the same answers."""
    names = [
        (outcomes, label)
        for outcomes, label in step.names
        if label != step.otherwise
        and all(m in reading.outcomes for m, reading in zip(outcomes, readings, strict=True))
    ]
    merged: list[WireReading] = []
    for axis, reading in enumerate(readings):
        answers = defaultdict(list)
        for outcomes, label in sorted(names):
            answers[outcomes[axis]].append((outcomes[:axis] + outcomes[axis + 1 :], label))
        first: dict[object, int] = {}
        alike = (
            m if m is None else first.setdefault(tuple(answers[m]), m) for m in reading.outcomes
        )
        merged.append(WireReading(reading.wires, tuple(alike)))
    return tuple(merged)
