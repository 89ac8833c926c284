"""What all figures share: panels, colours, labels and bytes."""

import io
import textwrap
import threading
import zlib
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .._errors import Net2crnError, counted

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_STATE_COLOURS = {"S": "#0072B2", "E": "#E69F00", "I": "#D55E00", "R": "#009E73", "D": "#000000", "V": "#56B4E9"}
_STATE_COLOURS |= {"I1": "#CC3311", "I2": "#AA4499"}
# From Tol's muted palette, for states of any other name.
_OTHER_COLOURS = ("#332288", "#CC6677", "#117733", "#999933", "#882255", "#44AA99", "#777777")
NETWORK_COLOUR = "#222222"
REDUCED_COLOUR = "#D55E00"  # wherever a figure sets the two side by side
MAX_LEGEND = 24
_WIDE_GAP = 0.6  # of the whole axis; with one gap this wide among four or more values, they are spaced evenly
_MAX_BLOCK_TICKS = 24
_MAX_LABEL = 24
_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings belong to the whole process


class _NotebookFigure(Figure):
    """Shows once as a cell's value, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", 110)


def new_panels(count: int = 1, height: float = 3.8, columns: int | None = None) -> tuple[Figure, list[Any]]:
    """Return a new figure and its panels, in rows of `height` inches."""
    if not columns:
        columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = _NotebookFigure(
        figsize=(max(6.8, 3.6 * columns + 1), height * rows), layout=ConstrainedLayoutEngine(wspace=0.06, hspace=0.04)
    )
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def stacked_panels(wide: int, narrow: int) -> tuple[Figure, list[Any]]:
    """Return a new figure with some panels of its full width, above one row of narrow ones."""
    figure = _NotebookFigure(figsize=(max(7.4, 1.9 * narrow), 3 * wide + 2.1), layout=ConstrainedLayoutEngine())
    grid = figure.add_gridspec(wide + 1, narrow, height_ratios=[2.4] * wide + [1])
    places = [*(grid[row, :] for row in range(wide)), *(grid[wide, column] for column in range(narrow))]
    return figure, [figure.add_subplot(place) for place in places]


def panels_on(ax: Any, count: int, height: float = 2.9, columns: int | None = None) -> tuple[Figure, list[Any]]:
    """Return a figure and `count` panels: the caller's own if `ax` is given, and otherwise new ones."""
    if ax is None:
        return new_panels(count, height if count > 1 else 3.8, columns)
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(panel, Axes) for panel in panels):
        raise Net2crnError("ax must be a matplotlib Axes, or a list of them, as plt.subplots gives.")
    if len(panels) != count:
        raise Net2crnError(
            f"this plot has {counted(count, 'panel')}, and ax holds {len(panels)}; "
            f"give those of plt.subplots(1, {count}), or no ax."
        )
    return panels[0].figure.figure, panels


def entitle(panels: Sequence[Any], title: str, owns_figure: bool) -> None:
    """Put the title over the figure, or over the first panel if the figure is the caller's (not `owns_figure`)."""
    figure = panels[0].figure
    inches = figure.figure.get_figwidth() * (1 if owns_figure else panels[0].get_position().width)
    lines = [textwrap.fill(line, max(20, int(inches * (12 if owns_figure else 15)))) for line in title.splitlines()]
    if owns_figure:
        figure.suptitle(plain("\n".join(lines)), fontsize=10.5)
    else:
        panels[0].set_title("\n".join([*map(plain, lines), panels[0].get_title()]).rstrip(), fontsize=9)


def state_colours(states: Sequence[str]) -> list[str]:
    """Return a colour for each state, chosen by name so that it is alike across models.

    A transition such as S->I has the colour of its target.
    """
    names = [state.rpartition("->")[2] for state in states]
    chosen = dict(_STATE_COLOURS)
    for name in sorted(set(names) - set(chosen)):
        first = zlib.crc32(name.encode(errors="replace")) % len(_OTHER_COLOURS)
        choices = _OTHER_COLOURS[first:] + _OTHER_COLOURS[:first]
        chosen[name] = next((colour for colour in choices if colour not in chosen.values()), choices[0])
    return [chosen[name] for name in names]


def shades(count: int) -> list[Any]:
    """Return colours that run in order, for the values of a parameter."""
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, count)))


def ramp(colour: str) -> Colormap:
    """Return a colour map from white through the colour to its dark shade."""
    return LinearSegmentedColormap.from_list("ramp", ["white", colour, tuple(0.4 * np.array(to_rgb(colour)))])


def spread_axis(axes: Any, values: np.ndarray) -> np.ndarray:
    """Return where to draw the values of a sweep.

    If one would flatten the rest, each gets an equal step and a label.
    """
    distinct, places = np.unique(values, return_inverse=True)
    if len(distinct) < 4 or np.diff(distinct).max() < _WIDE_GAP * np.ptp(distinct):
        axes.locator_params(axis="x", nbins=5)
        return values
    shown = np.unique(np.linspace(0, len(distinct) - 1, min(len(distinct), 7)).round().astype(int))
    axes.set_xticks(shown, [f"{value:g}" for value in distinct[shown]])
    return places.astype(float)


def block_ticks(axis: Any, blocks: Sequence[str], notes: Sequence[str] = (), **text: Any) -> None:
    """Label the axis with the blocks and their notes, skipping some if there are too many to read."""
    places = range(0, len(blocks), -(-len(blocks) // _MAX_BLOCK_TICKS))
    axis.set_ticks(
        places, [short(blocks[place]) + (notes[place] if notes else "") for place in places], fontsize=8, **text
    )


def short(label: str) -> str:
    """Return the label as plain text, cut with an ellipsis if it is long."""
    return plain(label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…")


def colours(count: int) -> list[Any]:
    """Return distinct colours, from the colour-blind palette if it has enough."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return list(matplotlib.colormaps["turbo"](np.linspace(0.03, 0.97, count)))


def plain(text: str) -> str:
    """Return the text escaped so that matplotlib neither typesets it as mathematics nor hides it from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def tidy(axes: Any, ylabel: str = "nodes", xlabel: str = "time") -> None:
    """Label the axes, start the vertical one at zero, and remove the top and right of the frame."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)


def shared_legend(figure: Figure, axes: Any, title: str) -> None:
    """Put the legend of these axes to the right of the figure, unless it has too many entries."""
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) <= MAX_LEGEND:
        columns = 2 if len(labels) > MAX_LEGEND // 2 else 1
        figure.legend(handles, labels, title=plain(title), loc="outside right center", frameon=False, ncols=columns)


def legend_of(panels: Sequence[Any], title: str, owns_figure: bool) -> None:
    """Put a legend beside the panels, or inside the first panel if the figure is the caller's."""
    if owns_figure:
        shared_legend(panels[0].figure, panels[0], title)
    else:
        panels[0].legend(title=plain(title), frameon=False, fontsize=8)


def figure_bytes(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """Return the figure as a file without dates or random ids, so that the same result gives the same bytes."""
    buffer = io.BytesIO()
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _SETTINGS_LOCK, matplotlib.rc_context({"svg.hashsalt": "net2crn"}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()
