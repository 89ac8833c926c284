"""Solve an outcome where that is quick, and sample it otherwise."""

from .._crn.reaction_network import Reduction
from .._errors import LimitError, Net2crnError
from .._exact.budget import ChainTooLargeError
from .._exact.reduced import reduced_chain
from .._exact.stored import stored_chain
from .._messages import Option
from .._network.process import Process
from .._results.outcome import Outcome
from .._solve.quick import chain_for_outcome
from .question import Question
from .solved import solved_outcome


def exactly(source: Process | Reduction, question: Question) -> Outcome:
    """Return the exact outcome, however long it takes, or raise an error that says why it cannot be solved."""
    if question.population.timing:
        raise Net2crnError(f"the exact outcome cannot honour contacts in time; use {Option('method', 'ssa')}.")
    if question.population.model.schedule.is_timed:
        raise Net2crnError(
            f"the exact outcome cannot honour timed events; use {Option('method', 'ssa')}, or simulate "
            f"{Option('method', 'exact')}."
        )
    try:
        chain, law = stored_chain(source) if isinstance(source, Process) else reduced_chain(source)
    except ChainTooLargeError as error:
        raise LimitError(f"{error.problem} Use {Option('method', 'ssa')}.") from None
    return solved_outcome(chain, law, question)


def quickly(source: Process | Reduction, question: Question) -> Outcome | None:
    """Return the exact outcome if that is quick and answers the whole question, and otherwise None."""
    model = question.population.model
    needs_runs = model.cases.is_once and not model.cases.are_told_by_totals  # to give the distribution of the cases
    if needs_runs or model.schedule.is_timed:
        return None
    chain_and_law = chain_for_outcome(source)
    return None if chain_and_law is None else solved_outcome(*chain_and_law, question)
