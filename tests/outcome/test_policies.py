"""Conditions on groups, lasting changes, presence, ranked starts and `compare`, against their definitions."""

import functools
import itertools
import math
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pandas
import pytest

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

GROUPS = dict(enumerate("aaabbb"))
COMPLETE, SPARSE = nx.complete_graph(6), nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (0, 4), (3, 4), (4, 5), (3, 5)])
TIMES, RUNS = [0, 1, 2, 3], 2000
# Each has the options, and for the oracle: (watched group, threshold, duration, value, groups that it is given to).
POLICIES = {
    "each class": ({"when": "I[each]>=2 for 0.6:open[each]=0"}, [(g, 2, 0.6, 0, g) for g in "ab"]),
    "overlapping": ({"when": "I[each]>=2 for 0.7:open=0.3"}, [(g, 2, 0.7, 0.3, "ab") for g in "ab"]),
    "for good": ({"when": "I[each]>=2:open[each]=0.4"}, [(g, 2, math.inf, 0.4, g) for g in "ab"]),
    "at a time": ({"at": "0.3 for 1.2:open[a]=0.2"}, "timed"),
}


def model(rate="beta * I"):
    rules = [f"S -> I: {rate}", "I -> R: 0.7"]
    return {
        "states": ["S", "I", "R"],
        "rules": rules,
        "parameters": {"beta": 0.9},
        "presence": "open",
        "isolated": ["I"],
    }


def one_run(graph, policy, power, between_only, draw):
    """Return the number ever infected at the times, and the cases, person-time closed and person-time ill."""
    states, now, ends, counts, closed, ill = ["I"] + ["S"] * 5, 0.0, {}, [], 0.0, 0.0
    while True:
        present = dict.fromkeys("ab", 1)
        if policy == "timed":
            present["a"], stops = 0.2 if 0.3 <= now < 1.5 else 1, [one for one in (0.3, 1.5) if one > now]
        else:
            for place, (group, least, lasts, value, chosen) in enumerate(policy):
                if (
                    ends.get(place, 0) <= now
                    and sum(states[node] == "I" for node in graph if GROUPS[node] == group) >= least
                ):
                    ends[place] = now + lasts
                present |= dict.fromkeys(chosen, value) if ends.get(place, 0) > now else {}
            stops = [end for end in ends.values() if now < end < math.inf]

        def contact(one, other, present=present):
            if GROUPS[one] == GROUPS[other]:
                return 1 if between_only else present[GROUPS[one]]
            return present["a"] * present["b"]

        rates = [
            0.9 * sum(contact(node, other) for other in graph[node] if states[other] == "I") ** power
            if state == "S"
            else 0.7 * (state == "I")
            for node, state in enumerate(states)
        ]
        if not sum(rates) and not stops:
            return [*counts, *[6 - states.count("S")] * (4 - len(counts)), 5 - states.count("S"), closed, ill]
        move = now + draw.expovariate(sum(rates)) if sum(rates) else math.inf
        then = min([move, *stops])
        counts += [6 - states.count("S") for time in TIMES if now <= time < then]
        closed, ill = closed + (then - now) * 3 * (2 - sum(present.values())), ill + (then - now) * states.count("I")
        if (now := then) == move:
            (node,) = draw.choices(range(6), rates)
            states[node] = "I" if states[node] == "S" else "R"


@functools.cache
def oracle(graph, name, power=1, between_only=False):
    draw = random.Random(1)
    runs = np.array([one_run(graph, POLICIES[name][1], power, between_only, draw) for _ in range(RUNS)])
    return runs.mean(axis=0), runs.std(axis=0)


def assert_agrees(found, expected, runs, places=slice(4)):
    means, spreads = (one[places] for one in expected)
    assert (np.abs(found - means) <= 4 * spreads * math.sqrt(1 / RUNS + 1 / runs) + 1e-9).all(), (found, means)


def options(name):
    return {"groups": GROUPS, "initial_nodes": {"I": [0]}, **POLICIES[name][0]}


@pytest.mark.parametrize("is_full", [True, False])
@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.slow
def test_curves_and_person_time_agree_with_the_definition(name, is_full):
    graph, runs = (SPARSE, 3000) if is_full else (COMPLETE, 600)
    given = options(name) | {"full": is_full, "runs": runs, "seed": 1}
    assert_agrees(6 - net2crn.simulate(graph, model(), until=3, points=4, **given).mean("S"), oracle(graph, name), runs)
    facts = net2crn.outcome(graph, model(), **given).to_dict()
    found = np.array([facts[key] for key in ("cases_mean", "person_time_closed", "person_time_isolated")])
    assert_agrees(found, oracle(graph, name), runs, slice(4, None))


@pytest.mark.slow
def test_presence_scales_the_counts_of_a_nonlinear_rule():
    result = net2crn.simulate(
        SPARSE, model("beta * I^2"), full=True, until=3, points=4, runs=3000, seed=1, **options("overlapping")
    )
    assert_agrees(6 - result.mean("S"), oracle(SPARSE, "overlapping", 2), 3000)


@pytest.mark.parametrize("is_full", [True, False])
@pytest.mark.parametrize("name", ["for good", "at a time"])
def test_the_exact_solver_takes_presence_in_one_layer(name, is_full):
    graph, layered = SPARSE if is_full else COMPLETE, model() | {"presence": {"between": "open"}}
    given = options(name) | {"layer": "groups", "until": 3, "points": 4, "full": is_full}
    exact = net2crn.simulate(graph, layered, method="exact", **given)
    assert_agrees(6 - exact.mean("S"), oracle(graph, name, 1, True), math.inf)
    sampled = net2crn.simulate(graph, layered, runs=1000, seed=1, **given)
    assert (np.abs(sampled.mean("S") - exact.mean("S")) <= 4 * exact.sd("S") / math.sqrt(1000) + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["each class", "overlapping", "at a time"])
def test_the_exported_file_runs_rightly_in_copasi(name):
    basico = pytest.importorskip("basico")
    loaded = net2crn.to_copasi(net2crn.reduce(COMPLETE, model(), **options(name)))
    settings = {"method": "directmethod", "duration": 3, "intervals": 3, "automatic": False, "use_seed": True}
    tables = [
        basico.run_time_course(model=loaded, seed=7919 * run + 1, use_numbers=True, use_sbml_id=True, **settings)
        for run in range(500)
    ]
    assert_agrees(6 - np.mean([table["S_a"] + table["S_b"] for table in tables], axis=0), oracle(COMPLETE, name), 500)


def test_a_condition_that_never_stops_holding_ends_the_run():
    closing = {"when": "I>=2 for 1:open=0", "presence": "open", "initial": "I=1", "runs": 20, "seed": 1}
    assert [net2crn.outcome("complete:5", "si", full=is_full, **closing).cases_mean for is_full in (True, False)] == [
        1,
        1,
    ]


def test_the_cost_of_each_does_not_grow_with_the_combinations_of_groups():
    groups = {node: f"g{node // 3}" for node in range(120)}
    found = net2crn.outcome(
        nx.cycle_graph(120), "sir", groups=groups, when="I[each]>=1:beta[each]=0", initial="I=1", full=True, runs=20
    )
    assert found.cases_mean < 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ode"}, "Use method="),
        ({"method": "exact", "full": True}, "cannot undo"),
        ({"engine": "copasi"}, "roadrunner"),
        ({"counting": "edge"}, "cannot honour"),
        ({"groups": None}, "needs groups"),
        ({"set": {"open": 2}}, "from 0 to 1"),
        ({"when": "I[c]>=1:open=0"}, "unknown group 'c'"),
        ({"scenario": "none"}, "unknown scenario"),
    ],
)
def test_what_cannot_work_is_refused(arguments, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.simulate(SPARSE, model(), **options("each class") | arguments)


def first_cases(graph, initial, tmp_path, **given):
    """Return how often each node starts infected."""
    net2crn.outcome(
        graph,
        "sir",
        initial=initial,
        full=True,
        runs=RUNS,
        seed=1,
        by_node=tmp_path / "risk.csv",
        **{"set": {"beta": 0}} | given,
    )
    return pandas.read_csv(tmp_path / "risk.csv")["risk"].to_numpy()


@pytest.mark.parametrize(
    ("ranking", "scores"),
    [
        ("degree", lambda graph: dict(graph.degree)),
        ("strength", lambda graph: dict(graph.degree(weight="weight"))),
        ("betweenness", nx.betweenness_centrality),
        ("age", lambda graph: nx.get_node_attributes(graph, "age")),
    ],
)
def test_a_ranked_start_takes_the_highest_and_shares_out_ties(ranking, scores, tmp_path):
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: node % 7 for node in graph}, "age")
    values = np.array([scores(graph)[node] for node in graph])
    last = np.sort(values)[-6]
    expected = (values > last) + (values == last) * (6 - (values > last).sum()) / (values == last).sum()
    found = first_cases(graph, f"I=6 by {ranking}", tmp_path, weight="weight")
    assert (np.abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / RUNS)).all()


def test_acquaintances_are_named_by_random_nodes(tmp_path):
    draw, graph, named = random.Random(1), nx.lollipop_graph(3, 3), np.zeros(6)
    for _ in range(RUNS):
        chosen = set()
        while len(chosen) < 2:
            chosen.add(draw.choice(list(graph[draw.randrange(6)])))
        named[list(chosen)] += 1 / RUNS
    found = first_cases(graph, "I=2 by acquaintance", tmp_path)
    assert (np.abs(found - named) <= 4 * np.sqrt(2 * named * (1 - named) / RUNS)).all()


def test_vaccinating_by_risk_takes_the_only_way_out_of_the_first_case():
    found = net2crn.outcome(
        nx.lollipop_graph(5, 3), "sir", initial="R=1 by risk", initial_nodes={"I": [7]}, full=True, runs=50
    )
    assert found.cases_mean == 0


VACCINES = """
states = ["S", "I", "R", "V"]
rules = ["S -> I: beta * I", "I -> R: 1"]
parameters = { beta = 0.4 }
initial = { I = 1 }
[scenarios.random]
initial = { V = "coverage%" }
[scenarios.targeted]
initial = { V = "coverage% by degree" }
"""


@pytest.mark.slow
def test_a_sweep_of_random_and_targeted_vaccination_agrees_with_eon(cli):
    eon, graph, draw = pytest.importorskip("EoN"), nx.barabasi_albert_graph(100, 3, seed=1), random.Random(1)
    nx.write_edgelist(graph, "hubs.txt", data=False)
    Path("vaccines.toml").write_text(VACCINES)
    cli("compare hubs.txt --model vaccines.toml --full --sweep coverage=10,30 --seed 1 -o table.csv --plot sweep.png")
    table, generator = pandas.read_csv("table.csv").set_index(["scenario", "coverage"]), np.random.default_rng(1)
    for name, count in itertools.product(("random", "targeted"), (10, 30)):
        cases = []
        for _ in range(600):
            order = sorted(graph, key=lambda node: -graph.degree(node) * (name == "targeted") + draw.random())
            start = {"initial_infecteds": [draw.choice(order[count:])], "initial_recovereds": order[:count]}
            cases.append(np.ptp(eon.fast_SIR(graph, 0.4, 1, rng=generator, **start)[1]))
        row = table.loc[name, count]
        assert row["cases_mean"] == pytest.approx(
            np.mean(cases), abs=4 * math.hypot(row["cases_mean_se"], np.std(cases) / 600**0.5)
        )


@pytest.mark.slow
def test_compare_repeats_each_scenarios_outcome_and_warns_of_a_poor_reduction(cli):
    common = "florentine --model tracing --set beta=0.3 --runs 200 --seed 1 --json"
    table = cli(f"compare {common} --full").json()
    rows = table["scenarios"]
    single = cli(f"outcome {common} --full --until {table['until']} --scenario", "isolate cases").json()
    assert {key: rows["isolate cases"][key] for key in single} == single
    assert rows["isolate cases"]["cases_averted"] == pytest.approx(
        rows["do nothing"]["cases_mean"] - single["cases_mean"]
    )
    assert "and the network" in cli(f"compare {common} --blocks 1 --scenario", "do nothing").err


def test_the_reproduction_number_is_set_before_a_scenario_changes_the_model():
    faster = model() | {"rules": ["S -> I: beta * I", "I -> R: mu"], "parameters": {"beta": 1, "mu": 1}}
    faster["scenarios"] = {"treat": {"set": {"mu": 3}}}
    plain, treated = (net2crn.info("karate", faster, r0=2, scenario=name) for name in (None, "treat"))
    assert plain["network_reproduction_number"] == pytest.approx(2)
    assert treated["network_reproduction_number"] < 1.2


def test_an_export_says_that_a_parameter_of_the_start_has_no_effect_in_the_file(cli):
    command = "export karate --model leaky_vaccine -o model.xml --scenario"
    assert "changing coverage there will not move it" in cli(command, "at random").err
    assert "coverage" not in cli(command, "no vaccine").err


def test_a_fault_in_the_last_scenario_is_found_before_the_network_is_read():
    scenarios = {"nothing": {}, "lockdown": {"at": ["beta: beta = 0"]}}
    with pytest.raises(net2crn.Net2crnError, match=r"'lockdown'.*another parameter"):
        net2crn.compare("absent.csv", model() | {"scenarios": scenarios}, full=True, seed=1)
