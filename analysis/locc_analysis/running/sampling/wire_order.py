"""Where a simulator keeps each wire. Unlike a real circuit, it may reuse qubits across parties."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, combinations

import numpy as np
from numpy.typing import NDArray

from locc_analysis.running.sampling import instructions
from locc_analysis.running.sampling.fusion import Factor
from locc_analysis.running.sampling.simulation import MAX_QUBITS_FOR_A_STATE_VECTOR
from locc_circuits.compiler import Block, CompiledProtocol, Placed, Wire, in_order, place_in_pools


def place_wires(compiled: CompiledProtocol) -> tuple[Placed, dict[Wire, int]]:
    """Place the wires on the fewest qubits if a state vector holds those, and else along a line."""
    placed = place_in_pools(compiled, lambda _: "")
    qubits = {wire: index for wire, (_, index) in placed.places.items()}
    if max(qubits.values()) < MAX_QUBITS_FOR_A_STATE_VECTOR:
        return placed, qubits
    return _place_along_a_line(compiled, placed)


def _place_along_a_line(
    compiled: CompiledProtocol, anyhow: Placed
) -> tuple[Placed, dict[Wire, int]]:
    """Place the wires for a matrix product state, where a gate on distant qubits costs more."""
    blocks = [each for each in in_order(anyhow.instructions) if isinstance(each, Block)]
    partners = {
        register: "".join(other.owner for other in block.resource.registers)
        for block in blocks
        if block.resource
        for register in block.resource.registers
    }

    def pool_of(wire: Wire) -> str:
        role = "data" if wire.home in anyhow.data else partners.get(wire.home, "local")
        return f"{wire.owner} {role} {wire.is_scratch}"

    placed = place_in_pools(compiled, pool_of)
    places = placed.places
    sizes = Counter(pool for pool, _ in set(places.values()))
    pools = sorted(sizes)
    lengths, weights = np.array([sizes[pool] for pool in pools]), np.zeros((len(pools),) * 2)
    for part in (part for block in blocks for part in block.parts):
        for pair in combinations({pools.index(places[wire][0]) for wire in part.wires}, 2):
            weights[pair] = weights[pair[::-1]] = lengths[list(pair)].min()  # the most ebits
    order = [pools[index] for index in _find_short_order(lengths, weights)]
    starts = dict(zip(order, accumulate((sizes[pool] for pool in order), initial=0), strict=False))
    return placed, {wire: starts[pool] + index for wire, (pool, index) in places.items()}


def order_qubits_along_line(qubits: Sequence[int], circuit: instructions.Instructions) -> list[int]:
    """Order a circuit's qubits along a line, so that those that share gates are close."""
    weights = np.zeros((len(qubits),) * 2)
    for each in instructions.in_order(circuit):
        if isinstance(each, Factor) and len(each.qubits) == 2:
            weights[tuple(map(qubits.index, each.qubits))] += 1
    order = _find_short_order(np.ones(len(qubits), dtype=np.int64), weights + weights.T)
    return [qubits[index] for index in order]


def _find_short_order(lengths: NDArray[np.int64], weights: NDArray[np.float64]) -> list[int]:
    """Start from the spectral order, then move one item at a time for as long as that helps."""
    items = len(lengths)

    def stretch(order: list[int]) -> float:
        middles = np.cumsum(lengths[order]) - lengths[order] / 2
        return float((weights[np.ix_(order, order)] * abs(middles - middles[:, None])).sum())

    _, modes = np.linalg.eigh(np.diag(weights.sum(axis=0)) - weights)
    slowest = modes[:, min(1, items - 1)].round(9)
    order: list[int] = np.argsort(slowest * np.sign(slowest[0] or 1), kind="stable").tolist()
    while True:
        before = stretch(order)
        for item in range(items):
            others = [other for other in order if other != item]
            order = min(([*others[:i], item, *others[i:]] for i in range(items)), key=stretch)
        if stretch(order) >= before:
            return order
