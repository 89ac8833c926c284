"""Columns that count one group, against the equations and the master equation of two groups."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import binom

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

YOUNG = "0 -> 19"
OLD = "65+"


def test_least_squares_finds_the_rate_of_each_group():
    sizes = np.array([60, 140])
    betas = np.array([0.004, 0.009])
    times = np.arange(1, 9)

    def slopes(_, counts):
        susceptible, first, second = counts.reshape(3, 2)
        infections = betas * susceptible * (first + second).sum()
        return np.r_[-infections, infections - first, first - second]

    start = [sizes[0] - 5, sizes[1], 5, 0, 0, 0]
    counts = solve_ivp(slopes, (0, 8), start, t_eval=np.r_[0, times], rtol=1e-10, atol=1e-10).y
    data = {"day": times, "young": (counts[2] + counts[4])[1:], "old": -np.diff(counts[1])}
    fit = net2crn.fit(
        nx.complete_graph(200),
        "sir",
        groups=dict(enumerate([YOUNG] * 60 + [OLD] * 140)),
        initial_nodes={"I": range(5)},
        set={"beta": 0.006, f"beta[{OLD}]": 0.006, "mu": 0.5},
        stages={"I": 2},
        data=data,
        observe=[f"young=I[{YOUNG}]", f"old=S->I[{OLD}]"],
        estimate=["beta", f"beta[{OLD}]"],
        runs=20,
    )
    assert list(fit.estimates.values()) == pytest.approx(betas, rel=1e-3)
    # The simulated outbreaks are counted by group too, or their fits would be far off.
    assert list(fit.bias.values()) == pytest.approx([0, 0], abs=0.15)
    young, old = fit.plot().axes
    assert [young.get_ylabel(), old.get_ylabel()] == [f"nodes in I[{YOUNG}]", f"new S → I[{OLD}]"]
    assert young.lines[0].get_ydata()[-1] == pytest.approx(data["young"][-1], rel=1e-3)


SIZES = (3, 5)
MU = 0.4
REPORTING = 0.8
ILL_YOUNG = [2, 2, 1]
NEW_OLD = [1, 2, 0]


def exact_filter(beta):
    """Return the likelihood of the counts, and the mean reports one step later. A state is S and I of each group."""
    of_group = [[(s, i) for s in range(size + 1) for i in range(size + 1 - s)] for size in SIZES]
    states = [(*young, *old) for young, old in itertools.product(*of_group)]
    place = {state: index for index, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for index, (s, i, t, j) in enumerate(states):
        for after, rate in [
            ((s - 1, i + 1, t, j), beta * s * (i + j)),
            ((s, i, t - 1, j + 1), beta * t * (i + j)),
            ((s, i - 1, t, j), MU * i),
            ((s, i, t, j - 1), MU * j),
        ]:
            if rate:
                rates[index, place[after]] = rate
    step = expm(rates - np.diag(rates.sum(axis=1)))
    _, ill_young, susceptible_old, _ = np.transpose(states)
    new_old = (susceptible_old[:, None] - susceptible_old).clip(0)
    law = np.eye(len(states))[place[2, 1, 5, 0]]
    for ill, new in zip(ILL_YOUNG, NEW_OLD):
        law = law @ (step * binom.pmf(ill, ill_young, REPORTING) * binom.pmf(new, new_old, REPORTING))
    means = np.array([law @ step @ ill_young, law @ (step * new_old).sum(axis=1)])
    return law.sum(), REPORTING * means / law.sum()


@pytest.mark.parametrize("full", [False, True])
def test_the_posterior_and_the_forecast_are_those_of_the_master_equation(full):
    edges = np.linspace(np.log(0.02), np.log(2), 25)
    logarithms = (edges[1:] + edges[:-1]) / 2
    likelihoods, forecasts = zip(*map(exact_filter, np.exp(logarithms)))
    weights = np.array(likelihoods) / sum(likelihoods)
    mean = weights @ logarithms
    spread = np.sqrt(weights @ (logarithms - mean) ** 2)
    fit = net2crn.fit(
        nx.complete_graph(8),
        "sir",
        groups=dict(enumerate([YOUNG] * 3 + [OLD] * 5)),
        initial_nodes={"I": [0]},
        set={"beta": 0.2, "mu": MU},
        range={"beta": (0.02, 2)},
        data={"day": [1, 2, 3], f"I[{YOUNG}]": ILL_YOUNG, f"S->I[{OLD}]": NEW_OLD},
        estimate="beta",
        likelihood=True,
        full=full,
        reporting=REPORTING,
        forecast=4,
        jobs=1,
    )
    errors = 3.5 / np.sqrt(fit.effective_samples)
    assert np.log(fit.samples["beta"]).mean() == pytest.approx(mean, abs=errors * spread)
    assert fit.forecast["state"].tolist() == [f"I[{YOUNG}]", f"S->I[{OLD}]"]
    # The standard deviation of either report is below 1.
    assert fit.forecast["mean"].tolist() == pytest.approx(weights @ np.array(forecasts), abs=errors)
