"""The ages of a population, and how its bands, groups and matrices fit them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._errors import Net2crnError, counted, listing, unknown
from .bands import BandSet, age_range, labelled_bands
from .frequencies import Frequencies
from .matrix import ContactMatrix

_LEAST_YEARS = 70  # an unlabelled column this long can only be by single years of age


@dataclass(frozen=True, eq=False)
class AgeTable:
    """The share of the people in each row of the table of ages."""

    rows: BandSet
    shares: np.ndarray
    place: str

    @classmethod
    def of(cls, table: Frequencies, bands: BandSet | None) -> "AgeTable":
        """Return the ages in order. Rows with no labels, or only their numbers, are `bands` or single years."""
        count = len(table.shares)
        is_numbered = any(table.labels == [str(first + row) for row in range(count)] for first in (0, 1))
        if bands is not None and len(bands) == count and (table.labels is None or is_numbered):
            return cls(bands, table.shares, table.place)
        if table.labels is not None:
            rows, order = labelled_bands(table.labels, table.place)
            return cls(rows, table.shares[order], table.place)
        if count < _LEAST_YEARS:
            known = "no `bands` are given" if bands is None else f"there are {counted(len(bands), 'band')}"
            raise Net2crnError(f"{table.place}: it has {counted(count, 'row')} with no ages, and {known}. Label them.")
        return cls(BandSet.from_starts(range(count)), table.shares, table.place)

    def check_fits(self, bands: BandSet, what: str) -> None:
        """Refuse bands that cannot be made by adding up rows of this table. `what` names them in the error."""
        if bands.starts is None or self.rows.starts is None:
            if set(bands.labels) != set(self.rows.labels):
                raise Net2crnError(f"{what} has the labels {bands}, but {self.place} has {self.rows}.")
            return
        if (youngest := self.rows.starts[np.flatnonzero(self.shares)[0]]) < bands.starts[0]:
            raise Net2crnError(
                f"{what} starts at the age {bands.starts[0]}, but {self.place} has people of {youngest}."
            )
        self.check_limits(bands.starts, what)

    def check_limits(self, ages: Sequence[int], what: str) -> None:
        """Refuse an age that would split a row of this table."""
        if (age := self.rows.splitting(ages)) is not None:
            raise Net2crnError(
                f"{what} has a limit at the age {age}, inside the row {self.rows.labels[self.rows.holding([age])[0]]} "
                f"of {self.place}. Move the limit, or give finer ages."
            )

    def shares_in(self, bands: BandSet) -> np.ndarray:
        """Return the share of the people in each of these bands, which must fit the table."""
        if self.rows.starts is None:
            return self.shares[[self.rows.labels.index(label) for label in bands.labels]]
        return np.bincount(bands.holding(self.rows.starts), self.shares, len(bands))

    def matrix_on(self, matrix: ContactMatrix, bands: BandSet) -> np.ndarray:
        """Return the matrix for these bands. A finer one is summed, with its rows weighted by their people."""
        size = len(matrix.values)
        if matrix.bands is None and size not in (len(bands), len(self.rows)):
            raise Net2crnError(
                f"{matrix.place}: the matrix has {counted(size, 'row')}, but the population has "
                f"{counted(len(bands), 'band')} ({bands}). Give the first age of each row in `bands`."
            )
        own = matrix.bands or (bands if size == len(bands) else self.rows)
        self.check_fits(own, matrix.place)
        if own.starts is None or bands.starts is None:
            order = [own.labels.index(label) for label in bands.labels]
            return matrix.values[np.ix_(order, order)]
        if own.starts == bands.starts:
            return matrix.values
        if (age := BandSet.from_starts(own.starts).splitting(bands.starts)) is not None:
            raise Net2crnError(
                f"{matrix.place}: the population has a band that starts at {age}, and the matrix has none: its bands "
                f"are {listing(own.labels, 20)}. Give `bands` that all the matrices share."
            )
        into = np.eye(len(bands))[bands.holding(own.starts)]
        shares = self.shares_in(own)
        people = (shares @ into)[:, None]
        return into.T @ (shares[:, None] * matrix.values) @ into / np.where(people > 0, people, 1)

    def range_of(self, label: str, place: str) -> tuple[int, float]:
        """Return the first age that an entry of `among` covers, and the age after its last."""
        if (ends := age_range(label)) is None or (ends[1] is not None and ends[1] <= ends[0]):
            raise Net2crnError(f"{place}: {label!r} is not a range of ages such as 5-17 or 65+.")
        low, high = ends[0], ends[1] or ends[0] + 1
        self.check_limits([low] if high == math.inf else [low, int(high)], f"{place}: {label!r}")
        return low, high

    def among(self, labels: Sequence[str], strata: BandSet, place: str) -> np.ndarray:
        """Return which of the strata these entries of `among` cover."""
        if strata.starts is None:
            for label in labels:
                if label not in strata.labels:
                    raise unknown("label of `ages`", label, strata.labels, place)
            return np.isin(strata.labels, labels)
        ranges = [self.range_of(label, place) for label in labels]
        return np.array([any(low <= start < high for low, high in ranges) for start in strata.starts])
