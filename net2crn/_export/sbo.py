"""Terms of the Systems Biology Ontology."""

from .document import Document

_QUANTITATIVE_PARAMETER = 2
_KINETIC_CONSTANT = 9
_CONVERSION = 182
_PROCESS = 375
_MATERIAL_ENTITY = 240


def sbo_terms(document: Document) -> dict[str, int]:
    """Return the number of the ontology's term for each species, reaction and parameter, by id."""
    terms = {species.id: _MATERIAL_ENTITY for species in document.species}
    for printed in document.reactions:
        converts = printed.reaction.side(-1) and printed.reaction.side(1)
        terms[printed.reaction.id] = _CONVERSION if converts else _PROCESS
    for parameter in document.all_parameters:
        terms[parameter.id] = _KINETIC_CONSTANT if parameter.id in document.rate_constants else _QUANTITATIVE_PARAMETER
    return terms
