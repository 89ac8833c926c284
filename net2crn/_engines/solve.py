"""Simulate a reaction network by handing its exported form to a tool."""

import numpy as np

from .._errors import AccuracyWarning, Net2crnError, notify
from .._export.document import reaction_document
from .._export.sbml import sbml_text
from .._values.reaction_network import ReactionNetwork
from .._values.result import Curves, with_totals
from .._values.settings import Grid
from .job import EngineJob

# Below this mean count, leaping over several events at once is visibly biased.
_SMALL_FOR_LEAPS = 100


def reaction_job(crn: ReactionNetwork, method: str, engine: str, grid: Grid) -> EngineJob:
    document = reaction_document(crn, is_stochastic=method != "ode")
    if engine == "gillespy2" and method != "ode":
        from .gillespy2 import has_compiler

        if not has_compiler():
            notify("found no C++ compiler (g++), so GillesPy2 falls back to its much slower NumPy solver.")
    return EngineJob(engine, method, sbml_text(document), document.plotted, grid)


def solve_ode(crn: ReactionNetwork, engine: str, grid: Grid) -> Curves:
    counts = reaction_job(crn, "ode", engine, grid).start().run(1, 1)[0]
    time, column = np.unravel_index(np.argmin(counts), counts.shape)
    noise = 1e-7 * crn._process.network.nodes
    if counts[time, column] < -noise:
        problem = (
            f"the rate equations take {crn.species[column].id} to {counts[time, column]:.3g} at "
            f"t={grid.times[time]:g}: laws made for whole counts can turn negative between them."
        )
        if counts[time, column] < -0.5:
            raise Net2crnError(f"{problem} Use --method ssa.")
        notify(f"{problem} Prefer --method ssa.", AccuracyWarning)
    counts[(counts < 0) & (counts >= -noise)] = 0
    return Curves(with_totals(counts.reshape(grid.points, len(crn.states), -1)))


def warn_of_leaps(curves: Curves) -> None:
    means = curves.mean[..., :-1]
    if means[means > 0].min() < _SMALL_FOR_LEAPS:
        notify(
            f"tau-leaping is biased at small counts, and some here are below {_SMALL_FOR_LEAPS}. "
            "Compare with --method ssa, which is exact.",
            AccuracyWarning,
        )
