"""Whether a reduced model's outbreaks vary as the network's do, in the ways that decide an interval.

A law can follow the network's means and still have the wrong noise, from which the posterior takes its width. Fitting
many outbreaks of the network would show it, but takes far too long. So a linear estimator stands in for the posterior
median: a regression of the parameters' logarithms on the reports, in runs of the reduced model around the estimates.
It is then applied to fresh runs of both models at the estimates. If it varies twice as much on the network, the
interval is about half as wide as it should be.

The counts themselves are compared too. An estimate may hardly depend on the rows whose noise is wrong, but a forecast
of those rows does.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import LimitError, Net2crnError
from .._network.process import Process
from .._seeds import Stream, derived_seed
from .._solve.work import EVENTS_PER_SECOND, reduced_cost, run_cost
from .observation import Columns
from .particles import ReducedParticles
from .posterior import Inference, Posterior
from .process import NetworkRuns

_BUDGET = EVENTS_PER_SECOND  # for the network's runs, and as much again for those of the reduced model
_MOST_NETWORK_RUNS = 2000  # they give a factor to about 3%, even if half of them die out
_MOST_REDUCED_RUNS = 6000  # enough to match that precision, and to train the estimator
_FEWEST_RUNS = 30  # that are like the data; with fewer, only a factor near 2 could be told from chance
_PILOT_RUNS = 20  # of the reduced model, which count the events of a run well enough to share out the budget
_LEAPING_COST = 10  # exact events that cost as much as a row of a reduced run, however many that row leaps over
_MOST_COUNTS = 2**22  # that one batch of runs records, which bounds the memory
_TRAINING_SHARE = 0.6  # of the reduced model's runs; the others are made at the estimates
_SETTINGS = 15  # at which the estimator is trained, for each parameter and once more
_REACH = 1.5  # those settings spread by this factor more than the posterior, so that the signal stands out
_MOST_PERIODS = 20  # more rows are added up into this many, in the data and in a forecast
_RUNS_PER_TERM = 15  # of the regression; with fewer, its own noise would hide a difference between the models
_NEAREST_SHARE = 0.02  # of the training runs, whose cases stand for the unknown number behind the data
_ALIKE = 3.0  # a run is like the data if its cases are within this factor, which leaves out those that die early
_LEAST_EXPLAINED = 0.2  # of a parameter's variance in training; below this share, the estimator is mostly noise
_LEAST_SD = 1.0  # of a count; a smaller one rests on rare reports, and is taken to be this large
_ROUNDING = 1e-9  # a relative size below which a variation is only rounding

Sampled = Callable[[Mapping[str, float], np.ndarray, int, int, float], np.ndarray]


@dataclass(frozen=True)
class Spread:
    """How one quantity varies between outbreaks of the network, against those of the reduced model."""

    factor: float  # the network's standard deviation over the reduced model's
    factor_se: float  # the standard error of its logarithm
    shift: float  # how much higher the network's mean is, in the reduced model's standard deviations
    shift_se: float

    @classmethod
    def between(cls, network: np.ndarray, reduced: np.ndarray, least_sd: float = _ROUNDING) -> "Spread":
        """Compare two samples. The standard errors allow for heavy tails."""
        samples = network, reduced
        sds = [max(float(sample.std(ddof=1)), least_sd) for sample in samples]
        noises = [np.var((one - one.mean()) ** 2) / (4 * len(one) * sd**4) for one, sd in zip(samples, sds)]
        factor = sds[0] / sds[1]
        shift = float(network.mean() - reduced.mean()) / sds[1]
        shift_noise = factor**2 / len(network) + 1 / len(reduced) + shift**2 * noises[1]
        return cls(factor, float(np.sqrt(sum(noises))), shift, float(np.sqrt(shift_noise)))

    def surely(self, margin: float) -> tuple[float, float]:
        """Return the factor and the shift, each moved by up to this many standard errors towards no difference."""
        logarithm = np.log(self.factor)
        factor = np.exp(np.sign(logarithm) * max(abs(logarithm) - margin * self.factor_se, 0))
        return float(factor), float(np.sign(self.shift) * max(abs(self.shift) - margin * self.shift_se, 0))


@dataclass(frozen=True)
class Spreads:
    """The comparison of a reduced model with its network, at the estimates and among outbreaks like the data's."""

    estimates: dict[str, Spread]  # of each parameter that a linear estimator can tell
    counts: dict[tuple[str, float], Spread]  # of the reports, by their column and the last time of their period


class _ReducedRuns:
    """Runs of the reduced model by the filter's own steps, in the form that `NetworkRuns` gives."""

    def __init__(self, crn: Reduction) -> None:
        self._particles = ReducedParticles(crn)
        self._model = crn.population.model

    def __call__(
        self, values: Mapping[str, float], times: np.ndarray, runs: int, seed: int, head_start: float
    ) -> np.ndarray:
        random = np.random.default_rng(seed)
        self._particles.use(values, float(times[-1]), head_start)
        particles = self._particles.start(runs, random)
        spans = itertools.pairwise([-head_start, *times.tolist()])
        counts = np.stack([self._particles.advance(particles, since, until, random) for since, until in spans], axis=1)
        states = len(self._model.states)
        first_move = counts.shape[-1] * states // (states + len(self._model.moves))
        counts[..., first_move:] = counts[..., first_move:].cumsum(axis=1)
        return counts


@dataclass(frozen=True, eq=False)
class _Runs:
    """What is kept of each of some runs."""

    reports: np.ndarray  # runs by periods by columns
    cases: np.ndarray  # the true number by the last row of the data
    events: np.ndarray

    @classmethod
    def joined(cls, parts: list["_Runs"]) -> "_Runs":
        return cls(*map(np.concatenate, zip(*((part.reports, part.cases, part.events) for part in parts))))

    def are_like(self, cases: float) -> np.ndarray:
        """Return which runs have about this many cases. There must be enough of them to compare."""
        is_alike = np.abs(np.log((self.cases + 1) / (cases + 1))) <= np.log(_ALIKE)
        if is_alike.sum() < _FEWEST_RUNS:
            raise LimitError("too few of the runs that there is time for are like the data.")
        return is_alike


class _Reporter:
    """Reports runs of either model as the data were reported, and as a forecast would be, added up into periods."""

    def __init__(self, process: Process, crn: Reduction, inference: Inference) -> None:
        data, future = inference.data, inference.future
        times = np.r_[data.times, future]
        self.columns = Columns(process.model, replace(data, times=times))
        self.random = np.random.default_rng(derived_seed(inference.seed, Stream.SPREAD))
        self._model = process.model
        self._reporting = inference.reporting
        self._width = max(len(crn.species), len(self._model.states) + len(self._model.moves))
        self._known_times = len(self.columns.times) - len(future)
        is_seen = data.is_evidence(bool(inference.reporting.head_start))
        self._is_seen = np.r_[is_seen, np.ones((len(future), len(data.columns)), dtype=bool)]
        past = _first_rows(len(data.times))
        self._past_periods = len(past)
        self._starts = np.r_[past, len(data.times) + _first_rows(len(future))]
        self.ends = times[np.r_[self._starts[1:], len(times)] - 1]
        observed = np.column_stack(list(data.columns.values()))
        self.observed = self._periods(np.pad(observed, ((0, len(future)), (0, 0)))[None])

    def _periods(self, reports: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.where(self._is_seen, reports, 0), self._starts, axis=1)

    def runs(self, source: Sampled, values: Mapping[str, float], count: int) -> _Runs:
        """Return this many fresh runs at these values."""
        reports = self._reporting.at(values)
        columns, model = self.columns, self._model
        size = max(_MOST_COUNTS // (len(columns.times) * self._width), 1)
        batches = []
        for done in range(0, count, size):
            seed = int(self.random.integers(2**31))
            counts = source(values, columns.times, min(size, count - done), seed, reports.head_start)
            moves = columns.totals(counts[:, -1])[:, len(model.shown_states) :].sum(axis=1)
            batches.append(
                _Runs(
                    self._periods(reports.draw(columns(counts), self.random)),
                    columns.cases(counts[:, : self._known_times]),
                    moves * len(model.states) / len(model.shown_states),  # steps between stages are not among the moves
                )
            )
        return _Runs.joined(batches)

    def terms(self, reports: np.ndarray) -> np.ndarray:
        """Return the roots of the reports up to the last row, and of their running totals, as runs by terms.

        The totals tell an outbreak's size whenever it took off. From one first case, the estimator varies about twice
        as much as the posterior median without them, and about as much with them.
        """
        past = reports[:, : self._past_periods]
        return np.sqrt(np.concatenate([past, past.cumsum(axis=1)], axis=1)).reshape(len(reports), -1)


def _first_rows(rows: int) -> np.ndarray:
    """Return the first row of each period."""
    return np.linspace(0, rows, min(rows, _MOST_PERIODS), endpoint=False).astype(int)


def compare_spreads(process: Process, crn: Reduction, inference: Inference, posterior: Posterior) -> Spreads:
    """Compare the reduced model with the network. Raise `LimitError` if the budget gives too few runs for that."""
    estimates = dict(zip(posterior.names, posterior.quantiles(0.5)[0].tolist()))
    observer = _Reporter(process, crn, inference)
    reduced = _ReducedRuns(crn)
    events = float(observer.runs(reduced, estimates, _PILOT_RUNS).events.mean())
    network_runs, reduced_runs = _affordable(process, crn, events, len(observer.columns.times))
    training_runs = int(_TRAINING_SHARE * reduced_runs)

    logarithms, training = _training(observer, reduced, _settings(posterior, inference, observer.random), training_runs)
    terms = observer.terms(training.reports)
    nearest = np.argsort(((terms - observer.terms(observer.observed)) ** 2).sum(axis=1), kind="stable")
    cases = float(np.median(training.cases[nearest[: int(_NEAREST_SHARE * len(nearest)) + 1]]))
    is_alike = training.are_like(cases)
    slopes, is_told = _regression(terms[is_alike], logarithms[is_alike])

    network = NetworkRuns(process, observer.columns.is_by_group)
    both = (
        observer.runs(network, estimates, network_runs),
        observer.runs(reduced, estimates, reduced_runs - training_runs),
    )
    full, small = (runs.reports[runs.are_like(cases)] for runs in both)
    return Spreads(
        {
            name: Spread.between(observer.terms(full) @ slope, observer.terms(small) @ slope)
            for name, slope in itertools.compress(zip(posterior.names, slopes.T), is_told)
        },
        {
            (name, time): Spread.between(full[:, period, column], small[:, period, column], _LEAST_SD)
            for period, time in enumerate(observer.ends.tolist())
            for column, name in enumerate(inference.data.columns)
        },
    )


def _affordable(process: Process, crn: Reduction, events: float, times: int) -> tuple[int, int]:
    """Return how many runs with this many events the budget allows, of the network and of the reduced model."""
    building = process.network.contacts.stored.nnz / 2
    network = min((_BUDGET - building) / run_cost(process)(events, times), _MOST_NETWORK_RUNS)
    reduced = min(_BUDGET / reduced_cost(crn, min(events, _LEAPING_COST * times), times), _MOST_REDUCED_RUNS)
    if min(network, (1 - _TRAINING_SHARE) * reduced) < _FEWEST_RUNS:
        raise LimitError("enough runs would take too long here.")
    return int(network), int(reduced)


def _settings(posterior: Posterior, inference: Inference, random: np.random.Generator) -> list[dict[str, float]]:
    """Return values of the parameters within the prior, which spread as the posterior does but further."""
    logarithms = np.log(posterior.values)
    middle = np.log(posterior.quantiles(0.5)[0])
    drawn = random.choice(logarithms, _SETTINGS * (len(posterior.names) + 1), p=posterior.weights)
    lows, highs = np.transpose([inference.prior[name] for name in posterior.names])
    values = np.exp(middle + _REACH * (drawn - middle)).clip(lows, highs)
    return [dict(zip(posterior.names, row)) for row in values.tolist()]


def _training(
    observer: _Reporter, reduced: Sampled, settings: list[dict[str, float]], count: int
) -> tuple[np.ndarray, _Runs]:
    """Return about this many runs at those settings at which the model is valid, and the logarithms of their values."""
    each = max(count // len(settings), 1)
    logarithms, parts = [], []
    for values in settings:
        try:
            parts.append(observer.runs(reduced, values, each))
        except Net2crnError:
            continue
        logarithms.append(np.log(list(values.values())))
    if not parts:
        raise Net2crnError("the reduced model is not valid around the estimates.")
    return np.repeat(logarithms, each, axis=0), _Runs.joined(parts)


def _regression(terms: np.ndarray, logarithms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes as terms by parameters, and whether the terms tell enough of each parameter.

    It takes as many of the terms' principal components as the runs can bear.
    """
    deviations = logarithms - logarithms.mean(axis=0)
    scores, sizes, directions = np.linalg.svd(terms - terms.mean(axis=0), full_matrices=False)
    kept = min(int((sizes > _ROUNDING * max(sizes[0], 1)).sum()), len(terms) // _RUNS_PER_TERM)
    parts = scores[:, :kept].T @ deviations
    is_told = (parts**2).sum(axis=0) > _LEAST_EXPLAINED * (deviations**2).sum(axis=0) + _ROUNDING
    return directions[:kept].T @ (parts / sizes[:kept, None]), is_told
