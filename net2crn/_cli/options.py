"""The options that the commands share, and their translation into keywords."""

from collections.abc import Callable, Iterable
from typing import Any, get_args

import click

from .._api.option_text import assignment, number
from .._api.options import OPTIONS, Spec
from .._errors import Net2crnError
from .._messages import Option
from .notices import be_quiet

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
option = click.option


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _table_option(name: str, spec: Spec) -> Decorator:
    """Return the flag for an option of the reduction."""
    flag = Option(name).flag
    types = set(get_args(spec.annotation) or [spec.annotation]) - {type(None)}
    if types == {bool} and spec.default is False:
        return option(flag, is_flag=True, help=spec.help)
    if types == {bool}:
        return option(f"{flag}/{Option(name, False).flag}", default=spec.default, help=spec.help)
    value_type = types.pop() if types in ({int}, {float}) else str
    return option(flag, metavar=spec.metavar, type=value_type, multiple=spec.is_repeatable, help=spec.help)


setup_options = _together(
    click.argument("network"),
    option("--model", metavar="NAME|FILE", help="A built-in model (see 'net2crn models'), or TOML, SBML or Antimony."),
    *(_table_option(name, spec) for name, spec in OPTIONS.items()),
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
engine_option = option("--engine", metavar="NAME", help="Run it in this tool: roadrunner, rebop, gillespy2 or copasi.")
worker_options = _together(
    option("--jobs", metavar="J", type=int, help="Run ensembles in J local processes."),
    option("--scheduler", metavar="ADDRESS", help="Run ensembles on a Dask cluster."),
)
closure_options = _together(
    option("--closure", metavar="NAME", help="The moment closure: normal (default), lognormal or poisson."),
    option("--order", metavar="N", type=int, help="The order of the moment closure: 2 (default) or 3."),
)
data_options = _together(
    option("--data", metavar="FILE", help="Observed counts: a table by time or date, or a line list."),
    option(
        "--observe",
        metavar="COLUMN=WHAT",
        multiple=True,
        help="A column or a+b counts I, I+J, 'S->I', I[GROUP] or time; repeatable.",
    ),
    option("--cumulative", is_flag=True, help="The counts of moves are running totals."),
    option("--data-where", metavar="COLUMN=VALUE", multiple=True, help="Keep only these rows of the data; repeatable."),
    option("--day-zero", metavar="DATE|TIME", help="When the process starts; by default a step before the first date."),
    option("--weeks", type=click.Choice(["iso", "mmwr"]), help="The kind of week, where no heading settles it."),
)
reporting_options = _together(
    option("--reporting", metavar="NAME|VALUE", help="The chance that a case is reported; a name is a parameter."),
    option("--head-start", metavar="NAME|VALUE", help="The process began this long before time 0."),
)
dispersion_option = option(
    "--dispersion", metavar="NAME|VALUE", help="Negative binomial counts, with variance m + m^2/VALUE."
)
estimate_options = _together(
    option("--estimate", metavar="A,B", help="The parameters to estimate."),
    reporting_options,
    option("--scale", metavar="NAME", help="Sum the squares on this scale: linear (default), sqrt or log."),
)
outbreak_options = _together(
    option(
        "--major", metavar="SHARE", type=float, help="A major outbreak has more cases than this share; 0.1 by default."
    ),
    option("--until", metavar="T|end", help="The last time; by default until the process has ended or settled."),
    option(
        "--count",
        metavar="NAME=WHAT",
        multiple=True,
        help="A further outcome: 'deaths=I->X', 'old=S->E[65+]'; repeatable.",
    ),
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
    given = {}
    for name, value in options.items():
        spec = OPTIONS.get(name)
        default = spec.default if spec else False
        if value is None or value is default or value == ():
            continue
        given[name] = spec.read(Option(name).flag, value) if spec and spec.read else value
    if given.pop("no_check", False):
        given["check"] = False
    if given.get("until", "end").strip().lower() != "end":
        given["until"] = number("--until", given["until"])
    if "quantiles" in given:
        given["quantiles"] = [number("--quantiles", level) for level in given["quantiles"].split(",")]
    if "sweep" in given:
        given["sweep"] = swept_values(given["sweep"])
    return given


def swept_values(texts: tuple[str, ...]) -> dict[str, Iterable[float]]:
    """Return the values of each parameter, given the texts of `--sweep`."""
    swept: dict[str, Iterable[float]] = {}
    for text in texts:
        name, values = assignment("--sweep", text, "beta=0.1,0.2,0.5 or beta=0.1:0.5:5")
        if name in swept:
            raise Net2crnError(f"--sweep gives {name} twice.")
        numbers = [number(f"--sweep {text}", item) for item in values.split(":" if ":" in values else ",")]
        swept[name] = _spaced(text, numbers) if ":" in values else numbers
    return swept


def _spaced(text: str, numbers: list[float]) -> Iterable[float]:
    if len(numbers) != 3 or not numbers[2].is_integer() or numbers[2] < 2:
        raise Net2crnError(
            f"--sweep {text}: a range is FIRST:LAST:COUNT, such as 0.1:0.5:5, with a count of 2 or more."
        )
    first, last, count = numbers
    return (float(f"{first + (last - first) * step / (count - 1):.12g}") for step in range(int(count)))
