"""A species that runs down with time. It tells the age of a process whose counts cannot."""

from dataclasses import dataclass, replace

import numpy as np
import sympy

from .._reduce.builder import Builder
from .rows import Rows
from .sample import Sample

CLOCK = sympy.Symbol("the clock")  # It stands for the species until a law is known to need it.

_RESTING_RUNS = 0.02  # a process needs a limiting clock if this share of its runs rest where mass action would go on
_FEWEST_TICKS = 200  # with fewer, the clock's own noise would show in the runs
# A limiting clock lasts this many mean lifetimes of a tick by the time that this share of all moves is done.
_LIFETIMES = 4
_DONE = 0.995
# A settling clock lasts this many until the correction has come within a twelfth of its way to its last level.
_SETTLING_LIFETIMES = 1.5
_SETTLED_WITHIN = 12
_LEAST_SHARE_OF_SAMPLE = 20  # but at least the sampled time divided by this


@dataclass(frozen=True)
class Clock:
    """A species that starts with `ticks` molecules, each of which decays at the same rate."""

    ticks: int
    rate: float  # of each, at the model's own parameters
    is_limiting: bool  # the corrected laws stop when it has run down

    def readings(self, sample: Sample, ages: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return the ticks left at each row of the sample, drawn as the reduced model will draw them."""
        left = np.full(len(ages), self.ticks)
        for point in range(1, int(sample.point.max()) + 1):
            rows = np.flatnonzero(sample.point == point)
            left[rows] = random.binomial(left[rows - 1], np.exp(-self.rate * (ages[rows] - ages[rows - 1])))
        return left

    def add_to(self, builder: Builder, unit: str | None) -> sympy.Symbol:
        """Add the species and its decay, and return its symbol. `unit` is the parameter that sets the unit of time."""
        species = builder.add_species("count_down", "a clock that runs down", self.ticks, self.ticks)
        speed = sympy.Symbol(unit) if unit else sympy.S.One
        rate = builder.parameter("clock_rate", "clock rate", float(f"{self.rate / builder.model.value_of(speed):.12g}"))
        builder.add_reaction("tick", {species: -1}, rate * builder.constant(speed) * species)
        return species


def rests_early(rows: Rows) -> np.ndarray | None:
    """Return whether mass action would go on at the end of each run, or None if the network hardly ever rests there."""
    last = rows[rows.sample.last_rows]
    has_law = np.any(
        [last.value(law) > 0 for interaction in rows.interactions for law in interaction.laws.values()], axis=0
    )
    is_resting = has_law & ~last.sample.rates.any(axis=(1, 2))
    return has_law if is_resting.mean() > _RESTING_RUNS else None


def limiting_clock(sample: Sample, ages: np.ndarray, nodes: int) -> Clock:
    """Return a clock for a process that comes to rest while mass action would go on, as a cascade does."""
    moves = np.abs(np.diff(sample.counts, axis=0)).sum(axis=(1, 2)) * (sample.point[1:] > 0)
    end = np.quantile(ages[1:], _DONE, weights=moves, method="inverted_cdf") if moves.any() else 1.0
    return Clock(max(nodes, _FEWEST_TICKS), float(f"{_LIFETIMES / end:.2g}"), True)


def settling_clock(sample: Sample, ages: np.ndarray, law: np.ndarray, rate: np.ndarray, nodes: int) -> Clock:
    """Return a clock for a process whose states recur.

    It runs down as the ratio of the true rate to the law settles.
    """
    laws, rates, age_sums = (np.bincount(sample.point, values) for values in (law, rate, ages))
    ratio = rates / np.maximum(laws, 1e-300)
    times = age_sums / np.bincount(sample.point)
    final_ratio = rates[len(rates) * 3 // 4 :].sum() / max(laws[len(rates) * 3 // 4 :].sum(), 1e-300)
    distance = np.abs(ratio - final_ratio)
    settling_time = times[
        min(int(np.flatnonzero(distance >= distance.max() / _SETTLED_WITHIN)[-1]) + 1, len(times) - 1)
    ]
    return Clock(
        max(nodes, _FEWEST_TICKS),
        float(f"{_SETTLING_LIFETIMES / max(settling_time, times[-1] / _LEAST_SHARE_OF_SAMPLE, 1e-300):.2g}"),
        False,
    )


def with_rest(sample: Sample, last_point: np.ndarray) -> Sample:
    """Return the sample with each run's last row repeated up to the given place among the times."""
    repeats = np.ones(len(sample.point), dtype=int)
    last = sample.last_rows
    repeats[last] += np.maximum(last_point - sample.point[last], 0)
    longer = sample[np.repeat(np.arange(len(repeats)), repeats)]
    since = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    return replace(longer, point=longer.point + since)
