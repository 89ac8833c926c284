"""What a correction may depend on. Each variable lies between 0 and 1, so the correction levels off."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy

from .._crn.calibration import Ranges
from .._network.process import Process
from .._reduce.builder import Builder
from .._reduce.linear import neighbours_in
from .channels import Channel
from .regression import Correction, Monomial

_MOST_STATES = 3
_LARGE = 300  # nodes; from here on, much happens between the first generations and the bulk

Mean = Callable[[sympy.Expr], float]


@dataclass(frozen=True)
class Variable:
    """numerator / (1 + scale * quantity). The scale becomes a parameter only if the variable is used."""

    name: str
    quantity: sympy.Expr
    scale: float
    item_power: int = 0  # of the quantity
    numerator: sympy.Expr = sympy.S.One

    def expression(self, builder: Builder | None = None) -> sympy.Expr:
        """Return the variable as a formula. Given a builder, its scale becomes one of the parameters."""
        scale: sympy.Expr = sympy.Float(self.scale)
        if self.scale == 1:
            scale = sympy.S.One
        elif builder is not None:
            scale = builder.parameter(f"scale_{self.name}", f"scale_{self.name}", self.scale, -self.item_power)
        return self.numerator / (1 + scale * self.quantity)


def outbreak_states(process: Process) -> np.ndarray:
    """For each state, whether its nodes belong to the outbreak. Those who start immune or get vaccinated do not.

    Where most nodes start infected, it is the others whose number grows from a few.
    """
    model, start = process.model, process.start.probabilities().sum(axis=1)
    commonest = int(np.argmax(start))
    if model.is_among(model.cases.infected)[commonest]:
        return np.arange(len(start)) != commonest
    return model.is_among(model.cases.affected)


def count_variables(builder: Builder, channel: Channel, block: int, mean: Mean, is_from_few: bool) -> list[Variable]:
    """Return variables for how crowded each state is around the block, how old the outbreak is, and how early."""
    model, part, is_single = builder.model, channel.part, len(builder.blocks) == 1
    in_outbreak = dict(zip(model.states, outbreak_states(builder.process)))
    commonest = next(state for state in model.states if not in_outbreak[state])
    states = [state for state in dict.fromkeys([*channel.felt, part.target, *model.states]) if state != commonest]
    around = {
        state: builder.nodes[state, block] if is_single else neighbours_in(builder, state, "").get(block, sympy.S.Zero)
        for state in states[:_MOST_STATES]
    }
    suffix = "" if is_single else f"_near_{builder.block_ids[block]}"
    found = [
        Variable(builder.state_ids[state] + suffix, quantity, _rounded(1 / (2 * mean(quantity))), int(is_single))
        for state, quantity in around.items()
        if mean(quantity) > 0
    ]
    totals = {state: sympy.Add(*(builder.nodes[state, one] for one in builder.blocks)) for state in states}
    cases = sympy.Add(*(total for state, total in totals.items() if in_outbreak[state]))
    if is_single:
        found += [
            Variable("share", cases, 1, 1, totals[state]) for state in states[1:_MOST_STATES] if in_outbreak[state]
        ]
    else:  # the block's own nodes, which its neighbours' mean does not show
        states = [state for state in states if in_outbreak[state]]
        own = sympy.Add(*(builder.nodes[state, block] for state in states))
        found += [Variable("share", own, 1, 1, builder.nodes[states[-1], block])] * (len(states) > 1)
        found += [Variable(f"cases_{builder.block_ids[block]}", own, _rounded(1 / mean(own)), 1)] if mean(own) else []
    if not model.recurs and len(states) == 1 and is_single:  # the last few nodes are the hard ones to reach
        left = builder.nodes[commonest, block]
        found.append(Variable(builder.state_ids[commonest], left, _rounded(5 / (1 + mean(left))), 1))
    if is_from_few:
        nodes = builder.process.network.nodes
        found.append(Variable("first_cases", cases, 0.4, 1))
        found += [Variable("early_cases", cases, _rounded(1 / math.sqrt(nodes)), 1)] * (nodes >= _LARGE)
    return found


def parameter_variables(builder: Builder, ranges: Ranges, timing: list[str], unit: str | None) -> list[Variable]:
    """Return a variable that falls from 3/4 to 1/4 over each range. A rate is taken relative to the `unit` of time."""
    values, found = builder.model.values, []
    for name in [name for name in values if name != unit and (name in ranges or (name in timing and unit in ranges))]:
        low, high = ranges.get(name, (values[name],) * 2)
        quantity, low = builder.constant(sympy.Symbol(name)), low or high / 10
        if name in timing and unit is not None:
            slowest, fastest = ranges.get(unit, (values[unit],) * 2)
            quantity, low, high = quantity / builder.constant(sympy.Symbol(unit)), low / fastest, high / slowest
        if 0 < low < high:
            power = _rounded(min(math.log(9) / math.log(high / low), 8))
            scale = _rounded((low * high) ** (-power / 2))
            found.append(Variable(name, sympy.Pow(quantity, sympy.Float(power), evaluate=False), scale))
    return found


def correction_law(builder: Builder, correction: Correction, variables: list[Variable], name: str) -> sympy.Expr:
    """Return the correction as a formula, with its constants as parameters of the builder."""
    if list(correction.terms) == [()]:
        level = float(correction(np.zeros((1, 0)))[0])
        return sympy.S.One if abs(level - 1) < 1e-9 else builder.parameter(name, name, float(f"{level:.12g}"))
    numbers = iter(range(len(correction.terms)))

    def nested(terms: dict[Monomial, float]) -> sympy.Expr:
        """In Horner's form, which writes each variable far less often."""
        summands = []
        if () in terms:
            coefficient = f"{name}{next(numbers)}" if name == "z" else f"{name}_{next(numbers)}"
            summands.append(builder.parameter(coefficient, coefficient, terms.pop(())))
        while terms:
            place = max(range(len(variables)), key=lambda place: sum(place in monomial for monomial in terms))
            inner = {_without(one, place): terms.pop(one) for one in list(terms) if place in one}
            summands.append(variables[place].expression(builder) * nested(inner))
        return sympy.Add(*summands)

    exponent = nested(dict(correction.terms))
    return 1 / (
        builder.parameter(f"{name}_floor", f"{name}_floor", correction.floor) + sympy.Pow(2, exponent, evaluate=False)
    )


def _without(monomial: Monomial, place: int) -> Monomial:
    return monomial[: monomial.index(place)] + monomial[monomial.index(place) + 1 :]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
