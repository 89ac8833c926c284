"""What is asked of an outbreak."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._crn.population import Population
from .._model.model import ResolvedModel
from .._results.result import record_of
from .consensus import consensus_states


@dataclass(frozen=True, eq=False)
class Sums:
    """Named sums of states or of moves, each among all nodes or in one group."""

    names: tuple[str, ...]
    of: Callable[[np.ndarray], np.ndarray]  # from the node species and the moves so far, along the last axis
    is_by_group: bool


@dataclass(frozen=True)
class Question:
    """Whose outcome is wanted, which outbreaks count as major, and up to what time the runs are followed."""

    population: Population
    counting: str | None  # None for the network itself
    major: float = 0.1  # share of the nodes
    until: float = np.inf
    keeps_runs: bool = False  # each run's cases, with which two scenarios are compared run by run
    usual: ResolvedModel | None = None  # the model without its scenario, whose absence is no cost of the policy
    counts: Sums | None = None  # further outcomes, which are read at the end
    since: float = 0.0  # the time from which runs go on, if they are given their states
    traced: Sums | None = None  # what is read along each run, at the `traced_times`
    traced_times: tuple[float, ...] = ()
    counts_absence: bool = True  # A check leaves it out, as it compares only the cases.

    @property
    def major_from(self) -> float:
        """The number of cases that a major outbreak exceeds, raised a little so that rounding cannot decide a tie."""
        return self.major * self.population.nodes * (1 + 1e-12)

    @property
    def is_once(self) -> bool:
        """Whether no node can be a case twice."""
        return self.population.model.cases.is_once

    @property
    def can_be_endemic(self) -> bool:
        """Whether cases can go on for ever. A cycle through quarantine alone does not allow that."""
        return self.population.model.recurs and not self.is_once

    @cached_property
    def consensus_states(self) -> tuple[str, ...]:
        """The states that compete to take every node, if the model has such."""
        return consensus_states(self.population.model)

    def setting(self, how: str) -> dict[str, Any]:
        """Return the fields of an `Outcome` that say what it answers. `how` ends its title."""
        population = self.population
        kind = "full network" if self.counting is None else f"reduced by {self.counting} counting"
        return {
            "until": None if np.isinf(self.until) else self.until,
            "record": record_of(population, self.counting),
            "cases_are": population.model.cases.names,
            "_infected": population.model.cases.infected,
            "_peaking": tuple(
                state for state in population.model.shown_states[1:] if state in dict(population.model.moves)
            ),
            "_major_from": self.major_from,
            "_title": f"{population.model.name} on {population.name}, {kind}: {how}",
        }
