"""How hard the filter must work for some data, and how much work the whole posterior will then take.

Work is counted in runs over one row. The variance of a log-likelihood is a sum over the rows, and falls in proportion
to the effort at each. A point with the variance v is worth exp(-v) exact ones, so a variance of about 1 is cheapest.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._errors import AccuracyWarning, LimitError, Waiting, notify
from .._messages import Option
from .filter import Effort, Filtered

WANTED_SAMPLES = 200  # effective ones; an end of a 95% interval then has a standard error of at most 5% of its width
MAX_ROWS = 5000  # with more, even finding the rough posterior takes many minutes
LEAST_EFFORT = Effort(fewest=50, most=3000, matches=12)
_MOST_MATCHES = 2 / 3  # for each row of the data; even exact counts then leave a variance below 1.5
_WANTED_VARIANCE = 1.0
_MOST_VARIANCE = 2.0  # for the estimate of the work; beyond it the filter is near collapse, and few passes mislead
_TRIALS = 24  # passes, which measure a variance to about 30%
_TIMING_TRIALS = 6  # passes, where the effort is the least in any case
_POINTS_PER_SAMPLE = 1.5  # for each parameter, with an exact likelihood
# The work that is allowed for each parameter grows with the rows, between two bounds.
_WORK_PER_ROW = 7.5e5
_LEAST_WORK = 1.5e7
_MOST_WORK = 3e8
_FEWEST_SAMPLES = 20  # a fit that can expect fewer effective ones is not begun
_LONG_SECONDS = 30

_LESS_WORK = (
    f"Add up adjacent rows, allow {Option('dispersion')}, or leave out {Option('likelihood', True)} for least squares."
)


@dataclass(frozen=True)
class FilterEffort:
    """The effort of each pass of the filter, and the work that sampling the posterior is expected to take."""

    effort: Effort
    runs_per_pass: float
    needed: float  # runs, for the wanted number of effective samples
    allowed: float  # runs

    def announce(self, runs_per_second: float) -> None:
        """Refuse work that is far beyond the limit, and otherwise say how long it will take if that is long.

        The speed goes only into the notice, so a seed still fixes the result on any machine.
        """
        samples = WANTED_SAMPLES * self.allowed / self.needed
        amount = f"the posterior needs about {_rounded(self.needed)} runs from one row to the next"
        limit = f"the limit is {_rounded(self.allowed)}"
        if samples < _FEWEST_SAMPLES:
            raise LimitError(f"{amount}, and {limit}. {_LESS_WORK}")
        if samples < WANTED_SAMPLES / 2:
            notify(
                f"{amount}, and {limit}, so expect only some {samples:.0f} effective samples. {_LESS_WORK}",
                AccuracyWarning,
            )
        runs = min(self.needed, self.allowed)
        if (seconds := runs / runs_per_second) > _LONG_SECONDS:
            notify(
                f"sampling the posterior will take about {_rounded(runs)} runs from one row to the next, or roughly "
                f"{_duration(seconds)} on one core; {Option('jobs')} shares them.",
                Waiting,
            )


def check_rows(name: str, rows: int, option: Option) -> None:
    """Refuse a table that is too long for the filter, which this option asked for."""
    if rows > MAX_ROWS:
        advice = _LESS_WORK if option.name == "likelihood" else "Add up adjacent rows."
        raise LimitError(f"{name}: {option} takes up to {MAX_ROWS:,} rows, and there are {rows:,}. {advice}")


def trial_passes(rows: int) -> int:
    """Return how many passes with the least effort `planned` needs."""
    return _TRIALS if _MOST_MATCHES * rows > LEAST_EFFORT.matches else _TIMING_TRIALS


def planned(trials: list[Filtered], rows: int, parameters: int) -> FilterEffort:
    """Return the plan, from passes with the least effort at the middle of the rough posterior."""
    logarithms = np.array([trial.log_likelihood for trial in trials])
    variance = float(logarithms.var(ddof=1)) if np.isfinite(logarithms).all() else math.inf
    effort = _effort(variance, rows)
    growth = effort.matches / LEAST_EFFORT.matches
    # A pass that collapses has seen only some of the rows.
    covered = sum(rows if trial.failed_row is None else trial.failed_row + 1 for trial in trials)
    runs_per_row = sum(trial.runs for trial in trials) / covered
    if math.isinf(variance):  # the row that no run matched took the most runs, and says little of the others
        failures = sum(trial.failed_row is not None for trial in trials)
        runs_per_row -= failures * LEAST_EFFORT.most / covered
    runs_per_pass = rows * max(growth * runs_per_row, effort.fewest)
    points = WANTED_SAMPLES * _POINTS_PER_SAMPLE * parameters * math.exp(min(variance / growth, _MOST_VARIANCE))
    allowed = parameters * min(max(_WORK_PER_ROW * rows, _LEAST_WORK), _MOST_WORK)
    return FilterEffort(effort, runs_per_pass, points * runs_per_pass, allowed)


def _effort(variance: float, rows: int) -> Effort:
    """Return the effort that brings the variance of the least effort down to the wanted one."""
    growth = max(variance / _WANTED_VARIANCE, 1)
    most_matches = max(math.floor(_MOST_MATCHES * rows), LEAST_EFFORT.matches)
    matches = min(growth * LEAST_EFFORT.matches, most_matches)
    fewest = min(growth * LEAST_EFFORT.fewest, max(2 * most_matches, LEAST_EFFORT.fewest))
    return Effort(round(fewest), round(LEAST_EFFORT.most * matches / LEAST_EFFORT.matches), matches)


def _rounded(runs: float) -> str:
    return f"{float(f'{runs:.2g}'):,.0f}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{round(seconds, -1):.0f} seconds"
    if seconds < 6000:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.0f} hours"
