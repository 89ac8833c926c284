"""An R script that solves the rate equations with deSolve, and builds a stochastic model for pomp."""

import textwrap
from dataclasses import replace

import numpy as np

from .._crn.reaction_network import Reduction
from .._crn.start import BlockDraw, Mixture
from .._files import render_template
from .contents import Contents
from .document import printable
from .source_code import Quantity, SourceCode, comment_text, source_code
from .source_laws import Language, number_text, wrapped

_WIDTH = 100
# A variable may be called T or F, or after a function of R. deSolve takes `time`, and c() `recursive`.
_R_WORDS = """
    if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ NA_character_
    NA_complex_ time recursive
"""
# pomp turns each name into a macro of C, so it may be no word that a snippet or its frame holds after expansion.
_C_WORDS = """
    auto case char const continue default defined do double enum extern float goto inline int long register restrict
    return short signed sizeof static struct switch typedef union unsigned void volatile
    t t0 dt Rf_dt lik give_log exp log max pow fmax expit logit exp_rand unif_rand Rf_error R_PosInf R_NegInf ISNAN
    isnan dbinom rbinom dnbinom_mu rnbinom_mu Rf_dbinom Rf_rbinom Rf_dnbinom_mu Rf_rnbinom_mu precedence
"""
_REPORTING_WORDS = "cases reports reporting dispersion"


def r_file(contents: Contents) -> bytes:
    """Return the R script for a user."""
    crn = contents.crn
    record = contents.document.record | {"start": printable(_start_text(crn))}
    code = source_code(replace(contents, document=replace(contents.document, record=record)), _language(crn))
    species = {quantity.key: quantity.variable for quantity in code.species}
    return render_template(
        "model.R.j2",
        code=code,
        species=species,
        parameters={quantity.key: quantity.variable for quantity in code.parameters},
        has_noise=crn.traits.has_noise,
        case_moves=comment_text(", ".join(crn.population.model.cases.names)),
        case_reactions=_case_reactions(crn, code),
        draw=crn.start if isinstance(crn.start, BlockDraw) else None,
        node_species=np.reshape([species[node.id] for node in crn.node_species], (len(crn.states), -1)).tolist(),
        has_further_species=len(crn.species) > len(crn.node_species),
        placements=np.unique(crn.start.vectors, axis=0, return_counts=True) if isinstance(crn.start, Mixture) else None,
        number=number_text,
        remark=_remark,
        law=_law,
        call=_call,
    ).encode()


def _language(crn: Reduction) -> Language:
    names = [*crn.values, *(parameter.source for parameter in crn.parameters), *_REPORTING_WORDS.split()]
    transformed = [f"T_{name}" for name in names]  # pomp's names for parameters on the scale of estimation
    return Language(frozenset([*f"{_R_WORDS} {_C_WORDS} {_REPORTING_WORDS}".split(), *transformed]), "^")


def _start_text(crn: Reduction) -> str:
    text = f"{crn.record['start']}; solve_model starts from the expected values"
    if crn.start is None or not crn.traits.has_noise:
        return text
    if isinstance(crn.start, Mixture) and not crn.start.is_whole:
        return f"{text}, and as_pomp gives each run one of a sample of {len(crn.start.vectors)} placements"
    return f"{text}, and as_pomp draws the start of each run"


def _case_reactions(crn: Reduction, code: SourceCode) -> list[str]:
    """Return the variables of the reactions that count as a case."""
    state_of = {key: state for state, keys in code.states.items() for key in keys}
    found = []
    for reaction in code.reactions:
        ends = {step: state_of[key] for key, step in reaction.change.items() if key in state_of}
        if (ends.get(-1), ends.get(1)) in crn.population.model.cases.moves:
            found.append(reaction.variable)
    return found


def _remark(quantity: Quantity) -> str:
    """Return the comment that ends a quantity's line, with its own name if R has another."""
    text = quantity.description or ("" if quantity.key == quantity.variable else comment_text(quantity.key))
    return f"  # {text}" if text else ""


def _law(variable: str, law: str) -> str:
    """Return a named expression as an argument of a call."""
    if len(f"  {variable} = {law},") <= _WIDTH:
        return f"  {variable} = {law}"
    return "\n    ".join([f"  {variable} =", *wrapped(law, _WIDTH - 5, "  ")])


def _call(head: str, arguments: list[object], indent: int = 0) -> str:
    """Return a call that begins at this indent, with its arguments on lines of their own if they are many."""
    margin = " " * indent
    listed = ", ".join(map(str, arguments))
    if len(f"{margin}{head}({listed}),") <= _WIDTH:
        return f"{margin}{head}({listed})"
    lines = textwrap.wrap(listed, _WIDTH - indent - 2, break_long_words=False, break_on_hyphens=False)
    return "\n".join([f"{margin}{head}(", *(f"{margin}  {line}" for line in lines), f"{margin})"])
