from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
# Each replaces the cell tagged "size".
SMALL = {
    "1-from-network-to-sbml": "RUNS = 20",
    "2-the-papers-experiment": "NODES, GRAPHS = 6, 2",
    "3-which-approximation": "SIZES, NEAR_SIZE, R0S = [30], 30, [2]",
    "4-communities": "SIZE, BLOCKS, RUNS, TOLERANCE = 40, [2], 50, 0.3",
    "5-scenarios": "RUNS, COUNTING = 20, 'node'",
    "6-boarding-school": "FIT = {'estimate': 'beta', 'set': {'mu': 0.5, 'rho': 0.9, 'phi': 5}}",
    "7-a-model-in-other-tools": "RUNS, BETAS = 20, [0.25]",
    "8-your-own-model": "RUNS = 20",
    "9-a-town": "PEOPLE, RUNS = 1000, 4",
}


def figures(notebook):
    return sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws_the_figures_that_it_stores(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = figures(notebook)
    (size,) = (cell for cell in notebook.cells if "size" in cell.metadata.get("tags", []))
    size.source = SMALL[path.stem]
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert figures(notebook) == stored > 0
