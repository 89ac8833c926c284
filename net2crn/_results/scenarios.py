"""What `compare` returns."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._errors import Net2crnError, short_estimate
from .notebook import Tabular
from .outcome import Outcome
from .result import table_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

# The columns of the table, each of which has a standard error beside it, and their headings for a reader.
MEASURES = {
    "major_probability": "chance of a major outbreak",
    "cases_mean": "cases",
    "cases_averted": "cases averted",
    "peak_size": "peak of {}",
    "person_time_closed": "person-time closed",
    "person_time_isolated": "person-time isolated",
    "network_cases_mean": "cases on the network",
}
_HEADING_WIDTH = 14


@dataclass(frozen=True, eq=False)
class ScenarioRow:
    """One scenario at one setting of a sweep. `network` is the outcome that a reduced model was checked against."""

    name: str
    setting: dict[str, float]
    outcome: Outcome
    averted: float
    averted_se: float | None
    network: Outcome | None

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of the outcome, and those that the comparison adds."""
        facts = self.outcome.to_dict() | {"cases_averted": self.averted, "cases_averted_se": self.averted_se}
        if self.network is not None:
            facts |= {
                "network_cases_mean": self.network.cases_mean,
                "network_cases_mean_se": self.network.cases_mean_se,
            }
        return facts


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioTable(Tabular):
    """The scenarios of a model side by side, as `compare` returns them."""

    _rows: tuple[ScenarioRow, ...]
    _peaking: str  # the state whose peak is shown
    _title: str
    _until: float | None  # the last time of every run, or None if each is followed to its end

    @property
    def scenarios(self) -> dict[str, Outcome]:
        """The whole outcome of each scenario, by name. With a sweep, use `to_frame` or `to_dict`."""
        if self._rows[0].setting:
            raise Net2crnError("a sweep has an outcome for each scenario and setting; use to_frame or to_dict.")
        return {row.name: row.outcome for row in self._rows}

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn compare --json`` prints."""
        settings = [row.setting for row in self._rows if row.name == self._rows[0].name]
        results = [
            {"scenarios": {row.name: row.to_dict() for row in self._rows if row.setting == setting}}
            for setting in settings
        ]
        facts: dict[str, Any] = {"settings": settings, "results": results} if settings[0] else results[0]
        return facts | {"until": self._until}

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each scenario and setting. A column that ends in `_se` is a standard error."""
        import pandas

        return pandas.DataFrame(self._table[1], columns=self._table[0])

    def to_csv(self) -> str:
        """Return the same table as text."""
        return table_text(self._table[0], iter(self._table[1]))

    def plot(self, *, ax: Any = None) -> "Figure":
        """A panel for each measure, with a bar for each scenario, or a line against the first swept parameter."""
        from .._draw.scenarios import plot_scenarios

        measures = {heading: pairs for name, (heading, pairs) in self._measures.items() if name != "cases_averted"}
        network = measures.pop(MEASURES["network_cases_mean"], None)
        title = self._title if self._until is None else f"{self._title}, up to t={self._until:g}"
        return plot_scenarios([(row.name, row.setting) for row in self._rows], measures, network, title, ax)

    def __str__(self) -> str:
        from tabulate import tabulate

        headings = [textwrap.fill(heading, _HEADING_WIDTH) for heading, _ in self._measures.values()]
        cells = zip(*([short_estimate(*pair) for pair in pairs] for _, pairs in self._measures.values()))
        rows = [
            [row.name, *(f"{value:g}" for value in row.setting.values()), *row_cells]
            for row, row_cells in zip(self._rows, cells)
        ]
        table = tabulate(rows, ["scenario", *self._rows[0].setting, *headings], disable_numparse=True)
        return table if self._until is None else f"{table}\n\nEvery scenario is counted up to t={self._until:g}."

    def __repr__(self) -> str:
        return f"<ScenarioTable: {self._title}>"

    @cached_property
    def _measures(self) -> dict[str, tuple[str, list[tuple[float, float | None]]]]:
        """For each measure that applies, its heading, and its value and standard error in each row."""
        facts = [row.to_dict() for row in self._rows]
        for row_facts in facts:
            row_facts |= {f"peak_{key}": value for key, value in row_facts["peak"][self._peaking].items()}
        return {
            name: (heading.format(self._peaking), [(row_facts[name], row_facts[f"{name}_se"]) for row_facts in facts])
            for name, heading in MEASURES.items()
            if name in facts[0]
        }

    @cached_property
    def _table(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        header = [name + suffix for name in self._measures for suffix in ("", "_se")]
        last_time = () if self._until is None else (self._until,)
        if last_time:
            header.append("until")
        swept = [f"{name} (parameter)" if name in ("scenario", *header) else name for name in self._rows[0].setting]
        cells = zip(*(pairs for _, pairs in self._measures.values()))
        rows = [
            (row.name, *row.setting.values(), *(number for pair in row_cells for number in pair), *last_time)
            for row, row_cells in zip(self._rows, cells)
        ]
        return ["scenario", *swept, *header], rows
