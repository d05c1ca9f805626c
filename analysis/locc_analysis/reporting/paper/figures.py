"""The reproduction's figures. Lines are formulas, dots are exact, and open markers are Aer's."""

from collections.abc import Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from matplotlib.typing import LineStyleType

from locc_analysis.breakdown import Interval
from locc_analysis.plot_style import curve_style
from locc_analysis.reporting.paper.cases import CURVES, FORMULA_DIMENSIONS
from locc_analysis.reporting.paper.evidence import FORMULAS, Evidence
from locc_circuits.diagrams import figure_bytes, style

_TITLES = {
    "thm4": "Theorem 4",
    "thm5": "Theorem 5",
    "thm6": "Theorem 6",
    "weak": "weak (pairs counted by entropy)",
}
# Theorem 6 comes first, and so gets the solid line.
_IN_ORDER_OF_STYLE = ("thm6", "thm5", "teleport", "staged", "thm4", "coded", "weak")
_LOOKS = {name: curve_style(index, index) for index, name in enumerate(_IN_ORDER_OF_STYLE)}
_COLOURS, _DASHES, _MARKERS = (
    {name: look[part] for name, look in _LOOKS.items()} for part in ("color", "linestyle", "marker")
)


def figure_files(evidence: Evidence) -> dict[str, bytes]:
    """Draw each figure as PDF and PNG, by file name. The same evidence gives the same bytes."""
    files = {}
    with matplotlib.rc_context(style.RC_PARAMS):  # type: ignore[arg-type]
        for stem, figure in (
            ("cost", _plot_costs(evidence)),
            ("as_printed", _plot_as_printed(evidence)),
        ):
            for suffix in ("pdf", "png"):
                files[f"{stem}.{suffix}"] = figure_bytes(figure, suffix, dpi=220)
    return files


def _plot_costs(evidence: Evidence) -> Figure:
    figure = Figure(figsize=style.figure_size(2, 0.5), layout="constrained")
    axes = figure.add_subplot()
    for name in CURVES:
        colour, points = _COLOURS[name], evidence.of(name)
        costs = [FORMULAS[name](d) for d in FORMULA_DIMENSIONS]
        axes.plot(FORMULA_DIMENSIONS, costs, color=colour, linestyle=_DASHES[name])
        _draw_dots(axes, name, {d: point.mean_ebits for d, point in points.items()})
        for d, point in points.items():
            if point.sample:
                _draw_bar(axes, name, d, point.sample.mean_ebits, point.sample.mean_ebits_interval)
    axes.set_xscale("log")
    ticks = [3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="local dimension $d$", ylabel="mean entanglement consumed (ebits)")
    axes.grid(color=style.tint(style.FAINT, 0.5), linewidth=0.4)
    keys = [_make_curve_key(name) for name in CURVES]
    axes.add_artist(axes.legend(handles=keys, loc="upper left", handlelength=4))
    axes.legend(
        handles=[_make_key("formula", linestyle="-"), *_make_source_keys()], loc="lower right"
    )
    return figure


def _plot_as_printed(evidence: Evidence) -> Figure:
    figure = Figure(figsize=style.figure_size(1, 0.8), layout="constrained")
    axes = figure.add_subplot()
    names, keys = ("thm4", "thm6"), []
    for name in names:
        points = evidence.of(name, as_printed=True)
        rates = {d: point.success_probability for d, point in points.items()}
        axes.plot(list(rates), list(rates.values()), color=_COLOURS[name], ls=_DASHES[name], lw=0.6)
        _draw_dots(axes, name, rates)
        for d, point in points.items():
            if sample := point.sample:
                _draw_bar(axes, name, d, sample.success_rate, sample.success_interval)
        keys.append(_make_curve_key(name, " as printed"))
    dims = list(evidence.of(names[0], as_printed=True))
    repaired = [min(evidence.of(name)[d].success_probability for name in names) for d in dims]
    keys += axes.plot(dims, repaired, ".-", color=style.INK, lw=0.6, label="both, repaired")
    axes.set(xlabel="local dimension $d$", ylabel="success probability", ylim=(0.2, 1.03))
    axes.set_xticks(dims)
    axes.add_artist(axes.legend(handles=keys, loc="lower left", handlelength=4))
    axes.legend(handles=_make_source_keys(), loc="lower right")
    return figure


def _draw_dots(axes: Axes, name: str, values: dict[int, float]) -> None:
    axes.plot(list(values), list(values.values()), ".", color=_COLOURS[name])


def _draw_bar(axes: Axes, name: str, d: int, value: float, interval: Interval) -> None:
    low, high = interval
    axes.errorbar(
        d,
        value,
        yerr=[[max(0.0, value - low)], [max(0.0, high - value)]],
        color=_COLOURS[name],
        marker=_MARKERS[name],
        markersize=5,
        markerfacecolor="none",
        markeredgewidth=0.7,
        elinewidth=0.7,
        capsize=1.5 if high > low else 0,
    )


def _make_curve_key(name: str, note: str = "") -> Line2D:
    title = _TITLES.get(name, name) + note
    return _make_key(title, colour=_COLOURS[name], linestyle=_DASHES[name], marker=_MARKERS[name])


def _make_source_keys() -> Sequence[Line2D]:
    exact = Line2D([], [], color=style.INK, linestyle="none", marker=".", label="exact (verifier)")
    return [exact, _make_key("sampled (Aer), 95% interval", marker="o")]


def _make_key(
    title: str, colour: str = style.INK, linestyle: LineStyleType = "none", marker: str = ""
) -> Line2D:
    return Line2D(
        [], [], color=colour, linestyle=linestyle, marker=marker, fillstyle="none", label=title
    )
