"""A reaction network is edited in Python as its file would be, with no new fit."""

import warnings

import networkx as nx
import numpy as np
import pytest
from claims import REGION, claiming

import net2crn
from net2crn import AccuracyWarning, Net2crnError, Notice

ODE = {"method": "ode", "until": 6, "points": 7, "check": False}


def karate(**options):
    return net2crn.reduce("karate", "sir", **({"groups": "club", "initial": {"I": 3}} | options))


@pytest.mark.parametrize(
    ("made", "edit"),
    [
        ({}, {"set": {"beta": 0.7}}),
        ({}, {"initial": {"I": 5, "R": "30%"}}),
        ({}, {"initial": {"I[Officer]": 4}}),
        ({}, {"initial": "I=2,R=share%", "set": {"share": 20}}),
        ({}, {"set": {"beta[Officer]": 0.1}}),
        ({}, {"at": "begin for 2:beta=0.05", "set": {"begin": 1}}),
        ({"stages": {"I": 3}}, {"initial": {"I": 7}, "when": "I>=9:beta=0.05"}),
        ({"r0": 3}, {"initial": {"I": 7}}),
        ({"counting": "pair"}, {"initial": {"I": 7}, "set": {"mu": 0.5}}),
    ],
)
def test_an_edit_gives_what_reducing_with_it_gives(made, edit):
    crn = karate(**made)
    before = net2crn.simulate(crn, **ODE).mean("S")
    found = net2crn.simulate(crn, **edit, **ODE).mean("S")
    assert found == pytest.approx(net2crn.simulate(karate(**made, **edit), **ODE).mean("S"), rel=1e-6)
    assert np.abs(found - before).max() > 0.3
    assert (net2crn.simulate(crn, **ODE).mean("S") == before).all()


def test_an_edited_complete_graph_follows_the_exact_chain_under_that_edit():
    edit = {"initial": {"I": 2, "R": 1}, "set": {"beta": 0.9}}
    crn = net2crn.reduce(nx.complete_graph(6), "sir", initial={"I": 1})
    exact = net2crn.outcome(nx.complete_graph(6), "sir", full=True, **edit).cases_mean
    assert net2crn.outcome(crn, check=False, **edit).cases_mean == pytest.approx(exact)
    assert net2crn.outcome(crn, full=True, **edit).cases_mean == pytest.approx(exact)
    found = net2crn.validate(crn, **edit)
    assert found.error < 1e-9 and found.full.mean("R")[0] == pytest.approx(1)


def test_a_value_that_was_fixed_in_the_reactions_is_not_ignored():
    model = {"states": ["S", "I"], "rules": ["S -> I: beta * (I >= need)"], "parameters": {"beta": 1, "need": 1}}
    options = {"blocks": 1, "initial": {"I": 3}}
    crn = net2crn.reduce(nx.complete_graph(6), model, **options)
    assert net2crn.simulate(crn, set={"need": 4}, **ODE | {"method": "exact"}).mean("I")[-1] == pytest.approx(3)
    with pytest.raises(Net2crnError, match="need stands in a comparison"):
        net2crn.simulate(claiming(crn), set={"need": 4})


@pytest.mark.parametrize("made", [{"initial": {"I": 5}}, {"initial": None, "initial_nodes": {"I": range(5)}}])
def test_a_start_with_only_the_immune_keeps_the_reductions_own_first_cases(made):
    result = net2crn.simulate(karate(**made), initial={"R": 10}, **ODE)
    assert [result.mean(state)[0] for state in "SIR"] == pytest.approx([19, 5, 10])


def test_a_state_that_the_new_start_empties_is_named():
    with pytest.warns(Notice, match="nobody starts in R now"):
        net2crn.simulate(karate(initial={"I": 3, "R": 5}), initial={"I": 4}, **ODE)


def test_files_and_tools_get_the_edit(tmp_path):
    crn, edit = karate(groups=None, blocks=1), {"initial": {"I": 6}, "set": {"beta": 0.125}}
    net2crn.export(crn, tmp_path / "edited.xml", check=False, at="2:mu=3", **edit)
    net2crn.export(karate(groups=None, blocks=1, at="2:mu=3", **edit), tmp_path / "made.xml", check=False)
    assert (tmp_path / "edited.xml").read_text() == (tmp_path / "made.xml").read_text()
    model = net2crn.to_gillespy2(crn, **edit)
    assert model.listOfSpecies["I_1"].initial_value == 6 and float(model.listOfParameters["beta"].expression) == 0.125
    with pytest.raises(Net2crnError, match="unknown keyword 'blocks'"):
        net2crn.to_gillespy2(crn, blocks=2)
    with pytest.raises(Net2crnError, match="already reduced; give blocks"):
        net2crn.simulate(crn, blocks=2)


@pytest.mark.parametrize(
    ("region", "edit", "message"),
    [
        (None, {"initial": {"I": 4}}, "only for the start that it was fitted to.*any_start=True"),
        (None, {"at": "1:beta=0.1"}, "fitted without the event.*any_start=True"),
        (REGION, {"initial": "I=2 by degree"}, "not by rank or by name"),
        (REGION, {"initial": "I=3,R=20% by degree"}, "not by rank or by name"),
        (REGION, {"initial_nodes": {"I": [0]}}, "not by rank or by name"),
        (REGION, {"set": {"beta[Officer]": 0.1}}, r"no parameter beta\[Officer\]"),
    ],
)
def test_an_edit_that_a_fitted_law_cannot_follow_is_refused(region, edit, message):
    with pytest.raises(Net2crnError, match=message):
        net2crn.simulate(claiming(karate(), region), **edit, **ODE)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"initial": {"I": 17}}, "50% of the nodes start as first cases, and the law was fitted for up to 30%"),
        ({"initial": {"R": 27}}, "79% of the nodes start immune"),
        ({"at": "1:beta=2"}, "takes beta to 2"),
        ({"at": "1:mu=2"}, "not fitted through changes of that"),
        ({"set": {"mu": 2}}, "mu=2 is outside the calibration"),
    ],
)
def test_an_edit_past_the_region_is_warned_of(edit, message):
    with pytest.warns(AccuracyWarning, match=message):
        net2crn.simulate(claiming(karate()), **edit, **ODE)


def test_an_edit_within_the_region_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", AccuracyWarning)
        edit = {"initial": "I[Officer]=2,R=share%", "at": "begin:beta=0.1", "set": {"begin": 1, "share": 60}}
        assert net2crn.simulate(claiming(karate()), **edit, **ODE).mean("R")[0] == pytest.approx(20)
        assert net2crn.simulate(claiming(karate(), None), initial="I=3", **ODE).mean("I")[0] == pytest.approx(3)


def test_a_sweep_and_a_fit_start_from_the_edit():
    crn, edit = karate(), {"initial": "I=5,R=share%"}
    swept = net2crn.sweep(crn, over={"share": [0, 50]}, **edit, **ODE).results
    assert [result.mean("R")[0] for result in swept] == pytest.approx([0, 17])
    truth = net2crn.simulate(karate(initial={"I": 9}, set={"beta": 0.2}), **ODE)
    data = {"t": truth.times[1:], "I": truth.mean("I")[1:]}
    found = net2crn.fit(crn, data=data, estimate="beta", initial={"I": 9}, runs=20)
    assert found.estimates["beta"] == pytest.approx(0.2, rel=0.01)
