"""The tiles view: the grid at a chosen step, or else a page that sums the protocol up."""

from collections.abc import Callable, Sequence
from itertools import islice

from locc_circuits.diagrams.content.events import Event, Trace, all_events
from locc_circuits.diagrams.content.grid import grid_at, has_grid
from locc_circuits.diagrams.graphics.scene import Scene, add_legend, flow_scenes
from locc_circuits.diagrams.graphics.style import COLUMN_WIDTHS, float_height
from locc_circuits.diagrams.layout.cube import cube_scene, nesting_scene
from locc_circuits.diagrams.layout.grid import fits_one_band, grid_scene
from locc_circuits.diagrams.layout.tile_names import TileNames
from locc_circuits.diagrams.views import unknown_step
from locc_circuits.errors import InputError
from locc_circuits.model import Measure, Protocol, Readout, Register
from locc_circuits.notation import Move, words

_GAP = 14.0
_FOOTNOTE = 16.0
_LARGEST_WHOLE_CUBE = 6
_MAX_PASSED_OVER = 3


def tiles_figure(protocol: Protocol, step: str | None) -> Callable[[float], Scene]:
    """Return a function that lays the view out at a width. An unknown step raises at once."""
    tiles = _Tiles(protocol)
    if step is None:
        return tiles.summary
    chosen = [event for event in tiles.steps if _name(event) == step]
    if not chosen:
        raise unknown_step(step, map(_name, tiles.steps))
    return lambda width: tiles.grids(chosen, width)


class _Tiles:
    def __init__(self, protocol: Protocol) -> None:
        self._trace = Trace(protocol)
        events = list(all_events(self._trace.events))
        self._protocol, self._holders = protocol, _list_holders(protocol, events)
        self._names = TileNames(self._trace.subsets)
        self.steps = [event for event in events if has_grid(event)]

    def _draw_grid(self, event: Event, width: float, shares_row: bool) -> Scene:
        grid = grid_at(event, self._trace, self._holders)
        is_narrow = shares_row and fits_one_band(grid, self._names, COLUMN_WIDTHS[1])
        return grid_scene(grid, self._names, COLUMN_WIDTHS[1] if is_narrow else width)

    def grids(self, events: Sequence[Event], width: float) -> Scene:
        return self._compose_page(
            [], [self._draw_grid(e, width, len(events) > 1) for e in events], width
        )

    def summary(self, width: float) -> Scene:
        """Draw the cube, then the first step that cuts a tile or else those that fit a page."""
        cube = self._draw_cube(width)
        if not cube and not self.steps:
            raise InputError("this protocol has no measurement to shade before its last readout")
        cutting = list(islice(filter(self._trace.cut, self.steps), 1))
        grids = [self._draw_grid(event, width, shares_row=False) for event in cutting]
        grids = grids or self._fill_page(cube, width)
        note = words(f"Measurements shown: {len(grids)} of {len(self.steps)}.")
        is_part = len(grids) < len(self.steps) and not cutting
        return add_legend(
            self._compose_page(cube, grids, width), [([], note)] if is_part else [], width
        )

    def _fill_page(self, cube: Sequence[Scene], width: float) -> list[Scene]:
        """Draw consecutive grids that fit a page, passing over the first few if too large."""
        grids: list[Scene] = []
        too_tall: list[Scene] = []
        for event in self.steps:
            numbers = dict(self._names.numbers)
            try:
                grid = self._draw_grid(event, width, shares_row=True)
            except InputError:  # past a limit, so worth a figure only if it is asked for
                self._names.numbers = numbers
                if not (grids or cube or too_tall) and event is self.steps[-1]:
                    raise
                if grids:
                    break
                continue
            if (
                self._compose_page(cube, [*grids, grid], width).height
                <= float_height(width) - _FOOTNOTE
            ):
                grids.append(grid)
            elif grids or len(too_tall) == _MAX_PASSED_OVER:
                self._names.numbers = numbers
                break
            else:
                too_tall.append(grid)
        return grids or sorted(too_tall, key=lambda scene: scene.height)[:1]

    def _compose_page(self, cube: Sequence[Scene], grids: Sequence[Scene], width: float) -> Scene:
        parts = [*cube, flow_scenes(grids, width, _GAP)] if grids else cube
        return self._names.with_key(flow_scenes(parts, width, _GAP), width)

    def _draw_cube(self, width: float) -> list[Scene]:
        states = self._protocol.states
        if len(states.dims) != 3 or not states.is_product:
            return []
        if max(states.dims) > _LARGEST_WHOLE_CUBE:
            return [nesting_scene(states, width)]
        return [cube_scene(states, self._names, width)]


def _name(event: Event) -> str:
    assert isinstance(event.step, Measure | Readout | Move)
    return event.step.name


def _list_holders(protocol: Protocol, events: Sequence[Event]) -> list[Register]:
    """List the data registers, each followed by those that it is teleported to."""
    holders = list(protocol.data)
    for move in (event.step for event in events):
        if isinstance(move, Move) and move.kind == "teleport" and move.source in holders:
            holders.insert(holders.index(move.source) + 1, move.held[0])
    return list(dict.fromkeys(holders))
