"""What `compare` returns."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import Net2crnError, short_estimate
from .notebook import Tabular
from .observations import Observations
from .outcome import Outcome
from .result import table_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

# The first columns of the table, each of which has a standard error beside it, and their headings for a reader.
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
_EXPLANATION_WIDTH = 110


@dataclass(frozen=True, eq=False)
class Bands:
    """The data of an outbreak, and what each scenario leaves to be reported."""

    data: Observations
    times: np.ndarray
    quantiles: np.ndarray  # scenarios by five levels from 2.5% to 97.5% by those times by the data's columns


@dataclass(frozen=True)
class Compared:
    """The outcome of each scenario at one setting of the sweep, and the same on the network if that was checked."""

    outcomes: list[Outcome]
    on_network: list[Outcome | None]
    draw_of_batch: np.ndarray | None = None  # as `effect` takes it
    bands: Bands | None = None
    smaller: Sequence[Outcome | None] = ()  # the reduced outcomes, where the network is that of fewer people


@dataclass(frozen=True, eq=False)
class ScenarioRow:
    """One scenario at one setting of a sweep. `network` is the outcome that a reduced model was checked against."""

    name: str
    setting: dict[str, float]
    outcome: Outcome
    comparison: dict[str, Any]  # the keys that are added to those of the outcome, or replace them
    network: Outcome | None
    smaller: Outcome | None = None  # the reduced model's, if `network` is that of a smaller population

    def to_dict(self, with_distributions: bool = True) -> dict[str, Any]:
        """Return the keys of the outcome, and those that the comparison adds."""
        outcome = self.outcome
        facts = (outcome.to_dict() if with_distributions else outcome._figures()) | self.comparison  # noqa: SLF001
        if self.network is not None and self.smaller is None:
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
    _data: Observations | None = None  # of the outbreak from whose last row the scenarios go on
    _bands: Bands | None = None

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
        since = {} if self._data is None else {"since": float(self._data.times[-1])}
        return facts | since | {"until": self._until}

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each scenario and setting. A column that ends in `_se` is a standard error."""
        import pandas

        return pandas.DataFrame(self._table[1], columns=self._table[0])

    def to_csv(self) -> str:
        """Return the same table as text."""
        return table_text(self._table[0], iter(self._table[1]))

    def plot(self, *, ax: Any = None) -> "Figure":
        """A panel for each measure, with a bar for each scenario, or a line against the first swept parameter.

        With data and no sweep, each scenario has a panel with the data and the band of the reports to come.
        """
        from .._draw.scenarios import plot_bands, plot_scenarios

        title = self._title if self._until is None else f"{self._title}, up to t={self._until:g}"
        if (bands := self._bands) is not None:
            captions = [
                f"{row.name}\n{facts['cases_mean']:,.0f} cases to come ({_span(facts['cases_interval'])})"
                for row, facts in zip(self._rows, self._facts)
            ]
            data = bands.data
            return plot_bands(data.times, data.columns, bands.times, bands.quantiles, captions, title, ax, data.dating)
        measures = {
            heading: [(facts[key], facts[f"{key}_se"]) for facts in self._facts]
            for key, heading in self._headings.items()
            if not key.endswith("_averted") and key != "network_cases_mean" and f"{key}_se" in self._facts[0]
        }
        network = None
        if "network_cases_mean" in self._headings:
            network = self._headings["cases_mean"], [facts["network_cases_mean"] for facts in self._facts]
        return plot_scenarios([(row.name, row.setting) for row in self._rows], measures, network, title, ax)

    def __str__(self) -> str:
        from tabulate import tabulate

        headings = [textwrap.fill(heading, _HEADING_WIDTH) for heading in self._headings.values()]
        rows = [
            [
                row.name,
                *(f"{value:g}" for value in row.setting.values()),
                *(_cell(facts, key) for key in self._headings),
            ]
            for row, facts in zip(self._rows, self._facts)
        ]
        table = tabulate(rows, ["scenario", *self._rows[0].setting, *headings], disable_numparse=True)
        return "\n\n".join(filter(None, [table, textwrap.fill(" ".join(self._explanation), _EXPLANATION_WIDTH)]))

    def __repr__(self) -> str:
        return f"<ScenarioTable: {self._title}>"

    @property
    def _is_drawn(self) -> bool:
        return self._rows[0].comparison["cases_averted_interval"] is not None

    @property
    def _explanation(self) -> list[str]:
        sentences = []
        if (data := self._data) is not None:
            last = float(data.times[-1])
            day = f" ({data.calendar.text(last)})" if data.calendar else ""
            sentences.append(f"The figures count all cases, reported or not, after the last row, at t={last:g}{day}.")
        if self._until is not None:
            sentences.append(f"Every scenario is counted up to t={self._until:g}.")
        if self._is_drawn:
            sentences.append(
                "A ± is only the noise of the runs. The interval of the cases averted is the doubt about the "
                "parameters, and that of the cases adds the chance in one outbreak."
            )
        elif data is not None:
            sentences.append("A ± is only the noise of the runs, and no figure allows for doubt about the parameters.")
        return sentences

    @cached_property
    def _facts(self) -> list[dict[str, Any]]:
        """The keys of each row, with those of its peak and its further counts among them."""
        all_facts = [row.to_dict(with_distributions=False) for row in self._rows]
        for facts in all_facts:
            facts |= {f"peak_{key}": value for key, value in facts["peak"][self._peaking].items()}
            for name, count in facts.get("counts", {}).items():
                facts |= {f"count_{name}_{key}": value for key, value in count.items()}
        return all_facts

    @cached_property
    def _measures(self) -> list[str]:
        return [key for key in MEASURES if all(key in facts for facts in self._facts)]

    @cached_property
    def _headings(self) -> dict[str, str]:
        """The keys that a reader is shown, with their headings."""
        first = self._facts[0]
        is_in_doubt = self._is_drawn or self._data is not None
        headings = {}
        for key in self._measures:
            headings[key] = MEASURES[key].format(self._peaking)
            if key == "cases_mean" and is_in_doubt:
                headings["cases_interval"] = "in 95% of outbreaks"
            elif key == "cases_averted":
                if self._is_drawn:
                    headings["cases_averted_interval"] = "95% interval"
                if is_in_doubt:
                    headings["best_probability"] = "chance of the fewest cases"
                for name in first.get("counts", {}):
                    headings |= {f"count_{name}_mean": name, f"count_{name}_averted": f"{name} averted"}
                    if self._is_drawn:
                        headings[f"count_{name}_averted_interval"] = "95% interval"
            elif key == "person_time_isolated":
                headings["peak_isolated"] = "peak number isolated"
        if self._data is not None:  # an outbreak in progress may be major already
            del headings["major_probability"]
            headings["cases_mean"] = "cases to come"
        return headings

    @cached_property
    def _table(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        cells = list(map(self._cells, self._facts))
        header = list(cells[0])
        swept = [f"{name} (parameter)" if name in ("scenario", *header) else name for name in self._rows[0].setting]
        rows = [(row.name, *row.setting.values(), *row_cells.values()) for row, row_cells in zip(self._rows, cells)]
        return ["scenario", *swept, *header], rows

    def _cells(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Return one row of the CSV, in which an interval is two columns."""
        cells = {key + suffix: facts[key + suffix] for key in self._measures for suffix in ("", "_se")}
        if self._until is not None:
            cells["until"] = self._until
        further = ["cases_interval", "cases_averted_interval", "best_probability"]
        further += [key for key in facts if key.startswith(("peak_isolated", "count_"))]
        for key in (key for key in further if key.endswith("_se") or facts[key] is not None):
            if isinstance(facts[key], list):
                cells |= {key.removesuffix("interval") + end: value for end, value in zip(("low", "high"), facts[key])}
            else:
                cells[key] = facts[key]
        return cells


def _cell(facts: dict[str, Any], key: str) -> str:
    if key.endswith("_interval"):
        return _span(facts[key])
    if key == "best_probability":
        return f"{facts[key]:.2f}"
    return short_estimate(facts[key], facts[f"{key}_se"])


def _span(ends: list[float]) -> str:
    """Return an interval for a reader, with a decimal only where its ends are small and not whole."""
    if not any(ends):
        return "0"
    decimals = int(max(map(abs, ends)) < 20 and any(end % 1 for end in ends))
    return " to ".join(f"{round(end, decimals) + 0.0:,.{decimals}f}" for end in ends)
