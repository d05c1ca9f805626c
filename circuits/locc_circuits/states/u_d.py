"""U_d, the strongly nonlocal unextendible product basis in d x d x d of Shi et al. (2022)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from numbers import Integral

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.states.state_set import StateSet

STOPPER = "stopper"
MAX_DIMENSION = 64

# Each party's part in a tile. Index i always goes with eta and j with xi.
_TILE_SHAPES = {
    "A1": ("xi", "low", "eta"),
    "A2": ("xi", "eta", "top"),
    "A3": ("top", "xi", "eta"),
    "B1": ("eta", "top", "xi"),
    "B2": ("eta", "xi", "low"),
    "B3": ("low", "eta", "xi"),
}
TILE_KINDS = tuple(_TILE_SHAPES)


@dataclass(frozen=True)
class Tile:
    """One subset of U_d: a box of cells that holds every Fourier mode but the uniform one."""

    kind: str
    shell: int
    ranges: tuple[range, ...]

    @property
    def name(self) -> str:
        return self.kind if self.kind == "centre" else f"{self.kind}_k{self.shell}"

    def states(self) -> Iterator[tuple[tuple[int, ...], str]]:
        """Yield each state's frequency at every party, and its label."""
        for frequencies in product(*(range(len(levels)) for levels in self.ranges)):
            if any(frequencies):
                yield frequencies, f"{self.name}_{self._format_indices(frequencies)}"

    def _format_indices(self, frequencies: tuple[int, ...]) -> str:
        if self.kind == "centre":
            return "r{}_s{}_t{}".format(*frequencies)
        shape = _TILE_SHAPES[self.kind]
        return f"i{frequencies[shape.index('eta')]}_j{frequencies[shape.index('xi')]}"


def shell_count(d: int) -> int:
    """Return the number of shells, l - 1, where l = ceil(d/2)."""
    return (d - 1) // 2


def upb_size(d: int) -> int:
    """Return |U_d| = d^3 - 8(l - 1)."""
    return d**3 - 8 * shell_count(d)


def tile(d: int, kind: str, shell: int) -> Tile:
    """Return tile A1 .. B3 of one shell. Shell 0 is the outermost."""
    top = d - 1 - shell
    ranges = {
        "low": range(shell, shell + 1),
        "top": range(top, top + 1),
        "eta": range(shell, top),
        "xi": range(shell + 1, top + 1),
    }
    return Tile(kind, shell, tuple(ranges[part] for part in _TILE_SHAPES[kind]))


def centre_tile(d: int) -> Tile:
    """Return the 2 x 2 x 2 centre of an even d."""
    return Tile("centre", shell_count(d), (range(d // 2 - 1, d // 2 + 1),) * 3)


def tiles(d: int) -> list[Tile]:
    """Return every tile, from the outside in."""
    shells = [tile(d, kind, shell) for shell in range(shell_count(d)) for kind in TILE_KINDS]
    return shells if d % 2 else [*shells, centre_tile(d)]


def check_dimension(d: int) -> None:
    if not isinstance(d, Integral) or d < 3:
        raise InputError(f"d must be a whole number, at least 3, not {d!r}")
    if d > MAX_DIMENSION:
        raise InputError(f"d = {d} is past the limit of d = {MAX_DIMENSION} for building U_d")


def upb(d: int) -> StateSet:
    r"""Build $U_d$: the states of every tile, then the uniform stopper.

    This is the strongly nonlocal unextendible product basis of Shi et al., arXiv:2101.00735. It has
    $d^3 - 8 \lfloor (d - 1)/2 \rfloor$ states.

    Args:
        d: the local dimension.

    Raises:
        InputError: unless 3 <= d <= 64.

    >>> len(upb(5)), upb(5).labels[0]
    (109, 'A1_k0_i1_j0')
    """
    check_dimension(d)
    return _build_upb(int(d))


@lru_cache(maxsize=2)
def _build_upb(d: int) -> StateSet:
    factors = np.zeros((3, upb_size(d), d), dtype=np.complex128)
    labels: list[str] = []
    subsets: list[str] = []
    for part in tiles(d):
        frequencies, names = zip(*part.states(), strict=True)
        rows = slice(len(labels), len(labels) + len(names))
        for factor, levels, column in zip(
            factors, part.ranges, np.array(frequencies).T, strict=True
        ):
            turns = np.outer(column, range(len(levels))) % len(levels) / len(levels)
            factor[rows, levels.start : levels.stop] = np.exp(2j * np.pi * turns)
        labels += names
        subsets += [part.name] * len(names)
    factors[:, -1] = 1
    return StateSet(f"U_{d}", [*labels, STOPPER], list(factors), [*subsets, STOPPER])
