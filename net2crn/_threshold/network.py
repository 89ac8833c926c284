"""The network's own reproduction number, and the value of a parameter that gives a wanted one."""

import numpy as np

from .._errors import LimitError, Net2crnError, listing, notify, positive_number
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .cycles import warn_of_cycles
from .history import NoThresholdError, scaled_rules, transmission_parameter
from .outbreak import Outbreak
from .transmission import proportions, transmission_of


def network_threshold(
    network: SparseNetwork, model: ResolvedModel, parameter: str | None, groups: Partition | None = None
) -> tuple[float | None, float | None]:
    """Return the reproduction number and the value of the parameter that makes it 1. Either may be None.

    Where the parameter differs by group, the value is that of the first of its `proportions`.
    """
    parameter = parameter if parameter and scaled_rules(model, parameter) else None
    number = None
    try:
        outbreak = Outbreak.on(network, transmission_of(network, model, parameter, groups))
        value = model.parameters[next(iter(proportions(model, parameter)))] if parameter else 0.0
        number = outbreak.number(value)
        warn_of_cycles(network, outbreak, value or 1.0)
        if parameter and outbreak.cliques is not None:
            notify(
                f"the network's reproduction number allows for {outbreak.cliques.count:,} cliques, such as households."
            )
        return number, outbreak.value_for(1.0) if parameter else None
    except NoThresholdError as reason:
        notify(f"the network's reproduction number is not defined, as {reason.message}.")
    except LimitError as error:
        if number is None:
            notify(error.message)
        else:
            notify(f"the network's threshold was not found, as in the search {error.message}")
    return number, None


def effective_number(
    network: SparseNetwork, model: ResolvedModel, start: np.ndarray, groups: Partition | None
) -> float | None:
    """Return the reproduction number among nodes that start in each state with these chances, if there is one."""
    try:
        return Outbreak.on(network, transmission_of(network, model, None, groups, start)).number()
    except (NoThresholdError, LimitError) as reason:
        notify(f"the reproduction number at this start was not found: {reason.message.removesuffix('.')}.")
        return None


def with_r0(network: SparseNetwork, model: ResolvedModel, r0: float, groups: Partition | None = None) -> ResolvedModel:
    """Return the model with its transmission parameter set so that the network has this reproduction number.

    Its values by group keep their proportions.
    """
    r0 = positive_number(str(Option("r0")), r0)
    name = transmission_parameter(model)
    try:
        outbreak = Outbreak.on(network, transmission_of(network, model, name, groups))
    except NoThresholdError as reason:
        raise Net2crnError(
            f"{Option('r0')} has no meaning for {model.name}, as {reason.message}. Give the rates with {Option('set')}."
        ) from None
    if name is None:
        raise Net2crnError(
            f"{Option('r0')} needs one parameter that multiplies all transmission and is in no other rule, and "
            f"{model.name} has none. Give the rates with {Option('set')}, or write the model with such a factor."
        )
    value = outbreak.value_for(r0)
    if value is None:
        highest = outbreak.highest()
        advice = "Ask for less, or give" if highest else "It has no cycle that an outbreak could follow. Give"
        raise Net2crnError(
            f"{Option('r0', r0)} is out of reach: however large {name} is, the reproduction number of {network.name} "
            f"only tends to {highest:.6g}. {advice} {name} with {Option('set')}."
        )
    # The values are rounded so that the notice repeats the run exactly.
    values = {key: float(f"{value * share:.9g}") for key, share in proportions(model, name).items()}
    settings = listing(f"{key}={setting:.9g}" for key, setting in values.items())
    notify(f"set {settings}, which gives the network a reproduction number of {r0:g}.")
    warn_of_cycles(network, outbreak, value)
    return model.with_parameters(values)
