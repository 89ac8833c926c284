"""1,000 runs of SIS on 100,000 nodes: leaps of a fitted power law, beside the network's own sampler.

Usage: python benchmarks/leaps.py
"""

import tempfile
import warnings
from pathlib import Path

import networkx as nx
from measuring import NET2CRN, in_new_process, report, seconds

import net2crn

NODES, FULL_RUNS = 100_000, 30
SETUP = {"set": {"beta": 0.2}, "initial": "I=10%", "seed": 1}

warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as folder:
    file, found = Path(folder) / "hubs.txt", {}
    nx.write_edgelist(nx.barabasi_albert_graph(NODES, 5, seed=1), file, data=False)
    network = net2crn.load_network(file)
    crn = net2crn.reduce(network, "sis", counting="power", **SETUP)  # this also compiles the sampler
    theirs = seconds(lambda: found.update(full=net2crn.simulate(network, "sis", full=True, runs=FULL_RUNS, **SETUP)))
    peer = f"--full, scaled from {FULL_RUNS} runs", theirs * 1000 / FULL_RUNS
    command = [*NET2CRN, "simulate", file, *"--model sis --set beta=0.2 --counting power --method tau --seed 1".split()]
    report("the whole command, with the fitting and the check", in_new_process(*command)[0], *peer)
    report("the same with --no-check", in_new_process(*command, "--no-check")[0], *peer)
    net2crn.simulate(crn, method="tau", runs=2, seed=1, check=False)  # GillesPy2 compiles once in a process
    further = seconds(lambda: found.update(leaps=net2crn.simulate(crn, method="tau", runs=1000, seed=2, check=False)))
    gap = abs(found["leaps"].mean("I") - found["full"].mean("I")).max() / NODES
    noise = found["full"].sd("I").max() / FULL_RUNS**0.5 / NODES
    report("each further ensemble", further, *peer, f"error {gap:.2%} ± {noise:.2%}")
