"""A command's help, with its options under headings and an example."""

from typing import Any

import click

from .._api.options import OPTIONS
from .._messages import Option


def _table_flags(heading: str) -> str:
    """Return the flags that the table of the reduction's options puts under this heading."""
    return " ".join(Option(name).flag for name, spec in OPTIONS.items() if spec.heading == heading)


HEADINGS = {
    "Network": _table_flags("Network"),
    "Times": _table_flags("Times"),
    "Model": f"--model {_table_flags('Model')}",
    "Scenario": _table_flags("Scenario"),
    "Start": _table_flags("Start"),
    "Reduction": f"{_table_flags('Reduction')} --tolerance --by-definition",
    "Data": "--data --observe --cumulative --data-where --day-zero --weeks --draws",
    "Estimation": "--estimate --likelihood --reporting --dispersion --head-start --forecast --scale",
    "Solving": """--method --full --engine --closure --order --stationary --reference --until --points --runs --seed
        --sweep --no-check""",
    "Workers": "--jobs --scheduler",
    "Output": """--output --plot --report --json --mapping --by-block --by-node --incidence --quantiles --totals
        --samples --count --states --major --quiet --help --help-all""",
}
_SHOWS_ALL = "net2crn.shows_all_options"  # a key of the context's `meta`


def _show_all(ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given and not ctx.resilient_parsing:
        ctx.meta[_SHOWS_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()


class Command(click.Command):
    """A command whose help has an example, and groups its options under headings.

    If it is given `main_flags`, its --help shows only those, and --help-all shows every option.
    """

    def __init__(self, *arguments: Any, example: str, main_flags: str = "", **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = example
        self.main_flags = main_flags.split()
        if self.main_flags:
            self.params.append(
                click.Option(
                    ["--help-all"],
                    is_flag=True,
                    is_eager=True,
                    expose_value=False,
                    callback=_show_all,
                    help="Show every option and exit.",
                )
            )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the example, and then the options under their headings."""
        with formatter.section("Example"):
            formatter.write(f"  net2crn {self.name} {self.example}\n")  # unwrapped, so that it can be pasted
        rows = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows[max(parameter.opts, key=len)] = row
        is_short = bool(self.main_flags) and not ctx.meta.get(_SHOWS_ALL)
        if is_short:
            rows = {flag: rows[flag] for flag in self.main_flags}
        width = max(len(usage) for usage, _ in rows.values())
        sections = {
            heading: [rows.pop(flag) for flag in flags.split() if flag in rows] for heading, flags in HEADINGS.items()
        }
        for heading, section in (sections | {"Other": list(rows.values())}).items():
            if section:
                with formatter.section(heading):
                    formatter.write_dl([(usage.ljust(width), text) for usage, text in section])
        if is_short:
            formatter.write_paragraph()
            formatter.write_text(f"'net2crn {self.name} --help-all' lists every option.")
