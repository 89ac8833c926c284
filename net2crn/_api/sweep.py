"""A simulation or an outcome over a range of parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

from .._errors import choose
from .._files import FilePath
from .._public.sweep import Sweep
from .._results.shown import States
from .._solve.horizon import Until
from .arguments import ClosureName, EngineName, MethodName, ModelSource, Seed, SweptValues
from .options import SetupKeywords
from .outcome import outcome
from .signatures import with_options
from .simulate import simulate


@with_options
def sweep(
    source: Any,
    model: ModelSource | None = None,
    *,
    over: SweptValues,
    of: Literal["simulate", "outcome"] = "simulate",
    method: MethodName | None = None,
    full: bool = False,
    tolerance: float | None = None,
    until: Until | None = None,
    runs: int | None = None,
    seed: Seed = None,
    states: States = None,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    engine: EngineName | None = None,
    closure: ClosureName | None = None,
    order: int | None = None,
    stationary: bool | None = None,
    points: int | None = None,
    trajectories: bool | None = None,
    incidence: bool | None = None,
    quantiles: Sequence[float] | None = None,
    major: float | None = None,
    by_node: FilePath | None = None,
    count: str | Sequence[str] | Mapping[str, str] | None = None,
    **setup: Unpack[SetupKeywords],
) -> Sweep:
    """Reduce once, and simulate, or find the outcome, with each value of a parameter.

    It is the same as `simulate` or `outcome` with ``sweep=over``. A keyword that is None has that function's default.

    Parameters
    ----------
    source, model, method, full, tolerance, until, runs, seed, states, check, jobs, scheduler, executor
        As for `simulate` or `outcome`. Every value gets the same partition and the same seed.
    over : mapping
        Parameter -> its values. Several parameters give every combination.
    of : {'simulate', 'outcome'}
        The function to repeat.
    engine, closure, order, stationary, points, trajectories, incidence, quantiles
        Only for `simulate`.
    major, by_node, count
        Only for `outcome`, which refuses `by_node` in a sweep.

    Examples
    --------
    >>> list(sweep("karate", "sis", over={"beta": [0.2, 0.4]}, method="ode").to_frame().columns)
    ['beta', 'time', 'state', 'mean', 'sd']
    """
    functions: dict[str, Any] = {"simulate": simulate, "outcome": outcome}
    function = functions[choose("kind of sweep", of, functions)]
    keywords = {
        "method": method,
        "tolerance": tolerance,
        "until": until,
        "runs": runs,
        "seed": seed,
        "states": states,
        "jobs": jobs,
        "scheduler": scheduler,
        "executor": executor,
        "engine": engine,
        "closure": closure,
        "order": order,
        "stationary": stationary,
        "points": points,
        "trajectories": trajectories,
        "incidence": incidence,
        "quantiles": quantiles,
        "major": major,
        "by_node": by_node,
        "count": count,
    }
    given = {name: value for name, value in keywords.items() if value is not None}
    swept = {} if over is None else over  # an empty sweep is refused, whereas None would give a single result
    return function(source, model, sweep=swept, full=full, check=check, **given, **setup)
