"""The real tools, against the master equation that brute force gives."""

import functools
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from oracle import (
    RULES,
    assert_matches_master_equation,
    lumped_rates,
    make_model,
    node_counter,
    sbml_messages,
)
from scipy.integrate import solve_ivp

import net2crn
from net2crn._engines import catalogue
from net2crn._engines.job import EngineJob
from net2crn._seeds import engine_seed

ENGINES = ("roadrunner", "gillespy2", "copasi", "rebop")
PARTS = ("si", "sir", "sirs", "seir")  # sis and seirs have all their kinds of law, which spares the slow engines
GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (1, 5), (0, 4)])
BLOCK_OF = dict(enumerate(["PC"] * 4 + ["PC*"] * 2))


def small_reduction(model):
    model = net2crn.load_model(model)
    infected = list(model.initial) or [model.states[1]]
    nodes = {infected[0]: [0, 1]} | {state: [5] for state in infected[1:]}
    return net2crn.reduce(GRAPH, model, groups=BLOCK_OF, initial_nodes=nodes)


@functools.cache
def brute_force(name):
    states = net2crn.load_model(name).states
    return lumped_rates(GRAPH, states, RULES[name], node_counter(states, BLOCK_OF))


def check_ensemble(crn, rates, engine, **options):
    result = net2crn.simulate(crn, engine=engine, **({"runs": 1500, "until": 3, "points": 4, "seed": 1} | options))
    assert_matches_master_equation(result, rates, {tuple(species.initial for species in crn.species): 1})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "engine"),
    [(name, engine) for name in RULES for engine in ENGINES if name not in PARTS or engine in ("roadrunner", "rebop")],
)
def test_every_built_in_model_follows_the_lumped_master_equation(name, engine):
    check_ensemble(small_reduction(name), brute_force(name), engine)


@pytest.mark.slow
def test_gillespy2_compiles_once_for_its_laws_whatever_their_values(monkeypatch):
    check_ensemble(small_reduction("sis"), brute_force("sis"), "gillespy2")
    monkeypatch.setenv("SCONSFLAGS", "--so-that-a-build-fails")
    by_hand = [("S", "I", lambda m: 0.9 * m["I"]), ("I", "S", lambda m: 1.7)]
    rates = lumped_rates(GRAPH, "SI", by_hand, node_counter("SI", BLOCK_OF))
    model = net2crn.load_model("sis", beta=0.9, mu=1.7)
    check_ensemble(net2crn.reduce(GRAPH, model, groups=BLOCK_OF, initial_nodes={"I": [5]}), rates, "gillespy2")
    other_laws = make_model("SI", ["S -> I: beta * mu * I", "I -> S: mu"], beta=0.9, mu=1.7)
    with pytest.raises(net2crn.Net2crnError, match="could not build"):
        check_ensemble(small_reduction(other_laws), rates, "gillespy2")


def test_the_comparison_catches_a_rate_that_is_a_fifth_too_high():
    with pytest.raises(AssertionError):
        check_ensemble(small_reduction(net2crn.load_model("sis", mu=1.2)), brute_force("sis"), "roadrunner")


@pytest.mark.slow
@pytest.mark.parametrize("engine", [*ENGINES, "without a compiler"])
def test_awkward_names_and_fractions_mean_the_same_everywhere(engine, monkeypatch, tmp_path):
    rules = [
        "time -> lambda_: 1/2 * lambda * w^e * lambda_",
        "lambda_ -> time: gamma * exp(-p) / t + (vol - pi)",
    ]
    values = {"lambda": 1.5, "w": 2.0, "e": 0.5, "gamma": 3.0, "p": 1.0, "t": 2.0, "vol": 0.7, "pi": 0.5}
    crn = small_reduction(make_model(["time", "lambda_"], rules, **values))
    by_hand = [
        ("time", "lambda_", lambda m: 0.75 * 2**0.5 * m["lambda_"]),
        ("lambda_", "time", lambda m: 1.5 / np.e + 0.2),
    ]
    rates = lumped_rates(GRAPH, crn.states, by_hand, node_counter(crn.states, BLOCK_OF))
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    if engine in ENGINES:
        check_ensemble(crn, rates, engine)
        return
    monkeypatch.setenv("PATH", str(tmp_path))
    before = random.getstate()
    with pytest.warns(net2crn.Notice, match="no C\\+\\+ compiler"):
        check_ensemble(crn, rates, "gillespy2")
    assert random.getstate() == before


@pytest.mark.parametrize("engine", ENGINES[:3])
def test_the_ode_starts_from_expected_values_and_matches_scipy(engine):
    graph = nx.complete_bipartite_graph(3, 7)
    result = net2crn.simulate(graph, "sis", blocks=2, initial={"I": 1}, method="ode", engine=engine, until=1 / 3)
    sizes = np.array([7, 3])
    expected = solve_ivp(
        lambda _, I: 0.3 * (sizes - I) * I[::-1] - I,
        (0, 1 / 3),
        sizes / 10,
        t_eval=result.times,
        rtol=1e-11,
        atol=0,
    )
    np.testing.assert_allclose([result.mean("I", block) for block in result.blocks], expected.y, rtol=1e-6)
    assert np.isnan(result.sd("I")).all()
    np.testing.assert_array_equal(result.times, np.linspace(0, 1 / 3, 101))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["gillespy2", "copasi"])
def test_tau_leaping_is_close_at_large_counts_and_warns_at_small_ones(engine):
    nodes = 20_000
    crn = net2crn.reduce(nx.cycle_graph(nodes), net2crn.load_model("sis", beta=1), initial={"I": "30%"})
    leaps = net2crn.simulate(crn, method="tau", engine=engine, runs=200, until=8, points=3, seed=1)
    # The endemic state is N/2, with variance N/2.
    assert abs(leaps.mean("I")[-1] - nodes / 2) < 4.5 * np.sqrt(nodes / 2 / 200) + 3
    with pytest.warns(net2crn.AccuracyWarning, match="biased"):
        net2crn.simulate("karate", "sir", method="tau", engine=engine, runs=5, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_seeds_repeat_and_runs_differ_even_for_seeds_that_the_tools_refuse(engine):
    crn = net2crn.reduce(nx.complete_graph(60), "sis")

    def runs(seed):
        return net2crn.simulate(crn, engine=engine, runs=50, until=1, seed=seed, trajectories=True).trajectories("I")

    zero, huge = runs(0), runs(2**40)
    assert len(np.unique(np.r_[zero, huge], axis=0)) == 100
    np.testing.assert_array_equal(zero, runs(0))


def test_engine_seeds_stay_in_the_range_that_all_tools_accept():
    assert all(1 <= engine_seed(seed, run) <= 2**31 - 2 for seed in (0, 2**31 - 1, 2**70) for run in (0, 2**31))


@pytest.mark.parametrize("engine", ["roadrunner", "copasi"])
def test_millions_of_events_in_one_interval_are_not_cut_short(engine):
    crn = net2crn.reduce(nx.cycle_graph(2000), net2crn.load_model("sis", beta=1))
    result = net2crn.simulate(crn, engine=engine, runs=1, until=1000, points=2, seed=1)
    assert abs(result.mean("I")[-1] - 1000) < 4.5 * np.sqrt(1000)


def test_a_short_table_is_an_error():
    with pytest.raises(net2crn.Net2crnError, match="stopped at t=1 of 2"):
        EngineJob(catalogue.ENGINES["copasi"], "ssa", "", (), np.arange(3.0)).check(
            np.arange(3.0), np.arange(2.0), np.ones((2, 1))
        )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("edges", [[], [(0, 1)]])
def test_species_that_no_reaction_changes_are_still_reported(engine, edges):
    graph = nx.empty_graph(3)
    graph.add_edges_from(edges)
    result = net2crn.simulate(graph, "si", engine=engine, initial_nodes={"I": [2]}, runs=3, seed=1)
    assert set(result.mean("I")) == {1}


@pytest.mark.slow
def test_each_tools_own_object_runs():
    import basico

    crn = net2crn.reduce("karate", "sis", blocks=1, initial={"I": 10})
    expected = net2crn.simulate(crn, method="ode", until=2).mean("I")[-1]
    assert net2crn.to_tellurium(crn).simulate(0, 2, 3)[-1, 2] == pytest.approx(expected, rel=1e-4)
    table = basico.run_time_course(model=net2crn.to_copasi(crn), duration=2, intervals=2, use_numbers=True)
    assert table["I_1"].iloc[-1] == pytest.approx(expected, rel=1e-4)
    counts = net2crn.to_gillespy2(crn).run(seed=1)["I_1"]
    assert (counts == np.rint(counts)).all(), "a plain run() must be stochastic"
    assert len(set(counts)) > 1


@pytest.mark.slow
def test_gillespy2_compiles_in_an_environment_that_is_not_activated(unactivated):
    command = "-m net2crn simulate karate --model sis --engine gillespy2 --runs 5 --seed 1"
    done = subprocess.run([sys.executable, *command.split()], env=unactivated, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "NumPy" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("order", ["libsbml, tellurium", "tellurium, libsbml"])
def test_libsbml_and_tellurium_may_be_imported_in_either_order(order, tmp_path):
    program = (
        f"import {order}, net2crn; crn = net2crn.reduce('karate', 'rumour', blocks=1);"
        "net2crn.export(crn, 'model.omex'); net2crn.to_gillespy2(crn);"
        "print(net2crn.to_tellurium(crn).simulate(0, 1, 5).shape)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.split("\n")[-2:] == ["(5, 4)", ""], done.stderr


@pytest.mark.slow
def test_the_stationary_lna_survives_importing_tellurium_after_copasi():
    program = (
        "import basico, tellurium, net2crn;"
        "crn = net2crn.reduce('karate', net2crn.load_model('sis', beta=1), groups='club');"
        "print(net2crn.simulate(crn, stationary=True).sd('I')[0])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    crn = net2crn.reduce("karate", net2crn.load_model("sis", beta=1), groups="club")
    assert float(done.stdout) == pytest.approx(net2crn.simulate(crn, method="lna", until=50).sd("I")[-1], rel=1e-6)


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "basico", None)
    with pytest.raises(net2crn.Net2crnError, match=r"pip install '.\[copasi\]'"):
        net2crn.simulate("karate", "sis", engine="copasi")
