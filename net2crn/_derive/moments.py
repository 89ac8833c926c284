"""The equations of the means and central moments.

With δ the deviation of the free counts from their means, a reaction of change ν and propensity f gives

    d/dt E[δ^α] = Σ_{0<β≤α} C(α,β) ν^β E[f δ^(α−β)] − Σ_i α_i ν_i E[f] E[δ^(α−e_i)].

Each E[f δ^γ] follows from the Taylor series of f about the means. A closure keeps the whole series of a
polynomial; the linear noise approximation keeps the first term that does not vanish.
"""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import sympy

from .._crn.equations import Equations, MomentVariable
from .._crn.method import Method
from .._crn.names import Namer
from .._crn.reaction_network import Reaction, Reduction, names_in
from .._errors import LimitError, Net2crnError
from .._messages import Option
from .._model.polynomial import as_polynomial
from .closures import Closure, Moment
from .conservation import Conservation

MAX_LAW_DEGREE = 4
MAX_TERMS = 200_000
_MAX_SPECIES = 400
_FEW_SLOPES = 6  # the linear noise approximation names each term of a longer series, to spare SymPy work
_ROUNDING = 1e-7  # a conserved total this near an integer is written as that integer


def derive(crn: Reduction, method: Method) -> Equations:
    """Return the method's moment equations for the reaction network, or refuse if they would be too large."""
    if len(crn.species) > _MAX_SPECIES:
        raise LimitError(f"{method} takes up to {_MAX_SPECIES} species, not {len(crn.species):,}. Use fewer blocks.")
    return _Derivation(crn, method).equations()


class _Derivation:
    def __init__(self, crn: Reduction, method: Method) -> None:
        self.crn = crn
        self.method = method
        self.conservation = Conservation.of(crn)
        self.ids = [crn.species[index].id for index in self.conservation.free]
        self.namer = Namer((*self.conservation.slopes, *crn.values))
        self.definitions: dict[str, sympy.Expr] = {}
        # Reactions with the same change vector act as one, whose rate law is the sum of theirs.
        self.reactions_by_change: dict[frozenset[tuple[str, int]], list[Reaction]] = defaultdict(list)
        for reaction in crn.reactions:
            self.reactions_by_change[frozenset(reaction.change)].append(reaction)
        self.degrees = {reaction.id: self._degree(reaction) for reaction in crn.reactions}
        self._check_size()
        self.tracked = {moment: self._symbol(moment) for moment in self._moments(1, method.order)}
        self.closure = Closure(method, self.tracked, self._define)

    def equations(self) -> Equations:
        link = self.conservation.link()
        start = np.array([species.expected for species in self.crn.species])
        offset = start - link @ start[self.conservation.free]
        for (name, slopes), constant in zip(self.conservation.slopes.items(), offset):
            if name not in self.ids:
                total = round(constant) if abs(constant - round(constant)) < _ROUNDING else float(constant)
                self.definitions[name] = sympy.Add(
                    total, *(step * self.tracked[(index,)] for index, step in slopes.items())
                )
        terms: dict[Moment, list[sympy.Expr]] = defaultdict(list)
        for reactions in self.reactions_by_change.values():
            self._add_reactions(reactions, terms)
        variables = tuple(
            MomentVariable(symbol.name, self._initial(moment), sympy.Add(*terms[moment]))
            for moment, symbol in self.tracked.items()
        )
        return Equations(self.crn, self.method, variables, self.definitions, link, offset)

    def _moments(self, lowest: int, highest: int) -> list[Moment]:
        species = range(len(self.ids))
        return [
            moment
            for size in range(lowest, highest + 1)
            for moment in itertools.combinations_with_replacement(species, size)
        ]

    def _symbol(self, moment: Moment) -> sympy.Symbol:
        if len(moment) == 1:
            return sympy.Symbol(self.ids[moment[0]])
        if len(moment) == 2 and moment[0] == moment[1]:
            return self._new_symbol("var", moment[:1])
        return self._new_symbol("cov" if len(moment) == 2 else "m3", moment)

    def _new_symbol(self, prefix: str, moment: Moment) -> sympy.Symbol:
        return sympy.Symbol(self.namer("_".join([prefix, *(self.ids[index] for index in moment)])))

    def _define(self, prefix: str, moment: Moment, expression: sympy.Expr) -> sympy.Expr:
        """Return a new name for the expression, or the expression itself if it is about as short."""
        if expression.is_Atom or (expression.is_Mul and all(factor.is_Atom for factor in expression.args)):
            return expression
        return self._named(prefix, moment, expression)

    def _named(self, prefix: str, moment: Moment, expression: sympy.Expr) -> sympy.Expr:
        symbol = self._new_symbol(prefix, moment)
        self.definitions[symbol.name] = expression
        return symbol

    def _species_in(self, law: sympy.Expr) -> list[str]:
        return sorted(names_in(law) & self.conservation.slopes.keys())

    def _degree(self, reaction: Reaction) -> int:
        """Return how many derivatives of the rate law are needed."""
        if self.method.closure is None:
            return 1
        terms = as_polynomial(reaction.rate, [sympy.Symbol(name) for name in self._species_in(reaction.rate)])
        degree = math.inf if terms is None else max(map(sum, terms), default=0)
        if degree > MAX_LAW_DEGREE:
            raise Net2crnError(
                f"{self.method} needs polynomial laws of degree {MAX_LAW_DEGREE} at most, and that of the reaction "
                f"{reaction.id} is not one. Use {Option('method', 'lna', 'ssa')}."
            )
        return int(degree)

    def _check_size(self) -> None:
        partners = math.comb(len(self.ids) + self.method.order - 1, self.method.order - 1)
        terms = 0
        for reactions in self.reactions_by_change.values():
            series: set[Moment] = set()
            for reaction in reactions:
                names = self._species_in(reaction.rate)
                degree = self.degrees[reaction.id]
                free = sorted({index for name in names for index in self.conservation.slopes[name]})
                terms += _differentiated_size(reaction.rate, set(names))[1]
                if math.comb(len(free) + degree, degree) * partners > 10 * MAX_TERMS:
                    terms += math.comb(len(free) + degree, degree) * partners
                    continue
                series.update(
                    moment
                    for size in range(degree + 1)
                    for moment in itertools.combinations_with_replacement(free, size)
                )
            terms += partners * (len(series) // (1 if self.method.closure is None else 2) + len(reactions[0].change))
        if terms > MAX_TERMS:
            lower_order = f"{Option('order', 2)}, " if self.method.order > 2 else ""
            raise LimitError(
                f"{self.method} needs about {terms:,} terms here, and the limit is {MAX_TERMS:,}. Use fewer blocks, "
                f"{lower_order}or {Option('method', 'ssa')}."
            )

    def _derivatives(self, reaction: Reaction) -> dict[Moment, sympy.Expr]:
        """Return the rate law and its derivatives with respect to the free species."""
        derivatives: dict[Moment, sympy.Expr] = {(): reaction.rate}
        newest = derivatives
        for _ in range(self.degrees[reaction.id]):
            parts: dict[Moment, list[sympy.Expr]] = defaultdict(list)
            for moment, law in newest.items():
                for name in self._species_in(law):
                    partial = _derivative(law, sympy.Symbol(name))
                    for index, slope in self.conservation.slopes[name].items():
                        if not moment or index >= moment[-1]:
                            parts[(*moment, index)].append(slope * partial)
            newest = {moment: sympy.Add(*terms) for moment, terms in parts.items()}
            derivatives = derivatives | newest
        return derivatives

    def _add_reactions(self, reactions: list[Reaction], terms: dict[Moment, list[sympy.Expr]]) -> None:
        name = reactions[0].id.partition("_by_")[0]
        parts: dict[Moment, list[sympy.Expr]] = defaultdict(list)
        for reaction in reactions:
            for moment, derivative in self._derivatives(reaction).items():
                parts[moment].append(derivative / math.prod(map(math.factorial, Counter(moment).values())))
        # Each of many flows would multiply out a slope anew.
        define = self._named if len(parts) > _FEW_SLOPES and self.method.closure is None else self._define
        series = {
            moment: define(f"{'slope' if moment else 'law'}_{name}", moment, sympy.Add(*parts[moment]))
            for moment in sorted(parts)
        }
        expected = {
            partner: self._define(f"flow_{name}", partner, self._expectation(series, partner))
            for partner in self._moments(0, self.method.order - 1)
        }
        steps = {self.ids.index(species): step for species, step in reactions[0].change if species in self.ids}
        for moment in sorted({tuple(sorted((*partner, index))) for partner in expected for index in steps}):
            moved = [place for place, index in enumerate(moment) if index in steps]
            for size in range(1, len(moved) + 1):
                for places in itertools.combinations(moved, size):
                    rest = tuple(index for place, index in enumerate(moment) if place not in places)
                    term = expected[rest] - (expected[()] * self.closure(rest) if size == 1 and rest else 0)
                    terms[moment].append(math.prod(steps[moment[place]] for place in places) * term)

    def _expectation(self, series: dict[Moment, sympy.Expr], partner: Moment) -> sympy.Expr:
        """Return E[f δ^partner], where `series` is the Taylor series of the rate law f."""
        if self.method.closure is None and not partner:
            return series[()]
        if self.method.closure is None and len(series) > _FEW_SLOPES:
            # These are products of distinct names, in which SymPy would look long for something to simplify.
            terms = (
                sympy.Mul(slope, self.tracked[tuple(sorted(moment + partner))], evaluate=False)
                for moment, slope in series.items()
                if moment
            )
            return sympy.Add(*terms, evaluate=False)
        return sympy.Add(*(factor * self.closure(tuple(sorted(moment + partner))) for moment, factor in series.items()))

    def _initial(self, moment: Moment) -> float:
        places = [self.conservation.free[index] for index in moment]
        if len(moment) == 1:
            return self.crn.species[places[0]].expected
        return 0.0 if self.crn.start is None else self.crn.start.central_moment(places)


def _derivative(node: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """Return the derivative. SymPy's own takes ten times as long on sums and products."""
    if node.is_Atom:
        return sympy.S.One if node == symbol else sympy.S.Zero
    inner = [_derivative(argument, symbol) for argument in node.args]
    if node.is_Add or not any(inner):
        return sympy.Add(*inner)
    if node.is_Mul:
        return sympy.Add(
            *(
                sympy.Mul(*node.args[:place], slope, *node.args[place + 1 :])
                for place, slope in enumerate(inner)
                if slope != 0
            )
        )
    if node.is_Pow and inner[1] == 0:
        return node.exp * node.base ** (node.exp - 1) * inner[0]
    if node.is_Pow and node.base.is_Number:
        return math.log(node.base) * node * inner[1]
    return node.diff(symbol)


def _differentiated_size(node: sympy.Expr, species: set[str]) -> tuple[int, int]:
    """Return how often the species occur in a rate law, and in all its first derivatives."""
    if node.is_Atom:
        return int(node.is_Symbol and node.name in species), 0
    sizes = [_differentiated_size(argument, species) for argument in node.args]
    occurrences = sum(size for size, _ in sizes)
    differentiated = sum(size for _, size in sizes)
    if node.is_Add:
        return occurrences, differentiated
    copies = sum(size > 0 for size, _ in sizes)
    if node.is_Mul:  # Each term of the product rule leaves out the factor that it differentiates.
        copies -= 1
    return occurrences, differentiated + occurrences * copies
