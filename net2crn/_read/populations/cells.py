"""The cells of one of a population's tables, from a file or a data frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import Net2crnError, shorten
from ..tables.delimited import read_table
from ..tables.table import Table
from ..tables.text import MIB, Source, read_source
from ..tables.workbook import workbook_table

_MAX_BYTES = 16 * MIB  # a matrix by single years, in long form, is a fiftieth of this


@dataclass
class TableReader:
    """Opens the tables of one population. It keeps their files, and the notices and warnings about them."""

    folder: Path
    files: list[Path] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def open(self, value: Any, place: str) -> Table | None:
        """Return the cells, with any heading as the first row, or None if the value is no file or data frame."""
        if hasattr(value, "columns") and hasattr(value, "to_csv"):
            is_numbered = list(value.index) == list(range(len(value)))
            has_headings = not is_numbered or list(value.columns) != list(range(value.shape[1]))
            source = Source(place, value.to_csv(index=not is_numbered, header=has_headings).encode())
        elif isinstance(value, str | Path):
            path = self.folder / Path(value).expanduser()
            source = read_source(path, _MAX_BYTES)
            self.files.append(path.absolute())
        else:
            return None
        table = workbook_table(source, "$^") if source.is_workbook else read_table(source)
        if source.choices:
            self.notices.append(f"{source.name}: {'; '.join(source.choices)}.")
        filled = table.columns
        table = table.with_header(None)
        return replace(table, cells=table.cells[:, filled], first=[table.first[column] for column in filled])


def below_heading(table: Table) -> Table:
    """Return the table with its first row as the header."""
    return replace(table, cells=table.cells[1:], lines=table.lines[1:], header=table.first)


def amounts_in(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Return these columns as numbers, and refuse a blank or negative one by its line."""
    cells = table.cells[:, columns]
    if len(blank := np.argwhere(table.kinds[cells] == 0)):
        line, column = table.lines[blank[0][0]], columns[blank[0][1]]
        raise table.source.error(int(line), f"column {table.name(column)} is blank; write 0 if that is meant.")
    values = table.numbers(columns)
    if len(negative := np.argwhere(values < 0)):
        text = table.texts[cells[tuple(negative[0])]]
        raise table.source.error(int(table.lines[negative[0][0]]), f"{text} is negative; amounts must be 0 or more.")
    return values


def amount(value: object, place: str) -> float:
    """Return a number that is written in the population file, and refuse one that is negative or not finite."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not np.abs(value) < 1e300:
        raise Net2crnError(f"{place}: {shorten(repr(value))} is not a number.")
    if float(value) < 0:
        raise Net2crnError(f"{place}: {value} is negative; amounts must be 0 or more.")
    return float(value)
