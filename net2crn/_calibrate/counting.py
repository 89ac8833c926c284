"""Calibrated rates, as a counting."""

from dataclasses import replace
from typing import TYPE_CHECKING

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, notify
from .._export.readable import model_text
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.census import FITTED_PEOPLE
from .._network.process import Process, process_of
from .._network.resizing import among_fewer, in_full
from .._network.start import is_random
from .._reduce.builder import stepped_parameters
from .._reduce.counting import Counting, Recipe, SearchPlace
from .._reduce.edits import edit_doubts, edited, is_covered

if TYPE_CHECKING:
    from .fitting import Fitting


class CalibratedCounting(Counting):
    """Node counting with a fitted correction to each rate law that depends on neighbours."""

    name = "calibrated"
    is_seeded = True
    takes_ranges = True
    takes_merged = True
    takes_stand_in = True
    has_definition = False
    search_place = SearchPlace(3)
    default_blocks = 1
    most_searched_blocks = 1

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Sample the network, fit the corrections, and return the reaction network with a record of where it holds."""
        from .forms import FORMS

        if recipe.merged is False:
            raise Net2crnError(
                f"{self.name} rates correct the merged reactions, so they take no {Option('merged', False)}."
            )
        crn = self._fitted_among_fewer(process, recipe)
        if crn is None:
            process = in_full(process)
            crn = _kind_of_law(process, recipe)(process, recipe, FORMS[self.name]).reduction(self.name, self.traits)
        if crn.calibration and FORMS[self.name].is_power_law:
            exponents = dict(crn.notes).get("exponents", "")
            return replace(crn, calibration=replace(crn.calibration, law=model_text(crn), exponents=exponents))
        return crn

    def _fitted_among_fewer(self, process: Process, recipe: Recipe) -> Reduction | None:
        """Return the law for any start of a smaller population from the same census, if there is such a law."""
        if process.network.census is None or not takes_any_start(process):
            return None
        smaller = among_fewer(process, FITTED_PEOPLE)
        if smaller.network.nodes == process.network.people:
            return None
        try:
            law = self.build(smaller, replace(recipe, any_start=True))
        except Net2crnError:  # such as a cascade, whose law holds for one start at one size
            if recipe.any_start:
                raise
            return None
        fitted_at = f"{smaller.network.nodes:,} people from the same tables"
        notify(f"fitted a law for any start to {fitted_at}.")
        for doubt in edit_doubts(law, process):
            notify(doubt, AccuracyWarning)
        return replace(edited(law, process), notes=(*law.notes, ("fitted at", fitted_at)))

    def with_model(self, crn: Reduction, model: ResolvedModel, recipe: Recipe) -> Reduction:
        """Return the reduction with other values.

        A law is fitted again only for a value in a comparison, or for a start that its region does not cover.
        """
        fitted_process = process_of(crn)
        fitted_values = fitted_process.model.parameters
        changed = {name for name, value in model.parameters.items() if value != fitted_values.get(name)}
        process = fitted_process.with_model(model)
        calibration = crn.calibration
        assert calibration is not None
        if not changed.isdisjoint([*stepped_parameters(fitted_process), *fitted_process.start.parameters]):
            is_kept = calibration.region is not None and is_covered(crn, process)
            return edited(crn, process) if is_kept else self.reduce(process, recipe)
        if not changed <= calibration.ranges.keys():  # such a value may take an event beyond those that were fitted
            for doubt in edit_doubts(crn, process):
                notify(doubt, AccuracyWarning)
        return edited(crn, process)


class PowerCounting(CalibratedCounting):
    """Calibrated counting whose correction is only a power of each count, so that a person can read the rate law."""

    name = "power"
    search_place = SearchPlace(2)


def takes_any_start(process: Process) -> bool:
    """Return whether a law for any start can be asked for, as far as that is known before sampling."""
    from .steady import can_stay

    has_end_or_level = can_stay(process) or not process.model.infection_recurs
    return process.network.record is None and is_random(process.start) and has_end_or_level


def has_region(process: Process, recipe: Recipe) -> bool:
    """Return whether the law for this process would also hold through events that it was not fitted with."""
    from .region import RegionFitting

    return issubclass(_kind_of_law(process, recipe), RegionFitting)


def _kind_of_law(process: Process, recipe: Recipe) -> "type[Fitting]":
    """Return the kind of law that suits the process, or refuse --any-start where no law could keep its promise."""
    from .any_start import AnyStartFitting
    from .in_time import InTimeFitting
    from .one_start import OneStartFitting
    from .steady import SteadyFitting, can_stay

    model = process.model
    if recipe.any_start and process.network.record is not None:
        raise Net2crnError(
            f"{Option('any_start', True)} does not work with {Option('time')}, as the contact levels of a record are "
            f"fitted to the runs from one start. Leave out {Option('any_start', True)}, or use "
            f"{Option('counting', 'node')}, which holds for any start."
        )
    if recipe.any_start and not is_random(process.start):
        raise Net2crnError(
            f"{Option('any_start', True)} holds for nodes that are placed at random, and this start is "
            f"{process.start.text}. The counts cannot tell nodes chosen by name or by rank from random ones. Leave "
            f"out {Option('any_start', True)}."
        )
    if process.network.record is not None:
        return InTimeFitting
    if can_stay(process):
        return SteadyFitting
    if recipe.any_start and model.infection_recurs:
        raise Net2crnError(
            f"{Option('any_start', True)} does not work for a model in which nodes change back and forth until they "
            "all agree. Leave it out, and fit a law for each start."
        )
    return AnyStartFitting if recipe.any_start else OneStartFitting
