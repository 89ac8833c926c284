import functools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq

import net2crn


def households(count, size):
    """Each member has one contact outside, so that the network's numbers are those of the large-population limit."""
    graph = nx.disjoint_union_all([nx.complete_graph(size)] * count)
    first, second = np.split(np.arange(count * size), 2)
    graph.add_edges_from(zip(first.tolist(), np.random.default_rng(1).permutation(second).tolist()), weight=0.25)
    return graph


def further_cases(at_risk, beta):
    """The mean number of cases after the first in one household, by the exact recursion for SIR with mu = 1."""

    @functools.cache
    def cases(susceptible, infected):
        if not (susceptible and infected):
            return 0
        chance = beta * susceptible / (beta * susceptible + 1)
        return chance * (1 + cases(susceptible - 1, infected + 1)) + (1 - chance) * cases(susceptible, infected - 1)

    return cases(at_risk, 1)


def facts_of(graph, model="sir", **options):
    return net2crn.info(graph, model, **{"blocks": 1} | options)


def doubts(recwarn):
    return [str(notice.message) for notice in recwarn if notice.category is net2crn.AccuracyWarning]


@pytest.mark.parametrize(("size", "model"), [(3, "sir"), (5, "seir"), (30, "sir")])
def test_the_threshold_is_that_of_the_household_recursion(size, model):
    graph = households(60, size)
    nx.set_edge_attributes(graph, {edge: graph.edges[edge].get("weight", 1) for edge in graph.edges}, "weight")
    exact = brentq(lambda beta: further_cases(size - 1, beta) * beta / (beta + 4) - 1, 0.01, 100)
    assert facts_of(graph, model, weight="weight")["network_threshold"] == pytest.approx(exact, rel=1e-4)


def test_the_number_is_the_growth_of_sampled_generations():
    size, beta, runs = 4, 0.6, 200_000
    model = net2crn.load_model("sir", beta=beta)
    facts = facts_of(households(60, size), model, stages={"I": 3}, initial={"I": "25%"})
    generator = np.random.default_rng(2)
    periods = generator.gamma(3, 1 / 3, (runs, size, 1))
    infects = generator.exponential(1 / beta, (runs, size, size)) < periods
    for key, susceptible in (("network_reproduction_number", 1), ("effective_reproduction_number", 0.75)):
        growth = facts[key]
        cases = np.tile(np.arange(size) == 0, (runs, 1))
        at_risk = ~cases & (generator.random((runs, size)) < susceptible)
        discounted = np.zeros(runs)
        for generation in range(1, size):
            cases = (infects & cases[:, :, None]).any(axis=1) & at_risk
            at_risk &= ~cases
            discounted += cases.sum(axis=1) / growth**generation
        # Lotka's equation: each further case may bring the infection to one new household.
        discounted *= susceptible * (1 - (1 + beta / 3) ** -3) / growth
        assert discounted.mean() == pytest.approx(1, abs=4 * discounted.std() / np.sqrt(runs))


def test_sampled_outbreaks_are_major_only_above_the_threshold(recwarn):
    graph = households(400, 5)
    for r0, is_major in ((0.9, False), (1.2, True)):
        result = net2crn.simulate(graph, "sir", r0=r0, initial={"I": 10}, full=True, runs=20, until=200, seed=1)
        assert (result.mean("R")[-1] > 400) == is_major
    assert not doubts(recwarn)


def test_households_that_never_meet_have_no_threshold():
    facts = facts_of(nx.disjoint_union_all([nx.complete_graph(5)] * 30))
    assert (facts["network_reproduction_number"], facts["network_threshold"]) == (0, None)


def test_unequal_weights_give_an_approximation_within_five_percent():
    graph = households(60, 4)
    inside = np.zeros((4, 4))
    inside[np.triu_indices(4, 1)] = [2, 1, 0.5, 0.5, 1, 2]
    inside += inside.T
    for first, second, data in graph.edges(data=True):
        data["weight"] = inside[first % 4, second % 4] if first // 4 == second // 4 else 1
    beta = facts_of(graph, weight="weight")["network_threshold"]
    generator = np.random.default_rng(3)
    infects = generator.exponential(size=(50_000, 4, 4)) < beta * inside * generator.exponential(size=(50_000, 4, 1))
    reached = np.linalg.matrix_power(infects | np.eye(4, dtype=bool), 3)
    assert (reached[:, 0].sum(axis=1).mean() - 1) * beta / (beta + 1) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("graph", "model", "warns"),
    [
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)), "sir", True),
        (nx.random_geometric_graph(1000, 0.055, seed=1), "sir", True),
        (nx.connected_caveman_graph(100, 6), "sis", True),
        (nx.gnm_random_graph(1000, 3000, seed=1), "sis", False),
        (nx.barabasi_albert_graph(1000, 2, seed=1), "sir", False),
        ("complete:120", "sir", False),
        ("karate", "sir", False),
    ],
)
def test_short_cycles_get_a_warning_only_where_they_matter(graph, model, warns, recwarn):
    facts_of(graph, model)
    assert any("short cycles" in text for text in doubts(recwarn)) == warns


def test_r0_and_a_fit_warn_too():
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    with pytest.warns(net2crn.AccuracyWarning, match="short cycles"):
        net2crn.reduce(lattice, "sir", r0=1.2, blocks=1)
    data = {"time": [0, 1, 2, 3], "I": [90, 95, 80, 60]}
    with pytest.warns(net2crn.AccuracyWarning, match="short cycles"):
        net2crn.fit(lattice, "sir", data=data, estimate=["beta"], blocks=1, seed=1)
