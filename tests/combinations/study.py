"""A random study on five nodes, both as the arguments of net2crn and as a chain built from the definitions."""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import expm_multiply

NODES = range(5)
GROUP_OF = dict(zip(NODES, "AAABB"))
UNTIL = 3
TIMES = np.arange(UNTIL + 1.0)
RECORD_END = 2
FILE_VALUES = {"beta": 0.5, "mu": 0.8, "day": 1.25, "first": 1, "open": 1}

# Each rate law, and its value for the weights of the infected neighbours in the two layers.
INFECTIONS = {
    "beta * I": lambda home, work: home + work,
    "beta * (I[home] + I[work] / 4)": lambda home, work: home + work / 4,
    "beta * I * I": lambda home, work: (home + work) ** 2,
}


@dataclass(frozen=True)
class Change:
    """A parameter gets a new value, or its own times a factor, in one group or in all."""

    name: str
    value: float | None = None
    factor: float | None = None
    group: str | None = None

    @property
    def key(self):
        return self.name if self.group is None else f"{self.name}[{self.group}]"

    @property
    def right_side(self):
        return self.value if self.factor is None else f"{self.name} * {self.factor}"

    def effect(self, before, own):
        """The new values by (name, group). `own` holds the pairs that do not follow the parameter's default."""
        groups = "AB" if self.group is None else self.group
        if self.factor is not None:
            return {(self.name, group): before[self.name, group] * self.factor for group in groups}
        return {(self.name, group): self.value for group in groups if self.group or (self.name, group) not in own}


@dataclass(frozen=True)
class Event:
    change: Change
    at: float | str | None = None
    every: float | None = None
    lasts: float | None = None
    cases: int | None = None  # it fires once, when so many are infected

    @property
    def text(self):
        head = f"I >= {self.cases} once" if self.at is None else str(self.at)
        if self.every:
            head += f" every {self.every}"
        if self.lasts:
            head += f" for {self.lasts}"
        return f"{head}: {self.change.key} = {self.change.right_side}"

    def times(self, day):
        first = day if self.at == "day" else self.at
        return [] if first is None else np.arange(first, UNTIL, self.every or UNTIL).tolist()


EVENTS = [
    Event(Change("beta", factor=0.25), at="day"),
    Event(Change("beta", value=1.5), at=2.125),
    Event(Change("mu", factor=3), at=0.5, lasts=1),
    Event(Change("beta", factor=2), at=0.25, every=1, lasts=0.5),
    Event(Change("mu", factor=0.25), cases=3),
    Event(Change("open", value=0), at=0.75, every=1.5, lasts=0.5),
    Event(Change("open", factor=0.5), cases=2),
    Event(Change("beta", factor=0.1, group="B"), at=0.375),
    Event(Change("open", value=0, group="A"), at=0, lasts=1.125),
]
POLICIES = [
    Change("beta", value=0.2),
    Change("beta", factor=0.5),
    Change("mu", factor=2),
    Change("open", value=0.5),
    Change("beta", factor=0.25, group="A"),
    Change("mu", value=3, group="B"),
]
SWEEPS = {"beta": [0.2, 1.1], "mu": [0.3, 1.5], "day": [0.625, 1.875], "first": [1, 3], "beta[B]": [0.1, 2]}


class Study:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.has_groups, self.has_presence, self.has_waning = (random.random(3) < [0.6, 0.5, 0.3]).tolist()
        self.is_mixed = random.random() < 0.5  # each block is well mixed, so node counting is exact
        self.is_timed = not self.is_mixed and random.random() < 0.6
        self.period = self.pick([None, 2.5]) if self.is_timed else None
        self.is_directed = not self.is_mixed and random.random() < 0.3
        self.infection = self.pick([*INFECTIONS][: 2 if self.is_mixed else 3])
        self.contacts = self.mixed_contacts() if self.is_mixed else self.any_contacts()
        self.given = self.pick([{}, {"mu": 0.4}, *([{"beta[A]": 1.2}] if self.has_groups else [])])
        name = self.pick([None, None, *(name for name in SWEEPS if self.has_groups or "[" not in name)])
        self.sweep = {name: SWEEPS[name]} if name else None
        self.start = "first" if name == "first" else self.pick(["first", "named", *(["B"] if self.has_groups else [])])
        events = self.some([event for event in EVENTS if self.allows(event.change)], 3)
        if seed % 10:  # a condition that meets a timed change with `for` in one parameter is always refused
            watched = {event.change.name for event in events if event.cases}
            events = [event for event in events if not (event.lasts and event.change.name in watched)]
        self.has_scenario = random.random() < 0.7
        split = random.integers(len(events) + 1) if self.has_scenario else len(events)
        self.events, self.policy_events = events[:split], events[split:]
        policies = self.some([change for change in POLICIES if self.allows(change)], 1)
        self.policies = policies if self.has_scenario else []
        self.vaccinates = self.has_scenario and random.random() < 0.3

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def some(self, choices, most):
        return [choices[place] for place in self.random.permutation(len(choices))[: self.random.integers(most + 1)]]

    def allows(self, change):
        return (self.has_groups or change.group is None) and (self.has_presence or change.name != "open")

    def group(self, node):
        return GROUP_OF[node] if self.has_groups else "A"

    def mixed_contacts(self):
        weights = {key: self.pick([0.25, 0.5, 1]) for key in itertools.product(["home", "work"], "AB", "AB")}
        return [
            (source, target, layer, weights[layer, self.group(source), self.group(target)], 0, RECORD_END)
            for source, target in itertools.combinations(NODES, 2)
            for layer in ("home", "work")
        ]

    def any_contacts(self):
        spans = [(0, 0.75), (0.5, 1.25), (1, RECORD_END), (0, RECORD_END)]
        ring = [(node, (node + 1) % 5, "home" if node % 2 else "work", 1, *spans[node % 4]) for node in NODES]
        chords = self.some([(0, 2), (3, 0), (1, 3), (4, 1), (2, 4)], 4)
        return ring + [(*pair, self.pick(["home", "work"]), self.pick([0.5, 2]), *self.pick(spans)) for pair in chords]

    def model(self):
        policy = {
            "set": {change.key: change.right_side for change in self.policies},
            "at": [event.text for event in self.policy_events if event.at is not None],
            "when": [event.text for event in self.policy_events if event.at is None],
            "initial": {"R": 1} if self.vaccinates else {},
        }
        model = {
            "states": ["S", "I", "R"],
            "rules": [f"S -> I: {self.infection}", "I -> R: mu", *(["R -> S: 1"] if self.has_waning else [])],
            "parameters": FILE_VALUES,
            "scenarios": {"nothing": {}, "policy": policy},
        }
        return model | ({"presence": "open"} if self.has_presence else {})

    def network(self):
        return pd.DataFrame(self.contacts, columns=["source", "target", "layer", "weight", "start", "end"])

    def options(self):
        options = {
            "columns": ("source", "target"),
            "weight": "weight",
            "layer": "layer",
            "directed": self.is_directed,
            "set": self.given,
            "at": [event.text for event in self.events if event.at is not None],
            "when": [event.text for event in self.events if event.at is None],
        }
        options |= {"groups": GROUP_OF} if self.has_groups else {"blocks": 1}
        if self.is_timed:
            options |= {"time": ("start", "end"), "period": self.period}
        starts = {"first": {"initial": "I=first"}, "named": {"initial_nodes": {"I": [0]}}, "B": {"initial": "I[B]=1"}}
        return options | starts[self.start]

    def settings(self):
        return [{name: value} for name, values in (self.sweep or {}).items() for value in values] or [{}]


class Chain:
    """The master equation of a study. A state holds the nodes, the parameters' values and the spent conditions."""

    def __init__(self, study, setting, in_scenario):
        self.study = study
        self.given = given = FILE_VALUES | study.given | setting
        names = ("beta", "mu", "open")
        self.before = {(name, group): given.get(f"{name}[{group}]", given[name]) for name in names for group in "AB"}
        self.own = {(name, group) for name, group in self.before if f"{name}[{group}]" in given}
        self.first = dict(self.before)
        for change in study.policies if in_scenario else []:
            self.first |= change.effect(self.before, self.own)
            self.own |= {(change.name, change.group)}
        self.events = study.events + (study.policy_events if in_scenario else [])
        self.vaccinates = in_scenario and study.vaccinates

    def effect(self, event):
        return event.change.effect(self.before, self.own)

    def starts(self):
        cases = {
            "first": itertools.combinations(NODES, int(self.given["first"])),
            "named": [(0,)],
            "B": [(3,), (4,)],
        }[self.study.start]
        return [
            "".join("I" if node in infected else "R" if node == immune else "S" for node in NODES)
            for infected in cases
            for immune in (set(NODES) - set(infected) if self.vaccinates else [None])
        ]

    def entered(self, nodes, values, spent):
        values = dict(values)
        for event in self.events:
            if event.at is None and event not in spent and nodes.count("I") >= event.cases:
                values |= self.effect(event)
                spent |= {event}
        return nodes, tuple(values.items()), spent

    def arcs(self, time):
        study = self.study
        time = time % study.period if study.period else time
        for source, target, layer, weight, start, end in study.contacts:
            if not study.is_timed or start <= time < end:
                yield source, target, layer, weight
                if not study.is_directed:
                    yield target, source, layer, weight

    def moves(self, nodes, values, arcs):
        study, pressure = self.study, Counter()
        for source, target, layer, weight in arcs:
            if nodes[source] == "I":
                present = [values["open", group] for group in {study.group(source), study.group(target)}]
                pressure[target, layer] += weight * np.prod(present)
        for node, state in enumerate(nodes):
            if state == "S":
                infection = INFECTIONS[study.infection](pressure[node, "home"], pressure[node, "work"])
                following, rate = "I", values["beta", study.group(node)] * infection
            else:
                following, rate = ("R", values["mu", study.group(node)]) if state == "I" else ("S", study.has_waning)
            if rate:
                yield nodes[:node] + following + nodes[node + 1 :], float(rate)

    def advanced(self, law, start, end):
        """Return the law at the end of a span in which nothing timed changes, and the mean infections in that span."""
        middle, lasting = (start + end) / 2, {}
        for event in self.events:
            if event.lasts and any(time < middle < time + event.lasts for time in event.times(self.given["day"])):
                lasting |= self.effect(event)
        arcs, states = list(self.arcs(middle)), list(law)
        places = {state: place for place, state in enumerate(states, 1)}  # place 0 adds up the infections
        entries = [(0, 0, 0.0)]
        for place, (nodes, values, spent) in enumerate(states, 1):
            for following, rate in self.moves(nodes, dict(values) | lasting, arcs):
                state = self.entered(following, values, spent)
                if state not in places:
                    states.append(state)
                    places[state] = len(states)
                entries += [(places[state], place, rate), (place, place, -rate)]
                if following.count("I") > nodes.count("I"):
                    entries.append((0, place, rate))
        rows, columns, rates = zip(*entries)
        matrix = scipy.sparse.csr_array((rates, (rows, columns)), shape=(len(states) + 1,) * 2)
        infections, *chances = expm_multiply(matrix * (end - start), np.array([0, *(law[state] for state in states)]))
        return Counter(dict(zip(states, chances))), infections

    def solved(self):
        """Return the mean and the sd of I and R, each as times by states, and the mean number of infections."""
        firings = [(time, event) for event in self.events for time in event.times(self.given["day"])]
        stops = {*TIMES, *(time + shift for time, event in firings for shift in (0, event.lasts or 0))}
        if self.study.is_timed:
            stops |= set(np.arange(0, UNTIL, 0.25))
        law, starts = Counter(), self.starts()
        for nodes in starts:
            law[self.entered(nodes, self.first, frozenset())] += 1 / len(starts)
        laws, total = [law], 0
        for start, end in itertools.pairwise(sorted(stop for stop in stops if stop <= UNTIL)):
            changes = {}
            for time, event in firings:
                if time == start and not event.lasts:
                    changes |= self.effect(event)
            changed = Counter()
            for (nodes, values, spent), chance in law.items():
                changed[nodes, tuple((dict(values) | changes).items()), spent] += chance
            law, infections = self.advanced(changed, start, end)
            total += infections
            if end in TIMES:
                laws.append(law)
        mean, square = (
            np.array(
                [[sum(p * nodes.count(x) ** power for (nodes, *_), p in law.items()) for x in "IR"] for law in laws]
            )
            for power in (1, 2)
        )
        return mean, np.sqrt(np.maximum(square - mean**2, 0)), total
