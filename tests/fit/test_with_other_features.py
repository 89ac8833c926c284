"""A fit together with --r0, events, a fitted law's horizon, and options at their extremes."""

import math
from pathlib import Path

import matplotlib.dates
import pytest
from scipy.stats import poisson

import net2crn
from net2crn._fit.reporting import Reporting

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

SETUP = "complete:30 --model sir --initial I=2 --data cases.csv"
DATED = {"date": ["2024-03-04", "2024-03-05", "2024-03-06"], "S->I": [3, 4, 5]}
SPLIT = """
states = ["S", "I", "U"]
rules = ["S -> I: rho * beta * (I + U)", "S -> U: (1 - rho) * beta * (I + U)"]
parameters = { beta = 0.02, rho = 0.3 }
"""


@pytest.fixture(autouse=True)
def cases(cli):
    Path("cases.csv").write_text("date,S->I\n2024-03-04,3\n2024-03-05,4\n2024-03-06,5\n")


@pytest.mark.parametrize("command", [f"fit {SETUP} --runs 20", f"export {SETUP} -o fit.zip"])
def test_r0_is_said_not_to_hold_at_the_estimates(cli, command):
    assert "beta stays the same while the fit changes mu" in cli(f"{command} --r0 2 --estimate mu").err
    assert "gives beta only its first value" in cli(f"{command} --r0 2 --estimate beta").err
    assert "--r0 holds" not in cli(f"{command} --r0 2 --reporting rho --estimate rho").err


@pytest.mark.parametrize("command", ["fit", "export -o fit.zip", "export -o fit.zip --counting calibrated"])
def test_the_start_cannot_be_estimated(cli, command):
    options = "karate --model sir --initial I=n0 --set n0=2 --data cases.csv --estimate n0"
    assert "n0 sets the start" in cli(f"{command} {options}", status=2).err


@pytest.mark.parametrize("command", ["fit", "fit --likelihood", "export -o fit.zip"])
def test_an_event_cannot_change_the_reporting(cli, command):
    options = "--estimate beta --reporting rho --set rho=0.3 --at 2024-03-05:rho=0.9"
    assert "one value for all the rows" in cli(f"{command} {SETUP} {options}", status=2).err


def test_a_split_move_gives_reporting_that_changes(cli):
    """The cases grow logistically, and the reports are their rise times the chance on that day."""
    infected = [100 / (1 + 19 * math.exp(-0.8 * day)) for day in range(6)]
    rows = [f"{day},{(0.3 if day <= 2 else 0.9) * (infected[day] - infected[day - 1])}\n" for day in range(1, 6)]
    Path("cases.csv").write_text("day,S->I\n" + "".join(rows))
    Path("split.toml").write_text(SPLIT)
    command = "fit complete:100 --model split.toml --initial I=5 --data cases.csv --at 2:rho=0.9 --estimate beta"
    assert cli(f"{command} --runs 20 --json").json()["estimates"]["beta"] == pytest.approx(0.008, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--dispersion 1e-300", "--dispersion must be at least"),
        ("--dispersion phi --estimate beta,phi --range phi=1e-300:1", "--dispersion must be at least"),
        ("--reporting 1e-300", "--reporting must be at least"),
        ("--forecast 400", "past the year 9999"),
    ],
)
def test_extremes_are_refused(cli, options, message):
    if "forecast" in options:
        Path("cases.csv").write_text("date,S->I\n9999-03-04,3\n9999-03-05,4\n")
    assert message in cli(f"fit {SETUP} --likelihood --estimate beta {options}", status=2).err


def test_a_huge_dispersion_gives_the_likelihood_of_poisson_counts():
    assert Reporting(dispersion=1e300).at({}).log_chance(3.0, 5.0) == pytest.approx(poisson.logpmf(3, 5), abs=1e-4)


@pytest.mark.slow
def test_a_forecast_beyond_the_horizon_of_a_fitted_law_gets_a_warning():
    crn = net2crn.reduce("petersen", "voter", counting="calibrated", blocks=1, until=0.5)
    options = {"data": {"time": [0.25, 0.5], "B": [2, 3]}, "estimate": "rho", "reporting": "rho", "likelihood": True}
    with pytest.warns(net2crn.AccuracyWarning, match="sampled up to t=0.5 only"):
        net2crn.fit(crn, forecast=2, **options)


@pytest.mark.parametrize("options", [{"runs": 20}, {"likelihood": True, "dispersion": 5, "forecast": 6}])
def test_the_plot_marks_the_events(options):
    events = ["2024-03-05:mu=0.5", "5:mu=0.2"]
    found = net2crn.fit("complete:30", "sir", initial="I=2", data=DATED, estimate="beta", at=events, **options)
    (lines,) = (drawn for drawn in found.plot().axes[0].collections if drawn.get_label() == "event")
    days = [matplotlib.dates.num2date(segment[0, 0]).day for segment in lines.get_segments()]
    assert days == ([5, 8] if "forecast" in options else [5])
