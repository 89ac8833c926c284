"""Every built-in model, reduced once in a session, and libRoadRunner's solution, for the tests of generated code.

A fit takes seconds, so only sir and sis get a fitted law, unless NET2CRN_ALL_FITS=1.
"""

import os
from functools import cache

import numpy as np
import pytest

import net2crn
from net2crn._files import TEMPLATES

NODES = 34
TOLERANCE = 1e-5  # as a share of the nodes
TIMES = np.linspace(0, 10, 41)
MODELS = sorted(path.stem for path in (TEMPLATES / "models").glob("*.toml"))
FITTED = MODELS if os.environ.get("NET2CRN_ALL_FITS") == "1" else ["sir", "sis"]
CASES = [
    *((model, "node") for model in MODELS),
    *(pytest.param(model, "calibrated", marks=pytest.mark.slow) for model in FITTED),
]


@cache
def reduction(model, counting):
    """Return a built-in model on the karate club: in its two factions by node counting, and else in one block."""
    if model == "household_quarantine":  # it names a layer, so it gets a town of the club's size
        options = {"people": NODES, "blocks": 1, "initial": "I=3", "scenario": "quarantine households"}
        return net2crn.reduce("town", model, counting=counting, seed=1, **options)
    partition = {"groups": "club"} if counting == "node" else {"blocks": 1}
    # Evenly mixed voters stay as they are, so one opinion starts in one faction.
    if model == "voter":
        partition = {"groups": "club", "initial": {"B[Officer]": 12}}
    return net2crn.reduce("karate", model, counting=counting, seed=1, **partition)


def by_roadrunner(crn, folder, species, times=TIMES, **edits):
    """Return libRoadRunner's solution of the exported SBML, as times by these species. The times begin at 0."""
    roadrunner = pytest.importorskip("roadrunner")
    net2crn.export(crn, folder / "reference.xml", method="ode", check=False, **edits)
    runner = roadrunner.RoadRunner(str(folder / "reference.xml"))
    runner.integrator.relative_tolerance = 1e-10
    runner.integrator.absolute_tolerance = 1e-12
    return np.array(runner.simulate(times=list(times), selections=list(species)))
