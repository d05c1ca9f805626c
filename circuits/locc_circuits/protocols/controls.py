"""The yardsticks: teleport everything, or use no entanglement at all."""

from collections.abc import Sequence
from functools import partial

from locc_circuits.model import P, ProtocolBuilder, Register
from locc_circuits.protocols.theorem6 import bob_copies, charlie_copies, shell_tests
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser
from locc_circuits.states import TILE_KINDS, shell_count, tile


def teleport_all(build: ProtocolBuilder) -> None:
    """Teleport B and C to Alice, who then finds the tile alone."""
    A, B, C = build.data
    holders = (A, build.teleport(B, to="A"), build.teleport(C, to="A"))

    def tests(k: int) -> list[TileTest]:
        boxes = {
            kind: zip(holders, tile(A.dim, kind, k).ranges, strict=True) for kind in TILE_KINDS
        }
        finds = {kind: P[tuple(r(*levels) for r, levels in box)] for kind, box in boxes.items()}
        return [TileTest("M1", finds)]

    tester = TileTester(build, holders, make_eraser(build))
    tester.shell_by_shell(range(shell_count(A.dim)), tests)
    tester.name_what_is_left()


def faces(build: ProtocolBuilder) -> None:
    """Test for the face of the shell that each tile lies in, which one party can do alone.

    A test cuts the later tiles only along the edges where two faces meet.
    """
    A, B, C = build.data

    def tests(k: int) -> list[TileTest]:
        top = A.dim - 1 - k
        order = {"A1": B(k), "A3": A(top), "B2": C(k), "B1": B(top), "B3": A(k), "A2": C(top)}
        return [
            TileTest(f"M{n}", {kind: P[face]}) for n, (kind, face) in enumerate(order.items(), 1)
        ]

    tester = TileTester(build, build.data, make_eraser(build))
    tester.shell_by_shell(range(shell_count(A.dim)), tests)
    tester.name_what_is_left()


def unassisted(build: ProtocolBuilder) -> None:
    """Write Theorem 6 with classical copies, to show what its pairs are for. LOCC can do better."""
    _, B, C = build.data
    d, shells = B.dim, shell_count(B.dim)
    a1 = _tell_alice(build, "M1", B, bob_copies(d, 0, shells), "a1")
    a2 = _tell_alice(build, "M2", C, charlie_copies(d, 0, shells), "a2")

    tester = TileTester(build, build.data, make_eraser(build))
    tester.shell_by_shell(range(shells), partial(shell_tests, build.data, a1, a2, 0))
    tester.name_what_is_left()


def _tell_alice(
    build: ProtocolBuilder, name: str, source: Register, values: Sequence[int], note_name: str
) -> Register:
    note = build.ancilla(note_name, max(values) + 1, "A")
    outcomes = {
        f"{name}{value + 1}": P[source(*(x for x in range(source.dim) if values[x] == value))]
        for value in range(note.dim)
    }
    build.measure(name, outcomes)
    for value, outcome in enumerate(outcomes):
        with build.on(outcome):
            build.shift(note, value)
    return note
