"""The reproduction number as a function of one parameter.

One matrix over the arcs serves every model. Where no node is susceptible twice, it is the non-backtracking matrix of
transmissibilities. Otherwise its radius is 1 where the pair-quenched mean-field equations turn unstable.

A clique adds the infections that pass through its further members. Those take several generations, so they are
discounted by the growth in each, and the reproduction number is the growth at which the radius equals it.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._network.network import SparseNetwork
from .arcs import CyclingArcs, MixedArcs, Ports
from .cliques import Chains, Cliques, find_cliques
from .radius import TOLERANCE, spectral_radius
from .transmission import Transmission

# A parameter this many times its natural scale stands for an infinite one.
_SATURATED = 1e12
# A relative gap below this many times the tolerance counts as none, as the radius is hardly more exact than that.
_MARGIN = 10
_CLIQUE_TOLERANCE = 1e-7  # with cliques each number needs a search of its own, so fewer digits are sought


class Outbreak:
    """The start of an outbreak on a network."""

    def __init__(self, ports: Ports, cliques: Cliques | None, transmission: Transmission) -> None:
        self.ports = ports
        self.cliques = cliques
        self.transmission = transmission
        is_open = (transmission.chances * transmission.rates(1.0).sum(axis=2)).any(axis=0)
        self._arcs: MixedArcs | CyclingArcs
        if transmission.has_mixing:
            self._arcs = MixedArcs(ports, transmission.pairs)
        else:
            self._arcs = CyclingArcs(ports, is_open, transmission.recurs)
        self._tolerance = TOLERANCE if cliques is None else _CLIQUE_TOLERANCE
        self._guess: np.ndarray | None = None

    @classmethod
    def on(cls, network: SparseNetwork, transmission: Transmission) -> "Outbreak":
        """Return the outbreak, which allows for cliques if all cases start alike and no node is infected twice."""
        has_chains = not transmission.recurs and transmission.courses[0].kinds(False) == 1
        cliques = find_cliques(network) if has_chains else None
        return cls(Ports(network, cliques), cliques, transmission)

    def number(self, value: float = 0.0) -> float:
        """Return the reproduction number at this value of the parameter."""
        from scipy.optimize import brentq

        radius = functools.cache(self._radius_at(value, self._tolerance))
        if self.cliques is None or radius(1.0) == 0:
            return radius(1.0)

        def excess(log_growth: float) -> float:
            gap = math.log(radius(math.exp(log_growth))) - log_growth
            return gap if abs(gap) > _MARGIN * self._tolerance else 0.0

        # The number lies between 1 and the undiscounted radius. Far below it, the discounts could overflow.
        near = 0.0
        far = max(excess(near), -1.0)
        while excess(far) < 0 and far < 0:
            near = far
            far -= 1
        return math.exp(far if excess(far) == 0 else brentq(excess, near, far, xtol=self._tolerance))

    def highest(self) -> float:
        """Return the limit of the reproduction number as the parameter grows."""
        return self.number(_SATURATED * self._scale)

    def value_for(self, wanted: float, tolerance: float | None = None) -> float | None:
        """Return the value of the parameter that gives this reproduction number, if there is one."""
        from scipy.optimize import brentq

        allowed = tolerance or self._tolerance

        def value(chance: float) -> float:  # the number is close to linear in the chance to infect a neighbour
            return self._scale * chance / (1 - chance + 1 / _SATURATED)

        @functools.cache
        def excess(chance: float) -> float:
            ratio = self._radius_at(value(chance), allowed)(wanted) / wanted
            # With cliques the radius rises steeply, and its logarithm is the straighter.
            gap = ratio - 1 if self.cliques is None else math.log2(1 + ratio) - 1
            return gap if abs(gap) > _MARGIN * allowed else 0.0

        if excess(0.0) > 0:
            return None
        low, high = (0.0, 0.5) if excess(0.5) > 0 else (0.5, 1.0)
        if excess(high) <= 0:
            return None
        return value(brentq(excess, low, high, xtol=1e-300, rtol=allowed / 1000, maxiter=500))

    def _radius_at(self, value: float, tolerance: float) -> Callable[[float], float]:
        """Return the spectral radius at this value of the parameter, as a function of the growth in a generation."""
        transmission = self.transmission
        kept = self._arcs.positions
        rates = transmission.rates(value)
        if not rates[:, kept].any():
            return lambda growth: 0.0
        onward, back = transmission.offspring(value)
        chains = None
        if self.cliques is not None:
            susceptible = transmission.chances.sum(axis=0)
            chains = Chains(self.cliques, transmission.commonest_course, rates.sum(axis=0), onward.ravel(), susceptible)

        def radius(growth: float) -> float:
            total = onward if chains is None else onward + chains.along_arcs(growth)[:, None, None]
            largest, self._guess = spectral_radius(self._arcs.operator(total[kept], back[kept]), self._guess, tolerance)
            return largest

        return radius

    @functools.cached_property
    def _scale(self) -> float:
        """About the value at which a case infects half of its neighbours."""
        exposures = self.transmission.exposures(self.transmission.slope[0])[self._arcs.positions]
        if self.transmission.has_mixing and exposures.any():  # or one other person, as such neighbours are many
            return float(self.transmission.pairs.network.nodes / (self.transmission.pairs.multiples @ exposures).sum())
        return float(len(exposures) / exposures.sum()) if exposures.any() else 1.0
