"""The settings of a sweep, and the table of their results."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._errors import LimitError, Net2crnError
from .._public.sweep import MAX_SETTINGS, Sweep
from .arguments import SweptValues
from .parameters import Settings


def combinations(swept: SweptValues | None) -> list[dict[str, float]]:
    """Return every combination of the values of these parameters. Without a sweep, the list is empty."""
    if swept is None:
        return []
    usage = "a sweep needs parameters with their values, such as {'beta': [0.1, 0.2]}."
    if not (isinstance(swept, Mapping) and swept and all(isinstance(values, Iterable) for values in swept.values())):
        raise Net2crnError(usage)
    lists = [list(itertools.islice(values, MAX_SETTINGS + 1)) for values in swept.values()]
    if not all(lists):
        raise Net2crnError(usage)
    if math.prod(map(len, lists)) > MAX_SETTINGS:
        raise LimitError(f"a sweep takes up to {MAX_SETTINGS:,} settings.")
    return [dict(zip(swept, values)) for values in itertools.product(*lists)]


def as_sweep(settings: Settings, results: Sequence[Any]) -> Sweep:
    """Return the results beside the setting of each."""
    values = tuple({name: float(value) for name, value in setting.items()} for setting in settings)
    return Sweep(values, tuple(results))
