"""The quick comparison of an outcome's own numbers with the network's."""

import math
from dataclasses import replace

import numpy as np

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._errors import with_error
from .._network.process import process_of
from .._outcome.question import Question
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._seeds import Stream
from .._solve.work import most_events, run_cost
from .check import EXACT, Check, CheckResult, check_to_end
from .gaps import FAR_RELATIVE, FAR_SHARE, MARGIN
from .measure import FEWEST_OUTBREAKS
from .own_size import are_apart, branching_variance, shared_error
from .second_size import at_checked_size, is_surely_exact, size_words


def check_outcome(crn: Reduction, reduced: Outcome, major: float, seed: int) -> CheckResult:
    """Return what a quick comparison with the network finds about the outcome of a reduction.

    The mean curves are compared first, and then the sizes of outbreaks. The curves can hide a wrong chance of an
    outbreak, and may cost too much where its size does not. `major` is the share of the nodes that makes one major.
    """
    if is_surely_exact(crn):
        return EXACT
    check = Check(crn, Method("ssa"), Grid(reduced.until or 1, 2), seed)
    if (checked := at_checked_size(crn)) is not crn:
        if words := size_words(crn, checked):
            question = Question(checked.population, checked.counting, major, reduced.until or math.inf)
            reduced = check.meter(Stream.CHECK_REDUCED, check.grid, check.budget).outcome(checked, question)
        return check_outcome(checked, reduced, major, seed).placed(words)
    check_result = check.of() if reduced.until else check_to_end(crn, check.method, seed)
    process = process_of(crn)
    until = reduced.until or math.inf
    cost = run_cost(process)
    if not check.can_sample or FEWEST_OUTBREAKS * cost(most_events(process.population, until), 1) > check.budget:
        return check_result
    question = Question(process.population, None, major, until)
    full = check.meter(Stream.CHECK_OUTBREAKS, check.grid, check.budget / 2).outcome(process, question)
    cases = with_error(full.cases_mean, full.cases_mean_se)
    chance = with_error(full.major_probability or 0, full.major_probability_se)
    text = f"the network itself has {cases} cases, and a major outbreak with chance {chance}, in {full.runs:,} runs."
    if full.consensus:
        chances = (
            f"{state} with chance {with_error(end['probability'], end['probability_se'])}"
            for state, end in full.consensus.items()
        )
        text = f"the network itself reaches a consensus on {' and on '.join(chances)}, in {full.runs:,} runs."
    advice = check_result.advice
    if not advice and (_is_far(reduced, full, question) or _is_far_in_size(reduced, full, question)):
        advice = check.advice_if_far
    if check_result.error is not None:
        return replace(check_result, text=f"{check_result.text} T{text[1:]}", advice=advice)
    error = abs(reduced.cases_mean - full.cases_mean) / process.network.nodes
    return CheckResult(f"The error of the curves is unmeasured, but {text}", advice, error)


def _is_far_in_size(reduced: Outcome, full: Outcome, question: Question) -> bool:
    """Return whether the mean cases are far apart beside their own number, however few of the nodes that is."""
    variances = [
        outcome.cases_mean_se**2 * outcome.runs
        if outcome.runs and outcome.cases_mean_se is not None
        else float(branching_variance(outcome.cases_mean, question.population.nodes))
        for outcome in (reduced, full)
    ]
    error = shared_error(np.max(variances), reduced.runs, full.runs)
    sizes = np.array([reduced.cases_mean, full.cases_mean])
    return bool(are_apart(np.ptp(sizes), error, *sizes))


def _is_far(reduced: Outcome, full: Outcome, question: Question) -> bool:
    """Return whether the mean cases, or the chances of a major outbreak, differ by a wide margin beyond the noise."""

    def sure_gap(name: str, unseen: float = 0) -> float:
        if getattr(reduced, name) is None:
            return 0
        reported = [getattr(outcome, f"{name}_se") for outcome in (reduced, full)]
        errors = [math.inf if error is None else error for error in reported]
        return abs(getattr(reduced, name) - getattr(full, name)) - MARGIN * math.hypot(*errors, unseen)

    for state, end in (reduced.consensus or {}).items():
        true_end = (full.consensus or {})[state]
        noise = math.hypot(end["probability_se"], true_end["probability_se"])
        if abs(end["probability"] - true_end["probability"]) - MARGIN * noise > FAR_SHARE:
            return True
    nodes = question.population.nodes
    limit = FAR_RELATIVE * full.cases_mean
    # One more run might have been a large outbreak.
    unseen = max(nodes, reduced.cases_mean, full.cases_mean) / min(
        outcome.runs or math.inf for outcome in (reduced, full)
    )
    limit = min(limit, FAR_SHARE * nodes) if question.is_once else limit
    return sure_gap("cases_mean", unseen) > limit or sure_gap("major_probability") > FAR_SHARE
