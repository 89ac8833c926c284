"""Node counting with rates that are not linear, against Eq. 1 by brute force."""

import math
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from oracle import (
    MIXED_RULES,
    MIXED_TEXT,
    as_drawn,
    assert_equals_equation_1,
    assert_matches_master_equation,
    make_model,
    partitioned_graphs,
    propensities,
    sbml_messages,
)
from scipy.stats import hypergeom

import net2crn
from net2crn._reduce.enumeration import _Planner


def share(part, whole):
    return part and part / whole


RATES = {
    "a * B^2 + b * A * C": lambda m: 0.7 * m["B"] ** 2 + 2.5 * m["A"] * m["C"],
    "a * A^3": lambda m: 0.7 * m["A"] ** 3,
    "(B - A)^2": lambda m: (m["B"] - m["A"]) ** 2,
    "a * B * (k - B)": lambda m: 0.7 * m["B"] * (m["A"] + m["C"]),
    "b * 9 - a * B": lambda m: 22.5 - 0.7 * m["B"],
    "a * k^2 + B / k^b": lambda m: 0.7 * m["k"] ** 2 + share(m["B"], m["k"] ** 2.5),
    "a * B / k": lambda m: 0.7 * share(m["B"], m["k"]),
    "(A / (A + B + C))^2": lambda m: share(m["A"], m["k"]) ** 2,
    "1 - B / k": lambda m: 1 - share(m["B"], m["k"]),
    "B * C / (k - 0.5)": lambda m: share(m["B"] * m["C"], m["k"] - 0.5),
    "a * (B >= b - 0.5)": lambda m: 0.7 * (m["B"] >= 2),
    "a * (A / k > 0.5) + 0.1": lambda m: 0.7 * (2 * m["A"] > m["k"]) + 0.1,
    "B / (A + B)": lambda m: share(m["B"], m["A"] + m["B"]),
    "a * B / (b + B)": lambda m: 0.7 * m["B"] / (2.5 + m["B"]),
    "1 - (1 - a)^B": lambda m: 1 - 0.3 ** m["B"],
    "min(A, B) + sqrt(C)": lambda m: min(m["A"], m["B"]) + m["C"] ** 0.5,
}


@pytest.mark.slow
@pytest.mark.parametrize("rate", RATES)
@settings(max_examples=15)
@given(partitioned_graphs(most=5))
def test_propensities_equal_brute_force(rate, drawn):
    graph, block_of = drawn
    model = make_model("ABC", [f"A -> B: {rate}", "B -> C: a + b"], a=0.7, b=2.5)
    crn = net2crn.reduce(graph, model, groups=block_of, initial={"B": 1}, **as_drawn(graph))
    assert_equals_equation_1(crn, graph, block_of, [("A", "B", RATES[rate]), ("B", "C", lambda m: 3.2)])


@settings(max_examples=15)
@given(partitioned_graphs(most=5))
def test_several_general_rules_in_one_model(drawn):
    graph, block_of = drawn
    crn = net2crn.reduce(graph, make_model("ABC", MIXED_TEXT), groups=block_of, **as_drawn(graph))
    assert_equals_equation_1(crn, graph, block_of, MIXED_RULES)


@pytest.mark.slow
def test_parameters_stay_symbolic_and_a_threshold_is_recorded(tmp_path):
    model = make_model("SI", ["S -> I: beta * I^h / (c + I) * (I >= theta)"], beta=1, h=1.5, c=2, theta=2)
    with pytest.warns(net2crn.Notice, match="fixed theta=2"):
        crn = net2crn.reduce("karate", model, groups="club")
    assert {"beta", "h", "c"} <= {symbol.name for symbol in crn.reactions[0].rate.free_symbols}
    assert "theta" not in {parameter.id for parameter in crn.parameters}
    net2crn.export(crn, tmp_path / "model.xml")
    assert "fixed at construction: theta=2" in (tmp_path / "model.xml").read_text()
    assert sbml_messages(tmp_path / "model.xml") == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "value"),
    [("I >= 30", lambda i: i >= 30), ("I * (k - I)", lambda i: i * (60 - i)), ("(I - 1)^2", lambda i: (i - 1) ** 2)],
)
def test_laws_stay_accurate_in_a_block_of_thousands(rate, value):
    nodes = 5000
    crn = net2crn.reduce(nx.circulant_graph(nodes, range(1, 31)), make_model("SI", [f"S -> I: {rate}"]), blocks=1)
    runner = net2crn.to_tellurium(crn)
    for infected in (0, 1, 29, 30, 31, 2500, 4998, 4999, 5000):
        ways = [math.comb(infected, i) * math.comb(max(nodes - 1 - infected, 0), 60 - i) for i in range(61)]
        mean = Fraction(sum(way * value(i) for i, way in enumerate(ways)), math.comb(nodes - 1, 60))
        runner["S_1"], runner["I_1"] = nodes - infected, infected
        assert runner.getReactionRates()[0] == pytest.approx(float((nodes - infected) * mean), rel=1e-10, abs=0)


def test_a_law_that_cancels_to_zero_is_never_negative():
    for nodes in range(3, 40):
        crn = net2crn.reduce(nx.complete_graph(nodes), make_model("SI", ["S -> I: 0.3 * (I - 2)^2"]))
        assert propensities(crn)((nodes - 2, 2)).get((nodes - 3, 3), 0) < 1e-9


def test_the_size_of_a_polynomial_law_does_not_grow_with_the_neighbourhoods():
    small, large = (
        net2crn.reduce(nx.barabasi_albert_graph(n, 5, seed=1), "quadratic", partition="random") for n in (200, 5000)
    )
    assert len(small.parameters) == len(large.parameters)


@pytest.mark.slow
def test_an_absolute_threshold_reduces_on_a_network_with_hubs():
    graph = nx.barabasi_albert_graph(300, 3, seed=1)
    crn = net2crn.reduce(graph, make_model("SI", ["S -> I: I >= 2"]), blocks=1)
    expected = sum(hypergeom.sf(1, 299, 40, degree) for _, degree in graph.degree) * 260 / 300
    assert propensities(crn)((260, 40))[259, 41] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", ["3 - I", "I * (3 - I)", "log(I)", "1 / I", "2 - sqrt(I)", "-a * (I > 1)"])
def test_a_rate_that_is_negative_or_infinite_on_the_network_is_refused(rate):
    model = make_model("SI", [f"S -> I: {rate}", "I -> S: a"], a=1)
    with pytest.raises(net2crn.Net2crnError, match=r"(negative|no finite) rate where"):
        net2crn.reduce("karate", model)


@pytest.mark.parametrize(
    ("rate", "blocks", "cure"), [("I / k > 0.3", 8, 'Use counting="calibrated", fewer'), ("I^6", 30, "Use fewer")]
)
def test_an_explosion_is_refused_with_its_count(rate, blocks, cure):
    with pytest.raises(net2crn.LimitError, match=rf"needs (up to )?[\d,.e+]+ terms, and the limit is 200,000. {cure}"):
        net2crn.reduce(nx.barabasi_albert_graph(3000, 8, seed=1), make_model("SI", [f"S -> I: {rate}"]), blocks=blocks)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["roadrunner", "gillespy2", "copasi"])
def test_a_threshold_model_on_karate_runs_alike_in_every_tool(engine, tmp_path):
    crn = net2crn.reduce("karate", "threshold", blocks=2, initial_nodes={"I": [0, 5, 9, 20, 30]})
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    at, start = propensities(crn), tuple(int(species.initial) for species in crn.species)
    rates, pending = {}, [start]
    while pending:
        if (counts := pending.pop()) not in rates:
            rates[counts] = at(counts)
            pending.extend(rates[counts])
    result = net2crn.simulate(crn, engine=engine, runs=1000, until=3, points=4, seed=1)
    assert_matches_master_equation(result, rates, {start: 1})


def test_rate_equations_warn_where_a_law_is_negative_between_whole_counts():
    model = make_model("SI", ["S -> I: 0.01 * I * (I - 1)", "I -> S: 1"])
    with pytest.warns(net2crn.AccuracyWarning, match="negative between whole counts"):
        net2crn.simulate(nx.complete_graph(8), model, initial={"I": 1}, method="ode", until=0.5)


@pytest.mark.parametrize("degree", [10_000, 40_000])
def test_a_hub_is_refused_after_few_evaluations_of_the_rate(monkeypatch, degree):
    leaves, leaf = [], _Planner._leaf
    monkeypatch.setattr(_Planner, "_leaf", lambda *arguments: leaves.append(1) or leaf(*arguments))
    with pytest.raises(net2crn.LimitError, match="full=True"):
        net2crn.reduce(nx.star_graph(degree), "threshold")
    assert len(leaves) < 300
