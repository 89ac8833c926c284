"""Decide what each column of a table of counts holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._errors import Net2crnError, shorten, unknown
from ..._files import without_formula_guard
from ..._messages import Option
from ..._model.cases import Cases, move_name
from ..._results.observations import Part, counts_moves, parts_of
from ..tables.table import EMPTY, TEXT, Table
from .time_column import holds_dates, is_time_heading, parts_of_time, time_column

Observe = str | Sequence[str] | Mapping[str, str] | None

_PLUS = re.compile(r"\+(?!\s*(?:\+|$))")  # between two headings, and not the end of one such as 65+
_ARROW = re.compile(r"\s*(?:-+>|=>|→)\s*|[_ ]to[_ ]")


@dataclass(frozen=True)
class Layout:
    """The columns of a table that are used.

    Attributes
    ----------
    time : int or None
        The column of the times. Without one, the rows are the times 1, 2, 3 and so on, or are single cases.
    counts : dict
        The columns that add up to each state, move or sum. In a line list, each has one.
    is_line_list : bool
        Whether those columns hold the date of each case's move, rather than counts.
    """

    time: int | None
    counts: dict[str, list[int]]
    is_line_list: bool = False


def countable_names(cases: Cases) -> list[str]:
    """Return the states and the moves of a model."""
    return [*cases.states, *map(move_name, cases.all_moves)]


def name_for(heading: str, names: list[str]) -> str | None:
    """Return the state, the move or the sum that a heading names, in any letter case that leaves no doubt.

    A sum is of states or of moves, and names a group in all its parts or in none. The groups are not checked here.
    """
    parts = []
    for written, group in parts_of(without_formula_guard(heading).strip()):
        if (name := _state_or_move(written, names)) is None:
            return None
        parts.append(Part(name, group))
    kinds = {(counts_moves(part.name), part.group is None) for part in parts}
    return "+".join(map(str, parts)) if len(kinds) == 1 and len(set(parts)) == len(parts) else None


def _state_or_move(heading: str, names: list[str]) -> str | None:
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
        match = re.fullmatch(r"(.+?)=(?!>)((?:[^=\[]|=>)+(?:\[.*)?)", str(text))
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
    counts = dict[str, list[int]]()
    has_row_names = table.header is not None and not table.first[0]
    columns = [column for column in table.columns if not (has_row_names and table.name(column) == "1")]
    for heading, what in observed_pairs(observe):
        added = _columns_named(table, heading)
        is_time = what.casefold() == "time" and what not in names
        if len(added) > 1 and (is_time or any(_holds_times(table, column) for column in added)):
            raise Net2crnError(f"{Option('observe', f'{heading}={what}')}: only counts can be added up, and not times.")
        if is_time:
            time = added[0]
        elif (name := name_for(what, names)) is None:
            error = unknown("state or move", what, [*names, "time"], str(Option("observe")))
            raise Net2crnError(f"{error.message} A sum is of one kind, with a group in each part or in none.")
        else:
            _add(table, counts, name, added)
    dated = [name for name, added in counts.items() if _holds_times(table, added[0])]
    if dated:
        if wrong := [name for name in counts if name not in dated or not counts_moves(name)]:
            raise Net2crnError(
                f"{Option('observe')}: in a line list, every column holds the dates of a move, and {wrong[0]} does not."
            )
        return Layout(None, counts, is_line_list=True)
    is_named = bool(counts)
    rest = [column for column in columns if not any(column in added for added in counts.values())]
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
        _add(table, counts, name, [column])
    return Layout(time, counts)


def _columns_named(table: Table, text: str) -> list[int]:
    """Return the column with this heading, or else the columns of a sum such as 20-64+65+."""
    headings = {_compact(heading) for heading in table.header or ()}
    pieces = _PLUS.split(text)
    terms = []
    while pieces:
        # A heading may hold a plus itself, so the longest one that fits comes first.
        length = next((end for end in range(len(pieces), 1, -1) if _compact("+".join(pieces[:end])) in headings), 1)
        terms.append("+".join(pieces[:length]).strip())
        pieces = pieces[length:]
    columns = [column for column in map(table.find, terms) if column is not None]
    if len(columns) < len(terms):
        if not text.replace("+", "").isdecimal() and (column := table.find(text)) is not None:
            return [column]
        missing = next(term for term in terms if table.find(term) is None)
        known = list(map(table.name, table.columns))
        raise unknown("column", missing, known, f"{table.source.name}, {Option('observe')}")
    if len(set(columns)) < len(columns):
        raise Net2crnError(f"{Option('observe')}: {shorten(repr(text))} adds a column twice.")
    return columns


def _compact(heading: str) -> str:
    return "".join(heading.casefold().split())


def _add(table: Table, counts: dict[str, list[int]], name: str, added: list[int]) -> None:
    if counts.setdefault(name, added) != added:
        total = "+".join(map(table.name, dict.fromkeys([*counts[name], *added])))
        raise table.source.error(
            None,
            f"columns {counts[name][0] + 1} and {added[0] + 1} both hold {name}. "
            f"To add them up, give {Option('observe', f'{total}={name}')}.",
        )


def _holds_times(table: Table, column: int) -> bool:
    return holds_dates(table, column) or is_time_heading(table.name(column))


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
    places = ["" if part.group is None else f" in the group {part.group}" for part in parts]
    words = [part.name.replace("->", " to ") + place for part, place in zip(parts, places)]
    if counts_moves(name):
        kind = "cases" if all(part.name in cases.names for part in parts) else "moves"
        return f"the new {kind} from {' and from '.join(words)}, {how}"
    if [part.name for part in parts] == ["I"] and cases.infected[-1:] == ("I",):
        return f"the number currently infectious{places[0]}"
    return f"the number currently in {' or '.join(words)}"
