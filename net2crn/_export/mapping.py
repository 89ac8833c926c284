"""The table of each node's block, which may be written beside a model."""

from collections import Counter

from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, listing
from .._files import csv_text


def mapping_content(crn: Reduction) -> bytes:
    """Return a CSV file that gives each node's block."""
    rows = [(str(node), block) for node, block in crn.mapping.items()]
    if alike := [node for node, count in Counter(node for node, _ in rows).items() if count > 1]:
        raise Net2crnError(f"several nodes are written {listing(alike)}, so a mapping could not tell them apart.")
    return csv_text(("node", "block"), rows).encode()
