"""Name what is impossible or suspicious in observed counts."""

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify
from ..._messages import Option
from ..._model.cases import Cases, move_name
from ..._results.observations import Observations, parts_of

_CODES = (99, 999, 9999, 99999, 888, 998, 9998)  # that forms use for "unknown"
_SPIKE = 5  # a code is at least this many times its neighbours
_FEWEST_TOTALS = 6  # rows, before counts that never fall look like running totals


def check_counts(data: Observations, cases: Cases, nodes: int) -> None:
    """Refuse more moves than the nodes can make, and warn of counts that look like codes or running totals."""
    for name, counts in data.columns.items():
        rows = np.flatnonzero(~np.isnan(counts))
        seen = counts[rows]
        is_move = "->" in name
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
            text = f"{name} reaches {seen.max():g}, and the network has only {nodes:,} nodes. {cause or other_size}"
            notify(f"{data.name}: {text}", AccuracyWarning)
        elif cause:
            notify(f"{data.name}, {name}: {cause[0].lower()}{cause[1:]}", AccuracyWarning)


def _look_like_totals(counts: np.ndarray) -> bool:
    """Return whether the counts level off without ever falling, which new cases do not."""
    steps = np.diff(counts)
    return len(counts) >= _FEWEST_TOTALS and steps.min() >= 0 and steps[-2:].max() < steps.max() / 2


def _most_moves(column: str, cases: Cases) -> float:
    """Return how often one node can make the moves of this column, or infinity."""
    moves = [move for move in cases.all_moves if move_name(move) in parts_of(column)]
    if cases.happen_once(moves):
        return 1
    return len(moves) if all(cases.happen_once([move]) for move in moves) else np.inf
