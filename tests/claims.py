"""Mass action that claims to be a fitted law, so that tests of edits and regions know its true error."""

from dataclasses import replace

import numpy as np

import net2crn
from net2crn._crn.calibration import Calibration, Region
from net2crn._public.face import inner

REGION = Region(("I",), 0.3, ("R",), 0.6, {"beta": (0.01, 1.0)}, False)


def claiming(crn, region=REGION):
    """Return the reduction with the record of a fit that has this region."""
    values = inner(crn).population.model.parameters
    calibration = Calibration({"beta": (values["beta"] / 2, values["beta"] * 2)}, values, np.inf, region=region)
    return net2crn.ReactionNetwork(replace(inner(crn), calibration=calibration))
