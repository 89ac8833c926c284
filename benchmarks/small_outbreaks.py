"""Does the quick check warn where a small outbreak is off twofold, and stay silent on complete graphs?

    python benchmarks/small_outbreaks.py

Each setting is SIR with μ=1 from one random case, up to t=30, with the default reduction. The network's size comes
from separate runs. Every setting goes through simulate. Outcome and export get the hardest of each network: the
lowest β that is off twofold.
"""

import tempfile
import warnings
from pathlib import Path

import networkx as nx

import net2crn

UNTIL = 30
TRUE_RUNS = 2000


def networks():
    """Yield each network with values of β around the threshold of its reduction."""
    for side, betas in ((150, (0.21, 0.27)), (71, (0.2, 0.22, 0.24, 0.26))):
        yield f"lattice {side} × {side}", nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)), betas
    yield "ring", nx.cycle_graph(5000), (0.38, 0.42, 0.46, 0.5)
    yield "3-regular", nx.random_regular_graph(3, 5000, seed=1), (0.28, 0.31, 0.34)
    yield "small world", nx.watts_strogatz_graph(5000, 4, 0.05, seed=1), (0.2, 0.22, 0.24, 0.26)
    yield "random, mean degree 3", nx.gnm_random_graph(5000, 7500, seed=1), (0.24, 0.26, 0.28)
    yield "geometric", nx.random_geometric_graph(5000, 0.018, seed=1), (0.15, 0.165, 0.18)
    yield "complete", nx.complete_graph(300), [ratio / 300 for ratio in (0.9, 0.7, 1, 1.1, 1.2)]


def with_warning(function, *arguments, **options):
    """Return the function's result, and whether it warned that the reduction is far off."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, any(one.category is net2crn.AccuracyWarning and "full=True" in str(one.message) for one in caught)


def main(file):
    warnings.simplefilter("ignore", net2crn.Notice)
    print("| command | network | β | R: network | R: reduced | factor | warns |\n" + "| --- " * 7 + "|")
    twofold, complete, hardest = [], [], {}

    def report(command, name, beta, true, reduced, warns):
        factor = max(reduced / true, true / reduced)
        (complete if name == "complete" else twofold if factor >= 2 else []).append(warns)
        figures = f"{beta:.3g} | {true:.2f} | {reduced:.2f} | {factor:.1f}"
        print(f"| {command} | {name} | {figures} | {'yes' if warns else 'no'} |", flush=True)

    settings = ((name, graph, beta) for name, graph, betas in networks() for beta in betas)
    for seed, (name, graph, beta) in enumerate(settings):
        crn = net2crn.reduce(graph, net2crn.load_model("sir", beta=beta), initial="I=1")
        true = net2crn.simulate(crn, full=True, until=UNTIL, points=2, runs=TRUE_RUNS, seed=1000 + seed).mean("R")[-1]
        result, warns = with_warning(net2crn.simulate, crn, until=UNTIL, seed=seed)
        reduced = result.mean("R")[-1]
        report("simulate", name, beta, true, reduced, warns)
        if reduced >= 2 * true or name == "complete":
            hardest.setdefault(name, (crn, beta, true, reduced))
    for seed, (name, (crn, *figures)) in enumerate(hardest.items()):
        report("outcome", name, *figures, with_warning(net2crn.outcome, crn, seed=seed)[1])
        report("export", name, *figures, with_warning(net2crn.export, crn, file, until=UNTIL, seed=seed)[1])
    print(f"\nOff twofold or more: {sum(twofold)} of {len(twofold)} warn.")
    print(f"Complete graphs: {sum(complete)} of {len(complete)} warn.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "model.ant")
