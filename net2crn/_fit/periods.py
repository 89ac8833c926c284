"""The times of a fitted model's events, and the reproduction numbers between them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from .._errors import AccuracyWarning, held_notices, notify
from .._model.events import Mode, Schedule
from .._network.process import Process

_KEYS = ("network_reproduction_number", "reproduction_number")
_MOST_PERIODS = 20


def event_times(process: Process, until: float) -> tuple[float, ...]:
    """Return the times up to `until` at which a timed event fires, or its change is undone."""
    return tuple(time for time, _ in process.model.schedule.firings(until, -math.inf) if time >= 0)


def reproduction_numbers(
    process: Process, until: float, thresholds: Callable[[Process], Mapping[str, Any]]
) -> tuple[dict[str, float | None], list[dict[str, Any]]]:
    """Return the reproduction numbers at time 0, and those of each period up to `until` if events change them.

    A number is None at time 0 if it is 0 only because the spread begins with an event.
    """
    model = process.model
    schedule = process.model.schedule
    starts = _starts(schedule, until)
    warnings: list[str] = []

    def period(mode: Mode) -> dict[str, Any]:
        values = dict(zip(schedule.names, mode))
        steady = replace(model, parameter_items=tuple((model.values | values).items()), events=())
        with held_notices() as notices:
            numbers = thresholds(replace(process, model=steady))
        warnings.extend(notice.message for notice in notices if notice.category is AccuracyWarning)
        return {"start": starts[mode], "parameters": values} | {key: numbers[key] for key in _KEYS}

    periods = [period(mode) for mode in list(starts)[:_MOST_PERIODS]]
    if warnings:
        notify(warnings[0], AccuracyWarning)
    first = {key: periods[0][key] for key in _KEYS}
    if len(starts) > _MOST_PERIODS:
        notify(f"the events give {len(starts):,} periods; only the first {_MOST_PERIODS} get reproduction numbers.")
    elif all(entry[key] == first[key] for entry in periods for key in _KEYS):
        return first, []
    if 0 in first.values():
        notify("nothing spreads until an event, so the fit has no single reproduction number; each period has its own.")
    return {key: number or None for key, number in first.items()}, periods


def _starts(schedule: Schedule, until: float) -> dict[Mode, float | None]:
    """Return each combination of values that the events set, with the time when it first holds, if that is fixed."""
    mode = schedule.first
    for _, changes in schedule.firings(0):
        mode = schedule.after(mode, changes)
    starts: dict[Mode, float | None] = {mode: 0.0}
    if schedule.conditions:
        return starts | {typical: None for typical in schedule.typical_modes() if typical not in starts}
    for time, changes in schedule.firings(until):
        if 0 < time < until:
            mode = schedule.after(mode, changes)
            starts.setdefault(mode, time)
    return starts
