"""Results as text for a terminal."""

import json
import re
import sys
import tomllib
from typing import TYPE_CHECKING, Any

import click

from .._errors import notify
from .._messages import with_flags
from .notices import show_routine_notices

if TYPE_CHECKING:
    from .._validate.steady_comparison import SteadyComparison

_MAX_BLOCK_ROWS = 50
_MAX_WEIGHT_COLUMNS = 12
_MAX_WIDE_COLUMNS = 5
_THRESHOLD_KEYS = (
    "network_reproduction_number",
    "network_threshold",
    "effective_reproduction_number",
    "reproduction_number",
    "threshold",
    "threshold_parameter",
)
_WEIGHTED_NAMES = {"mean_degree": "mean summed weight of a node", "max_degree": "max summed weight of a node"}
_SIZE_NAMES = {
    "cases_are": "counted as cases",
    "counting": "counting",
    "species": "species",
    "reactions": "reactions",
    "states_full": "states of the full chain",
    "states_node": "states with node counting",
    "states_edge_bound": "states with edge counting, at most",
}
_CHAIN_SIZES = [name for key, name in _SIZE_NAMES.items() if key.startswith("states_")]
_MOST_SOLVED_STATES = 10**9


def echo(text: str, nl: bool = True) -> None:
    """Print to standard output, also where its encoding lacks a character of the user's labels."""
    show_routine_notices()
    try:
        click.echo(text, nl=nl)
    except UnicodeEncodeError:
        lack = f"standard output is {sys.stdout.encoding}, which cannot hold every label"
        if sys.stdout.isatty():
            encoding = sys.stdout.encoding
            remedy = "some characters are escaped; PYTHONIOENCODING=utf-8 shows them"
        else:
            encoding = "utf-8"
            remedy = "this was written as UTF-8"
        click.echo(text.encode(encoding, "backslashreplace"), nl=nl)
        notify(f"{lack}, so {remedy}.")


def as_json(facts: dict[str, Any]) -> str:
    """Return the facts as indented JSON."""
    return json.dumps(facts, indent=2, allow_nan=False)


def table(rows: list[list[Any]], header: tuple[str, ...] = ()) -> str:
    """Return the rows as aligned text, with the numbers rounded for reading."""
    from tabulate import tabulate

    cells = [[_cell(value) for value in row] for row in rows]
    return tabulate(cells, header, tablefmt="simple" if header else "plain", disable_numparse=True)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if value < 10**15 else f"{value:.3e}"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_cell(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return "none" if value is None else str(value)


def model_list(texts: dict[str, str]) -> str:
    """Return a table of the built-in models, given the texts of their files."""
    files = {name: tomllib.loads(text) for name, text in texts.items()}
    rows = [[name, file["parameters"], file["initial"], file["description"]] for name, file in files.items()]
    return table(rows, ("model", "parameters", "start", "description"))


def fact_table(facts: dict[str, Any]) -> str:
    """Return a table of names and values, without the empty ones."""
    return table([[key.replace("_", " "), value] for key, value in facts.items() if value not in ([], None)])


def validation_text(verdict: str, advice: str, facts: dict[str, Any]) -> str:
    """Return the text that `net2crn validate` prints: a sentence a line, and then the figures."""
    sentences = re.split(r"(?<=\.) (?=[A-Z-])", with_flags(f"{verdict} {advice}").strip())
    return "\n".join([*sentences, "", fact_table(facts)])


def stationary_text(comparison: "SteadyComparison") -> str:
    """Return the text that `net2crn validate --stationary` prints: a sentence a line, and then the table."""
    header, rows = comparison.table()
    return "\n".join([*comparison.verdict, "", table(rows, header)])


def records_as_csv(records: list[dict[str, Any]]) -> str:
    """Return records with the same keys as CSV."""
    from .._results.result import table_text

    return table_text(list(records[0]), (tuple(record.values()) for record in records))


def fit_text(facts: dict[str, Any], has_forecast: bool = True) -> str:
    """Return the text that `net2crn fit` prints."""
    prior = facts.get("prior")
    rows = []
    for name, value in facts["estimates"].items():
        interval = facts["intervals"][name]
        interval_text = "{:.4g} to {:.4g}".format(*interval) if interval else "none"
        if prior:
            rows.append([name, f"{value:.4g}", interval_text, "{:.3g} to {:.3g}".format(*prior[name])])
        else:
            rows.append([name, value, interval_text])
    keys = ("network_reproduction_number", "reproduction_number")
    names = ("reproduction number of the network", "reproduction number of node counting")
    headings = (
        ("posterior median", "95% interval", "prior, uniform in the log") if prior else ("estimate", "95% interval")
    )
    parts = [table(rows, ("parameter", *headings))]
    periods = []
    for period in facts["periods"]:
        start = "a condition" if period["start"] is None else f"t={period['start']:.4g}"
        periods.append([start, period["parameters"], *map(period.get, keys)])
    if periods:
        parts.append(table(periods, ("from", "with", *(name.replace(" of ", "\nof ") for name in names))))
    rest = {} if periods else {name: facts[key] for name, key in zip(names, keys)}
    if prior:
        rest["log-likelihood"] = facts["log_likelihood"] and round(facts["log_likelihood"], 1)
        rest["effective samples"] = round(facts["effective_samples"])
    else:
        rest[f"sum of squares ({facts['scale']})"] = facts["sum_of_squares"]
        rest["intervals from"] = f"{facts['runs']:,} refitted outbreaks of the network"
    parts.append(fact_table(rest | {"counted as cases": facts["cases_are"]}))
    if has_forecast and "forecast" in facts:
        ahead = [
            [
                row["time"],
                row["state"],
                row["q0.5"],
                "{} to {}".format(row["q0.25"], row["q0.75"]),
                "{} to {}".format(row["q0.025"], row["q0.975"]),
            ]
            for row in facts["forecast"]
        ]
        parts.append(table(ahead, ("forecast for", "reported", "median", "50% band", "95% band")))
    return "\n\n".join(parts)


def info_text(facts: dict[str, Any]) -> str:
    """Return the text that `net2crn info` prints: the network, the thresholds, the blocks and the sizes."""
    rest = dict(facts)
    sizes = rest.pop("block_sizes", None)
    weights = rest.pop("weights", {})
    thresholds = _threshold_text({key: rest.pop(key) for key in _THRESHOLD_KEYS if key in rest})
    reduction = {name: rest.pop(key) for key, name in _SIZE_NAMES.items() if key in rest}
    for key in reduction.keys() & _CHAIN_SIZES:
        if isinstance(reduction[key], str) or reduction[key] > _MOST_SOLVED_STATES:
            reduction[key] = "too many to solve exactly, so it is sampled"
    partition = rest.pop("partition", None)
    data = rest.pop("data", None)
    dates = rest.pop("data_dates", None)
    readings = rest.pop("data_readings", {})
    population = rest.pop("population", None)
    if population and not all(layer["lasting"] for layer in population["layers"].values()):
        rest["edges"] = f"{rest['edges']:,} lasting, and well-mixed layers on top"
    if rest["weighted"]:
        rest = {_WEIGHTED_NAMES.get(key, key): value for key, value in rest.items()}
    parts = [fact_table(rest) + thresholds]
    if population:
        parts += _population_text(population)
    if sizes is not None:
        parts.append(f"partition: {partition}\n{_block_text(sizes, weights)}")
    if reduction:
        parts.append(fact_table(reduction))
    if data:
        columns = ({"date": dates} if dates else {}) | data
        rows = [["" if cell is None else cell for cell in row] for row in zip(*columns.values())]
        parts += ["\n".join(f"{name}: {words}" for name, words in readings.items()), table(rows, tuple(columns))]
    return "\n\n".join(parts)


def _population_text(population: dict[str, Any]) -> list[str]:
    """Return the tables of what was built beside what was asked for: layers, ages, sizes, degrees and matrices."""
    layers = population["layers"]
    rows = [
        [
            name,
            layer["people"],
            layer["edges"] if layer["lasting"] else "well mixed",
            layer["weight"],
            *("" if mean is None else f"{mean:.2f}" for mean in layer["mean_contacts"].values()),
        ]
        for name, layer in layers.items()
    ]
    parts = [table(rows, ("layer", "people", "edges", "weight", "mean contacts asked for", "built"))]
    bands = population["ages"]["values"] if "ages" in population else []
    shares = {"age": population["ages"]} if len(bands) > 1 else {}
    for name, layer in layers.items():
        shares |= {f"{name}: {key[:-1]}": layer[key] for key in ("sizes", "degrees") if key in layer}
    for heading, own in shares.items():
        rows = [
            [value, f"{asked:.1%}", f"{built:.1%}"]
            for value, asked, built in zip(own["values"], own["asked"], own["built"])
        ]
        rest = f"\n--json gives all {len(rows):,} rows." if len(rows) > _MAX_BLOCK_ROWS else ""
        parts.append(table(rows[:_MAX_BLOCK_ROWS], (heading, "asked for", "built")) + rest)
    return parts + [_matrix_text(name, layer["matrix"], bands) for name, layer in layers.items() if "matrix" in layer]


def _matrix_text(name: str, matrix: dict[str, Any], bands: list[str]) -> str:
    columns = bands if len(bands) <= _MAX_WIDE_COLUMNS else []
    rows = []
    for band, asked, built in zip(bands, matrix["asked"], matrix["built"]):
        pairs = [*zip(asked[: len(columns)], built), (sum(asked), sum(built))]
        rows.append([band, *(f"{one:.2f} / {other:.2f}" for one, other in pairs)])
    lines = [
        f"{name}: mean contacts of one person, as asked for / as built",
        table(rows[:_MAX_BLOCK_ROWS], ("age", *(f"with {band}" for band in columns), "with all")),
        f"Making the matrix reciprocal moved {matrix['changed_to_be_reciprocal']:.1%} of its contacts. "
        f"{matrix['misplaced']:.1%} of those built stray from its proportions.",
    ]
    return "\n".join(lines if columns else [*lines, "--json and --plot give the whole matrix."])


def _block_text(sizes: dict[str, int], weights: dict[str, dict[str, float]]) -> str:
    columns = list(sizes) if len(sizes) <= _MAX_WEIGHT_COLUMNS else []
    rows = [
        [label, size, *(f"{weights[label].get(source, 0):.3g}" for source in columns)] for label, size in sizes.items()
    ]
    headings = (f"w from {source}" if len(columns) <= _MAX_WIDE_COLUMNS else f"w from\n{source}" for source in columns)
    text = table(rows[:_MAX_BLOCK_ROWS], ("block", "nodes", *headings))
    return text if columns else f"{text}\n--json gives all {len(sizes):,} blocks and their weights."


def _threshold_text(facts: dict[str, Any]) -> str:
    if all(value is None for value in facts.values()):
        return ""
    name = facts["threshold_parameter"]
    rows = [
        ["the network", facts["network_reproduction_number"], facts["network_threshold"]],
        ["the network, at this start", facts["effective_reproduction_number"], ""],
        ["the reduction (node counting)", facts["reproduction_number"], facts["threshold"]],
    ]
    header = ("of", "reproduction number", f"threshold of {name}") if name else ("of", "reproduction number")
    return "\n\n" + table([row[: len(header)] for row in rows], header)
