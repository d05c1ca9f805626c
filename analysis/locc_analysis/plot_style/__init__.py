"""The look that all plots share, and saving one at the width of a column."""

from locc_analysis.plot_style.look import BY_ENTROPY, axes_to_draw_on, curve_style, literal
from locc_analysis.plot_style.saving import check_plot_path, save_plot
