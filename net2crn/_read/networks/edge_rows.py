"""The rows of edges that every reader returns, and the one place where they become a simple network."""

import functools
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..._errors import LimitError, Net2crnError, counted, listing, notify, shorten, unknown
from ..._messages import Option
from ..._network.layer import Layer
from ..._network.network import NodeValues, SparseNetwork
from ..._network.partition import Partition
from ..._network.record import ContactRecord
from ..tables.filters import RowCondition
from .contact_doubts import switch_words
from .contact_record import TimedRows, contact_record
from .contact_times import Cells, Timing, read_contact_times
from .names import layer_name, look_alikes

COUNT = "count"
MAX_NODES = 20_000_000  # a short header could otherwise declare enough nodes to fill the memory
MAX_LAYERS = 32  # each layer is stored as a matrix of its own


@dataclass
class EdgeRows:
    """The edges as a file or an object lists them, one to a row, with their loops and repeats.

    `sources` and `targets` give the ends of each row as positions in `labels`, and `line_of` gives its line in the
    file. `attributes` describes the nodes. `choices` lists the reader's choices, for the notice to the user.
    """

    labels: Sequence[Hashable]
    sources: np.ndarray
    targets: np.ndarray
    # Name -> a function giving each row's value, so that unused columns are never converted.
    values: Mapping[str, Callable[[], Sequence[Any] | np.ndarray]] = field(default_factory=dict)
    attributes: dict[str, NodeValues] = field(default_factory=dict)
    # Whether the rows are arcs, as the source declares it: for all, for each, or not at all.
    directed: bool | np.ndarray | None = None
    line_of: Callable[[int], int] | None = None
    # Further spellings of the names in `values`, such as column numbers.
    aliases: dict[str, str] = field(default_factory=dict)
    choices: list[str] = field(default_factory=list)
    group_columns: dict[str, NodeValues] = field(default_factory=dict)
    other_labels: Sequence[str] = ()
    has_unit_weights: bool = False  # every weight is 1, so ignoring them loses nothing
    # Like `values`, for what can name a layer. A matrix has nothing of the kind.
    layer_values: Mapping[str, Callable[[], Sequence[object]]] | None = None
    is_pajek: bool = False
    merged_layers: str = ""  # the notice for a file that declares layers, if none are asked for
    cells_of: Callable[[str], Cells] | None = None  # for a table: any column, by its heading or number
    time_columns: str | None = None  # what the option `time` would take, if the rows seem to have times

    def cells(self, name: str, option: str) -> Cells:
        """Return the text that each row has in this column or attribute."""
        if self.cells_of is not None:
            return self.cells_of(name)
        if name not in self.values:
            raise unknown("edge attribute", name, self.values, option)
        texts, codes = np.unique(
            ["" if value is None else str(value) for value in self.values[name]()], return_inverse=True
        )
        return texts.tolist(), codes

    @classmethod
    def from_edges(
        cls,
        nodes: Iterable[tuple[Hashable, Mapping[str, object]]],
        edges: Iterable[tuple[int, int, Mapping[str, object]]],
        directed: bool | np.ndarray | None,
    ) -> "EdgeRows":
        """Return the edge rows for nodes with their attributes, and for edges between their positions."""
        labels: list[Hashable] = []
        attributes: dict[str, list[tuple[int, object]]] = {}
        for label, data in nodes:
            for name, value in data.items():
                attributes.setdefault(str(name), []).append((len(labels), value))
            labels.append(label)
        listed = list(edges)

        def column(name: str) -> Callable[[], list[object]]:
            return lambda: [data.get(name) for _, _, data in listed]

        names = dict.fromkeys(name for _, _, data in listed for name in data)
        ends = np.array([edge[:2] for edge in listed], dtype=np.int32).reshape(-1, 2)
        values = {str(name): column(name) for name in names}
        stored: dict[str, NodeValues] = {name: functools.partial(list, pairs) for name, pairs in attributes.items()}
        return cls(labels, ends[:, 0], ends[:, 1], values, stored, directed, layer_values=values)


class _Edges(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    is_arc: np.ndarray


def check_node_count(name: str, declared: int) -> None:
    """Refuse a file that declares more nodes than the limit."""
    if declared > MAX_NODES:
        raise LimitError(f"{name} declares {declared:,} nodes, and the limit is {MAX_NODES:,}.")


def assemble(
    edge_rows: EdgeRows,
    name: str,
    weight: str | None,
    directed: bool,
    layer: str | None,
    timing: Timing,
    conditions: Sequence[RowCondition],
) -> SparseNetwork:
    """Drop loops, merge repeats, and say in one line what was chosen, dropped, merged or ignored."""
    if not edge_rows.labels:
        raise Net2crnError(f"{name}: the network is empty; it has no nodes.")
    weight_name = _weight_name(edge_rows, name, weight)
    layer_key = None if layer is None else _layer_key(edge_rows, name, layer)
    if layer_key is not None and layer_key == weight_name:
        raise Net2crnError(f"{name}: {layer_key!r} cannot be both the weight and the layer.")
    weights = _weights(edge_rows, name, weight_name)
    remarks = list(edge_rows.choices)

    is_chosen = _meeting_conditions(edge_rows, name, conditions, remarks)
    loops = is_chosen & (edge_rows.sources == edge_rows.targets)
    if loops.any():
        remarks.append(f"dropped {counted(int(loops.sum()), 'self-loop')}")
    if zeros := int((is_chosen & ~loops & (weights == 0)).sum()):
        remarks.append(f"dropped {counted(zeros, 'edge')} of weight 0")
    keep = is_chosen & ~loops & (weights > 0)
    sources = edge_rows.sources[keep]
    targets = edge_rows.targets[keep]
    weights = weights[keep]

    is_arc = np.broadcast_to(edge_rows.directed is None or edge_rows.directed, len(keep))[keep]
    if directed and not is_arc.any() and len(is_arc):
        remarks.append(f"{Option('directed', True)} has no effect, as the edges are declared undirected")
        directed = False
    edges = _Edges(sources, targets, weights, is_arc)

    layers: dict[str, scipy.sparse.csr_array] = {}
    layering = None if layer_key is None else _layering(edge_rows, name, layer_key)
    record = None
    if layering is not None:
        remarks.append(f"read {counted(len(layering), 'layer')}: {listing(map(repr, layering.labels))}")
        remarks += look_alikes(layering.labels, "layers")
    if timing.columns:
        layer_of = np.zeros(len(weights), np.uint8) if layering is None else layering.block_of[keep].astype(np.uint8)
        record = _timed_contacts(edge_rows, name, timing, keep, edges, layer_of, weight is not None, directed, remarks)
        incoming = record.flattened(len(edge_rows.labels), directed)
        repeats = 0
        for place, label in enumerate(layering.labels if layering else ()):
            layers[label] = record.flattened(len(edge_rows.labels), directed, place)
    elif layering is None:
        incoming, repeats, remark = _merge(edge_rows, edges, weight, directed)
        remarks += filter(None, [edge_rows.merged_layers, remark])
    else:
        layers, repeats, further_remarks = _merge_layers(
            edge_rows, edges, layering.labels, layering.block_of[keep], weight, directed
        )
        remarks += further_remarks
        incoming = functools.reduce(operator.add, layers.values())
    if repeats:
        effect = {None: "", COUNT: " into weights"}.get(weight, ", adding their weights")
        remarks.append(f"merged {counted(repeats, 'repeated pair')}{effect}")
    shared = 0  # pairs that are in several layers
    if layers and weight is None and not record:
        shared = int((incoming.data > 1).sum()) // (1 if directed else 2)
    if shared:
        remarks.append(f"counted {counted(shared, 'pair')} in several layers once for each, so the network is weighted")
    used = [
        *(part for column in timing.columns for part in column.split("&")),
        *(condition.column for condition in conditions),
    ]
    used = [edge_rows.aliases.get(key, key).casefold() for key in used]
    ignored = [key for key in edge_rows.values if key != layer_key and key.casefold() not in used]
    if weight is None and ignored and not edge_rows.has_unit_weights:
        names = listing(f"column {key}" if key.isdecimal() else repr(key) for key in ignored)
        or_layers = ""
        if layer_key is None and edge_rows.layer_values:
            or_layers = f"; the option {Option('layer')} chooses layers"
        remarks.append(f"ignored {names} on the edges (the option {Option('weight')} chooses weights{or_layers})")
    if not np.isfinite(incoming.data.sum()):
        raise Net2crnError(f"{name}: the weights are too large to add up; scale them down.")
    if remarks:
        notify(f"{name}: {'; '.join(remarks)}.")
    if edge_rows.time_columns and not record and edge_rows.time_columns != weight_name:
        notify(
            f"{name}: ignored the times, so every contact is always on; {Option('time', edge_rows.time_columns)} uses "
            "them."
        )
    return SparseNetwork(
        name,
        tuple(edge_rows.labels),
        Layer(incoming),
        directed,
        weight is not None or shared > 0 or record is not None,
        int(loops.sum()),
        edge_rows.attributes,
        edge_rows.group_columns,
        tuple(edge_rows.other_labels),
        is_pajek=edge_rows.is_pajek,
        layer=layer,
        layers={label: Layer(matrix) for label, matrix in layers.items()},
        record=record,
    )


def _meeting_conditions(
    edge_rows: EdgeRows, name: str, conditions: Sequence[RowCondition], remarks: list[str]
) -> np.ndarray:
    """Return which rows meet every condition. The nodes of the others stay in the network."""
    is_chosen = np.ones(len(edge_rows.sources), dtype=bool)
    for condition in conditions:
        texts, codes = edge_rows.cells(condition.column, str(condition))
        is_chosen &= condition.rows(name, texts, codes, condition.column)
        if not is_chosen.any():
            raise condition.refusal(texts)
        remarks.append(f"kept {is_chosen.sum():,} of {len(codes):,} rows by {condition}, and all the nodes")
    return is_chosen


def _timed_contacts(
    edge_rows: EdgeRows,
    name: str,
    timing: Timing,
    keep: np.ndarray,
    edges: _Edges,
    layer_of: np.ndarray,
    is_weighted: bool,
    directed: bool,
    remarks: list[str],
) -> ContactRecord:
    """Return the contacts in time of the edges, which are the rows that `keep` marks."""
    line_of = edge_rows.line_of or (lambda row: row + 1)
    times = read_contact_times(name, timing, lambda column: edge_rows.cells(column, str(Option("time"))), line_of, keep)
    if len(timing.columns) == 1:
        _refuse_switches(edge_rows, name, keep, times.starts)
    rows = TimedRows(edges.sources, edges.targets, times.starts, times.ends, edges.weights, layer_of)
    if directed and not edges.is_arc.all():
        rows = rows[np.r_[np.arange(len(layer_of)), np.flatnonzero(~edges.is_arc)]]
        back = slice(len(layer_of), None)
        rows.sources[back], rows.targets[back] = rows.targets[back].copy(), rows.sources[back].copy()
    record, further_remarks = contact_record(name, rows, timing, times, is_weighted, directed)
    remarks += further_remarks
    return record


def _refuse_switches(edge_rows: EdgeRows, name: str, keep: np.ndarray, stamps: np.ndarray) -> None:
    """Refuse a table whose rows turn contacts on and off, as each would be taken for a short contact."""
    if edge_rows.cells_of is None:
        return
    for column in edge_rows.values:
        texts, codes = edge_rows.cells_of(column)
        if len(texts) == 2 and (
            words := switch_words(texts, codes[keep], edge_rows.sources[keep], edge_rows.targets[keep], stamps)
        ):
            raise Net2crnError(
                f"{name}: column {column} switches each contact on with {words[0]!r} and off with {words[1]!r}, but "
                f"one column of times makes each row a short contact. Write one row for each contact, with its start "
                f"and its end, and give {Option('time', 'start,end')}."
            )


def _merge(
    edge_rows: EdgeRows, edges: _Edges, weight: str | None, directed: bool
) -> tuple[scipy.sparse.csr_array, int, str]:
    """Return the matrix of incoming arcs, the number of repeats, and a note on what became of the directions."""
    sources, targets, weights, is_arc = edges
    if directed and not is_arc.all():
        sources, targets = np.r_[sources, targets[~is_arc]], np.r_[targets, sources[~is_arc]]
        weights = np.r_[weights, weights[~is_arc]]
    size = len(edge_rows.labels)
    incoming = scipy.sparse.csr_array((weights, (targets, sources)), shape=(size, size))
    repeats = len(weights) - incoming.nnz
    remark = ""
    if not directed:
        incoming, reversed_pairs, mirrored = _symmetrise(incoming, weight == COUNT or not is_arc.any())
        if mirrored:
            remark = "took each edge once, as all are listed both ways"
        elif edge_rows.directed is not None and is_arc.any():
            remark = f"ignored directions ({Option('directed', True)} keeps them)"
        elif reversed_pairs and edge_rows.directed is None:
            remark = f"ignored directions, if there are any ({Option('directed', True)} keeps them)"
        if not mirrored:
            repeats += reversed_pairs
    if weight is None:
        incoming.data[:] = 1.0
    return incoming, repeats, remark


def _merge_layers(
    edge_rows: EdgeRows, edges: _Edges, names: Sequence[str], layer_of: np.ndarray, weight: str | None, directed: bool
) -> tuple[dict[str, scipy.sparse.csr_array], int, list[str]]:
    """Merge each layer as if it were the whole network, and return the matrices, the repeats and the notes."""
    layers = {}
    repeats = 0
    remarked: dict[str, list[str]] = {}
    for position, name in enumerate(names):
        rows = np.flatnonzero(layer_of == position)
        layers[name], more, remark = _merge(edge_rows, _Edges(*(column[rows] for column in edges)), weight, directed)
        layers[name].sort_indices()
        repeats += more
        if remark:
            remarked.setdefault(remark, []).append(repr(name))
    return layers, repeats, [f"in {listing(where)}, {remark}" for remark, where in remarked.items()]


def _layer_key(edge_rows: EdgeRows, name: str, layer: str) -> str:
    known = edge_rows.layer_values
    if known is None:
        raise Net2crnError(
            f"{name}: this is an adjacency matrix, which cannot name layers. List the edges in a table with a column "
            f"for the layer, or leave out {Option('layer')}."
        )
    if not known:
        raise Net2crnError(
            f"{name}: the edges have no attribute that could name a layer; add one, or leave out {Option('layer')}."
        )
    spelling = layer if layer in known else {key.casefold(): key for key in known}.get(layer.casefold())
    if spelling is None:
        raise unknown(f"edge attribute for {Option('layer')}", layer, known, name)
    return spelling


def _layering(edge_rows: EdgeRows, name: str, key: str) -> Partition:
    """Return the partition of the rows into their layers."""
    given = (edge_rows.layer_values or {})[key]()
    of_text = functools.cache(layer_name)
    names = [of_text(value) if isinstance(value, str) else layer_name(value) for value in given]
    distinct = dict.fromkeys(names)
    if "" in distinct:
        row = names.index("")
        is_blank = given[row] is None or isinstance(given[row], str | float)
        shown = "missing" if is_blank else shorten(repr(given[row]))
        place, ends = _whereabouts(edge_rows, name, row)
        raise Net2crnError(f"{place}: the layer ({key}) between {ends} is {shown}; give every edge one name or number.")
    if len(distinct) > MAX_LAYERS:
        raise LimitError(
            f"{name}: {Option('layer', key)} gives {len(distinct):,} layers ({listing(distinct, 4)}), and the limit "
            f"is {MAX_LAYERS}. Choose another column or attribute, or give similar layers one name."
        )
    return Partition.labelled(names, key)


def _whereabouts(edge_rows: EdgeRows, name: str, row: int) -> tuple[str, str]:
    """Return the place of a row and its two nodes, as text for a message."""
    place = f"{name}, line {edge_rows.line_of(row)}" if edge_rows.line_of else name
    return place, " and ".join(repr(edge_rows.labels[end[row]]) for end in (edge_rows.sources, edge_rows.targets))


def _symmetrise(arcs: scipy.sparse.csr_array, always_add: bool) -> tuple[scipy.sparse.csr_array, int, bool]:
    """Return the undirected matrix, the number of pairs listed both ways, and whether one way mirrored the other."""
    reverse = arcs.T.tocsr()
    both = arcs + reverse
    reversed_pairs = arcs.nnz - both.nnz // 2
    if not always_add and both.nnz == arcs.nnz > 0 and np.allclose(arcs.data, reverse.data, 1e-12, 0):
        return both / 2, reversed_pairs, True
    return both, reversed_pairs, False


def _weight_name(edge_rows: EdgeRows, name: str, weight: str | None) -> str | None:
    if weight is None:
        return None
    spellings = {key.casefold(): key for key in edge_rows.values} | edge_rows.aliases
    column = weight if weight in edge_rows.values else spellings.get(weight.casefold())
    if weight == COUNT:
        if column is None:
            return None
        # Rows of a table with a column called count already carry their number.
        edge_rows.choices.append(f"took the weights from '{column}' rather than by counting rows")
    if column is None:
        raise unknown("weight", weight, [*edge_rows.values, COUNT], name)
    return column


def _weights(edge_rows: EdgeRows, name: str, column: str | None) -> np.ndarray:
    if column is None:
        return np.ones(len(edge_rows.sources))
    given = edge_rows.values[column]()
    is_numeric = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
    weights = np.asarray(given if is_numeric else [_number(value) for value in given], dtype=float)
    bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(bad):
        row = int(bad[0])
        place, ends = _whereabouts(edge_rows, name, row)
        shown = "missing" if given[row] is None or str(given[row]) == "" else shorten(repr(str(given[row])))
        raise Net2crnError(
            f"{place}: the weight ({column}) between {ends} is {shown}; it must be a number, at least 0."
        )
    return weights


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan
