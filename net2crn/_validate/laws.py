"""The distribution of an outbreak's size, in the reduced model and on the network."""

from dataclasses import replace

from .._crn.reaction_network import Reduction
from .._errors import held_notices
from .._network.process import process_of
from .._outcome.question import Question
from .._results.outcome import Outcome
from .._seeds import Stream
from .measure import ErrorMeter
from .validation import Comparison

_SHARE_OF_BUDGET = 0.1  # the curves are the main result, and keep most of the work


def with_laws(validation: Comparison, crn: Reduction, meter: ErrorMeter) -> Comparison:
    """Return the comparison with both outcomes added, if the process ends and the method gives a distribution."""
    from .._outcome.choice import quickly

    process = process_of(crn)
    meter = meter.fresh(Stream.OUTBREAK_SIZES)
    if process.model.recurs or not meter.method_for(crn).kind.follows_law:
        return validation
    outcomes: list[Outcome] = []
    meter = replace(meter, budget=_SHARE_OF_BUDGET * meter.budget)
    for source, counting in ((crn, crn.counting), (process, None)):
        question = Question(process.population, counting)
        with held_notices():
            outcome = None if meter.reference == "simulation" or process.start.uniform else quickly(source, question)
        if outcome is None or outcome._case_distribution is None:  # noqa: SLF001
            outcome = meter.outcome(source, question)
        outcomes.append(outcome)
    return replace(validation, outcomes=(outcomes[0], outcomes[1]))
