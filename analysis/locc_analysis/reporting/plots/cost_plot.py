"""`plot_costs`: the exact entanglement that protocols consume, against the dimension."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from locc_analysis.exact import verify
from locc_analysis.plot_style import BY_ENTROPY, axes_to_draw_on, curve_style, literal
from locc_circuits import InputError
from locc_circuits.model import counts_entropy
from locc_circuits.sources import ProtocolSource, resolve_protocol

_OPEN_MARKER_SIZE = 5.0  # so that a filled marker shows inside it where two curves meet


class _Point(NamedTuple):
    d: int
    ebits: float
    uses_ghz: bool
    is_perfect: bool


def plot_costs(
    protocols: Iterable[ProtocolSource],
    ax: Axes | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Axes:
    """Plot the verifier's mean ebits against d. Every curve has its own marker and dashes.

    The legend says if a protocol is imperfect, or also uses GHZ states, which are not in ebits.

    Args:
        protocols: each a protocol, a built-in name or a path. Those of one name make a curve, on
            which each stands at its largest local dimension.
        ax: the axes to draw on, which are returned. By default pyplot makes a new figure.
        progress: called with the number of protocols verified, and their total.

    Raises:
        InputError: for no protocols, or one that is past a limit of the verifier.

    >>> from matplotlib.figure import Figure
    >>> from locc_circuits import protocol
    >>> ax = plot_costs([protocol("thm6", d) for d in (3, 4, 7)], Figure().subplots())
    >>> ax.lines[0].get_ydata().round(6).tolist()
    [2.0, 2.0, 4.0]
    """
    chosen = list(map(resolve_protocol, [protocols] if isinstance(protocols, str) else protocols))
    if not chosen:
        raise InputError("there is nothing to plot: no protocol is given")
    curves: dict[str, list[_Point]] = defaultdict(list)
    for done, protocol in enumerate(chosen):
        if progress:
            progress(done, len(chosen))
        exact, d = verify(protocol), max(protocol.states.dims)
        curves[protocol.name].append(_Point(d, exact.mean_ebits, exact.mean_ghz > 0, exact.perfect))
    with axes_to_draw_on(ax) as ax:
        for index, (name, points) in enumerate(curves.items()):
            dimensions, ebits, uses_ghz, is_perfect = zip(*sorted(points), strict=True)
            remarks = ["and GHZ states"] if any(uses_ghz) else []
            remarks += [] if all(is_perfect) else ["imperfect"]
            label = name + (f" ({'; '.join(remarks)})" if remarks else "")
            look = curve_style(index, index)
            if index % 2:
                look |= {"markerfacecolor": "none", "markersize": _OPEN_MARKER_SIZE}
            if len(points) == 1 or len(set(dimensions)) < len(points):
                look["linestyle"] = "none"
            ax.plot(dimensions, ebits, label=literal(label), **look)
        by_entropy = any(counts_entropy(protocol.steps) for protocol in chosen)
        ax.set_xlabel("local dimension $d$")
        ax.set_ylabel("mean ebits (exact)" + (BY_ENTROPY if by_entropy else ""))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.legend(handlelength=3.6)
    return ax
