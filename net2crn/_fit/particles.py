"""The process in a particle filter: the reduced model or the network, run from given states over short spans.

A particle is the state of one run. Times are those of the data, so a head start begins at a negative one.
"""

import bisect
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np

from .._crn.counters import with_counters
from .._crn.reaction_network import Reduction
from .._ensemble.run_states import RunStates
from .._errors import LimitError, Net2crnError
from .._messages import Option
from .._model.events import Mode
from .._model.model import ResolvedModel
from .._network.process import Process
from .._sample.allowance import Allowance
from .._sample.batch import advance_labellings
from .._sample.common import random_streams
from .._sample.log import Wanted
from .._sample.sampler import Sampler
from .._step.stepper import Stepper, TooManyStepsError
from .process import from_time, with_estimates

_MOST_BYTES = 2**27  # of the particles of one batch
_MOST_STEPS = 1_000_000  # of one reduced particle over one span; only absurd rates need more


class Particles(ABC):
    """A process at one setting of its parameters, which `use` chooses."""

    model: ResolvedModel
    most_at_once: int  # particles in one batch
    infects_only_from_nodes = True  # counts of edges can still infect after the last infected node has gone

    @abstractmethod
    def use(self, values: Mapping[str, float], until: float, head_start: float = 0.0) -> None:
        """Take these values of the parameters from now on, for runs that begin so long before 0 and end by `until`."""

    @abstractmethod
    def start(self, count: int, random: np.random.Generator) -> RunStates:
        """Return this many particles, drawn from the start."""

    @abstractmethod
    def advance(self, particles: RunStates, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts as `process` describes, with the moves since then."""


def particles_of(source: Process | Reduction, is_by_group: bool) -> Particles:
    """Return the particles of the network or of a reduced model."""
    return NetworkParticles(source, is_by_group) if isinstance(source, Process) else ReducedParticles(source)


class ReducedParticles(Particles):
    """Particles that are the counts of a reaction network's species."""

    def __init__(self, crn: Reduction) -> None:
        self.model = crn.population.model
        self._crn = with_counters(crn)
        self._stepper = Stepper(self._crn, may_leap=True)
        self._shown = np.array(self._crn.shown_places)
        self._most_steps = np.array([_MOST_STEPS])
        self.infects_only_from_nodes = not crn.traits.counts_edges
        self.most_at_once = _MOST_BYTES // (8 * len(self._crn.species))

    def use(self, values: Mapping[str, float], until: float, head_start: float = 0.0) -> None:
        """Take these values of the parameters from now on."""
        model = with_estimates(self.model, values)
        model.schedule.check_firings(until)
        self._stepper.use(model, -head_start)

    def start(self, count: int, random: np.random.Generator) -> RunStates:
        """Return this many particles, drawn from the start."""
        return self._stepper.start(count, random)

    def advance(self, particles: RunStates, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts, with the moves since then."""
        particles.values[:, -self._crn.counters :] = 0
        stream = random.integers(1, 2**64, (1, 2), np.uint64)
        try:
            self._stepper.advance(particles, float(since), float(until), stream, self._most_steps)
        except TooManyStepsError:
            raise LimitError(
                f"a run of the reduced model takes more than {_MOST_STEPS:,} steps between two rows. Check that "
                f"the rates are in the data's unit of time, or narrow {Option('range')}."
            ) from None
        return particles.values[:, self._shown]


class NetworkParticles(Particles):
    """Particles that hold the state of every node. They are counted in one block unless `is_by_group`."""

    def __init__(self, process: Process, is_by_group: bool = False) -> None:
        self.model = process.model
        self._sampler = Sampler(process if is_by_group else process.in_one_block())
        self._log = self._sampler.log(self.model, np.zeros(1), Wanted(moves=True))
        self.most_at_once = max(_MOST_BYTES // process.network.nodes, 1)

    def use(self, values: Mapping[str, float], until: float, head_start: float = 0.0) -> None:
        """Take these values of the parameters from now on, and list the timed events up to `until`."""
        self._valued = from_time(with_estimates(self.model, values), -head_start)
        self._tables = self._sampler.tables(self._valued).tables
        schedule = self._valued.schedule
        self._stops = []
        self._modes = [schedule.first]
        for time, changes in schedule.firings(until, -np.inf):
            self._stops.append(time)
            self._modes.append(schedule.after(self._modes[-1], changes))

    def _segments(self, since: float, until: float) -> Iterator[tuple[float, float, Mode]]:
        """Yield the start, the end and the mode of each part of the span between timed events."""
        first = bisect.bisect_right(self._stops, since)
        last = bisect.bisect_left(self._stops, until)
        for place, (start, end) in enumerate(itertools.pairwise([since, *self._stops[first:last], until]), first):
            yield start, end, self._modes[place]

    def start(self, count: int, random: np.random.Generator) -> RunStates:
        """Return this many particles, drawn from the start."""
        streams = random_streams(int(random.integers(2**62)), count)
        labellings = np.array([self._sampler.drawn_labelling(stream) for stream in streams])
        return RunStates.at_start(labellings, len(self.model.schedule.conditions))

    def advance(self, particles: RunStates, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts, with the moves since then."""
        if self.model.schedule.conditions:  # each run then has a mode of its own, so they go one by one
            streams = random_streams(int(random.integers(2**62)), len(particles))
            arguments = particles.values, since, np.array([until]), streams, Allowance(), Wanted(moves=True)
            logs = self._sampler.runs_from(self._valued, *arguments, history=particles.history)
            return np.array([log.counts.flatten() for log in logs])
        log = self._log
        first_move = len(self.model.states) * self._sampler.blocks
        stream = random.integers(1, 2**64, 2, np.uint64)
        counts = np.zeros((len(particles), log.counts.size), np.int64)
        for start, end, mode in self._segments(since, until):
            log.times[0] = end
            earlier = counts[:, first_move:].copy()
            if advance_labellings(self._tables(mode), stream, particles.values, start, log, counts):
                raise Net2crnError(f"a rate is negative or not finite at these values; narrow {Option('range')}.")
            counts[:, first_move:] += earlier
        return counts
