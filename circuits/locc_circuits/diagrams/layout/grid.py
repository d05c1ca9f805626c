"""Placing a grid of levels: outcomes as shading, tiles as outlines on top of it."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from locc_circuits.diagrams.content.grid import Axis, LevelGrid
from locc_circuits.diagrams.content.tiles import Patch, Tile, cover_with_patches
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import (
    LINE_HEIGHT,
    SAMPLE,
    Area,
    Disc,
    Hatch,
    LegendEntry,
    Line,
    Point,
    Remark,
    Scene,
    Shape,
    Text,
    add_legend,
    add_title,
    check_height,
    crop_to_shapes,
    flow_scenes,
    rectangle,
)
from locc_circuits.diagrams.graphics.style import ALERT, FAINT, INK, MUTED, PALETTE, PAPER, tint
from locc_circuits.diagrams.layout.tile_names import TileNames, background_only, sentence
from locc_circuits.model import Register
from locc_circuits.notation import Label, symbol, words

_HATCHES: tuple[Hatch, ...] = ("/", "\\", ".", "-", "|", "x")
_COLOURS = tuple(PALETTE[index] for index in (0, 2, 3, 8, 4, 7, 6))
_SMALLEST_CELL, _LARGEST_CELL, _WIDEST_LABEL = 11.5, 19.0, 30.0
_ROW_HEIGHT = 14.0
_INSET = 1.1
_BLOCK_GAP = 4.0


def grid_scene(grid: LevelGrid, names: TileNames, width: float) -> Scene:
    """Lay out a grid. One that is wider than `width` goes on in further bands."""
    return _GridLayout(grid, names, width).scene()


def fits_one_band(grid: LevelGrid, names: TileNames, width: float) -> bool:
    return len(_GridLayout(grid, names, width).bands) == 1


class _GridLayout:
    def __init__(self, grid: LevelGrid, names: TileNames, width: float) -> None:
        self._grid, self._names, self._width = grid, names.subsets, width
        tiles = grid.tiles.values()
        self._labels = names.labels(tiles, numbered=names.any_wider(tiles, _WIDEST_LABEL))
        self._tiers = [max(9.0, fonts.measure_label(_name(r)) + 3) for r in grid.rows.registers]
        column_names = fonts.widest([_name(register) for register in grid.columns.registers])
        room = width - max(sum(self._tiers), column_names + 3) - 4
        least, self.bands = 0.0, [[range(len(grid.columns.levels))]]
        while (needed := self._least_cell()) > least:  # the edge of a block may narrow a tile
            least, self.bands = needed, _split_into_bands(grid, room, needed)
        fitting = min((room - _BLOCK_GAP * (len(b) - 1)) / sum(map(len, b)) for b in self.bands)
        self._cell = max(least, min(fitting, _LARGEST_CELL))
        check_height(len(self.bands) * len(grid.rows.levels) * _ROW_HEIGHT)

    def _least_cell(self) -> float:
        """Find the width of a cell at which every piece of a tile has room for its label."""
        pieces = (
            piece for band in self.bands for block in band for piece in self._cut_tiles(block)
        )
        needs = (
            (fonts.measure_label(self._labels[tile]) + 2 * _INSET + 0.4) / len(patch.columns)
            for tile, patch in pieces
        )
        return max([_SMALLEST_CELL, *needs])

    def _cut_tiles(self, columns: range) -> Iterator[tuple[Tile, Patch]]:
        return cover_with_patches(
            {c: tile for c, tile in self._grid.tiles.items() if tile and c[1] in columns}
        )

    def scene(self) -> Scene:
        bands = flow_scenes(
            (crop_to_shapes(list(self._draw_band(band))) for band in self.bands), 0, gap=6
        )
        room = min(self._width, max(bands.width, 160))
        return add_title(
            self._grid.title, add_legend(bands, self._list_legend(), room), self._width
        )

    def _draw_band(self, blocks: Sequence[range]) -> Iterator[Shape]:
        grid, bottom = self._grid, len(self._grid.rows.levels) * _ROW_HEIGHT
        yield Remark(words("levels"))
        x = -sum(self._tiers) - 1
        for tier, (register, width) in enumerate(
            zip(grid.rows.registers, self._tiers, strict=True)
        ):
            yield Text((x + width / 2, bottom + 6), _name(register))
            for level, run in _find_runs(grid.rows, range(len(grid.rows.levels)), tier):
                top, end = run.start * _ROW_HEIGHT, run.stop * _ROW_HEIGHT
                yield Text((x + width / 2, (top + end) / 2), words(str(level)))
                if len(run) > 1:
                    yield Line(((x + width, top + 2), (x + width, end - 2)), MUTED, width=0.4)
            x += width
        for tier, register in enumerate(grid.columns.registers):
            yield Text((-3, self._tier_y(tier)), _name(register), "right")
        x = 0.0
        for block in blocks:
            yield from self._draw_block(block, x - block.start * self._cell, bottom)
            x += len(block) * self._cell + _BLOCK_GAP

    def _tier_y(self, tier: int) -> float:
        return (tier + 0.5 - len(self._grid.columns.registers)) * (LINE_HEIGHT + 0.5) - 1.5

    def _draw_block(self, columns: range, origin: float, bottom: float) -> Iterator[Shape]:
        grid = self._grid

        def x(column: float) -> float:
            return origin + column * self._cell

        def corners(patch: Patch, inset: float = 0) -> tuple[Point, Point]:
            return (
                (x(patch.columns.start) + inset, patch.rows.start * _ROW_HEIGHT + inset),
                (x(patch.columns.stop) - inset, patch.rows.stop * _ROW_HEIGHT - inset),
            )

        for tier in range(len(grid.columns.registers)):
            y = self._tier_y(tier)
            for level, run in _find_runs(grid.columns, columns, tier):
                yield Text((x((run.start + run.stop) / 2), y), words(str(level)))
                if len(run) > 1:
                    ends = (x(run.start) + 2, y + 4.8), (x(run.stop) - 2, y + 4.8)
                    yield Line(ends, MUTED, width=0.4)
        yield Remark(words("outcomes"))
        for outcomes, patch in cover_with_patches(
            {c: s for c, s in grid.shades.items() if c[1] in columns}
        ):
            yield from self._shade_patch(outcomes, patch, corners(patch))
        yield Remark(words("cells"))
        for column in columns[1:]:
            yield Line(((x(column), 0), (x(column), bottom)), FAINT, width=0.25)
        for row in range(1, len(grid.rows.levels)):
            y = row * _ROW_HEIGHT
            yield Line(((x(columns.start), y), (x(columns.stop), y)), FAINT, width=0.25)
        yield Area(((x(columns.start), 0), (x(columns.stop), bottom)), None, MUTED, width=0.4)
        yield Remark(words("tiles"))
        for (row, column), tile in grid.tiles.items():
            if not tile and column in columns:
                yield Disc((x(column + 0.5), (row + 0.5) * _ROW_HEIGHT), 1.3, INK)
        for tile, patch in self._cut_tiles(columns):
            is_cut = any(name in grid.cut for name in tile)
            yield from _draw_tile(corners(patch, _INSET), self._labels[tile], is_cut)

    def _shade_patch(
        self, outcomes: Sequence[int], patch: Patch, box: Sequence[Point]
    ) -> Iterator[Shape]:
        """Shade a patch. Cells on which several outcomes can occur are striped, row by row."""
        (left, top), (right, bottom) = box
        stripes = list(outcomes) * (len(patch.rows) if len(outcomes) > 1 else 1)
        for position, outcome in enumerate(stripes):
            upper, lower = (top + (bottom - top) * (position + i) / len(stripes) for i in (0, 1))
            if outcome != self._grid.unshaded:
                yield self._shade(outcome, ((left, upper), (right, lower)))

    def _shade(self, outcome: int, corners: tuple[Point, Point], stroke: str | None = None) -> Area:
        if outcome == self._grid.unshaded:
            return Area(corners, PAPER, stroke, width=0.4)
        index = outcome - (outcome > self._grid.unshaded)
        colour = _COLOURS[index % len(_COLOURS)]
        hatch = _HATCHES[index % len(_HATCHES)], tint(colour, 0.6)
        return Area(corners, tint(colour, 0.22), stroke, width=0.4, hatch=hatch)

    def _list_legend(self) -> Iterator[LegendEntry]:
        grid = self._grid
        shown = {outcome for outcomes in grid.shades.values() for outcome in outcomes}
        for outcome in sorted(shown):
            yield [self._shade(outcome, SAMPLE, MUTED)], grid.outcomes[outcome]
        if any(len(outcomes) > 1 for outcomes in grid.shades.values()):
            yield [], words("a split cell can give each of its outcomes")
        if not grid.outcomes:
            yield [], words("not diagonal in these levels, so not shaded")
        if grid.background:
            everywhere = self._names.listing(grid.background)
            if () in grid.tiles.values():
                yield [Disc((0, 0), 1.3, INK)], background_only(everywhere)
            else:
                yield [], sentence("on all tiles: ", everywhere)
        if grid.cut:
            names = [self._names.label(name) for name in grid.cut]
            yield [Area(SAMPLE, None, ALERT, 2, 1.5)], sentence("cut: ", names)


def _draw_tile(corners: tuple[Point, Point], label: Label, is_cut: bool) -> Iterator[Shape]:
    (left, top), (right, bottom) = corners
    centre = (left + right) / 2, (top + bottom) / 2
    plate = rectangle(centre, min(fonts.measure_label(label) + 1, right - left), LINE_HEIGHT - 0.5)
    yield Area(plate, PAPER, radius=2)
    yield Area(corners, None, ALERT if is_cut else INK, 2, 1.5 if is_cut else 0.6)
    yield Text(centre, label)


def _name(register: Register) -> Label:
    return fonts.fit_label(symbol(register.name), 30)


def _find_runs(axis: Axis, span: range, tier: int) -> Iterator[tuple[int, range]]:
    """Yield the stretches over which a register keeps its level. A snake's turn ends one."""
    tiers = [tier, *range(tier if axis.snakes else 0)]
    for (level, *_), same in groupby(span, lambda index: [axis.levels[index][t] for t in tiers]):
        indices = list(same)
        yield level, range(indices[0], indices[-1] + 1)


def _split_into_bands(grid: LevelGrid, room: float, cell: float) -> list[list[range]]:
    """Deal blocks of columns into bands. A block is one level of the slowest register."""
    whole, most = range(len(grid.columns.levels)), max(1, int(room / cell))
    blocks = [whole]
    if len(grid.columns.registers) > 1 and not (grid.is_full and len(whole) <= most):
        blocks = [run for _, run in _find_runs(grid.columns, whole, 0)]
    blocks = [
        block[start : start + most] for block in blocks for start in range(0, len(block), most)
    ]
    per_band = max(1, int((room + _BLOCK_GAP) / (max(map(len, blocks)) * cell + _BLOCK_GAP)))
    band_count = math.ceil(len(blocks) / per_band)
    per_band = math.ceil(len(blocks) / band_count)  # so that the last band is not nearly empty
    return [blocks[start : start + per_band] for start in range(0, len(blocks), per_band)]
