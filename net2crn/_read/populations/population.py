"""Read and check a population file, without building anything."""

import itertools
import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import LimitError, Net2crnError, held_notices, positive_number, shorten, unknown, whole_number
from ..._files import TEMPLATES
from ..._messages import Option
from ..tables.text import MIB, read_text
from .ages import AgeTable
from .bands import BandSet
from .cells import TableReader, amount
from .frequencies import read_distribution, read_frequencies
from .layers import LayerPlan
from .matrix import ContactMatrix, read_matrix
from .plan import PopulationPlan

FORMAT = 1
TOWN = "town"
_KEYS = ("people", "seed", "ages", "bands", "groups", "layers", "format")
_LAYER_KEYS = ("sizes", "matrix", "among", "contacts", "degrees", "weight", "lasting")
_MOST_PEOPLE = 10**12  # shares of more would not be exact in a float
_MOST_BANDS = 1000  # work and memory grow with their square


def is_population(source: object) -> bool:
    """Return whether the source is a .toml file, the name `town`, or a mapping with a population's keys."""
    if isinstance(source, str | os.PathLike):
        return str(source).lower().endswith(".toml") or _is_town(source)
    is_mapping = isinstance(source, Mapping) and not isinstance(source, Set)  # NetworkX's view of edges is both
    return is_mapping and not {"people", "layers"}.isdisjoint(source)  # type: ignore[arg-type]


def _is_town(source: object) -> bool:
    return isinstance(source, str) and source.lower() == TOWN and not os.path.isfile(source)  # noqa: PTH113


def table_files(source: object) -> tuple[Path, ...]:
    """Return the files that a population names, or none if the source is no population."""
    if not is_population(source):
        return ()
    with held_notices():  # they are given when it is read in earnest
        return read_population(source, 1).table_files


def read_population(source: Any, people: int | None = None) -> PopulationPlan:
    """Read a population and its tables, and check them. `people` replaces the file's own number."""
    content, name, file = _content(source)
    if _whole(f"{name}: format", content.get("format", FORMAT), 1) > FORMAT:
        raise Net2crnError(
            f"{name} has format {content['format']}, and this net2crn reads population format {FORMAT}; upgrade it."
        )
    _check_keys(content, _KEYS, name)
    if people is None and "people" not in content:
        raise Net2crnError(f"{name}: give the number of people, as in people = 10_000, or with {Option('people')}.")
    own = _whole(f"{name}: people", content.get("people", 1), 1)
    count = own if people is None else _whole(str(Option("people")), people, 1)
    if count > _MOST_PEOPLE:
        raise LimitError(f"{name}: the limit is {_MOST_PEOPLE:,} people.")
    reader = TableReader(Path(source).parent if file else Path())
    layers = _layer_tables(content.get("layers"), name)
    matrices = {
        label: read_matrix(reader, keys["matrix"], f"{name}, layers.{label}.matrix")
        for label, keys in layers.items()
        if "matrix" in keys
    }
    among = {
        label: _among(keys["among"], f"{name}, layers.{label}") for label, keys in layers.items() if "among" in keys
    }
    ages, bands, groups = _ages(content, name, reader, matrices, bool(among))
    strata = bands
    attributes = {"age": (bands, np.arange(len(bands)))} if "ages" in content else {}
    if bands.starts is not None:
        limits = {*bands.starts, *((groups and groups.starts) or ())}
        for label, ranges in among.items():
            ends = (end for text in ranges for end in ages.range_of(text, f"{name}, layers.{label}.among"))
            limits |= {int(end) for end in ends if end < ages.rows.end}
        starts = sorted(limit for limit in limits if limit >= bands.starts[0])
        strata = BandSet.from_starts(starts)
        attributes = {key: (own, own.holding(starts)) for key, own in (("age", bands), ("group", groups)) if own}
    plans = []
    for label, keys in layers.items():
        place = f"{name}, layers.{label}"
        if "sizes" in keys and label in attributes:
            raise Net2crnError(f"{place}: its units would replace the attribute {label}; give the layer another name.")
        taking_part = ages.among(among[label], strata, place) if label in among else np.ones(len(strata), dtype=bool)
        matrix = ages.matrix_on(matrices[label], bands) if label in matrices else None
        plans.append(_layer_plan(label, keys, place, reader, taking_part, matrix))
    return PopulationPlan(
        name=name,
        people=count,
        seed=_whole(f"{name}: seed", content.get("seed", 0), 0),
        shares=ages.shares_in(strata),
        attributes=attributes,
        layers=tuple(plans),
        file=file,
        table_files=tuple(reader.files),
        notices=tuple(dict.fromkeys(reader.notices)),
        warnings=tuple(dict.fromkeys(reader.warnings)),
    )


def _content(source: Any) -> tuple[Mapping[str, Any], str, Path | None]:
    """Return the keys of the population, its name, and its file if it is the user's."""
    if isinstance(source, Mapping):
        return source, "population", None
    if _is_town(source):
        return tomllib.loads((TEMPLATES / "town.toml").read_text(encoding="utf-8")), TOWN, None
    path = Path(source)
    try:
        content = tomllib.loads(read_text(path, MIB).replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise Net2crnError(
            f"{path}: not valid TOML: {shorten(str(error), 200)}. Put quotes around a file's name, and around a label "
            'such as "65+".'
        ) from None
    if {"states", "rules"} <= content.keys():
        raise Net2crnError(f"{path} is a model, not a population; give it with {Option('model')}.")
    return content, path.name, path.absolute()


def _whole(name: str, value: object, least: int) -> int:
    return whole_number(name, int(value) if isinstance(value, float) and value.is_integer() else value, least)


def _check_keys(table: Mapping[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key in _KEYS and key not in known:
            raise Net2crnError(f"{place}: {key} belongs to the whole population; move it above the first layer.")
        if key not in known:
            raise unknown("key", key, known, place)


def _layer_tables(layers: object, name: str) -> Mapping[str, Mapping[str, Any]]:
    if not isinstance(layers, Mapping) or not layers or not all(isinstance(keys, Mapping) for keys in layers.values()):
        raise Net2crnError(f"{name}: give at least one layer, such as [layers.friends] with contacts = 8.")
    for label, keys in layers.items():
        if not isinstance(label, str) or not re.fullmatch(r"\w([\w .-]*\w)?", label):
            raise Net2crnError(f"{name}: no rate could name the layer {label!r}; use letters, digits and _.")
        _check_keys(keys, _LAYER_KEYS, f"{name}, layers.{label}")
    return layers


def _among(value: object, place: str) -> list[str]:
    labels = [value] if isinstance(value, str) else value
    if not isinstance(labels, list | tuple) or not labels or not all(isinstance(label, str) for label in labels):
        raise Net2crnError(f'{place}: among must list ages or labels in quotes, such as ["5-17"], not {value!r}.')
    return [label.strip() for label in labels]


def _limits(content: Mapping[str, Any], key: str, name: str) -> BandSet | None:
    """Return the bands whose first ages the key lists, if it is there."""
    if key not in content:
        return None
    value = content[key]
    is_list = isinstance(value, list | tuple | range | np.ndarray)
    starts = [_whole(f"{name}: each age in {key}", age, 0) for age in value] if is_list else []
    if not starts or any(low >= high for low, high in itertools.pairwise(starts)):
        raise Net2crnError(f"{name}: {key} must list the first age of each in rising order, such as [0, 20, 65].")
    return BandSet.from_starts(starts, math.inf)


def _ages(
    content: Mapping[str, Any], name: str, reader: TableReader, matrices: Mapping[str, ContactMatrix], has_among: bool
) -> tuple[AgeTable, BandSet, BandSet | None]:
    """Return the table of ages, the bands and any groups. Without `bands`, the coarsest labelled matrix gives them."""
    bands, groups = _limits(content, "bands", name), _limits(content, "groups", name)
    if "ages" not in content:
        has_matrix = any(len(matrix.values) > 1 for matrix in matrices.values())
        for key, is_given in (("bands", bands), ("groups", groups), ("among", has_among), ("matrix", has_matrix)):
            if is_given:
                raise Net2crnError(f"{name}: `{key}` needs `ages`, the number or share of the people of each age.")
        everyone = BandSet(("all",))
        return AgeTable(everyone, np.ones(1), name), everyone, None
    what = f"{name}: `bands`"
    labelled = [matrix for matrix in matrices.values() if matrix.bands]
    if bands is None and labelled:
        coarsest = min(labelled, key=lambda matrix: len(matrix.values))
        bands, what = coarsest.bands, coarsest.place
    ages = AgeTable.of(read_frequencies(reader, content["ages"], f"{name}, ages"), bands)
    for limits, place in ((bands, what), (groups, f"{name}: `groups`")):
        if limits:
            ages.check_fits(limits, place)
    if bands is None or bands.starts is None:
        bands = ages.rows
    elif bands.end < ages.rows.end:
        reader.notices.append(f"{what}: took its last band, {bands.labels[-1]}, to hold all who are older too.")
        bands = BandSet.from_starts(bands.starts)
    if len(bands) > _MOST_BANDS:
        raise LimitError(f"{ages.place}: it has {len(bands):,} bands, and the limit is {_MOST_BANDS:,}.")
    return ages, bands, groups


def _layer_plan(
    label: str, keys: Mapping[str, Any], place: str, reader: TableReader, among: np.ndarray, matrix: np.ndarray | None
) -> LayerPlan:
    lasting = keys.get("lasting", True)
    if not isinstance(lasting, bool):
        raise Net2crnError(f"{place}: lasting must be true or false, not {lasting!r}.")
    given = [key for key in ("sizes", "degrees", "matrix", "contacts") if key in keys]
    if not given:
        raise Net2crnError(f"{place}: say who meets, with sizes, matrix, contacts or degrees.")
    if len(given) > 1 and (given[0] != "sizes" or "degrees" in given):
        raise Net2crnError(f"{place}: {given[0]} and {given[1]} each say how many people meet; keep one of them.")
    if not lasting and given[0] in ("sizes", "degrees"):
        raise Net2crnError(f"{place}: {given[0]} give lasting contacts; with lasting = false, use matrix or contacts.")
    return LayerPlan(
        name=label,
        place=place,
        among=among,
        sizes=read_distribution(reader, keys["sizes"], f"{place}.sizes", 1) if "sizes" in keys else None,
        matrix=matrix,
        contacts=amount(keys["contacts"], f"{place}.contacts") if "contacts" in keys else None,
        degrees=read_distribution(reader, keys["degrees"], f"{place}.degrees", 0) if "degrees" in keys else None,
        weight=positive_number(f"{place}: weight", keys.get("weight", 1)),
        lasting=lasting,
    )
