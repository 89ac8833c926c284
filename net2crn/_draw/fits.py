"""Plot a fitted model over its data."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .style import entitle, panels_on, plain, stacked_panels, state_colours, tidy

_FORECAST = "#6B4C9A"
_GROUP = re.compile(r"(\[.*?\](?=\+|$))", re.DOTALL)
_FEW_EVENTS = 8  # the lines of more are fainter, or they would hide the data
# For ticks that are years, months, days, hours, minutes or seconds apart. By default a day has no month.
_DATE_FORMATS: dict[str, Any] = {
    "formats": ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],  # where the next larger unit begins
    "offset_formats": ["", "", "%Y", "%Y", "%d %b %Y", "%d %b %Y, %H:%M"],  # at the end of the axis
}


@dataclass(frozen=True)
class Series:
    """One observed column, and what a fit makes of it. A curve is its times and values."""

    name: str  # a state, a move such as S->I, or a sum; each part may name a group, as in I[65+]
    observed: np.ndarray
    curve: tuple[np.ndarray, np.ndarray] | None = None
    band: np.ndarray | None = None  # low and high, at the observed times

    @property
    def label(self) -> str:
        """The name for an axis, with the labels of any groups as they were written."""
        pieces = _GROUP.split(self.name)
        kind = "new" if "->" in pieces[0] else "nodes in"
        pieces[::2] = [piece.replace("->", " → ").replace("+", " + ") for piece in pieces[::2]]
        return f"{kind} {''.join(pieces)}"


Dating = Callable[[float], datetime] | None  # gives the date at a time


def along(times: np.ndarray, dating: Dating) -> Any:
    """Return the positions of these times on an axis, as dates if there is a calendar."""
    return times if dating is None else [dating(time).replace(tzinfo=None) for time in times.tolist()]


def draw_data(panel: Any, times: np.ndarray, series: Series, dating: Dating) -> None:
    """Draw the observed counts, and label the axes."""
    panel.plot(along(times, dating), series.observed, "o", color="#222222", markersize=4, clip_on=False, label="data")
    tidy(panel, plain(series.label), "time" if dating is None else "")
    panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if dating is not None:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, **_DATE_FORMATS))


def _mark_events(panel: Any, events: Sequence[float], dating: Dating) -> None:
    """Draw a line behind the data at the time of each event."""
    if not events:
        return
    panel.vlines(
        along(np.array(events), dating),
        0,
        1,
        transform=panel.get_xaxis_transform(),
        colors="#555555",
        linestyles="--",
        lw=1,
        alpha=min(max(_FEW_EVENTS / len(events), 0.1), 1),
        zorder=0.5,
        label="event",
    )


def colour_of(series: Series) -> str:
    """Return the colour of the first state that the column counts."""
    return state_colours((re.split(r"[+\[]", series.name)[0],))[0]


def plot_fit(
    times: np.ndarray, series: list[Series], title: str, ax: Any, dating: Dating = None, events: Sequence[float] = ()
) -> Figure:
    """Return a figure with a panel for each column: its data, and any fitted curve with its band."""
    figure, panels = panels_on(ax, len(series))
    for column, panel in zip(series, panels):
        if column.band is not None:
            label = "90% of like outbreaks"
            panel.fill_between(
                along(times, dating), *column.band, color=colour_of(column), alpha=0.15, lw=0, label=label
            )
        if column.curve is not None:
            panel.plot(along(column.curve[0], dating), column.curve[1], color=colour_of(column), label="fit")
        draw_data(panel, times, column, dating)
        _mark_events(panel, events, dating)
    if series[0].curve is not None:
        panels[0].set_ylim(top=1.3 * panels[0].get_ylim()[1])  # room for the legend
        _legend(panels[0], 2)
    entitle(panels, title, ax is None)
    return figure


def plot_posterior(
    times: np.ndarray,
    future: np.ndarray,
    series: list[Series],
    quantiles: np.ndarray,
    draws: dict[str, np.ndarray],
    title: str,
    ax: Any,
    dating: Dating,
    events: Sequence[float],
) -> Figure:
    """Return a figure with the data, the fit and the forecast of each column, above each parameter's posterior.

    The `quantiles` of the reported counts are five levels, from 2.5% to 97.5%, by all the times by the columns.
    """
    if ax is None:
        figure, panels = stacked_panels(len(series), len(draws))
    else:
        figure, panels = panels_on(ax, len(series) + len(draws))
    all_times = np.r_[times, future]
    last = len(times) - 1
    for index, (column, panel) in enumerate(zip(series, panels)):
        parts = [("fit", slice(last + 1), colour_of(column))]
        if len(future) > 0:
            parts.append(("forecast", slice(last, None), _FORECAST))
        for name, rows, colour in parts:
            places = along(all_times[rows], dating)
            (lowest, low, median, high, highest) = quantiles[:, rows, index]
            panel.fill_between(places, lowest, highest, color=colour, alpha=0.15, lw=0)
            panel.fill_between(places, low, high, color=colour, alpha=0.3, lw=0)
            panel.plot(places, median, color=colour, label=f"{name}: median, 50% and 95%")
        draw_data(panel, times, column, dating)
        _mark_events(panel, events, dating)
        panel.set_ylabel(f"{panel.get_ylabel()}, as reported")
    panels[0].set_ylim(top=1.25 * panels[0].get_ylim()[1])  # room for the legend
    _legend(panels[0], 3)
    for (name, values), panel in zip(draws.items(), panels[len(series) :]):
        _draw_posterior(panel, name, values, is_narrow=len(draws) > 3)
    entitle(panels, title, ax is None)
    return figure


def _legend(panel: Any, columns: int) -> None:
    """Draw the legend on a background, which keeps the lines of events out of the text."""
    panel.legend(fontsize=8, ncols=columns, loc="upper left", edgecolor="none", framealpha=0.9)


def _draw_posterior(panel: Any, name: str, values: np.ndarray, is_narrow: bool) -> None:
    """Draw a histogram on the log scale, on which the prior is flat, with the median and the 95% interval."""
    low, high = np.quantile(values, [0.002, 0.998]) * [0.999, 1.001]
    panel.hist(values, np.geomspace(low, high, 20), color="#999999")
    for value, style in zip(np.quantile(values, [0.025, 0.5, 0.975]), (":", "-", ":")):
        panel.axvline(value, color="#222222", ls=style, lw=1)
    tidy(panel, "posterior", plain(name))
    if high / low > 1.5:
        digits = 2
    elif high / low > 1.05:
        digits = 3
    else:
        digits = 4
    ticks = [float(f"{tick:.{digits}g}") for tick in np.geomspace(low, high, 7)[1::2]]
    ticks = ticks[::2] if is_narrow else ticks
    panel.set(xscale="log", yticks=[])
    panel.minorticks_off()
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=8)
