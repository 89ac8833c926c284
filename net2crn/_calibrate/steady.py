"""A law with the network's steady states, for a process whose infection can stay, such as SIS."""

import itertools
import statistics
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from .._crn.reaction_network import Reduction
from .._crn.traits import Traits
from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._model.evaluate import Evaluator
from .._model.rules import LinearTerm, Rule
from .._network.process import Process
from .._network.start import is_random
from .._solve.settling import slowest_rate
from .fixed_points import false_steady_state
from .interactions import Interaction
from .memory import CaughtInRun, Memory
from .plan import SampledScenario
from .region import TINY, RegionFitting
from .regression import Limits, Menu
from .rows import Columns, Rows
from .sample import Sample
from .variables import Base, Mean, Shift, Variable, regressor

_MOST_POWER_LAW_TERMS = 14
_MOST_OTHER_STATES = 2  # that get variables of their own, beside the susceptible and all the infected
_HALVES = (0.003, 0.02, 0.15)  # the shares of the nodes infected at which the saturating variables are 1/2
# After the last change, the sample goes on for so many generations, and so many mean waits of the slowest rule.
_SETTLING_GENERATIONS = 4
_SETTLING_WAITS = 4
_ORIGINAL_START_WEIGHT = 1.5  # the weight of the runs from the process's own start, beside the others'
_AGE_POWER = 0.5  # rows are weighted down by this power of their age, so that long runs do not outweigh the rest
_SIZE_POWER = 0.2  # and up by this power of the infected, since cases that linger in a corner matter little
_SETTLED_WEIGHT = 3  # of the rows in which a widespread infection has settled
_SETTLED_AGE = 6  # the generations after which it counts as settled
_WIDESPREAD = 0.05  # the share of the nodes that must begin infected for that
# The rate for each case must fall at so many levels of infection, with the parameters multiplied by these factors.
_LEVELS = 40
_PARAMETER_FACTORS = (0.1, 0.25, 0.5, 0.75, 1.0)
_SURE_GROWTH = 1.25  # where infections outnumber recoveries by this factor, no steady state is near
_RISE_BELOW_ONE = 0.05  # the binary logarithm of how much a correction may rise from one case to none
_KEPT_FALL = 0.3  # the share of mass action's own fall that a correction must leave


def can_stay(process: Process) -> bool:
    """Return whether nodes recover and can be infected again, so that the infection may have a level at which it stays.

    That is not so for a process such as the voter model, which stops once all nodes agree.
    """
    model = process.model
    if not model.infection_recurs:
        return False
    among_alike = process.population.mean_field_rates(np.eye(len(model.states)), process.population.mean_degree)
    sources = np.array([model.states.index(rule.source) for rule in model.rules])
    is_leaving = among_alike[np.arange(len(sources)), sources] > 0
    return bool((is_leaving & model.is_among(model.cases.infected)[sources]).any())


class SteadyFitting(RegionFitting):
    """Fits a law that forgets its start, and is linear in the infected where they are few.

    The variables count all the infected together. Strains then feel the same crowding, and so cannot coexist by
    an accident of the fit.
    """

    most_infected = 1.0
    has_steady_states = True

    def has_any_start(self) -> bool:
        """Return whether the start is random. The counts cannot tell first cases that were chosen from random ones."""
        return is_random(self.process.start)

    def new_memory(self) -> Memory:
        """Add species for the nodes that caught the infection during the run."""
        return CaughtInRun(self.builder)

    def last_time(self, scenario: SampledScenario) -> float:
        """Return a time by which the runs have grown from their first cases, and settled after the last change."""
        process = self.process
        growth = np.log(process.network.nodes / max(scenario.cases, 1)) * self._generation
        last = max(scenario.last_change, growth) + self._settling_time
        return max(last, self.recipe.until()) if process.model.events and scenario.is_original else last

    @property
    def _generation(self) -> float:
        return self.process.population.generation_time

    @property
    def _settling_time(self) -> float:
        population = self.process.population
        return _SETTLING_GENERATIONS * self._generation + _SETTLING_WAITS / slowest_rate(
            population, population.mean_degree
        )

    def reduction(self, name: str, traits: Traits) -> Reduction:
        """Return the reaction network. A warning and its record tell of any steady state that the network lacks."""
        crn = super().reduction(name, traits)
        if not self.interactions or crn.events:  # With events, the rates never stand still.
            return crn
        if (fault := false_steady_state(crn, 2 * self._settling_time)) is None:
            return crn
        notify(
            f"{fault}. Check this law's steady states with validate {Option('stationary', True)} {Option('sweep')}.",
            AccuracyWarning,
        )
        assert crn.calibration is not None
        calibration = replace(crn.calibration, false_steady_state=fault)
        notes = dict(crn.notes) | {"holds for": calibration.text}
        return replace(crn, calibration=calibration, notes=tuple(notes.items()))

    def rows_of(self, sample: Sample) -> Rows:
        """Return the sample as rows. Those of a large outbreak that has settled count more, as they fix its level."""
        model = self.process.model
        scenarios = self.plan.scenarios
        infected = sample.counts[:, model.is_among(model.cases.infected)].sum(axis=(1, 2))
        ages = self.plan.times[sample.point] / self._generation
        is_original = np.array([scenario.is_original for scenario in scenarios])[sample.setting]
        many = _WIDESPREAD * self.process.network.nodes
        settles = np.array([scenario.cases > many and not scenario.last_change for scenario in scenarios])
        emphasis = (
            (1 + infected) ** _SIZE_POWER * (1 + ages) ** -_AGE_POWER * np.where(is_original, _ORIGINAL_START_WEIGHT, 1)
        )
        emphasis *= np.where(settles[sample.setting] & (ages > _SETTLED_AGE), _SETTLED_WEIGHT, 1)
        return self.weighted_rows(sample, infected, emphasis)

    def candidates(
        self, interaction: Interaction, block: int, mean: Mean, shifts: list[Shift]
    ) -> tuple[list[Variable], Menu]:
        """Return the variables that a correction may depend on, and the terms that it may have."""
        model = self.process.model
        everywhere = self.all_blocks
        source = self.stages_of([self.memory.shown[interaction.part.source]])
        scopes = [everywhere] if len(everywhere) == 1 else [[block], everywhere]
        bases = [
            self.ratio(
                f"s_{source[0]}" if source[0] != model.states[0] else "s",
                blocks,
                1 + self.count(source, blocks),
                1 + self.count(model.states, blocks),
                Base,
            )
            for blocks in scopes
        ]
        infected = self.count(self.infected, everywhere)
        if not self.is_infection(
            interaction
        ):  # Cases sit together, so they meet each other far more than by mass action.
            bases.append(self.ratio("c", everywhere, 1 + infected, 1 + self.count(model.states, everywhere), Base))
        # With no case at all it is 1, so that the infection-free state has the network's threshold.
        later_cases = self.ratio("h", everywhere, TINY + self.memory.total(self.infected, everywhere), TINY + infected)
        halves = [half for half in _HALVES if half * self.process.network.nodes > 2 or half == _HALVES[-1]]
        ratios: list[Variable] = [
            self.saturation(letter, everywhere, infected, half) for letter, half in zip("qyz", reversed(halves))
        ]
        if len(everywhere) > 1:
            ratios.append(self.saturation("q", [block], self.count(self.infected, [block]), _HALVES[-1]))
        for state in self._other_states()[:_MOST_OTHER_STATES]:
            stages = self.stages_of([state])
            count = self.count(stages, everywhere)
            rest = infected - count if state in model.cases.infected else infected
            ratios.append(self.saturation(f"a_{state}", everywhere, count, _HALVES[1], rest))
            if state not in model.cases.infected:
                caught = self.memory.total(stages, everywhere) if state in model.cases.affected else sympy.S.Zero
                ratios.append(
                    self.ratio(f"v_{state}", everywhere, count - caught, self.count(model.states, everywhere))
                )
        inverse_cases = self.ratio("f", everywhere, sympy.S.One, 1 + infected)
        variables = list(dict.fromkeys([*bases, later_cases, *ratios, inverse_cases, *shifts]))
        return variables, self.menu(variables, later_cases, _MOST_POWER_LAW_TERMS, lambda factors: True)

    @cached_property
    def _strains(self) -> dict[LinearTerm | Rule, tuple[str, str]]:
        """The parameters of infection and recovery of each strain, if there are several that differ only in those."""
        model = self.process.model
        strains: dict[LinearTerm | Rule, tuple[str, str]] = {}
        for interaction in self.interactions:
            part = interaction.part
            if not isinstance(part, LinearTerm) or part.trigger != part.target or part.layer or model.groups:
                return {}
            exits = [rule for rule in model.rules if rule.source == part.target]
            if len(exits) != 1 or exits[0].target != part.source:
                return {}
            strains[part] = str(part.constant), str(exits[0].rate)
        is_named = all(model.parameters.get(name, 0) > 0 for names in strains.values() for name in names)
        return strains if is_named and len({part.target for part in strains}) == len(strains) > 1 else {}

    def interactions_by_correction(self) -> list[list[Interaction]]:
        """Return the interactions in sets. Strains share a correction, so no accident of the fit decides which wins."""
        return [self.interactions] if self._strains else super().interactions_by_correction()

    def shifts(self, sample: Sample) -> list[Shift]:
        """Return the variables of the parameters. Each strain has one, for its own ratio of infection to recovery."""
        if not self._strains:
            return super().shifts(sample)
        values = self.process.model.parameters
        ratios = [values[infection] / values[recovery] for infection, recovery in self._strains.values()]
        middle = float(f"{statistics.geometric_mean(ratios):.3g}")
        symbols = [[self.builder.constant(sympy.Symbol(name)) for name in names] for names in self._strains.values()]
        return [Shift(infection.name, infection, recovery, middle) for infection, recovery in symbols]

    def shifts_for(self, shifts: list[Shift], interaction: Interaction, block: int) -> list[Shift]:
        """Return the variables of the parameters that a correction may depend on."""
        if not self._strains:
            return super().shifts_for(shifts, interaction, block)
        return [shifts[list(self._strains).index(interaction.part)]]

    def _other_states(self) -> list[str]:
        """Return the shown states, such as the recovered and the latent, that are neither the first nor infectious."""
        infectious = {
            self.memory.shown[state] for interaction in self.interactions for state in interaction.neighbour_states
        }
        return [state for state in self.process.model.shown_states[1:] if state not in infectious]

    def limits(self, rows: Rows, interaction: Interaction, block: int, variables: list[Variable]) -> Limits | None:
        """Return the demand that, once the start is forgotten, each case infects fewer the more cases there are.

        The rate equations then have one endemic state at most. A rise would be a second threshold, which a linear rule
        does not have on any network, and it would send Newton's method to the infection-free state.
        """
        if not self.is_infection(interaction):
            return None
        grids = self._levels(rows)
        if grids is None:
            return None
        constants = {parameter.id: parameter.value for parameter in self.builder.parameters}
        evaluate = Evaluator(constants | grids)
        shape = np.broadcast_shapes(*(grid.shape for grid in grids.values()))
        values = np.stack([np.broadcast_to(evaluate(regressor(variable)), shape) for variable in variables], axis=-1)
        susceptible = np.broadcast_to(grids[self.builder.nodes[interaction.part.source, block].name], shape)
        with np.errstate(all="ignore"):
            fall = np.log2(susceptible[:, :-1] / susceptible[:, 1:])
        is_falling = np.isfinite(fall) & (fall > 0)
        infected = {self.builder.nodes[state, block].name for state in self.infected}
        recoveries = sum(
            evaluate(reaction.rate)
            for reaction in self.builder.reactions
            if sum(step for name, step in reaction.change if name in infected) < 0
        )
        with np.errstate(all="ignore"):
            enough = np.broadcast_to(_SURE_GROWTH * recoveries / evaluate(interaction.laws[block]), shape)
        falling = Limits(
            before=values[:, :-1][is_falling],
            after=values[:, 1:][is_falling],
            most_rise=(1 - _KEPT_FALL) * fall[is_falling],
            free_above=np.where(enough > 0, enough, np.inf)[:, :-1][is_falling],
        )
        # No run has less than one case, so nothing else keeps the correction from soaring there.
        places = itertools.product(self.infected, self.all_blocks)
        cases = np.sum([grids[self.builder.nodes[place].name][0] for place in places], axis=0)
        single = int(np.argmax(cases >= 1))
        ones = np.ones(len(values))
        return Limits.joined([falling, Limits(values[:, single], values[:, 0], _RISE_BELOW_ONE * ones, np.inf * ones)])

    def _levels(self, rows: Rows) -> Columns | None:
        """Return the counts at rising levels of infection and at several values of the parameters, as values by levels.

        The states and blocks share the nodes as they do late in the sampled runs.
        """
        model = self.process.model
        builder = self.builder
        sample = rows.sample
        is_affected = model.is_among(model.cases.affected)
        final_counts = sample.counts[sample.last_rows][sample.outbreak[sample.last_rows] > 0]
        if not len(final_counts):
            return None
        mix = final_counts.mean(axis=0) + 1e-9
        sizes = mix.sum(axis=0)
        hazard = -np.log1p(-np.minimum(mix[is_affected].sum(axis=0) / sizes, 0.99))
        scales = np.geomspace(0.05 / (hazard @ sizes), 5 / hazard.max(), _LEVELS)
        affected = -np.expm1(-np.outer(scales, hazard))  # levels by blocks
        counts = np.empty((_LEVELS, *mix.shape))
        for members, share in ((is_affected, affected), (~is_affected, 1 - affected)):
            counts[:, members] = (sizes * share)[:, None] * mix[members] / mix[members].sum(axis=0)
        grids = {
            symbol.name: counts[None, :, model.states.index(state), block]
            for (state, block), symbol in builder.nodes.items()
        }
        grids |= {symbol.name: grids[builder.nodes[place].name] for place, symbol in self.memory.symbols.items()}
        settings = self.plan.settings[:: max(len(self.plan.settings) // 4, 1)] + self.plan.settings[-1:]
        for name, (low, _) in self.region.changing.items():
            values = [
                max(low, factor * setting.get(name, model.values[name]))
                for setting in settings
                for factor in _PARAMETER_FACTORS
            ]
            grids[builder.constant(sympy.Symbol(name)).name] = np.array(values)[:, None]
        return grids
