"""The optimiser at work: searches for whatever is missing here, then writes figures and tables.

Delete a protocol or a table to search for it again. All of it takes about 25 minutes on two cores.
"""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from locc_analysis import Optimization, optimize, tradeoff, verify
from locc_analysis.cli.output import print_message, rounded_up
from locc_analysis.paper.report import markdown_table
from locc_analysis.plots import plot_bounds
from locc_circuits import Protocol, Resource, load_protocol, load_set, protocol, save_protocol, upb
from locc_circuits.model import ENTROPY_CAVEAT

HERE = Path(__file__).parent
DIMENSIONS = (3, 4, 5)
DEEP_BUDGET, SHALLOW_BUDGET, GHZ_BUDGET = 60, 15, 240
SHALLOW_ROUNDS = (3, 4)
# For each table: the set, the number of points, and the seconds for each.
CURVES = {
    "u3": (upb(3), 6, 30),
    "domino": (load_set("domino"), 6, 15),
    "bell": (load_set("bell"), 9, 15),
}
# Each set, and whether the protocol must be one way.
OTHER_SETS = [
    ("domino", True),
    *((name, False) for name in ("domino", "tiles", "shifts", "bell", "yu_duan_ying")),
]
BELOW_TWO_EBITS = [
    ["AB:2"],
    ["AB:2", "AC:0.65,0.35"],
    ["AB:0.65,0.35", "AC:2"],
    ["AB:2", "AC:0.55,0.45"],
]
COLUMNS = ["resources", "ebits", "success", "upper_bound", "standing"]
Row = dict[str, str]

PAGE = """# The best protocols found

Written by `make optimized` from the files in this folder. Every success is exact for a protocol
that [`locc optimize`](../../docs/optimize.md) found, so it is a lower bound on what LOCC can do.

## Without entanglement

The success on $U_d$, for equally likely states. The searches had {deep} s, or {shallow} s with a
limit on rounds. Any command takes these files, as in `locc verify runs/optimized/u3.json.gz`.

{unassisted}

These are the baselines [under noise](../noise/README.md). The PPT bound is 1 for a UPB, so a run
that beats them has not yet proved that its entanglement helped.

Other built-in sets, with the default options:

{other_sets}

## Success against entanglement

![Success against entanglement for three sets](tradeoff.png)

From `tradeoff`, with 15 to 30 s a point. $U_3$ has two pairs with the same weights, from A to B and
from A to C. The optimum lies in the shaded band, which has no width for the Bell states. See
[`u3.csv`](u3.csv), [`domino.csv`](domino.csv) and [`bell.csv`](bell.csv) for the points.
{caveat}

## Is $U_3$ perfectly distinguishable with less than 2 ebits?

Theorem 2 takes two EPR pairs. These are the least errors found with less, in {deep} s each.
A search with two pairs starts from Theorem 2. For one GHZ state of three qubits, `u3_ghz.json` is
the best of several searches of a few minutes each, since the result varies with the seed.

{below_two}

{verdict} That is evidence, not proof: the search is local, and the PPT bound is trivial here.
The first row cannot be perfect in finitely many rounds, since $U_3$ is strongly nonlocal and
one pair leaves a cut without entanglement.
"""


def stored(name: str, search: Callable[[], Optimization]) -> Protocol:
    path = HERE / (
        f"{name}.json" if name.startswith("u3_") and name.endswith("rounds") else f"{name}.json.gz"
    )
    if not path.exists():
        print_message(f"searching for {path.name}")
        save_protocol(search().protocol, path)
    return load_protocol(path)


def unassisted(d: int, rounds: int | None = None) -> Protocol:
    name, budget = (f"u{d}_{rounds}_rounds", SHALLOW_BUDGET) if rounds else (f"u{d}", DEEP_BUDGET)
    return stored(name, partial(optimize, upb(d), rounds=rounds, budget=budget))


def row(resources: Sequence[Resource], found: Optimization) -> list[str]:
    ebits, success = sum(each.ebits for each in resources), found.success_probability
    shared = " ".join(map(str, resources))
    return [shared, f"{ebits:.6f}", f"{success:.9f}", rounded_up(found.upper_bound), found.standing]


def table(name: str, search: Callable[[], Iterable[list[str]]]) -> list[Row]:
    path = HERE / f"{name}.csv"
    if not path.exists():
        print_message(f"searching for {path.name}")
        rows = [COLUMNS, *search()]
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def curve(name: str) -> Iterator[list[str]]:
    states, points, budget = CURVES[name]
    found = tradeoff(states, points=points, budget=budget)
    return map(row, found.resources, found.results)


def other_sets() -> Iterator[list[str]]:
    return (row([], optimize(load_set(name), one_way=one_way)) for name, one_way in OTHER_SETS)


def below_two_ebits() -> Iterator[list[str]]:
    for texts in BELOW_TWO_EBITS:
        resources = [Resource.parse(text) for text in texts]
        yield row(resources, optimize(upb(3), resources, budget=DEEP_BUDGET))


def save_figure(curves: dict[str, list[Row]]) -> None:
    with matplotlib.rc_context({"font.size": 8}):
        figure = Figure((7.1, 3.0), layout="constrained")
        for ax, (name, rows) in zip(figure.subplots(1, 3), curves.items(), strict=True):
            columns = ([float(each[key]) for each in rows] for key in COLUMNS[1:4])
            plot_bounds(CURVES[name][0].name, *columns, ax).set_xlabel("ebits supplied")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False)
        figure.savefig(HERE / "tradeoff.png", dpi=200)


def success(chosen: Protocol) -> str:
    return f"{verify(chosen).success_probability:.6f}"


def page() -> str:
    header = ["d", "`faces`", *(f"{rounds} rounds" for rounds in SHALLOW_ROUNDS), "any depth"]
    rows = [
        [d, success(protocol("faces", d))]
        + [success(unassisted(d, rounds)) for rounds in (*SHALLOW_ROUNDS, None)]
        for d in DIMENSIONS
    ]
    below_two = table("below_two_ebits", below_two_ebits)
    errors = [
        [f"`{e['resources']}`", f"{float(e['ebits']):.3f}", f"{1 - float(e['success']):.2e}"]
        for e in below_two
    ]
    ghz = verify(stored("u3_ghz", partial(optimize, upb(3), "ABC:2", budget=GHZ_BUDGET)))
    errors.append(["`ABC:2`", "one GHZ state", f"{1 - ghz.success_probability:.2e}"])
    others = [
        [
            f"`{name}{one_way * ' --one-way'}`",
            f"{float(each['success']):.6f}",
            each["upper_bound"],
            each["standing"],
        ]
        for (name, one_way), each in zip(OTHER_SETS, table("other_sets", other_sets), strict=True)
    ]
    is_settled = ghz.perfect or any(each["standing"] == "perfect" for each in below_two)
    return PAGE.format(
        deep=DEEP_BUDGET,
        shallow=SHALLOW_BUDGET,
        unassisted=markdown_table(header, rows),
        other_sets=markdown_table(
            ["`locc optimize`", "success", "upper bound", "standing"], others
        ),
        caveat=ENTROPY_CAVEAT,
        below_two=markdown_table(["resources", "ebits", "least error found"], errors),
        verdict="One is perfect to the verifier's tolerance." if is_settled else "None is perfect.",
    )


if __name__ == "__main__":
    text = page()
    save_figure({name: table(name, partial(curve, name)) for name in CURVES})
    (HERE / "README.md").write_text(text, encoding="utf-8")
