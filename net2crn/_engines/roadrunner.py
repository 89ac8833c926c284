"""libRoadRunner, the engine of tellurium."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import roadrunner

from .._errors import Net2crnError
from .._interrupts import compiled_call
from .._messages import Option
from .job import RELATIVE_TOLERANCE, EngineJob, Values

# Past this many equations, the dense Jacobian of the stiff solver takes most of the time.
_STIFF_FIRST_UP_TO = 60
# These halve the time to load, but reset() then leaves the species as they are.
_QUICK_LOAD = {
    roadrunner.Config.LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS: False,
    roadrunner.Config.ROADRUNNER_DISABLE_PYTHON_DYNAMIC_PROPERTIES: True,
}
_FULL_LOAD = {key: not value for key, value in _QUICK_LOAD.items()}  # whatever the user has set
LOAD_LOCK = threading.RLock()  # every load reads the process-wide settings, so every load must hold this
_TRIAL_STEPS = 20_000  # shared among the time points; if the non-stiff solver needs more, the stiff one takes over
_LEAST_TRIAL_STEPS = 500  # added to the share of each time point


@contextlib.contextmanager
def _configured(settings: dict[int, bool]) -> Iterator[None]:
    """Apply libRoadRunner's global settings for this block only, so that the user's models do not inherit them."""
    with LOAD_LOCK:
        before = {key: roadrunner.Config.getValue(key) for key in settings}
        try:
            for key, value in settings.items():
                roadrunner.Config.setValue(key, value)
            yield
        finally:
            for key, earlier in before.items():
                roadrunner.Config.setValue(key, earlier)


class _QuietLog:
    """Silences the process-wide log from the first run that starts to the last that ends, in whichever threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._level = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._running:
                self._level = roadrunner.Logger.getLevel()
                roadrunner.Logger.setLevel(roadrunner.Logger.LOG_CRITICAL)
            self._running += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                roadrunner.Logger.setLevel(self._level)


_QUIET_LOG = _QuietLog()


class LibRoadRunner:
    """A job loaded into libRoadRunner."""

    def __init__(self, job: EngineJob) -> None:
        self.job = job
        try:
            with compiled_call(), _configured(_QUICK_LOAD if job.is_bare else _FULL_LOAD):
                self.model = roadrunner.RoadRunner(job.sbml)
        except RuntimeError as error:
            raise Net2crnError(f"libRoadRunner could not load the model; try {Option('engine', 'copasi')}.") from error
        self.model.timeCourseSelections = ["time", *job.outputs]
        if job.method == "ssa":
            self.model.setIntegrator("gillespie")
        self.integrator = self.model.getIntegrator()
        self.state: Any = self.model.getModel()
        self.first_amounts = self._amounts()
        self.integrator.setValue("variable_step_size", False)

    def _amounts(self) -> np.ndarray:
        return np.array(self.state.getFloatingSpeciesAmounts())

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return runs by times by outputs, as `Runner.run` describes."""
        if self.job.method == "ssa":
            if self.job.switches and self.job.switches.flags:
                tables = []
                for run in range(runs):
                    self.forget_triggers(seed + run)
                    tables.append(self._simulate(times, 1, start))
                return np.concatenate(tables)
            self.integrator.setValue("seed", seed)  # reset() leaves the stream running
            return self._simulate(times, runs, start)
        if len(self.job.outputs) > _STIFF_FIRST_UP_TO:
            with contextlib.suppress(Net2crnError):
                return self._integrate(times, start, False, _TRIAL_STEPS // len(times) + _LEAST_TRIAL_STEPS)
        return self._integrate(times, start, True, self.job.max_steps)

    def forget_triggers(self, seed: int) -> None:
        """Clear the integrator's memory of event triggers, and seed it anew.

        Even after reset(), a trigger that the last reaction of one run set off would miss the first of the next.
        """
        settings = {name: self.integrator.getValue(name) for name in ("variable_step_size", "max_output_rows")}
        self.integrator.syncWithModel(self.state)
        for name, value in (settings | {"seed": seed}).items():
            self.integrator.setValue(name, value)

    def _integrate(self, times: np.ndarray, start: Values, is_stiff: bool, max_steps: int) -> np.ndarray:
        self.integrator.setValue("stiff", is_stiff)
        self.integrator.setValue("relative_tolerance", RELATIVE_TOLERANCE)
        self.integrator.setValue("absolute_tolerance", self.job.absolute_tolerance)
        self.integrator.setValue("maximum_num_steps", max_steps)
        return self._simulate(times, 1, start)

    def _simulate(self, times: np.ndarray, runs: int, start: Values) -> np.ndarray:
        model = self.model
        listed = times.tolist()
        tables = np.empty((runs, len(times), len(self.job.outputs) + 1))
        try:
            with _QUIET_LOG, compiled_call():  # it would print the error that it also raises
                for table in tables:
                    model.reset()
                    if self.job.is_bare:
                        self.state.setFloatingSpeciesAmounts(self.first_amounts)
                    for name, value in start.items():
                        self.state.setValue(name, value)
                    table[:] = model.simulate(times=listed)
        except RuntimeError as error:
            raise self.job.failure() from error
        self.job.check(times, tables[-1, :, 0], tables)
        return tables[:, :, 1:]
