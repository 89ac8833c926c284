"""Antimony, laid out for a person to read."""

from .._files import render_template
from .document import Document, printable
from .formula import unit_name


def antimony_text(document: Document) -> str:
    heads = [
        f"{one.reaction.id}: {' + '.join(one.reaction.side(-1))} => {' + '.join(one.reaction.side(1))};"
        for one in document.reactions
    ]
    width = min(max(map(len, heads), default=0), 60)
    return render_template(
        "model.ant.j2",
        document=document,
        reactions=[f"{head:<{width}} {one.law}" for head, one in zip(heads, document.reactions)],
        number=lambda value: repr(value).removesuffix(".0"),
        quoted=lambda text: '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"',
        unit_name=unit_name,
    )
