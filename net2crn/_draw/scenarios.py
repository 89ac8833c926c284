"""Plot the scenarios of a model side by side."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import NETWORK_COLOUR, colours, entitle, legend_of, panels_on, plain, spread_axis, tidy

Estimates = Sequence[tuple[float, float | None]]  # a value and its standard error, for each row
Rows = Sequence[tuple[str, Mapping[str, float]]]  # the name of a scenario, and the setting of any sweep

_LABEL_WIDTH = 22


def plot_scenarios(
    rows: Rows, measures: Mapping[str, Estimates], network: Estimates | None, title: str, ax: Any
) -> Figure:
    """Return a figure with a panel for each measure. The `network`'s own cases are marked beside a reduction's."""
    is_swept = bool(rows[0][1])
    names = list(dict.fromkeys(name for name, _ in rows))
    figure, panels = panels_on(ax, len(measures), 2.9 if is_swept else 1.5 + 0.35 * len(names))
    for place, (panel, (heading, estimates)) in enumerate(zip(panels, measures.items())):
        values, errors = np.array(estimates, dtype=float).T
        marks = np.array(network, dtype=float)[:, 0] if network and heading == "cases" else None
        if is_swept:
            _draw_lines(panel, rows, values, 2 * errors, marks)
            tidy(panel, plain(heading), plain(next(iter(rows[0][1]))))
            panel.margins(x=0.04)
        else:
            _draw_bars(panel, names, values, 2 * errors, marks)
            panel.set_xlabel(plain(heading))
            panel.tick_params(labelleft=place == 0 or panel.get_subplotspec().is_first_col())
        if marks is not None:
            panel.legend(panel.lines[-1:], ["the network itself"], frameon=False, fontsize=8)
    if is_swept:
        legend_of(panels, "scenario", ax is None)
    entitle(panels, f"{title}\nbars: two standard errors each way", ax is None)
    return figure


def _draw_bars(panel: Any, names: list[str], values: np.ndarray, errors: np.ndarray, marks: np.ndarray | None) -> None:
    places = np.arange(len(names))
    panel.barh(places, values, 0.65, xerr=errors, color=colours(len(names)), alpha=0.8)
    if marks is not None:
        panel.plot(marks, places, "D", color=NETWORK_COLOUR, mfc="white", ms=5)
    panel.set_yticks(places, [plain(textwrap.fill(name, _LABEL_WIDTH)) for name in names])
    panel.invert_yaxis()
    if values.min() >= 0:  # a policy that opens what is usually closed has a negative cost
        panel.set_xlim(left=0)
    panel.locator_params(axis="x", nbins=5)
    panel.spines[["top", "right"]].set_visible(False)


def _draw_lines(panel: Any, rows: Rows, values: np.ndarray, errors: np.ndarray, marks: np.ndarray | None) -> None:
    first, *others = rows[0][1]
    swept_values = np.array([setting[first] for _, setting in rows])
    lines = dict[str, list[int]]()
    for place, (name, setting) in enumerate(rows):
        lines.setdefault(
            ", ".join([name, *(f"{parameter}={setting[parameter]:g}" for parameter in others)]), []
        ).append(place)
    positions = spread_axis(panel, swept_values)
    for (label, places), colour in zip(lines.items(), colours(len(lines))):
        order = sorted(places, key=swept_values.__getitem__)
        text = plain(textwrap.fill(label, _LABEL_WIDTH))
        panel.errorbar(positions[order], values[order], errors[order], fmt="o-", ms=3.5, color=colour, label=text)
    if marks is not None:
        panel.plot(positions, marks, "D", color=NETWORK_COLOUR, mfc="none", ms=5)
