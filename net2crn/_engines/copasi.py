"""COPASI, through basico."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._errors import Net2crnError, import_extra
from .._interrupts import compiled_call
from .._messages import Option
from .job import RELATIVE_TOLERANCE, EngineJob, Values, are_even

_METHODS = {"ssa": "directmethod", "tau": "tauleap", "ode": "deterministic"}
# At its default of a million steps between two time points, COPASI cuts a run short.
_MAX_EVENTS = 2**31 - 1
_LOCK = threading.RLock()  # COPASI keeps global state


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Silence basico's log, which would repeat the failures that are raised as errors."""
    logger = logging.getLogger("basico")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def require() -> None:
    """Raise an error that says how to install COPASI if it is missing."""
    import_extra("basico", "copasi")


def load(sbml: str) -> Any:
    """Load a model and make it basico's current one."""
    basico = import_extra("basico", "copasi")
    with _LOCK:
        model = basico.load_model_from_string(sbml)
    if model is None:
        raise Net2crnError(f"COPASI could not load the model; try {Option('engine', 'roadrunner')}.")
    return model


@contextlib.contextmanager
def _keeping_current_model() -> Iterator[Any]:
    """Yield basico, and afterwards make the user's model its current one again."""
    basico = import_extra("basico", "copasi")
    with _LOCK, compiled_call():
        # set_current_model would also reset the user's model to its start.
        state = vars(basico.model_io)
        users_model = state.get("__current_model")
        try:
            yield basico
        finally:
            state["__current_model"] = users_model


def _covariance_table(model: Any, task: Any) -> pd.DataFrame:
    """Return the covariances that the task has computed.

    basico's own reader walks a vector of strings, which can crash the process once tellurium is imported.
    """
    array = task.getMethod().getUnscaledCovarianceMatrixAnn()
    names = [model.getObject(name).getObjectName() for name in array.getAnnotationsCN(0)]
    cells = array.getArray()
    places = range(len(names))
    return pd.DataFrame([[cells.get(row, column) for column in places] for row in places], names, names)


def stationary_covariance(sbml: str, names: list[str]) -> np.ndarray:
    """Return the named species' covariances by COPASI's linear noise approximation, or NaN if it fails."""
    with _keeping_current_model() as basico, _unlogged():
        model = load(sbml)
        try:
            basico.run_lna()  # it reports only on the current model, which loading made ours
            table = _covariance_table(model, model.getTask(basico.T.LNA))
        finally:
            basico.remove_datamodel(model)
    if table.empty:
        return np.full((len(names), len(names)), np.nan)
    # COPASI leaves out species that no reaction changes.
    covariance = table.reindex(index=names, columns=names, fill_value=0.0).to_numpy()
    return np.char.mod("%.8g", covariance).astype(float)  # its later digits change from one call to the next


class CopasiRunner:
    """A job loaded into COPASI, leaving the user's current basico model as it was."""

    def __init__(self, job: EngineJob) -> None:
        self.job = job
        with _keeping_current_model() as self.basico:
            self.model = load(job.sbml)
        model = self.model.getModel()
        self._entities = {
            entity.getSBMLId(): entity for part in (model.getMetabolites(), model.getModelValues()) for entity in part
        }
        self._particle_numbers = import_extra("COPASI", "copasi").CCore.Framework_ParticleNumbers
        self._changed: Values = {}  # the file's own values

    def __del__(self) -> None:
        with contextlib.suppress(Exception), _LOCK:  # the interpreter may be shutting down
            self.basico.remove_datamodel(self.model)

    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return runs by times by outputs, as `Runner.run` describes."""
        with _LOCK, _unlogged(), compiled_call():
            self._start_from(start)
            return np.array([self._run_once(times, seed + run) for run in range(runs)])

    def _start_from(self, start: Values) -> None:
        if not (start or self._changed):
            return
        model = self.model.getModel()
        for name, value in (self._changed | start).items():
            self._changed.setdefault(name, self._entities[name].getInitialValue())
            self._entities[name].setInitialValue(value)
        model.updateInitialValues(self._particle_numbers)

    def _run_once(self, times: np.ndarray, seed: int) -> np.ndarray:
        job = self.job
        even = {"duration": times[-1], "intervals": len(times) - 1}
        table = self.basico.run_time_course(
            model=self.model,
            method=_METHODS[job.method],
            **(even if are_even(times) else even | {"values": times.tolist()}),
            automatic=False,
            max_steps=job.max_steps if job.method == "ode" else _MAX_EVENTS,
            r_tol=RELATIVE_TOLERANCE,
            a_tol=job.absolute_tolerance,
            seed=seed % (2**31 - 1),
            use_seed=True,
            use_numbers=True,
            use_sbml_id=True,
        )
        job.check(times, table.index.to_numpy(), table.to_numpy())
        # COPASI leaves out species that no reaction changes.
        return np.column_stack(
            [
                table[name] if name in table else np.full(len(table), self._entities[name].getInitialValue())
                for name in job.outputs
            ]
        )
