"""The simulated outbreaks behind an interval: which of them are kept, and that no bound narrows it in silence."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import net2crn

DATA = Path(__file__).parent / "data"
RING, VACCINATION = DATA / "ring.txt", DATA / "vac.toml"
DENSE = nx.complete_graph(100)


def mean_curve(model, until, **setup):
    result = net2crn.simulate(DENSE, model, method="ode", until=until, points=7, **setup)
    return {"time": result.times[1:], "I": result.mean("I")[1:]}


@pytest.mark.slow
def test_vaccinations_do_not_keep_runs_that_died_out():
    values = {"beta": 0.3, "mu": 0.3, "nu": 0.02}
    options = {"data": DATA / "vac_counts.csv", "estimate": "beta", "counting": "calibrated", "runs": 40}
    found = net2crn.fit(RING, VACCINATION, set=values, initial="I=1", **options)
    low, high = found.intervals["beta"]
    assert found.to_dict()["cases_are"] == ["S->I"]
    assert 0.1 < low < 0.3 < high < 1  # with the runs that died out, it ends in the hundreds


def test_the_size_of_an_outbreak_is_judged_against_those_who_are_not_immune():
    from net2crn._fit.intervals import _not_immune
    from net2crn._network.process import process_of

    def count(model, **setup):
        return _not_immune(process_of(net2crn.reduce("karate", model, **setup)))

    assert count(VACCINATION, initial="I=2,V=20", stages={"I": 2}) == pytest.approx(14)
    assert count("seir", initial="E=1,I=2") == count("sirs", initial="I=2,R=20") == 34
