"""Plot a network, its blocks and the weights between them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from .._errors import LimitError
from .._messages import Option
from .style import MAX_LEGEND, block_ticks, colours, entitle, new_panels, ramp, short, tidy

MAX_MAPPED_BLOCKS = 1000
_MAX_DRAWN_NODES = 400
_MAX_WRITTEN_BLOCKS = 12
_MAX_DRAWN_EDGES = 3000
_COLOUR = "#0072B2"
_WIDE_RATIO = 30  # weights that span more than this factor get a logarithmic colour scale
_DARK_FROM = 0.4  # beyond this point of the colour scale, a cell is dark enough for white text
_HUB_RATIO = 20  # a degree this many times the median calls for logarithmic axes


def plot_blocks(
    incoming: Callable[[], scipy.sparse.csr_array],
    degrees: np.ndarray,
    block_of: np.ndarray,
    blocks: Sequence[str],
    weights: scipy.sparse.coo_array,
    title: str,
) -> Figure:
    """Return a figure of the weights between blocks, or of the degrees if there is only one block.

    A small network is drawn beside them, and only then are its `incoming` arcs asked for.
    """
    if len(blocks) > MAX_MAPPED_BLOCKS:
        raise LimitError(
            f"a plot shows up to {MAX_MAPPED_BLOCKS:,} blocks, not {len(blocks):,}; use fewer, or leave out "
            f"{Option('plot')}."
        )
    is_small = len(block_of) <= _MAX_DRAWN_NODES
    figure, panels = new_panels(2 if is_small else 1, 5.4)
    if is_small:
        figure.set_figwidth(11.5)
        _network(panels[0], incoming(), block_of, blocks)
    if len(blocks) > 1:
        weight_map(panels[-1], weights, blocks, np.bincount(block_of))
    else:
        _degrees(panels[-1], degrees)
    entitle(panels, title, True)
    return figure


def weight_map(panel: Any, weights: scipy.sparse.coo_array, blocks: Sequence[str], sizes: np.ndarray) -> None:
    """Draw the mean weights between blocks as a heat map, with the numbers written in if the blocks are few."""
    values = np.ma.masked_equal(weights.toarray(), 0)
    high = values.max() if values.count() else 1
    is_wide = values.count() and high > _WIDE_RATIO * values.min()
    scale = LogNorm(values.min() / 2, high) if is_wide else Normalize(0, high)
    image = panel.imshow(values, cmap=ramp(_COLOUR), norm=scale)
    panel.set(xlabel="from block", ylabel="into block (nodes)")
    block_ticks(panel.xaxis, blocks, rotation=45, ha="right", rotation_mode="anchor")
    block_ticks(panel.yaxis, blocks, notes=[f" ({size:,})" for size in sizes])
    bar = panel.figure.colorbar(image, ax=panel, shrink=0.8, label="w: mean weight between two nodes")
    bar.outline.set_visible(False)
    if len(blocks) <= _MAX_WRITTEN_BLOCKS:
        for (row, column), value in np.ndenumerate(values.filled(0)):
            text = f"{value:.0f}" if 10 <= value < 1e5 else f"{value:.2g}"
            colour = "white" if value and scale(value) > _DARK_FROM else "black"
            size = min(10, 72 / len(blocks) * min(1, 5 / len(text)))
            panel.text(column, row, text, ha="center", va="center", color=colour, fontsize=size)


def _network(panel: Any, incoming: scipy.sparse.csr_array, block_of: np.ndarray, blocks: Sequence[str]) -> None:
    import networkx

    ties = scipy.sparse.csr_array((incoming + incoming.T) / (incoming.data.mean() if incoming.nnz else 1) / 2)
    layout = networkx.spring_layout(networkx.from_scipy_sparse_array(ties), seed=0, iterations=100)
    places = np.array([layout[node] for node in range(len(block_of))])
    edges = scipy.sparse.triu(ties, 1).tocoo()
    has_heavier = len(np.unique(edges.data)) > 1
    shown = np.argsort(-edges.data, kind="stable")[: _MAX_DRAWN_EDGES if has_heavier else None]
    lines = np.stack([places[edges.row[shown]], places[edges.col[shown]]], axis=1)
    alpha = min(0.5, 8 / np.sqrt(len(lines) + 1))
    panel.add_collection(LineCollection(list(lines), colors="#555555", linewidths=0.5, alpha=alpha, zorder=1))
    if len(lines) < edges.nnz:
        panel.set_title(f"the {len(lines):,} heaviest edges", fontsize=9)
    size = min(90, 6000 / len(block_of))
    for block, (label, colour) in enumerate(zip(blocks, colours(len(blocks)))):
        panel.scatter(*places[block_of == block].T, size, color=colour, ec="white", lw=0.4, label=short(label))
    if 1 < len(blocks) <= MAX_LEGEND:
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=8)
    panel.set_axis_off()


def _degrees(panel: Any, degrees: np.ndarray) -> None:
    values, nodes = np.unique(degrees, return_counts=True)
    panel.vlines(values, 0, nodes, color=_COLOUR, linewidth=1)
    panel.plot(values, nodes, "o", color=_COLOUR, markersize=4)
    panel.locator_params(integer=True)
    if values[-1] > _HUB_RATIO * max(np.median(degrees), 1):  # hubs would squeeze the rest into a corner
        panel.set_xscale("symlog", linthresh=1)
        panel.set_yscale("symlog", linthresh=1)
    tidy(panel, "nodes", "neighbours")
    panel.margins(x=0.03)
