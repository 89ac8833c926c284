"""Only infections count as cases, against a separate sampler that is told which moves are infections."""

import re
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas
import pytest
from oracle import make_model, moves

import net2crn

CASES = Path(__file__).parent / "cases"
GRAPH = nx.lollipop_graph(3, 2)
RECOVER = ("I -> R: 1", lambda m: 1)
INFECT = ("S -> I: 0.9 * I", lambda m: 0.9 * m["I"])
# Name -> the states, the rules with their separate twins, the start, and the moves that are infections.
MODELS = {
    "vaccination": ("S I R V", [INFECT, RECOVER, ("S -> V: 0.5", lambda m: 0.5)], {"I": [0]}, ["S->I"]),
    "vaccination into R": ("S I R", [INFECT, RECOVER, ("S -> R: 0.5", lambda m: 0.5)], {"I": [0]}, ["S->I"]),
    "quarantine": (
        "S E I R Q",
        [
            ("S -> E: 2 * I / (S + E + I + R)", lambda m: m["I"] and 2 * m["I"] / (m["k"] - m["Q"])),
            ("E -> I: 2", lambda m: 2),
            RECOVER,
            ("S -> Q: 0.4 * I", lambda m: 0.4 * m["I"]),
            ("Q -> S: 1", lambda m: 1),
        ],
        {"I": [3]},
        ["S->E"],
    ),
    "breakthrough and imports": (
        "S I R V",
        [
            ("S -> I: 0.9 * I + 0.1", lambda m: 0.9 * m["I"] + 0.1),
            ("V -> I: 0.3 * I", lambda m: 0.3 * m["I"]),
            ("V -> I: 0.02", lambda m: 0.02),
            ("V -> R: 0.3", lambda m: 0.3),
            ("S -> V: 0.5", lambda m: 0.5),
            RECOVER,
        ],
        {"V": [1, 2], "I": [4]},
        ["S->I", "V->I"],
    ),
    "two strains": (
        "S A B RA R",
        [
            ("S -> A: 0.8 * A", lambda m: 0.8 * m["A"]),
            ("S -> B: 0.5 * B", lambda m: 0.5 * m["B"]),
            ("RA -> B: 0.4 * B", lambda m: 0.4 * m["B"]),
            ("A -> RA: 1", lambda m: 1),
            ("B -> R: 0.5", lambda m: 0.5),
        ],
        {"A": [0], "B": [3]},
        ["S->A", "S->B", "RA->B"],
    ),
}


def separate_count(rules, start, infections, runs=1500):
    """The cases of each run, and how often each node was infected or started so."""
    random, counts, risks = np.random.default_rng(1), [], Counter()
    twins = [(*re.match(r"(\w+) -> (\w+)", text).groups(), rate) for text, rate in rules]
    for _ in range(runs):
        labelling = [next((state for state, nodes in start.items() if node in nodes), "S") for node in GRAPH]
        infected = []
        while possible := list(moves(GRAPH, labelling, twins)):
            rates = np.cumsum([rate for *_, rate in possible])
            node, target, _ = possible[np.searchsorted(rates, random.random() * rates[-1])]
            infected += [node] * (f"{labelling[node]}->{target}" in infections)
            labelling[node] = target
        counts.append(len(infected))
        risks.update({*infected, *(node for state, nodes in start.items() if state != "V" for node in nodes)})
    return np.array(counts), np.array([risks[node] / runs for node in GRAPH])


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_cases_agree_with_a_separate_count_of_infections(name, tmp_path):
    states, rules, start, infections = MODELS[name]
    model, (counts, risks) = make_model(states.split(), [text for text, _ in rules]), separate_count(*MODELS[name][1:])
    setup, major = {"initial_nodes": start, "major": 0.4, "seed": 1}, counts > 0.4 * len(GRAPH)
    for how in ({"full": True}, {"full": True, "by_node": tmp_path / "risk.csv"}, {"blocks": 5, "runs": 1000}):
        found = net2crn.outcome(GRAPH, model, **setup, **how)
        assert found.to_dict()["cases_are"] == infections
        assert abs(found.cases_mean - counts.mean()) < 4 * np.hypot(found.cases_mean_se, counts.std() / 1500**0.5)
        if name != "two strains" or found.runs:
            noise = np.hypot(found.major_probability_se, major.std() / 1500**0.5)
            assert abs(found.major_probability - major.mean()) < 4 * noise
    table = pandas.read_csv(tmp_path / "risk.csv", index_col="node").sort_index()
    assert np.abs(table["risk"] - risks).max() < 4 * 0.5 * (1 / 1000 + 1 / 1500) ** 0.5


@pytest.mark.parametrize("name", net2crn.models())
def test_the_built_in_models_count_the_moves_out_of_the_first_state(name):
    model = net2crn.load_model(name)
    leaving = [f"{rule.source}->{rule.target}" for rule in model.rules if rule.source == model.states[0]]
    others = {"leaky_vaccine": ["S->I", "V->I"], "tracing": ["S->E"], "household_quarantine": ["S->E", "Q->F"]}
    network = net2crn.load_network("town", people=100) if name == "household_quarantine" else "petersen"
    assert net2crn.info(network, model)["cases_are"] == others.get(name, leaving)


def test_the_vaccinated_are_no_cases_and_have_no_risk(cli, tmp_path):
    command = f"outcome karate --model {CASES / 'vac.toml'} --set beta=0 --initial I=1 --full --seed 1"
    assert cli(f"{command} --set nu=0.1 --json").json()["cases_mean"] == 0
    assert re.search("counted as cases +S->I", cli(f"{command} --initial V=80% --by-node risk.csv").out)
    assert pandas.read_csv(tmp_path / "risk.csv")["risk"].sum() == pytest.approx(1)  # the first case alone


@pytest.mark.slow
def test_a_closure_while_teachers_are_vaccinated(cli):
    command = f"outcome school --model {CASES / 'school_closure.toml'} --layer place --groups class --full --seed 1"
    command += " --runs 2000 --json"
    facts = cli(command).json()
    assert abs(facts["major_probability"] - 0.187) < 4 * np.hypot(0.005, facts["major_probability_se"])
    assert abs(facts["cases_mean"] - 15.4) < 4 * np.hypot(0.2, facts["cases_mean_se"])


@pytest.mark.slow
def test_tracing_lowers_the_cases_and_quarantine_is_named_as_uncounted():
    options = {"full": True, "until": 70, "runs": 200, "seed": 1}
    with pytest.warns(net2crn.Notice, match="neighbours also cause S->SQ"):
        without, traced = (
            net2crn.outcome("school", CASES / "tracing.toml", set={"beta": 0.1} | values, **options)
            for values in ({}, {"iso": 0.7, "tr": 9})
        )
    assert traced.cases_are == ["S->E"] and traced.endemic is None
    assert traced.cases_mean < without.cases_mean - 4 * np.hypot(traced.cases_mean_se, without.cases_mean_se)


def test_named_cases_override_the_default(cli):
    stored = Path(__file__).parents[1] / "stored" / "format3.toml"
    assert cli(f"info petersen --model {stored} --json").json()["cases_are"] == ["S->E"]
    facts = cli(f"info petersen --model {stored} --json --cases", "E -> I").json()
    assert facts["cases_are"] == ["E->I"]
    assert facts["network_reproduction_number"] == pytest.approx(2 * 0.8 / (0.8 + 0.33))  # imitation is no strain
    onsets, infections = (
        net2crn.outcome(nx.path_graph(4), "seir", initial="E=1", full=True, cases=one) for one in ("E->I", None)
    )
    assert onsets.cases_mean == pytest.approx(infections.cases_mean + 1)
    assert "Choose from: S->I, I->R" in cli("outcome karate --model sir --cases S->R", status=2).err


def test_a_start_of_immune_nodes_keeps_the_first_cases():
    def start(**given):
        return [one.initial for one in net2crn.reduce("karate", CASES / "sirv.toml", blocks=1, **given).species]

    with pytest.warns(net2crn.Notice, match="keeps the model's I=1"):
        assert start(initial="V=10%") == [30, 1, 0, 3]
    assert start(initial_nodes={"V": [0, 33]}) == [31, 1, 0, 2]
    assert start(initial="V=10%,I=0") == [31, 0, 0, 3]
    assert start(initial="V=100%") == [0, 0, 0, 34]


def test_the_reproduction_number_at_the_start():
    graph, passing = nx.random_regular_graph(5, 100, seed=1), 0.3 / 1.3
    facts = net2crn.info(graph, CASES / "sirv.toml", initial="I=1,V=80%")
    assert facts["network_reproduction_number"] == pytest.approx(4 * passing)
    assert facts["effective_reproduction_number"] == pytest.approx(0.19 * 4 * passing)
    leaky = make_model("SIRV", ["S -> I: beta * I", "V -> I: beta / 3 * I", "I -> R: 1", "S -> V: 0.1"], beta=0.3)
    facts = net2crn.info(graph, leaky, initial="I=1,V=80%")
    assert facts["effective_reproduction_number"] == pytest.approx(4 * (0.19 * passing + 0.8 * 0.1 / 1.1))
    assert (facts["network_threshold"], facts["reproduction_number"]) == pytest.approx((1 / 3, 1.5))
    named = net2crn.info(nx.complete_graph(8), CASES / "sirv.toml", initial="I=0", initial_nodes={"V": [0, 1, 2]})
    assert named["effective_reproduction_number"] == pytest.approx(3 * passing)  # that of the five who are left
