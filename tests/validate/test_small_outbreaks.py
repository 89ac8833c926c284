"""A small outbreak is judged against its own size, and not as a share of a large network."""

import re

import networkx as nx
import pytest
from test_check import warned

import net2crn


def reduced(graph, beta, **setup):
    return net2crn.reduce(graph, net2crn.load_model("sir", beta=beta), initial="I=1", **setup)


@pytest.mark.slow
def test_a_lattices_outbreak_is_found_far_too_large():
    crn = reduced(nx.convert_node_labels_to_integers(nx.grid_2d_graph(150, 150)), 0.27)
    result, said = warned(lambda: net2crn.simulate(crn, until=30, seed=1))
    assert float(re.search(r"off by a factor of ([\d.]+)", said[0])[1]) > 10
    assert "of the nodes" not in result.record["error"]


@pytest.mark.slow
def test_the_power_grids_outbreak_is_found_too_large(real_networks):
    crn = reduced(real_networks / "PowerGrid.gml", 0.26)
    assert "off by a factor of" in warned(lambda: net2crn.simulate(crn, until=30, seed=1))[1][0]


@pytest.mark.slow
@pytest.mark.parametrize("function", ["outcome", "export"])
def test_outcome_and_export_give_the_networks_true_size(function, tmp_path):
    # On a ring, each of two chains goes on with chance p = β/(β+μ), so there are 2p/(1-p) = 2β cases.
    crn, arguments = reduced(nx.cycle_graph(5000), 0.45), [tmp_path / "m.ant"] * (function == "export")
    said = warned(lambda: getattr(net2crn, function)(crn, *arguments, until=40, seed=1))[1]
    found = next(filter(None, (re.search(r"a factor of .* (S|R) has .* against (\S+) ± (\S+)", one) for one in said)))
    assert abs(float(found[2]) - 0.9 - (found[1] == "R")) < 4 * float(found[3])


@pytest.mark.slow
def test_vaccination_does_not_hide_a_small_outbreak(tmp_path):
    (tmp_path / "m.toml").write_text(
        'states = ["S", "I", "R", "V"]\nrules = ["S -> I: 0.55 * I", "I -> R: 1", "S -> V: 0.004"]\ninitial = { I = 1 }'
    )
    said = warned(lambda: net2crn.simulate(nx.cycle_graph(3000), tmp_path / "m.toml", until=30, runs=500, seed=1))[1]
    assert re.search("off by a factor of .* R has gained", said[0])


@pytest.mark.slow
def test_a_right_small_outbreak_gets_a_bound_on_its_own_scale():
    result, said = warned(lambda: net2crn.simulate(reduced(nx.complete_graph(300), 0.002), until=30, seed=1))
    assert said == [] and re.search(r"less than \d+% of this small outbreak's size", result.record["error"])


@pytest.mark.slow
def test_too_few_runs_give_no_verdict():
    said = warned(lambda: net2crn.validate(reduced(nx.cycle_graph(5000), 0.4), until=30, runs=10))[1]
    assert "cannot rule out that it is off by a factor of two" in said[0]


def test_a_check_without_a_verdict_gives_no_share_of_the_nodes(monkeypatch):
    monkeypatch.setattr("net2crn._api.simulate.EVENTS_PER_SECOND", 20_000)
    result = net2crn.simulate(reduced(nx.cycle_graph(1500), 0.4), until=30, runs=10, seed=1)
    assert re.match("unmeasured: the outbreak is small", result.record["error"]) and "%" not in result.record["error"]
