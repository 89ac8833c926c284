"""libRoadRunner, the engine of tellurium."""

import numpy as np
import roadrunner

from .._errors import Net2crnError
from .job import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, EngineJob


class Runner:
    def __init__(self, job: EngineJob) -> None:
        self.job = job
        self.model = roadrunner.RoadRunner(job.sbml)
        self.model.timeCourseSelections = ["time", *job.outputs]
        if job.method == "ssa":
            self.model.setIntegrator("gillespie")
        integrator = self.model.getIntegrator()
        integrator.setValue("variable_step_size", False)
        if job.method == "ode":
            integrator.setValue("relative_tolerance", RELATIVE_TOLERANCE)
            integrator.setValue("absolute_tolerance", ABSOLUTE_TOLERANCE)
            integrator.setValue("maximum_num_steps", job.max_steps)

    def run(self, runs: int, seed: int) -> np.ndarray:
        model, grid = self.model, self.job.grid
        if self.job.method == "ssa":
            model.getIntegrator().setValue("seed", seed)  # reset() leaves the stream running
        tables = np.empty((runs, grid.points, len(self.job.outputs) + 1))
        level = roadrunner.Logger.getLevel()
        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_CRITICAL)  # it would print the error that it also raises
        try:
            for table in tables:
                model.reset()
                table[:] = model.simulate(0, grid.until, grid.points)
        except RuntimeError as error:
            raise Net2crnError(f"libRoadRunner failed: {str(error).partition('; In ')[0]}") from error
        finally:
            roadrunner.Logger.setLevel(level)
        self.job.check(tables[-1, :, 0], tables)
        return tables[:, :, 1:]
