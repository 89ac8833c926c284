"""The file, then --set or a sweep, then --r0, then the scenario; and values that are relative to a parameter's own."""

import warnings

import basico
import networkx as nx
import numpy as np
import pytest
import roadrunner
from scipy.integrate import solve_ivp

import net2crn

SIR = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: beta * I", "I -> R: mu"],
    "parameters": {"beta": 0.4, "mu": 1},
    "initial": {"I": 2},
}
TIMES = np.linspace(0, 4, 5)
ODE = {"method": "ode", "until": 4, "points": 5}


def with_policy(**policy):
    return SIR | {"scenarios": {"nothing": {}, "policy": policy}}


def infected(beta_at, mu=1.0, nodes=10):
    """The rate equations of SIR on a complete graph, from two cases."""

    def slopes(time, counts):
        infections = beta_at(time) * counts[0] * counts[1]
        return -infections, infections - mu * counts[1]

    return solve_ivp(slopes, (0, 4), (nodes - 2, 2), t_eval=TIMES, rtol=1e-9, atol=1e-9, max_step=0.01).y[1]


def doubts(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", net2crn.AccuracyWarning)
        call()
    return " ".join(str(notice.message) for notice in caught if notice.category is net2crn.AccuracyWarning)


@pytest.mark.parametrize(("value", "expected"), [(0.1, [0.1, 0.1]), ("beta / 4", [0.05, 0.2])])
def test_a_scenario_comes_after_the_sweep(value, expected):
    swept = net2crn.sweep(
        "complete:10", with_policy(set={"beta": value}), scenario="policy", over={"beta": [0.2, 0.8]}, **ODE
    )
    assert [setting["beta"] for setting in swept.settings] == [0.2, 0.8]
    for result, beta in zip(swept.results, expected):
        assert result.mean("I") == pytest.approx(infected(lambda _, beta=beta: beta), rel=1e-5)


def test_a_swept_comparison_is_the_comparison_at_each_value():
    model = with_policy(set={"beta": 0.1})
    options = {"full": True, "seed": 1, "runs": 300, "until": 30}
    swept = net2crn.compare("karate", model, over={"beta": [0.4, 0.8]}, **options).to_frame()
    averted = swept[swept["scenario"] == "policy"]["cases_averted"].tolist()
    each = [net2crn.compare("karate", model, set={"beta": beta}, **options).to_frame() for beta in (0.4, 0.8)]
    assert averted == [table["cases_averted"].iloc[1] for table in each]
    assert 5 < averted[0] < averted[1]


def test_r0_holds_at_each_step_of_a_sweep_and_comes_before_the_scenario():
    options = {"r0": 2, "scenario": "policy"} | ODE
    with pytest.warns(net2crn.AccuracyWarning, match="beta moves too"):
        swept = net2crn.sweep("complete:10", with_policy(set={"beta": "beta / 2"}), over={"mu": [0.5, 2]}, **options)
    for result, mu in zip(swept.results, (0.5, 2)):
        beta = net2crn.reduce("complete:10", SIR, r0=2, set={"mu": mu}).parameters[0].value
        assert result.mean("I") == pytest.approx(infected(lambda _, beta=beta: beta / 2, mu), rel=1e-5)


def test_a_sweep_of_one_value_is_a_set():
    options = {"partition": "dynamics", "blocks": 4} | ODE
    swept = net2crn.sweep("karate", "sis", over={"beta": [3]}, **options).results[0]
    assert np.array_equal(swept.mean("I"), net2crn.simulate("karate", "sis", set={"beta": 3}, **options).mean("I"))


def test_a_sweep_may_give_a_parameter_its_only_value():
    model = with_policy(set={"beta": "beta * (1 - efficacy)"})
    swept = net2crn.sweep("complete:10", model, scenario="policy", over={"efficacy": [0, 0.75]}, **ODE)
    assert swept.results[1].mean("I") == pytest.approx(infected(lambda _: 0.1), rel=1e-5)
    with pytest.raises(net2crn.Net2crnError, match=r"'policy'.*efficacy"):
        net2crn.simulate("complete:10", model, scenario="policy", **ODE)


def test_a_relative_event_on_a_star():
    """Each leaf is infected by the hub alone, at 0.1 for two units of time and 0.05 for six."""
    options = {"set": {"beta": 0.1}, "initial_nodes": {"I": [0]}, "at": "2:beta=beta*0.5", "until": 8, "points": 2}
    result = net2crn.simulate(nx.star_graph(20), "si", full=True, runs=2000, seed=1, **options)
    assert abs(result.mean("I")[-1] - (1 + 20 * (1 - np.exp(-0.5)))) < 4 * result.sd("I")[-1] / 2000**0.5


def test_relative_changes_start_from_the_first_value_and_never_compound():
    model = with_policy(set={"beta": "beta / 4"}, at=["1: beta = beta / 2", "2 every 1: beta = 2 * beta"])
    result = net2crn.simulate("complete:10", model, scenario="policy", **ODE)
    assert result.mean("I") == pytest.approx(infected(lambda t: 0.1 if t < 1 else 0.2 if t < 2 else 0.8), rel=1e-5)


def test_a_scenario_may_still_tune_the_value_that_an_event_sets():
    model = with_policy(set={"low": 0.05}) | {"events": [{"at": 1, "set": {"beta": "low"}}]}
    result = net2crn.simulate("complete:10", model, set={"low": 0.3}, scenario="policy", **ODE)
    assert result.mean("I") == pytest.approx(infected(lambda t: 0.4 if t < 1 else 0.05), rel=1e-5)


EVENTS = {"at": ["1: beta = beta / 4, mu = mu", "2 for 1: beta = 2 * beta", "3.5: beta = 0.3"]}


def beta_through_events(beta):
    return lambda t: beta if t < 1 else 2 * beta if 2 <= t < 3 else beta / 4 if t < 3.5 else 0.3


def test_a_relative_event_follows_an_edit_of_the_exported_file(tmp_path):
    path = str(tmp_path / "model.xml")
    net2crn.export(net2crn.reduce("complete:10", SIR, **EVENTS), path, method="ode")
    expected = infected(beta_through_events(0.15))
    runner = roadrunner.RoadRunner(path)
    runner["beta"] = 0.15
    assert runner.simulate(0, 4, 5, ["I_1"])[:, 0] == pytest.approx(expected, rel=1e-3)
    loaded = basico.load_model(path)
    basico.set_parameters("beta", exact=True, initial_value=0.15)
    course = basico.run_time_course(duration=4, intervals=4, automatic=False, use_numbers=True, use_sbml_id=True)
    basico.remove_datamodel(loaded)
    assert course["I_1"].to_numpy() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("engine", ["roadrunner", "copasi"])
def test_a_relative_condition_never_compounds_inside_a_tool(engine):
    relative, plain = (
        net2crn.simulate("complete:10", SIR, when=[f"I>=3: beta={first}", f"R>=4: beta={second}"], engine=engine, **ODE)
        for first, second in (("beta/2", "beta*2"), (0.2, 0.8))
    )
    assert relative.mean("I") == pytest.approx(plain.mean("I"), rel=1e-6)


@pytest.mark.parametrize(
    ("policy", "beta_at"),
    [
        ({"set": {"beta": "beta / 2"}}, lambda t: 0.15),
        ({"at": ["1: beta = beta / 3"]}, lambda t: 0.3 if t < 1 else 0.1),
    ],
)
def test_a_policy_follows_an_estimated_rate(policy, beta_at):
    data = {"time": TIMES[1:], "I": infected(beta_at)[1:]}
    found = net2crn.fit("complete:10", with_policy(**policy), scenario="policy", data=data, estimate="beta", seed=1)
    assert found.estimates["beta"] == pytest.approx(0.3, rel=1e-3)


BY_CLUB = {"groups": "club", "set": {"beta[Mr. Hi]": 0.3, "beta[Officer]": 0.5}} | ODE


@pytest.mark.parametrize("policy", [{"set": {"beta": "beta / 2"}}, {"at": ["0: beta = beta / 2"]}])
def test_a_relative_change_acts_on_the_value_of_every_group(policy):
    halved = BY_CLUB | {"set": {"beta[Mr. Hi]": 0.15, "beta[Officer]": 0.25}}
    result = net2crn.simulate("karate", with_policy(**policy), scenario="policy", **BY_CLUB)
    assert result.mean("I") == pytest.approx(net2crn.simulate("karate", SIR, **halved).mean("I"), rel=1e-6)


@pytest.mark.parametrize(
    ("policy", "options", "is_idle"),
    [
        ({"set": {"beta": 0.1}}, BY_CLUB, True),
        ({"at": ["1: beta = 0.1"]}, BY_CLUB, True),
        ({"set": {"beta": 0.4}}, ODE, True),
        ({"stages": {"I": 1}}, ODE, True),
        ({"set": {"beta": 0.1}}, BY_CLUB | {"set": {"beta[Officer]": 0.5}}, False),
        ({"at": ["2: beta = 0.4"]}, ODE | {"at": "1: beta = 0"}, False),
        ({}, ODE, False),
    ],
)
def test_a_scenario_that_changes_nothing_is_warned_of(policy, options, is_idle):
    said = doubts(lambda: net2crn.simulate("karate", with_policy(**policy), scenario="policy", **options))
    assert ("changes nothing" in said) == is_idle


def test_a_scenario_that_replaces_the_immune_is_warned_of():
    model = with_policy(initial={"R": "10% by degree"})
    for start, is_clash in (("R=60%,I=2", True), ("I=3", False)):
        said = doubts(lambda start=start: net2crn.reduce("karate", model, scenario="policy", initial=start))
        assert ("in place of the 60%" in said) == is_clash


def test_an_event_that_undoes_the_scenario_is_warned_of():
    model = with_policy(set={"beta": "beta / 4"})
    assert "undoes" in doubts(lambda: net2crn.reduce("karate", model, scenario="policy", at="1: beta = beta / 2"))


def test_a_finished_reduction_does_not_apply_its_scenario_again():
    crn = net2crn.reduce("complete:10", with_policy(set={"beta": "beta / 2"}), scenario="policy")
    assert "not applied again" in doubts(lambda: net2crn.sweep(crn, over={"beta": [0.2, 0.4]}, **ODE))
    assert "not applied again" in doubts(lambda: net2crn.simulate(crn, set={"beta": 0.3}, **ODE))
