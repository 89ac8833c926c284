import itertools

import networkx as nx
import numpy as np
import pytest

import net2crn
from net2crn._public.face import inner

DEATHS = """
states = ["S", "I", "R", "X"]
rules = ["S -> I: beta * I", "I -> R: mu * (1 - ifr)", "I -> X: mu * ifr"]
parameters = { beta = 0.2, mu = 1, ifr = { default = 0.01, Teachers = 0.5 } }
initial = { I = 5 }
"""
GRAPH = nx.gnm_random_graph(14, 30, seed=1)
nx.set_node_attributes(GRAPH, {node: "old" if node < 5 else "young" for node in GRAPH}, "age")
IS_OLD = np.arange(14) < 5
MU = np.where(IS_OLD, 0.4, 1)


def facts_of(model, beta, **options):
    values = {"beta": beta, "mu": {"default": 1, "old": 0.4}}
    return net2crn.info(GRAPH, net2crn.load_model(model, **values), groups="age", **options)


def radius(betas, at_risk=None):
    """An arc infects at the rate of its head, for as long as its tail is ill."""
    arcs = list(GRAPH.to_directed().edges)
    chance = {(c, d): betas[d] / (betas[d] + MU[c]) * (at_risk is None or at_risk[d]) for c, d in arcs}
    return np.abs(np.linalg.eigvals([[chance[c, d] * (b == c and a != d) for c, d in arcs] for a, b in arcs])).max()


def test_the_numbers_with_rates_by_group():
    facts = facts_of("sir", {"default": 0.2, "old": 0.6}, initial_nodes={"I": [0, 9]})
    unit = np.where(IS_OLD, 3, 1)
    assert facts["network_reproduction_number"] == pytest.approx(radius(0.2 * unit))
    assert radius(facts["network_threshold"] * unit) == pytest.approx(1)
    assert facts["effective_reproduction_number"] == pytest.approx(radius(0.2 * unit, ~np.isin(range(14), [0, 9])))


def test_r0_keeps_the_proportions_of_the_groups():
    model = net2crn.load_model("sir", beta={"default": 0.2, "old": 0.6}, mu={"default": 1, "old": 0.4})
    values = inner(net2crn.reduce(GRAPH, model, groups="age", r0=1.7)).origin.model.parameters
    assert values["beta[old]"] == pytest.approx(3 * values["beta"])
    assert radius(np.where(IS_OLD, values["beta[old]"], values["beta"])) == pytest.approx(1.7)


def test_a_default_of_zero_gives_the_threshold_of_a_group():
    facts = facts_of("sir", {"default": 0, "young": 0.5})
    assert facts["threshold_parameter"] == "beta[young]"
    assert radius(facts["network_threshold"] * ~IS_OLD) == pytest.approx(1)


def test_with_return_the_pair_equations_turn_unstable_at_the_threshold():
    betas = facts_of("sis", {"default": 0.2, "old": 0.6})["network_threshold"] * np.where(IS_OLD, 3, 1)
    arcs = list(GRAPH.to_directed().edges)  # an ill tail with a susceptible head
    place = {key: row for row, key in enumerate([*arcs, *map(frozenset, GRAPH.edges)])}
    matrix = np.zeros((len(place),) * 2)
    for ill, well in arcs:
        single = place[ill, well]
        both = place[frozenset((ill, well))]
        matrix[single, single] -= MU[ill] + betas[well]
        matrix[both, single] += betas[well]
        matrix[both, both] -= MU[well]
        matrix[single, both] += MU[well]
    for (ill, well), (tail, head) in itertools.product(arcs, arcs):
        if tail == well and head != ill:
            matrix[place[tail, head], place[ill, well]] += betas[well]
    assert np.linalg.eigvals(matrix).real.max() == pytest.approx(0, abs=1e-7)


def test_a_fatality_ratio_by_group_leaves_beta_as_for_sir(tmp_path):
    (tmp_path / "deaths.toml").write_text(DEATHS)
    deaths, plain = (
        net2crn.reduce("school", model, groups="class", r0=2) for model in (tmp_path / "deaths.toml", "sir")
    )
    assert inner(deaths).origin.model.parameters["beta"] == pytest.approx(inner(plain).origin.model.parameters["beta"])
