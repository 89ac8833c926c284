"""Plot counts through time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._errors import notify
from .style import (
    MAX_LEGEND,
    block_ticks,
    colours,
    entitle,
    legend_of,
    panels_on,
    plain,
    ramp,
    shades,
    state_colours,
    tidy,
)

_MAX_BLOCK_ROWS = 16
MAX_BANDS = 3  # more on one panel blend into each other
_LEVELS = np.linspace(0.025, 0.975, 20)
# Two groups explain 64% of the variance of a normal distribution, and 75% of that of a flat one.
_TWO_MODES_SHARE = 0.8
_TWO_MODES_NODES = 5  # nearer groups are only the steps between small counts
_FLAT_RANGE = 1e-9  # a colour scale narrower than this would reach below zero, or magnify rounding error


@dataclass(frozen=True)
class PlotData:
    """What a plot of time courses draws, in arrays of times by rows by (blocks + 1), whose last column is the total.

    The rows are the states, and then any transitions, such as S->I, counted since the previous time.
    """

    times: np.ndarray
    states: tuple[str, ...]
    blocks: tuple[str, ...]
    title: str
    mean: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None
    caption: str = ""  # what the line and the band are
    # These two may lack the rows of the moves.
    quantile: Callable[[float], np.ndarray] | None = None
    examples: np.ndarray | None = None  # the totals of a few runs: runs by times by rows
    asked: Mapping[float, np.ndarray] = field(default_factory=dict)  # the quantiles to draw, by rising level
    sizes: np.ndarray = field(default_factory=lambda: np.ones(1))  # of the blocks

    @property
    def heading(self) -> str:
        """The title, with the caption on a second line."""
        return f"{self.title}\n{self.caption}".rstrip()

    def only(self, names: Sequence[str]) -> "PlotData":
        """Return the data of these states and moves alone."""
        rows = [row for row, name in enumerate(self.states) if name in names]
        if len(rows) == len(self.states):
            return self
        states = [row for row in rows if "->" not in self.states[row]]
        quantile = self.quantile
        return replace(
            self,
            states=tuple(self.states[row] for row in rows),
            mean=self.mean[:, rows],
            band=self.band and (self.band[0][:, rows], self.band[1][:, rows]),
            quantile=(lambda level: quantile(level)[:, states]) if quantile and states else None,
            examples=None if self.examples is None else self.examples[..., states],
            asked={level: values[:, rows] for level, values in self.asked.items()},
        )

    def label(self, row: int) -> str:
        """Return the axis label that says what the row counts."""
        source, is_move, target = self.states[row].partition("->")
        if not is_move:
            return plain(f"nodes in {source}")
        steps = np.diff(self.times)
        span = "step" if not np.allclose(steps, steps[0], atol=0) else f"{steps[0]:.3g} time units"
        return plain(f"new {source} → {target} per {'time unit' if span == '1 time units' else span}")

    def draw(self, axes: Any, cell: tuple[int, int], colour: Any, label: str, **style: Any) -> None:
        """Draw the mean, the band and the quantiles that were asked for, of one row and column."""
        state, column = cell
        axes.plot(self.times, self.mean[:, state, column], color=colour, label=plain(label), **style)
        if self.band is not None:
            low, high = (bound[:, state, column] for bound in self.band)
            axes.fill_between(self.times, low, high, color=colour, alpha=0.15, linewidth=0)
        for place, values in enumerate(self.asked.values()):
            axes.plot(self.times, values[:, state, column], color=colour, **_quantile_style(place))

    def name_quantiles(self, axes: Any) -> None:
        """Add an entry to the legend of these axes for each quantile that was asked for."""
        for place, level in enumerate(self.asked):
            axes.plot([], [], color="dimgrey", label=f"{percent(level)} quantile", **_quantile_style(place))


def percent(level: float) -> str:
    """Return the level of a quantile as text, such as 2.5%."""
    return f"{100 * level:.10g}%"


def _quantile_style(place: int) -> dict[str, Any]:
    """Return the line style of a quantile, whose dashes are longer for a higher level."""
    return {"linewidth": 1, "linestyle": (0, (1 + 2.5 * place, 1.5))}


def plot_sweep(
    settings: Sequence[Mapping[str, float]], swept: Sequence[PlotData], by_block: bool, ax: Any = None
) -> Figure:
    """Return a figure with a curve for each parameter setting, in a panel for each state and, if asked, block."""
    states = swept[0].states
    blocks = swept[0].blocks
    if by_block and len(blocks) > _MAX_BLOCK_ROWS:
        notify(f"the plot shows the first {_MAX_BLOCK_ROWS} of {len(blocks):,} blocks; the table has them all.")
    if len(swept) > MAX_BANDS:
        swept = [_without_band(data) for data in swept]
    columns = range(min(len(blocks), _MAX_BLOCK_ROWS)) if by_block else [-1]
    cells = [(row, column) for column in columns for row in range(len(states))]
    figure, panels = panels_on(ax, len(cells), 2.2, len(states)) if by_block else panels_on(ax, len(cells))
    label_step = -(-len(swept) // (MAX_LEGEND // 2))  # the colours run in order, so some labels are enough
    for position, (setting, data, colour) in enumerate(zip(settings, swept, shades(len(swept)))):
        label = "" if position % label_step else ", ".join(f"{value:g}" for value in setting.values())
        for cell, panel in zip(cells, panels):
            data.draw(panel, cell, colour, label)
    for (row, column), panel in zip(cells, panels):
        tidy(panel, swept[0].label(row))
        if by_block:
            panel.set_title(plain(f"block {blocks[column]}"), fontsize=10)
    swept[0].name_quantiles(panels[0])
    legend_of(panels, ", ".join(settings[0]), ax is None)
    entitle(panels, swept[-1].heading, ax is None)
    return figure


def _without_band(data: PlotData) -> PlotData:
    """Return the data without its band, and with a caption that names only what is still drawn."""
    caption = "mean" if data.caption and not data.asked else data.caption
    return replace(data, band=None, caption=caption)


def plot_courses(data: PlotData, by_block: bool, ax: Any) -> Figure:
    """Return a figure of the totals, or of the blocks: as curves if they are few, and otherwise as heat maps."""
    if isinstance(ax, Axes) and not by_block:
        return _on_one_panel(data, ax)
    if by_block and len(data.blocks) > MAX_BANDS:
        return _block_maps(data, ax)
    figure, panels = panels_on(ax, len(data.states))
    draw = _block_curves if by_block else _totals
    heading = draw(data, panels, ax is None)
    entitle(panels, heading, ax is None)
    return figure


def block_map(
    panel: Any, times: np.ndarray, blocks: Sequence[str], shares: np.ndarray, colour: str, label: str
) -> None:
    """Draw a heat map of `shares`, which is times by blocks."""
    edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    rows = np.arange(len(blocks) + 1) - 0.5
    mesh = panel.pcolormesh(edges, rows, shares.T, cmap=ramp(colour), rasterized=True)
    if np.ptp(mesh.get_clim()) < _FLAT_RANGE:
        mesh.set_clim(0, 1)
    panel.set(xlabel="time", ylabel="block", ylim=(rows[-1], rows[0]))
    block_ticks(panel.yaxis, blocks)
    panel.figure.colorbar(mesh, ax=panel, label=label, format=PercentFormatter(1)).outline.set_visible(False)


def _on_one_panel(data: PlotData, panel: Any) -> Figure:
    for row, (state, colour) in enumerate(zip(data.states, state_colours(data.states))):
        is_move = "->" in state
        data.draw(panel, (row, -1), colour, data.label(row) if is_move else state, ls="--" if is_move else "-")
    data.name_quantiles(panel)
    tidy(panel)
    panel.set_title("")
    entitle([panel], data.heading, False)
    panel.legend(frameon=False)
    return panel.figure


def _totals(data: PlotData, panels: list[Any], owns_figure: bool) -> str:
    quantile = data.quantile
    median = quantile(0.5)[..., -1] if quantile is not None and _has_two_modes(quantile) else None
    for row, (panel, colour) in enumerate(zip(panels, state_colours(data.states))):
        data.draw(panel, (row, -1), colour, "mean", linewidth=2, zorder=3)
        if median is not None and row < median.shape[1] and 0.5 not in data.asked:
            panel.plot(data.times, median[:, row], "--", color="black", linewidth=1.3, label="median", zorder=4)
        if median is not None and data.examples is not None and row < data.examples.shape[2]:
            runs = panel.plot(data.times, data.examples[..., row].T, color=colour, linewidth=0.5, alpha=0.5)
            runs[0].set_label(f"the first {len(runs)} runs")
        tidy(panel, data.label(row))
    data.name_quantiles(panels[0])
    handles, labels = panels[0].get_legend_handles_labels()
    if len(labels) > 1 and owns_figure:
        panels[0].figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    elif len(labels) > 1:
        legend_of(panels, "", False)
    return data.heading


def _has_two_modes(quantile: Callable[[float], np.ndarray]) -> bool:
    """Return whether some state's counts fall into two groups, at the time when they spread most."""
    counts = np.array([quantile(level)[..., -1] for level in _LEVELS], dtype=float)
    widest = counts[:, counts.var(axis=0).argmax(axis=0), np.arange(counts.shape[2])]
    for cut in range(1, len(widest)):
        share = cut / len(widest)
        gap = widest[cut:].mean(axis=0) - widest[:cut].mean(axis=0)
        between = share * (1 - share) * gap**2
        if ((between > _TWO_MODES_SHARE * widest.var(axis=0)) & (gap >= _TWO_MODES_NODES)).any():
            return True
    return False


def _block_curves(data: PlotData, panels: list[Any], owns_figure: bool) -> str:
    for row, panel in enumerate(panels):
        for column, (block, colour) in enumerate(zip(data.blocks, colours(len(data.blocks)))):
            data.draw(panel, (row, column), colour, block)
        tidy(panel, data.label(row))
    data.name_quantiles(panels[0])
    legend_of(panels, "block", owns_figure)
    return data.heading


def _block_maps(data: PlotData, ax: Any) -> Figure:
    """Return a figure with a row of heat maps for the mean, and one for each quantile that was asked for."""
    maps = {"mean": data.mean}
    count = len(data.states)
    if ax is None:
        maps |= {f"{percent(level)} quantile": values for level, values in data.asked.items()}
    elif data.asked:
        notify("the given axes hold only the heat maps of the means; leave out ax to draw the quantiles too.")
    figure, panels = panels_on(ax, count * len(maps), 2.8, count) if len(maps) > 1 else panels_on(ax, count)
    sizes = data.sizes
    for place, (name, values) in enumerate(maps.items()):
        for row, (panel, colour) in enumerate(zip(panels[place * count :], state_colours(data.states))):
            block_map(panel, data.times, data.blocks, values[:, row, :-1] / sizes, colour, data.label(row))
            if len(maps) > 1:
                panel.set_title(name, fontsize=10)
    if len(maps) > 1:  # one scale for the maps of a state, to compare them
        for row in range(count):
            highest = np.nanmax([values[:, row, :-1] / sizes for values in maps.values()])
            for panel in panels[row::count]:
                panel.collections[0].set_clim(0, highest or 1)
    caption = "as a share of each block's nodes"
    if data.caption:
        shown = data.caption if len(maps) > 1 else "mean"
        caption = f"{shown}, {caption}"
    entitle(panels, f"{data.title}\n{caption}", ax is None)
    return figure
