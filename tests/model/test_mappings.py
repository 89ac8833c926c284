"""A model from a mapping is the model of the file with the same keys."""

import html
import re
import tomllib

import numpy as np
import pytest

import net2crn

SI = {"states": ("S", "I"), "rules": ["S -> I: beta * I"], "parameters": {"beta": np.float64(0.5)}}


@pytest.mark.parametrize("name", ["sir", "threshold"])
def test_a_mapping_gives_the_reactions_of_its_file(name):
    mapping = tomllib.loads(net2crn.models()[name]) | {"name": name}
    assert str(net2crn.reduce("karate", mapping, blocks=1)) == str(net2crn.reduce("karate", name, blocks=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rule": []}, "Did you mean 'rules'"),
        ({"states": {"S", "I"}}, "the model, states: .* is not text"),
        ({"parameters": {"beta": None}}, "parameters, beta: None"),
        ({"parameters": {"beta": float("nan")}}, "finite number"),
        ({"rules": ["S -> X: 1"]}, "unknown state 'X'"),
        ({"rules": "S -> I: 1"}, "needs a list"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.load_model(SI | change)


@pytest.mark.slow
def test_the_call_in_a_report_repeats_it(tmp_path):
    mapping = SI | {"name": "sir", "events": [{"at": 1, "set": {"beta": 0.1}}]}
    model = net2crn.load_model(mapping, beta=0.7)
    found = net2crn.validate("petersen", model, initial="I=1", until=2, runs=50, seed=1, report=tmp_path / "r.html")
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    loading, call = re.search(r"(model = net2crn.*)\n(net2crn.validate\(.*\))", page).groups()
    names = {"net2crn": net2crn}
    exec(loading, names)
    assert names["model"] == model and eval(call, names).error == found.error
