"""Theorem 3, for any d: one three-qutrit GHZ state for each shell that is entered.

The first two steps leave all three parties with one label: 0 if A = k, else 2 if C = top, else 1.
The printed projectors reach that state on one outcome only; the two POVMs here reach it on all.
"""

from functools import partial
from math import sqrt

from locc_circuits.model import REST, P, ProtocolBuilder, Register
from locc_circuits.protocols.tile_tests import TileTest, TileTester, shell_mark
from locc_circuits.states import shell_count

Triple = tuple[Register, ...]


def theorem3(build: ProtocolBuilder, *, as_printed: bool = False) -> None:
    d = build.data[0].dim
    for k in range(shell_count(d)):
        with build.group(f"shell {k}", kind="shell"):
            index = str(k) if shell_count(d) > 1 else ""
            ghz = build.share(3, {f"a{index}": "A", f"b{index}": "B", f"c{index}": "C"})
            (_write_label_as_printed if as_printed else _write_label)(build, ghz, k)
            tester = TileTester(build, build.data, partial(_erase_label, build, ghz, k))
            tester.one_shell(k, _list_tests(build.data, ghz, k))
            if k < shell_count(d) - 1:
                tester.erase()
            else:
                tester.name_what_is_left()


def _write_label(build: ProtocolBuilder, ghz: Triple, k: int) -> None:
    (A, _, C), (a, _, c) = build.data, ghz
    top, mark, half = A.dim - 1 - k, shell_mark(A.dim, k), sqrt(1 / 2)
    not_low, not_top = A(*set(range(A.dim)) - {k}), C(*set(range(C.dim)) - {top})

    alice = {
        f"M1{m + 1}{mark}": P[A(k), a(m)] + half * P[not_low, a((m + 1) % 3, (m + 2) % 3)]
        for m in range(3)
    }
    build.measure(f"M1{mark}", alice)
    for m, outcome in enumerate(alice):
        with build.on(outcome):
            for register in ghz:
                build.shift(register, -m)

    charlie = {
        f"M21{mark}": half * P[c(0)] + P[not_top, c(1)] + P[C(top), c(2)],
        f"M22{mark}": half * P[c(0)] + P[not_top, c(2)] + P[C(top), c(1)],
    }
    build.measure(f"M2{mark}", charlie)
    with build.on(f"M22{mark}"):
        for register in ghz:
            build.permute(register, [0, 2, 1])


def _write_label_as_printed(build: ProtocolBuilder, ghz: Triple, k: int) -> None:
    """Let the same steps follow M12 and M22, which the paper calls similar to M11 and M21."""
    (A, _, C), (a, _, c) = build.data, ghz
    top, mark = A.dim - 1 - k, shell_mark(A.dim, k)
    m11 = P[A(k), a(0)] + P[A.span(k + 1, top), a(1, 2)]
    m21 = P[C.span(k, top - 1), c(1)] + P[C(top), c(2)] + P[c(0)]
    build.measure(f"M1{mark}", {f"M11{mark}": m11, f"M12{mark}": REST})
    build.measure(f"M2{mark}", {f"M21{mark}": m21, f"M22{mark}": REST})


def _list_tests(data: Triple, ghz: Triple, k: int) -> list[TileTest]:
    (A, B, C), (a, b, c) = data, ghz
    top = A.dim - 1 - k
    return [
        TileTest("M3", {"A1": P[B(k), b(1)], "A2": P[B.span(k, top - 1), b(2)]}),
        TileTest("M4", {"A3": P[A(top), a(1)]}),
        TileTest("M5", {"B2": P[C(k), c(0, 1)]}),
        TileTest("M6", {"B3": P[B.span(k, top - 1), b(0)], "B1": P[B(top)]}),
    ]


def _erase_label(build: ProtocolBuilder, ghz: Triple, k: int) -> None:
    """Erase the label in several steps, since its phase depends on both A and C."""
    (A, _, C), (a, b, c) = build.data, ghz
    build.erase(b, of=(c, range(3)))
    build.erase(a, of=(c, range(3)))
    build.permute(c, [0, 2, 1], where=(C, [C.dim - 1 - k]), name="reduce")
    build.erase(c, of=(A, lambda x: x != k))
