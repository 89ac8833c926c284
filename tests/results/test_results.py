import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import net2crn
from net2crn._public.face import inner
from net2crn._results.histogram import Histograms


@pytest.fixture(scope="module")
def result():
    return net2crn.simulate("karate", "sir", groups="club", runs=300, points=6, seed=1, trajectories=True)


@pytest.mark.parametrize("block", [None, "Officer"])
def test_the_summaries_are_those_of_the_single_runs(result, block):
    runs = result.trajectories("R", block)
    assert runs.shape == (300, 6)
    np.testing.assert_allclose(result.mean("R", block), runs.mean(axis=0))
    np.testing.assert_allclose(result.sd("R", block), runs.std(axis=0, ddof=1))
    for level in (0, 0.05, 0.5, 0.95, 1):
        np.testing.assert_array_equal(
            result.quantile(level, "R", block), np.quantile(runs, level, 0, method="inverted_cdf")
        )


def test_the_covariance_is_that_of_the_single_runs(result):
    last = [result.trajectories(state, block)[:, -1] for state in result.states for block in result.blocks]
    np.testing.assert_allclose(result.covariance[-1], np.cov(last), atol=1e-9)


def test_quantiles_of_wide_counts_are_within_a_five_hundredth_of_their_range():
    values = np.random.default_rng(1).normal(500_000, [3, 500, 40_000], size=(4000, 3)).astype(np.int64)
    histograms = Histograms((3,), 1_000_000)
    for batch in np.split(values, [1, 3, 20, 500]):
        histograms.add(batch)
    for level in (0.01, 0.5, 0.9):
        exact = np.quantile(values, level, axis=0, method="inverted_cdf")
        assert (np.abs(histograms.quantiles()(level) - exact) <= np.ptp(values, axis=0) / 500).all()


@pytest.mark.parametrize("max_entries", [10**6, 500])
def test_quantiles_are_exact_or_within_their_stated_error(max_entries):
    random = np.random.default_rng(1)
    outbreaks = random.normal(15_000, 900, 3000) * (random.random(3000) < 0.4)
    values = np.column_stack([random.geometric(0.3, 3000) + outbreaks, random.integers(9, size=3000)]).astype(int)
    histograms, stages = Histograms((2,), 20_000, max_entries), {}
    for first, last in [(0, 1), (1, 200), (200, 1500), (1500, 3000)]:
        histograms.add(values[first:last])
        stages[last] = histograms.quantiles()
        assert len(histograms.keys) <= max_entries
    for runs, quantiles in stages.items():
        assert list(quantiles.error > 0) == [runs > max_entries, False]
        for level in (0, 0.05, 0.25, 0.5, 0.9, 1):
            exact = np.quantile(values[:runs], level, axis=0, method="inverted_cdf")
            assert (np.abs(quantiles(level) - exact) <= quantiles.error).all()


def test_a_finished_ensemble_keeps_its_quantiles_in_less_than_half_a_byte_a_count():
    values = np.random.default_rng(1).binomial(250, 0.4, size=(1000, 300))
    histograms = Histograms((300,), 2000)
    histograms.add(values)
    assert len(pickle.dumps(histograms.quantiles())) < values.size / 2


def test_an_inexact_quantile_states_its_resolution(result):
    values = np.zeros((64, *inner(result).curves.mean.shape), dtype=int)
    values[:, :, :2] = np.arange(64)[:, None, None, None]
    histograms = Histograms(values.shape[1:], 64, max_entries=0)
    histograms.add(values)
    quantiles = histograms.quantiles()
    curves = replace(inner(result).curves, quantile=quantiles, quantile_error=quantiles.error)
    coarse = net2crn.Result(replace(inner(result), curves=curves))
    with pytest.warns(net2crn.AccuracyWarning, match="off by 1.5 nodes") as said:
        assert (coarse.quantile(0.5, "I") == 31 - 1.5).all() and not coarse.quantile(0.5, "R").any()
    assert len(said) == 1 and "±1.5" in coarse.plot().get_suptitle()


def test_frames_are_tidy(result):
    assert list(result.to_frame().columns) == ["time", "state", "mean", "sd"]
    frame = result.to_frame(by_block=True)
    np.testing.assert_array_equal(frame.query("state == 'I' and block == 'Mr. Hi'")["sd"], result.sd("I", "Mr. Hi"))


def test_plots_have_a_curve_and_a_band_for_each_series(result):
    axes = Figure().subplots()
    assert result.plot(ax=axes) is axes.figure
    assert (len(axes.lines), len(axes.collections)) == (3, 3)
    assert [len(panel.lines) for panel in result.plot(by_block=True).axes] == [2, 2, 2]


def test_labels_are_neither_formulas_in_csv_nor_mathematics_in_plots():
    result = net2crn.simulate(nx.path_graph(3), "sis", groups={0: "=1+1", 1: r"$\bad{$", 2: "-1"}, method="ode")
    assert [line.split(",")[2] for line in result.to_csv(by_block=True).splitlines()[1:4]] == [
        r"$\bad{$",
        "-1",
        "'=1+1",
    ]
    assert result.plot(by_block=True)._repr_png_().startswith(b"\x89PNG")
