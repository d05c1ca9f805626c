"""The plot of success against entanglement."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from locc_analysis.plot_style import BY_ENTROPY, axes_to_draw_on
from locc_circuits.diagrams import PALETTE, tint


def plot_bounds(
    name: str,
    ebits: Sequence[float],
    attained: Sequence[float],
    bounds: Sequence[float],
    ax: Axes | None = None,
) -> Axes:
    """Plot the success that is attained and its upper bound, against the entanglement."""
    with axes_to_draw_on(ax) as ax:
        ax.fill_between(ebits, attained, bounds, color=tint(PALETTE[0]), linewidth=0)
        upper = "upper bound (trivial)" if min(bounds) == 1 else "upper bound (proved)"
        ax.plot(ebits, bounds, "--v", color=PALETTE[1], markersize=5, fillstyle="none", label=upper)
        ax.plot(ebits, attained, "-o", color=PALETTE[0], markersize=3, label="best found (exact)")
        ax.set_title(name, parse_math=False, usetex=False)
        ax.set(xlabel="ebits supplied" + BY_ENTROPY, ylabel="success probability")
        ax.legend()
    return ax
