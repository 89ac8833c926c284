"""The equations of an exported file and nothing else, as the SBML that libRoadRunner loads soonest.

Its time goes by the operations that it compiles, and it compiles an assignment rule into several functions. So each
operation stands in one kinetic law where it can: a quantity used once is written in its place, a flow that feeds
several moments is one reaction, and parameters are numbers. libSBML would add seconds, so the text is written directly.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import sympy
from sympy.printing.printer import Printer

from .._crn.equations import Equations
from .._crn.names import Namer
from .._crn.reaction_network import Reaction, Reduction, names_in
from .._model.lowering import not_portable, split_quotient

_MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
_HIGHEST_WHOLE_POWER = 8  # in a quotient, a higher power is written as repeated factors, as it could overflow


def bare_rate_equations(crn: Reduction) -> str:
    """Return minimal SBML for the rate equations, starting from the expected counts."""
    short = crn.short_form
    reactions = [Reaction(reaction.id, reaction.change, short.rate_of(reaction)) for reaction in crn.reactions]
    return _sbml({species.id: species.expected for species in crn.species}, crn.values, short.definitions, reactions)


def bare_moment_equations(equations: Equations) -> str:
    """Return minimal SBML for the moment equations, with each moment as a species."""
    start = {variable.id: variable.initial for variable in equations.variables}
    values = equations.crn.values
    namer = Namer((*start, *values, *equations.definitions))
    changes: dict[sympy.Expr, list[tuple[str, int]]] = defaultdict(list)
    for variable in equations.variables:
        other_terms = []
        for term in sympy.Add.make_args(variable.rate):
            step, flow = term.as_coeff_Mul()
            if step.is_Integer and flow.is_Symbol:
                changes[flow].append((variable.id, int(step)))
            else:
                other_terms.append(term)
        if other_terms:
            changes[sympy.Add(*other_terms, evaluate=False)].append((variable.id, 1))
    reactions = [
        Reaction(namer(f"flow{number}"), tuple(change), law) for number, (law, change) in enumerate(changes.items())
    ]
    return _sbml(start, values, equations.definitions, reactions)


def _sbml(
    start: Mapping[str, float],
    values: Mapping[str, float],
    definitions: Mapping[str, sympy.Expr],
    reactions: list[Reaction],
) -> str:
    uses = Counter(name for reaction in reactions for name in names_in(reaction.rate))
    for name, expression in reversed(list(definitions.items())):
        if uses[name]:
            uses.update(names_in(expression))
    shared = [name for name in definitions if uses[name] > 1]
    used_once = {name: law for name, law in definitions.items() if uses[name] == 1}
    mathml = _MathMLPrinter(values, used_once).doprint
    compartment = Namer((*start, *shared, *(reaction.id for reaction in reactions)))("network")
    species = "".join(
        f'<species id="{name}" compartment="{compartment}" initialAmount="{float(value)!r}" '
        'hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>\n'
        for name, value in start.items()
    )
    parameters = "".join(f'<parameter id="{name}" constant="false"/>\n' for name in shared)
    rules = "".join(
        f'<assignmentRule variable="{name}">{_MATH.format(mathml(definitions[name]))}</assignmentRule>\n'
        for name in shared
    )
    laws = "".join(
        f'<reaction id="{reaction.id}" reversible="true">{_side(reaction, -1)}{_side(reaction, 1)}'
        f"<kineticLaw>{_MATH.format(mathml(reaction.rate))}</kineticLaw></reaction>\n"
        for reaction in reactions
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>'
        f'<listOfCompartments><compartment id="{compartment}" size="1" constant="true"/></listOfCompartments>'
        f"<listOfSpecies>{species}</listOfSpecies><listOfParameters>{parameters}</listOfParameters>"
        f"<listOfRules>{rules}</listOfRules><listOfReactions>{laws}</listOfReactions></model></sbml>"
    )


def _side(reaction: Reaction, sign: int) -> str:
    tag = "listOfProducts" if sign > 0 else "listOfReactants"
    references = "".join(
        f'<speciesReference species="{name}" stoichiometry="{abs(step)}" constant="true"/>'
        for name, step in reaction.change
        if step * sign > 0
    )
    return f"<{tag}>{references}</{tag}>" if references else ""


class _MathMLPrinter(Printer):
    """Prints content MathML, with the `values` of parameters and the definitions `in_place` written in."""

    def __init__(self, values: Mapping[str, float], in_place: Mapping[str, sympy.Expr]) -> None:
        super().__init__()
        self.values = values
        self.in_place = in_place

    def _print(self, node: sympy.Expr, **settings: Any) -> str:
        if _is_divisor(node):
            return self._print_Mul(node)
        if not (node.is_Add or node.is_Mul) and node.is_number:
            return _number(node)
        return super()._print(node, **settings)

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        if symbol.name in self.in_place:
            return self._print(self.in_place[symbol.name])
        return _number(self.values[symbol.name]) if symbol.name in self.values else f"<ci>{symbol.name}</ci>"

    def _print_Add(self, node: sympy.Expr) -> str:
        return _applied("plus", map(self._print, node.args))

    def _print_Pow(self, node: sympy.Expr) -> str:
        return _applied("power", map(self._print, node.args))

    def _print_exp(self, node: sympy.Expr) -> str:
        return _applied("exp", map(self._print, node.args))

    def _print_log(self, node: sympy.Expr) -> str:
        return _applied("ln", map(self._print, node.args))

    def _print_Basic(self, node: sympy.Expr) -> str:
        raise not_portable(node)

    def _print_Mul(self, node: sympy.Expr) -> str:
        arguments = sympy.Mul.make_args(node)
        factors = [factor for factor in arguments if not _is_divisor(factor)]
        divisors = [factor.base**-factor.exp for factor in arguments if _is_divisor(factor)]
        if divisors and any(map(_is_high_power, arguments)):
            factors, divisors = split_quotient(node)
        above = map(self._print, factors)
        below = map(self._print, divisors)
        # Each factor meets a divisor at once, so that long falling factorials do not overflow.
        parts = [
            _applied("divide", (factor or _number(1), divisor)) if divisor else factor
            for factor, divisor in itertools.zip_longest(above, below, fillvalue="")
        ]
        return _applied("times", parts) if len(parts) > 1 else parts[0]


def _is_divisor(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Number and node.exp.is_negative)


def _is_high_power(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer and abs(node.exp) > _HIGHEST_WHOLE_POWER)


def _applied(operator: str, arguments: Iterable[str]) -> str:
    return f"<apply><{operator}/>{''.join(arguments)}</apply>"


def _number(value: float) -> str:
    return f"<cn>{float(value)!r}</cn>"
