"""Write a reaction network in the portable form that COPASI, tellurium and GillesPy2 all run correctly."""

from collections import Counter

from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, listing
from .._files import csv_text
from .._results.grid import Grid
from .antimony import antimony_text
from .combine import combine_archive
from .document import Document
from .sbml import sbml_text
from .steady_states import with_steady_state_advice

SUFFIXES = (".xml", ".sbml", ".ant", ".omex", ".tex")


def file_content(document: Document, suffix: str, grid: Grid, seed: int) -> bytes:
    """Return the file in the format of the suffix. Only a COMBINE archive uses the grid and the seed."""
    document = with_steady_state_advice(document)
    if suffix == ".omex":
        return combine_archive(document, grid, seed)
    return (antimony_text(document) if suffix == ".ant" else sbml_text(document)).encode()


def mapping_content(crn: Reduction) -> bytes:
    """Return a CSV file that gives each node's block."""
    rows = [(str(node), block) for node, block in crn.mapping.items()]
    if alike := [node for node, count in Counter(node for node, _ in rows).items() if count > 1]:
        raise Net2crnError(f"several nodes are written {listing(alike)}, so a mapping could not tell them apart.")
    return csv_text(("node", "block"), rows).encode()
