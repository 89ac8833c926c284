"""Calibrated rates, as a counting."""

from dataclasses import replace

import numpy as np

from .._crn.calibration import Calibration
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError
from .._export.readable import model_text
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._reduce.builder import Builder, stepped_parameters
from .._reduce.counting import Counting, Recipe, SearchPlace, with_values

# Runs may well die out from fewer cases than _FEW, unless those are over this share of the nodes and over _ALWAYS_FEW.
_FEW, _FEW_SHARE, _ALWAYS_FEW = 20, 1 / 20, 3
_MOST_EXPLAINED = 4  # reactions whose exponents the record goes through
_EXPONENTS = (
    "each says how the rate for one possible contact changes with a share (1 + count) / N, and is 0 where mixing is "
    "even. A large one on the susceptible shows that the best connected go first, and a negative one on the outbreak, "
    "all who are or were infected, that cases crowd each other. The counts move together, so read them together. At "
    "the middle of the ranges: "
)


class CalibratedCounting(Counting):
    """Node counting with a fitted correction to each rate law that depends on neighbours."""

    name = "calibrated"
    is_seeded = takes_ranges = takes_merged = True
    has_definition = False
    search_place = SearchPlace(3)
    correction = "a correction, 1 / (z_floor + powers of the counts * 2^z)"
    is_plain = False  # as in `Form`
    default_blocks = most_searched_blocks = 1

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        from .channels import channels
        from .fitting import Fitting
        from .forms import CALIBRATED, POWER
        from .in_time import STEP_GROWTH
        from .plan import plan
        from .sample import sample_network

        if recipe.merged is False:
            raise Net2crnError(f"{self.name} rates correct the merged reactions, so they take no --no-merged.")
        builder = Builder(process, most_growth=STEP_GROWTH)
        design = plan(process, recipe.ranges, recipe.until(), np.random.default_rng(process.seed), builder.timetable)
        found, traces, work = [channel for channel in channels(builder) if channel.laws], [], 0.0
        readable = None
        if found:
            start = process.start.probabilities().sum(axis=1)
            infected = start[process.model.is_among(process.model.cases.infected)].sum()
            is_from_few = bool(
                min(infected, start.sum() - start.max()) < min(_FEW, max(start.sum() * _FEW_SHARE, _ALWAYS_FEW))
            )
            sample, work = sample_network(
                process, [one.part for one in found], design, is_from_few, recipe.workers, self.is_plain
            )
            fitting = Fitting(builder, found, design, sample, is_from_few, POWER if self.is_plain else CALIBRATED)
            readable, traces = fitting.add_reactions(), fitting.traces
            builder.notes["calibrated"] = (
                f"each law that depends on neighbours is mass action times {self.correction}, which is "
                f"fitted to {len(sample.last_rows):,} runs of the network with the seed {process.seed}"
            )
            if fitting.exponents:
                builder.notes["exponents"] = _EXPONENTS + "; ".join(fitting.exponents[:_MOST_EXPLAINED])
        calibration = Calibration(design.ranges, process.model.parameters, design.until, work, tuple(traces))
        builder.notes["holds for"] = calibration.text
        crn = replace(builder.finish(self.name, self.traits), readable=readable)
        if "exponents" in builder.notes:
            calibration = replace(calibration, law=model_text(crn), exponents=builder.notes["exponents"])
        return replace(crn, calibration=calibration)

    def with_model(self, crn: Reduction, model: ResolvedModel, recipe: Recipe) -> Reduction:
        """Return the reduction with other values. Only one in a comparison or the start calls for a new calibration."""
        before, process = crn.population.model.parameters, process_of(crn)
        if any(
            model.parameters[name] != before[name] for name in (*stepped_parameters(process), *process.start.parameters)
        ):
            return self.reduce(process.with_model(model), recipe)
        return with_values(crn, model)


class PowerCounting(CalibratedCounting):
    """Calibrated counting whose correction is only a power of each count, so that a person can read the rate law."""

    name = "power"
    search_place = SearchPlace(2)
    correction = "a level and a power of each count"
    is_plain = True
