"""Antimony, laid out for a person to read."""

import re
import textwrap

from .._files import render_template
from .contents import Contents
from .document import Document, printable
from .formula import unit_name
from .sbo import sbo_terms
from .steady_states import with_steady_state_advice

_WIDTH = 110


def antimony_file(contents: Contents) -> bytes:
    """Return the Antimony file for a user."""
    return antimony_text(with_steady_state_advice(contents.document)).encode()


def antimony_text(document: Document) -> str:
    """Return the document as an Antimony model."""
    reactions = [printed.reaction for printed in document.reactions]
    heads = [
        f"{reaction.id}: {' + '.join(reaction.side(-1))} => {' + '.join(reaction.side(1))};" for reaction in reactions
    ]
    width = min(max(map(len, heads), default=0), 60)
    return render_template(
        "model.ant.j2",
        document=document,
        # Antimony drops the unit definition by which our SBML tells COPASI to leave such laws alone.
        takes_several=document.is_stochastic
        and any(step < -1 for reaction in reactions for _, step in reaction.change),
        reactions=[f"{head:<{width}} {_wrapped(printed.law)}" for head, printed in zip(heads, document.reactions)],
        # Tools list the species in the order of their first mention, so they are named before the reactions.
        species_lines=[
            line.removesuffix(",")
            for line in textwrap.wrap(
                ", ".join(species.id for species in document.species), _WIDTH, break_long_words=False
            )
        ],
        own_parameters=[parameter for parameter in document.parameters if parameter.source],
        other_parameters=[parameter for parameter in document.parameters if not parameter.source],
        number=lambda value: repr(value).removesuffix(".0"),
        quoted=lambda text: '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"',
        unit_name=unit_name,
        wrapped=_wrapped,
        terms=textwrap.wrap(
            " ".join(f"{name}.sboTerm={term};" for name, term in sbo_terms(document).items()),
            _WIDTH,
            break_long_words=False,
        ),
    )


def _wrapped(law: str) -> str:
    """Return a long law with its correction and each further piece on a line of their own."""
    if len(law) <= _WIDTH:
        return law
    parts = re.split(r" (?=/ \(\w+_floor |\* pow\()", law)
    return " \\\n      ".join(line for part in parts for line in textwrap.wrap(part, _WIDTH, break_long_words=False))
