"""What every method of simulation returns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._crn.population import Population
from .._errors import AccuracyWarning, Net2crnError, counted, notify, unknown
from .._files import csv_text
from .._version import __version__
from .curves import MAX_COVARIANCES, Curves
from .grid import Grid

if TYPE_CHECKING:
    import pandas
    import sympy
    from matplotlib.figure import Figure

    from .._crn.equations import Equations
    from .._draw.courses import Courses


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Counts of nodes through time, as `simulate` returns them.

    Attributes
    ----------
    times : ndarray
    states, blocks : tuple of str
    moves : tuple of str
        With `incidence`, names such as 'S->I'. In place of a state, one gives the number of such moves
        since the time before.
    method, engine : str
    runs, seed : int or None
        None where nothing was sampled.
    covariance : ndarray
        Times by species by species, over the pairs (state, block) with the states outermost.
    equations : tuple of sympy.Eq
        With `lna` and `moments`, the differential equations that were solved.
    record : dict
        How it was made.
    """

    times: np.ndarray
    states: tuple[str, ...]
    blocks: tuple[str, ...]
    method: str
    engine: str
    runs: int | None
    seed: int | None
    record: dict[str, str]
    _curves: Curves
    _equations: "Equations | None" = None
    moves: tuple[str, ...] = ()
    _levels: tuple[float, ...] = ()  # of the quantiles in its tables and plots
    _subject: str = ""  # the model and the network, for the title of a plot

    @classmethod
    def _of(
        cls,
        population: Population,
        counting: str | None,
        grid: Grid,
        method: str,
        engine: str,
        curves: Curves,
        runs: int | None = None,
        seed: int | None = None,
    ) -> "Result":
        """A result for this population; of its full network if there is no counting."""
        record = record_of(population, counting)
        moves = tuple(f"{source}->{target}" for source, target in population.model._moves) if curves.incidence else ()
        form = (
            f"reduced ({counting} counting, {counted(len(population.blocks), 'block')})" if counting else "full network"
        )
        subject = f"{population.model.name} on {population.name}, {form}"
        states, blocks = population.model._shown, population.blocks
        return cls(
            grid.times, states, blocks, method, engine, runs, seed, record, curves, moves=moves, _subject=subject
        )

    def mean(self, state: str, block: str | None = None) -> np.ndarray:
        """The mean number of nodes in the state at each time, in total or in one block."""
        return self._pick(self._curves_of(state).mean, state, block)

    def sd(self, state: str, block: str | None = None) -> np.ndarray:
        """The standard deviation of that number; NaN where the method has none."""
        return self._pick(self._curves_of(state).sd_or_nan, state, block)

    def quantile(self, level: float, state: str, block: str | None = None) -> np.ndarray:
        """The smallest count whose cumulative probability reaches `level`, at each time."""
        curves = self._curves_of(state)
        if curves.quantile is None:
            raise Net2crnError(f"the method {self.method} gives no quantiles of {state}; use ssa.")
        if not 0 <= level <= 1:
            raise Net2crnError(f"the level of a quantile must be between 0 and 1, not {level!r}.")
        if curves.quantile_error is not None:
            _warn_of_coarse_quantiles(self._pick(curves.quantile_error, state, block).max())
        return self._pick(curves.quantile(level), state, block)

    def trajectories(self, state: str, block: str | None = None) -> np.ndarray:
        """Runs by times. They are kept only by `simulate(..., trajectories=True)`."""
        if (kept := self._curves_of(state).trajectories) is None:
            raise Net2crnError("no single runs were kept; call simulate with trajectories=True.")
        return self._pick(kept, state, block)

    @property
    def covariance(self) -> np.ndarray:
        if self._curves.covariance is None:
            raise Net2crnError(
                f"this {self.method} result has no covariances: ode and single runs have none, "
                f"and more than {MAX_COVARIANCES:,} are not kept."
            )
        return self._curves.covariance.copy()

    @property
    def equations(self) -> "tuple[sympy.Eq, ...]":
        return self._derived.written_out

    def to_latex(self) -> str:
        """The equations as a LaTeX `aligned` environment."""
        return self._derived.latex

    def to_frame(self, *, by_block: bool = False) -> "pandas.DataFrame":
        """A tidy table with the columns time, state, (block,) mean and sd, and any quantiles that were asked for."""
        import pandas

        return pandas.DataFrame(self._rows(by_block), columns=self._header(by_block))

    def to_csv(self, *, by_block: bool = False) -> str:
        """The text that the command line prints."""
        return table_text(self._header(by_block), self._rows(by_block))

    def plot(self, *, by_block: bool = False, ax: Any = None) -> "Figure":
        """Draw one panel for each state. `ax` is a list of Axes, one for each, or one Axes for all the totals.

        It shows the mean with the quantiles that `simulate` was asked for, or else with those from 5% to 95%.
        """
        from .._draw.courses import plot_courses

        return plot_courses(self._courses(), by_block, ax)

    def __repr__(self) -> str:
        return f"<Result: {self._title}, {len(self.times)} times up to {self.times[-1]:g}>"

    def _shown(self, grid: Grid) -> "Result":
        """Without the times that the grid added."""
        if len(grid) == grid.points:
            return self
        return replace(self, times=self.times[grid.shown], _curves=self._curves.at(grid.shown))

    def _courses(self) -> "Courses":
        from .._draw.courses import Courses, percent

        if len(self.times) == 1:
            raise Net2crnError("a steady state has no curves to plot; leave out --stationary or --plot.")
        curves, parts = self._curves, [part for part in (self._curves, self._curves.incidence) if part is not None]
        levels = sorted(self._levels)
        mean, _, *quantiles = np.moveaxis(np.concatenate([part.columns(levels) for part in parts], axis=1), -1, 0)
        if levels:
            low, high = quantiles[0], quantiles[-1]
            caption = f"mean and the quantile{'s' * (len(levels) > 1)} at {', '.join(map(percent, levels))}"
        else:
            low, high = np.concatenate([part.band() for part in parts], axis=2)
            caption = "" if curves.sd is None else "mean and 5% to 95% quantiles" if curves.quantile else "mean ± sd"
        if curves.quantile_error is not None and (error := curves.quantile_error.max()):
            caption += f" (±{error:,g})"
        title, band = f"{self._subject}: {self._title}", (low, high) if caption else None
        rows, asked = self.states + self.moves, dict(zip(levels, quantiles))
        return Courses(
            self.times, rows, self.blocks, title, mean, band, caption, curves.quantile, curves.examples, asked
        )

    @property
    def _derived(self) -> "Equations":
        if self._equations is None:
            raise Net2crnError("only the methods lna and moments, solved through time, have equations to give.")
        return self._equations

    @property
    def _title(self) -> str:
        return f"{self.record.get('equations', self.method).removeprefix('the ')} by {self.engine}" + (
            f", {self.runs:,} runs" if self.runs else ""
        )

    @property
    def _sd(self) -> np.ndarray:
        return self._curves.sd_or_nan

    def _curves_of(self, state: str) -> Curves:
        if state in self.moves and self._curves.incidence is not None:
            return self._curves.incidence
        if state not in self.states:
            raise unknown("state", state, self.states + self.moves)
        return self._curves

    def _pick(self, values: np.ndarray, state: str, block: str | None) -> np.ndarray:
        if block is not None and str(block) not in self.blocks:
            raise unknown("block", block, self.blocks)
        row = (self.states if state in self.states else self.moves).index(state)
        return values[..., row, -1 if block is None else self.blocks.index(str(block))].copy()

    def _header(self, by_block: bool) -> list[str]:
        return ["time", "state", *["block"] * by_block, "mean", "sd", *(f"q{level:g}" for level in self._levels)]

    def _rows(self, by_block: bool) -> Iterator[tuple[Any, ...]]:
        columns = [(index, (label,)) for index, label in enumerate(self.blocks)] if by_block else [(-1, ())]
        parts = [part for part in (self._curves, self._curves.incidence) if part is not None]
        for part in parts if self._levels else ():
            _warn_of_coarse_quantiles(0 if part.quantile_error is None else part.quantile_error.max())
        table = np.concatenate([part.columns(self._levels) for part in parts], axis=1)
        for time, values in zip(self.times.tolist(), table):
            for state, cells in zip(self.states + self.moves, values.tolist()):
                for column, label in columns:
                    yield (time, state, *label, *cells[column])


def record_of(population: Population, counting: str | None) -> dict[str, str]:
    record = {
        "made by": f"net2crn {__version__}",
        **population.record,
        "counting": counting or "none (full network)",
    }
    record["parameters"] = ", ".join(f"{name}={value:.15g}" for name, value in population.model.parameters.items())
    return record


def _warn_of_coarse_quantiles(error: float) -> None:
    if error:
        notify(
            f"these quantiles may be off by {error:,g} nodes, as the runs took too many values to keep; "
            "fewer points or blocks make them exact.",
            AccuracyWarning,
        )


def table_text(header: list[str], rows: Iterator[tuple[Any, ...]]) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, float):
            return value
        return None if value != value else float(f"{value + 0.0:.12g}")

    return csv_text(header, ([cell(value) for value in row] for row in rows))
