"""The quick comparison of an outcome's own numbers with the network's."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._ensemble.workers import Workers
from .._errors import with_error
from .._network.process import process_of
from .._outcome.question import Question
from .._outcome.sampled import Outbreaks, network_job
from .._results.outcome import Outcome
from .._seeds import Stream, derived_seed
from .._solve.work import most_events, network_cost
from .check import Check, Finding
from .gaps import FAR_RELATIVE, FAR_SHARE, MARGIN
from .laws import FEWEST_RUNS, grown_within
from .own_size import are_apart, branching_variance, shared_error


def with_outbreaks(finding: Finding, check: Check, reduced: Outcome, major: float) -> Finding:
    """Mean curves can hide a wrong chance of an outbreak, and may cost too much where its size does not."""
    process, until = process_of(check.crn), reduced.until or math.inf
    cost = partial(network_cost, process.population)
    if not check.can_sample or FEWEST_RUNS * cost(most_events(process.population, until), 1) > check.budget:
        return finding
    question = Question(process.population, None, major, until)
    outbreaks = Outbreaks(
        network_job(process, until), question, derived_seed(check.seed, Stream.CHECK_OUTBREAKS), Workers()
    )
    full = grown_within(outbreaks, cost, check.budget / 2)
    cases = with_error(full.cases_mean, full.cases_mean_se)
    chance = with_error(full.major_probability or 0, full.major_probability_se)
    text = f"the network itself has {cases} cases, and a major outbreak with chance {chance}, in {full.runs:,} runs."
    cure = finding.cure or check.better * (_is_far(reduced, full, question) or _is_far_in_size(reduced, full, question))
    if finding.error is not None:
        return replace(finding, text=f"{finding.text} T{text[1:]}", cure=cure)
    error = abs(reduced.cases_mean - full.cases_mean) / process.network.nodes
    return Finding(f"The error of the curves is unmeasured, but {text}", cure, error)


def _is_far_in_size(reduced: Outcome, full: Outcome, question: Question) -> bool:
    """Whether the mean cases are far apart beside their own number, however few of the nodes that is."""
    variances = [
        side.cases_mean_se**2 * side.runs
        if side.runs and side.cases_mean_se is not None
        else float(branching_variance(side.cases_mean, question.population.nodes))
        for side in (reduced, full)
    ]
    error, sizes = (
        shared_error(np.max(variances), reduced.runs, full.runs),
        np.array([reduced.cases_mean, full.cases_mean]),
    )
    return bool(are_apart(np.ptp(sizes), error, *sizes))


def _is_far(reduced: Outcome, full: Outcome, question: Question) -> bool:
    def sure_gap(name: str, unseen: float = 0) -> float:
        if getattr(reduced, name) is None:
            return 0
        errors = (math.inf if (one := getattr(side, f"{name}_se")) is None else one for side in (reduced, full))
        return abs(getattr(reduced, name) - getattr(full, name)) - MARGIN * math.hypot(*errors, unseen)

    nodes, limit = question.population.nodes, FAR_RELATIVE * full.cases_mean
    # One more run might have been a large outbreak.
    unseen = max(nodes, reduced.cases_mean, full.cases_mean) / min(side.runs or math.inf for side in (reduced, full))
    limit = min(limit, FAR_SHARE * nodes) if question.is_once else limit
    return sure_gap("cases_mean", unseen) > limit or sure_gap("major_probability") > FAR_SHARE
