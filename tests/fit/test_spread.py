"""The comparison of a reduced model's noise with the network's, which follows `fit --likelihood`."""

import re

import numpy as np
import pytest
from scipy.stats import norm

import net2crn
from net2crn._ensemble.workers import Workers
from net2crn._errors import AccuracyWarning, Notice, held_notices
from net2crn._fit import doubts, spread
from net2crn._fit.posterior import Inference, Posterior
from net2crn._fit.reporting import Reporting
from net2crn._fit.spread import Spread, Spreads, compare_spreads
from net2crn._network.process import process_of
from net2crn._public.face import inner
from net2crn._results.observations import Observations

DECAY = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: mu"], "parameters": {"beta": 0, "mu": 0.5}}
TIMES = np.arange(1.0, 5)
RECOVERED = 1 - np.exp(-0.5)  # the chance to recover by t=1


def decay(cases):
    return inner(net2crn.reduce("complete:400", DECAY, initial=f"I={cases}", blocks=1))


def fit_of(name, value, sd, columns, times=TIMES, reporting=None, future=()):
    """Return the inference and a log-normal posterior, as a fit would."""
    data = Observations("data", np.array(times), {key: np.array(counts, float) for key, counts in columns.items()})
    prior = {name: (value / 10, value * 10)}
    values = value * np.exp(sd * norm.ppf((np.arange(1001) + 0.5) / 1001))
    posterior = Posterior([name], values[:, None], np.full(1001, 1 / 1001), np.zeros(0), [])
    return Inference(data, reporting or Reporting(), prior, np.array(future, float), 1, Workers()), posterior


def recoveries(cases, **options):
    return fit_of("mu", 0.5, 1 / np.sqrt(cases * RECOVERED), {"I->R": [round(cases * RECOVERED)]}, [1.0], **options)


def said(process, crn, inference, posterior):
    with held_notices() as notices:
        doubts.warn_of_spread(posterior, inference, crn, process)
    return notices


def assert_near(found, factor=1.0, shift=0.0):
    assert np.log(found.factor) == pytest.approx(np.log(factor), abs=4 * found.factor_se)
    assert found.shift == pytest.approx(shift, abs=4 * found.shift_se)


@pytest.fixture
def scaled(monkeypatch):
    """Make the network a stand-in whose recoveries have the model's mean, and a known multiple of its sd."""

    def scale(factor, cases=400):
        def runs(values, times, count, seed, head_start):
            sd = factor * np.sqrt(cases * RECOVERED * (1 - RECOVERED))
            gone = np.random.default_rng(seed).normal(cases * RECOVERED, sd, (count, 1)).round() * (times > 0)
            return np.stack([0 * gone, cases - gone, gone, 0 * gone, gone], axis=-1)

        monkeypatch.setattr(spread, "NetworkRuns", lambda *_: runs)

    return scale


def test_an_exact_reduction_has_the_spread_of_its_network():
    """From one case, with a head start, noisy reports, a gap, a state and a forecast."""
    crn = inner(net2crn.reduce("complete:60", net2crn.load_model("sir", beta=0.04), initial="I=1", blocks=1))
    columns = {"S->I": [5, 8, np.nan, 3], "I": [4, 8, 7, 4]}
    fit = fit_of("beta", 0.04, 0.2, columns, reporting=Reporting(0.6, 30.0, 0.7), future=[5, 6])
    found = compare_spreads(process_of(crn), crn, *fit)
    assert {time for _, time in found.counts} == {1, 2, 3, 4, 5, 6}
    for one in (found.estimates["beta"], *found.counts.values()):
        assert_near(one)
    assert found.estimates["beta"].factor_se < 0.05
    assert compare_spreads(process_of(crn), crn, *fit) == found
    assert not said(process_of(crn), crn, *fit)


def test_the_factor_and_the_shift_are_those_of_two_binomial_laws():
    """The network has more cases than the reduced model, and each recovers on its own."""
    found = compare_spreads(process_of(decay(60)), decay(40), *recoveries(40))
    shift = 20 * RECOVERED / np.sqrt(40 * RECOVERED * (1 - RECOVERED))
    count = found.counts["I->R", 1.0]
    assert np.log(count.factor) == pytest.approx(np.log(1.5) / 2, abs=4 * count.factor_se)
    assert count.shift == pytest.approx(shift, abs=4 * count.shift_se)
    (warning,) = said(process_of(decay(60)), decay(40), *recoveries(40))
    assert "likely to miss the truth" in warning.message
    assert "too high" in warning.message


def test_the_standard_errors_are_those_of_repeated_samples_with_heavy_tails():
    random, repeats = np.random.default_rng(1), 400
    found = [Spread.between(4 + 2 * random.laplace(size=1000), random.laplace(size=1500)) for _ in range(repeats)]
    for values, errors in (
        ([np.log(one.factor) for one in found], [one.factor_se for one in found]),
        ([one.shift for one in found], [one.shift_se for one in found]),
    ):
        assert np.std(values) == pytest.approx(np.mean(errors), rel=4 / np.sqrt(2 * repeats))


def test_a_narrow_interval_is_widened_by_the_known_factor(scaled):
    scaled(2)
    crn, fit = decay(400), recoveries(400)
    found = compare_spreads(process_of(crn), crn, *fit).estimates["mu"]
    assert np.log(found.factor) == pytest.approx(np.log(2), abs=4 * found.factor_se)
    interval, counts = said(process_of(crn), crn, *fit)
    assert interval.category is counts.category is AccuracyWarning
    assert "too narrow by a factor" in interval.message
    assert "the reports of I->R at t=1" in counts.message
    low, high = map(float, re.search(r"from ([\d.]+) to ([\d.]+\d)", interval.message).groups())
    width = 2 * 1.96 / np.sqrt(400 * RECOVERED)
    assert np.log(high / low) == pytest.approx(2 * width, rel=4 * found.factor_se)


def test_a_wide_interval_is_named(scaled):
    scaled(0.5)
    crn = decay(400)
    (warning,) = said(process_of(crn), crn, *recoveries(400))
    assert "too wide by a factor" in warning.message


@pytest.mark.parametrize(("factor", "shift"), [(1.6, 0.0), (1.0, 1.0), (1.4, -1.0)])
def test_the_widened_interval_holds_the_truth_as_often_as_it_should(factor, shift):
    inference, posterior = fit_of("mu", 0.5, 0.1, {"I->R": [1]}, [1.0])
    spreads = Spreads({"mu": Spread(factor, 0.01, shift, 0.01)}, {})
    (text,) = doubts._width_warnings(posterior, inference, spreads)
    low, high = map(float, re.search(r"from ([\d.]+) to ([\d.]+\d)", text).groups())
    truths = 0.5 * np.exp(-0.1 * np.random.default_rng(1).normal(shift, factor, 4000))
    before = np.mean(np.abs(np.log(truths / 0.5)) < 0.196)
    assert int(re.search(r"(\d+)%", text)[1]) / 100 == pytest.approx(before, abs=0.005 + 4 * np.sqrt(0.16 / 4000))
    assert np.mean((low < truths) & (truths < high)) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 4000)


def test_a_comparison_past_the_budget_is_owned_up_to(monkeypatch):
    monkeypatch.setattr(spread, "_BUDGET", 1000)
    crn = decay(40)
    (note,) = said(process_of(crn), crn, *recoveries(40))
    assert note.category is Notice
    assert "was not compared" in note.message


def test_a_parameter_that_the_counts_do_not_tell_gets_no_factor():
    """Nobody is left to infect, so beta changes nothing."""
    crn = decay(400)
    assert not compare_spreads(process_of(crn), crn, *fit_of("beta", 0.005, 0.5, {"I->R": [157]}, [1.0])).estimates


def test_the_command_warns_of_a_well_mixed_model_on_a_ring_but_not_with_the_network_itself(cli, tmp_path):
    (tmp_path / "ring.txt").write_text("".join(f"{node} {(node + 1) % 200}\n" for node in range(200)))
    (tmp_path / "cases.csv").write_text("time,S->I\n1,14\n2,7\n")
    command = "fit ring.txt --model sir --initial I=20 --data cases.csv --estimate beta --reporting 0.7 --likelihood"
    assert "too low" in cli(command, "--range", "beta=0.2:4", "--counting", "node", "--blocks", 1, "--seed", 1).err
    assert "fits the network itself" not in cli(command, "--range", "beta=0.2:4", "--full", "--seed", 1).err
