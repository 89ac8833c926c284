"""The effort of the filter, and what a fit says and refuses before its long work."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import net2crn
from net2crn._fit import work
from net2crn._fit.filter import Filtered, ParticleFilter
from net2crn._fit.particles import ReducedParticles
from net2crn._fit.reporting import Reporting
from net2crn._public.face import inner
from net2crn._results.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

FLIPPING = {"states": ["S", "I"], "rules": ["S -> I: rate", "I -> S: 1"], "parameters": {"rate": 1}}
FIT = "fit complete:30 --model sir --initial I=2 --set beta=0.08 --data cases.csv --estimate beta"


def filter_and_plan(rows, dispersion):
    """Nodes flip independently, so the number in I is soon binomial."""
    crn = inner(net2crn.reduce("complete:10", FLIPPING, initial="I=5"))
    counts = np.random.default_rng(1).binomial(10, 0.5, rows).astype(float)
    data = Observations("data", 2.0 * np.arange(1, rows + 1), {"I": counts})
    particle_filter = ParticleFilter(ReducedParticles(crn), data, Reporting(dispersion=dispersion), np.zeros(0))
    trials = [particle_filter.run({}, work.LEAST_EFFORT, seed) for seed in range(work.trial_passes(rows))]
    return particle_filter, work.planned(trials, rows, 1)


def test_the_work_of_a_pass_is_in_proportion_to_the_rows_while_the_variance_is_low():
    short, long = (filter_and_plan(rows, dispersion=2)[1] for rows in (15, 150))
    assert long.effort == short.effort
    assert long.runs_per_pass == pytest.approx(10 * short.runs_per_pass)


def test_exact_counts_get_the_effort_that_their_variance_needs_and_its_cost_is_foreseen():
    particle_filter, plan = filter_and_plan(45, dispersion=None)
    passes = [particle_filter.run({}, plan.effort, seed) for seed in range(100, 140)]
    assert plan.effort.matches > 2 * work.LEAST_EFFORT.matches
    # The variances from the 24 trials and from these 40 passes each have a relative error of sqrt(2 / (n - 1)).
    variance = np.var([result.log_likelihood for result in passes], ddof=1)
    assert abs(np.log(variance)) < 3 * np.sqrt(2 / 23 + 2 / 39)
    assert np.mean([result.runs for result in passes]) == pytest.approx(plan.runs_per_pass, rel=0.1)


def test_work_far_beyond_the_limit_is_refused_from_the_trials():
    trials = [Filtered(logarithm, runs=60 * 3000) for logarithm in np.random.default_rng(1).normal(0, 14, 24)]
    with pytest.raises(net2crn.LimitError, match=r"needs about .* the limit is 300,000,000"):
        work.planned(trials, 3000, 1).announce(1e6)


def test_a_very_long_table_is_refused_at_once():
    data = {"time": np.arange(1, 6001), "I": np.full(6000, 5)}
    with pytest.raises(net2crn.LimitError, match="up to 5,000 rows"):
        net2crn.fit("complete:10", FLIPPING, data=data, estimate="rate", likelihood=True)


@pytest.fixture
def cases(cli):
    Path("cases.csv").write_text("day,S->I\n1,3\n2,4\n4,9\n")


def test_the_warnings_about_the_data_come_before_the_estimate_of_the_work(cli, cases, monkeypatch):
    monkeypatch.setattr(work, "_LONG_SECONDS", 0)
    said = cli(f"{FIT} --likelihood --dispersion 5").err
    assert said.count("unevenly spaced") == 1
    assert said.index("unevenly spaced") < said.index("sampling the posterior will take about")


def test_the_limit_on_work_cuts_a_round_short(cli, cases, monkeypatch):
    """A round has 60 values, and each takes at least 150 runs."""
    monkeypatch.setattr(work, "_WORK_PER_ROW", 1000)
    monkeypatch.setattr(work, "_LEAST_WORK", 0)
    monkeypatch.setattr(work, "_FEWEST_SAMPLES", 0)
    ran = cli(f"{FIT} --likelihood --dispersion 5 --json")
    assert ran.json()["effective_samples"] <= 3000 / 150
    assert "expect only some" in ran.err


def test_least_squares_shows_the_warnings_about_the_data_before_its_own_notices(cli, cases):
    said = cli(f"{FIT} --runs 20 --at 0.5:beta=0 --at 0:beta=0 --at 0.7:beta=later --set later=0.1").err
    assert said.index("unevenly spaced") < said.index("note: nothing spreads until an event")


@pytest.mark.parametrize("options", ["--likelihood", "--likelihood --full", "--runs 20"])
def test_the_limit_on_firings_is_named(cli, cases, options):
    assert "fire more than 10,000 times" in cli(f"{FIT} {options} --at", "1 every 0.0001:mu=0.4", status=2).err


def test_a_limit_in_a_part_of_the_prior_does_not_cut_the_posterior_off():
    model = FLIPPING | {"parameters": {"rate": 1e7}, "rules": ["S -> I: rate", "I -> S: rate"]}
    with pytest.raises(net2crn.LimitError, match=r"at rate=.* more than 1,000,000 steps"):
        net2crn.fit("complete:2", model, initial="I=1", data={"time": [1], "I": [1]}, estimate="rate", likelihood=True)


def test_values_that_make_a_rate_negative_are_left_out_with_a_note():
    model = FLIPPING | {"parameters": {"rate": 0.5}, "rules": ["S -> I: rate", "I -> S: 1 - rate"]}
    options = {"data": {"time": [1, 2], "I": [5, 6]}, "estimate": "rate", "range": {"rate": (0.1, 3)}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = net2crn.fit("complete:10", model, initial="I=5", likelihood=True, full=True, **options)
    assert any("not valid in a part of the prior" in str(notice.message) for notice in caught)
    assert found.samples["rate"].max() <= 1
