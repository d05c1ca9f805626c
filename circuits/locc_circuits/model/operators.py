"""The operators of a measurement: sums of boxes in the paper's P[...; ...] form, or matrices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import reduce
from numbers import Complex, Real
from typing import NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locc_circuits.errors import ProtocolError
from locc_circuits.model.registers import Ket, LevelSet, Register, check_local, list_registers

TOLERANCE = 1e-9
"""How far from unitary a matrix, or from complete a measurement, may be."""

ROUNDING = 1e-13
"""What a subtraction leaves of a probability or a weight counts only above this."""

MAX_MATRIX_DIMENSION = 1024
_MAX_CELLS_IN_A_DIFFERENCE = 2**22

LevelColumns = Mapping[Register, NDArray[np.integer]]
"""A list of cells: for each register, an array of its level in every cell."""


class Matrix:
    """A square complex matrix that cannot change and compares by value."""

    __slots__ = ("array",)
    array: NDArray[np.complex128]

    def __init__(self, entries: ArrayLike) -> None:
        try:
            array = np.array(entries, dtype=np.complex128, order="C") + 0.0  # -0.0 is 0.0
        except (TypeError, ValueError):
            raise ProtocolError("a matrix must be rows of numbers, all of one length") from None
        if array.ndim == 1:
            raise ProtocolError(
                "a matrix is needed, not a vector; to project on one, write P[Ket(A, amplitudes)]"
            )
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not np.isfinite(array).all():
            raise ProtocolError(f"a matrix must be square and finite; this has shape {array.shape}")
        array.flags.writeable = False
        self.array = array

    def check_acts_on(self, step: str, registers: Sequence[Register]) -> None:
        size = _count_levels(step, registers)
        if len(self.array) != size:
            raise ProtocolError(f"{step} needs a matrix of size {size}, not {len(self.array)}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and np.array_equal(self.array, other.array)

    def __hash__(self) -> int:
        return hash(self.array.tobytes())

    def __repr__(self) -> str:
        return f"<Matrix {len(self.array)}x{len(self.array)}>"


def _count_levels(step: str, registers: Sequence[Register]) -> int:
    """Return the size of a matrix on the registers, if they are one party's and few enough."""
    check_local(step, registers)
    size = math.prod(register.dim for register in registers)
    if size > MAX_MATRIX_DIMENSION:
        raise ProtocolError(
            f"{step} acts on {size} levels; the limit for a matrix is {MAX_MATRIX_DIMENSION}"
        )
    return size


@dataclass(frozen=True)
class Box:
    """`weight` times the projector on a product of level sets; other registers are left alone."""

    sides: tuple[LevelSet, ...]
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not all(isinstance(side, LevelSet) for side in self.sides):
            raise ProtocolError("P[...] takes levels or kets of registers, as in P[A(1, 2), a(0)]")
        check_local("a projector", (side.register for side in self.sides))
        if not 0 < self.weight <= 1 + TOLERANCE:
            raise ProtocolError(f"a projector's weight must lie in (0, 1], not {self.weight!r}")

    def contains(self, cells: LevelColumns) -> NDArray[np.bool_]:
        inside = np.ones(len(cells[self.sides[0].register]), dtype=np.bool_)
        for side in self.sides:
            member = np.zeros(side.register.dim, dtype=np.bool_)
            member[list(side.levels)] = True
            inside &= member[cells[side.register]]
        return inside


@dataclass(frozen=True)
class BoxSum:
    """A Kraus operator that is diagonal in the levels. Write one with `P`."""

    boxes: tuple[Box, ...]

    def __post_init__(self) -> None:
        if not self.boxes:
            raise ProtocolError("a sum of projectors needs at least one term")

    @property
    def registers(self) -> tuple[Register, ...]:
        return tuple(dict.fromkeys(side.register for box in self.boxes for side in box.sides))

    def diagonal(self, cells: LevelColumns) -> NDArray[np.float64]:
        """Return the operator's entry at each of the cells."""
        return np.asarray(sum(box.weight * box.contains(cells) for box in self.boxes), np.float64)

    @overload
    def __add__(self, other: "BoxSum") -> "BoxSum": ...

    @overload
    def __add__(self, other: "Kraus") -> "Kraus": ...

    def __add__(self, other: "BoxSum | Kraus") -> "BoxSum | Kraus":
        if isinstance(other, BoxSum):
            return BoxSum(self.boxes + other.boxes)
        return _add_matrices(self, other, 1)

    def __radd__(self, zero: int) -> "BoxSum":
        """Let Python's `sum` add projectors."""
        return self if zero == 0 else _refuse_operand(zero)

    def __sub__(self, other: "BoxSum | Kraus") -> "BoxSum | Kraus":
        if isinstance(other, BoxSum):
            return _subtract_boxes(self, other)
        return _add_matrices(self, other, -1)

    def __rsub__(self, number: float) -> "BoxSum":
        return _subtract_boxes(number * _make_identity(self.registers[0]), self)

    def __mul__(self, factor: float) -> "BoxSum":
        if not isinstance(factor, Real):
            _refuse_operand(factor)
        return BoxSum(tuple(replace(box, weight=box.weight * float(factor)) for box in self.boxes))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "BoxSum":
        return self * (1 / divisor)


@dataclass(frozen=True, init=False)
class Kraus:
    """Any Kraus operator on one party's registers; the first is the most significant index.

    It can be scaled, and added to or subtracted from another one, `P[...]` or 1.
    """

    registers: tuple[Register, ...]
    matrix: Matrix

    def __init__(
        self, registers: Register | Sequence[Register], matrix: ArrayLike | Matrix
    ) -> None:
        object.__setattr__(self, "registers", list_registers("a Kraus operator", registers))
        object.__setattr__(self, "matrix", matrix if isinstance(matrix, Matrix) else Matrix(matrix))
        self.matrix.check_acts_on("a Kraus operator", self.registers)

    def __add__(self, other: "BoxSum | Kraus") -> "Kraus":
        return _add_matrices(self, other, 1)

    def __radd__(self, zero: int) -> "Kraus":
        return self if zero == 0 else _refuse_operand(zero)

    def __sub__(self, other: "BoxSum | Kraus") -> "Kraus":
        return _add_matrices(self, other, -1)

    def __rsub__(self, number: float) -> "Kraus":
        return _add_matrices(number * _make_identity(self.registers[0]), self, -1)

    def __mul__(self, factor: complex) -> "Kraus":
        if not isinstance(factor, Complex):
            _refuse_operand(factor)
        return Kraus(self.registers, complex(factor) * self.matrix.array)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Kraus":
        return self * (1 / divisor)


class _ProjectorNotation:
    """`P[A(1, 2), a(0)]` is the paper's P[(1,2)_A; 0_a], and `P[A("0-1")]` projects on a ket.

    Such terms can be added, subtracted and scaled, and `1 - P[...]` is the complement.
    """

    @overload
    def __getitem__(self, sides: LevelSet | tuple[LevelSet, ...]) -> BoxSum: ...

    @overload
    def __getitem__(self, sides: Ket | tuple[LevelSet | Ket, ...]) -> BoxSum | Kraus: ...

    def __getitem__(self, sides: LevelSet | Ket | tuple[LevelSet | Ket, ...]) -> BoxSum | Kraus:
        listed = sides if isinstance(sides, tuple) else (sides,)
        kets = [side for side in listed if isinstance(side, Ket)]
        levels = tuple(side for side in listed if not isinstance(side, Ket))
        if not kets:
            return BoxSum((Box(levels),))
        box = self[levels] if levels else None
        registers = [r for part in (*kets, box) if part is not None for r in part.registers]
        _count_levels("a projector", registers)
        factors = [np.outer(ket.amplitudes, np.conj(ket.amplitudes)) for ket in kets]
        if box is not None:
            factors.append(write_matrix(box, box.registers))
        return Kraus(registers, reduce(np.kron, factors))

    def __call__(self, *sides: object) -> NoReturn:
        raise ProtocolError("P takes square brackets, as in P[A(0)]")


P = _ProjectorNotation()


def write_matrix(operator: BoxSum | Kraus, registers: Sequence[Register]) -> NDArray[np.complex128]:
    """Write an operator as a matrix on `registers`, which include its own."""
    dims = [register.dim for register in registers]
    size = math.prod(dims)
    if isinstance(operator, BoxSum):
        return np.diag(operator.diagonal(_list_cells(registers))).astype(np.complex128)
    order = [*operator.registers, *(r for r in registers if r not in operator.registers)]
    padded = np.kron(operator.matrix.array, np.eye(size // len(operator.matrix.array)))
    index = np.arange(size).reshape([r.dim for r in order])
    index = index.transpose([order.index(r) for r in registers]).ravel()
    return np.asarray(padded[np.ix_(index, index)], np.complex128)


def write_boxes(weights: NDArray[np.float64], registers: Sequence[Register]) -> BoxSum:
    """Write a diagonal operator, given with one axis for each register, as a sum of few boxes."""
    first, *others = registers
    levels_by_slice: dict[bytes, list[int]] = {}
    for level, part in enumerate(np.where(weights > ROUNDING, weights, 0.0)):
        if part.any():
            levels_by_slice.setdefault(part.tobytes(), []).append(level)
    boxes = []
    for levels in levels_by_slice.values():
        part, side = weights[levels[0]], first(*levels)
        if part.min() == part.max():
            boxes.append(Box((side,), float(part.max())))
            continue
        sides = (side,) if len(levels) < first.dim else ()
        boxes += [Box(sides + box.sides, box.weight) for box in write_boxes(part, others).boxes]
    return BoxSum(tuple(boxes))


def _list_cells(registers: Sequence[Register]) -> LevelColumns:
    levels = np.indices([register.dim for register in registers]).reshape(len(registers), -1)
    return dict(zip(registers, levels, strict=True))


def _make_identity(register: Register) -> BoxSum:
    return P[register.span(0, register.dim - 1)]


def _add_matrices(first: BoxSum | Kraus, second: BoxSum | Kraus, sign: int) -> Kraus:
    if not isinstance(second, BoxSum | Kraus):
        _refuse_operand(second)
    registers = list(dict.fromkeys(first.registers + second.registers))
    _count_levels("a sum of operators", registers)
    return Kraus(registers, write_matrix(first, registers) + sign * write_matrix(second, registers))


def _subtract_boxes(first: BoxSum, second: BoxSum) -> BoxSum:
    """Keep the difference in boxes, which print as a paper writes them and compile to few gates."""
    registers = list(dict.fromkeys(first.registers + second.registers))
    check_local("a difference of projectors", registers)
    dims = [register.dim for register in registers]
    if math.prod(dims) > _MAX_CELLS_IN_A_DIFFERENCE:
        raise ProtocolError("this difference of projectors has too many cells; use REST")
    cells = _list_cells(registers)
    weights = first.diagonal(cells) - second.diagonal(cells)
    if weights.min() < -ROUNDING:
        place = ", ".join(f"{r.name} = {levels[weights.argmin()]}" for r, levels in cells.items())
        raise ProtocolError(f"this difference of projectors is negative at {place}")
    if weights.max() <= ROUNDING:
        raise ProtocolError("this difference of projectors is zero")
    return write_boxes(weights.reshape(dims), registers)


def _refuse_operand(operand: object) -> NoReturn:
    raise ProtocolError(
        f"an operator cannot be combined with {operand!r:.60} in this way: add or subtract "
        "operators, scale one by a number, or write a product as P[A(0), a(1)]"
    )


class Rest(Enum):
    """The outcome that completes a measurement: sqrt(I - sum of the others' M^dagger M)."""

    REST = "rest"


REST = Rest.REST

Operator = BoxSum | Kraus | Rest
