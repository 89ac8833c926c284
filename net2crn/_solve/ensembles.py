"""Sample a reaction network in a tool, or the full network."""

from .._crn.counters import with_counters
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import engine_for
from .._engines.reactions import reaction_job
from .._ensemble.ensemble import Ensemble, Sampling
from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._network.process import Process
from .._results.curves import Curves
from .._sample.allowance import Allowance

# Below this mean count, leaping over several events at once is visibly biased.
_SMALL_FOR_LEAPS = 100


def reduced_ensemble(crn: Reduction, method: Method, engine_name: str | None, sampling: Sampling) -> Ensemble:
    """Return an ensemble of a reduction, which has no runs yet."""
    engine = engine_for(method, engine_name)
    job = reaction_job(with_counters(crn) if sampling.counts_moves else crn, method, engine, sampling.grid)
    review = _warn_of_leaps if method.name == "tau" else lambda _: None
    return Ensemble(job, crn.population, crn.counting, method.name, engine.name, sampling, review)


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
