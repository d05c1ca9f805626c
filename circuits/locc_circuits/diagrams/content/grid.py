"""The grid of levels at one measurement: which subsets lie on each cell, and its outcomes there."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from locc_circuits.diagrams.content.events import Event, Trace
from locc_circuits.diagrams.content.tiles import Cell, Tile, patches, without_background
from locc_circuits.errors import InputError
from locc_circuits.model import (
    REST,
    LevelColumns,
    Levels,
    Measure,
    Permute,
    Readout,
    Register,
)
from locc_circuits.notation import Label, Move, party_label, step_symbol, symbol, words

MAX_CELLS = 40_000
_FULL_GRID = (16, 32)
"""The most rows and columns for which those that no state reaches are shown too."""

JointLevel = tuple[int, ...]


@dataclass(frozen=True)
class Axis:
    """Registers from the slowest to the fastest, and their levels in each row or column."""

    registers: tuple[Register, ...]
    levels: tuple[JointLevel, ...]
    snakes: bool = False


@dataclass(frozen=True)
class Grid:
    """`shades` gives the outcomes that can occur on each cell, as positions in `outcomes`.

    The outcome `unshaded` is left white. `tiles` leaves out the `background`.
    """

    title: Label
    rows: Axis
    columns: Axis
    is_full: bool
    tiles: dict[Cell, Tile]
    background: Tile
    outcomes: tuple[Label, ...]
    shades: dict[Cell, tuple[int, ...]]
    unshaded: int
    cut: Tile


def has_grid(event: Event) -> bool:
    """A copy is a measurement of the source and the near half of a pair, as in the paper."""
    step = event.step
    return isinstance(step, Measure | Readout) or (
        isinstance(step, Move) and step.kind in ("copy", "weak copy")
    )


def grid_at(event: Event, trace: Trace, holders: Sequence[Register]) -> Grid:
    """`holders` are the registers that hold data at some time, teleported or not."""
    step, (subsets, occupied) = event.step, trace.occupied(event)
    assert isinstance(step, Measure | Readout | Move)
    rows, columns, is_full = _axes(occupied, holders)
    tiles, background = without_background(_tiles(occupied, rows, columns, subsets))
    if is_full and len(columns.registers) > 1:
        snake = Axis(columns.registers, _snaking(columns.levels), snakes=True)
        snaking, _ = without_background(_tiles(occupied, rows, snake, subsets))
        if len(list(patches(snaking))) < len(list(patches(tiles))):
            columns, tiles = snake, snaking
    cells = list(product(range(len(rows.levels)), range(len(columns.levels))) if is_full else tiles)
    table = np.array([rows.levels[i] + columns.levels[j] for i, j in cells])
    levels = dict(zip(rows.registers + columns.registers, table.T, strict=True))
    outcomes, possible = _outcomes(step, levels)
    shades = {
        cell: tuple(np.flatnonzero(x).tolist()) for cell, x in zip(cells, possible.T, strict=True)
    }
    operators = step.operators if isinstance(step, Measure) else ()
    unshaded = operators.index(REST) if REST in operators else len(outcomes) - 1
    party = (step.measured if isinstance(step, Move) else step.registers)[0].owner
    title = party_label(party) + words(" measures ") + step_symbol(step.name)
    cut = tuple(name for name in trace.cut(event) if name not in background)
    return Grid(title, rows, columns, is_full, tiles, background, outcomes, shades, unshaded, cut)


def _axes(occupied: LevelColumns, holders: Sequence[Register]) -> tuple[Axis, Axis, bool]:
    """The first party against the rest. A large grid keeps to the levels that states reach."""
    data = [register for register in holders if register in occupied]
    ancillas = [register for register in occupied if register not in data]
    ordered = ancillas + data
    down = [r for r in ordered if r.owner == min(other.owner for other in ordered)]
    if len(down) == len(ordered):
        down = (data or ancillas)[:1]
    sides = down, [register for register in ordered if register not in down]
    if all(math.prod(r.dim for r in s) <= most for s, most in zip(sides, _FULL_GRID, strict=True)):
        full = (Axis(tuple(s), tuple(product(*(range(r.dim) for r in s)))) for s in sides)
        return next(full), next(full), True

    def count(registers: Sequence[Register]) -> int:
        return len(set(_levels(occupied, registers)))

    down, across = data[:1], data[1:]
    for ancilla in ancillas:
        # A copy of a level adds no row or column to that level's axis.
        growth = [count([*side, ancilla]) / count(side) for side in (down, across)]
        side = across if growth[1] == 1 < growth[0] else down
        levels = occupied[ancilla]
        twins = [i for i, r in enumerate(side) if np.array_equal(occupied[r], levels)]
        side.insert(twins[-1] + 1 if twins else len(side) if min(growth) == 1 else 0, ancilla)
    if (size := count(down) * count(across)) > MAX_CELLS:
        raise InputError(f"this step's grid has {size:,} cells, past the limit of {MAX_CELLS:,}")
    reached = (Axis(tuple(s), tuple(sorted(set(_levels(occupied, s))))) for s in (down, across))
    return next(reached), next(reached), False


def _levels(occupied: LevelColumns, registers: Sequence[Register]) -> list[JointLevel]:
    columns = [occupied[register].tolist() for register in registers]
    return (
        list(zip(*columns, strict=True)) if columns else [()] * len(next(iter(occupied.values())))
    )


def _tiles(
    occupied: LevelColumns, rows: Axis, columns: Axis, subsets: Sequence[str]
) -> dict[Cell, Tile]:
    places = []
    for axis in (rows, columns):
        position = {levels: index for index, levels in enumerate(axis.levels)}
        places.append([position[levels] for levels in _levels(occupied, axis.registers)])
    tiles: dict[Cell, Tile] = {}
    for subset, row, column in zip(subsets, *places, strict=True):
        tiles[row, column] = (*tiles.get((row, column), ()), subset)
    return tiles


def _snaking(levels: Sequence[JointLevel]) -> tuple[JointLevel, ...]:
    """The last register counts up and down in turn, which keeps more tiles in one piece."""
    return tuple(sorted(levels, key=lambda x: (*x[:-1], -x[-1] if x[-2] % 2 else x[-1])))


def _outcomes(
    step: Measure | Readout | Move, cells: LevelColumns
) -> tuple[tuple[Label, ...], NDArray[np.bool_]]:
    """The outcomes, and which can occur on each cell. None unless the step is diagonal."""
    if isinstance(step, Measure) and step.is_diagonal:
        return tuple(map(symbol, step.outcome_names)), step.diagonals(cells) > 0
    if isinstance(step, Readout) and isinstance(step.basis, Levels):
        results = np.arange(step.register.dim)[:, None]
        return tuple(map(words, step.outcome_names)), results == cells[step.register]
    if isinstance(step, Move) and isinstance(shift := step.group.steps[0], Permute):
        images = np.array(shift.images)[
            cells[shift.control] if shift.control else 0, cells[shift.target]
        ]
        results = np.arange(shift.target.dim)[:, None]
        return tuple(_copy_outcome(step.name, m) for m in range(len(results))), results == images
    return (), np.zeros((0, len(next(iter(cells.values())))), np.bool_)


def _copy_outcome(name: str, result: int) -> Label:
    """The paper counts the outcomes of M1 from M11."""
    match = re.fullmatch(r"(M[0-9])(\^[0-9]+)?", name)
    return symbol(f"{match[1]}{result + 1}{match[2] or ''}") if match else words(str(result))
