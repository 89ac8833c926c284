"""The arguments that say what is estimated, within which bounds, and how the counts were reported."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from .._errors import AccuracyWarning, Net2crnError, held_notices, listing, notify, unknown
from .._fit.reporting import Reporting, Setting
from .._messages import Option
from .._model.events import Event
from .._model.model import ResolvedModel, parameter_value
from .._model.rate_parser import NAME_PATTERN, split_name
from .._network.process import Process
from .._network.record import ContactRecord
from .._results.observations import Observations
from .._threshold.history import transmission_parameter
from .arguments import ModelSource, Setup
from .clock import undated
from .reading import events_of, read_written_model

Estimate = str | Iterable[str]

_FIRST_VALUES = {"reporting": 0.5, "dispersion": 10.0, "head_start": 1.0}  # of an estimated parameter without a value
_CHANCES = (0.01, 1.0)
_DISPERSIONS = (0.5, 500.0)
_SHORTEST_HEAD_START = 0.1  # of the mean step between rows


def estimated_names(estimate: Estimate) -> list[str]:
    """Return the names of the parameters to estimate, given as a list or with commas between them."""
    given = estimate.split(",") if isinstance(estimate, str) else estimate
    names = [str(name).strip() for name in given] if isinstance(given, Iterable) else []
    if not names or not all(names) or len(set(names)) < len(names):
        raise Net2crnError(f"{Option('estimate')} takes parameters, each once, such as beta,mu, not {estimate!r}.")
    return names


def check_estimated(process: Process, names: list[str]) -> None:
    """Refuse to estimate the start, and warn that a reproduction number from --r0 will not hold at the estimates."""
    for name in names:
        if name in process.start.parameters:
            raise Net2crnError(
                f"{name} sets the start, which cannot be estimated. Estimate a {Option('head_start')} instead."
            )
    of_model = [name for name in names if name in process.model.parameters]
    if not of_model or "r0" not in process.arguments:
        return
    scaled = transmission_parameter(process.model)
    if scaled in of_model:
        effect = f"it gives {scaled} only its first value"
    else:
        effect = f"{scaled} stays the same while the fit changes {listing(of_model)}"
    notify(f"{Option('r0')} holds at the model's own parameters, and not at the estimates: {effect}.", AccuracyWarning)


def reporting_of(**options: Setting) -> Reporting:
    """Return the observation model that these options describe, as yet without values for its parameters."""
    settings: dict[str, Setting] = {}
    for option, given in options.items():
        if isinstance(given, str) and NAME_PATTERN.fullmatch(given.strip()):
            if given.strip() in settings.values():
                raise Net2crnError(f"{given} is named for two options of the observation; give each its own name.")
            settings[option] = given.strip()
        elif given is not None:
            settings[option] = _number(option, given)
    return Reporting(settings.get("reporting"), settings.get("dispersion"), settings.get("head_start"))


def _number(option: str, given: str | float) -> float:
    try:
        return parameter_value(option, float(given) if isinstance(given, str) else given)
    except ValueError:
        raise Net2crnError(f"{Option(option)} takes a number or the name of a parameter, not {given!r}.") from None


def undated_events(setup: Setup) -> list[Event]:
    """Return the events of the setup, for the names in them. Any dates among their times are not yet resolved."""
    return events_of(undated(setup))


def refuse_changes_of_reporting(reporting: Reporting, events: Iterable[Event]) -> None:
    """Refuse an event that sets a parameter of the observation."""
    for event in events:
        for name in (split_name(target)[0] for target, _ in event.sets):
            if (option := reporting.roles.get(name)) is None:
                continue
            advice = ""
            if option == "reporting":
                advice = (
                    f" For reporting that changes, leave out {Option('reporting')}, and split the move in the model: "
                    f"into a reported state at {name} times its rate, and an unreported one at 1 - {name} times it."
                )
            raise Net2crnError(
                f"{event.quoted} sets {name}, which {Option(option)} names. Events change the process, and "
                f"{Option(option)} has one value for all the rows.{advice}"
            )


def split_observation_parameters(
    model: ModelSource | None, setup: Setup, reporting: Reporting
) -> tuple[Setup, dict[str, float]]:
    """Return the setup of the process, and the values that are set for the observation."""
    refuse_changes_of_reporting(reporting, undated_events(setup))
    given = setup.set if isinstance(setup.set, Mapping) else {}
    of_observation = {name: parameter_value(name, given[name]) for name in reporting.roles if name in given}
    if of_observation:
        setup = setup.changed(set={name: value for name, value in given.items() if name not in of_observation} or None)
    if of_observation and model is not None:
        with held_notices():
            declared = read_written_model(model, undated(setup)).parameters.keys() & of_observation.keys()
        setup = setup.changed(set={**(setup.set or {}), **{name: of_observation[name] for name in declared}} or None)
    return setup, of_observation


def valued_reporting(reporting: Reporting, given: Mapping[str, float], estimated: list[str]) -> Reporting:
    """Return the checked observation model, with the given value of each of its parameters."""
    values = {}
    for name, option in reporting.roles.items():
        if name not in given and name not in estimated:
            raise Net2crnError(
                f"{Option(option)} names {name}, which has no value. Add it to {Option('estimate')}, or give "
                f"{Option('set', name + '=VALUE')}."
            )
        values[name] = given.get(name, _FIRST_VALUES[option])
    valued = replace(reporting, values=values)
    valued.check()
    return valued


def default_bounds(
    model: ResolvedModel,
    reporting: Reporting,
    names: list[str],
    data: Observations,
    reach: float,
    record: ContactRecord | None = None,
) -> dict[str, tuple[float, float]]:
    """Return where each parameter is sought without --range. For the model's, that is within a factor of its value."""
    values = model.parameters | dict(reporting.values)
    span = float(data.times[-1])
    if record is not None:
        span = min(span, record.longest_head_start or span)
    by_role = {
        "reporting": _CHANCES,
        "dispersion": _DISPERSIONS,
        "head_start": (_SHORTEST_HEAD_START * span / len(data.times), span),
    }
    bounds = {}
    for name in names:
        if name not in values:
            raise unknown("parameter", name, values, str(Option("estimate")))
        if values[name] <= 0:
            raise Net2crnError(
                f"{name} is estimated on a log scale, so it needs a positive first value; use {Option('set')}."
            )
        if name in reporting.roles:
            bounds[name] = by_role[reporting.roles[name]]
        else:
            bounds[name] = (values[name] / reach, values[name] * reach)
    return bounds


def longest_head_start(reporting: Reporting, bounds: Mapping[str, tuple[float, float]]) -> float:
    """Return how long before time 0 the process may begin."""
    return reporting.at({name: high for name, (_, high) in bounds.items()}).head_start


def check_head_start(record: ContactRecord | None, longest: float) -> None:
    """Refuse a head start that reaches back to before the first contact of a record."""
    if record is None or longest <= record.longest_head_start:
        return
    if record.longest_head_start == 0:
        raise Net2crnError(
            f"{Option('head_start')} needs contacts before time 0, and this record has none. Repeat it with "
            f"{Option('period')}, or give dated cases that begin after its first contact."
        )
    raise Net2crnError(
        f"{Option('head_start')} reaches back by up to {longest:g}, and the record begins only "
        f"{record.longest_head_start:.4g} before time 0. Shorten it, or repeat the record with {Option('period')}."
    )
