"""Placing a decision tree: the trunk runs down the page, and forks leave it to the right."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from locc_circuits.diagrams.content.tree import DecisionTree, TreeNode
from locc_circuits.diagrams.graphics import fonts
from locc_circuits.diagrams.graphics.scene import (
    LINE_HEIGHT,
    Area,
    Line,
    Remark,
    Scene,
    Shape,
    Text,
    add_title,
    bounds,
    check_height,
    crop_to_shapes,
    flow_scenes,
    move_shape,
)
from locc_circuits.diagrams.graphics.style import (
    COLUMN_WIDTHS,
    FLOAT_HEIGHTS,
    INK,
    MUTED,
    PAGE_HEIGHT,
    PAPER,
    party_colour,
    party_ink,
    tint,
)
from locc_circuits.diagrams.layout.pages import PART_NOTE
from locc_circuits.notation import Label, bold, words

_WIDEST_NODE, _NARROWEST_NODE = 104.0, 64.0
_WIDEST_OUTCOME = 44.0
_WIDEST_LEAF, _NARROWEST_LEAF = 130.0, 52.0
_ROOM_FOR_LEAF = 92.0
_PADDING = 3.0
_BOX_HEIGHT = LINE_HEIGHT + 2
_FORK_GAP = 2.5
_ARROW = 8.0
_TRUNK_X = 10.0
_COLUMN_GAP = 16.0
_MIN_GAP = 3.0
_COLUMN_ENDS = 60.0
"""Room for the boxes that begin and end a column."""


def tree_scene(tree: DecisionTree, width: float) -> Scene:
    """Lay out a tree. A tall, narrow one takes two columns, and very deep forks get panels."""
    is_narrow = not any(fork.nodes for node in tree.nodes for _, fork in node.forks)
    scene = _TreeLayout(tree, min(width, COLUMN_WIDTHS[1]) if is_narrow else width).scene()
    if is_narrow and width > COLUMN_WIDTHS[1] and scene.height > PAGE_HEIGHT / 2:
        return _TreeLayout(tree, COLUMN_WIDTHS[1]).in_columns()
    return replace(scene, breaks=_find_gaps(scene))


def _find_gaps(scene: Scene) -> tuple[float, ...]:
    """Find the heights between boxes and labels, where only arrows run."""
    spans = sorted(bounds(s)[1::2] for s in scene.shapes if isinstance(s, Area | Text))
    ends = accumulate((bottom for _, bottom in spans), max)
    return tuple(
        end + 1 for end, (top, _) in zip(ends, spans[1:], strict=False) if top - end > _MIN_GAP
    )


@dataclass
class _Block:
    """Shapes that hang from the origin, and the height at which an arrow from the left enters."""

    shapes: list[Shape] = field(default_factory=list)
    height: float = 0.0
    inlet: float = _BOX_HEIGHT / 2

    def add(self, other: "_Block", x: float, y: float) -> None:
        self.shapes += (move_shape(shape, x, y) for shape in other.shapes)
        self.height = max(self.height, y + other.height)
        check_height(self.height)


class _TreeLayout:
    def __init__(self, tree: DecisionTree, width: float) -> None:
        self._width = width - 2
        self._panels = [tree]
        nodes = list(_walk_nodes(tree))
        wanted = fonts.widest([_one_line(node) for node in nodes]) + 2 * _PADDING
        self._node_width = min(max(wanted, _NARROWEST_NODE), _WIDEST_NODE)
        outcomes = fonts.widest([outcome for node in nodes for outcome, _ in node.forks])
        self._fork_x = self._node_width + 13 + min(max(outcomes, 8), _WIDEST_OUTCOME)
        leaves = [fork for node in nodes for _, fork in node.forks if not fork.nodes] or [tree]
        self._cost_width = fonts.widest([leaf.cost for leaf in leaves]) + 4
        lines = [fonts.wrap_labels(leaf.survivors, _WIDEST_LEAF, 1)[0] for leaf in leaves]
        self._leaf_width = fonts.widest(lines + [leaf.answer for leaf in leaves]) + 2 * _PADDING

    def scene(self) -> Scene:
        return flow_scenes(self._panel_scenes(), self._width + 2, gap=_COLUMN_GAP)

    def _panel_scenes(self) -> Iterator[Scene]:
        for index, tree in enumerate(self._panels):  # the list grows
            scene = crop_to_shapes(self._draw_tree(tree, self._width).shapes)
            yield add_title(_panel_name(index) if len(self._panels) > 1 else (), scene, self._width)

    def in_columns(self) -> Scene:
        """Draw the trunk in two even columns, or in as many full ones as it needs."""
        (tree,) = self._panels
        heights = [self._draw_step(node, self._width, True).height for node in tree.nodes]
        cuts = [0]
        for stop in range(1, len(heights)):
            if sum(heights[cuts[-1] : stop + 1]) > FLOAT_HEIGHTS[2] - PART_NOTE - _COLUMN_ENDS:
                cuts.append(stop)
        if len(cuts) <= 2:
            inner = range(1, len(heights))
            cuts[1:] = sorted(inner, key=lambda i: abs(sum(heights[:i]) - sum(heights[i:])))[:1]
        columns = []
        for start, stop in pairwise([*cuts, len(heights)]):
            part = DecisionTree(
                (words("continued"),) if start else tree.survivors, tree.nodes[start:stop]
            )
            ending = "continued at right" if len(cuts) == 2 else "continues"
            block = self._draw_tree(part, self._width, ending if stop < len(heights) else "")
            columns.append(crop_to_shapes(block.shapes))
        return flow_scenes(columns, COLUMN_WIDTHS[2], _COLUMN_GAP)

    def _draw_tree(self, tree: DecisionTree, room: float, ending: str = "") -> _Block:
        ending = ending or ("rejoins the trunk" if tree.rejoins else "")
        if not tree.nodes:
            answer = words(ending) if ending and not tree.answer else tree.answer
            return self._draw_leaf(replace(tree, answer=answer), room)
        inside = self._node_width - 2 * _PADDING
        block = _draw_box(
            fonts.wrap_labels(tree.survivors, inside, 3), self._node_width, PAPER, MUTED
        )
        block.shapes.append(_draw_arrow_down(block.height, block.height + _ARROW))
        block.height += _ARROW
        for node in tree.nodes:
            goes_on = node is not tree.nodes[-1] or bool(ending)
            block.add(self._draw_step(node, room, goes_on, block), 0, block.height)
        if ending:
            block.add(_draw_box([words(ending)], self._node_width, PAPER, MUTED), 0, block.height)
        return block

    def _draw_step(
        self, node: TreeNode, room: float, goes_on: bool, above: _Block | None = None
    ) -> _Block:
        """Draw a node with its forks and the arrow to the next. The arrow `above` meets it."""
        box = self._draw_node(node)
        forks, inlets = self._draw_forks(node, room - self._fork_x)
        is_fan = inlets and not any(fork.nodes for _, fork in node.forks)
        middle = (inlets[0] + inlets[-1]) / 2 if is_fan else inlets[0] if inlets else 0
        top = max(0.0, middle - box.height / 2)
        middle, shift = top + box.height / 2, max(0.0, box.height / 2 - middle)
        if above and top:
            _lengthen_last_arrow(above, top)
        block = _Block([Remark(node.action)])
        block.add(box, 0, top)
        block.add(forks, self._fork_x, shift)
        block.shapes += self._draw_fan(node, middle, [y + shift for y in inlets])
        if node.comment:
            comment = fonts.fit_label(node.comment, room - self._node_width - 5)
            block.shapes.append(Text((self._node_width + 5, middle), comment, "left", colour=MUTED))
        if goes_on:
            lines = list(self._label_onward(node, room - _TRUNK_X - 4))
            passes_forks = _TRUNK_X + 4 + fonts.widest(lines) > self._node_width + 2
            y = (block.height if passes_forks else top + box.height) + 2
            for line in lines:
                block.shapes.append(Text((_TRUNK_X + 4, y + LINE_HEIGHT / 2), line, "left"))
                y += LINE_HEIGHT
            block.height = max(block.height + _ARROW, y + 6)
            block.shapes.append(_draw_arrow_down(top + box.height, block.height))
        return block

    def _label_onward(self, node: TreeNode, room: float) -> Iterator[Label]:
        for edge in node.onward:
            outcome = fonts.fit_label(edge.outcome, _WIDEST_OUTCOME + 10) + words(": ")
            yield from fonts.wrap_labels(
                [outcome + edge.survivors[0], *edge.survivors[1:]], room, 2
            )

    def _draw_node(self, node: TreeNode) -> _Block:
        inside = self._node_width - 2 * _PADDING
        lines = [_one_line(node)]
        if fonts.measure_label(lines[0]) > inside + 1e-6:
            lines = [fonts.fit_label(line, inside) for line in (node.action, node.subject)]
        if node.party is None:
            return _draw_box(lines, self._node_width, tint(MUTED, 0.1), MUTED, radius=2.5)
        fill = tint(party_colour(node.party), 0.3)
        return _draw_box(lines, self._node_width, fill, party_ink(node.party), radius=2.5)

    def _draw_forks(self, node: TreeNode, room: float) -> tuple[_Block, list[float]]:
        block, inlets, y = _Block(), list[float](), 0.0
        for _, fork in node.forks:
            if fork.nodes and room < self._fork_x + _ROOM_FOR_LEAF:
                self._panels.append(fork)
                see = words("see ") + _panel_name(len(self._panels) - 1)
                fork = DecisionTree(fork.survivors, cost=see)
            drawn = self._draw_tree(fork, room)
            block.add(drawn, 0, y)
            inlets.append(y + drawn.inlet)
            y = block.height + (_ARROW if fork.nodes else _FORK_GAP)
        return block, inlets

    def _draw_fan(self, node: TreeNode, middle: float, inlets: Sequence[float]) -> Iterator[Shape]:
        x = self._node_width + 5
        for (outcome, _), y in zip(node.forks, inlets, strict=True):
            bend = ((x, middle), (x, y)) if abs(y - middle) > 0.01 else ()
            yield Line(((self._node_width, middle), *bend, (self._fork_x, y)), arrow=True)
            if outcome:
                yield Text((x + 2.5, y - 5.2), fonts.fit_label(outcome, _WIDEST_OUTCOME), "left")

    def _draw_leaf(self, leaf: DecisionTree, room: float) -> _Block:
        """Draw a leaf, with its cost beside the box, or inside it where the room is short."""
        cost_width = max(self._cost_width, fonts.measure_label(leaf.cost) + 4)
        beside = room - cost_width >= min(self._leaf_width, _NARROWEST_LEAF)
        wanted = max(self._leaf_width, _NARROWEST_LEAF, 0 if beside else cost_width + _PADDING)
        wanted = max(wanted, fonts.measure_label(leaf.answer) + 2 * _PADDING)
        width = min(wanted, room - cost_width if beside else room)
        inside = width - 2 * _PADDING + 1e-6
        notes = (note for note in (leaf.answer, () if beside else leaf.cost) if note)
        lines = fonts.wrap_labels(leaf.survivors, inside, 3) + [
            fonts.fit_label(x, inside) for x in notes
        ]
        block = _draw_box(lines, width, PAPER, INK if leaf.cost else MUTED)
        if beside and leaf.cost:
            block.shapes.append(Text((width + 4, block.inlet), leaf.cost, "left", colour=MUTED))
        return block


def _walk_nodes(tree: DecisionTree) -> Iterator[TreeNode]:
    for node in tree.nodes:
        yield node
        for _, fork in node.forks:
            yield from _walk_nodes(fork)


def _one_line(node: TreeNode) -> Label:
    return node.action + words(" ") + node.subject if node.subject else node.action


def _panel_name(index: int) -> Label:
    return bold(f"({index + 1})")


def _draw_box(
    lines: Sequence[Label], width: float, fill: str, ink: str, radius: float = 0
) -> _Block:
    height = len(lines) * LINE_HEIGHT + 2
    shapes: list[Shape] = [Area(((0, 0), (width, height)), fill, ink, radius)]
    for number, line in enumerate(lines):
        shapes.append(Text((_PADDING, 1 + (number + 0.5) * LINE_HEIGHT), line, "left"))
    return _Block(shapes, height)


def _draw_arrow_down(top: float, bottom: float) -> Line:
    return Line(((_TRUNK_X, top), (_TRUNK_X, bottom)), arrow=True)


def _lengthen_last_arrow(block: _Block, by: float) -> None:
    arrow = block.shapes[-1]
    assert isinstance(arrow, Line)
    block.shapes[-1] = _draw_arrow_down(arrow.points[0][1], arrow.points[1][1] + by)
