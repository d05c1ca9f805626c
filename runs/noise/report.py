"""Run or resume the sweeps in this folder, and write the page on success under noise.

Delete a results file to sample it again.
"""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib.figure import Figure
from qiskit.providers import BackendV2, QubitProperties
from scipy.optimize import brentq

from locc_analysis import PointResult, RunResult, find, plot_results, run, sweep, verify
from locc_analysis.cli.output import print_message, progress_bar
from locc_analysis.proving.bounds import quick_bound
from locc_analysis.reporting.paper.report import markdown_table
from locc_analysis.running.devices.backends import fake_backend_types
from locc_circuits import load_protocol, load_set, protocol, save_protocol, upb
from locc_circuits.diagrams import RC_PARAMS

HERE = Path(__file__).parent
OTHER_SETS = ("bell", "tiles", "domino", "shifts")
BUDGET_DEVICES, BUDGET_SHOTS = ("fake_kingston", "fake_boston"), 10_000
Points = Sequence[PointResult]
PAGE = """# Success under noise

`make noise` writes this page from the run files and results in this folder. The noise models are
described under [noise](../../docs/noise.md) and [devices](../../docs/hardware.md). All input states
are equally likely, and their preparation is noisy too. Success rates are sampled on Aer, with 95%
intervals. Every protocol, whether it uses entanglement or not, is compiled with the same options.
These are the defaults unless a row says otherwise.

A protocol is *unassisted* if it uses no entanglement. On $U_3$ there are three success
probabilities to beat, all of them for unassisted protocols without noise:

| | success probability | standing |
| --- | --- | --- |
| every one-way protocol | at most {one_way} | [proved](../../docs/bound.md) |
| [the best protocol found](../optimized/README.md) | {best_3:.4f} | exact for that protocol |
| every LOCC protocol | at most {any_locc} | proved |

In a one-way protocol each party measures once, in an order fixed beforehand. The bounds are derived
again from their certificates whenever this page is written. On $U_5$ the best protocol found
succeeds with probability {best_5:.4f}, and we have no upper bound below 1.

We also sample some unassisted protocols under noise. They are `faces` and, at d = 3, the best
protocols found at depth 3, at depth 4 and at any depth. The depth is the number of measurements on
the longest path.

## Break-even

![Success against pair fidelity](pair_fidelity.png)

![Success against gate error](gate_error.png)

The first table gives the noise at which each protocol falls to the proved bound on $U_3$. With less
noise than that, the protocol beats every unassisted protocol. The gate error is an estimate with a
range in brackets, so rely on the low end of that range.

{proved_break_even}

The second table gives the noise at which each protocol falls to the success probability of the best
unassisted protocol found. Its last column makes a different comparison, in which the unassisted
protocols in the plot suffer the same gate error. It gives the largest sampled gate error at which
the protocol's interval still lies above all of theirs.

{break_even}

The pair fidelities are exact, and come from the verifier. For `thm3` the fidelity is that of a GHZ
state. Each gate error is interpolated between sampled success rates, and its range is interpolated
between the ends of their intervals. As a check, we sampled {compared} points with noisy pairs, and
{covered} of them have the verifier's exact value inside their 95% interval.

## Devices

Each cell gives the success rate without feed-forward latency. A value in brackets is the rate with
a latency of 600 ns, and an empty cell was not sampled. Every 95% interval in a row lies within the
distance ± of its rate. The best rate in each column is bold.

Below each table we compare the best protocol that uses entanglement with the best unassisted one,
both without latency. We say that entanglement wins or loses only if their intervals do not overlap.

### At d = 3

{devices_3}

{wins_3}

The next table lists the protocols whose whole interval, without latency, lies above each of the
three probabilities to beat.

{beaten}

### At d = 5

{devices_5}

{wins_5}

### Other sets

These are the perfect protocols that `locc find` returns, with their pairs made by the device's own
gates. A rate is bold if its whole interval lies above the proved bound for unassisted LOCC.

{other_sets}

### Where the success goes

This table is for `thm2` without latency. Each entry comes from {budget_shots:,} fresh shots, and so
is accurate to about 0.01. The first three rows are
[the error budget](../../docs/hardware.md#the-error-budget). A qubit that gets no echo pulses
dephases sooner than its reported $T_2$ suggests, so the last row shows the effect of halving $T_2$.

{budget}
"""


def run_sweep(name: str) -> Points:
    with progress_bar(f"shots against {name}") as report:
        return sweep(HERE / f"{name}.toml", HERE / f"{name}.csv", progress=report)


def compute_success(name: str, d: int, fidelity: float = 1.0) -> float:
    return verify(protocol(name, d), pair_fidelity=fidelity).success_probability


@cache
def verify_best_found(d: int) -> float:
    return verify(load_protocol(HERE.parent / "optimized" / f"u{d}.json.gz")).success_probability


@cache
def derive_bound(name: str, measurements: Literal["locc", "one-way"] = "locc") -> float:
    """Derive a bound again from its stored certificate, and round it up to four places."""
    states = upb(3) if name == "U_3" else load_set(name)
    return math.ceil(quick_bound(states, measurements=measurements).upper_bound * 1e4) / 1e4


def is_on_upb(point: PointResult) -> bool:
    return Path(point.experiment.protocol).stem not in OTHER_SETS


def is_unassisted(point: PointResult) -> bool:
    return not (point.mean_ebits or point.mean_ghz)


def label_protocol(point: PointResult) -> str:
    name = point.experiment.protocol
    if name.endswith("_rounds.json"):
        return f"best found at depth {name.split('_')[1]}"
    if point.experiment.encoding == "gray":
        return f"`{name}` in a Gray code"
    return "best found at any depth" if name.endswith(".json.gz") else f"`{name}`"


def find_crossing(points: Points, rates: Sequence[float], level: float) -> str:
    """Find the gate error at which the rates first fall to `level`, if they decay exponentially."""
    errors = [0.0, *(point.experiment.gate_error for point in points)]
    for (low, above), (high, below) in pairwise(zip(errors, [1.0, *rates], strict=True)):
        if below <= level:
            return f"{low + (high - low) * math.log(above / level, above / below):.4f}"
    return f"> {errors[-1]}"


def find_break_even(gates: Points, name: str, d: int, level: float) -> list[object]:
    """Find the pair fidelity and the gate error at which a protocol's success falls to `level`."""
    own = [p for p in gates if (p.experiment.protocol, p.experiment.d) == (name, d)]
    fidelity = brentq(lambda f: compute_success(name, d, f) - level, 0.5, 1, xtol=1e-5)
    # Rounded up, so that the protocol does beat the level at the fidelity that is printed.
    row: list[object] = [f"`{name}`", d, f"{math.ceil(fidelity * 1e3) / 1e3:.3f}"]
    if not own:
        return [*row, "not sampled"]
    middle = find_crossing(own, [point.success_rate for point in own], level)
    low, high = (
        find_crossing(own, [p.success_interval[end] for p in own], level) for end in (0, 1)
    )
    return [*row, f"{middle} [{low}, {high}]"]


def find_last_error_ahead(gates: Points, name: str, d: int) -> object:
    alike = [point for point in gates if point.experiment.d == d]
    own = [point for point in alike if point.experiment.protocol == name]
    ahead = [
        point.experiment.gate_error
        for point in own
        if all(
            point.success_interval[0] > rival.success_interval[1]
            for rival in filter(is_unassisted, alike)
            if rival.experiment.gate_error == point.experiment.gate_error
        )
    ]
    return max(ahead, default="none" if own else "")


def group_by_backend(points: Points) -> dict[str, list[PointResult]]:
    """Group the points without latency by their device, with the ion trap last."""
    groups = defaultdict(list)
    for point in sorted(points, key=lambda p: p.experiment.backend):
        if not point.experiment.latency:
            groups[point.experiment.backend].append(point)
    return groups


def pick_winners(points: Points) -> Points:
    return [max(each, key=lambda p: p.success_rate) for each in group_by_backend(points).values()]


def describe_contest(points: Points) -> str:
    """Say where one side's best protocol has its whole interval above the other side's."""
    devices = defaultdict(list)
    for backend, own in group_by_backend(points).items():
        assisted, unassisted = (
            max((p for p in own if is_unassisted(p) == side), key=lambda p: p.success_rate)
            for side in (False, True)
        )
        verdict = "The two intervals overlap"
        if assisted.success_interval[0] > unassisted.success_interval[1]:
            verdict = "Entanglement wins"
        elif assisted.success_interval[1] < unassisted.success_interval[0]:
            verdict = "Entanglement loses"
        devices[verdict].append(backend.removeprefix("fake_"))
    return " ".join(f"{verdict} on {', '.join(names)}." for verdict, names in devices.items())


def tabulate_devices(rows: Mapping[str, Points], bold: Points) -> str:
    backends = list(group_by_backend([point for own in rows.values() for point in own]))

    def rate(point: PointResult) -> str:
        text = f"{point.success_rate:.3f}"
        return f"({text})" if point.experiment.latency else f"**{text}**" if point in bold else text

    lines = []
    for name, own in rows.items():
        own = sorted(own, key=lambda point: point.experiment.latency)
        cells = (" ".join(rate(p) for p in own if p.experiment.backend == b) for b in backends)
        reach = max(abs(end - p.success_rate) for p in own for end in p.success_interval)
        lines.append([name, *cells, f"{reach:.3f}"])
    return markdown_table(["protocol", *(b.removeprefix("fake_") for b in backends), "±"], lines)


def tabulate_contest(points: Points) -> str:
    rows = defaultdict(list)
    for point in sorted(points, key=lambda p: (is_unassisted(p), -p.success_rate)):
        suffix = ", unassisted" if is_unassisted(point) else ""
        rows[label_protocol(point) + suffix].append(point)
    return tabulate_devices(rows, pick_winners(points))


def tabulate_bounds_beaten(points: Points) -> str:
    levels = {
        "every one-way protocol": derive_bound("U_3", "one-way"),
        "the best found": verify_best_found(3),
        "every LOCC protocol": derive_bound("U_3"),
    }

    def above(own: Points, level: float) -> str:
        assisted = [point for point in own if not is_unassisted(point)]
        return (
            ", ".join(label_protocol(p) for p in assisted if p.success_interval[0] > level)
            or "none"
        )

    rows = [
        [backend.removeprefix("fake_"), *(above(own, level) for level in levels.values())]
        for backend, own in group_by_backend(points).items()
    ]
    return markdown_table(["device", *levels], rows)


def tabulate_other_sets(points: Points) -> str:
    rows, bold = {}, []
    for name in OTHER_SETS:
        own = [point for point in points if point.experiment.protocol == f"{name}.json"]
        rows[f"`{name}`, at most {derive_bound(name)} without entanglement"] = own
        bold += [point for point in own if point.success_interval[0] > derive_bound(name)]
    return tabulate_devices(rows, bold)


def halve_t2(name: str) -> BackendV2:
    backend = fake_backend_types()[name]()
    backend.target.qubit_properties = [
        QubitProperties(qubit.t1, qubit.t2 and qubit.t2 / 2, qubit.frequency)
        for qubit in backend.target.qubit_properties
    ]
    return backend


def sample_budget(name: str) -> Iterator[tuple[str, str]]:
    def thm2(backend: str | BackendV2, **options: bool) -> RunResult:
        return run(protocol("thm2"), backend=backend, shots=BUDGET_SHOTS, seed=1, **options)

    print_message(f"sampling the error budget on {name}")
    whole = thm2(name, error_budget=True)
    yield "", name.removeprefix("fake_")
    yield from (
        (f"lost to {kind}", f"{loss.lost:.3f}") for kind, loss in whole.error_budget.items()
    )
    for label, result in (
        ("success", whole),
        ("success with the protocol's own decoder", thm2(name, likeliest=False)),
        ("success without `measure_2`", thm2(name, measure_2=False)),
        ("success without echo", thm2(name, echo=False)),
        ("success without echo, at half the $T_2$", thm2(halve_t2(name), echo=False)),
    ):
        yield label, f"{result.success_rate:.3f}"


def tabulate_budget() -> str:
    path = HERE / "error_budget.csv"
    if not path.exists():
        columns = [dict(sample_budget(name)) for name in BUDGET_DEVICES]
        rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return markdown_table(header, rows)


def save_figure(points: Points, x: str) -> None:
    with matplotlib.rc_context(RC_PARAMS):
        figure = Figure((7.1, 3.9), layout="constrained")
        for ax, d in zip(figure.subplots(1, 2), (3, 5), strict=True):
            lines = {"best found": verify_best_found(d)}
            if d == 3:
                lines["any LOCC (proved)"] = derive_bound("U_3")
                lines["one way (proved)"] = derive_bound("U_3", "one-way")
            plot_results(points, ax, x=x, only={"d": d}, bounds=lines).set_title(f"d = {d}")
            for label in ax.texts if x == "gate_error" else ():  # the curves crowd the left
                label.xy = (1, label.xy[1])
                label.set(x=-2, horizontalalignment="right")
            legend = ax.get_legend()
            names = [
                text.get_text().split(",")[0].removesuffix(".json") for text in legend.get_texts()
            ]
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "frameon": False}
            ax.legend(legend.legend_handles, names, ncols=3, **below)
        figure.savefig(HERE / f"{x}.png", dpi=200)


def is_covered(point: PointResult) -> bool:
    setting, (low, high) = point.experiment, point.success_interval
    return (
        low <= round(compute_success(setting.protocol, setting.d, setting.pair_fidelity), 9) <= high
    )


if __name__ == "__main__":
    for name in OTHER_SETS:
        if not (HERE / f"{name}.json").exists():
            save_protocol(find(load_set(name)).protocol, HERE / f"{name}.json")
    pairs, gates, devices = map(run_sweep, ("pair_fidelity", "gate_error", "devices"))
    save_figure(pairs, "pair_fidelity")
    save_figure(gates, "gate_error")
    cases = sorted({(point.experiment.d, point.experiment.protocol) for point in pairs})
    at_3, at_5 = ([p for p in devices if is_on_upb(p) and p.experiment.d == d] for d in (3, 5))
    header = ["protocol", "d", "pair fidelity", "gate error"]
    page = PAGE.format(
        one_way=derive_bound("U_3", "one-way"),
        any_locc=derive_bound("U_3"),
        best_3=verify_best_found(3),
        best_5=verify_best_found(5),
        proved_break_even=markdown_table(
            header,
            [find_break_even(gates, name, d, derive_bound("U_3")) for d, name in cases if d == 3],
        ),
        break_even=markdown_table(
            [*header, "ahead up to"],
            [
                [
                    *find_break_even(gates, name, d, verify_best_found(d)),
                    find_last_error_ahead(gates, name, d),
                ]
                for d, name in cases
            ],
        ),
        compared=len(pairs),
        covered=sum(map(is_covered, pairs)),
        devices_3=tabulate_contest(at_3),
        devices_5=tabulate_contest(at_5),
        wins_3=describe_contest(at_3),
        wins_5=describe_contest(at_5),
        beaten=tabulate_bounds_beaten(at_3),
        other_sets=tabulate_other_sets(devices),
        budget_shots=BUDGET_SHOTS,
        budget=tabulate_budget(),
    )
    (HERE / "README.md").write_text(page, encoding="utf-8")
