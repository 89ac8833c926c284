"""The well-mixed population, written complete:763, in which everyone is in contact with everyone."""

import numpy as np

from ..._errors import LimitError, Net2crnError
from ..._messages import Option
from ..._network.layer import Layer
from ..._network.mixing import Mixing
from ..._network.network import SparseNetwork

MAX_COMPLETE_NODES = 5000


def complete_network(text: str, **options: object) -> SparseNetwork:
    """Return the complete graph that the text names. It takes none of the options of a file."""
    size = text.partition(":")[2].strip().replace(",", "").replace("_", "")
    if not (size.isascii() and size.isdecimal() and len(size) < 18 and int(size) > 0):
        raise Net2crnError(f"{text}: give the number of people, as in complete:763.")
    if (nodes := int(size)) > MAX_COMPLETE_NODES:
        raise LimitError(
            f"{text}: the limit is {MAX_COMPLETE_NODES:,} nodes, as every pair is stored. For more people, use a "
            "random network with a high degree."
        )
    if given := [name for name, value in options.items() if value]:
        raise Net2crnError(f"{text} is no file, and all its contacts are alike, so it takes no {Option(given[0])}.")
    mixing = Mixing(np.zeros(nodes, dtype=np.uint8), np.ones((1, 1)))
    return SparseNetwork(f"complete:{nodes}", range(nodes), Layer.well_mixed(mixing))
