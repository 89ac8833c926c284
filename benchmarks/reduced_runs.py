"""Reduced models beside the network itself: ensembles with events, and populations too large to calibrate on.

Usage: python benchmarks/reduced_runs.py FOLDER [events] [million] [sizes], where the folder holds primaryschool.csv.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from measuring import report, seconds

import net2crn

SCHOOL = Path(sys.argv[1]) / "primaryschool.csv"
FLU = {
    "states": ["S", "E", "I", "R"],
    "rules": ["S -> E: beta * I", "E -> I: sigma", "I -> R: mu"],
    "parameters": {"beta": 0.0125, "sigma": 0.5, "mu": 0.33},
    "initial": {"I": 1},
}
EVENTS = {
    "closing classes": {
        "groups": "group",
        "presence": "open",
        "when": "I[each] >= 3 for 6: open[each] = 0",
        "until": 100,
    },
    "weekends": {"presence": "open", "at": "5 every 7 for 2: open = 0", "until": 100},
    "contacts in time": {
        "time": 1,
        "time_unit": 3600,
        "period": 48,
        "set": {"beta": 2.1, "sigma": 1 / 12, "mu": 1 / 12},
        "initial": "I=5%",
        "until": 120,
    },
}


def largest_gap(first, second, nodes):
    """The largest difference of the mean counts, as a share of the nodes."""
    return max(np.abs(first.mean(state) - second.mean(state)).max() for state in first.states) / nodes


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def events(runs=2000):
    """Each time has the compiling of the law in it, but not the fitting or the check."""
    for name, options in EVENTS.items():
        crn = net2crn.reduce(SCHOOL, FLU, counting="calibrated", **options)
        asked = {"until": options["until"], "seed": 1, "check": False}
        net2crn.simulate("karate", "sir", at="1:mu=2", runs=2, **asked)  # to load the kernels
        net2crn.simulate(crn, full=True, runs=2, **asked)
        (reduced, ours), (full, theirs) = (
            timed(lambda: net2crn.simulate(crn, full=is_full, runs=runs, **asked))  # noqa: B023
            for is_full in (False, True)
        )
        again = seconds(lambda: net2crn.simulate(crn, runs=runs, **asked))  # noqa: B023
        remark = f"{again:.2g} s once compiled; means {largest_gap(reduced, full, 242):.1%} apart"
        report(f"{runs:,} runs with {name}", ours, "--full", theirs, remark)


def million(people=1_000_000, full_runs=10):
    options = {"people": people, "set": {"beta": 0.45}, "initial": "I=0.1%", "until": 30, "seed": 1}
    net2crn.simulate("town", "sir", full=True, runs=2, seed=1)
    reduced, ours = timed(lambda: net2crn.simulate("town", "sir", counting="power", check=False, **options))
    network, building = timed(lambda: net2crn.load_network("town", people=options.pop("people")))
    full, running = timed(lambda: net2crn.simulate(network, "sir", full=True, blocks=1, runs=full_runs, **options))
    theirs = building + running * 1000 / full_runs
    remark = f"means {largest_gap(reduced, full, people):.2%} apart"
    report("1,000 runs of a million, with the fitting", ours, f"--full, scaled from {full_runs}", theirs, remark)


def sizes(people=400_000):
    """A law that was fitted at 20,000 people, against the network of them all."""
    network = net2crn.load_network("town", people=people)
    print("| counting | start | largest gap of the means | its standard error | gap of the cases | gap of the peak |")
    for counting in ("power", "calibrated"):
        crn = net2crn.reduce(network, "sir", counting=counting, set={"beta": 0.45})
        for start, runs in (("I=1%", 10), ("I=1%,R=30%", 10), ("I=10", 150)):
            asked = {"initial": start, "until": 50, "seed": 1, "check": False}
            reduced = net2crn.simulate(crn, runs=2000, trajectories=True, **asked)
            full = net2crn.simulate(crn, full=True, runs=runs, trajectories=True, **asked)
            noise = full.sd("S").max() / runs**0.5 / people
            cases, peak = np.subtract(*map(_given_major, (reduced, full))) / people
            gap = largest_gap(reduced, full, people)
            print(f"| {counting} | {start} | {gap:.2%} | {noise:.2%} | {cases:+.2%} | {peak:+.2%} |", flush=True)


def _given_major(result):
    """The mean cases and peak of the runs that took off."""
    susceptible = result.trajectories("S")
    cases = susceptible[:, 0] - susceptible[:, -1]
    is_major = cases > cases.max() / 2
    return cases[is_major].mean(), result.trajectories("I")[is_major].max(axis=1).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", net2crn.Notice)
    parts = {one.__name__: one for one in (events, million, sizes)}
    for part in sys.argv[2:] or parts:
        parts[part]()
