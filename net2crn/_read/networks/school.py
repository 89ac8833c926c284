"""A made-up primary school, for the tutorial."""

import itertools
import random
from typing import Any

_CLASSES = [f"{year}{letter}" for year in range(1, 6) for letter in "AB"]
_PUPILS = 24
# For each place, on a school day and at the weekend: the hours of each session, and the chance that a pair meets in it.
_TIMETABLE: dict[str, tuple[list[tuple[float, float, float]], ...]] = {
    "class": ([(9, 10.5, 0.6), (11, 12, 0.6), (13, 15, 0.6)], []),
    "yard": ([(10.5, 11, 0.9), (12, 13, 0.9)], []),
    "home": ([(16, 20, 0.9)], [(9, 20, 0.9)]),
}


def school() -> Any:
    """Return the school as a NetworkX graph. Each node has a `class`, and each edge a `place`: class, yard or home."""
    import networkx as nx

    draw = random.Random(1).random  # Python keeps this stream the same in every version
    graph = nx.Graph()
    for name in _CLASSES:
        graph.add_nodes_from((f"{name}-{seat}" for seat in range(_PUPILS)), **{"class": name})
    pupils = list(graph)
    for pupil, schoolmate in itertools.combinations(pupils, 2):
        if pupil[:2] == schoolmate[:2]:  # pupils mostly meet those who sit near them
            apart = abs(int(pupil[3:]) - int(schoolmate[3:]))
            place = "class"
            chance = 0.9 if min(apart, _PUPILS - apart) <= 3 else 0.12
        elif pupil[0] == schoolmate[0]:  # the two classes of a year
            place = "yard"
            chance = 0.06
        elif draw() < 0.5:
            place = "yard"
            chance = 0.002
        else:
            place = "home"
            chance = 0.004
        if draw() < chance:
            graph.add_edge(pupil, schoolmate, place=place)
    teachers = [f"teacher-{name}" for name in _CLASSES]
    graph.add_nodes_from(teachers, **{"class": "Teachers"})
    for teacher in teachers:
        graph.add_edges_from(
            ((teacher, pupil) for pupil in pupils if pupil[:2] == teacher[-2:] and draw() < 0.7), place="class"
        )
    graph.add_edges_from((pair for pair in itertools.combinations(teachers, 2) if draw() < 0.5), place="yard")
    return graph


def school_week() -> Any:
    """Return the same contacts through one week, with a `start` and an `end` in hours from nine o'clock on Monday."""
    import networkx as nx

    draw = random.Random(2).random
    static = school()
    graph = nx.MultiGraph()
    graph.add_nodes_from(static.nodes(data=True))
    for source, target, place in static.edges(data="place"):
        for day in range(7):
            for start, end, chance in _TIMETABLE[place][day >= 5]:
                if draw() < chance:
                    graph.add_edge(source, target, place=place, start=24 * day + start - 9, end=24 * day + end - 9)
    return graph
