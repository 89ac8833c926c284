"""Edge counting, constructed directly."""

import itertools
import warnings
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from oracle import PAPER_GRAPH, RULES, moved, moves, partitioned_graphs, propensities, sbml_messages

import net2crn
from net2crn._exact.master_equation import MasterEquation
from net2crn._public.face import inner

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.AccuracyWarning")
PAPER_MODEL = net2crn.load_model("sis", beta=1, mu=1.3)


def counter(crn, graph, block_of):
    """The counts of a labelling, found by the species' names."""

    def count(labelling):
        name = {node: f"{state}_{block_of[node]}" for node, state in enumerate(labelling)}
        tally = Counter(name.values())
        for one, other in graph.edges:
            tally.update({f"edge({name[one]}, {name[other]})", f"edge({name[other]}, {name[one]})"})
        for node in graph:
            around = sorted(Counter(block_of[other] for other in graph[node]).items())
            tally[f"{name[node]} with neighbours: {', '.join(f'{n} in {block}' for block, n in around) or 'none'}"] += 1
        return tuple(tally[species.name] for species in crn.species)

    return count


@pytest.mark.parametrize("counting", ["edge", "edge-degree"])
@pytest.mark.parametrize("name", ["sis", "rumour", "voter"])
@settings(max_examples=12)
@given(partitioned_graphs(most=4, weights=False, directions=False))
@pytest.mark.slow
def test_every_real_move_is_a_reaction_that_can_fire(name, counting, drawn):
    graph, block_of = drawn
    crn = net2crn.reduce(graph, name, groups=block_of, counting=counting)
    count, at = counter(crn, graph, block_of), propensities(crn)
    labellings = list(itertools.product(crn.states, repeat=len(graph)))
    assert tuple(species.initial for species in crn.species) in set(map(count, labellings))
    for labelling in labellings:
        possible = at(count(labelling))
        for node, target, _ in moves(graph, labelling, RULES[name]):
            assert count(moved(labelling, node, target)) in possible


@pytest.mark.slow
def test_every_reaction_is_a_real_move():
    graph, block_of = nx.petersen_graph(), dict(enumerate("aaabbbbbbb"))
    crn = net2crn.reduce(graph, "sis", groups=block_of, counting="edge")
    count = counter(crn, graph, block_of)
    real = {
        tuple(np.subtract(count(moved(labelling, node, target)), count(labelling)))
        for labelling in itertools.product("SI", repeat=10)
        for node, target, _ in moves(graph, labelling, RULES["sis"])
    }
    assert {tuple(dict(one.change).get(species.id, 0) for species in crn.species) for one in crn.reactions} == real


def test_an_edge_inside_a_species_offers_two_ends_and_gives_one():
    """On a ring with 2 II and 4 SI edges, there are 28 pairs of I ends, of which 2 are both ends of one edge."""
    crn = net2crn.reduce(nx.cycle_graph(8), net2crn.load_model("sis", beta=0), counting="edge")
    assert [species.id for species in crn.species[2:]] == ["edge_S_1_S_1", "edge_S_1_I_1", "edge_I_1_I_1"]
    expected = {(5, 3, 4, 2, 2): 6, (5, 3, 3, 4, 1): 16, (5, 3, 2, 6, 0): 4}
    assert propensities(crn)((4, 4, 2, 4, 2)) == pytest.approx({key: 4 * ways / 26 for key, ways in expected.items()})


@pytest.mark.parametrize("counting", ["edge", "edge-degree"])
@settings(max_examples=12)
@given(partitioned_graphs(most=5, weights=False, directions=False))
@pytest.mark.slow
def test_reachable_states_are_never_negative_and_keep_their_totals(counting, drawn):
    graph, block_of = drawn
    crn = net2crn.reduce(graph, "sis", groups=block_of, counting=counting, initial={"I": 2})
    at, seen, pending = propensities(crn), set(), [tuple(int(species.initial) for species in crn.species)]
    is_edge = np.array([species.id.startswith("edge_") for species in crn.species])
    while pending:
        if (counts := pending.pop()) not in seen:
            seen.add(counts)
            assert min(counts) >= 0
            assert sum(counts[: 2 * len(crn.blocks)]) == len(graph)
            assert np.array(counts)[is_edge].sum() == graph.number_of_edges()
            pending.extend(at(counts))
    assert seen <= set(map(tuple, MasterEquation(inner(crn)).states.tolist()))


@pytest.mark.parametrize("start", ["uniform", {"I": 1}, {"I": 14}])
@pytest.mark.slow
def test_on_a_regular_graph_the_error_is_under_a_third_of_node_countings(start):
    graph = nx.random_regular_graph(3, 14, seed=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?!the process is still far)", net2crn.AccuracyWarning)
        node, edge = (
            net2crn.validate(graph, PAPER_MODEL, blocks=1, counting=one, initial=start) for one in ("node", "edge")
        )
    assert edge.error < node.error / 3


@pytest.mark.slow
def test_the_drift_is_warned_of_and_the_correction_lets_the_epidemic_die_out():
    model, setup = net2crn.load_model("sis", beta=0.4, mu=1.3), {"blocks": 1, "initial_nodes": {"I": [0, 3, 4]}}
    with pytest.warns(net2crn.AccuracyWarning, match="differ in their neighbourhoods"):
        drifting = net2crn.reduce(PAPER_GRAPH, model, counting="edge", **setup)
    corrected = net2crn.reduce(PAPER_GRAPH, model, counting="edge-degree", **setup)
    assert "drifts" in drifting.record["warning"]
    assert net2crn.validate(corrected).error < net2crn.validate(drifting).error / 10
    assert net2crn.simulate(corrected, runs=300, until=300, points=2, seed=1).mean("I")[-1] == 0


@pytest.mark.parametrize("counting", ["edge", "edge-degree"])
def test_one_block_for_each_node_is_exact(counting):
    found = net2crn.validate(nx.lollipop_graph(3, 2), "quadratic", blocks=5, counting=counting, initial="uniform")
    assert found.distance_max < 1e-9


def test_the_expected_start_is_the_mean_over_all_draws():
    graph, block_of = nx.lollipop_graph(3, 3), dict(enumerate("aabbab"))
    crn = net2crn.reduce(
        graph, "sir", groups=block_of, counting="edge-degree", initial={"I": 2}, initial_nodes={"R": [0]}
    )
    draws = [counter(crn, graph, block_of)(("R", *rest)) for rest in set(itertools.permutations("IISSS"))]
    np.testing.assert_allclose([species.expected for species in crn.species], np.mean(draws, axis=0), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("counting", ["edge", "edge-degree"])
def test_a_model_of_a_thousand_nodes_runs_alike_in_every_tool(counting, tmp_path):
    crn = net2crn.reduce(
        nx.random_regular_graph(4, 1000, seed=1), net2crn.load_model("sis", beta=0.6), counting=counting
    )
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    results = [
        net2crn.simulate(crn, engine=engine, runs=300, until=4, points=3, seed=seed)
        for seed, engine in enumerate(["roadrunner", "gillespy2", "copasi"])
    ]
    for one, other in itertools.combinations(results, 2):
        assert (np.abs(one.mean("I") - other.mean("I")) <= 4 * np.hypot(one.sd("I"), other.sd("I")) / 300**0.5).all()
        assert (np.abs(np.log(one.sd("I")[1:] / other.sd("I")[1:])) < 4 / 300**0.5).all()


def test_what_edge_counting_cannot_do_is_refused():
    with pytest.raises(net2crn.LimitError, match=r"needs [\d,.e+]+ terms"):
        net2crn.reduce(nx.barabasi_albert_graph(2000, 5, seed=1), "sir", counting="edge")
    with pytest.raises(net2crn.Net2crnError, match="leave out weight"):
        net2crn.reduce("karate", "sis", counting="edge", weight="weight")


def test_rate_equations_that_meet_a_pole_name_the_cure():
    with pytest.raises(net2crn.Net2crnError, match="poles between small whole counts"):
        net2crn.simulate(nx.star_graph(12), "sis", blocks=1, counting="edge", initial={"I": 2}, method="ode")
