"""The formats of `export`, each with what it can express.

To add one, write a module with a function from `Contents` to bytes, and list it in `FORMATS`. The refusals and the
help text follow from that entry. `--help` reads this file, so the writers are imported only when they are needed.
"""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import Net2crnError
from .._messages import Option

if TYPE_CHECKING:
    from collections.abc import Mapping

    from .._crn.reaction_network import Reduction
    from .contents import Contents


@dataclass(frozen=True)
class Format:
    """A kind of file that `export` writes."""

    name: str  # as a sentence would have it
    suffixes: tuple[str, ...]
    writer: str  # a module of this package, and its function from `Contents` to bytes
    methods: tuple[str, ...] = ("ssa", "ode", "lna", "moments")
    events: tuple[str, ...] = ("at", "when")  # the options whose events it can hold
    has_totals: bool = True
    has_data: bool = False  # whether it states a fit to observed counts, which it then needs
    has_time_course: bool = False  # whether it tells a tool to simulate, and up to which time
    names_intermediates: bool = False  # whether the laws use named intermediate quantities, where they have any
    is_simulated: bool = True  # whether users simulate it in other tools, and so must hear which ones run events right
    alternative: str = ""  # a sentence for those who ask for a method that it lacks

    def content(self, contents: "Contents") -> bytes:
        """Return the bytes of the file."""
        module, function = self.writer.split(".")
        return getattr(importlib.import_module(f".{module}", __package__), function)(contents)

    def check_method(self, target: Path, method: str) -> None:
        """Refuse a method that the format cannot express."""
        if method not in self.methods:
            raise Net2crnError(
                f"{target}: {self.name} takes {Option('method', *self.methods)}; "
                f"leave out {Option('method', method)}. {self.alternative}".rstrip()
            )

    def check_model(self, target: Path, crn: "Reduction", totals: bool) -> None:
        """Refuse totals and events that the format cannot express."""
        if totals and not self.has_totals:
            raise Net2crnError(f"{target}: {self.name} has no totals; leave out {Option('totals', True)}.")
        for event in crn.events:
            if ("at" if event.when is None else "when") not in self.events:
                raise Net2crnError(f"{target}: {self.name} cannot express {event.quoted}.")

    def check_data_options(self, target: Path, options: "Mapping[str, object]") -> None:
        """Refuse the options of a fit to data if the format has none, and their absence if it has one."""
        given = [name for name, value in options.items() if value is not None]
        if given and not self.has_data:
            fitting = next(candidate for candidate in FORMATS if candidate.has_data)
            raise Net2crnError(
                f"{Option(given[0])} belongs to {fitting.name}; name the output {target.stem}{fitting.suffixes[0]}."
            )
        missing = [f"{Option(name)}" for name in ("data", "estimate") if name not in given]
        if missing and self.has_data:
            *others, last = (candidate.suffixes[0] for candidate in FORMATS if candidate.is_simulated)
            raise Net2crnError(
                f"{target}: {self.name} needs {' and '.join(missing)}. "
                f"For the model alone, use {', '.join(others)} or {last}."
            )


FORMATS = (
    Format("SBML", (".xml", ".sbml"), "sbml.sbml_file"),
    Format("Antimony", (".ant",), "antimony.antimony_file", names_intermediates=True),
    Format("a COMBINE archive", (".omex",), "combine.combine_archive", has_time_course=True),
    Format(
        "LaTeX",
        (".tex",),
        "latex.latex_file",
        methods=("ssa", "ode"),
        has_totals=False,
        is_simulated=False,
        alternative="In Python, Result.to_latex gives those equations.",
    ),
    Format(
        "a Python module",
        (".py",),
        "python.python_file",
        methods=("ode",),
        events=("at",),
        has_totals=False,
        names_intermediates=True,
        is_simulated=False,
        alternative="It solves the rate equations; SBML (.xml) holds the other methods.",
    ),
    Format(
        "an R script",
        (".R",),
        "r_script.r_file",
        methods=("ode",),
        events=("at",),
        has_totals=False,
        names_intermediates=True,
        is_simulated=False,
        alternative="Its as_pomp gives the stochastic process all the same.",
    ),
    Format("a PEtab problem", (".zip",), "petab.petab_archive", methods=("ode",), has_data=True, is_simulated=False),
)


def all_suffixes() -> list[str]:
    """Return every suffix that chooses a format, in lower case."""
    return [suffix.lower() for file_format in FORMATS for suffix in file_format.suffixes]


def format_of(target: Path) -> Format:
    """Return the format of a file whose suffix is among `all_suffixes`, in upper or lower case."""
    by_suffix = {suffix.lower(): file_format for file_format in FORMATS for suffix in file_format.suffixes}
    return by_suffix[target.suffix.lower()]


def formats_help() -> str:
    """Return a sentence that lists the formats with their usual suffixes."""
    *others, last = (f"{file_format.name} ({file_format.suffixes[0]})" for file_format in FORMATS)
    return f"{', '.join(others)} or {last}."
