"""A set that is close to an easy one is never given that one's answers."""

import pytest

from locc_analysis import inspect_set
from locc_circuits import parse_set


def shifts(n):
    """A UPB for every n, which tends to a distinguishable set as n grows."""
    return parse_set(
        f"""
        |0> |0> |0>
        |1> (|0> + {n}|1>) (|0> + {n}|1>)
        ({n}|0> + |1>) |1> ({n}|0> - |1>)
        (|0> - {n}|1>) ({n}|0> - |1>) |1>
        """
    )


def tilted_domino(n):
    """Irreducible for every n, although one tile is turned by only 1/n."""
    lines = [
        "|1>|1>",
        f"|0>({n}|0> + |1>)",
        f"|0>(|0> - {n}|1>)",
        "|2>|1±2>",
        "|1±2>|0>",
        "|0±1>|2>",
    ]
    return parse_set("\n".join(lines))


@pytest.mark.parametrize("n", [33, 1000, 100_000])
def test_a_flat_upb_is_never_called_reducible_or_extendible(n):
    found = inspect_set(shifts(n), budget=2, error_budget=0)
    assert found.upb in ((True,) if n <= 1000 else (True, None))
    assert found.locally_irreducible in ((True,) if n == 33 else (True, None))
    assert all(found.groups[party].operators in (1, None) for party in "ABC")


@pytest.mark.parametrize("n", [200, 200_000, 20_000_000])
def test_a_tilted_domino_is_never_called_distinguishable(n):
    found = inspect_set(tilted_domino(n), budget=2, error_budget=0)
    right = (True,) if n == 200 else (True, None)
    assert found.locally_irreducible in right
    assert found.genuinely_nonlocal in right
    assert found.witnesses["A|B"].protocol is None


def test_the_error_of_a_nearly_perfect_protocol_is_shown():
    assert "errs with" in inspect_set(tilted_domino(200_000), budget=5).witnesses["A|B"].reason


def test_unused_levels_give_a_nontrivial_measurement_that_learns_nothing():
    symmetric = """
        |001> + |010> + |100>
        |011> + |101> + |110> + 3|111>
        2|000> - |011> - |101> - |110> + |111>
        2|000> + |011> + |101> + |110> - |111>
    """
    groups = inspect_set(parse_set(symmetric), error_budget=0).groups
    assert (groups["A"].operators, groups["A"].is_trivial) == (1, True)
    assert (groups["BC"].operators, groups["BC"].is_trivial) == (1, False)


def test_a_perfect_protocol_settles_reducibility():
    found = inspect_set(parse_set("|01> + |10>\n|01> - |10>"))
    assert not any(group.elimination for group in found.groups.values())
    assert (found.locally_irreducible, found.genuinely_nonlocal) == (False, False)
