"""Single runs of a process, for any values of its parameters."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from .._errors import Net2crnError
from .._model.events import Mode
from .._model.model import DEGREE, ResolvedModel
from .._model.rates import checked_rates
from .._network.network import SparseNetwork
from .._network.process import Process
from .._network.start import FREE
from . import direct, thinning
from .allowance import Allowance
from .arcs import Arcs, arcs_of
from .common import draw_start, random_streams
from .driver import RunDriver
from .log import Log, Wanted, begin, empty_log

Value = TypeVar("Value")


class Sampler:
    """The network and the start of a process, ready to be run with any values of its parameters.

    It is sent to other processes, so it holds the network's arcs but not its labels.
    """

    def __init__(self, process: Process) -> None:
        network = process.network
        self.network = SparseNetwork(
            network.name, (), network.incoming, network.directed, network.weighted, layers=network.layers
        )
        self.start, self.block_of = process.start, process.partition.block_of.astype(np.uint32)
        self.blocks, self.layers = len(process.partition), process.model.layers
        self.groups, self.group_of = (None, *process.model.groups), process.group_of
        self._named, self._free = self.start.fixed.clip(0).astype(np.uint8), np.flatnonzero(self.start.fixed == FREE)

    @cached_property
    def contacts(self) -> thinning.Contacts:
        """The network as the sampler for linear rules takes it."""
        return thinning.Contacts(self.outgoing, self.network.weighted, self.group_of)

    @cached_property
    def outgoing(self) -> Arcs:
        """The arcs along which each node acts on others."""
        return arcs_of(self.network, self.layers, True)

    @cached_property
    def incoming(self) -> Arcs:
        """The arcs along which others act on each node."""
        return arcs_of(self.network, self.layers, False) if self.network.directed else self.outgoing

    def runs(
        self, model: ResolvedModel, times: np.ndarray, runs: int, seed: int, allowance: Allowance, wanted: Wanted
    ) -> Iterator[Log]:
        """Yield the log of each run from the process's own start. The next run overwrites it."""
        streams = random_streams(seed, runs)
        return self.runs_from(model, map(self.drawn_labelling, streams), 0.0, times, streams, allowance, wanted)

    def runs_from(
        self,
        model: ResolvedModel,
        labellings: Iterable[np.ndarray],
        since: float,
        times: np.ndarray,
        streams: np.ndarray,
        allowance: Allowance,
        wanted: Wanted,
    ) -> Iterator[Log]:
        """Go on from each labelling at the time `since`, change it in place, and yield the log of that run.

        The timed events up to then are in force. Conditions start afresh, as a labelling does not tell which have
        fired.
        """
        driver = RunDriver(model, partial(self.tables, model), self.refuse_rate)
        log = empty_log(model, self.block_of, self.blocks, times, wanted)
        for labelling, stream in zip(labellings, streams):
            begin(log, labelling, since)
            driver.follow(stream, labelling, log, allowance)
            yield log

    def drawn_labelling(self, stream: np.ndarray) -> np.ndarray:
        """Return the state of every node at the start of one run."""
        start, labelling, free = self.start, self._named.copy(), self._free
        for nodes, counts in start.in_groups:
            draw_start(stream, labelling, nodes.copy(), np.array(counts), False)
        left = free[labelling[free] == 0] if start.in_groups else free.copy()
        draw_start(stream, labelling, left, np.array(start.drawn), start.uniform)
        return labelling

    def tables(self, model: ResolvedModel, mode: Mode) -> thinning.LinearTables | direct.GeneralTables:
        """Return the network and the rates in this mode, for the kernel that suits the rules."""
        by_group = [model.for_group(group, mode) for group in self.groups]
        if all(map(model.rising_linear_rate, model.rules)):
            return self.contacts.tables(by_group)
        program = direct.program(by_group, model.rules, self.group_of)
        return direct.GeneralTables(self.outgoing, self.incoming, self.network.weighted, program)

    def refuse_rate(self, model: ResolvedModel, mode: Mode, labelling: np.ndarray, node: int) -> None:
        """Raise the error for a node whose rate is negative or not finite."""
        local, around = (
            model.for_group(self.groups[self.group_of[node]], mode),
            np.zeros((node + 1, len(model.columns))),
        )
        direct.recount(self.incoming, labelling, around, node, len(model.states))
        counts, state = (
            {one.name: around[node, [at]] for at, one in enumerate(model.columns)},
            model.states[labelling[node]],
        )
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
