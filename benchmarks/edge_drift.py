"""How far the edge countings are from the exact chain, on a regular and an irregular graph."""

import warnings

import networkx as nx
from tabulate import tabulate

import net2crn

IRREGULAR = """0-3 0-4 0-6 0-8 0-9 1-2 1-5 1-10 2-4 2-5 2-6 2-10 2-12 3-6 3-8 3-11 3-12 4-6 4-7 4-9 4-11
5-7 5-8 5-9 5-12 7-10 7-12 8-10 8-11 8-12 9-12 10-11"""
CASES = {
    "irregular": (nx.Graph([edge.split("-") for edge in IRREGULAR.split()]), 0.4),
    "regular": (nx.random_regular_graph(3, 14, seed=1), 1.0),
}
COUNTINGS = [("node", False), ("edge", False), ("edge-degree", False), ("edge", True)]

warnings.simplefilter("ignore", net2crn.Notice)
for name, (graph, beta) in CASES.items():
    model, rows = net2crn.load_model("sis", beta=beta, mu=1.3), []
    for counting, by_definition in COUNTINGS:
        setup = {"blocks": 1, "counting": counting, "initial_nodes": {"I": [0, 3, 4]}, "by_definition": by_definition}
        found, late = (net2crn.validate(graph, model, until=until, **setup) for until in (10, 100))
        label = counting + ", by definition" * by_definition
        rows.append([label, f"{found.error:.2%}", found.reduced.mean("I")[-1], late.reduced.mean("I")[-1]])
    rows.append(["the full chain", "", found.full.mean("I")[-1], late.full.mean("I")[-1]])
    print(tabulate(rows, [name, "error", "I at t=10", "I at t=100"], "github", floatfmt=".2f"), end="\n\n")
