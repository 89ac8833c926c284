"""The well-mixed population, written complete:763, in which everyone is in contact with everyone."""

from dataclasses import dataclass

import numpy as np

from ..._errors import Net2crnError
from ..._messages import Option
from ..._network.layer import Layer
from ..._network.mixing import Mixing
from ..._network.network import SparseNetwork
from ..populations.pairs import check_room


@dataclass(frozen=True)
class CompleteCensus:
    """A population of one band, in which each pair has the weight 1."""

    people: int
    is_well_mixed = True

    def band_sizes(self, people: int) -> np.ndarray:
        """Return the size of the one band."""
        return np.array([people])

    def built(self, people: int | None = None) -> SparseNetwork:
        """Return the network. Among fewer people the pairs weigh more, so that each keeps its total."""
        nodes = people or self.people
        name = f"complete:{self.people}"
        check_room(name, nodes, 0, f"Node counting needs no such memory, so leave out {Option('full', True)}.")
        weight = 1.0 if nodes == self.people else (self.people - 1) / (nodes - 1)
        mixing = Mixing(np.zeros(nodes, dtype=np.uint8), np.array([[weight]]))
        return SparseNetwork(name, range(nodes), Layer.well_mixed(mixing), census=self)


def complete_census(text: str) -> CompleteCensus:
    """Return the population that the text names."""
    size = text.partition(":")[2].strip().replace(",", "").replace("_", "")
    if not (size.isascii() and size.isdecimal() and len(size) < 18 and int(size) > 0):
        raise Net2crnError(f"{text}: give the number of people, as in complete:763.")
    return CompleteCensus(int(size))
