"""What makes the rows of `compare` comparable: one horizon, paired runs, and warnings that are given once."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

SIS = {
    "states": ["S", "I"],
    "rules": ["S -> I: beta * I", "I -> S: mu"],
    "parameters": {"beta": 0.2, "mu": 1},
    "initial": {"I": 3},
    "scenarios": {"nothing": {}, "masks": {"set": {"beta": 0.08}}},
}
SIR = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: beta * I", "I -> R: mu"],
    "parameters": {"beta": 0.012, "mu": 1},
    "initial": {"I": 5},
}


def mean_cases_of_sis(nodes, beta, mu, until):
    """Solve the birth-death chain of the number infected, with one more entry that adds up the infections."""
    infected = np.arange(nodes + 1)
    up = beta * infected * (nodes - infected)
    down = mu * infected
    generator = np.zeros((nodes + 2, nodes + 2))
    generator[:-1, :-1] = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    generator[:-1, -1] = up
    return scipy.linalg.expm(generator * until)[3, -1]


@pytest.mark.parametrize("is_full", [True, False])
def test_all_scenarios_are_counted_up_to_the_one_time_that_the_table_names(is_full):
    table = net2crn.compare("complete:30", SIS, full=is_full, runs=300, seed=1, check=False)
    facts = table.to_dict()
    until = facts["until"]
    masks = facts["scenarios"]["masks"]
    expected = mean_cases_of_sis(30, 0.2, 1, until) - mean_cases_of_sis(30, 0.08, 1, until)
    assert masks["cases_averted"] == pytest.approx(expected, abs=4 * masks["cases_averted_se"])
    assert f"up to t={until:g}" in str(table)
    assert f"t={until:g}" in table.plot().get_suptitle()
    assert list(table.to_frame()["until"]) == [until, until]


def test_all_values_of_a_sweep_share_that_time():
    facts = net2crn.compare("complete:30", SIS, over={"mu": [0.5, 1]}, full=True, runs=200, seed=1).to_dict()
    for setting, result in zip(facts["settings"], facts["results"]):
        for name, beta in {"nothing": 0.2, "masks": 0.08}.items():
            row = result["scenarios"][name]
            expected = mean_cases_of_sis(30, beta, setting["mu"], facts["until"])
            assert row["cases_mean"] == pytest.approx(expected, abs=4 * row["cases_mean_se"])


def test_the_standard_error_of_the_cases_averted_is_that_of_a_coin():
    # The only contact is infected with the chance 1/2, and never with masks.
    model = SIR | {"parameters": {"beta": 1, "mu": 1}, "initial": {"I": 1}}
    model["scenarios"] = {"nothing": {}, "masks": {"set": {"beta": 0}}}
    masks = net2crn.compare("complete:2", model, full=True, runs=400, seed=1).to_dict()["scenarios"]["masks"]
    share = masks["cases_averted"]
    assert share == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(400))
    assert masks["cases_averted_se"] == pytest.approx(math.sqrt(share * (1 - share) / 399))


@pytest.mark.parametrize("is_full", [True, False])
@pytest.mark.parametrize("own", [{}, {"when": "I>=12 for 0.5:mu=0.5"}])
def test_runs_are_the_same_until_the_scenarios_differ(is_full, own):
    # Both policies stop the outbreak, but only in the few runs that go on for so long or grow so large.
    scenarios = {
        "nothing": {},
        "late": {"at": ["3.999: beta = 0"]},
        "late in one group": {"at": ["3.999: beta[a] = 0"]},
        "large": {"when": ["R >= 199: beta = 0"]},
    }
    groups = {node: "ab"[node % 2] for node in range(200)}
    given = {"groups": groups, "until": 4, "runs": 64, "seed": 1, "full": is_full, "check": False}
    rows = net2crn.compare(nx.complete_graph(200), SIR | {"scenarios": scenarios}, **given, **own).to_dict()[
        "scenarios"
    ]
    # In the last 0.001 there are under 0.1 cases in a run. Unpaired runs would differ by about 30.
    assert rows["nothing"]["cases_mean_se"] > 2
    for name, row in rows.items():
        assert 0 <= row["cases_averted"] < 0.25, name
        assert row["cases_averted_se"] < 0.1, name


@pytest.mark.parametrize(
    ("policy", "place"),
    [({"at": ["0.999: beta = 0"]}, "in every scenario, "), ({"set": {"beta": 0}}, "with other figures, in 'policy'")],
)
def test_a_warning_that_several_scenarios_share_is_given_once(policy, place):
    model = SIR | {"initial": {"I": 1}, "scenarios": {"nothing": {}, "policy": policy}}
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        net2crn.compare("complete:200", model, until=1, full=True, runs=50, seed=1)
    (message,) = (str(notice.message) for notice in given if "had not ended" in str(notice.message))
    assert place in message
