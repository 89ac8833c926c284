"""What `D[ever]` counts: the neighbours among all whom a record of contacts ever joins to a node."""

from dataclasses import replace

from .._errors import AccuracyWarning, Net2crnError, notify
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rules import EVER, layers_in, without_ever
from .layer import Layer
from .network import SparseNetwork


def with_ever(network: SparseNetwork, model: ResolvedModel) -> tuple[SparseNetwork, ResolvedModel]:
    """Return the network and the model with the meaning of `ever` settled.

    A layer of that name comes first. Otherwise a record gains the pairs that ever meet, and on a static network the
    rules lose the label. Well-mixed contacts are left out, since nobody could name them.
    """
    if EVER not in layers_in(model.rules):
        return network, model
    if EVER in network.layers and not model.is_built_in:
        if network.record is not None:
            notify(f"[{EVER}] counts the present contacts in the layer of that name, and not all who ever meet.")
        return network, model
    if network.record is None:
        lasting = _lasting_layers(network)
        return network, replace(model, rules=tuple(without_ever(rule, lasting) for rule in model.rules))
    if EVER in network.layers:
        raise Net2crnError(
            f"the model {model.name} reaches past contacts through [{EVER}], which is also the name of a layer of "
            f"{network.name}. Rename that layer, or leave out {Option('layer')}."
        )
    return replace(network, ever=Layer(network.record.peak_weights(network.nodes, network.directed))), model


def _lasting_layers(network: SparseNetwork) -> list[str | None]:
    """Return the labels of the counts that add up to all contacts but the well-mixed ones."""
    if network.contacts.mixing is None:
        return [None]
    if any(layer.mixing and layer.stored.nnz for layer in network.layers.values()):
        raise Net2crnError(
            f"[{EVER}] leaves out well-mixed contacts, and {Option('layer', 'groups')} joins them with lasting ones. "
            "Leave that option out."
        )
    lasting: list[str | None] = [name for name, layer in network.layers.items() if layer.mixing is None]
    if not lasting:
        notify(
            f"[{EVER}] counts only lasting contacts, and all those of {network.name} are well mixed, so it is 0 and "
            "nobody is traced. A bare count, such as D, includes them.",
            AccuracyWarning,
        )
    return lasting
