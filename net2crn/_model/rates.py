"""Evaluate a rule on many neighbourhoods, and refuse a rate that is negative or not finite."""

from collections.abc import Mapping

import numpy as np

from .._errors import Net2crnError
from .evaluate import Evaluator
from .model import ResolvedModel
from .rules import DEGREE, Rule


def checked_rates(
    model: ResolvedModel, rule: Rule, counts: Mapping[str, np.ndarray], degree: np.ndarray | float
) -> np.ndarray:
    """Return the rule's rate in each neighbourhood, and refuse one that is negative or not finite."""
    neighbourhood = dict(zip([*counts, DEGREE.name], np.broadcast_arrays(*counts.values(), degree)))
    rates = np.broadcast_to(Evaluator(model.parameters | neighbourhood)(rule.rate), neighbourhood[DEGREE.name].shape)
    bad = np.flatnonzero(~(np.isfinite(rates) & (rates >= 0)))
    if len(bad):
        problem = "a negative" if rates.flat[bad[0]] < 0 else "no finite"
        where = ", ".join(f"{name}={values.flat[bad[0]]:g}" for name, values in neighbourhood.items())
        raise Net2crnError(f"{rule.quoted} has {problem} rate where {where}{model.setting_text(rule)}.")
    return rates
