"""Each view says what the protocol does."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, RYGate, UGate

from locc_analysis import verify
from locc_circuits import (
    REST,
    InputError,
    Kraus,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    compile_protocol,
    describe,
    draw,
    protocol,
)
from locc_circuits.diagrams import (
    ALERT,
    Area,
    Lane,
    Line,
    Open,
    Text,
    Trace,
    all_events,
    circuit_panels,
    elementary_gates,
    gate_marks,
    grid_at,
    has_grid,
    protocol_panels,
)
from locc_circuits.model import Identify
from locc_circuits.notation import plain
from random_protocols import random_protocol


def texts(drawing):
    return [plain(shape.label) for shape in drawing._scene.shapes if isinstance(shape, Text)]


def test_theorem_2_has_the_papers_measurements_with_their_parties():
    (panel,) = protocol_panels(protocol("thm2"))
    senders = [column.gates[0] for column in panel.columns]
    measured = [(plain(g.label), g.lanes[0].party) for g in senders if g.kind == "measure"]
    assert measured[:6] == list(zip(["M1", "M2", "M3", "M4", "M5", "M6"], "BCACBA", strict=True))
    links = [[g.lanes[0].party for g in c.gates] for c in panel.columns if c.tie == "entangled"]
    assert links == [["A", "B"], ["A", "C"]]


def test_resources_are_wavy_and_messages_double():
    drawing = draw(protocol("thm3"))
    styles = Counter(s.style for s in drawing._scene.shapes if isinstance(s, Line))
    assert styles["wavy"] == 3  # one is in the legend
    assert styles["double"] > 6
    assert {"|GHZ(3)⟩", "1 GHZ", "M31: A1", "M62: B1"} <= set(texts(drawing))


@pytest.mark.parametrize("name", ["thm3", "thm4", "thm5", "thm6", "teleport", "unassisted"])
def test_shells_fold_so_the_figure_does_not_grow_with_d(name):
    (small,), (large,) = (protocol_panels(protocol(name, d)) for d in (7, 15))
    assert len(small.items) == len(large.items)
    (frame,) = (item for item in large.items if isinstance(item, Open))
    assert "k=0,…,6" in plain(frame.title)


def test_tree_of_theorem_1():
    lines = draw(protocol("thm1"), view="tree").text().splitlines()
    assert lines[5:10] == [
        "● Bob: M2 on B, C', b",
        "├─ M21: A3, stopper  [2.58 ebits]",
        "├─ M22: B1, stopper  [2.58 ebits]",
        "├─ M23: B2, stopper  [2.58 ebits]",
        "│ M24: A1, A2, B3, stopper",
    ]


def test_a_tree_counts_only_the_pairs_on_each_path():
    text = draw(protocol("staged", 5), view="tree").text()
    assert "M31^0: A1^0, stopper  [2 ebits]" in text
    assert "M31^1: A1^1, stopper  [4 ebits]" in text


def leaves(events, survivors):
    """(subset, the subset that a leaf stands for) for each subset that reaches the leaf."""
    for event in events:
        if isinstance(event.step, Identify):
            yield from ((name, event.step.subset) for name in survivors)
        for arm in event.arms:
            yield from leaves(arm.events, arm.survivors)
        if event.arms:
            survivors = {name for arm in event.arms if not arm.ends for name in arm.survivors}


CHECKED = [protocol(name, 5, as_printed=True) for name in ("thm3", "thm4", "thm6")]
CHECKED += [protocol("unassisted"), protocol("thm5", 6), *map(random_protocol, range(15))]


@pytest.mark.parametrize("checked", CHECKED, ids=lambda checked: checked.name)
def test_survivors_agree_with_the_verifier(checked):
    reached = set(leaves(Trace(checked).events, set(checked.states.subsets)))
    assert reached == set(verify(checked).subset_confusion)


@pytest.mark.parametrize("checked", CHECKED[:5], ids=lambda checked: checked.name)
def test_the_first_cut_is_the_verifiers_witness(checked):
    trace = Trace(checked)
    cuts = list(filter(trace.cut, all_events(trace.events)))
    witness = verify(checked).witness
    assert [event.step.name for event in cuts[:1]] == ([witness.step] if witness else [])


def test_an_outcome_is_as_unlikely_as_the_verifier_allows_and_still_drawn():
    build = ProtocolBuilder(StateSet("faint", ["p", "q"], [[[1, 1e-8], [0, 1]], np.eye(2)]))
    A, _ = build.data
    build.measure("M", {"zero": P[A(0)], "one": REST})
    with build.on("zero"):
        build.answer("p")
    build.answer("q")
    faint = build.finish()
    assert ("p", "q") in verify(faint).subset_confusion
    assert "one: p, q" in draw(faint, view="tree").text()


def test_a_group_that_is_only_called_a_copy_is_not_drawn_as_one():
    build = ProtocolBuilder(StateSet("two", ["p", "q"], [np.eye(2), np.eye(2)]))
    x = build.ancilla("x", 2, "A")
    with build.group("G", kind="copy"):
        build.shift(x, 1)
        build.read_out("R", x)
    build.identify({build.data[0]: Levels()}, {(0,): "p", (1,): "q"})
    impostor = build.finish()
    for text in (
        describe(impostor),
        *(draw(impostor, view=v).text() for v in ("protocol", "tree")),
    ):
        assert "cop" not in text
    assert "Alice: R on x" in draw(impostor, view="tree").text()


def test_the_cut_tiles_are_marked_and_no_others():
    printed = draw(protocol("thm6", 5, as_printed=True), view="tiles")
    assert "cut: B1^0, B2^0" in texts(printed)
    marked = [s for s in printed._scene.shapes if isinstance(s, Area) and s.stroke == ALERT]
    assert len(marked) == 4 + 1 + 1  # B2 in four slices, B1 in one, and the legend
    repaired = draw(protocol("thm6", 5), view="tiles", step="M3^0")
    assert not any(isinstance(s, Area) and s.stroke == ALERT for s in repaired._scene.shapes)


def theorem1_grid(step):
    thm1 = protocol("thm1")
    trace = Trace(thm1)
    (event,) = (e for e in all_events(trace.events) if has_grid(e) and e.step.name == step)
    holders = [register for register in thm1.registers if register.name in ("A", "B", "C'")]
    grid = grid_at(event, trace, holders)
    names = [register.name for register in grid.rows.registers + grid.columns.registers]
    cells = {(i, j): grid.rows.levels[i] + grid.columns.levels[j] for i, j in grid.shades}
    return grid, {cell: dict(zip(names, levels, strict=True)) for cell, levels in cells.items()}


def test_the_papers_first_figure_is_the_support_of_m11_on_a_6_by_18_grid():
    grid, cells = theorem1_grid("M1")
    assert (len(grid.rows.levels), len(grid.columns.levels)) == (6, 18)
    assert plain(grid.outcomes[0]) == "M11"
    for cell, at in cells.items():
        assert (grid.shades[cell] == (0,)) == (at["a"] == (at["A"] == 2))
        assert (cell in grid.tiles) == (at["a"] == at["b"])


@pytest.mark.parametrize(("step", "found"), [("M2", ["A3", "B1", "B2"]), ("M3", ["B3"])])
def test_the_papers_other_figures_shade_whole_tiles(step, found):
    grid, _ = theorem1_grid(step)
    assert grid.background == ("stopper",)
    shades = {(tile[0][:2], grid.shades[cell]) for cell, tile in grid.tiles.items() if tile}
    assert {(kind, (outcome,)) for outcome, kind in enumerate(found)} < shades
    for kind, outcomes in shades:
        assert outcomes == (found.index(kind) if kind in found else len(found),)


def test_a_measurement_in_another_basis_is_not_shaded_but_its_cut_is_found():
    build = ProtocolBuilder(StateSet("two", ["p", "q"], [np.eye(2), [[1, 0], [1, 0]]]))
    A, _ = build.data
    build.measure("tilt", {"plus": Kraus(A, np.full((2, 2), 0.5)), "minus": REST})
    build.identify({A: Levels()}, {(0,): "p", (1,): "q"})
    shown = texts(draw(build.finish(), view="tiles", step="tilt"))
    assert {"not diagonal in these levels, so not shaded", "cut: p, q"} <= set(shown)


def test_the_cube_names_every_tile_once():
    shown = Counter(texts(draw(protocol("thm6", 6), view="cube")))
    tiles = [f"{kind}{n}^{k}" for kind in "AB" for n in (1, 2, 3) for k in (0, 1)]
    assert [shown[name] for name in [*tiles, "centre"]] == [1] * 13


def operations(circuit):
    for instruction in circuit.data:
        yield instruction
        for block in getattr(instruction.operation, "blocks", ()):
            yield from operations(block)


@pytest.mark.parametrize("hardware", [False, True])
@pytest.mark.parametrize(("name", "d"), [("thm3", 3), ("thm6", 5)])
def test_the_circuit_view_loses_no_meter_or_conditional(name, d, hardware):
    compiled = compile_protocol(protocol(name, d), hardware=hardware)
    main, *subroutines = circuit_panels(compiled, None)
    calls = Counter(plain(note) for column in main.columns for note in column.notes)
    meters = conditionals = 0
    for panel in (main, *subroutines):
        times = 1 if panel is main else calls[plain(panel.title).split()[0]]
        meters += times * sum(g.kind == "meter" for column in panel.columns for g in column.gates)
        conditionals += times * sum(column.informed for column in panel.columns)
        conditionals += sum(isinstance(x, Open) and plain(x.title) != "else" for x in panel.items)
    circuit = compiled.circuit()
    counts = Counter(instruction.name for instruction in operations(circuit))
    assert (meters, conditionals) == (counts["measure"], counts["if_else"])


def test_meters_name_the_bits_that_they_write():
    written = Counter()
    compiled = compile_protocol(protocol("thm2"), hardware=True)
    (main,) = circuit_panels(compiled, None)
    sizes = {
        register.name.partition("_")[0]: len(register) for register in compiled.circuit().cregs
    }
    for column in (column for column in main.columns if column.reports):
        name, _, bits = plain(column.notes[0]).partition("[")
        assert len(column.gates) == (bits.count(",") + 1 if bits else sizes[name])
        written[name] += 1
    assert max(written.values()) > 1


def test_every_step_opens_down_to_all_of_its_gates():
    compiled = compile_protocol(protocol("thm1"))
    for name, block in compiled.blocks.items():
        (panel,) = circuit_panels(compiled, name)
        drawn = sum(len(column.gates) for column in panel.columns if column.tie == "control")
        joint = (op for op in operations(block) if op.name != "if_else" and op.qubits[1:])
        assert drawn == sum(len(op.qubits) for op in joint)


def test_the_circuit_view_has_the_protocols_own_names():
    text = draw(protocol("thm2"), view="circuit").text(1000)
    assert all(name in text for name in (" a1 ", " c1 ", "A(1)", "[M1]", "[M31]", "|ϕ+(2)⟩"))
    assert not any(word in text for word in ("anc", "subtract", "share ", "(b)"))


def test_a_measurement_opens_to_its_tests():
    panels = circuit_panels(compile_protocol(protocol("thm2")), "M3")
    assert [plain(panel.title) for panel in panels] == ["M31", "M32"]


@pytest.mark.parametrize(
    ("gate", "marks"),
    [
        (CXGate(), ["dot", "plus"]),
        (CXGate(ctrl_state=0), ["open dot", "plus"]),
        (RYGate(-3 * math.pi / 4), ["R_y(−3π/4)"]),
        (RYGate(0.5).control(1, annotated=False), ["dot", "R_y(0.500)"]),
        (UGate(math.pi / 2, 0, math.pi), ["H"]),
        (UGate(0, math.pi / 4, math.pi / 4), ["R_z(π/2)"]),
    ],
)
def test_gates_have_their_usual_symbols(gate, marks):
    lanes = [Lane("A", slot) for slot in range(gate.num_qubits)]
    drawn = [mark for each in elementary_gates(gate, lanes) for mark in gate_marks(*each)]
    faces = (plain(m.label) + f"({plain(m.angle)})" * bool(m.angle) or m.kind for m in drawn)
    assert list(faces) == marks


@pytest.mark.parametrize("view", ["circuit", "tiles"])
def test_an_unknown_step_gets_the_nearest_and_a_list(view):
    with pytest.raises(InputError, match=r"unknown step 'm1'; did you mean 'M1'\?.*'M2'"):
        draw(protocol("thm2"), view=view, step="m1")
