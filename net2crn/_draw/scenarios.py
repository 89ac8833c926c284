"""Plot the scenarios of a model side by side."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .fits import Dating, Series, along, draw_data
from .style import NETWORK_COLOUR, colours, entitle, legend_of, panels_on, plain, spread_axis, tidy

Estimates = Sequence[tuple[float, float | None]]  # a value and its standard error, for each row
Rows = Sequence[tuple[str, Mapping[str, float]]]  # the name of a scenario, and the setting of any sweep

_LABEL_WIDTH = 22
_MOST_COLUMNS = 3  # of the data, each of which has a panel for every scenario
_MOST_ACROSS = 4


def plot_scenarios(
    rows: Rows, measures: Mapping[str, Estimates], network: tuple[str, Sequence[float]] | None, title: str, ax: Any
) -> Figure:
    """Return a figure with a panel for each measure. The `network` has the heading of one, and its values to mark."""
    is_swept = bool(rows[0][1])
    names = list(dict.fromkeys(name for name, _ in rows))
    figure, panels = panels_on(ax, len(measures), 2.9 if is_swept else 1.5 + 0.35 * len(names))
    for place, (panel, (heading, estimates)) in enumerate(zip(panels, measures.items())):
        values, errors = np.array(estimates, dtype=float).T
        marks = np.array(network[1]) if network and heading == network[0] else None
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


def plot_bands(
    times: np.ndarray,
    observed: Mapping[str, np.ndarray],
    future: np.ndarray,
    quantiles: np.ndarray,
    captions: Sequence[str],
    title: str,
    ax: Any,
    dating: Dating,
) -> Figure:
    """Return a figure in which each scenario has a panel with the data, and then the band of its reports to come.

    The `quantiles` are scenarios by five levels, from 2.5% to 97.5%, by the `future` times by the observed columns.
    """
    series = [Series(name, counts) for name, counts in observed.items()][:_MOST_COLUMNS]
    across = min(len(captions), _MOST_ACROSS) if len(series) > 1 else None
    figure, panels = panels_on(ax, len(series) * len(captions), columns=across)
    places = along(future, dating)
    for index, column in enumerate(series):
        own_panels = panels[index * len(captions) : (index + 1) * len(captions)]
        top = 1.05 * max(np.nanmax(column.observed, initial=1), quantiles[..., index].max())
        for panel, caption, colour, levels in zip(own_panels, captions, colours(len(captions)), quantiles[..., index]):
            lowest, low, median, high, highest = levels
            if len(future) == 1:  # a band over one time would have no width
                panel.vlines(places, lowest, highest, color=colour, alpha=0.3, lw=6)
            panel.fill_between(places, lowest, highest, color=colour, alpha=0.18, lw=0)
            panel.fill_between(places, low, high, color=colour, alpha=0.35, lw=0)
            panel.plot(places, median, ".-", color=colour, ms=3)
            if panel is not own_panels[0]:
                panel.plot(places, quantiles[0, 2, :, index], "--", color="#555555", lw=1)
            draw_data(panel, times, column, dating)
            panel.axvline(along(times[-1:], dating)[0], color="#999999", lw=0.8, zorder=0)
            panel.set_ylim(0, top)
            panel.margins(x=0.03)
            panel.set_title(plain(caption), fontsize=9.5)
    legend = "reported counts: the data, then the median, 50% and 95%; dashed: the first scenario's median"
    entitle(panels, f"{title}\n{legend}", ax is None)
    return figure
