"""libRoadRunner, the engine of tellurium."""

import contextlib

import numpy as np
import roadrunner

from .._errors import Net2crnError
from .._interrupts import compiled_call
from .job import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, EngineJob

# Past this many equations, the dense Jacobian of the stiff solver takes most of the time.
_STIFF_FIRST_UP_TO = 60


class Runner:
    def __init__(self, job: EngineJob) -> None:
        self.job = job
        with compiled_call():
            self.model = roadrunner.RoadRunner(job.sbml)
        self.model.timeCourseSelections = ["time", *job.outputs]
        if job.method == "ssa":
            self.model.setIntegrator("gillespie")
        self.model.getIntegrator().setValue("variable_step_size", False)

    def run(self, runs: int, seed: int) -> np.ndarray:
        if self.job.method == "ssa":
            self.model.getIntegrator().setValue("seed", seed)  # reset() leaves the stream running
            return self._simulate(runs)
        if len(self.job.outputs) > _STIFF_FIRST_UP_TO:
            with contextlib.suppress(Net2crnError):
                return self._integrate(False, 20_000 // self.job.grid.points + 500)
        return self._integrate(True, self.job.max_steps)

    def _integrate(self, is_stiff: bool, max_steps: int) -> np.ndarray:
        integrator = self.model.getIntegrator()
        integrator.setValue("stiff", is_stiff)
        integrator.setValue("relative_tolerance", RELATIVE_TOLERANCE)
        integrator.setValue("absolute_tolerance", ABSOLUTE_TOLERANCE)
        integrator.setValue("maximum_num_steps", max_steps)
        return self._simulate(1)

    def _simulate(self, runs: int) -> np.ndarray:
        model, grid = self.model, self.job.grid
        tables = np.empty((runs, grid.points, len(self.job.outputs) + 1))
        level = roadrunner.Logger.getLevel()
        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_CRITICAL)  # it would print the error that it also raises
        try:
            with compiled_call():
                for table in tables:
                    model.reset()
                    table[:] = model.simulate(0, grid.until, grid.points)
        except RuntimeError as error:
            raise Net2crnError(f"libRoadRunner failed: {str(error).partition('; In ')[0]}") from error
        finally:
            roadrunner.Logger.setLevel(level)
        self.job.check(tables[-1, :, 0], tables)
        return tables[:, :, 1:]
