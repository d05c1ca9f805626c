"""What all the protocols for U_d share: testing for tiles, and identifying the state in one.

The paper stops at the subset. To identify the state, the parties erase their copies and each reads
the Fourier basis of its range in the tile. All-zero frequencies, or a level outside the range,
can only come from the stopper.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from locc_circuits.model import REST, BoxSum, Fourier, Operator, ProtocolBuilder, Register
from locc_circuits.states import STOPPER, Tile, centre_tile, shell_count, tile


@dataclass(frozen=True)
class TileTest:
    """A measurement of one shell, under the paper's name, such as M3.

    Its outcomes are numbered in the order of `finds`, which maps the kind of tile that each one
    finds (or the stopper) to its projector. One more outcome takes the rest.
    `before_readout` takes the place of the usual erasure on the tiles that this test finds.
    """

    name: str
    finds: dict[str, BoxSum]
    before_readout: Callable[[], None] | None = None


ShellTests = Callable[[int], Sequence[TileTest]]


@dataclass(frozen=True)
class TileTester:
    """Runs tests on the registers that now hold A, B and C. `erase` removes every copy in play."""

    build: ProtocolBuilder
    holders: tuple[Register, ...]
    erase: Callable[[], None]

    @property
    def d(self) -> int:
        return self.holders[0].dim

    def shell_by_shell(self, shells: Iterable[int], tests: ShellTests) -> None:
        """Finish every test of a shell before the next, so that no projector cuts an outer tile."""
        for k in shells:
            with self.build.group(f"shell {k}", kind="shell"):
                self.one_shell(k, tests(k))

    def one_shell(self, k: int, tests: Sequence[TileTest]) -> None:
        for test in tests:
            self.run(k, test, last=k == shell_count(self.d) - 1 and test is tests[-1])

    def run(self, k: int, test: TileTest, *, last: bool = False) -> None:
        tester = replace(self, erase=test.before_readout or self.erase)
        tester._measure(test.name, shell_mark(self.d, k), {k: test}, last)

    def all_shells_at_once(self, tests: ShellTests) -> None:
        """Test in the printed order of Theorems 4 and 6, which fails for d >= 5."""
        for same_step in zip(*map(tests, range(shell_count(self.d))), strict=True):
            self._measure(same_step[0].name, "", dict(enumerate(same_step)), last=False)
        if self.d % 2:
            self.name_within(None)

    def name_what_is_left(self) -> None:
        """Identify the state in the centre of an even d, which is left after the last test."""
        if self.d % 2 == 0:
            self.name_within(centre_tile(self.d))

    def name_within(self, found: Tile | None) -> None:
        """Identify the state of a tile. Cells that lie in no tile hold the stopper alone."""
        self.erase()
        if found is None:
            self.build.answer(STOPPER)
            return
        ranges = zip(self.holders, found.ranges, strict=True)
        bases = {holder: Fourier(levels.start, len(levels)) for holder, levels in ranges}
        self.build.identify(bases, dict(found.states()), otherwise=STOPPER, subset=found.name)

    def _measure(self, name: str, mark: str, tests: dict[int, TileTest], last: bool) -> None:
        found = list(self._list_outcomes(tests))
        outcomes: dict[str, Operator] = {outcome: projector for outcome, projector, _ in found}
        if last and self.d % 2 and len(found) == 1:
            self.name_within(found[0][2])
            return
        if last and self.d % 2:
            # Beside the last tile only the stopper's diagonal cells are left, and the readout
            # knows them by their levels. Theorems 1 and 2 end in this way.
            outcomes[found[-1][0]] = REST
        else:
            outcomes[f"{name}{len(found) // len(tests) + 1}{mark}"] = REST
        self.build.measure(name + mark, outcomes)
        for outcome, _, part in found:
            with self.build.on(outcome):
                self.name_within(part)

    def _list_outcomes(
        self, tests: dict[int, TileTest]
    ) -> Iterator[tuple[str, BoxSum, Tile | None]]:
        for k, test in tests.items():
            for number, (kind, projector) in enumerate(test.finds.items(), start=1):
                part = None if kind == STOPPER else tile(self.d, kind, k)
                yield f"{test.name}{number}{shell_mark(self.d, k)}", projector, part


def shell_mark(d: int, k: int) -> str:
    """Write a step's superscript, which the paper leaves out when there is one shell."""
    return f"^{k}" if shell_count(d) > 1 else ""


def make_eraser(build: ProtocolBuilder, *copies: Register) -> Callable[[], None]:
    def erase() -> None:
        for held in copies:
            build.erase(held)

    return erase
