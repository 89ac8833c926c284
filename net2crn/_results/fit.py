"""What `fit` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .notebook import Tabular
from .observations import Observations

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """Parameters estimated from data, as `fit` returns them.

    Attributes
    ----------
    estimates : dict of str to float
    intervals : dict
        Name -> [low, high], at 95%. None for a parameter that the data do not settle.
    bias : dict
        Name -> how far, as a share, the same fit of simulated outbreaks of the network is off at the median.
    network_reproduction_number, reproduction_number : float or None
        At the estimates: the network's own, and node counting's. With events, they are those at time 0, or None if
        nothing spreads until an event.
    sum_of_squares : float
    scale, counting : str
    runs, seed : int
        Of the simulated outbreaks.
    cases_are : list of str
        The moves that count as cases, such as 'S->E'. A simulated outbreak with too few of them is left out.
    periods : list of dict
        Empty unless events change the reproduction numbers. Each entry has the `parameters` that events set, the time
        `start` when they first hold (None if that depends on a condition), and the two reproduction numbers.
    """

    estimates: dict[str, float]
    intervals: dict[str, list[float] | None]
    bias: dict[str, float | None]
    network_reproduction_number: float | None
    reproduction_number: float | None
    sum_of_squares: float
    scale: str
    counting: str
    runs: int
    seed: int
    cases_are: list[str]
    periods: list[dict[str, Any]]
    _data: Observations
    _curves: tuple[tuple[np.ndarray, np.ndarray], ...]  # for each column, its times and values
    _band: np.ndarray | None  # low and high, by times by columns
    _title: str

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn fit --json`` prints."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def to_frame(self) -> "pandas.DataFrame":
        """Return a table with the columns parameter, estimate, low, high and bias. NaN stands for None."""
        import pandas

        rows = [
            (name, value, *(self.intervals[name] or (None, None)), self.bias.get(name))
            for name, value in self.estimates.items()
        ]
        numbers = dict.fromkeys(("estimate", "low", "high", "bias"), float)
        return pandas.DataFrame(rows, columns=["parameter", *numbers]).astype(numbers)

    def plot(self, *, ax: Any = None) -> "Figure":
        """The fit over the data, with one panel for each column; `ax` has one Axes for each."""
        from .._draw.fits import Series, plot_fit

        series = [
            Series(name, observed, curve, None if self._band is None else self._band[..., place])
            for place, ((name, observed), curve) in enumerate(zip(self._data.columns.items(), self._curves))
        ]
        return plot_fit(
            self._data.times,
            series,
            f"{self._title}\n{self._values}",
            ax,
            self._data.calendar and self._data.calendar.date,
        )

    @property
    def _values(self) -> str:
        return ", ".join(f"{name}={value:.4g}" for name, value in self.estimates.items())

    def __repr__(self) -> str:
        return f"<Fit: {self._values}>"
