"""Single runs of a process, for any values of its parameters."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import sympy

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
from .bytecode import assemble
from .common import draw_start
from .driver import RunDriver
from .log import Log, begin

Value = TypeVar("Value")


@dataclass(frozen=True)
class Wanted:
    """What a log holds beyond the counts of states."""

    moves: bool = False  # their counts, the peaks and the end
    nodes: bool = False  # with the moves: when each first became a case
    snapshots: bool = False


class Sampler:
    """It can be sent to another process, and so holds the network's arcs but not its labels."""

    def __init__(self, process: Process) -> None:
        network = process.network
        self.network = SparseNetwork(
            network.name, (), network.incoming, network.directed, network.weighted, layers=network.layers
        )
        self.start, self.block_of = process.start, process.partition.block_of.astype(np.uint32)
        self.blocks, self.layers = len(process.partition), process.model.layers
        self.groups, self.group_of = (None, *process.model.groups), process.group_of

    @cached_property
    def contacts(self) -> thinning.Contacts:
        return thinning.Contacts(self.outgoing, self.network.weighted, self.group_of)

    @cached_property
    def outgoing(self) -> Arcs:
        return arcs_of(self.network, self.layers, True)

    @cached_property
    def incoming(self) -> Arcs:
        return arcs_of(self.network, self.layers, False) if self.network.directed else self.outgoing

    def runs(
        self, model: ResolvedModel, times: np.ndarray, runs: int, seed: int, allowance: Allowance, wanted: Wanted
    ) -> Iterator[Log]:
        """The log of each run. The next run overwrites it."""
        course = RunDriver(model, partial(self._tables, model), self._refuse_rate)
        start, drawn, log = self.start, np.array(self.start.drawn), self._log(model, times, wanted)
        named, free = start.fixed.clip(0).astype(np.uint8), np.flatnonzero(start.fixed == FREE)
        for stream in np.random.default_rng(seed).integers(1, 2**64, size=(runs, 2), dtype=np.uint64):
            labelling = named.copy()
            for nodes, counts in start.in_groups:
                draw_start(stream, labelling, nodes.copy(), np.array(counts), False)
            left = free[labelling[free] == 0] if start.in_groups else free.copy()
            draw_start(stream, labelling, left, drawn, start.uniform)
            begin(log, labelling)
            course.follow(stream, labelling, log, allowance)
            yield log

    def _tables(self, model: ResolvedModel, mode: Mode) -> thinning.LinearTables | direct.GeneralTables:
        by_group = [model.for_group(group, mode) for group in self.groups]
        if all(map(model.rising_linear_rate, model.rules)):
            return self.contacts.tables(by_group)
        program = direct.program(by_group, model.rules, self.group_of)
        return direct.GeneralTables(self.outgoing, self.incoming, self.network.weighted, program)

    def _log(self, model: ResolvedModel, times: np.ndarray, wanted: Wanted) -> Log:
        states, nodes, rows = (
            len(model.states),
            len(self.block_of),
            len(model.states) + len(model.moves) * wanted.moves,
        )
        totals = tuple(map(sympy.Symbol, model.shown_states))
        programs = [assemble(event.when, model, totals) for event in model.schedule.conditions]
        ends = np.cumsum([0, *map(len, programs)])
        return Log(
            self.block_of,
            times,
            np.zeros((rows, self.blocks), dtype=np.int64),
            np.zeros((len(times), rows, self.blocks), dtype=np.int64),
            np.zeros((len(times) * wanted.snapshots, nodes), dtype=np.uint8),
            wanted.moves or bool(programs),
            np.where(wanted.moves & (model.move_of >= 0), states + model.move_of, -1),
            model.fold,
            np.zeros((1, len(totals))),
            np.zeros((len(totals), 2)),
            model.cases.table | np.diag(np.isin(model.shown_states, model.cases.first_cases)),
            np.zeros(nodes * wanted.nodes),
            np.zeros(5),
            np.column_stack([ends[:-1], ends[1:]]),
            np.array([line for program in programs for line in program], dtype=float).reshape(-1, 2),
            np.zeros(ends[-1]),
            np.zeros(len(programs), dtype=np.int64),
            np.zeros((len(times), len(model.schedule.names))),
        )

    def _refuse_rate(self, model: ResolvedModel, mode: Mode, labelling: np.ndarray, node: int) -> None:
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
    """Compiled code hears no Ctrl-C, so it runs in a thread whose allowance this one can take away."""
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(work).result()
        except BaseException:
            allowance.left[0] = -1
            raise
