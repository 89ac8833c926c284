"""What every method of simulation returns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._crn.population import Population
from .._errors import AccuracyWarning, Net2crnError, counted, notify
from .._files import csv_text
from .._messages import Option
from .._version import __version__
from .curves import Curves
from .grid import Grid
from .shown import default_rows

if TYPE_CHECKING:
    from .._crn.equations import Equations
    from .._draw.courses import PlotData


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourse:
    """Counts through time as the package works with them. The public `Result` reads its values from here.

    Attributes
    ----------
    times, states, blocks, moves, method, engine, runs, seed, record
        As in `Result`.
    curves : Curves
        The means, spreads and quantiles, as arrays.
    moment_equations : Equations or None
        The differential equations that the linear noise approximation or a closure solved.
    """

    times: np.ndarray
    states: tuple[str, ...]
    blocks: tuple[str, ...]
    method: str
    engine: str
    runs: int | None
    seed: int | None
    record: dict[str, str]
    curves: Curves
    moment_equations: "Equations | None" = None
    moves: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()  # of the quantiles in its tables and plots
    subject: str = ""  # the model and the network, for the title of a plot
    chosen: tuple[str, ...] = ()  # the only states and moves that its tables and plots show, if any were asked for
    plotted_by_default: tuple[str, ...] = ()  # those that a plot shows otherwise

    @classmethod
    def of(
        cls,
        population: Population,
        counting: str | None,
        grid: Grid,
        method: str,
        engine: str,
        curves: Curves,
        runs: int | None = None,
        seed: int | None = None,
    ) -> "TimeCourse":
        """Return a result for this population. It is of the full network if there is no counting."""
        record = record_of(population, counting)
        moves = tuple(f"{source}->{target}" for source, target in population.model.moves) if curves.incidence else ()
        form = (
            f"reduced ({counting} counting, {counted(len(population.blocks), 'block')})" if counting else "full network"
        )
        subject = f"{population.model.name} on {population.name}, {form}"
        states = population.model.shown_states
        blocks = population.blocks
        plotted_by_default = default_rows(population.model, moves)
        return cls(
            grid.times,
            states,
            blocks,
            method,
            engine,
            runs,
            seed,
            record,
            curves,
            moves=moves,
            subject=subject,
            plotted_by_default=plotted_by_default,
        )

    def __repr__(self) -> str:
        return f"<Result: {self.title}, {len(self.times)} times up to {self.times[-1]:g}>"

    def at_points(self, grid: Grid) -> "TimeCourse":
        """Return the result at the equally spaced points, without the times that the grid added."""
        if len(grid) == grid.points:
            return self
        return replace(self, times=self.times[grid.shown], curves=self.curves.at(grid.shown))

    def plot_data(self, is_whole: bool = False) -> "PlotData":
        """Return what a plot needs: the means, a band around them, and a title.

        Of many states and moves, only the most important are kept, unless `is_whole` asks for them all.
        """
        from .._draw.courses import PlotData, percent

        if len(self.times) == 1:
            raise Net2crnError(
                f"a steady state has no curves to plot; leave out {Option('stationary', True)} or {Option('plot')}."
            )
        curves = self.curves
        parts = [part for part in (self.curves, self.curves.incidence) if part is not None]
        levels = sorted(self.levels)
        mean, _, *quantiles = np.moveaxis(np.concatenate([part.columns(levels) for part in parts], axis=1), -1, 0)
        if levels:
            low = quantiles[0]
            high = quantiles[-1]
            noun = "quantiles" if len(levels) > 1 else "quantile"
            caption = f"mean and the {noun} at {', '.join(map(percent, levels))}"
        else:
            low, high = np.concatenate([part.band() for part in parts], axis=2)
            if curves.sd is None:
                caption = ""
            elif curves.quantile:
                caption = "mean and 5% to 95% quantiles"
            else:
                caption = "mean ± sd"
        if curves.quantile_error is not None and (error := curves.quantile_error.max()):
            caption += f" (±{error:,g})"
        title = f"{self.subject}: {self.title}"
        band = (low, high) if caption else None
        rows = self.states + self.moves
        asked = dict(zip(levels, quantiles))
        every = PlotData(
            self.times,
            rows,
            self.blocks,
            title,
            mean,
            band,
            caption,
            curves.quantile,
            curves.examples,
            asked,
            mean[0, : len(self.states), :-1].sum(axis=0),
        )
        shown = self.chosen or (rows if is_whole else self.plotted_by_default or rows)
        if len(shown) < len(rows) and not self.chosen:
            notify(f"the plot shows {', '.join(shown)}, of {len(rows)} curves; {Option('states')} chooses others.")
        return every.only(shown)

    @property
    def title(self) -> str:
        """The method, the engine and the number of runs, in words."""
        method = self.record.get("equations", self.method).removeprefix("the ")
        runs = f", {self.runs:,} runs" if self.runs else ""
        return f"{method} by {self.engine}{runs}"

    @property
    def sd_array(self) -> np.ndarray:
        """The standard deviations as times by states by (blocks + 1), or NaN where there are none."""
        return self.curves.sd_or_nan

    def header(self, by_block: bool) -> list[str]:
        """Return the names of the table's columns."""
        keys = ["time", "state", "block"] if by_block else ["time", "state"]
        return [*keys, "mean", "sd", *(f"q{level:g}" for level in self.levels)]

    def rows(self, by_block: bool) -> Iterator[tuple[Any, ...]]:
        """Yield a row of the table for each time and each state or move, and for each block if asked."""
        columns = [(index, (label,)) for index, label in enumerate(self.blocks)] if by_block else [(-1, ())]
        parts = [part for part in (self.curves, self.curves.incidence) if part is not None]
        if self.levels:
            for part in parts:
                warn_of_coarse_quantiles(0 if part.quantile_error is None else part.quantile_error.max())
        table = np.concatenate([part.columns(self.levels) for part in parts], axis=1)
        for time, values in zip(self.times.tolist(), table):
            for state, cells in zip(self.states + self.moves, values.tolist()):
                if self.chosen and state not in self.chosen:
                    continue
                for column, label in columns:
                    yield (time, state, *label, *cells[column])


def record_of(population: Population, counting: str | None) -> dict[str, str]:
    """Return the record of how a result was made: the version, the inputs, the counting and the parameters."""
    record = {
        "made by": f"net2crn {__version__}",
        **population.record,
        "counting": counting or "none (full network)",
    }
    record["parameters"] = ", ".join(f"{name}={value:.15g}" for name, value in population.model.parameters.items())
    return record


def warn_of_coarse_quantiles(error: float) -> None:
    """Warn if quantiles may be off by this many nodes, because the runs were kept in wider bins."""
    if error:
        notify(
            f"these quantiles may be off by {error:,g} nodes, as the runs took too many values to keep; "
            "fewer points or blocks make them exact.",
            AccuracyWarning,
        )


def table_text(header: list[str], rows: Iterator[tuple[Any, ...]]) -> str:
    """Return the table as CSV, with twelve significant digits and an empty cell for NaN."""

    def cell(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return None if value != value else float(f"{value + 0.0:.12g}")

    return csv_text(header, ([cell(value) for value in row] for row in rows))
