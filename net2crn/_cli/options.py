"""The options that the commands share, and their translation into keywords."""

import csv
from collections.abc import Callable, Iterable
from typing import Any

import click

from .._errors import Net2crnError, notify
from .notices import be_quiet

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
option = click.option


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


setup_options = _together(
    click.argument("network"),
    option("--columns", metavar="A,B", help="The nodes' columns, by name or from 1; also A,B+C or 'A&B,C&D'."),
    option("--missing", metavar="VALUE", multiple=True, help="A cell that names no node, such as NA; repeatable."),
    option("--weight", metavar="COLUMN", help="The weight column or attribute; 'count' counts a pair's rows."),
    option("--directed", is_flag=True, help="Keep directions: a row A B lets A change B."),
    option("--layer", metavar="COLUMN|groups", help="What names each edge's layer; groups gives within and between."),
    option("--where", metavar="'distance<=4'", multiple=True, help="Keep only these rows or edges; repeatable."),
    option("--time", metavar="COLUMN|START,END", help="When each contact happens; time 0 is the first."),
    option("--resolution", metavar="SPAN", help="How long a stamp lasts; by default the least step between stamps."),
    option("--time-unit", metavar="SPAN", help="The unit of the rates, in the file's units; for dates, hour or day."),
    option("--period", metavar="T", help="The record repeats after this time, in the unit of the rates."),
    option("--model", metavar="NAME|FILE", help="A built-in model (see 'net2crn models') or a TOML file."),
    option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="A parameter, or NAME[GROUP]; repeatable."),
    option(
        "--at", metavar="TIME:NAME=VALUE", multiple=True, help="An event; also 'TIME every PERIOD:...'; repeatable."
    ),
    option(
        "--when",
        metavar="CONDITION:NAME=VALUE",
        multiple=True,
        help="Such as 'I[each]>=3 for 6:open[each]=0'; repeatable.",
    ),
    option("--scenario", metavar="NAME", help="Use this one of the model file's scenarios."),
    option(
        "--presence", metavar="NAME", multiple=True, help="A parameter that scales a group's contacts; or LAYER=NAME."
    ),
    option("--stages", metavar="STATE=N", multiple=True, help="An Erlang time in the state, with the same mean."),
    option("--cases", metavar="'S->E'", multiple=True, help="A move that counts as a case; by default, infections."),
    option("--r0", metavar="VALUE", type=float, help="Scale transmission to this reproduction number of the network."),
    option("--groups", metavar="FILE|ATTRIBUTE", help="Your own blocks of nodes; FILE:COLUMN picks a column."),
    option("--ungrouped", metavar="LABEL", help="A block for the nodes that have no group."),
    option("--partition", metavar="NAME", help="Compute the blocks: degree (default), spectral, random or dynamics."),
    option("--blocks", metavar="K", type=int, help="How many to compute; at most 4 by default, and 1 if fitted."),
    option(
        "--counting",
        metavar="NAME",
        help="What is counted: node (default), power, calibrated, pair, edge or edge-degree.",
    ),
    option("--range", metavar="NAME=LOW:HIGH", multiple=True, help="Where a fitted rate law must hold; repeatable."),
    option("--any-start", is_flag=True, help="Fit a law that also holds for other starts and for added events."),
    option("--merged/--no-merged", default=None, help="One contact reaction for each block; by default from 5 blocks."),
    option(
        "--initial",
        metavar="I=3|I=5%|uniform",
        multiple=True,
        help="Drawn at random; also I[GROUP]=1 or 'V=10% by degree'; repeatable.",
    ),
    option("--initial-nodes", metavar="I=a,b,c", multiple=True, help="Named nodes; repeatable."),
    option("--seed", metavar="S", type=int, help="The same seed gives the same bytes."),
    option("--quiet", is_flag=True, expose_value=False, callback=be_quiet, help="Print warnings and errors only."),
)
time_options = _together(
    option("--until", metavar="T|end", help="The last time, 10 by default; or until the process has ended or settled."),
    option("--points", metavar="N", type=int, help="Equally spaced times from 0 to T; 101 by default."),
)
tolerance_option = option(
    "--tolerance", metavar="E", type=float, help="Find the smallest model whose error is at most E, such as 0.02."
)
engine_option = option("--engine", metavar="NAME", help="roadrunner (default), rebop, gillespy2 or copasi.")
worker_options = _together(
    option("--jobs", metavar="J", type=int, help="Run ensembles in J local processes."),
    option("--scheduler", metavar="ADDRESS", help="Run ensembles on a Dask cluster."),
)
closure_options = _together(
    option("--closure", metavar="NAME", help="For moments: normal (default), lognormal or poisson."),
    option("--order", metavar="N", type=int, help="For moments: 2 (default) or 3."),
)
data_options = _together(
    option("--data", metavar="FILE", help="Observed counts: a table by time or date, or a line list."),
    option(
        "--observe", metavar="COLUMN=WHAT", multiple=True, help="A column counts I, I+J, 'S->I' or time; repeatable."
    ),
    option("--cumulative", is_flag=True, help="The counts of moves are running totals."),
    option("--data-where", metavar="COLUMN=VALUE", multiple=True, help="Keep only these rows of the data; repeatable."),
    option("--day-zero", metavar="DATE|TIME", help="When the process starts; by default a step before the first date."),
)
estimate_options = _together(
    option("--estimate", metavar="A,B", help="The parameters to estimate."),
    option("--reporting", metavar="NAME|VALUE", help="The chance that a case is reported; a name is a parameter."),
    option("--head-start", metavar="NAME|VALUE", help="The process began this long before time 0."),
    option("--scale", metavar="NAME", help="Sum the squares on this scale: linear (default), sqrt or log."),
)
outbreak_options = _together(
    option(
        "--major", metavar="SHARE", type=float, help="A major outbreak has more cases than this share; 0.1 by default."
    ),
    option("--until", metavar="T|end", help="The last time; by default until the process has ended or settled."),
)
check_option = option("--no-check", is_flag=True, help="Skip the quick comparison with the network.")
runs_option = option("--runs", metavar="R", type=int, help="The size of an ensemble; 1000 by default.")
sweep_option = option(
    "--sweep", metavar="NAME=VALUES", multiple=True, help="Repeat for each of a,b,c or of FIRST:LAST:COUNT."
)
states_option = option("--states", metavar="I,R", help="Show only these in plots and tables.")
plot_option = option("--plot", metavar="FILE", help="Draw the result: .png, .svg or .pdf.")
full_option = option("--full", is_flag=True, help="Use the unreduced network.")
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were given, as the public functions take them."""
    given = {name: value for name, value in options.items() if not (value is None or value is False or value == ())}
    if options.get("merged") is False:
        given["merged"] = False
    if given.pop("no_check", False):
        given["check"] = False
    if given.get("until", "end").strip().lower() != "end":
        given["until"] = _number("--until", given["until"])
    if "settings" in given:
        given["set"] = _by_name("--set", map(_setting, given.pop("settings")))
    if "stages" in given:
        given["stages"] = _by_name("--stages", map(_stages, given["stages"]))
    if "quantiles" in given:
        given["quantiles"] = [_number("--quantiles", level) for level in given["quantiles"].split(",")]
    if "range" in given:
        given["range"] = _by_name("--range", map(_range, given["range"]))
    if "initial" in given:
        given["initial"] = ",".join(given["initial"])
    if "initial_nodes" in given:
        nodes: dict[str, list[str]] = {}
        for text in given["initial_nodes"]:
            state, labels = assignment("--initial-nodes", text, "I=a,b,c")
            nodes.setdefault(state, []).extend(comma_separated(labels))
        given["initial_nodes"] = nodes
    return given


def _by_name(flag: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if values.get(name, value) != value:
            notify(f"{flag} gives {name} twice; took the last.")
        values[name] = value
    return values


def assignment(flag: str, text: str, example: str) -> tuple[str, str]:
    """Return the two sides of NAME=VALUE, or refuse the text with an example."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise Net2crnError(f"{flag} {text}: write it like {example}.")
    return name, value


def comma_separated(text: str) -> list[str]:
    """Split at commas, except inside double quotes."""
    return [item.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for item in row]


def _setting(text: str) -> tuple[str, float]:
    name, value = assignment("--set", text, "beta=0.3")
    return name, _number(f"--set {text}", value)


def _stages(text: str) -> tuple[str, int]:
    state, count = assignment("--stages", text, "I=3")
    if not (count.isascii() and count.isdigit()):
        raise Net2crnError(f"--stages {text}: {count!r} is not a whole number.")
    return state, int(count)


def _range(text: str) -> tuple[str, list[float]]:
    name, ends = assignment("--range", text, "beta=0.1:0.5")
    return name, [_number(f"--range {text}", end) for end in ends.split(":")]


def _number(place: str, text: str) -> float:
    try:
        above, slash, below = text.partition("/")
        return float(above) / float(below) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise Net2crnError(f"{place}: {text!r} is not a number such as 0.3 or 1/7.") from None


def swept_values(texts: tuple[str, ...]) -> dict[str, Iterable[float]]:
    """Return the values of each parameter, given the texts of `--sweep`."""
    swept: dict[str, Iterable[float]] = {}
    for text in texts:
        name, values = assignment("--sweep", text, "beta=0.1,0.2,0.5 or beta=0.1:0.5:5")
        if name in swept:
            raise Net2crnError(f"--sweep gives {name} twice.")
        numbers = [_number(f"--sweep {text}", item) for item in values.split(":" if ":" in values else ",")]
        swept[name] = _spaced(text, numbers) if ":" in values else numbers
    return swept


def _spaced(text: str, numbers: list[float]) -> Iterable[float]:
    if len(numbers) != 3 or not numbers[2].is_integer() or numbers[2] < 2:
        raise Net2crnError(
            f"--sweep {text}: a range is FIRST:LAST:COUNT, such as 0.1:0.5:5, with a count of 2 or more."
        )
    first, last, count = numbers
    return (float(f"{first + (last - first) * step / (count - 1):.12g}") for step in range(int(count)))
