"""What `compare` knows beside the model: draws of the parameters, and the data of an outbreak in progress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, LimitError, Net2crnError, held_notices, listing, notify, unknown
from .._fit.futures import BATCHES_PER_DRAW
from .._fit.reporting import Reporting
from .._messages import Option
from .._model.model import flat_values
from .._model.rate_parser import split_name
from .._public.sweep import MAX_SETTINGS
from .._read.counts.draws import ParameterDraws, read_draws
from .._results.observations import Observations
from .arguments import Setup
from .clock import on_one_clock, undated
from .data import DataSource
from .estimation import check_head_start, refuse_changes_of_reporting, split_observation_parameters, valued_reporting
from .likelihood import check_for_filter, end_of, with_filter_counting
from .problem import Problem, Request
from .reading import added_names, read_written_model

_MOST_DRAWS = 200  # that are used; an end of a 95% interval then rests on five
_FEWEST_DRAWS = 4
_FEWEST_RUNS = 10  # in a batch, unless very few are asked for


@dataclass(frozen=True, eq=False)
class Situation:
    """The request without any scenario, with a step of its sweep for each setting and each distinct draw.

    Attributes
    ----------
    request : Request
    settings : list of mappings
        The user's own sweep, or one empty setting.
    draws : list of mappings
        The distinct draws, with the parameters of the reporting. Without any, it has one that is empty.
    used : ndarray
        The places among those of the draws that are run, in their order. A likelier one comes more often.
    batch : int
        The runs in a batch.
    past, data, reporting
        With data: the problem of the outbreak so far, its counts, and how they were reported.
    """

    request: Request
    settings: Sequence[dict[str, float]]
    draws: list[dict[str, float]]
    used: np.ndarray
    batch: int
    past: Problem | None = None
    data: Observations | None = None
    reporting: Reporting = Reporting()  # noqa: RUF009

    @property
    def since(self) -> float:
        """The time from which the scenarios differ."""
        return 0.0 if self.data is None else float(self.data.times[-1])

    def step_of(self, setting: int, draw: int) -> int:
        """Return the place of this setting and this distinct draw among the steps of the request's sweep."""
        return setting * len(self.draws) + draw


def situation_of(
    request: Request, counts: DataSource, reporting: Reporting, draws: Any, runs: int, workers: Workers
) -> Situation:
    """Read the draws and the data, and check them against the model."""
    assert request.model is not None
    table = None if draws is None else read_draws(draws)
    setup, observation_values = split_observation_parameters(request.model, request.setup, reporting)
    request = replace(request, setup=setup.changed(scenario=None))
    of_model = [] if table is None else _model_columns(table, request, reporting, counts.data is not None)
    distinct, used = _chosen_draws(table, of_model, runs)
    settings = list(map(dict, request.settings)) or [{}]
    if of_model:
        request = _with_draws(request, [{name: draw[name] for name in of_model} for draw in distinct], used)
    batch = math.ceil(runs / (BATCHES_PER_DRAW * len(used)))
    if counts.data is None:
        return Situation(request.with_event_times(), settings, distinct, used, batch)

    clocked = on_one_clock(request.source, request.model, request.setup, counts, reporting.head_start)
    setup, loaded = with_filter_counting(clocked.source, clocked.setup, clocked.loaded, request.full)
    request = replace(request, setup=setup, loaded=loaded)
    past = replace(request, until="end").resolved(workers)
    process = past.process
    refuse_changes_of_reporting(reporting, process.model.events)
    data = clocked.counts.read(
        process.model, process.network.nodes, process.groups, has_head_start=bool(reporting.head_start)
    )
    check_for_filter(past, data, Option("data"))
    given = process.model.parameters | observation_values
    for name, option in reporting.roles.items():
        if name not in given and name not in distinct[0]:
            raise Net2crnError(
                f"{Option(option)} names {name}, which has no value. Give {Option('draws')} with such a column, or "
                f"{Option('set', name + '=VALUE')}."
            )
    for draw in distinct:
        valued = valued_reporting(reporting, given | draw, [])
        check_head_start(process.network.record, valued.at({}).head_start)
    since = float(data.times[-1])
    is_to_end = str(request.until).strip().lower() == "end"
    until: Any = "end" if is_to_end else end_of(data, request.until, "until")
    request = replace(request, loaded=(process.network, process.groups), since=since, until=until)
    return Situation(request, settings, distinct, used, batch, past, data, valued)


def _model_columns(table: ParameterDraws, request: Request, reporting: Reporting, has_data: bool) -> list[str]:
    """Return the drawn parameters that are the model's. Refuse one that nothing would use."""
    assert request.model is not None
    setup = undated(request.setup)
    unvalued = dict.fromkeys(added_names(request.model, setup) & set(table.parameters), 1.0)
    swept = replace(request, setup=setup.changed(set=unvalued | dict(setup.set or {})))
    with held_notices():
        known = read_written_model(request.model, swept.valued_setup).parameters
    of_model = [name for name in table.parameters if split_name(name)[0] in known]
    others = [name for name in table.parameters if name not in of_model and name not in reporting.roles]
    if others and (has_data or not of_model):
        raise Net2crnError(
            f"{unknown('parameter', others[0], [*known, *reporting.roles], table.name).message} If it belongs to the "
            f"reporting, name it as in the fit, such as {Option('reporting', others[0])}."
        )
    if others:
        notify(f"{table.name}: the model has no parameter {listing(others)}, so that is left out.", AccuracyWarning)
    if both := [name for name in of_model if request.settings and name in flat_values(request.settings[0])]:
        raise Net2crnError(f"{Option('draws')} and {Option('sweep')} both give {both[0]}; leave one out.")
    return of_model


def _chosen_draws(table: ParameterDraws | None, of_model: list[str], runs: int) -> tuple[list[dict], np.ndarray]:
    """Return distinct draws, and the places among them of those to run. These are spread evenly through the table.

    A short table is run whole, each row equally often.
    """
    wanted = int(np.clip(runs // (BATCHES_PER_DRAW * _FEWEST_RUNS), _FEWEST_DRAWS, _MOST_DRAWS))
    if table is None:
        return [{}], np.zeros(wanted, dtype=int)
    names = [*of_model, *(name for name in table.parameters if name not in of_model)]
    values = table.values[:, [table.parameters.index(name) for name in names]]
    rows = len(values)
    count = wanted if rows > wanted else wanted // rows * rows
    evenly = np.lexsort(values.T[::-1])[((np.arange(count) + 0.5) * rows / count).astype(int)]
    distinct, used = np.unique(values[evenly], axis=0, return_inverse=True)
    return [dict(zip(names, row)) for row in distinct.tolist()], used.ravel()


def _with_draws(request: Request, draws: list[dict[str, float]], used: np.ndarray) -> Request:
    """Return the request whose sweep goes through the draws, and whose own values are those of the middle one."""
    steps = [draw | dict(setting) for setting in request.settings or [{}] for draw in draws]
    if len(steps) > MAX_SETTINGS:
        raise LimitError(
            f"the sweep and the draws give {len(steps):,} settings, and the limit is {MAX_SETTINGS:,}. Sweep fewer "
            f"values, or lower {Option('runs')}."
        )
    setup: Setup = request.setup
    given = flat_values(setup.set or {})
    if replaced := [name for name in draws[0] if name in given]:
        notify(f"{Option('draws')} gives {listing(replaced)}, in place of the value of {Option('set')}.")
    middle = {name: float(np.median([draws[place][name] for place in used])) for name in draws[0]}
    return replace(request, setup=setup.changed(set=given | middle), settings=steps, drawn=tuple(middle))
