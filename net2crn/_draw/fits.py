"""Plot a fitted model over its data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import entitle, panels_on, plain, state_colours, tidy


@dataclass(frozen=True)
class Series:
    """One observed quantity, with its fitted curve and the band that holds 90% of similar outbreaks."""

    name: str  # a state, or a move such as S->I
    observed: np.ndarray
    curve: tuple[np.ndarray, np.ndarray]  # times and values
    band: np.ndarray | None  # low and high, at the observed times


def plot_fit(times: np.ndarray, series: list[Series], title: str, ax: Any) -> Figure:
    """Return a figure with a panel for each series, whose data were observed at `times`."""
    figure, panels = panels_on(ax, len(series))
    for one, panel in zip(series, panels):
        source, _, state = one.name.rpartition("->")
        (colour,) = state_colours((state,))
        if one.band is not None:
            panel.fill_between(times, *one.band, color=colour, alpha=0.15, linewidth=0, label="90% of like outbreaks")
        panel.plot(*one.curve, color=colour, label="fit")
        panel.plot(times, one.observed, "o", color="#222222", markersize=4, clip_on=False, label="data")
        tidy(panel, plain(f"new {source} → {state}" if source else f"nodes in {state}"))
    panels[0].legend(frameon=False)
    entitle(panels, title, ax is None)
    return figure
