"""Choosing each register's code, by the cost of the circuit that it gives."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from locc_circuits.compiler.encoding import (
    Code,
    binary_code,
    encoded,
    gray_code,
)
from locc_circuits.compiler.lowering.operations import Branch, FeedForward, Leaf, Tree
from locc_circuits.compiler.lowering.steps import Lowering
from locc_circuits.compiler.synthesis.amplitudes import preparation
from locc_circuits.compiler.synthesis.dense import count_cnots
from locc_circuits.model import Protocol, Register, Share, walk

Codes = Mapping[Register, Code]
Lowered = tuple[Lowering, Tree]

_STATES_TO_PRICE = 24


def uniform_codes(protocol: Protocol, encoding: str) -> Codes:
    """Store every register in the binary code, or every register in the Gray code."""
    code = gray_code if encoding == "gray" else binary_code
    return {register: code(register.dim) for register in protocol.registers}


def cheapest(protocol: Protocol, lower: Callable[[Codes], Lowered]) -> Lowered:
    """Start from the better of binary and Gray, and keep each change of one code that helps."""
    binary, gray = (uniform_codes(protocol, name) for name in ("binary", "gray"))
    codes, best = binary, lower(binary)
    if gray == binary:
        return best
    least = _cost(protocol, codes, best[1])

    def trials() -> Iterator[Codes]:
        yield gray
        for group in _groups(protocol):
            other = binary if codes[group[0]] == gray[group[0]] else gray
            yield {**codes, **{register: other[register] for register in group}}

    for trial in trials():
        lowered = lower(trial)
        if (cost := _cost(protocol, trial, lowered[1])) < least - 1e-9:
            codes, best, least = trial, lowered, cost
    return best


def _cost(protocol: Protocol, codes: Codes, tree: Tree) -> float:
    """Count the CNOTs of a shot, the state's preparation included, as a mean over the leaves."""
    at_leaves: list[float] = []
    _follow(tree, 0.0, at_leaves)
    states = protocol.states.rows
    labels = states.labels[:: -(-len(states) // _STATES_TO_PRICE)]
    to_prepare = sum(
        _cnots_to_prepare(tuple(factor.tolist()), codes[register])
        for label in labels
        for factor, register in zip(states.factors_of(label) or (), protocol.data, strict=False)
    )
    return float(np.mean(at_leaves)) + to_prepare / len(labels)


def _follow(tree: Tree, cnots: float, at_leaves: list[float]) -> float | None:
    """Add the count at each leaf to the list, and give the count of shots that go on, if any."""
    for operation in tree:
        if isinstance(operation, FeedForward):
            results = range(1 << len(operation.measurement.wires))
            for each in operation.corrections:
                share = sum(map(each.follows, results)) / len(results)
                cnots += share * sum(block.cnots for block in each.blocks)
            cnots += operation.measurement.cnots
            continue
        cnots += sum(block.cnots for block in operation.blocks)
        if isinstance(operation, Leaf):
            at_leaves.append(cnots)
            return None
        if isinstance(operation, Branch):
            ends = [_follow(arm, cnots, at_leaves) for arm in operation.arms.values()]
            if not (going_on := [end for end in ends if end is not None]):
                return None
            cnots = sum(going_on) / len(going_on)
    return cnots


@lru_cache(maxsize=1024)
def _cnots_to_prepare(amplitudes: tuple[complex, ...], code: Code) -> int:
    return count_cnots(preparation(encoded(np.array(amplitudes, dtype=np.complex128), code)))


def _groups(protocol: Protocol) -> list[list[Register]]:
    """Group the registers that must have one code, because they hold one resource."""
    groups = [[register] for register in protocol.registers if register.dim > 2]
    for step in walk(protocol.steps):
        if isinstance(step, Share) and step.rank > 2:
            joined = [group for group in groups if set(group) & set(step.registers)]
            groups = [group for group in groups if group not in joined]
            groups.append([register for group in joined for register in group])
    return groups
