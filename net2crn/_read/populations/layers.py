"""Build one layer of a population, and set what was built beside what was asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, counted, notify
from ..._network.classes import NO_CLASS, NodeClasses
from ..._network.layer import Layer
from ..._network.mixing import Mixing
from ..._network.partition import Partition
from .bands import BandSet
from .pairs import by_degrees, by_matrix, edge_matrix, within_units
from .units import apportioned, guided_bands, unit_sizes

_NOTED_CHANGE = 0.005  # a matrix that changes by less was only rounded
_DOUBTED_CHANGE = 0.25  # the UK's published matrices change by up to 14%
_MEAN_GAP = 0.05  # of a mean number of contacts; a larger gap gets a warning
_SHAPE_GAP = 0.15  # of all contacts or units; chance alone misplaces fewer, except in a hamlet


@dataclass(frozen=True, eq=False, kw_only=True)
class LayerPlan:
    """What a population file asks of one layer. `among` marks the strata that take part, and `matrix` is by band."""

    name: str
    place: str
    among: np.ndarray
    sizes: dict[int, float] | None
    matrix: np.ndarray | None
    contacts: float | None
    degrees: dict[int, float] | None
    weight: float
    lasting: bool

    def expected_edges(self, strata_sizes: np.ndarray, band_of_stratum: np.ndarray) -> float:
        """Return about how many edges the layer will store."""
        taking_part = strata_sizes * self.among
        people = float(taking_part.sum())
        if not self.lasting:
            return 0
        if self.sizes:
            most = min(people, np.inf if self.contacts is None else self.contacts)
            in_units = sum(size * share * min(size - 1, most) for size, share in self.sizes.items())
            mean = in_units / _mean(self.sizes)
        elif self.matrix is not None:
            mean = taking_part @ self.matrix.sum(axis=1)[band_of_stratum] / max(people, 1)
        else:
            mean = _mean(self.degrees) if self.degrees else self.contacts or 0
        return people * min(mean, people) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class People:
    """The people to build among. Strata are the bands, split wherever a group or a layer needs it."""

    bands: BandSet
    band_of_stratum: np.ndarray
    stratum_of: np.ndarray  # for each node, in rising order
    sizes: np.ndarray  # of the strata
    full_sizes: np.ndarray  # those of the whole population, for which these people may stand

    def by_band(self, sizes: np.ndarray) -> np.ndarray:
        """Return numbers for the strata, summed by band."""
        return np.bincount(self.band_of_stratum, sizes, len(self.bands)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class BuiltLayer:
    """The contacts of a layer, its units if it has any, and the facts that `info` gives of it."""

    layer: Layer
    units: NodeClasses | None
    facts: dict[str, Any]


def built_layer(plan: LayerPlan, people: People, random: np.random.RandomState) -> BuiltLayer:
    """Build the layer, and warn of whatever in its tables could not be met."""
    counts = people.by_band(people.sizes * plan.among)
    total = int(counts.sum())
    facts: dict[str, Any] = {"lasting": plan.lasting, "weight": plan.weight, "people": total}
    asked = _mean(plan.degrees) if plan.degrees else plan.contacts
    means = None
    if plan.matrix is not None:
        means, change = _reciprocal(plan, people.by_band(people.full_sizes * plan.among))
        facts["matrix"] = {"asked": means.tolist(), "changed_to_be_reciprocal": change}
        asked = float(counts @ means.sum(axis=1) / max(total, 1)) if asked is None else asked
    units = None
    if plan.lasting:
        layer, units = _lasting(plan, people, means, random, facts)
        by_band = Partition(people.bands.labels, people.band_of_stratum[people.stratum_of], "")
        arcs = (layer.block_sums(by_band).toarray() / plan.weight).round()
    else:
        layer, arcs = _well_mixed(plan, people, means)
    if asked is None:
        assert plan.sizes
        asked = sum(size * (size - 1) * share for size, share in plan.sizes.items()) / _mean(plan.sizes)
    facts["edges"] = int(layer.stored.nnz) // 2
    facts["mean_contacts"] = {"asked": asked, "built": float(arcs.sum() / max(total, 1))}
    if means is not None:
        facts["matrix"]["built"] = (arcs / counts.clip(1)[:, None]).tolist()
        facts["matrix"]["misplaced"] = _misplaced(means * counts[:, None], arcs)
    _warn_of_gaps(plan, facts)
    return BuiltLayer(layer, units, facts)


def _mean(shares: dict[int, float]) -> float:
    return sum(value * share for value, share in shares.items())


def _misplaced(asked: np.ndarray, built: np.ndarray) -> float:
    """Return the share of one table that would have to move for it to have the proportions of the other."""
    if not (asked.any() and built.any()):
        return 0.0
    return float(np.abs(asked / asked.sum() - built / built.sum()).sum() / 2)


def _reciprocal(plan: LayerPlan, counts: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the matrix in which both bands report the same contacts, and the share of the contacts that it moved."""
    assert plan.matrix is not None
    reported = plan.matrix * counts[:, None]
    kept = reported * (counts > 0)
    if reported.sum() - kept.sum() > _NOTED_CHANGE * reported.sum():
        notify(
            f"{plan.place}: left out the {1 - kept.sum() / reported.sum():.0%} of the matrix's contacts that are with "
            "bands which have nobody in this layer.",
            AccuracyWarning,
        )
    agreed = (kept + kept.T) / 2
    means = agreed / counts.clip(1)[:, None]
    change = _misplaced(kept, agreed)
    if change > _DOUBTED_CHANGE:
        notify(
            f"{plan.place}: making the matrix reciprocal moved {change:.0%} of its contacts, which is a lot. Check "
            "that a row is the person's band and a column that of the contacts, and that the ages suit the survey.",
            AccuracyWarning,
        )
    elif change > _NOTED_CHANGE:
        notify(f"{plan.place}: made the matrix reciprocal, which moved {change:.1%} of its contacts.")
    return means, change


def _well_mixed(plan: LayerPlan, people: People, means: np.ndarray | None) -> tuple[Layer, np.ndarray]:
    """Return the layer, and the contacts that each band has with each in all."""
    counts = people.by_band(people.sizes * plan.among)
    partners = (counts - np.eye(len(counts))).clip(0)
    if means is None:
        weights = np.full(partners.shape, (plan.contacts or 0) / max(counts.sum() - 1, 1))
    else:
        weights = np.where(partners > 0, means / partners.clip(1), 0) * (counts > 0)[:, None]
        if np.array_equal(people.sizes, people.full_sizes):
            weights = (weights + weights.T) / 2  # they differ only by rounding
    bands = people.band_of_stratum
    by_stratum = plan.weight * weights[np.ix_(bands, bands)] * np.outer(plan.among, plan.among)
    return Layer.well_mixed(Mixing(people.stratum_of, by_stratum)), counts[:, None] * weights * partners


def _lasting(
    plan: LayerPlan, people: People, means: np.ndarray | None, random: np.random.RandomState, facts: dict[str, Any]
) -> tuple[Layer, NodeClasses | None]:
    """Return the layer and its units, and add its sizes or degrees to the facts."""
    nodes = len(people.stratum_of)
    members = np.flatnonzero(plan.among[people.stratum_of]).astype(np.int32)
    counts = people.by_band(people.sizes * plan.among)
    by_band = np.split(members, np.cumsum(counts)[:-1])
    if plan.sizes:
        sizes = unit_sizes(plan.sizes, len(members))
        facts["sizes"] = _side_by_side(plan.sizes, sizes)
        if means is None:
            seated = random.permutation(members)
        else:
            roles = people.bands.children_and_adults()
            bands = guided_bands(sizes, counts, means, roles, random)
            _warn_of_lone_children(plan, sizes, roles[0][bands], roles[1][bands])
            seated = np.empty_like(members)
            seated[np.argsort(bands, kind="stable")] = np.concatenate([random.permutation(own) for own in by_band])
        values, numbers = np.unique(sizes, return_counts=True)
        parts = zip(np.split(seated, np.cumsum(values * numbers)[:-1]), values)
        pairs = (within_units(part.reshape(-1, size), plan.contacts, random) for part, size in parts)
        unit_of = np.full(nodes, NO_CLASS, dtype=np.int32)
        unit_of[seated] = np.repeat(random.permutation(len(sizes)), sizes)
        return Layer(edge_matrix(pairs, nodes, plan.weight)), NodeClasses(range(1, len(sizes) + 1), unit_of)
    if plan.degrees:
        degrees = np.repeat(list(plan.degrees), apportioned(np.array(list(plan.degrees.values())), len(members)))
        drawn = by_degrees(members, random.permutation(degrees).clip(max=len(members) - 1), random)
        matrix = edge_matrix([drawn], nodes, plan.weight)
        facts["degrees"] = _side_by_side(plan.degrees, np.diff(matrix.indptr)[members])
        return Layer(matrix), None
    if means is not None:
        return Layer(edge_matrix(by_matrix(by_band, means, random), nodes, plan.weight)), None
    return Layer(edge_matrix([within_units(members[None, :], plan.contacts, random)], nodes, plan.weight)), None


def _side_by_side(asked: dict[int, float], built: np.ndarray) -> dict[str, Any]:
    """Return the shares that were asked for and built, for each value that occurs in either."""
    counts = dict(zip(*(part.tolist() for part in np.unique(built, return_counts=True))))
    values = sorted(asked.keys() | counts.keys())
    return {
        "values": values,
        "asked": [asked.get(value, 0.0) for value in values],
        "built": [counts.get(value, 0) / max(len(built), 1) for value in values],
        "count": len(built),
    }


def _warn_of_lone_children(plan: LayerPlan, sizes: np.ndarray, is_child: np.ndarray, is_adult: np.ndarray) -> None:
    unit_of = np.repeat(np.arange(len(sizes)), sizes)
    alone = np.count_nonzero(is_child & (np.bincount(unit_of, is_adult) == 0)[unit_of])
    if alone and is_adult.any():
        notify(
            f"{plan.place}: {alone:,} of the children live with no adult, as the ages give too few adults for so many "
            "households. Check that the sizes are shares of households, and suit the ages.",
            AccuracyWarning,
        )


def _warn_of_gaps(plan: LayerPlan, facts: dict[str, Any]) -> None:
    asked, built = facts["mean_contacts"]["asked"], facts["mean_contacts"]["built"]
    gaps = []
    if not facts["people"]:
        gaps.append("nobody is of the ages in `among`, so the layer is empty")
    elif abs(built - asked) > _MEAN_GAP * asked:
        if plan.sizes and plan.matrix is not None and plan.contacts is None:
            gaps.append(
                f"the sizes give {built:.1f} contacts a person, and the matrix {asked:.1f}. The sizes hold, and the "
                "matrix only guides who lives with whom; put any visitors that it counts in another layer"
            )
        else:
            cause = "the units are too small or too few" if plan.sizes else "there are too few people"
            gaps.append(f"built {built:.3g} contacts a person, where {asked:.3g} were asked for, as {cause}")
    if "matrix" in facts and (share := facts["matrix"]["misplaced"]) > _SHAPE_GAP:
        cause = "these sizes and ages allow no closer match" if plan.sizes else "some bands have too few people"
        gaps.append(f"{share:.0%} of the contacts join other bands than the matrix says, as {cause}")
    for key in ("sizes", "degrees"):
        if key in facts:
            table = facts[key]
            share = _misplaced(np.array(table["asked"]), np.array(table["built"]))
            if share > _SHAPE_GAP and round(share * table["count"]) > len(getattr(plan, key)):
                gaps.append(f"{share:.0%} of the {key} differ from the table, among {counted(table['count'], 'value')}")
    for gap in gaps:
        notify(f"{plan.place}: {gap}.", AccuracyWarning)
