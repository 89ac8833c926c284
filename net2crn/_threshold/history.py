"""What a model says about the start of an outbreak: the course of one case, and the rates along each arc."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import sympy

from .._errors import Net2crnError
from .._model.evaluate import substitute
from .._model.model import ResolvedModel
from .._model.polynomial import is_zero
from .._model.rate_parser import bare_names, qualified, split_name
from .._model.rates import checked_rates
from .._model.rules import Rule
from .pairs import Pairs


class NoThresholdError(Net2crnError):
    """The model has no reproduction number on a network. The message is the reason."""


@dataclass(frozen=True)
class CaseHistory:
    """The states that one case passes through, as a Markov chain.

    A route is a pair of states: the one that infects (its trigger), and the one that the new case enters (its entry).
    """

    flows: np.ndarray  # the spontaneous rates from state to state; state 0 is the susceptible one
    triggers: np.ndarray  # the infecting state of each route
    entries: np.ndarray  # the entered state of each route

    @cached_property
    def infected(self) -> np.ndarray:
        """The states that infect, or lead to one that does."""
        is_infected = np.isin(np.arange(len(self.flows)), self.triggers)
        for _ in self.flows:
            is_infected |= self.flows[:, is_infected].any(axis=1)
        return np.flatnonzero(is_infected)

    @cached_property
    def _leaving(self) -> np.ndarray:
        return np.diag(self.flows.sum(axis=1)) - self.flows

    @property
    def ends(self) -> bool:
        """Whether every case stops being infectious in the end."""
        is_over = ~np.isin(np.arange(len(self.flows)), self.infected)
        for _ in self.flows:
            is_over |= self.flows[:, is_over].any(axis=1)
        return bool(is_over.all())

    @cached_property
    def stay(self) -> np.ndarray:
        """At [u, v], the mean time that a node now in the state u will spend in the infected state v."""
        stay = np.zeros_like(self.flows)
        inside = np.ix_(self.infected, self.infected)
        stay[inside] = np.linalg.inv(self._leaving[inside])
        return stay

    @property
    def recurs(self) -> bool:
        """Whether a node can become susceptible again after its infection."""
        is_reached = np.isin(np.arange(len(self.flows)), self.entries)
        for _ in self.flows:
            is_reached |= self.flows[is_reached].any(axis=0)
        return bool(is_reached[0])

    def kinds(self, recurs: bool) -> int:
        """Return the number of kinds of case: one for each route if infections recur, and else one for each entry."""
        return len(self.entries if recurs else np.unique(self.entries))

    def outlasting(self, neighbour: "CaseHistory") -> np.ndarray:
        """Return, at [u, v, w], the chance that a case in v is in w when a neighbour in u is susceptible again.

        Only infected states count for w.
        """
        states = len(self.flows)
        infected = self.infected
        chances = np.zeros((states,) * 3)
        if neighbour.flows[:, 0].any():
            waning = np.diag(neighbour.flows.sum(axis=1)) - neighbour.flows
            both = scipy.sparse.kronsum(self._leaving[np.ix_(infected, infected)], waning[1:, 1:], "csc")
            solved = scipy.sparse.linalg.splu(both).solve(np.kron(neighbour.flows[1:, :1], np.eye(len(infected))))
            chances[np.ix_(np.arange(1, states), infected, infected)] = solved.reshape(states - 1, len(infected), -1)
        return chances

    def passing(self, starts: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Return, at [arc, start, route], the chance that a case infects a susceptible neighbour by that route.

        Each row of `starts` is a distribution of the case's state, and `rates` is arcs by routes.
        """
        stay = self.stay[:, self.triggers]
        # The exposure is cut short by the infection itself (Woodbury's identity).
        first, kind = _distinct_rows(rates)
        rates = rates[first]
        cut = _inverses(np.eye(len(self.triggers)) + rates[:, :, None] * stay[self.triggers])
        return np.maximum(starts @ stay @ cut * rates[:, None, :], 0)[kind]

    def offspring(self, rates: np.ndarray, neighbour: "CaseHistory | None") -> tuple[np.ndarray, np.ndarray]:
        """Return the mean numbers of infections along an arc: of a new neighbour, and of the case's own infector.

        Both are indexed by [arc, the case's kind, the new case's kind]. Where infections recur, `neighbour` is the
        course at the arc's head, and the repeats count, in which it becomes susceptible again while the case lasts.
        """
        if neighbour is None:
            entries = np.unique(self.entries)
            by_route = self.passing(np.eye(len(self.flows))[entries], rates)
            onward = np.tensordot(by_route, self.entries[:, None] == entries, 1)
            return onward, np.zeros_like(onward)
        outlasting = self.outlasting(neighbour)
        onward = self.passing(np.eye(len(self.flows))[self.entries], rates)
        again = self.passing(outlasting[self.entries, self.triggers], rates)
        repeats = _inverses(np.eye(len(self.triggers)) - again)
        return onward @ repeats, self.passing(outlasting[self.triggers, self.entries], rates) @ repeats


def _distinct_rows(rates: np.ndarray) -> tuple[np.ndarray | slice, np.ndarray | slice]:
    """Return the places of some rows, and each row's place among those. Most arcs share their rates with others."""
    if rates.shape[1] > 1:
        _, first, kind = np.unique(rates.sum(axis=1), return_index=True, return_inverse=True)
        if np.array_equal(rates[first][kind], rates):
            return first, kind
    return slice(None), slice(None)


def _inverses(matrices: np.ndarray) -> np.ndarray:
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)


def spontaneous_flows(model: ResolvedModel) -> np.ndarray:
    """Return the rates at which a case changes state, as sources by targets. They must not depend on neighbours."""
    flows = np.zeros((len(model.states),) * 2)
    is_affected = model.is_among(model.cases.affected)
    for rule in model.rules:
        if is_affected[model.states.index(rule.source)]:
            rate = model.rising_linear_rate(rule)
            if rate is None or any(rate[1:]):
                raise NoThresholdError(f"{rule.quoted} makes the course of a case depend on its neighbours")
            flows[model.states.index(rule.source), model.states.index(rule.target)] += rate[0]
    return flows


def arc_rates(pairs: Pairs, model: ResolvedModel, source: int, places: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    """Return, for each (trigger, entry), the rate at which some arcs infect a node in the state `source`.

    `places` are those of the arcs among the pairs. All other neighbours of that node are susceptible.
    """
    states = model.states
    if not len(places):
        return {}
    labels = None, *model.layers
    degrees = {label: pairs.network.contacts_in(label).degrees()[pairs.heads[places]] for label in labels}
    weights = {label: pairs.weights(label)[places] for label in labels}

    def neighbour_counts(trigger: int) -> dict[str, np.ndarray]:
        counts = {symbol.name: np.zeros(1) for symbol in model.columns}
        for layer, degree in degrees.items():
            counts |= {qualified("k", layer): degree, qualified(states[trigger], layer): weights[layer]}
            counts[qualified(states[0], layer)] = degree - weights[layer] if trigger else degree
        return counts

    rates: dict[tuple[int, int], np.ndarray] = {}
    for rule in infection_rules(model):
        if rule.source != states[source]:
            continue
        if checked_rates(model, rule, neighbour_counts(0), degrees[None]).any():
            raise NoThresholdError(f"{rule.quoted} changes nodes that have no infected neighbour")
        for trigger in range(1, len(states)):
            along = checked_rates(model, rule, neighbour_counts(trigger), degrees[None])
            if along.any():
                route = trigger, states.index(rule.target)
                rates[route] = rates.get(route, 0) + along
    return rates


def infection_rules(model: ResolvedModel) -> list[Rule]:
    """Return the rules that infect a node for the first time. Vaccination and quarantine are not among them."""
    infected = set(itertools.compress(model.states, model.is_among(model.cases.infected)))
    affected = set(itertools.compress(model.states, model.is_among(model.cases.affected)))
    return [rule for rule in model.rules if rule.target in infected and rule.source not in affected]


def spreading_rules(model: ResolvedModel) -> list[Rule]:
    """Return the rules of infection that depend on neighbours."""
    return [rule for rule in infection_rules(model) if not set(model.states[1:]).isdisjoint(bare_names(rule.rate))]


def transmission_parameter(model: ResolvedModel) -> str | None:
    """Return the first parameter that multiplies every spreading rule and is in no other rule, if there is one."""
    rules = spreading_rules(model)
    return next((name for name in model.parameters if rules and scaled_rules(model, name) == rules), None)


def scaled_rules(model: ResolvedModel, name: str) -> list[Rule]:
    """Return the spreading rules that are proportional to a parameter, or none if it has any other part to play."""
    symbol = sympy.Symbol(name)
    spreading = spreading_rules(model)
    used = {name, *(split_name(key)[0] for key, value in model.parameters.items() if value)}  # in any group
    off = {sympy.Symbol(key): sympy.S.Zero for key in model.parameters if key not in used}
    rules = [rule for rule in model.rules if rule.rate.has(symbol)]
    for rule in rules:
        rate = substitute(rule.rate, off)
        if rule not in spreading or rate == 0 or not is_zero(rate - symbol * substitute(rate, {symbol: sympy.S.One})):
            return []
    return rules
