import itertools
import math
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from oracle import LAYERED_RULES, POLICY_RULES, RULES, full_rates, generator, make_model
from scipy.linalg import expm

import net2crn
from net2crn._model.evaluate import Evaluator
from net2crn._model.rate_parser import parse_rate


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * I", 7),
        ("-I ** 2", -9),
        ("2 ^ I ^ 2 / 4", 128),
        ("12 / I / 2 - 1 - 1", 0),
        ("1e-1 * .5 * lambda", 0.1),
        ("(I / k >= 0.3) + (I / k > 0.3) + (I == 3) + (I != 3)", 2),
        ("(1 < I <= 3) + (1 < I < 3)", 1),
        ("min(I, k, 5) + max(I, k) + abs(I - k)", 20),
        ("floor(k / I) + ceil(k / I) + floor(49 * (1 / (k + 39)))", 8),
        ("exp(I) * log(k) * sqrt(I) * tanh(I)", math.exp(3) * math.log(10) * math.sqrt(3) * math.tanh(3)),
        ("E * N * S * gamma * pi", 1),
        ("(I - 3) / (k - 10)", 0),
    ],
)
def test_rates_mean_what_they_say(text, value):
    values = {"I": 3, "k": 10, "lambda": 2} | dict.fromkeys(["E", "N", "S", "gamma", "pi"], 1)
    assert Evaluator(values)(parse_rate(text)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unexpected"),
        ("I.real", "unexpected '.'"),
        ("2 I", "operator"),
        ("0,3 * I", "point"),
        ("(I", "expected"),
        ("", "end of the rate"),
        ("expp(I)", "Did you mean 'exp'"),
        ("1/0", "divides by zero"),
        ("9**9**9**9", "too large"),
        ("1e999999999", "too large"),
        ("((2*I)**100)**100", "too large"),
        ("(" * 500 + "I" + ")" * 500, "nested more than 30"),
        ("-" * 500 + "I", "nested more than 30"),
        ("I+" * 1000 + "I", "limit is 2,000"),
    ],
)
def test_bad_rates_are_refused(text, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        parse_rate(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('states=["S","I"]\nrules=[\n"S -> i: 1"]', "line 3.*unknown state 'i'. Did you mean 'I'"),
        (
            'states=["S","I"]\nrules=["S -> I: bta*I"]\n[parameters]\nbeta=1',
            "line 2.*'bta'.*Did you mean 'beta'",
        ),
        ('states=["S","I"]\nrules=["S -> I: -I"]', "negative rate"),
        ('states=["S","I"]\nrules=["S -> S: 1"]', "another state"),
        ('states=["S","I"]\nrules=["S I 1"]', "FROM -> TO"),
        ('states=["S","S"]\nrules=["S -> I: 1"]', "twice"),
        ('states=["S","k"]\nrules=["S -> k: 1"]', "degree"),
        ('states=["S","I"]\nrule=["S -> I: 1"]', "line 2.*Did you mean 'rules'"),
        ('states=["S","I"]\nrules=["S -> I: b"]\n[parameters]\nb=nan', "line 4.*finite number"),
        ('states=["S","I"]\nrules=["S -> I: 1"]\n[parameters]\nI=1', "it is a state"),
        ('states=["S","I"]\nrules=["S -> I: 1/b"]\n[parameters]\nb=0', "no finite rate with b=0"),
        ('states=["S","I"\nrules=[]', "not valid TOML.*line 2"),
        ("format=4", "upgrade"),
    ],
)
def test_bad_model_files_name_the_place_and_the_cause(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.load_model(tmp_path / "bad.toml")


def test_every_built_in_model_has_an_oracle():
    assert (RULES | POLICY_RULES | LAYERED_RULES).keys() == net2crn.models().keys()


@pytest.mark.parametrize("name", POLICY_RULES)
def test_the_models_of_policies_follow_their_rules(name):
    graph, states = nx.path_graph(3), net2crn.load_model(name).states
    rates, start = full_rates(graph, states, POLICY_RULES[name]), ("S", "I", states[1])
    law = np.array([tuple(one) == start for one in rates]) @ expm(5 * generator(rates).toarray())
    nodes = {"I": [1], states[1]: [2]}
    found = net2crn.simulate(graph, name, full=True, method="exact", initial_nodes=nodes, until=5, points=2)
    for state in states:
        assert found.mean(state)[-1] == pytest.approx(law @ [one.count(state) for one in rates], abs=1e-6)


def test_those_in_household_quarantine_meet_only_at_home():
    """Nodes 0 and 1 live together, and each works with node 2."""
    edges = [(0, 1, {"place": "home"}), (0, 2, {"place": "work"}), (1, 2, {"place": "work"})]
    states = net2crn.load_model("household_quarantine").states
    labellings = list(itertools.product(states, repeat=3))
    flows = np.zeros((len(labellings),) * 2)
    for row, labelling in enumerate(labellings):
        for node, own in enumerate(labelling):
            counts = Counter(labelling[:node] + labelling[node + 1 :])
            counts.update([f"{labelling[1 - node]}[home]"] if node < 2 else [])
            for source, target, rate in LAYERED_RULES["household_quarantine"]:
                if source == own:
                    flows[row, labellings.index((*labelling[:node], target, *labelling[node + 1 :]))] += rate(counts)
    law = expm(5 * (flows - np.diag(flows.sum(axis=1))))[labellings.index(("I", "S", "E"))]
    start = {"initial_nodes": {"I": [0], "E": [2]}, "scenario": "quarantine households", "layer": "place"}
    found = net2crn.simulate(edges, "household_quarantine", full=True, method="exact", until=5, points=2, **start)
    for state in states:
        assert found.mean(state)[-1] == pytest.approx(law @ [one.count(state) for one in labellings], abs=1e-6)


def test_a_printed_model_loads_again(cli):
    Path("mine.toml").write_text(cli("models seirs").out)
    assert net2crn.load_model("mine.toml").rules == net2crn.load_model("seirs").rules


def test_nodes_start_in_the_first_state_unless_told_otherwise():
    crn = net2crn.reduce("karate", make_model("AB", ["A -> B: 1"]), blocks=1)
    assert [species.initial for species in crn.species] == [34, 0]


def test_files_of_format_1_still_open():
    stored = Path(__file__).parents[1] / "stored"
    model = net2crn.load_model(stored / "format1.toml")
    assert (model.name, model.states) == ("stored", ("S", "I", "R"))
    assert (model.parameters, model.initial) == ({"lambda": 0.25, "gamma": 1, "ω": 0.5}, {"I": 1, "R": "25%"})
    crn = net2crn.reduce(stored / "edges.txt", model, groups=stored / "format1.csv")
    assert crn.mapping == {"01": "PC*", "1": "PC", "@x": "=a,b", "NA": "PC"}
