"""What a correction may depend on: shares of the nodes, saturating functions of counts, and the parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import sympy

from .._crn.calibration import Ranges
from .._network.process import Process
from .._reduce.builder import Builder
from .._reduce.linear import neighbours_in
from .interactions import Interaction

_MOST_STATES = 3  # that get a saturating variable; the number of candidate terms grows steeply with them
_MOST_POWERS = 5  # states whose counts get a power
_LARGE = 300  # nodes; from here on, much happens between the first generations and the bulk
_LAST_FEW = 5  # the variable for the last susceptible nodes halves at their mean divided by this
_WIDEST_RANGE_WITHOUT_ROOT = 16  # over a wider ratio of its ends, a parameter enters through a root

Mean = Callable[[sympy.Expr], float]  # of an expression over the sample, weighted by the flow


class Constant(Protocol):
    """Stands for a fixed number in a formula: as the number itself, or as a parameter of the reaction network."""

    def __call__(self, name: str, value: float, item_power: int = 0) -> sympy.Expr:
        """Return the number or the parameter. Its unit is a count to the given power."""


def number(name: str, value: float, item_power: int = 0) -> sympy.Expr:
    """Return a constant as a plain number."""
    return sympy.Float(value)


@dataclass(frozen=True)
class Share:
    """The share (1 + count) / size, which a correction raises to a power. The 1 keeps its slope finite at zero."""

    name: str
    quantity: sympy.Expr  # the count
    size_name: str
    size: int

    def formula(self, constant: Constant) -> sympy.Expr:
        """Return the share."""
        return sympy.Mul(1 + self.quantity, 1 / constant(self.size_name, self.size, 1), evaluate=False)


@dataclass(frozen=True)
class Saturation:
    """The variable numerator / (1 + scale * quantity), which lies between 0 and 1."""

    name: str
    quantity: sympy.Expr
    scale: float
    item_power: int = 0  # of the quantity
    numerator: sympy.Expr = sympy.S.One

    def formula(self, constant: Constant) -> sympy.Expr:
        """Return the variable. Its scale is a constant unless it is 1."""
        scale = 1 if self.scale == 1 else constant(f"scale_{self.name}", self.scale, -self.item_power)
        return self.numerator / (1 + scale * self.quantity)


@dataclass(frozen=True)
class Shift:
    """How far a parameter is from the middle of its range: (x - m) / (x + m), which lies between -1 and 1.

    Near the middle it is half the logarithm of x / m. Not every engine has a logarithm, and this levels off.
    """

    name: str
    quantity: sympy.Expr  # the parameter
    unit: sympy.Expr  # the rate that it is taken relative to, or 1
    middle: float
    root: float = 1.0

    def formula(self, constant: Constant) -> sympy.Expr:
        """Return the variable."""
        value = self.quantity
        middle = constant(f"{self.name}_mid", self.middle) * self.unit
        if self.root != 1:
            value = sympy.Pow(value, self.root, evaluate=False)
            middle = sympy.Pow(middle, self.root, evaluate=False)
        return (value - middle) / (value + middle)


@dataclass(frozen=True)
class Ratio:
    """A ratio of counts that lies between 0 and 1, and that a printed law calls by its name."""

    name: str
    quotient: sympy.Expr

    def formula(self, constant: Constant) -> sympy.Expr:
        """Return the variable."""
        return self.quotient


class Base(Ratio):
    """A ratio that is never 0, and that a correction raises to a power."""


Variable = Share | Saturation | Shift | Ratio


def regressor(variable: Variable) -> sympy.Expr:
    """Return what the regression is linear in: the binary logarithm of a share, and any other variable itself."""
    formula = variable.formula(number)
    return sympy.log(formula) / math.log(2) if isinstance(variable, Share | Base) else formula


def outbreak_states(process: Process) -> np.ndarray:
    """For each state, whether its nodes belong to the outbreak. Those who start immune or get vaccinated do not.

    Where most nodes start infected, it is the others whose number grows from a few.
    """
    model = process.model
    start = process.start.probabilities().sum(axis=1)
    commonest = int(np.argmax(start))
    if model.is_among(model.cases.infected)[commonest]:
        return np.arange(len(start)) != commonest
    return model.is_among(model.cases.affected)


def power_variables(builder: Builder, interaction: Interaction, block: int, is_from_few: bool) -> list[Variable]:
    """Return the variables of a power law: a share for each count, and from few cases two for the first generations.

    The counts are those of the states, without stages, and of the whole outbreak. With several blocks, the block's own
    counts come beside the totals.
    """
    model = builder.model
    is_single = len(builder.blocks) == 1
    shown = dict(zip(model.states, (model.shown_states[place] for place in model.fold)))
    order = dict.fromkeys(
        shown[state]
        for state in (interaction.part.source, *interaction.neighbour_states, interaction.part.target, *model.states)
    )
    stages = {name: [state for state in model.states if shown[state] == name] for name in list(order)[:_MOST_POWERS]}
    outbreak = [state for state, is_in in zip(model.states, outbreak_states(builder.process)) if is_in]

    def count(states: list[str], blocks: range | list[int]) -> sympy.Expr:
        return sympy.Add(*(builder.nodes[state, member] for state in states for member in blocks))

    scopes = [("", builder.blocks, "N", builder.process.network.nodes)]
    if not is_single:
        label = builder.block_ids[block]
        scopes.insert(0, (f"_{label}", range(block, block + 1), f"N_{label}", int(builder.partition.sizes[block])))
    shares: dict[sympy.Expr, Variable] = {}
    for suffix, blocks, size_name, size in scopes:
        for name, states in (*stages.items(), ("outbreak", outbreak)):
            shares.setdefault(count(states, blocks), Share(name + suffix, count(states, blocks), size_name, size))
    infectious = [
        state for state in model.states if shown[state] in {shown[trigger] for trigger in interaction.neighbour_states}
    ]
    early_counts = dict.fromkeys(
        count(states, builder.blocks) for states in (infectious, outbreak) if states and is_from_few
    )
    return [*shares.values(), *(Saturation("few", total, 1, 1) for total in early_counts)]


def saturating_variables(
    builder: Builder, interaction: Interaction, block: int, mean: Mean, is_from_few: bool
) -> list[Variable]:
    """Return variables for how crowded each state is around the block, how old the outbreak is, and how early."""
    model = builder.model
    part = interaction.part
    is_single = len(builder.blocks) == 1
    in_outbreak = dict(zip(model.states, outbreak_states(builder.process)))
    commonest = next(state for state in model.states if not in_outbreak[state])
    states = [
        state
        for state in dict.fromkeys([*interaction.neighbour_states, part.target, *model.states])
        if state != commonest
    ]
    around = {
        state: builder.nodes[state, block] if is_single else neighbours_in(builder, state, "").get(block, sympy.S.Zero)
        for state in states[:_MOST_STATES]
    }
    suffix = "" if is_single else f"_near_{builder.block_ids[block]}"
    variables: list[Variable] = [
        Saturation(builder.state_ids[state] + suffix, quantity, _rounded(1 / (2 * mean(quantity))), int(is_single))
        for state, quantity in around.items()
        if mean(quantity) > 0
    ]
    totals = {state: sympy.Add(*(builder.nodes[state, any_block] for any_block in builder.blocks)) for state in states}
    states = [state for state in states if in_outbreak[state]]
    cases = sympy.Add(*(totals[state] for state in states))
    if is_single:
        variables += [Saturation("share", cases, 1, 1, totals[state]) for state in states[1:_MOST_STATES]]
    else:  # the block's own nodes, which its neighbours' mean does not show
        block_cases = sympy.Add(*(builder.nodes[state, block] for state in states))
        variables += [Saturation("share", block_cases, 1, 1, builder.nodes[state, block]) for state in states[1:][-1:]]
        if mean(block_cases):
            variables.append(
                Saturation(f"cases_{builder.block_ids[block]}", block_cases, _rounded(1 / mean(block_cases)), 1)
            )
    if not model.recurs and len(states) == 1 and is_single:  # the last few nodes are the hard ones to reach
        left = builder.nodes[commonest, block]
        variables.append(Saturation(builder.state_ids[commonest], left, _rounded(_LAST_FEW / (1 + mean(left))), 1))
    nodes = builder.process.network.nodes
    if is_from_few and nodes >= _LARGE:
        variables.append(Saturation("early_cases", cases, _rounded(1 / math.sqrt(nodes)), 1))
    return variables


def parameter_variables(builder: Builder, ranges: Ranges, timing: list[str], unit: str | None) -> list[Shift]:
    """Return a variable for each parameter that has a range. A rate is taken relative to the `unit` of time."""
    values = builder.model.values
    shifts: list[Shift] = []
    for name in [name for name in values if name != unit and (name in ranges or (name in timing and unit in ranges))]:
        low, high = ranges.get(name, (values[name],) * 2)
        relative_to = sympy.S.One
        low = low or high / 10  # a range from 0 has no middle on a log scale
        if name in timing and unit is not None:
            slowest, fastest = ranges.get(unit, (values[unit],) * 2)
            relative_to = builder.constant(sympy.Symbol(unit))
            low = low / fastest
            high = high / (slowest or fastest / 10)
        if 0 < low < high:
            root = _rounded(min(math.log(_WIDEST_RANGE_WITHOUT_ROOT) / math.log(high / low), 1))
            symbol = builder.constant(sympy.Symbol(name))
            shifts.append(Shift(symbol.name, symbol, relative_to, float(f"{math.sqrt(low * high):.3g}"), root))
    return shifts


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
