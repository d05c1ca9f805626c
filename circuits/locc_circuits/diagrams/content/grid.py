"""The grid of levels at one measurement: which subsets lie on each cell, and its outcomes there."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from locc_circuits.diagrams.content.events import Event, Trace
from locc_circuits.diagrams.content.tiles import Cell, Tile, cover_with_patches, remove_background
from locc_circuits.errors import InputError
from locc_circuits.model import REST, LevelColumns, Levels, Measure, Permute, Readout, Register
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
class LevelGrid:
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
    """Say whether the event is a measurement. As in the paper, a copy counts as one."""
    step = event.step
    return isinstance(step, Measure | Readout) or (
        isinstance(step, Move) and step.kind in ("copy", "weak copy")
    )


def grid_at(event: Event, trace: Trace, holders: Sequence[Register]) -> LevelGrid:
    """Build an event's grid. `holders` are the registers that hold data at some time."""
    step, (subsets, occupied) = event.step, trace.occupied(event)
    assert isinstance(step, Measure | Readout | Move)
    rows, columns, is_full = _choose_axes(occupied, holders)
    tiles, background = remove_background(_place_tiles(occupied, rows, columns, subsets))
    if is_full and len(columns.registers) > 1:
        snake = Axis(columns.registers, _order_as_snake(columns.levels), snakes=True)
        snaking, _ = remove_background(_place_tiles(occupied, rows, snake, subsets))
        if len(list(cover_with_patches(snaking))) < len(list(cover_with_patches(tiles))):
            columns, tiles = snake, snaking
    cells = list(product(range(len(rows.levels)), range(len(columns.levels))) if is_full else tiles)
    table = np.array([rows.levels[i] + columns.levels[j] for i, j in cells])
    levels = dict(zip(rows.registers + columns.registers, table.T, strict=True))
    outcomes, possible = _shade_outcomes(step, levels)
    shades = {
        cell: tuple(np.flatnonzero(x).tolist()) for cell, x in zip(cells, possible.T, strict=True)
    }
    operators = step.operators if isinstance(step, Measure) else ()
    unshaded = operators.index(REST) if REST in operators else len(outcomes) - 1
    party = (step.measured if isinstance(step, Move) else step.registers)[0].owner
    title = party_label(party) + words(" measures ") + step_symbol(step.name)
    cut = tuple(name for name in trace.cut(event) if name not in background)
    return LevelGrid(
        title, rows, columns, is_full, tiles, background, outcomes, shades, unshaded, cut
    )


def _choose_axes(occupied: LevelColumns, holders: Sequence[Register]) -> tuple[Axis, Axis, bool]:
    """Set the first party against the rest. A large grid keeps only the levels that occur."""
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
        return len(set(_list_levels(occupied, registers)))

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
    reached = (
        Axis(tuple(s), tuple(sorted(set(_list_levels(occupied, s))))) for s in (down, across)
    )
    return next(reached), next(reached), False


def _list_levels(occupied: LevelColumns, registers: Sequence[Register]) -> list[JointLevel]:
    columns = [occupied[register].tolist() for register in registers]
    return (
        list(zip(*columns, strict=True)) if columns else [()] * len(next(iter(occupied.values())))
    )


def _place_tiles(
    occupied: LevelColumns, rows: Axis, columns: Axis, subsets: Sequence[str]
) -> dict[Cell, Tile]:
    places = []
    for axis in (rows, columns):
        position = {levels: index for index, levels in enumerate(axis.levels)}
        places.append([position[levels] for levels in _list_levels(occupied, axis.registers)])
    tiles: dict[Cell, Tile] = {}
    for subset, row, column in zip(subsets, *places, strict=True):
        tiles[row, column] = (*tiles.get((row, column), ()), subset)
    return tiles


def _order_as_snake(levels: Sequence[JointLevel]) -> tuple[JointLevel, ...]:
    """Let the last register count up and down in turn, which keeps more tiles in one piece."""
    return tuple(sorted(levels, key=lambda x: (*x[:-1], -x[-1] if x[-2] % 2 else x[-1])))


def _shade_outcomes(
    step: Measure | Readout | Move, cells: LevelColumns
) -> tuple[tuple[Label, ...], NDArray[np.bool_]]:
    """Return a diagonal step's outcomes, and which can occur, with the axes (outcome, cell)."""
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
        return tuple(
            _label_copy_outcome(step.name, m) for m in range(len(results))
        ), results == images
    return (), np.zeros((0, len(next(iter(cells.values())))), np.bool_)


def _label_copy_outcome(name: str, result: int) -> Label:
    """Label an outcome of a copy as the paper does, which counts those of M1 from M11."""
    match = re.fullmatch(r"(M[0-9])(\^[0-9]+)?", name)
    return symbol(f"{match[1]}{result + 1}{match[2] or ''}") if match else words(str(result))
