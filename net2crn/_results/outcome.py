"""What `outcome` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .notebook import Tabular, figure_table

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Estimates = dict[str, dict[str, Any]]
_SCALARS = ("cases_mean", "cases_mean_se", "major_probability", "major_probability_se", "mean_time", "mean_time_se")


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Tabular):
    """The end of a process, as `outcome` returns it. A name that ends in `_se` is a standard error, 0 if solved.

    Attributes
    ----------
    mean_time, mean_time_se : float or None
        The mean time until no rule can fire. None if some runs had not ended.
    final_size : dict
        State -> the probabilities that 0, 1, ... N nodes end in it, or are in it at `until`.
    quasi_stationary : dict or None
        The same for the law that the process settles to, given that it has not ended.
        None if it never returns to a state, as in SIR.
    method : {'exact', 'ssa'}
    runs, seed : int or None
    until : float or None
        None where the process was followed to its end.
    cases_mean, cases_mean_se : float
        The number of moves that count as cases, so without the cases at the start.
    cases_are : list of str
        Those moves, such as 'S->E'.
    major_probability, major_probability_se : float or None
        The chance of more cases than the share `major` of the nodes.
    peak : dict or None
        State -> the mean `size` and `time` of its highest count, with `size_se` and `time_se`.
    given_major : dict or None
        The cases, the time and the peaks again, for the major outbreaks alone.
    surviving, surviving_se : float
        The share of the runs that have not ended.
    endemic : dict or None
        State -> its `mean` count among those, with `mean_se`. Where events repeat, it is the mean over their last
        period, through which the level swings from `low` to `high`.
    consensus : dict or None
        Where states compete to take every node, as in the voter model: state -> the `probability` that all nodes end
        in it, and the `mean_time` that this takes, with `probability_se` and `mean_time_se`.
    counts : dict or None
        The name of each further `count` -> its `mean`, with `mean_se`.
    record : dict
        How it was made.
    """

    mean_time: float | None
    final_size: dict[str, np.ndarray]
    quasi_stationary: dict[str, np.ndarray] | None
    method: str = "exact"
    runs: int | None = None
    seed: int | None = None
    until: float | None = None
    mean_time_se: float | None = 0.0
    cases_mean: float = 0.0
    cases_mean_se: float | None = 0.0
    major_probability: float | None = None
    major_probability_se: float | None = None
    peak: Estimates | None = None
    given_major: dict[str, Any] | None = None
    surviving: float = 0.0
    surviving_se: float | None = 0.0
    endemic: Estimates | None = None
    record: dict[str, str] = field(default_factory=dict)
    cases_are: list[str] = field(default_factory=list)
    _infected: tuple[str, ...] = ()
    _case_distribution: np.ndarray | None = None  # their law, where no node is a case twice
    _major_from: float = 0.0
    _title: str = ""
    _peaking: tuple[str, ...] = ()  # the states that rise and fall
    _costs: dict[str, Any] = field(default_factory=dict)  # of closures and of isolation, where the model has either
    _by_run: np.ndarray | None = None  # runs by the cases, the peak isolated and the further counts
    consensus: Estimates | None = field(default=None, kw_only=True)
    counts: Estimates | None = field(default=None, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn outcome --json`` prints."""
        laws = {"final_size": self.final_size, "quasi_stationary": self.quasi_stationary}
        listed = {name: law and {state: law[state].tolist() for state in law} for name, law in laws.items()}
        return self._figures() | listed

    def _figures(self) -> dict[str, Any]:
        """Return the same without the distributions, which have an entry for each node."""
        names = (
            "method",
            "runs",
            "seed",
            "until",
            "cases_are",
            *_SCALARS,
            "peak",
            "given_major",
            "surviving",
            "surviving_se",
            "endemic",
            "consensus",
        )
        counts = {"counts": self.counts} if self.counts else {}
        return {name: getattr(self, name) for name in names} | self._costs | counts

    def to_frame(self) -> "pandas.DataFrame":
        """Return the numbers as one row, with the columns that a sweep of outcomes has. NaN stands for None."""
        import pandas

        return pandas.DataFrame([self._cells()], dtype=float)

    def _summary(self) -> "pandas.DataFrame":
        return figure_table(self._cells())

    def plot(self, *, ax: Any = None) -> "Figure":
        """A histogram of the number of cases; where nodes recover, of those in each infected state at the end.

        Where states compete to take every node, it shows the chance of each consensus.
        """
        from .._draw.outcomes import plot_chances, plot_sizes

        if self.consensus:
            chances = {
                f"all in {state}": (end["probability"], end["probability_se"]) for state, end in self.consensus.items()
            }
            return plot_chances(chances, self._title, ax)
        if self._case_distribution is not None:
            return plot_sizes({"": self._case_distribution}, self._major_from, self._title, "cases", ax)
        is_settled = self.until is None and self.quasi_stationary is not None
        laws = self.quasi_stationary if is_settled and self.quasi_stationary else self.final_size
        if is_settled:
            when = "before the end"
        elif self.until is None:
            when = "at the end"
        else:
            when = f"at t={self.until:g}"
        shown = {state if len(self._infected) > 1 else "": laws[state] for state in self._infected}
        return plot_sizes(shown, None, self._title, f"nodes in {', '.join(self._infected)} {when}", ax)

    def __repr__(self) -> str:
        time = "not ended" if self.mean_time is None else f"mean time {self.mean_time:.10g}"
        if self.consensus:
            chances = ", ".join(f"{state} {end['probability']:.3g}" for state, end in self.consensus.items())
            return f"<Outcome: {time}, chance of a consensus on {chances}>"
        major = "" if self.major_probability is None else f", major with probability {self.major_probability:.3g}"
        return f"<Outcome: {time}, {self.cases_mean:.4g} cases{major}>"

    def _measures(self) -> dict[str, tuple[float | None, float | None]]:
        """Return the values that a sweep plots, each with its standard error."""
        if self.consensus:
            return {
                f"chance of a consensus on {state}": (end["probability"], end["probability_se"])
                for state, end in self.consensus.items()
            } | {"time to the end": (self.mean_time, self.mean_time_se)}
        given = self.given_major or {}
        counts = {f"count of {name}": (count["mean"], count["mean_se"]) for name, count in (self.counts or {}).items()}
        if self._case_distribution is None:
            levels = self.endemic or {state: {"mean": 0.0, "mean_se": 0.0} for state in self._infected}
            endemic = {
                f"endemic level of {state}": (levels[state]["mean"], levels[state]["mean_se"])
                for state in self._infected
            }
            surviving = {"share of runs that survive": (self.surviving, self.surviving_se)} if self.runs else {}
            return endemic | surviving | counts
        return {
            "chance of a major outbreak": (self.major_probability, self.major_probability_se),
            "mean cases": (self.cases_mean, self.cases_mean_se),
            "cases in a major outbreak": (given.get("cases_mean"), given.get("cases_mean_se")),
        } | counts

    def _cells(self) -> dict[str, Any]:
        cells = {name: getattr(self, name) for name in (*_SCALARS, "surviving", "surviving_se")}
        cells |= {f"major_{name}": (self.given_major or {}).get(name) for name in _SCALARS[:2]}
        for name, keys in (("peak", ("size", "time")), ("endemic", ("mean",))):
            for state in self.final_size:
                estimates = (getattr(self, name) or {}).get(state, {})
                cells |= {f"{name}_{state}_{key}{end}": estimates.get(key + end) for key in keys for end in ("", "_se")}
        for state, estimates in (self.consensus or {}).items():
            cells |= {f"consensus_{state}_{key}": value for key, value in estimates.items()}
        for name, estimates in (self.counts or {}).items():
            cells |= {f"count_{name}_{key}": value for key, value in estimates.items()}
        return cells
