"""Messages name keywords in Python, and flags on the command line and in records."""

from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

import net2crn
from net2crn._errors import with_keywords


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Use --counting calibrated or node, or --full.", 'Use counting="calibrated" or "node", or full=True.'),
        ("Use --full --method ssa to sample it.", 'Use full=True, method="ssa" to sample it.'),
        ("--counting has no effect with --no-check.", "counting has no effect with check=False."),
        ("--r0 and --sweep; --until end covers it", 'r0 and sweep(); until="end" covers it'),
        ("It's --initial-nodes, or the node's --later-flag.", "It's initial_nodes, or the node's later_flag."),
        ("Use --order 2, or --set mu=VALUE.", 'Use order=2, or set={"mu": VALUE}.'),
        ("--range mu=LOW:HIGH moves that", 'range={"mu": (LOW, HIGH)} moves that'),
        ("add --missing -1 --missing 'no one'.", "add missing=['-1', 'no one']."),
        (
            "(--weight chooses weights; --layer chooses layers)",
            "(weight=... chooses weights; layer=... chooses layers)",
        ),
        ("as in --observe 'week no=time'.", 'as in observe="week no=time".'),
        ("use: --observe 'I=I' --observe 'R=R'.", 'use: observe=["I=I", "R=R"].'),
        ("--missing applies only to tables.", "missing applies only to tables."),
        ("my --full run.csv, line 2: use --columns 1,2.", 'my --full run.csv, line 2: use columns="1,2".'),
    ],
)
def test_flags_become_keywords(written, shown):
    assert with_keywords(written) == shown


@pytest.mark.parametrize(
    "text",
    ["unknown state 'a --full b'.", 'no "it\'s --full"', "wrote --full.csv, a/--full, a--full", "a\n  1  --full"],
)
def test_users_text_stays(text):
    assert with_keywords(text) == text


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
        raise net2crn.Net2crnError("use --engine copasi.")

    monkeypatch.setattr("net2crn._validate.check._is_too_large", fail)
    with pytest.warns(net2crn.Notice, match='use engine="copasi"'):
        result = net2crn.simulate("karate", "sis", runs=5, seed=1)
    assert "(use --engine copasi)" in result.record["error"]
