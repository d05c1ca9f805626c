"""`staged`: Theorem 6 paid for a few shells at a time, since most states lie in the outer ones."""

from functools import partial

from locc_circuits.model import ProtocolBuilder
from locc_circuits.protocols.formulas import stage_sizes
from locc_circuits.protocols.theorem6 import bob_copies, charlie_copies, shell_tests
from locc_circuits.protocols.tile_tests import TileTester, make_eraser, shell_mark
from locc_circuits.states import shell_count


def staged(build: ProtocolBuilder, *, max_rank: int | None = None) -> None:
    _, B, C = build.data
    d, first = B.dim, 0
    for stage, size in enumerate(stage_sizes(d, max_rank)):
        mark, number = shell_mark(d, first), 2 * stage + 1
        with build.group(f"stage {stage}", kind="shell"):
            with_bob = build.share(size + 1, {f"a{number}": "A", f"b{stage + 1}": "B"})
            a1 = build.copy(f"M1{mark}", B, with_bob, bob_copies(d, first, size))
            with_charlie = build.share(size + 1, {f"a{number + 1}": "A", f"c{stage + 1}": "C"})
            a2 = build.copy(f"M2{mark}", C, with_charlie, charlie_copies(d, first, size))

            tester = TileTester(build, build.data, make_eraser(build, a1, a2))
            tests = partial(shell_tests, build.data, a1, a2, first)
            if size == 1:
                tester.one_shell(first, tests(first))
            else:
                tester.shell_by_shell(range(first, first + size), tests)
            first += size
            if first < shell_count(d):
                tester.erase()
            else:
                tester.name_what_is_left()
