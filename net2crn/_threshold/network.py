"""The network's own reproduction number, and the value of a parameter that gives a wanted one.

One matrix over the arcs serves every model. Where no node is susceptible twice, it is the non-backtracking matrix of
transmissibilities. Otherwise its radius is 1 where the pair-quenched mean-field equations turn unstable.
"""

import functools

import numpy as np

from .._errors import LimitError, Net2crnError, notify, positive_number
from .._model.model import ResolvedModel
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .arcs import CyclingArcs
from .history import (
    CaseHistory,
    NoThresholdError,
    arc_rates,
    scaled_rules,
    spontaneous_flows,
    spreading_rules,
    transmission_parameter,
)
from .radius import spectral_radius

# A parameter this many times its natural scale stands for an infinite one.
_SATURATED = 1e12
# A relative gap below _MARGIN counts as none, as the spectral radius is hardly more exact than that.
_MARGIN = 1e-8


class Outbreak:
    """The start of an outbreak, as a function of one parameter for which `scaled_rules` finds rules, or of none."""

    def __init__(
        self,
        network: SparseNetwork,
        model: ResolvedModel,
        parameter: str | None = None,
        start: np.ndarray | None = None,
    ) -> None:
        """Take `start` as the chance of each initial state, states by nodes. Without it, all nodes are susceptible."""
        if any(model.for_group(group).parameters != model.for_group().parameters for group in model.groups):
            raise NoThresholdError("the rates differ by group")
        if network.record is not None:
            raise NoThresholdError("the contacts change in time")
        if not model.is_all_present:
            raise NoThresholdError("some presence is below 1 from the start")
        model = model.for_group()  # before any event
        if not spreading_rules(model):
            raise NoThresholdError(f"no rule lets a neighbour change a node in the first state, {model.states[0]}")
        flows = spontaneous_flows(model)
        exposed = {model.states.index(rule.source) for rule in spreading_rules(model)}
        sources = [0, *(state for state in sorted(exposed - {0}) if start is not None and start[state].any())]
        fixed, full = (
            [arc_rates(network, model.with_parameters({parameter: value} if parameter else {}), one) for one in sources]
            for value in (0, 1)
        )
        routes = list(dict.fromkeys(route for rates in full for route in rates))
        self._guess: np.ndarray | None = None
        self._course = course = CaseHistory(flows, *np.array(routes, dtype=int).reshape(-1, 2).T)
        if not course.ends:
            raise NoThresholdError("a case can stay infectious for ever")
        self._fixed = self._slope = np.zeros((1, 0, 0))  # the state of the arc's head, by arcs, by routes
        if routes:
            arcs = network.incoming
            chances = np.ones((1, arcs.nnz)) if start is None else start[sources].repeat(np.diff(arcs.indptr), axis=1)
            at_zero, at_one = (
                np.array([np.column_stack([one.get(route, np.zeros(arcs.nnz)) for route in routes]) for one in rates])
                for rates in (fixed, full)
            )
            is_open = (chances * at_one.sum(axis=2)).any(axis=0)
            self._arcs = CyclingArcs(network, is_open, bool(course.outlasting.any()))
            kept = self._arcs.positions
            self._chances, self._fixed, self._slope = chances[:, kept], at_zero[:, kept], (at_one - at_zero)[:, kept]

    def number(self, value: float = 0.0) -> float:
        """Return the reproduction number at this value of the parameter."""
        rates = self._fixed + value * self._slope
        if not rates.any():
            return 0.0
        offspring = [self._course.offspring(one) for one in rates]
        onward = sum(chance[:, None, None] * one for chance, (one, _) in zip(self._chances, offspring))
        back = offspring[0][1]  # an infector that can be infected again is in the first state
        radius, self._guess = spectral_radius(self._arcs.operator(np.asarray(onward), back), self._guess)
        return radius

    def highest(self) -> float:
        """Return the limit of the reproduction number as the parameter grows."""
        return self.number(_SATURATED * self._scale)

    def value_for(self, wanted: float) -> float | None:
        """Return the value of the parameter that gives this reproduction number, if there is one."""
        from scipy.optimize import brentq

        def value(chance: float) -> float:  # the number is close to linear in the chance to infect a neighbour
            return self._scale * chance / (1 - chance + 1 / _SATURATED)

        @functools.cache
        def excess(chance: float) -> float:
            gap = self.number(value(chance)) / wanted - 1
            return gap if abs(gap) > _MARGIN else 0.0

        if excess(0.0) > 0 or excess(1.0) <= 0:
            return None
        return value(brentq(excess, 0.0, 1.0, xtol=1e-300, rtol=1e-12, maxiter=500))

    @functools.cached_property
    def _scale(self) -> float:
        """About the value at which a case infects half of its neighbours."""
        if not self._slope[0].any():
            return 1.0
        triggers = self._course.triggers
        return float(1 / (self._slope[0].mean(axis=0) @ self._course.stay[triggers, triggers]))


def network_threshold(
    network: SparseNetwork, model: ResolvedModel, parameter: str | None
) -> tuple[float | None, float | None]:
    """Return the reproduction number and the value of the parameter that makes it 1. Either may be None."""
    parameter = parameter if parameter and scaled_rules(model, parameter) else None
    number = None
    try:
        outbreak = Outbreak(network, model, parameter)
        number = outbreak.number(model.parameters[parameter] if parameter else 0.0)
        return number, outbreak.value_for(1.0) if parameter else None
    except NoThresholdError as reason:
        notify(f"the network's reproduction number is not defined, as {reason}.")
    except LimitError as error:
        notify(str(error) if number is None else f"the network's threshold was not found, as in the search {error}")
    return number, None


def effective_number(network: SparseNetwork, model: ResolvedModel, start: np.ndarray) -> float | None:
    """Return the reproduction number among nodes that start in each state with these chances, if there is one."""
    try:
        return Outbreak(network, model, start=start).number()
    except (NoThresholdError, LimitError) as reason:
        notify(f"the reproduction number at this start was not found: {str(reason).removesuffix('.')}.")
        return None


def with_r0(network: SparseNetwork, model: ResolvedModel, r0: float, groups: Partition | None = None) -> ResolvedModel:
    """Return the model with its transmission parameter set so that the network has this reproduction number."""
    r0, name = positive_number("--r0", r0), transmission_parameter(model)
    try:
        outbreak = Outbreak(network, model, name)
    except NoThresholdError as reason:
        raise Net2crnError(f"--r0 has no meaning for {model.name}, as {reason}. Give the rates with --set.") from None
    if name is None:
        raise Net2crnError(
            f"--r0 needs one parameter that multiplies all transmission and is in no other rule, and {model.name} has"
            " none. Give the rates with --set, or write the model with such a factor."
        )
    value = outbreak.value_for(r0)
    if value is None:
        highest = outbreak.highest()
        cure = "Ask for less, or give" if highest else "It has no cycle that an outbreak could follow. Give"
        raise Net2crnError(
            f"--r0 {r0:g} is out of reach: however large {name} is, the reproduction number of {network.name} only"
            f" tends to {highest:.6g}. {cure} {name} with --set."
        )
    value = float(f"{value:.9g}")  # so that the notice repeats the run exactly
    notify(f"set {name}={value:.9g}, which gives the network a reproduction number of {r0:g}.")
    return model.with_parameters({name: value})
