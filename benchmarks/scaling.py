"""Time and peak memory of whole commands as the edges, the runs or the time points grow tenfold."""

import tempfile
from pathlib import Path

from measuring import NET2CRN, in_new_process, write_edges


def show(what, sizes, command_for):
    cells = [in_new_process(*NET2CRN, *command_for(size)) for size in sizes]
    print(
        f"| {what} |",
        *(f"{size:,}: {time:.1f} s, {memory:.0f} MiB |" for size, (time, memory) in zip(sizes, cells)),
        flush=True,
    )


def export(edges):
    write_edges(folder / "edges.txt", edges // 5)
    return "export", folder / "edges.txt", "--model", "sis", "--blocks", 8, "-o", folder / "model.xml"


def simulate(*options):
    return "simulate", "karate", "--model", "sis", "--seed", 1, "-o", folder / "table.csv", *options


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    show("edges of an export", (50_000, 500_000, 5_000_000), export)
    show("runs", (1000, 10_000, 100_000), lambda runs: simulate("--runs", runs))
    show("runs with `--full`", (1000, 10_000, 100_000), lambda runs: simulate("--runs", runs, "--full"))
    show("time points of 200 runs", (1000, 10_000, 100_000), lambda points: simulate("--runs", 200, "--points", points))
