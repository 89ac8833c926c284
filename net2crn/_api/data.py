"""The arguments that name observed counts, and the dates that those give to events."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from .._errors import Net2crnError, held_notices
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.partition import Partition
from .._public.face import inner
from .._read.counts.columns import Observe
from .._read.counts.data import read_data, without_earlier_moves
from .._read.counts.plausible import check_counts, with_groups
from .._read.counts.times import DayZero
from .._read.models.events import has_dates, with_times
from .._read.tables.filters import Conditions
from .._results.calendar import Calendar, Weeks
from .._results.observations import Observations
from .arguments import ModelSource, Setup
from .reading import read_written_model


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSource:
    """Observed counts and how to read them. `fit` documents each field."""

    data: Any
    day_zero: DayZero = None
    observe: Observe = None
    cumulative: bool = False
    data_where: Conditions = None
    weeks: Weeks = None

    @property
    def options(self) -> dict[str, object]:
        """Each field, with None for one that is not given."""
        return {name: None if value is False else value for name, value in vars(self).items()}

    def read(
        self,
        model: ResolvedModel,
        nodes: int | None = None,
        groups: Partition | None = None,
        *,
        has_head_start: bool = False,
    ) -> Observations:
        """Read the counts of this model's states and moves. With `nodes`, check them against those and the groups."""
        data = read_data(
            self.data, model, self.day_zero, self.observe, self.cumulative, self.data_where, weeks=self.weeks
        )
        if not has_head_start:
            data = without_earlier_moves(data)
        if nodes is not None:
            data = with_groups(data, groups)
            check_counts(data, model.cases, nodes, groups)
        return data

    def timed(self, model: ModelSource | None, setup: Setup) -> Setup:
        """Return the setup with each date in `at` turned into a time by the calendar of the data."""
        if model is None or self.data is None or not has_dates(setup.at):
            return setup
        with held_notices():  # the states and moves do not depend on when the events are
            undated = setup.changed(at=with_times(setup.at, Calendar(datetime.min)))
            data = self.read(read_written_model(inner(model), undated))
        if data.calendar is None:
            raise Net2crnError(
                f"{Option('at')} gives a date, but the times of {data.name} are numbers; give the event a number too."
            )
        return setup.changed(at=with_times(setup.at, data.calendar))
