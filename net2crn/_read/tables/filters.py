"""Keep the rows of a table that meet conditions such as setting=school or distance<=4."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import Net2crnError, listing, shorten, unknown
from .dates import is_date, one_date
from .table import Table

Conditions = str | Sequence[str] | None
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"(.+?)({'|'.join(_SIGNS)})(.*)", re.DOTALL)


@dataclass(frozen=True)
class RowCondition:
    """A comparison of one column with a value: as numbers, as dates, or else as text."""

    option: str
    column: str
    sign: str
    value: str

    def __str__(self) -> str:
        return f"{self.option} {shorten(repr(self.column + self.sign + self.value))}"

    def holds(self, cell: object) -> bool:
        """Return whether a cell meets the condition. A blank cell is neither less nor more than anything."""
        text = "" if cell is None else str(cell).strip()
        is_order = self.sign[0] in "<>"
        cell_number = _number(text)
        value_number = _number(self.value)
        if cell_number is not None and value_number is not None:
            return _SIGNS[self.sign](cell_number, value_number)
        if is_order and is_date(self.value) and is_date(text):
            dates = (one_date(str(self), written).replace(tzinfo=None) for written in (text, self.value))
            return _SIGNS[self.sign](*dates)
        if is_order and text.casefold() not in ("", "na", "nan"):
            raise Net2crnError(f"{self} compares numbers or dates, and cannot compare {shorten(repr(text))}.")
        return not is_order and _SIGNS[self.sign](text, self.value)

    def refusal(self, cells: Iterable[object]) -> Net2crnError:
        """Return the error for a condition that leaves no row."""
        return Net2crnError(f"{self} leaves no row. That column holds {listing(dict.fromkeys(map(str, cells)))}.")


def _number(text: str) -> float | None:
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?", text):
        return None
    return float(text.replace(",", "."))


def row_conditions(option: str, given: Conditions, example: str) -> list[RowCondition]:
    """Parse the texts of an option that chooses rows."""
    conditions = []
    for text in [given] if isinstance(given, str) else given or ():
        if not (match := _CONDITION.fullmatch(str(text))):
            raise Net2crnError(f"{option} {shorten(repr(text))}: write it like '{example}'.")
        conditions.append(RowCondition(option, match[1].strip(), match[2], match[3].strip().strip("\"'")))
    return conditions


def kept_rows(table: Table, conditions: Iterable[RowCondition]) -> tuple[Table, list[int]]:
    """Return the table with only the rows that meet every condition, and the columns that those name."""
    named = []
    for condition in conditions:
        if (column := table.find(condition.column)) is None:
            raise unknown("column", condition.column, list(map(table.name, table.columns)), str(condition))
        used = table.used(column)
        is_kept = np.zeros(len(table.texts), dtype=bool)
        is_kept[used] = [condition.holds(table.texts[code]) for code in used.tolist()]
        if not is_kept.any():
            raise condition.refusal(table.labels(column))
        rows = is_kept[table.cells[:, column]]
        table.source.choices.append(f"kept {rows.sum():,} of {len(rows):,} rows by {condition}")
        table = replace(table, cells=table.cells[rows], lines=table.lines[-len(rows) :][rows])
        named.append(column)
    return table, named
