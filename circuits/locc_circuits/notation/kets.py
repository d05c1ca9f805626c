"""The states on one branch of a protocol, written as a paper writes them.

A state is split into as many tensor factors as it has. A factor that does not split is a sum, whose
terms are split again. A whole subset takes one line if its states differ only by powers of roots of
unity that are linear in their indices, and every such line is checked against every member.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from locc_circuits.evolution import Amplitudes, Branch, Indices, Inputs, squared
from locc_circuits.model import Register
from locc_circuits.notation.dialects import PlainText

MAX_KETS_IN_A_STATE = 64
"""A state that takes more kets than this to write is too dense to print."""
MAX_ENTANGLED_REGISTERS = 10
"""The search for tensor factors tries every part of the registers whose levels vary."""

_VANISHED = 1e-16
"""A state with a lower probability than this on a branch is not among those that it leaves."""
_SAME_AMPLITUDE = 1e-10

IndexValues = Mapping[str, NDArray[np.int64]]
"""For each index's letter, its value for each state of a subset."""


@dataclass(frozen=True, eq=False)
class Kets:
    """Some states on the same registers, each known only up to a factor.

    Attributes:
        rows: the position of each state in the set.
        levels: the joint levels that any of them reaches, with the axes (term, register).
        amplitudes: with the axes (term, state).
    """

    rows: tuple[int, ...]
    registers: tuple[Register, ...]
    levels: NDArray[np.uint8]
    amplitudes: Amplitudes

    def is_like(self, other: "Kets | None") -> bool:
        """Say whether these are the same states, each up to a factor."""
        if other is None or (self.rows, self.registers) != (other.rows, other.registers):
            return False
        return np.array_equal(self.levels, other.levels) and _are_parallel(
            self.amplitudes, other.amplitudes
        )

    def select(self, states: Sequence[int]) -> "Kets":
        """Keep the states at these positions, and the terms that they have."""
        amplitudes = self.amplitudes[:, states]
        terms = (amplitudes != 0).any(axis=1)
        rows = tuple(self.rows[state] for state in states)
        return Kets(rows, self.registers, self.levels[terms], amplitudes[terms])

    def restrict(self, terms: Indices, registers: Sequence[int]) -> "Kets":
        """Keep these terms, and the registers at these positions."""
        kept = tuple(self.registers[position] for position in registers)
        return Kets(self.rows, kept, self.levels[terms][:, registers], self.amplitudes[terms])


def kets_by_subset(inputs: Inputs, branch: Branch, order: Sequence[Register]) -> dict[str, Kets]:
    """Return what the branch makes of each subset that can take it."""
    compact = branch.map.compact
    parts = list(inputs.images(compact))
    if not parts:
        return {}
    rows, images = np.concatenate([p[0] for p in parts]), np.hstack([p[1] for p in parts])
    probabilities = squared(images).sum(axis=0)
    images = images / np.sqrt(probabilities)
    images[np.abs(images) < _SAME_AMPLITUDE] = 0
    registers = tuple(register for register in order if register in branch.map.levels)
    levels = np.zeros((len(images), len(registers)), np.uint8)
    for position, register in enumerate(registers):
        levels[:, position] = branch.map.levels[register][compact.row_entries]
    terms = np.lexsort(levels.T[::-1]) if registers else np.arange(len(levels))
    everything = Kets(tuple(rows.tolist()), registers, levels[terms], images[terms])
    members: dict[str, list[int]] = {}
    for position in np.flatnonzero(probabilities > _VANISHED).tolist():
        members.setdefault(inputs.states.subsets[rows[position]], []).append(position)
    return {subset: everything.select(states) for subset, states in members.items()}


class _NoCommonFormError(Exception):
    """The states of a subset cannot be written as one formula in their indices."""


class KetWriter:
    """Writes states as formulas, and names the one-register kets that depend on one index."""

    def __init__(self, dialect: PlainText) -> None:
        self._in = dialect
        self._names: dict[str, tuple[str, int]] = {}
        self._is_naming = False
        self.definitions: list[str] = []

    def write(
        self, kets: Kets, indices: IndexValues, *, name_factors: bool = False
    ) -> tuple[str, int] | None:
        """Return one formula for all the states and its number of kets, or None if none fits.

        With `name_factors`, a factor such as |0> + (-1)^i|1> gets a name in `definitions`, which
        later formulas use too.
        """
        if not kets.amplitudes.all():
            return None
        try:
            formula = self._write_product(kets, indices)
            if name_factors and self._in.count_kets(formula) <= MAX_KETS_IN_A_STATE:
                self._is_naming = True
                formula = self._write_product(kets, indices)
        except _NoCommonFormError:
            return None
        finally:
            self._is_naming = False
        if len(kets.registers) > 1 and len(_split_into_factors(kets)) == 1:
            formula = formula[1:-1]  # a sum that stands alone needs no brackets
        return formula, self._in.count_kets(formula)

    def _write_product(self, kets: Kets, indices: IndexValues, *, is_term: bool = False) -> str:
        """Write the states scaled so that the first term of each has the coefficient 1."""
        factors = [self._write_factor(each, indices) for each in _split_into_factors(kets)]
        return self._in.product(factors, may_break=not is_term)

    def _write_factor(self, kets: Kets, indices: IndexValues) -> str:
        ratios = kets.amplitudes / kets.amplitudes[0]
        if len(kets.registers) > 1:
            everything = range(len(kets.registers))
            terms = [
                self._write_coefficient(ratios[group[0]], indices)
                + self._write_product(kets.restrict(group, everything), indices, is_term=True)
                for group in _find_fewest_groups(kets)
            ]
            return f"({self._in.sum(terms)})"
        if len(kets.levels) == 1:
            return self._in.on(self._in.ket(str(kets.levels[0, 0])), kets.registers[0])
        return self._in.on(self._write_superposition(kets, ratios, indices), kets.registers[0])

    def _write_superposition(self, kets: Kets, ratios: Amplitudes, indices: IndexValues) -> str:
        def write_sum(letters: IndexValues) -> str:
            return self._in.sum(
                self._write_coefficient(ratio, letters) + self._in.ket(str(level))
                for ratio, level in zip(ratios, kets.levels[:, 0], strict=True)
            )

        used = {x for ratio in ratios for x, n in _fit_phases(ratio, indices)[1].items() if n}
        if len(used) != 1:
            return f"({write_sum(indices)})"
        (letter,) = used
        pattern = write_sum({"": indices[letter]})  # the same whichever index it depends on
        if pattern not in self._names and self._is_naming:
            greek = {"i": "eta", "j": "xi"}.get(letter, "zeta")
            self._names[pattern] = greek, sum(name == greek for name, _ in self._names.values())
            name = self._in.named_ket(*self._names[pattern], letter)
            self.definitions.append(self._in.math(f"{name} = {write_sum(indices)}"))
        if pattern not in self._names:
            return f"({write_sum(indices)})"
        return self._in.named_ket(*self._names[pattern], letter)

    def _write_coefficient(self, values: Amplitudes, indices: IndexValues) -> str:
        constant, multiples = _fit_phases(values, indices)
        powers: dict[int, list[str]] = {}
        for letter, multiple in multiples.items():
            order = int(indices[letter].max()) + 1
            if multiple:
                common = math.gcd(multiple, order)
                times = str(multiple // common) if multiple > common else ""
                powers.setdefault(order // common, []).append(times + letter)
        roots = (self._in.root_of_unity(n, "+".join(terms)) for n, terms in powers.items())
        return self._in.scalars([self._in.coefficient(constant), *roots])


def _fit_phases(values: Amplitudes, indices: IndexValues) -> tuple[complex, dict[str, int]]:
    """Find c and each m_x such that the values are c times the product of exp(2 pi i m_x x / n_x).

    Index x runs from 0 to n_x - 1.
    """
    if np.abs(values - values[0]).max() <= _SAME_AMPLITUDE * abs(values[0]):
        return complex(values[0]), {}
    position = {key: state for state, key in enumerate(zip(*indices.values(), strict=True))}
    multiples, turns = {}, np.zeros(len(values))
    for axis, (letter, column) in enumerate(indices.items()):
        order = int(column.max()) + 1
        neighbours = (
            (state, position.get((*key[:axis], key[axis] + 1, *key[axis + 1 :])))
            for key, state in position.items()
        )
        ratio = next((values[b] / values[a] for a, b in neighbours if b is not None), 1)
        multiples[letter] = round(float(np.angle(ratio)) / math.tau * order) % order
        turns += multiples[letter] * column / order
    constants = values * np.exp(-2j * np.pi * turns)
    if np.abs(constants - constants[0]).max() > _SAME_AMPLITUDE * abs(constants[0]):
        raise _NoCommonFormError
    return complex(constants[0]), multiples


def _split_into_factors(kets: Kets) -> list[Kets]:
    """Split the states into the finest tensor product that they all have, in register order."""
    varies = (kets.levels != kets.levels[0]).any(axis=0)
    parts: list[tuple[int, ...]] = [(position,) for position in np.flatnonzero(~varies).tolist()]
    left = np.flatnonzero(varies).tolist()
    while left:
        parts.append(
            next((p for p in _list_proper_parts(left) if _splits_off(kets, p)), tuple(left))
        )
        left = [position for position in left if position not in parts[-1]]
    factors = []
    for part in sorted(parts):
        others = np.delete(kets.levels, part, axis=1)
        factors.append(kets.restrict(np.flatnonzero((others == others[0]).all(axis=1)), part))
    return factors


def _list_proper_parts(positions: Sequence[int]) -> Iterator[tuple[int, ...]]:
    largest = len(positions) // 2 if len(positions) <= MAX_ENTANGLED_REGISTERS else 1
    for size in range(1, largest + 1):
        yield from combinations(positions, size)


def _splits_off(kets: Kets, part: Sequence[int]) -> bool:
    inside, outside = (
        _number_rows(levels) for levels in (kets.levels[:, part], np.delete(kets.levels, part, 1))
    )
    shape = inside.max() + 1, outside.max() + 1
    if math.prod(shape) != len(kets.levels):
        return False
    table = np.empty((*shape, len(kets.rows)), np.complex128)  # axes: inside, outside, state
    table[inside, outside] = kets.amplitudes
    return bool(np.allclose(table / table[:1], table[:, :1] / table[:1, :1], _SAME_AMPLITUDE, 0))


def _number_rows(levels: NDArray[np.uint8]) -> Indices:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in levels])


def _find_fewest_groups(kets: Kets) -> list[Indices]:
    """Part the terms into the fewest groups in each of which one register splits off."""
    return min((_group_terms(kets, position) for position in range(len(kets.registers))), key=len)


def _group_terms(kets: Kets, position: int) -> list[Indices]:
    others = [other for other in range(len(kets.registers)) if other != position]
    groups: list[tuple[Kets, list[int]]] = []
    for level in dict.fromkeys(kets.levels[:, position].tolist()):
        terms = np.flatnonzero(kets.levels[:, position] == level)
        rest = kets.restrict(terms, others)
        rest = replace(rest, amplitudes=rest.amplitudes / rest.amplitudes[0])
        match = next((members for first, members in groups if rest.is_like(first)), None)
        if match is None:
            groups.append((rest, terms.tolist()))
        else:
            match += terms.tolist()
    return [np.sort(terms) for _, terms in groups]


def _are_parallel(first: Amplitudes, second: Amplitudes) -> bool:
    """Say whether each column of one is a multiple of the same column of the other."""
    first, second = (each / np.linalg.norm(each, axis=0) for each in (first, second))
    residue = second - first * (first.conj() * second).sum(axis=0)
    return bool(np.abs(residue).max() <= _SAME_AMPLITUDE)
