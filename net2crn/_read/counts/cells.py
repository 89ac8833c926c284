"""The numbers in a table of counts, and its gaps."""

import re
from dataclasses import replace

import numpy as np

from ..tables.table import Table

GAPS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "–", "—", "."])
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


def sums_in(table: Table, sums: list[list[int]]) -> list[np.ndarray]:
    """Return the counts of each list of columns, added up. A gap in any of the columns is a gap in their sum."""
    columns = [column for added in sums for column in added]
    counts = numbers_in(table, columns)
    terms = np.split(counts, np.cumsum([len(added) for added in sums])[:-1], axis=1) if sums else []
    # A negative count is handed on for its refusal, since a sum would hide it.
    return [np.where((term < 0).any(axis=1), np.fmin.reduce(term, axis=1), term.sum(axis=1)) for term in terms]


def numbers_in(table: Table, columns: list[int]) -> np.ndarray:
    """Return the counts as rows by columns, with NaN for the gaps."""
    is_gap = np.array([text.casefold() in GAPS for text in table.texts])
    texts = ["0" if gap else text for text, gap in zip(table.texts, is_gap)]
    cells = table.cells[:, columns]
    marked = [code for code in dict.fromkeys(cells.ravel().tolist()) if re.search("[.,]", texts[code])]
    if table.source.data and not table.source.is_workbook and all(_GROUPED.fullmatch(texts[code]) for code in marked):
        # Counts are mostly whole, so 1.234 may well be over a thousand.
        has_whole = any(texts[code].isdecimal() and texts[code].strip("0") for code in np.unique(cells))
        for code in marked:
            if "," in texts[code] or table.delimiter == ";" or has_whole:
                raise table.source.error(
                    int(table.lines[(cells == code).any(axis=1).argmax()]),
                    f"{texts[code]!r} could have decimals or thousands; write thousands with no mark, "
                    "and decimals with a fourth digit.",
                )
    return np.where(is_gap[cells], np.nan, replace(table, texts=texts).numbers(columns))
