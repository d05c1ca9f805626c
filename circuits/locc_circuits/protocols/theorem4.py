"""Theorem 4, and Theorem 1 at d = 3: Charlie teleports to Bob, and Alice shares a rank-l pair."""

from functools import partial

from locc_circuits.model import P, ProtocolBuilder, Register
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser
from locc_circuits.states import shell_count


def theorem4(build: ProtocolBuilder, *, as_printed: bool = False) -> None:
    A, B, C = build.data
    d, l = A.dim, shell_count(A.dim) + 1
    C = build.teleport(C, to="B")
    b = build.copy("M1", A, build.share(l, {"a": "A", "b": "B"}), lambda x: max(0, x - d // 2))

    tester = TileTester(build, (A, B, C), make_eraser(build, b))
    tests = partial(shell_tests, (A, B, C), b, 0)
    if as_printed:
        tester.all_shells_at_once(tests)
    else:
        tester.shell_by_shell(range(l - 1), tests)
    tester.name_what_is_left()


def shell_tests(data: tuple[Register, ...], b: Register, first: int, k: int) -> list[TileTest]:
    """List steps 2 to 4 for shell k. Bob's copy b covers the shells from `first` inwards."""
    A, B, C = data
    top = A.dim - 1 - k
    at_top = b.dim - 1 - (k - first)  # what b holds when A = top: the paper's l - 1 - k
    return [
        TileTest(
            "M2",
            {
                "A3": P[B.span(k + 1, top), C.span(k, top - 1), b(at_top)],
                "B1": P[B(top), C.span(k + 1, top), b.span(0, at_top - 1)],
                "B2": P[B.span(k + 1, top), C(k), b.span(0, at_top - 1)],
            },
        ),
        TileTest("M3", {"B3": P[A(k)]}),
        TileTest(
            "M4",
            {
                "A1": P[B(k), C.span(k, top - 1), b.span(0, at_top)],
                "A2": P[B.span(k, top - 1), C(top), b.span(0, at_top)],
            },
        ),
    ]
