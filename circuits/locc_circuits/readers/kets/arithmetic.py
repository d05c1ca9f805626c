"""Numbers and sparse kets, with the sums and tensor products that a text can form."""

import cmath
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from math import isclose, prod

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.errors import TERM_COST, WorkLimit
from locc_circuits.readers.kets.parsing import Expr
from locc_circuits.states import MAX_PARTIES, MAX_STATES

Levels = tuple[int, ...]
Subscripts = tuple[str, ...]

_CANCELLED = 1e-13
_MAX_TERMS = 2**16


@dataclass(frozen=True)
class KetBlock:
    """The amplitudes of one or more parties, by levels. A party has a subscript or ""."""

    subscripts: Subscripts
    amplitudes: dict[Levels, complex]
    length: int = 0
    """How many entries it has, if it was written as a column."""


@dataclass(frozen=True)
class Value:
    """`scale` times a tensor product of blocks; a number has no blocks.

    Some notation fixes a value only up to a factor: `|0+1>` may be normalised or not, and `1/2i`
    may be 1/(2i). That is harmless until the value is added to another. `doubt` is the other
    reading divided by this one, and `doubted` explains it.
    """

    scale: complex
    blocks: tuple[KetBlock, ...] = ()
    doubt: complex = 1
    doubted: str = ""
    mixture: tuple["Value", ...] = ()
    """The terms of a sum of projectors, each a ket whose scale is its weight."""

    @property
    def subscripts(self) -> Subscripts:
        return tuple(name for block in self.blocks for name in block.subscripts)

    @property
    def terms(self) -> int:
        """Count the amplitudes that it has when multiplied out."""
        return prod(len(block.amplitudes) for block in self.blocks)

    def levels(self) -> list[set[int]]:
        """List the levels that each party has in some term."""
        return [set(own) for block in self.blocks for own in zip(*block.amplitudes, strict=True)]

    def number(self) -> complex:
        """Return the value as a number, and refuse a ket or a doubtful number."""
        if self.blocks:
            raise InputError("a ket stands where a number is needed")
        if not cmath.isclose(self.doubt, 1):
            raise InputError(self.doubted)
        return self.scale

    def times(self, other: "Value") -> "Value":
        if len(self.subscripts) + len(other.subscripts) > MAX_PARTIES:
            raise InputError(f"the state is past the limit of {MAX_PARTIES} parties")
        if self.blocks and other.blocks and bool(self.mixture) != bool(other.mixture):
            raise InputError("cannot multiply a ket and a projector")
        mixture = self.mixture or other.mixture
        if len(self.mixture) * len(other.mixture) > MAX_STATES:
            raise InputError(f"a mixture is past the limit of {MAX_STATES} terms")
        if self.mixture and other.mixture:
            mixture = tuple(one.times(two) for one, two in product(self.mixture, other.mixture))
        doubt, cause = self.doubt * other.doubt, self.doubted or other.doubted
        return Value(self.scale * other.scale, self.blocks + other.blocks, doubt, cause, mixture)

    def inverse(self) -> "Value":
        if self.blocks:
            raise InputError("cannot divide by a ket")
        return Value(1 / self.scale, (), 1 / self.doubt, self.doubted)

    def is_multiple_of(self, other: "Value") -> bool:
        """Tell whether two kets are the same state, or two numbers the same number."""
        if self.mixture or other.mixture:
            raise InputError("give a mixed state in one form only")
        if len(self.subscripts) != len(other.subscripts):
            return False
        if not self.blocks:
            return cmath.isclose(self.scale, other.scale)
        mine = self.expand()
        theirs = other.expand(_align_names(self.subscripts, other.subscripts)[1])
        overlap = sum(value.conjugate() * theirs.get(levels, 0) for levels, value in mine.items())
        norms = (sum(abs(value) ** 2 for value in ket.values()) for ket in (mine, theirs))
        return isclose(abs(overlap) ** 2, prod(norms), rel_tol=1e-12)

    def held_by(self, subscript: str) -> "Value":
        """Give the value a subscript: `A` for one party, `AB` or `1,2` for two."""
        count = len(self.subscripts)
        names = [subscript] if count == 1 else re.findall(r"[^\W\d_]_?[0-9]*'*|[0-9]", subscript)
        if len(names) != count:
            raise InputError(f"the subscript {subscript!r} does not name {count} parties")
        if any(old and old != new for old, new in zip(self.subscripts, names, strict=True)):
            raise InputError(f"the subscript {subscript!r} contradicts those inside it")
        rest = iter(names)
        blocks = [replace(b, subscripts=(*islice(rest, len(b.subscripts)),)) for b in self.blocks]
        mixture = tuple(term.held_by(subscript) for term in self.mixture)
        return replace(self, blocks=tuple(blocks), mixture=mixture)

    @property
    def length(self) -> int:
        """Count its entries if it is one column, and else return 0."""
        return self.blocks[0].length if len(self.subscripts) == 1 else 0

    def split(self, dims: Sequence[int]) -> "Value":
        """Read a column as a state of parties with these dimensions, if it has that length."""
        if self.length != prod(dims) or self.mixture:
            return self
        entries = (self.blocks[0].amplitudes.get((row,), 0) for row in range(self.length))
        amplitudes = dict(zip(product(*map(range, dims)), entries, strict=True))
        return replace(self, blocks=(KetBlock(("",) * len(dims), amplitudes),))

    def expand(self, order: Sequence[int] | None = None) -> dict[Levels, complex]:
        """Multiply out to amplitudes by levels, with the parties taken in this order."""
        if self.terms > _MAX_TERMS:
            raise InputError(
                f"a sum is past the limit of {_MAX_TERMS} terms; write it as a product"
            )
        amplitudes = {}
        for term in product(*(block.amplitudes.items() for block in self.blocks)):
            levels = sum((levels for levels, _ in term), ())
            key = tuple(levels[position] for position in order) if order else levels
            amplitudes[key] = self.scale * prod(value for _, value in term)
        return amplitudes


def add_values(terms: Iterable[Value], work: WorkLimit) -> Value:
    """Add numbers, or kets or projectors of the same parties."""
    first: Value | None = None
    mixture: list[Value] = []
    length = 0
    subscripts: Subscripts = ()
    amplitudes: dict[Levels, complex] = {}
    for term in terms:
        if first is None:
            first, subscripts = term, term.subscripts
        mine, theirs = len(subscripts), len(term.subscripts)
        if mine != theirs:
            raise InputError(
                f"cannot add terms of {mine} and {theirs} parties; are brackets missing?"
                if mine and theirs
                else "cannot add a number to a ket"
            )
        if not cmath.isclose(first.doubt, term.doubt):
            raise InputError(first.doubted or term.doubted)
        if bool(first.mixture) != bool(term.mixture):
            raise InputError("cannot add a ket to a projector")
        if length and term.length not in (0, length):
            raise InputError(f"cannot add columns of {length} and {term.length} entries")
        length = length or term.length
        mixture += (Value(term.scale).times(each) for each in term.mixture)
        subscripts, order = _align_names(subscripts, term.subscripts)
        for levels, amplitude in term.expand(order).items():
            amplitudes[levels] = _add_amplitudes(amplitudes.get(levels, 0), amplitude)
        work.spend(TERM_COST * (term.terms + len(term.mixture)))
    if first is None:
        raise InputError("a sum has no terms")
    if not subscripts:
        return replace(first, scale=amplitudes[()])
    blocks = (KetBlock(subscripts, amplitudes, length),)
    return replace(first, scale=1, blocks=blocks, mixture=tuple(mixture))


def fill_dots(before: Sequence[Value], last: Value, work: WorkLimit) -> list[Value]:
    """List what dots stand for, and `last`: equal steps in level, one ratio in amplitude."""
    singles = [term.expand() for term in (*before[-3:], last)]
    fault = InputError("it is not clear what the dots stand for; write the terms, or a ∑")
    if len({(len(term.subscripts), term.terms) for term in (*before[-3:], last)}) > 1:
        raise fault
    are_levels = before and last.blocks and last.terms == 1 and not last.mixture
    if not (are_levels and all(all(single.values()) for single in singles)):
        raise fault
    (*known, (end, amplitude)) = (next(iter(term.items())) for term in singles)
    start, value = known[-1]
    if len(known) > 1:
        step = [b - a for a, b in zip(known[-2][0], start, strict=True)]
        ratio = value / known[-2][1]
    else:
        step, ratio = [int(a != b) for a, b in zip(start, end, strict=True)], 1

    def term(steps: int) -> tuple[Levels, complex]:
        levels = tuple(level + steps * rise for level, rise in zip(start, step, strict=True))
        return levels, value * ratio**steps

    count = max([0, *((b - a) // by for a, b, by in zip(start, end, step, strict=True) if by)])
    for steps, (levels, given) in [(1 - len(known), known[0]), (count, (end, amplitude))]:
        if term(steps)[0] != levels or not cmath.isclose(term(steps)[1], given):
            raise fault
    work.spend(TERM_COST * count)
    blocks = (KetBlock(last.subscripts, dict([term(steps)])) for steps in range(1, count + 1))
    return [replace(last, scale=1, blocks=(block,)) for block in blocks]


def make_ket(amplitudes: dict[int, complex], length: int = 0) -> Value:
    return Value(1, (KetBlock(("",), {(level,): z for level, z in amplitudes.items()}, length),))


def make_projector(ket: Value) -> Value:
    """Return the projector on a ket, of trace 1."""
    if not ket.blocks or ket.mixture:
        raise InputError("proj needs a ket")
    return Value(1, ket.blocks, mixture=(Value(1, ket.blocks),))


def whole(number: complex, written: Expr) -> int:
    nearest = round(number.real)
    if abs(number - nearest) > 1e-9:
        shown = number if number.imag else number.real
        raise InputError(f"{written.quote} must be a whole number, but is {shown:g}")
    return nearest


def tidy(number: complex) -> complex:
    """Remove the speck that rounding leaves in the other part of e^{iπ} or e^{iπ/2}."""
    speck = 1e-15 * abs(number)
    return complex(*(0 if abs(part) < speck else part for part in (number.real, number.imag)))


def _add_amplitudes(first: complex, second: complex) -> complex:
    """Add two numbers, to exactly zero when they cancel as in 1 + ω + ω²."""
    both = first + second
    return 0 if abs(both) < _CANCELLED * abs(first) else both


def _align_names(first: Subscripts, second: Subscripts) -> tuple[Subscripts, list[int]]:
    """Find a sum's subscripts, and where each of its parties stands in the second term."""
    if all(first) and sorted(first) == sorted(second) and len(set(first)) == len(first):
        return first, [second.index(name) for name in first]
    pairs = list(zip(first, second, strict=True))
    if any(one and other and one != other for one, other in pairs):
        raise InputError("cannot add kets whose subscripts name different parties")
    return tuple(one or other for one, other in pairs), list(range(len(first)))
