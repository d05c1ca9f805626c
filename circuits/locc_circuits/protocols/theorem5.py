"""Theorem 5: Charlie teleports to Bob, then one EPR pair for each round that is entered."""

from locc_circuits.model import P, ProtocolBuilder
from locc_circuits.protocols.theorem4 import shell_tests
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser, shell_mark
from locc_circuits.states import STOPPER, shell_count


def theorem5(build: ProtocolBuilder) -> None:
    A, B, C = build.data
    d, rounds = A.dim, shell_count(A.dim)
    C = build.teleport(C, to="B")

    for m in range(rounds):
        top = d - 1 - m
        with build.group(f"round {m}", kind="shell"):
            pair = build.share(2, {f"a{m}": "A", f"b{m}": "B"})
            b = build.copy(f"M1{shell_mark(d, m)}", A, pair, [x == top for x in range(d)])
            tester = TileTester(build, (A, B, C), make_eraser(build, b))
            m2, m3, m4 = shell_tests((A, B, C), b, m, m)
            if m == rounds - 1:
                tester.one_shell(m, [m2, m3, m4])
                tester.name_what_is_left()
            else:
                # Only the stopper reaches the far corner, so finding it here saves the next pair.
                m4 = TileTest("M4", {**m4.finds, STOPPER: P[B(top), C(top), b(1)]})
                tester.one_shell(m, [m2, m3, m4])
                tester.erase()
