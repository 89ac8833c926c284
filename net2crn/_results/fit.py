"""What `fit` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .notebook import Tabular
from .observations import Observations
from .posterior import FORECAST_HEADER, Draws

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """Parameters estimated from data, as `fit` returns them.

    Attributes
    ----------
    estimates : dict of str to float
        With the likelihood, the posterior medians.
    intervals : dict
        Name -> [low, high], at 95%. None for a parameter that the data do not settle.
    bias : dict
        Name -> how far, as a share, the same fit of simulated outbreaks of the network is off at the median.
        None with the likelihood.
    network_reproduction_number, reproduction_number : float or None
        At the estimates: the network's own, and node counting's. With events, they are those at time 0, or None if
        nothing spreads until an event.
    sum_of_squares, scale, runs
        Of least squares and its simulated outbreaks. None with the likelihood.
    counting : str or None
        None where the network itself was used.
    seed : int
    cases_are : list of str
        The moves that count as cases, such as 'S->E'. A simulated outbreak with too few of them is left out.
    periods : list of dict
        Empty unless events change the reproduction numbers. Each entry has the `parameters` that events set, the time
        `start` when they first hold (None if that depends on a condition), and the two reproduction numbers.
    log_likelihood : float or None
        At the estimates. It is None with least squares, as are the next two, or if the filter collapses there.
    effective_samples : float or None
        The number of independent draws that the sample of the posterior is worth.
    prior : dict or None
        Name -> [low, high], between which the prior was uniform on the log scale.
    """

    estimates: dict[str, float]
    intervals: dict[str, list[float] | None]
    bias: dict[str, float | None]
    network_reproduction_number: float | None
    reproduction_number: float | None
    sum_of_squares: float | None
    scale: str | None
    counting: str | None
    runs: int | None
    seed: int
    cases_are: list[str]
    periods: list[dict[str, Any]]
    _data: Observations
    _curves: tuple[tuple[np.ndarray, np.ndarray], ...]  # for each column, its times and values
    _band: np.ndarray | None  # low and high, by times by columns
    _title: str
    log_likelihood: float | None = None
    effective_samples: float | None = None
    prior: dict[str, list[float]] | None = None
    _draws: Draws | None = None
    _event_times: tuple[float, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn fit --json`` prints."""
        absent = ("log_likelihood", "effective_samples", "prior") if self._draws is None else ()
        facts = {name: value for name, value in vars(self).items() if not name.startswith("_") and name not in absent}
        rows = self._forecast_rows
        return facts | ({"forecast": [dict(zip(FORECAST_HEADER, row)) for row in rows]} if rows else {})

    @property
    def samples(self) -> "pandas.DataFrame | None":
        """Equally weighted draws from the posterior, with a column for each parameter. None with least squares."""
        import pandas

        return None if self._draws is None else pandas.DataFrame(self._draws.values, columns=list(self.estimates))

    @property
    def forecast(self) -> "pandas.DataFrame | None":
        """The mean and quantiles of the counts that will be reported, by time and state.

        None unless it was asked for.
        """
        import pandas

        rows = self._forecast_rows
        return pandas.DataFrame(rows, columns=FORECAST_HEADER) if rows else None

    @property
    def _forecast_rows(self) -> list[tuple[Any, ...]]:
        return self._draws.forecast_rows(self._data) if self._draws else []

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
        """The fit over the data, with one panel for each column; `ax` has one Axes for each panel.

        A dashed line marks each event at a set time.
        With the likelihood, the panels show any forecast too, and a further one for each parameter shows its posterior.
        """
        from .._draw.fits import Series, plot_fit, plot_posterior

        data = self._data
        title = f"{self._title}\n{self._values}"
        dating = data.dating
        if self._draws is not None:
            series = [Series(name, observed) for name, observed in data.columns.items()]
            draws = dict(zip(self.estimates, self._draws.values.T))
            return plot_posterior(
                data.times,
                self._draws.future,
                series,
                self._draws.quantiles,
                draws,
                title,
                ax,
                dating,
                self._event_times,
            )
        series = [
            Series(name, observed, curve, None if self._band is None else self._band[..., place])
            for place, ((name, observed), curve) in enumerate(zip(data.columns.items(), self._curves))
        ]
        return plot_fit(data.times, series, title, ax, dating, self._event_times)

    @property
    def _values(self) -> str:
        return ", ".join(f"{name}={value:.4g}" for name, value in self.estimates.items())

    def __repr__(self) -> str:
        return f"<Fit: {self._values}>"
