"""A reaction network as LaTeX: a document for pdflatex, and equations for a notebook."""

import sympy

from .._crn.reaction_network import Reaction, Reduction, names_in
from .._errors import listing, notify
from .contents import Contents
from .latex_labels import Symbols, font_preamble, needs_font, text_latex
from .latex_lines import Piece, Typesetter, joined, lines_of, width
from .readable import law_factors, named_parameters

_FOR_TOOLS = ("stochastic", "tools")  # entries of the record that only concern files which tools run
_MOST_TYPESET = 40  # reactions in a notebook, and in one display, which TeX holds in memory whole
_PAGE = 470  # points; A4 with the document's margins has 483
_WIDEST_ARROWS = 170  # if the reactions take more of the line, each law stands below its reaction
_GAP = 20  # between the columns


def _side(symbols: Symbols, reaction: Reaction, sign: int) -> list[Piece]:
    steps = [(symbols[name], step * sign) for name, step in reaction.change if step * sign > 0]
    terms = [[Piece(symbol if count == 1 else f"{count} {symbol}")] for symbol, count in steps]
    return joined(terms or [[Piece(r"\emptyset")]], " + ", "{} + ")


def _reaction_rows(crn: Reduction, symbols: Symbols, reactions: tuple[Reaction, ...]) -> list[list[str]]:
    """Return the rows of each reaction with its law."""
    sides = [(_side(symbols, reaction, -1), _side(symbols, reaction, 1)) for reaction in reactions]
    whole = [[lines_of(side, float("inf"))[0] for side in pair] for pair in sides]
    arrows = width(r"\longrightarrow") + sum(max(map(width, column)) for column in zip(*whole))
    is_beside = arrows <= _WIDEST_ARROWS
    room = _PAGE - _GAP - (arrows if is_beside else width(r"\text{at }"))
    typesetter = Typesetter(symbols, room)
    rows = []
    for reaction, pair, (left, right) in zip(reactions, sides, whole):
        factors = law_factors(crn, reaction)
        law = typesetter.product(factors) if factors else typesetter.pieces(crn.short_form.rate_of(reaction))
        first, *rest = lines_of(law, room)
        if is_beside:
            rows.append([rf"{left} &\longrightarrow {right} && {first}", *(f"& && {line}" for line in rest)])
        else:
            arrow = lines_of(joined(list(pair), r" \longrightarrow ", r"\longrightarrow "), _PAGE)
            lines = [*arrow, rf"\qquad \text{{at }} {first}", *(rf"\qquad {line}" for line in rest)]
            rows.append([f"& {line}" for line in lines])
    return rows


def _definition_rows(crn: Reduction, symbols: Symbols, reactions: tuple[Reaction, ...]) -> list[list[str]]:
    """Return the rows of each short name in the laws of these reactions."""
    definitions = dict(crn.readable.definitions) if crn.readable else {}
    used = {name for reaction in reactions for name in names_in(crn.short_form.rate_of(reaction))}
    for name, meaning in reversed(crn.short_form.definitions.items()):
        if name in used:
            used |= names_in(meaning)
    definitions |= {name: meaning for name, meaning in crn.short_form.definitions.items() if name in used}
    typesetter = Typesetter(symbols, _PAGE)
    equations = (
        joined([[Piece(symbols[name])], typesetter.pieces(meaning)], " = ", "{} = ")
        for name, meaning in definitions.items()
    )
    return [[f"& {line}" for line in lines_of(equation, _PAGE)] for equation in equations]


def _display(environment: str, groups: list[list[str]]) -> str:
    rows = " \\\\\n".join(row for group in groups for row in group)
    return f"\\begin{{{environment}}}\n{rows}\n\\end{{{environment}}}"


def _displays(groups: list[list[str]]) -> list[str]:
    return [_display("align*", groups[start : start + _MOST_TYPESET]) for start in range(0, len(groups), _MOST_TYPESET)]


def notebook_latex(crn: Reduction) -> str:
    """Return the first reactions and their rate laws as typeset equations."""
    symbols = Symbols(crn)
    shown = crn.reactions[:_MOST_TYPESET]
    rows = _reaction_rows(crn, symbols, shown)
    if len(crn.reactions) > _MOST_TYPESET:
        rows.append([rf"&\text{{and {len(crn.reactions) - _MOST_TYPESET} more}}"])
    text = _display("aligned", rows)
    if definitions := _definition_rows(crn, symbols, shown):
        where = _display("aligned", [[r"& \text{where}"], *definitions])
        text = _display("aligned", [[f"& {text}", f"& {where}"]])
    return f"$${text}$$"


def latex_file(contents: Contents) -> bytes:
    """Return the LaTeX file. Its start is the model's own, without the reactions by which other files draw it."""
    return latex_document(contents.crn, contents.document.record | {"start": contents.crn.record["start"]}).encode()


def latex_document(crn: Reduction, record: dict[str, str]) -> str:
    """Return a whole LaTeX document with the reactions, the constants, the start and the record."""
    symbols = Symbols(crn)
    typesetter = Typesetter(symbols, _PAGE)

    def values(pairs: list[tuple[str, float]]) -> str:
        numbers = ((symbols[name], typesetter.doprint(sympy.Float(f"{value:.6g}"))) for name, value in pairs)
        return ",\n".join(f"${{{symbol} = {number}}}$" for symbol, number in numbers) or "none"

    lines = ["Each reaction fires at the rate that follows it."]
    lines += _displays(_reaction_rows(crn, symbols, crn.reactions))
    if definitions := _definition_rows(crn, symbols, crn.reactions):
        lines += ["where", *_displays(definitions)]
    lines += [
        f"The parameters are {values([(parameter.id, parameter.value) for parameter in named_parameters(crn)])}.\n",
        f"The start is {values([(species.id, species.initial) for species in crn.species])}.\n",
        *(f"${symbol}$ stands for {text_latex(label)}.\n" for symbol, label in symbols.shortened.items()),
        r"\begin{description}\small",
        *(rf"\item[{text_latex(key)}:] {text_latex(text)}." for key, text in record.items() if key not in _FOR_TOOLS),
        r"\end{description}",
    ]
    body = "\n".join(lines)
    if further := sorted(filter(needs_font, set(body))):
        notify(
            f"plain LaTeX has no font for {listing(further)}. pdflatex sets Cyrillic, Chinese and Japanese if "
            "their fonts are installed, as in a full TeX Live, and shows the code point of any other character."
        )
    return "\n".join(
        [
            r"\documentclass[a4paper,fleqn]{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage{amsmath}",
            r"\usepackage[margin=2cm]{geometry}",
            *font_preamble(body),
            r"\setlength{\mathindent}{0pt}",
            r"\allowdisplaybreaks",
            r"\begin{document}",
            r"\raggedright",
            body,
            "\\end{document}\n",
        ]
    )
