from functools import partial
from math import inf, sqrt

import pytest
from matplotlib.figure import Figure

from locc_analysis import optimize, tradeoff, verify
from locc_analysis.finding.optimization import Problem, make_rising
from locc_circuits import InputError, load_set, upb


def test_the_bell_states_follow_their_closed_form():
    curve = tradeoff("bell", points=3, budget=inf)
    exact = [0.5, *(0.5 + sqrt(p.weights[0] * p.weights[1]) for (p,) in curve.resources[1:])]
    assert curve.ebits == pytest.approx([0, 1 / 2, 1])
    bounds, attained = (line.get_ydata() for line in curve.plot(Figure().subplots()).lines)
    assert attained == pytest.approx(exact, abs=1e-6)
    assert bounds == pytest.approx(exact, abs=2e-6)


def test_a_point_that_came_out_worse_weakens_its_pair_and_copies_its_neighbour():
    bell = load_set("bell")
    weak, full = (Problem.from_arguments(bell, pair) for pair in ("AB:0.8,0.2", "AB:2"))
    search = partial(optimize, bell, budget=inf, workers=1)
    _, top = make_rising([(weak, search(weak.resources)), (full, search())])
    assert verify(top.protocol).success_probability == pytest.approx(top.success_probability)
    assert (top.success_probability, top.mean_ebits) == pytest.approx((0.9, 1), abs=1e-5)


def test_the_task_and_the_noise_reach_every_point():
    alone, assisted = tradeoff(
        load_set("bell"), points=2, pair_fidelity=0.8, task="subset", budget=inf, max_work=1e-3
    ).results
    assert (alone.protocol.task, assisted.protocol.task) == ("subset", "subset")
    assert assisted.success_probability == pytest.approx(0.8)


def test_ctrl_c_keeps_the_points_so_far():
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    curve = tradeoff(load_set("bell"), points=5, budget=inf, progress=interrupt)
    assert curve.ebits == pytest.approx([0.75, 1])
    assert curve.interrupted


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"between": ["ABC"]}, "two parties"),
        ({"between": []}, "two parties"),
        ({"between": "AD"}, "party D"),
        ({"between": ["AB"] * 6}, "too large"),
        ({"points": 1}, "points must be"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        tradeoff(upb(3), **options)


def test_the_command_draws_and_lists_the_points(locc, tmp_path):
    listed = locc("tradeoff", "bell", "--points", 2, "-o", tmp_path / "p.svg", "--json").json
    assert [p["success_probability"] for p in listed["points"]] == pytest.approx([0.5, 1])
    assert (tmp_path / "p.svg").read_text().startswith("<?xml")
    assert locc("tradeoff", "bell", "-o", tmp_path / "p.doc").status == 2
