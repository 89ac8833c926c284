"""Translate a well-mixed model into a model file, with the same mean rate of contact on any network."""

import json
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ..._errors import Net2crnError, listing
from ..._model.evaluate import substitute
from ..._model.rate_parser import exact_number
from ..._model.rules import DEGREE, MEAN_DEGREE
from .model_file import FORMAT, ModelFile
from .sbml_events import Change, Jumps, timed_changes
from .sbml_math import Quantities, rate_text
from .sbml_moves import Flow, changing_species, flows_of, naming

_SAME_SIZE = 1e-4  # a number this near the total population stands for it
_LEAST_SHARE = 1e-4  # each share gives at least one node, so a smaller one is kept only for the first cases
_COMMENT_WIDTH = 110


@dataclass(frozen=True)
class Translation:
    """The text of a model file, and what is needed to compare it with its original.

    `amounts` holds the original's start by its own ids, in the order of the states. An added state comes last.
    """

    text: str
    amounts: dict[str, float]
    remarks: list[str]


def translated(model: Any, name: str, follows_population: bool = False) -> Translation:
    """Return the translation of a libSBML model, or refuse it with the reaction, rule or event that is in the way.

    A law that divides by the size of the population gets its first size. With `follows_population`, it also gets a
    factor that allows, to first order, for those who leave that count.
    """
    return _Translator(model, follows_population).translation(name)


class _Translator:
    def __init__(self, model: Any, follows_population: bool) -> None:
        self.model = model
        self.follows_population = follows_population
        self.quantities = Quantities(model, changing_species(model))
        self.flows, counters = flows_of(model, self.quantities)
        if not self.flows:
            raise Net2crnError("no reaction moves anyone from one species to another.")
        with naming("the start"):
            amounts = {
                name: self.quantities.first_value(name) for name in self.quantities.species if name not in counters
            }
        if min(amounts.values()) < 0 or not any(amounts.values()):
            raise Net2crnError("the start needs a positive amount of some species, and no negative one.")
        first = max(amounts, key=amounts.__getitem__)
        self.amounts = {first: amounts[first]} | amounts
        total = sum(amounts.values())
        self.total = sympy.S.One if abs(total - 1) < _SAME_SIZE else exact_number(f"{total:.12g}")
        self.remarks = [f"left out {listing(counters)}, which only counts"] if counters else []
        self.added: set[str] = set()
        self.renamed = {
            sympy.Symbol(name): sympy.Symbol(self.new_name(f"{name}_"))
            for name in (DEGREE.name, MEAN_DEGREE.name)
            if model.getElementBySId(name) is not None
        }
        self.changing = {*self.amounts, *self.quantities.switched}
        self.removed = self.new_name("Removed") if any(flow.target is None for flow in self.flows) else ""
        self.species = [sympy.Symbol(name) for name in (*self.amounts, self.removed) if name]
        self.mean_degree = sympy.Dummy()
        self.jumps = Jumps(self.quantities, self.new_name)

    def new_name(self, name: str) -> str:
        while name in self.added or self.model.getElementBySId(name) is not None:
            name += "_"
        self.added.add(name)
        return name

    def translation(self, name: str) -> Translation:
        rates = []
        for flow in self.flows:
            with naming(f"the reaction {flow.reaction}"):
                rates.append(self._rate(flow))
        in_rates = {symbol.name for rate in rates for symbol in rate.free_symbols}
        changes, reporting = timed_changes(self.model, self.quantities, in_rates)
        changes += self.jumps.changes
        values = self._values(rates, changes)
        if self._needs_factor(rates, changes):
            factor = sympy.Symbol(self.new_name("contact_factor"))
            rates = [factor * rate if rate.has(self.mean_degree) else rate for rate in rates]
            values = {factor: 1.0} | values
            self.remarks.append(f"added {factor}, which scales all transmission at all times")
        states = [self._text(symbol) for symbol in self.species]
        if self.removed:
            self.remarks.append(f"those who leave the population stay in the added state {self.removed}")
        self._remark_on_names(values, reporting)
        state_names = dict(zip(self.amounts, states))
        rules = [
            f"{state_names[flow.source]} -> {state_names.get(flow.target or '', self.removed)}: {self._text(rate)}"
            for flow, rate in zip(self.flows, rates)
        ]
        head = [f"format = {FORMAT}", f"name = {json.dumps(name)}", f"states = {json.dumps(states)}", "rules = ["]
        head += [f'  "{rule}",  # {flow.reaction}' for rule, flow in zip(rules, self.flows)]
        head += ["]", "", "[parameters]", *(f"{self._text(symbol)} = {value!r}" for symbol, value in values.items())]
        events = [line for change in changes for line in self._event_lines(change, values)]
        infected = ModelFile("\n".join(head + events), "its translation").model(name, {}).cases.infected
        lines = [*self._comment(), *head, "", "[initial]", *self._start_lines(state_names, infected), *events]
        return Translation("\n".join(lines) + "\n", self.amounts, self.remarks)

    def _rate(self, flow: Flow) -> sympy.Expr:
        """Return the rate of one individual, in which each species stands for the neighbours in that state."""
        law = self._with_fixed_population(self.jumps.without_time(flow.law))
        for symbol in sorted(law.free_symbols, key=str):
            if self.model.getRateRuleByVariable(symbol.name) is not None:
                raise Net2crnError(f"it depends on {symbol}, which a rate rule changes. Write that as reactions.")
        source = sympy.Symbol(flow.source)
        rate = law / source
        if rate.has(1 / source):
            rate = sympy.factor_terms(law) / source
        if rate.has(1 / source):
            raise Net2crnError(f"its law is no multiple of {source}, so it gives no rate for one individual.")
        rate = substitute(rate, {symbol: self.total * symbol / self.mean_degree for symbol in self.species})
        return rate.replace(lambda part: part.is_Add and part.has(self.mean_degree), self._over_mean_degree)

    def _over_mean_degree(self, terms: sympy.Expr) -> sympy.Expr:
        """Return a sum with its common factor in front, where every term counts neighbours."""
        if not all(term.has(self.mean_degree) for term in terms.args):
            return terms
        factor = self.total / self.mean_degree
        return factor * sympy.Add(*(term / factor for term in terms.args))

    def _with_fixed_population(self, law: sympy.Expr) -> sympy.Expr:
        """Return the law with a number for each divisor that is the size of the population."""
        first = sympy.Symbol(next(iter(self.amounts)))
        start = {sympy.Symbol(name): exact_number(repr(amount)) for name, amount in self.amounts.items()}
        sizes = {}
        for power in law.atoms(sympy.Pow):
            if not power.exp.is_negative:
                continue
            divisor = power.base
            is_sum = divisor.is_Add and divisor.has(first)
            if is_sum:
                divisor = substitute(divisor, start)
            is_fixed = divisor.is_number or (divisor.is_Symbol and self.total > 1 and divisor.name not in self.changing)
            if is_fixed and abs(self.quantities.at_start(divisor) / float(self.total) - 1) < _SAME_SIZE:
                sizes[power] = self.total**power.exp
                if is_sum and self.follows_population:
                    sizes[power] *= self._crowding(power)
            elif is_sum:
                sizes[power] = divisor**power.exp
        return law.xreplace(sizes)

    def _crowding(self, power: sympy.Pow) -> sympy.Expr:
        """Return the factor by which contacts gather on the others, as some leave the population that a law counts."""
        absent = sympy.expand_mul(sympy.Add(*self.species) - power.base)
        if absent == 0 or not all(term in self.species for term in sympy.Add.make_args(absent)):
            return sympy.S.One
        remark = (
            f"the original's population leaves out {listing(sorted(map(str, absent.free_symbols)))}, so a factor "
            "raises the other contacts by the share of such neighbours"
        )
        if remark not in self.remarks:
            self.remarks.append(remark)
        return 1 - power.exp * absent / self.total

    def _values(self, rates: list[sympy.Expr], changes: list[Change]) -> dict[sympy.Symbol, float]:
        """Return the first value of each parameter that matters, in the original's order."""
        in_rates = sympy.Tuple(*rates).free_symbols
        used = set(in_rates)
        for change in changes:
            for symbol, value in change.values.items():
                if symbol in in_rates:
                    used |= value.free_symbols | change.time.free_symbols
        declared = [*self.model.getListOfParameters(), *self.model.getListOfSpecies()]
        names = [part.getId() for part in declared if part.getId() not in self.amounts]
        for compartment in self.model.getListOfCompartments():
            if sympy.Symbol(compartment.getId()) in used:
                raise Net2crnError(f"the compartment {compartment.getId()} changes its size, and a network cannot.")
        values = {sympy.Symbol(name): self.quantities.first_value(name) for name in names if sympy.Symbol(name) in used}
        for symbol in values:
            assignment = self.model.getInitialAssignment(symbol.name)
            if assignment is not None and self.quantities.expression(assignment.getMath()).free_symbols:
                self.remarks.append(f"{symbol} has the value of its initial assignment, and no longer follows that")
        return values | dict.fromkeys(self.jumps.phases.values(), 0.0)

    def _needs_factor(self, rates: list[sympy.Expr], changes: list[Change]) -> bool:
        """Return whether no parameter scales all transmission for good, so that none could set its level."""
        spreading = [set(sympy.Mul.make_args(rate)) for rate in rates if rate.has(self.mean_degree)]
        if not spreading:
            return False
        elsewhere = sympy.Tuple(*(rate for rate in rates if not rate.has(self.mean_degree))).free_symbols
        replaced = {symbol for change in changes for symbol, value in change.values.items() if not value.has(symbol)}
        factors = {factor for factor in set.intersection(*spreading) if factor.is_Symbol} - elsewhere
        factors -= set(map(sympy.Symbol, self.amounts))
        return not factors or not factors.isdisjoint(replaced)

    def _remark_on_names(self, values: dict[sympy.Symbol, float], reporting: list[str]) -> None:
        written_out = self.quantities.written_out
        unused = [
            parameter.getId()
            for parameter in self.model.getListOfParameters()
            if sympy.Symbol(parameter.getId()) not in values and parameter.getId() not in written_out
        ]
        for old, new in self.renamed.items():
            if old in values or old.name in self.amounts:
                self.remarks.append(f"{old} is called {new}, as its own name means a number of neighbours")
        if written_out:
            self.remarks.append(f"wrote out the formulas of {listing(written_out)}")
        if unused:
            self.remarks.append(f"left out {listing(unused)}, which the translated rates do not need")
        if reporting:
            self.remarks.append(f"left out the events that change no rate: {listing(reporting)}")

    def _text(self, expression: sympy.Expr) -> str:
        return rate_text(expression.xreplace(self.renamed | {self.mean_degree: MEAN_DEGREE}))

    def _event_lines(self, change: Change, values: dict[sympy.Symbol, float]) -> list[str]:
        def written(expression: sympy.Expr) -> str:
            return f"{float(expression):.12g}" if expression.is_number else f'"{self._text(expression)}"'

        settings = [
            f"{self._text(symbol)} = {written(value)}" for symbol, value in change.values.items() if symbol in values
        ]
        if not settings:
            return []
        return ["", "[[events]]", f"at = {written(change.time)}", f"set = {{ {', '.join(settings)} }}"]

    def _start_lines(self, states: dict[str, str], infected: tuple[str, ...]) -> list[str]:
        total = sum(self.amounts.values())
        shares = {states[name]: amount / total for name, amount in list(self.amounts.items())[1:] if amount}
        seed = max((state for state in shares if state in infected), key=shares.__getitem__, default=None)
        return [
            f'{state} = "{np.format_float_positional(max(100 * share, 1e-12), 6, fractional=False, trim="-")}%"'
            for state, share in shares.items()
            if share >= _LEAST_SHARE or state == seed
        ]

    def _comment(self) -> list[str]:
        sentences = [
            f"Translated from a well-mixed model of a population of {float(self.total):,.10g}. In a rate, a state is "
            f"the number of neighbours in it, and {MEAN_DEGREE} is the network's mean degree.",
            *(f"{remark}." for remark in self.remarks),
        ]
        lines = textwrap.wrap(sentences[0], _COMMENT_WIDTH)
        for sentence in sentences[1:]:
            lines += textwrap.wrap(sentence, _COMMENT_WIDTH, initial_indent="- ", subsequent_indent="  ")
        return [f"# {line}" for line in lines]
