"""`simulate` warns where its default horizon cuts the process short."""

import networkx as nx
import pytest
from test_check import warned

import net2crn

FLU = net2crn.load_model("seir", beta=0.08, sigma=0.5, mu=0.33)


def early(*arguments, function=net2crn.simulate, **options):
    said = warned(lambda: function(*arguments, **{"runs": 200, "seed": 1, "initial": "I=1"} | options))[1]
    return [one for one in said if 'until="end"' in one]


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, marks=pytest.mark.slow),
        {"full": True},
        {"check": False},
        {"check": False, "method": "ode"},
        {"full": True, "points": 2},
        {"full": True, "function": net2crn.sweep, "over": {"beta": [0.08, 0.1]}},
    ],
)
def test_the_default_horizon_warns_once_and_a_chosen_one_does_not(options):
    assert len(early("school", FLU, **options)) == 1
    assert early("school", FLU, until=10, **options) == []


@pytest.mark.parametrize("name", ["sir", "sis"])
def test_an_outbreak_that_has_not_begun_warns(name):
    assert early("karate", net2crn.load_model(name, beta=1e-6, mu=1e-6), full=True, runs=20)


@pytest.mark.parametrize("options", [{}, {"points": 2}, {"runs": 1}])
@pytest.mark.parametrize("name", ["si", "sir", "sis"])
def test_a_process_that_has_ended_or_settled_does_not_warn(name, options):
    model = net2crn.load_model(name, beta=0.1)
    assert early(nx.complete_graph(60), model, full=True, initial="I=10", **options) == []
