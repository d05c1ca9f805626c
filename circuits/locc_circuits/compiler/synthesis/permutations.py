"""Permutations of levels, as NOT gates with controls."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import Code, list_bits

_MAX_SPARE_LEVELS_TO_REORDER = 3

Toggle = tuple[int, int]
"""A mask of controls, and the qubit that flips when all of them are 1."""


@lru_cache(maxsize=1024)
def synth_permutation(
    sources: Code, images: Code, qubits: int, *, controlled: bool = False
) -> QuantumCircuit:
    """Send each of the numbers `sources` to its image. A control is the last qubit."""
    spare, free = (sorted(set(range(1 << qubits)) - set(used)) for used in (sources, images))
    fillings = (
        list(permutations(free)) if len(free) <= _MAX_SPARE_LEVELS_TO_REORDER else [tuple(free)]
    )
    if len(flips := {source ^ image for source, image in zip(sources, images, strict=True)}) == 1:
        fillings = [tuple(number ^ min(flips) for number in spare)]
    order = sorted(range(1 << qubits), key=[*sources, *spare].__getitem__)
    toggles = min(
        (_find_toggles([(images + filling)[place] for place in order]) for filling in fillings),
        key=lambda toggles: sum(controls.bit_count() ** 3 for controls, _ in toggles),
    )
    circuit = QuantumCircuit(qubits + controlled)
    for controls, target in toggles:
        if listed := list_bits(controls | controlled << qubits):
            circuit.mcx(listed, target)
        else:
            circuit.x(target)
    return circuit


def flip() -> QuantumCircuit:
    """Give the NOT gate on one qubit."""
    return synth_permutation((0,), (1,), 1)


def _find_toggles(images: Sequence[int]) -> list[Toggle]:
    """Undo the permutation level by level from the output side, never moving a finished level."""
    current, undoing = list(images), []
    for level in range(len(current)):
        for target in [*list_bits(level & ~current[level]), *list_bits(current[level] & ~level)]:
            controls = current[level] & ~(1 << target)
            for bit in list_bits(controls):
                if controls ^ 1 << bit >= level:  # no finished level has all the other controls
                    controls ^= 1 << bit
            current = [y ^ 1 << target if y & controls == controls else y for y in current]
            undoing.append((controls, target))
    return undoing[::-1]
