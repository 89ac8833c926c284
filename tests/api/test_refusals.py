"""Misspelt keywords and requests past a limit are refused, with the cure."""

import pytest

import net2crn

FIT = {"data": {"day": [1, 2, 3], "I": [8, 11, 10]}, "estimate": "beta"}
SWEEP = {"over": {"beta": [0.1, 0.2]}}


@pytest.mark.parametrize(
    ("function", "options", "typo", "meant"),
    [
        ("simulate", {}, "untill", "until"),
        ("simulate", {}, "initail", "initial"),
        ("outcome", {}, "untill", "until"),
        ("outcome", {}, "mayor", "major"),
        ("validate", {}, "untill", "until"),
        ("fit", FIT, "scael", "scale"),
        ("info", {}, "plott", "plot"),
        ("sweep", SWEEP, "untill", "until"),
        ("sweep", SWEEP | {"of": "outcome"}, "mayor", "major"),
    ],
)
def test_a_misspelt_keyword_gets_the_functions_own_as_a_suggestion(function, options, typo, meant):
    with pytest.raises(net2crn.Net2crnError, match=f"unknown keyword '{typo}'. Did you mean '{meant}'"):
        getattr(net2crn, function)("karate", "sir", **options, **{typo: 5})


def test_a_keyword_of_another_function_is_not_suggested():
    with pytest.raises(net2crn.Net2crnError, match="unknown keyword 'untill'") as refusal:
        net2crn.info("karate", untill=5)
    assert "'until'" not in str(refusal.value)


@pytest.mark.parametrize(
    "command", ["simulate", "simulate --full", "simulate --sweep beta=0.1,0.2", "validate", "outcome", "outcome --full"]
)
def test_too_many_runs_are_refused(cli, command):
    assert "limit is 100,000,000 runs" in cli(f"{command} karate --model sir --runs 100000000000", status=2).err


@pytest.mark.parametrize("model", ["sis", "sir"])
def test_a_calibration_refuses_events_that_fire_too_often(model):
    with pytest.raises(net2crn.LimitError, match="fire up to 1,000 times"):
        net2crn.reduce("karate", model, counting="calibrated", at="1 every 0.002:beta=0.1")


def test_a_fit_refuses_too_many_runs():
    with pytest.raises(net2crn.LimitError, match="100,000,000"):
        net2crn.fit("karate", "sir", data={"t": [1], "I": [2]}, estimate="beta", runs=10**11)
