"""A validation as one HTML page that needs no other file."""

import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._draw.blocks import MAX_MAPPED_BLOCKS, weight_map
from .._draw.courses import MAX_BANDS, block_map
from .._draw.outcomes import plot_sizes
from .._draw.style import (
    NETWORK_COLOUR,
    REDUCED_COLOUR,
    colours,
    figure_bytes,
    new_panels,
    plain,
    shared_legend,
    state_colours,
    tidy,
)
from .._files import FilePath, render_template, write_files
from .._reduce.builder import block_weights
from .steady_comparison import SteadyComparison
from .validation import Comparison, percent

_MAX_WEIGHT_COLUMNS = 24
_COLUMNS_OF_A_TABLE = 8  # as many as fit a printed page
_MAX_BLOCK_ROWS = 200
_PERCENT = FuncFormatter(lambda share, _: f"{100 * share:.3g}%")


def write_report(validation: Comparison, path: FilePath, command: str) -> None:
    """Write the comparison as one self-contained HTML page, which shows the `command` that repeats it."""
    write_files({Path(path): _html(validation, command).encode(errors="backslashreplace")})


def stationary_page(comparison: SteadyComparison, command: str) -> bytes:
    """Return a comparison of steady states as one self-contained HTML page."""
    header, rows = comparison.table()
    page = render_template(
        "stationary.html.j2",
        comparison=comparison,
        header=header,
        rows=rows,
        image=_data_address(comparison.plot()),
        command=command,
    )
    return page.encode(errors="backslashreplace")


def _html(validation: Comparison, command: str) -> str:
    figures = {"curves": _curves, "through_time": _error_through_time, "by_block": _error_by_block}
    if validation.calibration and validation.calibration.traces:
        figures["correction"] = _correction
    if validation.final_size_facts:
        figures["sizes"] = _sizes
    if validation.trials:
        figures["search"] = _search
    partition = validation.process.partition
    plotted = [result.plot_data(is_whole=True) for result in (validation.reduced, validation.full)]
    if MAX_BANDS < len(partition) <= MAX_MAPPED_BLOCKS:  # a few weights read best as a table
        figures["weights"] = _weights
    columns = partition.labels if len(partition) <= _MAX_WEIGHT_COLUMNS else ()
    weights = block_weights(validation.process.network, partition).tocsr()[:_MAX_BLOCK_ROWS, : len(columns)].toarray()
    errors = np.abs(_block_gaps(validation)).max(axis=(0, 1))
    return render_template(
        "report.html.j2",
        validation=validation,
        percent=percent,
        images={name: _data_address(draw(validation)) for name, draw in figures.items()},
        bands=[data.caption or "mean alone" for data in plotted],
        columns=columns,
        tables=np.array_split(range(len(columns)), -(-len(columns) // _COLUMNS_OF_A_TABLE) or 1),
        blocks=list(zip(partition.labels, partition.sizes.tolist(), errors.tolist(), weights.tolist())),
        command=command,
    )


def _data_address(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()


def _curves(validation: Comparison) -> Figure:
    full, reduced = (
        replace(result, chosen=validation.chosen).plot_data()
        for result in (validation.gaps.full, validation.gaps.reduced)
    )
    figure, panels = new_panels(len(full.states), 2.9)
    for row, panel in enumerate(panels):
        full.draw(panel, (row, -1), NETWORK_COLOUR, "full network")
        reduced.draw(panel, (row, -1), REDUCED_COLOUR, "reduced", linestyle="--", linewidth=2)
        tidy(panel, full.label(row))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _sizes(validation: Comparison) -> Figure:
    assert validation.outcomes is not None
    reduced, full = (outcome._case_distribution for outcome in validation.outcomes)  # noqa: SLF001
    assert reduced is not None and full is not None
    major_from = validation.outcomes[1]._major_from  # noqa: SLF001
    return plot_sizes(
        {"full network": full, "reduced": reduced}, major_from, "", "cases", palette=(NETWORK_COLOUR, REDUCED_COLOUR)
    )


def _weights(validation: Comparison) -> Figure:
    figure, (panel,) = new_panels(1, 4.8)
    network = validation.process.network
    partition = validation.process.partition
    weight_map(panel, block_weights(network, partition), partition.labels, partition.sizes)
    return figure


def _error_through_time(validation: Comparison) -> Figure:
    figure, (panel,) = new_panels(1, 3.0)
    times = validation.grid.times
    states = validation.full.states
    for state, colour, gap, noise in zip(
        states, state_colours(states), validation.gaps.signed.T, validation.gaps.standard_errors.T
    ):
        panel.plot(times, gap, color=colour, label=plain(state))
        panel.fill_between(times, gap - 2 * noise, gap + 2 * noise, color=colour, alpha=0.2, linewidth=0)
    panel.axhline(0, color="#999999", linewidth=0.8)
    limits = panel.get_ylim()
    tidy(panel, "reduced − full, of all nodes")
    panel.set_ylim(limits)
    panel.yaxis.set_major_formatter(_PERCENT)
    shared_legend(figure, panel, "state")
    return figure


def _block_gaps(validation: Comparison) -> np.ndarray:
    """Return the signed gaps as times by states by blocks, each as a share of its block's nodes."""
    gaps = validation.gaps.reduced.curves.mean - validation.gaps.full.curves.mean
    return gaps[..., :-1] / validation.process.partition.sizes


def _error_by_block(validation: Comparison) -> Figure:
    figure, (panel,) = new_panels(1, 3.0)
    blocks = validation.full.blocks
    gaps = np.abs(_block_gaps(validation)).max(axis=1)
    if len(blocks) > MAX_BANDS:
        block_map(panel, validation.grid.times, blocks, gaps, "#882255", "largest gap, of the block's nodes")
        return figure
    for block, colour, gap in zip(blocks, colours(len(blocks)), gaps.T):
        panel.plot(validation.grid.times, gap, color=colour, label=plain(block))
    tidy(panel, "largest gap, of the block's nodes")
    panel.yaxis.set_major_formatter(_PERCENT)
    shared_legend(figure, panel, "block")
    return figure


def _correction(validation: Comparison) -> Figure:
    assert validation.calibration is not None
    traces = validation.calibration.traces
    reactions = list(dict.fromkeys(trace.reaction for trace in traces))
    figure, panels = new_panels(len(reactions), 3.2)
    for reaction, panel in zip(reactions, panels):
        of_reaction = [trace for trace in traces if trace.reaction == reaction]
        for trace, colour in zip(of_reaction, colours(len(of_reaction))):
            panel.plot(trace.times, trace.seen, "o", color=colour, markersize=3, alpha=0.6)
            panel.plot(trace.times, trace.fitted, color=colour, label=plain(trace.setting or "fitted"))
        panel.axhline(1, color="#999999", linewidth=0.8)
        tidy(panel, "rate / mass action")
        panel.set_title(plain(reaction), fontsize=11)
    shared_legend(figure, panels[0], "")
    return figure


def _search(validation: Comparison) -> Figure:
    figure, (panel,) = new_panels(1, 3.4)
    trials = sorted(validation.trials, key=lambda trial: trial.species)
    kinds = sorted({(trial.counting, trial.partition) for trial in trials})
    for kind, colour in zip(kinds, colours(len(kinds))):
        of_kind = [trial for trial in trials if (trial.counting, trial.partition) == kind]
        sizes, errors, noise = zip(*((trial.species, trial.error, 2 * trial.error_se) for trial in of_kind))
        panel.errorbar(sizes, errors, noise, color=colour, marker="o", markersize=4, label=plain(", ".join(kind)))
    chosen = validation.trials[-1]
    panel.plot(chosen.species, chosen.error, "o", color="black", markersize=12, fillstyle="none", label="chosen")
    panel.axhline(validation.tolerance, color="black", linestyle=":", label="tolerance")
    panel.set_xscale("log", base=2)
    tidy(panel, "error", "species")
    panel.margins(x=0.05)
    panel.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    panel.yaxis.set_major_formatter(_PERCENT)
    shared_legend(figure, panel, "")
    return figure
