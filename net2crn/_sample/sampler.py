"""Single runs of a process, for any values of its parameters."""

import copy
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .._errors import Net2crnError
from .._messages import Option
from .._model.event_state import Firings
from .._model.events import Mode
from .._model.model import ResolvedModel
from .._model.rates import checked_rates
from .._model.rules import DEGREE
from .._network.census import NodesNeeded
from .._network.process import Process
from .._network.start import UNPLACED, Start
from . import direct
from .allowance import Allowance
from .common import draw_start, random_streams
from .driver import RunDriver
from .log import Log, Wanted, begin, empty_log
from .tables import ModeTables, NetworkArcs

Value = TypeVar("Value")


class Sampler:
    """The network and the start of a process, ready to be run with any values of its parameters."""

    def __init__(self, process: Process) -> None:
        if process.network.is_stand_in:
            raise NodesNeeded(f"this needs every person of {process.network.name}; use {Option('full', True)}.")
        self.arcs = NetworkArcs(process)
        self.block_of = process.partition.block_of.astype(np.uint32)
        self.blocks = len(process.partition)
        self.use_start(process.start)
        self._watched_of = np.zeros(0, dtype=np.int64)
        self._kept = list[ModeTables]()
        watched = process.model.watched_groups
        if process.groups is not None and watched:
            places = [watched.index(label) + 1 if label in watched else 0 for label in process.groups.labels]
            self._watched_of = np.array(places, dtype=np.int64)[process.groups.block_of]

    def use_start(self, start: Start) -> None:
        """Draw the runs from this start from now on."""
        self.start = start
        self._named = start.fixed.clip(0).astype(np.uint8)
        self._free = np.flatnonzero(start.fixed == UNPLACED)

    def with_start(self, start: Start) -> "Sampler":
        """Return a sampler of the same network that draws its runs from another start."""
        sampler = copy.copy(self)
        sampler.use_start(start)
        return sampler

    def tables(self, model: ResolvedModel) -> ModeTables:
        """Return the tables of this model. Those of the last one are kept, since an ensemble asks for each batch."""
        kept = [tables for tables in self._kept if tables.model is model] or [ModeTables(model, self.arcs)]
        self._kept = kept
        return kept[0]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": []}

    def log(self, model: ResolvedModel, times: np.ndarray, wanted: Wanted) -> Log:
        """Return an empty log for runs of this model."""
        return empty_log(model, self.block_of, self.blocks, times, wanted, self._watched_of)

    def runs(
        self,
        model: ResolvedModel,
        times: np.ndarray,
        runs: int,
        seed: int,
        allowance: Allowance,
        wanted: Wanted,
        since: float = 0.0,
    ) -> Iterator[Log]:
        """Yield the log of each run from the process's own start, at the time `since`. The next run overwrites it."""
        streams = random_streams(seed, runs)
        return self.runs_from(model, map(self.drawn_labelling, streams), since, times, streams, allowance, wanted)

    def runs_from(
        self,
        model: ResolvedModel,
        labellings: Iterable[np.ndarray],
        since: float,
        times: np.ndarray,
        streams: np.ndarray,
        allowance: Allowance,
        wanted: Wanted,
        firings: Firings | None = None,
        history: np.ndarray | None = None,
    ) -> Iterator[Log]:
        """Go on from each labelling at the time `since`, change it in place, and yield the log of that run.

        The timed events up to then are in force. The `history` of the runs' conditions is changed in place too, and
        without one they start afresh. `firings` gets those of the latest run.
        """
        driver = RunDriver(self.tables(model), self._refuse_rate)
        log = self.log(model, times, wanted)
        for run, (labelling, stream) in enumerate(zip(labellings, streams)):
            begin(log, labelling, since)
            fired = driver.follow(stream, labelling, log, allowance, None if history is None else history[run])
            if firings is not None:
                firings[:] = fired
            yield log

    def drawn_labelling(self, stream: np.ndarray) -> np.ndarray:
        """Return the state of every node at the start of one run."""
        start = self.start
        labelling = self._named.copy()
        free = self._free
        for nodes, counts in start.in_groups:
            draw_start(stream, labelling, nodes.copy(), np.array(counts), False)
        if start.ranked:
            start.place_ranked(
                labelling, (start.fixed == UNPLACED) & (labelling == 0), np.random.default_rng([*stream.tolist(), 1])
            )
        left = free[labelling[free] == 0] if start.in_groups or start.ranked else free.copy()
        draw_start(stream, labelling, left, np.array(start.drawn), start.uniform)
        return labelling

    def _refuse_rate(self, model: ResolvedModel, mode: Mode, labelling: np.ndarray, node: int) -> None:
        """Raise the error for a node whose rate is negative or not finite."""
        tables = self.tables(model)
        around = np.zeros((node + 1, len(model.columns)))
        local = tables.by_group(mode)[self.arcs.group_of[node]]
        direct.recount(tables.present(self.arcs.incoming, mode), labelling, around, node, len(model.states))
        counts = {symbol.name: around[node, [column]] for column, symbol in enumerate(model.columns)}
        state = model.states[labelling[node]]
        for rule in model.rules:
            if rule.source == state:
                checked_rates(local, rule, counts, counts[DEGREE.name])
        raise Net2crnError(f"a rule that leaves {state} has a rate that is negative or not finite.")


def interruptibly(work: Callable[[], Value], allowance: Allowance) -> Value:
    """Return the result of the work, or stop it at Ctrl-C.

    Compiled code hears no signal, so it runs in a thread whose allowance this one can take away.
    """
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(work).result()
        except BaseException:
            allowance.left[0] = -1
            raise
