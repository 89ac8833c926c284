"""Where a calibrated reaction network holds, and how its corrections compare with the network's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

Ranges = Mapping[str, tuple[float, float]]
_ROUNDING = 1e-9  # a value outside its range by this share still counts as inside


@dataclass(frozen=True, eq=False)
class Trace:
    """The observed and the fitted correction of one reaction's rate law through time, in the runs of one setting."""

    reaction: str
    setting: str
    times: np.ndarray
    seen: np.ndarray
    fitted: np.ndarray


@dataclass(frozen=True)
class Region:
    """The starts and the changes of parameters for which a fitted law holds, beyond those of its own process.

    Attributes
    ----------
    first_cases : tuple of str
        The states in which first cases may start. They are placed at random, in all blocks or within some.
        It is empty if the law holds only for its own start.
    most_infected : float
        The largest share of the nodes that may be first cases. The least is one node.
    immune : tuple of str
        The other states in which nodes may start at random, such as the recovered and the vaccinated.
    most_immune : float
        The largest share of the nodes that may start in those states.
    changing : mapping
        For each parameter that may change at any time of a run, the lowest and the highest value that it may take.
    has_steady_states : bool
        Whether the law was fitted to have the network's steady states.
    """

    first_cases: tuple[str, ...]
    most_infected: float
    immune: tuple[str, ...]
    most_immune: float
    changing: Ranges
    has_steady_states: bool


@dataclass(frozen=True, eq=False)
class Calibration:
    """The parameter ranges and the time span that a calibration sampled, with traces of its fit for plots."""

    ranges: Ranges
    values: Mapping[str, float]  # of all parameters; those with no range were sampled only here
    until: float  # infinite where the runs were followed to their end
    work: float = 0.0  # the cost of the sample, in simulated events
    traces: tuple[Trace, ...] = ()
    law: str = ""  # a power law as text, for the report
    exponents: str = ""  # what its exponents mean
    region: Region | None = None  # without one, the law holds only for its own start and events

    @property
    def text(self) -> str:
        """A description, for the record, of where the calibration holds."""
        parts = [f"{name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items()]
        parts += [f"{name}={value:g}" for name, value in self.values.items() if name not in self.ranges]
        horizon = "to the end of the process" if np.isinf(self.until) else f"up to t={self.until:g}"
        return f"{', '.join([*parts, 'this start'])}, {horizon}. Beyond that, the correction levels off"

    def doubt(self, values: Mapping[str, float], until: float) -> str | None:
        """Return a warning if these parameter values or this end time lie outside the calibration, or else None."""
        for name, value in values.items():
            low, high = self.ranges.get(name, (self.values[name],) * 2)
            if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
                sampled = f"from {low:g} to {high:g}" if low < high else f"at {low:g}"
                return f"{name}={value:g} is outside the calibration, which sampled it {sampled}; widen --range {name}."
        if until > self.until:
            return f"the calibration sampled up to t={self.until:g} only; reduce again with this --until."
        return None


@dataclass(frozen=True, eq=False)
class ReadableLaws:
    """Rate laws with their fitted numbers written in, which equal those that are exported.

    Attributes
    ----------
    factors : mapping
        For the id of a reaction, the factors of its law in the order in which to print them.
    definitions : mapping
        The short names in those factors, with what they stand for.
    """

    factors: Mapping[str, tuple[sympy.Expr, ...]]
    definitions: Mapping[str, sympy.Expr]
