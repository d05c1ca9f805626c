"""How exact and sampled results show themselves in Jupyter."""

from collections.abc import Iterable
from html import escape

from locc_analysis.breakdown import Breakdown, Interval

_Row = tuple[str, float, Interval | None]


def result_html(result: Breakdown, headline: Iterable[_Row], note: str = "") -> str:
    """Show the headline numbers, a note, and the success rate of each subset, folded away."""
    subsets = ((name, *rate) for name, rate in result.by_subset.items())
    top = _write_table(result.states.name, result, headline)
    folded = _write_table("", result, subsets)
    remark = f"<pre>{escape(note)}</pre>" if note else ""
    return f"{top}{remark}<details><summary>Success by subset</summary>{folded}</details>"


def _write_table(title: str, result: Breakdown, rows: Iterable[_Row]) -> str:
    heading = "95% interval" if result.source == "sampled" else ""
    lines = [_write_row("th", title, result.source, heading)]
    for name, value, interval in rows:
        bounds = "[{:.6f}, {:.6f}]".format(*interval) if interval else ""
        lines.append(_write_row("td", name, f"{value:.6f}", bounds))
    return f"<table>{''.join(lines)}</table>"


def _write_row(tag: str, *cells: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
