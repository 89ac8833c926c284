"""Read equally weighted draws of parameters, as a fit by likelihood writes them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._files import without_formula_guard
from ..tables.table import TEXT, Table, key_of, kind_of
from .data import file_table, object_table

# Other programs write these beside the parameters. A weight would make the draws unequal, so it is refused.
_ROW_NUMBERS = ("", "unnamed0", "index", "draw", "chain", "iteration", "sample")
_WEIGHTS = ("weight", "weights", "logweight")


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Equally weighted values of some parameters. `name` is that of the file, for messages."""

    name: str
    parameters: tuple[str, ...]
    values: np.ndarray  # draws by parameters


def read_draws(source: Any) -> ParameterDraws:
    """Read a file, a data frame or a mapping, with a column for each parameter and a row for each draw."""
    if isinstance(source, str | os.PathLike):
        table = file_table(Path(source))
    else:
        table = object_table(source, "draws", is_index_kept=False)
    if not any(kind_of(heading) == TEXT for heading in table.first):
        raise table.source.error(None, "the draws have no headings; the first row must name the parameters.")
    if not len(table.cells):
        raise table.source.error(None, "there are no draws below the headings.")
    columns = [column for column in table.columns if _plain(table.first[column]) not in _ROW_NUMBERS]
    names = [without_formula_guard(table.first[column]) for column in columns]
    if not names:
        raise table.source.error(None, "no column names a parameter.")
    for name in names:
        if _plain(name) in _WEIGHTS:
            raise table.source.error(None, f"the draws must be equally weighted; resample them, and drop {name!r}.")
        if names.count(name) > 1:
            raise table.source.error(None, f"two columns are headed {name!r}.")
    return ParameterDraws(table.source.name, tuple(names), _numbers(table, columns))


def _plain(heading: str) -> str:
    return "".join(filter(str.isalnum, key_of(heading)))


def _numbers(table: Table, columns: list[int]) -> np.ndarray:
    for column in columns:
        if (is_blank := table.rows_with("", column)).any():
            raise table.source.error(int(table.lines[is_blank.argmax()]), f"{table.name(column)} has no value here.")
    return table.numbers(columns)
