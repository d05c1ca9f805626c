"""`coded`: Theorem 6 with the copied level written in a prefix code, one pair for each digit.

A level's depth is its distance from Bob's low face, or from Charlie's top face. Shell k needs
only the digits of depth k's word, and a digit that deeper words share is paid for once.
`staged` is the case in which each stage's digit leaves a single word open.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import add

from locc_circuits.model import BoxSum, LevelSet, P, ProtocolBuilder, Register
from locc_circuits.protocols.formulas import digit_ranks
from locc_circuits.protocols.tile_tests import TileTest, TileTester, make_eraser

Word = tuple[int, ...]
Sides = tuple[LevelSet, ...]


def coded(build: ProtocolBuilder, *, max_rank: int | None = None) -> None:
    _, B, C = build.data
    plan = digit_ranks(B.dim, max_rank)
    words = code_words(plan)
    by_level = [words[min(depth, len(plan))] for depth in range(B.dim)]
    of_b: dict[int, Register] = {}
    of_c: dict[int, Register] = {}
    for k, ranks in enumerate(plan):
        with build.group(f"shell {k}", kind="shell"):
            for place, rank in enumerate(ranks, start=len(words[k]) - len(ranks)):
                digits = [word[place] if place < len(word) else 0 for word in by_level]
                mark = f"^{place}" if len(words[-1]) > 1 else ""
                with_bob = build.share(rank, {f"a{2 * place + 1}": "A", f"b{place + 1}": "B"})
                of_b[place] = build.copy(f"M1{mark}", B, with_bob, digits)
                with_charlie = build.share(rank, {f"a{2 * place + 2}": "A", f"c{place + 1}": "C"})
                of_c[place] = build.copy(f"M2{mark}", C, with_charlie, digits[::-1])

            tester = TileTester(
                build, build.data, make_eraser(build, *of_b.values(), *of_c.values())
            )
            low_b, top_c = ([held[p](words[k][p]) for p in held] for held in (of_b, of_c))
            tester.one_shell(k, _list_shell_tests(build.data, low_b, top_c, k))
            if k == len(plan) - 1:
                tester.name_what_is_left()
                return
            # A digit that all deeper words have in common has done its work.
            for place in [p for p in of_b if len({word[p] for word in words[k + 1 :]}) == 1]:
                build.erase(of_b.pop(place))
                build.erase(of_c.pop(place))


def code_words(plan: Sequence[Sequence[int]]) -> list[Word]:
    """List a word for each shell, and a last one for every level deeper than the shells."""
    words: list[Word] = []
    unused: list[Word] = [()]
    for ranks in plan:
        unused = [start + end for start in unused for end in product(*map(range, ranks))]
        words.append(unused.pop(0))
    return [*words, unused[0]]


def _list_shell_tests(
    data: tuple[Register, ...], low_b: Sequence[LevelSet], top_c: Sequence[LevelSet], k: int
) -> list[TileTest]:
    """List Theorem 6's steps 3 to 6. Alice holds `low_b` if B = k, and `top_c` if C = top."""
    A, B, C = data
    top = A.dim - 1 - k
    a1 = [(A.span(k + 1, top), *low_b, *c) for c in _cover_other_words(top_c)]
    a3 = [(A(top), *b, *c) for b in _cover_other_words(low_b) for c in _cover_other_words(top_c)]
    return [
        TileTest("M3", {"A1": _add_boxes(a1), "A3": _add_boxes(a3)}),
        TileTest("M4", {"B2": P[C(k)]}),
        TileTest("M5", {"B1": P[B(top)]}),
        TileTest("M6", {"A2": P[A.span(k + 1, top), *top_c], "B3": P[A(k)]}),
    ]


def _cover_other_words(word: Sequence[LevelSet]) -> list[Sides]:
    """Cover every other word with disjoint boxes, one for each digit that can differ first."""
    return [
        (*word[:place], digit.register(*set(range(digit.register.dim)) - set(digit.levels)))
        for place, digit in enumerate(word)
    ]


def _add_boxes(boxes: Sequence[Sides]) -> BoxSum:
    return reduce(add, (P[sides] for sides in boxes))
