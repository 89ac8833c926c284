"""Brute force from the definitions. It shares no arithmetic with the package."""

import itertools
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import sympy
from hypothesis import strategies as st

import net2crn

# The built-in models at their defaults, as (source, target, rate of the neighbour counts).
_INFECT = ("S", "I", lambda m: 0.3 * m["I"])
_EXPOSE = [("S", "E", lambda m: 0.3 * m["I"]), ("E", "I", lambda m: 1.0), ("I", "R", lambda m: 1.0)]
RULES = {
    "si": [_INFECT],
    "sis": [_INFECT, ("I", "S", lambda m: 1.0)],
    "sir": [_INFECT, ("I", "R", lambda m: 1.0)],
    "sirs": [_INFECT, ("I", "R", lambda m: 1.0), ("R", "S", lambda m: 0.2)],
    "seir": _EXPOSE,
    "seirs": [*_EXPOSE, ("R", "S", lambda m: 0.2)],
    "rumour": [("S", "I", lambda m: m["I"]), ("I", "R", lambda m: m["I"] + m["R"])],
    "competing": [
        ("S", "I1", lambda m: 0.3 * m["I1"]),
        ("S", "I2", lambda m: 0.4 * m["I2"]),
        ("I1", "S", lambda m: 1.0),
        ("I2", "S", lambda m: 1.0),
    ],
    "threshold": [("S", "I", lambda m: m["k"] > 0 and 10 * m["I"] >= 3 * m["k"])],
    "voter": [("A", "B", lambda m: m["B"] and m["B"] / m["k"]), ("B", "A", lambda m: m["A"] and m["A"] / m["k"])],
    "quadratic": [("S", "I", lambda m: 0.2 * m["I"] + 0.05 * m["I"] ** 2), ("I", "S", lambda m: 1.0)],
}
# These have too many states to go through every engine.
POLICY_RULES = {
    "leaky_vaccine": [*RULES["sir"], ("V", "I", lambda m: 0.06 * m["I"])],
    "tracing": [
        ("S", "E", lambda m: 0.08 * m["I"]),
        *((source, target, lambda m: m["D"]) for source, target in ("EJ", "IJ", "SQ")),
        *(
            (*move, lambda m, rate=rate: rate)
            for move, rate in {"EI": 0.5, "IR": 0.33, "ID": 0.2, "DJ": 1.0, "JR": 0.1, "QS": 0.1}.items()
        ),
    ],
}

# In its scenario "quarantine households". A count such as m["I[home]"] is that within the layer.
LAYERED_RULES = {
    "household_quarantine": [
        ("S", "E", lambda m: 0.15 * (m["I"] + m["J[home]"] + m["D[home]"])),
        ("Q", "F", lambda m: 0.15 * (m["I[home]"] + m["J[home]"] + m["D[home]"])),
        *((source, target, lambda m: 4 * m["D[home]"]) for source, target in ("SQ", "EF", "IJ")),
        *(
            (*move, lambda m, rate=rate: rate)
            for moves, rate in {
                "EI FJ": 0.33,
                "ID JD": 0.2,
                "IR JR DR": 0.198,
                "IX JX DX": 0.002,
                "QS FE JI": 0.07,
            }.items()
            for move in moves.split()
        ),
    ]
}


def make_model(states, rules, **parameters):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "custom.toml"
        path.write_text(f"states = {list(states)!r}\nrules = {list(rules)!r}\n", encoding="utf-8")
        return net2crn.load_model(path, **parameters)


@st.composite
def partitioned_graphs(draw, most=6, weights=True, directions=True):
    """A graph on 0..n-1 whose edges all have a weight, and a mapping of its nodes to blocks."""
    nodes = draw(st.integers(2, most))
    graph = nx.DiGraph() if directions and draw(st.booleans()) else nx.Graph()
    graph.add_nodes_from(range(nodes))
    weight = st.sampled_from([0.5, 1.0, 2.25] if weights and draw(st.booleans()) else [1.0])
    pairs = itertools.permutations if graph.is_directed() else itertools.combinations
    for pair in pairs(range(nodes), 2):
        if draw(st.booleans()):
            graph.add_edge(*pair, weight=draw(weight))
    return graph, {node: draw(st.sampled_from("abc")) for node in graph}


def as_drawn(graph):
    """The keywords that keep the weights and directions of such a graph."""
    weighted = any(weight != 1 for *_, weight in graph.edges(data="weight", default=1))
    return {"weight": "weight" if weighted else None, "directed": graph.is_directed()}


def moves(graph, labelling, rules):
    """Each (node, target state, rate) that can happen in the labelling."""
    for node in graph:
        neighbours = Counter()
        for other, data in (graph.pred if graph.is_directed() else graph.adj)[node].items():
            neighbours[labelling[other]] += data.get("weight", 1)
            neighbours["k"] += data.get("weight", 1)
        for source, target, rate in rules:
            if labelling[node] == source and rate(neighbours) > 0:
                yield node, target, rate(neighbours)


def moved(labelling, node, state):
    return (*labelling[:node], state, *labelling[node + 1 :])


def node_counter(states, block_of):
    species = list(itertools.product(states, sorted(set(block_of.values()))))

    def count(labelling):
        tally = Counter((state, block_of[node]) for node, state in enumerate(labelling))
        return tuple(tally[one] for one in species)

    return count


def lumped_rates(graph, states, rules, lump):
    """Eq. 1 of the paper: class -> class -> the rate averaged over the labellings of the first."""
    sums, sizes = defaultdict(Counter), Counter()
    for labelling in itertools.product(states, repeat=len(graph)):
        sizes[lump(labelling)] += 1
        for node, target, rate in moves(graph, labelling, rules):
            sums[lump(labelling)][lump(moved(labelling, node, target))] += rate
    return {one: {other: rate / size for other, rate in sums[one].items()} for one, size in sizes.items()}


def propensities(crn):
    """A function from counts to {next counts: rate}, by SymPy's own evaluation of the laws."""
    ids = [species.id for species in crn.species]
    values = {parameter.id: parameter.value for parameter in crn.parameters}
    laws = sympy.lambdify([sympy.Symbol(name) for name in [*ids, *values]], [one.rate for one in crn.reactions], "math")
    steps = [[dict(reaction.change).get(name, 0) for name in ids] for reaction in crn.reactions]

    def at(counts):
        rates = Counter()
        for step, rate in zip(steps, laws(*map(float, counts), *values.values())):
            assert rate >= 0, f"a negative propensity at {counts}"
            if rate > 1e-11:
                rates[tuple(int(count + change) for count, change in zip(counts, step))] += rate
        return dict(rates)

    return at


def assert_equals_equation_1(crn, graph, block_of, rules):
    at = propensities(crn)
    for counts, expected in lumped_rates(graph, crn.states, rules, node_counter(crn.states, block_of)).items():
        found = at(counts)
        assert found.keys() == expected.keys(), counts
        np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), rtol=1e-10)


def generator(rates):
    position = {state: index for index, state in enumerate(rates)}
    matrix = scipy.sparse.lil_array((len(rates), len(rates)))
    for state, row in rates.items():
        for other, rate in row.items():
            matrix[position[state], position[other]] += rate
            matrix[position[state], position[state]] -= rate
    return matrix.tocsr()


def laws_through_time(rates, start, until, points):
    """Times by states, in the order of `rates`. `start` maps states to probabilities."""
    law = np.array([start.get(state, 0.0) for state in rates])
    return scipy.sparse.linalg.expm_multiply(generator(rates).T, law, 0, until, points)


def assert_ensemble_matches(result, state, block, laws, counts):
    """The tests of the SBML stochastic suite, with the exact fourth moment, at 4.5 standard errors.

    The bound allows for the suite's few thousand comparisons. Times with under 30 expected departures
    from the commonest count are left out, as the normal approximation fails there.
    """
    mean = laws @ counts
    variance, fourth = ((laws * (counts - mean[:, None]) ** power).sum(axis=1) for power in (2, 4))
    runs = result.runs
    usable = variance * runs > 30
    sample_mean, sample_variance = result.mean(state, block), result.sd(state, block) ** 2
    np.testing.assert_allclose(sample_mean[variance < 1e-14], mean[variance < 1e-14], atol=1e-9)
    assert (np.abs(sample_mean - mean) <= 4.5 * np.sqrt(variance / runs))[usable].all()
    spread = np.sqrt((fourth - variance**2 * (runs - 3) / (runs - 1)).clip(0) / runs)
    assert (np.abs(sample_variance - variance) <= 4.5 * spread)[usable].all()
    return int(usable.sum())


def assert_matches_master_equation(result, rates, start):
    """Compare every species and every total. The states of `rates` are node counts."""
    laws = laws_through_time(rates, start, result.times[-1], len(result.times))
    assert_matches_laws(result, laws, np.array(list(rates)))


def assert_matches_laws(result, laws, counts):
    counts = counts.reshape(len(counts), len(result.states), -1)
    compared = 0
    for row, state in enumerate(result.states):
        compared += assert_ensemble_matches(result, state, None, laws, counts[:, row].sum(axis=1))
        for column, block in enumerate(result.blocks):
            compared += assert_ensemble_matches(result, state, block, laws, counts[:, row, column])
    assert compared > 0


def sbml_messages(path):
    import libsbml

    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    return [document.getError(index).getMessage() for index in range(document.getNumErrors())]


PAPER_GRAPH = nx.empty_graph(13)
PAPER_GRAPH.add_edges_from(
    tuple(map(int, edge.split("-")))
    for edge in """0-3 0-4 0-6 0-8 0-9 1-2 1-5 1-10 2-4 2-5 2-6 2-10 2-12 3-6 3-8 3-11 3-12 4-6 4-7 4-9 4-11
    5-7 5-8 5-9 5-12 7-10 7-12 8-10 8-11 8-12 9-12 10-11""".split()
)

# A model with a rule of every kind, for the solvers that take any rate.
MIXED_TEXT = ["A -> B: 0.7 * B + 0.1", "A -> C: (C / k >= 0.5) + sqrt(B)", "B -> C: B * (k - A) / (1 + C)", "C -> A: 1"]
MIXED_RULES = [
    ("A", "B", lambda m: 0.7 * m["B"] + 0.1),
    ("A", "C", lambda m: (m["k"] > 0 and m["C"] >= m["k"] / 2) + m["B"] ** 0.5),
    ("B", "C", lambda m: m["B"] * (m["B"] + m["C"]) / (1 + m["C"])),
    ("C", "A", lambda m: 1),
]


def full_rates(graph, states, rules):
    """The slow twin of the compiled kernel, in its order of labellings: node 0 changes fastest."""
    rates = lumped_rates(graph, states, rules, lambda labelling: labelling)
    return dict(sorted(rates.items(), key=lambda item: [states.index(state) for state in reversed(item[0])]))
