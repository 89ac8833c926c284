"""Check that a network has the layers and groups that a model names."""

import numpy as np

from .._errors import Net2crnError, unknown
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rate_parser import qualified, split_name
from .._model.rates import checked_rates
from .._model.rules import DEGREE, EVER
from .network import SparseNetwork
from .partition import Partition

_PROBES = 400  # the neighbourhoods in which a rate law is checked


def check_scenario(network: SparseNetwork, model: ResolvedModel, groups: Partition | None) -> None:
    """Refuse a model that names a missing layer or group, or has a bad rate in a group or after an event."""
    if EVER in dict(model.presence) and EVER not in network.layers:
        raise Net2crnError(f"a presence acts in a layer, and {EVER!r} is none; name a layer, or none for all of them.")
    for layer in model.layers:
        if network.is_ever(layer):
            continue
        if not network.layers:
            raise Net2crnError(
                f"the model counts neighbours in the layer {layer!r}; {Option('layer')} says where the layers are."
            )
        if layer not in network.layers:
            raise unknown("layer", layer, list(network.layers))
    named = (split_name(name)[1] for name in model.values)
    for group in dict.fromkeys([*filter(None, named), *model.watched_groups]):
        check_group(group, groups)
    if len(model.variants) <= 1:
        return
    rules = [rule for rule in model.rules if model.rising_linear_rate(rule) is None]
    if rules:  # the reductions check such a rule at the first values alone
        around = neighbourhoods(network, model)
        for _, variant in model.variants:
            for rule in rules:
                checked_rates(variant, rule, around, around[DEGREE.name])


def check_group(group: str, groups: Partition | None) -> int:
    """Return the index of the named group, and refuse a name that is not among the groups."""
    if groups is None:
        raise Net2crnError(f"a value for the group {group!r} needs {Option('groups')}.")
    if group not in groups.labels:
        raise unknown("group", group, groups.labels)
    return groups.labels.index(group)


def neighbourhoods(network: SparseNetwork, model: ResolvedModel) -> dict[str, np.ndarray]:
    """Return the values of the model's `columns` in a fixed sample of neighbourhoods, for checking rate laws.

    The sample includes the highest and the lowest positive degree with all neighbours in one state.
    """
    random = np.random.default_rng(0)
    states = len(model.states)
    degrees = network.degrees
    nodes = np.argsort(degrees, kind="stable")[random.integers(network.nodes, size=_PROBES)]
    nodes[: 2 * states] = np.repeat([degrees.argmax(), np.where(degrees > 0, degrees, np.inf).argmin()], states)
    shares = random.dirichlet(np.full(states, 0.4), _PROBES)
    shares[: 2 * states] = np.tile(np.eye(states), (2, 1))
    counts: dict[str | None, np.ndarray] = {}
    for layer in network.layers or [None]:
        contacts = network.contacts_in(layer)
        sizes = contacts.degrees()[nodes]
        if contacts.is_weighted:
            counts[layer] = sizes[:, None] * shares
        else:
            counts[layer] = random.multinomial(sizes.astype(int), shares).astype(float)
    counts[None] = np.sum(list(counts.values()), axis=0)
    if network.ever is not None:
        apart = (network.ever.degrees()[nodes] - degrees[nodes]).clip(0)
        counts[EVER] = counts[None] + apart[:, None] * shares
    return {
        qualified(name, layer): column
        for layer in (None, *model.layers)
        for name, column in zip((*model.states, DEGREE.name), [*counts[layer].T, counts[layer].sum(axis=1)])
    }
