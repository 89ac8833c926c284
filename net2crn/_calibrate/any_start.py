"""A law for any random start of a process that ends, such as SIR."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from .._errors import Net2crnError
from .._messages import Option
from .._solve.horizon import calibration_horizon
from .clock import rests_early
from .interactions import Interaction
from .memory import CaseCounters, Memory
from .plan import Plan, SampledScenario
from .region import TINY, RegionFitting
from .regression import Menu
from .rows import Rows
from .sample import Sample
from .variables import Base, Mean, Shift, Variable

_MOST_POWER_LAW_TERMS = 16
_GENERATIONS = 60  # an outbreak is taken to have ended after so many
_MANY_BLOCKS = 5
_MANY_NODES = 15_000
_STRIDE = 3  # of the usual times, one in so many is sampled with that many blocks or nodes
_MOST_AGES = 3  # infected states whose share of the cases is a variable


class AnyStartFitting(RegionFitting):
    """Fits a law in variables that compare the present with the start, which two counters of the cases tell."""

    most_infected = 0.3
    has_steady_states = False

    def has_any_start(self) -> bool:
        """Return True, since that is what this law is for."""
        return True

    def new_plan(self) -> Plan:
        """Return the plan. With many blocks or nodes it has fewer times, as each row then costs much to read."""
        plan = super().new_plan()
        if len(self.process.partition) < _MANY_BLOCKS and self.process.network.nodes < _MANY_NODES:
            return plan
        return replace(plan, times=np.union1d(plan.times[::_STRIDE], plan.times[-1:]))

    def new_memory(self) -> Memory:
        """Add counters of the new and the ended cases."""
        return CaseCounters(self.builder)

    def last_time(self, scenario: SampledScenario) -> float:
        """Return a time by which every run has ended."""
        return self._end + scenario.last_change

    @cached_property
    def _end(self) -> float:
        model = self.process.model
        if not model.recurs:
            return calibration_horizon(self.process, self.recipe.until)[0]
        # Other nodes may come and go for ever, as into quarantine, although the infection must end.
        return min(
            _GENERATIONS * self.process.population.generation_time + model.schedule.last_news, model.schedule.latest
        )

    def rows_of(self, sample: Sample) -> Rows:
        """Return the sample as rows, or refuse a process that needs a clock."""
        rows = Rows(self.builder, self.interactions, self.plan, sample, self.memory.columns(sample))
        if rests_early(rows) is not None:
            raise Net2crnError(
                f"{Option('any_start', True)} cannot serve a process that comes to rest while cases and susceptible "
                "nodes remain, as a cascade does, since the counts do not tell when it stops. Leave it out, and fit a "
                "law for each start."
            )
        return self.weighted_rows(sample, rows.value(self._cases(self.all_blocks)))

    def _cases(self, blocks: list[int]) -> sympy.Expr:
        """Return the number of cases so far, with the first ones."""
        return self.count(self.infected, blocks) + self.memory.total([CaseCounters.ENDED], blocks)

    def candidates(
        self, interaction: Interaction, block: int, mean: Mean, shifts: list[Shift]
    ) -> tuple[list[Variable], Menu]:
        """Return the variables that a correction may depend on, and the terms that it may have."""
        model = self.process.model
        everywhere = self.all_blocks
        sources = self.stages_of({source for source, _ in model.cases.infections})
        scopes = [everywhere] if len(everywhere) == 1 else [[block], everywhere]
        bases: list[Variable] = []
        ratios: list[Variable] = []
        for blocks in scopes:
            susceptible = self.count(sources, blocks)
            cases = self._cases(blocks)
            nodes = self.count(model.states, blocks)
            bases.append(self.ratio("s", blocks, 1 + susceptible, 1 + susceptible + cases, Base))
            ratios.append(self.ratio("d", blocks, cases, TINY + susceptible + cases))
            if self.region.immune:
                ratios.append(self.ratio("v", blocks, nodes - susceptible - cases, nodes))
        cases = self._cases(everywhere)
        if not self.is_infection(
            interaction
        ):  # Cases sit together, so they meet each other far more than by mass action.
            bases.append(self.ratio("c", everywhere, 1 + cases, 1 + self.count(model.states, everywhere), Base))
        ratios.append(self.saturation("y", everywhere, cases, 0.05))
        sizes = [*bases, *(variable for variable in ratios if variable.name[0] in "dy")]
        for state in model.cases.infected[:_MOST_AGES]:
            ratios.append(
                self.ratio(f"a_{state}", everywhere, self.count(self.stages_of([state]), everywhere), TINY + cases)
            )
        if len(model.cases.infected) > 1:
            infectious = self.count(
                self.stages_of(self.memory.shown[state] for state in interaction.neighbour_states), everywhere
            )
            ratios.append(self.ratio("b", everywhere, infectious, TINY + self.count(self.infected, everywhere)))
        for state in list({source: None for source, _ in model.cases.infections})[1:2]:
            protected = self.count(self.stages_of([state]), everywhere)
            ratios.append(self.ratio(f"p_{state}", everywhere, protected, TINY + self.count(sources, everywhere)))
        later_cases = [
            self.ratio("h", blocks, self.memory.total([CaseCounters.NEW], blocks), TINY + self._cases(blocks))
            for blocks in scopes
        ]
        inverse_cases = self.ratio("f", everywhere, sympy.S.One, 1 + cases)
        variables = list(dict.fromkeys([*bases, *later_cases, *ratios, inverse_cases, *shifts]))

        def is_allowed(factors: list[Variable]) -> bool:
            # A share of the nodes over the cases is 1 / N times a ratio, which fits well and fails at any other size.
            return inverse_cases not in factors or not any(variable in sizes for variable in factors)

        return variables, self.menu(variables, later_cases[-1], _MOST_POWER_LAW_TERMS, is_allowed)
