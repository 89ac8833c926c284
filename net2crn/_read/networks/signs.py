"""The signs that a table was misread as a list of edges."""

import re

import numpy as np

from ..._errors import AccuracyWarning, counted, listing, notify, shorten
from ..._messages import Option
from ..tables.headings import INFECTOR_HEADINGS, PROPERTY_HEADINGS, endpoint_headings, is_heading
from ..tables.table import DECIMAL, EMPTY, INTEGER, MARKERS, Ends, Table, key_of
from .summaries import check_frequencies

KEPT_BY_HAND = 100_000  # rows; a larger table is spared the finer checks
_NOBODY = frozenset("index indexcase primary import imported community external unk notknown nobody noone".split())
_STRAY = re.compile(
    r"""^(?:[(\[{][^)\]}\n]*|[^(\[{\n]*[)\]}]|[,;|].*|.*[,;:|]|"[^"\n]*|[^"\n]*"|'.*'|<?[-=]+>|--)$""", re.M
)
PUNCTUATION = "()[]{}\"',;:| "


def warn(table: Table, message: str) -> None:
    """Warn that this table may have been misread."""
    notify(f"{table.source.name}: {message}", AccuracyWarning)


def check_punctuation(table: Table, ends: Ends, is_sure: bool) -> None:
    """Refuse or warn of ids that hold a stray bracket, quote or separator."""
    for end in ends:
        text = "\n".join(table.labels(end, DECIMAL))
        has_marks = any(mark in text for mark in PUNCTUATION[:-1] + ">")  # far quicker than the pattern
        stray = _STRAY.findall(text) if has_marks else []
        if not stray:
            continue
        labels = set(table.labels(ends))
        has_twin = any(label.strip(PUNCTUATION) in labels for label in stray if label.strip(PUNCTUATION) != label)
        broken = [label for label in stray if not label[0] == label[-1] == "'"]
        problem = f"ids such as {shorten(repr(stray[0]))} hold a stray bracket, quote or separator"
        if len(broken) == len(table.labels(end)) and not is_sure:
            raise table.error(
                f"{problem}. Remove them, or keep them with {Option('columns', (ends[0] + 1, ends[1] + 1))}."
            )
        if has_twin or 3 * len(broken) > len(table.labels(end)):
            warn(table, f"{problem}, which was kept as part of the id. Remove it if it is not.")
            return


def check_hubs(table: Table, ends: Ends) -> None:
    """Look for an id that is really a code for nobody: it stands at one end only, or has the most contacts."""
    counts = np.array([np.bincount(table.cells[:, end], minlength=len(table.texts)) for end in ends])
    counts[:, table.kinds == EMPTY] = 0
    rows = counts.sum(axis=0)
    words = table.words(ends)
    codes = {text: words[text] for text in MARKERS & words.keys()}
    negative = {text: code for text, code in table.words(ends, DECIMAL).items() if text[0] == "-"}
    if len(negative) <= min(5, int(np.count_nonzero(rows)) // 3):
        codes |= negative
    if len(table.cells) <= KEPT_BY_HAND and counts.all(axis=0).any():
        for end, at_this_end, at_other_end in zip(ends, counts, counts[::-1]):
            is_one_sided = (at_this_end > 1) & (at_other_end == 0)
            one_sided = {table.texts[code]: code for code in np.flatnonzero(is_one_sided).tolist()}
            codes |= {text: one_sided[text] for text in _unlike_ids(table, ends, end, list(one_sided))}
    hubs = sorted(text for text, code in codes.items() if not counts[:, code].all() or rows[code] == rows.max() > 2)
    if hubs:
        warn(
            table,
            f"took {listing(map(repr, hubs))} for {counted(len(hubs), 'node')}, in "
            f"{counted(int(sum(rows[codes[text]] for text in hubs)), 'row')}. If that means nobody, add "
            f"{Option('missing', list(hubs))}.",
        )


def _unlike_ids(table: Table, ends: Ends, end: int, suspects: list[str]) -> list[str]:
    """Return the suspects unlike other ids, such as 'imported' among P1 and P2, 999 among small numbers, or 0."""
    other_end = ends[1] if end == ends[0] else ends[0]
    other_ids = table.labels(other_end)
    are_cases = len(other_ids) == len(table.cells) and all(re.search(r"\d", text) for text in other_ids)
    longest = max(map(len, other_ids))

    def is_unlike(text: str) -> bool:
        if text == "0":
            return key_of(table.name(end)) in INFECTOR_HEADINGS
        if text.isdecimal():
            return len(text) > longest and len(set(text)) == 1 and text[0] in "789"
        return key_of(text) in _NOBODY or (are_cases and not re.search(r"\d", text))

    return list(filter(is_unlike, suspects))


def check_layout(table: Table, ends: Ends) -> None:
    """Check two columns that were taken for the nodes only because there are no others."""
    if table.header is None and _starts_with_sizes(table, ends):
        warn(
            table,
            f"took line {table.lines[0]} as an edge, but it also gives the numbers of nodes and edges below it. "
            "If it does, put # before it.",
        )
    if len(table.cells) > KEPT_BY_HAND or (table.header and endpoint_headings(table.header)):
        return
    if check_frequencies(table, ends):
        return
    for ids, values in (ends, ends[::-1]):
        if len(table.used(ids)) < len(table.cells):
            continue
        fractions = [text for text in table.words(values, DECIMAL) if re.fullmatch(r"\d+\.\d*[1-9]", text)]
        is_measured = bool(fractions) and table.kind(values) == DECIMAL and not table.words(ids, DECIMAL)
        if is_measured or (key_of(table.name(values)) in PROPERTY_HEADINGS and is_heading(table.name(ids))):
            warn(
                table,
                f"took column {table.name(values)} for nodes, but it looks like one value for each node of column "
                f"{table.name(ids)}. Groups belong in {Option('groups')}, and LGL in a file named .lgl. If the rows "
                f"are edges, give {Option('columns', (ends[0] + 1, ends[1] + 1))}.",
            )


def _starts_with_sizes(table: Table, ends: Ends) -> bool:
    nodes, edges = (table.texts[code] for code in table.cells[0, ends])
    if edges != str(len(table.cells) - 1) or len(table.cells) < 4:
        return False
    below = np.unique(table.cells[1:, ends])
    if table.kinds[below].max() != INTEGER:
        return nodes == str(len(below))
    largest = max((table.texts[code] for code in below.tolist()), key=lambda text: (len(text), text))
    return len(largest) < 19 and nodes in (str(len(below)), largest, str(int(largest) + 1))
