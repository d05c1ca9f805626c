"""Where a site is at one point of a protocol, and the local steps that rearrange it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Indices,
    Subspace,
    find_complement,
    find_sparse_basis,
)
from locc_circuits import ProtocolError, Register
from locc_circuits.model import Ancilla, Group, Matrix, Permute, Step, Unitary, moves
from locc_circuits.states import polar_factor

_ROUNDING = 1e-15


class Names:
    """Numbers things in the order they are written, so no name is used twice."""

    def __init__(self) -> None:
        self._used: Counter[str] = Counter()

    def next(self, letter: str) -> str:
        self._used[letter] += 1
        return f"{letter}{self._used[letter]}"

    def register(self, dim: int, owner: str) -> Register:
        return Register(self.next(owner.lower()), dim, owner)


@dataclass(frozen=True, eq=False)
class Embedding:
    """`isometry` takes a vector of the site to the registers' joint levels.

    The methods that move the site append their steps to `steps` and return the new embedding.
    """

    registers: tuple[Register, ...]
    isometry: NDArray[np.complex128]

    @classmethod
    def of(cls, register: Register) -> "Embedding":
        return cls((register,), np.eye(register.dim, dtype=np.complex128))

    @classmethod
    def join(cls, embeddings: Sequence["Embedding"]) -> "Embedding":
        registers = tuple(register for each in embeddings for register in each.registers)
        isometry = np.ones((1, 1), np.complex128)
        for each in embeddings:
            isometry = np.asarray(np.kron(isometry, each.isometry), np.complex128)
        return cls(registers, isometry)

    @property
    def owner(self) -> str:
        return self.registers[0].owner

    def find_levels(self, subspace: Subspace) -> Indices:
        """Return the joint levels that the subspace reaches."""
        return np.flatnonzero(np.linalg.norm(self.isometry @ subspace, axis=1) > ZERO)

    def list_digits(self) -> dict[Register, Indices]:
        """Return each register's level at each joint level."""
        dims = [register.dim for register in self.registers]
        columns = np.unravel_index(np.arange(len(self.isometry)), dims)
        return dict(zip(self.registers, columns, strict=True))

    def separate_blocks(
        self, blocks: Sequence[Subspace], names: Names, steps: list[Step]
    ) -> "Embedding":
        """Rotate the site, if need be, so that no two of these orthogonal blocks share a level."""
        reached = np.concatenate([self.find_levels(block) for block in blocks])
        is_so = len(np.unique(reached)) == len(reached)
        return self if is_so else self.rotate_blocks(blocks, names, steps)

    def rotate_blocks(
        self, blocks: Sequence[Subspace], names: Names, steps: list[Step]
    ) -> "Embedding":
        """Put each block on as many levels as it has dimensions, and leave other levels alone."""
        columns = np.hstack(blocks)
        used = self.find_levels(columns)
        if columns.shape[1] > len(used):
            raise ProtocolError("the blocks of a measurement overlap")
        wanted = np.hstack([find_sparse_basis((self.isometry @ block)[used]) for block in blocks])
        spare = find_complement(np.eye(len(used), dtype=np.complex128), wanted)
        # This is unitary to rounding, even if the set is orthogonal only to 1e-9.
        kets = polar_factor(np.hstack([wanted, find_sparse_basis(spare)]))
        kets = kets[:, linear_sum_assignment(-(np.abs(kets).round(6) ** 2))[1]]
        everywhere = np.eye(len(self.isometry), dtype=np.complex128)
        everywhere[np.ix_(used, used)] = kets
        steps.append(change := _write_basis_change(names, self.registers, everywhere))
        return Embedding(self.registers, change.matrix.array @ self.isometry)

    def lower_levels(self, levels: Indices, steps: list[Step]) -> "Embedding":
        """Relabel these levels of the one register as 0, 1, and so on."""
        (register,) = self.registers
        order = np.concatenate([levels, np.setdiff1d(np.arange(register.dim), levels)])
        if (order == np.arange(register.dim)).all():
            return self
        steps.append(Permute("relabel", register, (tuple(order.argsort().tolist()),)))
        return Embedding(self.registers, self.isometry[order])

    def pack_registers(self, names: Names, steps: list[Step]) -> "Embedding":
        """Make the joint level the level of one register, as copying and sending need."""
        if len(self.registers) == 1:
            return self
        dims = [register.dim for register in self.registers]
        whole = names.register(math.prod(dims), self.owner)
        packing: list[Step] = [Ancilla(whole)]
        for position, register in enumerate(self.registers):
            amounts = [level * math.prod(dims[position + 1 :]) for level in range(register.dim)]
            packing.append(moves.shift("add", whole, amounts, register))
        for register, digits in self.list_digits().items():
            packing.append(moves.erase(f"erase {register.name}", register, whole, digits.tolist()))
        steps.append(Group("block", f"pack into {whole.name}", tuple(packing)))
        return Embedding((whole,), self.isometry)

    def split_factors(
        self, basis: Subspace, second_dim: int, names: Names, steps: list[Step]
    ) -> tuple["Embedding", "Embedding"]:
        """Return two sites, the products of whose levels are the columns of `basis`."""
        first_dim, columns = basis.shape[1] // second_dim, self.isometry @ basis
        if first_dim == 1 or second_dim == 1:  # a site of one level is never touched
            first, second = columns[:, :first_dim], columns[:, :second_dim]
            return Embedding(self.registers, first), Embedding(self.registers, second)
        (whole,) = self.pack_registers(names, steps).registers
        levels = np.eye(whole.dim, dtype=np.complex128)
        kets = np.hstack([columns, find_sparse_basis(find_complement(levels, columns))])
        if np.abs(kets - kets[0, 0] * levels).max() > ZERO:
            steps.append(_write_basis_change(names, (whole,), kets))
        apart = names.register(first_dim, self.owner)
        splitting = (
            Ancilla(apart),
            moves.shift("add", apart, [x // second_dim for x in range(whole.dim)], whole),
            moves.shift("subtract", whole, [-x * second_dim for x in range(first_dim)], apart),
        )
        steps.append(Group("block", f"split {apart.name} off {whole.name}", splitting))
        return Embedding.of(apart), Embedding((whole,), levels[:, :second_dim])


def _write_basis_change(names: Names, registers: tuple[Register, ...], kets: Subspace) -> Unitary:
    """Take each column to its level."""
    matrix = np.ascontiguousarray(kets.conj().T)
    parts = matrix.view(np.float64)
    parts[np.abs(parts) < _ROUNDING] = 0
    return Unitary(names.next("U"), registers, Matrix(matrix))
