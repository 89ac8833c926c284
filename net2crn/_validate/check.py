"""The quick comparison with the network that comes with every reduced result."""

from dataclasses import dataclass, replace

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import Sampling
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, LimitError, Net2crnError, Verdict, held_notices, notify
from .._messages import Option, with_flags
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._sample.allowance import Allowance
from .._seeds import Stream
from .._solve.dispatch import solve
from .._solve.ensembles import full_ensemble
from .._solve.horizon import Horizon
from .._solve.work import EVENTS_PER_SECOND, events_of, loading_cost, most_events, reduced_cost
from .estimates import CurveEstimate, GrowingEstimate
from .gaps import FAR_SHARE, MARGIN, has_few_seeds
from .measure import RESOLVED_RATIO, Enough, ErrorMeter
from .second_size import at_checked_size, is_surely_exact, size_words
from .validation import Comparison, closer_than, percent

_FEWEST_RUNS = 8  # of each model; where even these are past the budget, the error is reported as unmeasured
_ENOUGH_RUNS = 200  # a result with this many runs is compared as it is, without fresh runs
_SHARE_OF_JOB = 0.2  # the check of a long job may cost this share of it, if that is more than the usual budget
_SECOND_LOOK = 4  # A small outbreak that looks far off is sampled further, with this many times the budget.
_OVERRUN = 1.5  # The network's runs are stopped at this many times the budget, since their cost is only estimated.
_HORIZON_BUDGET = EVENTS_PER_SECOND / 10  # for finding when the process ends, which leaves most for the comparison
_TRIED_FROM = 5000  # nodes; the fewest runs of a smaller network seldom exceed the budget
_MANY_NODES = 10_000  # from this size on, the rate equations may stand in for the mean of an ensemble
# Sampling stops once a far error is 10 standard errors. Otherwise it stops once the standard errors are small both as a
# share of the nodes and as a share of each state's range.
_FAR_RATIO = 10
_SMALL_SE = 0.002
_SMALL_RELATIVE_SE = 0.03
_TOO_LARGE = "a comparison with the network would take too long here"


@dataclass(frozen=True)
class CheckResult:
    """What a check found, in the words that the user reads."""

    text: str
    advice: str = ""  # the advice if the reduction is far off, and otherwise empty
    error: float | None = None  # as a share of the nodes; None if it is unmeasured
    unfinished: str | None = None  # the warning that the comparison stops before the process has ended
    setting: str = ""  # the sentence that gives the times, parameters and seed
    place: str = ""  # the words that say at which parameters, if they are not the model's own

    @property
    def record(self) -> str:
        """The text that is stored with the result."""
        text = self.place[0].upper() + self._sentence[1:] if self.place else self.text
        return with_flags(" ".join(filter(None, [text, self.setting, self.unfinished and f"But {self.unfinished}"])))

    @property
    def _sentence(self) -> str:
        if self.error is None:
            return f"{self.place}the error is {self.text}"
        return self.place + self.text[0].lower() + self.text[1:]

    def placed(self, words: str) -> "CheckResult":
        """Return the result with these words before those that say where it was found."""
        return replace(self, place=words + self.place)

    def tell(self) -> None:
        """Show the result: as a warning if the reduction is far off, and otherwise as a notice."""
        notify(f"{self._sentence} {self.advice}".strip(), AccuracyWarning if self.advice else Verdict)


EXACT = CheckResult("The reduction is exact, as all contacts are well mixed and each block is one band.", error=0.0)


@dataclass(frozen=True)
class Check:
    """A quick comparison of a reduction, solved by `method`, with its network, within a `budget` of events."""

    crn: Reduction
    method: Method
    grid: Grid
    seed: int
    budget: float = EVENTS_PER_SECOND

    def of(self, result: TimeCourse | None = None) -> CheckResult:
        """Run the check. If the comparison fails or would take too long, the result calls the error unmeasured.

        A `result` of the method is reused where it can be. It is on the grid's points or on all its resolving times.
        """
        if self.method.name == "ssa" and is_surely_exact(self.crn):
            return EXACT
        if (checked := at_checked_size(self.crn)) is not self.crn:
            words = size_words(self.crn, checked)
            return replace(self, crn=checked).of(None if words else result).placed(words)
        try:
            with held_notices():
                validation = replace(self, budget=self.budget_for(result)).comparison(result)
        except LimitError:
            return _unmeasured(_TOO_LARGE)
        except Net2crnError as error:
            return _unmeasured(f"the comparison with the network failed ({error.message.removesuffix('.')})")
        own_size = validation.own_size
        unfinished = validation.unfinished
        if not validation.is_far and own_size.is_open:
            cause = (
                f"the outbreak is small, and a quick comparison cannot rule out a factor of two ({own_size.comparison})"
            )
            return replace(_unmeasured(cause), unfinished=unfinished)
        if not (validation.is_far or own_size.is_small) and MARGIN * validation.error_se > 2 * FAR_SHARE:
            cause = f"a quick comparison shows only that it is below {percent(validation.upper_bound)}"
            return replace(_unmeasured(cause), unfinished=unfinished)
        text = validation.verdict
        if validation.needs_own_size and own_size.is_far == validation.is_far:
            text = validation.own_size_verdict
        advice = self._advice(validation) if validation.is_far else ""
        if self.crn.calibration:  # its means are close, so users will trust its spread too
            remark, is_poor = validation.sd_remark
            text = f"{text} {remark}".strip()
            if is_poor and not advice:
                advice = self.advice_if_far
        return CheckResult(text, advice, validation.error, unfinished, validation.setting_text)

    @property
    def can_sample(self) -> bool:
        """Whether the budget allows any runs of the network."""
        return not _is_too_large(process_of(self.crn), self.budget)

    @property
    def advice_if_far(self) -> str:
        """The advice for a reduction that is far off."""
        return closer_than(self.crn.counting)

    def meter(self, stream: Stream, grid: Grid, budget: float) -> ErrorMeter:
        """Return a meter that samples either model in this process, on runs of its own, within this budget."""
        meter = ErrorMeter(
            grid, self.seed, Workers(), Method("ssa"), reference="simulation", budget=budget, is_light=True
        )
        return replace(meter.fresh(stream), fewest_runs=_FEWEST_RUNS)

    def budget_for(self, result: TimeCourse | None) -> float:
        """Return the budget, raised in proportion to the work that the calibration and the result took."""
        job = self.crn.calibration.work if self.crn.calibration else 0.0
        if result is not None and result.runs is not None and self.method.kind.follows_law:
            job += result.runs * reduced_cost(self.crn, events_of(self.crn.population, result), len(result.times))
        return max(self.budget, _SHARE_OF_JOB * job)

    def comparison(self, result: TimeCourse | None) -> Comparison:
        """Return the comparison behind the check, or raise `LimitError` if it is past the budget."""
        allowance = Allowance(_OVERRUN * self.budget)
        meter, reduced, full = self._estimates(result, allowance)
        validation = meter.compare(self.crn, reduced, full, _is_settled)
        if validation.is_far or not validation.own_size.is_suspect:
            return validation
        longer = _SECOND_LOOK * self.budget
        allowance.add(_OVERRUN * longer)
        if isinstance(reduced, GrowingEstimate):
            reduced.raise_budget(longer / 2)
        elif reduced.result.runs is not None:
            reduced = self._fresh_runs(meter.grid, longer) or reduced
        full.raise_budget(longer / 2)
        return meter.compare(self.crn, reduced, full, lambda latest: not latest.own_size.is_open)

    def comparison_until(self, enough: Enough) -> Comparison:
        """Return a comparison with another stopping rule, and with no second look at a small outbreak."""
        meter, reduced, full = self._estimates(None, Allowance(_OVERRUN * self.budget))
        return meter.compare(self.crn, reduced, full, enough)

    def _estimates(
        self, result: TimeCourse | None, allowance: Allowance
    ) -> tuple[ErrorMeter, CurveEstimate, CurveEstimate]:
        """Return the meter, the reduced model's estimate and the network's, which has only the totals."""
        if not self.can_sample:
            raise LimitError(_TOO_LARGE)
        self._try_one_run()
        reduced, grid = self._reduced(result)
        budget = self.budget / (2 if isinstance(reduced, GrowingEstimate) else 1)
        meter = self.meter(Stream.CHECK_NETWORK, grid, budget)
        return meter, reduced, meter.full(process_of(self.crn).in_one_block(), allowance)

    def _try_one_run(self) -> None:
        """Raise `LimitError` if one run of a large network takes more than its share, before the rest is spent."""
        process = process_of(self.crn)
        if process.network.nodes >= _TRIED_FROM:
            sampling = Sampling(Grid(self.grid.until, 2), self.seed, Workers(), is_light=True)
            full_ensemble(process.in_one_block(), sampling, Allowance(_OVERRUN * self.budget / _FEWEST_RUNS)).grow_to(1)

    def _fresh_runs(self, grid: Grid, budget: float) -> CurveEstimate | None:
        """Return fresh runs of the reduced model, if the method follows its distribution and the budget allows."""
        crn = self.crn
        least = _FEWEST_RUNS * reduced_cost(crn, most_events(crn.population, grid.until), len(grid))
        if not self.method.kind.follows_law or max(loading_cost(crn), least) > budget:
            return None
        return self.meter(Stream.CHECK_REDUCED, grid, budget / 2).reduced(crn)

    def _reduced(self, result: TimeCourse | None) -> tuple[CurveEstimate, Grid]:
        """Return the reduced model's estimate and grid, from the result, fresh runs or equations, as work allows."""
        crn = self.crn
        method = self.method
        grid = self.grid.resolving(self.crn.population.fastest_rate)
        is_resolved = result is not None and len(result.times) == len(grid)
        if result is not None and is_resolved and (result.runs or _ENOUGH_RUNS) >= _ENOUGH_RUNS:
            return CurveEstimate(result), grid
        fresh = self._fresh_runs(grid, self.budget)
        if fresh is not None:
            return fresh, grid
        if result is not None:
            return CurveEstimate(result), grid if is_resolved else self.grid
        if loading_cost(crn) > self.budget:
            raise LimitError(_TOO_LARGE)
        # The LNA's means are the rate equations', and so are those of an ensemble with large counts.
        result = solve(crn, method if method.kind.takes_closure else Method("ode"), None, grid)
        population = crn.population
        if method.kind.is_sampled and (has_few_seeds(result, population.model.cases) or population.nodes < _MANY_NODES):
            raise LimitError(_TOO_LARGE)
        return CurveEstimate(result), grid

    def _advice(self, validation: Comparison) -> str:
        is_from_few = has_few_seeds(validation.full, validation.gaps.cases)
        if validation.reduced.runs is None and not self.method.kind.follows_law and is_from_few:
            noise = Option("method", "ssa") if self.crn.traits.has_noise else Option("counting", "node")
            return f"From so few cases chance matters, which {noise} keeps. {self.advice_if_far}"
        return self.advice_if_far


def tell_worst(check_results: list[tuple[CheckResult, dict[str, str]]], is_sweep: bool) -> None:
    """Show the worst of these checks. Each is paired with the record of its result, which names the parameters."""
    if check_results:
        worst, record = max(check_results, key=lambda pair: (bool(pair[0].advice), pair[0].error or 0))
        place = f"with {record['parameters']}, the worst of {len(check_results)} settings checked: "
        worst.placed(place if is_sweep else "").tell()


def check_to_end(crn: Reduction, method: Method, seed: int) -> CheckResult:
    """Run the check up to the time when the process ends, for a result that has no horizon of its own."""
    if (checked := at_checked_size(crn)) is not crn:
        return check_to_end(checked, method, seed).placed(size_words(crn, checked))
    process = process_of(crn)
    try:
        if _is_too_large(process, _HORIZON_BUDGET):
            raise LimitError(_TOO_LARGE)
        until = Horizon("end", (process,), seed, budget=_HORIZON_BUDGET).time
    except Net2crnError:
        return _unmeasured(_TOO_LARGE)
    return Check(crn, method, Grid(until, 2), seed).of()


def _is_too_large(process: Process, budget: float) -> bool:
    """Return whether building the sampler and starting the fewest runs would exceed the budget, in events."""
    return process.network.contacts.stored.nnz / 2 + _FEWEST_RUNS * process.network.nodes > budget


def _is_settled(validation: Comparison) -> bool:
    """Return whether more runs would not change what the quick check says."""
    error = validation.error
    noise = validation.error_se
    gaps = validation.gaps
    if validation.own_size.is_small and validation.own_size.is_clearly_far:
        return True
    if gaps.is_far:
        return noise <= error / _FAR_RATIO
    is_precise = (gaps.standard_errors.max(axis=0) <= _SMALL_RELATIVE_SE * gaps.ranges).all()
    return noise <= max(error / RESOLVED_RATIO, _SMALL_SE) and bool(is_precise)


def _unmeasured(cause: str) -> CheckResult:
    return CheckResult(f"unmeasured: {cause}. net2crn validate measures it.")
