"""Success under noise: runs or resumes the sweeps here, then writes figures and tables.

Delete a results file to sample it again.
"""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from qiskit.providers import BackendV2, QubitProperties
from scipy.optimize import brentq

from locc_analysis import PointResult, RunResult, bound, find, plot_results, run, sweep, verify
from locc_analysis.cli.output import print_message, progress_bar, rounded_up
from locc_analysis.devices.backends import fake_backend_types
from locc_analysis.paper.report import markdown_table
from locc_circuits import load_protocol, load_set, protocol, save_protocol

HERE = Path(__file__).parent
BELL = "bell.json"
BUDGET_SHOTS = 10_000
Points = Sequence[PointResult]
PAGE = """# Success under noise

Written by `make noise` from the run files and results in this folder. The models are described
under [noise](../../docs/noise.md) and [devices](../../docs/hardware.md). Inputs are uniform and
their preparation is noisy. Points are sampled on Aer, with 95% intervals.

The protocols without entanglement are `faces` and
[the best that we have found](../optimized/README.md). Noisy gates favour shallow ones, so those are
sampled: `faces`, and at d = 3 the best in three and in four rounds. At d = 5 `faces` beats those.
Beating them is necessary for an advantage on $U_d$, but does not prove one.

## Break-even

![Success against pair fidelity](pair_fidelity.png)

![Success against gate error](gate_error.png)

The dotted line is the exact success of the best protocol found without entanglement or noise:
{baselines}. The table has the noise at which each protocol falls to that line.

{break_even}

The pair fidelity is exact, from the verifier; for `thm3` it is that of a GHZ state. The gate error
is interpolated between sampled points, and its range between the ends of their intervals. The last
column has the largest gate error sampled at which the protocol's interval is above those of all the
unassisted protocols in the plot, when they suffer the same gate error.

Of the {compared} points sampled at a pair fidelity, {covered} have the verifier's exact value
inside their 95% interval.

## Devices

Each cell is the success rate with a feed-forward latency of 0 and of 600 ns. No 95% interval
reaches further than the last column from its rate. The best in each column is bold.
On $U_3$ and $U_5$, a protocol with entanglement comes first in {assisted_wins} of {contests} cases.

### At d = 3

{devices_3}

### At d = 5

{devices_5}

### A proved advantage

No protocol without entanglement names one of the four Bell states with a chance above
{bell_bound}, by [the PPT bound](../../docs/bound.md). With one EPR pair, made by the device's own
gates, the lowest end of any interval here is {bell_lowest:.3f}.

{devices_bell}

### Where the success goes

`thm2` without latency, from {budget_shots:,} fresh shots a figure, so to about 0.01. The losses are
[the error budget](../../docs/hardware.md#the-error-budget). A qubit with no echo pulses dephases
sooner than its reported $T_2$ says, so the last row shows what a factor of two would do.

{budget}
"""


def sampled(name: str) -> Points:
    with progress_bar(f"shots against {name}") as report:
        return sweep(HERE / f"{name}.toml", HERE / f"{name}.csv", progress=report)


def exact(name: str, d: int, fidelity: float = 1.0) -> float:
    return verify(protocol(name, d), pair_fidelity=fidelity).success_probability


@cache
def baseline(d: int) -> float:
    return verify(load_protocol(HERE.parent / "optimized" / f"u{d}.json.gz")).success_probability


def is_unassisted(point: PointResult) -> bool:
    return not (point.mean_ebits or point.mean_ghz)


def title(point: PointResult) -> str:
    name = point.experiment.protocol
    if name.endswith("_rounds.json"):
        return f"best found in {name.split('_')[1]} rounds"
    return "one EPR pair" if name == BELL else f"`{name}`"


def crossing(points: Points, rates: Sequence[float], level: float) -> str:
    """The gate error at which the rates first fall to `level`, taking the decay as exponential."""
    errors = [0.0, *(point.experiment.gate_error for point in points)]
    for (low, above), (high, below) in pairwise(zip(errors, [1.0, *rates], strict=True)):
        if below <= level:
            return f"{low + (high - low) * math.log(above / level, above / below):.4f}"
    return f"> {errors[-1]}"


def break_even(gates: Points, name: str, d: int) -> list[object]:
    level, alike = baseline(d), [point for point in gates if point.experiment.d == d]
    own = [point for point in alike if point.experiment.protocol == name]
    fidelity = brentq(lambda f: exact(name, d, f) - level, 0.5, 1, xtol=1e-4)
    middle = crossing(own, [point.success_rate for point in own], level)
    low, high = (crossing(own, [p.success_interval[end] for p in own], level) for end in (0, 1))
    ahead = [
        point.experiment.gate_error
        for point in own
        if all(
            point.success_interval[0] > rival.success_interval[1]
            for rival in filter(is_unassisted, alike)
            if rival.experiment.gate_error == point.experiment.gate_error
        )
    ]
    figures = [f"{fidelity:.3f}", f"{middle} [{low}, {high}]", max(ahead, default="none")]
    return [f"`{name}`", d, *figures]


def winners(points: Points) -> Points:
    """The best protocol for each set, device and latency, wherever there is more than one."""
    contests = defaultdict(list)
    for point in points:
        contests[point.experiment.d, point.experiment.backend, point.experiment.latency] += [point]
    return [max(each, key=lambda p: p.success_rate) for each in contests.values() if len(each) > 1]


def device_table(points: Points, d: int) -> str:
    points = [point for point in points if point.experiment.d == d]
    backends = list(dict.fromkeys(point.experiment.backend for point in points))

    best = winners(points)

    def rate(point: PointResult) -> str:
        return f"**{point.success_rate:.3f}**" if point in best else f"{point.success_rate:.3f}"

    rows = []
    for name in dict.fromkeys(map(title, sorted(points, key=is_unassisted))):
        own = [point for point in points if title(point) == name]
        cells = (", ".join(rate(p) for p in own if p.experiment.backend == b) for b in backends)
        reach = max(abs(end - p.success_rate) for p in own for end in p.success_interval)
        rows.append([name + is_unassisted(own[0]) * ", unassisted", *cells, f"{reach:.3f}"])
    return markdown_table(["protocol", *(b.removeprefix("fake_") for b in backends), "±"], rows)


def with_half_t2(name: str) -> BackendV2:
    backend = fake_backend_types()[name]()
    backend.target.qubit_properties = [
        QubitProperties(qubit.t1, qubit.t2 and qubit.t2 / 2, qubit.frequency)
        for qubit in backend.target.qubit_properties
    ]
    return backend


def budget_column(name: str) -> Iterator[tuple[str, str]]:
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
        ("success without `measure_2`", thm2(name, measure_2=False)),
        ("success without echo", thm2(name, echo=False)),
        ("success without echo, at half the $T_2$", thm2(with_half_t2(name), echo=False)),
    ):
        yield label, f"{result.success_rate:.3f}"


def budget_table(devices: Points) -> str:
    path = HERE / "error_budget.csv"
    if not path.exists():
        names = dict.fromkeys(point.experiment.backend for point in devices)
        columns = [dict(budget_column(name)) for name in names]
        rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return markdown_table(header, rows)


def save_figure(points: Points, x: str) -> None:
    with matplotlib.rc_context({"font.size": 8}):
        figure = Figure((7.1, 3.9), layout="constrained")
        for ax, d in zip(figure.subplots(1, 2, sharey=True), (3, 5), strict=True):
            plot_results(points, ax, x=x, only={"d": d}).set_title(f"d = {d}")
            ax.axhline(baseline(d), color="black", linewidth=0.8, linestyle=":")
            legend = ax.get_legend()
            names = [
                text.get_text().split(",")[0].removesuffix(".json") for text in legend.get_texts()
            ]
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "frameon": False}
            ax.legend(legend.legend_handles, names, ncols=3, **below)
        figure.savefig(HERE / f"{x}.png", dpi=200)


def is_covered(point: PointResult) -> bool:
    setting, (low, high) = point.experiment, point.success_interval
    return low <= round(exact(setting.protocol, setting.d, setting.pair_fidelity), 9) <= high


if __name__ == "__main__":
    if not (HERE / BELL).exists():
        save_protocol(find(load_set("bell")).protocol, HERE / BELL)
    pairs, gates, devices = map(sampled, ("pair_fidelity", "gate_error", "devices"))
    save_figure(pairs, "pair_fidelity")
    save_figure(gates, "gate_error")
    cases = sorted({(p.experiment.d, p.experiment.protocol) for p in gates if not is_unassisted(p)})
    best = winners(devices)
    page = PAGE.format(
        baselines=" and ".join(f"{baseline(d):.4f} at d = {d}" for d in (3, 5)),
        break_even=markdown_table(
            ["protocol", "d", "pair fidelity", "gate error", "ahead up to"],
            [break_even(gates, name, d) for d, name in cases],
        ),
        compared=len(pairs),
        covered=sum(map(is_covered, pairs)),
        assisted_wins=sum(not is_unassisted(point) for point in best),
        contests=len(best),
        devices_3=device_table(devices, 3),
        devices_5=device_table(devices, 5),
        devices_bell=device_table(devices, 2),
        bell_bound=rounded_up(bound(load_set("bell")).upper_bound),
        bell_lowest=min(p.success_interval[0] for p in devices if p.experiment.protocol == BELL),
        budget_shots=BUDGET_SHOTS,
        budget=budget_table(devices),
    )
    (HERE / "README.md").write_text(page, encoding="utf-8")
