"""Plots of results. Each draws on the axes that it is given."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.plots.cost_plot import plot_costs
    from locc_analysis.plots.look import curve_style
    from locc_analysis.plots.result_plots import (
        plot_bounds,
        plot_confusion,
        plot_ebits,
        plot_subsets,
    )
    from locc_analysis.plots.saving import check_plot_path, save_plot
    from locc_analysis.plots.sweep_plot import draw_bounds, plot_results
    from locc_analysis.plots.sweep_series import describe_settings, selected
else:
    __getattr__ = lazy_attributes(__name__)

__all__ = [
    "check_plot_path",
    "curve_style",
    "describe_settings",
    "draw_bounds",
    "plot_bounds",
    "plot_confusion",
    "plot_costs",
    "plot_ebits",
    "plot_results",
    "plot_subsets",
    "save_plot",
    "selected",
]
