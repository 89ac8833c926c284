"""COPASI, through basico."""

import contextlib
import threading
from typing import Any

import numpy as np

from .._errors import Net2crnError, import_extra
from .job import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, EngineJob

_METHODS = {"ssa": "directmethod", "tau": "tauleap", "ode": "deterministic"}
# At its default of a million steps between two time points, COPASI cuts a run short.
_MAX_EVENTS = 2**31 - 1
_LOCK = threading.RLock()  # COPASI keeps global state


def load(sbml: str) -> Any:
    model = import_extra("basico", "copasi").load_model_from_string(sbml)
    if model is None:
        raise Net2crnError("COPASI could not load the model.")
    return model


class Runner:
    def __init__(self, job: EngineJob) -> None:
        self.job = job
        self.basico = import_extra("basico", "copasi")
        with _LOCK:
            users_model = self.basico.model_io.__dict__.get("__current_model")
            self.model = load(job.sbml)
            if users_model is not None:
                self.basico.set_current_model(users_model)

    def __del__(self) -> None:
        with contextlib.suppress(Exception), _LOCK:  # the interpreter may be shutting down
            self.basico.remove_datamodel(self.model)

    def run(self, runs: int, seed: int) -> np.ndarray:
        with _LOCK:
            return np.array([self._run_once(seed + run) for run in range(runs)])

    def _run_once(self, seed: int) -> np.ndarray:
        job = self.job
        table = self.basico.run_time_course(
            model=self.model,
            method=_METHODS[job.method],
            duration=job.grid.until,
            intervals=job.grid.points - 1,
            automatic=False,
            max_steps=job.max_steps if job.method == "ode" else _MAX_EVENTS,
            r_tol=RELATIVE_TOLERANCE,
            a_tol=ABSOLUTE_TOLERANCE,
            seed=seed % (2**31 - 1),
            use_seed=True,
            use_numbers=True,
            use_sbml_id=True,
        )
        job.check(table.index.to_numpy(), table.to_numpy())
        # COPASI leaves out species that no reaction changes.
        return np.column_stack(
            [table[name] if name in table else np.full(len(table), self._initial(name)) for name in job.outputs]
        )

    def _initial(self, species: str) -> float:
        metabolites = self.model.getModel().getMetabolites()
        return next(one.getInitialValue() for one in metabolites if one.getSBMLId() == species)
