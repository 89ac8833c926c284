"""The check of a large population's model, which is made among fewer people from the same census."""

from .._countings import counting_named
from .._crn.reaction_network import Reduction
from .._errors import held_notices
from .._network.census import CHECKED_PEOPLE
from .._network.process import process_of
from .._network.resizing import among_fewer
from .._reduce.counting import Recipe
from .._reduce.edits import edited


def at_checked_size(crn: Reduction) -> Reduction:
    """Return the same model for a population that is small enough to sample. Any other model is returned as it is."""
    process = process_of(crn)
    has_region = crn.calibration is not None and crn.calibration.region is not None
    if not (has_region or crn.counting == "node"):
        return crn
    smaller = among_fewer(process, CHECKED_PEOPLE)
    if smaller is process:
        return crn
    with held_notices():  # they came with the model itself
        return edited(crn, smaller) if has_region else counting_named(crn.counting).reduce(smaller, Recipe())


def size_words(crn: Reduction, checked: Reduction) -> str:
    """Return the words that go before the result of a check, if it was made at another size."""
    people = checked.population.nodes
    return "" if people == crn.population.nodes else f"among {people:,} people from the same tables: "


def is_surely_exact(crn: Reduction) -> bool:
    """Return whether the model is a stand-in's node counting by band, which for well-mixed contacts loses nothing."""
    process = process_of(crn)
    contacts = process.network.contacts
    if crn.counting != "node" or not process.network.is_stand_in or contacts.stored.nnz or contacts.mixing is None:
        return False
    return contacts.mixing.bands_of(process.partition) is not None
