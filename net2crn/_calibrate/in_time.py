"""What a calibration does differently on a record of contacts in time.

The true rate at one instant depends on the few contacts that happen to be on. So a row of the sample stands for a short
span, and its rate is the number of moves in that span over its length. The law that this is compared with is the mean
of those at the span's two ends. The contact level of each step is then scaled until the moves in it add up.
"""

import math
from dataclasses import replace

import numpy as np
import sympy

from .._model.rules import LinearTerm
from .._network.process import Process
from .._network.timetable import Timetable
from .._reduce.builder import Builder
from .._seeds import Stream, derived_seed
from .._solve.settling import network_horizon
from .channels import Channel

STEP_GROWTH = 0.7  # generations in a step of the contact level; who meets whom changes even where the level does not
_SPAN_GROWTH = 0.25  # the same for a span of the sample
_MOST_TIMES = 1500
_PAST_HORIZON = 1.5  # runs with lower rates last longer than those at the model's own
_TRUSTED_MOVES = 30  # a step's level moves halfway to what its moves say, when there are this many


def sample_times(process: Process, table: Timetable, until: float) -> np.ndarray:
    """Return the ends of the spans. Each lies within one step of the contact level, and between the timed events."""
    population = process.population
    if not process.model.recurs:
        until = _PAST_HORIZON * network_horizon(process, derived_seed(process.seed, Stream.HORIZON))
    cycles = np.arange(math.ceil(until / table.period)) * table.period if table.period < math.inf else np.zeros(1)
    firings = [time for time, _ in process.model.schedule.firings(until)]
    edges = np.union1d(np.add.outer(cycles[:_MOST_TIMES], table.starts), [*firings, until])
    edges = edges[edges <= until][:_MOST_TIMES]
    levels = table.levels[table.step_at((edges[:-1] + edges[1:]) / 2)].max(axis=1)
    # The other rules matter only in so far as there are contacts to be corrected.
    paces = population.contact_pace * levels + (population.pace - population.contact_pace) * np.minimum(levels, 1)
    growth = paces * np.diff(edges) / _SPAN_GROWTH
    parts = np.ceil(growth * min(1, _MOST_TIMES / max(growth.sum(), 1))).clip(1).astype(int)
    spans = [np.linspace(start, end, count, False) for start, end, count in zip(edges, edges[1:], parts)]
    return np.concatenate([*spans, edges[-1:]])


def steps_of(table: Timetable, times: np.ndarray) -> np.ndarray:
    """Return the step of the span that begins at each time."""
    return table.step_at(times + np.diff(times, append=times[-1]) / 2)


def all_causes(builder: Builder, channels: list[Channel], channel: Channel, block: int) -> sympy.Expr:
    """Return the sum of all laws that make the same move as this channel, since the sample counts only their total."""
    model = builder.model

    def move(part: LinearTerm) -> int:
        return int(model.move_of[model.states.index(part.source), model.states.index(part.target)])

    assert isinstance(channel.part, LinearTerm)
    own = move(channel.part)
    alone = [
        builder.localised(builder.constant(term.constant), block) * builder.nodes[term.source, block]
        for term in model.all_linear_terms() or ()
        if term.trigger is None and move(term) == own
    ]
    caused = [one.laws.get(block, 0) for one in channels if isinstance(one.part, LinearTerm) and move(one.part) == own]
    return sympy.Add(*alone, *caused)


def rescaled(table: Timetable, seen: np.ndarray, expected: np.ndarray) -> Timetable:
    """Return the timetable whose levels give the moves that were seen in each step, rather than those expected."""
    return replace(table, levels=table.levels * ((seen + _TRUSTED_MOVES) / (expected + _TRUSTED_MOVES))[:, None])
