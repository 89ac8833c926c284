from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import net2crn
from net2crn._draw.courses import PlotData, plot_courses
from net2crn._draw.style import state_colours
from net2crn._ensemble.tally import Tally
from net2crn._public.face import inner


@pytest.fixture(scope="module")
def outbreak():
    """A third of the runs end with the first case, and the rest reach nearly everyone."""
    groups = {node: "abcd"[min(node // 5, 3)] for node in range(30)}
    model = net2crn.load_model("sir", beta=0.1, mu=1)
    options = {"initial": {"I": 1}, "runs": 200, "points": 6, "seed": 1, "trajectories": True}
    return net2crn.simulate(nx.complete_graph(30), model, groups=groups, full=True, **options)


@pytest.mark.slow
def test_two_modes_add_the_median_and_the_first_runs(outbreak):
    figure = outbreak.plot()
    assert [panel.get_ylabel() for panel in figure.axes] == ["nodes in S", "nodes in I", "nodes in R"]
    mean, median, *runs = (line.get_ydata() for line in figure.axes[2].lines)
    np.testing.assert_array_equal(mean, outbreak.mean("R"))
    np.testing.assert_array_equal(median, outbreak.quantile(0.5, "R"))
    np.testing.assert_array_equal(runs, outbreak.trajectories("R")[:20])
    assert figure.get_suptitle().startswith("sir on ") and "full network" in figure.get_suptitle()


@pytest.mark.parametrize("law", [stats.norm(500, 50), stats.expon(0, 100), stats.uniform(0, 100), stats.bernoulli(0.5)])
def test_one_mode_adds_nothing(law):
    ones = np.ones((2, 1, 2))
    courses = PlotData(np.arange(2), ("I",), ("1",), "", ones, quantile=lambda level: law.ppf(level) * ones)
    assert len(plot_courses(courses, False, None).axes[0].lines) == 1


@pytest.mark.parametrize("batch", [1, 7, 50])
def test_the_example_runs_do_not_depend_on_the_batches(batch):
    infected = np.arange(50)[:, None, None] * 6
    values, tally = np.concatenate([300 - infected, infected], axis=2), Tally(1, 2, np.array([300]))
    for first in range(0, 50, batch):
        tally.add(values[first : first + batch])
    np.testing.assert_array_equal(tally.curves().examples, values[:20])


def test_many_blocks_are_a_heat_map_of_shares(outbreak):
    (mesh,) = outbreak.plot(by_block=True).axes[2].collections
    shares = [outbreak.mean("R", block) / size for block, size in zip("abcd", (5, 5, 5, 15))]
    np.testing.assert_allclose(mesh.get_array(), shares)


@pytest.mark.parametrize("by_block", [False, True])
def test_a_plot_goes_on_the_callers_axes(outbreak, by_block):
    figure = Figure()
    panels = figure.subplots(2, 3)
    assert outbreak.plot(by_block=by_block, ax=panels[1]) is figure and not figure.get_suptitle()
    assert [panel.has_data() for panel in panels.flat] == [False] * 3 + [True] * 3
    with pytest.raises(net2crn.Net2crnError, match="3 panels, and ax holds 6"):
        outbreak.plot(by_block=by_block, ax=panels)


def test_a_state_keeps_its_colour():
    assert state_colours("SEIR")[2:] == state_colours("SIR")[1:]
    assert state_colours(["S", "Quiet"])[1] == state_colours(["Quiet", "I", "R"])[0]
    assert len(set(state_colours("SEIRABCH"))) == 8


@pytest.mark.parametrize("by_block", [False, True])
def test_a_move_is_a_further_panel(outbreak, by_block):
    courses = inner(outbreak).plot_data()
    moves = -np.diff(courses.mean[:, :1], axis=0, prepend=np.nan)
    courses = replace(
        courses,
        states=(*courses.states, "S->I"),
        mean=np.hstack([courses.mean, moves]),
        band=tuple(np.hstack([bound, moves * np.nan]) for bound in courses.band),
    )
    panels = plot_courses(courses, by_block, None).axes
    assert panels[-1].get_ylabel() == "new S → I per 2 time units"
    if by_block:
        np.testing.assert_allclose(panels[3].collections[0].get_array()[3, 1:], moves[1:, 0, 3] / 15)
    else:
        assert panels[3].lines[0].get_color() == panels[1].lines[0].get_color()


ASKED = {"initial": {"I": 6}, "runs": 40, "points": 5, "seed": 1, "check": False, "quantiles": [0.75, 0.25]}


def is_drawn(panel, values):
    return any(np.array_equal(line.get_ydata(), values) for line in panel.lines)


def legend_texts(figure):
    (legend,) = figure.legends or [figure.axes[0].get_legend()]
    return [text.get_text() for text in legend.get_texts()]


@pytest.fixture(scope="module")
def quartiles():
    return net2crn.simulate("karate", "sir", groups="club", incidence=True, **ASKED)


@pytest.mark.parametrize("block", [None, "Officer"])
def test_the_quantiles_that_were_asked_for_are_drawn_and_named(quartiles, block):
    figure = quartiles.plot(by_block=bool(block))
    for panel, row in zip(figure.axes, quartiles.states + quartiles.moves, strict=True):
        ends = [quartiles.quantile(level, row, block) for level in (0.25, 0.75)]
        assert all(is_drawn(panel, end) for end in ends)
        assert set(panel.collections[-1].get_paths()[0].vertices[:, 1]) == set(np.ravel(ends))
    assert legend_texts(figure)[-2:] == ["25% quantile", "75% quantile"]
    assert figure.get_suptitle().endswith("mean and the quantiles at 25%, 75%")


def test_one_quantile_on_one_panel():
    result = net2crn.simulate("karate", "sir", **ASKED | {"quantiles": [0.975]})
    figure = result.plot(ax=Figure().subplots())
    assert is_drawn(figure.axes[0], result.quantile(0.975, "I"))
    assert legend_texts(figure) == ["S", "I", "R", "97.5% quantile"]


@pytest.mark.parametrize("betas", [[0.2, 0.4], [0.1, 0.2, 0.3, 0.4]])
def test_a_sweep_draws_the_quantiles_that_were_asked_for(betas):
    swept = net2crn.sweep("karate", "sir", over={"beta": betas}, groups="club", **ASKED)
    for block, place in ((None, 1), ("Officer", 4)):
        figure = swept.plot(by_block=bool(block))
        for result in swept.results:
            assert all(is_drawn(figure.axes[place], result.quantile(level, "I", block)) for level in (0.25, 0.75))
        assert legend_texts(figure)[-2:] == ["25% quantile", "75% quantile"]


def test_many_blocks_have_a_heat_map_for_each_quantile():
    result = net2crn.simulate(
        nx.complete_graph(20), "sir", groups={node: "abcd"[node % 4] for node in range(20)}, **ASKED
    )
    panels = result.plot(by_block=True).axes[1:9:3]
    assert [panel.get_title() for panel in panels] == ["mean", "25% quantile", "75% quantile"]
    assert len({panel.collections[0].get_clim() for panel in panels}) == 1
    shares = [result.quantile(0.75, "I", block) / 5 for block in "abcd"]
    np.testing.assert_allclose(panels[2].collections[0].get_array(), shares)
    with pytest.warns(net2crn.Notice, match="leave out ax"):
        result.plot(by_block=True, ax=Figure().subplots(1, 3))
