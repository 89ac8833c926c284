"""The Markov chain on all labellings of the network."""

import itertools
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from .._errors import Net2crnError
from .._messages import Option
from .._model.events import Mode
from .._model.rate_parser import qualified
from .._model.rates import checked_rates
from .._model.rules import DEGREE
from .._network.presence import Presence, groups_of_nodes
from .._network.process import Process
from .._network.start import UNPLACED
from .budget import check_memory
from .kernel import step_rows

_ROW_ENTRIES = 1024  # the most labellings in a row, which the kernel works on at once
_CHUNK_STATES = 2**18  # this bounds the size of NumPy's temporary arrays
_THREADED_FROM = 2**16  # states; a smaller chain's step is too short to share among threads


def log10_states(process: Process) -> float:
    """Return the base-10 logarithm of the number of labellings."""
    return process.network.nodes * math.log10(len(process.model.states))


def digits(indices: np.ndarray, states: int, nodes: int) -> np.ndarray:
    """Return the labellings that have these indices, as an array of indices by nodes."""
    return (indices[:, None] // states ** np.arange(nodes) % states).astype(np.int8)


class FullChain:
    """The chain on all labellings, whose transition rates are computed as needed and never stored.

    A labelling's index has the nodes' states as its digits. A distribution is laid out in `rows` of `width` entries:
    the first `low_nodes` nodes give the column, and the other, high, nodes give the row. A move is one rule at one
    node. Its rate is a term of the column plus a term of the row, or is looked up in `table` at that sum.
    """

    what = "the full chain"
    instead = (
        f"Use {Option('full', True)} {Option('method', 'ssa')} to sample it, or leave out {Option('full', True)} to "
        "solve a reduction."
    )

    def __init__(self, process: Process, bytes_per_state: float = 40, mode: Mode | None = None) -> None:
        if process.network.record is not None:
            raise Net2crnError(
                f"the exact solver cannot honour contacts in time; use {Option('method', 'ssa')} or "
                f"{Option('reference', 'simulation')}."
            )
        check_memory(self.what, log10_states(process), bytes_per_state, self.instead)
        self.process = process
        self.states = len(process.model.states)
        self.nodes = process.network.nodes
        self.size = self.states**self.nodes
        self.low_nodes = min(self.nodes, max(1, int(math.log(_ROW_ENTRIES + 0.5, self.states))))
        self.width = self.states**self.low_nodes
        self.rows = self.size // self.width
        self.low_digits = digits(np.arange(self.width), self.states, self.low_nodes)
        self.high_digits = digits(np.arange(self.rows), self.states, self.nodes - self.low_nodes)
        self._tabulate(mode)
        self.seconds_per_step = 1e-5 + 2.5e-10 * self.size * len(self.moves) * (1 + 2 * self.moves[:, 3].mean())

    def _tabulate(self, mode: Mode | None) -> None:
        model = self.process.model
        network = self.process.network
        weights = np.array(
            [network.contacts_in(layer).arcs("the exact solution").toarray() for layer in (None, *model.layers)]
        )
        if model.presence:
            presence = Presence(model, groups_of_nodes(self.process.groups, self.nodes), network.ever is not None)
            pairs = np.ogrid[: self.nodes, : self.nodes]
            parts = [place for place, layer in enumerate(model.layers, 1) if not network.is_ever(layer)]
            weights[0] -= weights[parts].sum(axis=0)  # the layers that the model does not name
            weights = weights.clip(0) * [presence.factors(mode, layer, *pairs) for layer in range(len(weights))]
            weights[0] += weights[parts].sum(axis=0)
        low_counts = self._neighbour_counts(self.low_digits, weights[..., : self.low_nodes])
        high_counts = self._neighbour_counts(self.high_digits, weights[..., self.low_nodes :])
        by_group = [model.for_group(group, mode) for group in (None, *model.groups)]
        layers = (None, *model.layers)
        names = [qualified(state, layer) for layer in layers for state in model.states]
        moves = []
        low = []
        high = []
        tables = [np.zeros(0)]
        for rule in model.rules:
            is_rising = model.rising_linear_rate(rule) is not None
            for node, group in enumerate(self.process.group_of):
                factors = by_group[group].rising_linear_rate(rule) if is_rising else None
                ends = model.states.index(rule.source), model.states.index(rule.target)
                moves.append((*ends, self.states**node, factors is None))
                if factors is not None:
                    low.append(factors[0] + low_counts[node] @ factors[1:])
                    high.append(high_counts[node] @ factors[1:])
                    continue
                lows, low_class = np.unique(low_counts[node], axis=0, return_inverse=True)
                highs, high_class = np.unique(high_counts[node], axis=0, return_inverse=True)
                entries = sum(map(len, tables))
                check_memory("a table of rates", math.log10(entries + len(lows) * len(highs)), 100, self.instead)
                counts = (highs[:, None] + lows).reshape(-1, len(names))
                degrees = {
                    qualified(DEGREE.name, layer): layer_weights[node].sum()
                    for layer, layer_weights in zip(layers[1:], weights[1:])
                }
                around = dict(zip(names, counts.T)) | degrees
                tables.append(checked_rates(by_group[group], rule, around, weights[0, node].sum()))
                low.append(low_class.ravel() + entries)
                high.append(high_class.ravel() * len(lows))
        self.moves = np.array(moves, dtype=np.int64)
        self.low = np.array(low, float)
        self.high = np.array(high, float)
        self.table = np.concatenate(tables)
        self.masks = 1.0 * (np.arange(self.width) // self.moves[:, 2:3] % self.states == self.moves[:, 1:2])

    def _neighbour_counts(self, labellings: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the summed weight of neighbours in each state, as nodes by labellings by (layer and state)."""
        is_in_state = labellings[:, :, None] == np.arange(self.states)
        counts = np.einsum("xjs,lij->ixls", is_in_state, weights, optimize=True)
        return counts.reshape(self.nodes, len(labellings), -1)

    def chunks(self) -> Iterator[slice]:
        """Yield ranges of rows that are small enough for NumPy to work on."""
        step = max(1, _CHUNK_STATES // self.width)
        return (slice(first, min(first + step, self.rows)) for first in range(0, self.rows, step))

    def _rates(self, move: int, rows: slice) -> np.ndarray:
        """Return the rate of one move in each labelling of these rows."""
        source, _, place, is_tabulated = self.moves[move]
        rates = self.high[move, rows, None] + self.low[move]
        if is_tabulated:
            rates = self.table[rates.astype(np.int64)]
        if place < self.width:
            rates *= np.arange(self.width) // place % self.states == source
        else:
            rates[np.arange(rows.start, rows.stop) * self.width // place % self.states != source] = 0
        return rates.ravel()

    def transitions(self, rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the origins, destinations and rates of all moves out of these rows."""
        by_move = []
        for move, (source, target, place, _) in enumerate(self.moves):
            rates = self._rates(move, rows)
            active = np.flatnonzero(rates)
            origins = active + rows.start * self.width
            by_move.append((origins, origins + (target - source) * place, rates[active]))
        origins, destinations, rates = map(np.concatenate, zip(*by_move))
        return origins, destinations, rates

    def labellings(self, rows: slice) -> np.ndarray:
        """Return the labellings of these rows, as labellings by nodes."""
        high = self.high_digits[rows]
        return np.hstack([np.tile(self.low_digits, (len(high), 1)), np.repeat(high, self.width, axis=0)])

    @cached_property
    def typical_top_rate(self) -> float:
        """The largest exit rate in a sample of rows: enough to estimate the time before taking the memory."""
        sample = np.random.default_rng(0).integers(self.rows, size=min(self.rows, 16)).tolist()
        return max(float(self._exit_rates(slice(row, row + 1)).max()) for row in sample)

    def _exit_rates(self, rows: slice) -> np.ndarray:
        total = np.zeros((rows.stop - rows.start) * self.width)
        for move in range(len(self.moves)):
            total += self._rates(move, rows)
        return total

    @cached_property
    def exit_rates(self) -> np.ndarray:
        """The total rate of leaving each labelling."""
        rates = np.empty(self.size)
        for rows in self.chunks():
            rates[rows.start * self.width : rows.stop * self.width] = self._exit_rates(rows)
        return rates

    def initial_law(self) -> np.ndarray:
        """Return the initial distribution, which is uniform over the labellings that the start allows."""
        start = self.process.start
        if start.uniform:
            return np.full(self.size, 1 / self.size)
        if start.ranked:
            raise Net2crnError(
                f"the exact solver cannot list a ranked start that leaves ties; use {Option('method', 'ssa')}."
            )
        if start.in_groups:
            labellings, _ = start.labellings(10**9, np.random.default_rng(0))
            return np.bincount(labellings @ self.states ** np.arange(self.nodes), minlength=self.size) / len(labellings)
        low_fixed, high_fixed = np.split(start.fixed, [self.low_nodes])
        low_fits, low_drawn = self._match_start(self.low_digits, low_fixed)
        high_fits, high_drawn = self._match_start(self.high_digits, high_fixed)
        fits = high_fits[:, None] & low_fits
        for count, in_high, in_low in zip(start.drawn, high_drawn, low_drawn):
            fits &= (count - in_high)[:, None] == in_low
        return fits.ravel() / np.count_nonzero(fits)

    def _match_start(self, labellings: np.ndarray, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which labellings agree with the fixed states, and how many other nodes each has in each state."""
        fits = ((labellings == fixed) | (fixed == UNPLACED)).all(axis=1)
        drawn = np.stack([(labellings[:, fixed == UNPLACED] == state).sum(axis=1) for state in range(self.states)])
        return fits, drawn

    def step(self, law: np.ndarray, result: np.ndarray, scale: float) -> None:
        """Set `result` to law + scale * (law Q)."""
        tables = self.moves, self.low, self.high, self.masks, self.table
        rest = (law, result, self.exit_rates, scale, self.states, *tables)
        if self.size < _THREADED_FROM:
            step_rows(0, self.rows, *rest)
            return
        pool, bounds = self._threads
        for done in [pool.submit(step_rows, first, last, *rest) for first, last in itertools.pairwise(bounds)]:
            done.result()

    @cached_property
    def _threads(self) -> tuple[ThreadPoolExecutor, list[int]]:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        pieces = cores * (4 if self.size >= 16 * _THREADED_FROM else 1)  # rows differ in their work
        return ThreadPoolExecutor(cores), np.linspace(0, self.rows, pieces + 1).astype(int).tolist()
