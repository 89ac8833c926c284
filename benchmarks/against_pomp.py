"""The particle filter beside pomp's `pfilter`, on the model that `export` writes for it.

Usage: python benchmarks/against_pomp.py [PASSES]. It needs R with pomp.

The variance of a log-likelihood falls in proportion to the work, so each filter's cost is the CPU time of a pass times
the variance between passes. That is its time for a variance of 1. Compiling is left out on both sides.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import networkx
import numpy as np
from measuring import report

import net2crn
from net2crn._fit.filter import Effort, ParticleFilter
from net2crn._fit.particles import ReducedParticles
from net2crn._fit.reporting import Reporting
from net2crn._public.face import inner
from net2crn._results.observations import Observations

PASSES = int(sys.argv[1]) if len(sys.argv) > 1 else 100
DEGREE = 50  # so high that node counting is close to the network
ROWS = 20
STEP = 0.5
REPORTED = 0.5
PARTICLES = (
    500  # of pomp; both filters then have a variance well below 1, where it is in inverse proportion to the work
)
EFFORT = Effort(fewest=200, most=12_000, matches=48)  # four times the least that a fit uses
TIMES = STEP * np.arange(1, ROWS + 1)
POMP = """
source("model.R")
set.seed(1)
model <- as_pomp(read.csv("data.csv", header = FALSE), reporting = {reported})
pass <- function() pomp::logLik(pomp::pfilter(model, Np = {particles}))
invisible(pass())
spent <- system.time(values <- replicate({passes}, pass()))
cat(spent[["user.self"]] + spent[["sys.self"]], values)
"""


def reported_outbreak(network, model, first):
    runs = net2crn.simulate(
        network, model, full=True, blocks=1, initial={"I": first}, until=TIMES[-1], points=ROWS + 1, runs=10, seed=1,
        trajectories=True,
    )  # fmt: skip
    major = next(left for left in runs.trajectories("S") if left[-1] < 0.8 * left[0])
    return np.random.default_rng(1).binomial(-np.diff(major).astype(int), REPORTED)


def our_passes(crn, counts):
    data = Observations("data", TIMES, {"S->I": counts.astype(float)})
    ours = ParticleFilter(ReducedParticles(inner(crn)), data, Reporting(REPORTED), np.zeros(0))
    ours.run({}, EFFORT, PASSES)
    start = time.process_time()
    values = [ours.run({}, EFFORT, seed).log_likelihood for seed in range(PASSES)]
    return time.process_time() - start, values


def pomp_passes(crn, counts):
    with tempfile.TemporaryDirectory() as folder:
        net2crn.export(crn, Path(folder, "model.R"), until=TIMES[-1], check=False)
        np.savetxt(Path(folder, "data.csv"), np.column_stack([TIMES, counts]), delimiter=",")
        Path(folder, "run.R").write_text(POMP.format(reported=REPORTED, particles=PARTICLES, passes=PASSES))
        spent, *values = map(float, subprocess.check_output(["Rscript", "run.R"], cwd=folder).split())
    return spent, values


def compare(nodes, first):
    network = networkx.random_regular_graph(DEGREE, nodes, seed=1)
    model = net2crn.load_model("sir", beta=2 / DEGREE, mu=1)
    crn = net2crn.reduce(network, model, initial={"I": first}, blocks=1, counting="node")
    counts = reported_outbreak(network, model, first)
    costs = []
    remarks = []
    for spent, values in our_passes(crn, counts), pomp_passes(crn, counts):
        variance = np.var(values, ddof=1)
        costs.append(spent / PASSES * variance)
        remarks.append(f"{np.mean(values):.2f} with variance {variance:.2g} in {spent / PASSES:.2g} s")
    report(f"SIR on {nodes:,} nodes", costs[0], "pomp", costs[1], "; ".join(remarks))


if __name__ == "__main__":
    warnings.simplefilter("ignore", net2crn.Notice)
    compare(nodes=300, first=3)
    compare(nodes=10_000, first=100)
