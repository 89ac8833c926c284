"""A running total at time 0. In pure recovery, each of 60 cases has recovered by then with chance 1 - exp(-mu lead)."""

import zipfile

import numpy as np
import pandas
import pytest
import roadrunner
from scipy.stats import binom

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

MU = 0.2
TIMES = np.arange(4)
RECOVERY = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: mu"], "parameters": {"beta": 0, "mu": MU}}


def mean_totals(lead):
    return 60 * -np.expm1(-MU * (TIMES + lead))


def fitted(totals, **options):
    data = {"time": TIMES[: len(totals)], "I->R": totals}
    return net2crn.fit("complete:60", RECOVERY, initial="I=60", data=data, cumulative=True, **options)


@pytest.mark.parametrize(("first", "full"), [(20, False), (0, True)])
def test_the_posterior_of_the_head_start_follows_the_first_total(first, full):
    totals = first + np.array([0, 8])
    found = fitted(totals, head_start="lead", estimate="lead", range={"lead": (0.02, 12)}, likelihood=True, full=full)
    leads = np.geomspace(0.02, 12, 4000)
    weights = binom.pmf(first, 60, -np.expm1(-MU * leads))  # given the first total, the later one does not depend on it
    weights /= weights.sum()
    ends = np.insert(found.intervals["lead"], 1, found.estimates["lead"])
    for level, end in zip((0.025, 0.5, 0.975), ends):
        assert weights[leads < end].sum() == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 200))


def test_least_squares_finds_the_head_start_from_the_first_total():
    found = fitted(mean_totals(2), head_start="lead", estimate="lead", runs=20)
    assert found.estimates["lead"] == pytest.approx(2, rel=1e-4)


def test_without_a_head_start_only_the_rise_is_used_and_a_warning_says_so():
    with pytest.warns(net2crn.AccuracyWarning, match="already 500 at time 0"):
        found = fitted(500 + mean_totals(0), estimate="mu", runs=20)
    assert found.estimates["mu"] == pytest.approx(MU, rel=1e-4)


@pytest.mark.parametrize("head_start", [2, "lead"])
def test_the_petab_problem_measures_the_first_total(tmp_path, head_start):
    model = RECOVERY | {"parameters": RECOVERY["parameters"] | {"lead": 2}}
    net2crn.export(
        net2crn.reduce("complete:60", model, initial="I=60"),
        tmp_path / "fit.zip",
        data={"time": TIMES, "I->R": mean_totals(2)},
        cumulative=True,
        head_start=head_start,
        estimate="lead" if head_start == "lead" else "mu",
    )
    with zipfile.ZipFile(tmp_path / "fit.zip") as archive:
        measured = pandas.read_csv(archive.open("measurements.tsv"), sep="\t")
        runner = roadrunner.RoadRunner(archive.read("model.xml").decode())
    expected = np.diff(mean_totals(2), prepend=0)
    simulated = runner.simulate(times=[0, *measured["time"]], selections=["latest_I_to_R"])[1:, 0]
    assert list(measured["measurement"]) == pytest.approx(expected)
    assert list(simulated) == pytest.approx(expected, rel=1e-3)
