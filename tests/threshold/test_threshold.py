import itertools

import networkx as nx
import numpy as np
import pytest

import net2crn
from net2crn._public.face import inner
from net2crn._threshold.network import network_threshold

STAGED = """
states = ["S", "E", "A", "I", "R"]
rules = ["S -> E: beta * (I + A / 2)", "E -> A: 2", "A -> I: 1", "A -> R: 0.5", "I -> R: 0.7"%s]
[parameters]
beta = 0.4
[initial]
I = 1
"""


def own(graph, model, **options):
    model = net2crn.load_model(model) if isinstance(model, str) else model
    return network_threshold(inner(net2crn.load_network(graph, **options)), inner(model), "beta")


def weighted(graph):
    for edge, weight in zip(graph.edges, np.random.default_rng(1).uniform(0.3, 3, len(graph.edges))):
        graph.edges[edge]["weight"] = weight
    return graph


def staged(tmp_path, more=""):
    (tmp_path / "staged.toml").write_text(STAGED % more)
    return net2crn.load_model(tmp_path / "staged.toml")


@pytest.mark.parametrize(
    ("name", "number", "threshold"),
    [("sir", 3 * 0.3 / 1.3, 1 / 2), ("seir", 3 * 0.3 / 1.3, 1 / 2), ("sis", 7 * 0.3 / 2.3, 1 / 3)],
)
def test_regular_graphs(name, number, threshold):
    assert own(nx.random_regular_graph(4, 200, seed=1), name) == pytest.approx((number, threshold))


@pytest.mark.parametrize("directed", [False, True])
def test_without_return_it_is_the_non_backtracking_radius(directed, tmp_path):
    graph = weighted(nx.gnm_random_graph(60, 150 if directed else 90, seed=2, directed=directed))
    arcs = list(graph.to_directed().edges(data="weight"))

    def chance(rate):
        early = rate / 2 + 1.5
        return rate / 2 / early + 1 / early * rate / (rate + 0.7)

    def radius(beta):
        matrix = [[chance(beta * w) * (b == c and a != d) for c, d, w in arcs] for a, b, _ in arcs]
        return np.abs(np.linalg.eigvals(matrix)).max()

    number, threshold = own(graph, staged(tmp_path), weight="weight", directed=directed)
    assert (number, radius(threshold)) == pytest.approx((radius(0.4), 1))


def pair_growth(graph, flows, infectious, beta):
    """The growth rate of the pair equations near the healthy state, written from their definition."""
    states, arcs = range(len(flows)), graph.to_directed()
    pairs = [pair for pair in itertools.product(states, states) if any(pair)]
    edges = list(graph.to_undirected().edges)
    index = {key: place for place, key in enumerate(itertools.product(edges, pairs))}
    matrix = np.zeros((len(index),) * 2)
    for (edge, pair), column in index.items():
        for side in (0, 1):
            node, other = edge[side], edge[1 - side]
            moves = list(enumerate(flows[pair[side]]))
            if pair[side] == 0 and arcs.has_edge(other, node):
                rate = beta * arcs[other][node]["weight"] * infectious[pair[1 - side]]
                moves.append((1, rate))
                for next_edge in edges:
                    if node in next_edge and next_edge != edge:
                        matrix[index[next_edge, (1, 0) if next_edge[0] == node else (0, 1)], column] += rate
            for target, rate in moves:
                matrix[column, column] -= rate
                if any(after := (pair[0], target) if side else (target, pair[1])):
                    matrix[index[edge, after], column] += rate
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["sis", "sirs", "staged"])
def test_with_return_the_pair_equations_turn_unstable_at_the_threshold(name, directed, tmp_path):
    flows, infectious = {
        "sis": ([[0, 0], [1, 0]], [0, 1]),
        "sirs": ([[0, 0, 0], [0, 0, 1], [0.2, 0, 0]], [0, 1, 0]),
        "staged": (
            [[0] * 5, [0, 0, 2, 0, 0], [0, 0, 0, 1, 0.5], [0, 0, 0, 0, 0.7], [0.9, 0, 0, 0, 0]],
            [0, 0, 0.5, 1, 0],
        ),
    }[name]
    graph = weighted(nx.gnm_random_graph(6, 15 if directed else 9, seed=3, directed=directed))
    model = staged(tmp_path, ', "R -> S: 0.9"') if name == "staged" else name
    threshold = own(graph, model, weight="weight", directed=directed)[1]
    assert pair_growth(graph, flows, infectious, threshold) == pytest.approx(0, abs=1e-7)


def test_networks_that_defeat_arnoldi():
    assert own(nx.balanced_tree(4, 4), "sir") == (0, None)
    assert own(nx.empty_graph(3), "sis") == (0, None)
    ring = weighted(nx.cycle_graph(900))
    rates = 0.3 * np.array([weight for *_, weight in ring.edges(data="weight")])
    assert own(ring, "sir", weight="weight") == (pytest.approx(np.exp(np.log(rates / (1 + rates)).mean())), None)
    apart = nx.disjoint_union_all([nx.path_graph(500), nx.cycle_graph(300), nx.complete_graph(5)])
    assert own(apart, "sir") == pytest.approx((3 * 0.3 / 1.3, 1 / 2))
    theta = nx.Graph()
    for path in range(3):
        nx.add_path(theta, ["a", *range(200 * path, 200 * path + 199), "b"])
    assert own(theta, "sir")[0] == pytest.approx(2 ** (1 / 200) * 0.3 / 1.3)


def test_a_directed_path_has_the_number_zero():
    facts = net2crn.info(nx.path_graph(700, nx.DiGraph), "sis", directed=True, blocks=700)
    assert (facts["reproduction_number"], facts["network_reproduction_number"]) == (0, 0)
    assert (facts["threshold"], facts["network_threshold"]) == (None, None)


def test_no_threshold_where_another_strain_keeps_the_number_above_one():
    facts = net2crn.info("karate", net2crn.load_model("competing", beta1=0.5, beta2=0.4))
    assert (facts["threshold"], facts["network_threshold"]) == (None, None)
    facts = net2crn.info("petersen", net2crn.load_model("competing", beta1=0.5, beta2=0.1))
    assert (facts["threshold"], facts["network_threshold"]) == pytest.approx((1 / 3, 1 / 2))


@pytest.mark.parametrize("name", ["si", "rumour", "voter", "threshold"])
def test_models_without_a_number(name):
    with pytest.warns(net2crn.Notice, match="not defined"):
        assert own("petersen", name) == (None, None)


@pytest.mark.parametrize("counting", ["node", "edge", "pair"])
def test_info_tells_the_two_apart(counting, cli):
    rows = [line.split() for line in cli(f"info petersen --model sir --counting {counting}").out.splitlines()]
    assert ["the", "network", "0.461538", "1"] in rows
    assert ["the", "reduction", "(node", "counting)", "0.9", "0.333333"] in rows
