"""The posterior of the parameters, from a particle filter inside adaptive importance sampling.

A blurred filter first finds roughly where the data put the parameters, and a calibration follows that. The true filter
then samples from there until its points are worth enough independent draws.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._ensemble.workers import Placed, Workers
from .._errors import LimitError, Net2crnError, held_notices, notify
from .._network.process import Process
from .._progress import before_long_work
from .._results.observations import Observations
from .._seeds import Stream, derived_seed
from .filter import Effort, Filtered, ParticleFilter
from .importance import NormalMixture, WeightedPoints
from .particles import particles_of
from .reporting import Reporting
from .work import LEAST_EFFORT, WANTED_SAMPLES, FilterEffort, planned, trial_passes

_BLURRED = Effort(fewest=24, most=48, matches=2, is_blurred=True)
_ROUND = 60  # the points of a round, for each parameter
_BATCH = 8  # the points that a worker takes at a time
_MOST_LOCATING_ROUNDS = 8
_MOST_ROUNDS = 40
_HOPELESS_ROUNDS = 3
_ADAPTING_SAMPLES = 8  # effective points that a new mixture needs, for each parameter and once more
_NEGLIGIBLE = 12.0  # a point whose log-likelihood is this far below the best has no weight that matters
_PATHS = 8
_REVIEWS = 8
_MOST_CALIBRATIONS = 4
_ROOM = 1.8  # a calibration reaches this factor beyond the rough posterior
_NARROW = 10  # or over the whole prior, if its ends are within this factor
_ROUGH_TAILS = (0.05, 0.95)  # the rough posterior is too wide, so these hold about all of the true one

Source = Process | Reduction


@dataclass(frozen=True, eq=False)
class _FilterJob:
    source: Source
    data: Observations
    reporting: Reporting
    future: np.ndarray

    def start(self) -> "_Runner":
        process = particles_of(self.source, bool(self.data.groups))
        return _Runner(ParticleFilter(process, self.data, self.reporting, self.future))


@dataclass(frozen=True)
class _Runner:
    filter: ParticleFilter

    def run(
        self, settings: list[tuple[dict[str, float], int]], effort: Effort, floor: float, paths: int, is_reviewed: bool
    ) -> list[Filtered]:
        """Filter with each pair of values and seed.

        Values that make the model invalid have no likelihood. Those that only reach a limit may have any, so they stop
        the fit.
        """
        passes = []
        for values, seed in settings:
            try:
                began = time.perf_counter()
                result = self.filter.run(values, effort, seed, floor, paths, is_reviewed)
                passes.append(replace(result, seconds=time.perf_counter() - began))
            except LimitError as error:
                place = ", ".join(f"{name}={value:.3g}" for name, value in values.items())
                raise LimitError(f"at {place}, {error.message}") from None
            except Net2crnError as error:
                passes.append(Filtered(-np.inf, 0, invalid=error.message))
        return passes


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted values of the parameters, and what the filter found with them."""

    names: list[str]
    values: np.ndarray  # points by parameters
    weights: np.ndarray
    paths: np.ndarray  # points by paths by times by columns, of reported counts
    reviews: list[Filtered]  # further passes at the posterior medians

    @property
    def effective(self) -> float:
        """The number of independent draws that the points are worth."""
        return float(1 / (self.weights**2).sum())

    def quantiles(self, *levels: float) -> np.ndarray:
        """Return the quantiles of each parameter, as levels by parameters."""
        return np.quantile(self.values, levels, axis=0, weights=self.weights, method="inverted_cdf")

    @property
    def log_likelihood(self) -> float:
        """The logarithm of the mean of the estimates at the posterior medians."""
        return float(
            np.logaddexp.reduce([review.log_likelihood for review in self.reviews]) - np.log(len(self.reviews))
        )

    def draws(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return equally weighted draws by systematic resampling: of the parameters, and of a path for each."""
        random = np.random.default_rng(derived_seed(seed, Stream.POSTERIOR))
        places = np.searchsorted(self.weights.cumsum()[:-1], (np.arange(count) + random.random()) / count)
        order = random.permutation(count)
        return self.values[places][order], self.paths[places, np.arange(count) % self.paths.shape[1]][order]


class NoMatchError(Net2crnError):
    """No run matched the data at any values. `row` is the furthest that any reached, if known."""

    row: int | None = None


@dataclass(frozen=True, eq=False)
class Inference:
    """The data, how they were reported, and the prior, which is uniform in the logarithms between its ends."""

    data: Observations
    reporting: Reporting
    prior: Ranges
    future: np.ndarray  # the times of a forecast
    seed: int
    workers: Workers

    def _values(self, points: np.ndarray) -> np.ndarray:
        low, high = np.log(np.transpose(list(self.prior.values())))
        return np.exp(low + points * (high - low))

    def _placed(self, source: Source) -> Placed:
        return Placed(_FilterJob(source, self.data, self.reporting, self.future), self.workers)

    def _round(
        self, placed: Placed, sample: WeightedPoints, effort: Effort, count: int, number: int, progress: tqdm
    ) -> list[Filtered]:
        """Add a round of points to the sample, fit its next mixture, and return the filter's results."""
        place = int(effort.is_blurred), number
        random = np.random.default_rng(derived_seed(self.seed, Stream.POSTERIOR, *place))
        points = sample.propose(count, random)
        settings = [
            (dict(zip(self.prior, values)), derived_seed(self.seed, Stream.FILTER, *place, index))
            for index, values in enumerate(self._values(points).tolist())
        ]
        floor = -np.inf if effort.is_blurred else sample.log_likelihoods.max(initial=-np.inf) - _NEGLIGIBLE
        paths = 0 if effort.is_blurred else _PATHS
        passes = []
        batches = [
            (settings[index : index + _BATCH], effort, floor, paths, False) for index in range(0, len(points), _BATCH)
        ]
        with contextlib.closing(placed.results(batches)) as results:
            for batch in results:
                passes += batch
                progress.update(len(batch))
        sample.add(points, np.array([result.log_likelihood for result in passes]))
        sample.adapt(_ADAPTING_SAMPLES * (len(self.prior) + 1), random)
        return passes

    def locate(self, source: Source, first: NormalMixture | None = None) -> WeightedPoints:
        """Return a rough sample of the posterior, which is wider than the true one."""
        placed = self._placed(source)
        sample = WeightedPoints(first or NormalMixture.prior(len(self.prior)))
        passes: list[Filtered] = []
        with tqdm(desc="locating the posterior", unit=" values", delay=1, leave=False, disable=None) as progress:
            for number in range(_MOST_LOCATING_ROUNDS):
                passes += self._round(placed, sample, _BLURRED, _ROUND * len(self.prior), number, progress)
                if sample.effective() >= _ADAPTING_SAMPLES * (len(self.prior) + 1):
                    break
        reasons = [result.invalid for result in passes if result.invalid is not None]
        if reasons and len(reasons) == len(passes):
            raise Net2crnError(f"the model is not valid at any of the values tried within the prior: {reasons[0]}")
        if reasons:
            notify(f"the model is not valid in a part of the prior, which is left out. For example, {reasons[0]}")
        if sample.is_empty:
            raise NoMatchError
        return sample

    def follow(
        self, process: Process, rough: Reduction | None, calibrate: Callable[[Process, Ranges], Reduction]
    ) -> tuple[Reduction, NormalMixture]:
        """Calibrate where the posterior lies, and return that reduction with a first mixture for `sample`.

        The `rough` reduction only says where to begin, unless the prior is narrow enough to calibrate over all of it.
        """
        prior = {name: ends for name, ends in self.prior.items() if name in process.model.parameters}
        is_narrow = all(high <= _NARROW * low for low, high in prior.values())
        located = None if is_narrow else self.locate(rough or process)
        for _ in range(_MOST_CALIBRATIONS):
            ranges = prior if located is None else self._ranges(located, prior, _ROOM)
            middles = {name: float(f"{np.sqrt(low * high):.3g}") for name, (low, high) in ranges.items()}
            with held_notices():
                crn = calibrate(replace(process, model=process.model.with_parameters(middles)), ranges)
            located = self.locate(crn, None if located is None else located.mixture)
            needed = self._ranges(located, prior, 1)
            if all(low <= needed[name][0] and needed[name][1] <= high for name, (low, high) in ranges.items()):
                break
        assert located is not None
        return crn, located.mixture

    def _ranges(self, sample: WeightedPoints, prior: Ranges, room: float) -> Ranges:
        """Return ranges within the prior that reach by this factor beyond nearly all of the sample."""
        values = self._values(sample.points)
        weights = sample.weights()
        ends = dict(
            zip(self.prior, np.quantile(values, _ROUGH_TAILS, axis=0, weights=weights, method="inverted_cdf").T)
        )
        return {
            name: (max(float(f"{ends[name][0] / room:.3g}"), low), min(float(f"{ends[name][1] * room:.3g}"), high))
            for name, (low, high) in prior.items()
        }

    def _plan(self, placed: Placed, first: NormalMixture) -> FilterEffort:
        """Try the filter at the middle of the mixture, choose its effort, and say what the posterior will take."""
        rows = len(self.data.times)
        middle = dict(zip(self.prior, self._values(first.means[0]).tolist()))
        batches = [
            ([(middle, derived_seed(self.seed, Stream.FILTER_TRIALS, index))], LEAST_EFFORT, -np.inf, 0, False)
            for index in range(trial_passes(rows))
        ]
        trials = [trial for batch in placed.results(batches) for trial in batch]
        plan = planned(trials, rows, len(self.prior))
        speeds = [trial.runs / trial.seconds for trial in trials if trial.seconds > 0]
        plan.announce(float(np.median(speeds)) if speeds else math.inf)
        before_long_work()
        return plan

    def sample(self, source: Source, first: NormalMixture) -> Posterior:
        """Return the posterior, from rounds that begin with this mixture."""
        placed = self._placed(source)
        sample = WeightedPoints(first)
        passes: list[Filtered] = []
        plan = self._plan(placed, first)
        runs_per_pass = plan.runs_per_pass
        spent = 0
        with tqdm(desc="sampling the posterior", unit=" values", delay=1, leave=False, disable=None) as progress:
            for number in itertools.count():
                count = min(_ROUND * len(self.prior), math.ceil((plan.allowed - spent) / runs_per_pass))
                passes += self._round(placed, sample, plan.effort, count, number, progress)
                spent = sum(result.runs for result in passes)
                runs_per_pass = spent / len(passes) if spent else runs_per_pass
                progress.set_postfix_str(f"{sample.effective():.0f} of {WANTED_SAMPLES} effective samples")
                is_spent = spent >= plan.allowed or number + 1 >= _MOST_ROUNDS
                is_hopeless = sample.is_empty and number + 1 >= _HOPELESS_ROUNDS
                if sample.effective() >= WANTED_SAMPLES or is_spent or is_hopeless:
                    break
        if sample.is_empty:
            error = NoMatchError()
            error.row = max((result.failed_row for result in passes if result.failed_row is not None), default=None)
            raise error
        kept = [place for place, result in enumerate(passes) if result.paths is not None]
        weights = sample.weights()[kept]
        paths = np.array([passes[place].paths for place in kept], dtype=np.int32)
        posterior = Posterior(list(self.prior), self._values(sample.points[kept]), weights / weights.sum(), paths, [])
        medians = dict(zip(self.prior, posterior.quantiles(0.5)[0].tolist()))
        batches = [
            ([(medians, derived_seed(self.seed, Stream.FILTER_REVIEW, index))], plan.effort, -np.inf, 0, True)
            for index in range(_REVIEWS)
        ]
        return replace(posterior, reviews=[result for batch in placed.results(batches) for result in batch])
