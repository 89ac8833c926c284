"""Find the states on which all nodes can come to agree, as in the voter model."""

import numpy as np

from .._model.evaluate import Evaluator
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._model.rules import DEGREE

_PROBED_DEGREES = np.array([1, 2, 3, 10, 200])
# Stands in for every parameter too, so that the answer is the same at each setting of a sweep.
_TYPICAL_VALUE = 0.37


def consensus_states(model: ResolvedModel) -> tuple[str, ...]:
    """Return the states that nodes leave and return to, but never leave once all of them are there.

    It takes two to compete. A single one, such as S in SIS, only means that the infection has died out.
    """
    recurring = [source for source, target in model.moves if not model.cases.happen_once([(source, target)])]
    absorbing = tuple(state for state in model.shown_states if state in recurring and _is_absorbing(model, state))
    return absorbing if len(absorbing) > 1 else ()


def _is_absorbing(model: ResolvedModel, state: str) -> bool:
    """Return whether a node stays in this state while all its neighbours are in it."""
    rules = model.unstaged[1] if model.unstaged else model.rules
    settings = [variant.parameters for _, variant in model.variants]
    settings.append(dict.fromkeys(settings[0], _TYPICAL_VALUE))
    for rate in (rule.rate for rule in rules if rule.source == state):
        counts = {
            symbol.name: _PROBED_DEGREES if split_name(symbol.name)[0] in (state, DEGREE.name) else 0
            for symbol in rate.free_symbols
        }
        if any(np.any(Evaluator(counts | setting)(rate) > 0) for setting in settings):
            return False
    return True
