"""Print a law in the form that libRoadRunner, COPASI and GillesPy2 all compute alike.

GillesPy2's C++ holds counts as unsigned integers, so every product, subtraction and quotient must meet
a parameter before it meets a second count. A literal breaks one tool or draws a libSBML warning, so
every number becomes a parameter, with the unit that keeps the law consistent.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter
from .._model.lowering import not_portable, split_quotient

_WORDS = {0: "zero", 1: "one", 2: "two", 3: "three"}
# Some readers recurse once for each term of a sum, so long sums are bracketed in groups.
_GROUP = 50
_NAMED_BELOW = 1e6  # smaller whole numbers are named after their value, as in n250


class _Printed(NamedTuple):
    text: str
    power: int  # of the unit item
    is_real: bool = True  # False where C++ would compute in unsigned integers
    is_sum: bool = False

    @property
    def bracketed(self) -> str:
        return f"({self.text})" if self.is_sum else self.text


class FormulaPrinter:
    """Prints laws, and collects in `constants` the parameters that stand for their numbers."""

    def __init__(self, counts: Iterable[str], powers: Mapping[str, int], namer: Namer) -> None:
        self.counts = set(counts)
        self.powers = powers
        self.namer = namer
        self.constants: dict[tuple[float, int], Parameter] = {}
        self.aliases: dict[str, str] = {}  # what to print in place of a name
        self._sums: dict[tuple[sympy.Expr, int | None], _Printed] = {}

    def __call__(self, law: sympy.Expr, power: int) -> str:
        """Return the law as text, in the unit item to this power."""
        return self._print(law, power).text

    def _print(self, node: sympy.Expr, power: int | None = None) -> _Printed:
        """Return the expression in the unit item**power, or in its natural unit if the power is None."""
        if node.is_Symbol:
            is_count = node.name in self.counts
            natural = _Printed(
                self.aliases.get(node.name, node.name), 1 if is_count else self.powers.get(node.name, 0), not is_count
            )
            if power in (None, natural.power):
                return natural
        elif node.is_number:
            return self._constant(float(node), power or 0)
        elif node.is_Add:
            if (node, power) not in self._sums:
                self._sums[node, power] = self._sum(node, power)
            return self._sums[node, power]
        return self._product(node, power)

    def _constant(self, value: float, power: int) -> _Printed:
        if (value, power) not in self.constants:
            whole = value.is_integer() and 0 <= value < _NAMED_BELOW
            preferred_id = _WORDS.get(int(value), f"n{value:.0f}") if whole else f"c{len(self.constants) + 1}"
            name = self.namer(f"{preferred_id}_{unit_name(power)}" if power and whole else preferred_id)
            self.constants[value, power] = Parameter(name, name, value, power)
        return _Printed(self.constants[value, power].id, power)

    def _sum(self, node: sympy.Expr, power: int | None) -> _Printed:
        signed = [(True, -term) if term.as_coeff_Mul()[0] < 0 else (False, term) for term in node.args]
        signed.sort(key=lambda item: (item[0], item[1].is_Number))
        if power is None:
            first = next(term for _, term in signed if not term.is_Number)
            power = self._print(first).power
        pieces = []
        is_real = False
        for position, (negative, term) in enumerate(signed):
            printed = self._print(term, power)
            if negative and not printed.is_real and (not is_real or position >= _GROUP):
                printed = _Printed(f"{self._constant(1.0, 0).text} * {printed.bracketed}", power)
            is_real |= printed.is_real
            pieces.append(("- " if negative else "+ ") + printed.bracketed)
        while len(pieces) > _GROUP:
            pieces = [f"+ ({_join(pieces[start : start + _GROUP])})" for start in range(0, len(pieces), _GROUP)]
        return _Printed(_join(pieces), power, is_real, is_sum=True)

    def _product(self, node: sympy.Expr, power: int | None) -> _Printed:
        coefficient, rest = node.as_coeff_Mul()
        above, below = ([self._factor(factor) for factor in side] for side in split_quotient(rest))
        natural = sum(factor.power for factor in above) - sum(factor.power for factor in below)
        power = natural if power is None else power
        leading = sorted(filter(self._is_coefficient, above), key=lambda factor: factor.power != 0)
        above = [factor for factor in above if not self._is_coefficient(factor)]
        real_factors = [factor for factor in above if factor.is_real]
        if not leading and real_factors:
            first = real_factors[0]
            above.remove(first)
            leading.append(_Printed(first.bracketed, first.power))
        if abs(coefficient) != 1 or power != natural or not leading:
            leading.insert(0, self._constant(abs(float(coefficient)), power - natural))
        text = " * ".join(factor.text for factor in leading)
        # Each count meets a divisor at once, so that long falling factorials do not overflow. A lone one comes last.
        paired = below if len(below) > 1 else []
        for factor, divisor in itertools.zip_longest(above, paired):
            if factor and divisor and divisor.is_real:
                text += f" * ({factor.bracketed} / {divisor.bracketed})"
                continue
            if factor:
                text += f" * {factor.bracketed}"
            if divisor:
                text += f" / {divisor.bracketed}"
        if len(below) == 1:
            text += f" / {below[0].bracketed}"
        return _Printed(f"-{text}", power, is_sum=True) if coefficient < 0 else _Printed(text, power)

    @staticmethod
    def _is_coefficient(factor: _Printed) -> bool:
        return factor.is_real and not factor.is_sum and not factor.text.startswith("pow(")  # powers read best last

    def _factor(self, node: sympy.Expr) -> _Printed:
        if node.is_Symbol or node.is_Add or node.is_number:
            return self._print(node)
        if node.func is sympy.exp:  # GillesPy2's NumPy solver knows pow, but not exp
            return _Printed(f"pow({self._print(sympy.E).text}, {self._print(node.args[0], 0).text})", 0)
        function = {sympy.Pow: "pow", sympy.log: "ln"}.get(node.func)
        if function is None:
            raise not_portable(node)
        return _Printed(f"{function}({', '.join(self._print(part, 0).text for part in node.args)})", 0)


def _join(pieces: list[str]) -> str:
    text = " ".join(pieces)
    return text[2:] if text[0] == "+" else "-" + text[2:]


def unit_name(power: int) -> str:
    """Return the name of the unit that is item to this power, such as 'per_item2'."""
    if power == 0:
        return "dimensionless"
    name = "item" if power > 0 else "per_item"
    return name if abs(power) == 1 else f"{name}{abs(power)}"
