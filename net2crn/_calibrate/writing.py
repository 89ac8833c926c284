"""Add the corrected reactions to a reaction network, and keep a form of them that a person can read."""

from dataclasses import dataclass

import sympy

from .._crn.calibration import ReadableLaws
from .._model.rules import LinearTerm
from .._reduce.builder import Builder
from .forms import factors_of
from .interactions import Interaction
from .regression import Correction
from .variables import Ratio, Share, Shift, Variable, number


@dataclass(frozen=True, eq=False)
class Fitted:
    """The correction of one interaction in one block."""

    interaction: Interaction
    block: int
    law: sympy.Expr  # before the correction
    variables: list[Variable]
    correction: Correction

    def reads(self, *symbols: sympy.Symbol) -> bool:
        """Return whether the corrected law depends on any of these symbols."""
        used = {place for term in self.correction.terms for place in term}
        return self.law.has(*symbols) or any(self.variables[place].formula(number).has(*symbols) for place in used)


def add_reactions(builder: Builder, all_fitted: list[Fitted], shifts: list[Shift]) -> ReadableLaws:
    """Add a reaction for each fitted law, in order, and return the laws with their numbers written in."""
    readable = {}
    definitions: dict[str, sympy.Expr] = {}
    letters = {shift: builder.namer("u" if len(shifts) == 1 else f"u_{shift.name}") for shift in shifts}

    def parameter(name: str, value: float, item_power: int = 0) -> sympy.Expr:
        return builder.parameter(name, name, value, item_power)

    def abbreviated(variable: Variable) -> sympy.Expr:
        if not isinstance(variable, Shift | Ratio):
            return variable.formula(parameter if isinstance(variable, Share) else number)
        letter = letters[variable] if isinstance(variable, Shift) else variable.name
        definitions[letter] = variable.formula(number)
        return sympy.Symbol(letter)

    for count, fitted in enumerate(all_fitted, 1):
        part = fitted.interaction.part
        name, change = builder.move(part.source, part.target, fitted.block)
        if isinstance(part, LinearTerm):
            name += f"_by_{builder.state_ids[str(part.trigger)]}"
            if part.layer:
                name += f"_in_{part.layer}"
        form = fitted.correction, fitted.variables, str(count) if len(all_fitted) > 1 else ""
        factors = factors_of(*form, parameter, lambda variable: variable.formula(parameter))
        # SymPy would take seconds to find that a capped correction cancels nothing.
        law = sympy.Mul(*sympy.Mul.make_args(fitted.law), *factors, evaluate=not fitted.correction.floor)
        builder.add_reaction(name, change, law)
        mass_action = sorted(sympy.Mul.make_args(fitted.law), key=lambda factor: _place_in_law(factor, change, builder))
        readable[builder.reactions[-1].id] = (*mass_action, *factors_of(*form, number, abbreviated))
    return ReadableLaws(readable, definitions)


def _place_in_law(factor: sympy.Expr, change: dict[sympy.Symbol, int], builder: Builder) -> tuple[int, str]:
    """Return a key that sorts the parameters first, then the state that changes, and then its neighbours."""
    if change.get(factor, 0) < 0:
        return 1, str(factor)
    if factor.has(*builder.nodes.values()):
        return 2, str(factor)
    return 0, str(factor)
