"""An outcome as text for a terminal."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import short_estimate, with_error
from .display import table

_MAX_EXACT_ROWS = 41
_MAX_SAMPLED_ROWS = 12
_MOST_SWEPT_STATES = 2
_SMALLEST_CHANCE = 5e-7  # a row is left out if all its probabilities round to 0 at six decimals
_DISTRIBUTIONS = (("final", "final_size"), ("quasi-stationary", "quasi_stationary"))
_LEVELS = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}


def outcome_text(facts: dict[str, Any], major: float, peaking: Sequence[str], is_chosen: bool = False) -> str:
    """Return the text that `net2crn outcome` prints.

    It has the peaks of `peaking`, and no other states if `is_chosen`.
    """
    if is_chosen:
        by_state = ("endemic", *dict(_DISTRIBUTIONS).values())
        facts = facts | {key: facts[key] and {state: facts[key][state] for state in peaking} for key in by_state}
    how = "solved exactly" if facts["runs"] is None else f"from {facts['runs']:,} runs, with standard errors"
    end = "the end" if facts["until"] is None else f"t={facts['until']:g}"
    rows = [["followed", f"to {end}, {how}"]]
    if facts["consensus"]:
        return _consensus_text(facts, rows)
    rows.append(["counted as cases", ", ".join(facts["cases_are"]) or "no move"])
    if facts["major_probability"] is not None:
        rows.append(
            [f"chance of a major outbreak (over {100 * major:g}% of the nodes)", _estimate(facts, "major_probability")]
        )
    if facts["surviving"]:
        rows.append(["share of the runs that have not ended", _estimate(facts, "surviving")])
    for state, level in (facts["endemic"] or {}).items():
        swing = f" over a period, swinging from {level['low']:,.4g} to {level['high']:,.4g}" if "low" in level else ""
        rows.append([f"endemic level of {state}", _estimate(level, "mean") + swing])
    return "\n\n".join([table(rows + _costs_and_counts(facts)), _means(facts, peaking), _distributions(facts)])


def _consensus_text(facts: dict[str, Any], rows: list[list[str]]) -> str:
    """Return the text for states that compete to take every node. Cases and endemic levels say nothing of those."""
    ends = [
        [state, _estimate(end, "probability"), _estimate(end, "mean_time")] for state, end in facts["consensus"].items()
    ]
    split = 1 - facts["surviving"] - sum(end["probability"] for end in facts["consensus"].values())
    if split >= _SMALLEST_CHANCE:
        rows.append(["chance of an end without a consensus", f"{split:.6g}"])
    if facts["surviving"]:
        rows.append(["share of the runs that have not ended", _estimate(facts, "surviving")])
    else:
        rows.append(["mean time to the end", _estimate(facts, "mean_time")])
    parts = [table(ends, ("consensus on", "chance", "mean time")), table(rows + _costs_and_counts(facts))]
    if facts["surviving"] or split >= _SMALLEST_CHANCE:
        parts.append(_distributions(facts | {"quasi_stationary": None}))
    return "\n\n".join(parts)


def _costs_and_counts(facts: dict[str, Any]) -> list[list[str]]:
    kinds = [kind for kind in ("closed", "isolated") if f"person_time_{kind}" in facts]
    rows = [[f"person-time {kind}", _estimate(facts, f"person_time_{kind}")] for kind in kinds]
    if "peak_isolated" in facts:
        rows.append(["peak number isolated", _estimate(facts, "peak_isolated")])
    return rows + [[f"mean of {name}", _estimate(count, "mean")] for name, count in facts.get("counts", {}).items()]


def sweep_text(swept: dict[str, Any], peaking: Sequence[str]) -> str:
    """Return the short table that `net2crn outcome --sweep` prints on a terminal."""

    def cells(facts: dict[str, Any]) -> dict[str, str]:
        def short(part: Mapping[str, Any] | None, name: str) -> str:
            return short_estimate((part or {}).get(name), (part or {}).get(f"{name}_se"))

        if facts["consensus"]:
            return {
                f"{label}\nconsensus on {state}": short(end, name)
                for label, name in (("chance of a", "probability"), ("time to a", "mean_time"))
                for state, end in facts["consensus"].items()
            }
        row = {"chance of a\nmajor outbreak": short(facts, "major_probability"), "cases": short(facts, "cases_mean")}
        row |= {"cases if\nmajor": short(facts["given_major"], "cases_mean")}
        for state in peaking[:_MOST_SWEPT_STATES]:
            row[f"peak of {state}"] = short((facts["peak"] or {}).get(state), "size")
            row[f"endemic\nlevel of {state}"] = short((facts["endemic"] or {}).get(state), "mean")
        row |= {f"mean of\n{name}": short(count, "mean") for name, count in facts.get("counts", {}).items()}
        return row | {"time to\nthe end": short(facts, "mean_time")}

    table_cells = list(map(cells, swept["results"]))
    headings = [heading for heading in table_cells[0] if any(row[heading] for row in table_cells)]
    rows = [[*setting.values(), *map(row.get, headings)] for setting, row in zip(swept["settings"], table_cells)]
    return table(rows, (*swept["settings"][0], *headings)) + "\nIn a pipe or a file, this is CSV with every column."


def _estimate(facts: Mapping[str, Any], name: str, digits: int = 6) -> str:
    value = facts.get(name)
    error = facts.get(f"{name}_se")
    if value is None:
        return ""
    if not error:
        return f"{value:.{digits}g}"
    return with_error(value, error)


def _means(facts: dict[str, Any], peaking: Sequence[str]) -> str:
    """Return the table of the mean cases, duration and peaks."""
    kinds = {"all outbreaks": facts}
    if facts["given_major"]:
        kinds["major outbreaks"] = facts["given_major"]
    time_digits = 10 if facts["runs"] is None else 6
    rows = [
        [label, *(_estimate(kind, name, digits) for kind in kinds.values())]
        for label, name, digits in (("cases", "cases_mean", 6), ("time to the end", "mean_time", time_digits))
    ]
    for state in peaking if facts["peak"] else ():
        for label, name in ((f"peak of {state}", "size"), (f"time of the peak of {state}", "time")):
            rows.append([label, *(_estimate(kind["peak"][state], name) for kind in kinds.values())])
    return table([row for row in rows if row[1]], ("mean of", *kinds))


def _distributions(facts: dict[str, Any]) -> str:
    """Return the table of the distributions of the counts, or of their quantiles if that would be long."""
    distributions = {
        f"{title} {state}": distribution
        for title, key in _DISTRIBUTIONS
        for state, distribution in (facts[key] or {}).items()
    }
    rows: list[list[Any]] = [
        [count, *chances]
        for count, chances in enumerate(zip(*distributions.values()))
        if max(chances) >= _SMALLEST_CHANCE
    ]
    header = "nodes"
    if len(rows) > (_MAX_EXACT_ROWS if facts["runs"] is None else _MAX_SAMPLED_ROWS):
        header = ""
        rows = [
            [name, *(_quantile(distribution, level) for distribution in distributions.values())]
            for name, level in _LEVELS.items()
        ]
    rows.append(
        [
            "mean",
            *(
                sum(count * chance for count, chance in enumerate(distribution))
                for distribution in distributions.values()
            ),
        ]
    )
    return table(rows, (header, *distributions))


def _quantile(distribution: list[float], level: float) -> int:
    return next(count for count, total in enumerate(itertools.accumulate(distribution)) if total >= level - 1e-12)
