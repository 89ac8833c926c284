"""Contacts in time: the samplers and the reductions, against the chain of every labelling."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas
import pytest
from scipy.linalg import expm

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

# Some overlap, also for one pair, and one runs up to the seam between periods.
ROWS = [
    (0, 1, 0, 1, 2, "x"),
    (1, 0, 0.5, 1.25, 1, "x"),
    (1, 2, 0.25, 0.75, 3, "y"),
    (2, 3, 1, 2, 1.5, "x"),
    (0, 3, 1.5, 1.75, 2, "y"),
    (3, 1, 0, 2, 0.2, "y"),
]
COLUMNS, TIMES, RUNS = ["source", "target", "start", "end", "w", "place"], np.arange(0, 5.5, 0.5), 4000


def exact_means(rate, rows=ROWS, period=2, is_weighted=True, is_directed=False, scale=lambda *_: 1):
    """SIS from node 0, with recovery at 0.4. Every change falls on a multiple of a quarter."""
    labellings = np.array(list(itertools.product((0, 1), repeat=4)))
    law, means = np.eye(16)[8], []
    for time in np.arange(0, 5.25, 0.25):
        means.append(law @ labellings.sum(axis=1))
        weights, rates = np.zeros((4, 4)), np.zeros((16, 16))
        for one, other, start, end, weight, place in rows:
            for tail, head in [(one, other), (other, one)][: (2 - is_directed) * (start <= time % period < end)]:
                weights[head, tail] = (
                    weights[head, tail] + weight * scale(place, tail, head, time) if is_weighted else 1
                )
        for (at, labelling), node in itertools.product(enumerate(labellings), range(4)):
            rates[at, at ^ (8 >> node)] = (
                0.4 if labelling[node] else rate(weights[node] @ labelling, weights[node].sum())
            )
        law = law @ expm((rates - np.diag(rates.sum(axis=1))) / 4)
    return np.array(means[::2])


def model(rate):
    return {"states": ["S", "I"], "rules": [f"S -> I: {rate}", "I -> S: 0.4"]}


def assert_follows(expected, rate, rows=ROWS, runs=RUNS, **options):
    given = {"time": "start,end", "weight": "w", "period": 2, "initial_nodes": {"I": [0]}, "full": True} | options
    found = net2crn.simulate(
        pandas.DataFrame(rows, columns=COLUMNS), model(rate), until=5, points=11, runs=runs, seed=1, **given
    )
    assert (np.abs(found.mean("I") - expected) <= 4 * found.sd("I") / math.sqrt(runs) + 1e-9).all()


RATES = {"0.8 * I": lambda ill, _: 0.8 * ill, "I^2 / (1 + k)": lambda ill, degree: ill**2 / (1 + degree)}
VARIANTS = {
    "weighted": ({}, {}),
    "unweighted": ({"weight": None}, {"is_weighted": False}),
    "directed": ({"directed": True}, {"is_directed": True}),
    "with a gap": ({"period": 2.5}, {"period": 2.5}),
    "only once": ({"period": None}, {"period": math.inf}),
    "with presence in a layer": (
        {"layer": "place", "groups": dict(enumerate("aabb")), "presence": "x=open", "at": "0.75 for 2:open[b]=0.25"},
        {
            "scale": lambda place, tail, head, time: (
                0.25 if place == "x" and max(tail, head) > 1 and 0.75 <= time < 2.75 else 1
            )
        },
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.slow
def test_the_sampler_agrees_with_the_exact_chain(rate, variant):
    options, definition = VARIANTS[variant]
    assert_follows(exact_means(RATES[rate], **definition), rate, runs=2000, **options)


@pytest.mark.parametrize("rate", RATES)
def test_a_record_whose_contacts_never_end_is_the_static_network(rate):
    graph, options = nx.lollipop_graph(3, 2), {"initial": "I=1", "until": 3, "points": 4, "full": True}
    exact = net2crn.simulate(graph, model(rate), method="exact", **options)
    frame = nx.to_pandas_edgelist(graph).assign(start=0, end=None)
    found = net2crn.simulate(frame, model(rate), time="start,end", runs=RUNS, seed=1, **options)
    assert (np.abs(found.mean("I") - exact.mean("I")) <= 4 * exact.sd("I") / math.sqrt(RUNS) + 1e-9).all()


def test_its_reduction_is_the_static_one_too():
    graph, options = nx.karate_club_graph(), {"method": "ode", "blocks": 2}
    found = net2crn.simulate(
        nx.to_pandas_edgelist(graph).assign(start=0, end="inf"), "sir", time="start,end", **options
    )
    assert found.mean("I") == pytest.approx(net2crn.simulate(graph, "sir", **options).mean("I"), abs=1e-5)


# Everyone meets everyone at the same times, so that node counting is exact.
EVEN = [
    (*pair, *session, "x") for pair in itertools.combinations(range(4), 2) for session in ((0, 0.5, 2), (1, 1.5, 0.5))
]


@pytest.mark.parametrize(
    "engine", ["roadrunner", "rebop", *(pytest.param(one, marks=pytest.mark.slow) for one in ("copasi", "gillespy2"))]
)
def test_each_engine_follows_the_contact_level(engine):
    assert_follows(exact_means(RATES["0.8 * I"], EVEN), "0.8 * I", EVEN, 150, full=False, engine=engine)


@pytest.mark.slow
def test_the_exported_file_repeats_the_record_in_copasi():
    basico, frame = pytest.importorskip("basico"), pandas.DataFrame(EVEN, columns=COLUMNS)
    crn = net2crn.reduce(frame, model("0.8 * I"), time="start,end", weight="w", period=2, initial="I=1")
    settings = {"method": "directmethod", "duration": 5, "intervals": 10, "automatic": False, "use_seed": True}
    settings |= {"model": net2crn.to_copasi(crn), "use_numbers": True, "use_sbml_id": True}
    runs = np.array([basico.run_time_course(seed=7919 * run + 1, **settings)["I_1"] for run in range(400)])
    assert (np.abs(runs.mean(axis=0) - exact_means(RATES["0.8 * I"], EVEN)) <= 4 * runs.std(axis=0) / 20 + 1e-9).all()


@pytest.mark.parametrize("rate", ["50 * I", "50 * I^2"])
@pytest.mark.parametrize(("period", "cases"), [(None, 1), (2, 2)])
def test_a_run_ends_and_passes_only_forwards_in_time(rate, period, cases):
    frame = pandas.DataFrame({"source": [1, 0], "target": [2, 1], "t": [0, 1]})
    endless = {"states": ["S", "I"], "rules": [f"S -> I: {rate}"]}
    found = net2crn.outcome(
        frame, endless, time="t", period=period, initial_nodes={"I": [0]}, full=True, runs=20, seed=1
    )
    assert (found.cases_mean, found.surviving) == (cases, 0)


def test_a_run_past_the_end_of_the_record_warns(cli):
    assert "nobody meets anyone" in cli("simulate school --time start,end --model sir --full --runs 2 --until 200").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--r0 2", "no meaning"),
        ("--counting pair", "cannot honour"),
        ("--full --method exact", "contacts in time"),
        ("--model quadratic", "linear"),
    ],
)
def test_what_has_no_meaning_is_refused(cli, options, message):
    assert message in cli(f"simulate school --time start,end --model sir {options}", status=2).err


@pytest.mark.slow
def test_a_calibrated_model_follows_the_schools_week_and_flattening_does_not():
    options = {"time": "start,end", "period": 168, "set": {"beta": 0.2, "mu": 1 / 24}, "initial": "I=5%", "until": 240}
    facts = net2crn.validate(
        "school", "sir", counting="calibrated", runs=200, range={"beta": (0.2, 0.2)}, **options
    ).to_dict()
    assert facts["error"] < 0.02 + 3 * facts["error_se"] < facts["flattening_error"]
