"""Theorem 6, and Theorem 2 at d = 3: Bob and Charlie each share a rank-l pair with Alice."""

from functools import partial

from locc_circuits.model import P, ProtocolBuilder, Register
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser
from locc_circuits.states import shell_count


def theorem6(build: ProtocolBuilder, *, as_printed: bool = False) -> None:
    _, B, C = build.data
    d, l = B.dim, shell_count(B.dim) + 1
    a1 = build.copy("M1", B, build.share(l, {"a1": "A", "b1": "B"}), bob_copies(d, 0, l - 1))
    a2 = build.copy("M2", C, build.share(l, {"a2": "A", "c1": "C"}), charlie_copies(d, 0, l - 1))

    tester = TileTester(build, build.data, make_eraser(build, a1, a2))
    tests = partial(shell_tests, build.data, a1, a2, 0)
    if as_printed:
        tester.all_shells_at_once(tests)
    else:
        tester.shell_by_shell(range(l - 1), tests)
    tester.name_what_is_left()


def bob_copies(d: int, first: int, shells: int) -> list[int]:
    """List what step 1 copies: which low face, of the shells from `first`, Bob's level is."""
    return [min(max(0, level - first), shells) for level in range(d)]


def charlie_copies(d: int, first: int, shells: int) -> list[int]:
    """List what step 2 copies: the same for Charlie and the top faces."""
    return [shells - depth for depth in reversed(bob_copies(d, first, shells))]


def shell_tests(
    data: tuple[Register, ...], a1: Register, a2: Register, first: int, k: int
) -> list[TileTest]:
    """List steps 3 to 6 for shell k. Alice's copies cover the shells from `first` inwards."""
    A, B, C = data
    top, last = A.dim - 1 - k, a1.dim - 1
    b_low = k - first  # what a1 holds when B = k
    c_top = last - b_low  # what a2 holds when C = top
    return [
        TileTest(
            "M3",
            {
                "A1": P[A.span(k + 1, top), a1(b_low), a2.span(0, c_top - 1)],
                "A3": P[A(top), a1.span(b_low + 1, last), a2.span(0, c_top - 1)],
            },
        ),
        TileTest("M4", {"B2": P[C(k)]}),
        TileTest("M5", {"B1": P[B(top)]}),
        TileTest(
            "M6",
            {
                "A2": P[A.span(k + 1, top), a1.span(b_low, last), a2(c_top)],
                "B3": P[A(k), a1.span(b_low, last), a2.span(0, c_top)],
            },
        ),
    ]
