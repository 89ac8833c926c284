"""Populations that are reduced from a stand-in, against the same built whole and against a separate SciPy model."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import net2crn
from net2crn._network.process import process_of
from net2crn._public.face import inner
from net2crn._validate.second_size import at_checked_size

SHARES = np.array([0.25, 0.55, 0.2])
MATRIX = np.array([[8, 6, 0.5], [2.5, 8, 1], [0.6, 2.75, 2]])  # not quite reciprocal
COUNTRY = {
    "people": 50_000_000,
    "ages": dict(zip(["0-19", "20-64", "65+"], SHARES.tolist())),
    "layers": {"out": {"matrix": MATRIX.tolist(), "lasting": False}},
}
VILLAGES = {"people": 500_000, "layers": {"home": {"sizes": {2: 1, 4: 1}}, "out": {"contacts": 2, "lasting": False}}}


def built_nodes(crn):
    return process_of(inner(crn)).network.nodes


def test_a_matrix_alone_gives_the_textbook_model_by_age():
    sizes = SHARES * COUNTRY["people"]
    totals = MATRIX * sizes[:, None]
    contacts = (totals + totals.T) / 2 / sizes[:, None]

    def change(time, counts):
        susceptible, infectious = counts.reshape(2, 3)
        cases = (0.2 if time < 6 else 0.12) * susceptible * (contacts @ (infectious / sizes))
        return np.r_[-cases, cases - infectious]

    crn = net2crn.reduce(COUNTRY, "sir", groups="age", set={"beta": 0.2}, initial="I[0-19]=5000,R[65+]=30%")
    assert built_nodes(crn) <= 100_000
    result = net2crn.simulate(crn, at="6:beta=0.12", method="ode", until=30, points=31, check=False)
    start = np.r_[sizes - [5000, 0, 3e6], 5000, 0, 0]
    expected = solve_ivp(change, (0, 30), start, t_eval=result.times, rtol=1e-10, max_step=0.01).y
    for band, susceptible in zip(COUNTRY["ages"], expected):
        np.testing.assert_allclose(result.mean("S", band), susceptible, rtol=1e-4)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (COUNTRY | {"people": 250_003}, {"groups": "age", "initial": "I[65+]=7,R=33%", "set": {"beta[0-19]": 2}}),
        (COUNTRY | {"people": 250_003}, {"initial": "I=0.1%"}),
        ("complete:250003", {"initial": "I=3"}),
    ],
)
@pytest.mark.parametrize("rate", ["beta * I", "beta * I^2 / k"])
def test_a_stand_in_gives_the_model_of_the_whole(source, options, rate):
    model = {"states": ["S", "I", "R"], "rules": [f"S -> I: {rate}", "I -> R: 1"], "parameters": {"beta": 1}}
    small, whole = (net2crn.reduce(given, model, **options) for given in (source, net2crn.load_network(source)))
    assert (built_nodes(small), built_nodes(whole)) == (100_000, 250_003)
    assert inner(small).species == inner(whole).species
    assert small.mapping == whole.mapping
    counts = {species.id: 1000.0 * place for place, species in enumerate(small.species, 1)}
    rates = [
        [float(reaction.rate.subs(counts | inner(crn).values)) for reaction in inner(crn).reactions]
        for crn in (small, whole)
    ]
    assert rates[0] == pytest.approx(rates[1], rel=1e-9)


def test_what_needs_every_person_builds_them_or_is_refused():
    source = "complete:250000"
    assert built_nodes(net2crn.reduce(source, "sir", initial_nodes={"I": [249_999]})) == 250_000
    crn = net2crn.reduce(source, "sir", set={"beta": 0}, initial="I=10")
    with pytest.raises(net2crn.Net2crnError, match="a start by name needs every person"):
        net2crn.simulate(crn, initial_nodes={"I": [3]})
    result = net2crn.simulate(crn, full=True, initial="I=1%", runs=2, seed=1)
    assert (result.mean("S")[0], result.mean("I")[0]) == (247_500, 2500)
    with pytest.raises(net2crn.Net2crnError, match="GiB of memory"):
        net2crn.simulate("complete:900000000000", "sir", full=True)
    with pytest.raises(net2crn.Net2crnError, match="up to 10,000,000 nodes"):
        net2crn.outcome(COUNTRY, "sir")


def test_a_closing_costs_the_time_of_all_the_people():
    model = {
        "states": ["S", "I", "R"],
        "rules": ["S -> I: 0.01 * I", "I -> R: 1"],
        "presence": "open",
        "parameters": {"open": 1},
    }
    closing = ["1:open[0-19]=0", "3:open[0-19]=1"]
    ending = net2crn.outcome(COUNTRY, model, people=400_000, groups="age", initial="I=5", at=closing, runs=5, seed=1)
    assert ending.to_dict()["person_time_closed"] == pytest.approx(2 * 100_000)


def test_scenarios_share_one_network_where_one_of_them_needs_every_person():
    model = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: 1"], "parameters": {"beta": 1}}
    model["scenarios"] = {"nothing": {}, "nobody by rank": {"initial": {"R": "0 by degree"}}}
    options = {"people": 250_000, "groups": "age", "r0": 2, "initial": "I=1%", "runs": 20, "seed": 1, "check": False}
    first, second = net2crn.compare(COUNTRY, model, **options).scenarios.values()
    assert first.record["parameters"] == second.record["parameters"]


def test_a_condition_holds_at_the_same_share_among_fewer_people():
    options = {"groups": "age", "set": {"beta": 0.2}, "initial": "I=0.1%", "when": "I[each] >= 250000: beta = 0"}
    crn = net2crn.reduce(COUNTRY, "sir", **options)
    smaller = net2crn.ReactionNetwork(at_checked_size(inner(crn)))
    ends = [net2crn.simulate(model, method="ode", until=30, check=False).mean("R")[-1] for model in (crn, smaller)]
    assert ends[1] / 60_000 == pytest.approx(ends[0] / COUNTRY["people"], rel=1e-3)
    assert ends[1] < 0.1 * 60_000


@pytest.mark.slow
def test_a_law_that_is_fitted_to_fewer_people_holds_for_them_all():
    options = {"set": {"beta": 0.6}, "initial": "I=20"}
    with pytest.warns(net2crn.Notice, match="fitted a law for any start to 20,000 people"):
        crn = net2crn.reduce(VILLAGES, "sir", counting="power", **options)
    reduced = net2crn.outcome(crn, runs=200, seed=1)
    assert reduced.record["error"].startswith("Among 60,000 people")
    full = net2crn.outcome(VILLAGES, "sir", full=True, runs=4, seed=1, **options)
    assert reduced.cases_mean == pytest.approx(full.cases_mean, abs=0.015 * 500_000)
    assert reduced.peak["I"]["size"] == pytest.approx(full.peak["I"]["size"], abs=0.005 * 500_000)
