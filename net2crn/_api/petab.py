"""The arguments of `export` that make a PEtab problem."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, choose, held_notices
from .._export.contents import PetabEstimation
from .._export.petab import parameter_rows, with_head_start, with_parameters
from .._files import check_destination
from .._fit.reporting import Reporting, Setting
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.process import process_of
from .._progress import before_long_work
from .._read.models.events import names_in
from .._read.models.model import read_model
from .._results.observations import REACH, SCALES, Observations
from .arguments import (
    Setup,
)
from .clock import on_one_clock
from .data import DataSource
from .editing import warn_of_edited_scenario
from .estimation import (
    Estimate,
    check_estimated,
    default_bounds,
    estimated_names,
    longest_head_start,
    refuse_changes_of_reporting,
    reporting_of,
    undated_events,
    valued_reporting,
)
from .options import OPTIONS
from .problem import Request

_READING = ("columns", "missing", "weight", "directed", "where", "time", "resolution", "time_unit", "period")


def estimation(
    crn: Reduction, target: Path, data: DataSource, estimate: Estimate, scale: str | None, **observing: Setting
) -> tuple[Reduction, PetabEstimation]:
    """Read and check the data, and return the reduction with what the observation adds to it, and the problem."""
    model = crn.population.model
    names = estimated_names(estimate)
    warn_of_edited_scenario(process_of(crn), names)
    check_estimated(process_of(crn), names)
    reporting = reporting_of(**observing)
    refuse_changes_of_reporting(reporting, model.events)
    observations = data.read(
        model, crn.population.nodes, process_of(crn).groups, has_head_start=bool(reporting.head_start)
    )
    check_destination(target, inputs=filter(None, [observations.file]))
    if observations.times[-1] == 0:
        raise Net2crnError(f"{observations.name}: there are no data after time 0, so there is nothing to fit.")
    reporting = valued_reporting(reporting, model.parameters, names)
    bounds = _observation_bounds(
        model, reporting, names, observations, crn.calibration.ranges if crn.calibration else {}
    )
    crn = with_parameters(crn, reporting.values)
    delay = longest_head_start(reporting, bounds)
    rows = parameter_rows(crn, names, bounds)
    ids = {parameter.source: parameter.id for parameter in crn.parameters}
    if reporting.head_start and crn.population.timing:
        raise Net2crnError(
            f"a PEtab problem cannot hold both {Option('head_start')} and {Option('time')}. Use net2crn fit, or start "
            f"the process earlier with {Option('day_zero')}."
        )
    if delay:
        crn = with_head_start(crn, str(reporting.head_start) if reporting.head_start in bounds else delay, delay)
    chance = ids[reporting.reporting] if isinstance(reporting.reporting, str) else reporting.at({}).chance
    return crn, PetabEstimation(observations, rows, choose("scale", scale or "linear", SCALES), chance, delay)


def _observation_bounds(
    model: ResolvedModel, reporting: Reporting, names: list[str], data: Observations, asked: Ranges
) -> Ranges:
    bounds = default_bounds(model, reporting, [name for name in names if name in reporting.roles], data, REACH)
    return {
        name: (asked[name][0] or ends[0], asked[name][1]) if name in asked else ends for name, ends in bounds.items()
    }


def covering_options(
    network: Any, options: dict[str, Any], data: DataSource, estimate: Estimate, **observing: Setting
) -> tuple[Any, dict]:
    """Return the network on the data's clock, and options of `reduce` that cover the data and the estimates."""
    reporting = reporting_of(**observing)
    names = estimated_names(estimate)
    options = _with_observation_parameters(options, reporting, names)
    setup = Setup(**{name: value for name, value in options.items() if name in OPTIONS})
    clocked = on_one_clock(network, options.get("model"), setup, data, reporting.head_start)
    data = clocked.counts
    options = options | ({"at": clocked.setup.at} if setup.at else {})
    if clocked.loaded is not None:
        network = clocked.loaded[0]
        options = {name: value for name, value in options.items() if name not in _READING}
    setup = Setup(**{name: value for name, value in options.items() if name in OPTIONS})
    is_searched = "tolerance" in options and "counting" not in options
    takes_ranges = is_searched or counting_named(options.get("counting")).takes_ranges
    if not takes_ranges and "tolerance" not in options:
        return network, options
    with held_notices():  # reduce and export give them again
        request = Request(
            source=network,
            model=options.get("model"),
            setup=setup,
            seed=options.get("seed"),
            tolerance=options.get("tolerance"),
        )
        process = request.resolved().process
    model = process.model
    check_estimated(process, names)
    observations = data.read(model, process.network.nodes, process.groups, has_head_start=bool(reporting.head_start))
    reporting = valued_reporting(reporting, model.parameters, names)
    before_long_work()
    bounds = _observation_bounds(model, reporting, names, observations, setup.ranges)
    last = float(observations.times[-1]) + longest_head_start(reporting, bounds)
    covering: dict[str, Any] = ({"until": last, "method": "ode"} if last else {}) | options
    if takes_ranges:
        values = {name: model.parameters.get(name, 0) for name in names if name not in bounds}
        ranges = {name: (value / 2, value * 2) for name, value in values.items() if value > 0}
        covering["range"] = ranges | options.get("range", {})
    return network, covering


def _with_observation_parameters(options: dict[str, Any], reporting: Reporting, names: list[str]) -> dict[str, Any]:
    """Return the options with a model that has the observation's parameters, so that `reduce` can set them."""
    events = undated_events(Setup(at=options.get("at"), when=options.get("when")))
    refuse_changes_of_reporting(reporting, events)
    given = options.get("set", {})
    if "model" not in options or reporting.roles.keys().isdisjoint([*given, *options.get("range", {})]):
        return options
    declared_elsewhere = reporting.roles.keys() | names_in(events)
    model = read_model(
        options["model"], {name: value for name, value in given.items() if name not in declared_elsewhere}
    )
    values = valued_reporting(reporting, model.parameters | given, names).values
    return options | {"model": replace(model, parameter_items=tuple({**model.parameters, **values}.items()))}
