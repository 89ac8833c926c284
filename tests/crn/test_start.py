"""A random start is drawn in every run, and mixed in the exact methods."""

import itertools
import xml.etree.ElementTree as ElementTree
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from oracle import RULES, assert_matches_master_equation, laws_through_time, lumped_rates, node_counter, sbml_messages

import net2crn
from net2crn._crn.start import BlockDraw

GRAPH, BLOCK_OF = nx.lollipop_graph(3, 3), dict(enumerate("aabbcc"))
COUNT = node_counter("SIR", BLOCK_OF)
SETUP = {"groups": BLOCK_OF, "initial": {"I": 2, "R": 1}, "initial_nodes": {"S": [0]}}
DRAWS = [COUNT(("S", *rest)) for rest in set(itertools.permutations("SSIIR"))]
START = {counts: times / len(DRAWS) for counts, times in Counter(DRAWS).items()}


@pytest.fixture(scope="module")
def rates():
    return lumped_rates(GRAPH, "SIR", RULES["sir"], COUNT)


@pytest.mark.parametrize("engine", ["roadrunner", "copasi", pytest.param("gillespy2", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_every_engine_draws_the_start_in_each_run(rates, engine):
    result = net2crn.simulate(GRAPH, "sir", engine=engine, runs=1200, until=2, points=3, seed=1, **SETUP)
    assert_matches_master_equation(result, rates, START)


def test_the_exact_method_starts_from_the_mixture(rates):
    result = net2crn.simulate(GRAPH, "sir", method="exact", until=2, points=3, **SETUP)
    expected = laws_through_time(rates, START, 2, 3) @ np.array(list(rates))
    np.testing.assert_allclose(result.mean("I", "c"), expected[:, 5], atol=1e-9)


def test_the_lna_starts_with_the_covariance_of_the_draw():
    result = net2crn.simulate(GRAPH, "sir", method="lna", until=0.01, points=2, **SETUP)
    np.testing.assert_allclose(result.covariance[0], np.cov(np.transpose(DRAWS), ddof=0), atol=1e-9)


def test_third_moments_of_the_draw():
    law = BlockDraw(np.zeros((3, 3), int), np.array([1, 2, 2]), (2, 2, 1))
    centred = np.array(DRAWS) - np.mean(DRAWS, axis=0)
    for species in map(list, itertools.combinations_with_replacement(range(9), 3)):
        assert law.central_moment(species) == pytest.approx(centred[:, species].prod(axis=1).mean(), abs=1e-12)


def first_counts(tool, path, ids, runs, row=1):
    """Runs by species, just after time 0, or at time 0 in row 0."""
    if tool == "roadrunner":
        import roadrunner

        runner = roadrunner.RoadRunner(str(path))
        runner.setIntegrator("gillespie")
        runner.integrator.variable_step_size, runner.integrator.seed = False, 1
        return [runner.reset() or runner.simulate(0, 1e-6, 2, ids)[row].copy() for _ in range(runs)]
    if tool == "copasi":
        import basico

        basico.load_model(str(path))
        options = {"method": "directmethod", "use_numbers": True, "use_seed": True, "use_sbml_id": True}
        return [basico.run_time_course(1e-5, 1, seed=seed + 1, **options)[ids].iloc[row] for seed in range(runs)]
    import gillespy2

    model = gillespy2.import_SBML(str(path))[0]
    model.timespan(gillespy2.TimeSpan.linspace(t=1e-5, num_points=2))
    results = model.run(solver=gillespy2.NumPySSASolver(model=model), number_of_trajectories=runs, seed=1)
    return [[run[name][row] for name in ids] for run in results]


@pytest.mark.parametrize("tool", ["roadrunner", "copasi", "gillespy2"])
def test_the_exported_file_draws_its_own_start_in_every_tool(tool, tmp_path):
    crn, runs = net2crn.reduce(GRAPH, "sir", **SETUP), 500
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    seen = Counter(map(tuple, first_counts(tool, tmp_path / "model.xml", [one.id for one in crn.species], runs)))
    assert seen.keys() == START.keys()
    for counts, chance in START.items():
        assert abs(seen[counts] / runs - chance) < 4 * (chance * (1 - chance) / runs) ** 0.5


def assert_follows(seen, law):
    runs = sum(seen.values())
    assert seen.keys() <= law.keys()
    for counts, chance in law.items():
        assert abs(seen[counts] / runs - chance) < 4 * (chance * (1 - chance) / runs) ** 0.5


@pytest.mark.parametrize("tool", ["roadrunner", "copasi", "gillespy2"])
@pytest.mark.parametrize(
    ("network", "setup", "totals"),
    [
        ("karate", {"groups": "club", "initial": {"I": 10}}, [24, 10, 0]),
        ("karate", {"groups": "club", "initial": {"I": 3, "R[Officer]": 5}, "stages": {"I": 2}}, [26, 3, 5]),
        (GRAPH, SETUP, [3, 2, 1]),
        (nx.path_graph(5), {"groups": dict(enumerate("aabbb")), "initial": {"I": 2}, "counting": "edge"}, [3, 2, 0]),
    ],
    ids=["plain", "stages", "named", "edge"],
)
def test_a_file_that_draws_its_start_has_the_right_totals_at_time_0(tool, network, setup, totals, tmp_path):
    crn, path = net2crn.reduce(network, "sir", **setup), tmp_path / "model.xml"
    net2crn.export(crn, path, totals=True, check=False)
    assert "draw_speed" in path.read_text()
    ids = [one.id for one in crn.species if one.state] + ["total_S", "total_I", "total_R"]
    listed = {one.get("id"): one.get("initialAmount") for one in ElementTree.parse(path).iterfind(".//{*}species")}
    rows = [first_counts(tool, path, ids, 1, row)[0] for row in (0, 1)]
    for counts in np.array([[listed[name] for name in ids], *rows], dtype=float):
        assert [counts[[name.startswith(state) for name in ids]].sum() for state in "SIR"] == totals
        assert counts[-3:].tolist() == totals


@pytest.mark.parametrize("labels", ["IIRRRS", "IIIRRR"])
def test_the_draw_is_exact_where_the_listed_cases_fill_their_blocks(labels, tmp_path):
    block_of = dict(enumerate("abbccc"))
    crn = net2crn.reduce(GRAPH, "sir", groups=block_of, initial={state: labels.count(state) for state in "IR"})
    net2crn.export(crn, tmp_path / "model.xml", check=False)
    draws = Counter(map(node_counter("SIR", block_of), itertools.permutations(labels)))
    seen = first_counts("roadrunner", tmp_path / "model.xml", [one.id for one in crn.species], 2000)
    assert_follows(Counter(map(tuple, seen)), {counts: times / 720 for counts, times in draws.items()})


def test_the_draw_can_be_switched_off(tmp_path):
    import roadrunner

    net2crn.export(net2crn.reduce("karate", "sis", groups="club", initial="I=10"), tmp_path / "a.xml", check=False)
    runner = roadrunner.RoadRunner(str(tmp_path / "a.xml"))
    runner.undrawn = 0
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size, runner.integrator.seed = False, 1
    assert (runner.simulate(0, 1e-5, 2, ["I_Mr_Hi", "I_Officer", "undrawn_I"]) == [5, 5, 0]).all()


@pytest.mark.parametrize("tool", ["roadrunner", pytest.param("copasi", marks=pytest.mark.slow), "gillespy2"])
def test_every_tool_draws_the_edges_of_the_start(tool, tmp_path):
    graph = nx.lollipop_graph(3, 2)
    crn = net2crn.reduce(graph, "sir", initial="I=2", counting="edge-degree", blocks=1)
    net2crn.export(crn, tmp_path / "model.xml", check=False)
    cuts = Counter((nx.cut_size(graph, cases),) for cases in itertools.combinations(graph, 2))
    seen = first_counts(tool, tmp_path / "model.xml", ["edge_S_1_I_1"], 150)
    assert_follows(Counter(map(tuple, seen)), {cut: times / 10 for cut, times in cuts.items()})


@pytest.mark.slow
def test_edge_counting_mixes_the_labellings_in_the_solver_the_engine_and_the_file(tmp_path):
    graph, setup = nx.lollipop_graph(3, 2), {"counting": "edge-degree", "blocks": 1}
    singles = [net2crn.simulate(graph, "sir", method="exact", initial_nodes={"I": [node]}, **setup) for node in graph]
    crn, expected = net2crn.reduce(graph, "sir", initial="I=1", **setup), np.mean([one.mean("R") for one in singles], 0)
    np.testing.assert_allclose(net2crn.simulate(crn, method="exact").mean("R"), expected, atol=1e-9)
    sampled = net2crn.simulate(crn, runs=3000, seed=1)
    assert abs(sampled.mean("R")[-1] - expected[-1]) < 4 * sampled.sd("R")[-1] / 3000**0.5
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    degrees = np.ravel(first_counts("roadrunner", tmp_path / "model.xml", ["edge_S_1_I_1"], 1000))
    assert abs(degrees.mean() - 2) < 4 * np.std([2, 2, 3, 2, 1]) / 1000**0.5 and set(degrees) == {1, 2, 3}


def test_one_case_is_not_always_the_isolated_node():
    graph = nx.complete_graph(3)
    graph.add_nodes_from(range(3, 8))
    model, setup = net2crn.load_model("sir", beta=5), {"initial": "I=1", "method": "exact"}
    reduced, full = (net2crn.simulate(graph, model, full=full, **setup) for full in (False, True))
    assert (reduced.mean("R")[-1], reduced.sd("R")[-1]) == pytest.approx((full.mean("R")[-1], full.sd("R")[-1]))
