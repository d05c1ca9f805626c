"""Which protocols the reproduction verifies and samples, and in which dimensions."""

from collections.abc import Iterable
from typing import NamedTuple

CURVES = ("teleport", "thm4", "thm5", "thm6", "weak", "staged", "coded")
"""The protocols whose cost is plotted against the dimension."""

FORMULA_DIMENSIONS = range(3, 65)


class Case(NamedTuple):
    """One built-in protocol in one dimension."""

    name: str
    d: int
    as_printed: bool = False


def _cases(
    names: Iterable[str], dims: Iterable[int], shots: int = 0, as_printed: bool = False
) -> dict[Case, int]:
    return {Case(name, d, as_printed): shots for d in dims for name in names}


_AT_D_3 = (
    "thm1",
    "thm2",
    "thm3",
    "thm4",
    "thm5",
    "thm6",
    "weak",
    "teleport",
    "faces",
    "unassisted",
)
_FAILING_ORDER = ("thm4", "thm6")

# The shots of each case. Every case is verified, and one with no shots is not sampled.
FULL = {
    **_cases(CURVES, [*range(3, 27), 28, 32]),  # Theorems 4 and 5 cross between 25 and 26
    **_cases(["thm3"], range(3, 13)),
    **_cases(["faces"], [3, 4, 5, 6, 8, 12, 16, 24, 32]),
    **_cases(_FAILING_ORDER, range(3, 13), as_printed=True),
    **_cases(_AT_D_3, [3], 2000),
    **_cases(["thm3"], [3], 2000, as_printed=True),
    **_cases(("thm4", "thm5", "thm6"), [4], 1000),
    **_cases(("teleport", "thm3", "thm4", "thm5", "thm6", "weak", "staged", "faces"), [5], 1000),
    **_cases(_FAILING_ORDER, [5, 7], 600, as_printed=True),
    **_cases(("teleport", "thm4", "thm5", "thm6", "weak", "staged", "faces"), [8], 600),
    **_cases(("thm4", "thm5", "thm6", "staged"), [12], 400),
    **_cases(("thm5", "thm6", "staged"), [16], 200),
    Case("coded", 20): 200,
}
QUICK = {
    **_cases([*CURVES, "faces"], range(3, 9)),
    **_cases(("staged", "coded"), [18]),
    **_cases(_FAILING_ORDER, range(3, 7), as_printed=True),
    **_cases(_AT_D_3, [3], 100),
    **_cases(["thm3"], [3], 100, as_printed=True),
    Case("staged", 5): 100,
}
