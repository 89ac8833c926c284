"""Read a model or a network, to use it more than once."""

from collections.abc import Mapping
from typing import Any, Unpack

from .._public.face import inner
from .._public.model import Model
from .._public.network import Network
from .._read.models.model import read_model
from .arguments import (
    ModelSource,
    Setup,
)
from .options import NetworkKeywords
from .reading import network_of
from .signatures import with_options


def load_model(source: ModelSource, /, **parameters: float | Mapping[str, float]) -> Model:
    """Load a built-in model or a model file, translate a well-mixed model, or build a model from a mapping.

    Parameters
    ----------
    source : str, path, mapping, RoadRunner or Model
        A name from `models()`, a file, a mapping with the keys of a model file, or a model whose
        parameters are to change. A well-mixed model may be a file that ends in .xml, .sbml or .ant, its text, or an
        object of libRoadRunner or tellurium.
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


@with_options
def load_network(source: Any, /, **options: Unpack[NetworkKeywords]) -> Network:
    """Read a contact network. What is dropped, merged or ignored is reported in one `Notice`.

    Parameters
    ----------
    source : path, name, NetworkX or igraph graph, SciPy or NumPy matrix, data frame of edges, or list of pairs
        A file's format is known by its content. A name is 'school', 'complete:763', or that of a graph that NetworkX
        ships. A population is a .toml file, a mapping with the keys of one, or the made-up 'town'.

    Examples
    --------
    >>> load_network("florentine")
    <Network florentine: 15 nodes, 20 edges>
    """
    return Network(network_of(source, Setup(**options)))
