"""The quick comparison with the network that comes with every reduced result."""

from dataclasses import dataclass, replace
from functools import partial

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import Sampling
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, LimitError, Net2crnError, Verdict, held_notices, notify
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._sample.allowance import Allowance
from .._seeds import Stream, derived_seed
from .._solve.dispatch import solve
from .._solve.ensembles import full_ensemble, reduced_ensemble
from .._solve.horizon import Horizon
from .._solve.work import EVENTS_PER_SECOND, events_of, loading_cost, most_events, network_cost, reduced_cost
from .gaps import FAR_SHARE, MARGIN, has_few_seeds
from .sides import GrowingSide, Side, refine
from .validation import Comparison, percent

_FEWEST_RUNS = 8
_ENOUGH_OWN_RUNS = 200
_SHARE_OF_JOB = 0.2
_SECOND_LOOK = 4  # times the budget, for a small outbreak that looks far off
_TOO_LARGE = "a comparison with the network would take too long here"


@dataclass(frozen=True)
class Finding:
    """What a check has to say."""

    text: str
    cure: str = ""  # if it is far off
    error: float | None = None
    unfinished: str | None = None
    setting: str = ""
    place: str = ""  # where the parameters are not the model's own

    @property
    def record(self) -> str:
        text = self.place[0].upper() + self._sentence[1:] if self.place else self.text
        return " ".join(filter(None, [text, self.setting, self.unfinished and f"But {self.unfinished}"]))

    @property
    def _sentence(self) -> str:
        return self.place + (
            f"the error is {self.text}" if self.error is None else self.text[0].lower() + self.text[1:]
        )

    def tell(self) -> None:
        notify(f"{self._sentence} {self.cure}".strip(), AccuracyWarning if self.cure else Verdict)


@dataclass(frozen=True)
class Check:
    crn: Reduction
    method: Method
    grid: Grid
    seed: int
    budget: float = EVENTS_PER_SECOND

    def of(self, result: TimeCourse | None = None) -> Finding:
        """The result, if there is one, is the method's own, on the grid's points or on all its resolving times."""
        try:
            with held_notices():
                validation = self._for_job(result)._measure(result)
        except LimitError:
            return _unmeasured(_TOO_LARGE)
        except Net2crnError as error:
            return _unmeasured(f"the comparison with the network failed ({str(error).removesuffix('.')})")
        own, unfinished = validation.own_size, validation.unfinished
        if not validation.is_far and own.is_open:
            cause = f"the outbreak is small, and a quick comparison cannot rule out a factor of two ({own.comparison})"
            return replace(_unmeasured(cause), unfinished=unfinished)
        if not (validation.is_far or own.is_small) and MARGIN * validation.error_se > 2 * FAR_SHARE:
            cause = f"a quick comparison shows only that it is below {percent(validation.upper_bound)}"
            return replace(_unmeasured(cause), unfinished=unfinished)
        text = validation.verdict
        if validation.needs_own_size and own.is_far == validation.is_far:
            text = f"{validation.span}, the reduced mean counts are {own.verdict}."
        cure = self._cure(validation) if validation.is_far else ""
        return Finding(text, cure, validation.error, unfinished, validation.setting_text)

    @property
    def can_sample(self) -> bool:
        return not _is_too_large(process_of(self.crn), self.budget)

    @property
    def better(self) -> str:
        """The cure for a reduction that is far off."""
        closer = "Narrow --range, or add blocks" if self.crn.calibration else "--counting calibrated is far closer"
        return f"{closer}; --full samples the network itself."

    def _for_job(self, result: TimeCourse | None) -> "Check":
        job = self.crn.calibration.work if self.crn.calibration else 0.0
        if result is not None and result.runs is not None and self.method.kind.follows_law:
            job += result.runs * reduced_cost(self.crn, events_of(self.crn.population, result), len(result.times))
        return replace(self, budget=max(self.budget, _SHARE_OF_JOB * job))

    def _measure(self, result: TimeCourse | None) -> Comparison:
        if not self.can_sample:
            raise LimitError(_TOO_LARGE)
        reduced, grid = self._reduced(result)
        budget = self.budget / (2 if isinstance(reduced, GrowingSide) else 1)
        sampling = Sampling(grid, derived_seed(self.seed, Stream.CHECK_NETWORK), Workers(), is_light=True)
        process = process_of(self.crn).in_one_block()  # only the totals are compared
        allowance = Allowance(1.5 * self.budget)
        ensemble = full_ensemble(process, sampling, allowance)
        full = GrowingSide(ensemble, partial(network_cost, process.population), budget, _FEWEST_RUNS)
        validation = refine(self.crn, reduced, full, grid, _is_settled)
        if validation.is_far or not validation.own_size.is_suspect:
            return validation
        longer = replace(self, budget=_SECOND_LOOK * self.budget)
        allowance.left += Allowance(1.5 * longer.budget).left
        if isinstance(reduced, GrowingSide):
            reduced.afford(longer.budget / 2)
        elif reduced.result.runs is not None:
            reduced = longer._own_runs(grid) or reduced
        full.afford(longer.budget / 2)
        return refine(self.crn, reduced, full, grid, lambda found: not found.own_size.is_open)

    def _own_runs(self, grid: Grid) -> GrowingSide | None:
        """Fresh runs of the reduced model, where the method follows its law and the budget allows."""
        crn = self.crn
        least = _FEWEST_RUNS * reduced_cost(crn, most_events(crn.population, grid.until), len(grid))
        if not self.method.kind.follows_law or max(loading_cost(crn), least) > self.budget:
            return None
        sampling = Sampling(grid, derived_seed(self.seed, Stream.CHECK_REDUCED), Workers(), is_light=True)
        ensemble = reduced_ensemble(crn, Method("ssa"), None, sampling)
        return GrowingSide(ensemble, partial(reduced_cost, crn), self.budget / 2, _FEWEST_RUNS)

    def _reduced(self, result: TimeCourse | None) -> tuple[Side, Grid]:
        crn, method, grid = self.crn, self.method, self.grid.resolving(self.crn.population.pace)
        is_resolved = result is not None and len(result.times) == len(grid)
        if result is not None and is_resolved and (result.runs or _ENOUGH_OWN_RUNS) >= _ENOUGH_OWN_RUNS:
            return Side(result), grid
        if (own := self._own_runs(grid)) is not None:
            return own, grid
        if result is not None:
            return Side(result), grid if is_resolved else self.grid
        if loading_cost(crn) > self.budget:
            raise LimitError(_TOO_LARGE)
        # The LNA's means are the rate equations', and so are those of an ensemble with large counts.
        result = solve(crn, method if method.kind.takes_closure else Method("ode"), None, grid)
        population = crn.population
        if method.kind.is_sampled and (has_few_seeds(result, population.model.cases) or population.nodes < 10_000):
            raise LimitError(_TOO_LARGE)
        return Side(result), grid

    def _cure(self, validation: Comparison) -> str:
        is_from_few = has_few_seeds(validation.full, validation.gaps.cases)
        if validation.reduced.runs is None and not self.method.kind.follows_law and is_from_few:
            noise = "--method ssa" if self.crn.traits.has_noise else "--counting node"
            return f"From so few cases chance matters, which {noise} keeps. {self.better}"
        return self.better


def tell_worst(findings: list[tuple[Finding, dict[str, str]]], is_sweep: bool) -> None:
    """Each comes with the record of its result."""
    if findings:
        worst, record = max(findings, key=lambda one: (bool(one[0].cure), one[0].error or 0))
        place = f"with {record['parameters']}, the worst of {len(findings)} settings checked: "
        replace(worst, place=place if is_sweep else "").tell()


def check_to_end(crn: Reduction, method: Method, seed: int) -> Finding:
    """For a result that has no horizon of its own."""
    process = process_of(crn)
    try:
        if _is_too_large(process, EVENTS_PER_SECOND / 10):
            raise LimitError(_TOO_LARGE)
        until = Horizon("end", (process,), seed, budget=EVENTS_PER_SECOND / 10).time
    except Net2crnError:
        return _unmeasured(_TOO_LARGE)
    return Check(crn, method, Grid(until, 2), seed).of()


def _is_too_large(process: Process, budget: float) -> bool:
    """Even to set up, and start a few runs."""
    return process.network.incoming.nnz / 2 + _FEWEST_RUNS * process.network.nodes > budget


def _is_settled(validation: Comparison) -> bool:
    error, noise, gaps = validation.error, validation.error_se, validation.gaps
    if validation.own_size.is_small and validation.own_size.is_plain:
        return True
    if gaps.is_far:
        return noise <= error / 10
    return noise <= max(error / 20, 0.002) and (gaps.standard_errors.max(axis=0) <= 0.03 * gaps.ranges).all()


def _unmeasured(cause: str) -> Finding:
    return Finding(f"unmeasured: {cause}. net2crn validate measures it.")
