"""How each arc passes an infection on, as a function of one parameter, where values may differ by group."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .history import CaseHistory, NoThresholdError, arc_rates, spontaneous_flows, spreading_rules
from .pairs import Pairs

_SIR_COURSE = CaseHistory(np.array([[0, 0, 0], [0, 0, 1.0], [0, 0, 0]]), np.array([1]), np.array([1]))


@dataclass(frozen=True)
class Transmission:
    """The rates of infection along the arcs, and the courses of the cases at their two ends."""

    pairs: Pairs  # the arcs, with those that stand for well-mixed pairs
    courses: list[CaseHistory]
    tail_course: np.ndarray  # for each arc, a place in `courses`
    head_course: np.ndarray
    chances: np.ndarray  # of each state in which a head can be infected, by arcs; the first state comes first
    fixed: np.ndarray  # the rates where the parameter is 0: those states, by arcs, by routes
    slope: np.ndarray  # their rise for each unit of the parameter

    @property
    def recurs(self) -> bool:
        """Whether a node can be infected again while a neighbour's case lasts."""
        return any(course.recurs for course in self.courses)

    @property
    def commonest_course(self) -> CaseHistory:
        """The course of the cases at the tails of most arcs."""
        return self.courses[np.bincount(self.tail_course).argmax()]

    @property
    def has_mixing(self) -> bool:
        """Whether some of the arcs stand for well-mixed pairs."""
        return len(self.tail_course) > self.pairs.stored

    def rates(self, value: float) -> np.ndarray:
        """Return the rates at this value of the parameter."""
        return self.fixed + value * self.slope

    def exposures(self, rates: np.ndarray) -> np.ndarray:
        """Return each arc's rates, by route, times the mean time for which its tail can infect that way."""
        stays = np.array([course.stay[course.triggers, course.triggers] for course in self.courses])
        return rates * stays[self.tail_course]

    def offspring(self, value: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean numbers of infections along each arc, as `CaseHistory.offspring` does."""
        rates = self.rates(value)
        kinds = self.courses[0].kinds(self.recurs)
        onward = np.zeros((rates.shape[1], kinds, kinds))
        back = np.zeros_like(onward)
        for arcs, course, neighbour in self._pairs:
            for source, chance in enumerate(self.chances):
                ahead, behind = course.offspring(rates[source, arcs], neighbour)
                onward[arcs] += chance[arcs, None, None] * ahead
                if source == 0:  # an infector that can be infected again is in the first state
                    back[arcs] = behind
        return onward, back

    def as_sir(self, value: float) -> "Transmission":
        """Return SIR on the stored arcs with the same exposures, and with a parameter that multiplies them all."""
        stored = self.pairs.stored
        slope = self.exposures(self.rates(value)[:1]).sum(axis=2, keepdims=True)[:, :stored]
        same = np.zeros(stored, dtype=int)
        return replace(
            self,
            courses=[_SIR_COURSE],
            tail_course=same,
            head_course=same,
            chances=self.chances[:1, :stored],
            fixed=np.zeros_like(slope),
            slope=slope,
        )

    @cached_property
    def _pairs(self) -> list[tuple[np.ndarray | slice, CaseHistory, CaseHistory | None]]:
        """The arcs with each course at the tail and, where infections recur, each course at the head."""
        count = len(self.courses)
        recurs = self.recurs
        if count == 1:
            return [(slice(None), self.courses[0], self.courses[0] if recurs else None)]
        keys = self.tail_course * count + (self.head_course if recurs else 0)
        order = np.argsort(keys, kind="stable")
        distinct, firsts = np.unique(keys[order], return_index=True)
        return [
            (arcs, self.courses[key // count], self.courses[key % count] if recurs else None)
            for key, arcs in zip(distinct, np.split(order, firsts[1:]))
        ]


def proportions(model: ResolvedModel, parameter: str) -> dict[str, float]:
    """Return a parameter's default and its groups' own values, as multiples of the first of them that is not 0.

    That one comes first. Values that are all 0 count as equal.
    """
    values = {name: value for name, value in model.parameters.items() if split_name(name)[0] == parameter}
    leading = next((name for name in (parameter, *values) if values[name]), None)
    if leading is None:
        return dict.fromkeys((parameter, *values), 1.0)
    return {name: values[name] / values[leading] for name in (leading, *values)}


def transmission_of(
    network: SparseNetwork,
    model: ResolvedModel,
    parameter: str | None,
    groups: Partition | None,
    start: np.ndarray | None = None,
) -> Transmission:
    """Return the transmission before any event. The parameter is one for which `scaled_rules` finds rules, or None.

    Its values by group keep their `proportions`. `start` is the chance of each initial state, states by nodes.
    Without it, all nodes are susceptible.
    """
    if network.record is not None:
        raise NoThresholdError("the contacts change in time")
    if not model.is_all_present:
        raise NoThresholdError("some presence is below 1 from the start")
    unit = proportions(model, parameter) if parameter else {}
    variants, variant_of = _variants(model.with_parameters(unit), groups, network.nodes)
    spreading = spreading_rules(model)
    if not spreading:
        raise NoThresholdError(f"no rule lets a neighbour change a node in the first state, {model.states[0]}")
    flows, flows_of = np.unique([spontaneous_flows(variant) for variant in variants], axis=0, return_inverse=True)
    exposed = {model.states.index(rule.source) for rule in spreading}
    sources = [0, *(state for state in sorted(exposed - {0}) if start is not None and start[state].any())]

    pairs = Pairs.of(network, model, variant_of)
    heads = pairs.heads
    by_route: dict[tuple[int, int], np.ndarray] = {}  # where the parameter is 0 and 1, by sources, by arcs
    for place, variant in enumerate(variants):
        places = np.flatnonzero(variant_of[heads] == place)  # a rate takes the values of the node that changes
        without = variant.with_parameters({parameter: 0}) if parameter else variant
        for level, setting in enumerate((without, variant)):
            for row, source in enumerate(sources):
                for route, rates in arc_rates(pairs, setting, source, places).items():
                    by_route.setdefault(route, np.zeros((2, len(sources), len(heads))))[level, row, places] = rates
    routes = np.array(list(by_route), dtype=int).reshape(-1, 2)
    courses = [CaseHistory(course_flows, *routes.T) for course_flows in flows]
    if not all(course.ends for course in courses):
        raise NoThresholdError("a case can stay infectious for ever")
    fixed, full = np.stack(list(by_route.values()), axis=-1) if by_route else np.zeros((2, len(sources), len(heads), 0))
    chances = np.ones((1, len(heads))) if start is None else start[sources][:, heads]
    if start is not None and len(pairs.sizes):  # the members of a cell need not start alike
        by_cell = [np.bincount(pairs.cell_of, start[source]) / pairs.sizes for source in sources]
        chances[:, pairs.stored :] = np.repeat(by_cell, len(pairs.sizes), axis=1)
    course_of = flows_of.ravel()[variant_of]
    return Transmission(pairs, courses, course_of[pairs.tails], course_of[heads], chances, fixed, full - fixed)


def _variants(model: ResolvedModel, groups: Partition | None, nodes: int) -> tuple[list[ResolvedModel], np.ndarray]:
    """Return the distinct models that the nodes follow, and each node's place among them."""
    if groups is None or not model.groups:
        if any(model.for_group(group).parameters != model.for_group().parameters for group in model.groups):
            raise NoThresholdError("the rates differ by group")
        return [model.for_group()], np.zeros(nodes, dtype=int)
    by_group = [model.for_group(label) for label in groups.labels]
    distinct = {variant.parameter_items: variant for variant in by_group}
    places = {values: place for place, values in enumerate(distinct)}
    return list(distinct.values()), np.array([places[variant.parameter_items] for variant in by_group])[groups.block_of]
