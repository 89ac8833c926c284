"""Instants and intervals, and their link to the time of a model."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Literal

Unit = timedelta | Literal["month"]
Weeks = Literal["iso", "mmwr"] | None

DAY = timedelta(days=1)
WEEK = timedelta(weeks=1)
_ROUNDING = timedelta(milliseconds=1)  # a time may fall this far short of the minute that it stands for
_NAMED_UNITS = {timedelta(seconds=1): "second", timedelta(minutes=1): "minute", timedelta(hours=1): "hour"}
_NAMED_UNITS |= {DAY: "day", WEEK: "week"}


@dataclass(frozen=True)
class Interval:
    """The time from `start` up to `end`. A day runs from its midnight to the next, and an instant has no length."""

    start: datetime
    end: datetime

    @classmethod
    def day_of(cls, moment: datetime) -> "Interval":
        """Return the day that holds this moment, by the moment's own clock."""
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return cls(midnight, midnight + DAY)

    @property
    def is_instant(self) -> bool:
        """Whether the interval has no length."""
        return self.start == self.end

    @property
    def unit(self) -> Unit:
        """The unit in which a column of such intervals counts. Instants count in days."""
        length = self.end - self.start
        return "month" if length > WEEK else max(length, DAY)

    def on_clock_of(self, zone: tzinfo | None) -> "Interval":
        """Return the interval as it is if it has a UTC offset, and otherwise take it to be in this zone."""
        if self.start.tzinfo or zone is None:
            return self
        return Interval(self.start.replace(tzinfo=zone), self.end.replace(tzinfo=zone))


@dataclass(frozen=True)
class Calendar:
    """The instant of time 0, and the unit of time.

    A day, a week or a month stands for its end, when its counts are complete. Where the rows of the data have clock
    times (`is_stamped`), a date without one stands for its first midnight instead. `weeks` is the kind of week of
    the data, in which options name their weeks too.
    """

    zero: datetime
    unit: Unit = DAY
    is_stamped: bool = False
    weeks: Weeks = None

    @property
    def unit_name(self) -> str:
        """The unit in words, such as 'day' or '20 seconds'."""
        if isinstance(self.unit, str):
            return self.unit
        return _NAMED_UNITS.get(self.unit, f"{self.unit.total_seconds():g} seconds")

    def instant(self, when: Interval) -> datetime:
        """Return the moment that an interval stands for."""
        return when.end - DAY if self.is_stamped and not when.is_instant else when.end

    def time(self, when: Interval | datetime) -> float:
        """Return the model's time at an instant, or at the moment that an interval stands for.

        An instant without a UTC offset is on the clock of time 0. A day is a day of the local calendar, so its
        offset does not count, and it has its full length also when the clocks change.
        """
        moment = when if isinstance(when, datetime) else self.instant(when)
        if isinstance(when, Interval) and not when.is_instant:
            moment = moment.replace(tzinfo=None)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self.zero.tzinfo)
        zero = self.zero if self.zero.tzinfo else self.zero.replace(tzinfo=moment.tzinfo)
        if isinstance(self.unit, str):
            return _in_months(moment) - _in_months(zero)
        return (moment - zero) / self.unit

    def moment(self, time: float) -> datetime:
        """Return the instant at this time of the model. In a calendar of months, it is the nearest midnight."""
        if not isinstance(self.unit, str):
            return self.zero + self.unit * float(time)
        months, part = divmod(_in_months(self.zero) + time, 1)
        first = _month_start(int(months))
        return first + timedelta(days=round(part * (_month_start(int(months) + 1) - first).days))

    def date(self, time: float) -> datetime:
        """Return the place of this time on an axis of dates, on which a day's mark is where its counts are complete."""
        return self.moment(time) if self.is_stamped else self.moment(time) - DAY

    def text(self, time: float) -> str:
        """Return in ISO 8601 the date that stands for this time, or else the date with a clock time."""
        moment = (self.moment(time) + _ROUNDING).replace(tzinfo=None, second=0, microsecond=0)
        if moment.hour or moment.minute:
            return moment.isoformat(" ", "minutes")
        return (moment if self.is_stamped else moment - DAY).date().isoformat()


def _month_start(months: int) -> datetime:
    return datetime(months // 12, months % 12 + 1, 1)


def _in_months(moment: datetime) -> float:
    """Return the instant as a number of months, which is whole when a month begins."""
    months = 12 * moment.year + moment.month - 1
    first = _month_start(months)
    return months + (moment.replace(tzinfo=None) - first) / (_month_start(months + 1) - first)
