"""The manual's table of what works with what is true."""

from pathlib import Path

import networkx as nx
import pytest

import net2crn
from net2crn._api.arguments import Setup
from net2crn._api.problem import Request

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

LINES = (Path(__file__).parents[2] / "docs" / "features.md").read_text("utf-8").splitlines()
HEADER, _, *ROWS = ([cell.strip(" `") for cell in line.strip("|").split("|")] for line in LINES if line.startswith("|"))
GRAPH = nx.DiGraph([(*pair, {"w": 1 + pair[1], "start": pair[1] % 2, "end": 2}) for pair in nx.complete_graph(6).edges])
GROUPS = {"groups": dict(enumerate("ababab"))}


def sis(rate="beta * I"):
    return {"states": ["S", "I"], "rules": [f"S -> I: {rate}", "I -> S: 1"], "parameters": {"beta": 0.4}}


OPTIONS = {
    "Weights": {"weight": "w"},
    "Directions": {"directed": True},
    "Nonlinear rates": {"model": sis("beta * I^2")},
    "Stages": {"stages": {"I": 2}},
    "Layers": {"model": sis("beta * I[between]"), "layer": "groups", **GROUPS},
    "Well-mixed layers": {"source": "complete:6"},
    "Values by group": {"set": {"beta[a]": 0.2}, **GROUPS},
    "Ranked starts with ties": {"initial": "I=3 by degree"},
    "Timed events": {"at": "0.02 for 0.02:beta=0.2"},
    "Conditions": {"when": "I>=4:beta=0.2"},
    "Conditions with `for": {"when": "I>=4 for 1:beta=0.2"},
    "Presence": {"presence": "open", "set": {"open": 0.5}},
    "Contacts in time": {"time": "start,end", "period": 2},
    "D[ever]` in time": {"model": sis("beta * I[ever]"), "time": "start,end", "period": 2},
}


def works(column, options):
    given = {"source": GRAPH, "model": sis(), "initial": "I=3"} | options
    source, model = given.pop("source"), given.pop("model")
    short = {"until": 0.05, "points": 2, "check": False}
    try:
        if column in ("power", "calibrated", "pair", "edge"):  # they refuse before they begin, which may take long
            problem = Request(source=source, model=model, setup=Setup(counting=column, **given)).resolved()
            return problem.counting.refusal(problem.process) is None
        way = {"--full": {"full": True}, "node": {}, "tau": {"method": "tau", "engine": "copasi"}}
        net2crn.simulate(source, model, runs=2, seed=1, **short, **way.get(column, {"method": column}), **given)
    except net2crn.Net2crnError:
        return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_a_row_of_the_table(row):
    pytest.importorskip("basico")
    found = {column: "yes" if works(column, OPTIONS[row[0]]) else "no" for column in HEADER[1:]}
    assert found == dict(zip(HEADER[1:], row[1:]))
