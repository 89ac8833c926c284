"""`fit --likelihood` as a user runs it, and the observation model in least squares and PEtab."""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas
import pytest
import roadrunner
from scipy.integrate import solve_ivp
from scipy.stats import binom

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

DECAY = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: mu"], "parameters": {"beta": 0, "mu": 0.5}}
RECOVERIES = [9, 7, 3, 4]
FIT = "fit complete:30 --model sir --initial I=2 --set beta=0.08 --data cases.csv --estimate beta --likelihood"


def test_posterior_and_forecast_of_pure_recovery_match_their_closed_form():
    """Each of 60 cases is reported in a row, or never, independently of the others."""
    found = net2crn.fit(
        "complete:60",
        DECAY,
        initial="I=60",
        data={"time": [1, 2, 3, 4], "I->R": RECOVERIES},
        estimate="mu",
        range={"mu": (0.05, 3)},
        reporting=0.5,
        likelihood=True,
        forecast=5,
    )
    rates = np.geomspace(0.05, 3, 2000)
    chances = 0.5 * -np.diff(np.exp(-np.outer(rates, np.arange(6))))
    unseen, left = 1 - chances[:, :4].sum(axis=1), 60 - sum(RECOVERIES)
    weights = (chances[:, :4] ** RECOVERIES).prod(axis=1) * unseen**left
    weights /= weights.sum()
    for level, end in zip((0.025, 0.5, 0.975), np.insert(found.intervals["mu"], 1, found.estimates["mu"])):
        assert weights[rates < end].sum() == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 200))
    law = weights @ binom.pmf(np.arange(left), left, (chances[:, 4] / unseen)[:, None])
    mean = law @ np.arange(left)
    assert found.forecast["mean"][0] == pytest.approx(mean, abs=3 * np.sqrt(law @ (np.arange(left) - mean) ** 2 / 200))
    assert found.effective_samples >= 200


@pytest.fixture
def cases(cli):
    Path("cases.csv").write_text("date,S->I\n2024-03-04,3\n2024-03-05,4\n2024-03-06,5\n")


@pytest.mark.slow
def test_a_closure_after_the_last_row_ends_the_forecast_and_a_seed_fixes_it(cli, cases):
    command = (
        f"{FIT} --reporting 0.7 --forecast 2024-03-09 --at 2024-03-07:beta=0 --json -o ahead.csv --samples draws.csv"
    )
    facts = cli(command, "--plot", "fit.png").json()
    ahead, draws = pandas.read_csv("ahead.csv"), pandas.read_csv("draws.csv")
    assert list(ahead) == ["time", "state", "mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"]
    assert list(ahead["time"]) == ["2024-03-07", "2024-03-08", "2024-03-09"]
    assert ahead["mean"][0] > 1
    assert not ahead["q0.975"][1:].any()
    assert draws["beta"].median() == pytest.approx(facts["estimates"]["beta"], rel=0.02)
    assert cli(command, "--jobs", 2).json() == facts


@pytest.mark.slow
def test_the_network_and_its_exact_reduction_agree(cli, cases):
    reduced, full = (cli(f"{FIT} --reporting 0.7 --json {more}").json() for more in ("", "--full"))
    width = np.ptp(np.log(full["intervals"]["beta"]))
    assert np.log(reduced["intervals"]["beta"]) == pytest.approx(
        np.log(full["intervals"]["beta"]), abs=3 * 0.07 * width
    )
    assert full["counting"] is None


def test_a_prior_that_cuts_the_posterior_off_is_named(cli, cases):
    assert "decides the high end of the interval of beta" in cli(f"{FIT} --reporting 0.7 --range beta=0.01:0.05").err


def test_counts_that_the_model_cannot_produce_are_named(cli):
    Path("cases.csv").write_text("time,I\n1,3\n2,0\n3,6\n")
    assert "cannot produce the counts at t=2" in cli(FIT, status=2).err


@pytest.mark.slow
def test_parameters_that_trade_off_and_a_poor_fit_are_named():
    def warnings_of(counts, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = {"time": np.arange(len(counts)) + 1, "I->R": counts}
            net2crn.fit("complete:200", DECAY, initial="I=200", data=data, likelihood=True, **options)
        return " ".join(str(one.message) for one in caught)

    assert "mu and rho trade off" in warnings_of([5, 5, 4], estimate="mu,rho", reporting="rho")
    assert "fits poorly" in warnings_of([8, 20, 3, 18, 2, 14], estimate="mu", reporting=0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--counting pair", "has no noise"),
        ("--reporting 1.5", "at most 1"),
        ("--reporting rho", "--set rho=VALUE"),
        ("--dispersion 0", "must be positive"),
        ("--forecast 2", "after the last row"),
        ("-o ahead.csv", "--forecast"),
    ],
)
def test_what_cannot_work_is_refused(cli, cases, options, message):
    assert message in cli(f"{FIT} {options}", status=2).err


@pytest.mark.parametrize("option", ["--full", "--dispersion 5", "--forecast 9", "--samples draws.csv"])
def test_least_squares_refuses_the_options_of_the_likelihood(cli, cases, option):
    assert "needs --likelihood" in cli(f"{FIT.removesuffix('--likelihood')} {option}", status=2).err


def late_and_incomplete():
    """New cases by day, of which 0.4 are reported, when SIR began 2 days earlier and beta halves on day 3."""

    def slopes(time, counts):
        infections = (0.006 if time < 3 else 0.003) * counts[0] * counts[1]
        return -infections, infections - 0.4 * counts[1]

    solution = solve_ivp(slopes, (-2, 10), (195, 5), t_eval=np.arange(11), rtol=1e-10, atol=1e-10)
    pandas.DataFrame({"time": np.arange(1, 11), "S->I": -0.4 * np.diff(solution.y[0])}).to_csv("late.csv", index=False)
    return "complete:200 --model sir --initial I=5 --set mu=0.4 --at 3:beta=0.003 --data late.csv --reporting rho"


@pytest.mark.slow
def test_least_squares_recovers_the_reporting_and_the_start(cli):
    command = (
        f"fit {late_and_incomplete()} --set beta=0.005 --head-start lead --estimate beta,rho,lead --runs 20 --json"
    )
    assert cli(command).json()["estimates"] == pytest.approx({"beta": 0.006, "rho": 0.4, "lead": 2}, rel=1e-3)


@pytest.mark.parametrize(
    "start", ["--head-start 2 --estimate rho", "--head-start lead --set lead=2 --estimate rho,lead"]
)
def test_the_petab_problem_reproduces_late_and_incomplete_data(cli, start):
    cli(f"export {late_and_incomplete()} --set beta=0.006 --set rho=0.4 {start} -o fit.zip")
    with zipfile.ZipFile("fit.zip") as archive:
        measured, observables = (
            pandas.read_csv(archive.open(f"{name}.tsv"), sep="\t") for name in ("measurements", "observables")
        )
        model = roadrunner.RoadRunner(archive.read("model.xml").decode())
    assert observables["observableFormula"][0] == "rho * (latest_S_to_I)"
    simulated = model.simulate(times=[0, *measured["time"]], selections=["rho", "latest_S_to_I"])[1:]
    assert simulated.prod(axis=1) == pytest.approx(measured["measurement"], rel=1e-3)


def test_a_complete_graph_needs_no_calibration_however_it_is_given(cli, cases):
    Path("all.txt").write_text("".join(f"{one} {other}\n" for one in range(30) for other in range(one)))
    assert cli(f"{FIT.replace('complete:30', 'all.txt')} --reporting 0.7 --json").json()["counting"] == "node"
