"""What `validate` returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.notebook import Tabular, figure_table
from .._validate.validation import Comparison
from .face import Face, shown
from .result import Result

if TYPE_CHECKING:
    import pandas


class Validation(Face[Comparison], Tabular):
    """How far a reduction is from the full chain.

    Attributes
    ----------
    error : float
        The largest gap, over states and times, between the reduced and the full mean counts,
        divided by the number of nodes.
    error_se : float
        The largest standard error of those gaps; 0 where nothing was sampled.
    relative_error : float
        Over the states, the largest gap in a state's mean divided by the range of that state's true mean.
    final_size_distance : float or None
        Where the process ends, the largest gap between the cumulative laws of the number of cases.
    range_error : float or None
        For a calibrated model, the largest `error` at an end of its ranges.
    region_error, region_error_se : float or None
        For a fitted law that holds for other starts or through changes of the parameters, the `error` and `error_se`
        of the worst of several such trials, each followed until the outbreak has ended or settled.
    sd_error : float or None
        As `error`, for the standard deviations, where the reduced model has them.
    relative_sd_error : float or None
        Over the states, the largest gap in a state's standard deviation divided by its largest true one.
    reference : {'exact', 'simulation'}
    blocks : int
    counting : str
    reduced, full : Result
    distance : ndarray or None
        At each time, the L1 distance between the full law and the lifted lumped law.
    distance_max, distance_mean : float or None
    states_full, states_lumped : int or None
        These and the distances exist only where the chains were solved exactly.
    """

    error: float = shown()
    error_se: float = shown()
    relative_error: float = shown()
    final_size_distance: float | None = shown()
    range_error: float | None = shown()
    region_error: float | None = shown()
    region_error_se: float | None = shown()
    sd_error: float | None = shown()
    relative_sd_error: float | None = shown()
    reference: str = shown()
    blocks: int = shown()
    counting: str = shown()
    distance: np.ndarray | None = shown()
    distance_max: float | None = shown()
    distance_mean: float | None = shown()
    states_full: int | None = shown()
    states_lumped: int | None = shown()

    @property
    def reduced(self) -> Result:
        """The counts of the reduced model."""
        return Result(self._inner.reduced)

    @property
    def full(self) -> Result:
        """The counts of the network."""
        return Result(self._inner.full)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn validate --json`` prints."""
        return self._inner.to_dict()

    def to_frame(self) -> "pandas.DataFrame":
        """Return a table with the columns time, state, mean_reduced, sd_reduced, mean_full and sd_full."""
        reduced = self.reduced.to_frame()
        full = self.full.to_frame()
        return reduced.merge(full, on=["time", "state"], suffixes=("_reduced", "_full"))

    def _summary(self) -> "pandas.DataFrame":
        return figure_table(self.to_dict())
