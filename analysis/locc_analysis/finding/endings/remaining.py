"""The states that are still possible at one point of a protocol, written out in full."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from locc_circuits import InputError, Register, StateSet
from locc_circuits.evolution import NEGLIGIBLE, Branch, Inputs
from locc_circuits.states import ORTHOGONAL, Amplitudes, find_span

MAX_AMPLITUDES = 2**21


@dataclass(frozen=True)
class Remaining:
    """Unit vectors on the registers in play, each with the answer that is right for it.

    Attributes:
        registers: the registers in play.
        vectors: axes (vector, level of the first register, level of the second, ...).
        answers: a label for each vector. Outcomes that were merged can give one label several.
    """

    registers: tuple[Register, ...]
    vectors: Amplitudes
    answers: NDArray[np.str_]

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(map(str, self.answers)))

    def split_off(self, registers: Sequence[Register]) -> Amplitudes:
        """Return the vectors with the axes (vector, joint level of `registers`, all the others)."""
        axes = [1 + self.registers.index(register) for register in registers]
        moved = np.moveaxis(self.vectors, axes, range(1, 1 + len(axes)))
        return moved.reshape(len(moved), math.prod(register.dim for register in registers), -1)

    def project(self, registers: Sequence[Register], projector: Amplitudes) -> "Remaining":
        """Return what is left after an outcome that keeps its registers in play."""
        order = (*registers, *(r for r in self.registers if r not in registers))
        return self._renormalise(order, projector @ self.split_off(registers))

    def read_out(self, register: Register, bra: Amplitudes) -> "Remaining":
        """Return what is left after an outcome that uses its register up."""
        others = tuple(r for r in self.registers if r != register)
        return self._renormalise(others, bra @ self.split_off([register]))

    def find_largest_overlap(self) -> tuple[float, str, str]:
        """Return the largest overlap between vectors with different answers, and those answers."""
        if len(self.labels) < 2:
            return 0.0, "", ""
        rows = self.vectors.reshape(len(self.vectors), -1)
        overlaps = np.abs(rows.conj() @ rows.T) * (self.answers[:, None] != self.answers)
        first, second = np.unravel_index(overlaps.argmax(), overlaps.shape)
        return float(overlaps.max()), str(self.answers[first]), str(self.answers[second])

    def orthonormalise(self) -> "Remaining":
        """Replace the vectors of each answer by an orthonormal basis of their span."""
        rows = self.vectors.reshape(len(self.vectors), -1)
        bases = [find_span(rows[self.answers == label], ORTHOGONAL).T for label in self.labels]
        vectors = np.concatenate(bases).reshape(-1, *self.vectors.shape[1:])
        answers = np.repeat(self.labels, [len(basis) for basis in bases])
        return replace(self, vectors=vectors, answers=answers)

    def _renormalise(self, registers: tuple[Register, ...], images: Amplitudes) -> "Remaining":
        rows = images.reshape(len(images), math.prod(images.shape[1:]))
        norms = np.linalg.norm(rows, axis=1)
        occurs = norms**2 > NEGLIGIBLE
        vectors = (rows[occurs] / norms[occurs, None]).reshape(-1, *(r.dim for r in registers))
        return Remaining(registers, vectors, self.answers[occurs])


def collect_states(
    states: StateSet, answers: Sequence[str], branches: Sequence[Branch]
) -> Remaining:
    """Apply each branch to the set. `answers` has the right one for each of the set's rows."""
    registers = tuple(branches[0].map.levels) if branches else ()
    dims = [register.dim for register in registers]
    inputs, size = Inputs(states), math.prod(dims)
    vectors: list[Amplitudes] = []
    labels: list[str] = []
    for branch in branches:
        compact = branch.map.compact
        for rows, images in inputs.images(compact):
            labels += [answers[row] for row in rows]
            if len(labels) * size > MAX_AMPLITUDES:
                raise InputError(
                    f"the states that are left have over {MAX_AMPLITUDES} amplitudes, which is the "
                    "limit for finding an ending; write more of the steps first"
                )
            levels = [branch.map.levels[register][compact.row_entries] for register in registers]
            cells = np.ravel_multi_index(levels, dims)
            written = np.zeros((len(rows), size), np.complex128)
            written[:, cells] = (images / np.linalg.norm(images, axis=0)).T
            vectors.append(written.reshape(-1, *dims))
    if not vectors:
        return Remaining(registers, np.zeros((0, *dims), np.complex128), np.array([], np.str_))
    return Remaining(registers, np.concatenate(vectors), np.array(labels)).orthonormalise()
