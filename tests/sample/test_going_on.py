"""A run that stops and goes on from its state has the distribution of one that never stopped."""

import itertools

import networkx as nx
import numpy as np
import pytest
from switched_chain import FREEZING, MIXED, TIMED, TIMES, assert_follows, reduced

import net2crn
from net2crn._fit.particles import particles_of
from net2crn._network.process import process_of
from net2crn._public.face import inner

RUNS = 2000


def stopped_runs(crn, is_full, times, runs=RUNS):
    """Return the counts as runs by times by states, from runs that stop at each time and between them too."""
    process = particles_of(process_of(inner(crn)) if is_full else inner(crn), False)
    random = np.random.default_rng(1)
    process.use({}, times[-1])
    states = process.start(runs, random)
    counts = [process.advance(states, 0.0, 0.0, random)]
    for since, until in itertools.pairwise(times):
        middle = since + 0.37 * (until - since)
        process.advance(states, since, middle, random)
        states = states[random.permutation(runs)]  # nothing may be remembered outside the states
        counts.append(process.advance(states, middle, until, random))
    return np.stack(counts, axis=1)


@pytest.mark.parametrize("name", ["sir", "quadratic"])
def test_going_on_from_a_labelling_agrees_with_the_exact_chain(name):
    crn = net2crn.reduce(nx.lollipop_graph(3, 2), name, initial="I=2", blocks=1, at=["0.3:beta=3", "1.2:beta=0.1"])
    susceptible = stopped_runs(crn, True, [0.0, 0.5, 2.0], 3000)[:, -1, 0]
    exact = net2crn.simulate(crn, full=True, method="exact", until=2, points=2)
    assert abs(susceptible.mean() - exact.mean("S")[-1]) < 4 * exact.sd("S")[-1] / 3000**0.5


@pytest.mark.parametrize("case", [TIMED, MIXED, FREEZING], ids=["timed", "mixed", "freezing"])
def test_stopped_runs_of_a_reduced_model_follow_the_master_equation_through_events(case):
    assert_follows(stopped_runs(reduced(case[0]), False, TIMES)[..., 1], case)


@pytest.mark.parametrize("is_full", [False, True])
@pytest.mark.parametrize(
    "events",
    [
        {"when": "I>=3 for 0.8:beta=0", "at": "0.5 every 1 for 0.3:mu=3"},
        {"when": ["I>=2 once for 1.1:mu=4", "I<=0 for 0.5:eps=1"]},
        {"when": ["I>=2:mu=0.2", "I>=4 once:beta=0.05"], "at": "1.5:mu=2"},
    ],
    ids=["renewed", "once", "overridden"],
)
def test_stopping_changes_neither_the_mean_nor_the_spread(events, is_full):
    crn = reduced(events)
    stopped = stopped_runs(crn, is_full, TIMES)[:, 1:, 1]
    whole = net2crn.simulate(crn, full=True, until=4, points=5, runs=2 * RUNS, seed=2, trajectories=True)
    unstopped = whole.trajectories("I")[:, 1:]
    for power in (1, 2):
        first, second = stopped**power, unstopped**power
        error = np.sqrt(first.var(axis=0) / len(first) + second.var(axis=0) / len(second))
        assert (np.abs(first.mean(axis=0) - second.mean(axis=0)) < 4 * error).all()
