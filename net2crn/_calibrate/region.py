"""What the laws share that hold in a region of starts, and through changes of the parameters."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from .._crn.calibration import Calibration, ReadableLaws, Region
from .._model.rate_parser import split_name
from .._model.rules import LinearTerm
from .._network.process import Process
from .._reduce.builder import Builder
from .._reduce.counting import Recipe
from .fitting import Fitting
from .forms import Form
from .interactions import Interaction
from .memory import Memory
from .plan import (
    Plan,
    SampledScenario,
    check_firings,
    contact_factors,
    plan,
    resolve_ranges,
    sample_times,
    spread_values,
)
from .regression import Menu, Term
from .rows import Rows
from .sample import Sample, sample_network
from .scenarios import sampled_scenarios
from .variables import Base, Ratio, Shift, Variable
from .writing import Fitted

MOST_IMMUNE = 0.6
TINY = 0.01  # of a node; it keeps a share of the cases defined, and its slope finite, where there are none
_MORE_SETTINGS = 6  # times those of a law for one start and one range, since each has a start of its own
_MORE_PER_RANGE = 0.35  # and so many times those again for each further parameter that changes
_MOST_RUNS = 12_000
_FROM_FEW = 4  # a setting with few first cases has many runs, and counts as so many others at most
_TOLERANCE = 0.005  # of the rate; from few cases, an error grows through many generations
_MOST_CANDIDATES = 330


class RegionFitting(Fitting):
    """Fits a law to runs from many starts, in some of which the parameters change.

    The variables are ratios of counts, and the `memory` species let them compare the present with the start. At a
    random start mass action is exact, so most terms have the factor h, the share of the cases that came later.
    """

    most_infected: float  # the largest share of the nodes that may be first cases
    has_steady_states: bool

    def __init__(self, process: Process, recipe: Recipe, form: Form) -> None:
        super().__init__(process, recipe, form)
        model = process.model
        self.infected = self.stages_of(model.cases.infected)
        self.all_blocks = list(self.builder.blocks)
        self._letters: dict[sympy.Expr, Ratio] = {}

    @abstractmethod
    def new_memory(self) -> Memory:
        """Add the further species to the builder, and return them."""

    @abstractmethod
    def last_time(self, scenario: SampledScenario) -> float:
        """Return the last time that is sampled in a setting with this start and these events."""

    @abstractmethod
    def has_any_start(self) -> bool:
        """Return whether the law is to hold for other starts than the process's own."""

    @cached_property
    def memory(self) -> Memory:
        """The species beside those of the nodes."""
        return self.new_memory()

    @cached_property
    def region(self) -> Region:
        """Where the law is to hold."""
        model = self.process.model
        infected = model.cases.infected
        immune = tuple(state for state in model.shown_states[1:] if state not in infected)
        first_cases = infected if self.has_any_start() else ()
        return Region(
            first_cases,
            self.most_infected,
            immune if first_cases else (),
            MOST_IMMUNE,
            self._changing(),
            self.has_steady_states,
        )

    def _changing(self) -> dict[str, tuple[float, float]]:
        """Return the span of each parameter that may change. What scales contacts may fall to 0, as in a lockdown."""
        model = self.process.model
        spans = resolve_ranges(self.process, self.recipe.ranges)
        for name in contact_factors(model):
            if name in spans:
                spans[name] = 0.0, spans[name][1]
        for name in model.schedule.names:
            if name not in model.outside_rates:
                values = [model.values[name], *(sets[name] for sets in model.schedule.changes.values() if name in sets)]
                values += spans.get(name, ())
                if 0 <= min(values) < max(values):
                    spans[name] = min(values), max(values)
        presences = [name for name in model.parameters if split_name(name)[0] in dict(model.presence).values()]
        return spans | dict.fromkeys(presences, (0.0, 1.0))

    def new_builder(self) -> Builder:
        """Return a reaction network whose laws take the number of nodes from its species."""
        return Builder(self.process, is_size_free=True)

    def new_plan(self) -> Plan:
        """Return settings that each have their own start, and their own changes of the parameters."""
        process = self.process
        check_firings(process.model, self.recipe.until)
        one_start_plan = plan(process, self.recipe, np.zeros(0), np.inf)
        count = len(one_start_plan.settings) // max(len(one_start_plan.ranges), 1) * _MORE_SETTINGS
        further = max(len({split_name(name)[0] for name in self.region.changing}) - 1, 0)
        if len(process.partition) > 1:
            further += 1
        count = round(count * (1 + _MORE_PER_RANGE * further) / (2 if one_start_plan.is_large else 1))
        settings = spread_values(process.model, one_start_plan.ranges, count, self.random)
        scenarios = sampled_scenarios(process, self.region, settings, self.random)
        scenarios = [replace(scenario, until=self.last_time(scenario)) for scenario in scenarios]
        names = (
            name
            for scenario in scenarios
            for name in replace(process.model, events=scenario.events, is_checked=True).schedule.names
        )
        return replace(
            one_start_plan,
            settings=settings,
            times=sample_times(process, max(scenario.until for scenario in scenarios)),
            scenarios=scenarios,
            changing=tuple(dict.fromkeys(names)),
            wanted=self.memory.wanted,
            most_runs=_MOST_RUNS,
        )

    def sampled(self) -> tuple[Sample, float]:
        """Return the runs of the network, and the work that they took."""
        parts = [interaction.part for interaction in self.interactions]
        return sample_network(
            self.process,
            parts,
            self.plan,
            is_from_few=True,
            workers=self.recipe.workers,
            is_power_law=self.form.is_power_law,
        )

    def are_runs_close(self, rows: Rows) -> bool:
        """Return False. How the rate changes with the counts must serve the other starts, and not the variance."""
        return False

    def weighted_rows(self, sample: Sample, cases: np.ndarray, emphasis: np.ndarray | float = 1.0) -> Rows:
        """Return the sample as rows, whose weights fall with these numbers of `cases` and not with the immune."""
        runs = np.array([self.plan.runs_of(setting) for setting in range(len(self.plan.settings))])
        emphasis = emphasis * np.minimum(_FROM_FEW / runs, 1)[sample.setting]
        sample = replace(sample, outbreak=cases)
        return Rows(self.builder, self.interactions, self.plan, sample, self.memory.columns(sample), emphasis)

    def traced_settings(self) -> list[int]:
        """Return a low, a middle and a high one of the settings that have the process's own start."""
        originals = [place for place, scenario in enumerate(self.plan.scenarios) if scenario.is_original]
        return [originals[1], originals[len(originals) // 2], originals[-2]]

    def spans(self, sample: Sample) -> dict[str, tuple[float, float]]:
        """Return the ranges, with the spans of the other parameters that change. A presence is each group's own."""
        model = self.process.model
        spans = {name: span for name, span in self.region.changing.items() if name not in model.outside_rates}
        presences = [name for name in model.outside_rates if "[" in name or not model.all_groups]
        return spans | dict.fromkeys(presences, (0.0, 1.0)) | dict(self.plan.ranges)

    def calibration(self) -> Calibration:
        """Return the record of where the law holds."""
        return replace(super().calibration(), region=self.region, timing=tuple(self.timing), unit=self.unit)

    def write(self, all_fitted: list[Fitted], shifts: list[Shift]) -> ReadableLaws:
        """Add the corrected reactions, and keep the further species only if a law reads them."""
        readable = super().write(all_fitted, shifts)
        if not any(fitted.reads(*self.memory.symbols.values()) for fitted in all_fitted):
            self.memory.remove()
            return readable
        self.builder.notes["further species"] = f"{self.memory.text}. They begin at 0 whatever the start"
        return self.memory.attach(readable)

    def stages_of(self, shown: Iterable[str]) -> list[str]:
        """Return all stages of these shown states."""
        model = self.process.model
        return [state for state, is_in in zip(model.states, model.is_among(shown)) if is_in]

    def count(self, states: Iterable[str], blocks: list[int]) -> sympy.Expr:
        """Return the number of nodes in these states and blocks."""
        return sympy.Add(*(self.builder.nodes[state, block] for state in states for block in blocks))

    def ratio(
        self, letter: str, blocks: list[int], numerator: sympy.Expr, denominator: sympy.Expr, kind: type[Ratio] = Ratio
    ) -> Ratio:
        """Return the quotient as a variable, named by the letter and by its block if there are several."""
        quotient = sympy.Mul(numerator, sympy.Pow(denominator, -1, evaluate=False), evaluate=False)
        if quotient not in self._letters:
            suffix = f"_{self.builder.block_ids[blocks[0]]}" if len(blocks) < len(self.all_blocks) else ""
            self._letters[quotient] = kind(self.builder.namer(letter + suffix), quotient)
        return self._letters[quotient]

    def saturation(
        self, letter: str, blocks: list[int], count: sympy.Expr, half: float, more: sympy.Expr = sympy.S.Zero
    ) -> Ratio:
        """Return count / (count + more + half * N). Without `more`, it is 1/2 at that share of the nodes."""
        nodes = sympy.Mul(sympy.Float(half), self.count(self.process.model.states, blocks), evaluate=False)
        return self.ratio(letter, blocks, count, sympy.Add(*sympy.Add.make_args(count + more), nodes, evaluate=False))

    def is_infection(self, interaction: Interaction) -> bool:
        """Return whether the interaction is an infection whose rate is linear in the neighbours."""
        part = interaction.part
        return isinstance(part, LinearTerm) and part.source not in self.infected and part.target in self.infected

    def menu(
        self, variables: list[Variable], later: Variable, most: int, is_allowed: Callable[[list[Variable]], bool]
    ) -> Menu:
        """Return products of the variables, each with and without the factor `later`, which is 0 at the start."""
        factor = variables.index(later)
        terms: dict[Term, None] = {}
        for size, has_factor in [(0, False), (0, True), (1, True), (1, False), (2, True), (2, False), (3, True)]:
            products = [
                tuple(sorted((*term, factor))) if has_factor else term
                for term in itertools.combinations_with_replacement(range(len(variables)), size)
                if sum(isinstance(variables[place], Base) for place in term) <= 1
                and is_allowed([variables[place] for place in term])
            ]
            is_needed = size < 2 or (size == 2 and has_factor)
            if is_needed or (
                len(terms) + len(products) <= _MOST_CANDIDATES and (size < 3 or not self.form.is_power_law)
            ):
                terms |= dict.fromkeys(products)
        most = most if self.form.is_power_law else self.form.most_terms(self.reactions)
        return Menu(
            list(terms), len(terms), most, min(self.form.tolerance, _TOLERANCE), is_capped=not self.form.is_power_law
        )
