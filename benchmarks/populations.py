"""The time and memory of building a population from the UK's tables, beside Covasim's hybrid population.

    python benchmarks/populations.py FOLDER [PYTHON]

FOLDER holds uk_ages.csv, uk_home.csv, uk_work.csv and uk_community.csv. PYTHON is an interpreter that has Covasim.
Each build runs in a new process. Its time leaves out the imports, and its memory is the peak of the whole process.
"""

import subprocess
import sys
from pathlib import Path

_TIMED = """
import resource, sys, time, warnings
warnings.simplefilter("ignore")
{imports}
start = time.perf_counter()
{build}
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(seconds, peak, {edges})
"""
# Covasim's own means, so that both store about as many contacts.
_LIKE_COVASIM = {
    "school": {"among": ["6-21"], "sizes": {300: 1}, "contacts": 20},
    "work": {"among": ["22-64"], "contacts": 16},
    "community": {"contacts": 20},
}
_COVASIM = [
    (
        "Sim.initialize",
        "sim = cv.Sim(pop_size=n, pop_type='hybrid', verbose=0)\nsim.initialize()",
        "sum(len(layer) for layer in sim.people.contacts.values())",
    ),
    (
        "make_hybrid_contacts",
        "layers = cv.make_hybrid_contacts(n, np.random.uniform(0, 85, n), dict(h=2.0, s=20, w=16, c=20))",
        "sum(len(layer['p1']) for layer in layers.values())",
    ),
]


def measure(label, python, **parts):
    printed = subprocess.check_output([python, "-c", _TIMED.format(**parts)], text=True)
    seconds, peak, edges = map(float, printed.split()[-3:])
    print(f"| {label} | {edges:,.0f} | {seconds:.3g} s | {peak:,.0f} MiB |", flush=True)
    return seconds


def ours(label, folder, people, **other_layers):
    layers = {
        "home": {"sizes": {1: 0.30, 2: 0.35, 3: 0.15, 4: 0.13, 5: 0.07}, "matrix": str(folder / "uk_home.csv")},
        "school": {"among": ["5-19"], "sizes": {300: 1}, "contacts": 10},
        "work": {"matrix": str(folder / "uk_work.csv")},
        "community": {"matrix": str(folder / "uk_community.csv")},
    }
    population = {
        "people": people,
        "ages": str(folder / "uk_ages.csv"),
        "bands": list(range(0, 80, 5)),
        "layers": layers | other_layers,
    }
    return measure(
        f"{label}, {people:,} people",
        sys.executable,
        imports="from net2crn import load_network",
        build=f"network = load_network({population!r})",
        edges="network.edges",
    )


def main(folder, python=sys.executable):
    print("| population | lasting contacts | time | peak memory |\n| --- | --- | --- | --- |")
    for people in (10_000, 100_000, 1_000_000):
        uk = ours("UK tables", Path(folder), people)
    alike = ours("Covasim's mean contacts", Path(folder), 1_000_000, **_LIKE_COVASIM)
    for work, build, edges in _COVASIM:
        # A small one comes first, so that its compilation is not timed.
        imports = f"import covasim as cv, numpy as np\nn = 2000\n{build}\nn = 1_000_000"
        theirs = measure(f"Covasim's hybrid, {work}", python, imports=imports, build=build, edges=edges)
        print(f"| as a multiple of the last two of ours | | {theirs / uk:.2g}, {theirs / alike:.2g} | |")


if __name__ == "__main__":
    main(*sys.argv[1:])
