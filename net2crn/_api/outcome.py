"""How a process ends."""

import contextlib
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from .._crn.method import Method
from .._crn.reaction_network import UNMEASURED, ReactionNetwork
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, EndlessError, Net2crnError, choose, notify
from .._files import FilePath, check_destination, write_files
from .._model.model import Model
from .._network.process import Process, input_files, process_of
from .._outcome.choice import exactly, quickly
from .._outcome.question import Question
from .._outcome.sampled import Outbreaks, network_job, reduced_job
from .._progress import stage
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.result import table_text
from .._solve.unreached import warn_if_unreached
from .._validate.check import Check, Finding, check_to_end, tell_worst
from .._validate.outcome_check import with_outbreaks
from .problem import ModelSource, Problem, Setup, Until, spread

_RUNS = 1000


@stage("following outbreaks")
def outcome(
    source: Any,
    model: ModelSource | None = None,
    *,
    full: bool = False,
    method: str | None = None,
    major: float = 0.1,
    until: Until = "end",
    tolerance: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    by_node: FilePath | None = None,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[Setup],
) -> Outcome:
    """How likely a large outbreak is, how large it gets, when it peaks, and how long it lasts.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance, **setup
        With a network, as for `reduce`.
    full : bool
        Use the unreduced network.
    method : {'exact', 'ssa'}, optional
        By default exact where that is quick, unless `runs`, `until` or `by_node` asks for runs.
    major : float
        A major outbreak has more cases than this share of the nodes.
    until : float or 'end'
        By default each run is followed to its end, or, if states recur, until the process has settled.
    runs : int, optional
        1000 by default.
    by_node : str or path, optional
        With `full`, a CSV file to write with each node's chance of ever being a case, and its mean time.
    seed, check, jobs, scheduler, executor
        As for `simulate`.

    Examples
    --------
    >>> import networkx as nx
    >>> model = load_model("sis", beta=1)
    >>> round(outcome(nx.complete_graph(3), model, initial={"I": 1}, full=True).mean_time, 6)
    2.666667
    """
    with inquiry(locals()) as asked:
        return asked.results([None])[0]


@contextlib.contextmanager
def inquiry(given: Mapping[str, Any], settings: Sequence[Mapping[str, float]] = ()) -> Iterator["_Inquiry"]:
    """Resolve the arguments of `outcome`."""
    major, method, by_node = given["major"], given["method"], given["by_node"]
    if isinstance(major, bool) or not isinstance(major, numbers.Real) or not 0 <= float(major) < 1:
        raise Net2crnError(f"--major is a share of the nodes between 0 and 1, such as 0.1, not {major!r}.")
    asking = [name for name in ("runs", "by_node") if given[name] is not None] + ["until"] * (
        not isinstance(given["until"], str)
    )
    if method is not None and choose("method", method, ("exact", "ssa")) == "exact" and asking:
        raise Net2crnError(f"--{asking[0].replace('_', '-')} needs --method ssa; the exact outcome is that of the end.")
    if by_node is not None and (settings or not given["full"]):
        raise Net2crnError("--by-node needs --full, as a reduced model has no single nodes, and takes no --sweep.")
    if given["full"] and given["tolerance"] is not None:
        raise Net2crnError("--full reduces nothing, so it takes no --tolerance.")
    with Workers(given["jobs"], given["scheduler"], given["executor"]) as workers:
        problem = Problem.of(given, workers, settings)
        problem.ends_with_survivors = True
        if by_node is not None:
            check_destination(by_node, inputs=input_files(problem.process))
        models = problem.swept(settings)
        problem.warn_of_late_events()
        problem.process.model._cases.notify_of_uncounted()
        if problem.tolerance is not None:
            problem.search(problem.meter(Grid(problem.until, 101), Method("ssa")))
        Method.of("ssa", None, None, given["full"] or problem.counting.traits.has_noise)  # refuses a deterministic one
        runs = _RUNS if given["runs"] is None else checked_runs(given["runs"])
        yield _Inquiry(problem, models, "ssa" if asking else method, runs, given)


@dataclass
class _Inquiry:
    problem: Problem
    models: list[Model]  # of a sweep
    method: str | None
    runs: int
    given: Mapping[str, Any]
    seed: int | None = None

    def results(self, models: Sequence[Model | None]) -> list[Outcome]:
        checked = {id(model) for model in spread(self.models)} if self.models else {id(None)}
        outcomes, findings = [], []
        for model in models:
            source = self.problem.process_with(model) if self.given["full"] else self.problem.reduction_with(model)
            found = self._outcome(source)
            if isinstance(source, ReactionNetwork):
                finding = self._check(source, found) if self.given["check"] and id(model) in checked else None
                findings += [(finding, found.record)] if finding else []
                text = finding.record if finding else UNMEASURED
                found = replace(found, record=found.record | {"error": text.removesuffix(".")})
            outcomes.append(found)
        tell_worst(findings, bool(self.models))
        return outcomes

    def _check(self, crn: ReactionNetwork, found: Outcome) -> Finding:
        check = Check(crn, Method("ssa"), Grid(found.until or 1, 2), self.problem.seed)
        finding = check.of() if found.until else check_to_end(crn, check.method, check.seed)
        return with_outbreaks(finding, check, found, float(self.given["major"]))

    def _outcome(self, source: Process | ReactionNetwork) -> Outcome:
        if isinstance(source, Process):
            question = Question(source.population, None, float(self.given["major"]))
        else:
            question = Question(source._population, source.counting, float(self.given["major"]))
            if source._calibration:  # finding the horizon takes work
                source._warn_if_uncalibrated(self._until(source._population.model))
        if self.method == "exact":
            return exactly(source, question)
        if self.method is None and not (self.models and question.population.model._recurs):
            with contextlib.suppress(EndlessError):
                if (solved := quickly(source, question)) is not None:
                    return solved
        return self._sampled(source, question)

    def _until(self, model: Model) -> float:
        return math.inf if self.problem.is_to_end and not model._recurs else self.problem.until

    def _sampled(self, source: Process | ReactionNetwork, question: Question) -> Outcome:
        recurs, by_node = question.can_be_endemic, self.given["by_node"]
        until = self._until(question.population.model)
        self.seed = self.problem.sampling_seed(self.given["seed"]) if self.seed is None else self.seed
        job = (
            network_job(source, until, by_node is not None)
            if isinstance(source, Process)
            else reduced_job(source, until)
        )
        outbreaks = Outbreaks(job, replace(question, until=until), self.seed, self.problem.workers)
        found = outbreaks.grow_to(self.runs)
        if found.surviving and not recurs and not self.problem.is_to_end:
            notify(
                f"{found.surviving:.1%} of the runs had not ended by t={until:g}, so their sizes and peaks are only "
                "those so far; --until end follows them.",
                AccuracyWarning,
            )
        if recurs and (drift := outbreaks.drift()):
            state, before, now = drift
            notify(
                f"the endemic level has not settled: {state} went from {before:.4g} to {now:.4g} in the last third of "
                f"the time. Give an --until beyond {until:g}.",
                AccuracyWarning,
            )
        elif found.endemic and not self.problem.is_to_end and (self.given["full"] or self.given["check"]):
            process = source if isinstance(source, Process) else process_of(source)
            warn_if_unreached(process, until, self.seed)
        if by_node is not None:
            counts, times = outbreaks.by_node.tolist()
            rows = (
                (str(node), count / self.runs, time / count if count else None)
                for node, count, time in zip(self.problem.process.network.labels, counts, times)
            )
            write_files({Path(by_node): table_text(["node", "risk", "mean_time"], rows).encode()})
        return found
