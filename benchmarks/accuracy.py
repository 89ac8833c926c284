"""The error of each counting on real networks.

Usage: python benchmarks/accuracy.py FOLDER [TABLE ...], where the folder holds the files that docs/accuracy.md names.
The tables are: countings, fitted, one_case, weighted_school and other_models.
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import roadrunner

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
SETTING = {"until": 10, "points": 51, "check": False}
NODES_TIMES_RUNS = 3_000_000
FITTED = ("power", "calibrated")


def networks(folder):
    for file, beta, columns in NETWORKS:
        yield file, net2crn.load_network(Path(folder) / file, columns=columns), beta


def truth(network, model, runs):
    return net2crn.simulate(network, model, full=True, blocks=1, runs=runs, seed=1, **SETTING)


def gap(means, true):
    nodes = sum(true.mean(state)[0] for state in true.states)
    return max(np.abs(means[row] - true.mean(state)).max() for row, state in enumerate(true.states)) / nodes


def countings():
    """Node and pair counting with 8 dynamics blocks, by their rate equations."""
    yield ["network", "nodes", "β", "SIS node", "SIS pair", "SIR node", "SIR pair"]
    for file, network, beta in networks(sys.argv[1]):
        row = [file, network.nodes, beta]
        for model in (net2crn.load_model(name, beta=beta) for name in ("sis", "sir")):
            true = truth(network, model, NODES_TIMES_RUNS // network.nodes)
            for counting in ("node", "pair"):
                options = {"partition": "dynamics", "blocks": 8, "counting": counting, "method": "ode"}
                result = net2crn.simulate(network, model, **options, **SETTING)
                row.append(f"{100 * gap([result.mean(state) for state in model.states], true):.1f}")
        yield row


def runs_of_file(crn, beta, runs):
    """Runs by states by times, from the exported file with its beta changed."""
    with tempfile.TemporaryDirectory() as folder:
        net2crn.export(crn, Path(folder) / "model.xml", check=False)
        runner = roadrunner.RoadRunner(str(Path(folder) / "model.xml"))
    runner.beta = beta
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size, runner.integrator.seed = False, 1
    ids = [f"{state}_1" for state in crn.states]
    return np.array([runner.reset() or runner.simulate(0, 10, 51, ids).T.copy() for _ in range(runs)])


def constants(crn):
    return sum(bool(re.match("level|power|z", one.id)) and "floor" not in one.id for one in crn.parameters)


def fitted():
    """One block. The error, the worse of those at 0.6 and 1.7 times beta, the sd's, and the fitted constants."""
    yield [
        "network",
        "model",
        *(f"{one}: {what}" for one in FITTED for what in ("error", "other β", "sd", "constants")),
    ]
    for file, network, beta in networks(sys.argv[1]):
        runs = int(np.clip(1_000_000 // network.nodes, 400, 4000))
        for name in ("sis", "sir"):
            # On a small network, outbreaks of SIR differ so much that few runs would measure only noise.
            other = 2 * runs if name == "sir" and network.nodes < 300 else runs // 4
            row, counts = [file, name.upper()], {0.6: other, 1.7: other, 1: runs * (1 + 2 * (name == "sir"))}
            true = {by: truth(network, net2crn.load_model(name, beta=by * beta), count) for by, count in counts.items()}
            for counting in FITTED:
                crn = net2crn.reduce(network, net2crn.load_model(name, beta=beta), counting=counting)
                ours = {by: runs_of_file(crn, by * beta, count) for by, count in counts.items()}
                *others, error = (100 * gap(ours[by].mean(axis=0), true[by]) for by in counts)
                sds = zip(ours[1].std(axis=0), map(true[1].sd, "SI"))
                sd = max(np.abs(own - real).max() / real.max() for own, real in sds)
                row += [f"{error:.2f}", f"{max(others):.2f}", f"{100 * sd:.0f}", constants(crn)]
            yield row


def one_case():
    """SIR to its end: the chance of reaching a tenth of the nodes, and the KS distance of the final size."""
    yield ["network", "major: network", *FITTED, "KS: power", "calibrated", "constants: power", "calibrated"]
    for file, network, beta in networks(sys.argv[1]):
        model, options = net2crn.load_model("sir", beta=beta), {"until": 1000, "points": 2, "seed": 1, "check": False}
        crns, laws = [net2crn.reduce(network, model, counting=one, initial="I=1") for one in FITTED], []
        for crn, full in ((crns[0], True), *((crn, False) for crn in crns)):
            sizes = net2crn.simulate(crn, full=full, runs=5000, trajectories=True, **options).trajectories("R")[:, -1]
            laws.append(np.bincount(sizes, minlength=network.nodes + 1).cumsum() / 5000)
        distances = [f"{np.abs(law - laws[0]).max():.3f}" for law in laws[1:]]
        yield [file, *(f"{1 - law[network.nodes // 10]:.3f}" for law in laws), *distances, *map(constants, crns)]


def weighted_school():
    """SEIR from one case on the primary school, weighted by the time in contact: the mean cases."""
    model, file = net2crn.load_model("seir", beta=0.000479, sigma=0.5, mu=0.33), Path(sys.argv[1]) / NETWORKS[0][0]
    crns = {one: net2crn.reduce(file, model, weight="count", initial="I=1", counting=one) for one in FITTED}
    yield ["of", "mean cases", "standard error"]
    for name, crn in ({"network": crns["power"]} | crns).items():
        result = net2crn.simulate(crn, full=name == "network", runs=20_000, until=400, points=2, seed=1, check=False)
        yield [name, f"{241 - result.mean('S')[-1]:.1f}", f"{result.sd('S')[-1] / 20_000**0.5:.1f}"]


def other_models():
    """One calibrated block, at each model's own parameters and start."""
    names = ("rumour", "voter", "threshold")
    yield ["network", *names]
    for file, network, _ in networks(sys.argv[1]):
        if file in ("email-Eu-core.txt", "football.gml", "asoiaf-book1-edges.csv"):
            row = [file]
            for name in names:
                crn, runs = net2crn.reduce(network, name, counting="calibrated"), 1_000_000 // network.nodes
                result = net2crn.simulate(crn, runs=runs, seed=2, **SETTING)
                row.append(f"{100 * gap([result.mean(one) for one in crn.states], truth(network, name, runs)):.1f}")
            yield row


if __name__ == "__main__":
    warnings.simplefilter("ignore", net2crn.Notice)
    TABLES = {table.__name__: table for table in (countings, fitted, one_case, weighted_school, other_models)}
    for table in sys.argv[2:] or TABLES:
        for row in TABLES[table]():
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
        print()
