"""Events, layers, values by group and stages, against brute force."""

import functools
import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scenario
from oracle import assert_matches_laws, make_model
from scenario import GRAPH, GROUP_OF, STATES, Chain

import net2crn

STORED = Path(__file__).parents[1] / "stored" / "format2.toml"
TIMES = [0.0, 1.0, 2.0, 3.0]
VALUES = {"beta": 0.9, "open": 1, "mu": 0.8, "nu": 0}
RECOVERY = ("I", "R", lambda v, group, m: v["mu"])
VACCINATION = ("S", "V", lambda v, group, m: v.get(f"nu {group}", v["nu"]))
BARE = [("S", "I", lambda v, group, m: v.get(f"beta {group}", v["beta"]) * m["I"]), RECOVERY, VACCINATION]
LAYERED = [
    ("S", "I", lambda v, _, m: v["beta"] * (m["I", "home"] + v["open"] * m["I", "school"])),
    RECOVERY,
    VACCINATION,
]
SHARES = [
    ("S", "I", lambda v, _, m: v["beta"] * (m["I", "home"] + v["open"] * m["I", "school"] / m["k", "school"])),
    *LAYERED[1:],
]


def model(infection="beta * I"):
    values = {name: value for name, value in VALUES.items() if name != "open" or name in infection}
    return make_model(STATES, [f"S -> I: {infection}", "I -> R: mu", "S -> V: nu"], **values)


WEEKS = [
    (time + 1.5 * week, sets)
    for week in (0, 1)
    for time, sets in ((0.7, {"open": 0}), (1.2, {"open": 1, "nu Pupils": 0.1}))
]
CASES = {
    "timed": (
        model(),
        {"at": ["0:mu=0.5", "0.35:beta=0.1"]},
        Chain(BARE, VALUES, timed=[(0, {"mu": 0.5}), (0.35, {"beta": 0.1})]),
    ),
    "after going idle": (
        model(),
        {"at": {0: {"mu": 500}, 1.5: {"nu": 0.7}}},
        Chain(BARE, VALUES, timed=[(0, {"mu": 500}), (1.5, {"nu": 0.7})]),
    ),
    "conditions": (
        model(),
        {"when": ["I>=2:beta=0.1", "I<=1 and R<3:beta=2"]},
        Chain(
            BARE,
            VALUES,
            conditions=[
                (lambda n: n["I"] >= 2, {"beta": 0.1}, False),
                (lambda n: n["I"] <= 1 and n["R"] < 3, {"beta": 2}, False),
            ],
        ),
    ),
    "layers": (
        model("beta * (I[home] + open * I[school])"),
        {"set": {"open": 0.3}},
        Chain(LAYERED, VALUES | {"open": 0.3}),
    ),
    "nonlinear layers": (
        model("beta * (I[home] + open * I[school] / k[school])"),
        {"at": "0.5:open=3", "set": {"nu[Teachers]": 0.3}},
        Chain(SHARES, VALUES | {"nu Teachers": 0.3}, timed=[(0.5, {"open": 3})]),
    ),
    "groups": (
        model(),
        {"set": {"beta[Teachers]": 0.2, "nu[Pupils]": 0.3}, "initial": "I=1,V[Teachers]=50%"},
        Chain(BARE, VALUES | {"beta Teachers": 0.2, "nu Pupils": 0.3}, vaccinated=True),
    ),
    "stages": (model(), {"stages": {"I": 3}}, Chain(BARE, VALUES, stages=3)),
    "all": (
        STORED,
        {"initial": None},
        Chain(LAYERED, VALUES | {"nu Teachers": 0.3}, 2, WEEKS, [(lambda n: n["I"] >= 3, {"mu": 2}, True)], True),
    ),
}


@functools.cache
def brute_force(case):
    return CASES[case][2].laws(TIMES)


def simulated(case, **options):
    setup = {"groups": GROUP_OF, "layer": "kind", "initial": "I=1"} | CASES[case][1]
    return net2crn.simulate(GRAPH, CASES[case][0], until=3, points=4, seed=1, **setup | options)


def assert_equals_laws(result, laws, counts):
    counts = counts.reshape(len(counts), 4, 2)
    for row, state in enumerate(STATES):
        total = counts[:, row].sum(axis=1)
        np.testing.assert_allclose(result.mean(state, "Teachers"), laws @ counts[:, row, 1], atol=1e-8)
        np.testing.assert_allclose(result.sd(state) ** 2, laws @ total**2 - (laws @ total) ** 2, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_exact_solver_equals_brute_force(case):
    result = simulated(case, full=True, method="exact")
    assert result.states == tuple(STATES)
    assert_equals_laws(result, *brute_force(case))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_sampler_follows_brute_force(case):
    assert_matches_laws(simulated(case, full=True, runs=4000), *brute_force(case))


@pytest.fixture(scope="module")
def symmetric():
    """Every pair of groups is joined completely or not at all in each layer, so node counting is exact."""
    edges = {"home": [(3, 4)], "school": [pair for pair in itertools.combinations(range(5), 2) if pair[0] < 3]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scenario, "EDGES", edges)
        laws = {case: chain.laws(TIMES) for case, (_, _, chain) in CASES.items()}
    return nx.MultiGraph([(*edge, {"kind": layer}) for layer, own in edges.items() for edge in own]), laws


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("solver", [{"method": "exact"}, {"runs": 1500}], ids=["exact", "roadrunner"])
@pytest.mark.slow
def test_node_counting_follows_brute_force_where_it_is_exact(symmetric, case, solver):
    graph, laws = symmetric
    setup = {"groups": GROUP_OF, "layer": "kind", "initial": "I=1"} | CASES[case][1]
    result = net2crn.simulate(graph, CASES[case][0], until=3, points=4, seed=1, **setup, **solver)
    (assert_matches_laws if "runs" in solver else assert_equals_laws)(result, *laws[case])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "case"), [("copasi", "all"), ("gillespy2", "nonlinear layers"), ("gillespy2", "stages")]
)
def test_the_other_engines_do_too(symmetric, engine, case):
    graph, laws = symmetric
    setup = {"groups": GROUP_OF, "layer": "kind", "initial": "I=1"} | CASES[case][1]
    result = net2crn.simulate(graph, CASES[case][0], until=3, points=4, seed=1, runs=500, engine=engine, **setup)
    assert_matches_laws(result, *laws[case])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["all"])
def test_calibrated_rates_are_close_to_brute_force(case):
    laws, counts = brute_force(case)
    result = simulated(case, counting="calibrated", method="exact")
    assert np.abs(result.mean("R") - laws @ counts[:, 4:6].sum(axis=1)).max() < 0.01 * 5


@pytest.mark.parametrize("case", ["all", "after going idle"])
@pytest.mark.parametrize("full", [False, True])
@pytest.mark.slow
def test_outcomes_follow_the_events_to_the_end(symmetric, case, full):
    setup = {"groups": GROUP_OF, "layer": "kind", "initial": "I=1"} | CASES[case][1]
    end = net2crn.simulate(
        symmetric[0], CASES[case][0], method="exact", until=150 if case == "all" else 20, points=2, **setup
    )
    found = net2crn.outcome(symmetric[0], CASES[case][0], full=full, runs=500, seed=1, **setup)
    for state in "RV":
        assert abs(found.final_size[state] @ np.arange(6) - end.mean(state)[-1]) < 4.5 * end.sd(state)[-1] / 500**0.5
    assert found.surviving == 0


def test_stages_show_as_one_state_in_the_equations_and_the_incidence():
    recovery = make_model("IR", ["I -> R: 0.5"])
    for method in ("ode", "lna", "exact"):
        result = net2crn.simulate(
            "petersen", recovery, stages={"I": 3}, method=method, incidence=True, until=4, points=5
        )
        left = np.exp(-1.5 * result.times) * (1 + 1.5 * result.times + (1.5 * result.times) ** 2 / 2)
        np.testing.assert_allclose(result.mean("I"), 10 * left, atol=1e-6)
        np.testing.assert_allclose(result.mean("I->R")[1:], -10 * np.diff(left), atol=1e-6)
        if method != "ode":
            np.testing.assert_allclose(result.sd("I") ** 2, 10 * left * (1 - left), atol=1e-6)


def test_an_events_time_can_be_swept_from_the_command_line(cli):
    command = "simulate karate --model si --set beta=0.2 --method ode --until 4 --points 2"
    swept = cli(f"{command} --at day:beta=0 --sweep day=1,3").out.splitlines()
    for row, day in ((4, 1), (8, 3)):
        assert swept[row].split(",")[3] == cli(f"{command} --at {day}:beta=0").out.splitlines()[-1].split(",")[2]
        stopped = cli(command.replace("until 4", f"until {day}")).out.splitlines()[-1]
        assert float(swept[row].split(",")[3]) == pytest.approx(float(stopped.split(",")[2]), rel=1e-6)


def test_layers_from_groups_and_their_threshold():
    cohorts = make_model("SIR", ["S -> I: beta * (I[within] + mix * I[between])", "I -> R: 1"], beta=0.3, mix=1)
    setup = {"groups": "club", "initial": "I=3"}
    layered, plain = (
        net2crn.reduce("karate", cohorts, layer="groups", **setup),
        net2crn.reduce("karate", "sir", **setup),
    )
    np.testing.assert_allclose(*(net2crn.simulate(crn, method="ode").mean("R") for crn in (layered, plain)), atol=1e-6)
    numbers = [net2crn.info(crn)["network_reproduction_number"] for crn in (layered, plain)]
    assert numbers[0] == pytest.approx(numbers[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--at 5:bta=0", "Did you mean 'beta'"),
        ("--at 5", "write it like"),
        ("--at 5:beta=-1", "negative rate with beta=-1, after an event"),
        ("--at 5:beta=0 --at 5:beta=1", "disagree about beta at t=5"),
        ("--at day:beta=0", "unknown parameter 'day'"),
        ("--when X>3:beta=0", "unknown state or parameter 'X'"),
        ("--when I:beta=0", "compares totals"),
        ("--set beta[Boss]=1", "needs --groups"),
        ("--groups club --set beta[Oficer]=1", "Did you mean 'Officer'"),
        ("--groups club --initial R[Officer]=18", "of only 17"),
        ("--stages S=2", "cannot have stages"),
        ("--stages I=200", "limit is 100"),
        ("--layer groups", "needs --groups"),
        ("--at 5:beta=0 --counting pair", "cannot honour events"),
        ("--groups club --set mu[Officer]=2 --counting edge", "cannot honour parameters by group"),
    ],
)
def test_bad_scenarios_are_refused_by_name(cli, arguments, message):
    assert message in cli(f"simulate karate --model sir {arguments}", status=2).err


def test_further_refusals():
    with pytest.raises(net2crn.Net2crnError, match="unknown layer 'work'"):
        net2crn.reduce(GRAPH, model("beta * I[work]"), layer="kind")
    with pytest.raises(net2crn.LimitError, match="more than 10,000 times"):
        net2crn.simulate("karate", "sis", at="0 every 1e-4:beta=1", full=True)
    with pytest.raises(net2crn.Net2crnError, match='at="10:beta=0"'):
        model("beta * I * (t < 10)")
