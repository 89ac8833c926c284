"""The signs that a table sums up a population, and does not list its contacts."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from ..._errors import AccuracyWarning, listing, notify
from ..._messages import Option
from ..tables.ages import AGE_BAND
from ..tables.table import DECIMAL, INTEGER, Ends, Table, key_of, kind_of
from .edge_rows import EdgeRows

_MOST_GROUPS = 130  # single years of age are the finest groups in use
_MOST_VALUES = 10_000  # rows of a table of frequencies
_COUNT_TO_VALUE = 5  # counts reach this many times the largest value, where ids in two columns are of one size
_FREQUENCY_HEADINGS = frozenset(
    """count counts freq frequency frequencies n number total households population share proportion fraction percent
    percentage probability prob pk""".split()
)


def check_groups_as_nodes(edge_rows: EdgeRows, name: str) -> None:
    """Warn if the nodes seem to be groups of people, as in a contact matrix from a survey."""
    if len(edge_rows.labels) > _MOST_GROUPS:
        return
    if _are_age_bands(edge_rows.labels):
        _warn_of_contact_matrix(name, f"its nodes are {listing(edge_rows.labels, 3)}")
    elif edge_rows.layer_values is None and "weight" in edge_rows.values and edge_rows.cells_of is None:  # a matrix
        diagonal = np.asarray(edge_rows.values["weight"]())[edge_rows.sources == edge_rows.targets]
        if _holds_mean_contacts(diagonal, len(edge_rows.labels)):
            _warn_of_contact_matrix(name, "its diagonal holds fractions")


def check_square_of_fractions(table: Table) -> None:
    """Warn of a contact matrix that has too few signs of an adjacency matrix to be read as one."""
    size = min(len(table.cells), len(table.columns))  # a further row or column holds the groups' names
    if not 2 <= size <= _MOST_GROUPS or abs(len(table.columns) - len(table.cells)) > 1:
        return
    columns = table.columns[-size:]
    if table.kinds[table.cells[:, columns]].max() != DECIMAL:
        return
    if _holds_mean_contacts(table.numbers(columns, empty=0)[-size:].diagonal(), size):
        _warn_of_contact_matrix(table.source.name, "it is a square of fractions")


def _holds_mean_contacts(diagonal: np.ndarray, groups: int) -> bool:
    """Return whether many entries are fractions. Some groups have no contacts in a setting, as children at work."""
    return bool(np.count_nonzero(diagonal % 1) >= max(groups / 4, 2))


def _warn_of_contact_matrix(name: str, sign: str) -> None:
    notify(
        f"{name}: this looks like a contact matrix between age groups or other groups, as {sign}. Read as a network, "
        "each group is one person, so no result holds for the population. Name it as a layer's `matrix` in a "
        "population file, and give that .toml file as the network.",
        AccuracyWarning,
    )


def _are_age_bands(labels: Sequence[Hashable]) -> bool:
    """Return whether the labels are ranges that follow each other without a gap, such as 0-4, 5-17 and 18+."""
    bands = []
    for label in labels:
        if not (match := AGE_BAND.fullmatch(str(label).strip())):
            return False
        low = float(match["low"] or match["above"] or 0)
        high = math.inf if match["open"] or match["above"] else float(match["high"] or match["below"] or low)
        bands.append((low, high))
    is_gapless = all(low - high in (0, 1) for (_, high), (low, _) in itertools.pairwise(sorted(bands)))
    return (
        len(bands) > 1
        and is_gapless
        and all(high >= low for low, high in bands)
        and any(high > low for low, high in bands)
    )


def check_frequencies(table: Table, ends: Ends) -> bool:
    """Warn if one column seems to count how often each value of the other occurs, and return whether it does."""
    if len(table.cells) > _MOST_VALUES:
        return False
    for values, counts in (ends, ends[::-1]):
        if _are_frequencies(table, values, counts):
            notify(
                f"{table.source.name}: this looks like a table of frequencies, in which column {table.name(counts)} "
                f"counts each value of column {table.name(values)}. It was read as edges between those numbers, so no "
                "result holds for the population. Name it as `ages`, `sizes` or `degrees` in a population file, and "
                "give that .toml file as the network. If the rows are edges, "
                f"give {Option('columns', (ends[0] + 1, ends[1] + 1))}.",
                AccuracyWarning,
            )
            return True
    return False


def _are_frequencies(table: Table, values: int, counts: int) -> bool:
    labels = table.column_texts(values)
    amounts = table.column_texts(counts)
    if len(set(labels)) < len(labels) or any(kind_of(text) not in (INTEGER, DECIMAL) for text in amounts):
        return False
    if key_of(table.name(counts)) in _FREQUENCY_HEADINGS or _are_age_bands(labels):
        return True
    sizes = [text.removesuffix("+") for text in labels]
    if len(sizes) < 3 or not all(text.isdecimal() and len(text) < 10 for text in (*sizes, *amounts)):
        return False
    steps = np.diff(list(map(int, sizes)))
    numbers = list(map(int, amounts))
    return bool((steps > 0).all()) and max(numbers) > max(_COUNT_TO_VALUE * int(sizes[-1]), 2 * min(numbers))
