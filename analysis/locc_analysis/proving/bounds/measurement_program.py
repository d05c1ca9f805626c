"""The program whose variables are the moments of a measurement's outcomes.

A measurement is refined until each outcome is a weight times a product of unit vectors v_j. For
each answer, the variables are the weighted sums of the monomials that have degree k_j in v_j and
in its conjugate, where k_j is the party's level. With all levels 1 they are the entries of the
POVM, and the program is the PPT one (Cosentino, arXiv:1205.1031). Nothing here solves it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from locc_analysis.proving.bounds.question import (
    EPSILON,
    Array,
    FramedStates,
    Question,
    apply_to_axes,
)
from locc_circuits import InputError

MAX_ENTRIES = 2**24
"""The most entries in all the matrices that must be positive, for all the answers."""
MAX_LEVEL = 8

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Square:
    """The multiplier F F^+ of some rows of one block. F has the axes (answer, row, column)."""

    block: int
    rows: Indices
    factor: Array


@dataclass(frozen=True, eq=False)
class Multipliers:
    """A point of the dual program. Any numbers give a bound, and good ones give a low one.

    Attributes:
        levels: the level of each party, in the order that the parties measure.
        mass: the multiplier of the equation that fixes the total weight of the outcomes.
        equations: the multipliers of each other family of equations.
        squares: the multipliers of the blocks.
        penalty: what a forbidden answer costs, where a right one earns 1.
    """

    levels: tuple[int, ...]
    mass: float
    equations: tuple[Array, ...]
    squares: tuple[Square, ...]
    penalty: float = 0.0


class PartyMoments:
    """The moments of one party's unit vector v, in orthonormal coordinates y.

    Attributes:
        size: the number of coordinates.
        blocks: the moment matrix with 0, 1, ... copies of v conjugated. Each is a pair of
            matrices, `positions` and `weights`, and its entries are `weights * y[positions]`.
        marginal: the sparse map from y to the moments of v v^+, flattened.
        trace: the map from y to the total weight.
        traceless: the map from y to the traceless part of the marginal.
    """

    def __init__(self, dimension: int, level: int, is_real: bool) -> None:
        self._dimension, self._is_real = dimension, is_real
        self._codes = self._encode(self._monomials(2 * level if is_real else level))
        self.size = len(self._codes) ** (1 if is_real else 2)
        self.blocks = [self._block(level - j, j) for j in range(1 if is_real else level + 1)]

        # Since |v| = 1, v v^+ equals its product with |v|^(2 level - 2).
        rest, single = self._monomials(level - 1), self._monomials(1)
        monomials = _multiply(single[:, None], rest[None])  # axes (level of v, rest, copy)
        positions, weights = self._locate(monomials[:, None], monomials[None])
        entries = np.repeat(np.arange(dimension**2), len(rest))
        self.marginal = sparse.csr_array(
            ((weights * _count_orderings(rest)).ravel(), (entries, positions.ravel())),
            shape=(dimension**2, self.size),
        )
        identity = sparse.csr_array(np.eye(dimension).reshape(1, -1))
        self.trace = identity @ self.marginal
        self._identity = identity

    @property
    def traceless(self) -> Any:
        return self.marginal - self._identity.T @ self.trace / self._dimension

    def _monomials(self, degree: int) -> Indices:
        """List the monomials of a degree, each as the sorted levels that it multiplies."""
        listed = list(combinations_with_replacement(range(self._dimension), degree))
        return np.array(listed, np.intp).reshape(len(listed), degree)

    def _encode(self, monomials: Indices) -> Indices:
        return np.asarray(monomials @ self._dimension ** np.arange(monomials.shape[-1])[::-1])

    def _locate(self, plain: Indices, conjugated: Indices) -> tuple[Indices, Array]:
        """Find the moment of v^plain conj(v)^conjugated, as a coordinate and its weight."""
        if self._is_real:
            both = _multiply(plain, conjugated)
            return np.searchsorted(self._codes, self._encode(both)), _count_orderings(both) ** -0.5
        row, column = (np.searchsorted(self._codes, self._encode(m)) for m in (plain, conjugated))
        weights = (_count_orderings(plain) * _count_orderings(conjugated)) ** -0.5
        return row * len(self._codes) + column, weights

    def _block(self, plain_degree: int, conjugated_degree: int) -> tuple[Indices, Array]:
        first, second = self._monomials(plain_degree), self._monomials(conjugated_degree)
        plain, conjugated = np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))
        positions, weights = self._locate(
            _multiply(plain[:, None], conjugated[None]), _multiply(conjugated[:, None], plain[None])
        )
        norms = np.sqrt(_count_orderings(plain) * _count_orderings(conjugated))
        return positions, weights * np.outer(norms, norms)


class MeasurementProgram:
    """Maximise the sum of <cost, y> over the answers, with positive blocks and linear equations.

    Each block is an isometric image of y, and the trace of the first is the answer's weight. The
    equations say that the sum of y over the answers is complete.

    Attributes:
        parties: each party's moments, in measuring order.
        shape: their sizes. The coordinates of y are the products of theirs.
        mass: the total weight of all outcomes, which is the joint dimension.
        blocks: for each block, which of its own blocks each party contributes.
        equations: Kronecker products, with None for an identity, that send the sum of y to 0.
    """

    def __init__(
        self, dims: Sequence[int], levels: Sequence[int], is_real: bool, is_one_way: bool
    ) -> None:
        self.parties = [PartyMoments(d, k, is_real) for d, k in zip(dims, levels, strict=True)]
        self.shape = tuple(party.size for party in self.parties)
        self.mass = math.prod(dims)
        self.traces = [party.trace for party in self.parties]
        choices = [
            range(len(p.blocks) if d > 1 else 1) for p, d in zip(self.parties, dims, strict=True)
        ]
        blocks = list(product(*choices))
        self.blocks = blocks[: (len(blocks) + 1) // 2]  # the rest are their transposes
        traceless = [party.traceless for party in self.parties]
        self.equations: list[list[Any]]
        if is_one_way:  # whatever the earlier parties saw, party j's outcomes are complete
            self.equations = [
                [*[None] * j, traceless[j], *self.traces[j + 1 :]] for j in range(len(dims))
            ]
        else:  # the outcomes sum to a multiple of the identity
            options = [
                [trace, rest] if d > 1 else [trace]
                for trace, rest, d in zip(self.traces, traceless, dims, strict=True)
            ]
            self.equations = [list(each) for each in product(*options)][1:]
        self._dims = tuple(dims)

    def map_block(self, block: int, rows: Indices | None = None) -> Any:
        """Return the sparse map from y to some rows and columns of a block, flattened."""
        own = [party.blocks[j] for party, j in zip(self.parties, self.blocks[block], strict=True)]
        sizes = [len(positions) for positions, _ in own]
        levels = np.unravel_index(np.arange(math.prod(sizes)) if rows is None else rows, sizes)
        positions, weights = np.zeros((1, 1), np.intp), np.ones((1, 1))
        for (party_positions, party_weights), size, at in zip(own, self.shape, levels, strict=True):
            positions = positions * size + party_positions[np.ix_(at, at)]
            weights = weights * party_weights[np.ix_(at, at)]
        return sparse.csr_array(
            (weights.ravel(), positions.ravel(), np.arange(weights.size + 1)),
            shape=(weights.size, math.prod(self.shape)),
        )

    def express_operators(self, operators: Array) -> Array:
        """Turn operators, with axes (answer, levels, levels), into costs: (answer, coordinate)."""
        count = len(self._dims)
        paired = [axis for j in range(1, count + 1) for axis in (j, j + count)]
        tensor = operators.reshape(-1, *self._dims, *self._dims).transpose(0, *paired)
        tensor = tensor.reshape(-1, *[d * d for d in self._dims])
        maps = [party.marginal.T for party in self.parties]
        return apply_to_axes(maps, tensor).reshape(len(operators), -1)

    def combine_equations(self, mass: float, multipliers: Sequence[Array]) -> Array:
        """Return the cost that has the value `mass * self.mass` on every complete measurement."""
        total = _apply_transposes(self.traces, np.full([1] * len(self.shape), mass))
        for maps, own in zip(self.equations, multipliers, strict=True):
            total = total + _apply_transposes(maps, own)
        return total


def count_entries(dims: Sequence[int], levels: Sequence[int], is_real: bool, power: int = 2) -> int:
    """Sum a power of the sizes of one answer's blocks, without building them."""
    total = 1
    for d, level in zip(dims, levels, strict=True):
        sizes = [
            math.comb(d + level - j - 1, level - j) * math.comb(d + j - 1, j)
            for j in range(1 if is_real or d == 1 else level + 1)
        ]
        total *= sum(size**power for size in sizes)
    return total if is_real else (total + 1) // 2


def check_program_size(
    answers: int, dims: Sequence[int], levels: Sequence[int], is_real: bool
) -> None:
    """Refuse a program that is past the limits, before any of it is built."""
    if len(levels) != len(dims) or not all(1 <= level <= MAX_LEVEL for level in levels):
        raise InputError(f"each party needs a level from 1 to {MAX_LEVEL}")
    if (entries := answers * count_entries(dims, levels, is_real)) > MAX_ENTRIES:
        raise InputError(
            f"the program for {answers} answers in {' x '.join(map(str, dims))}, resources "
            f"included, has {entries} matrix entries, past the limit of {MAX_ENTRIES}"
        )


def find_joint_dims(question: Question, dims: Sequence[int], order: Sequence[int]) -> list[int]:
    """Return each party's dimension with its part of the resources, in measuring order."""
    if len(dims) == 1:  # a global measurement gains nothing from a resource
        return list(dims)
    shared = question.shared_dims()
    return [dims[party] * shared[party] for party in order]


def build_operators(
    question: Question, ensemble: FramedStates, weights: Array, order: Sequence[int]
) -> Array:
    """Sum the states with `weights` (row, answer), add the resources, and order the parties.

    The result has the axes (answer, joint level, joint level).
    """
    dims = ensemble.vectors.shape[1:]
    rows = ensemble.vectors.reshape(len(ensemble.vectors), -1)
    operators = np.array([(rows[w != 0].T * w[w != 0]) @ rows[w != 0].conj() for w in weights.T])
    holders, sizes = list(range(len(dims))), list(dims)
    for resource in question.resources if len(dims) > 1 else ():
        shape = [resource.rank] * len(resource.parties)
        pure = np.zeros(shape)
        pure[(np.arange(resource.rank),) * len(shape)] = resource.amplitudes
        noise = question.noise_weight(resource)
        density = (1 - noise) * np.outer(pure, pure) + noise * np.eye(pure.size) / pure.size
        operators = np.kron(operators, density[None])
        holders += [question.states.parties.index(party) for party in resource.parties]
        sizes += shape
    axes = [1 + axis for party in order for axis, holder in enumerate(holders) if holder == party]
    tensor = operators.reshape(-1, *sizes, *sizes)
    return tensor.transpose(0, *axes, *[axis + len(sizes) for axis in axes]).reshape(
        operators.shape
    )


def derive_bound(
    question: Question,
    ensemble: FramedStates,
    order: Sequence[int],
    is_one_way: bool,
    dual: Multipliers,
) -> float:
    """Derive the bound that the multipliers prove, by sums and products alone.

    Let Y combine the equations, and let S be the squares. For every measurement the success is at
    most Y's fixed value, less <Y - cost - S, y> summed over the answers. The norm of y is at most
    its weight, so that remainder is at most the mass times the largest norm of Y - cost - S.
    """
    dims = find_joint_dims(question, ensemble.vectors.shape[1:], order)
    answers = ensemble.rewards.shape[1]
    check_program_size(answers, dims, dual.levels, ensemble.is_real)
    program = MeasurementProgram(dims, dual.levels, ensemble.is_real, is_one_way)
    _check_shapes(program, dual, answers)
    weights = ensemble.rewards - dual.penalty * ensemble.forbidden
    costs = program.express_operators(build_operators(question, ensemble, weights, order))

    floors = np.tile(program.combine_equations(dual.mass, dual.equations), (answers, 1))
    sizes = np.zeros(answers)
    for square in dual.squares:
        matrices = square.factor @ square.factor.conj().swapaxes(1, 2)
        floors = floors - matrices.reshape(answers, -1) @ program.map_block(
            square.block, square.rows
        )
        sizes += np.linalg.norm(square.factor, axis=(1, 2)) ** 2
    # An answer may use any answer's squares. That lets one proof serve orders that are symmetric.
    nearness = 2 * (costs @ floors.conj().T).real - np.linalg.norm(floors, axis=1) ** 2
    remainder = np.minimum(
        np.linalg.norm(floors - costs, axis=1),
        np.linalg.norm(floors[nearness.argmax(axis=1)] - costs, axis=1),
    ).max()

    # A sum of n products errs by at most n EPSILON times the sum of their absolute values.
    populations = np.linalg.norm(ensemble.vectors.reshape(len(weights), -1), axis=1) ** 2
    cost_size = (populations @ np.abs(weights)).max() * 2 ** len(question.resources)
    magnitude = (
        sizes.max()
        + cost_size * _bound_norm([party.marginal for party in program.parties])
        + abs(dual.mass) * _bound_norm(program.traces)
        + sum(
            _bound_norm(maps) * np.linalg.norm(own)
            for maps, own in zip(program.equations, dual.equations, strict=True)
        )
    )
    longest_sum = (
        max((sum(square.factor.shape[1:]) for square in dual.squares), default=0)
        + len(dual.squares)
        + len(program.equations)
        + len(weights)
        + sum(2 * d * level + 16 for d, level in zip(dims, dual.levels, strict=True))
        + 8 * len(question.resources)
    )
    remainder = remainder * (1 + EPSILON * costs.shape[1]) + EPSILON * longest_sum * magnitude
    moved = max(1, abs(dual.penalty)) * ensemble.distance
    return float(program.mass * (dual.mass + remainder) + moved)


def _check_shapes(program: MeasurementProgram, dual: Multipliers, answers: int) -> None:
    shapes = [
        tuple(
            size if m is None else m.shape[0] for m, size in zip(maps, program.shape, strict=True)
        )
        for maps in program.equations
    ]
    if [each.shape for each in dual.equations] != shapes or any(
        square.factor.shape[:-1] != (answers, len(np.unique(square.rows)))
        or square.rows.shape != square.factor.shape[1:2]
        for square in dual.squares
    ):
        raise InputError("its multipliers do not fit the program")


def _apply_transposes(maps: Sequence[Any], tensor: Array) -> Array:
    return apply_to_axes([None if m is None else m.T for m in maps], tensor[None]).ravel()


def _bound_norm(maps: Sequence[Any]) -> float:
    """Bound the norm of a Kronecker product, even with its entries made positive."""
    sums = [abs(m).sum(axis=0).max() * abs(m).sum(axis=1).max() for m in maps if m is not None]
    return math.sqrt(math.prod(sums))


def _multiply(first: Indices, second: Indices) -> Indices:
    """Multiply monomials, which lie along the last axis. The other axes broadcast."""
    shape = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    both = [np.broadcast_to(each, (*shape, each.shape[-1])) for each in (first, second)]
    return np.sort(np.concatenate(both, axis=-1), axis=-1)


def _count_orderings(monomials: Indices) -> Array:
    """Return the multinomial coefficient of each monomial."""
    count, repeats = np.ones(monomials.shape[:-1]), np.ones(monomials.shape[:-1])
    for place in range(1, monomials.shape[-1]):
        repeats = 1 + repeats * (monomials[..., place] == monomials[..., place - 1])
        count = count * (place + 1) / repeats
    return count
