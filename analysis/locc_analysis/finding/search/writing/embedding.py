"""Where a site is at one point of a protocol, and the local steps that rearrange it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from locc_analysis.finding.search.structure.subspaces import (
    ZERO,
    Indices,
    Subspace,
    remainder,
    sparse_basis,
)
from locc_analysis.finding.search.writing.names import Names
from locc_circuits import ProtocolError, Register
from locc_circuits.model import Ancilla, Group, Matrix, Permute, Step, Unitary, moves

_ROUNDING = 1e-15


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
    def joint(cls, embeddings: Sequence["Embedding"]) -> "Embedding":
        registers = tuple(register for each in embeddings for register in each.registers)
        isometry = np.ones((1, 1), np.complex128)
        for each in embeddings:
            isometry = np.asarray(np.kron(isometry, each.isometry), np.complex128)
        return cls(registers, isometry)

    @property
    def owner(self) -> str:
        return self.registers[0].owner

    def levels(self, subspace: Subspace) -> Indices:
        """The joint levels that the subspace reaches."""
        return np.flatnonzero(np.linalg.norm(self.isometry @ subspace, axis=1) > ZERO)

    def digits(self) -> dict[Register, Indices]:
        """Each register's level at each joint level."""
        dims = [register.dim for register in self.registers]
        columns = np.unravel_index(np.arange(len(self.isometry)), dims)
        return dict(zip(self.registers, columns, strict=True))

    def separating(
        self, blocks: Sequence[Subspace], names: Names, steps: list[Step]
    ) -> "Embedding":
        """No two of these orthogonal blocks share a level. Often that is so already."""
        reached = np.concatenate([self.levels(block) for block in blocks])
        is_so = len(np.unique(reached)) == len(reached)
        return self if is_so else self.rotated(blocks, names, steps)

    def rotated(self, blocks: Sequence[Subspace], names: Names, steps: list[Step]) -> "Embedding":
        """Each block lies on as many levels as it has dimensions. Other levels are left alone."""
        columns = np.hstack(blocks)
        used = self.levels(columns)
        if columns.shape[1] > len(used):
            raise ProtocolError("the blocks of a measurement overlap")
        wanted = np.hstack([sparse_basis((self.isometry @ block)[used]) for block in blocks])
        spare = remainder(np.eye(len(used), dtype=np.complex128), wanted)
        left, _, right = np.linalg.svd(np.hstack([wanted, sparse_basis(spare)]))
        kets = left @ right  # unitary to rounding, even if the set is orthogonal only to 1e-9
        kets = kets[:, linear_sum_assignment(-(np.abs(kets).round(6) ** 2))[1]]
        everywhere = np.eye(len(self.isometry), dtype=np.complex128)
        everywhere[np.ix_(used, used)] = kets
        steps.append(change := _basis_change(names, self.registers, everywhere))
        return Embedding(self.registers, change.matrix.array @ self.isometry)

    def lowered(self, levels: Indices, steps: list[Step]) -> "Embedding":
        """These levels of the one register become 0, 1, ..."""
        (register,) = self.registers
        order = np.concatenate([levels, np.setdiff1d(np.arange(register.dim), levels)])
        if (order == np.arange(register.dim)).all():
            return self
        steps.append(Permute("relabel", register, (tuple(order.argsort().tolist()),)))
        return Embedding(self.registers, self.isometry[order])

    def in_one_register(self, names: Names, steps: list[Step]) -> "Embedding":
        """The joint level becomes the level of one register, as copying and sending need."""
        if len(self.registers) == 1:
            return self
        dims = [register.dim for register in self.registers]
        whole = names.register(math.prod(dims), self.owner)
        packing: list[Step] = [Ancilla(whole)]
        for position, register in enumerate(self.registers):
            amounts = [level * math.prod(dims[position + 1 :]) for level in range(register.dim)]
            packing.append(moves.shift("add", whole, amounts, register))
        for register, digits in self.digits().items():
            packing.append(moves.erase(f"erase {register.name}", register, whole, digits.tolist()))
        steps.append(Group("block", f"pack into {whole.name}", tuple(packing)))
        return Embedding((whole,), self.isometry)

    def factored(
        self, basis: Subspace, second_dim: int, names: Names, steps: list[Step]
    ) -> tuple["Embedding", "Embedding"]:
        """Two sites, the products of whose levels are the columns of `basis`."""
        first_dim, columns = basis.shape[1] // second_dim, self.isometry @ basis
        if first_dim == 1 or second_dim == 1:  # a site of one level is never touched
            first, second = columns[:, :first_dim], columns[:, :second_dim]
            return Embedding(self.registers, first), Embedding(self.registers, second)
        (whole,) = self.in_one_register(names, steps).registers
        levels = np.eye(whole.dim, dtype=np.complex128)
        kets = np.hstack([columns, sparse_basis(remainder(levels, columns))])
        if np.abs(kets - kets[0, 0] * levels).max() > ZERO:
            steps.append(_basis_change(names, (whole,), kets))
        apart = names.register(first_dim, self.owner)
        splitting = (
            Ancilla(apart),
            moves.shift("add", apart, [x // second_dim for x in range(whole.dim)], whole),
            moves.shift("subtract", whole, [-x * second_dim for x in range(first_dim)], apart),
        )
        steps.append(Group("block", f"split {apart.name} off {whole.name}", splitting))
        return Embedding.of(apart), Embedding((whole,), levels[:, :second_dim])


def _basis_change(names: Names, registers: tuple[Register, ...], kets: Subspace) -> Unitary:
    """Take each column to its level."""
    matrix = np.ascontiguousarray(kets.conj().T)
    parts = matrix.view(np.float64)
    parts[np.abs(parts) < _ROUNDING] = 0
    return Unitary(names.next("U"), registers, Matrix(matrix))
