from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import (
    RULES,
    as_drawn,
    assert_equals_equation_1,
    assert_matches_master_equation,
    lumped_rates,
    make_model,
    node_counter,
    partitioned_graphs,
    propensities,
    sbml_messages,
)

import net2crn

STATES = ("A", "B", "C")


@st.composite
def linear_rules(draw):
    source, target, _ = draw(st.permutations(STATES))
    factors = {name: draw(st.sampled_from([0, 0, 0.5, 2])) for name in ("1", "k", *STATES)}
    text = " + ".join(f"{factor} * {name}" for name, factor in factors.items())
    return f"{source} -> {target}: c * ({text})", (
        source,
        target,
        lambda m: 1.5 * (factors["1"] + sum(factor * m[name] for name, factor in factors.items())),
    )


@given(partitioned_graphs(most=5), st.lists(linear_rules(), min_size=1, max_size=3))
def test_every_propensity_equals_equation_1(partitioned, rules):
    graph, block_of = partitioned
    model = make_model(STATES, [*(text for text, _ in rules), "A -> B: c * A"], c=1.5)
    crn = net2crn.reduce(graph, model, groups=block_of, **as_drawn(graph))
    own_state = ("A", "B", lambda m: 1.5 * m["A"])
    assert_equals_equation_1(crn, graph, block_of, [*(rule for _, rule in rules), own_state])


def test_the_weight_inside_a_block_is_twice_the_printed_one():
    crn = net2crn.reduce(nx.path_graph(4), net2crn.load_model("si", beta=1), blocks=1)
    assert propensities(crn)((2, 2)) == {(1, 3): pytest.approx(2)}


@pytest.mark.parametrize(
    "rate",
    [
        "I*b",
        "b*(k - S)",
        "(2*I)*b/2",
        "b*((I+1)^2 - I**2 - 1)/2",
        "b*k*I/k",
        "b*(I^2 + I*S)/k",
        "b*I + 0*I^2",
    ],
)
def test_a_linear_rate_is_linear_however_it_is_spelt(rate):
    def laws(text):
        crn = net2crn.reduce("karate", make_model("SI", [f"S -> I: {text}"], b=0.3), groups="club")
        return [(reaction.change, reaction.rate) for reaction in crn.reactions]

    assert laws(rate) == laws("b * I")


def test_constants_and_weights_stay_named_and_zero_weights_give_no_reaction():
    crn = net2crn.reduce(nx.star_graph(4), net2crn.load_model("sis", beta=0), groups=[{0}, {1, 2, 3, 4}])
    assert {one.id: one.value for one in crn.parameters} == {"beta": 0, "mu": 1, "w_1_2": 1, "w_2_1": 1}
    assert len(crn.reactions) == 4


def test_an_arc_lets_its_tail_change_its_head():
    crn = net2crn.reduce(nx.DiGraph([("a", "b")]), "si", groups={"a": "a", "b": "b"}, directed=True)
    assert [str(reaction.rate) for reaction in crn.reactions] == ["I_a*S_b*beta*w_b_a"]


def test_only_a_large_drawn_count_is_shared_by_largest_remainder_and_the_file_says_so(tmp_path):
    groups = [range(5), range(5, 8), range(8, 10)]
    crn = net2crn.reduce(nx.cycle_graph(10), "sis", groups=groups, initial={"I": 4})
    assert [species.initial for species in crn.species] == [3, 2, 1, 2, 1, 1]
    assert [species.expected for species in crn.species[3:]] == [2, 1.2, 0.8]
    for count, note in ((4, "replace it by a fresh one"), (75, "largest remainder")):
        net2crn.export(net2crn.reduce(nx.cycle_graph(300), "sis", blocks=3, initial={"I": count}), tmp_path / "m.ant")
        assert note in (tmp_path / "m.ant").read_text()


@given(partitioned_graphs(), st.data())
def test_the_start_fills_every_block_exactly(partitioned, data):
    graph, block_of = partitioned
    infected = data.draw(st.integers(0, len(graph) - 1))
    recovered = data.draw(st.integers(0, len(graph) - 1 - infected))
    initial = {"I": infected, "R": recovered}
    crn = net2crn.reduce(graph, "sir", groups=block_of, initial=initial, initial_nodes={"I": ["0"]})
    counts = np.reshape([species.initial for species in crn.species], (3, -1))
    assert counts.sum(axis=1)[1:].tolist() == [infected + 1, recovered]
    assert counts.sum(axis=0).tolist() == [list(block_of.values()).count(block) for block in crn.blocks]


@pytest.mark.parametrize(("share", "count"), [("10%", 3), ("25%", 9), ("0.01%", 1), ("0%", 0), ("100%", 34)])
def test_percentages_round_to_the_nearest_node(share, count):
    assert net2crn.reduce("karate", "sis", blocks=1, initial={"I": share}).species[1].initial == count


def test_it_prints_and_typesets_its_reactions():
    crn = net2crn.reduce("karate", "sis", blocks=1)
    assert "S_1 => I_1  at I_1*S_1*beta*w_1_1" in str(crn)
    assert r"S_{1} &\longrightarrow I_{1}" in crn._repr_latex_()


@pytest.mark.slow
@given(partitioned_graphs(most=5))
def test_the_merged_form_has_the_same_law(drawn):
    graph, block_of = drawn
    crn = net2crn.reduce(graph, "rumour", groups=block_of, merged=True, **as_drawn(graph))
    assert len(crn.reactions) <= 3 * len(crn.blocks)
    assert_equals_equation_1(crn, graph, block_of, RULES["rumour"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["roadrunner", "gillespy2", "copasi"])
def test_many_blocks_are_merged_and_every_tool_runs_them_by_the_same_law(engine, tmp_path):
    graph, block_of = nx.lollipop_graph(5, 2), {node: min(node, 4) for node in range(7)}
    setup = {"groups": block_of, "initial_nodes": {"I": [0]}}
    crn, apart = (net2crn.reduce(graph, "rumour", merged=merged, **setup) for merged in (None, False))
    assert len(crn.reactions) == 15 < len(apart.reactions)
    net2crn.export(crn, tmp_path / "model.xml")
    assert sbml_messages(tmp_path / "model.xml") == []
    rates = lumped_rates(graph, crn.states, RULES["rumour"], node_counter(crn.states, block_of))
    result = net2crn.simulate(crn, engine=engine, runs=2000, until=2, points=3, seed=1)
    assert_matches_master_equation(result, rates, {tuple(int(one.initial) for one in crn.species): 1})


@pytest.mark.parametrize("blocks", [256, 257])
def test_weights_sum_the_arcs_between_blocks_however_many_there_are(blocks):
    graph = nx.gnm_random_graph(2 * blocks, 1500, seed=1, directed=True)
    groups = {node: node // 2 for node in graph}
    weights = net2crn.info(graph, directed=True, groups=groups)["weights"]
    arcs = Counter((groups[head], groups[tail]) for tail, head in graph.edges)
    found = {(int(block), int(other)): value for block, row in weights.items() for other, value in row.items() if value}
    assert found == {pair: count / (2 if pair[0] == pair[1] else 4) for pair, count in arcs.items()}
