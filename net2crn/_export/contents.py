"""What `export` hands to the writer of a format."""

from dataclasses import dataclass

from .._crn.reaction_network import Reduction
from .._results.grid import Grid
from .._results.observations import Observations
from .document import Document


@dataclass(frozen=True)
class PetabEstimation:
    """What a PEtab problem adds to a model.

    The reporting chance is an id or a number, and `delay` is time 0 of the data.
    """

    data: Observations
    parameters: list[tuple[object, ...]]
    scale: str
    reporting: str | float = 1.0
    delay: float = 0.0


@dataclass(frozen=True)
class Contents:
    """All that a writer may put into a file. Most need only the `document`, which holds `crn` with its laws printed."""

    document: Document
    crn: Reduction
    grid: Grid
    seed: int
    estimation: PetabEstimation | None = None
