"""SBML level 3 version 2, through libSBML.

Importing libSBML before tellurium corrupts its SWIG types, so it is imported late and only ever written to.
"""

from typing import Any
from xml.sax.saxutils import escape

from .._errors import Net2crnError
from .._interrupts import never_swallowed
from .contents import Contents
from .document import Document, PrintedReaction, printable
from .events import PrintedEvent
from .formula import unit_name
from .sbo import sbo_terms
from .steady_states import with_steady_state_advice


def sbml_file(contents: Contents) -> bytes:
    """Return the SBML file for a user."""
    return sbml_text(with_steady_state_advice(contents.document)).encode()


@never_swallowed()  # libSBML's import catches everything
def sbml_text(document: Document) -> str:
    """Return the document as SBML."""
    import libsbml

    sbml = libsbml.SBMLDocument(3, 2)
    model = sbml.createModel()
    terms = sbo_terms(document)
    _set(model, Id=document.id, Name=document.id, SubstanceUnits=document.substance, ExtentUnits=document.substance)
    # A rate has whatever unit of time its user had in mind.
    _set(model, TimeUnits="dimensionless", VolumeUnits="dimensionless")
    paragraphs = "".join(f"<p>{key}: {escape(_literal(text))}</p>" for key, text in document.record.items())
    _set(model, Notes=f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')

    # Unless a unit called substance is the item, COPASI corrects the law of each reaction that takes two of a species.
    substance = {"substance": 1} if document.is_stochastic else {}
    for name, power in (substance | document.units).items():
        definition = model.createUnitDefinition()
        _set(definition, Id=name)
        _set(definition.createUnit(), Kind=libsbml.UNIT_KIND_ITEM, Exponent=power, Scale=0, Multiplier=1)
    compartment = model.createCompartment()
    _set(
        compartment,
        Id=document.compartment,
        Size=1,
        SpatialDimensions=3,
        Units="dimensionless",
        Constant=True,
    )
    for species in document.species:
        element = model.createSpecies()
        _set(
            element,
            Id=species.id,
            Name=_literal(species.name),
            Compartment=document.compartment,
            InitialAmount=species.value,
        )
        _set(element, SubstanceUnits=unit_name(species.item_power), HasOnlySubstanceUnits=True)
        # Myokit lets a rule set only a boundary species. No reaction changes these, so the model is the same.
        has_rule = species.id in document.rate_rules or species.id in document.assignments
        _set(element, BoundaryCondition=has_rule, Constant=False, SBOTerm=terms[species.id])
    fixed = {parameter.id for parameter in document.parameters + document.constants} - document.unfixed
    for parameter in document.all_parameters:
        element = model.createParameter()
        _set(
            element, Id=parameter.id, Name=_literal(parameter.name), Value=parameter.value, SBOTerm=terms[parameter.id]
        )
        _set(element, Units=unit_name(parameter.item_power), Constant=parameter.id in fixed)
    for name, formula in document.initial_assignments.items():
        _set(model.createInitialAssignment(), Symbol=name, Math=_math(formula))
    for create, rules in (
        (model.createAssignmentRule, document.assignments),
        (model.createRateRule, document.rate_rules),
    ):
        for name, formula in rules.items():
            _set(create(), Variable=name, Math=_math(formula))
    for printed in document.reactions:
        _fill_reaction(model.createReaction(), printed, terms[printed.reaction.id])
    for event in document.events:
        _fill_event(model.createEvent(), event)
    return libsbml.writeSBMLToString(sbml)


def _literal(text: str) -> str:
    """Return the text with each & as an entity, since libSBML writes whatever looks like an entity unescaped."""
    return printable(text).replace("&", "&amp;")


def _fill_reaction(reaction: Any, printed: PrintedReaction, term: int) -> None:
    _set(reaction, Id=printed.reaction.id, Reversible=False, SBOTerm=term)
    for species, step in printed.reaction.change:
        reference = reaction.createReactant() if step < 0 else reaction.createProduct()
        _set(reference, Species=species, Stoichiometry=abs(step), Constant=True)
    for species in printed.modifiers:
        _set(reaction.createModifier(), Species=species)
    _set(reaction.createKineticLaw(), Math=_math(printed.law))


def _fill_event(event: Any, printed: PrintedEvent) -> None:
    _set(event, Id=printed.id, UseValuesFromTriggerTime=True)
    _set(event.createTrigger(), InitialValue=False, Persistent=True, Math=_math(printed.trigger))
    _set(event.createPriority(), Math=_math(printed.priority))
    for name, formula in printed.assignments.items():
        _set(event.createEventAssignment(), Variable=name, Math=_math(formula))


def _math(formula: str) -> Any:
    import libsbml

    tree = libsbml.parseL3Formula(formula)
    if tree is None:
        raise Net2crnError(f"libSBML cannot read a law: {libsbml.getLastParseL3Error()}")
    return tree


def _set(element: Any, **attributes: object) -> None:
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value) != 0:  # libSBML reports failure only through this code
            raise Net2crnError(f"libSBML refused {value!r} as the {name} of an element.")
