"""Solve an outcome where that is quick, and sample it otherwise."""

from .._crn.reaction_network import Reduction
from .._errors import LimitError, Net2crnError
from .._exact.full_chain import log10_states
from .._exact.master_equation import log10_node_states
from .._exact.reduced import reduced_chain
from .._exact.stored import stored_chain
from .._network.process import Process
from .._results.outcome import Outcome
from .question import Question
from .solved import solved_outcome

# The most states, without and with cycles. A chain with cycles needs an elimination.
_QUICK_LOG10_STATES = 5.5, 4.6
_QUICK_EXPLORED = 30_000


def exactly(source: Process | Reduction, question: Question) -> Outcome:
    if question.population.model.schedule.is_timed:
        raise Net2crnError(
            "the exact outcome cannot honour timed events; use --method ssa, or simulate --method exact."
        )
    try:
        chain, law = stored_chain(source) if isinstance(source, Process) else reduced_chain(source)
    except LimitError as error:
        raise LimitError(f"{str(error).partition('. Use ')[0]}. Use --method ssa.") from None
    return solved_outcome(chain, law, question)


def quickly(source: Process | Reduction, question: Question) -> Outcome | None:
    """None unless the exact solver takes about a second."""
    size = log10_states(source) if isinstance(source, Process) else log10_node_states(source)
    model = question.population.model
    if size > _QUICK_LOG10_STATES[model.recurs] or model.schedule.is_timed:
        return None
    if model.cases.is_once and not model.cases.are_told_by_totals:  # only runs give the law of the cases then
        return None
    try:
        chain, law = stored_chain(source) if isinstance(source, Process) else reduced_chain(source, _QUICK_EXPLORED)
    except LimitError:
        return None
    return solved_outcome(chain, law, question)
