"""The observed columns, as a reduced model's rate equations give them and as runs of the network do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._crn.counters import with_counters
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import ENGINES
from .._engines.job import EngineJob, LoadedJob, Runner, Values
from .._engines.reactions import reaction_job
from .._model.events import Schedule
from .._model.model import ResolvedModel
from .._results.grid import Grid
from .._results.observations import Observations


class Columns:
    """From the node species and the counters at 0 and the observed times, to the columns of the data."""

    def __init__(self, model: ResolvedModel, data: Observations) -> None:
        self.times = np.union1d(0, data.times)
        self.rows, self.model = np.searchsorted(self.times, data.times), model
        names = [*model.shown_states, *(f"{source}->{target}" for source, target in model.moves)]
        self.places = np.array([names.index(name) for name in data.columns])
        self.is_move = self.places >= len(model.shown_states)

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """The last axis becomes the shown states, and then the moves so far."""
        model, states = self.model, len(self.model.states)
        sums = counts.reshape(*counts.shape[:-1], states + len(model.moves), -1).sum(axis=-1)
        return np.concatenate([model.folded(sums[..., :states]), sums[..., states:]], axis=-1)

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        chosen = self.totals(counts)[..., self.rows, :][..., self.places]
        return np.maximum(np.where(self.is_move, np.diff(chosen, axis=-2, prepend=0), chosen), 0)

    def cases(self, counts: np.ndarray) -> np.ndarray:
        """Return the number of cases by the last time."""
        model = self.model
        places = [place for place, move in enumerate(model.moves, len(model.shown_states)) if move in model.cases.moves]
        return self.totals(counts)[..., -1, places].sum(axis=-1)


@dataclass
class _WithValues:
    runner: Runner
    values: Values
    job: EngineJob

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        return self.runner.run(times, runs, seed, self.values | start)


class RateEquations:
    """Loaded once, and solved for any values of the model's parameters."""

    def __init__(self, crn: Reduction) -> None:
        self.crn = counted = with_counters(crn)
        self.ids = {one.source: one.id for one in crn.parameters if one.source}
        self.course = reaction_job(counted, Method("ode"), ENGINES["roadrunner"], Grid(1, 2)).start()

    def __call__(self, values: Mapping[str, float], times: np.ndarray) -> np.ndarray:
        """Times by node species and counters."""
        given, job = {self.ids[name]: value for name, value in values.items()}, self.course.job
        if job.switches is not None:
            constants, start = self.crn.values | given, job.switches.start
            start = start | {name: value for name, value in given.items() if name in start}
            schedule = Schedule(self.crn.events, constants)
            job = replace(job, switches=replace(job.switches, schedule=schedule, constants=constants, start=start))
        return LoadedJob(job, _WithValues(self.course.runner, given, job)).run(1, 1, times)[0][:, self.crn.shown_places]
