"""The process in a particle filter: the reduced model or the network, run from given states over short spans.

A particle is one row of an array, so that resampling is indexing. Times are those of the data.
"""

import bisect
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np
import sympy

from .._crn.counters import with_counters
from .._crn.reaction_network import Reduction, names_in
from .._errors import LimitError, Net2crnError
from .._messages import Option
from .._model.events import Mode, Schedule
from .._model.model import ResolvedModel
from .._network.process import Process
from .._sample.batch import advance_labellings
from .._sample.common import random_streams
from .._sample.log import Wanted
from .._sample.sampler import Sampler
from .native import NativeLaws
from .process import with_estimates
from .step import MOST_STEPS, NOT_FINITE, TOO_MANY_STEPS, advance

_MOST_BYTES = 2**27  # of the particles of one batch


class Particles(ABC):
    """A process at one setting of its parameters, which `use` chooses."""

    model: ResolvedModel
    most_at_once: int  # particles in one batch
    infects_only_from_nodes = True  # counts of edges can still infect after the last infected node has gone

    def use(self, values: Mapping[str, float], until: float) -> None:
        """Take these values of the parameters from now on, for runs up to `until`."""
        schedule = self._schedule(with_estimates(self.model, values))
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

    @abstractmethod
    def _schedule(self, model: ResolvedModel) -> Schedule:
        """Prepare for the values of this model, and return its events."""

    @abstractmethod
    def start(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return this many particles, drawn from the start."""

    @abstractmethod
    def advance(self, particles: np.ndarray, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts as `process` describes, with the moves since then."""


class ReducedParticles(Particles):
    """Particles that are the counts of a reaction network's species."""

    def __init__(self, crn: Reduction) -> None:
        self.model = crn.population.model
        self._crn = with_counters(crn)
        counted = self._crn
        laws = [reaction.rate for reaction in crn.reactions]
        self._laws = NativeLaws(
            laws, [*map(sympy.Symbol, [*(species.id for species in counted.species), *counted.values])]
        )
        read = set().union(*map(names_in, laws))
        self._reactions = (
            self._laws.address,
            counted.changes,
            np.array([species.id in read for species in counted.species]),
        )
        self._shown = np.array(counted.shown_places)
        self.infects_only_from_nodes = not crn.traits.counts_edges
        self.most_at_once = _MOST_BYTES // (8 * len(self._crn.species))

    def _schedule(self, model: ResolvedModel) -> Schedule:
        values = {
            parameter.id: model.values[parameter.source] if parameter.source else parameter.value
            for parameter in self._crn.parameters
        }
        schedule = Schedule(self._crn.events, values)
        self._values = functools.cache(lambda mode: np.array([*(values | dict(zip(schedule.names, mode))).values()]))
        return schedule

    def start(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return this many particles, drawn from the start."""
        particles = np.tile(np.array([species.initial for species in self._crn.species], dtype=np.int64), (count, 1))
        if self._crn.start is not None:
            drawn = self._crn.start.draw(random, count)
            particles[:, : drawn.shape[1]] = drawn
        return particles

    def advance(self, particles: np.ndarray, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts, with the moves since then."""
        particles[:, -self._crn.counters :] = 0
        for start, end, mode in self._segments(since, until):
            status = advance(*self._reactions, self._values(mode), particles, end - start, random)
            if status == NOT_FINITE:
                raise Net2crnError(
                    f"a rate of the reduced model is not finite at these values; narrow {Option('range')}."
                )
            if status == TOO_MANY_STEPS:
                raise LimitError(
                    f"a run of the reduced model takes more than {MOST_STEPS:,} steps between two rows. Check that "
                    f"the rates are in the data's unit of time, or narrow {Option('range')}."
                )
        return particles[:, self._shown]


class NetworkParticles(Particles):
    """Particles that hold the state of every node. They are counted in one block unless `is_by_group`."""

    def __init__(self, process: Process, is_by_group: bool = False) -> None:
        self.model = process.model
        self._sampler = Sampler(process if is_by_group else process.in_one_block())
        self._log = self._sampler.log(self.model, np.zeros(1), Wanted(moves=True))
        self.most_at_once = max(_MOST_BYTES // process.network.nodes, 1)

    def _schedule(self, model: ResolvedModel) -> Schedule:
        self._tables = self._sampler.tables(model).tables
        return model.schedule

    def start(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return this many particles, drawn from the start."""
        streams = random_streams(int(random.integers(2**62)), count)
        return np.array([self._sampler.drawn_labelling(stream) for stream in streams])

    def advance(self, particles: np.ndarray, since: float, until: float, random: np.random.Generator) -> np.ndarray:
        """Change the particles in place, and return their counts, with the moves since then."""
        log = self._log
        first_move = len(self.model.states) * self._sampler.blocks
        stream = random.integers(1, 2**64, 2, np.uint64)
        counts = np.zeros((len(particles), log.counts.size), np.int64)
        for start, end, mode in self._segments(since, until):
            log.times[0] = end
            earlier = counts[:, first_move:].copy()
            if advance_labellings(self._tables(mode), stream, particles, start, log, counts):
                raise Net2crnError(f"a rate is negative or not finite at these values; narrow {Option('range')}.")
            counts[:, first_move:] += earlier
        return counts
