"""Read a network from a file, a name or an object."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._errors import Net2crnError, counted, near_match
from ..._messages import Option
from ..._network.census import Census
from ..._network.network import SparseNetwork
from ..._progress import stage
from ..populations.population import TOWN, is_population, read_population
from ..tables.delimited import MAX_TITLE_LINES, read_table
from ..tables.filters import Conditions, row_conditions
from ..tables.text import Source, read_source
from ..tables.workbook import cell_text, workbook_table
from .binary import array_edges, parquet_table
from .complete import complete_census
from .contact_times import Timing
from .dot import dot_edges
from .edge_rows import EdgeRows, assemble
from .edge_table import TableOptions, table_edges
from .gml import gml_edges
from .lists import HEAD_BYTES, list_reader
from .markup import xml_edges
from .matrices import matrix_market_edges, table_as_matrix
from .members import read_members
from .node_link import dictionary_list_edges, has_dictionaries, json_edges
from .node_tables import gdf_edges, netzschleuder_edges
from .objects import SHIPPED_GRAPHS, frame_edges, object_edges, shipped_graph
from .pajek import pajek_edges
from .summaries import check_groups_as_nodes
from .ucinet import dl_edges

Columns = str | Sequence[str | int] | None
Missing = str | float | Iterable[str | float] | None

_BY_SUFFIX = {
    ".gml": gml_edges,
    ".graphml": xml_edges,
    ".gexf": xml_edges,
    ".json": json_edges,
    ".cyjs": json_edges,
}


@stage("reading the network")
def read_network(
    source: Any,
    /,
    *,
    columns: Columns = None,
    weight: str | int | None = None,
    directed: bool = False,
    layer: str | int | None = None,
    missing: Missing = None,
    timing: Timing | None = None,
    where: Conditions = None,
    people: int | None = None,
    members: str | Sequence[str] | None = None,
    build: Callable[[Census[SparseNetwork]], SparseNetwork] = lambda census: census.built(),
) -> SparseNetwork:
    """Read a network as the public `load_network` describes, or check the options against one that is already read.

    `build` makes the network of a population.
    """
    names = _column_names(columns)
    weight = None if weight is None else str(weight)
    layer = None if layer is None else str(layer).strip()
    nobody = _missing_texts(missing)
    timing = timing or Timing()
    conditions = row_conditions(str(Option("where")), where, "distance<=4")
    reserved = [
        *(part.strip() for column in timing.columns for part in column.split("&")),
        *(condition.column for condition in conditions),
    ]
    options = TableOptions(names, weight, layer, nobody, reserved)
    of_edges = {"columns": names, "weight": weight, "directed": directed, "layer": layer, "where": where}
    of_edges |= {name: getattr(timing, name) for name in ("time", "resolution", "time_unit", "period")}
    if is_population(source):
        _refuse("a population describes its own contacts", **of_edges, missing=nobody, members=members)
        return build(read_population(source, people))
    if people is not None:
        raise Net2crnError(
            f"{Option('people')} applies only to a population that is yet to be built: a .toml file, or town."
        )
    if members is not None:
        _refuse(f"with {Option('members')}, a row is a person and not a contact", **of_edges)
        return read_members(source, members, nobody)
    if isinstance(source, SparseNetwork):
        if reserved:
            raise Net2crnError("this network is already read; give time and where to load_network with its source.")
        if layer not in (None, source.layer):
            raise Net2crnError("this network is already read; give layer to load_network with its source.")
        if names or nobody or (weight and not source.weighted) or (directed and not source.directed):
            raise Net2crnError(
                "this network is already read; give columns, missing, weight and directed to load_network."
            )
        return source
    if not isinstance(source, str | os.PathLike):
        name = str(getattr(source, "name", "")) if hasattr(source, "is_directed") else ""
        edge_rows = _from_object(source, options)
        check_groups_as_nodes(edge_rows, name or "network")
        return assemble(edge_rows, name or "network", weight, directed, layer, timing, conditions)
    if not os.path.isfile(source) and str(source).lower().startswith("complete:"):  # noqa: PTH113
        census = complete_census(str(source))
        _refuse(f"{source} is no file, and all its contacts are alike", **of_edges, missing=nobody)
        return build(census)
    if os.path.isfile(source) or (graph := shipped_graph(str(source), bool(timing.columns))) is None:  # noqa: PTH113 - never raises
        edge_rows = _from_file(Path(source), options)
        name = Path(source).name
        file = Path(source).absolute()
    else:
        edge_rows = _from_object(graph, options)
        name = str(source)
        file = None
    check_groups_as_nodes(edge_rows, name)
    return dataclasses.replace(
        assemble(edge_rows, name, weight, directed, layer, timing, conditions), columns=names, weight=weight, file=file
    )


def _refuse(reason: str, **options: object) -> None:
    """Refuse the first of these options that is given."""
    for name, value in options.items():
        if value is not None and value is not False and value not in ((), []):
            raise Net2crnError(f"{reason}, so it takes no {Option(name)}.")


def _column_names(columns: Columns) -> tuple[str, ...] | None:
    if columns is None:
        return None
    names = tuple(str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns))
    if len(names) != 2:
        raise Net2crnError(f"{Option('columns')} takes two columns, such as 2,3 or from,to, not {columns!r}.")
    return names


def _missing_texts(missing: Missing) -> tuple[str, ...]:
    if missing is None:
        return ()
    values = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return tuple(cell_text(value).strip() for value in values)


def _from_object(source: Any, options: TableOptions) -> EdgeRows:
    if hasattr(source, "columns") and hasattr(source, "index"):
        return frame_edges(source, options)
    if options.missing:
        raise Net2crnError(f"{Option('missing')} applies only to tables.")
    if options.columns:
        raise Net2crnError(f"{Option('columns')} applies only to tables.")
    return object_edges(source)


def _from_file(path: Path, options: TableOptions) -> EdgeRows:
    columns = options.columns
    missing = options.missing
    if not os.path.exists(path):  # noqa: PTH110 - never raises
        nearby = [str(file) for file in path.parent.iterdir()] if os.path.isdir(path.parent) else []  # noqa: PTH112
        hint = near_match(path, [*SHIPPED_GRAPHS, TOWN, *sorted(nearby)])
        raise Net2crnError(f"{path}: no such file, and no graph of that name.{hint}")
    source = read_source(path, is_network=True)
    is_parquet = source.binary_format == "Parquet"
    reader = None if source.is_workbook or is_parquet else _reader_for(source, bool(columns))
    if reader is None:
        if is_parquet:
            table = parquet_table(source)
        else:
            table = workbook_table(source, "edge|link") if source.is_workbook else read_table(source)
        source.data = b""  # a large file's memory is needed for the matrix
        matrix = None if columns else table_as_matrix(table, missing)
        edge_rows = matrix or table_edges(table.headed() if is_parquet else table, options)
    elif missing:
        raise source.error(None, f"{Option('missing')} applies only to tables, and this file names its nodes itself.")
    elif columns and (reader is not dictionary_list_edges or tuple(columns) != ("1", "2")):
        raise source.error(None, f"{Option('columns')} applies only to tables, and this file names its edges itself.")
    else:
        edge_rows = reader(source)
    edge_rows.choices = source.choices
    return edge_rows


def _reader_for(source: Source, has_columns: bool) -> Callable[[Source], EdgeRows] | None:
    """Return the reader of a format that is not a plain table, judging by the content and then the extension."""
    if source.binary_format:
        return array_edges
    if source.node_table:
        return netzschleuder_edges
    head = source.data[:HEAD_BYTES].decode(errors="ignore").lstrip()
    lines = [line.strip() for line in head.split("\n") if line.strip() and line.lstrip()[0] not in "#%"]
    first = lines[0] if lines else ""
    if re.match(r"(?i)%+\s*MatrixMarket", head):
        return matrix_market_edges
    if re.match(r"(?i)<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|html)[\s>])", head):
        return xml_edges
    if len(lines) > 2 and re.fullmatch(r'\{".*\}', first) and lines[1][0].isalpha():  # as EpiHiper describes its table
        source.data = source.data[source.data.index(b"\n", source.data.index(b"{")) :]
        source.choices.append("skipped a line of JSON above the table")
        return None
    if re.match(r'\{\s*["}]|\[\s*[{\[]', head):
        return json_edges
    if reader := _reader_by_keyword(head) or _reader_below_title(source):
        return reader
    if re.search(r"(?im)^graph\s*\[", "\n".join(lines[:20])):
        return gml_edges
    if has_dictionaries(first[:2000]):
        return dictionary_list_edges
    if source.suffix == ".mtx" and re.fullmatch(r"(\d+)\s+\1\s+\d+", first):
        return matrix_market_edges
    if reader := list_reader(source, head, has_columns):
        return reader
    # Such a file that starts with a row of numbers is a misnamed edge list; any other is damaged.
    return None if not first or first[0].isdigit() else _BY_SUFFIX.get(source.suffix)


def _reader_by_keyword(head: str) -> Callable[[Source], EdgeRows] | None:
    """Return the reader of a format that opens with a keyword, after any comments."""
    code = head[re.match(r"(?s)(?:\s|(?:[#%]|//)[^\n]*|/\*.*?\*/)*+", head).end() :]  # type: ignore[union-attr]
    if re.match(r"(?i)\*(vertices|network)\b", code):
        return pajek_edges
    if re.match(r'(?i)(strict\s+)?(di)?graph\b\s*+("[^"]*"|[\w.-]*)\s*\{', code):
        return dot_edges
    if re.match(r"(?i)dl[\s,:]+(n[rcm]?[ =]+\d|format\b|(row |col\w* )?labels\b)", code) and re.search(
        r"(?i)\b(data|labels)\s*:|\bn[rc]?\s*=", code
    ):
        return dl_edges
    if re.match(r"(?i)(node|edge)def>", code):
        return gdf_edges
    return None


def _reader_below_title(source: Source) -> Callable[[Source], EdgeRows] | None:
    """Return the reader of a format whose keyword follows a title. The title is blanked, to keep line numbers."""
    lines = source.data[:HEAD_BYTES].split(b"\n")
    filled = [position for position, line in enumerate(lines) if line.strip() and line.lstrip()[:1] not in b"#%"]
    for titles, position in enumerate(filled[1 : MAX_TITLE_LINES + 1], 1):
        rest = b"\n".join(lines[position:]).decode(errors="ignore")
        reader = _reader_by_keyword(rest)
        # A row of a table may start with *network too.
        if reader and (reader is not pajek_edges or re.search(r"(?im)^\s*\*vertices[ \t]+\d", rest)):
            source.data = b"\n" * position + source.data.split(b"\n", position)[-1]
            source.choices.append(f"skipped {counted(titles, 'title line')}")
            return reader
    return None
