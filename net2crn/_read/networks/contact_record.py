"""From the rows of a time-stamped list to a record of contacts."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from ..._errors import Net2crnError, counted
from ..._network.record import ContactRecord
from .contact_times import ContactTimes, Timing, period_of


@dataclass(frozen=True, eq=False)
class TimedRows:
    """Contacts in the file's unit of time, without loops. Unless they are directed, their two ends are in no order."""

    sources: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    layer_of: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "TimedRows":
        return TimedRows(*(column[rows] for column in vars(self).values()))


def contact_record(
    name: str, rows: TimedRows, timing: Timing, times: ContactTimes, is_weighted: bool, is_directed: bool
) -> tuple[ContactRecord, list[str]]:
    """Return the record, and what was done to the rows.

    As in a static network, rows of one pair add their weights, and without weights count once while they overlap.
    """
    remarks = []
    if instants := int((rows.ends == rows.starts).sum()):
        remarks.append(f"dropped {counted(instants, 'contact')} of no duration")
        rows = rows[rows.ends > rows.starts]
    if not len(rows.starts):
        raise Net2crnError(f"{name}: no contact between two nodes lasts for any time.")
    if not is_weighted:
        rows, overlaps = _united(rows, is_directed)
        if overlaps:
            remarks.append(f"counted {counted(overlaps, 'overlapping contact')} of the same pair once")
    elif not is_directed and _is_mirrored(rows):
        rows = rows[rows.sources < rows.targets]
        remarks.append("took each contact once, as all are listed both ways")
    rows = rows[np.argsort(rows.starts, kind="stable")]
    starts, ends = ((column - rows.starts[0]) / times.unit for column in (rows.starts, rows.ends))
    columns = rows.sources.astype(np.int32), rows.targets.astype(np.int32), starts, ends, rows.weights, rows.layer_of
    record = ContactRecord(*columns, np.inf, "")
    period = period_of(timing, record.span)
    reading = f"{times.reading}; the record spans {record.span:.6g}"
    if period < np.inf:
        reading += f", and repeats after {period:g}"
    if lasting := int(np.isinf(ends).sum()):
        fate = "last to its end" if period < np.inf else "go on for ever"
        reading += f"; {counted(lasting, 'contact')} without an end {fate}"
    if times.epoch is not None:
        origin = times.epoch + timedelta(seconds=float(rows.starts[0]))
        record = replace(record, origin=origin, unit=timedelta(seconds=times.unit))
        reading += f"; its first contact is at {record.text(0)}"
    return replace(record, ends=np.minimum(ends, period), period=period, reading=reading), [*remarks, reading]


def _united(rows: TimedRows, is_directed: bool) -> tuple[TimedRows, int]:
    """Return one row for each unbroken contact of a pair in a layer, and how many rows overlapped an earlier one."""
    import pandas

    ends = rows.sources, rows.targets
    low, high = ends if is_directed else (np.minimum(*ends), np.maximum(*ends))
    size = int(max(low.max(), high.max())) + 1
    keys = (rows.layer_of.astype(np.int64) * size + low) * size + high
    order = np.lexsort((rows.starts, keys))
    is_new = np.r_[True, np.diff(keys[order]) != 0]
    starts = rows.starts[order]
    del keys, low, high
    reach = pandas.Series(rows.ends[order]).groupby(is_new.cumsum(), sort=False).cummax().to_numpy()
    rounding = 1e-9 * (rows.ends - rows.starts).min().clip(0, 1e300)
    overlaps = int((~is_new[1:] & (starts[1:] < reach[:-1] - rounding)).sum())
    firsts = np.flatnonzero(is_new | np.r_[True, starts[1:] > reach[:-1]])
    return replace(rows[order[firsts]], ends=reach[np.r_[firsts[1:], len(order)] - 1]), overlaps


def _is_mirrored(rows: TimedRows) -> bool:
    is_forward = rows.sources < rows.targets
    if 2 * is_forward.sum() != len(is_forward):
        return False
    low = np.minimum(rows.sources, rows.targets)
    high = np.maximum(rows.sources, rows.targets)
    table = np.array([low, high, rows.starts, rows.ends, rows.weights, rows.layer_of])
    forward, backward = (half[:, np.lexsort(half)] for half in (table[:, is_forward], table[:, ~is_forward]))
    return bool((forward == backward).all())
