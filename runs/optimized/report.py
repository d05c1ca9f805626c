"""Search for the protocols and tables that are missing here, then write the figure and the page.

Delete a protocol or a table to search for it again. All of it takes about 40 minutes on two cores.
"""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from locc_analysis import Finding, Optimization, find, optimize, tradeoff, verify
from locc_analysis.cli.output import print_message, rounded_up
from locc_analysis.finding.optimization import lower_entropy, plot_bounds
from locc_analysis.proving.bounds import least_entanglement, quick_bound
from locc_analysis.reporting.paper.report import markdown_table
from locc_circuits import Protocol, Resource, load_protocol, load_set, protocol, save_protocol, upb
from locc_circuits.diagrams import RC_PARAMS
from locc_circuits.evolution import TOLERANCE

HERE = Path(__file__).parent
DIMENSIONS = (3, 4, 5)
DEEP_BUDGET, SHALLOW_BUDGET, GHZ_BUDGET = 60, 15, 240
SHALLOW_DEPTHS = (3, 4)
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
WEAKENED_SETS, WEAKENING_BUDGET = ("domino", "tiles"), 300
TWO_PAIRS, FIDELITIES, NOISY_WORK = ("AB:2", "AC:2"), (0.92, 0.94), 2
DESCENT_STARTS, DESCENT_WORK = ("thm2", "shallow"), 5
COLUMNS = ["resources", "ebits", "success", "upper_bound", "standing"]
Row = dict[str, str]

PAGE = """# The best protocols found

`make optimized` writes this page from the files in this folder. Every success probability is exact
for a protocol that [`locc optimize`](../../docs/optimize.md) found, so it is a lower bound on what
LOCC can do. These are stored results, and several come from the search of release 0.2.0. A new
search with the same options need not reach the same values.

## Without entanglement

The table gives the success probability on $U_d$ for equally likely states. The depth of a protocol
is the number of measurements on its longest path. Each search had {deep} s, or {shallow} s when the
depth was limited. Every command that takes a protocol accepts the stored files, as in
`locc verify runs/optimized/u3.json.gz`.

{unassisted}

These protocols are the baselines for the [runs under noise](../noise/README.md). A run that beats
them has not yet proved that its entanglement helped. For that it must beat
[the upper bound](../../docs/bound.md), which is {u3_bound} for $U_3$.

The next table gives the best results for other built-in sets.

{other_sets}

## Success against entanglement

![Success against entanglement for three sets](tradeoff.png)

These curves come from `tradeoff`, with 15 to 30 s for each point. For $U_3$ there are two pairs
with the same Schmidt weights, one between A and B and one between A and C. Each pair is
[counted by its entropy](../../docs/glossary.md#entropy-as-a-cost). At each marked point the optimum
lies in the shaded band, which has no width for the Bell states. The lines between the points only
guide the eye. The points are in [`u3.csv`](u3.csv), [`domino.csv`](domino.csv) and
[`bell.csv`](bell.csv).

## The least entanglement found

`locc find SET --partial --budget {weakening}` lowers the entropy of one pair step by step.
The protocols in `domino_partial.json.gz` and `tiles_partial.json.gz` come from that search. Each
search was stopped soon after it had gone below 0.555 ebit, so a full run may go lower. The errors
of these protocols are no larger than rounding. That is numerical evidence of an exact protocol, and
not a proof. The lower bound is proved, and applies to the entropy on the most expensive path.

{weakened}

## $U_3$ with noisy pairs

Here two EPR pairs, one between A and B and one between A and C, are mixed with white noise. The
search starts from the built-in protocols, and is a short one, with `max_work={noisy_work}`. The
table gives success probabilities near the fidelity at which `thm2` does no better than the best
protocol found without entanglement. A protocol that is optimised for the noise still does better.

{noisy}

## Is $U_3$ perfectly distinguishable with less than 2 ebits?

Theorem 2 uses two EPR pairs. The table gives the smallest error probabilities that were found with
less entanglement, in {deep} s each. A search with two pairs starts from Theorem 2. With one GHZ
state of three qubits the result varies with the seed, so `u3_ghz.json.gz` is the best of several
searches of a few minutes each.

{below_two}

We also tried the descent that `find --partial` uses, with one of the two pairs weakened. It
started from `thm2` and `shallow`, and had `max_work={descent_work}` for each pair.

{descent}

{verdict} That is evidence and not a proof, because the searches
are short and find only local optima. A protocol with a single pair cannot be perfect in finitely
many rounds, since $U_3$ is strongly nonlocal and one pair leaves a cut without entanglement.
"""


def load_or_search(name: str, search: Callable[[], Optimization | Finding]) -> Protocol:
    # The two small protocols that the sweeps under noise use are not compressed.
    path = HERE / (f"{name}.json" if name in ("u3_3_rounds", "u3_4_rounds") else f"{name}.json.gz")
    if not path.exists():
        print_message(f"searching for {path.name}")
        save_protocol(search().protocol, path)
    return load_protocol(path)


def load_unassisted(d: int, depth: int | None = None) -> Protocol:
    name, budget = (f"u{d}_{depth}_rounds", SHALLOW_BUDGET) if depth else (f"u{d}", DEEP_BUDGET)
    return load_or_search(name, partial(optimize, upb(d), max_depth=depth, budget=budget))


def format_row(resources: Sequence[Resource], found: Optimization) -> list[str]:
    ebits, success = sum(each.ebits for each in resources), found.success_probability
    shared = " ".join(map(str, resources))
    return [shared, f"{ebits:.6f}", f"{success:.9f}", rounded_up(found.upper_bound), found.standing]


def load_table(
    name: str, search: Callable[[], Iterable[list[str]]], columns: Sequence[str] = COLUMNS
) -> list[Row]:
    path = HERE / f"{name}.csv"
    if not path.exists():
        print_message(f"searching for {path.name}")
        rows = [columns, *search()]
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def search_curve(name: str) -> Iterator[list[str]]:
    states, points, budget = CURVES[name]
    found = tradeoff(states, points=points, budget=budget)
    return map(format_row, found.resources, found.results)


def search_other_sets() -> Iterator[list[str]]:
    return (
        format_row([], optimize(load_set(name), one_way=one_way)) for name, one_way in OTHER_SETS
    )


def search_below_two_ebits() -> Iterator[list[str]]:
    for texts in BELOW_TWO_EBITS:
        resources = [Resource.parse(text) for text in texts]
        yield format_row(resources, optimize(upb(3), resources, budget=DEEP_BUDGET))


def search_noisy_pairs() -> Iterator[list[str]]:
    for fidelity in FIDELITIES:
        found = optimize(
            upb(3),
            TWO_PAIRS,
            pair_fidelity=fidelity,
            budget=math.inf,
            max_work=NOISY_WORK,
            workers=1,
        )
        built_in = [verify(protocol(name), pair_fidelity=fidelity) for name in DESCENT_STARTS]
        yield [f"{fidelity:g}", *(f"{each.success_probability:.6f}" for each in (*built_in, found))]


def descend_below_two_ebits() -> Iterator[list[str]]:
    starts = [protocol(name) for name in DESCENT_STARTS]
    for weakened, kept in (("AB", "AC:2"), ("AC", "AB:2")):
        errors: dict[float, list[float]] = {}
        for trial in lower_entropy(
            upb(3), weakened, 1, others=kept, starts=starts, budget=math.inf, max_work=DESCENT_WORK
        ):
            errors.setdefault(trial.ebits, []).append(trial.error)
        for ebits, tried in errors.items():
            yield [weakened, f"{1 + ebits:.4f}", str(len(tried)), f"{min(tried):.2e}"]


def describe_weakened(name: str) -> list[str]:
    states = load_set(name)
    search = partial(find, states, partial=True, budget=WEAKENING_BUDGET)
    exact = verify(load_or_search(f"{name}_partial", search))
    least = math.floor(1e3 * least_entanglement(quick_bound(states).least_error)) / 1e3
    error = "rounding" if exact.perfect_to_rounding else f"{exact.worst_error:.1e}"
    return [f"`{name}`", f"{exact.supplied_ebits:.4f}", error, f"{least:.3f}"]


def save_figure(curves: dict[str, list[Row]]) -> None:
    with matplotlib.rc_context(RC_PARAMS):
        figure = Figure((7.1, 3.0), layout="constrained")
        for ax, (name, rows) in zip(figure.subplots(1, 3), curves.items(), strict=True):
            columns = ([float(each[key]) for each in rows] for key in COLUMNS[1:4])
            plot_bounds(CURVES[name][0].name, *columns, ax).set_xlabel("ebits supplied")
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False)
        figure.savefig(HERE / "tradeoff.png", dpi=200)


def format_success(chosen: Protocol) -> str:
    return f"{verify(chosen).success_probability:.6f}"


def format_page() -> str:
    header = ["d", "`faces`", *(f"depth {depth}" for depth in SHALLOW_DEPTHS), "any depth"]
    rows = [
        [d, format_success(protocol("faces", d))]
        + [format_success(load_unassisted(d, depth)) for depth in (*SHALLOW_DEPTHS, None)]
        for d in DIMENSIONS
    ]
    below_two = load_table("below_two_ebits", search_below_two_ebits)
    errors = [
        [f"`{e['resources']}`", f"{float(e['ebits']):.3f}", f"{1 - float(e['success']):.2e}"]
        for e in below_two
    ]
    ghz = verify(load_or_search("u3_ghz", partial(optimize, upb(3), "ABC:2", budget=GHZ_BUDGET)))
    errors.append(["`ABC:2`", "one GHZ state", f"{1 - ghz.success_probability:.2e}"])
    others = [
        [
            f"`{name}{' --one-way' if one_way else ''}`",
            f"{float(each['success']):.6f}",
            each["upper_bound"],
            each["standing"],
        ]
        for (name, one_way), each in zip(
            OTHER_SETS, load_table("other_sets", search_other_sets), strict=True
        )
    ]
    noisy = load_table(
        "noisy_pairs", search_noisy_pairs, ["pair fidelity", *DESCENT_STARTS, "best found"]
    )
    descent_columns = ["weakened pair", "ebits in all", "trees tried", "least error found"]
    descent = load_table("descent_below_two_ebits", descend_below_two_ebits, descent_columns)
    is_settled = (
        ghz.perfect
        or any(each["standing"] == "perfect" for each in below_two)
        or any(float(each["least error found"]) < TOLERANCE for each in descent)
    )
    return PAGE.format(
        deep=DEEP_BUDGET,
        shallow=SHALLOW_BUDGET,
        unassisted=markdown_table(header, rows),
        other_sets=markdown_table(
            ["`locc optimize`", "success", "upper bound", "standing"], others
        ),
        u3_bound=rounded_up(quick_bound(upb(3)).upper_bound),
        weakening=WEAKENING_BUDGET,
        weakened=markdown_table(
            ["set", "ebits", "error", "lower bound"],
            [describe_weakened(name) for name in WEAKENED_SETS],
        ),
        noisy_work=NOISY_WORK,
        noisy=markdown_table(list(noisy[0]), [list(each.values()) for each in noisy]),
        descent_work=DESCENT_WORK,
        descent=markdown_table(descent_columns, [list(each.values()) for each in descent]),
        below_two=markdown_table(["resources", "ebits", "least error found"], errors),
        verdict="One of these is perfect to the verifier's tolerance."
        if is_settled
        else "None of these is perfect.",
    )


if __name__ == "__main__":
    text = format_page()
    save_figure({name: load_table(name, partial(search_curve, name)) for name in CURVES})
    (HERE / "README.md").write_text(text, encoding="utf-8")
