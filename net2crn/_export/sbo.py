"""Terms of the Systems Biology Ontology."""

from .document import Document

_QUANTITATIVE_PARAMETER = 2
_KINETIC_CONSTANT = 9
_CONVERSION = 182
_PROCESS = 375
_MATERIAL_ENTITY = 240


def sbo_terms(document: Document) -> dict[str, int]:
    """Return the number of the ontology's term for each species, reaction and parameter, by id."""
    terms = {one.id: _MATERIAL_ENTITY for one in document.species}
    for one in document.reactions:
        converts = one.reaction.side(-1) and one.reaction.side(1)
        terms[one.reaction.id] = _CONVERSION if converts else _PROCESS
    for parameter in document.all_parameters:
        terms[parameter.id] = _KINETIC_CONSTANT if parameter.id in document.rate_constants else _QUANTITATIVE_PARAMETER
    return terms
