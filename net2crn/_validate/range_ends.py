"""The error of a calibrated model at the ends of its ranges, on fresh runs."""

from dataclasses import replace
from typing import TYPE_CHECKING

from .._crn.reaction_network import Reduction
from .._reduce.counting import with_values
from .._seeds import Stream
from .check import Check, Finding
from .validation import Comparison

if TYPE_CHECKING:  # it loads numba, which an export may never need
    from .measure import Meter


def _at_ends(crn: Reduction) -> dict[str, Reduction]:
    model, ranges = crn.population.model, crn.calibration.ranges if crn.calibration else {}
    return {
        f"{name}={end:g}": with_values(crn, model.with_parameters({name: end}))
        for name, ends in ranges.items()
        for end in ends
    }


def with_range_ends(validation: Comparison, crn: Reduction, meter: "Meter") -> Comparison:
    crn.warn_if_uncalibrated(meter.grid.until)
    ends = _at_ends(crn)
    quicker = replace(meter, is_light=True, budget=meter.budget / max(len(ends), 1) / 2)
    found = {
        name: quicker.fresh(Stream.RANGE_ENDS, place).validate(end) for place, (name, end) in enumerate(ends.items())
    }
    worst = max(found.items(), key=lambda item: item[1].error, default=None)
    return replace(validation, calibration=crn.calibration, worst_end=worst)


def check_range_ends(check: Check) -> Finding | None:
    """What the worst end has to say."""
    ends = _at_ends(check.crn)
    found = {name: replace(check, crn=end, budget=2 * check.budget / len(ends)).of() for name, end in ends.items()}
    if not found:
        return None
    name = max(found, key=lambda name: (bool(found[name].cure), found[name].error is None, found[name].error))
    return replace(found[name], place=f"at {name}, the worst end of the ranges: ", setting="", unfinished=None)
