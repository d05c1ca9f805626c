"""`plot_results`: a sweep's results against one of its settings."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from locc_analysis.breakdown import Interval
from locc_analysis.plot_style import BY_ENTROPY, axes_to_draw_on, curve_style, literal
from locc_analysis.reporting.plots.sweep_series import (
    NUMERIC,
    Series,
    check_setting,
    choose_x,
    phrase,
    protocol_name,
    select_points,
    sort_into_series,
    word_shared_settings,
)
from locc_analysis.running.sweeps import PointResult, in_order, read_results, varying
from locc_circuits import InputError
from locc_circuits.diagrams import INK, SMALL_FONT_SIZE
from locc_circuits.errors import unknown
from locc_circuits.files import PathLike

_QUANTITIES: dict[str, tuple[str, Callable[[PointResult], tuple[float, Interval]]]] = {
    "success_rate": ("success rate", lambda p: (p.success_rate, p.success_interval)),
    "error_rate": ("error rate", lambda p: (p.error_rate, p.error_interval)),
    "inconclusive_rate": (
        "inconclusive rate",
        lambda p: (p.inconclusive_rate, p.inconclusive_interval),
    ),
    "invalid_rate": ("share of invalid shots", lambda p: (p.invalid / p.shots, p.invalid_interval)),
    "mean_ebits": ("mean ebits", lambda p: (p.mean_ebits, p.mean_ebits_interval)),
    "mean_ghz": ("mean GHZ states", lambda p: (p.mean_ghz, p.mean_ghz_interval)),
}
_X_LABELS = {"d": "local dimension $d$", "latency": "feed-forward latency (ns)"}
_PLAIN = "default settings"
_ROOM_FOR_A_LABEL = 0.09  # of the height of the axes
MAX_CURVES_NAMED_SINGLY = 12
MAX_LEGEND_ENTRIES = 40
MAX_LEVEL_CHARACTERS = 45


def plot_results(
    results: PathLike | Iterable[PointResult],
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str = "success_rate",
    only: Mapping[str, Any] | None = None,
    bounds: Mapping[str, float] | None = None,
) -> Axes:
    """Plot sampled results with their 95% intervals. Different experiments are never pooled.

    Args:
        results: a results file, or points from `sweep` or `read_results`.
        ax: the axes to draw on, which are returned. By default pyplot makes a new figure.
        x: a setting, such as `pair_fidelity` or `backend`. By default, the one that varies most.
            Each combination of the other settings gets a curve.
        y: `success_rate`, `error_rate`, `inconclusive_rate`, `invalid_rate`, `mean_ebits` or
            `mean_ghz`.
        only: the value or values to keep of some settings, such as `{"d": 3}`.
        bounds: horizontal lines by their labels, such as `{"any LOCC (proved)": 0.969}`.

    Raises:
        InputError: for an unknown name, a file that cannot be read, or no points.

    >>> import tempfile
    >>> from matplotlib.figure import Figure
    >>> from locc_analysis import sweep
    >>> run = {"protocols": "thm2", "pair_fidelity": [0.9, 1], "shots": 50}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     points = sweep(run, f"{folder}/results.csv", workers=1)
    >>> plot_results(points, Figure().subplots()).get_xlabel()
    'pair fidelity'
    """
    if y not in _QUANTITIES:
        raise unknown("quantity", y, _QUANTITIES)
    for label, value in (bounds or {}).items():
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"the bound {label!r:.60} must be a number, not {value!r:.40}")
    if isinstance(results, str | os.PathLike):
        results = read_results(results)
    points = select_points(results, only or {})
    check_setting(x := x or choose_x(points))
    with axes_to_draw_on(ax) as ax:
        series = sort_into_series(points, x)
        position = (
            _set_numeric_axis(ax, points, x) if x in NUMERIC else _set_named_axis(ax, points, x)
        )
        styles = _choose_styles(series)
        handles, labels = ax.get_legend_handles_labels()  # the caller's own curves keep their place
        for index, (curve, style) in enumerate(zip(series, styles, strict=True)):
            at = np.array([position(point) for point in curve.points], dtype=float)
            if x not in NUMERIC:  # side by side, and not joined
                at += (index - (len(series) - 1) / 2) * min(0.2, 0.7 / len(series))
                style["linestyle"] = "none"
            _draw_curve(
                ax, at, [_QUANTITIES[y][1](point) for point in curve.points], curve.label, style
            )
        draw_bounds(ax, bounds or {})
        by_entropy = y == "mean_ebits" and any(point.counts_entropy for point in points)
        caveat = BY_ENTROPY if by_entropy else ""
        ax.set_ylabel(f"{_QUANTITIES[y][0]} (sampled, 95% interval){caveat}")
        ax.ticklabel_format(axis="y", useOffset=False)
        for label, style in _legend_entries(series, styles):
            handles.append(Line2D([], [], **style))
            labels.append(literal(label))
        title = literal(fill(word_shared_settings(points), MAX_LEVEL_CHARACTERS))
        if handles:
            ax.legend(handles, labels, handlelength=2.8, title=title)
        elif title:
            ax.set_title(title)
    return ax


def draw_bounds(ax: Axes, bounds: Mapping[str, float]) -> None:
    """Draw a horizontal line for each bound, with its label on it and not in the legend."""
    for index, (label, value) in enumerate(sorted(bounds.items(), key=lambda pair: -pair[1])):
        ax.axhline(value, color=INK, linewidth=0.6, zorder=1)
        ax.annotate(
            literal(str(label)),
            (0, value),
            (2, -1.5 if index % 2 else 1),  # two that lie close get a side each
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            verticalalignment="top" if index % 2 else "bottom",
            fontsize=SMALL_FONT_SIZE,
        )
    if bounds and ax.get_yscale() == "linear":
        low, high = ax.get_ylim()
        ax.set_ylim(top=max(high, max(bounds.values()) + _ROOM_FOR_A_LABEL * (high - low)))


def _draw_curve(
    ax: Axes, at: Any, values: list[tuple[float, Interval]], label: str, style: dict[str, Any]
) -> None:
    middle = np.array([value for value, _ in values])
    ends = np.array([interval for _, interval in values]).T
    bars = abs(ends - middle)
    ax.errorbar(at, middle, bars, label=literal(label), elinewidth=0.6, capsize=1.2, **style)


def _set_numeric_axis(
    ax: Axes, points: Sequence[PointResult], x: str
) -> Callable[[PointResult], Any]:
    values = sorted({getattr(point.experiment, x) for point in points})
    positive = [value for value in values if value > 0]
    ax.set_xlabel(_X_LABELS.get(x, x.replace("_", " ")))
    if x == "d":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif _is_logarithmic(positive):
        if values[0]:
            ax.set_xscale("log")
        else:  # 0 gets a place of its own, left of the first decade
            decade = 10 ** np.floor(np.log10(positive[0]))
            ax.set_xscale("symlog", linthresh=decade, linscale=0.4)
    return lambda point: getattr(point.experiment, x)


def _is_logarithmic(values: list[float]) -> bool:
    """Say whether the values span over a decade, in steps that grow."""
    if len(values) < 3 or values[-1] < 20 * values[0]:
        return False
    steps = [high - low for low, high in pairwise(values)]
    return steps[-1] > 4 * steps[0]


def _set_named_axis(
    ax: Axes, points: Sequence[PointResult], x: str
) -> Callable[[PointResult], Any]:
    experiments = sorted((point.experiment for point in points), key=in_order)
    with_hash = "protocol_hash" in varying(experiments)
    if x == "protocol":
        names = {each: protocol_name(each, with_hash) for each in experiments}
    else:
        experiments.sort(key=lambda each: (getattr(each, x) is not None, getattr(each, x)))
        names = {each: phrase(x, getattr(each, x)) for each in experiments}
    places = {name: place for place, name in enumerate(dict.fromkeys(names.values()))}
    is_crowded = max(map(len, places)) * len(places) > MAX_LEVEL_CHARACTERS
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(range(len(places)), list(map(literal, places)), minor=False, **slant)
    ax.set_xlim(-0.5, len(places) - 0.5)
    return lambda point: places[names[point.experiment]]


def _choose_styles(series: Sequence[Series]) -> list[dict[str, Any]]:
    """Give each protocol a colour and a marker, and each variant of it a dash pattern."""
    protocols, variants = _list_distinct(series)
    if len(protocols) == 1 or len(variants) == 1:
        return [curve_style(index, index) for index in range(len(series))]
    return [
        curve_style(protocols.index(curve.protocol), variants.index(curve.variant))
        for curve in series
    ]


def _list_distinct(series: Sequence[Series]) -> tuple[list[str], list[str]]:
    protocols = dict.fromkeys(curve.protocol for curve in series)
    return list(protocols), list(dict.fromkeys(curve.variant for curve in series))


def _legend_entries(
    series: Sequence[Series], styles: Sequence[dict[str, Any]]
) -> list[tuple[str, dict[str, Any]]]:
    """List the curves or, if they are many, the protocols and the variants."""
    if len(series) == 1 and not series[0].label:
        return []
    pairs = list(zip(series, styles, strict=True))
    entries = [(curve.label or _PLAIN, style) for curve, style in pairs]
    protocols, variants = _list_distinct(series)
    if len(series) > max(MAX_CURVES_NAMED_SINGLY, len(protocols) + len(variants)):
        hues = {c.protocol: s | {"linestyle": "none"} for c, s in reversed(pairs)}
        dashes = {c.variant: {"color": INK, "linestyle": s["linestyle"]} for c, s in pairs}
        entries = [(name, hues[name]) for name in protocols]
        entries += [(name or _PLAIN, dashes[name]) for name in variants]
    if (more := len(entries) - MAX_LEGEND_ENTRIES) > 0:
        entries[MAX_LEGEND_ENTRIES:] = [(f"and {more} more", {"linestyle": "none"})]
    return entries
