"""A simulation or an outcome over a range of parameters."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack

from .._ensemble.workers import Workers
from .._errors import LimitError, Net2crnError, choose
from .._files import FilePath
from .._progress import stage
from .._public.sweep import MAX_SETTINGS, Sweep
from .._results.shown import States
from .._solve.horizon import Until
from .arguments import ClosureName, EngineName, MethodName, ModelSource, Setup, SetupKeywords, check_keywords
from .problem import Request


class _Keywords(SetupKeywords, total=False):
    method: MethodName | None
    engine: EngineName | None
    closure: ClosureName | None
    order: int | None
    stationary: bool
    until: Until
    points: int
    runs: int
    trajectories: bool
    incidence: bool
    quantiles: Sequence[float]
    major: float
    by_node: FilePath | None
    check: bool
    states: States


@stage("sweeping")
def sweep(
    source: Any,
    model: ModelSource | None = None,
    *,
    over: Mapping[str, Iterable[float]],
    of: Literal["simulate", "outcome"] = "simulate",
    full: bool = False,
    tolerance: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **options: Unpack[_Keywords],
) -> Sweep:
    """Reduce once, and simulate, or find the outcome, with each value of a parameter.

    Parameters
    ----------
    source, model, full, tolerance, seed, jobs, scheduler, executor, **options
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
    from .outcome import OutcomeChoices, outcome
    from .simulate import SimulationChoices, simulate

    settings = combinations(over)
    is_outcome = choose("kind of sweep", of, ("simulate", "outcome")) == "outcome"
    check_keywords(options, outcome if is_outcome else simulate, sweep)
    own: dict[str, Any] = dict(options)
    setup = Setup(**{name: own.pop(name) for name in SetupKeywords.__annotations__ if name in own})
    request = Request(source, model, setup, seed, tolerance, full=full, settings=settings)
    with Workers(jobs, scheduler, executor) as workers:
        _, results = (OutcomeChoices if is_outcome else SimulationChoices)(**own).results(request, workers)
    values = tuple({name: float(value) for name, value in setting.items()} for setting in settings)
    return Sweep(values, tuple(results))


def combinations(over: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    """Return every combination of the values of these parameters."""
    usage = "a sweep needs parameters with their values, such as {'beta': [0.1, 0.2]}."
    if not isinstance(over, Mapping) or not over or not all(isinstance(one, Iterable) for one in over.values()):
        raise Net2crnError(usage)
    lists = [list(itertools.islice(values, MAX_SETTINGS + 1)) for values in over.values()]
    if not all(lists):
        raise Net2crnError(usage)
    if math.prod(map(len, lists)) > MAX_SETTINGS:
        raise LimitError(f"a sweep takes up to {MAX_SETTINGS:,} settings.")
    return [dict(zip(over, values)) for values in itertools.product(*lists)]
