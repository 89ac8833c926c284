"""Plot a fitted model over its data."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from .style import entitle, panels_on, plain, state_colours, tidy


@dataclass(frozen=True)
class Series:
    """One observed column, and what a fit makes of it. A curve is its times and values."""

    name: str  # a state, a move such as S->I, or a sum
    observed: np.ndarray
    curve: tuple[np.ndarray, np.ndarray] | None = None
    band: np.ndarray | None = None  # low and high, at the observed times


Dating = Callable[[float], datetime] | None  # gives the date at a time


def along(times: np.ndarray, dating: Dating) -> Any:
    """Return the positions of these times on an axis, as dates if there is a calendar."""
    return times if dating is None else [dating(time).replace(tzinfo=None) for time in times.tolist()]


def draw_data(panel: Any, times: np.ndarray, series: Series, dating: Dating) -> None:
    """Draw the observed counts, and label the axes."""
    panel.plot(along(times, dating), series.observed, "o", color="#222222", markersize=4, clip_on=False, label="data")
    label = f"new {series.name.replace('->', ' → ')}" if "->" in series.name else f"nodes in {series.name}"
    tidy(panel, plain(label.replace("+", " + ")), "time" if dating is None else "")
    if dating is not None:
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def colour_of(series: Series) -> str:
    """Return the colour of the first state that the column counts."""
    return state_colours((series.name.partition("+")[0],))[0]


def plot_fit(times: np.ndarray, series: list[Series], title: str, ax: Any, dating: Dating = None) -> Figure:
    """Return a figure with a panel for each column: its data, and any fitted curve with its band."""
    figure, panels = panels_on(ax, len(series))
    for one, panel in zip(series, panels):
        if one.band is not None:
            label = "90% of like outbreaks"
            panel.fill_between(along(times, dating), *one.band, color=colour_of(one), alpha=0.15, lw=0, label=label)
        if one.curve is not None:
            panel.plot(along(one.curve[0], dating), one.curve[1], color=colour_of(one), label="fit")
        draw_data(panel, times, one, dating)
    if series[0].curve is not None:
        panels[0].legend(frameon=False)
    entitle(panels, title, ax is None)
    return figure
