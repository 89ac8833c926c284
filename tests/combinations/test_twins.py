"""Each command, on a population with a well-mixed layer and on its twin with explicit edges."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

AGES = ["young"] * 4 + ["old"] * 3
POPULATION = {
    "people": 7,
    "ages": {"young": 4, "old": 3},
    "layers": {"out": {"matrix": [[1.5, 0.75], [1, 0.5]], "lasting": False}},
}
WEIGHTS = {("young", "young"): 1.5 / 3, ("young", "old"): 0.75 / 3, ("old", "old"): 0.5 / 2}
SIS = {"set": {"beta": 1.2}, "initial": "I=2", "groups": dict(enumerate(AGES))}
DATA = {"time": [1, 2, 3], "I": [3, 4, 3]}


def explicit_population():
    graph = nx.complete_graph(7)
    nx.set_edge_attributes(graph, {(a, b): WEIGHTS[AGES[a], AGES[b]] for a, b in graph.edges}, "weight")
    return net2crn.load_network(graph, weight="weight")


def curves(**options):
    return lambda network: net2crn.simulate(network, "sis", until=2, points=5, check=False, **SIS | options).mean("I")


def numbers_of_the_export(network):
    net2crn.export(net2crn.reduce(network, "sis", **SIS), "model.ant", check=False)
    text = Path("model.ant").read_text()
    return [float(number) for number in re.findall(r"const w_\w+ = (\S+)", text)]


COMMANDS = {
    "info": lambda network: [net2crn.info(network, "sis", **SIS)[key] for key in ("network_threshold", "mean_degree")],
    "export": numbers_of_the_export,
    "the full chain": curves(full=True, method="exact"),
    "the reduced chain": curves(method="exact"),
    "rate equations with an event": curves(method="ode", at="1:beta[old]=0"),
    "a reproduction number": curves(method="ode", set={}, r0=1.5),
    "moments": curves(method="moments"),
    "pair counting": curves(counting="pair"),
    "edge counting": curves(counting="edge", method="exact"),
    "blocks by degree": curves(method="ode", groups=None, partition="degree"),
    "a start by rank": curves(method="ode", initial="I=4 by degree"),
    "outcome": lambda network: net2crn.outcome(network, "sir", full=True, **SIS).final_size["R"],
    "validate": lambda network: net2crn.validate(network, "sis", until=2, **SIS).error,
    "fit": lambda network: net2crn.fit(network, "sis", data=DATA, estimate="beta", runs=20, **SIS).estimates["beta"],
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("kind", ["population", "complete"])
def test_a_command_answers_alike_or_refuses_both(kind, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    twins = (POPULATION, explicit_population()) if kind == "population" else ("complete:7", nx.complete_graph(7))
    if kind == "population" and command in ("pair counting", "edge counting"):
        for network in twins:
            with pytest.raises(net2crn.Net2crnError, match="cannot honour a weighted network"):
                COMMANDS[command](network)
        return
    mixed, explicit = map(COMMANDS[command], twins)
    assert np.size(explicit) > 0
    np.testing.assert_allclose(mixed, explicit, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"counting": "pair"},
        {"partition": "spectral", "blocks": 2},
        {"initial": "I=3 by betweenness"},
    ],
    ids=str,
)
def test_what_needs_every_pair_of_a_large_layer_is_refused_by_name(options):
    with pytest.raises(net2crn.Net2crnError, match="6,000 people who mix well are too many"):
        net2crn.reduce("complete:6000", "sis", **options)


def test_a_large_layer_is_drawn_by_its_blocks(tmp_path):
    net2crn.info("complete:6000", plot=tmp_path / "blocks.png")
    assert (tmp_path / "blocks.png").stat().st_size > 5000
