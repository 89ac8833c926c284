"""Well-mixed models in SBML and Antimony, against their own solutions in libRoadRunner and their twins in TOML."""

import subprocess
import sys

import antimony
import networkx as nx
import numpy as np
import pytest
import roadrunner

import net2crn

SEIR = """
infection: S + I -> E + I; beta * S * I / N
onset: E -> I; sigma * E
recovery: I -> R; mu * I
N = 1000; I = 100; S = N - I; E = 0; R = 0
beta = 1.5; sigma = 1/2; mu = 0.5
"""
TWIN = {
    "states": ["S", "I", "E", "R"],
    "rules": ["S -> E: beta * I / k_mean", "E -> I: sigma", "I -> R: mu"],
    "parameters": {"beta": 1.5, "sigma": 0.5, "mu": 0.5},
    "initial": {"I": "10%"},
}
START = "\nS = 900; I = 100; R = 0; beta = 1.5; mu = 0.5\n"
RECOVERY = "\nrecovery: I -> R; mu * I" + START
SIR = "infection: S -> I; beta * S * I / 1000" + RECOVERY


def sbml_of(text):
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    return antimony.getSBMLString(antimony.getMainModuleName())


def gap_on_complete_graph(source, runner, until, nodes=200, **options):
    """The largest gap to the runner's solution from the same shares, as a share of the population."""
    result = net2crn.simulate(f"complete:{nodes}", source, method="ode", blocks=1, until=until, points=201, **options)
    states = [state for state in result.states if state in runner.model.getFloatingSpeciesIds()]
    total = sum(runner[state] for state in states)
    for state in states:
        runner[state] = total * result.mean(state)[0] / nodes
    solution = runner.simulate(0, until, 201, states)
    return max(np.abs(result.mean(state) / nodes - solution[state] / total).max() for state in states)


@pytest.mark.parametrize(
    "text",
    [
        SEIR,
        "S + I -> 2 I; beta / 1000 * S * I; I -> ; k * I" + START + "k = 0.4",
        "S -> I; beta * S * I / (S + I + R); I -> R; mu * I - 0.1 * R" + START,
        "function force(x, n) 2 * x / n end\nS -> I; S * force(I, 1000)" + RECOVERY,
        "S -> I + cases; lam * S; -> more; lam * S; lam := beta * I / 1000; cases = 0; more = 0" + RECOVERY,
        "compartment town = 50; species S in town, I in town, R in town\n"
        "S -> I; town * beta * S * I / 20; I -> R; town * mu * I; S = 18; I = 2; R = 0; beta = 1.5; mu = 0.5",
        "S -> I; piecewise(beta, time < 1, beta / 4, time < day, beta) * S * I / 1000; day = 4" + RECOVERY,
        SIR + "at time > 1: beta = beta / 2\nat 1 after time >= 1.5: beta = beta / 2, mu = beta",
        "S -> I; beta * S * I / (1000 + 3 * R)" + RECOVERY,
        "S -> I; beta * S * I / (S + I + R); I -> ; 0.06 * I" + RECOVERY,
    ],
)
def test_a_complete_graph_gives_the_models_own_solution(text):
    # Of 200 nodes, one has 199 neighbours, which alone makes a gap of up to 0.4%.
    assert gap_on_complete_graph(text, roadrunner.RoadRunner(sbml_of(text)), 20) < 0.006


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Roda2020", "Carcione2020", "Mukandavire2020", "Giordano2020", "Okuonghae2020", "Sarkar2020", "Weitz2020"]
)
def test_published_models_give_their_own_solutions(name, real_networks):
    path = real_networks.parent / "models" / f"{name}.xml"
    if not path.is_file():
        pytest.skip("put the files from BioModels in a folder called models, beside that of the networks")
    assert gap_on_complete_graph(path, roadrunner.RoadRunner(str(path)), 400, nodes=1000) < 0.01


@pytest.mark.parametrize(
    "how",
    [
        {"full": True, "runs": 50, "seed": 1},
        {"counting": "node", "blocks": 3, "method": "ode"},
        {"counting": "pair", "blocks": 2, "method": "ode"},
        {"counting": "edge-degree", "blocks": 1, "runs": 20, "seed": 1},
        pytest.param({"counting": "power", "method": "ode", "seed": 1}, marks=pytest.mark.slow),
    ],
)
def test_antimony_gives_the_numbers_of_its_twin(how):
    graph = nx.cycle_graph(20) if how.get("counting") == "edge-degree" else "karate"
    typed, twin = (net2crn.simulate(graph, model, points=5, **how).mean("R") for model in (SEIR, TWIN))
    assert typed == pytest.approx(twin, rel=1e-6)
    assert typed[-1] > 1


def test_the_mean_degree_is_the_networks_unless_it_is_given():
    graph = nx.star_graph(4)
    nx.set_edge_attributes(graph, 3, "weight")
    assert "k_mean" not in net2crn.load_model(TWIN).parameters
    for options, value in (({}, 8 / 5), ({"weight": "weight"}, 24 / 5), ({"set": {"k_mean": 7}}, 7)):
        values = {parameter.name: parameter.value for parameter in net2crn.reduce(graph, TWIN, **options).parameters}
        assert values["k_mean"] == pytest.approx(value)


def test_a_parameter_follows_its_initial_assignment():
    text = "S -> I; beta * S * I / 1000; I -> R; mu * I; S = 900; I = 100; R = 0; beta = R0 * mu; R0 = 3; mu = 0.5"
    edited = roadrunner.RoadRunner(sbml_of(text.replace("R0 = 3", "R0 = 6")))
    assert gap_on_complete_graph(text, edited, 20, set={"R0": 6}) < 0.006


def test_both_reproduction_numbers_are_given():
    """On a 4-regular graph, a case infects each of 3 further neighbours with chance 0.375 / (0.375 + 0.5)."""
    graph = nx.random_regular_graph(4, 400, seed=1)
    with pytest.warns(net2crn.Notice, match=r"from 3 well mixed to 1\.29 on this network.*r0=3 keeps"):
        net2crn.reduce(graph, SIR, blocks=1)


def test_r0_scales_the_rates_that_events_set_too():
    text = SIR + "at time > 2: beta = 0.75"
    graph = nx.random_regular_graph(4, 100, seed=1)
    scaled = net2crn.simulate(graph, text, r0=2, method="ode", blocks=1, points=5)
    # A chance of 2/3 for each of 3 neighbours needs a rate of 1 along each edge, and the event halves it.
    twin = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: 0.5"], "parameters": {"beta": 1}}
    expected = net2crn.simulate(graph, twin, at="2:beta=0.5", initial="I=10%", method="ode", blocks=1, points=5)
    assert scaled.mean("I") == pytest.approx(expected.mean("I"), rel=0.01)


def test_events_that_meet_another_start_are_warned_of():
    text = SIR.replace("S = 900; I = 100", "S = 999.99; I = 0.01") + "at time > 8: beta = 0.1"
    with pytest.warns(net2crn.AccuracyWarning, match="meet the outbreak at another stage"):
        net2crn.reduce("karate", text)


def test_a_translation_that_is_off_is_warned_of():
    with pytest.warns(net2crn.AccuracyWarning, match=r"off from the original by \d+\.\d% of the population"):
        net2crn.load_model("S -> I; beta * S * I / (S + I); I -> ; mu * I" + START)


def test_a_runner_brings_the_values_that_were_typed_in_and_not_its_end_state():
    runner = roadrunner.RoadRunner(sbml_of(SEIR))
    runner["beta"] = 0.7
    runner.simulate(0, 5, 3)
    model = net2crn.load_model(runner)
    assert model.parameters == {"beta": 0.7, "sigma": 0.5, "mu": 0.5}
    assert model.initial == {"I": "10%"}


@pytest.mark.slow
def test_formulas_are_read_after_tellurium_has_imported_libsedml():
    script = f"import libsbml, libsedml, net2crn; print(net2crn.load_model({SIR!r}))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "S -> I: I * beta / k_mean" in done.stdout, done.stderr


def test_the_printed_translation_is_the_model_that_runs(cli, tmp_path):
    (tmp_path / "mine.ant").write_text(SIR + "at time > 2: beta = beta / 3")
    (tmp_path / "mine.sbml").write_text(sbml_of(SIR + "at time > 2: beta = beta / 3"))
    (tmp_path / "mine.toml").write_text(cli("models mine.ant").out)
    command = "simulate karate --full --runs 20 --seed 1 --sweep beta=1,2 --model mine."
    assert cli(command + "ant").out == cli(command + "toml").out == cli(command + "sbml").out


BOMB = "function f0(x) x + x end\n" + "".join(f"function f{n + 1}(x) f{n}(f{n}(x)) end\n" for n in range(8))
RULES = "a0 := I + 1\n" + "".join(f"a{n + 1} := exp(a{n}) + ln(a{n})\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SIR + "birth: -> S; 3", "reaction birth .* makes S from nothing"),
        (SIR + "shed: I -> I + W; I; decay: W -> ; W; W = 0", "reaction shed .* makes W from nothing"),
        (SIR + "bite: A -> B; A * I; A = 5; B = 0", "reaction bite .* different hosts"),
        (SIR + "pair: 2 S -> R; S * S", "reaction pair .* one individual into one other"),
        (SIR + "doses: S -> R; 5", "reaction doses .* not zero when S is"),
        (SIR + "beta' = -0.1 * beta", "reaction infection .* beta, which a rate rule changes"),
        ("S -> I; b * S * I; b := 1 + exp(-time)" + RECOVERY, "smoothly in time, through the rules for b"),
        ("wave: S -> I; sin(time) * S * I" + RECOVERY, "reaction wave .* function sin"),
        (SIR + "shut: at I > 200: beta = 0", "event shut .* fixed time"),
        (SIR + "seed: at time > 2: I = I + 5", "event seed .* sets the species I"),
        ("S -> I; beta * S * I; S = 9; I = 1", "beta has no value"),
        ("S -> I; beta * * S", "not valid Antimony"),
        ('import "other.ant"\n' + SIR, "opens no other file"),
        ('<?xml version="1.0"?><!DOCTYPE sbml [<!ENTITY a "b">]><sbml>&a;</sbml>', "entity a"),
        ("<graphml/>", "must be SBML"),
        ("<sbml><model>", "cut short"),
        ("<sbml>" + "<a>" * 500, "nested"),
        (BOMB + "S -> I; S * f8(I)" + RECOVERY, "too large"),
        (RULES + "S -> I; S * a30" + RECOVERY, "too large"),
    ],
    ids=lambda value: value[-20:].strip(),
)
def test_what_a_network_cannot_hold_is_refused_by_name(text, words, monkeypatch):
    if "f8" in text or "a30" in text:
        monkeypatch.setattr("net2crn._read.models.sbml_source.ANTIMONY_SECONDS", 2)
    with pytest.raises(net2crn.Net2crnError, match=words):
        net2crn.load_model(text)
