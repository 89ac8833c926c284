"""What every method of simulation returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import Net2crnError, unknown
from .._results.curves import MAX_COVARIANCES, Curves
from .._results.notebook import Tabular
from .._results.result import TimeCourse, table_text, warn_of_coarse_quantiles
from .face import Face, shown

if TYPE_CHECKING:
    import pandas
    import sympy
    from matplotlib.figure import Figure

    from .._crn.equations import Equations


class Result(Face[TimeCourse], Tabular):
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

    times: np.ndarray = shown()
    states: tuple[str, ...] = shown()
    blocks: tuple[str, ...] = shown()
    moves: tuple[str, ...] = shown()
    method: str = shown()
    engine: str = shown()
    runs: int | None = shown()
    seed: int | None = shown()
    record: dict[str, str] = shown()

    def mean(self, state: str, block: str | None = None) -> np.ndarray:
        """Return the mean number of nodes in the state at each time, in total or in one block."""
        return self._pick(self._curves_of(state).mean, state, block)

    def sd(self, state: str, block: str | None = None) -> np.ndarray:
        """Return the standard deviation of the count at each time; NaN where the method has none."""
        return self._pick(self._curves_of(state).sd_or_nan, state, block)

    def quantile(self, level: float, state: str, block: str | None = None) -> np.ndarray:
        """Return the smallest count whose cumulative probability reaches `level`, at each time."""
        curves = self._curves_of(state)
        if curves.quantile is None:
            raise Net2crnError(f"the method {self.method} gives no quantiles of {state}; use ssa.")
        if not 0 <= level <= 1:
            raise Net2crnError(f"the level of a quantile must be between 0 and 1, not {level!r}.")
        if curves.quantile_error is not None:
            warn_of_coarse_quantiles(self._pick(curves.quantile_error, state, block).max())
        return self._pick(curves.quantile(level), state, block)

    def trajectories(self, state: str, block: str | None = None) -> np.ndarray:
        """Return the counts as runs by times. They are kept only by `simulate(..., trajectories=True)`."""
        kept = self._curves_of(state).trajectories
        if kept is None:
            raise Net2crnError("no single runs were kept; call simulate with trajectories=True.")
        return self._pick(kept, state, block)

    @property
    def covariance(self) -> np.ndarray:
        """The covariances of the counts, as an array of times by species by species."""
        if self._inner.curves.covariance is None:
            raise Net2crnError(
                f"this {self.method} result has no covariances: ode and single runs have none, "
                f"and more than {MAX_COVARIANCES:,} are not kept."
            )
        return self._inner.curves.covariance.copy()

    @property
    def equations(self) -> "tuple[sympy.Eq, ...]":
        """The differential equations that `lna` or `moments` solved."""
        return self._derived.written_out

    def to_latex(self) -> str:
        """Return the equations as a LaTeX `aligned` environment."""
        return self._derived.latex

    def to_frame(self, *, by_block: bool = False) -> "pandas.DataFrame":
        """Return a table with the columns time, state, (block,) mean, sd and the quantiles that were asked for."""
        import pandas

        return pandas.DataFrame(self._inner.rows(by_block), columns=self._inner.header(by_block))

    def to_csv(self, *, by_block: bool = False) -> str:
        """Return the text that the command line prints."""
        return table_text(self._inner.header(by_block), self._inner.rows(by_block))

    def plot(self, *, by_block: bool = False, ax: Any = None) -> "Figure":
        """Draw one panel for each state. `ax` is a list of Axes, one for each, or one Axes for all the totals.

        It shows the mean with the quantiles that `simulate` was asked for, or else with those from 5% to 95%.
        Of many states and moves it chooses six, unless `simulate` was given `states`.
        """
        from .._draw.courses import plot_courses

        return plot_courses(self._inner.plot_data(ax is not None), by_block, ax)

    @property
    def _derived(self) -> "Equations":
        if self._inner.moment_equations is None:
            raise Net2crnError("only the methods lna and moments, solved through time, have equations to give.")
        return self._inner.moment_equations

    def _curves_of(self, state: str) -> Curves:
        if state in self.moves and self._inner.curves.incidence is not None:
            return self._inner.curves.incidence
        if state not in self.states:
            raise unknown("state", state, self.states + self.moves)
        return self._inner.curves

    def _pick(self, values: np.ndarray, state: str, block: str | None) -> np.ndarray:
        if block is not None and str(block) not in self.blocks:
            raise unknown("block", block, self.blocks)
        row = (self.states if state in self.states else self.moves).index(state)
        return values[..., row, -1 if block is None else self.blocks.index(str(block))].copy()
