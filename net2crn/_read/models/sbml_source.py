"""Get a well-mixed model as checked SBML, from a file's text, from Antimony, or from a loaded libRoadRunner."""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..._errors import AccuracyWarning, LimitError, Net2crnError, listing, notify, shorten
from ..networks.markup import parse_xml
from ..tables.text import MIB, Source

SUFFIXES = (".xml", ".sbml", ".ant")
MAX_SBML_BYTES = 4 * MIB
ANTIMONY_SECONDS = 15  # an epidemic model takes a tenth of a second
_CONVERTER = Path(__file__).with_name("antimony_converter.py")
_MOST_MODULES = 20  # each may hold several copies of another, so the flat model can be exponentially larger
_MOST_REACTIONS = 1000
_LARGEST_FORMULA = 20_000  # in operations, once its functions are written out


def is_model_text(text: str) -> bool:
    """Return whether a text is SBML or Antimony itself, and not the name of a model or a file."""
    return text.lstrip().startswith("<") or bool(re.search(r"[-=]>[^;\n]*;", text))


def is_runner(source: object) -> bool:
    """Return whether the object is a model that libRoadRunner or tellurium has loaded."""
    return hasattr(source, "getSBML") and hasattr(source, "simulate")


def sbml_of_runner(runner: Any) -> str:
    """Return the runner's model, with the values that were typed into it since it was loaded.

    What a simulation has changed is left as it was at first.
    """
    import libsbml
    import roadrunner

    text = runner.getSBML()
    fresh = roadrunner.RoadRunner(text)
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    switched = {part.getVariable() for event in model.getListOfEvents() for part in event.getListOfEventAssignments()}
    names = [*runner.model.getGlobalParameterIds(), *runner.model.getBoundarySpeciesIds()]
    if runner.model.getTime() == 0:
        names += runner.model.getFloatingSpeciesIds()
    edited = [name for name in names if model.getRuleByVariable(name) is None and runner[name] != fresh[name]]
    if unclear := [name for name in edited if name in switched]:
        notify(
            f"took the first values of {listing(unclear)} from the model as it was loaded, since an event may have "
            "set their present ones. Give load_model any others as keywords.",
            AccuracyWarning,
        )
    for name in set(edited) - switched:
        model.removeInitialAssignment(name)
        if model.getSpecies(name) is None:
            model.getParameter(name).setValue(runner[name])
        else:
            model.getSpecies(name).setInitialAmount(runner[name])
    return libsbml.writeSBMLToString(document)


def read_sbml(text: str, place: str) -> Any:
    """Return the libSBML document of this SBML or Antimony, with no functions, submodels or local parameters."""
    import libsbml

    if not text.lstrip().startswith("<"):
        text = _sbml_of_antimony(text, place)
    root = parse_xml(Source(place, text.encode()))
    if root.tag != "sbml":
        raise Net2crnError(f"{place}: this XML starts with <{shorten(root.tag)}>, and a model must be SBML.")
    for element in root.descendants("externalmodeldefinition"):
        raise Net2crnError(f"{place}, line {element.line}: net2crn opens no other file; save the model as one file.")
    if sum(1 for _ in root.descendants("submodel")) > _MOST_MODULES:
        raise LimitError(f"{place}: there are more than {_MOST_MODULES} submodels; save the model flattened.")
    # The text is decoded already, so the encoding that it declares no longer holds.
    document = libsbml.readSBMLFromString(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    _refuse_errors(document, place)
    if any(root.descendants("submodel")):
        _convert(document, "flatten comp", place)
    model = document.getModel()
    if model.getNumReactions() > _MOST_REACTIONS:
        raise LimitError(f"{place}: there are {model.getNumReactions():,} reactions, and the limit is 1,000.")
    _check_formula_sizes(model, place)
    if model.getNumFunctionDefinitions():
        _convert(document, "expandFunctionDefinitions", place)
    _convert(document, "promoteLocalParameters", place)
    return document


def _sbml_of_antimony(text: str, place: str) -> str:
    """Convert the text in a process of its own, since the library can run for ever or crash on a hostile one."""
    if match := re.search(r"""(?m)^[^#/\n]*\bimport\s*["']""", re.sub(r"/(?!/)", " ", text)):
        line = text.count("\n", 0, match.end()) + 1
        raise Net2crnError(f"{place}, line {line}: net2crn opens no other file; paste in what is imported.")
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-X", "utf8", str(_CONVERTER)],
            input=f"{text}\n".encode(),
            capture_output=True,
            timeout=ANTIMONY_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise LimitError(f"{place}: the model is too large for Antimony to read in {ANTIMONY_SECONDS} s.") from None
    if done.returncode:
        problem = " ".join(done.stderr.decode(errors="replace").split()) or "the library stopped on it."
        raise Net2crnError(f"{place}: not valid Antimony: {shorten(problem, 300)}")
    if len(done.stdout) > MAX_SBML_BYTES:
        raise LimitError(f"{place}: the model is too large; as SBML it may have {MAX_SBML_BYTES:,} bytes.")
    return done.stdout.decode()


def _refuse_errors(document: Any, place: str) -> None:
    for number in range(document.getNumErrors()):
        error = document.getError(number)
        if error.isError() or error.isFatal():
            raise Net2crnError(f"{place}, line {error.getLine()}: not valid SBML: {error.getShortMessage()}.")
    if document.getModel() is None:
        raise Net2crnError(f"{place}: the SBML holds no model.")


def _convert(document: Any, conversion: str, place: str) -> None:
    import libsbml

    options = libsbml.ConversionProperties()
    options.addOption(conversion, True)
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        _refuse_errors(document, place)
        raise Net2crnError(f"{place}: libSBML's converter {conversion!r} failed on this model.")


def formula_node(node: Any) -> Any:
    """Return a node of a formula with libSBML's own methods.

    libSEDML, which tellurium imports, has a class of the same name, and whichever was imported last wraps the nodes
    of both. Its methods would misread ours.
    """
    import libsbml

    object.__setattr__(node, "__class__", libsbml.ASTNode)
    return node


def _check_formula_sizes(model: Any, place: str) -> None:
    """Refuse functions that call each other so often that writing them out would not end."""
    sizes: dict[str, int] = {}

    def size(node: Any) -> int:
        if node is None:
            return 1
        node = formula_node(node)
        inside = 1 + sum(size(node.getChild(child)) for child in range(node.getNumChildren()))
        function = model.getFunctionDefinition(node.getName()) if node.isUserFunction() else None
        if function is None:
            return inside
        if function.getId() not in sizes:
            sizes[function.getId()] = _LARGEST_FORMULA  # in case it calls itself
            sizes[function.getId()] = size(function.getBody())
        return inside * sizes[function.getId()]

    elements = model.getListOfAllElements()
    for element in (elements.get(number) for number in range(elements.getSize())):
        if hasattr(element, "getMath") and size(element.getMath()) > _LARGEST_FORMULA:
            raise LimitError(f"{place}, line {element.getLine()}: a formula is too large once it is written out.")
