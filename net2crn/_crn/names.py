"""Identifiers that mean the same in SBML, Antimony, COPASI and GillesPy2."""

import keyword
import math
import re
import unicodedata

from .runner_names import RUNNER_ATTRIBUTES

_ANTIMONY = """
    after at compartment const constraint delete deleted dna end ext formula function gene has import in is
    maximize minimize model model_source module operator reaction species substanceonly unit var priority
    persistent fromtrigger t0 creator created modified notes identity biological_entity_is model_entity_is
    origin haspart part ispartof parthood isversionof hypernym hasversion version ishomologto homolog
    isdescribedby description publication isencodedby encoder encodes encodement occursin container
    hasproperty property ispropertyof propertybearer hastaxon taxon sboterm kineticlaw rate rateof
    normal truncatednormal uniform exponential truncatedexponential gamma truncatedgamma poisson
    truncatedpoisson bernoulli binomial cauchy chisquare laplace lognormal rayleigh
    mean stdev standarddeviation coefficientofvariation kurtosis median mode samplesize skewness
    standarderror variance confidenceinterval credibleinterval interquartilerange range distribution
    externalparameter extent conversionfactor timeconv extentconv time_unit event geneproduct default_compartment
"""
_MATHML = """
    time pi inf infinity nan notanumber avogadro true false exponentiale delay abs ceiling factorial ln
    piecewise power sqr root and or xor not implies eq equals geq gt leq lt neq plus times minus divide
    min max rem quotient sec csc cot sech csch coth acot acsc asec acoth acsch asech arccos arccosh arccot
    arccoth arccsc arccsch arcsec arcsech arcsin arcsinh arctan arctanh lambda
"""
_UNITS = """
    ampere becquerel candela celsius coulomb dimensionless farad gram gray henry hertz item joule katal kelvin
    kilogram liter litre lumen lux meter metre mole newton ohm pascal radian second siemens sievert steradian
    tesla volt watt weber substance volume area length
"""
_GILLESPY2 = "t vol form round emptyset"
# GillesPy2 knows the names of Python's math module. The newest are listed, so that every Python writes the same file.
_MATH = [*(name for name in dir(math) if not name.startswith("_")), "fma", "sumprod"]
_RESERVED = frozenset(
    word.lower() for word in [*f"{_ANTIMONY} {_MATHML} {_UNITS} {_GILLESPY2}".split(), *keyword.kwlist, *_MATH]
)
# GillesPy2's NumPy solver replaces names as substrings, also inside the functions that a law calls.
_FUNCTIONS = ("pow", "exp", "log")
_MAX_PART_LENGTH = 60  # the characters of a label that go into an identifier


def _ascii(character: str) -> str:
    if character.isascii():
        return character
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        letter = words[words.index("LETTER") + 1]
        return letter.capitalize() if "CAPITAL" in words else letter.lower()
    return "" if unicodedata.combining(character) else "_"


def identifier_part(text: str) -> str:
    """Return the text as ASCII letters, digits and underscores, with Greek letters spelt out."""
    plain = "".join(map(_ascii, unicodedata.normalize("NFKD", text)))
    return re.sub(r"\W+", "_", plain)[:_MAX_PART_LENGTH] or "_"


def identifier_parts(labels: tuple[str, ...]) -> list[str]:
    """Return a distinct piece of an identifier for each label. A label that is already valid is kept."""
    taken = {label for label in labels if identifier_part(label) == label}
    return [label if label in taken else _unique(identifier_part(label), taken) for label in labels]


def _unique(base: str, taken: set[str]) -> str:
    candidate = base
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{base.rstrip('_')}_{number}"
    taken.add(candidate)
    return candidate


class Namer:
    """Hands out safe identifiers, each one once."""

    def __init__(self, taken: tuple[str, ...] = ()) -> None:
        self.taken = set(taken)

    def __call__(self, preferred_id: str) -> str:
        """Return a safe identifier near the preferred one that has not been given out yet."""
        base = preferred_id if preferred_id.isascii() and preferred_id.isidentifier() else identifier_part(preferred_id)
        if not base[0].isalpha():
            base = "x" + base
        if base.lower() in _RESERVED or base in RUNNER_ATTRIBUTES or any(base in function for function in _FUNCTIONS):
            base += "_"
        return _unique(base, self.taken)
