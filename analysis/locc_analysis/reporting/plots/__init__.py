"""Plots of results. Each draws on the axes that it is given."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.reporting.plots.cost_plot import plot_costs
    from locc_analysis.reporting.plots.result_plots import plot_confusion, plot_ebits, plot_subsets
    from locc_analysis.reporting.plots.sweep_plot import draw_bounds, plot_results
    from locc_analysis.reporting.plots.sweep_series import describe_settings, select_points
else:
    __getattr__ = lazy_attributes(__name__)
