"""The rows of `compare` where the parameters are drawn, or the scenarios go on from an outbreak in progress."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, Verdict, held_notices, listing, notify
from .._fit.doubts import warn_of_passes
from .._fit.futures import BATCHES_PER_DRAW, Branch, Draw, Futures, FuturesJob, Past, follow
from .._fit.observation import Columns
from .._messages import Option
from .._model.event_state import EventState
from .._model.model import ResolvedModel, Scenario
from .._model.rate_parser import bare_names, split_name
from .._network.later_moves import LaterMove, later_moves
from .._network.process import Process
from .._outcome.absence import usual_model
from .._outcome.endings import EndingJob
from .._outcome.question import Question, Sums
from .._reduce.builder import stepped_parameters
from .._results.outcome import Outcome
from .._results.scenarios import Bands, Compared
from .._seeds import Stream, derived_seed
from .._solve.ensembles import tell_of_leaps
from .._solve.work import most_events, run_cost
from .problem import Problem
from .scenario_notices import ScenarioNotices
from .shared_law import with_shared_law
from .situation import Situation

_FEWEST_TRACED = 60  # steps of the data that the figure may show; it has four for each row if that is more
_MOST_TRACED = 400
_FEWEST_CHECKED = 6  # draws; a check of fewer on the network would tell nothing
_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True, eq=False)
class Onward:
    """Runs the scenarios of a situation. `problems` has one for each, and `question` holds what they all share."""

    situation: Situation
    problems: Mapping[str, Problem]
    question: Question
    notices: ScenarioNotices
    network_budget: float | None  # for the check of each scenario, if it is wanted

    def compared(self) -> list[Compared]:
        """Return the outcomes at each setting of the sweep."""
        self._check()
        return [self._at(setting) for setting in range(len(self.situation.settings))]

    @property
    def _first(self) -> Problem:
        return next(iter(self.problems.values()))

    @cached_property
    def _with_laws(self) -> list[Problem]:
        """The problem of each scenario, after that of the past if there is one."""
        past = self.situation.past
        return with_shared_law([*([past] if past else []), *self.problems.values()])

    def _scenario(self, name: str) -> Scenario:
        return next(scenario for scenario in self._first.process.model.scenarios if scenario.name == name)

    def _model(self, problem: Problem, setting: int, draw: int) -> ResolvedModel:
        if not problem.models:
            return problem.process.model
        is_drawn = bool(problem.request.drawn)
        return problem.models[self.situation.step_of(setting, draw) if is_drawn else setting]

    def _check(self) -> None:
        for name, problem in self.problems.items():
            process = problem.process
            fixed = process.start.parameters + (() if problem.request.full else tuple(stepped_parameters(process)))
            for drawn in (drawn for drawn in problem.request.drawn if drawn in fixed):
                if drawn in process.start.parameters:
                    raise Net2crnError(f"{drawn} sets the start, so it takes no {Option('draws')}; sweep it instead.")
                raise Net2crnError(
                    f"{drawn} stands in a comparison, so a reduced model fixes it. For {Option('draws')} of it, use "
                    f"{Option('full', True)}."
                )
            if self.situation.past is not None:
                with self.notices.of(name):
                    self._check_policy(self._scenario(name), problem, self.situation.past.process.model)

    def _check_policy(self, scenario: Scenario, problem: Problem, before: ResolvedModel) -> None:
        """Refuse what cannot begin during an outbreak, and warn of what may not mean there what it seems to."""
        since = self.situation.since
        model = problem.process.model
        if model.states != before.states:
            raise Net2crnError(
                f"the scenario {scenario.name!r} changes the stages, which cannot happen during an outbreak. Give "
                f"{Option('stages')} for all scenarios, or leave out {Option('data')}."
            )
        moves = self._moves(scenario.name, model)
        is_ranked = any(move.ranking for move in moves)
        if moves and not problem.request.full and (is_ranked or problem.counting.traits.counts_edges):
            cause = "cannot tell which of the nodes rank highest" if is_ranked else "cannot move nodes with their edges"
            raise Net2crnError(
                f"in the scenario {scenario.name!r}: during an outbreak, {problem.counting.name} counting {cause}. "
                f"Use {Option('full', True)}."
            )
        changed = [name for name, _ in scenario.values if model.values.get(name) != before.values.get(name)]
        if changed and problem is self._first:
            notify(
                f"the outbreak so far is followed with the model's own values, and the first scenario changes "
                f"{listing(changed)} only from the last row. If that is how it has been, give {Option('set')} too.",
                AccuracyWarning,
            )
        for stepped in problem.models or [model]:
            for event in stepped.events[len(before.events) :]:
                if event.at is not None and event.every is None and stepped.value_of(event.at) < since:
                    notify(
                        f"{event.quoted} falls before the last row, so it acts only from t={since:g}. Times count "
                        "from time 0 of the data, and not from today.",
                        AccuracyWarning,
                    )
        event_state = EventState(before.schedule, since)
        event_state.pass_to(since)
        now = dict(zip(before.schedule.names, event_state.mode))
        for name, value in (*scenario.values, *(change for event in scenario.events for change in event.sets)):
            if split_name(name)[0] in bare_names(value) and name in now and now[name] != before.values[name]:
                notify(
                    f"the new value of {name} is relative to the one before any event, {before.values[name]:.3g}, and "
                    f"not to that at the last row, {now[name]:.3g}. For a further change, give the rate another "
                    "factor.",
                    AccuracyWarning,
                )

    def _moves(self, name: str, model: ResolvedModel) -> tuple[LaterMove, ...]:
        if self.situation.past is None:
            return ()
        process = self.situation.past.process
        rankings = process.starts.ranking  # type: ignore[union-attr]
        return later_moves(self._scenario(name), model, process.network.nodes, process.groups, rankings)

    def _at(self, setting: int) -> Compared:
        situation = self.situation
        draws = [self._draw(setting, number) for number in range(len(situation.draws))]
        used = [draws[number] for number in situation.used]
        is_full = self._first.request.full
        futures = self._futures(setting, used, is_full, self._first.seed)
        if situation.data is not None:
            warn_of_passes(futures.passes, len(futures.draw_of_batch), situation.data, situation.reporting)
            self._tell_of_moves(futures, used[len(used) // 2])
        outcomes = [sums.outcome() for sums in futures.sums]
        on_network: list[Outcome | None] = [None] * len(outcomes)
        if self.network_budget is not None and not is_full:
            on_network = self._on_network(setting, used, futures, self.network_budget) or on_network
        return Compared(outcomes, on_network, np.array(futures.draw_of_batch), self._bands(futures))

    def _draw(self, setting: int, number: int) -> Draw:
        situation = self.situation
        past = situation.past
        values = situation.draws[number] | (self._model(past, setting, number).parameters if past else {})
        step = {name: values[name] for name in self._first.request.drawn} | situation.settings[setting]
        branches = []
        for name, problem in self.problems.items():
            model = self._model(problem, setting, number)
            branches.append(Branch(model, usual_model(problem.process, model, step), self._moves(name, model)))
        return Draw(number, values, branches)

    def _futures(self, setting: int, draws: list[Draw], is_full: bool, seed: int) -> Futures:
        situation = self.situation
        sources: list[Process | Reduction] = []
        for problem in self._with_laws:
            with self.notices.of(problem.request.setup.scenario or self._first.request.setup.scenario):
                sources.append(self._source(problem, setting, is_full))
        past = None if situation.data is None else Past(sources.pop(0), situation.data, situation.reporting)
        jobs = []
        for source in sources:
            counting = source.counting if isinstance(source, Reduction) else None
            question = replace(self.question, population=source.population, counting=counting, since=situation.since)
            if self._traced is not None and (counting is None) == self._first.request.full:
                question = replace(question, traced=self._traced[0], traced_times=self._traced[1])
            jobs.append(EndingJob.of(source, question))
        job = FuturesJob(jobs, past, self._first.process.groups)
        return follow(job, draws, situation.batch, seed, self._first.workers)

    def _source(self, problem: Problem, setting: int, is_full: bool) -> Process | Reduction:
        """Return the network or the reduction at the middle draw, and warn of any draw that a fitted law misses."""
        middle = int(self.situation.used[len(self.situation.used) // 2])
        model = self._model(problem, setting, middle) if problem.models else None
        if is_full:
            return problem.process_with(model)
        crn = problem.reduction_with(model)
        tell_of_leaps(crn)
        for number in range(len(self.situation.draws)):
            values = self._model(problem, setting, number).parameters
            if crn.calibration and (doubt := crn.calibration.doubt(values, self.question.until)):
                notify(doubt, AccuracyWarning)
                break
        return crn

    @cached_property
    def _traced(self) -> tuple[Sums, tuple[float, ...]] | None:
        """The observed columns and the times at which the figure shows them. A sweep has another figure."""
        data = self.situation.data
        if data is None or self.situation.settings[0]:
            return None
        steps = np.arange(1, np.clip(4 * len(data.times), _FEWEST_TRACED, _MOST_TRACED) + 1)
        times = np.round(self.situation.since + data.usual_step * steps, 10)
        sums = Sums(tuple(data.columns), Columns(self._first.process.model, data).summed, bool(data.groups))
        times = times[times <= self.question.until]
        return (sums, tuple(times.tolist())) if len(times) else None

    def _bands(self, futures: Futures) -> Bands | None:
        if self._traced is None or self.situation.data is None:
            return None
        reports = np.concatenate(futures.traces, axis=1)  # scenarios by runs by times by columns
        quantiles = np.quantile(reports, _LEVELS, axis=1, method="inverted_cdf").swapaxes(0, 1)
        is_changing = (quantiles != quantiles[:, :, -1:]).any(axis=(0, 1, 3))
        shown = np.flatnonzero(is_changing).max(initial=0) + 2
        return Bands(self.situation.data, np.array(self._traced[1][:shown]), quantiles[:, :, :shown])

    def _tell_of_moves(self, futures: Futures, draw: Draw) -> None:
        for place, (name, branch) in enumerate(zip(self.problems, draw.branches)):
            for move, left in zip(branch.moves, np.mean([batch[place] for batch in futures.candidates], axis=0)):
                if move.count and len(self.situation.settings) == 1:
                    notify(
                        f"at the last row, {name!r} moves up to {move.count:,} susceptible nodes to {move.text}, of "
                        f"the {left:,.0f} that are left on average."
                    )

    def _on_network(self, setting: int, draws: list[Draw], reduced: Futures, budget: float) -> list[Outcome | None]:
        """Return the outcomes on the network itself, from as many of the draws as the budget allows."""
        process = self._first.process
        cost = run_cost(process)
        events = most_events(process.population, self.question.until)
        work = self.situation.batch * len(self.problems) * cost(events, 1)
        if (data := self.situation.data) is not None:
            work += float(np.mean([made.runs for made in reduced.passes])) * cost(events / len(data.times) / 2, 1)
        count = min(int(len(self.problems) * budget / (BATCHES_PER_DRAW * work)), len(draws))
        if count < min(_FEWEST_CHECKED, len(draws)):
            notify("the error is unmeasured: the same comparison on the network would take too long here.", Verdict)
            return []
        chosen = [draws[int((place + 0.5) * len(draws) / count)] for place in range(count)]
        with held_notices():
            futures = self._futures(setting, chosen, True, derived_seed(self._first.seed, Stream.CHECK_OUTBREAKS))
        if len(futures.draw_of_batch) < BATCHES_PER_DRAW * count / 2:
            notify(
                f"the network itself can hardly produce these data at these values, though the reduced model can. Fit "
                f"and compare with {Option('full', True)}.",
                AccuracyWarning,
            )
            return []
        return [sums.outcome() for sums in futures.sums]
