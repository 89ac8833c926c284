"""What `validate` returns with `stationary=True`."""

from typing import TYPE_CHECKING, Any

from .._results.notebook import Tabular
from .._validate.steady_comparison import SteadyComparison
from .face import Face, shown

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class StationaryValidation(Face[SteadyComparison], Tabular):
    """A reduction's steady states beside the network's long-run levels.

    Attributes
    ----------
    error : float or None
        The largest gap, over states, starts and swept values, between a level of the network and the nearest stable
        state of the reduction, divided by the number of nodes. It is None if some value has no stable state.
    error_se : float or None
        The standard error of that gap.
    has_false_states : bool
        Whether the reduction has a steady state that the network lacks.
    parameter : str or None
        The swept parameter.
    threshold : float or None
        The value within the sweep at which the reduction's state without infection turns unstable.
    network_threshold : float or None
        The value that makes the network's reproduction number 1.
    counting : str
    """

    error: float | None = shown()
    error_se: float | None = shown()
    has_false_states: bool = shown()
    parameter: str | None = shown()
    threshold: float | None = shown()
    network_threshold: float | None = shown()
    counting: str = shown()

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn validate --stationary --json`` prints."""
        return self._inner.to_dict()

    def to_frame(self) -> "pandas.DataFrame":
        """Return a table with the columns value, of, kind, state, count, se and sd.

        `of` is 'reduction' or 'network'.
        `kind` is 'stable' or 'unstable' for the reduction, and names the start for the network.
        """
        import pandas

        rows: list[tuple[Any, ...]] = []
        for setting in self._inner.settings:
            for state in setting.states:
                kind = "stable" if state.is_stable else "unstable"
                rows += [(setting.value, "reduction", kind, *total, None, None) for total in state.totals.items()]
            for level in setting.levels:
                rows += [
                    (setting.value, "network", level.start, name, mean, level.se[name], level.sd[name])
                    for name, mean in level.mean.items()
                ]
        return pandas.DataFrame(rows, columns=["value", "of", "kind", "state", "count", "se", "sd"])

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the steady states, the levels and both thresholds, in a new figure or on one `ax` for each state."""
        return self._inner.plot(ax)
