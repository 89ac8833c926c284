"""The arguments that name observed counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.partition import Partition
from .._network.record import ContactRecord
from .._read.counts.columns import Observe
from .._read.counts.data import read_data, without_earlier_moves
from .._read.counts.plausible import check_counts, with_groups
from .._read.counts.times import DayZero
from .._read.tables.filters import Conditions
from .._results.calendar import Weeks
from .._results.observations import Observations


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSource:
    """Observed counts and how to read them. `fit` documents each field but `record`, whose unit dates are read in."""

    data: Any
    day_zero: DayZero = None
    observe: Observe = None
    cumulative: bool = False
    data_where: Conditions = None
    weeks: Weeks = None
    record: ContactRecord | None = None

    @property
    def options(self) -> dict[str, object]:
        """Each field, with None for one that is not given."""
        return {name: None if value is False else value for name, value in vars(self).items() if name != "record"}

    def read(
        self,
        model: ResolvedModel,
        nodes: int | None = None,
        groups: Partition | None = None,
        *,
        has_head_start: bool = False,
    ) -> Observations:
        """Read the counts of this model's states and moves. With `nodes`, check them against those and the groups."""
        unit = self.record.unit if self.record and self.record.origin else None
        data = read_data(
            self.data, model, self.day_zero, self.observe, self.cumulative, self.data_where, weeks=self.weeks, unit=unit
        )
        if self.record is not None:
            _tell_of_clocks(self.record, data, has_head_start)
        if not has_head_start:
            data = without_earlier_moves(data)
        if nodes is not None:
            data = with_groups(data, groups)
            check_counts(data, model.cases, nodes, groups)
        return data


def _tell_of_clocks(record: ContactRecord, data: Observations, has_head_start: bool) -> None:
    """Say how the times of the data were matched with those of the contacts."""
    if record.origin is None:
        if data.calendar is not None:
            notify(
                f"{data.name} has dates and the contacts have none, so the first contact is taken to be at the data's "
                f"time 0, and the record's unit to be one {data.calendar.unit_name}. {Option('day_zero')} and "
                f"{Option('time_unit')} change that.",
                AccuracyWarning,
            )
    elif data.calendar is None:
        notify(f"{data.name} has no dates, so its times count from the first contact, at {record.text(0)}.")
    elif (whole := record.uncut) is not None:
        fate = "earlier contacts pass nothing on" if record.period == np.inf else "the record repeats around it"
        start = f"The process starts at {record.text(0)}, and {fate}"
        if has_head_start:
            start = f"Time 0 is {record.text(0)}, and the head start runs on the contacts before it"
        notify(f"the cases and the contacts share one clock. {start}; the first contact was at {whole.text(0)}.")
        is_counted = data.is_evidence(False).any(axis=1)
        if record.period == np.inf and (data.times[is_counted] <= record.starts[0]).any():
            notify(
                f"{data.name} has counts from before the first contact, at {whole.text(0)}, and the model has nobody "
                f"meet anyone until then. Check the dates, or repeat the record with {Option('period')}.",
                AccuracyWarning,
            )
