"""The step of a particle filter on a reaction network: many short runs, each from its own counts.

The tools cannot restart thousands of runs quickly enough, so this is the package's only simulator of a reaction
network. It is Gillespie's direct method while events are few. Where a step of bounded change would hold many, it leaps
by the midpoint rule, whose error in the means is of second order.
"""

import numba
import numpy as np

from .native import call_laws

_LEAP_CHANGE = 0.1  # the share by which a count may change in one leap
_FEWEST_LEAPT = 25  # events; a shorter leap is left to the exact method
_SMALL_COUNT = 30  # a count below this may grow as if it were this large
_EXACT_STRETCH = 25  # exact events between two tests of whether to leap
MOST_STEPS = 1_000_000  # of one particle over one span; only absurd rates need more
FINISHED = 0
NOT_FINITE = 1
TOO_MANY_STEPS = 2


@numba.njit(cache=True, nogil=True, error_model="numpy")
def advance(
    laws: int,
    changes: np.ndarray,
    is_read: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    span: float,
    random: np.random.Generator,
) -> int:
    """Run each row of `counts` for this span, in place. Return `FINISHED`, or the reason for stopping short.

    `laws` is the address of the `NativeLaws`, whose variables are the species and then the parameters with these
    `values`. `changes` is reactions by species, and `is_read` says on which species a law depends.
    """
    reactions, species = changes.shape
    now = np.zeros(species + len(values))
    middle = np.zeros(species + len(values))
    rates = np.zeros(reactions)
    for place in range(len(values)):
        now[species + place] = values[place]
        middle[species + place] = values[place]
    for particle in range(len(counts)):
        for column in range(species):
            now[column] = counts[particle, column]
        left = span
        exact_left = 0
        for step in range(MOST_STEPS + 1):
            call_laws(laws, now.ctypes.data, rates.ctypes.data)
            total = 0.0
            for reaction in range(reactions):
                rates[reaction] = 0.0 if rates[reaction] < 0 else rates[reaction]
                total += rates[reaction]
            if not total < np.inf:
                return NOT_FINITE
            if step == MOST_STEPS:
                return TOO_MANY_STEPS
            if exact_left == 0 and total * left >= _FEWEST_LEAPT:
                leap = min(_longest_leap(changes, is_read, now, rates), left)
                if total * leap >= _FEWEST_LEAPT:
                    _leap(laws, changes, now, middle, rates, leap, random)
                    left -= leap
                    continue
                exact_left = _EXACT_STRETCH
            exact_left = max(exact_left - 1, 0)
            left -= random.standard_exponential() / total
            if not left > 0:
                break
            mark = random.random() * total - rates[0]
            reaction = 0
            while mark >= 0 and reaction < reactions - 1:
                reaction += 1
                mark -= rates[reaction]
            if rates[reaction] > 0:
                for column in range(species):
                    now[column] += changes[reaction, column]
        for column in range(species):
            counts[particle, column] = now[column]
    return FINISHED


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _longest_leap(changes: np.ndarray, is_read: np.ndarray, now: np.ndarray, rates: np.ndarray) -> float:
    """Return the time in which no species loses, or one that is read gains, more than a set share of its count."""
    fastest = 0.0
    for column in range(changes.shape[1]):
        lost = 0.0
        gained = 0.0
        for reaction in range(len(rates)):
            flow = changes[reaction, column] * rates[reaction]
            lost = lost + max(-flow, 0.0)
            gained = gained + max(flow, 0.0)
        fastest = max(fastest, lost / max(now[column], 1), is_read[column] * gained / max(now[column], _SMALL_COUNT))
    return _LEAP_CHANGE / fastest


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _leap(
    laws: int,
    changes: np.ndarray,
    now: np.ndarray,
    middle: np.ndarray,
    rates: np.ndarray,
    leap: float,
    random: np.random.Generator,
) -> None:
    """Fire each reaction a Poisson number of times, at its rate halfway through the leap."""
    reactions, species = changes.shape
    for column in range(species):
        middle[column] = now[column]
        for reaction in range(reactions):
            middle[column] += leap / 2 * changes[reaction, column] * rates[reaction]
    call_laws(laws, middle.ctypes.data, rates.ctypes.data)
    for reaction in range(reactions):
        firings = float(random.poisson(rates[reaction] * leap)) if 0 < rates[reaction] < np.inf else 0.0
        for column in range(species):
            if changes[reaction, column] < 0:
                firings = min(firings, now[column] // -changes[reaction, column])
        for column in range(species):
            now[column] += firings * changes[reaction, column]
