"""Plot the distribution of outbreak sizes, and measures of outbreaks against a parameter."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .style import MAX_LEGEND, colours, entitle, legend_of, panels_on, plain, shades, spread_axis, tidy

_BINS = 50
_UNSEEN = 1e-6  # a tail this unlikely does not stretch the axis
_SPIKE = 5  # a bar this many times the hump's height calls for a logarithmic scale


def plot_sizes(
    laws: Mapping[str, np.ndarray],
    major_from: float | None,
    title: str,
    xlabel: str,
    ax: Any = None,
    palette: Sequence[str] = (),
) -> Figure:
    """Return a figure with a histogram of each distribution, given as the probabilities of the sizes 0 to N."""
    figure, (panel,) = panels_on(ax, 1)
    first_major = 0 if major_from is None else int(np.ceil(major_from))
    last = max(first_major, *(_span(law)[1] for law in laws.values()))
    width, heights = _histograms(panel, laws, 0, last, first_major, palette)
    hump = heights[:, max(first_major // width + 1, 3) :].max(initial=0)
    if 0 < _SPIKE * hump < heights.max():
        panel.set_yscale("log")
        panel.set_ylim(max(heights[heights > 0].min(), hump / 300) / 2, 1)
    panel.set_xlabel(plain(xlabel))
    if major_from is not None:
        panel.axvline(first_major - 0.5, color="black", ls=":", lw=1.2, label=f"major from {first_major:,}")
        spans = [_span(law[first_major:]) for law in laws.values() if law[first_major:].any()]
        low = 0
        high = last
        if spans:
            low = first_major + min(start for start, _ in spans)
            high = first_major + max(end for _, end in spans)
        if width > 1 and high - low < 4 * width and low > 0.6 * last:  # the hump is a bar or two, with room beside it
            inset = panel.inset_axes((0.3, 0.2, 0.36, 0.4))
            _histograms(inset, laws, low, high, low, palette)
            inset.set_title("the major outbreaks", fontsize=8)
            inset.yaxis.label.set_fontsize(7)
            inset.tick_params(labelsize=7)
            inset.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    if len(laws) > 1 or major_from is not None:
        panel.legend(frameon=False, fontsize=9, loc="upper center", ncols=3)
    entitle([panel], title, ax is None)
    return figure


def _span(law: np.ndarray) -> tuple[int, int]:
    """Return the smallest and the largest size, leaving out very unlikely tails."""
    low, high = np.searchsorted(np.cumsum(law), law.sum() * np.array([_UNSEEN, 1 - _UNSEEN]))
    return int(low), int(high)


def _histograms(
    panel: Any, laws: Mapping[str, np.ndarray], low: int, high: int, cut: int, palette: Sequence[str]
) -> tuple[int, np.ndarray]:
    """Draw the histograms, and return the width of a bar and the heights as distributions by bars.

    No bar straddles `cut`, so the first may be narrower.
    """
    width = -(-(high - low + 1) // _BINS)
    edges = np.unique(np.r_[low, np.arange(low + (cut - low) % width, high + width + 1, width)])
    heights = np.array([[law[start:end].sum() for start, end in pairwise(edges)] for law in laws.values()])
    for position, (name, bars, colour) in enumerate(zip(laws, heights, palette or colours(len(laws)))):
        is_filled = position == 0  # two fills would blend
        panel.stairs(bars, edges - 0.5, fill=is_filled, fc=(colour, 0.3), ec=colour, lw=1.3, label=plain(name))
    tidy(panel, "probability" if width == 1 else f"probability per {width:,} sizes", "")
    panel.set_ylim(top=1.2 * heights.max())  # room for the legend
    panel.margins(x=0.02)
    panel.xaxis.set(major_locator=MaxNLocator(6, integer=True), major_formatter="{x:,.0f}")
    return width, heights


def plot_chances(chances: Mapping[str, tuple[float, float]], title: str, ax: Any = None) -> Figure:
    """Return a figure with a bar for each named probability, which is given with its standard error."""
    figure, (panel,) = panels_on(ax, 1)
    values, errors = np.array(list(chances.values())).T
    bars = panel.bar(list(map(plain, chances)), values, 0.6, yerr=2 * errors, color=colours(1)[0])
    panel.bar_label(bars, fmt="%.3g", padding=3)
    tidy(panel, "probability", "")
    panel.set_ylim(0, 1.1)
    panel.margins(x=0.1)
    entitle([panel], title + ("\nlines: two standard errors each way" if errors.any() else ""), ax is None)
    return figure


def plot_swept_outcomes(
    settings: Sequence[Mapping[str, float]],
    measures: Mapping[str, tuple[np.ndarray, np.ndarray]],
    title: str,
    ax: Any = None,
) -> Figure:
    """Return a figure of each measure, given as values and standard errors, against the first parameter."""
    figure, panels = panels_on(ax, len(measures))
    first, *others = settings[0]
    swept_values = np.array([setting[first] for setting in settings])
    lines: dict[tuple[float, ...], list[int]] = {}
    for place in np.argsort(swept_values, kind="stable").tolist():
        lines.setdefault(tuple(settings[place][name] for name in others), []).append(place)
    label_step = -(-len(lines) // (MAX_LEGEND // 2))
    palette = shades(len(lines)) if others else colours(1)
    for panel, (name, (values, errors)) in zip(panels, measures.items()):
        positions = spread_axis(panel, swept_values)
        for position, ((key, places), colour) in enumerate(zip(sorted(lines.items()), palette)):
            label = "" if position % label_step else ", ".join(f"{value:g}" for value in key)
            bars = 2 * np.asarray(errors)[places]
            panel.errorbar(
                positions[places], np.asarray(values)[places], bars, fmt="o-", ms=3.5, color=colour, label=label
            )
        # Every panel spans the whole sweep, also where its measure is missing.
        panel.update_datalim([(positions.min(), 0), (positions.max(), 0)])
        panel.autoscale_view()
        tidy(panel, plain(name), plain(first))
        panel.margins(x=0.04)
    if others:
        legend_of(panels, ", ".join(others), ax is None)
    has_errors = any((np.asarray(errors) > 0).any() for _, errors in measures.values())
    entitle(panels, title + ("\nbars: two standard errors each way" if has_errors else ""), ax is None)
    return figure
