import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import (
    MIXED_RULES,
    MIXED_TEXT,
    RULES,
    as_drawn,
    assert_matches_laws,
    full_rates,
    laws_through_time,
    make_model,
    node_counter,
)

import net2crn
from net2crn._model.evaluate import Evaluator
from net2crn._public.face import inner
from net2crn._sample.bytecode import assemble, execute

LINEAR_TEXT = ["A -> B: 0.7 * B + 0.1", "A -> C: 0.4 * B + C", "B -> C: 0.5 * (B + C)", "C -> A: 1", "C -> B: 0.3"]
LINEAR_RULES = [
    ("A", "B", lambda m: 0.7 * m["B"] + 0.1),
    ("A", "C", lambda m: 0.4 * m["B"] + m["C"]),
    ("B", "C", lambda m: 0.5 * (m["B"] + m["C"])),
    ("C", "A", lambda m: 1),
    ("C", "B", lambda m: 0.3),
]


def small_graph(is_weighted=False, is_directed=False):
    graph = nx.gnp_random_graph(5, 0.6, seed=4, directed=is_directed)
    graph.add_node(5)
    for place, edge in enumerate(graph.edges.values()):
        edge["weight"] = [0.1, 2.5, 0.7, 1.3][place % 4] if is_weighted else 1
    return graph


def assert_follows_the_definition(graph, model, rules, is_start, **start):
    block_of = {node: "ab"[node % 2] for node in graph}
    result = net2crn.simulate(
        graph, model, full=True, groups=block_of, runs=10_000, until=2, points=5, seed=1, **as_drawn(graph), **start
    )
    rates = full_rates(graph, model.states, rules)
    starts = list(filter(is_start, rates))
    laws = laws_through_time(rates, dict.fromkeys(starts, 1 / len(starts)), 2, 5)
    assert_matches_laws(result, laws, np.array(list(map(node_counter(model.states, block_of), rates))))


@pytest.mark.slow
@pytest.mark.parametrize("is_directed", [False, True])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(("text", "rules"), [(LINEAR_TEXT, LINEAR_RULES), (MIXED_TEXT, MIXED_RULES)])
def test_both_samplers_follow_the_full_chain(text, rules, is_weighted, is_directed):
    assert_follows_the_definition(
        small_graph(is_weighted, is_directed),
        make_model("ABC", text),
        rules,
        lambda labelling: labelling[1] == "C" and sorted(labelling) == list("AAABBC"),
        initial={"B": 2},
        initial_nodes={"C": [1]},
    )


@pytest.mark.parametrize("name", ["si", "sir", "rumour", "competing", "threshold", "voter"])
def test_built_in_models_follow_the_full_chain_from_the_uniform_start(name):
    assert_follows_the_definition(small_graph(), net2crn.load_model(name), RULES[name], bool, initial="uniform")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sis", "sir"])
def test_the_sampler_agrees_with_eon_on_a_network_with_hubs(name):
    import EoN

    graph, times, runs = nx.barabasi_albert_graph(200, 3, seed=1), np.linspace(0, 3, 4), 400
    run, random = {"sis": EoN.fast_SIS, "sir": EoN.fast_SIR}[name], np.random.default_rng(1)
    courses = [run(graph, 0.3, 1, initial_infecteds=range(100, 120), tmax=3, rng=random) for _ in range(runs)]
    theirs = np.array([EoN.subsample(times, course[0], course[2]) for course in courses])
    ours = net2crn.simulate(
        graph, name, full=True, initial_nodes={"I": range(100, 120)}, runs=4000, until=3, points=4, seed=1
    )
    noise = ours.sd("I") * (1 / runs + 1 / 4000) ** 0.5
    assert (np.abs(ours.mean("I") - theirs.mean(axis=0)) <= 4 * noise).all()
    assert (np.abs(ours.sd("I") - theirs.std(axis=0)) <= 4 * noise).all()


@given(
    st.sampled_from(
        [
            "I / k + exp(-S) * log(1 + I)",
            "(I < S) + 2 * (I <= S) + 4 * (I == 1) + 8 * (S != 2) + 16 * (I / k >= 0.3)",
            "min(I, 2) + max(S, I) + floor(k / 3) + ceil(I / 2) + abs(S - I)",
            "I^2 * sqrt(S) / (k - S)",
            "(0.1 * S + 0.2 * S - 0.3 * S + I)^1.5",
        ]
    ),
    st.integers(0, 7),
    st.integers(0, 3),
)
def test_the_stack_machine_equals_its_readable_twin(rate, susceptible, infected):
    model = inner(make_model("SI", [f"S -> I: {rate}"]))
    code, counts = (
        np.array(assemble(model.rules[0].rate, model), float),
        [susceptible, infected, susceptible + infected],
    )
    found = execute(code, 0, len(code), np.array([counts], float), 0, np.empty(len(code)))
    assert found == pytest.approx(Evaluator(dict(zip("SIk", counts)))(model.rules[0].rate), rel=1e-13)


def test_a_process_that_has_ended_costs_nothing_more():
    result = net2crn.simulate("karate", "si", full=True, until=1e15, points=2, runs=10, seed=1)
    assert result.mean("I")[-1] == 34


def test_a_negative_rate_is_refused_when_it_is_met():
    model = make_model("SI", ["S -> I: 1 - 0.4 * I"])
    with pytest.raises(net2crn.Net2crnError, match=r"negative rate where S=\d+, I=3"):
        net2crn.simulate(nx.complete_graph(8), model, full=True, initial={"I": 1}, seed=1)
