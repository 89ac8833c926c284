"""Steady states along a parameter, over the network's long-run levels."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .style import NETWORK_COLOUR, REDUCED_COLOUR, entitle, panels_on, plain, tidy

_MARKERS = {"low": "^", "high": "v", "steady state": "s"}


class Curve(NamedTuple):
    """A branch of steady states: the parameter's values, the counts as values by states, and where it is stable."""

    values: np.ndarray
    counts: np.ndarray
    is_stable: np.ndarray


class Mark(NamedTuple):
    """A level of the network from one start, with a mean and a standard deviation for each state."""

    value: float
    start: str
    mean: Sequence[float]
    sd: Sequence[float]


def plot_steady_states(
    curves: Sequence[Curve],
    marks: Sequence[Mark],
    *,
    states: Sequence[str],
    parameter: str | None,
    threshold: float | None,
    network_threshold: float | None,
    title: str,
    ax: Any = None,
) -> Figure:
    """Return a panel for each state. With one value alone, the starts stand side by side, and the states are lines."""
    figure, panels = panels_on(ax, len(states), 4.0)
    values = [mark.value for mark in marks]
    is_swept = min(values) < max(values)
    starts = list(dict.fromkeys(mark.start for mark in marks))
    for column, panel in enumerate(panels):
        for curve in curves:
            _draw_curve(panel, curve if is_swept else _across(curve, len(starts)), column)
        for mark in marks:
            panel.errorbar(
                mark.value if is_swept else starts.index(mark.start),
                mark.mean[column],
                mark.sd[column],
                color=NETWORK_COLOUR,
                marker=_MARKERS[mark.start],
                markerfacecolor=NETWORK_COLOUR if mark.start == "high" else "none",
                linestyle="none",
                elinewidth=0.8,
                label=f"network, from {mark.start} (± sd)",
                zorder=3,
            )
        for value, colour, owner in (
            (network_threshold, NETWORK_COLOUR, "network"),
            (threshold, REDUCED_COLOUR, "reduction"),
        ):
            # A threshold far outside the sweep would squeeze the curves.
            if (
                is_swept
                and value is not None
                and abs(value - np.clip(value, min(values), max(values))) < np.ptp(values)
            ):
                panel.axvline(value, color=colour, linestyle=":", linewidth=1.2, label=f"{owner}'s threshold")
        tidy(panel, plain(f"nodes in {states[column]}"), plain(parameter or "") if is_swept else "start of the runs")
        panel.margins(x=0.03)
        panel.set_ylim(bottom=-0.03 * panel.get_ylim()[1])
        if not is_swept:
            panel.set_xticks(range(len(starts)), starts)
    handles, labels = panels[0].get_legend_handles_labels()
    entries = dict(sorted(zip(labels, handles), key=lambda entry: entry[0]))
    if ax is None:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    else:
        panels[0].legend(entries.values(), entries, frameon=False, fontsize=8)
    entitle(panels, title, ax is None)
    return figure


def _across(curve: Curve, starts: int) -> Curve:
    return Curve(np.array([-0.5, starts - 0.5]), curve.counts[[0, 0]], curve.is_stable[[0, 0]])


def _draw_curve(panel: Any, curve: Curve, column: int) -> None:
    """Draw the stable stretches solid and the others dashed. Each reaches to the first point of the next."""
    edges = [0, *(np.flatnonzero(np.diff(curve.is_stable)) + 1), len(curve.values)]
    for first, last in itertools.pairwise(edges):
        is_stable = curve.is_stable[first]
        panel.plot(
            curve.values[first : last + 1],
            curve.counts[first : last + 1, column],
            color=REDUCED_COLOUR,
            linestyle="-" if is_stable else "--",
            linewidth=2 if is_stable else 1.4,
            label="reduction, stable" if is_stable else "reduction, unstable",
        )
