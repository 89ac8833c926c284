"""Decide what each column of a table of counts holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._errors import Net2crnError, shorten, unknown
from ..._files import without_formula_guard
from ..._messages import Option
from ..._model.cases import Cases, move_name
from ..._results.observations import parts_of
from ..tables.table import EMPTY, TEXT, Table
from .time_column import holds_dates, is_time_heading, parts_of_time, time_column

Observe = str | Sequence[str] | Mapping[str, str] | None

_ARROW = re.compile(r"\s*(?:-+>|=>|→)\s*|[_ ]to[_ ]")


@dataclass(frozen=True)
class Layout:
    """The columns of a table that are used.

    Attributes
    ----------
    time : int or None
        The column of the times. Without one, the rows are the times 1, 2, 3 and so on, or are single cases.
    counts : dict
        The column of each state, move or sum.
    is_line_list : bool
        Whether those columns hold the date of each case's move, rather than counts.
    """

    time: int | None
    counts: dict[str, int]
    is_line_list: bool = False


def countable_names(cases: Cases) -> list[str]:
    """Return the states and the moves of a model."""
    return [*cases.states, *map(move_name, cases.all_moves)]


def name_for(heading: str, names: list[str]) -> str | None:
    """Return the state, the move or the sum that a heading names, in any letter case that leaves no doubt."""
    heading = without_formula_guard(heading).strip()
    if "+" in heading:
        parts = [name_for(part, names) or "" for part in heading.split("+")]
        is_valid = all(parts) and len(set(parts)) == len(parts) and len({"->" in part for part in parts}) == 1
        return "+".join(parts) if is_valid else None
    spellings = [heading, _ARROW.sub("->", heading)]
    spellings += [f"{heading[: arrow.start()]}->{heading[arrow.end() :]}" for arrow in _ARROW.finditer(heading)]
    exact = [spelling for spelling in spellings if spelling in names]
    alike = [name for name in names if name.casefold() == _ARROW.sub("->", heading.casefold())]
    if exact:
        return exact[0]
    return alike[0] if len(alike) == 1 else None


def observed_pairs(observe: Observe) -> list[tuple[str, str]]:
    """Return each column that `observe` names, with what it counts."""
    if isinstance(observe, Mapping):
        return [(str(column), str(what)) for column, what in observe.items()]
    pairs = []
    for text in [observe] if isinstance(observe, str) else observe or ():
        match = re.fullmatch(r"(.+)=(?!>)(.+)", str(text))
        if not match or match[2].endswith("-"):
            raise Net2crnError(
                f"{Option('observe', shorten(str(text)))}: write it like 'cases=S->I', in quotes, or in_bed=I."
            )
        pairs.append((match[1].strip(), match[2].strip()))
    return pairs


def layout_of(table: Table, cases: Cases, observe: Observe, ignored: Sequence[int]) -> Layout:
    """Return the layout that `observe` gives, or else the one that the headings name."""
    names = countable_names(cases)
    time = None
    counts = dict[str, int]()
    has_row_names = table.header is not None and not table.first[0]
    columns = [column for column in table.columns if not (has_row_names and table.name(column) == "1")]
    for heading, what in observed_pairs(observe):
        if (column := table.find(heading)) is None:
            headings = list(map(table.name, table.columns))
            raise unknown("column", heading, headings, f"{table.source.name}, {Option('observe')}")
        if what.casefold() == "time" and what not in names:
            time = column
        elif (name := name_for(what, names)) is None:
            error = unknown("state or move", what, [*names, "time"], str(Option("observe")))
            raise Net2crnError(f"{error.message} A sum is of one kind.")
        else:
            _add(table, counts, name, column)
    dated = [
        name for name, column in counts.items() if holds_dates(table, column) or is_time_heading(table.name(column))
    ]
    if dated:
        if wrong := [name for name in counts if name not in dated or "->" not in name]:
            raise Net2crnError(
                f"{Option('observe')}: in a line list, every column holds the dates of a move, and {wrong[0]} does not."
            )
        return Layout(None, counts, is_line_list=True)
    is_named = bool(counts)
    rest = [column for column in columns if column not in counts.values()]
    if time is None:
        time = time_column(table, rest, names, is_named, ignored, lambda heading: name_for(heading, names))
    if is_named:
        return Layout(time, counts)
    parts = [] if time is None else parts_of_time(table, time)
    for column in rest:
        if column == time or column in ignored or column in parts:
            continue
        if (name := name_for(table.name(column), names)) is None:
            raise _unknown_column(table, column, time, cases)
        _add(table, counts, name, column)
    return Layout(time, counts)


def _add(table: Table, counts: dict[str, int], name: str, column: int) -> None:
    if counts.setdefault(name, column) != column:
        raise table.source.error(None, f"columns {counts[name] + 1} and {column + 1} both hold {name}.")


def _unknown_column(table: Table, column: int, time: int | None, cases: Cases) -> Net2crnError:
    """Return an error that shows the option to type."""
    heading = table.name(column)
    names = countable_names(cases)
    infection = (cases.names or names[-1:])[0]
    state = "I" if "I" in cases.infected else (cases.infected or cases.states)[-1]
    # After a latent period, cases are noticed when they fall ill, and not when they are infected.
    onsets = (
        move_name((source, target))
        for source, target in cases.all_moves
        if source in cases.infected and target == state
    )
    move = next(onsets, infection)
    known = [name for name in map(table.name, table.columns) if name_for(name, names)]
    if known:
        advice = f"To ignore it, name the columns to use: {Option('observe', [f'{name}={name}' for name in known])}."
    elif time is not None and holds_dates(table, time) and table.kind(column) == TEXT:
        numeric = [place for place in table.columns if place != time and EMPTY < table.kind(place) < TEXT]
        advice = f"If each row is one case, give {Option('observe', f'{table.name(time)}={move}')}."
        if numeric:
            example = Option("observe", f"{table.name(numeric[0])}={move}")
            advice += f" If a column counts new cases, name it, as in {example}."
    else:
        advice = (
            f"If it counts new cases, give {Option('observe', f'{heading}={move}')}; if those now in {state}, "
            f"{Option('observe', f'{heading}={state}')}."
        )
    if move != infection and not known:
        advice += f" {move} dates a case by its onset; for the date of infection, use {infection}."
    return Net2crnError(f"{table.source.name}, column {column + 1}: unknown column {shorten(repr(heading))}. {advice}")


def reading_of(name: str, cases: Cases, how: str) -> str:
    """Return in words what a column counts. `how` says how the moves were given."""
    parts = parts_of(name)
    if "->" in name:
        kind = "cases" if set(parts) <= set(cases.names) else "moves"
        return f"the new {kind} from {' and from '.join(part.replace('->', ' to ') for part in parts)}, {how}"
    if parts == ["I"] and cases.infected[-1:] == ("I",):
        return "the number currently infectious"
    return f"the number currently in {' or '.join(parts)}"
