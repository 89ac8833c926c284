"""The error of a calibrated model at the ends of its ranges, on fresh runs."""

from dataclasses import replace

from .._crn.reaction_network import Reduction
from .._reduce.counting import with_values
from .._seeds import Stream
from .check import Check, Finding
from .measure import Meter
from .validation import Comparison


def _at_ends(crn: Reduction) -> dict[str, Reduction]:
    """Return the reduction at each end of each calibrated range, by labels such as "beta=0.1"."""
    model, ranges = crn.population.model, crn.calibration.ranges if crn.calibration else {}
    return {
        f"{name}={end:g}": with_values(crn, model.with_parameters({name: end}))
        for name, ends in ranges.items()
        for end in ends
    }


def with_range_ends(validation: Comparison, crn: Reduction, meter: Meter) -> Comparison:
    """Return the comparison with that of the worst end added. The ends share half of the meter's budget."""
    crn.warn_if_uncalibrated(meter.grid.until)
    ends = _at_ends(crn)
    quicker = replace(meter, is_light=True, budget=meter.budget / max(len(ends), 1) / 2)
    found = [(name, quicker.fresh(Stream.RANGE_ENDS, at).validate(ends[name])) for at, name in enumerate(ends)]
    worst = max(found, key=lambda item: item[1].error, default=None)
    return replace(validation, calibration=crn.calibration, worst_end=worst)


def check_range_ends(check: Check) -> Finding | None:
    """Return the quick check's finding at the worst end, if there are ranges. The ends share twice its budget."""
    ends = _at_ends(check.crn)
    found = {name: replace(check, crn=end, budget=2 * check.budget / len(ends)).of() for name, end in ends.items()}
    if not found:
        return None
    name = max(found, key=lambda name: (bool(found[name].cure), found[name].error is None, found[name].error))
    return replace(found[name], place=f"at {name}, the worst end of the ranges: ", setting="", unfinished=None)
