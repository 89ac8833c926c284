"""Messages name keywords in Python, and flags on the command line and in records."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

import net2crn
from net2crn._messages import Option, with_flags, with_keywords


@pytest.mark.parametrize(
    ("option", "flag", "keyword"),
    [
        (Option("counting", "calibrated", "node"), "--counting calibrated or node", 'counting="calibrated" or "node"'),
        (Option("any_start", True), "--any-start", "any_start=True"),
        (Option("check", False), "--no-check", "check=False"),
        (Option("initial_nodes"), "--initial-nodes", "initial_nodes"),
        (Option("order", 2), "--order 2", "order=2"),
        (Option("layer", "007"), "--layer 007", 'layer="007"'),
        (Option("columns", (1, 2)), "--columns 1,2", 'columns="1,2"'),
        (Option("set", "mu=0.5"), "--set mu=0.5", 'set={"mu": 0.5}'),
        (Option("range", "mu=1:2"), "--range mu=1:2", 'range={"mu": (1, 2)}'),
        (Option("missing", [-1, "no one"]), "--missing -1 --missing 'no one'", 'missing=["-1", "no one"]'),
        (Option("observe", 'a "b"=S->I'), """--observe 'a "b"=S->I'""", r'observe="a \"b\"=S->I"'),
    ],
)
def test_each_face_words_an_option(option, flag, keyword):
    assert with_flags(f"Use {option}.") == f"Use {flag}."
    assert with_keywords(f"Use {option}.") == f"Use {keyword}."


def test_adjacent_options_are_one_call():
    assert with_keywords(f"Use {Option('full', True)} {Option('method', 'ssa')}.") == 'Use full=True, method="ssa".'


@pytest.mark.parametrize("text", ["unknown state 'a --full b'.", "my --full run.csv", "a \ufdd0 b", "\ufdd03\ufdd1"])
def test_users_text_stays(text):
    assert with_keywords(text) == with_flags(text) == text


def test_a_suggestion_can_be_pasted_into_python():
    cases = {"time": [1, 2], "new 'cases'": [1, 2]}
    with pytest.raises(net2crn.Net2crnError) as refusal:
        net2crn.info("karate", "sir", data=cases)
    suggestion = re.search(r'observe=(".*?")', str(refusal.value))[1]
    net2crn.info("karate", "sir", data=cases, observe=ast.literal_eval(suggestion))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, pytest.param(loky.ProcessPoolExecutor, marks=pytest.mark.slow)])
def test_an_error_names_keywords_wherever_it_was_raised(pool):
    with pool(1) as workers, pytest.raises(net2crn.Net2crnError, match=r"^full=True reduces nothing.* no tolerance\."):
        workers.submit(net2crn.simulate, "karate", "sis", full=True, tolerance=0.1).result()


def test_a_notice_names_keywords_in_python_and_flags_on_the_command_line(cli):
    assert "--initial has no effect without a --model" in cli("info florentine --initial I=3").err
    with pytest.warns(net2crn.Notice, match="^initial has no effect without a model"):
        net2crn.info("florentine", initial="I=3")


def test_a_record_quotes_an_error_as_it_was_written(monkeypatch):
    def fail(*_):
        raise net2crn.Net2crnError(f"use {Option('engine', 'copasi')}.")

    monkeypatch.setattr("net2crn._validate.check._is_too_large", fail)
    with pytest.warns(net2crn.Notice, match='use engine="copasi"'):
        result = net2crn.simulate("karate", "sis", runs=5, seed=1)
    assert "(use --engine copasi)" in result.record["error"]


def test_a_report_words_its_advice(cli, tmp_path):
    cli("validate florentine --model sis --blocks 1 --set beta=0.6 --until 4 --report page.html")
    assert "--counting calibrated is far closer" in (tmp_path / "page.html").read_text()
