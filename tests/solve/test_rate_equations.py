"""Rate equations where counts are few, against SciPy and closed forms."""

import functools
import warnings

import networkx as nx
import numpy as np
import pytest
from oracle import make_model
from scipy.integrate import solve_ivp

import net2crn

NODES = 10_000


@functools.cache
def ring():
    return nx.circulant_graph(NODES, range(1, 6))


def reduction(name, cases, **values):
    return net2crn.reduce(ring(), net2crn.load_model(name, **values), blocks=1, initial={"I": cases})


@pytest.mark.parametrize("engine", ["roadrunner", "copasi", "gillespy2"])
@pytest.mark.slow
def test_the_wave_after_a_deep_trough_comes_on_time_and_with_a_warning(engine):
    def in_logarithms(_, state):
        S, I, contact = state[0], np.exp(state[1]), 3 / (NODES - 1)
        return [0.003 * (NODES - S - I) - contact * S * I, contact * S - 1]

    expected = solve_ivp(in_logarithms, (0, 240), [NODES - 10, np.log(10)], rtol=1e-11, atol=1e-11).y[0, -1]
    crn = reduction("sirs", 10, beta=0.3, mu=1, omega=0.003)
    with pytest.warns(net2crn.AccuracyWarning, match="real epidemic would have ended"):
        result = net2crn.simulate(crn, method="ode", engine=engine, until=240, points=2, check=False)
    assert result.mean("S")[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("name", "until"), [("si", 10), ("seir", 100), ("sir", 1e5), ("rumour", 10)])
def test_an_outbreak_from_one_case_warns_however_coarse_the_times(name, until):
    with pytest.warns(net2crn.AccuracyWarning, match='grows from only 1 .* method="ssa"'):
        net2crn.simulate(reduction(name, 1), method="ode", until=until, points=2, check=False)


def test_pair_counting_warns_too_and_names_a_cure_that_it_takes():
    with pytest.warns(net2crn.AccuracyWarning, match="grows from only 1 .* full=True"):
        net2crn.simulate(
            ring(), net2crn.load_model("sir", beta=1), counting="pair", blocks=1, initial={"I": 1}, until=100
        )


def test_a_few_lasting_cases_warn():
    model = net2crn.load_model("sis", beta=0.04)
    with pytest.warns(net2crn.AccuracyWarning, match="stays near 5,"):
        net2crn.simulate(nx.complete_graph(30), model, initial={"I": 15}, method="ode", until=200, check=False)


@pytest.mark.parametrize(
    ("name", "cases", "beta"), [("sir", 100, 0.3), ("seirs", 100, 0.3), ("rumour", 100, 1), ("sis", 1, 0.05)]
)
def test_large_counts_and_dying_tails_are_silent(name, cases, beta):
    with warnings.catch_warnings():
        warnings.simplefilter("error", net2crn.AccuracyWarning)
        net2crn.simulate(reduction(name, cases, beta=beta), method="ode", until=300, check=False)


@pytest.mark.parametrize("beta", [0.2, 0.3, 0.45])
@pytest.mark.parametrize("slow", ["1e-7", "1e-9"])
def test_the_steady_state_lies_past_a_slow_plateau(slow, beta):
    model = make_model("SIR", [f"S -> I: {beta} * I", "I -> S: 1", f"I -> R: {slow}", f"R -> S: {slow}"])
    result = net2crn.simulate(ring(), model, blocks=1, initial={"I": 100}, stationary=True)
    assert result.mean("I")[0] == pytest.approx((NODES - (NODES - 1) / (10 * beta)) / 2, rel=1e-6)


def test_a_plateau_that_is_too_slow_for_copasi_is_refused():
    model = make_model("SIR", ["S -> I: 0.3 * I", "I -> S: 1", "I -> R: 1e-14", "R -> S: 1e-14"])
    with pytest.raises(net2crn.Net2crnError, match="no stationary LNA"):
        net2crn.simulate(ring(), model, blocks=1, initial={"I": 100}, stationary=True)
