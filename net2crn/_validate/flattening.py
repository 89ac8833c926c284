"""Whether the times of the contacts matter: the record against the static network with the same mean contacts."""

from dataclasses import replace

from .._crn.reaction_network import Reduction
from .._seeds import Stream
from .estimates import CurveEstimate
from .measure import ErrorMeter, is_resolved
from .validation import Comparison


def with_flattening(validation: Comparison, crn: Reduction, meter: ErrorMeter) -> Comparison:
    """Return the validation with what flattening its record would change, if it has one."""
    process = validation.process
    if process.network.record is None:
        return validation
    flat = replace(process, network=replace(process.network, record=None))
    flattened = meter.fresh(Stream.FLATTENED).full(flat)
    return replace(
        validation, flattened=meter.compare(crn, flattened, CurveEstimate(validation.gaps.full), is_resolved)
    )
