"""A law that was fitted once follows the network after edits of its start and of its rates, in the real tools."""

import itertools

import networkx as nx
import numpy as np
import oracle
import pytest

import net2crn
from net2crn import AccuracyWarning, Net2crnError
from net2crn._network.process import process_of
from net2crn._public.face import inner
from net2crn._sample.allowance import Allowance
from net2crn._sample.log import Wanted
from net2crn._sample.sampler import Sampler

pytestmark = pytest.mark.slow

TIMES = {"until": 8, "points": 9}
FITTED = {"counting": "power", "seed": 1}
TARGET = 0.025  # of the nodes
LOCKDOWN = {1: {"beta": 0.05}, 3: {"beta": 0.5}}
LAYERED = {
    "states": ["S", "E", "I", "R"],
    "rules": ["S -> E: near * I[near] + far * I[far]", "E -> I: 2", "I -> R: 1"],
    "parameters": {"near": 0.5, "far": 0.5},
}


def town():
    """A ring of neighbours with some distant contacts, so that the two layers spread an infection very differently."""
    graph = nx.MultiGraph()
    graph.add_edges_from(nx.circulant_graph(120, [1, 2]).edges, kind="near")
    graph.add_edges_from(nx.random_regular_graph(2, 120, seed=1).edges, kind="far")
    nx.set_node_attributes(graph, {node: "old" if node < 50 else "young" for node in graph}, "age")
    return graph


@pytest.fixture(scope="module")
def sir():
    return net2crn.reduce("karate", "sir", set={"beta": 0.5}, initial={"I": 1}, any_start=True, **FITTED)


@pytest.fixture(scope="module")
def sis():
    return net2crn.reduce("karate", "sis", set={"beta": 0.5}, initial={"I": 3}, **FITTED)


@pytest.fixture(scope="module")
def layered():
    return net2crn.reduce(town(), LAYERED, layer="kind", groups="age", initial={"I": 3}, any_start=True, **FITTED)


def on_network(crn, **edits):
    return net2crn.simulate(crn, full=True, runs=4000, seed=2, **TIMES, **edits)


def assert_follows(network, state, mean, runs, nodes, block=None):
    """The gap is within the target, but for three standard errors."""
    noise = network.sd(state, block) * np.sqrt(1 / runs + 1 / network.runs)
    assert (np.abs(mean - network.mean(state, block)) <= TARGET * nodes + 3 * noise).all()


def tellurium_runs(crn, start, runs):
    runner = net2crn.to_tellurium(crn, at=LOCKDOWN)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1
    for _ in range(runs):
        runner.resetAll()
        for name, count in start.items():
            setattr(runner, name, count)
        yield runner.simulate(0, TIMES["until"], TIMES["points"], ["S_1"])[:, 0]


def copasi_runs(crn, start, runs):
    model = net2crn.to_copasi(crn, at=LOCKDOWN)
    basico = pytest.importorskip("basico")
    names = dict(zip(*basico.get_species(model=model).reset_index()[["sbml_id", "name"]].T.to_numpy()))
    for name, count in start.items():
        basico.set_species(names[name], exact=True, initial_particle_number=count, model=model)
    options = {"duration": TIMES["until"], "intervals": TIMES["points"] - 1, "use_numbers": True, "use_sbml_id": True}
    for seed in range(1, runs + 1):
        yield basico.run_time_course(model=model, method="directmethod", seed=seed, use_seed=True, **options)["S_1"]


def gillespy2_runs(crn, start, runs):
    model = net2crn.to_gillespy2(crn)
    for name, count in start.items():
        model.listOfSpecies[name].initial_value = count
    model.timespan(np.linspace(0, TIMES["until"], TIMES["points"]))
    solver = pytest.importorskip("gillespy2").NumPySSASolver
    return [run["S_1"] for run in model.run(solver=solver, number_of_trajectories=runs, seed=1)]


@pytest.mark.filterwarnings("ignore::net2crn.AccuracyWarning")  # it tells which solvers take events
@pytest.mark.parametrize(
    ("package", "tool", "events"),
    [("tellurium", tellurium_runs, LOCKDOWN), ("basico", copasi_runs, LOCKDOWN), ("gillespy2", gillespy2_runs, None)],
)
def test_a_start_that_is_typed_into_a_tool_gives_the_networks_outbreak(sir, package, tool, events):
    pytest.importorskip(package)
    runs = np.array(list(tool(sir, {"S_1": 24, "I_1": 5, "R_1": 5}, 400)))
    assert (runs[:, 0] == 24).all()
    assert_follows(on_network(sir, initial={"I": 5, "R": 5}, at=events), "S", runs.mean(axis=0), len(runs), 34)


@pytest.mark.parametrize(
    "edits",
    [
        {"initial": {"I": 8, "R[old]": 40}},
        {"initial": {"I[young]": 12}},
        {"initial": {"I": 8}, "at": {1: {"far": 0}}},
        {"initial": {"I": 8}, "at": {1: {"near": 0}}},
    ],
)
def test_one_group_may_be_immune_and_one_layer_may_close(layered, edits):
    found = net2crn.simulate(layered, runs=1000, seed=1, check=False, **TIMES, **edits)
    network = on_network(layered, **edits)
    for state, block in itertools.product("SIR", (None, "old", "young")):
        assert_follows(network, state, found.mean(state, block), found.runs, 120, block)
    assert np.abs(network.mean("S") - on_network(layered).mean("S")).max() > 3 * TARGET * 120


def test_a_sweep_of_the_start_keeps_the_law_while_its_region_covers_it(sir, monkeypatch):
    def no_fit(*_):
        raise Net2crnError("fitted again")

    monkeypatch.setattr("net2crn._calibrate.counting.CalibratedCounting.build", no_fit)
    options = {"initial": "I=first", "method": "exact", "check": False, **TIMES}
    for first, found in zip((2, 9), net2crn.sweep(sir, over={"first": [2, 9]}, **options).results):
        assert_follows(on_network(sir, initial={"I": first}), "S", found.mean("S"), np.inf, 34)
    with pytest.raises(Net2crnError, match="fitted again"):
        net2crn.sweep(sir, over={"first": [2, 20]}, **options)


def test_an_event_that_leaves_the_region_is_warned_of_in_a_sweep_and_in_another_unit_of_time(sir):
    options = {"method": "ode", "initial": {"I": 10}, "check": False, **TIMES}
    with pytest.warns(AccuracyWarning, match="takes beta to 3, and the law was fitted through changes from 0 to 1"):
        net2crn.sweep(sir, over={"later": [0.1, 3]}, at="1:beta=later", **options)
    with pytest.warns(AccuracyWarning, match="takes beta to 0.5, and the law was fitted through changes from 0 to 0.1"):
        net2crn.simulate(sir, set={"beta": 0.05, "mu": 0.1}, at="1:beta=0.5", **options)


def test_the_wait_for_a_rare_extinction_is_called_rough(sis):
    with pytest.warns(AccuracyWarning, match="ends only by a rare chance"):
        net2crn.outcome(sis, method="exact", check=False)


def test_the_typeset_law_defines_its_variables_and_says_where_it_holds(sis, tmp_path):
    net2crn.export(sis, tmp_path / "law.tex", check=False)
    text = (tmp_path / "law.tex").read_text()
    assert r"f = \frac{1}{1 + I_{1}}" in text and "any number of the nodes at random in I" in text


@pytest.mark.parametrize("law", ["sir", "sis"])
def test_validate_reports_the_error_over_the_region(law, request):
    found = net2crn.validate(request.getfixturevalue(law), runs=300, seed=3, **TIMES)
    assert 0 < found.region_error < 0.03 + 3 * found.region_error_se
    assert "trials of the starts, values and changes for which the law holds" in repr(found)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("sir", {"initial": "I=2 by degree"}, "placed at random, and this start is 2 in I"),
        ("sir", {"initial_nodes": {"I": [0]}}, "chosen by name or by rank"),
        ("voter", {}, "change back and forth until they all agree"),
        ("threshold", {}, "as a cascade does"),
        ("sir", {"counting": "node"}, "node counting fits no law"),
    ],
)
def test_what_no_law_could_hold_for_is_refused(model, options, message):
    with pytest.raises(Net2crnError, match=message):
        net2crn.reduce("karate", model, any_start=True, **FITTED | options)


def test_contacts_in_time_are_refused(cli, tmp_path):
    (tmp_path / "record.csv").write_text("source,target,start,end\na,b,0,1\nb,c,1,2\nc,a,2,3\n")
    command = "export record.csv --time start,end --model sir --counting power --any-start -o law.xml"
    assert "--any-start does not work with --time" in cli(command, status=2).err


def reachable_rates(crn):
    """The chain of the reaction network from its own start, by SymPy's evaluation of the laws."""
    at = oracle.propensities(crn)
    rates = {}
    waiting = [tuple(species.initial for species in crn.species)]
    while waiting:
        if (counts := waiting.pop()) not in rates:
            rates[counts] = at(counts)
            waiting += rates[counts]
    return rates


def chain_columns(crn):
    """The chain's distribution at each time, and the count of each species in each of its states."""
    rates = reachable_rates(crn)
    laws = oracle.laws_through_time(rates, {next(iter(rates)): 1.0}, **TIMES)
    return laws, dict(zip((species.id for species in crn.species), np.array(list(rates)).T))


def test_the_counters_are_the_cases_that_began_and_ended(sir):
    _, counts = chain_columns(sir)
    assert (counts["new_cases_1"] == 33 - counts["S_1"]).all()
    assert (counts["ended_cases_1"] == counts["R_1"]).all()


def test_the_first_cases_recover_at_their_own_rate_and_never_return(sis):
    laws, counts = chain_columns(sis)
    first_cases = counts["I_1"] - counts["new_I_1"]
    assert set(first_cases) == {0, 1, 2, 3} and counts["new_I_1"].min() == 0
    assert laws @ first_cases == pytest.approx(3 * np.exp(-np.arange(9)))


@pytest.mark.parametrize("law", ["sir", "sis"])
def test_the_exact_solver_follows_the_further_species(law, request):
    crn = request.getfixturevalue(law)
    laws, counts = chain_columns(crn)
    found = net2crn.simulate(crn, method="exact", check=False, **TIMES)
    mean = laws @ counts["I_1"]
    assert found.mean("I") == pytest.approx(mean, abs=1e-6)
    assert found.sd("I") ** 2 == pytest.approx(laws @ counts["I_1"] ** 2 - mean**2, abs=1e-5)


def test_the_sampler_tells_those_infected_in_the_run_from_the_first_cases():
    graph = nx.path_graph(3)
    rules = [  # i and r are the nodes that were infected during the run
        ("S", "i", lambda around: around["I"] + around["i"]),
        *((source, target, lambda _: 1.0) for source, target in ("IR", "ir")),
        *((source, "S", lambda _: 0.5) for source in "Rr"),
    ]
    rates = oracle.full_rates(graph, "SIRir", rules)
    laws = oracle.laws_through_time(rates, {tuple("RIS"): 1.0}, 4, 5)
    options = {"set": {"beta": 1, "omega": 0.5}, "blocks": 1, "initial_nodes": {"R": [0], "I": [1]}}
    process = process_of(inner(net2crn.reduce(graph, "sirs", **options)))
    runs = Sampler(process).runs(process.model, np.arange(5.0), 4000, 1, Allowance(), Wanted(caught=True))
    caught = np.array([log.record[:, 3:, 0].copy() for log in runs])
    expected = laws @ np.array([[0, labelling.count("i"), labelling.count("r")] for labelling in rates])
    assert (np.abs(caught.mean(axis=0) - expected) <= 4.5 * caught.std(axis=0) / np.sqrt(4000) + 1e-12).all()
