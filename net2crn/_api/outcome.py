"""How a process ends."""

import contextlib
import numbers
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Unpack, overload

from .._crn.method import Method
from .._crn.reaction_network import UNMEASURED, Reduction
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, EndlessError, LimitError, Net2crnError, choose, notify
from .._files import FilePath, check_destination, write_files
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.process import Process, input_files, process_of
from .._network.resizing import as_built
from .._outcome.absence import usual_model
from .._outcome.choice import exactly, quickly
from .._outcome.question import Question
from .._outcome.sampled import Outbreaks
from .._progress import stage
from .._public.sweep import Sweep
from .._read.counts.columns import Observe
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.result import record_of, table_text
from .._results.shown import States, chosen_states
from .._solve.ensembles import tell_of_leaps
from .._solve.horizon import Until
from .._solve.unreached import warn_if_unreached
from .._validate.check import CheckResult, tell_worst
from .._validate.outcome_check import check_outcome
from .arguments import (
    ModelSource,
    OutcomeKeywords,
    Seed,
    Setup,
    SweptValues,
    seed_number,
)
from .counts import counted_sums
from .options import SetupKeywords
from .problem import Problem, Request
from .shared_law import with_law_for_starts
from .signatures import with_options
from .swept import as_sweep, combinations

_RARE_END = 50  # generations; an infection that lasts longer on average has settled before it ends
_RUNS = 1000
_MOST_NODES = 10_000_000
# The wait for a consensus has a long tail. Runs are followed this many times as long, at most so often.
_LONGER = 4
_MOST_EXTENSIONS = 3


@overload
def outcome(
    source: Any, model: ModelSource | None = None, *, sweep: None = None, **options: Unpack[OutcomeKeywords]
) -> Outcome: ...
@overload
def outcome(
    source: Any, model: ModelSource | None = None, *, sweep: SweptValues, **options: Unpack[OutcomeKeywords]
) -> Sweep: ...
@with_options
@stage("following outbreaks")
def outcome(
    source: Any,
    model: ModelSource | None = None,
    *,
    full: bool = False,
    method: Literal["exact", "ssa"] | None = None,
    major: float = 0.1,
    until: Until = "end",
    tolerance: float | None = None,
    runs: int | None = None,
    seed: Seed = None,
    sweep: SweptValues | None = None,
    by_node: FilePath | None = None,
    count: Observe = None,
    states: States = None,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> Outcome | Sweep:
    """Find how likely a large outbreak is, how large it gets, when it peaks, and how long it lasts.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance
        With a network, as for `reduce`, whose options are all taken. With a `ReactionNetwork`, `set`, `initial`,
        `initial_nodes`, `at` and `when` change it as an edit of its file would, with no new fit.
    full : bool
        Use the unreduced network.
    method : {'exact', 'ssa'}, optional
        By default exact where that is quick, unless `runs`, `until`, `count` or `by_node` asks for runs.
    major : float
        A major outbreak has more cases than this share of the nodes.
    until : float or 'end'
        By default each run is followed to its end, or, if states recur, until the process has settled.
    runs : int, optional
        1000 by default.
    sweep : mapping, optional
        Parameter -> its values. Several parameters give every combination, each with the same partition and seed.
    by_node : str or path, optional
        With `full`, a CSV file to write with each node's chance of ever being a case, and its mean time.
    count : str, list of str or mapping, optional
        Further outcomes, such as ``'deaths=I->X'`` or ``{'old': 'S->E[65+]'}``. Each is written as in `observe` of
        `fit`. A move is counted over the whole run, and a state at its end.
    states : str or list of str, optional
        The states that the command line's tables show.
    seed, check, jobs, scheduler, executor
        As for `simulate`.

    Returns
    -------
    Outcome, or with `sweep` a Sweep that has one for each setting

    Examples
    --------
    >>> import networkx as nx
    >>> model = load_model("sis", beta=1)
    >>> round(outcome(nx.complete_graph(3), model, initial={"I": 1}, full=True).mean_time, 6)
    2.666667
    """
    settings = combinations(sweep)
    request = Request(
        source=source,
        model=model,
        setup=Setup(**setup),
        seed=seed_number(seed),
        tolerance=tolerance,
        full=full,
        settings=settings,
        needs_nodes=False,
    )
    choices = OutcomeChoices(
        method=method, major=major, until=until, runs=runs, by_node=by_node, count=count, check=check, states=states
    )
    with Workers(jobs, scheduler, executor) as workers:
        results = choices.outcomes(choices.problem(request, workers))
    return as_sweep(settings, results) if settings else results[0]


@dataclass(frozen=True, kw_only=True)
class OutcomeChoices:
    """The arguments that only `outcome` has, which documents them."""

    method: Literal["exact", "ssa"] | None = None
    major: float = 0.1
    until: Until = "end"
    runs: int | None = None
    by_node: FilePath | None = None
    count: Observe = None
    check: bool = True
    keeps_runs: bool = False  # as in `Question`
    states: States = None

    def problem(self, request: Request, workers: Workers) -> Problem:
        """Check the choices, and resolve the request."""
        major = self.major
        asking = self._asking_for_runs
        if isinstance(major, bool) or not isinstance(major, numbers.Real) or not 0 <= float(major) < 1:
            raise Net2crnError(
                f"{Option('major')} is a share of the nodes between 0 and 1, such as 0.1, not {major!r}."
            )
        if self.method is not None and choose("method", self.method, ("exact", "ssa")) == "exact" and asking:
            raise Net2crnError(
                f"{Option(asking[0])} needs {Option('method', 'ssa')}; the exact outcome is that of the end."
            )
        if self.by_node is not None and (request.settings or not request.full):
            raise Net2crnError(
                f"{Option('by_node')} needs {Option('full', True)}, as a reduced model has no single nodes, and takes "
                f"no {Option('sweep')}."
            )
        if self.runs is not None:
            checked_runs(self.runs)
        problem = replace(request, until=self.until, of_survivors=True).resolved(workers)
        if problem.process.network.people > _MOST_NODES:
            raise LimitError(
                f"an outcome lists the chance of every final size, so it takes up to {_MOST_NODES:,} nodes. Lower "
                f"{Option('people')}, or use simulate with {Option('incidence', True)}."
            )
        if self.by_node is not None:
            check_destination(self.by_node, inputs=input_files(problem.process))
        counted_sums(self.count, problem.process)  # so that a fault in them is found before any long work
        problem.warn_of_late_events()
        problem.process.model.cases.notify_of_uncounted()
        if request.tolerance is not None:
            problem, _ = problem.searched(problem.meter(Grid(problem.horizon.time, 101), Method("ssa")))
        Method.of("ssa", None, None, request.full or problem.counting.traits.has_noise)  # refuses a deterministic one
        return problem

    def outcomes(self, problem: Problem) -> list[Outcome]:
        """Return the outcome of the problem, or that of each step of its sweep."""
        choices = replace(self, method="ssa" if self._asking_for_runs else self.method, major=float(self.major))
        chosen = chosen_states(self.states, problem.process.model.shown_states)
        problem = with_law_for_starts(problem)
        outcomes = _Inquiry(problem, choices, _RUNS if self.runs is None else int(self.runs)).outcomes()
        return [replace(result, _peaking=chosen) for result in outcomes] if chosen else outcomes

    @property
    def _asking_for_runs(self) -> list[str]:
        """The given options that only sampled runs can honour."""
        is_given = {
            "runs": self.runs is not None,
            "by_node": self.by_node is not None,
            "count": bool(self.count),
            "until": not isinstance(self.until, str),
        }
        return [name for name, given in is_given.items() if given]


@dataclass(frozen=True)
class _Inquiry:
    """Finds the outcomes of a problem, exactly or from runs, and warns of what is in doubt."""

    problem: Problem
    choices: OutcomeChoices
    runs: int

    def outcomes(self) -> list[Outcome]:
        problem = self.problem
        outcomes = []
        check_results: list[tuple[CheckResult, dict[str, str]]] = []
        found: dict[Hashable, Outcome] = {}  # by the values that act, since a sweep may not touch this scenario
        for model, setting in zip(problem.models or (problem.process.model,), problem.request.settings or [{}]):
            usual = usual_model(problem.process, model, setting)
            key = problem.acting_values(model), usual and problem.acting_values(usual)
            if key in found:
                parameters = record_of(replace(problem.process.population, model=model), None)["parameters"]
                outcomes.append(replace(found[key], record=found[key].record | {"parameters": parameters}))
                continue
            found[key] = self._checked_outcome(model if problem.models else None, usual, check_results)
            outcomes.append(found[key])
        tell_worst(check_results, bool(problem.models))
        return outcomes

    def _checked_outcome(
        self,
        model: ResolvedModel | None,
        usual: ResolvedModel | None,
        check_results: list[tuple[CheckResult, dict[str, str]]],
    ) -> Outcome:
        """Return the outcome at one step, and add the result of any check to the list."""
        problem = self.problem
        source = problem.process_with(model) if problem.request.full else problem.reduction_with(model)
        result = self._outcome(source, usual)
        if isinstance(source, Process):
            return result
        self._warn_of_rare_end(source, result)
        text = UNMEASURED
        if self.choices.check and problem.is_checked(model):
            check_result = check_outcome(source, result, self.choices.major, problem.seed)
            check_results.append((check_result, result.record))
            text = check_result.record
        return replace(result, record=result.record | {"error": text.removesuffix(".")})

    def _warn_of_rare_end(self, crn: Reduction, result: Outcome) -> None:
        """Warn where a fitted law gives the wait for a rare extinction, which close curves do not vouch for."""
        if not (crn.calibration and crn.population.model.infection_recurs and result.mean_time):
            return
        if result.mean_time > _RARE_END * crn.population.generation_time:
            notify(
                "the infection ends only by a rare chance, and a small error in a fitted law changes the wait for "
                "that many times as much. The mean time and the cases are rough; check them with "
                f"{Option('full', True)} and a late {Option('until')}.",
                AccuracyWarning,
            )

    @cached_property
    def _seed(self) -> int:
        """The seed of the runs. It is chosen, and reported, only if something is sampled."""
        return self.problem.sampling_seed()

    def _outcome(self, source: Process | Reduction, usual: ResolvedModel | None) -> Outcome:
        if isinstance(source, Process):
            question = Question(source.population, None, self.choices.major)
        else:
            question = Question(source.population, source.counting, self.choices.major)
            if source.calibration:  # finding the horizon takes work
                source.warn_if_uncalibrated(self.problem.horizon.time_of_runs)
        if self.choices.method == "exact":
            return exactly(source, question)
        if self.choices.method is None and not (self.problem.models and question.population.model.recurs):
            with contextlib.suppress(EndlessError):
                if (solved := quickly(source, question)) is not None:
                    return solved
        return self._sampled(source, replace(question, usual=usual))

    def _sampled(self, source: Process | Reduction, question: Question) -> Outcome:
        recurs = question.can_be_endemic
        by_node = self.choices.by_node
        until = self.problem.horizon.time_of_runs
        counts = counted_sums(self.choices.count, self.problem.process)
        question = replace(question, until=until, keeps_runs=self.choices.keeps_runs, counts=counts)
        tell_of_leaps(source)
        outbreaks = Outbreaks(source, question, self._seed, self.problem.workers, by_node is not None)
        result = outbreaks.grow_to(self.runs)
        if question.consensus_states:
            outbreaks, result = self._to_consensus(source, outbreaks, result)
        elif result.surviving and not recurs and not self.problem.horizon.is_to_end:
            notify(
                f"{result.surviving:.1%} of the runs had not ended by t={until:g}, so their sizes and peaks are only "
                f"those so far; {Option('until', 'end')} follows them.",
                AccuracyWarning,
                topic="unfinished outbreaks",
            )
        elif recurs and (drift := outbreaks.drift()):
            state, before, now = drift
            notify(
                f"the endemic level has not settled: {state} went from {before:.4g} to {now:.4g} in the last third of "
                f"the time. Give an {Option('until')} beyond {until:g}.",
                AccuracyWarning,
                topic=f"the unsettled level of {state}",
            )
        elif (
            result.endemic and not self.problem.horizon.is_to_end and (self.problem.request.full or self.choices.check)
        ):
            process = source if isinstance(source, Process) else process_of(source)
            warn_if_unreached(as_built(process), until, self._seed)
        if by_node is not None:
            counts, times = outbreaks.by_node.tolist()
            rows = (
                (str(node), count / self.runs, time / count if count else None)
                for node, count, time in zip(self.problem.process.network.labels, counts, times)
            )
            write_files({Path(by_node): table_text(["node", "risk", "mean_time"], rows).encode()})
        return result

    def _to_consensus(
        self, source: Process | Reduction, outbreaks: Outbreaks, result: Outcome
    ) -> tuple[Outbreaks, Outcome]:
        """Follow the runs for longer while that ends many more of them, and warn of those that are still undecided."""
        may_extend = self.problem.horizon.is_to_end and not self.choices.keeps_runs  # scenarios share their horizon
        question = outbreaks.question
        undecided = 1.0
        for _ in range(_MOST_EXTENSIONS if may_extend else 0):
            until = _LONGER * question.until
            if not 0 < result.surviving < undecided or until > question.population.model.schedule.latest:
                break
            question = replace(question, until=until)
            undecided = result.surviving / 2
            outbreaks = Outbreaks(source, question, self._seed, self.problem.workers, self.choices.by_node is not None)
            result = outbreaks.grow_to(self.runs)
        if isinstance(source, Reduction) and source.calibration:
            source.warn_if_uncalibrated(question.until)
        if result.surviving:
            notify(
                f"{result.surviving:.1%} of the runs had not ended by t={question.until:g}, so the chance of each "
                f"consensus and its time count only the others. Give a later {Option('until')}.",
                AccuracyWarning,
                topic="runs without a consensus",
            )
        return outbreaks, result
