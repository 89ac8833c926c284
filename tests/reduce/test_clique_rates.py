"""Rates that are no polynomials, on blocks whose nodes are all neighbours."""

import networkx as nx
import numpy as np
import oracle
import pytest

import net2crn
from net2crn._public.face import inner


def doses():
    return oracle.make_model(["S", "V"], ["S -> V: doses / (S + 1)"], doses=5)


@pytest.mark.parametrize("nodes", [50, 300])
def test_a_fixed_number_of_doses_is_given_until_nobody_is_left(nodes):
    result = net2crn.simulate(
        f"complete:{nodes}", doses(), initial={"V": 0}, method="ode", until=0.4 * nodes, points=11, check=False
    )
    np.testing.assert_allclose(result.mean("V"), np.minimum(5 * result.times, nodes), atol=1, rtol=0)
    np.testing.assert_allclose(result.mean("V")[:5], 5 * result.times[:5], rtol=1e-6)
    assert result.mean("V")[-1] == pytest.approx(nodes, abs=1e-3)


@pytest.mark.parametrize("graph", [nx.complete_graph(5), nx.complete_bipartite_graph(2, 3)])
@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("1 / (S + 1)", lambda seen: 1 / (seen["S"] + 1)),
        ("I / (k + S)", lambda seen: seen["I"] / (seen["k"] + seen["S"])),
        ("I / (S + I)", lambda seen: seen["I"] and seen["I"] / (seen["S"] + seen["I"])),
    ],
)
def test_the_law_equals_brute_force_at_whole_counts(monkeypatch, graph, text, rate):
    monkeypatch.setattr("net2crn._reduce.cliques._LEAST_NEIGHBOURS", 1)
    nx.set_edge_attributes(graph, 0.5, "weight")
    block_of = {node: "a" if node < 2 else "b" for node in graph}
    model = oracle.make_model(["S", "I", "R"], [f"S -> I: {text}", "I -> R: 1"])
    crn = net2crn.reduce(graph, model, groups=block_of, weight="weight", initial={"I": 1})
    oracle.assert_equals_equation_1(inner(crn), graph, block_of, [("S", "I", rate), ("I", "R", lambda _: 1)])
