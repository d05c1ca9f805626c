"""`weak`: Theorems 1 and 5 with a weak copy of 0.600876 ebit in place of each EPR pair.

Bob cannot find a tile with such a copy. He rules some out, and tests on levels do the rest.
docs/staged.md has the proof.
"""

from functools import partial

from locc_circuits.model import REST, P, ProtocolBuilder, Register
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser, shell_mark
from locc_circuits.states import shell_count, tile


def weak(build: ProtocolBuilder) -> None:
    A, B, C = build.data
    holders = (A, B, build.teleport(C, to="B"))
    for k in range(shell_count(A.dim)):
        with build.group(f"round {k}", kind="shell"):
            _test_shell(build, holders, k)


def _test_shell(build: ProtocolBuilder, holders: tuple[Register, ...], k: int) -> None:
    A, B, C = holders
    d, top, mark = A.dim, A.dim - 1 - k, shell_mark(A.dim, k)
    b = build.weak_copy(f"M1{mark}", A, "B", [x == top for x in range(d)])
    middle_b, middle_c = B.span(k + 1, top - 1), C.span(k + 1, top - 1)
    rules_out_b1_and_b2 = (
        P[B(k)]
        + P[middle_b, C(top)]
        + P[middle_b, middle_c, b(0)]
        + P[middle_b, C(k), b(1)]
        + P[B(top), b(1)]
    )
    build.measure(f"M2{mark}", {f"M21{mark}": rules_out_b1_and_b2, f"M22{mark}": REST})

    # Where A < top the copy is |0> whatever the cell, so those tiles need no erasure.
    tester = TileTester(build, holders, make_eraser(build))
    a3 = TileTest("M6", {"A3": P[A(top)]}, partial(_disentangle_on_a3, build, B, C, b, k))
    with build.on(f"M22{mark}"):
        tester.run(k, a3)
        tester.run(k, TileTest("M7", {"B2": P[C(k)]}))
        tester.name_within(tile(d, "B1", k))

    erase = make_eraser(build, b)
    b3 = TileTest("M3", {"B3": P[A(k)]})
    a2, a1 = TileTest("M4", {"A2": P[C(top)]}, erase), TileTest("M5", {"A1": P[B(k)]}, erase)
    tester.one_shell(k, [b3, a2, a1, a3])
    if k < shell_count(d) - 1:
        erase()
    else:
        tester.name_what_is_left()


def _disentangle_on_a3(
    build: ProtocolBuilder, B: Register, C: Register, b: Register, k: int
) -> None:
    """Flip b on the cells with C = k or B = top, where M2 has left it unlike the rest."""
    top, flip = B.dim - 1 - k, [1, 0]
    swap = [{k: top, top: k}.get(level, level) for level in range(B.dim)]
    build.permute(b, flip, where=(C, [k]), name="flip")
    # The cell that meets both conditions waits at B = k, which is empty, so it is flipped once.
    build.permute(B, swap, where=(C, [k]), name="swap")
    build.permute(b, flip, where=(B, [top]), name="flip")
    build.permute(B, swap, where=(C, [k]), name="swap")
