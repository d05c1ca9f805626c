import io

import pytest
from matplotlib.figure import Figure

from locc_analysis import plot_results
from locc_analysis.plot_style import save_plot
from locc_analysis.running.sweeps import pooled
from locc_circuits import InputError
from sweep_rig import made_up, write_rows

CURVES = [
    made_up(name, d=d, pair_fidelity=fidelity)
    for name in ("thm6", "staged")
    for d in (3, 5)
    for fidelity in (1.0, 0.6, 0.8)
]


def plotted(rows, **options):
    return plot_results(pooled(rows), Figure().subplots(), **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


@pytest.mark.parametrize(
    ("y", "interval"),
    [("success_rate", "success_interval"), ("mean_ebits", "mean_ebits_interval")],
)
def test_each_point_is_drawn_in_order_with_its_interval(y, interval):
    ax = plotted(CURVES, y=y)
    assert legend(ax) == ["staged, d = 3", "staged, d = 5", "thm6, d = 3", "thm6, d = 5"]
    line, _, (bars,) = ax.containers[-1]
    points = pooled(CURVES)[-3:]
    assert list(line.get_xdata()) == [0.6, 0.8, 1.0]
    assert list(line.get_ydata()) == [getattr(point, y) for point in points]
    for bar, point in zip(bars.get_segments(), points, strict=True):
        assert tuple(bar[:, 1]) == pytest.approx(getattr(point, interval))
    assert "sampled" in ax.get_ylabel()


def test_a_file_is_drawn_on_the_callers_axes_beside_their_own_curve(tmp_path):
    ax = Figure().subplots()
    ax.plot([0.6, 1], [0.6, 1], label="exact")
    assert plot_results(write_rows(tmp_path / "r.csv", CURVES), ax, only={"d": 5}) is ax
    assert legend(ax) == ["exact", "staged", "thm6"]
    assert ax.get_legend().get_title().get_text() == "d = 5"


def test_x_is_the_protocol_when_no_number_makes_a_curve():
    ax = plotted([made_up("thm2"), made_up("thm3", as_printed=True), made_up("thm3")])
    assert ticks(ax) == ["thm2", "thm3", "thm3 as printed"]


def test_any_setting_can_be_x():
    rows = [made_up(), made_up(hardware=True, backend="fake_kingston")]
    ax = plotted(rows, x="backend")
    assert (ticks(ax), legend(ax)) == (["no device", "fake_kingston"], ["thm2"])
    assert len(plotted(CURVES, x="d").containers) == 6


def test_two_protocols_of_one_name_stay_apart():
    rows = [made_up("mine.json", protocol_hash=digest) for digest in ("haaaaaa1", "hbbbbbb2")]
    assert ticks(plotted(rows)) == ["mine.json (haaaaaa)", "mine.json (hbbbbbb)"]


@pytest.mark.parametrize(
    ("errors", "scale"),
    [
        ([step / 100 for step in range(31)], "linear"),
        ([1e-4, 1e-3, 1e-2], "log"),
        ([0.0, 1e-4, 1e-3, 1e-2], "symlog"),
    ],
)
def test_the_scale_follows_the_spacing(errors, scale):
    ax = plotted([made_up(gate_error=error) for error in errors])
    assert (ax.get_xlabel(), ax.get_xscale()) == ("gate error", scale)


def test_users_text_stays_text():
    name = r"_$\nosuch$ <&>"
    for x in ("d", "protocol"):
        svg = io.StringIO()
        plotted([made_up(name, protocol_hash="h1")], x=x).figure.savefig(svg, format="svg")
        assert "nosuch" in svg.getvalue()  # as mathematics it would have raised


@pytest.mark.parametrize("count", [1, 12, 41])
def test_a_saved_figure_keeps_its_legend_whole_and_off_the_axes(tmp_path, monkeypatch, count):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    rows = [made_up(f"protocol number {index}", readout_error=0.01) for index in range(count)]
    save_plot(lambda ax: plot_results(pooled(rows), ax, x="d"), tmp_path / "plot.png")
    (figure,) = figures
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())
    assert not box.overlaps(figure.axes[0].get_tightbbox())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "fidelity"}, "did you mean 'pair_fidelity'"),
        ({"y": "success"}, "did you mean 'success_rate'"),
        ({"only": {"protcol": "thm6"}}, "did you mean 'protocol'"),
        ({"only": {"d": [3, 4]}}, "no point has d = 4; the values are 3, 5"),
    ],
)
def test_a_bad_choice_is_named(options, message):
    with pytest.raises(InputError, match=message):
        plotted(CURVES, **options)
