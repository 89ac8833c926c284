"""A simulation or an outcome over a range of parameters."""

import inspect
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import LimitError, Net2crnError, choose
from .._model.rate_parser import qualified, split_name
from .._progress import stage
from .._results.sweep import MAX_SETTINGS, Sweep
from .problem import ModelSource, check_keywords


@stage("sweeping")
def sweep(
    source: Any,
    model: ModelSource | None = None,
    *,
    over: Mapping[str, Iterable[float]],
    of: str = "simulate",
    **options: Any,
) -> Sweep:
    """Reduce once, and simulate, or find the outcome, with each value of a parameter.

    Parameters
    ----------
    source, model, **options
        As for `simulate` or `outcome`. Every value gets the same partition and the same seed.
    over : mapping
        Parameter -> its values. Several parameters give every combination.
    of : {'simulate', 'outcome'}
        The function to repeat.

    Examples
    --------
    >>> list(sweep("karate", "sis", over={"beta": [0.2, 0.4]}, method="ode").to_frame().columns)
    ['beta', 'time', 'state', 'mean', 'sd']
    """
    settings = _combinations(over)
    public, resolve = _functions(choose("kind of sweep", of, ("simulate", "outcome")))
    check_keywords(options, [*inspect.signature(public).parameters, "over", "of"])
    call = inspect.signature(public).bind(source, model, **options)
    call.apply_defaults()
    with resolve(call.arguments, settings) as asked:
        values = tuple({name: one.parameters[qualified(*split_name(name))] for name in over} for one in asked.models)
        return Sweep(values, tuple(asked.results(asked.models)))


def _functions(name: str) -> tuple[Any, Any]:
    if name == "outcome":
        from .outcome import inquiry, outcome

        return outcome, inquiry
    from .simulate import simulate, simulation

    return simulate, simulation


def _combinations(over: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    usage = "a sweep needs parameters with their values, such as {'beta': [0.1, 0.2]}."
    if not isinstance(over, Mapping) or not over or not all(isinstance(one, Iterable) for one in over.values()):
        raise Net2crnError(usage)
    lists = [list(itertools.islice(values, MAX_SETTINGS + 1)) for values in over.values()]
    if not all(lists):
        raise Net2crnError(usage)
    if math.prod(map(len, lists)) > MAX_SETTINGS:
        raise LimitError(f"a sweep takes up to {MAX_SETTINGS:,} settings.")
    return [dict(zip(over, values)) for values in itertools.product(*lists)]
