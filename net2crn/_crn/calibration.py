"""Where a calibrated reaction network holds, and how its corrections compare with the network's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from .._errors import listing
from .._messages import Option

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
    timing: tuple[str, ...] = ()  # parameters of which only the ratios matter
    unit: str | None = None  # the one among them that the others are taken relative to
    recurs: bool = False  # whether nodes can be infected again, so that users will ask for a steady state
    false_steady_state: str = ""  # a sentence on a fixed point of the rate equations that the network lacks

    @property
    def text(self) -> str:
        """Where the calibration holds, and so which edits are safe. It reads on from "The law holds for"."""
        values = [f"{name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items()]
        values += [f"{name}={value:g}" for name, value in self.values.items() if name not in self.ranges]
        sentences = [", ".join([*values, self._starts_text])]
        if self.region is None:
            horizon = "to the end of the process" if np.isinf(self.until) else f"up to t={self.until:g}"
            sentences[0] += f", {horizon}"
            sentences.append(
                "A parameter may be changed within its range, but another start or an added event is not safe"
            )
        else:
            if changes := [f"{name} from {low:g} to {high:g}" for name, (low, high) in self.region.changing.items()]:
                sentences.append(f"An event may set {' and '.join(changes)}")
            if len(self.timing) > 1:
                sentences.append(f"Only the ratios of {listing(self.timing[:-1])} and {self.timing[-1]} matter")
        if self.false_steady_state:
            sentences.append(f"Do not trust its steady states: {self.false_steady_state}")
        elif self.region is not None and self.region.has_steady_states:
            sentences.append("It was also fitted for the network's steady states")
        elif self.recurs:
            sentences.append("Its steady states are not those of the network")
        return ". ".join(sentences)

    @property
    def _starts_text(self) -> str:
        region = self.region
        if region is None or not region.first_cases:
            return "this start and this number of nodes"
        amount = f"from one to {region.most_infected:.0%}" if region.most_infected < 1 else "any number"
        text = f"and any start that places {amount} of the nodes at random in {' or '.join(region.first_cases)}"
        if region.immune:
            text += f", and up to {region.most_immune:.0%} in {' or '.join(region.immune)}"
        return text

    def doubt(self, values: Mapping[str, float], until: float) -> str | None:
        """Return a warning if these parameter values or this end time lie outside the calibration, or else None."""
        outside = self._outside(values)
        if outside is not None and self.unit is not None and values[self.unit] > 0:
            speed = values[self.unit] / self.values[self.unit]
            rescaled = {name: value / speed if name in self.timing else value for name, value in values.items()}
            if self._outside(rescaled) is None:
                outside = None
        if outside is None and until > self.until:
            return f"the calibration sampled up to t={self.until:g} only; reduce again with this {Option('until')}."
        return outside

    def _outside(self, values: Mapping[str, float]) -> str | None:
        changing = self.region.changing if self.region else {}
        for name, value in values.items():
            low, high = changing.get(name) or self.ranges.get(name) or (self.values[name],) * 2
            if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
                sampled = f"from {low:g} to {high:g}" if low < high else f"at {low:g}"
                return (
                    f"{name}={value:g} is outside the calibration, which sampled it {sampled}; widen "
                    f"{Option('range')} {name}."
                )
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
