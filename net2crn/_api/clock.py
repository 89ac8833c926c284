"""One clock and one unit for the observed counts, the record of contacts and the dates of events."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from .._countings import counting_named
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, held_notices
from .._fit.reporting import Setting
from .._messages import Option
from .._network.network import SparseNetwork
from .._network.process import process_of
from .._network.record import ContactRecord, moment_text
from .._public.face import inner
from .._public.reaction_network import ReactionNetwork
from .._read.models.events import given_events, has_dates, with_times
from .._reduce.counting import Recipe
from .._results.calendar import Calendar
from .._results.observations import Observations
from .arguments import ModelSource, Setup
from .data import DataSource
from .reading import Loaded, network_and_groups, read_written_model, with_record_times

_SAME_TIME = 1e-9  # two clocks that differ by less than this many units are one


@dataclass(frozen=True, eq=False, kw_only=True)
class Clocked:
    """The arguments of a call, on the clock of its data. `loaded` holds the network, if that had to be read."""

    source: Any
    setup: Setup
    counts: DataSource
    loaded: Loaded | None = None


def on_one_clock(
    source: Any, model: ModelSource | None, setup: Setup, counts: DataSource, head_start: Setting = None
) -> Clocked:
    """Return the arguments with the record moved to the data's time 0, the data in its unit, and events at times."""
    if counts.data is None:
        return Clocked(source=source, setup=setup, counts=counts)
    given = inner(source)
    loaded = None
    record = None
    if isinstance(given, Reduction):
        record = process_of(given).network.record
    elif setup.time is not None or (isinstance(given, SparseNetwork) and given.record is not None):
        loaded = network_and_groups(source, setup)
        record = loaded[0].record
    counts = replace(counts, record=record)
    is_dated = record is not None and record.origin is not None
    if not (is_dated or has_dates(setup.at)):
        return Clocked(source=source, setup=setup, counts=counts, loaded=loaded)
    with held_notices():  # the states and moves do not depend on when the events are
        if isinstance(given, Reduction):
            data = counts.read(process_of(given).model)
        else:
            data = counts.read(read_written_model("sir" if model is None else inner(model), undated(setup)))
    if data.calendar is None:
        if not is_dated:
            raise Net2crnError(
                f"{Option('at')} gives a date, but the times of {data.name} are numbers; give the event a number too."
            )
        return Clocked(source=source, setup=with_record_times(setup, record), counts=counts, loaded=loaded)
    if record is not None and record.calendar is not None:
        zero = record.calendar.time(data.calendar.zero)
        _check_overlap(record, zero, data, data.calendar)
        if abs(zero) > _SAME_TIME:
            record = record.from_time(zero, keeps_earlier=bool(head_start))
            if loaded is not None:
                loaded = loaded[0].with_record(record), loaded[1]
            else:
                source = ReactionNetwork(_moved(given, record, data))
    setup = _with_event_times(setup, data.calendar, head_start)
    return Clocked(source=source, setup=setup, counts=replace(counts, record=record), loaded=loaded)


def undated(setup: Setup) -> Setup:
    """Return the setup with some time in place of each date, for a use to which the times make no difference."""
    with held_notices():
        return setup.changed(at=with_times(setup.at, Calendar(datetime.min)))


def _with_event_times(setup: Setup, calendar: Calendar, head_start: Setting) -> Setup:
    """Return the setup with the dates of its events made times, which may lie in a head start."""
    if not has_dates(setup.at):
        return setup
    longest = math.inf if isinstance(head_start, str) else head_start or 0
    at: Any = with_times(setup.at, calendar, -longest)
    if head_start:
        at = [replace(event, may_be_early=True) for event in given_events("at", at)]
    return setup.changed(at=at)


def _check_overlap(record: ContactRecord, zero: float, data: Observations, calendar: Calendar) -> None:
    """Refuse data that have no time in common with a record which does not repeat. `zero` is on the record's clock."""
    last = float(data.times[-1])
    is_late = zero > record.ends.max() - _SAME_TIME
    if record.period < math.inf or not (is_late or zero + last < record.starts[0] + _SAME_TIME):
        return
    end = "onwards" if record.ends.max() == math.inf else f"to {record.text(record.span)}"
    advice = f", or give {Option('day_zero')} if the process began during the record" if is_late else ""
    raise Net2crnError(
        f"the contacts run from {record.text(record.starts[0])} {end}, and the counts of {data.name} from "
        f"{moment_text(calendar.zero)} to {moment_text(calendar.moment(last))}, so they do not overlap. Check the "
        f"dates, or repeat the record with {Option('period')}{advice}."
    )


def _moved(crn: Reduction, record: ContactRecord, data: Observations) -> Reduction:
    """Return the reduction for the record on the data's clock, unless something in it is tied to its own clock."""
    process = process_of(crn)
    own = process.network.record
    assert own is not None
    if crn.calibration or process.model.schedule.is_timed:
        tied = "its law was fitted" if crn.calibration else "its events are timed"
        raise Net2crnError(
            f"this reaction network starts at {own.text(0)}, and {tied} from then, but time 0 of {data.name} is "
            f"{record.text(0)}. Give the network and the model in its place, or start the process with the record: "
            f"{Option('day_zero', _day_zero_text(own, data))}."
        )
    moved = replace(process, network=process.network.with_record(record))
    merged = {"True": True, "False": False}.get(process.arguments.get("merged", ""))
    return counting_named(crn.counting).reduce(moved, Recipe(merged))


def _day_zero_text(record: ContactRecord, data: Observations) -> str:
    """Return the value of `day_zero` with which the data have the record's time 0."""
    assert record.origin is not None
    assert data.calendar is not None
    if record.origin.time() != datetime.min.time():
        return record.origin.isoformat(" ")
    return replace(data.calendar, zero=record.origin).text(0)
