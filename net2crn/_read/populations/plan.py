"""A population that has been read and checked, and can be built at any size."""

import functools
import operator
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._errors import AccuracyWarning, notify, whole_number
from ..._messages import Option
from ..._network.classes import NodeClasses
from ..._network.network import SparseNetwork
from .bands import BandSet
from .layers import LayerPlan, People, built_layer
from .pairs import check_room
from .units import apportioned


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationPlan:
    """What a population file asks for.

    The bands of the well-mixed layers' `band_of` are the strata: the age bands, split wherever `groups` or a layer's
    `among` needs it. The nodes are sorted by stratum.
    """

    name: str
    people: int
    seed: int
    shares: np.ndarray  # of the people, by stratum
    attributes: dict[str, tuple[BandSet, np.ndarray]]  # `age` and `group`: their bands, and the band of each stratum
    layers: tuple[LayerPlan, ...]
    file: Path | None
    table_files: tuple[Path, ...]
    notices: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def is_well_mixed(self) -> bool:
        """Whether no layer has lasting contacts."""
        return not any(layer.lasting for layer in self.layers)

    def band_sizes(self, people: int) -> np.ndarray:
        """Return how many of so many people are in each band of `band_of`, by largest remainder."""
        return apportioned(self.shares, people)

    def attribute_of_band(self, name: str) -> list[str] | None:
        """Return the `age` or `group` of each band of `band_of`, or None if the population has no such attribute."""
        if name not in self.attributes:
            return None
        bands, band_of_stratum = self.attributes[name]
        return [bands.labels[band] for band in band_of_stratum]

    def built(self, people: int | None = None) -> SparseNetwork:
        """Build the network, and give the notices about its tables.

        Another number of people gives a stand-in, whose matrices are those that are reciprocal at the full size.
        """
        count = self.people if people is None else whole_number(str(Option("people")), people, 1)
        sizes = self.band_sizes(count)
        bands, band_of_stratum = self.attributes.get("age", (BandSet(("all",)), np.zeros(1, dtype=int)))
        edges = sum(layer.expected_edges(sizes, band_of_stratum) for layer in self.layers)
        check_room(self.name, count, edges, f"Give fewer with {Option('people')}, or a layer `lasting = false`.")
        for notice in self.notices:
            notify(notice)
        for warning in self.warnings:
            notify(warning, AccuracyWarning)
        stratum_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        everyone = People(
            bands=bands,
            band_of_stratum=band_of_stratum,
            stratum_of=stratum_of,
            sizes=sizes,
            full_sizes=self.band_sizes(self.people),
        )
        built = {layer.name: built_layer(layer, everyone, self._random(layer.name)) for layer in self.layers}
        classes = {
            name: NodeClasses(own.labels, band_of.astype(np.int16)[stratum_of])
            for name, (own, band_of) in self.attributes.items()
        }
        classes |= {name: layer.units for name, layer in built.items() if layer.units}
        layers = {name: layer.layer for name, layer in built.items()}
        contacts = functools.reduce(operator.add, layers.values())
        ages = {
            "values": list(bands.labels),
            "asked": np.bincount(band_of_stratum, self.shares, len(bands)).tolist(),
            "built": (everyone.by_band(sizes) / count).tolist(),
        }
        return SparseNetwork(
            self.name,
            range(count),
            contacts,
            weighted=contacts.is_weighted,
            attributes={name: values.records for name, values in classes.items()},
            classes=classes,
            layers=layers,
            file=self.file,
            table_files=self.table_files,
            census=self,
            population={"ages": ages, "layers": {name: layer.facts for name, layer in built.items()}},
        )

    def _random(self, layer: str) -> np.random.RandomState:
        """Return a stream for this layer alone, so that a change to one layer leaves the others as they are."""
        return np.random.RandomState(np.random.PCG64([self.seed, zlib.crc32(layer.encode(errors="replace"))]))
