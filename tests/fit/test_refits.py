"""The simulated outbreaks behind an interval: which of them are kept, and that no bound narrows it in silence."""

import warnings
from pathlib import Path

import networkx as nx
import pytest

import net2crn

DATA = Path(__file__).parent / "data"
RING, VACCINATION = DATA / "ring.txt", DATA / "vac.toml"
DENSE = nx.complete_graph(100)
ON_THE_RING = {"set": {"beta": 0.2, "mu": 0.3}, "initial": "I=4"}


def mean_curve(model, until, **setup):
    result = net2crn.simulate(DENSE, model, method="ode", until=until, points=7, **setup)
    return {"time": result.times[1:], "I": result.mean("I")[1:]}


@pytest.mark.slow
def test_vaccinations_do_not_keep_runs_that_died_out():
    values = {"beta": 0.3, "mu": 0.3, "nu": 0.02}
    options = {"data": DATA / "vac_counts.csv", "estimate": "beta", "counting": "calibrated", "runs": 20}
    found = net2crn.fit(RING, VACCINATION, set=values, initial="I=1", **options)
    low, high = found.intervals["beta"]
    assert found.to_dict()["cases_are"] == ["S->I"]
    assert 0.1 < low < 0.3 < high < 1  # with the runs that died out, it ends in the hundreds


def test_the_size_of_an_outbreak_is_judged_against_those_who_are_not_immune():
    from net2crn._fit.process import not_immune
    from net2crn._network.process import process_of
    from net2crn._public.face import inner

    def count(model, **setup):
        return not_immune(process_of(inner(net2crn.reduce("karate", model, **setup))))

    assert count(VACCINATION, initial="I=2,V=20", stages={"I": 2}) == pytest.approx(14)
    assert count("seir", initial="E=1,I=2") == count("sirs", initial="I=2,R=20") == 34


def fitted_with_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = net2crn.fit(*arguments, estimate="beta", **options)
    return found.intervals["beta"], "\n".join(str(one.message) for one in caught)


@pytest.mark.slow
def test_a_range_does_not_clip_the_refits():
    options = {"data": DATA / "bound_node.csv", "runs": 20, **ON_THE_RING}
    free, _ = fitted_with_warnings(RING, "sir", **options)
    bounded, said = fitted_with_warnings(RING, "sir", range={"beta": (0.1, 0.4)}, **options)
    assert bounded == pytest.approx(free, rel=1e-3) and bounded[0] < 0.2 < bounded[1]
    assert "the fit is biased" in said and "beyond its range" not in said


@pytest.mark.slow
def test_an_interval_that_leaves_the_range_says_so():
    options = {"data": DATA / "bound_calibrated.csv", "counting": "calibrated", "runs": 20, **ON_THE_RING}
    (low, high), said = fitted_with_warnings(RING, "sir", range={"beta": (0.17, 0.25)}, **options)
    assert low < 0.17 and high > 0.2 and "beyond its range of 0.17 to 0.25" in said


@pytest.mark.slow
def test_the_default_reach_does_not_clip_the_refits():
    options = {"data": mean_curve("sir", 6, set={"beta": 0.03}, initial="I=5"), "initial": "I=5", "runs": 20}
    near, far = (fitted_with_warnings(DENSE, "sir", set={"beta": first}, **options)[0] for first in (0.03, 29))
    assert far == pytest.approx(near, rel=0.01)  # from 29, the search ends at 0.029


def test_a_side_that_the_data_do_not_bound_is_named():
    # One case is expected, so about a third of the simulated outbreaks have none, and their best beta is 0.
    data = {"time": [1], "S->I": [0.9]}
    _, said = fitted_with_warnings(DENSE, "sir", set={"beta": 0.01}, initial="I=1", data=data, runs=20)
    assert "do not bound beta from above" in said and "from below" not in said


@pytest.mark.slow
@pytest.mark.parametrize(("ends", "is_doubted"), [((0.029, 0.031), True), ((0.01, 0.09), False)])
def test_refits_beyond_the_calibration_are_warned_of(ends, is_doubted):
    setup = {"set": {"beta": 0.03}, "initial": "I=10"}
    crn = net2crn.reduce(DENSE, "sir", counting="calibrated", range={"beta": ends}, until=3, **setup)
    _, said = fitted_with_warnings(crn, data=mean_curve("sir", 3, **setup), runs=20)
    assert ("may be too narrow" in said) == is_doubted
