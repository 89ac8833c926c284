"""The law of an outbreak's size, in the reduced model and on the network."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import held_notices
from .._network.process import process_of
from .._outcome.question import Question
from .._outcome.sampled import Outbreaks, network_job, reduced_job
from .._results.outcome import Outcome
from .._seeds import Stream
from .._solve.work import most_events, network_cost, reduced_cost
from .measure import Meter
from .sides import Cost
from .validation import Comparison

_MOST_RUNS, FEWEST_RUNS = 5000, 20
_SHARE_OF_BUDGET = 0.1


def with_laws(validation: Comparison, crn: Reduction, meter: Meter) -> Comparison:
    """Wherever the process ends, and the method is one that follows the reactions' own law."""
    from .._outcome.choice import quickly

    process, meter = process_of(crn), meter.fresh(Stream.OUTBREAK_SIZES)
    if process.model.recurs or not meter.method_for(crn).kind.follows_law:
        return validation
    outcomes: list[Outcome] = []
    for source, counting, job, cost in (
        (crn, crn.counting, partial(reduced_job, crn), partial(reduced_cost, crn)),
        (process, None, partial(network_job, process), partial(network_cost, process.population)),
    ):
        question = Question(process.population, counting)
        with held_notices():
            found = None if meter.reference == "simulation" or process.start.uniform else quickly(source, question)
        if found is None or found._case_distribution is None:
            outbreaks = Outbreaks(job(np.inf), question, meter.seed, meter.workers)
            budget = _SHARE_OF_BUDGET * meter.budget
            found = outbreaks.grow_to(meter.runs) if meter.runs else grown_within(outbreaks, cost, budget)
        outcomes.append(found)
    return replace(validation, outcomes=(outcomes[0], outcomes[1]))


def grown_within(outbreaks: Outbreaks, cost: Cost, budget: float) -> Outcome:
    """A few runs show what each costs."""
    population = outbreaks.question.population
    first = int(np.clip(budget / cost(most_events(population, outbreaks.question.until), 1), FEWEST_RUNS, 200))
    found = outbreaks.grow_to(first)
    affordable = min(int(budget / cost(found.cases_mean * len(population.model.states), 1)), _MOST_RUNS)
    return outbreaks.grow_to(affordable) if affordable > first else found
