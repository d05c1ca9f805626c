"""What goes into a table of sampled results or of resources, and with how many digits."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from locc_analysis.breakdown import Interval, is_entropy
from locc_analysis.reporting.plots import describe_settings, select_points
from locc_analysis.reporting.resource_table import Resources, resources
from locc_analysis.reporting.tables.table import Table, TableColumn
from locc_analysis.running.sweeps import PointResult, read_results
from locc_analysis.statistics import Estimates, RunResult
from locc_circuits import InputError, Protocol
from locc_circuits.files import PathLike
from locc_circuits.model import ENTROPY_CAVEAT, counts_entropy
from locc_circuits.sources import ProtocolSource, resolve_protocol

_DIGITS_OF_A_WIDTH = 2
_DECIMALS_WHEN_EXACT = 3
_ROUNDING_DECIMALS = 12  # two costs that agree this far are the same


def results_table(
    results: PathLike | Iterable[PointResult] | Mapping[str, RunResult],
    *,
    only: Mapping[str, Any] | None = None,
    note: str = "",
) -> Table:
    """Tabulate sampled rates and costs, with 95% intervals and the digits that those support.

    Args:
        results: a sweep's results file or its points; or results of `run` or `analyze_experiment`,
            each under the name that its row should have.
        only: for a sweep, the value or values to keep of some settings, such as `{"d": 3}`.
        note: a sentence for the caption, such as the noise that `run` was given.

    Raises:
        InputError: for no results, an unknown setting, or a file that cannot be read.

    >>> from locc_analysis import run
    >>> results_table({"Theorem 2": run("thm2", shots=200, seed=1)}).rows[1]
    ['Theorem 2', '1.000', '[0.981, 1.000]', '2']
    """
    if isinstance(results, Mapping):
        if only:
            raise InputError("only chooses among a sweep's points, and these are single runs")
        return _tabulate_runs(results, note)
    if isinstance(results, str | os.PathLike):
        results = read_results(results)
    points = select_points(results, only or {})
    settings, shared = describe_settings(points)
    columns = [
        TableColumn(key, _heading_of(key), cells, _are_words(cells), is_printed=is_varied)
        for key, (cells, is_varied) in settings.items()
    ]
    notes = [f"Settings: {shared}." if shared else "", note]
    if any(point.counts_entropy for point in points):
        notes.append(ENTROPY_CAVEAT)
    tasks = [point.experiment.task for point in points]
    return _add_estimates(columns, points, tasks, "Sampled on Qiskit Aer", notes)


def resources_table(
    protocols: Iterable[ProtocolSource], *, hardware: bool = False, encoding: str = "binary"
) -> Table:
    """Tabulate what `resources` counts for each protocol. The counts are exact.

    Args:
        protocols: for each row a protocol, the name of a built-in one, or the path of a file.
        hardware: count the flat form that IBM devices accept.
        encoding: how levels are stored on qubits. `auto` counts the circuit that `run` samples.

    Raises:
        InputError: for no protocols, or as `resources` does.

    >>> resources_table(["thm1", "thm2"]).rows[1][-2:]
    ['2.585', '2.585']
    """
    chosen = map(resolve_protocol, [protocols] if isinstance(protocols, str) else protocols)
    rows = [(each, resources(each, hardware=hardware, encoding=encoding)) for each in chosen]
    return counts_table(rows, hardware, encoding)


def counts_table(
    rows: Sequence[tuple[Protocol, Resources]], hardware: bool, encoding: str
) -> Table:
    """Do the same for counts that are already made."""
    if not rows:
        raise InputError("a table needs at least one protocol")
    protocols, counts = zip(*rows, strict=True)

    def exact(key: str, heading: str) -> TableColumn:
        values = [getattr(each, key) for each in counts]
        is_printed = key != "mean_ghz" or any(values)
        return TableColumn(key, heading, list(map(_write_exactly, values)), is_printed=is_printed)

    sets = _column_if_varied("set", "Set", [protocol.states.name for protocol in protocols])
    columns = (
        TableColumn(
            "protocol", "Protocol", [protocol.name for protocol in protocols], is_text=True
        ),
        sets,
        TableColumn(
            "qubits", "Qubits", ["+".join(map(str, each.qubits.values())) for each in counts]
        ),
        exact("two_qubit_gates", "CZ\ngates"),
        exact("depth", "Depth"),
        exact("mid_circuit_measurements", "Mid-circuit\nreadings"),
        exact("message_rounds", "Rounds")._replace(key="rounds"),
        exact("classical_bits", "Bits\nsent"),
        exact("mean_ebits", "Mean\nebits"),
        exact("supplied_ebits", "Most\nebits"),
        exact("mean_ghz", "Mean GHZ\nstates"),
        TableColumn("source", "", ["exact"] * len(rows), is_printed=False),
    )
    caption = [
        "Exact counts, for the" if sets.is_printed else f"Exact counts on {sets.cells[0]}, for the",
        "hardware" if hardware else "standard",
        f"form of each circuit in the {encoding} encoding.",
        "Qubits are by party, and any two of a party's qubits can share a",
        "gate. Gates, depth, readings, rounds of communication and bits are the most on any path.",
    ]
    if any(counts_entropy(protocol.steps) for protocol in protocols):
        caption.append(ENTROPY_CAVEAT)
    return Table(columns, " ".join(caption))


def _tabulate_runs(results: Mapping[str, RunResult], note: str) -> Table:
    runs = list(results.values())
    if not runs or not all(isinstance(each, RunResult) for each in runs):
        raise InputError("a table needs a name for each row, with its result from run")
    sets = _column_if_varied("set", "Set", [run.states.name for run in runs])
    # `analyze_experiment` puts the backend's name where `run` puts Aer's method.
    on_aer = ("statevector", "matrix_product_state")
    places = ["Qiskit Aer" if run.method in on_aer else run.method for run in runs]
    where = _column_if_varied("sampled_on", "Sampled on", places)
    tasks = _column_if_varied("task", "Task", [run.task for run in runs])
    names = TableColumn("protocol", "Protocol", list(map(str, results)), is_text=True)
    notes = [] if sets.is_printed else [f"The set is {sets.cells[0]}."]
    if not tasks.is_printed and runs[0].task != "identify":
        notes.append(f"The task is {runs[0].task}.")
    notes.append(note)
    if any(is_entropy(cost.ebits) for run in runs for cost in run.cost_distribution):
        notes.append(ENTROPY_CAVEAT)
    source = "Sampled" if where.is_printed else f"Sampled on {places[0]}"
    return _add_estimates([names, sets, tasks, where], runs, tasks.cells, source, notes)


def _add_estimates(
    columns: list[TableColumn],
    results: Sequence[Estimates],
    tasks: Sequence[str],
    source: str,
    notes: Sequence[str],
) -> Table:
    def make_column(key: str, interval: str, heading: str, is_printed: bool = True) -> TableColumn:
        rounded = [_round_estimate(getattr(r, key), getattr(r, interval)) for r in results]
        cells, intervals = zip(*rounded, strict=True)
        return TableColumn(key, heading, cells, intervals=intervals, is_printed=is_printed)

    uses_ghz = any(each.mean_ghz_interval[1] for each in results)
    can_abstain = "unambiguous" in tasks
    shots = _column_if_varied(
        "shots", "Shots", [str(each.shots) for each in results], is_text=False
    )
    columns += [
        shots,
        make_column("success_rate", "success_interval", "Success\nrate"),
        make_column("error_rate", "error_interval", "Error\nrate", can_abstain),
        make_column(
            "inconclusive_rate", "inconclusive_interval", "Inconclusive\nrate", can_abstain
        ),
        make_column("mean_ebits", "mean_ebits_interval", "Mean\nebits"),
        make_column("mean_ghz", "mean_ghz_interval", "Mean GHZ\nstates", uses_ghz),
        TableColumn("source", "", ["sampled"] * len(results), is_printed=False),
    ]
    source += "." if shots.is_printed else f", with {results[0].shots:,} shots for each row."
    return Table(tuple(columns), " ".join(filter(None, (source, *notes))))


def _round_estimate(value: float, interval: Interval) -> tuple[str, tuple[str, str]]:
    """Keep the decimals that give the interval's width two digits, and round its ends outwards."""
    low, high = (Decimal(f"{end:.{_ROUNDING_DECIMALS}f}") for end in interval)
    if low == high:
        return _write_exactly(value), (_write_exactly(value),) * 2
    decimals = max(0, _DIGITS_OF_A_WIDTH - 1 - math.floor(math.log10(high - low)))
    step = Decimal(1).scaleb(-decimals)
    ends = f"{low.quantize(step, ROUND_FLOOR):f}", f"{high.quantize(step, ROUND_CEILING):f}"
    return f"{value:.{decimals}f}", ends


def _write_exactly(value: float) -> str:
    is_whole = round(value, _ROUNDING_DECIMALS) == round(value)
    return str(round(value)) if is_whole else f"{value:.{_DECIMALS_WHEN_EXACT}f}"


def _column_if_varied(
    key: str, heading: str, cells: Sequence[str], is_text: bool = True
) -> TableColumn:
    """Make a column that is printed only if its cells differ."""
    return TableColumn(key, heading, cells, is_text, is_printed=len(set(cells)) > 1)


def _heading_of(setting: str) -> str:
    special = {"d": "d", "latency": "Latency\n(ns)", "backend": "Device", "hardware": "Form"}
    return special.get(setting, setting.capitalize().replace("_", "\n"))


def _are_words(cells: Sequence[str]) -> bool:
    try:
        return not all(0 <= float(cell) < math.inf and cell[0].isdigit() for cell in cells)
    except ValueError:
        return True
