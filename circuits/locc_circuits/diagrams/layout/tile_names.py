"""Names for tiles that are short enough to stand on them."""

from collections.abc import Iterable, Sequence

from locc_circuits.diagrams.content.tiles import Tile
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import Scene, add_legend
from locc_circuits.notation import Label, SubsetNames, join_labels, words


class TileNames:
    """Labels for the tiles of one figure. A tile that gets a number keeps it in every panel."""

    def __init__(self, subsets: Iterable[str]) -> None:
        self.subsets = SubsetNames(subsets)
        self.numbers: dict[Tile, Label] = {}

    def written_out(self, tile: Tile) -> Label:
        return join_labels(map(self.subsets.label, tile), ",")

    def labels(self, tiles: Iterable[Tile], *, numbered: bool) -> dict[Tile, Label]:
        listed = [tile for tile in dict.fromkeys(tiles) if tile]
        if not numbered:
            return {tile: self.written_out(tile) for tile in listed}
        return {t: self.numbers.setdefault(t, words(str(len(self.numbers) + 1))) for t in listed}

    def any_wider(self, tiles: Iterable[Tile], room: float) -> bool:
        return any(fonts.measure_label(self.written_out(tile)) > room for tile in set(tiles))

    def with_key(self, scene: Scene, width: float) -> Scene:
        """Put under the figure what its numbers stand for."""
        lines = (
            number + words(": ") + fonts.wrap_labels(self.subsets.listing(tile), 200, 1)[0]
            for tile, number in self.numbers.items()
        )
        return add_legend(scene, (([], line) for line in lines), min(width, max(scene.width, 240)))


def sentence(start: str, names: Sequence[Label]) -> Label:
    return words(start) + fonts.wrap_labels(names, 110, 1)[0]


def background_only(names: Sequence[Label]) -> Label:
    return fonts.wrap_labels(names, 80, 1)[0] + words(" alone (also on every tile)")
