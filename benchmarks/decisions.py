"""How often the 95% band of the cases to come holds the truth, from `fit` and then `compare` on a real network.

Usage: python benchmarks/decisions.py FOLDER [COUNTING [OUTBREAKS]], where the folder holds football.gml.
Without a counting, both commands use the network itself.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import net2crn

LAST_ROW = 3
ROWS = 6
REPORTED = 0.5
PRIOR = (0.12, 0.4)
FEWEST_REPORTS = 5  # a smaller outbreak would go unnoticed
END = 60
MODEL = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: beta * I", "I -> R: mu"],
    "parameters": {"beta": 0.2, "mu": 0.7},
    "initial": {"I": 1},
    "scenarios": {"nothing": {}, "masks": {"set": {"beta": "beta / 2"}}},
}


def outbreak(network, random):
    """Return the reports of an outbreak with beta from the prior, and its later cases in each scenario."""
    while True:
        beta = np.exp(random.uniform(*np.log(PRIOR)))
        options = {"set": {"beta": beta}, "seed": int(random.integers(10**9)), "runs": 1, "trajectories": True}
        options |= {"full": True, "until": END, "points": END * ROWS // LAST_ROW + 1}
        # With one seed, the two runs are the same until the policy begins.
        runs = [net2crn.simulate(network, MODEL, at=at, **options) for at in (None, f"{LAST_ROW}:beta=beta/2")]
        left = np.array([run.trajectories("S")[0] for run in runs])
        assert (left[0, : ROWS + 1] == left[1, : ROWS + 1]).all()
        reports = random.binomial(-np.diff(left[0, : ROWS + 1]), REPORTED)
        if reports.sum() >= FEWEST_REPORTS:
            return {"time": runs[0].times[1 : ROWS + 1], "S->I": reports}, left[:, ROWS] - left[:, -1]


def main(folder, counting=None, outbreaks=100):
    warnings.simplefilter("ignore", net2crn.Notice)
    network = net2crn.load_network(Path(folder) / "football.gml")
    random = np.random.default_rng(1)
    held = np.zeros(2, dtype=int)
    widths = []
    for seed in range(int(outbreaks)):
        data, truths = outbreak(network, random)
        shared = {"data": data, "reporting": REPORTED, "seed": seed, "counting": counting, "full": counting is None}
        fitted = net2crn.fit(network, MODEL, likelihood=True, estimate="beta", range={"beta": PRIOR}, **shared)
        table = net2crn.compare(network, MODEL, draws=fitted.samples, runs=1000, check=False, **shared).to_frame()
        held += (table["cases_low"] <= truths) & (truths <= table["cases_high"])
        widths.append(table["cases_high"] - table["cases_low"])
    for name, count, width in zip(MODEL["scenarios"], held, np.median(widths, axis=0)):
        print(f"{name}: {count} of {outbreaks} bands hold the truth; their median width is {width:g} cases")


if __name__ == "__main__":
    main(*sys.argv[1:])
