"""No reduced result comes without its error, and the error means what it says."""

import re
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import RULES, full_rates, generator
from scipy.linalg import expm

import net2crn
from net2crn._messages import with_flags

K60, SIR = nx.complete_graph(60), net2crn.load_model("sir", beta=0.04)
RING = nx.cycle_graph(300)


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = call()
    return value, [str(one.message) for one in caught if one.category is net2crn.AccuracyWarning]


@pytest.mark.parametrize(("name", "initial"), [("sir", "I=1"), ("sis", "I=10%"), ("voter", "B=50%")])
def test_the_check_is_silent_on_a_complete_graph_and_leaves_the_result_alone(name, initial):
    crn = net2crn.reduce(K60, net2crn.load_model(name, beta=0.04), initial=initial)
    checked, said = warned(lambda: net2crn.simulate(crn, runs=300, seed=1))
    unchecked = net2crn.simulate(crn, runs=300, seed=1, check=False)
    assert said == [] and checked.to_csv() == unchecked.to_csv()
    assert "runs of the full network" in checked.record["error"] and "unmeasured" in unchecked.record["error"]


@pytest.mark.parametrize("command", ["simulate --until 10 -o m.csv", "export -o m.ant", "outcome"])
@pytest.mark.slow
def test_a_far_off_reduction_warns_last_and_even_when_quiet(cli, tmp_path, command):
    nx.write_edgelist(RING, tmp_path / "ring.txt", data=False)
    command += " ring.txt --model sir --set beta=1 --initial I=1 --seed 1"
    assert re.match("(?s)warning: the reduced model is far .* off by .* --full", cli(f"{command} --quiet").err)
    assert "warning" not in cli(f"{command} --no-check").err
    assert re.fullmatch(r"(note: .*\n)*(warning: .*\n(  .*\n)*)+(wrote .*\n)?", cli(command).err)


@pytest.mark.slow
def test_an_outcome_is_set_beside_the_networks_own():
    model, setup = net2crn.load_model("sir", beta=0.3), {"initial": "I=2", "blocks": 1, "seed": 3}
    true = net2crn.outcome(nx.star_graph(7), model, full=True, method="exact", **setup)
    text = net2crn.outcome(nx.star_graph(7), model, **setup).record["error"]
    cases, cases_se, chance, chance_se = map(
        float, re.search(r"has (\S+) ± (\S+) cases.* (\S+) ± (\S+),", text).groups()
    )
    assert abs(cases - true.cases_mean) < 4 * cases_se and abs(chance - true.major_probability) < 4 * chance_se
    assert warned(lambda: net2crn.outcome(K60, SIR, initial="I=1", seed=1))[1] == []


@pytest.mark.slow
def test_a_far_off_outcome_warns_where_the_curves_cost_too_much():
    graph = nx.watts_strogatz_graph(120, 10, 0.05, seed=1)
    _, said = warned(lambda: net2crn.outcome(graph, "threshold", initial="I=4", runs=200, seed=1))
    assert "curves is unmeasured, but the network itself has" in said[0]


def test_what_cannot_be_compared_quickly_is_called_unmeasured(tmp_path):
    crn = net2crn.reduce(K60, net2crn.load_model("sis", beta=1))
    with pytest.warns(net2crn.Notice, match="unmeasured"):
        net2crn.export(crn, tmp_path / "m.ant", until=1e9)
    assert "error: unmeasured" in (tmp_path / "m.ant").read_text()


@pytest.mark.slow
def test_the_error_is_measured_between_the_points():
    model, setup = net2crn.load_model("si", beta=1), {"blocks": 1, "initial": "I=1"}
    coarse, fine = (net2crn.validate("florentine", model, until=until, points=101, **setup) for until in (365, 5))
    assert coarse.error == pytest.approx(fine.error, rel=0.03) and fine.error > 0.05
    assert len(coarse.full.times) == len(coarse.distance) == 101
    gaps = [
        np.abs(fine.reduced.mean(state) - fine.full.mean(state)).max() / np.ptp(fine.full.mean(state)) for state in "SI"
    ]
    assert fine.to_dict()["relative_error"] == pytest.approx(max(gaps))


@pytest.mark.slow
def test_a_horizon_before_the_end_warns_and_end_does_not():
    model = net2crn.load_model("seir", beta=0.01, sigma=0.2, mu=0.3)
    setup = {"initial": "I=1", "runs": 2000, "points": 11}
    assert 'until="end"' in warned(lambda: net2crn.validate(K60, model, **setup))[1][-1]
    found, said = warned(lambda: net2crn.validate(K60, model, until="end", **setup))
    assert not any("until=" in one for one in said) and found.full.mean("I")[-1] < 0.02 * found.full.mean("I").max()


@pytest.mark.slow
def test_until_end_finds_the_steady_state():
    result = net2crn.simulate(nx.complete_graph(200), net2crn.load_model("sis", beta=0.01), method="ode", until="end")
    assert result.mean("I")[-1] == pytest.approx(100, rel=0.01) and result.times[-1] < 100


def test_sampling_allows_for_an_outbreak_that_it_has_not_seen():
    graph = nx.disjoint_union(nx.complete_graph(30), nx.empty_graph(970))
    found = net2crn.validate(graph, net2crn.load_model("si", beta=1), initial="I=1", blocks=1, runs=16, until=0.2)
    assert found.full.sd("I")[-1] == 0 and found.error_se >= 1 / 16


@pytest.mark.slow
def test_a_bound_does_not_travel_to_another_method_or_horizon(tmp_path):
    crn, path = net2crn.reduce(K60, SIR, initial={"I": 1}, tolerance=0.05), tmp_path / "m.ant"
    for options, holds in (({}, True), ({"until": 30}, False), ({"method": "ode"}, False)):
        said = warned(lambda options=options: net2crn.export(crn, path, **options))[1]
        assert ("tolerance 0.05" in path.read_text()) == holds == (not any("does not hold" in one for one in said))
    assert float(re.search(r"up to ([\d.]+) ± [\d.]+ of 60 people", path.read_text())[1]) / 0.6 == pytest.approx(
        40.8, abs=6
    )


NETWORKS = {
    "sparse": nx.path_graph(5),
    "clustered": nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)]),
    "isolated": nx.disjoint_union(nx.complete_graph(3), nx.empty_graph(2)),
}
SOLVERS = [
    ("exact", None),
    *((method, engine) for method in ("ssa", "ode", "lna", "moments") for engine in ("roadrunner", "copasi")),
    ("ode", "gillespy2"),
    ("tau", "copasi"),
]


CHOICES = (
    list(NETWORKS),
    ["si", "sis", "sir", "sirs", "rumour", "threshold", "voter", "quadratic"],
    [1, 2],
    [0.5, 10, 300],
    ["node", "edge", "edge-degree", "pair"],
    SOLVERS,
)


@pytest.mark.slow
def test_every_combination_is_as_right_as_it_says_or_warns_or_refuses():
    compared = []

    @settings(max_examples=36)
    @given(st.tuples(*map(st.sampled_from, CHOICES)))
    def check(combination):
        compared.append(compare_with_the_truth(*combination))

    check()
    assert sum(compared) >= len(compared) / 4  # otherwise a warning or a refusal of everything would pass


def compare_with_the_truth(network, name, cases, until, counting, solver):
    """Return whether there was a result without a warning, whose error could be held to the stated one."""
    graph, model = NETWORKS[network], net2crn.load_model(name)
    options = {"initial": {model.states[1]: cases}, "counting": counting, "method": solver[0], "engine": solver[1]}
    try:
        result, said = warned(
            lambda: net2crn.simulate(graph, model, until=until, points=5, runs=200, seed=1, blocks=2, **options)
        )
    except net2crn.Net2crnError as error:
        assert "--" in with_flags(error.message) and "--" not in str(error)  # it names a keyword to change
        assert not re.search("CVODE|CV_|LSODA|Traceback|Exception", str(error))
        return False
    rates = full_rates(graph, model.states, RULES[name])
    law = np.array([one.count(model.states[1]) == cases == 5 - one.count(model.states[0]) for one in rates])
    step, counts = (
        expm(generator(rates).toarray() * until / 4),
        np.array([[one.count(state) for state in model.states] for one in rates]),
    )
    truth = np.array([law / law.sum() @ np.linalg.matrix_power(step, steps) @ counts for steps in range(5)])
    noise = 4 * max(result.sd(state).max() for state in model.states) / 200**0.5 if result.runs else 0
    gap = (np.abs(np.transpose([result.mean(state) for state in model.states]) - truth).max() - noise) / 5
    stated = re.search(r"([\d.]+) ± ([\d.]+) of 5 people", result.record["error"])
    assert said or (gap < 0.08 and gap <= (float(stated[1]) + 4 * float(stated[2])) / 5)
    return not said
