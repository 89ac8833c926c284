"""Calibrated rates, as a counting."""

from dataclasses import replace

import numpy as np

from .._crn.calibration import Calibration
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._reduce.builder import Builder, stepped_parameters
from .._reduce.counting import Counting, Recipe, SearchPlace, with_values

# A start is from few cases, so that runs may die out, below this many, and below a twentieth of the nodes or three.
_FEW, _ALWAYS_FEW = 20, 3


class CalibratedCounting(Counting):
    """Node counting with a fitted correction to each rate law that depends on neighbours."""

    name = "calibrated"
    is_seeded = takes_ranges = takes_merged = True
    has_definition = False
    search_place = SearchPlace(2)
    default_blocks = most_searched_blocks = 1

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        from .channels import channels
        from .fitting import Fitting
        from .plan import plan
        from .sample import sample_network

        if recipe.merged is False:
            raise Net2crnError("calibrated rates correct the merged reactions, so they take no --no-merged.")
        builder = Builder(process)
        design = plan(process, recipe.ranges, recipe.until(), np.random.default_rng(process.seed))
        found, traces, work = [channel for channel in channels(builder) if channel.laws], [], 0.0
        if found:
            start = process.start.probabilities().sum(axis=1)
            infected = start[process.model.is_among(process.model.cases.infected)].sum()
            is_from_few = bool(
                min(infected, start.sum() - start.max()) < min(_FEW, max(start.sum() / _FEW, _ALWAYS_FEW))
            )
            sample, work = sample_network(process, [one.part for one in found], design, is_from_few, recipe.workers)
            fitting = Fitting(builder, found, design, sample, is_from_few)
            fitting.add_reactions()
            traces = fitting.traces
            builder.notes["calibrated"] = (
                "each law that depends on neighbours is mass action times a correction, 1 / (z_floor + 2^z), which is "
                f"fitted to {len(sample.last_rows):,} runs of the network with the seed {process.seed}"
            )
        calibration = Calibration(design.ranges, process.model.parameters, design.until, work, tuple(traces))
        builder.notes["holds for"] = calibration.text
        return replace(builder.finish(self.name, self.traits), calibration=calibration)

    def with_model(self, crn: Reduction, model: ResolvedModel, recipe: Recipe) -> Reduction:
        """Return the reduction with other values. Only a parameter inside a comparison calls for a new calibration."""
        changed = with_values(crn, model)
        before, process = crn.population.model.parameters, process_of(changed)
        if any(model.parameters[name] != before[name] for name in stepped_parameters(process)):
            return self.reduce(process, recipe)
        return changed
