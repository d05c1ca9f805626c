from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from locc_analysis import Noise, plot_confusion, plot_ebits, plot_subsets, run, verify
from locc_analysis.statistics import rate_interval, summarise
from locc_circuits import Levels, ProtocolBuilder, StateSet, protocol
from locc_circuits.compiler import Verdict
from locc_circuits.model import Cost

PLOTS = [plot_confusion, plot_subsets, plot_ebits]


@pytest.fixture
def ax():
    figure = Figure(figsize=(3.4, 2.6), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.subplots()


@pytest.fixture(scope="module")
def exact():
    return verify(protocol("unassisted"))


@pytest.fixture(scope="module")
def sampled():
    return run(protocol("thm2"), shots=200, seed=1, noise=Noise(pair_fidelity=0.8))


def heights(ax):
    return [bar.get_height() for bar in ax.patches]


def error_bars(ax):
    return np.array([segment[:, 1] for lines in ax.collections for segment in lines.get_segments()])


@pytest.mark.parametrize("plot", PLOTS)
def test_draws_on_the_callers_axes_and_says_where_the_figures_came_from(ax, plot, exact, sampled):
    assert plot(exact, ax) is ax
    assert ax.get_title() == "exact"
    assert ax.figure.axes == [ax]
    assert len(error_bars(ax)) == 0
    assert plot(sampled, Figure().subplots()).get_title().startswith("sampled, 200 shots")


def test_confusion_has_a_row_for_each_prepared_state(ax, exact):
    matrix = plot_confusion(exact, ax).images[0].get_array()
    labels = exact.states.labels
    expected = [[exact.confusion.get((row, column), 0) for column in labels] for row in labels]
    np.testing.assert_allclose(matrix, expected, atol=1e-12)
    assert not np.allclose(matrix, matrix.T)


def test_confusion_tells_no_shots_from_no_errors_and_shows_invalid(ax, sampled):
    first = sampled.states.labels[0]
    result = replace(sampled, counts={(first, first): 3, (first, "invalid"): 1})
    matrix = plot_confusion(result, ax).images[0].get_array()
    assert (matrix[0, 0], matrix[0, -1]) == (0.75, 0.25)
    assert matrix.mask[1:].all()
    assert ax.get_xticklabels()[-1].get_text() == "invalid"


def test_a_large_set_is_shown_by_subset(ax):
    matrix = plot_confusion(verify(protocol("thm6", 9)), ax).images[0].get_array()
    np.testing.assert_allclose(matrix, np.eye(6 * 4 + 1), atol=1e-9)
    assert ax.get_ylabel() == "subset prepared"


def test_subsets_show_rates_and_intervals(ax, sampled):
    plot_subsets(sampled, ax)
    rates, intervals = zip(*sampled.by_subset.values(), strict=True)
    assert heights(ax) == pytest.approx(rates)
    np.testing.assert_allclose(error_bars(ax), intervals)


def test_ebits_show_the_distribution_and_its_mean(ax):
    plot_ebits(verify(protocol("staged", 5)), ax)
    assert heights(ax) == pytest.approx([1 - 2277 / 13625, 2277 / 13625])
    assert ax.lines[0].get_xdata()[0] == pytest.approx(2.334239)


def test_sampled_ebits_have_intervals(ax):
    chosen = protocol("staged", 5)
    found = Counter(
        {("stopper", Verdict("stopper", *cost)): n for cost, n in [((2, 0), 150), ((4, 0), 50)]}
    )
    plot_ebits(summarise(chosen, found, qubits=0, method="", seconds=0, seed=0), ax)
    np.testing.assert_allclose(error_bars(ax), [rate_interval(150, 200), rate_interval(50, 200)])


def test_ghz_states_are_never_added_to_ebits(ax, exact):
    assert plot_ebits(verify(protocol("thm3")), Figure().subplots()).get_xlabel().startswith("GHZ")
    plot_ebits(replace(exact, cost_distribution={Cost(1, 0): 0.5, Cost(0, 1): 0.5}), ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0 + 1", "1 + 0"]


@pytest.mark.parametrize("plot", PLOTS)
def test_tick_labels_do_not_collide(ax, plot):
    plot(verify(protocol("staged", 8)), ax).figure.canvas.draw()
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) > 2
        assert not any(one.overlaps(other) for one, other in pairwise(boxes))


@pytest.mark.parametrize("plot", [plot_confusion, plot_subsets])
def test_users_labels_are_not_read_as_maths(ax, plot):
    labels = [r"$\nonsense$", "_%&#<é"]
    build = ProtocolBuilder(StateSet("odd", labels, [np.eye(2)]))
    build.identify({build.data[0]: Levels()}, {(0,): labels[0], (1,): labels[1]})
    plot(verify(build.finish()), ax).figure.canvas.draw()
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"\$\nonsense\$", labels[1]]


def test_past_512_states_a_row_is_a_subset_and_follows_the_priors(ax, exact):
    others = [f"c{index}" for index in range(511)]
    priors = [0.6, 0.2, *[0.2 / 511] * 511]
    subsets = ["ab", "ab", *"c" * 511]
    states = StateSet("s", ["a", "b", *others], [np.ones((513, 2))], subsets, priors=priors)
    confusion = {("a", "a"): 1, ("b", "c0"): 1} | {(label, label): 1 for label in others}
    plot_confusion(replace(exact, states=states, confusion=confusion), ax)
    np.testing.assert_allclose(ax.images[0].get_array(), [[0.75, 0.25], [0, 1]])


@pytest.mark.parametrize(("name", "by_entropy"), [("weak", True), ("thm5", False)])
def test_a_cost_by_entropy_is_marked(ax, name, by_entropy):
    assert ("entropy" in plot_ebits(verify(protocol(name, 5)), ax).get_xlabel()) == by_entropy
