"""Sample a reaction network in a tool or in the compiled step, or the full network."""

from dataclasses import replace

from .._crn.counters import with_counters
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import engine_for
from .._engines.reactions import reaction_job
from .._ensemble.ensemble import Ensemble, Sampling
from .._ensemble.workers import Job
from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._network.process import Process
from .._results.curves import Curves
from .._results.grid import Grid
from .._sample.allowance import Allowance
from .work import leaps, suits_step

# Below this mean count, leaping over several events at once is visibly biased.
_SMALL_FOR_LEAPS = 100


def reduced_ensemble(crn: Reduction, method: Method, engine_name: str | None, sampling: Sampling) -> Ensemble:
    """Return an ensemble of a reduction, which has no runs yet."""
    job = reduced_job(with_counters(crn) if sampling.counts_moves else crn, method, engine_name, sampling.grid)
    engine = "net2crn" if is_stepped(crn, method, engine_name) else engine_for(method, engine_name).name
    review = _warn_of_leaps if method.name == "tau" else lambda _: None
    return Ensemble(job, crn.population, crn.counting, method.name, engine, sampling, review)


def is_stepped(crn: Reduction, method: Method, engine_name: str | None) -> bool:
    """Return whether the compiled step makes the runs, which it does only where no tool was chosen."""
    return engine_name is None and method.name == "ssa" and suits_step(crn)


def reduced_job(crn: Reduction, method: Method, engine_name: str | None, grid: Grid) -> Job:
    """Return the job that runs a reduction, in the compiled step or in a tool."""
    if not is_stepped(crn, method, engine_name):
        return reaction_job(crn, method, engine_for(method, engine_name), grid)
    from .._step.job import StepJob

    method.check_events(crn.events)
    return StepJob(replace(crn, origin=None), grid.times, leaps(crn))


def tell_of_leaps(source: Process | Reduction) -> None:
    """Say so if the compiled step's runs of this model will leap."""
    if isinstance(source, Reduction) and leaps(source):
        notify("where counts are large, the reduced model's runs leap over steps that change none by over a tenth.")


def full_ensemble(process: Process, sampling: Sampling, allowance: Allowance | None = None) -> Ensemble:
    """Return an ensemble of the full network, which has no runs yet. An `allowance` caps their work."""
    from .._sample.job import FullJob
    from .._sample.sampler import Sampler

    return Ensemble(
        FullJob(Sampler(process), process.model, sampling.grid.times, allowance, sampling.counts_moves),
        process.population,
        None,
        "ssa",
        "net2crn",
        sampling,
    )


def _warn_of_leaps(curves: Curves) -> None:
    means = curves.mean[..., :-1]
    if means[means > 0].min() < _SMALL_FOR_LEAPS:
        notify(
            f"tau-leaping is biased at small counts, and some here are below {_SMALL_FOR_LEAPS}. Compare with "
            f"{Option('method', 'ssa')}, which is exact.",
            AccuracyWarning,
        )
