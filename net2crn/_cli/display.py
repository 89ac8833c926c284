"""Results as text for a terminal."""

import json
import tomllib
from typing import Any

_MAX_BLOCK_ROWS = 50
_MAX_WEIGHT_COLUMNS = 12


def as_json(facts: dict[str, Any]) -> str:
    return json.dumps(facts, indent=2, allow_nan=False)


def table(rows: list[list[Any]], header: tuple[str, ...] = ()) -> str:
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
    files = {name: tomllib.loads(text) for name, text in texts.items()}
    rows = [[name, file["parameters"], file["initial"], file["description"]] for name, file in files.items()]
    return table(rows, ("model", "parameters", "start", "description"))


def info_text(facts: dict[str, Any]) -> str:
    rest = dict(facts)
    sizes, weights = rest.pop("block_sizes", None), rest.pop("weights", {})
    text = table([[key.replace("_", " "), value] for key, value in rest.items() if value != []])
    if sizes is None:
        return text
    columns = list(sizes) if len(sizes) <= _MAX_WEIGHT_COLUMNS else []
    rows = [[label, size, *(weights[label].get(other, 0) for other in columns)] for label, size in sizes.items()]
    text += "\n\n" + table(rows[:_MAX_BLOCK_ROWS], ("block", "nodes", *(f"w from {other}" for other in columns)))
    return text if columns else f"{text}\n--json gives all {len(sizes):,} blocks and their weights."
