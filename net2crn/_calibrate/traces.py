"""The true and the fitted correction through time, at a few settings, for the report."""

import numpy as np

from .._crn.calibration import Trace
from .._model.rules import LinearTerm
from .interactions import Interaction
from .regression import Correction, Data
from .rows import Rows

_BINS = 16


def traces(
    rows: Rows, interaction: Interaction, block: int, data: Data, correction: Correction, shown: list[int]
) -> list[Trace]:
    """Return a trace for each of the `shown` settings. `rows` are those that the `data` were made from."""
    plan = rows.plan
    sample = rows.sample
    fitted = correction(data.variables) * data.law
    all_times = plan.times[sample.point]
    all_traces = []
    for setting in shown:
        in_setting = sample.setting == setting
        flow = (data.weight * data.rate)[in_setting]
        if not flow.any():
            continue
        edges = np.quantile(all_times[in_setting], np.linspace(0, 0.99, _BINS), weights=flow, method="inverted_cdf")
        bins = np.searchsorted(edges, all_times[in_setting])
        columns = data.law, data.rate, fitted, data.law * all_times
        sums = [np.bincount(bins, (data.weight * column)[in_setting]) for column in columns]
        filled = np.flatnonzero(sums[0][:_BINS] > 0)
        observed, predicted, times = (total[filled] / sums[0][filled] for total in sums[1:])
        label = ", ".join(f"{name}={plan.settings[setting][name]:.3g}" for name in plan.ranges)
        all_traces.append(Trace(_title(rows, interaction, block), label, times, observed, predicted))
    return all_traces


def _title(rows: Rows, interaction: Interaction, block: int) -> str:
    title = f"{interaction.part.source} → {interaction.part.target}"
    if len(rows.interactions) > 1 and len(interaction.neighbour_states) == 1:
        title += f" by {interaction.neighbour_states[0]}"
    if isinstance(interaction.part, LinearTerm) and interaction.part.layer:
        title += f"[{interaction.part.layer}]"
    if len(rows.builder.blocks) > 1:
        title += f" in {rows.builder.partition.labels[block]}"
    return title
