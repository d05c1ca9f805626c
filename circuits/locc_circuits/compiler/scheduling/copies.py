"""Testing the source of a copied qubit in place of the copy, which can then be erased sooner.

The two are equal for every input as long as the pair was good. So this changes no statistics
without noise, but with a noisy pair the test follows the source, not the copy.
"""

from collections.abc import Mapping
from dataclasses import replace

from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    Correction,
    FeedForward,
    Operation,
    Tree,
    Wire,
    WireMeasurement,
    find_changed_wires,
    has_leaf,
)


def read_sources(tree: Tree, sources: Mapping[Wire, Wire]) -> Tree:
    """Move each test of a copy to its source, if that is read as it stands on every later path.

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
