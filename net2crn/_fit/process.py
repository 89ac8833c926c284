"""The process in a fit: the rate equations of a reduction, and runs of the full network.

Both take values of the parameters and times, and give counts. The last axis of the counts holds the node species, by
state and then by block, and then the number of times that each transition has happened so far. With a head start, the
process begins that long before time 0, and its events stay on the clock of the data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._crn.counters import with_counters
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import ENGINES
from .._engines.job import EngineJob, LoadedJob, Runner, Values
from .._engines.reactions import reaction_job, with_first_values
from .._model.events import Schedule
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._network.process import Process
from .._results.grid import Grid
from .._sample.job import FullJob
from .._sample.sampler import Sampler


@dataclass
class _WithValues:
    """A loaded engine that applies these values of the parameters in every run."""

    runner: Runner
    values: Values
    job: EngineJob

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return the engine's runs. Values in `start` override the stored ones."""
        return self.runner.run(times, runs, seed, self.values | start)


class RateEquations:
    """The rate equations of a reduction, loaded once and solved for any values of the model's parameters.

    `ids` maps each parameter that can be varied to its id in the reaction network.
    """

    def __init__(self, crn: Reduction) -> None:
        counted = with_first_values(with_counters(crn))
        self._crn = counted
        self.ids = {parameter.source: parameter.id for parameter in crn.parameters if parameter.source}
        model_parameters = crn.population.model.parameters
        # A group without a value of its own follows the parameter.
        self._followed = {
            parameter.id: parameter.source if parameter.source in model_parameters else split_name(parameter.source)[0]
            for parameter in counted.parameters
            if parameter.source
        }
        self._loaded = reaction_job(counted, Method("ode"), ENGINES["roadrunner"], Grid(1, 2)).start()

    def __call__(self, values: Mapping[str, float], times: np.ndarray, head_start: float = 0.0) -> np.ndarray:
        """Return the counts at these values of the parameters, as times by species and transitions."""
        given = {id_: values[name] for id_, name in self._followed.items() if name in values}
        job = self._loaded.job
        if job.switches is not None:
            constants = self._crn.values | given
            start = job.switches.start
            start = start | {name: value for name, value in given.items() if name in start}
            schedule = Schedule([event.delayed(head_start) for event in self._crn.events], constants)
            job = replace(job, switches=replace(job.switches, schedule=schedule, constants=constants, start=start))
        loaded = LoadedJob(job, _WithValues(self._loaded.runner, given, job))
        return loaded.run(1, 1, np.union1d(0, times + head_start))[0, -len(times) :][:, self._crn.shown_places]


class NetworkRuns:
    """Stochastic runs of the full network, with all nodes counted in one block unless `is_by_group`."""

    def __init__(self, process: Process, is_by_group: bool = False) -> None:
        self._model = process.model
        self._sampler = Sampler(process if is_by_group else process.in_one_block())

    def __call__(
        self, values: Mapping[str, float], times: np.ndarray, runs: int, seed: int, head_start: float = 0.0
    ) -> np.ndarray:
        """Return the counts at these values of the parameters, as runs by times by species and transitions."""
        model = from_time(with_estimates(self._model, values), -head_start)
        return FullJob(self._sampler, model, times, counts_moves=True, since=-head_start).run(runs, seed)


def from_time(model: ResolvedModel, begins: float) -> ResolvedModel:
    """Return the model whose events suit a process that begins at this time."""
    events = tuple(event.from_time(begins) for event in model.events)
    return model if events == model.events else replace(model, events=events)


def with_estimates(model: ResolvedModel, values: Mapping[str, float]) -> ResolvedModel:
    """Return the model with those of the values that are its own. The others belong to the observation."""
    parameters = model.parameters
    return model.with_parameters({name: value for name, value in values.items() if name in parameters})


def not_immune(process: Process) -> float:
    """Return the expected number of nodes that start infected, or in a state from which they can become a case."""
    model = process.model
    cases = process.model.cases
    at_risk = {source for source, _ in cases.moves}
    while earlier := {source for source, target in cases.all_moves if target in at_risk} - at_risk:
        at_risk |= earlier
    is_immune = ~model.is_among({*at_risk, *cases.infected})
    return process.network.nodes - float(process.start.probabilities()[is_immune].sum())
