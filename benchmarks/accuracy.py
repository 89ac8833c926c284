"""The error of node and pair counting with 8 dynamics blocks, on real networks.

Usage: python benchmarks/accuracy.py FOLDER, where the folder holds the files that docs/accuracy.md names.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from tabulate import tabulate

import net2crn

NETWORKS = [  # file, infection rate, columns
    ("primaryschool.csv", 0.038, "2,3"),
    ("thiers_2012.csv", 0.11, "2,3"),
    ("detailed_list_of_contacts_Hospital.dat_.gz", 0.082, "2,3"),
    ("email-Eu-core.txt", 0.041, None),
    ("tech-routers-rf.mtx", 0.15, None),
    ("CA-GrQc.txt", 0.19, None),
    ("polblogs.gml", 0.037, None),
    ("football.gml", 0.31, None),
    ("PowerGrid.gml", 1.0, None),
    ("ERDOS971.NET", 0.2, None),
    ("asoiaf-book1-edges.csv", 0.15, None),
    ("miserables.json", 0.25, None),
    ("netscience.gml", 0.4, None),
]
SETTING = {"initial": "I=10%", "until": 10, "points": 51}
NODES_TIMES_RUNS = 3_000_000

warnings.simplefilter("ignore", net2crn.Notice)
rows, largest_noise = [], 0
for file, beta, columns in NETWORKS:
    network = net2crn.load_network(Path(sys.argv[1]) / file, columns=columns)
    rows.append([file, network.nodes, beta])
    for name in ("sis", "sir"):
        model, runs = net2crn.load_model(name, beta=beta), NODES_TIMES_RUNS // network.nodes
        truth = net2crn.simulate(network, model, full=True, blocks=1, runs=runs, seed=1, **SETTING)
        largest_noise = max(
            largest_noise, *(truth.sd(state).max() / runs**0.5 / network.nodes for state in model.states)
        )
        for counting in ("node", "pair"):
            result = net2crn.simulate(
                network, model, partition="dynamics", blocks=8, counting=counting, method="ode", **SETTING
            )
            gap = max(np.abs(result.mean(state) - truth.mean(state)).max() for state in model.states)
            rows[-1].append(f"{gap / network.nodes:.2%}")
print(tabulate(rows, ["network", "nodes", "β", "SIS node", "SIS pair", "SIR node", "SIR pair"], "github"))
print(f"largest standard error: {largest_noise:.3%}")
