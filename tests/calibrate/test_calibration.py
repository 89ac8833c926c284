"""Calibrated rates, against brute force and against fresh runs of the network."""

import itertools
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
import sympy
from oracle import (
    RULES,
    assert_matches_master_equation,
    full_rates,
    generator,
    make_model,
    node_counter,
    propensities,
    sbml_messages,
)

import net2crn

SPARSE = nx.connected_watts_strogatz_graph(150, 4, 0.1, seed=1)
SIR = net2crn.load_model("sir", beta=0.9)
SMALL = nx.lollipop_graph(3, 3)


@pytest.fixture(scope="module")
def sparse():
    return net2crn.reduce(SPARSE, SIR, counting="calibrated")


@pytest.fixture(scope="module")
def small():
    return net2crn.reduce(SMALL, SIR, counting="calibrated", initial="I=1")


def assert_close(found, bound):
    assert found.error < bound + 3 * found.error_se and found.error_se < bound / 2


@pytest.mark.parametrize("name", ["sis", "sir", "rumour", "quadratic", "voter"])
@pytest.mark.slow
def test_on_a_complete_graph_the_correction_is_one(name):
    graph, model = nx.complete_graph(12), net2crn.load_model(name)
    calibrated, plain = (
        net2crn.reduce(graph, model, counting=one, initial={model.states[1]: 4}) for one in ("calibrated", "node")
    )
    assert len(calibrated.species) == len(plain.species)
    for counts in itertools.product(range(13), repeat=len(model.states)):
        if sum(counts) == 12:
            assert propensities(calibrated)(counts) == pytest.approx(propensities(plain)(counts))


@pytest.mark.slow
def test_the_rates_approach_the_conditional_averages_of_the_exact_chain(small):
    rates = full_rates(SMALL, "SIR", [("S", "I", lambda m: 0.9 * m["I"]), RULES["sir"][1]])
    live = np.array(["I" in labelling for labelling in rates])
    start = np.array([sorted(labelling) == list("ISSSSS") for labelling in rates]) / 6
    stay = np.linalg.solve(-generator(rates).toarray()[live][:, live].T, start[live])
    time, infections, count = defaultdict(float), defaultdict(float), node_counter("SIR", dict.fromkeys(SMALL, 0))
    for labelling, spent in zip(itertools.compress(rates, live), stay):
        time[count(labelling)] += spent
        infections[count(labelling)] += spent * (sum(rates[labelling].values()) - labelling.count("I"))

    def gap(crn):
        at = propensities(crn)
        misses = [abs(at(one).get((one[0] - 1, one[1] + 1, one[2]), 0) * time[one] - infections[one]) for one in time]
        return sum(misses) / sum(infections.values())

    assert gap(small) < 0.03 and gap(net2crn.reduce(SMALL, SIR, blocks=1)) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["roadrunner", "copasi", "gillespy2", "rebop", "without a compiler"])
def test_every_engine_and_the_master_equation_follow_the_laws(small, engine, monkeypatch, tmp_path):
    if engine == "without a compiler":
        engine = monkeypatch.setenv("PATH", str(tmp_path)) or "gillespy2"
    at = propensities(small)
    rates = {one: at(one) for one in itertools.product(range(7), repeat=3) if sum(one) == 6}
    result = net2crn.simulate(small, engine=engine, runs=1500, until=3, points=4, seed=1, check=False)
    assert_matches_master_equation(result, rates, {(5, 1, 0): 1})
    exact = net2crn.simulate(small, method="exact", until=3, points=4, check=False)
    assert np.abs(exact.mean("R") - result.mean("R")).max() < 4.5 * exact.sd("R").max() / 1500**0.5


@pytest.mark.slow
def test_one_block_is_right_where_node_counting_is_far_off_and_the_report_shows_why(sparse, tmp_path):
    assert (len(sparse.species), len(sparse.reactions)) == (3, 2)
    found = net2crn.validate(sparse, runs=3000, points=21, report=tmp_path / "r.html")
    assert_close(found, 0.01)
    assert 0 < found.to_dict()["range_error_se"] < 0.02
    assert found.range_error < 0.02 and "worst end of the ranges" in (page := (tmp_path / "r.html").read_text())
    assert "The correction" in page
    assert np.abs(found.reduced.sd("S") - found.full.sd("S")).max() < 0.15 * found.full.sd("S").max()
    assert net2crn.validate(SPARSE, SIR, blocks=1, runs=100).error > 0.2


@pytest.mark.slow
def test_the_files_are_valid_alike_readable_and_hold_at_another_beta(sparse, tmp_path):
    import tellurium

    for name in ("m.xml", "m.ant"):
        net2crn.export(sparse, tmp_path / name, check=name == "m.ant")
    text = (tmp_path / "m.ant").read_text()
    assert sbml_messages(tmp_path / "m.xml") == [] and "beta * w_1_1 * I_1 * S_1 \\\n      / (z_floor" in text
    assert "holds for: beta from 0.45 to 1.8" in text and "worst end of the ranges" in text
    runner = tellurium.loada(text)
    runner.beta = 1.5
    swept = net2crn.sweep(sparse, over={"beta": [1.5]}, method="ode", check=False).results[0]
    np.testing.assert_allclose(runner.simulate(0, 10, 101, ["R_1"])[:, 0], swept.mean("R"), atol=1e-2)
    truth = net2crn.simulate(SPARSE, net2crn.load_model(SIR, beta=1.5), full=True, runs=2000, seed=1)
    for options in ({"method": "lna"}, {"method": "ode", "engine": "gillespy2"}, {"method": "tau", "engine": "copasi"}):
        found = net2crn.sweep(sparse, over={"beta": [1.5]}, check=False, runs=300, seed=1, **options).results[0]
        assert np.abs(found.mean("R") - truth.mean("R")).max() < 0.03 * 150


def test_laws_are_bounded_never_negative_and_zero_where_they_must_be(sparse):
    (law,) = (one.rate for one in sparse.reactions if "_by_" in one.id)
    values = {sympy.Symbol(one.id): one.value for one in sparse.parameters if one.id != "beta"}
    law = sympy.lambdify(sympy.symbols("S_1 I_1 R_1 beta"), law.xreplace(values), "numpy")
    S, I, R, beta = np.meshgrid(*[[0, 1, 20, 150, 1e6]] * 3, [1e-6, 0.9, 1e6])
    with np.errstate(over="ignore"):
        rates = law(S, I, R, beta)
    assert (rates >= 0).all() and (rates <= beta * S * I).all() and not rates[S * I == 0].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "setup"),
    [
        ("sis", {}),
        ("rumour", {}),
        ("threshold", {}),
        ("seirs", {"weight": "weight", "directed": True, "groups": [range(40), range(40, 80)]}),
    ],
)
def test_other_models_weights_directions_and_groups(name, setup):
    graph = nx.connected_watts_strogatz_graph(80, 6, 0.1, seed=1)
    if setup:
        graph = nx.DiGraph([(a, b, {"weight": 1 + a * b % 4}) for a, b in graph.to_directed().edges if (a + 2 * b) % 5])
    fixed = {"range": {"beta": (net2crn.load_model(name).parameters["beta"],) * 2}}
    assert_close(net2crn.validate(graph, name, counting="calibrated", runs=5000, points=11, **setup, **fixed), 0.02)


@pytest.mark.slow
def test_a_fixed_threshold_needs_two_cases():
    model = make_model("SI", ["S -> I: beta * (I >= 2)", "I -> S: 1"], beta=3)
    at = propensities(net2crn.reduce(nx.petersen_graph(), model, counting="calibrated", initial="I=6"))
    assert (8, 2, 1) not in at((9, 1, 0)) and (7, 3, 1) in at((8, 2, 0))


@pytest.mark.slow
def test_the_seed_fixes_the_file_with_any_workers(cli, tmp_path):
    command = "export petersen --model sis --initial I=4 --counting calibrated --no-check -o m.ant --seed"
    texts = [cli(f"{command} {more}") and (tmp_path / "m.ant").read_text() for more in ("1", "1 --jobs 2", "2")]
    assert texts[0] == texts[1] != texts[2]


@pytest.mark.slow
def test_an_outcome_that_settles_after_the_calibrated_horizon_warns():
    crn = net2crn.reduce(SMALL, "voter", counting="calibrated", until=0.5)
    with pytest.warns(net2crn.AccuracyWarning, match="sampled up to t=0.5 only"):
        net2crn.outcome(crn, runs=5, check=False)


@pytest.mark.slow
def test_going_outside_the_sample_warns_unless_a_sweep_widens_it(sparse, recwarn):
    options = {"over": {"beta": [0.9, 4]}, "method": "exact", "check": False, "until": 1, "points": 2}
    net2crn.sweep(SMALL, SIR, counting="calibrated", initial="I=3", **options)
    assert not [one for one in recwarn if one.category is net2crn.AccuracyWarning]
    with pytest.warns(net2crn.AccuracyWarning, match="beta=4 is outside the calibration"):
        net2crn.sweep(sparse, **options)


@pytest.mark.slow
def test_the_steady_state_is_where_the_lna_ends():
    crn = net2crn.reduce(SPARSE, net2crn.load_model("sis", beta=0.9), counting="calibrated", initial="I=30%")
    steady, late = (
        net2crn.simulate(crn, check=False, **one) for one in ({"stationary": True}, {"method": "lna", "until": 200})
    )
    assert (steady.mean("I")[0], steady.sd("I")[0]) == pytest.approx((late.mean("I")[-1], late.sd("I")[-1]), rel=1e-4)


def test_a_closure_refuses_the_law(small):
    with pytest.raises(net2crn.Net2crnError, match="polynomial laws"):
        net2crn.simulate(small, method="moments")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--model sis --range beta=0.1:0.5", "belongs to --counting calibrated"),
        ("--model sis --counting calibrated --range bta=1:2", "Did you mean 'beta'"),
        ("--model sis --counting calibrated --range beta=2:1", "a low and a high end"),
        ("--model threshold --counting calibrated --range theta=0.1:0.2", "comparison"),
        ("--model sis --counting calibrated --no-merged", "no --no-merged"),
    ],
)
def test_bad_calibrations_are_refused(cli, arguments, message):
    assert message in cli(f"export petersen {arguments} -o m.xml", status=2).err


@pytest.mark.slow
def test_the_school_from_one_case(real_networks):
    model = net2crn.load_model("seir", beta=0.000479, sigma=0.5, mu=0.33)
    crn = net2crn.reduce(
        real_networks / "primaryschool.csv", model, weight="count", initial="I=1", counting="calibrated"
    )
    options = {"until": 400, "points": 2, "runs": 10_000, "seed": 1, "trajectories": True, "check": False}
    ours, true = (241 - net2crn.simulate(crn, full=full, **options).trajectories("S")[:, -1] for full in (False, True))
    assert ours.mean() == pytest.approx(true.mean(), abs=0.05 * true.mean() + 2 * true.std() * (2 / 10_000) ** 0.5)
    assert (ours > 24).mean() == pytest.approx((true > 24).mean(), abs=0.03)
