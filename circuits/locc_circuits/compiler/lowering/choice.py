"""Choosing each register's code, by the cost of the circuit that it gives.

The cost is the mean number of CNOTs in a shot, with all leaves taken as equally likely and the
preparation of a product state included, plus a price for each qubit of the data.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import product

import numpy as np

from locc_circuits.compiler.encoding import (
    Code,
    binary_code,
    code_width,
    encoded,
    gray_code,
    threshold_code,
)
from locc_circuits.compiler.lowering.operations import BranchNode, FeedForward, Leaf, Tree
from locc_circuits.compiler.lowering.steps import Lowering
from locc_circuits.compiler.synthesis.amplitudes import prepare_amplitudes
from locc_circuits.compiler.synthesis.dense import count_cnots
from locc_circuits.model import (
    Hadamard,
    Identify,
    Measure,
    Permute,
    Phase,
    Protocol,
    Register,
    Share,
    walk,
)

Codes = Mapping[Register, Code]
LoweredProtocol = tuple[Lowering, Tree]

MAX_LEVELS_TO_CHOOSE = 8
MAX_LEVELS_FOR_THRESHOLDS = 5

_CNOTS_WORTH_A_QUBIT = 1.0
_MAX_STEPS_TO_TRY_EACH_REGISTER = 150
_MAX_LEVELS_TO_VARY = 3
_MIN_SAVING = 1e-9
_STATES_TO_PRICE = 12


def uniform_codes(protocol: Protocol, encoding: str) -> Codes:
    """Store every register in the binary code, or every register in the Gray code."""
    code = gray_code if encoding == "gray" else binary_code
    return {register: code(register.dim) for register in protocol.registers}


def choose_codes(
    protocol: Protocol, lower: Callable[[Codes], LoweredProtocol], *, hardware: bool
) -> LoweredProtocol:
    """Try each code on all registers, then on one register at a time, and keep the cheapest."""
    binary, gray = (uniform_codes(protocol, name) for name in ("binary", "gray"))
    codes, best = binary, lower(binary)
    largest = max(register.dim for register in protocol.registers)
    if gray == binary or largest > MAX_LEVELS_TO_CHOOSE:
        return best
    least, tried = _estimate_cost(protocol, codes, best[1]), [binary]
    thresholds = _propose_threshold_codes(protocol) if hardware else {}

    def trials() -> Iterator[Codes]:
        yield gray
        yield {**codes, **thresholds}
        is_small = sum(1 for _ in walk(protocol.steps)) <= _MAX_STEPS_TO_TRY_EACH_REGISTER
        if is_small and largest <= (MAX_LEVELS_FOR_THRESHOLDS if hardware else _MAX_LEVELS_TO_VARY):
            for group, other in product(_group_registers(protocol), (binary, gray, thresholds)):
                yield {**codes, **{r: other[r] for r in group if r in other}}

    for trial in trials():
        if trial not in tried:
            tried.append(trial)
            lowered = lower(trial)
            if (cost := _estimate_cost(protocol, trial, lowered[1])) < least - _MIN_SAVING:
                codes, best, least = trial, lowered, cost
    return best


def _propose_threshold_codes(protocol: Protocol) -> Codes:
    """Give one qubit a threshold to each small data register whose levels no gate has to mix."""
    mixed: set[Register] = set()
    for step in walk(protocol.steps):
        if isinstance(step, Permute):
            mixed.add(step.target)
        elif isinstance(step, Identify):
            mixed.update(r for r, basis in step.readings if isinstance(basis, Hadamard))
        elif not (isinstance(step, Phase) or (isinstance(step, Measure) and step.is_diagonal)):
            mixed.update(step.registers)
    small = (r for r in protocol.data if r.dim <= MAX_LEVELS_FOR_THRESHOLDS and r not in mixed)
    # An entangled state is prepared by one gate on all the data, which would grow too wide.
    return {r: threshold_code(r.dim) for r in small} if protocol.states.rows.is_product else {}


def _estimate_cost(protocol: Protocol, codes: Codes, tree: Tree) -> float:
    at_leaves: list[float] = []
    _tally_cnots(tree, 0.0, at_leaves)
    states = protocol.states.rows
    labels = states.labels[:: -(-len(states) // _STATES_TO_PRICE)]
    to_prepare = sum(
        _count_cnots_to_prepare(tuple(factor.tolist()), codes[register])
        for label in labels
        for factor, register in zip(states.factors_of(label) or (), protocol.data, strict=False)
    )
    qubits = sum(code_width(codes[register]) for register in protocol.data)
    return float(np.mean(at_leaves)) + to_prepare / len(labels) + _CNOTS_WORTH_A_QUBIT * qubits


def _tally_cnots(tree: Tree, cnots: float, at_leaves: list[float]) -> float | None:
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
        if isinstance(operation, BranchNode):
            ends = [_tally_cnots(arm, cnots, at_leaves) for arm in operation.arms.values()]
            if not (going_on := [end for end in ends if end is not None]):
                return None
            cnots = sum(going_on) / len(going_on)
    return cnots


@lru_cache(maxsize=1024)
def _count_cnots_to_prepare(amplitudes: tuple[complex, ...], code: Code) -> int:
    return count_cnots(prepare_amplitudes(encoded(np.array(amplitudes, dtype=np.complex128), code)))


def _group_registers(protocol: Protocol) -> list[list[Register]]:
    """Group the registers that must have one code, because they hold one resource."""
    groups = [[register] for register in protocol.registers if register.dim > 2]
    for step in walk(protocol.steps):
        if isinstance(step, Share) and step.rank > 2:
            joined = [group for group in groups if set(group) & set(step.registers)]
            groups = [group for group in groups if group not in joined]
            groups.append([register for group in joined for register in group])
    return groups
