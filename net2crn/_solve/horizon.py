"""The one place where the last time of a request is chosen. `settling` finds it by trial runs where it is 'end'."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, held_notices, positive_number
from .._network.process import Process
from .._network.resizing import as_built
from .._seeds import Stream, derived_seed

Until = float | Literal["end"]
DEFAULT_UNTIL = 10.0

# These three are in mean waiting times of the slowest rule.
_SURELY_ENDED = 2000
_MAY_HAVE_SETTLED = 50
_LEAST_SAMPLED = 20


@dataclass(frozen=True, eq=False)
class Horizon:
    """How long some processes are followed.

    Attributes
    ----------
    asked : float or 'end'
    processes : tuple of Process
        One process, or a few settings of a sweep. With 'end', the slowest decides.
    seed : int
    of_survivors : bool
        Whether 'end' only needs the runs that go on to have settled, although they still die out one by one.
    budget : float or None
        The work that the trial runs may take.
    """

    asked: Until
    processes: tuple[Process, ...]
    seed: int
    of_survivors: bool = False
    budget: float | None = None

    @property
    def is_to_end(self) -> bool:
        """Whether the user asked for 'end' rather than a time."""
        return isinstance(self.asked, str) and self.asked.strip().lower() == "end"

    @cached_property
    def time(self) -> float:
        """The last time. With 'end', it is one by which the process on the network has ended or settled."""
        if not isinstance(self.asked, str):
            return positive_number("until", self.asked)
        if not self.is_to_end:
            raise Net2crnError(f"until must be a positive number or 'end', not {self.asked!r}.")
        from .settling import network_horizon

        seed = derived_seed(self.seed, Stream.HORIZON)
        return max(
            _for_all_people(
                network_horizon(as_built(process), seed, self.budget, self.of_survivors, len(self.processes)), process
            )
            for process in self.processes
        )

    @property
    def time_of_runs(self) -> float:
        """The same for single runs, which need no last time if they are followed to an end that must come.

        With 'end', it takes in every timed closure, whose cost does not stop when the infection dies out.
        """
        if not self.is_to_end:
            return self.time
        if not self.processes[0].model.recurs:
            return math.inf
        closures = [process.model.schedule.last_news for process in self.processes if process.model.presence]
        return max([self.time, *closures])

    def time_with(self, crn: Reduction, method: Method) -> float:
        """Return a time by which this reduced model has ended or settled too."""
        from .settling import reduced_horizon

        with held_notices(), contextlib.suppress(Net2crnError):  # the run itself will meet any fault
            return max(self.time, reduced_horizon(crn, method))
        return self.time


def _for_all_people(time: float, process: Process) -> float:
    """Return the time that a stand-in took, for its population. An outbreak's length grows with the logarithm."""
    network = process.network
    if not network.is_stand_in:
        return time
    longer = float(f"{time * math.log(network.people) / math.log(network.nodes):.2g}")
    return min(max(longer, time), process.model.schedule.latest)


def default_until(crn: Reduction) -> float:
    """Return the time up to which a reduction was measured or calibrated, or else the usual default."""
    record = crn.measured_error or crn.calibration
    return record.until if record and math.isfinite(record.until) else DEFAULT_UNTIL


def calibration_horizon(process: Process, horizon: Callable[[], float]) -> tuple[float, float]:
    """Return the last time that a calibration samples, and the time up to which it then holds.

    A process that must end is followed to its end. One that settles is followed until well after that. Only then is the
    `horizon` of the request needed, which may take trial runs.
    """
    from .settling import network_horizon, slowest_rate

    model = process.model
    slowest = slowest_rate(process.population, process.population.mean_degree)
    if not model.recurs:
        return min(_SURELY_ENDED / slowest + model.schedule.last_news, model.schedule.latest), math.inf
    until = horizon()
    if until <= _MAY_HAVE_SETTLED / slowest or model.events:
        return until, until
    settled = network_horizon(process, process.seed, of_survivors=True)
    return min(until, max(2 * settled, _LEAST_SAMPLED / slowest)), until
