"""Plot how much contact there is through time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .style import colours, entitle, new_panels, plain, tidy

_BINS = 336


def plot_activity(curves: Mapping[str, tuple[np.ndarray, np.ndarray]], window: float, title: str) -> Figure:
    """Return a figure of the layers' contacts, stacked.

    Each curve is a step function: the times at which it changes, and the summed weight from each of those times on.
    """
    figure, (panel,) = new_panels()
    edges = np.linspace(0, window, _BINS + 1)
    below = np.zeros(_BINS)
    for (name, (times, sums)), colour in zip(curves.items(), colours(len(curves))):
        ends = np.r_[times, max(window, times[-1]) + 1]
        means = np.diff(np.interp(edges, ends, np.r_[0, (sums * np.diff(ends)).cumsum()])) / np.diff(edges)
        panel.stairs(below + means, edges, baseline=below, fill=True, color=colour, lw=0, label=plain(name))
        below = below + means
    panel.axhline(below.mean(), color="#222222", ls=":", lw=1.2, label="the mean, which flattening keeps")
    tidy(panel, "contacts at a time (their summed weight)", "time, in the unit of the rates")
    panel.set_ylim(top=1.2 * below.max())  # room for the legend
    panel.legend(frameon=False, fontsize=8, ncols=4, loc="upper left")
    entitle([panel], title, True)
    return figure
