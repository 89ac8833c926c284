"""The user's own partition, from a file, an attribute, a mapping or a list of sets."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, counted, listing, near_match, notify, unknown
from ..._files import without_formula_guard
from ..._messages import Option
from ..._network.classes import NO_CLASS
from ..._network.network import SparseNetwork
from ..._network.partition import Partition
from ..tables.delimited import read_plain_csv, read_table
from ..tables.headings import GROUP_HEADINGS, NODE_HEADINGS, looks_like_header
from ..tables.table import DECIMAL, Table, key_of
from ..tables.text import read_source
from ..tables.workbook import cell_text, workbook_table
from .ids import whole_number
from .names import look_alikes
from .pajek import pajek_partition

Pairs = Iterable[tuple[int, object]]


def read_groups(network: SparseNetwork, groups: Any, ungrouped: str | None) -> Partition:
    """Return the partition that `groups` describes. Nodes without a group go into the one named `ungrouped`."""
    remarks: list[str] = []
    if isinstance(groups, str) and not os.path.isfile(groups):  # noqa: PTH113 - never raises
        folded = {name.casefold(): name for name in network.classes}
        if ready := (groups if groups in network.classes else folded.get(groups.casefold())):
            return _ready_groups(network, ready, ungrouped)
    if isinstance(groups, str | os.PathLike):
        name, pairs, file = _named_groups(network, os.fspath(groups), remarks)
        method = f"groups from {name}"
    else:
        name = "groups"
        method = "given groups"
        pairs = _located(network, _object_pairs(groups), remarks)
        file = None

    groups_by_node: list[dict[str, None]] = [{} for _ in network.labels]
    for node, group in pairs:
        if not _is_blank(group):
            groups_by_node[node][cell_text(group)] = None
    in_several = [
        f"{label} ({' and '.join(node_groups)})"
        for label, node_groups in zip(network.labels, groups_by_node)
        if len(node_groups) > 1
    ]
    if in_several:
        raise Net2crnError(
            f"{name}: more than one group for {counted(len(in_several), 'node')}: {listing(in_several)}. "
            f"Give {Option('groups')} a file with one row for each node, or let {Option('partition')} compute the "
            "blocks."
        )
    if missing := [label for label, node_groups in zip(network.labels, groups_by_node) if not node_groups]:
        if ungrouped is None or len(missing) == network.nodes:
            advice = f"Add them, or put them in a block of their own with {Option('ungrouped', 'LABEL')}."
            if len(missing) == network.nodes:
                advice = "Are its ids those of the network?"
            if remarks:
                advice += f" (Also {'; '.join(remarks)}.)"
            raise Net2crnError(f"{name}: no group for {counted(len(missing), 'node')}: {listing(missing)}. {advice}")
        remarks.append(f"put {counted(len(missing), 'node')} with no group in the block {ungrouped!r}")
    distinct = dict.fromkeys(group for node_groups in groups_by_node for group in node_groups)
    suspicions = look_alikes(distinct, "groups")
    if twice := [group for group in distinct if group.endswith(".0") and group[:-2] in distinct]:
        suspicions.append(f"kept {twice[0][:-2]!r} and {twice[0]!r} as different groups")
    if unknown_groups := [group for group in distinct if group in ("NA", "N/A", "#N/A", "<NA>", "NaN", "NULL")]:
        notify(
            f"{name}: made a block of the nodes whose group is {unknown_groups[0]!r}, which may mean unknown.",
            AccuracyWarning,
        )
    for suspicion in suspicions:
        notify(f"{name}: {suspicion}. If they are one, spell them alike.", AccuracyWarning)
    if remarks:
        notify(f"{name}: {'; '.join(remarks)}.")
    labels = [next(iter(node_groups), str(ungrouped)) for node_groups in groups_by_node]
    return replace(Partition.labelled(labels, method), file=file)


def _ready_groups(network: SparseNetwork, attribute: str, ungrouped: str | None) -> Partition:
    """Return the partition by one of the network's `classes`, in their own order."""
    classes = network.classes[attribute]
    name = f"the attribute {attribute}"
    if len(missing := np.flatnonzero(classes.class_of == NO_CLASS)):
        if ungrouped is None:
            raise Net2crnError(
                f"{name}: no group for {counted(len(missing), 'node')}, as they belong to no {attribute}. Put them in "
                f"a block of their own with {Option('ungrouped', 'LABEL')}."
            )
        notify(f"{name}: put {counted(len(missing), 'node')} with no group in the block {ungrouped!r}.")
    return classes.partition(f"groups from {name}", str(ungrouped))


def _is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def _object_pairs(groups: Any) -> Iterable[tuple[Hashable, object]]:
    if hasattr(groups, "items") and not hasattr(groups, "columns"):
        return groups.items()
    sets: list[Any] = list(groups) if isinstance(groups, Iterable) else [None]
    if not all(isinstance(nodes, Iterable) and not isinstance(nodes, str) for nodes in sets):
        raise Net2crnError("groups must be a file, an attribute, a mapping of nodes to groups, or a list of node sets.")
    return [(node, number) for number, nodes in enumerate(sets, 1) for node in nodes]


def _located(network: SparseNetwork, pairs: Iterable[tuple[Hashable, object]], remarks: list[str]) -> Pairs:
    located = []
    unknown_ids: dict[Hashable, None] = {}
    for label, group in pairs:
        if not isinstance(label, Hashable):
            raise Net2crnError(f"groups must map each node to its group, and {label!r} cannot be a node.")
        if (node := network.find(label)) is None:
            unknown_ids[label] = None
        else:
            located.append((node, group))
    if unknown_ids:
        remarks.append(f"ignored {counted(len(unknown_ids), 'id')} not in the network ({listing(unknown_ids, 3)})")
    return located


def _named_groups(network: SparseNetwork, text: str, remarks: list[str]) -> tuple[str, Pairs, Path | None]:
    stored = {**network.group_columns, **network.attributes}
    folded = {name.casefold(): name for name in stored}
    path, _, column = (text, "", "") if os.path.exists(text) else text.rpartition(":")  # noqa: PTH110 - never raises
    is_file = os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
    if text in stored and is_file:
        raise Net2crnError(f"{text} is an attribute and a file here; write ./{text} for the file.")
    if is_file:
        return (
            Path(path).name,
            _located(network, _file_pairs(network, Path(path), column, remarks), remarks),
            Path(path).absolute(),
        )
    name = text if text in stored else folded.get(text.casefold())
    if name is None:
        raise unknown("file or node attribute", text, list(stored), str(Option("groups")))
    return f"the attribute {name}", stored[name](), None


def _file_pairs(network: SparseNetwork, path: Path, column: str, remarks: list[str]) -> Iterable[tuple[str, str]]:
    source = read_source(path)
    if (classes := pajek_partition(source, network)) is not None:
        if column:
            raise source.error(None, f"a Pajek partition has no columns; leave out :{column}.")
        return classes
    if source.data.startswith(b"node,block\n") and not column:
        # A mapping that was edited by hand may have gained padding.
        return [
            (node if network.find(node) is not None else node.strip(), block.strip())
            for node, block in _text_pairs(read_plain_csv(source).headed(), 0, 1)
        ]
    table = workbook_table(source, "group|node|block") if source.is_workbook else read_table(source)
    if len(table.columns) < 2:
        raise table.with_header(None).error("a file of groups needs two columns: the node, and its group.")
    table, ids = _commented(network, table, column) or _settle_ids(network, table)
    groups = _group_column(table, ids, column)
    decimal_ids = {code: table.texts[code] for code in table.used(ids).tolist() if table.kinds[code] == DECIMAL}
    plain = {code: whole_number(text) for code, text in decimal_ids.items() if network.find(text) is None}
    if plain := {code: text for code, text in plain.items() if text and network.find(text) is not None}:
        remarks.append(f"took ids such as {decimal_ids[min(plain)]} as whole numbers")
        table = table.respelt([ids], {code: str(text) for code, text in plain.items()})
    remarks += source.choices
    if len(table.columns) > 2 and not column:
        remarks.append(
            f"took the groups from column {table.name(groups)} ({Option('groups', 'FILE:COLUMN')} picks another)"
        )
    return [(node, group) for node, group in _text_pairs(table, ids, groups) if node]


def _text_pairs(table: Table, *columns: int) -> Iterable[tuple[str, ...]]:
    return zip(*(map(without_formula_guard, table.column_texts(column)) for column in columns))


def _commented(network: SparseNetwork, table: Table, wanted: str) -> tuple[Table, int] | None:
    """Return the table under a header that stands in a comment, as Netzschleuder's does, and its column of ids."""
    names = [name.strip() for comment in table.comments[-1:] for name in comment[1:].split(table.delimiter)]
    keys = list(map(key_of, names))
    if len(names) != len(table.first) or not (looks_like_header(names) or (wanted and key_of(wanted) in keys)):
        return None
    known = [keys.index(heading) for heading in ("index", *NODE_HEADINGS) if heading in keys]
    if looks_like_header(table.first) or (wanted and key_of(wanted) in map(key_of, table.first)):
        return None
    table = table.with_header(names)
    return table, max([*known, 0], key=lambda column: _matches(network, table, column))


def _matches(network: SparseNetwork, table: Table, column: int) -> int:
    return sum(network.find(table.texts[code]) is not None for code in table.used(column).tolist())


def _settle_ids(network: SparseNetwork, table: Table) -> tuple[Table, int]:
    """Return the table with its header settled, and the column of ids: a well-known one, or else the first."""
    used = table.columns
    keys = [key_of(head) for head in table.first]
    known = [keys.index(heading) for heading in NODE_HEADINGS if heading in keys]
    after_row_names = used[1:2] if len(used) > 2 and not table.first[used[0]] else []
    candidates = list(dict.fromkeys([*known, *after_row_names, used[0]]))
    ids = max(candidates, key=lambda column: _matches(network, table, column))
    first = without_formula_guard(table.first[ids])
    if not table.first[used[0]] or (network.find(first) is None and not first.isdecimal() and not whole_number(first)):
        if not known and table.first[used[0]]:
            table.source.choices.append(f"took line {table.lines[0]} as the header, as {first!r} is no node")
        return table.headed(), ids
    return table.with_header(None), used[0]


def _group_column(table: Table, ids: int, wanted: str) -> int:
    if wanted:
        if (wanted_column := table.find(wanted)) is None:
            raise table.error(f"there is no column {wanted!r}.{near_match(wanted, table.header or ())}")
        return wanted_column
    candidates = [column for column in table.columns if column != ids]
    if table.header:
        keys = [key_of(head) for head in table.header]
        named = [column for column in candidates if keys[column] in GROUP_HEADINGS]
        if len(named) > 1:
            raise table.error(f"several columns could hold the groups; add :{table.name(named[0])} to the file's name.")
        candidates = (
            named or [column for column in candidates if keys[column] not in ("", *NODE_HEADINGS)] or candidates
        )
    return candidates[0]
