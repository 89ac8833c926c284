"""The formulas of an SBML model as expressions, and those as the text of a rate."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import libsbml
import sympy
from sympy.printing.str import StrPrinter

from ..._errors import LimitError, Net2crnError
from ..._model.evaluate import Evaluator, substitute
from ..._model.rate_parser import COMPARISONS, UNARY_FUNCTIONS, checked_power, exact_number
from ..._model.steps import AtMost, Equal, Floor, Larger, Less, Smaller, Unequal
from .sbml_source import formula_node

TIME = sympy.Symbol("(time)")  # no SBML id has brackets
_LARGEST_EXPRESSION = 2000  # in operations, once the rules in it are written out

_SIGNS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_CONSTANTS = {"true": 1, "false": 0, "pi": math.pi, "exponentiale": math.e}
_OPERATORS = {"+": "plus", "-": "minus", "*": "times", "/": "divide", "^": "power"}


def _piecewise(*parts: sympy.Expr) -> sympy.Expr:
    value = parts[-1] if len(parts) % 2 else sympy.S.Zero
    for piece, condition in reversed(list(zip(parts[::2], parts[1::2]))):
        value = condition * piece + (1 - condition) * value
    return value


_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "plus": sympy.Add,
    "times": sympy.Mul,
    "minus": lambda *terms: -terms[0] if len(terms) == 1 else terms[0] - terms[1],
    "divide": lambda above, below: above / below,
    "power": checked_power,
    "root": lambda degree, value: checked_power(value, 1 / degree),
    "ln": sympy.log,
    "log": lambda base, value: sympy.log(value) / sympy.log(base).evalf(),
    "ceiling": UNARY_FUNCTIONS["ceil"],
    "min": lambda *values: functools.reduce(Smaller, values),
    "max": lambda *values: functools.reduce(Larger, values),
    "and": sympy.Mul,
    "or": lambda *tests: 1 - sympy.Mul(*(1 - test for test in tests)),
    "not": lambda test: 1 - test,
    "piecewise": _piecewise,
    **{name: UNARY_FUNCTIONS[name] for name in ("exp", "tanh", "abs", "floor")},
    **{name: COMPARISONS[sign] for name, sign in _SIGNS.items()},
}


def expression_of(node: Any, meaning: Callable[[str], sympy.Expr]) -> sympy.Expr:
    """Return the expression of a libSBML formula. `meaning` gives that of each id in it."""
    if node is None:
        raise Net2crnError("its formula is missing.")
    node = formula_node(node)
    if node.isNumber():
        return _number(node.getValue())
    if node.getType() == libsbml.AST_NAME_TIME:
        return TIME
    if node.getType() == libsbml.AST_NAME:
        return meaning(node.getName())
    name = _OPERATORS[node.getCharacter()] if node.isOperator() else node.getName()
    if name in _CONSTANTS:
        return _number(_CONSTANTS[name])
    if name not in _FUNCTIONS:
        raise Net2crnError(f"it uses the function {name}, which a rate cannot hold.")
    arguments = [expression_of(node.getChild(child), meaning) for child in range(node.getNumChildren())]
    try:
        return _FUNCTIONS[name](*arguments)
    except (TypeError, IndexError):
        raise Net2crnError(f"it gives {name} the wrong number of arguments.") from None


def _number(value: float) -> sympy.Expr:
    if not math.isfinite(value):
        raise Net2crnError("it holds a number that is not finite.")
    return exact_number(repr(float(value)))


class Quantities:
    """What each id of an SBML model stands for, with its rules written out.

    The species that reactions change stay as symbols, for their amounts. So do parameters and constant species.
    """

    def __init__(self, model: Any, changing_species: Iterable[str]) -> None:
        self._model = model
        self.species = list(changing_species)
        self.switched = {
            part.getVariable() for event in model.getListOfEvents() for part in event.getListOfEventAssignments()
        }
        self.written_out: list[str] = []  # the names whose definitions stand in their place
        self._meanings: dict[str, sympy.Expr] = {}
        self._first_values: dict[str, float] = {}

    def expression(self, node: Any) -> sympy.Expr:
        """Return a formula in the time, the amounts of the changing species, and the parameters."""
        expression = expression_of(node, self._meaning)
        for size, _ in enumerate(sympy.preorder_traversal(expression)):
            if size > _LARGEST_EXPRESSION:
                raise LimitError("its formula is too large once its rules are written out.")
        return expression

    @property
    def rules_in_time(self) -> list[str]:
        """The rules, among those written out so far, that depend on the time."""
        return [name for name in self.written_out if self._meanings[name].has(TIME)]

    def first_value(self, name: str) -> float:
        """Return a symbol's value at time 0, before any event."""
        if name not in self._first_values:
            value = self._first_value_in_formulas(name)
            if not math.isfinite(value):
                raise Net2crnError(f"{name} has no value at the start.")
            self._first_values[name] = value * self._volume(name) if name in self.species else value
        return self._first_values[name]

    def at_start(self, expression: sympy.Expr) -> float:
        """Return an expression's value at time 0."""
        expression = substitute(expression, {TIME: sympy.S.Zero})
        values = {symbol.name: self.first_value(symbol.name) for symbol in expression.free_symbols}
        return float(Evaluator(values)(expression))

    def _first_value_in_formulas(self, name: str) -> float:
        model = self._model
        if (assignment := model.getInitialAssignment(name)) is not None:
            return self.at_start(self.expression(assignment.getMath()))
        if (parameter := model.getParameter(name)) is not None:
            return parameter.getValue() if parameter.isSetValue() else math.nan
        if (compartment := model.getCompartment(name)) is not None:
            return compartment.getSize() if compartment.isSetSize() else 1.0
        species = model.getSpecies(name)
        if species.isSetInitialAmount():
            return species.getInitialAmount() / self._volume(name)
        if species.isSetInitialConcentration():
            return species.getInitialConcentration() * self.first_value(species.getCompartment()) / self._volume(name)
        return 0.0  # as tellurium takes it

    def _volume(self, name: str) -> float:
        """Return what a species' amount is divided by in formulas."""
        species = self._model.getSpecies(name)
        if species.getHasOnlySubstanceUnits():
            return 1.0
        volume = self._meaning(species.getCompartment())
        if not (volume.is_number and volume > 0):
            raise Net2crnError(f"the compartment {species.getCompartment()} needs a fixed and positive size.")
        return float(volume)

    def _meaning(self, name: str) -> sympy.Expr:
        if name not in self._meanings:
            self._meanings[name] = self._resolved(name)
        return self._meanings[name]

    def _resolved(self, name: str) -> sympy.Expr:
        model = self._model
        if name in self.species:
            return sympy.Symbol(name) / _number(self._volume(name))
        if (rule := model.getAssignmentRuleByVariable(name)) is not None:
            self.written_out.append(name)
            return self.expression(rule.getMath())
        if (reaction := model.getReaction(name)) is not None and reaction.isSetKineticLaw():
            return self.expression(reaction.getKineticLaw().getMath())
        if not (model.getParameter(name) or model.getSpecies(name) or model.getCompartment(name)):
            raise Net2crnError(f"it uses {name}, which is no species, parameter or compartment.")
        if not self._is_constant(name):
            return sympy.Symbol(name)
        if model.getCompartment(name) is not None:
            return _number(self.first_value(name))
        if (assignment := model.getInitialAssignment(name)) is not None:
            definition = self.expression(assignment.getMath())
            if definition.free_symbols and all(self._is_constant(symbol.name) for symbol in definition.free_symbols):
                self.written_out.append(name)  # so that it follows a new value of its parameters
                return definition
        return sympy.Symbol(name)

    def _is_constant(self, name: str) -> bool:
        is_changed = name in self.species or name in self.switched or name == TIME.name
        return not is_changed and self._model.getRateRuleByVariable(name) is None


class _RatePrinter(StrPrinter):
    """Prints an expression in the language of a model file."""

    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.12g}"

    def _print_Exp1(self, _number: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Function(self, call: sympy.Function) -> str:
        signs = {Less: "<", AtMost: "<=", Equal: "==", Unequal: "!="}
        arguments = [self._print(argument) for argument in call.args]
        if call.func in signs:
            return f"({arguments[0]} {signs[call.func]} {arguments[1]})"
        name = {Smaller: "min", Larger: "max", Floor: "floor"}.get(call.func, call.func.__name__)
        return f"{name}({', '.join(arguments)})"


def rate_text(expression: sympy.Expr) -> str:
    """Return the expression as a model file has it."""
    decimals = {number: sympy.Float(number, 17) for number in expression.atoms(sympy.Rational) if number.q > 1}
    text = _RatePrinter().doprint(expression.xreplace(decimals))
    return text.replace("**", "^").replace("*", " * ").replace("/", " / ")
