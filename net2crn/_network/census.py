"""The tables from which a population can be built at any size, so that a small network may stand in for it."""

from typing import Protocol, TypeVar

import numpy as np

from .._errors import Net2crnError

Built_co = TypeVar("Built_co", covariant=True)  # the network, which itself refers to its census

MIXED_PEOPLE = 100_000  # a stand-in of this size serves any larger population whose contacts are all well mixed
FITTED_PEOPLE = 20_000  # a law for more than twice as many is fitted at this size
CHECKED_PEOPLE = 60_000  # and the law of a larger population is compared with the network at this size
_FEWEST_IN_BAND = 2  # so that a band has contacts within itself


class NodesNeeded(Net2crnError):
    """The work needs every person of a population, and only a stand-in was built."""


class Census(Protocol[Built_co]):
    """What a population is built from. The nodes of each network that it builds are sorted by band."""

    def __hash__(self) -> int: ...

    @property
    def people(self) -> int:
        """The size of the population."""

    @property
    def is_well_mixed(self) -> bool:
        """Whether all its layers are well mixed."""

    def band_sizes(self, people: int) -> np.ndarray:
        """Return the number in each band, among so many people."""

    def built(self, people: int | None = None) -> Built_co:
        """Return the network. In one of fewer people, each has the same contacts as in the whole."""


def stand_in(census: Census[Built_co], is_fitted: bool) -> Built_co:
    """Return the smallest network that gives the population's own reduction, by a fitted law or by node counting."""
    if not (is_fitted or census.is_well_mixed):
        return census.built()
    return census.built(stand_in_size(census, FITTED_PEOPLE if is_fitted else MIXED_PEOPLE))


def stand_in_size(census: Census, least: int) -> int:
    """Return a size from `least` on at which no band is too small, or the whole if that is not twice as large."""
    needed = np.minimum(census.band_sizes(census.people), _FEWEST_IN_BAND)
    size = least
    while 2 * size < census.people and (census.band_sizes(size) < needed).any():
        size *= 2
    return size if 2 * size < census.people else census.people
