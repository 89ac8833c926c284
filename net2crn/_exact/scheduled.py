"""A chain with events: one copy of its states for each mode, and for each set of conditions that are spent."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from .._crn.method import Method
from .._model.evaluate import Evaluator
from .._model.events import Changes, Mode, Schedule
from .budget import check_memory
from .sparse_chain import SparseChain, rate_matrix

Copy = tuple[Mode, frozenset[int]]


class _ScheduledChain(SparseChain):
    def __init__(
        self, rates: scipy.sparse.csr_array, counts: np.ndarray, schedule: Schedule, copies: list[Copy]
    ) -> None:
        super().__init__(rates, counts)
        self.schedule = schedule
        self.places = {copy: place for place, copy in enumerate(copies)}

    def after(self, law: np.ndarray, changes: Changes) -> np.ndarray:
        """Return the distribution once a timed event has moved each copy's probability to its new mode."""
        assert self.schedule is not None
        parts = law.reshape(len(self.places), -1)
        moved = np.zeros_like(parts)
        for (mode, spent), part in zip(self.places, parts):
            if part.any():
                moved[self.places[self.schedule.after(mode, changes), spent]] += part
        return moved.ravel()


def scheduled_chain(
    counts: np.ndarray,
    law: np.ndarray,
    schedule: Schedule,
    values: Mapping[str, Any],
    rates_in: Callable[[Mode], scipy.sparse.csr_array],
) -> tuple[SparseChain, np.ndarray]:
    """Return the chain with its events, and its initial distribution after all that fires at time 0.

    `values` gives each name in the conditions its value in each state.
    """
    Method("exact").check_events(schedule.conditions)
    size = len(law)
    evaluate = Evaluator(values)
    truth = np.array([evaluate(event.when) > 0 for event in schedule.conditions], dtype=bool).reshape(-1, size).T
    single = [place for place, event in enumerate(schedule.conditions) if event.once]
    modes = schedule.modes()
    log10_size = math.log10(size * len(modes)) + len(single) * math.log10(2)
    check_memory("the chain with its events", log10_size, bytes_per_state=1000, instead=SparseChain.instead)
    subsets = [frozenset(spent) for count in range(len(single) + 1) for spent in itertools.combinations(single, count)]
    copies = list(itertools.product(modes, subsets))
    places = {copy: place for place, copy in enumerate(copies)}

    def following(copy: Copy, turned: np.ndarray) -> np.ndarray:
        """Return, for each row of conditions that turn true, the index of the copy that this leads to."""
        if not turned.size:
            return np.full(len(turned), places[copy])
        kinds, kind_of = np.unique(turned, axis=0, return_inverse=True)
        next_copies = []
        for kind in kinds:
            mode = copy[0]
            fired = [place for place in np.flatnonzero(kind).tolist() if place not in copy[1]]
            for place in fired:
                mode = schedule.after(mode, schedule.changes[schedule.conditions[place]])
            next_copies.append(places[mode, copy[1].union(set(single) & set(fired))])
        return np.array(next_copies)[kind_of.ravel()]

    parts = []
    for mode in modes:
        entries = rates_in(mode).tocoo()
        turned = truth[entries.col] & ~truth[entries.row]
        for copy in ((mode, spent) for spent in subsets):
            parts.append(
                (places[copy] * size + entries.row, following(copy, turned) * size + entries.col, entries.data)
            )
    origins, destinations, rates = map(np.concatenate, zip(*parts))
    matrix = rate_matrix(origins, destinations, rates, size * len(copies))
    first = schedule.first
    for _, changes in schedule.firings(0):
        first = schedule.after(first, changes)
    start = np.bincount(following((first, frozenset()), truth) * size + np.arange(size), law, size * len(copies))
    return _ScheduledChain(matrix, np.tile(counts, (len(copies), 1)), schedule, copies), start
