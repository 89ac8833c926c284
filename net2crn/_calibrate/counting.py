"""Calibrated rates, as a counting."""

from dataclasses import replace

from .._crn.reaction_network import Reduction
from .._errors import Net2crnError
from .._export.readable import model_text
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._reduce.builder import stepped_parameters
from .._reduce.counting import Counting, Recipe, SearchPlace, with_values


class CalibratedCounting(Counting):
    """Node counting with a fitted correction to each rate law that depends on neighbours."""

    name = "calibrated"
    is_seeded = takes_ranges = takes_merged = True
    has_definition = False
    search_place = SearchPlace(3)
    default_blocks = most_searched_blocks = 1

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        from .forms import FORMS
        from .in_time import InTimeFitting
        from .one_start import OneStartFitting

        if recipe.merged is False:
            raise Net2crnError(f"{self.name} rates correct the merged reactions, so they take no --no-merged.")
        kind = OneStartFitting if process.network.record is None else InTimeFitting
        crn = kind(process, recipe, FORMS[self.name]).reduction(self.name, self.traits)
        if crn.calibration and (exponents := dict(crn.notes).get("exponents")):
            return replace(crn, calibration=replace(crn.calibration, law=model_text(crn), exponents=exponents))
        return crn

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
