"""Everything that an engine needs for one model, in a form that can be sent to another process."""

import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._crn.reaction_network import Reaction
from .._crn.start import StartLaw
from .._errors import Net2crnError
from .._messages import Option
from .._seeds import LARGEST_SEED
from .catalogue import Engine
from .switches import Switches

RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-11

Values = dict[str, float]
_SAME_STEP = 1e-7  # time steps that differ by a smaller share count as equal


class Runner(Protocol):
    """What each adapter offers: a model that is loaded once, and run from any start."""

    job: "EngineJob"  # its tolerance may change between runs

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return the values of the outputs, as runs by times by outputs.

        The times begin at 0, and `start` replaces some of the file's values. The seeds from `seed` to `seed + runs - 1`
        may be used.
        """


@dataclass(frozen=True)
class Laws:
    """The initial counts, parameter values and reactions, for an engine that reads no SBML."""

    species: Values
    parameters: Values
    reactions: tuple[Reaction, ...]


@dataclass(frozen=True, eq=False)
class EngineJob:
    """A model as SBML or as rate laws, with the engine, the method and the times at which to report it."""

    engine: Engine
    method: str
    sbml: str
    outputs: tuple[str, ...]  # all that a run needs to go on from where it stopped
    times: np.ndarray
    law: StartLaw | None = None  # the distribution of the first outputs at time 0
    kept: list[int] | None = None  # the places of the outputs that are wanted
    absolute_tolerance: float = ABSOLUTE_TOLERANCE
    switches: Switches | None = None
    laws: Laws | None = None
    is_bare: bool = False  # nothing but its species ever changes, and its text is far shorter than an exported file's

    @property
    def max_steps(self) -> int:
        """The most ODE steps between two time points. Long models get fewer, so a stalled solver stops in seconds."""
        return int(np.clip((2e9 if self.is_bare else 1e10) / len(self.sbml), 2000, 200_000))

    def start(self) -> "LoadedJob":
        """Load the model into the engine, and return it ready to run."""
        return LoadedJob(self, getattr(self.engine.adapter, self.engine.runner)(self))

    def failure(self) -> Net2crnError:
        """Return the error to raise in place of a tool's own, whose text means nothing to users."""
        name = self.engine.name
        other_engine = Option("engine", "copasi" if name == "roadrunner" else "roadrunner")
        if self.method == "ode":
            return Net2crnError(
                f"{name} could not integrate the equations to the end: they change too abruptly, or too often between "
                f"two time points. Try more {Option('points')}, a shorter {Option('until')}, or {other_engine}."
            )
        method = f"{Option('method', 'ssa')} with " if self.method != "ssa" else ""
        return Net2crnError(
            f"{name} could not finish a run, as when a rate is too large or undefined. Try {method}{other_engine}."
        )

    def check(self, expected: np.ndarray, times: np.ndarray, values: np.ndarray) -> None:
        """Refuse a table that is short or not finite, which some tools return instead of an error."""
        if times.shape != expected.shape or not np.allclose(times, expected, 1e-5, 1e-9 * expected[-1]):
            raise Net2crnError(f"{self.failure()} It stopped at t={times.max(initial=0):.3g} of {expected[-1]:.3g}.")
        if not np.isfinite(values).all():
            raise self.failure()


@dataclass(frozen=True)
class LoadedJob:
    """A job that is ready to run, and draws the start of each run.

    A run is cut into segments, each one call of the engine: at timed events, and where the time step changes if the
    engine needs even steps.
    """

    job: EngineJob
    runner: Runner

    def run(self, runs: int, seed: int, times: np.ndarray | None = None) -> np.ndarray:
        """Return runs by times by the kept outputs, at the job's own times unless others are given."""
        values = self._states(runs, seed, times)
        return values if self.job.kept is None else values[..., self.job.kept]

    def solution(self, times: np.ndarray | None = None) -> np.ndarray:
        """Return the solution of an ODE, as times by the kept outputs and then the parameters that events set."""
        job = self.job
        values = self._states(1, 1, times)[0]
        modes = job.switches.places(job.switches.schedule.names) if job.switches else []
        return values if job.kept is None else values[:, job.kept + modes]

    def _states(self, runs: int, seed: int, times: np.ndarray | None) -> np.ndarray:
        job = self.job
        switches = self.job.switches
        random = np.random.default_rng(seed)
        asked = job.times if times is None else times
        starts = np.empty((runs, 0)) if job.law is None else job.law.draw(random, runs)
        names = job.outputs
        stops = {}
        times = asked
        if switches:
            names = tuple(switches.start)
            stops = switches.stops(asked)
            starts = switches.first_states(starts)
            times = np.union1d(asked, list(stops))
        cuts = {0, len(times) - 1, *np.searchsorted(times, list(stops)).tolist()}
        if job.engine.needs_even_times:
            cuts.update(first for first, _ in _even_segments(times))
        values = np.empty((runs, len(asked), len(names)))
        width = len(job.outputs)
        for first, last in itertools.pairwise(sorted(cuts)):
            segment = times[first : last + 1]
            rows = slice(np.searchsorted(asked, segment[0]), np.searchsorted(asked, segment[-1], "right"))
            shown = np.searchsorted(segment, asked[rows]) if stops else slice(None)
            ends = np.empty((runs, len(names)))
            if switches:
                switches.change(starts, stops.get(segment[0], {}))
                ends[:] = starts
                values[:, rows, width:] = starts[:, None, width:]
            for start, members in _runs_by_start(starts):
                tables = self.runner.run(segment - segment[0], len(members), seed, dict(zip(names, start.tolist())))
                values[members, rows, :width] = tables[:, shown]
                ends[members, :width] = tables[:, -1]
                seed = (seed + len(members) - 1) % LARGEST_SEED + 1
            starts = ends
            seed = int(random.integers(1, LARGEST_SEED))
        return values


def _runs_by_start(starts: np.ndarray) -> list[tuple[np.ndarray, list[int]]]:
    """Return each distinct start with the indices of its runs, so that one call of the engine serves them all."""
    members: dict[bytes, list[int]] = {}
    for run, start in enumerate(starts):
        members.setdefault(start.tobytes(), []).append(run)
    return [(starts[runs[0]], runs) for runs in members.values()]


def _even_segments(times: np.ndarray) -> list[tuple[int, int]]:
    steps = np.diff(times)
    cuts = [0, *(np.flatnonzero(~np.isclose(steps[1:], steps[:-1], _SAME_STEP, 0)) + 1).tolist(), len(steps)]
    return list(itertools.pairwise(cuts))


def are_even(times: np.ndarray) -> bool:
    """Return whether the times are evenly spaced, up to rounding."""
    return len(_even_segments(times)) == 1
