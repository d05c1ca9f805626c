"""The cube of a three-party set: its nested shells, and the tiles of each.

A cell's shell is its distance from the nearest face, so this needs no more than the states.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from locc_circuits.diagrams.content.tiles import (
    Patch,
    Tile,
    cover_with_patches,
    remove_background,
    subset_members,
    support,
)
from locc_circuits.diagrams.graphics.scene import (
    SAMPLE,
    Area,
    LegendEntry,
    Line,
    Point,
    Scene,
    Shape,
    Text,
    add_legend,
    add_title,
    crop_to_shapes,
    flow_scenes,
)
from locc_circuits.diagrams.graphics.style import (
    INK,
    MUTED,
    PALETTE,
    PAPER,
    blend,
    series_colour,
    tint,
)
from locc_circuits.diagrams.layout.tile_names import TileNames, background_only
from locc_circuits.errors import InputError
from locc_circuits.notation import maths, symbol, words
from locc_circuits.states import StateSet

_SLANT = math.sqrt(3) / 2
_SMALLEST_CELL, _LARGEST_CELL, _USUAL_SIDE = 15.0, 22.0, 66.0
_LIGHT = (0.96, 0.9, 1.0)
"""How bright the faces across the three axes are."""

Voxel = tuple[int, ...]


@dataclass(frozen=True)
class _Cuboid:
    """Cells seen along their diagonal: A runs to the left, B to the right and C upwards."""

    levels: tuple[range, ...]
    cell: float

    def at(self, a: float, b: float, c: float) -> Point:
        return (b - a) * _SLANT * self.cell, ((a + b) / 2 - c) * self.cell

    def face(
        self, axis: int
    ) -> tuple[dict[tuple[int, int], Voxel], Callable[[float, float], Point]]:
        """Return the cells of the near face across an axis, and where its points are drawn."""
        u, v = (levels for other, levels in enumerate(self.levels) if other != axis)

        def splice(row: float, column: float, height: float) -> list[float]:
            return [*(row, column)[:axis], height, *(row, column)[axis:]]

        cells = {
            (i, j): tuple(map(int, splice(u[i], v[j], self.levels[axis][-1])))
            for i, j in product(range(len(u)), range(len(v)))
        }
        return cells, lambda i, j: self.at(*splice(i, j, len(self.levels[axis])))

    def ticks(self) -> Iterator[Shape]:
        a, b, _ = map(len, self.levels)
        edges: list[tuple[Callable[[float], Point], Point]] = [
            (lambda t: self.at(t, b, 0), (0.6, 0.9)),
            (lambda t: self.at(a, t, 0), (-0.6, 0.9)),
            (lambda t: self.at(a, 0, t), (-0.95, 0)),
        ]
        for party, levels, (point, (dx, dy)) in zip("ABC", self.levels, edges, strict=True):
            marks = [(i + 0.5, 7, words(str(level))) for i, level in enumerate(levels)]
            for along, away, label in [*marks, (len(levels) / 2, 18, maths(party))]:
                x, y = point(along)
                yield Text((x + dx * away, y + dy * away), label)


def cube_scene(states: StateSet, names: TileNames, width: float) -> Scene:
    """Draw the cube cut open, then each shell with its tiles."""
    return _Cube(states, names, width).scene()


def cube_figure(states: StateSet) -> Callable[[float], Scene]:
    """Return a function that lays the view out at a given width."""
    if len(states.dims) != 3:
        raise InputError(
            f"the cube needs three parties, not {len(states.dims)}; try the tiles view"
        )
    states.require_pure("the cube view")
    if not states.is_product:
        raise InputError(
            f"the cube shows the tiles of product states, and {states.entangled[0]!r} is "
            "entangled; the tiles view shows the cells that each state has weight on"
        )
    names = TileNames(states.subsets)
    return lambda width: names.with_key(cube_scene(states, names, width), width)


def nesting_scene(states: StateSet, width: float) -> Scene:
    """Draw the cube cut through its middle, where the shells show as rings."""
    dims, count = states.dims, (min(states.dims) + 1) // 2
    cell = min(_cell_size(dims), 116 / (_SLANT * (dims[0] + dims[1])))
    half = (dims[2] + 1) // 2
    box = _Cuboid((range(dims[0]), range(dims[1]), range(half)), cell)
    shapes: list[Shape] = []
    colours = [tint(PALETTE[0], 0.14 + 0.56 * k / max(1, count - 1)) for k in range(count)]
    for axis in range(3):
        cells, point = box.face(axis)
        rows, columns = (size + 1 for size in max(cells))
        for k in range(count if axis == 2 else 1):
            patch = Patch(range(k, rows - k), range(k, columns - k))
            shapes.append(_draw_face(patch, point, colours[k], axis))
    a, b, c = dims
    removed = (a, 0, half), (a, 0, c), (0, 0, c), (0, b, c), (0, b, half)
    shapes.append(Line(tuple(box.at(*corner) for corner in removed), MUTED, "dashed"))
    entries = [([Area(SAMPLE, c, INK, width=0.4)], maths(f"k={k}")) for k, c in enumerate(colours)]
    scene = crop_to_shapes(shapes)
    title = symbol(states.name) + words(", cut open")
    return add_title(title, add_legend(scene, entries, max(scene.width + 4, 60)), width)


def _cell_size(dims: Sequence[int]) -> float:
    return min(max(_USUAL_SIDE / max(dims), _SMALLEST_CELL), _LARGEST_CELL)


class _Cube:
    def __init__(self, states: StateSet, names: TileNames, width: float) -> None:
        self._states, self._width = states, width
        self._names, self._cell = names.subsets, _cell_size(states.dims)
        cells: dict[Voxel, Tile] = {}
        for name, members in subset_members(states).items():
            for voxel in product(*support(states, members)):
                cells[voxel] = (*cells.get(voxel, ()), name)
        self._tiles, self._background = remove_background(cells)
        self._depths = {
            v: min(min(x, d - 1 - x) for x, d in zip(v, states.dims, strict=True)) for v in cells
        }
        # A tile of the core, such as the centre of an even d, has room on three whole faces.
        outer = [
            tile for v, tile in self._tiles.items() if 2 * self._depths[v] + 2 < min(states.dims)
        ]
        tiles = self._tiles.values()
        self._is_numbered = names.any_wider(outer, self._cell) or names.any_wider(
            tiles, 2 * self._cell * _SLANT
        )
        self._labels = names.labels(tiles, numbered=self._is_numbered)
        families = dict.fromkeys(map(self._family, self._labels))
        self._colours = {family: series_colour(index) for index, family in enumerate(families)}

    def scene(self) -> Scene:
        shells = sorted({self._depths[voxel] for voxel, tile in self._tiles.items() if tile})
        scenes = [nesting_scene(self._states, self._width)] if min(self._states.dims) > 2 else []
        scenes += (scene for k in shells for scene in self._draw_shell(k))
        entries: list[LegendEntry] = []
        if self._background and () in self._tiles.values():
            meaning = background_only(self._names.listing(self._background))
            entries.append(([Area(SAMPLE, PAPER, INK, width=0.4)], meaning))
        scene = flow_scenes(scenes, self._width, gap=12)
        return add_legend(scene, entries, min(self._width, max(scene.width, 200)))

    def _family(self, tile: Tile) -> Tile:
        return tuple(map(self._names.family, tile))

    def _draw_shell(self, k: int) -> Iterator[Scene]:
        """Draw a shell from the front, and from behind too if a tile would be hidden."""
        unseen = {tile for voxel, tile in self._tiles.items() if tile and self._depths[voxel] == k}
        title = words("shell ") + maths(f"k={k}")
        for direction, suffix in ((1, ()), (-1, words(", from behind"))):
            box = _Cuboid(
                tuple(range(k, d - k)[::direction] for d in self._states.dims), self._cell
            )
            shapes, seen = self._draw_solid(box)
            yield add_title(title + suffix, crop_to_shapes([*shapes, *box.ticks()]), self._width)
            if unseen <= seen:
                return

    def _draw_solid(self, box: _Cuboid) -> tuple[list[Shape], set[Tile]]:
        shapes: list[Shape] = []
        places: list[tuple[int, Point, Tile]] = []
        for axis in range(3):
            cells, point = box.face(axis)
            for tile, patch in cover_with_patches(
                {c: self._tiles.get(v, ()) for c, v in cells.items()}
            ):
                colour = tint(self._colours[self._family(tile)], 0.36) if tile else PAPER
                shapes += _draw_ruled_face(patch, point, colour, axis)
                middle = point(*((side.start + side.stop) / 2 for side in patch))
                places += [(patch.size, middle, tile)] if tile else []
        # Colours repeat among many tiles, so numbers stand on every face. A name stands once.
        largest = {tile: (size, at, tile) for size, at, tile in sorted(places)}
        shown = places if self._is_numbered else largest.values()
        return shapes + [Text(at, self._labels[tile]) for _, at, tile in shown], set(largest)


def _draw_face(
    patch: Patch, point: Callable[[float, float], Point], colour: str, axis: int
) -> Area:
    (top, bottom), (left, right) = ((side.start, side.stop) for side in patch)
    corners = point(top, left), point(top, right), point(bottom, right), point(bottom, left)
    return Area(corners, blend(colour, "#000000", _LIGHT[axis]), INK)


def _draw_ruled_face(
    patch: Patch, point: Callable[[float, float], Point], colour: str, axis: int
) -> Iterator[Shape]:
    """Draw a tile's face, with pale lines between its cells."""
    face = _draw_face(patch, point, colour, axis)
    rows, columns = patch
    pale = blend(colour, "#000000", _LIGHT[axis] - 0.1)
    yield Area(face.points, face.fill)
    for row in rows[1:]:
        yield Line((point(row, columns.start), point(row, columns.stop)), pale, width=0.25)
    for column in columns[1:]:
        yield Line((point(rows.start, column), point(rows.stop, column)), pale, width=0.25)
    yield Area(face.points, None, INK)
