"""Plots of one result, exact or sampled. Each draws on the caller's axes and returns them."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Protocol, runtime_checkable

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, Locator
from numpy.typing import NDArray

from locc_analysis.breakdown import Breakdown, Interval, is_entropy
from locc_analysis.plot_style import BY_ENTROPY, axes_to_draw_on
from locc_analysis.statistics import rate_interval
from locc_circuits.diagrams import FAINT, INK, PALETTE, PAPER, SubsetNames, latex, plain, tint
from locc_circuits.model import Cost
from locc_circuits.states import INCONCLUSIVE, INVALID

MAX_STATES_SHOWN = 512
MAX_RULINGS = 20
MAX_LEVEL_TICKS = 8
_DECIMALS_OF_A_COST = 9
_SHADES = LinearSegmentedColormap.from_list("probability", [PAPER, PALETTE[0]]).with_extremes(
    bad=tint(FAINT, 0.6)
)


@runtime_checkable
class _SampledResult(Protocol):
    @property
    def shots(self) -> int: ...

    @property
    def cost_intervals(self) -> Mapping[Cost, Interval]: ...


def plot_confusion(result: Breakdown, ax: Axes | None = None) -> Axes:
    """Plot the confusion matrix P(named | prepared), with a colour bar.

    States are grouped by subset. Past 512 states a row is a whole subset, weighted by the priors,
    and shows which subset the named state is in. Rows that got no shot are grey, and `invalid` and
    `inconclusive` have a column if they occur. Under the task `subset`, a column is a subset.

    Args:
        result: from `verify`, `run` or `analyze_experiment`.
        ax: where to draw; by default a new figure.

    >>> from matplotlib.figure import Figure
    >>> from locc_analysis import verify
    >>> plot_confusion(verify("thm2"), Figure().subplots()).get_title()
    'exact'
    """
    with axes_to_draw_on(ax) as ax:
        matrix, rows, columns = _confusion_matrix(result)
        aspect = len(columns) / len(rows)
        image = ax.imshow(matrix, cmap=_SHADES, vmin=0, vmax=1, interpolation="none", aspect=aspect)
        ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label="probability")
        names = SubsetNames(result.states.subsets)
        for axis, listed in ((ax.xaxis, columns), (ax.yaxis, rows)):
            sizes = {name: len(list(same)) for name, same in groupby(listed)}
            ends = np.cumsum(list(sizes.values())) - 0.5
            middles = ends - np.array(list(sizes.values())) / 2
            _name_ticks(axis, middles.tolist(), [_tick_label(name, names) for name in sizes])
            if len(sizes) < len(listed) and len(sizes) <= MAX_RULINGS:
                draw_line = ax.axvline if axis is ax.xaxis else ax.axhline
                for end in ends[:-1]:
                    draw_line(end, color=FAINT, linewidth=0.3)
        ax.tick_params(axis="x", labelrotation=90)
        unit = "state" if len(result.states) <= MAX_STATES_SHOWN else "subset"
        answer = {"subset": "subset named", "exclude": f"{unit} excluded"}
        xlabel = answer.get(_task_of(result), f"{unit} named")
        ax.set(xlabel=xlabel, ylabel=f"{unit} prepared", title=_word_source(result))
    return ax


def plot_subsets(result: Breakdown, ax: Axes | None = None) -> Axes:
    """Plot how often each subset's states get a right answer, with 95% intervals if sampled.

    Args:
        result: from `verify`, `run` or `analyze_experiment`.
        ax: where to draw; by default a new figure.

    >>> from matplotlib.figure import Figure
    >>> from locc_analysis import verify
    >>> len(plot_subsets(verify("faces"), Figure().subplots()).patches)
    7
    """
    with axes_to_draw_on(ax) as ax:
        rates, names = result.by_subset, SubsetNames(result.states.subsets)
        heights, intervals = zip(*rates.values(), strict=True)
        _draw_bars(ax, range(len(rates)), 0.7, heights, intervals)
        labels = [_tick_label(name, names) for name in rates]
        _name_ticks(ax.xaxis, range(len(rates)), labels)
        if len(rates) > MAX_LEVEL_TICKS or any(len(plain(names.label(n))) > 7 for n in rates):
            ax.tick_params(axis="x", labelrotation=90)
        ax.set(xlabel="subset", ylabel="success rate", title=_word_source(result, intervals=True))
    return ax


def plot_ebits(result: Breakdown, ax: Axes | None = None) -> Axes:
    """Plot the histogram of ebits consumed, with its mean, and with 95% intervals if sampled.

    A protocol that uses GHZ states gets one bar for each cost, since the two are counted apart.

    Args:
        result: from `verify`, `run` or `analyze_experiment`.
        ax: where to draw; by default a new figure.

    >>> from matplotlib.figure import Figure
    >>> from locc_analysis import verify
    >>> from locc_circuits import protocol
    >>> ax = plot_ebits(verify(protocol("staged", 5)), Figure().subplots())
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['2', '4']
    """
    with axes_to_draw_on(ax) as ax:
        shares: dict[Cost, float] = {}
        for (ebits, ghz), fraction in sorted(result.cost_distribution.items()):
            cost = Cost(round(ebits, _DECIMALS_OF_A_COST), ghz)
            shares[cost] = shares.get(cost, 0.0) + fraction
        has_ebits, has_ghz = (any(amounts) for amounts in zip(*shares, strict=True))
        if has_ebits and has_ghz:
            places = [float(index) for index in range(len(shares))]
            unit = "ebits + GHZ states consumed"
            labels = [f"{ebits:.3g} + {ghz}" for ebits, ghz in shares]
        else:
            places = [ebits + ghz for ebits, ghz in shares]
            unit = "GHZ states" if has_ghz else "ebits"
            labels = [f"{place:.3g}" for place in places]
            mean = float(np.dot(places, list(shares.values())))
            ax.axvline(mean, color=INK, linestyle="--", linewidth=0.8)
            unit += f" consumed (mean {mean:.3f})"
        gap = float(np.diff(places).min()) if len(places) > 1 else 1.0
        intervals = [_find_interval(cost, fraction, result) for cost, fraction in shares.items()]
        _draw_bars(ax, places, 0.6 * gap, list(shares.values()), intervals)
        _name_ticks(ax.xaxis, places, labels, ems=0.7 * max(map(len, labels)) + 0.5)
        ax.set_xlim(places[0] - gap, places[-1] + gap)
        share = "probability" if result.source == "exact" else "fraction of shots"
        if any(is_entropy(cost.ebits) for cost in result.cost_distribution):
            unit += BY_ENTROPY
        ax.set(xlabel=unit, ylabel=share, title=_word_source(result, intervals=True))
    return ax


def _word_source(result: Breakdown, *, intervals: bool = False) -> str:
    if result.source == "exact":
        return "exact"
    shots = f", {result.shots:,} shots" if isinstance(result, _SampledResult) else ""
    return f"sampled{shots}" + ("\n95% intervals" if intervals else "")


def _find_interval(cost: Cost, fraction: float, result: Breakdown) -> Interval | None:
    if not isinstance(result, _SampledResult):
        return None
    alike = [
        interval
        for (ebits, ghz), interval in result.cost_intervals.items()
        if (round(ebits, _DECIMALS_OF_A_COST), ghz) == cost
    ]
    if len(alike) == 1:  # and not a bar that joins costs which differ by rounding
        return alike[0]
    return rate_interval(round(fraction * result.shots, 9), result.shots)


def _draw_bars(
    ax: Axes,
    places: Sequence[float],
    width: float,
    heights: Sequence[float],
    intervals: Sequence[Interval | None],
) -> None:
    ax.bar(
        places, heights, width, color=tint(PALETTE[0], 0.36), edgecolor=PALETTE[0], linewidth=0.6
    )
    known = [(x, y, *i) for x, y, i in zip(places, heights, intervals, strict=True) if i]
    if known:
        x, y, low, high = np.array(known).T
        errors = np.maximum([y - low, high - y], 0)
        ax.errorbar(x, y, errors, fmt="none", ecolor=INK, elinewidth=0.8, capsize=2, capthick=0.8)
    ax.set_ylim(0, 1.04)


def _task_of(result: Breakdown) -> str:
    return getattr(result, "task", "identify")


def _confusion_matrix(result: Breakdown) -> tuple[NDArray[np.float64], list[str], list[str]]:
    """Return the matrix (prepared, answer), and the subset of each row and of each column."""
    states = result.states
    order = {name: index for index, name in enumerate(dict.fromkeys(states.subsets))}
    pairs = sorted(zip(states.labels, states.subsets, strict=True), key=lambda pair: order[pair[1]])
    weights = dict.fromkeys(states.labels, 1.0)
    if len(states) <= MAX_STATES_SHOWN:
        row_of, rows = {label: i for i, (label, _) in enumerate(pairs)}, [s for _, s in pairs]
    else:
        row_of, rows = {label: order[subset] for label, subset in pairs}, list(order)
        weights = dict(zip(states.labels, states.priors, strict=True))
    column_of, columns = (order, [*order]) if _task_of(result) == "subset" else (row_of, [*rows])
    given = {answer for _, answer in result.confusion}
    for answer in (INCONCLUSIVE, INVALID):
        if answer in given and answer not in column_of:
            column_of = column_of | {answer: len(columns)}
            columns.append(answer)
    matrix = np.zeros((len(rows), len(columns)))
    for (prepared, answer), probability in result.confusion.items():
        matrix[row_of[prepared], column_of[answer]] += weights[prepared] * probability
    totals = matrix.sum(axis=1, keepdims=True)
    matrix = np.divide(matrix, totals, out=np.full_like(matrix, math.nan), where=totals > 0)
    return matrix, rows, columns


def _tick_label(name: str, names: SubsetNames) -> str:
    label = names.label(name)
    if label[0].face == "maths" or rcParams["text.usetex"]:
        return latex(label)
    return plain(label).replace("⟩", ">").replace("$", r"\$")  # not every font has the bracket


def _name_ticks(
    axis: Axis, places: Sequence[float], labels: Sequence[str], ems: float = 1.4
) -> None:
    axis.set_major_locator(_SpacedLocator(places, ems))
    label_at = dict(zip(places, labels, strict=True))
    axis.set_major_formatter(FuncFormatter(lambda x, _: label_at.get(x, "")))


class _SpacedLocator(Locator):
    """As many of the places as stay `ems` apart at the size that the axes have, and the last."""

    def __init__(self, places: Sequence[float], ems: float) -> None:
        self._places = places
        self._gap = ems * FontProperties(size=rcParams["xtick.labelsize"]).get_size()

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        axes = self.axis.axes
        pixels = axes.bbox.width if self.axis is axes.xaxis else axes.bbox.height
        least = np.ptp(self.axis.get_view_interval()) * self._gap / 72 * axes.figure.dpi / pixels
        shown = [self._places[-1]]
        for place in reversed(self._places):
            if shown[-1] - place >= least:
                shown.append(place)
        return shown[::-1]
