"""The further outcomes that `count` names."""

from collections.abc import Mapping

import numpy as np

from .._errors import Net2crnError, listing, shorten
from .._fit.observation import Columns
from .._messages import Option
from .._network.process import Process
from .._outcome.question import Sums
from .._read.counts.columns import Observe, countable_names, name_for
from .._read.counts.plausible import with_groups
from .._results.observations import Observations


def counted_sums(count: Observe, process: Process) -> Sums | None:
    """Return the sums that these texts, such as 'deaths=I->X', name in the process. Without any, return None."""
    if not count:
        return None
    known = countable_names(process.model.cases)
    columns = {}
    for label, what in count.items() if isinstance(count, Mapping) else map(_split, _listed(count)):
        if (column := name_for(str(what), known)) is None:
            raise Net2crnError(
                f"{Option('count')} {shorten(str(label))}: the model cannot count {shorten(repr(what))}. Name one of "
                f"{listing(known, 16)}, a sum of states or of moves, or one group's, as in {known[-1]}[GROUP]."
            )
        if label in columns:
            raise Net2crnError(f"{Option('count')} gives {shorten(str(label))} twice.")
        columns[str(label)] = column
    table = Observations(str(Option("count")), np.zeros(1), dict.fromkeys(columns.values(), np.zeros(1)))
    table = with_groups(table, process.groups)
    summed = Columns(process.model, table, names=list(columns.values())).summed
    return Sums(tuple(columns), summed, bool(table.groups))


def _listed(count: object) -> list[object]:
    return list(count) if isinstance(count, list | tuple) else [count]


def _split(text: object) -> tuple[str, str]:
    """Return the label and what it counts. A text without a label is its own."""
    label, equals, what = (part.strip() for part in str(text).partition("="))
    if not equals or not label or "[" in label or what.startswith(">"):
        return str(text).strip(), str(text)
    return label, what
