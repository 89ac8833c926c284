"""Find the fixed points of a reaction network's rate equations, stable or not, by Newton's method from many starts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import LimitError
from .._messages import Option
from .._network.process import process_of
from .few_cases import lineages
from .guesses import clocks, counters, counts_at, mixes
from .law_slopes import LawSlopes

_MOST_STEPS = 25
_LEAST_KEPT = 0.02  # the share of a count that one step must leave, so that it never turns negative
_NOTHING = 1e-7  # a count below this is zero
_CONVERGED = 1e-9  # the last step, as a share of the count
_BALANCED = 1e-11  # the net change of a species, as a share of its turnover
_SAME = 1e-4  # two points are one if their counts differ by less than this share
_FLAT = 1e-9  # a rate of growth below this share of the model's fastest rate is zero
_COSTLY = 300_000  # operations times species; larger laws get fewer starts
_INVADERS = 1e-3  # nodes; few enough to be linear, and far above the guards in the laws of pair counting
# The copies of the network that stand for the limit of large counts, as powers of ten.
_LEAST_COPIES = 6
_MOST_COPIES = 14
_MOST_DIGITS = 290  # of any number in the laws, which must stay below the largest float


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A fixed point of the rate equations.

    Attributes
    ----------
    counts : ndarray
        Of all species. A clock has run down, and a species that only counts moves keeps its initial value.
    totals : dict
        The nodes in each shown state.
    growth_rate : float
        The largest real part of the Jacobian's eigenvalues, with the conserved totals and the clocks taken out.
    is_isolated : bool
        False where an eigenvalue is zero: at the end of a continuum of fixed points, or exactly at a threshold.
    """

    counts: np.ndarray
    totals: dict[str, float]
    growth_rate: float
    is_isolated: bool

    @property
    def is_stable(self) -> bool:
        """Whether every small disturbance dies away."""
        return self.growth_rate < 0


def steady_states(crn: Reduction) -> list[SteadyState]:
    """Return the fixed points at the reaction network's own parameters, as `SteadyStateFinder.at` does."""
    return SteadyStateFinder(crn).at()


class SteadyStateFinder:
    """Prepares a reaction network's laws once, and then finds their fixed points at any values of the parameters.

    The laws of edge counting have poles between small whole counts, and a false root beside each. They are therefore
    taken in the limit of many copies of the network, where they have none.
    """

    def __init__(self, crn: Reduction) -> None:
        self.crn = crn
        self._laws = LawSlopes(crn, _copies(crn))
        self._moving = np.flatnonzero(~clocks(crn) & ~counters(crn))
        self._changes = crn.changes[:, self._moving].astype(float)
        self._start = np.array([species.expected for species in crn.species], dtype=float)[self._moving]
        self._directions = _span(self._changes.T @ self._changes)
        self._conserved = np.eye(len(self._moving)) - self._directions @ self._directions.T
        self.is_costly = self._laws.size * len(self._moving) > _COSTLY
        self._guesses = counts_at(crn, mixes(crn, self.is_costly))
        self._fastest_rate = crn.population.fastest_rate or 1.0

    def at(self, values: Mapping[str, float] | None = None) -> list[SteadyState]:
        """Return the fixed points that have no negative count and the start's conserved totals. Events are ignored.

        `values` replaces parameters, each named by its id or as in the model. The points with the most nodes in the
        first state come first. Of a continuum of fixed points, as SIR has, only the ends are listed.
        """
        values = self._values(values or {})
        roots = self._newton(self._useful_guesses(values), values)
        classified = [self._classified(counts, values) for counts in _distinct(roots)]
        states = [state for state in classified if state is not None]
        return sorted(states, key=lambda state: [-round(total, 6) for total in state.totals.values()])

    def _values(self, given: Mapping[str, float]) -> dict[str, float]:
        known = self.crn.values.keys() | self.crn.population.model.values.keys()
        if unknown := given.keys() - known:
            raise KeyError(f"the reaction network has no parameter {min(unknown)}")
        return {
            parameter.id: given.get(parameter.source or parameter.id, given.get(parameter.id, parameter.value))
            for parameter in self.crn.parameters
        }

    def _useful_guesses(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the guesses, without those that lack a state into which nodes would flow at once."""
        nodes = len(self.crn.node_species)
        shape = (len(self._guesses), len(self.crn.states), -1)
        with np.errstate(all="ignore"):
            flows = (self._laws.rates(self._guesses, values) @ self.crn.changes[:, :nodes]).reshape(shape).sum(axis=2)
        is_absent = self._guesses[:, :nodes].reshape(shape).sum(axis=2) == 0
        return self._guesses[~(is_absent & (flows > 0)).any(axis=1)]

    def _newton(self, counts: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """Return the fixed points that Newton's method reaches from the rows of `counts`."""
        moving = self._moving
        # The first term draws the conserved totals to the start's. The second keeps a continuum's matrix regular.
        shift = self._fastest_rate * (self._conserved + _FLAT / 100 * np.eye(len(moving)))
        roots = [counts[:0]]
        for _ in range(_MOST_STEPS):
            if not len(counts):
                break
            with np.errstate(all="ignore"):
                rates = self._laws.rates(counts, values)
                net = rates @ self._changes
                turnover = np.abs(rates) @ np.abs(self._changes)
                excess = (counts[:, moving] - self._start) @ self._conserved
                matrices = self._laws.slopes(counts, values, moving) - shift
                # A species that is absent and has no inflow stays so, or rounding errors would bring it in.
                is_free = (counts[:, moving] > 0) | (turnover > 0)
                matrices = np.where(is_free[:, None] & is_free[:, :, None], matrices, np.eye(len(moving)))
                steps = _solved(matrices, is_free * (self._fastest_rate * excess - net))
            is_root = (np.abs(net) <= _BALANCED * turnover).all(axis=1)
            is_root &= np.abs(excess).max(axis=1) <= _CONVERGED * self._start.sum()
            is_root &= (turnover == 0).all(axis=1) | ~(np.abs(steps) > _SAME / 100 * (counts[:, moving] + _SAME)).any(1)
            roots.append(counts[is_root])
            stepped = counts.copy()
            stepped[:, moving] = np.clip(counts[:, moving] + steps, _LEAST_KEPT * counts[:, moving], self._start.sum())
            stepped[stepped < _NOTHING] = 0
            goes_on = ~is_root & np.isfinite(stepped).all(axis=1) & (stepped != counts).any(axis=1)
            counts = _thinned(stepped[goes_on])
        return np.concatenate(roots)

    def _classified(self, counts: np.ndarray, values: Mapping[str, float]) -> SteadyState | None:
        """Return the fixed point with its stability, or None if it lies inside a continuum."""
        crn = self.crn
        model = crn.population.model
        by_state = counts[: len(crn.node_species)].reshape(len(crn.states), -1).sum(axis=1)
        jacobian = np.nan_to_num(self._laws.slopes(counts[None], values, self._moving)[0], posinf=1e30, neginf=-1e30)
        flat = _FLAT * self._fastest_rate
        is_present = counts > 0
        is_present[: len(crn.node_species)] = np.repeat(by_state > 0, len(crn.blocks))
        if (np.abs(self._eigenvalues(jacobian, is_present)) <= flat).any():
            return None
        if crn.traits.counts_edges:
            if counts[self._moving][counts_at(crn, self._shares(counts)[None])[0, self._moving] == 0].any():
                return None  # it has edges at nodes that are absent
            eigenvalues = np.r_[self._eigenvalues(jacobian, counts > 0), self._invasion_rates(counts, values)]
        else:
            eigenvalues = np.linalg.eigvals(self._directions.T @ jacobian @ self._directions)
        growth = float(eigenvalues.real.max(initial=-np.inf))
        return SteadyState(
            counts,
            totals=dict(zip(model.shown_states, np.bincount(model.fold, by_state).tolist())),
            growth_rate=0.0 if abs(growth) <= flat else growth,
            is_isolated=bool((abs(eigenvalues) > flat).all()),
        )

    def _shares(self, counts: np.ndarray) -> np.ndarray:
        return counts[: len(self.crn.node_species)].reshape(len(self.crn.states), -1) / self.crn.population.sizes

    def _eigenvalues(self, jacobian: np.ndarray, is_varied: np.ndarray) -> np.ndarray:
        """Return the eigenvalues for disturbances of these species alone that keep the conserved totals."""
        inside = np.ix_(*[is_varied[self._moving]] * 2)
        within = _null_space(self._conserved[inside])
        return np.linalg.eigvals(within.T @ jacobian[inside] @ within)

    def _invasion_rates(self, counts: np.ndarray, values: Mapping[str, float]) -> list[float]:
        """Return the rate at which a trace of each absent infection would grow.

        Laws that count edges divide by the absent species, so their Jacobian there depends on the direction of
        approach. Inverse iteration finds the mix of nodes and edges that keeps its shape as it grows.
        """
        crn = self.crn
        shares = self._shares(counts)
        absent = self._moving[counts[self._moving] == 0]
        changes = crn.changes[:, absent].astype(float)
        conserved = _null_space(changes.T @ changes)
        growth_rates = []
        for lineage in lineages(crn.population.model):
            seeds = np.isin(crn.states, list(lineage))[:, None] & (shares == 0)
            is_case = np.isin(absent, np.flatnonzero(seeds))
            if not is_case.any():
                continue
            trace = counts_at(crn, (0.99 * shares + 0.01 * seeds / len(lineage))[None])[0, absent]
            nearby = counts[None].copy()
            growth = np.inf
            for _ in range(_MOST_STEPS):
                trace *= _INVADERS / trace[is_case].sum()
                nearby[0, absent] = trace
                rates = self._laws.rates(nearby, values)[0]
                previous = growth
                growth = float((rates @ changes)[is_case].sum() / _INVADERS)
                if abs(growth - previous) < _SAME / 100 * self._fastest_rate:
                    break
                is_reached = (trace > 0) | (np.abs(rates) @ np.abs(changes) > 0)
                jacobian = (
                    self._laws.slopes(nearby, values, absent)[0] - 10 * self._fastest_rate * conserved @ conserved.T
                )
                jacobian = np.where(is_reached & is_reached[:, None], jacobian, 0)
                shift = 2 * max(growth, 0) + self._fastest_rate / 10  # beyond the leading eigenvalue, and nearest to it
                stepped = shift * _solved(shift * np.eye(len(absent)) - jacobian[None], trace[None])[0]
                trace = np.fmax(stepped, _LEAST_KEPT * trace)
            growth_rates.append(growth)
        return growth_rates


def _copies(crn: Reduction) -> float:
    """Return how many copies of the network stand for the limit of edge counting, or 1 for any other counting."""
    if not (crn.traits.counts_edges and crn.traits.has_noise):
        return 1.0
    network = process_of(crn).network
    digits = _MOST_DIGITS / max(network.degrees.max(), 1) - np.log10(2 * network.edges + 1)
    if digits < _LEAST_COPIES:
        raise LimitError(
            f"the steady states of {crn.counting} counting need numbers beyond 1e{_MOST_DIGITS} at a node of degree "
            f"{network.degrees.max():g}. Use {Option('counting', 'pair')}."
        )
    return float(10 ** min(digits, _MOST_COPIES))


def _span(gram: np.ndarray) -> np.ndarray:
    """Return orthonormal columns that span those of a symmetric matrix with no negative eigenvalue."""
    sizes, vectors = np.linalg.eigh(gram)
    return vectors[:, sizes > 1e-11 * sizes.max(initial=0)]


def _null_space(projection: np.ndarray) -> np.ndarray:
    sizes, vectors = np.linalg.eigh(projection)
    return vectors[:, sizes < 1e-11]


def _solved(matrices: np.ndarray, right_hand_sides: np.ndarray) -> np.ndarray:
    """Return the solution of each linear system, which is not a number where there is none."""
    steps = np.full(right_hand_sides.shape, np.nan)
    is_regular = np.isfinite(matrices).all(axis=(1, 2))
    is_regular[is_regular] = np.linalg.slogdet(matrices[is_regular])[0] != 0
    steps[is_regular] = np.linalg.solve(matrices[is_regular], right_hand_sides[is_regular, :, None])[..., 0]
    return steps


def _thinned(counts: np.ndarray) -> np.ndarray:
    """Return the rows without those that have all but met another, which saves following both."""
    cells = np.round(np.log(counts + _NOTHING) / (10 * _SAME))
    return counts[np.sort(np.unique(cells, axis=0, return_index=True)[1])] if len(counts) else counts


def _distinct(roots: np.ndarray) -> list[np.ndarray]:
    """Return one of each set of rows that are the same point, and prefer that with the most zeros."""
    roots = roots[np.argsort((roots > 0).sum(axis=1), kind="stable")]
    distinct = []
    while len(roots):
        distinct.append(roots[0])
        roots = roots[(np.abs(roots - roots[0]) > _SAME * (roots[0] + 1)).any(axis=1)]
    return distinct
