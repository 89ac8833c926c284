"""The rate equations and their Jacobian, at many points at once."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import sympy

from .._crn.reaction_network import Reduction
from .._model.lowering import is_step, lower

_IMAGINARY = 1e-40  # f(x + ih) has the imaginary part h f'(x), with no digits lost however small h is
_NUDGE = 1e-7  # for the slopes of min and max, which take no complex numbers
_ENTRIES = 4_000_000  # the complex numbers held at once, which bounds the memory


class LawSlopes:
    """The rate laws as a list of operations on arrays, in which each shared part occurs once.

    The slopes come from the complex-step method.
    With a number of `copies`, the rates are those for one copy of the network among that many.
    """

    def __init__(self, crn: Reduction, copies: float = 1.0) -> None:
        self._crn = crn
        self._copies = copies
        self._places: dict[sympy.Expr, int] = {}
        self._names: dict[str, int] = {}
        self._constants: list[Any] = []
        self._operations: list[tuple[int, Callable[..., Any], list[int]]] = []
        self._rates = [self._place(crn.short_form.rate_of(reaction)) for reaction in crn.reactions]
        last_use = {argument: place for place, _, arguments in self._operations for argument in arguments}
        self._spent: dict[int, list[int]] = {}
        for argument in last_use.keys() - set(self._rates):
            self._spent.setdefault(last_use[argument], []).append(argument)

    @property
    def size(self) -> int:
        """The number of operations in one evaluation."""
        return sum(len(arguments) for _, _, arguments in self._operations)

    def rates(self, counts: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """Return the rate of each reaction, as points by reactions. `counts` is points by species."""
        species = {species.id: column for species, column in zip(self._crn.species, self._copies * counts.T)}
        known = list(self._constants)
        for name, place in self._names.items():
            known[place] = species[name] if name in species else np.float64(values[name])
        with np.errstate(all="ignore"):
            for place, operation, arguments in self._operations:
                known[place] = operation(*[known[argument] for argument in arguments])
                for argument in self._spent.get(place, ()):
                    known[argument] = None
        rates = np.empty((len(self._rates), len(counts)), dtype=counts.dtype)
        for row, place in zip(rates, self._rates):
            row[:] = known[place]
        return rates.T / self._copies

    def slopes(self, counts: np.ndarray, values: Mapping[str, float], varied: np.ndarray) -> np.ndarray:
        """Return the Jacobian of the rate equations among the species `varied`, as one matrix for each point."""
        steps = 1j * _IMAGINARY * np.eye(counts.shape[1])[varied]
        changes = self._crn.changes[:, varied].astype(float)
        batch = max(1, _ENTRIES // (len(varied) * (len(self._rates) + counts.shape[1])))
        parts = []
        for first in range(0, len(counts), batch):
            points = (counts[first : first + batch, None] + steps).reshape(-1, counts.shape[1])
            with np.errstate(all="ignore"):
                parts.append(self.rates(points, values).imag / _IMAGINARY @ changes)
        return np.concatenate(parts).reshape(len(counts), len(varied), len(varied)).transpose(0, 2, 1)

    def _place(self, node: sympy.Expr) -> int:
        """Return the place of the expression's value, and add the operations that it needs."""
        if node in self._places:
            return self._places[node]
        if node.is_Symbol and node.name in self._crn.short_form.definitions:
            return self._place(self._crn.short_form.definitions[node.name])
        operation, parts = _operation(node)
        arguments = [self._place(part) for part in parts]
        place = len(self._constants)
        self._places[node] = place
        self._constants.append(np.float64(float(node)) if node.is_Atom and node.is_number else None)
        if node.is_Symbol:
            self._names[node.name] = place
        elif operation is not None:
            self._operations.append((place, operation, arguments))
        return place


def _operation(node: sympy.Expr) -> tuple[Callable[..., Any] | None, tuple[sympy.Expr, ...]]:
    """Return the function that computes the expression, or None for a symbol or a number, and its operands."""
    if node.is_Atom:
        return None, ()
    operation = lower(node)
    if is_step(operation):
        return partial(_step_with_slope, operation.apply), operation.operands
    return operation.apply, operation.operands


def _step_with_slope(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the value of a step, with a finite difference as its imaginary part if the arguments are complex."""
    value = function(*(np.real(argument) for argument in arguments))
    if not any(map(np.iscomplexobj, arguments)):
        return value
    nudged = function(*(np.real(argument) + np.imag(argument) * (_NUDGE / _IMAGINARY) for argument in arguments))
    return value + 1j * (nudged - value) * (_IMAGINARY / _NUDGE)
