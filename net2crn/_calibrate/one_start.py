"""A law that is a function of the counts alone, and holds along the runs from the process's own start."""

from dataclasses import replace

import numpy as np
import sympy

from .._crn.calibration import ReadableLaws
from .._network.process import Process
from .._reduce.counting import Recipe
from .._solve.horizon import calibration_horizon
from .._solve.settling import slowest_rate
from .clock import CLOCK, Clock, limiting_clock, rests_early, settling_clock, with_rest
from .fitting import Fitting
from .forms import Form, exponents_text
from .interactions import Interaction
from .plan import Plan, check_firings, plan, sample_times
from .regression import Menu
from .rows import Rows
from .sample import Sample, sample_network
from .variables import Mean, Saturation, Shift, Variable, power_variables, saturating_variables
from .writing import Fitted

# Runs may well die out from fewer cases than _FEW, unless those are over this share of the nodes and over _ALWAYS_FEW.
_FEW = 20
_FEW_SHARE = 1 / 20
_ALWAYS_FEW = 3
_AGE_POWER = 0.25  # where states recur, a power law weights the rows down by this power of their age
_MOST_EXPLAINED = 4  # reactions whose exponents the record goes through
_EXPONENTS = (
    "each says how the rate for one possible contact changes with a share (1 + count) / N, and is 0 where mixing is "
    "even. A large one on the susceptible shows that the best connected go first, and a negative one on the outbreak, "
    "all who are or were infected, that cases crowd each other. The counts move together, so read them together. At "
    "the middle of the ranges: "
)


class OneStartFitting(Fitting):
    """Fits powers of the counts, and saturating functions of them. It adds a clock where they cannot tell the time."""

    def __init__(self, process: Process, recipe: Recipe, form: Form) -> None:
        super().__init__(process, recipe, form)
        self.clock: Clock | None = None
        start = process.start.probabilities().sum(axis=1)
        infected = start[process.model.is_among(process.model.cases.infected)].sum()
        few = min(_FEW, max(start.sum() * _FEW_SHARE, _ALWAYS_FEW))
        self.is_from_few = bool(min(infected, start.sum() - start.max()) < few)

    def new_plan(self) -> Plan:
        """Return settings that differ only in the values of the parameters."""
        check_firings(self.process.model, self.recipe.until)
        last, until = calibration_horizon(self.process, self.recipe.until)
        return plan(self.process, self.recipe, sample_times(self.process, last), until)

    def time_parameters(self) -> list[str]:
        """Return the parameters of which only the ratios matter. Events fix the unit of time."""
        return [] if self.process.model.events else super().time_parameters()

    def sampled(self) -> tuple[Sample, float]:
        """Return the runs of the network, and the work that they took."""
        parts = [interaction.part for interaction in self.interactions]
        return sample_network(
            self.process, parts, self.plan, self.is_from_few, self.recipe.workers, self.form.is_power_law
        )

    def rows_of(self, sample: Sample) -> Rows:
        """Return the sample as rows, with the readings of a clock if the process is offered one."""
        sample = self._choose_clock(sample)
        readings = {}
        if self.clock is not None:
            readings[CLOCK.name] = self.clock.readings(sample, self._ages(sample), self.random)
        return Rows(self.builder, self.interactions, self.plan, sample, readings, self.emphasis(sample))

    def emphasis(self, sample: Sample) -> np.ndarray | float:
        """Return a factor for the weight of each row, so that a long steady state does not outweigh the first wave."""
        population = self.process.population
        if not (self.form.is_power_law and population.model.recurs):
            return 1.0
        return (1 + self._ages(sample) * slowest_rate(population, population.mean_degree)) ** -_AGE_POWER

    def are_runs_close(self, rows: Rows) -> bool:
        """Return whether the runs go much the same way, and none die out or come to rest early."""
        return not (self.is_from_few or rows.sample.are_erratic)

    def uncorrected_law(self, interaction: Interaction, block: int) -> sympy.Expr:
        """Return mass action, which stops when a limiting clock has run down."""
        is_limited = self.clock is not None and self.clock.is_limiting
        return interaction.laws[block] * CLOCK / (1 + CLOCK) if is_limited else interaction.laws[block]

    def candidates(
        self, interaction: Interaction, block: int, mean: Mean, shifts: list[Shift]
    ) -> tuple[list[Variable], Menu]:
        """Return the variables that a correction may depend on, and the terms that it may have."""
        variables = power_variables(self.builder, interaction, block, self.is_from_few)
        powers = len(variables)
        if not self.form.is_power_law:
            variables += saturating_variables(self.builder, interaction, block, mean, self.is_from_few)
        if self.clock is not None:
            variables.append(Saturation("clock", CLOCK, float(f"{1 / self.clock.ticks:.2g}"), 1))
            if self.form.is_power_law:
                powers += 1
        variables += shifts
        return variables, self.form.menu(variables, powers, len(self.process.model.shown_states), self.reactions)

    def write(self, all_fitted: list[Fitted], shifts: list[Shift]) -> ReadableLaws:
        """Add the corrected reactions, with the clock if any uses it, and explain the exponents of a power law."""
        if self.clock is not None and any(fitted.reads(CLOCK) for fitted in all_fitted):
            species = {CLOCK: self.clock.add_to(self.builder, self.unit)}
            all_fitted = [_renamed(fitted, species) for fitted in all_fitted]
        readable = super().write(all_fitted, shifts)
        exponents = [exponents_text(fitted.correction, fitted.variables) for fitted in all_fitted]
        explained = [f"in {reaction}, {text}" for reaction, text in zip(readable.factors, exponents) if text]
        if self.form.is_power_law and explained:
            self.builder.notes["exponents"] = _EXPONENTS + "; ".join(explained[:_MOST_EXPLAINED])
        return readable

    @property
    def _speeds(self) -> np.ndarray:
        """For each setting, how much faster time passes than at the model's own parameters."""
        base_values = self.process.model.parameters
        return np.array(
            [setting[self.unit] / base_values[self.unit] if self.unit else 1 for setting in self.plan.settings]
        )

    def _ages(self, sample: Sample) -> np.ndarray:
        return self.plan.times[sample.point] * self._speeds[sample.setting]

    def _choose_clock(self, sample: Sample) -> Sample:
        """Offer a clock where states recur, or impose one where runs come to rest while their law is still positive.

        Return the sample, with further rows for the time that such runs are at rest.
        """
        nodes = self.process.network.nodes
        rows = Rows(self.builder, self.interactions, self.plan, sample)
        if self.process.model.recurs:
            if not self.form.is_power_law:  # in a power law, a clock would be a species that no person expects
                law = sum(rows.value(law) for interaction in self.interactions for law in interaction.laws.values())
                rate = sample.rates.sum(axis=(1, 2))
                self.clock = settling_clock(sample, self._ages(sample), np.asarray(law), rate, nodes)
            return sample
        has_law = rests_early(rows)
        if has_law is None:
            return sample
        self.clock = limiting_clock(sample, self._ages(sample), nodes)
        ends = (np.log(self.clock.ticks) + 1) / self.clock.rate / self._speeds[sample.setting[sample.last_rows]]
        return with_rest(sample, has_law * np.searchsorted(self.plan.times[:-1], ends))


def _renamed(fitted: Fitted, symbols: dict[sympy.Symbol, sympy.Symbol]) -> Fitted:
    variables = [
        replace(variable, quantity=variable.quantity.xreplace(symbols))
        if isinstance(variable, Saturation)
        else variable
        for variable in fitted.variables
    ]
    return replace(fitted, law=fitted.law.xreplace(symbols), variables=variables)
