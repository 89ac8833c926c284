"""`D[ever]`: the samplers and the reductions, against the chain of every labelling."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas
import pytest
from scipy.linalg import expm

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

# The first pair's rows overlap, the second pair's only touch, and the nodes 0 and 2 never meet.
ROWS = [
    (0, 1, 0, 1, 2, "x"),
    (1, 0, 0.5, 1.25, 1, "x"),
    (1, 2, 0.25, 0.75, 3, "y"),
    (1, 2, 0.75, 1, 1, "x"),
    (2, 3, 1, 2, 1.5, "x"),
    (0, 3, 1.5, 1.75, 0.5, "y"),
]
# Everyone meets everyone at the same times, so that node counting is exact.
EVEN = [(*pair, *times, "x") for pair in itertools.combinations(range(4), 2) for times in ((0, 0.5, 2), (1, 1.5, 0.5))]
COLUMNS, RUNS = ["source", "target", "start", "end", "w", "place"], 1500
# Each is the rate of I -> S, from the neighbours in S now and ever, and from the degree among all who ever meet.
RATES = {
    "0.1 + 0.2 * S[ever]": lambda now, ever, degree: 0.1 + 0.2 * ever,
    "0.1 + (S[ever] - S / 2)^2 / (2 + k[ever])": lambda now, ever, degree: 0.1 + (ever - now / 2) ** 2 / (2 + degree),
}
LINEAR = next(iter(RATES))


def weights_at(time, rows, is_weighted, is_directed, scale):
    weights = np.zeros((4, 4))
    for first, second, start, end, weight, place in rows:
        for tail, head in [(first, second)] if is_directed else [(first, second), (second, first)]:
            if start <= time < end:
                weights[head, tail] = weights[head, tail] + weight * scale(place, tail, head) if is_weighted else 1
    return weights


def exact_means(rate, rows=ROWS, period=2, is_weighted=True, is_directed=False, scale=lambda *_: 1, speed=lambda *_: 1):
    """Return the mean of I at the times 0 to 5, from node 0. Every change falls on a multiple of a quarter."""
    labellings, reading = np.array(list(itertools.product((0, 1), repeat=4))), (rows, is_weighted, is_directed)
    ever = np.max([weights_at(time, *reading, lambda *_: 1) for time in np.arange(0, 2, 0.25)], axis=0)
    law, means = np.eye(16)[8], []
    for time in np.arange(0, 5.25, 0.25):
        means.append(law @ labellings.sum(axis=1))
        now, rates = weights_at(time % period, *reading, scale), np.zeros((16, 16))
        for (at, ill), node in itertools.product(enumerate(labellings), range(4)):
            recovery = speed(node, time) * rate(now[node] @ (1 - ill), ever[node] @ (1 - ill), ever[node].sum())
            rates[at, at ^ (8 >> node)] = recovery if ill[node] else 0.8 * now[node] @ ill
        law = law @ expm((rates - np.diag(rates.sum(axis=1))) / 4)
    return np.array(means[::4])


def model(rate):
    return {"states": ["S", "I"], "rules": ["S -> I: 0.8 * I", f"I -> S: c * ({rate})"], "parameters": {"c": 1}}


def simulated(rate, rows=ROWS, **options):
    given = {"time": "start,end", "weight": "w", "period": 2, "initial_nodes": {"I": [0]}, "full": True} | options
    frame = pandas.DataFrame(rows, columns=COLUMNS)
    return net2crn.simulate(frame, model(rate), until=5, points=6, seed=1, **{"runs": RUNS} | given)


def assert_follows(expected, found):
    assert (np.abs(found.mean("I") - expected) <= 4 * found.sd("I") / math.sqrt(RUNS) + 1e-9).all()


GROUPS = {"groups": dict(enumerate("aabb"))}
VARIANTS = {
    "weighted": ({}, {}),
    "unweighted": ({"weight": None}, {"is_weighted": False}),
    "directed": ({"directed": True}, {"is_directed": True}),
    "only once": ({"period": None}, {"period": math.inf}),
    "with presence": ({"presence": "open", "set": {"open": 0.25}}, {"scale": lambda *_: 0.25}),
    "with presence in a layer": (
        {"layer": "place", "presence": "x=open", "set": {"open[b]": 0}, **GROUPS},
        {"scale": lambda place, tail, head: place != "x" or max(tail, head) < 2},
    ),
    "with an event in a group": (
        {"at": "0.75 for 2:c[b]=4", **GROUPS},
        {"speed": lambda node, time: 4 if node > 1 and 0.75 <= time < 2.75 else 1},
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("rate", RATES)
def test_the_sampler_agrees_with_the_exact_chain(rate, variant):
    options, definition = VARIANTS[variant]
    assert_follows(exact_means(RATES[rate], **definition), simulated(rate, **options))


def test_a_rate_may_count_those_who_are_not_in_contact_now():
    expected = exact_means(lambda now, ever, _: 0.3 * (ever - now), is_weighted=False)
    assert_follows(expected, simulated("0.3 * (S[ever] - S)", weight=None))


@pytest.mark.parametrize("variant", ["weighted", "with presence", "with presence in a layer"])
def test_node_counting_is_exact_where_everyone_meets_everyone(variant):
    options, definition = VARIANTS[variant]
    found = simulated(LINEAR, EVEN, full=False, method="exact", check=False, **options)
    assert found.mean("I") == pytest.approx(exact_means(RATES[LINEAR], EVEN, **definition), abs=1e-3)


def test_a_slow_rule_still_acts_long_after_the_record_has_ended():
    frame = pandas.DataFrame([(0, 1, 0, 1), (1, 2, 0, 1)], columns=COLUMNS[:4])
    # The quick rule never applies, so its offers are refused until the sampler asks whether the run is over.
    slow = {"states": ["S", "I", "R"], "rules": ["S -> I: 0.01 * I[ever]", "R -> I: I[ever]"]}
    options = {"time": "start,end", "initial_nodes": {"I": [0]}, "full": True, "runs": 20, "seed": 1}
    assert net2crn.simulate(frame, slow, until=5000, points=2, **options).mean("I")[-1] == 3


@pytest.mark.parametrize("options", [{}, {"counting": "pair"}, {"presence": "open", "scenario": "isolate cases"}])
def test_on_a_static_network_the_built_in_model_exports_as_with_a_bare_count(options, tmp_path):
    (bare := tmp_path / "tracing.toml").write_text(net2crn.models()["tracing"].replace("[ever]", ""))
    texts = []
    for source in ("tracing", bare):
        crn = net2crn.reduce("petersen", source, initial="I=1", **options)
        net2crn.export(crn, tmp_path / "model.ant", check=False)
        texts.append((tmp_path / "model.ant").read_text())
    assert texts[0] == texts[1]


def test_a_layer_called_ever_is_an_ordinary_layer():
    renamed = [(*row[:5], row[5].replace("x", "ever")) for row in ROWS]
    with pytest.warns(net2crn.Notice, match="in the layer of that name"):
        found = simulated(LINEAR, renamed, layer="place", runs=50)
    assert (found.mean("I") == simulated(LINEAR.replace("ever", "x"), layer="place", runs=50).mean("I")).all()


def test_the_built_in_model_never_means_such_a_layer():
    frame = pandas.DataFrame(ROWS, columns=COLUMNS)
    renamed, options = frame.replace("x", "ever"), {"layer": "place", "initial": "I=1"}
    assert str(net2crn.reduce(renamed, "tracing", **options)) == str(net2crn.reduce(frame, "tracing", **options))
    with pytest.raises(net2crn.Net2crnError, match="Rename that layer"):
        net2crn.reduce(renamed, "tracing", time="start,end", **options)


def test_no_presence_acts_on_all_who_ever_meet():
    with pytest.raises(net2crn.Net2crnError, match="a presence acts in a layer"):
        simulated(LINEAR, presence="ever=open")


def test_flattening_keeps_all_who_ever_meet():
    """If only `ever` is counted, the times cannot matter."""
    frame = nx.to_pandas_edgelist(nx.cycle_graph(12)).assign(start=0, end=0.1)
    spread = {"states": ["S", "I"], "rules": ["S -> I: I[ever]"]}
    found = net2crn.validate(frame, spread, time="start,end", period=2, initial="I=1", until=3, runs=400, seed=1)
    report = found.to_dict()
    assert report["flattening_error"] < 4 * report["flattening_error_se"]
