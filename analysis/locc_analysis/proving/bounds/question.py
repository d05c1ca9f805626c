"""What a bound is asked about, and the same states in the coordinates that a proof works in."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from locc_circuits import InputError, StateSet
from locc_circuits.model import Resource
from locc_circuits.states import RewardTable, Task, check_dense_size

Array = NDArray[Any]
"""Real or complex numbers. Real ones are kept where they suffice, as they are far quicker."""

Measurements = Literal["one-way", "locc", "separable", "ppt", "global"]
MEASUREMENTS: tuple[Measurements, ...] = get_args(Measurements)
"""Each class of measurements lies inside the next."""

EPSILON = float(np.finfo(float).eps)
"""Twice the relative error of one real operation, which covers a sum of complex products."""


@dataclass(frozen=True)
class Question:
    """How often can measurements of one class succeed at a task, with these resources?"""

    states: StateSet
    resources: tuple[Resource, ...] = ()
    measurements: Measurements = "locc"
    task: Task = "identify"
    pair_fidelity: float = 1.0

    @cached_property
    def table(self) -> RewardTable:
        """Which answers are right for which state."""
        return RewardTable(self.states, self.task)

    def is_within(self, measurements: Measurements) -> bool:
        """Say whether a bound for that class also holds for the class in question."""
        return MEASUREMENTS.index(self.measurements) <= MEASUREMENTS.index(measurements)

    def without_resources(self) -> "Question":
        """Ask the same with nothing shared, and allow wrong answers if they were forbidden."""
        task = "identify" if self.task == "unambiguous" else self.task
        return Question(self.states, (), self.measurements, task)

    def shared_dims(self) -> list[int]:
        """Return the dimension of each party's part of all the resources."""
        return [
            math.prod(each.rank for each in self.resources if party in each.parties)
            for party in self.states.parties
        ]

    def noise_weight(self, resource: Resource) -> float:
        """Return w, where the noisy resource is (1 - w) times the pure one plus w white noise."""
        levels: int = resource.rank ** len(resource.parties)
        return (1 - self.pair_fidelity) * (levels / (levels - 1))


@dataclass(frozen=True, eq=False)
class Frame:
    """The coordinates of a proof. Any frame is sound, as what it loses is added to the bound.

    Attributes:
        bases: for each party, nearly orthonormal columns that span what the states use. A single
            basis for several parties treats them as one, as a global measurement does.
        rows: the order in which the proof takes the pure states.
        is_real: whether each factor is replaced by a real vector, which needs product states.
    """

    bases: tuple[Array, ...]
    rows: tuple[int, ...]
    is_real: bool = False

    @property
    def dims(self) -> tuple[int, ...]:
        """The dimension that is left to each party."""
        return tuple(basis.shape[1] for basis in self.bases)


@dataclass(frozen=True, eq=False)
class FramedStates:
    """The pure states of a question, in a frame.

    Attributes:
        vectors: each state times the root of its probability, with axes (row, level of A, ...).
        rewards: whether an answer is right, with axes (row, answer).
        forbidden: whether an answer must never be given, with the same axes.
        is_real: whether every row is a product of real vectors.
        distance: no probability differs by more between these states and the true ones.
    """

    vectors: Array
    rewards: NDArray[np.bool_]
    forbidden: NDArray[np.bool_]
    is_real: bool
    distance: float


def express_in_frame(question: Question, frame: Frame) -> FramedStates:
    """Write the states in the frame, and measure how far that moves them."""
    rows = question.states.rows
    is_merged = len(frame.bases) == 1
    dims = (math.prod(rows.dims),) if is_merged else rows.dims
    if [basis.shape[:-1] for basis in frame.bases] != [(d,) for d in dims] or not all(
        1 <= kept <= d for kept, d in zip(frame.dims, dims, strict=True)
    ):
        raise InputError("its bases do not fit the parties")
    check_dense_size(len(rows), frame.dims)
    if sorted(frame.rows) != list(range(len(rows))):
        raise InputError("it does not take each state once")
    if frame.is_real and (is_merged or not rows.is_product or question.resources):
        raise InputError("real operators suffice only for product states without a resource")

    if rows.is_product and not is_merged:
        parts = [
            _project(factor, [basis], frame.is_real)
            for factor, basis in zip(rows.factors, frame.bases, strict=True)
        ]
    else:
        parts = [_project(rows.amplitudes.reshape(len(rows), *dims), list(frame.bases), False)]
    vectors = np.sqrt(rows.priors)[:, None]
    for part, _ in parts:
        vectors = (vectors[:, :, None] * part.reshape(len(rows), 1, -1)).reshape(len(rows), -1)
    moved = reduce(np.multiply, [1 + error for _, error in parts]) - 1
    order = list(frame.rows)
    return FramedStates(
        (vectors if vectors.imag.any() else vectors.real).reshape(-1, *frame.dims)[order],
        question.table.rewards[order],
        question.table.forbidden[order],
        frame.is_real,
        float(rows.priors @ (moved * (2 + moved))),
    )


def apply_to_axes(matrices: list[Any], tensor: Array) -> Array:
    """Apply one matrix, dense or sparse, to each axis after the first. None leaves an axis be."""
    for axis, matrix in enumerate(matrices, start=1):
        if matrix is not None:
            moved = np.moveaxis(tensor, axis, 0)
            product = matrix @ moved.reshape(len(moved), -1)
            tensor = np.moveaxis(product.reshape(-1, *moved.shape[1:]), 0, axis)
    return tensor


def _project(rows: Array, bases: list[Array], is_real: bool) -> tuple[Array, Array]:
    """Return unit rows' coordinates in the bases, and how far each is from its row."""
    coordinates = apply_to_axes([basis.conj().T for basis in bases], rows)
    if is_real:
        # The sum of squares gives the phase of a nearly real vector, up to a sign.
        phases = np.exp(0.5j * np.angle((coordinates**2).sum(axis=1, keepdims=True)))
        signs = np.sign((coordinates / phases).real @ _sign_probe(coordinates.shape[1]))
        phases = phases * np.where(signs < 0, -1, 1)[:, None]
        coordinates = (coordinates / phases).real
    else:
        phases = np.ones([len(rows)] + [1] * len(bases))
    errors = (rows - phases * apply_to_axes(list(bases), coordinates)).reshape(len(rows), -1)
    lengths = np.linalg.norm(coordinates.reshape(len(rows), -1), axis=1)
    # A basis B is within |B^+ B - 1| of an exact isometry.
    skew = math.prod(
        1 + np.linalg.norm(basis.conj().T @ basis - np.eye(basis.shape[1])) for basis in bases
    )
    rounding = EPSILON * sum((len(basis) + 8) * basis.shape[1] for basis in bases) * skew
    unnormalised = np.abs(np.linalg.norm(rows.reshape(len(rows), -1), axis=1) - 1)
    return coordinates, np.linalg.norm(errors, axis=1) + (
        skew - 1
    ) * lengths + rounding + unnormalised


def _sign_probe(size: int) -> Array:
    """Return a vector to which no tidy vector is orthogonal, so that rounding flips no sign."""
    return np.exp(-np.arange(size) / math.pi)
