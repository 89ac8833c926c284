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
        --samples --count --states --major --quiet --help""",
}


class Command(click.Command):
    """A command whose help has an example, and groups its options under headings."""

    def __init__(self, *arguments: Any, example: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = example

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the example, and then the options under their headings."""
        with formatter.section("Example"):
            formatter.write(f"  net2crn {self.name} {self.example}\n")  # unwrapped, so that it can be pasted
        rows = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows[max(parameter.opts, key=len)] = row
        width = max(len(usage) for usage, _ in rows.values())
        sections = {
            heading: [rows.pop(flag) for flag in flags.split() if flag in rows] for heading, flags in HEADINGS.items()
        }
        for heading, section in (sections | {"Other": list(rows.values())}).items():
            if section:
                with formatter.section(heading):
                    formatter.write_dl([(usage.ljust(width), text) for usage, text in section])
