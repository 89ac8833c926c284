"""The steps that every kind of fitted law shares, from the plan of a sample to the corrected reactions."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
import sympy

from .._crn.calibration import Calibration, ReadableLaws, Trace
from .._crn.reaction_network import Reduction
from .._crn.traits import Traits
from .._model.rate_parser import split_name
from .._network.process import Process
from .._reduce.builder import Builder
from .._reduce.counting import Recipe
from .channels import Channel, channels
from .forms import Form
from .plan import Plan, time_parameters
from .regression import Correction, Data, Menu, fit
from .rows import Rows, contrasts
from .sample import Sample
from .traces import traces
from .variables import Mean, Shift, Variable, parameter_variables, regressor
from .writing import Fitted, add_reactions

_MOST_ROWS, _FEWEST_ROWS = 60_000, 12_000  # over all reactions, and for each
_MOST_TRACED = 6  # reactions


class Fitting(ABC):
    """Fits a correction to each channel in each block. Each kind of law is a subclass.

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
        self.channels = [channel for channel in channels(self.builder) if channel.laws]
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
    def candidates(self, channel: Channel, block: int, mean: Mean, shifts: list[Shift]) -> tuple[list[Variable], Menu]:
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

    def uncorrected_law(self, channel: Channel, block: int) -> sympy.Expr:
        """Return the law that the correction multiplies."""
        return channel.laws[block]

    def reduction(self, name: str, traits: Traits) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        readable = None
        work = 0.0
        if self.channels:
            sample, work = self.sampled()
            shifts = parameter_variables(self.builder, self._spans(sample), self.timing, self.unit)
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
        return Calibration(self.plan.ranges, self.process.model.parameters, self.plan.until)

    def write(self, all_fitted: list[Fitted], shifts: list[Shift]) -> ReadableLaws:
        """Add the corrected reactions and any further species to the builder, and return the readable laws."""
        return add_reactions(self.builder, all_fitted, shifts)

    def fit_all(self, rows: Rows, shifts: list[Shift]) -> list[Fitted]:
        """Return the correction of each channel in each block."""
        self.traces.clear()
        return [self._fit(rows, channel, block, shifts) for channel in self.channels for block in channel.laws]

    @property
    def reactions(self) -> int:
        """The number of laws to correct."""
        return sum(len(channel.laws) for channel in self.channels)

    def _spans(self, sample: Sample) -> dict[str, tuple[float, float]]:
        """Return the sampled ranges, and those through which events take a parameter."""
        model = self.process.model
        return dict(self.plan.ranges) | {
            name: (float(values.min()), float(values.max()))
            for name, values in zip(model.schedule.names, sample.modes.T)
            if 0 <= values.min() < values.max() and name not in model.outside_rates
        }

    def _fit(self, all_rows: Rows, channel: Channel, block: int, shifts: list[Shift]) -> Fitted:
        law = self.uncorrected_law(channel, block)
        rates = all_rows.true_rates(channel, block)
        laws = all_rows.laws(law)
        are_close = self.are_runs_close(all_rows)
        most_rows = max(_MOST_ROWS // self.reactions, _FEWEST_ROWS)
        kept, weight = all_rows.thinned(laws, rates, most_rows, are_close, self.random)
        if not rates[kept].any():  # it never happened, so there is nothing to learn from
            return Fitted(channel, block, law, [], Correction(0.0, {(): 0.0}))
        rows = all_rows[kept]
        flow = rates[kept] * all_rows.steps[kept]
        variables, menu = self.candidates(
            channel, block, lambda count: float(np.average(rows.value(count), weights=flow)), self._own(shifts, block)
        )
        values = np.column_stack([rows.value(regressor(variable)) for variable in variables] or [np.zeros(len(kept))])
        group = np.unique(rows.moments, return_inverse=True)[1]
        # A power law has too few constants to serve the variance too.
        contrast = (
            contrasts(laws[kept], group, flow) if are_close and self.form.fits_spread else np.ones(group.max() + 1)
        )
        data = Data(values, laws[kept], rates[kept], weight, group, rows.folds, contrast)
        correction = fit(data, menu)
        if len({trace.reaction for trace in self.traces}) < _MOST_TRACED:
            settings = len(self.plan.settings)
            shown = [2, settings // 2, settings - 3] if shifts else [2]
            self.traces += traces(rows, channel, block, data, correction, shown)
        return Fitted(channel, block, law, variables, correction)

    def _own(self, shifts: list[Shift], block: int) -> list[Shift]:
        """Return the variables of the parameters that belong to all groups, or to this block's own."""
        sources = {parameter.id: str(parameter.source) for parameter in self.builder.parameters}
        groups = None, self.builder.partition.labels[block]
        return [shift for shift in shifts if split_name(sources[shift.name])[1] in groups]
