"""What a newcomer sees: short lines, plain verdicts, few panels, and tables that fit a terminal."""

import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

import net2crn
from net2crn._cli.notices import lines_of


def test_each_notice_has_a_line_and_the_written_file_comes_last(cli):
    lines = cli("export school --model sir --no-check -o flu.xml").err.splitlines()
    assert [line.partition(" ")[0] for line in lines] == ["note:", "note:", "wrote"]


@pytest.mark.parametrize("text", ["A sentence of some length. " * 30, "word " * 100, "a clause; " * 60])
def test_a_long_notice_is_broken_and_loses_nothing(text):
    shown = lines_of("note: ", text.strip())
    assert max(map(len, shown.splitlines())) < 200
    assert shown.split() == ["note:", *text.split()]


@pytest.mark.parametrize(
    ("network", "opening"),
    [
        ("complete:6 --until 200", "The reduced model matches"),
        ("complete:6", "Only up to t=10, while the process is still under way, the reduced model matches"),
        ("petersen", "The reduced model is far"),
    ],
)
def test_the_verdict_opens_with_plain_words(cli, network, opening):
    text = cli(f"validate {network} --model sis --set beta=0.7 --initial I=3").out
    assert text.startswith(opening)
    assert ("of 10 people" in text and "--counting calibrated" in text) == (network == "petersen")


def test_a_sweep_of_outcomes_is_a_table_on_a_terminal_and_csv_elsewhere(cli, monkeypatch):
    command = "outcome complete:6 --model sir --initial I=1 --sweep beta=0.1,0.5"
    assert cli(command).out.startswith("beta,cases_mean,")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = cli(command).out.splitlines()
    assert lines[0].split()[:2] == ["beta", "chance"]
    assert max(map(len, lines)) < 100


def test_states_choose_the_rows_and_panels(cli):
    table = cli("simulate karate --model seir --method ode --incidence --points 2 --states I,S->E --plot one.png").out
    assert [row.split(",")[1] for row in table.splitlines()[1:]] == ["I", "S->E"] * 2
    assert Path("one.png").stat().st_size
    assert "unknown state or move 'X'" in cli("simulate karate --model sir --states X", status=2).err
    assert "final S" not in cli("outcome complete:5 --model sir --states R").out


@pytest.mark.filterwarnings("ignore::net2crn.Notice")
@pytest.mark.parametrize("by_block", [False, True])
def test_a_model_of_many_states_draws_few_panels(by_block):
    result = net2crn.simulate("karate", "tracing", full=True, incidence=True, runs=20, seed=1, blocks=2)
    labels = [panel.get_ylabel() for panel in result.plot(by_block=by_block).axes]
    assert len(labels) == 6
    assert "nodes in I" in labels
    assert len(result.to_frame()["state"].unique()) == 17


@pytest.mark.filterwarnings("ignore::net2crn.Notice")
def test_an_outlying_value_does_not_flatten_a_sweep():
    swept = net2crn.sweep("complete:5", "sir", over={"beta": [0.1, 0.2, 0.3, 1000]}, of="outcome", initial="I=1")
    panel = swept.plot().axes[0]
    assert list(panel.lines[0].get_xdata()) == [0, 1, 2, 3]
    assert panel.get_xticklabels()[-1].get_text() == "1000"


def test_a_notebook_shows_a_notice_once(monkeypatch):
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr("net2crn._errors._shown_in_notebook", set())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(3):
            net2crn.load_network("karate")
    assert len(caught) == 1


def test_each_date_on_an_axis_has_its_month():
    data = {"date": [f"2024-{day}" for day in ("01-27", "01-29", "01-31", "02-02", "02-04")], "I": [5, 4, 3, 1, 1]}
    figure = net2crn.fit("karate", "sir", data=data, estimate="mu", runs=20).plot()
    figure.draw_without_rendering()
    assert {label.get_text()[3:] for label in figure.axes[0].get_xticklabels()} == {"Jan", "Feb"}


@pytest.mark.slow
def test_an_exact_reduction_is_said_to_match_only_once_the_runs_rule_out_a_large_gap():
    options = {"set": {"beta": 0.01}, "initial": "I=1", "reference": "simulation", "method": "ssa", "seed": 1}
    few, many = (net2crn.validate("complete:200", "sir", runs=runs, **options) for runs in (500, 5000))
    assert few.error + 3 * few.error_se > 0.05 > many.error + 3 * many.error_se
    assert "matches" not in repr(few)
    assert "matches" in repr(many)
