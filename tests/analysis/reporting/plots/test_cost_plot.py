import math

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

from locc_analysis import plot_confusion, plot_ebits, plot_results, plot_subsets, verify
from locc_analysis.reporting.plots import plot_costs
from locc_circuits import protocol
from locc_circuits.diagrams import RC_PARAMS
from sweep_rig import made_up, write_rows


def test_costs_are_exact_and_every_curve_differs_without_its_colour():
    names = ("teleport", "thm3", "thm5", "thm6", "weak", "faces")
    ax = plot_costs([protocol(name, d) for d in (4, 3) for name in names], Figure().subplots())
    assert ax.lines[0].get_xydata().ravel() == pytest.approx([3, 2 * math.log2(3), 4, 4])
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (labels[1], labels[-1]) == ("thm3 (and GHZ states)", "faces (imperfect)")
    assert "entropy" in ax.get_ylabel()
    assert len({line.get_marker() for line in ax.lines}) == len(names)
    assert len({str(line._unscaled_dash_pattern) for line in ax.lines}) == len(names)


def test_the_command_draws_at_the_width_of_one_or_two_columns(locc, tmp_path):
    for columns, points in ((1, 246), (2, 510)):
        path = tmp_path / f"{columns}.png"
        assert not locc("resources", "thm6", "-d", "3-4", "--columns", columns, "-o", path).status
        assert imread(path).shape[1] == pytest.approx(300 * points / 72.27, abs=1)


def test_a_bound_is_a_labelled_line_that_is_in_view(tmp_path):
    path = write_rows(tmp_path / "r.csv", [made_up(pair_fidelity=f) for f in (0.5, 0.6)])
    ax = plot_results(path, Figure().subplots(), bounds={"any LOCC, $0": 0.969})
    assert list(ax.lines[-1].get_ydata()) == [0.969] * 2
    assert [(text.get_text(), text.xy[1]) for text in ax.texts] == [(r"any LOCC, \$0", 0.969)]
    assert ax.get_ylim()[1] > 0.969


def test_every_new_figure_has_the_typeface_of_the_diagrams(tmp_path):
    exact, path = verify(protocol("faces")), write_rows(tmp_path / "r.csv", [made_up()])
    plots = [plot(exact) for plot in (plot_confusion, plot_ebits, plot_subsets)]
    for ax in (*plots, plot_results(path), plot_costs([protocol("faces")])):
        ax.figure.draw_without_rendering()
        fonts = {text.get_fontname() for text in ax.figure.findobj(Text) if text.get_text()}
        pyplot.close(ax.figure)
        assert fonts == {RC_PARAMS["font.family"]}
