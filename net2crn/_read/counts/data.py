"""Read observed counts: a table with a row for each time, or a line list with a row for each case."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, counted, notify, shorten, unknown
from ..._messages import Option
from ..._model.cases import Cases
from ..._model.model import ResolvedModel
from ..._results.calendar import Unit, Weeks
from ..._results.observations import Observations, counts_moves
from ..networks.binary import parquet_table
from ..tables.dates import is_date
from ..tables.delimited import read_table
from ..tables.filters import Conditions, kept_rows, row_conditions
from ..tables.periods import is_period
from ..tables.table import TEXT, Table, key_of, kind_of
from ..tables.text import MIB, Source, read_source
from ..tables.workbook import cell_text, workbook_table
from .cells import GAPS, numbers_in, sums_in
from .columns import Layout, Observe, countable_names, layout_of, name_for, observed_pairs, reading_of
from .margins import refuse_second_headings, without_footer
from .time_column import TIME_HEADINGS, column_of_times, whole_times
from .times import LATE_STEPS, ROUNDING, DayZero, RowTimes, read_times

MAX_DATA_BYTES = 16 * MIB
_UNEVEN = 1.001  # the ratio of two spans that counts as a difference
_MONTH_DAYS = (28, 31)
_ROUNDING = 1e-6  # a solver may print a count of 0 as a negative number this small

Series = list[tuple[str, np.ndarray, np.ndarray]]  # the name of each column, its rows, and their counts


def read_data(
    source: Any,
    model: ResolvedModel,
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    *,
    weeks: Weeks = None,
    unit: Unit | None = None,
    zero: datetime | None = None,
) -> Observations:
    """Read a file, a data frame or a mapping of columns, and say in a notice how each column was read.

    For dated rows, `unit` and `zero` give a clock that is already set, as for `read_times`.
    """
    if weeks not in (None, "iso", "mmwr"):
        raise unknown("kind of week", str(weeks), ["iso", "mmwr"], str(Option("weeks")))
    file = Path(source) if isinstance(source, str | os.PathLike) else None
    table = object_table(source, "data") if file is None else file_table(file, observe)
    if not len(table.cells):
        raise table.source.error(None, "there are no data below the headings.")
    table = without_footer(table)
    table, ignored = kept_rows(table, row_conditions(str(Option("data_where")), data_where, "setting=school"), weeks)
    if sum(map(is_date, table.header or ())) > 1:
        table = _transposed(table)
        ignored = []
    refuse_second_headings(table)
    reader = _CountsReader(table, model.cases, day_zero, cumulative, weeks, unit, zero)
    names = countable_names(model.cases)
    if {"state", "mean"} <= set(table.first) - set(names) and not observe:
        data = reader.tidy()
    else:
        layout = layout_of(table, model.cases, observe, ignored)
        data = reader.line_list(layout) if layout.is_line_list else reader.wide(layout)
    remarks = [f"{name}: {words}" for name, words in data.readings.items()]
    if not observe and "I" in data.columns and len(data.columns) == 1 and model.cases.names:
        remarks[0] += f" (if they are new cases, give {Option('observe', 'I=' + model.cases.names[0])})"
    for text in (table.source.choices, remarks):
        if text:
            notify(f"{table.source.name}: {'; '.join(text)}.")
    return replace(data, name=file.name if file else "data", file=file and file.absolute())


def file_table(file: Path, observe: Observe = None) -> Table:
    """Return the table in a file, under its headings unless `observe` names the columns by number."""
    source = read_source(file, MAX_DATA_BYTES, formats=("Parquet",))
    if source.binary_format == "Parquet":
        return parquet_table(source, keep_labels=True).headed()
    table = workbook_table(source, "data|case|count") if source.is_workbook else read_table(source)
    is_by_number = bool(observe) and all(column.replace("+", "").isdecimal() for column, _ in observed_pairs(observe))
    if not any(kind_of(cell) == TEXT and not is_date(cell) for cell in table.first) and table.first[-1]:
        if is_by_number:
            return table.with_header(None)
        if len(table.first) == 1:
            raise table.error(f"the counts have no heading; say what they are, as in {Option('observe', '1=S->I')}.")
    return table.headed()


def object_table(data: Any, name: str, is_index_kept: bool = True) -> Table:
    """Return the table of a data frame or a mapping. `name` is the argument that gave it."""
    import pandas

    if isinstance(data, Mapping):
        try:
            data = pandas.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise Net2crnError(f"{name}: each column must be a list, and all of one length ({error}).") from error
    data = data.to_frame() if isinstance(data, pandas.Series) else data
    if not isinstance(data, pandas.DataFrame):
        raise Net2crnError(f"{name} must be a file, a data frame or a mapping of columns, not a {type(data).__name__}.")
    if data.empty:
        raise Net2crnError(f"{name}: there are no {name}.")
    if not is_index_kept:
        data = data.reset_index(drop=True)
    has_times = any(key_of(str(heading)) in TIME_HEADINGS for heading in data.columns)
    label = cell_text(data.index[0])
    if any(data.index.names) and not has_times:
        data = data.reset_index(allow_duplicates=True)
    elif is_date(label) or is_period(label):
        data = data.reset_index(names=[""], allow_duplicates=True)  # like row names, it need not be used
    gap = "NA" if len(data.columns) == 1 else ""  # a blank row would be passed over
    rows = enumerate(([cell_text(cell) or gap for cell in row] for row in data.itertuples(index=False)), 2)
    return Table.from_rows(Source(name, b""), (1, list(map(str, data.columns))), rows).headed()


def _transposed(table: Table) -> Table:
    """Turn a row of counts under dates into two columns."""
    if len(table.cells) > 1:
        raise table.error(
            f"the dates are the headings, and there are several rows; choose one with {Option('data_where')}."
        )
    dated = [(heading, table.texts[code]) for heading, code in zip(table.first, table.cells[0]) if is_date(heading)]
    table.source.choices.append("the dates are the headings, and the row below them is called 'counts'")
    rows = [(int(table.lines[0]), list(pair)) for pair in dated]
    return Table.from_rows(table.source, (1, ["date", "counts"]), rows).headed()


@dataclass(frozen=True)
class _CountsReader:
    table: Table
    cases: Cases
    day_zero: DayZero
    cumulative: bool
    weeks: Weeks
    unit: Unit | None
    zero: datetime | None

    def wide(self, layout: Layout) -> Observations:
        """Read one column for each state or move."""
        table = self.table
        rows = np.arange(len(self.table.cells))
        counts = sums_in(table, list(layout.counts.values()))
        series = [(name, rows, column) for name, column in zip(layout.counts, counts)]
        if layout.time is not None:
            return self.observations(series, layout.time)
        if len(table.first) == 1 and len(skips := np.flatnonzero(np.diff(table.lines) > 1)):
            raise table.source.error(
                int(table.lines[skips[0]]) + 1, "a count is blank; write 0, or NA if it is unknown."
            )
        table.source.choices.append("no column holds times, so the rows are the times 1, 2, 3 and so on")
        numbered = [(int(line), [str(row)]) for row, line in enumerate(table.lines, 1)]
        times = Table.from_rows(table.source, (1, ["time"]), numbered).headed()
        return replace(self, table=times).observations(series, 0)

    def tidy(self) -> Observations:
        """Read the table that `simulate` prints."""
        table = self.table
        names = countable_names(self.cases)
        rows_of = dict[str, list[int]]()
        if "block" in table.first:
            raise table.source.error(
                None, f"the data must be totals over the blocks; simulate without {Option('by_block', True)}."
            )
        for row, label in enumerate(table.column_texts(table.first.index("state"))):
            if (name := name_for(label, names)) is None:
                raise unknown("state or move", label, names, f"{table.source.name}, line {table.lines[row]}")
            rows_of.setdefault(name, []).append(row)
        means = numbers_in(table, [table.first.index("mean")])[:, 0]
        means[(means < 0) & (means > -_ROUNDING)] = 0
        time = next((column for column in table.columns if key_of(table.first[column]) in TIME_HEADINGS), 0)
        return self.observations([(name, np.array(rows), means[rows]) for name, rows in rows_of.items()], time)

    def line_list(self, layout: Layout) -> Observations:
        """Count the cases of each day. Days without a case, up to the last one, are zeros."""
        table = self.table
        source = self.table.source
        if self.cumulative:
            raise Net2crnError(
                f"{Option('cumulative', True)} is for running totals, and a line list has one row for each case."
            )
        dated = {}
        for name, [column] in layout.counts.items():
            has_date = np.array([text.casefold() not in GAPS for text in table.column_texts(column)])
            if has_date.any():
                dated[name] = whole_times(
                    replace(table, cells=table.cells[has_date], lines=table.lines[has_date]), column
                )
        if not dated:
            raise source.error(None, "no case has a date.")
        names = np.array([name for name, dates in dated.items() for _ in dates.lines])
        texts = [text for dates in dated.values() for text in dates.column_texts(0)]
        lines = [line for dates in dated.values() for line in dates.lines.tolist()]
        heading = next(iter(dated.values())).name(0)
        times = self._times(column_of_times(source, heading, texts, lines), is_line_list=True)
        if times.values.min() < ROUNDING:
            raise source.error(
                lines[times.values.argmin()],
                f"a case is at time 0, when nothing has moved yet; give an earlier {Option('day_zero')}.",
            )
        days = np.searchsorted(times.ends, times.values - ROUNDING)
        for name, [column] in layout.counts.items():
            if missing := len(table.cells) - int((names == name).sum()):
                notify(
                    f"{source.name}: left out {counted(missing, 'row')} with no {table.name(column)!r}.",
                    AccuracyWarning,
                )
        columns = {name: 1.0 * np.bincount(days[names == name], minlength=len(times.ends)) for name in layout.counts}
        readings = {
            name: reading_of(
                name, self.cases, f"one for each row at its {table.name(column)!r}, and 0 where there is none"
            )
            for name, [column] in layout.counts.items()
        }
        return Observations("", times.ends, columns, None, times.calendar, readings)

    def observations(self, series: Series, time_column: int) -> Observations:
        """Put each series on the times in this column."""
        table = self.table
        for text, line in zip(table.column_texts(time_column), table.lines.tolist()):
            if text.casefold() in GAPS:
                raise table.source.error(line, "the time is missing.")
        row_times = self._times(whole_times(table, time_column))
        times, places = np.unique(row_times.values, return_inverse=True)
        columns = {}
        for name, rows, counts in series:
            self._check_series(name, rows, counts, row_times.values, time_column)
            if not np.isnan(counts).all():
                columns[name] = np.full(len(times), np.nan)
                columns[name][places[rows]] = counts
        if not columns:
            example = countable_names(self.cases)[-1]
            raise table.source.error(None, f"there are no counts; add a column for a state or move, such as {example}.")
        how = "from running totals" if self.cumulative else "since the row before"
        readings = {name: reading_of(name, self.cases, how) for name in columns}
        data = Observations(table.source.name, times, columns, None, row_times.calendar, readings, self.cumulative)
        if self.day_zero is None and self.zero is None:
            _check_first_count(data, row_times.step)
        return _increments(data) if self.cumulative else _in_steps(data, row_times)

    def _times(self, times: Table, is_line_list: bool = False) -> RowTimes:
        return read_times(
            times, self.day_zero, is_line_list=is_line_list, weeks=self.weeks, unit=self.unit, zero=self.zero
        )

    def _check_series(
        self, name: str, rows: np.ndarray, counts: np.ndarray, times: np.ndarray, time_column: int
    ) -> None:
        table = self.table
        row_of = dict[float, int]()
        for row, count in zip(rows.tolist(), counts.tolist()):
            line = int(table.lines[row])
            if (earlier := row_of.setdefault(times[row], row)) != row:
                text = shorten(table.texts[table.cells[row, time_column]])
                differs = table.cells[row] != table.cells[earlier]
                labels = [column for column in np.flatnonzero(differs).tolist() if table.kind(column) == TEXT]
                advice = "keep one row"
                if labels:
                    choice = f"{table.name(labels[0])}={table.texts[table.cells[earlier, labels[0]]]}"
                    advice = f"choose one outbreak, as in {Option('data_where', choice)}"
                raise table.source.error(line, f"the time {text} is also on line {table.lines[earlier]}; {advice}.")
            if count < 0:
                raise table.source.error(
                    line,
                    f"the count of {name} is negative: {count:g}. If it corrects an earlier count, take it "
                    "off that row; if it is a code for unknown, leave a gap.",
                )
            if counts_moves(name) and times[row] == 0 and count > 0 and not self.cumulative:
                raise table.source.error(
                    line,
                    f"{name} is {count:g} at time 0, when nothing has moved yet. A row counts the moves up to its "
                    f"time, so number the rows from 1, or give an earlier {Option('day_zero')}.",
                )


def _check_first_count(data: Observations, step: float) -> None:
    """Warn if blank rows have set time 0 long before the first count."""
    first = int(np.isnan(list(data.columns.values())).all(axis=0).argmin())
    if data.calendar and first and data.times[first] > LATE_STEPS * step:
        start = data.calendar.text(data.times[first] - step)
        notify(
            f"{data.name}: the rows before {data.calendar.text(data.times[first])} are blank, but they set time 0, so "
            f"the first count is at time {data.times[first]:g}. If the process began just before that count, leave "
            f"those rows out, so that it starts on {start}; {Option('day_zero', data.calendar.text(0))} keeps the "
            "times as they are.",
            AccuracyWarning,
        )


def _increments(data: Observations) -> Observations:
    """Turn the running totals of moves into their rise from row to row. The first total rises from 0."""
    if not any(counts_moves(name) for name in data.columns):
        raise Net2crnError(
            f"{data.name}: {Option('cumulative', True)} applies to moves, such as {Option('observe', 'cases=S->I')}, "
            "and there is none."
        )
    kept = ~np.isnan(list(data.columns.values())).all(axis=0)
    times = data.times[kept]
    columns = {name: counts[kept] for name, counts in data.columns.items()}
    for name in (name for name in data.columns if counts_moves(name)):
        totals = columns[name]
        rows = np.flatnonzero(~np.isnan(totals))
        if len(falls := np.flatnonzero(np.diff(totals[rows]) < 0)):
            before = rows[falls[0]]
            row = rows[falls[0] + 1]
            when = data.calendar.text(times[row]) if data.calendar else f"time {times[row]:g}"
            raise Net2crnError(
                f"{data.name}: the running total of {name} falls from {totals[before]:g} to {totals[row]:g} at "
                f"{when}. Correct the earlier totals or leave gaps; for counts that are no totals, leave out "
                f"{Option('cumulative', True)}."
            )
        columns[name] = np.diff(totals, prepend=0)
    return replace(data, times=times, columns=columns)


def without_earlier_moves(data: Observations) -> Observations:
    """Return the data for a process that begins at time 0, and warn of a running total that is above 0 by then."""
    columns = dict(data.columns)
    for name, counts in data.columns.items():
        if counts_moves(name) and data.times[0] == 0 and counts[0] > 0:
            notify(
                f"{data.name}: the running total of {name} is already {counts[0]:g} at time 0, when the process "
                "begins, so only its rise from there is used. To fit those earlier moves too, give "
                f"{Option('head_start')}; otherwise {Option('initial')} must allow for them.",
                AccuracyWarning,
            )
            columns[name] = np.r_[0.0, counts[1:]]
    return replace(data, columns=columns)


def _in_steps(data: Observations, row_times: RowTimes) -> Observations:
    """Let the first dated row of moves cover one step, and warn if the rows of moves cover different spans."""
    has_moves = any(counts_moves(name) for name in data.columns)
    if data.calendar and has_moves and len(data.times) > 1 and data.times[0] > _UNEVEN * row_times.step:
        columns = {name: np.r_[np.nan, counts] for name, counts in data.columns.items()}
        data = replace(data, times=np.r_[data.times[0] - row_times.step, data.times], columns=columns)
    ends = data.times > 0
    spans = np.diff(data.times[ends], prepend=0)
    for name, counts in data.columns.items():
        used = spans[~np.isnan(counts[ends])]
        if not counts_moves(name) or not len(used):
            continue
        are_months = data.calendar and _MONTH_DAYS[0] <= used.min() <= used.max() <= _MONTH_DAYS[1]
        if not are_months and used.max() > _UNEVEN * used.min():
            notify(
                f"{data.name}: the rows of {name} are unevenly spaced, {used.min():g} to {used.max():g} apart, and "
                "each counts the moves since the row before. If the times left out had no cases, add rows of 0; if "
                "they were not counted, add rows with a gap.",
                AccuracyWarning,
            )
    return data
