"""Whether a result stops before its process has ended or settled."""

import numpy as np

from .._crn.population import Population
from .._messages import Option
from .._results.result import TimeCourse
from .gaps import MARGIN, totals

_LATE = 0.8  # The late part of a result begins at this share of the horizon.
_EARLIEST_LATE = 0.7  # If a coarse grid makes it begin before this share, it says nothing of the end.
_STILL_MOVING = 0.1  # A state is still moving if its mean changes by over this share of its range in the late part.
_STILL_ILL = 0.25  # An outbreak lingers if the number infected at the end is above this share of its peak.
_FEWEST_STAYS = 2  # Where states recur, a horizon is too short below this many mean stays in an infected state.
_STEADY_STEPS = 6  # noise seldom moves a mean the same way so many times in a row


def unfinished_text(result: TimeCourse, population: Population, is_measured: bool = False) -> str | None:
    """Return the warning for a result that stops too early, if it does. `is_measured` says that it gives an error."""
    state = _moving_state(result) or _lingering_state(result, population)
    if state is None:
        return None
    caveat = ", and the error may grow after that" if is_measured else ""
    return (
        f"the process is still far from its end or its steady state at t={result.times[-1]:g}, where {state} is "
        f"changing{caveat}; {Option('until', 'end')} covers all of it."
    )


def _moving_state(result: TimeCourse) -> str | None:
    """Return a state whose mean is clearly still changing at the last time, if there is one."""
    means = totals(result)
    times = result.times
    late = min(int(np.searchsorted(times, _LATE * times[-1])), len(times) - 2)
    if times[late] < _EARLIEST_LATE * times[-1]:
        return None
    noise = np.zeros(means.shape)
    if result.runs is not None:  # a single run has no sd, and Poisson noise stands in for it
        noise = (result.sd_array[..., -1] if result.runs > 1 else np.sqrt(means)) / result.runs**0.5
    # The same runs stand at both times. A mean that has only gone one way does not owe that to their noise.
    steps = np.diff(means[late:], axis=0)
    is_steady = len(steps) >= _STEADY_STEPS and (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    moved = np.abs(means[-1] - means[late]) - np.where(is_steady, 0, MARGIN * np.hypot(noise[-1], noise[late]))
    excess = moved - np.maximum(_STILL_MOVING * np.ptp(means, axis=0), 1e-6)
    return result.states[int(np.argmax(excess))] if excess.max() > 0 else None


def _lingering_state(result: TimeCourse, population: Population) -> str | None:
    """Return an infected state that its nodes have yet to leave. This finds an outbreak that has not taken off."""
    model = population.model
    leaving = np.zeros(len(result.states))
    alone = population.mean_field_rates(np.zeros((1, len(model.states))), 0)[:, 0]
    for rule, rate in zip(model.rules, alone):
        place = model.fold[model.states.index(rule.source)]
        leaving[place] += rate / np.bincount(model.fold)[place] ** 2  # the stages of a state come one after another
    is_passing = np.isin(result.states, model.cases.infected) & (leaving > 0)
    if model.recurs:  # the infected may then stay for good, so only a short horizon tells
        is_passing &= leaving * result.times[-1] < _FEWEST_STAYS
    ill = totals(result) * is_passing
    return result.states[int(np.argmax(ill[-1]))] if ill[-1].sum() > _STILL_ILL * ill.sum(axis=1).max() else None
