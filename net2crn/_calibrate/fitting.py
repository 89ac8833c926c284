"""The steps that every kind of fitted law shares, from the plan of a sample to the corrected reactions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import sympy

from .._crn.calibration import Calibration, ReadableLaws, Trace
from .._crn.reaction_network import Reduction
from .._crn.traits import Traits
from .._model.rate_parser import split_name
from .._network.process import Process
from .._reduce.builder import Builder
from .._reduce.counting import Recipe
from .forms import Form
from .interactions import Interaction, interactions
from .plan import Plan, time_parameters
from .regression import Correction, Data, Limits, Menu, fit
from .rows import Rows, contrasts
from .sample import Sample
from .traces import traces
from .variables import Mean, Shift, Variable, parameter_variables, regressor
from .writing import Fitted, add_reactions

_MOST_ROWS = 60_000  # over all reactions
_FEWEST_ROWS = 12_000  # for each reaction
_MOST_TRACED = 6  # reactions


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The rows that were chosen for one interaction in one block, and the regression that they make."""

    rows: Rows
    variables: list[Variable]
    menu: Menu
    data: Data
    limits: Limits | None


class Fitting(ABC):
    """Fits a correction to each interaction in each block. Each kind of law is a subclass.

    A subclass says which runs of the network are sampled, which variables a correction may depend on, and which species
    the law needs beside those of the nodes.

    Where only ratios of rates matter, `unit` is the parameter that sets the unit of time. The corrections then depend
    on the other rates divided by it.
    """

    def __init__(self, process: Process, recipe: Recipe, form: Form) -> None:
        self.process = process
        self.recipe = recipe
        self.form = form
        self.random = np.random.default_rng(process.seed)
        self.traces: list[Trace] = []
        self.builder = self.new_builder()
        self.plan = self.new_plan()
        self.interactions = [interaction for interaction in interactions(self.builder) if interaction.laws]
        self.timing = self.time_parameters()
        self.unit = min(reversed(self.timing), key=lambda name: name in self.plan.ranges, default=None)

    def new_builder(self) -> Builder:
        """Return the reaction network with the species of the nodes, and no reactions yet."""
        return Builder(self.process)

    @abstractmethod
    def new_plan(self) -> Plan:
        """Return the settings and times at which to sample the network."""

    @abstractmethod
    def sampled(self) -> tuple[Sample, float]:
        """Return the runs of the network, and the work that they took."""

    @abstractmethod
    def rows_of(self, sample: Sample) -> Rows:
        """Return the sample as rows, with the counts of any further species."""

    @abstractmethod
    def candidates(
        self, interaction: Interaction, block: int, mean: Mean, shifts: list[Shift]
    ) -> tuple[list[Variable], Menu]:
        """Return the variables that a correction may depend on, and the terms that it may have."""

    @abstractmethod
    def are_runs_close(self, rows: Rows) -> bool:
        """Return whether the runs of one setting stay so close that their differences tell the variance."""

    def time_parameters(self) -> list[str]:
        """Return the parameters of which only the ratios matter, or none if the unit of time matters too."""
        model = self.process.model
        timing = [name for name in time_parameters(model) if model.parameters[name] > 0]
        are_adjustable = all(self.builder.constant(sympy.Symbol(name)).is_Symbol for name in timing)
        return timing if are_adjustable and not model.groups else []

    def uncorrected_law(self, interaction: Interaction, block: int) -> sympy.Expr:
        """Return the law that the correction multiplies."""
        return interaction.laws[block]

    def limits(self, rows: Rows, interaction: Interaction, block: int, variables: list[Variable]) -> Limits | None:
        """Return the limits on how a correction may rise, if it has any."""
        return None

    def reduction(self, name: str, traits: Traits) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        readable = None
        work = 0.0
        if self.interactions:
            sample, work = self.sampled()
            shifts = self.shifts(sample)
            self.builder.notes["calibrated"] = (
                f"each law that depends on neighbours is mass action times {self.form.correction}, which is "
                f"fitted to {len(sample.last_rows):,} runs of the network with the seed {self.process.seed}"
            )
            readable = self.write(self.fit_all(self.rows_of(sample), shifts), shifts)
        calibration = replace(self.calibration(), work=work, traces=tuple(self.traces))
        self.builder.notes["holds for"] = calibration.text
        return replace(self.builder.finish(name, traits), readable=readable, calibration=calibration)

    def calibration(self) -> Calibration:
        """Return the record of where the law holds."""
        model = self.process.model
        return Calibration(self.plan.ranges, model.parameters, self.plan.until, recurs=model.infection_recurs)

    def write(self, all_fitted: list[Fitted], shifts: list[Shift]) -> ReadableLaws:
        """Add the corrected reactions and any further species to the builder, and return the readable laws."""
        return add_reactions(self.builder, all_fitted, shifts)

    def fit_all(self, rows: Rows, shifts: list[Shift]) -> list[Fitted]:
        """Return the correction of each interaction in each block."""
        self.traces.clear()
        all_fitted = []
        for alike in self.interactions_by_correction():
            for block in dict.fromkeys(block for interaction in alike for block in interaction.laws):
                all_fitted += self._fit(
                    rows, [interaction for interaction in alike if block in interaction.laws], block, shifts
                )
        return all_fitted

    def interactions_by_correction(self) -> list[list[Interaction]]:
        """Return the interactions in sets, each of which shares one correction. Most interactions are alone."""
        return [[interaction] for interaction in self.interactions]

    @property
    def reactions(self) -> int:
        """The number of laws to correct."""
        return sum(len(interaction.laws) for interaction in self.interactions)

    def spans(self, sample: Sample) -> dict[str, tuple[float, float]]:
        """Return the sampled ranges, and those through which events take a parameter."""
        model = self.process.model
        return dict(self.plan.ranges) | {
            name: (float(values.min()), float(values.max()))
            for name, values in zip(self.plan.changing, sample.modes.T)
            if 0 <= values.min() < values.max() and name not in model.outside_rates
        }

    def shifts(self, sample: Sample) -> list[Shift]:
        """Return a variable for each parameter that differs between the rows of the sample."""
        return parameter_variables(self.builder, self.spans(sample), self.timing, self.unit)

    def shifts_for(self, shifts: list[Shift], interaction: Interaction, block: int) -> list[Shift]:
        """Return the variables of the parameters that belong to all groups, or to this block's own."""
        sources = {parameter.id: str(parameter.source) for parameter in self.builder.parameters}
        groups = None, self.builder.partition.labels[block]
        return [shift for shift in shifts if split_name(sources[shift.name])[1] in groups]

    def _fit(self, all_rows: Rows, alike: list[Interaction], block: int, shifts: list[Shift]) -> list[Fitted]:
        """Return the correction that these interactions share in a block, for each of them."""
        evidence_of = {interaction.part: self._evidence(all_rows, interaction, block, shifts) for interaction in alike}
        seen = [evidence for evidence in evidence_of.values() if evidence is not None]
        limits = [evidence.limits for evidence in seen if evidence.limits is not None]
        correction = Correction(0.0, {(): 0.0})
        if seen:
            data = Data.joined([evidence.data for evidence in seen])
            correction = fit(data, seen[0].menu, Limits.joined(limits) if limits else None)
        all_fitted = []
        for interaction in alike:
            law = self.uncorrected_law(interaction, block)
            evidence = evidence_of[interaction.part]
            if evidence is None:
                all_fitted.append(Fitted(interaction, block, law, [], Correction(0.0, {(): 0.0})))
                continue
            all_fitted.append(Fitted(interaction, block, law, evidence.variables, correction))
            if len({trace.reaction for trace in self.traces}) < _MOST_TRACED:
                shown = self.traced_settings() if shifts else self.traced_settings()[:1]
                self.traces += traces(evidence.rows, interaction, block, evidence.data, correction, shown)
        return all_fitted

    def traced_settings(self) -> list[int]:
        """Return the settings that the report shows: a low, a middle and a high one."""
        settings = len(self.plan.settings)
        return [2, settings // 2, settings - 3]

    def _evidence(self, all_rows: Rows, interaction: Interaction, block: int, shifts: list[Shift]) -> _Evidence | None:
        """Return what the sample tells of one interaction in one block, or None if the move never happened."""
        rates = all_rows.true_rates(interaction, block)
        laws = all_rows.laws(self.uncorrected_law(interaction, block))
        are_close = self.are_runs_close(all_rows)
        most_rows = max(_MOST_ROWS // self.reactions, _FEWEST_ROWS)
        kept, weight = all_rows.thinned(laws, rates, most_rows, are_close, self.random)
        if not rates[kept].any():
            return None
        rows = all_rows[kept]
        flow = rates[kept] * all_rows.steps[kept]

        def mean(count: sympy.Expr) -> float:
            return float(np.average(rows.value(count), weights=flow))

        variables, menu = self.candidates(interaction, block, mean, self.shifts_for(shifts, interaction, block))
        values = np.column_stack([rows.value(regressor(variable)) for variable in variables] or [np.zeros(len(kept))])
        group = np.unique(rows.time_groups, return_inverse=True)[1]
        contrast = np.ones(group.max() + 1)
        if are_close and self.form.fits_spread:
            contrast = contrasts(laws[kept], group, flow)
        data = Data(values, laws[kept], rates[kept], weight, group, rows.folds, contrast)
        return _Evidence(rows, variables, menu, data, self.limits(all_rows, interaction, block, variables))
