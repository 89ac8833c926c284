"""The error of a fitted law at the ends of its ranges and over its region, on fresh runs."""

from collections.abc import Callable
from dataclasses import replace

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, held_notices, notify
from .._seeds import Stream, derived_seed
from .check import Check, CheckResult
from .measure import RESOLVED_RATIO, ErrorMeter
from .probes import Probe, range_ends, region_probes
from .validation import Comparison, Survey

_CHECK_BUDGETS = 4  # the probes of an export share this many times the budget of its own check
_ERRATIC_SHARES = 3  # a probe from one case gets this many shares of the budget
_SMALL_SE = 0.002  # of the nodes; a probe needs no more runs at this standard error


def with_region(validation: Comparison, crn: Reduction, meter: ErrorMeter) -> Comparison:
    """Return the comparison with those of the worst end of the ranges and of the region's probes added.

    The ends share half of the meter's budget, and the probes the whole of it. A warning says if a probe is far off.
    """
    crn.warn_if_uncalibrated(meter.grid.until)
    ends = range_ends(crn)
    quicker = replace(meter, is_light=True, budget=meter.budget / max(len(ends), 1) / 2)
    at_ends = [(end.label, quicker.fresh(Stream.RANGE_ENDS, index).validate(end.crn)) for index, end in enumerate(ends)]
    worst = max(at_ends, key=lambda item: item[1].error, default=None)

    def measure(probe: Probe, place: int, share: float) -> Comparison:
        probe_meter = replace(meter, grid=probe.grid(), is_light=True, budget=share * meter.budget)
        return probe_meter.fresh(Stream.REGION, place).validate(probe.crn, _is_enough)

    survey = _survey(region_probes(crn, meter.method_for(crn)), measure)
    if survey is not None and survey.advice:
        notify(f"{survey.text[0].lower()}{survey.text[1:]} {survey.advice}", AccuracyWarning)
    return replace(validation, calibration=crn.calibration, worst_end=worst, survey=survey)


def check_region(check: Check) -> CheckResult | None:
    """Return the quick check's result over a law's region, or else at the worst end of its ranges, if it has any."""

    def measure(probe: Probe, place: int, share: float) -> Comparison:
        seed = derived_seed(check.seed, Stream.REGION, place)
        budget = share * _CHECK_BUDGETS * check.budget_for(None)
        return replace(check, crn=probe.crn, grid=probe.grid(), seed=seed, budget=budget).comparison_until(_is_enough)

    survey = _survey(region_probes(check.crn, check.method), measure)
    if survey is None:
        return _check_range_ends(check)
    return CheckResult(survey.text, survey.advice, survey.error or 0.0)


def _check_range_ends(check: Check) -> CheckResult | None:
    """Return the quick check's result at the worst end, if there are ranges. The ends share twice its budget."""
    ends = range_ends(check.crn)
    by_end = {end.label: replace(check, crn=end.crn, budget=2 * check.budget / len(ends)).of() for end in ends}
    if not by_end:
        return None
    name = max(by_end, key=lambda name: (bool(by_end[name].advice), by_end[name].error is None, by_end[name].error))
    return replace(by_end[name], place=f"at {name}, the worst end of the ranges: ", setting="", unfinished=None)


def _survey(probes: list[Probe], measure: Callable[[Probe, int, float], Comparison]) -> Survey | None:
    """Measure each probe, given its place and its share of the budget. Return None if there are none."""
    shares = [_ERRATIC_SHARES if probe.is_erratic else 1 for probe in probes]
    measured = []
    failed = []
    for place, (probe, share) in enumerate(zip(probes, shares)):
        try:
            with held_notices():
                measured.append((probe.label, measure(probe, place, share / sum(shares))))
        except Net2crnError as error:
            failed.append((probe.label, error.message.removesuffix(".")))
    return Survey(tuple(measured), tuple(failed)) if probes else None


def _is_enough(validation: Comparison) -> bool:
    return validation.error_se <= max(_SMALL_SE, validation.error / RESOLVED_RATIO)
