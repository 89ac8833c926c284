"""What the network means for a model that was written for a well-mixed population."""

from .._errors import AccuracyWarning, Net2crnError, held_notices, notify
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rules import MEAN_DEGREE
from .._network.network import SparseNetwork
from .._network.process import Process
from .._threshold.network import network_threshold
from .._threshold.reduced import reproduction_number

_OTHER_START = 2  # first cases that are this many times more common start an outbreak clearly sooner


def with_mean_degree(model: ResolvedModel, network: SparseNetwork) -> ResolvedModel:
    """Return the model with the network's mean degree as the value of k_mean, unless it has its own."""
    if not model.awaits_mean_degree:
        return model
    # Without any contact, every count of neighbours is 0, and any divisor will do.
    return model.with_parameters({MEAN_DEGREE.name: float(network.degrees.mean()) or 1.0})


def tell_of_network(process: Process, is_r0_given: bool) -> None:
    """Say how the network changes a translated model's reproduction number, and warn if its events come too late."""
    model = process.base
    if model is None or not model.is_translated:
        return
    if not is_r0_given:
        _tell_of_reproduction_numbers(process, model)
    infected = model.cases.infected
    original = sum(
        float(str(share).removesuffix("%")) / 100 for state, share in model.initial_items if state in infected
    )
    share = process.start.probabilities()[process.model.is_among(infected)].sum() / process.network.nodes
    if model.has_translated_events and original and not 1 / _OTHER_START < share / original < _OTHER_START:
        notify(
            f"the original starts with {original:.2g} of its population infected, and this network with {share:.2g}. "
            "So its events, which keep their times, meet the outbreak at another stage. Move them in the translation, "
            "which 'net2crn models FILE' prints.",
            AccuracyWarning,
        )


def _tell_of_reproduction_numbers(process: Process, base: ResolvedModel) -> None:
    network = process.network
    model = base.for_group()
    mixed = None
    on_network = None
    with held_notices():  # info gives the reasons where a number is missing
        try:
            mixed = reproduction_number(process.in_one_block(), model)
            if network.record is None:
                on_network = network_threshold(network, model, None, None)[0]
        except Net2crnError:
            pass
    kept = "the translation keeps the mean rate of contact"
    if not mixed:
        notify(f"{kept}, so an outbreak is usually smaller on a network than in the original.")
    elif on_network is None:
        notify(f"{kept}. The reproduction number is {mixed:.3g} well mixed, and usually lower on a network.")
    else:
        notify(
            f"{kept}, so the reproduction number goes from {mixed:.3g} well mixed to {on_network:.3g} on this network. "
            f"If the rates were estimated from an outbreak, {Option('r0', float(f'{mixed:.3g}'))} keeps the number "
            "instead."
        )
