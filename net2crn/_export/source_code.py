"""What the generated code of every language shares: names, laws, the start, the events and the header.

A language's module describes itself as a `Language`, and fills its template from `source_code`.
"""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from .._crn.reaction_network import Parameter, Reduction, names_in
from .contents import Contents
from .source_laws import Language, LawPrinter

_HELPERS = ("ratio", "product")
_HEADER_WIDTH = 96


@dataclass(frozen=True)
class Quantity:
    """A species or a parameter.

    Users pass it by its `key`, which may be any text, and the laws call it by its `variable`. The `description` is
    fit for a comment, and empty if it would add nothing.
    """

    id: str  # as in the SBML
    key: str
    variable: str
    value: float  # of a species, the expected start
    description: str


@dataclass(frozen=True)
class CodeReaction:
    """A reaction, with its law on one line and its net change by the keys of the species."""

    id: str
    variable: str
    arrow: str  # such as "S_1 -> I_1"
    law: str
    change: dict[str, int]


@dataclass(frozen=True)
class CodeEvent:
    """A timed event. Its expressions use the parameters as they are before any event, and `sets` is by their keys.

    Of the events that do not last for a set time, the latest to fire decides a parameter. One that `lasts` overrules
    those while it is in force, and of several in force the last in the list wins.
    """

    text: str  # fit for a comment
    at: str
    every: str | None
    lasts: str | None
    sets: dict[str, str]


@dataclass(frozen=True)
class SourceCode:
    """A model in the words of one language. `definitions` are the variables that the laws need first, in order."""

    header: list[str]  # lines that are fit for comments
    species: list[Quantity]
    own_parameters: list[Quantity]
    constants: list[Quantity]  # the parameters that the reduction adds
    definitions: dict[str, str]
    reactions: list[CodeReaction]
    events: list[CodeEvent]
    law_parameters: list[Quantity]  # those that the definitions and the laws read
    event_parameters: list[Quantity]  # those that the events read
    states: dict[str, list[str]]  # the keys of the species of each of the user's states
    whole_start: dict[str, float]  # for a stochastic process: one placement of the first cases, by key
    helpers: set[str]  # which of `ratio` and `product` the template must define

    @property
    def parameters(self) -> list[Quantity]:
        """All the parameters, the model's own first."""
        return self.own_parameters + self.constants


def source_code(contents: Contents, language: Language) -> SourceCode:
    """Return the model in the words of a language. Its format must have refused conditions and derived equations."""
    crn = contents.crn
    document = contents.document
    definitions, laws = _short_laws(crn)
    in_laws = _names([*definitions.values(), *laws.values()])
    in_events = _names(part for event in crn.events for part in event.expressions)
    switched = set(crn.schedule.names)
    used = in_laws | in_events | switched
    # A parameter that nothing reads, such as one of the start, is left out, so that an edit of it is refused.
    own = [parameter for parameter in document.parameters if parameter.source and parameter.id in used]
    added = [parameter for parameter in document.parameters if not parameter.source and parameter.id in used]

    keys = _distinct({parameter.id: parameter.source or parameter.id for parameter in own + added}, ())
    keys |= {species.id: species.id for species in document.species}
    preferred = {name: key if _is_plain(key) else name for name, key in keys.items()}
    preferred |= {name: name for name in [*definitions, *laws]}
    variables = _distinct(preferred, [*language.reserved, *_HELPERS])

    counts = {species.id for species in document.species}
    positive = [parameter.id for parameter in added if parameter.item_power == 1 and parameter.value >= 1]
    printer = LawPrinter(language, variables, counts, set(positive) - switched)

    def quantity(part: Parameter) -> Quantity:
        is_same = keys[part.id] in (part.name, re.sub(r"[(), ]+", "_", part.name).rstrip("_"))
        description = "" if is_same else comment_text(part.name)
        return Quantity(part.id, keys[part.id], variables[part.id], part.value, description)

    def printed(expression: sympy.Expr | None) -> str | None:
        return None if expression is None else printer.doprint(expression)

    return SourceCode(
        header=_header(contents),
        species=[quantity(species) for species in document.species],
        own_parameters=[quantity(parameter) for parameter in own],
        constants=[quantity(parameter) for parameter in added],
        definitions={variables[name]: printer.define(name, meaning) for name, meaning in definitions.items()},
        reactions=[
            CodeReaction(
                reaction.id,
                variables[reaction.id],
                f"{' + '.join(reaction.side(-1))} -> {' + '.join(reaction.side(1))}".strip(),
                printer.doprint(laws[reaction.id]),
                dict(reaction.change),
            )
            for reaction in crn.reactions
        ],
        events=[
            CodeEvent(
                comment_text(event.text),
                printer.doprint(event.at),
                printed(event.every),
                printed(event.lasts),
                {keys[name]: printer.doprint(value) for name, value in event.sets},
            )
            for event in crn.events
        ],
        law_parameters=[quantity(parameter) for parameter in own + added if parameter.id in in_laws],
        event_parameters=[quantity(parameter) for parameter in own + added if parameter.id in in_events],
        states={state: list(members) for state, members in document.states.items()},
        whole_start={species.id: species.initial for species in crn.species},
        helpers=printer.helpers,
    )


def comment_text(text: str) -> str:
    """Return the text as one line of ASCII, which reads alike in every locale and cannot end its comment."""
    text = text.replace("±", "+/-")
    return "".join(character if " " <= character <= "~" else ascii(character)[1:-1] for character in text)


def _short_laws(crn: Reduction) -> tuple[dict[str, sympy.Expr], dict[str, sympy.Expr]]:
    """Return the intermediate quantities, and each reaction's law in them, with any fitted numbers written in."""
    laws = {reaction.id: crn.short_form.rate_of(reaction) for reaction in crn.reactions}
    definitions = dict(crn.short_form.definitions)
    if crn.readable and crn.readable.definitions.keys().isdisjoint(crn.ids):
        laws |= {name: sympy.Mul(*factors, evaluate=False) for name, factors in crn.readable.factors.items()}
        definitions |= crn.readable.definitions
    return definitions, laws


def _names(expressions: Iterable[sympy.Expr]) -> set[str]:
    return {name for expression in expressions for name in names_in(expression)}


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name[0].isalpha()


def _distinct(preferred: dict[str, str], reserved: Iterable[str]) -> dict[str, str]:
    """Return the preferred names, with underscores after those that are reserved or that an earlier one has."""
    taken = set(reserved)
    wanted = set(preferred.values())
    names = {}
    for identifier, name in preferred.items():
        candidate = name
        while candidate in taken or (candidate != name and candidate in wanted):
            candidate += "_"
        taken.add(candidate)
        names[identifier] = candidate
    return names


def _header(contents: Contents) -> list[str]:
    """Return how the model was made, where it holds and how far off it is."""
    record = {heading: text for heading, text in contents.document.record.items() if heading != "tools"}
    error = record.pop("error")
    if contents.crn.calibration:
        record["holds for"] = contents.crn.calibration.text
    return [
        line
        for heading, text in (record | {"error": error}).items()
        for line in textwrap.wrap(
            comment_text(f"{heading}: {text}."), _HEADER_WIDTH, subsequent_indent="    ", break_on_hyphens=False
        )
    ]
