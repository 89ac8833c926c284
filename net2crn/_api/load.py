"""Read a model or a network, to use it more than once."""

from collections.abc import Mapping
from typing import Any

from .._public.face import inner
from .._public.model import Model
from .._public.network import Network
from .._read.models.model import read_model
from .._read.networks.contact_times import Span, Time, Timing
from .._read.networks.network import Columns, Missing, read_network
from .._read.tables.filters import Conditions
from .arguments import ModelSource


def load_model(source: ModelSource, /, **parameters: float | Mapping[str, float]) -> Model:
    """Load a built-in model or a TOML model file, or build a model from a mapping.

    Parameters
    ----------
    source : str, path, mapping or Model
        A name from `models()`, a file, a mapping with the keys of a model file, or a model whose
        parameters are to change.
    **parameters : float or mapping
        Values that replace or complete those of the file. A mapping such as ``{'default': 0, 'Teachers': 0.2}``
        gives values by group.

    Examples
    --------
    >>> load_model("sis", beta=0.5)
    <Model sis: S -> I: beta * I; I -> S: mu; beta=0.5, mu=1>
    >>> load_model({"name": "mine", "states": ["S", "I"], "rules": ["S -> I: beta * I"]}, beta=2)
    <Model mine: S -> I: beta * I; beta=2>
    """
    return Model(read_model(inner(source), parameters))


def load_network(
    source: Any,
    /,
    *,
    columns: Columns = None,
    weight: str | int | None = None,
    directed: bool = False,
    layer: str | int | None = None,
    missing: Missing = None,
    time: Time = None,
    resolution: Span = None,
    time_unit: Span = None,
    period: Span = None,
    where: Conditions = None,
) -> Network:
    """Read a contact network. What is dropped, merged or ignored is reported in one `Notice`.

    Parameters
    ----------
    source : path, name, NetworkX or igraph graph, SciPy or NumPy matrix, data frame of edges, or list of pairs
        A file's format is known by its content. A name is 'school', 'complete:763', or that of a graph that NetworkX
        ships.
    columns : pair of str or int, optional
        The two columns of a table that hold the nodes, by heading or by number from 1. '2+3+4' gives several
        contacts in a row, '2+' several in a cell, and '1&2' an id made of two columns.
    weight : str or int, optional
        The column or edge attribute with the weights; 'weight' for the entries of a matrix;
        'count' for the number of rows of each pair. Without it, every edge counts 1.
    directed : bool
        Keep directions. The arc from a to b lets a change b.
    layer : str or int, optional
        The column or edge attribute that names each edge's layer; 'relation' for Pajek's relations.
        A pair may be in several layers, and its weight in the network is the sum over them.
    missing : str, number or list of them, optional
        Cells of a table that name no node, such as 'NA' or -1. Their row gives a node, but no edge.
    time : str, int or pair of them, optional
        The column or edge attribute with the time of each contact, or the two with its start and end. Time 0 is the
        first contact. Without it, every contact is always on.
    resolution : float or str, optional
        How long a stamp lasts, in the file's unit; by default the smallest step between stamps.
    time_unit : float or str, optional
        The unit of the rates, as a number of the file's units. With dates or clock times it may be a word such as
        'hour'.
    period : float, optional
        The record repeats after this time, in the unit of the rates.
    where : str or list of str, optional
        Keep only the rows or edges that meet these conditions, such as ``"distance<=4"``. All nodes are kept.

    Examples
    --------
    >>> load_network("florentine")
    <Network florentine: 15 nodes, 20 edges>
    """
    return Network(
        read_network(
            inner(source),
            columns=columns,
            weight=weight,
            directed=directed,
            layer=layer,
            missing=missing,
            timing=Timing(time, resolution, time_unit, period),
            where=where,
        )
    )
