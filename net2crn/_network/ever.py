"""What `D[ever]` counts: the neighbours among all whom a record of contacts ever joins to a node."""

from dataclasses import replace

from .._errors import Net2crnError, notify
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rules import EVER, layers_in, without_ever
from .layer import Layer
from .network import SparseNetwork


def with_ever(network: SparseNetwork, model: ResolvedModel) -> tuple[SparseNetwork, ResolvedModel]:
    """Return the network and the model with the meaning of `ever` settled.

    A layer of that name comes first. Otherwise a record gains the pairs that ever meet, and on a static network the
    rules lose the label.
    """
    if EVER not in layers_in(model.rules):
        return network, model
    if EVER in network.layers and not model.is_built_in:
        if network.record is not None:
            notify(f"[{EVER}] counts the present contacts in the layer of that name, and not all who ever meet.")
        return network, model
    if network.record is None:
        return network, replace(model, rules=tuple(map(without_ever, model.rules)))
    if EVER in network.layers:
        raise Net2crnError(
            f"the model {model.name} reaches past contacts through [{EVER}], which is also the name of a layer of "
            f"{network.name}. Rename that layer, or leave out {Option('layer')}."
        )
    return replace(network, ever=Layer(network.record.peak_weights(network.nodes, network.directed))), model
