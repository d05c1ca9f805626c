"""Qudit registers, and the levels and kets that projectors are written with."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from locc_circuits.errors import ProtocolError

MAX_REGISTER_DIMENSION = 256

_PARTY_NAMES = {"A": "Alice", "B": "Bob", "C": "Charlie", "D": "Dave"}
_SUM_OF_LEVELS = re.compile(r"[+-]?[0-9]{1,3}([+-][0-9]{1,3})*")


def party_name(party: str) -> str:
    """Return the name by which a party's letter reads in a sentence."""
    return _PARTY_NAMES.get(party, f"Party {party}")


def check_name(kind: str, name: str) -> None:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ProtocolError(f"the name of {kind} must be one line of printable text, not {name!r}")


@dataclass(frozen=True)
class Register:
    """A `dim`-level system that stays with the party `owner` for the whole protocol.

    Call it to pick levels for a projector: `A(1, 2)` is the paper's (1,2)_A. Call it with text
    to pick a ket: `A("0-1")` is `|0> - |1>`, normalised.
    """

    name: str
    dim: int
    owner: str

    def __post_init__(self) -> None:
        check_name("a register", self.name)
        if not isinstance(self.dim, Integral) or not 1 <= self.dim <= MAX_REGISTER_DIMENSION:
            raise ProtocolError(
                f"register {self.name} needs a dimension from 1 to {MAX_REGISTER_DIMENSION}, "
                f"not {self.dim!r}"
            )
        object.__setattr__(self, "dim", int(self.dim))

    @overload
    def __call__(self, *levels: int) -> "LevelSet": ...

    @overload
    def __call__(self, ket: str, /) -> "Ket": ...

    def __call__(self, *levels: int | str) -> "LevelSet | Ket":
        if len(levels) == 1 and isinstance(levels[0], str):
            return _parse_sum_of_levels(self, levels[0])
        return LevelSet(self, levels)  # type: ignore[arg-type]  # LevelSet checks each one

    def span(self, first: int, last: int) -> "LevelSet":
        """Return the levels from `first` to `last`, both included, as the paper writes ranges."""
        return LevelSet(self, tuple(range(first, last + 1)))


@dataclass(frozen=True)
class LevelSet:
    """Some levels of one register, in rising order."""

    register: Register
    levels: tuple[int, ...]

    def __post_init__(self) -> None:
        if not self.levels:
            raise ProtocolError(f"a projector names no level of {self.register.name}")
        name = self.register.name
        for level in self.levels:
            if isinstance(level, Iterable):
                raise ProtocolError(
                    f"{name}(...) does not take {level!r:.60}: write {name}(0, 1) for several "
                    f'levels, and {name}("0-1") or Ket({name}, amplitudes) for a ket'
                )
            if not isinstance(level, Integral) or not 0 <= level < self.register.dim:
                raise ProtocolError(
                    f"register {name} has levels 0 to {self.register.dim - 1}, not {level!r}"
                )
        object.__setattr__(self, "levels", tuple(sorted(set(map(int, self.levels)))))


@dataclass(frozen=True, init=False)
class Ket:
    """A pure state of one party's registers, to project on with `P[...]`.

    Args:
        registers: one register or several; the first is the most significant index.
        amplitudes: one for each joint level. They are normalised on the way in.

    Raises:
        ProtocolError: if the registers lie with two parties, or the amplitudes do not fit them.

    >>> Ket(Register("A", 2, "A"), [0, -2]).amplitudes
    (0j, (-1+0j))
    """

    registers: tuple[Register, ...]
    amplitudes: tuple[complex, ...]

    def __init__(self, registers: Register | Sequence[Register], amplitudes: ArrayLike) -> None:
        listed = list_registers("a ket", registers)
        size = math.prod(register.dim for register in listed)
        try:
            vector = np.array(amplitudes, np.complex128).squeeze()
        except (TypeError, ValueError):
            vector = np.zeros(0, np.complex128)
        if vector.shape != (size,) or not 0 < (norm := np.linalg.norm(vector)) < math.inf:
            names = ", ".join(register.name for register in listed)
            raise ProtocolError(f"a ket of {names} needs {size} finite amplitudes, not all zero")
        object.__setattr__(self, "registers", listed)
        object.__setattr__(self, "amplitudes", tuple(map(complex, vector / norm)))


def _parse_sum_of_levels(register: Register, text: str) -> Ket:
    compact = re.sub(r"[|>⟩]", " ", text).replace("−", "-")
    compact = re.sub(r"\s*([+-])\s*", r"\1", compact).strip()
    if not _SUM_OF_LEVELS.fullmatch(compact):
        raise ProtocolError(
            f'{text!r:.60} is not a sum of levels such as "0-1"; '
            f"for other amplitudes write Ket({register.name}, amplitudes)"
        )
    amplitudes = np.zeros(register.dim)
    for sign, digits in re.findall(r"([+-]?)(\d+)", compact):
        (level,) = register(int(digits)).levels
        amplitudes[level] += -1 if sign == "-" else 1
    return Ket(register, amplitudes)


def list_registers(step: str, given: Register | Iterable[Register]) -> tuple[Register, ...]:
    """Return one party's register or registers as a tuple, and refuse anything else."""
    listed = tuple(given) if isinstance(given, Iterable) else (given,)
    check_local(step, listed)
    return listed


def check_register(step: str, given: object) -> None:
    """Refuse a name, or anything else, in place of a register."""
    if not isinstance(given, Register):
        raise ProtocolError(
            f"{step} needs a register, from the builder's data, share() or ancilla(), "
            f"not {given!r:.60}"
        )


def check_local(step: str, registers: Iterable[Register]) -> None:
    """Refuse a step whose registers repeat or lie with two parties."""
    listed = list(registers)
    for register in listed:
        check_register(step, register)
    if not listed:
        raise ProtocolError(f"{step} acts on no register")
    if len(set(listed)) < len(listed):
        raise ProtocolError(f"{step} names one register twice")
    for other in listed:
        if other.owner != listed[0].owner:
            raise ProtocolError(
                f"{step} is not local: {listed[0].name} is {party_name(listed[0].owner)}'s "
                f"and {other.name} is {party_name(other.owner)}'s"
            )
