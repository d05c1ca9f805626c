"""The last readout: with what probability each state that reaches a leaf gets each name."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locc_circuits.evolution.branches import Branch
from locc_circuits.evolution.inputs import Inputs, split_into_chunks, squared
from locc_circuits.evolution.limits import MAX_AMPLITUDES, check_size
from locc_circuits.evolution.propagation import arrivals
from locc_circuits.evolution.sparse_map import Amplitudes, Indices, SparseMap
from locc_circuits.model import Identify, Levels, Protocol, Register
from locc_circuits.states import RewardTable, StateSet


class Answers(NamedTuple):
    """P(this branch and `named` | `prepared`), by positions in the labels and in the answers.

    The position after the last answer stands for `invalid`.
    """

    prepared: Indices
    named: Indices
    probability: NDArray[np.float64]


def follow_to_answers(
    protocol: Protocol,
    inputs: Inputs,
    pair_fidelity: float,
    negligible: float,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[tuple[Identify, Branch, Answers]]:
    """Yield every leaf, each branch that reaches it, and in chunks the answers given there.

    `inputs` has the rows of the protocol's set. Probabilities up to `negligible` are left out.
    """
    waiting = _collect_leaf_branches(protocol, pair_fidelity)
    done, total = 0, sum(len(branches) for _, branches in waiting)
    while waiting:
        step, branches = waiting.popleft()  # so that what a branch has cached is freed
        leaf = _LeafReadout(step, inputs, protocol.rewards)
        for branch in branches:
            parts = leaf.answers(branch, negligible / branch.weight)
            if protocol.states.is_mixed:
                parts = _mix_rows(list(parts), protocol.states)
            yield from ((step, branch, answers) for answers in parts)
            done += 1
            if progress:
                progress(done, total)


def _mix_rows(parts: Sequence[Answers], states: StateSet) -> Iterator[Answers]:
    """Turn the answers for rows into those for the states that the rows make up."""
    if parts:
        rows, named, probability = map(np.concatenate, zip(*parts, strict=True))
        shape = len(states), named.max(initial=0) + 1
        keys = np.ravel_multi_index((states.state_of_row[rows], named), shape)
        distinct, index = np.unique(keys, return_inverse=True)
        mixed = np.bincount(index, probability * states.row_weights[rows]).astype(np.float64)
        prepared, named = np.unravel_index(distinct, shape)
        yield Answers(prepared, named, mixed)


def _collect_leaf_branches(
    protocol: Protocol, pair_fidelity: float
) -> deque[tuple[Identify, Sequence[Branch]]]:
    """Collect every leaf's branches, so that a limit is met before the slow work on states."""
    found: deque[tuple[Identify, Sequence[Branch]]] = deque()
    amplitudes = 0
    for step, branches in arrivals(protocol, pair_fidelity):
        if isinstance(step, Identify):
            amplitudes += sum(len(branch.map) for branch in branches)
            check_size("amplitudes in the branches at the leaves", amplitudes, MAX_AMPLITUDES)
            found.append((step, branches))
    return found


class _LeafReadout:
    """An `Identify`, ready to be applied to each branch that reaches it."""

    def __init__(self, step: Identify, inputs: Inputs, rewards: RewardTable) -> None:
        self._step = step
        self._inputs = inputs
        self._bras = {
            register: basis.bras(register.dim)
            for register, basis in step.readings
            if not isinstance(basis, Levels)
        }
        self._names = {outcomes: rewards.index(label) for outcomes, label in step.table.items()}
        self._otherwise = rewards.index(step.otherwise)

    def answers(self, branch: Branch, negligible: float) -> Iterator[Answers]:
        outputs = branch.map.take(branch.map.compact.row_entries)
        shape, places, matrices, names = self._lay_out_outputs(outputs)
        order = names.argsort(kind="stable")
        distinct, starts = np.unique(names[order], return_index=True)
        for which, images in self._inputs.images(branch.map.compact, negligible=negligible):
            for chunk in split_into_chunks(len(which), len(names)):
                tensor = np.zeros((math.prod(shape), len(which[chunk])), np.complex128)
                tensor[places] = images[:, chunk]
                done = shape[0]
                for matrix in matrices:
                    tensor = matrix @ tensor.reshape(done, matrix.shape[1], -1)
                    done *= len(matrix)
                probabilities = np.add.reduceat(squared(tensor).reshape(done, -1)[order], starts)
                rows, columns = (probabilities > negligible).nonzero()
                weighted = branch.weight * probabilities[rows, columns]
                yield Answers(which[chunk][columns], distinct[rows], weighted)

    def _lay_out_outputs(
        self, outputs: SparseMap
    ) -> tuple[list[int], Indices, list[Amplitudes], Indices]:
        """Lay the outputs out as a tensor.

        The result is its shape, the outputs' places in it, the bras for each axis after the first,
        and the answer that each entry gives once the bras are applied.

        Registers that are traced out or read by level never interfere, so they share the first
        axis. Every other has its own, with only the levels in use.
        """
        groups, firsts = outputs.group_by([r for r in outputs.levels if r not in self._bras])
        shape, indices, matrices = [len(firsts)], [groups], []
        results: dict[Register, Indices] = {}
        for register, (bras, outcomes) in self._bras.items():
            used, index = np.unique(outputs.levels[register], return_inverse=True)
            possible = bras[:, used].any(axis=1)
            shape.append(len(used))
            indices.append(index)
            matrices.append(bras[possible][:, used])
            results[register] = outcomes[possible]
        after = [len(firsts), *map(len, matrices)]
        check_size(f"outcomes of the readout {self._step.subset}", math.prod(after), MAX_AMPLITUDES)

        group, *rows = np.indices(after).reshape(len(after), -1)
        columns = {r: results[r][row] for r, row in zip(results, rows, strict=True)}
        readings = [
            (columns[r] if r in columns else outputs.levels[r][firsts][group]).tolist()
            for r in self._step.registers
        ]
        records = zip(*readings, strict=True) if readings else [()] * len(group)
        names = np.array([self._names.get(record, self._otherwise) for record in records])
        return shape, np.ravel_multi_index(indices, shape), matrices, names
