import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from oracle import (
    MIXED_RULES,
    MIXED_TEXT,
    PAPER_GRAPH,
    RULES,
    as_drawn,
    full_rates,
    generator,
    laws_through_time,
    lumped_rates,
    make_model,
    node_counter,
    partitioned_graphs,
)

import net2crn
from net2crn._api.arguments import Setup
from net2crn._api.problem import Request
from net2crn._crn.traits import Traits
from net2crn._exact import uniformization
from net2crn._exact.full_chain import FullChain
from net2crn._exact.lumping import Lumping
from net2crn._exact.master_equation import MasterEquation
from net2crn._public.face import inner

MIXED = make_model("ABC", MIXED_TEXT)
PAPER_SIS = net2crn.load_model("sis", beta=1, mu=1.3)
PAPER = {"groups": [range(6), range(6, 13)], "initial": "uniform", "points": 100}


def full_chain(graph, model, **setup):
    return FullChain(Request(source=graph, model=model, setup=Setup(**setup, **as_drawn(graph))).resolved().process)


def assert_kernel_equals_twin(graph, model, rules):
    chain = full_chain(graph, model)
    law, result = np.random.default_rng(1).uniform(1, 2, chain.size), np.empty(chain.size)
    chain.step(law, result, 1e-3)
    np.testing.assert_allclose((result - law) * 1e3, law @ generator(full_rates(graph, model.states, rules)), atol=1e-9)


@given(partitioned_graphs(most=5))
def test_the_kernel_equals_its_twin_for_any_rate_weight_and_direction(partitioned):
    assert_kernel_equals_twin(partitioned[0], MIXED, MIXED_RULES)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "nodes"), [("sis", 12), ("seirs", 6), ("mixed", 8)])
def test_the_kernel_equals_its_twin_across_rows_and_threads(name, nodes, monkeypatch):
    monkeypatch.setattr("net2crn._exact.full_chain._THREADED_FROM", 1)
    graph = nx.gnp_random_graph(nodes, 0.4, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: 0.5 + sum(edge) % 3 for edge in graph.edges}, "weight")
    assert_kernel_equals_twin(
        graph, *((MIXED, MIXED_RULES) if name == "mixed" else (net2crn.load_model(name), RULES[name]))
    )


@pytest.mark.parametrize("stored", [10**7, 1])
def test_the_full_law_equals_scipys_exponential(stored, monkeypatch):
    monkeypatch.setattr(uniformization, "_STORED_NUMBERS", stored)
    graph, block_of = nx.lollipop_graph(4, 3), dict(enumerate("abbabab"))
    setup = {"groups": block_of, "initial": {"B": 2}, "initial_nodes": {"C": [6]}}
    result = net2crn.simulate(graph, MIXED, method="exact", full=True, until=2, points=5, **setup)
    rates = full_rates(graph, "ABC", MIXED_RULES)
    start = {(*labelling, "C"): 1 / 15 for labelling in itertools.permutations("AAAABB")}
    laws, counts = laws_through_time(rates, start, 2, 5), np.array(list(map(node_counter("ABC", block_of), rates)))
    np.testing.assert_allclose(result.mean("B", "b"), laws @ counts[:, 3], atol=1e-9)
    np.testing.assert_allclose(result.covariance[-1], np.cov(counts.T, aweights=laws[-1], ddof=0), atol=1e-9)
    total = counts[:, 2:4].sum(axis=1)
    np.testing.assert_allclose(result.sd("B") ** 2, laws @ total**2 - (laws @ total) ** 2, atol=1e-9)
    assert result.quantile(0.7, "B")[-1] == np.quantile(total, 0.7, weights=laws[-1], method="inverted_cdf")


def test_the_master_equation_equals_scipys_exponential():
    graph, block_of = nx.lollipop_graph(3, 3), dict(enumerate("aababb"))
    crn = net2crn.reduce(graph, "rumour", groups=block_of, initial_nodes={"I": [0]})
    rates = lumped_rates(graph, crn.states, RULES["rumour"], node_counter(crn.states, block_of))
    laws = laws_through_time(rates, {(2, 3, 1, 0, 0, 0): 1}, 10, 101)
    np.testing.assert_allclose(
        net2crn.simulate(crn, method="exact").mean("R", "b"), laws @ np.array(list(rates))[:, 5], atol=1e-9
    )


@given(partitioned_graphs())
def test_the_direct_construction_and_the_definition_give_one_generator(partitioned):
    graph, block_of = partitioned
    equation = MasterEquation(inner(net2crn.reduce(graph, "rumour", groups=block_of, **as_drawn(graph))))
    lumped = Lumping(full_chain(graph, "rumour", groups=block_of), Traits()).chain()
    places = equation.index(lumped.counts)
    np.testing.assert_allclose(equation.chain.rates[places][:, places].toarray(), lumped.rates.toarray(), atol=1e-12)


@pytest.mark.parametrize(
    ("counting", "by_definition", "states", "largest", "mean"),
    [
        ("node", True, 56, 0.421900, 0.362919),
        ("node", False, 56, 0.421900, 0.362919),
        ("edge", True, 6476, 0.010352, 0.007369),
    ],
)
def test_the_distances_of_the_papers_authors(counting, by_definition, states, largest, mean):
    found = net2crn.validate(PAPER_GRAPH, PAPER_SIS, counting=counting, by_definition=by_definition, **PAPER)
    assert (found.reference, found.states_full, found.states_lumped) == ("exact", 8192, states)
    assert (found.distance_max, found.distance_mean) == pytest.approx((largest, mean), abs=2e-5)
    assert found.full.mean("I")[-1] == pytest.approx(9.04811, abs=2e-5)
    assert found.error == pytest.approx(np.abs(found.full.mean("I") - found.reduced.mean("I")).max() / 13)


@pytest.mark.parametrize(
    ("graph", "setup", "states"),
    [
        (nx.complete_graph(9), {"blocks": 1}, 10),
        (nx.star_graph(8), {"blocks": 2}, 18),
        (nx.lollipop_graph(4, 4), {"blocks": 8}, 256),
        (nx.lollipop_graph(4, 4), {"blocks": 8, "counting": "edge", "by_definition": True}, 256),
    ],
)
def test_exact_lumpings_have_distance_zero(graph, setup, states):
    found = net2crn.validate(graph, PAPER_SIS, initial="uniform", **setup)
    assert found.states_lumped == states
    assert max(found.distance_max, found.error, found.sd_error) < 1e-9


def test_an_exact_lumping_stays_exact_from_one_random_case():
    found = net2crn.validate(nx.star_graph(6), PAPER_SIS, blocks=2, initial={"I": 1})
    assert found.distance_max < 1e-9
    assert found.error < 1e-9


def test_what_will_not_fit_is_refused_with_the_way_on(cli):
    nx.write_edgelist(nx.cycle_graph(40), "ring.txt", data=False)
    refusal = cli("simulate ring.txt --model sis --method exact --full", status=2).err
    assert "1.10e+12 states" in refusal
    assert "--method ssa" in refusal
    assert "hours" in cli("simulate petersen --model sis --method exact --full --until 1e12", status=2).err
    assert "fewer blocks" in cli("simulate les_miserables --model seir --method exact --blocks 8", status=2).err


def test_a_rate_that_turns_negative_is_refused():
    with pytest.raises(net2crn.Net2crnError, match=r"negative rate where S=0, I=3, k=3"):
        net2crn.simulate("petersen", make_model("SI", ["S -> I: 2.5 - I"]), method="exact", full=True)


def test_validate_on_the_command_line(cli):
    facts = cli("validate petersen --model sis --json").json()
    assert facts.keys() >= {"error", "distance_max", "distance_mean"}
    assert [facts[key] for key in ("reference", "error_se", "blocks", "counting")] == ["exact", 0, 1, "node"]
    assert "against the exact full chain" in cli("validate petersen --model sis --by-definition --counting edge").out


def test_info_gives_the_sizes_of_the_state_spaces():
    facts = net2crn.info(nx.path_graph(5), "sis", groups=[{0, 1}, {2, 3, 4}])
    assert [facts[key] for key in ("states_full", "states_node", "states_edge_bound")] == [32, 12, 12 * 4 * 4 * 10]
    assert (facts["species"], facts["reactions"]) == (4, 6)
    assert net2crn.info(nx.path_graph(20_000), "sis")["states_full"] == "3.98e+6020"


@pytest.mark.parametrize("name", ["sis", "sir", "seirs"])
def test_the_reproduction_number_with_one_block_for_each_node_is_the_spectral_radius(name):
    graph = nx.karate_club_graph()
    radius = np.linalg.eigvalsh(nx.to_numpy_array(graph, weight=None)).max()
    facts = net2crn.info(graph, net2crn.load_model(name, mu=2), blocks=34)
    assert facts["reproduction_number"] == pytest.approx(0.3 * radius / 2)
    assert (facts["threshold_parameter"], facts["threshold"]) == ("beta", pytest.approx(2 / radius))


def test_thresholds_of_other_models():
    assert net2crn.info("petersen", "competing")["reproduction_number"] == pytest.approx(0.4 * 3)
    assert net2crn.info("petersen", net2crn.load_model("sis", beta=0))["threshold"] == pytest.approx(1 / 3)
    assert net2crn.info(nx.cycle_graph(700), "sis", blocks=700)["threshold"] == pytest.approx(1 / 2)
    assert net2crn.info("petersen", "si")["reproduction_number"] is None
