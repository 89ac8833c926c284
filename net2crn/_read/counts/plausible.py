"""Name what is impossible or suspicious in observed counts."""

from dataclasses import replace

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify, unknown
from ..._messages import Option
from ..._model.cases import Cases, move_name
from ..._network.partition import Partition
from ..._results.observations import Observations, counts_moves, parts_of

_CODES = (99, 999, 9999, 99999, 888, 998, 9998)  # that forms use for "unknown"
_SPIKE = 5  # a code is at least this many times its neighbours
_FEWEST_TOTALS = 6  # rows, before counts that never fall look like running totals


def with_groups(data: Observations, groups: Partition | None) -> Observations:
    """Return the data with the labels of the groups if a column counts one, and refuse a group that does not exist."""
    for name in data.columns:
        for label in _groups_of(name):
            if groups is None:
                raise Net2crnError(f"{data.name}: {name} counts the group {label!r}, so it needs {Option('groups')}.")
            if label not in groups.labels:
                raise unknown("group", label, groups.labels, f"{data.name}, {name}")
            data = replace(data, groups=groups.labels)
    return data


def _groups_of(column: str) -> list[str]:
    return list(dict.fromkeys(part.group for part in parts_of(column) if part.group is not None))


def check_counts(data: Observations, cases: Cases, all_nodes: int, groups: Partition | None = None) -> None:
    """Refuse more moves than the nodes can make, and warn of counts that look like codes or running totals."""
    for name, counts in data.columns.items():
        rows = np.flatnonzero(~np.isnan(counts))
        seen = counts[rows]
        is_move = counts_moves(name)
        nodes = all_nodes
        population = "the network"
        if groups is not None and (labels := _groups_of(name)):
            nodes = sum(int(groups.people[groups.labels.index(label)]) for label in labels)
            population = "that part of the network"
        around = np.maximum(np.r_[0, seen[:-1]], np.r_[seen[1:], 0])
        codes = rows[np.isin(seen, _CODES) & (seen > _SPIKE * around)] if len(seen) > 2 else rows[:0]
        are_totals = is_move and not data.is_cumulative and _look_like_totals(seen)
        cause = ""
        if len(codes):
            when = data.calendar.text(data.times[codes[0]]) if data.calendar else f"time {data.times[codes[0]]:g}"
            cause = f"The {counts[codes[0]]:g} at {when} looks like a code for unknown; leave a gap in its place."
        elif are_totals:
            cause = (
                "Its counts never fall, as running totals do not; if they are such totals, give "
                f"{Option('cumulative', True)}."
            )
        other_size = "Use a network of the observed population's size."
        if is_move and seen.sum() > _most_moves(name, cases) * nodes + len(seen) / 2:  # each count may be rounded up
            raise Net2crnError(
                f"{data.name}: {name} adds up to {seen.sum():,.0f}, which {nodes:,} nodes cannot make. "
                f"{cause or other_size}"
            )
        if not is_move and seen.max() > nodes:
            text = f"{name} reaches {seen.max():g}, and {population} has only {nodes:,} nodes. {cause or other_size}"
            notify(f"{data.name}: {text}", AccuracyWarning)
        elif cause:
            notify(f"{data.name}, {name}: {cause[0].lower()}{cause[1:]}", AccuracyWarning)


def _look_like_totals(counts: np.ndarray) -> bool:
    """Return whether the counts level off without ever falling, which new cases do not."""
    steps = np.diff(counts)
    return len(counts) >= _FEWEST_TOTALS and steps.min() >= 0 and steps[-2:].max() < steps.max() / 2


def _most_moves(column: str, cases: Cases) -> float:
    """Return how often one node can make the moves of this column, or infinity."""
    names = {part.name for part in parts_of(column)}
    moves = [move for move in cases.all_moves if move_name(move) in names]
    if cases.happen_once(moves):
        return 1
    return len(moves) if all(cases.happen_once([move]) for move in moves) else np.inf
