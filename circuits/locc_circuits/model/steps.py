"""The steps of a protocol. Each checks on construction that it is local and complete.

Steps run in order. A measurement announces its outcome and runs that outcome's own steps. Those
either name the state, which ends the protocol, or correct it, after which the branches merge and
go on with the next step. So there are no classical variables, and no tree is ever unrolled.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import ProtocolError
from locc_circuits.model import completeness
from locc_circuits.model.bases import Basis, Fourier
from locc_circuits.model.operators import TOLERANCE, Kraus, LevelColumns, Matrix, Operator
from locc_circuits.model.registers import Register, check_local, check_name
from locc_circuits.model.resources import Resource, are_equal, check_schmidt_weights


@dataclass(frozen=True)
class Share:
    r"""Put fresh registers of different parties in the state $\sum_i \sqrt{w_i} |i \dots i\rangle$.

    `weights` has the $w_i$, or is None if they are equal. Two registers make a pair, which is worth
    its entropy of entanglement. More make a GHZ state, counted apart.
    """

    registers: tuple[Register, ...]
    weights: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        owners = [register.owner for register in self.registers]
        if len(owners) < 2 or len(set(owners)) < len(owners):
            raise ProtocolError("a shared resource has one register each for two or more parties")
        if self.rank < 2 or any(register.dim != self.rank for register in self.registers):
            raise ProtocolError("the registers of a shared resource need one dimension, 2 or more")
        if self.weights is not None:
            weights = check_schmidt_weights(self.weights)
            if len(weights) != self.rank:
                raise ProtocolError(
                    f"a resource of rank {self.rank} needs {self.rank} Schmidt weights, "
                    f"not {len(weights)}"
                )
            object.__setattr__(self, "weights", None if are_equal(weights) else weights)

    @cached_property
    def resource(self) -> Resource:
        """The state alone, without its registers."""
        owners = tuple(register.owner for register in self.registers)
        if self.weights is None:
            return Resource.maximal(owners, self.rank)
        return Resource(owners, self.weights)

    @property
    def rank(self) -> int:
        return self.registers[0].dim

    @property
    def is_ghz(self) -> bool:
        return len(self.registers) > 2

    @property
    def is_maximal(self) -> bool:
        return self.weights is None

    @property
    def amplitudes(self) -> tuple[float, ...]:
        """The Schmidt coefficients, which are the square roots of the weights."""
        return self.resource.amplitudes

    @property
    def ebits(self) -> float:
        return self.resource.ebits


@dataclass(frozen=True)
class Ancilla:
    """Bring in a fresh local register at level 0."""

    register: Register

    @property
    def registers(self) -> tuple[Register, ...]:
        return (self.register,)


@dataclass(frozen=True)
class Permute:
    """Send level y of `target` to `images[x][y]`, where x is the level of `control`, or 0."""

    name: str
    target: Register
    images: tuple[tuple[int, ...], ...]
    control: Register | None = None

    def __post_init__(self) -> None:
        check_name("a step", self.name)
        check_local(self.name, self.registers)
        rows = self.control.dim if self.control else 1
        levels = list(range(self.target.dim))
        if len(self.images) != rows or any(sorted(row) != levels for row in self.images):
            raise ProtocolError(
                f"{self.name} needs {rows} permutation(s) of the {len(levels)} levels "
                f"of {self.target.name}"
            )

    @property
    def registers(self) -> tuple[Register, ...]:
        return (self.control, self.target) if self.control else (self.target,)


@dataclass(frozen=True)
class Phase:
    """Multiply level x of the register by exp(2 pi i turns[x])."""

    name: str
    register: Register
    turns: tuple[float, ...]

    def __post_init__(self) -> None:
        check_name("a step", self.name)
        if len(self.turns) != self.register.dim or not all(map(math.isfinite, self.turns)):
            raise ProtocolError(
                f"{self.name} needs one finite phase for each level of {self.register.name}"
            )

    @property
    def registers(self) -> tuple[Register, ...]:
        return (self.register,)


@dataclass(frozen=True)
class Unitary:
    """Any unitary on one party's registers; the first is the most significant index."""

    name: str
    registers: tuple[Register, ...]
    matrix: Matrix

    def __post_init__(self) -> None:
        check_name("a step", self.name)
        self.matrix.check_acts_on(self.name, self.registers)
        array = self.matrix.array
        if not np.abs(array.conj().T @ array - np.eye(len(array))).max() <= TOLERANCE:
            raise ProtocolError(f"the matrix of {self.name} is not unitary")


@dataclass(frozen=True)
class Outcome:
    """One result of a `Measure`, and the steps that follow on that result alone."""

    name: str
    operator: Operator
    then: "Steps" = ()

    def __post_init__(self) -> None:
        check_name("an outcome", self.name)
        if not isinstance(self.operator, Operator):
            raise ProtocolError(f"outcome {self.name} needs P[...], Kraus(...) or REST")


@dataclass(frozen=True)
class Measure:
    """A local measurement that leaves its registers in play."""

    name: str
    outcomes: tuple[Outcome, ...]

    def __post_init__(self) -> None:
        check_name("a step", self.name)
        if len(set(self.outcome_names)) < len(self.outcomes):
            raise ProtocolError(f"{self.name} has two outcomes of one name")
        check_local(self.name, self.registers)
        completeness.check_complete(self.name, self.operators, self.registers)

    @property
    def operators(self) -> tuple[Operator, ...]:
        return tuple(outcome.operator for outcome in self.outcomes)

    @property
    def outcome_names(self) -> tuple[str, ...]:
        return tuple(outcome.name for outcome in self.outcomes)

    @property
    def arms(self) -> tuple["Steps", ...]:
        return tuple(outcome.then for outcome in self.outcomes)

    @cached_property
    def registers(self) -> tuple[Register, ...]:
        return completeness.collect_registers(self.operators)

    @property
    def is_diagonal(self) -> bool:
        """Whether every operator is written with `P`, so that `diagonals` applies."""
        return not any(isinstance(operator, Kraus) for operator in self.operators)

    def diagonals(self, cells: LevelColumns) -> NDArray[np.float64]:
        """Return a diagonal measurement's Kraus amplitudes, with the axes (outcome, cell)."""
        return completeness.write_diagonals(self.operators, cells)

    def matrices(self) -> list[NDArray[np.complex128]]:
        """Return each outcome's Kraus operator on `registers`, the first most significant."""
        return completeness.write_matrices(self.operators, self.registers)


@dataclass(frozen=True)
class Readout:
    """Measure one register in a basis and so use it up. `arms[m]` follows outcome m."""

    name: str
    register: Register
    basis: Basis
    arms: tuple["Steps", ...]

    def __post_init__(self) -> None:
        check_name("a step", self.name)
        count = self.basis.outcome_count(self.register.dim)
        if isinstance(self.basis, Fourier) and self.basis.size < self.register.dim:
            raise ProtocolError(f"{self.name}: only the last readout may use part of a register")
        if len(self.arms) != count:
            raise ProtocolError(f"{self.name} has {count} outcomes but handles {len(self.arms)}")

    @property
    def registers(self) -> tuple[Register, ...]:
        return (self.register,)

    @property
    def outcome_names(self) -> tuple[str, ...]:
        return tuple(map(str, range(len(self.arms))))


@dataclass(frozen=True)
class Identify:
    """The last step: owners read out registers, and their outcomes together name the state.

    `names` pairs outcomes, in the order of `readings`, with a label. All other outcomes give
    `otherwise`, or no state if that is None. `subset` says which subset this leaf stands for.
    """

    subset: str
    readings: tuple[tuple[Register, Basis], ...]
    names: tuple[tuple[tuple[int, ...], str], ...]
    otherwise: str | None

    def __post_init__(self) -> None:
        check_name("a subset", self.subset)
        if len(set(self.registers)) < len(self.registers):
            raise ProtocolError(f"the readout of {self.subset} names one register twice")
        counts = [basis.outcome_count(register.dim) for register, basis in self.readings]
        if len(self.table) < len(self.names):
            raise ProtocolError(f"the readout of {self.subset} lists one outcome twice")
        for outcomes in self.table:
            if len(outcomes) != len(counts) or not all(
                0 <= outcome < count for outcome, count in zip(outcomes, counts, strict=True)
            ):
                raise ProtocolError(f"the readout of {self.subset} has no outcome {outcomes}")

    @property
    def registers(self) -> tuple[Register, ...]:
        return tuple(register for register, _ in self.readings)

    @cached_property
    def table(self) -> dict[tuple[int, ...], str]:
        return dict(self.names)

    @property
    def sole_answer(self) -> str | None:
        """The state that a readout of no register names."""
        return self.table.get((), self.otherwise)


@dataclass(frozen=True)
class Group:
    """Steps that a reader takes as one. It has no effect on what they do.

    The builder's kinds are `copy`, `erase`, `weak copy`, `weak erase` and `teleport`; the theorems
    add `shell`.
    """

    kind: str
    name: str
    steps: "Steps"

    def __post_init__(self) -> None:
        check_name("a group's kind", self.kind)
        check_name("a group", self.name)


LocalUnitary = Permute | Phase | Unitary
Action = Share | Ancilla | LocalUnitary | Measure | Readout | Identify
Step = Action | Group
Steps = tuple[Step, ...]


def ungrouped(steps: Sequence[Step]) -> Iterator[Action]:
    """Yield the steps in order with groups opened. Outcomes' own steps are not entered."""
    for step in steps:
        if isinstance(step, Group):
            yield from ungrouped(step.steps)
        else:
            yield step


def walk(steps: Sequence[Step]) -> Iterator[Action]:
    """Yield every step on any path, each outcome's own steps right after its measurement."""
    for step in ungrouped(steps):
        yield step
        if isinstance(step, Measure | Readout):
            for arm in step.arms:
                yield from walk(arm)


def names_the_state(steps: Sequence[Step]) -> bool:
    """Say whether these steps end the protocol. Valid steps do so on every path or on none."""
    return any(isinstance(step, Identify) for step in walk(steps))
