"""GillesPy2: its C++ solvers where there is a compiler, and its NumPy ones otherwise."""

import contextlib
import random
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._crn.method import Method
from .._errors import Net2crnError, filtered_warnings, notify
from .._interrupts import never_swallowed
from .._messages import Option
from .gillespy2_programs import compiled_solver, has_compiler
from .job import RELATIVE_TOLERANCE, EngineJob, Values
from .leap_clocks import LEAP_TOLERANCE, add_clocks

_PYTHON_SLOWDOWN = 40  # how many times longer a step of its ODE solver takes than in the other engines
_LOCK = threading.Lock()  # its Python solvers share the global generators, and SciPy's LSODA its state


def notify_of(method: Method) -> None:
    """Tell the user if the method will be slow for want of a C++ compiler."""
    if method.kind.is_sampled and not has_compiler():
        notify("found no C++ compiler (g++) that works, so GillesPy2 falls back to its much slower NumPy solver.")


def load(sbml: str, is_stochastic: bool) -> Any:
    """Return the SBML as a GillesPy2 model, with discrete species if it is to run stochastically."""
    has_compiler()
    import gillespy2

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.xml"
        path.write_text(sbml, encoding="utf-8")
        try:
            model, errors = gillespy2.import_SBML(str(path))
        except (RecursionError, SyntaxError, MemoryError) as error:
            raise Net2crnError(f"the laws are too long for GillesPy2; use {Option('engine', 'roadrunner')}.") from error
    if errors:
        raise Net2crnError(f"GillesPy2 could not load the model; use {Option('engine', 'roadrunner')}.")
    if is_stochastic:
        # It imports every species as continuous, and a plain run() would then solve the ODE.
        for species in model.listOfSpecies.values():
            species.mode = "discrete"
            species.initial_value = int(species.initial_value)
    return model


@contextlib.contextmanager
def _python_solver() -> Iterator[None]:
    """Let only one Python solver run at a time, and restore the user's random generators afterwards."""
    with (
        _LOCK,
        # SciPy only warns that it gave up, and GillesPy2 would go on from wherever that was.
        filtered_warnings("error", "lsoda", UserWarning, r"scipy\.integrate|gillespy2"),
        filtered_warnings("ignore", ".", RuntimeWarning, r"gillespy2|<string>"),  # it evaluates the laws as strings
    ):
        python_state = random.getstate()
        numpy_state = np.random.get_state()  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


class GillesPy2Runner:
    """A job loaded into the GillesPy2 solver for its method."""

    @never_swallowed()
    def __init__(self, job: EngineJob) -> None:
        self.job = job
        model = load(job.sbml, job.method != "ode")
        import gillespy2

        model.timespan(gillespy2.TimeSpan.linspace(t=1, num_points=2))
        compiled = has_compiler() and bool(model.listOfReactions)
        if not compiled and job.method == "ssa" and "<ln/>" in job.sbml:
            raise Net2crnError(
                f"GillesPy2's NumPy solver has no logarithm; install g++, or use another {Option('engine')}."
            )
        if job.method == "tau":
            add_clocks(model, [job.outputs[place] for place in job.kept or ()])
        solver = {
            "ssa": gillespy2.SSACSolver if compiled else gillespy2.NumPySSASolver,
            "tau": gillespy2.TauLeapingCSolver if compiled else gillespy2.TauLeapingSolver,
            "ode": gillespy2.ODESolver,  # the C++ one prints six digits
        }[job.method]
        self.is_compiled = compiled and job.method != "ode"
        self.initial = {name: species.initial_value for name, species in model.listOfSpecies.items()}
        try:
            self.solver = (
                compiled_solver(solver, model, job.method == "tau") if self.is_compiled else solver(model=model)
            )
        except Exception as error:  # GillesPy2's errors share no root
            raise Net2crnError(
                f"GillesPy2 could not build its solver; check g++, or use {Option('method', 'ssa')} "
                f"{Option('engine', 'roadrunner')}."
            ) from error

    @never_swallowed()  # at Ctrl-C it returns what it had, with the last state copied to the end
    def run(self, times: np.ndarray, runs: int, seed: int, start: Values) -> np.ndarray:
        """Return runs by times by outputs, as `Runner.run` describes. The times must be evenly spaced."""
        import gillespy2

        model = self.solver.model
        kind = float if self.job.method == "ode" else int
        model.timespan(gillespy2.TimeSpan.linspace(t=float(times[-1]), num_points=len(times)))
        for name, value in (self.initial | start).items():
            if name in self.initial:
                model.listOfSpecies[name].initial_value = kind(max(value, 0))
            else:
                model.listOfParameters[name].expression = repr(value)
                model.listOfParameters[name].value = value
        options: dict[str, Any] = {"seed": seed, "number_of_trajectories": runs}
        if self.job.method == "tau":
            options["tau_tol"] = LEAP_TOLERANCE
        if self.job.method == "ode":
            steps = max(self.job.max_steps // _PYTHON_SLOWDOWN, 500)
            tolerances = {"rtol": RELATIVE_TOLERANCE, "atol": self.job.absolute_tolerance, "nsteps": steps}
            options = {"integrator_options": tolerances}
        vars(self.solver).pop("has_raised_exception", None)  # or one failure would fail every later run
        try:
            with contextlib.nullcontext() if self.is_compiled else _python_solver():
                results = self.solver.run(**options)
        except Exception as error:
            raise self.job.failure() from error
        if results[0].rc != 0:  # it was stopped midway
            raise KeyboardInterrupt
        values = np.array([[run[name] for name in self.job.outputs] for run in results]).transpose(0, 2, 1)
        self.job.check(times, np.asarray(results[-1]["time"]), values)
        return values
