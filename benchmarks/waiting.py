"""The work that users wait for, beside the network's own sampler or an earlier release, in one run.

Usage: python benchmarks/waiting.py FOLDER [NAME ...], in a clone. The folder holds the files of the primary school
that docs/accuracy.md names. Without names it runs all.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import networkx as nx
from measuring import NET2CRN, in_new_process, report, seconds

import net2crn

RELEASE = "62a0416"  # version 0.1
FOLDER = Path(sys.argv[1]).resolve()
SCHOOL = [FOLDER / "primaryschool.csv", "--groups", FOLDER / "metadata_primaryschool.txt", "--model", "seir"]
SCHOOL += "--set sigma=0.5 --set mu=0.33 --seed 1".split()


def beside_release(work, *arguments):
    """Whole commands, after a small one that compiles the kernels. Returns our seconds."""
    times = []
    for folder in (scratch, scratch / "release"):  # python -m takes the package from where it runs
        in_new_process(*NET2CRN, *"simulate karate --model sis --full --runs 1".split(), folder=folder)
        times.append(in_new_process(*NET2CRN, *arguments, folder=folder)[0])
    report(work, times[0], RELEASE, times[1])
    return times[0]


def hub_file(nodes):
    path = scratch / f"{nodes}.txt"
    nx.write_edgelist(nx.barabasi_albert_graph(nodes, 5, seed=1), path, data=False)
    return path


def leaps():
    network, model, found = net2crn.load_network(hub_file(100_000)), net2crn.load_model("sis", beta=0.2), {}
    start = {"initial": "I=10%", "seed": 1}
    net2crn.reduce("karate", model, counting="power")  # compiles

    def ensemble(engine, seed):
        options = {"method": "tau", "engine": engine, "runs": 1000, "seed": seed, "check": False}
        return seconds(lambda: found.update(leaps=net2crn.simulate(found["crn"], **options)))

    runs = 50
    theirs = seconds(lambda: found.update(full=net2crn.simulate(network, model, full=True, runs=runs, **start)))
    theirs *= 1000 / runs
    first = seconds(lambda: found.update(crn=net2crn.reduce(network, model, counting="power", **start)))
    for engine in ("gillespy2", "copasi"):
        one, further = ensemble(engine, 1), ensemble(engine, 2)
        gap = abs(found["leaps"].mean("I") - found["full"].mean("I")).max() / network.nodes
        noise = found["full"].sd("I").max() / runs**0.5 / network.nodes
        peer, remark = f"--full, from {runs} runs", f"error {gap:.2%} ± {noise:.2%}"
        report(f"fitting a power law and 1,000 runs of tau, {engine}", first + one, peer, theirs, remark)
        report("each further ensemble", further, peer, theirs)


def school():
    options = "--weight count --set beta=0.000479 --initial I=1".split()
    beside_release("validate, the school from one case", "validate", *SCHOOL, *options)


def pairs():
    options = "--model sis --set beta=0.2 --counting pair --seed 1".split()
    small = beside_release("validate, pairs, 20,000 nodes", "validate", hub_file(20_000), *options)
    large, _ = in_new_process(*NET2CRN, "validate", hub_file(200_000), *options)
    report("the same, 200,000 nodes", large, "ten times the 20,000", 10 * small)


def classes():
    beside_release("simulate, pairs, 11 classes", "simulate", *SCHOOL, *"--set beta=0.02 --counting pair".split())


def lna():
    options = "--model sir --set beta=0.2 --initial I=10% --blocks 20 --method lna --seed 1".split()
    beside_release("the LNA of SIR, 20 blocks", "simulate", hub_file(10_000), *options)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    benchmarks = {one.__name__: one for one in (leaps, school, pairs, classes, lna)}
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(["git", "archive", RELEASE]))) as archive:
            archive.extractall(scratch / "release", filter="data")
        for chosen in sys.argv[2:] or benchmarks:
            benchmarks[chosen]()
