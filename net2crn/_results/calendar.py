"""The link between the time of a model and the dates of its data."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

Unit = Literal["day", "week", "month"]
_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True)
class Calendar:
    """The date of time 0, and the unit of time. A date stands for the moment when its own counts are complete."""

    zero: datetime
    unit: Unit = "day"

    def time(self, moment: datetime) -> float:
        """Return the model's time at this date. A date without a UTC offset is on the clock of time 0."""
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self.zero.tzinfo)
        zero = self.zero if self.zero.tzinfo else self.zero.replace(tzinfo=moment.tzinfo)
        if self.unit == "month":
            return _in_months(moment) - _in_months(zero)
        return (moment - zero) / timedelta(days=_DAYS[self.unit])

    def date(self, time: float) -> datetime:
        """Return the date at this time of the model."""
        if self.unit != "month":
            return self.zero + timedelta(days=_DAYS[self.unit] * time)
        months, part = divmod(_in_months(self.zero) + time, 1)
        first = _month_start(int(months))
        following = _month_start(int(months) + 1)
        return first + timedelta(days=round(part * (following - first).days) - 1)

    def text(self, time: float) -> str:
        """Return the date at this time in ISO 8601, with the hour only where it is not midnight."""
        return self.date(time).replace(tzinfo=None).isoformat(" ", "minutes").removesuffix(" 00:00")


def _month_start(months: int) -> datetime:
    return datetime(months // 12, months % 12 + 1, 1)


def _in_months(moment: datetime) -> float:
    """Return the date as a number of months, which is whole on the last day of a month."""
    months = 12 * moment.year + moment.month - 1
    return months + moment.day / (_month_start(months + 1) - _month_start(months)).days
