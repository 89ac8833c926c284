"""A population as it was built, beside what its tables asked for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .style import colours, entitle, new_panels, plain, ramp, short

_BUILT = colours(1)[0]
_ASKED = "#BBBBBB"
_COLUMNS = 4  # so that a row holds two pairs of matrices
_MOST_TICKS = 8
_MOST_WRITTEN_BANDS = 6  # a larger matrix has no room for its numbers


def plot_population(facts: Mapping[str, Any], title: str) -> Figure:
    """Draw the ages, the mean contacts, the sizes and degrees, and each matrix as asked for and as built."""
    layers = facts["layers"]
    bands = facts["ages"]["values"]
    bars = [("ages", facts["ages"], "age", "share of the people")] if len(bands) > 1 else []
    for name, layer in layers.items():
        if "sizes" in layer:
            bars.append((f"{name}: sizes", layer["sizes"], "members", "share of the units"))
        if "degrees" in layer:
            bars.append((f"{name}: degrees", layer["degrees"], "contacts", "share of the people"))
    matrices = {name: layer["matrix"] for name, layer in layers.items() if "matrix" in layer}
    above = len(bars) + 1
    gap = above % 2 if matrices else 0  # keeps each pair of matrices in one row
    count = above + gap + 2 * len(matrices)
    figure, panels = new_panels(count, 3.2, min(count, _COLUMNS))
    for axes, (heading, table, xlabel, ylabel) in zip(panels, bars):
        _bars(axes, table, heading, xlabel, ylabel)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    means = {key: [layer["mean_contacts"][key] for layer in layers.values()] for key in ("asked", "built")}
    _bars(panels[len(bars)], means | {"values": list(layers)}, "mean contacts", "layer", "for each person in it")
    if gap:
        panels[above - 1].set_subplotspec(panels[above].get_gridspec()[above - 1 : above + 1])
        panels[above].remove()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", frameon=False, ncols=2)
    for place, (name, matrix) in enumerate(matrices.items()):
        first = above + gap + 2 * place
        _matrices(panels[first : first + 2], name, matrix, bands, "sizes" in layers[name])
    entitle(panels, title, True)
    return figure


def _ticks(axis: Any, values: list[Any], is_across: bool) -> None:
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    labels = [short(str(values[place])) for place in places]
    is_slanted = is_across and sum(map(len, labels)) > 24
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    axis.set_ticks(places, labels, fontsize=8, **slant)


def _bars(axes: Any, table: Mapping[str, Any], title: str, xlabel: str, ylabel: str) -> None:
    places = np.arange(len(table["values"]))
    axes.bar(places - 0.2, table["asked"], 0.4, color=_ASKED, label="asked for")
    axes.bar(places + 0.2, table["built"], 0.4, color=_BUILT, label="built")
    _ticks(axes.xaxis, table["values"], True)
    margin = max(0.6, (5 - len(places)) / 2)
    axes.set(xlabel=xlabel, ylabel=ylabel, xlim=(-margin, places[-1] + margin))
    axes.set_title(plain(title), fontsize=10)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def _matrices(panels: list[Any], name: str, matrix: Mapping[str, Any], bands: list[str], is_guide: bool) -> None:
    """Draw both on one scale, unless the matrix is only a guide, of which the proportions matter."""
    shared = max(np.max(matrix["asked"]), np.max(matrix["built"]))
    for axes, key, words in zip(panels, ("asked", "built"), ("asked for", "built")):
        values = np.array(matrix[key])
        top = (values.max() if is_guide else shared) or 1
        image = axes.imshow(values, origin="lower", cmap=ramp(_BUILT), vmin=0, vmax=top, aspect="auto")
        axes.figure.colorbar(image, ax=axes, pad=0.02).ax.tick_params(labelsize=8)
        _ticks(axes.xaxis, bands, True)
        _ticks(axes.yaxis, bands, False)
        axes.set(xlabel="age of the contacts", ylabel="age of the person")
        axes.set_title(plain(f"{name}: mean contacts, {words}"), fontsize=10)
        if len(bands) <= _MOST_WRITTEN_BANDS:
            for (row, column), value in np.ndenumerate(values):
                colour = "white" if value > 0.4 * top else "black"
                axes.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=7.5, color=colour)
