"""A `Protocol` as a tree, to start from. Merged outcomes are unrolled, and ancillas vanish.

Each party's registers always hold an isometric image of its inputs. A Kraus operator times that
isometry is, by QR, a new isometry times the square operator that the tree needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from locc_analysis.finding.optimization.product_terms import Array, ProductTerms
from locc_analysis.finding.optimization.tree import LEAF, Products, Tree, effects, no_operations
from locc_circuits import InputError
from locc_circuits.model import (
    Ancilla,
    Basis,
    Identify,
    LocalUnitary,
    Measure,
    Permute,
    Phase,
    Protocol,
    Readout,
    Register,
    Resource,
    Share,
    Step,
    ungrouped,
)

_MAX_LEVELS = 2**12
_MAX_OVERLAPS = 2**24
_MAX_OUTCOMES = 2**14
_UNREACHED = 1e-15


@dataclass(frozen=True)
class _Image:
    """A party's isometry: an axis for each register or unshared resource, then the input's."""

    axes: tuple[Register | int, ...]
    tensor: Array

    def after(self, registers: Sequence[Register], matrix: Array) -> Array:
        axes = [self.axes.index(register) for register in registers]
        front = np.moveaxis(self.tensor, axes, range(len(axes)))
        product = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        return np.moveaxis(product, range(len(axes)), axes)


def unroll(protocol: Protocol, inputs: ProductTerms, resources: Sequence[Resource]) -> Tree:
    """Return the protocol's measurements as a tree of complex operators, without its answers.

    Raises:
        InputError: if it shares what is not among the resources, or unrolls too far.
    """
    images = {}
    for data, dim in zip(protocol.data, inputs.dims, strict=True):
        numbers = [n for n, resource in enumerate(resources) if data.owner in resource.parties]
        shape = (data.dim, *(resources[number].rank for number in numbers), dim)
        images[data.owner] = _Image((data, *numbers), np.eye(dim, dtype=complex).reshape(shape))
    reader = _Unroller(protocol, inputs.as_complex(), resources)
    return reader.tree(list(ungrouped(protocol.steps)), images, no_operations(inputs))


class _Unroller:
    def __init__(
        self, protocol: Protocol, inputs: ProductTerms, resources: Sequence[Resource]
    ) -> None:
        self._name, self._parties = protocol.name, protocol.states.parties
        self._inputs, self._resources = inputs, resources
        row = max(inputs.columns, max(inputs.dims) ** 2)
        self._outcomes_left = min(_MAX_OUTCOMES, _MAX_OVERLAPS // row)

    def tree(self, steps: Sequence[Step], images: dict[str, _Image], branch: Products) -> Tree:
        images = dict(images)
        for position, step in enumerate(steps):
            if isinstance(step, Identify):
                return self._read_out(step, images, branch)
            if isinstance(step, Measure | Readout):
                rest = steps[position + 1 :]
                matrices = (
                    step.matrices()
                    if isinstance(step, Measure)
                    else _projectors(step.register, step.basis)
                )
                arms = [[*ungrouped(arm), *rest] for arm in step.arms]
                return self._measured(step.registers, matrices, arms, images, branch)
            if isinstance(step, Share):
                self._share(step, images)
            elif isinstance(step, Ancilla):
                image = images[step.register.owner]
                self._check(math.prod(image.tensor.shape[:-1]) * step.register.dim <= _MAX_LEVELS)
                tensor = np.multiply.outer(np.eye(step.register.dim)[0], image.tensor)
                images[step.register.owner] = _Image((step.register, *image.axes), tensor)
            elif isinstance(step, LocalUnitary):
                owner = step.registers[0].owner
                tensor = images[owner].after(step.registers, _matrix(step))
                images[owner] = replace(images[owner], tensor=tensor)
        return LEAF

    def _read_out(self, step: Identify, images: dict[str, _Image], branch: Products) -> Tree:
        if not step.readings:
            return LEAF
        (register, basis), *others = sorted(step.readings, key=lambda each: each[0].owner)
        matrices = _projectors(register, basis)
        arms = [[Identify(step.subset, tuple(others), (), None)]] * len(matrices)
        return self._measured((register,), matrices, arms, images, branch)

    def _measured(
        self,
        registers: Sequence[Register],
        matrices: Sequence[Array],
        arms: Sequence[Sequence[Step]],
        images: dict[str, _Image],
        branch: Products,
    ) -> Tree:
        self._outcomes_left -= len(matrices)
        self._check(self._outcomes_left >= 0)
        owner = registers[0].owner
        party, image = self._parties.index(owner), images[owner]
        shape = image.tensor.shape
        after = np.array([image.after(registers, matrix) for matrix in matrices])
        isometries, kraus = np.linalg.qr(after.reshape(len(after), -1, shape[-1]))
        products = kraus @ branch[party]
        overlaps = (
            self._inputs.overlaps(p, effects(products if p == party else op[None] + 0j))
            for p, op in enumerate(branch)
        )
        probabilities = self._inputs.probabilities(reduce(np.multiply, overlaps)).sum(axis=1)
        children = []
        for arm, isometry, product, probability in zip(
            arms, isometries, products, probabilities, strict=True
        ):
            below = images | {owner: replace(image, tensor=isometry.reshape(shape))}
            onward = [*branch[:party], product, *branch[party + 1 :]]
            children.append(self.tree(arm, below, onward) if probability > _UNREACHED else LEAF)
        return Tree(party, kraus, children)

    def _share(self, step: Share, images: dict[str, _Image]) -> None:
        wanted = step.resource
        distances = {
            number: math.dist(resource.weights, wanted.weights)
            for number, resource in enumerate(self._resources)
            if set(resource.parties) == set(wanted.parties)
            and resource.rank == wanted.rank
            and number in images[resource.parties[0]].axes
        }
        if not distances:
            raise InputError(
                f"cannot start from {self._name}: it needs a further resource {wanted}"
            )
        number = min(distances, key=distances.__getitem__)
        for half in step.registers:
            image = images[half.owner]
            axes = tuple(half if axis == number else axis for axis in image.axes)
            images[half.owner] = replace(image, axes=axes)

    def _check(self, fits: bool) -> None:
        if not fits:
            raise InputError(f"cannot start from {self._name}: it is too large to unroll")


def _projectors(register: Register, basis: Basis) -> list[Array]:
    """A readout that leaves its register behind, on level 0 for all outcomes of rank one."""
    bras, outcomes = basis.bras(register.dim)
    rows = (bras[outcomes == outcome] for outcome in range(basis.outcome_count(register.dim)))
    return [np.pad(each, ((0, register.dim - len(each)), (0, 0))) for each in rows]


def _matrix(step: LocalUnitary) -> Array:
    if isinstance(step, Phase):
        return np.diag(np.exp(2j * np.pi * np.array(step.turns)))
    if isinstance(step, Permute):
        images = np.array(step.images) + step.target.dim * np.arange(len(step.images))[:, None]
        return np.eye(images.size)[:, images.ravel()]
    return step.matrix.array
