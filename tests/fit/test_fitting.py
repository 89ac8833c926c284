"""Fits, against a published series and against curves whose parameters are known."""

import networkx as nx
import numpy as np
import pytest
from oracle import make_model

import net2crn

# Boys in bed with influenza at a boarding school of 763, 1978 (BMJ 1:587).
IN_BED = {"day": list(range(1, 15)), "I": [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]}
SPARSE, SIR = nx.connected_watts_strogatz_graph(300, 6, 0.2, seed=1), net2crn.load_model("sir", beta=0.5)
DENSE = nx.complete_graph(150)


def curves_of(result, *names):
    return {"time": result.times[1:], **{name: result.mean(name)[1:] for name in names}}


@pytest.mark.slow
def test_the_boarding_school_from_a_guess_that_is_far_off(cli, tmp_path):
    np.savetxt(tmp_path / "all.txt", np.column_stack(np.triu_indices(763, 1)), "%d")
    (tmp_path / "flu.csv").write_text("day,I\n" + "".join(f"{day},{ill}\n" for day, ill in zip(*IN_BED.values())))
    command = "fit all.txt --model sir --initial I=1 --data flu.csv --estimate beta,mu --runs 40"
    facts = cli(f"{command} --json --plot fit.png").json()
    assert (763 * facts["estimates"]["beta"], facts["estimates"]["mu"]) == pytest.approx((1.66923, 0.44345), rel=1e-4)
    assert (
        facts["sum_of_squares"] == pytest.approx(4121.94, rel=1e-5) and (tmp_path / "fit.png").stat().st_size > 10_000
    )
    assert facts["reproduction_number"] == pytest.approx(1.66923 / 0.44345 * 762 / 763, rel=1e-3)
    assert all(low < facts["estimates"][name] < high < 3 * low for name, (low, high) in facts["intervals"].items())


@pytest.mark.parametrize("scale", ["linear", "sqrt", "log"])
@pytest.mark.slow
def test_incidence_with_gaps_stages_and_an_event_gives_its_parameters_back(scale):
    setup = {"initial": "I=10", "stages": {"I": 2}, "at": "day:beta=0.005"}
    true = {"beta": 0.02, "day": 1.3}
    data = curves_of(
        net2crn.simulate(DENSE, "sir", set=true, method="ode", incidence=True, until=4, points=9, **setup), "S->I", "R"
    )
    data["S->I"][2] = data["R"][5] = np.nan
    found = net2crn.fit(
        DENSE, "sir", set={"beta": 0.05, "day": 1}, data=data, estimate="beta,day", scale=scale, runs=20, **setup
    )
    assert found.estimates == pytest.approx(true, rel=1e-4)


@pytest.mark.slow
def test_node_counting_is_biased_and_says_so_and_calibrated_rates_are_not():
    data = curves_of(net2crn.simulate(SPARSE, SIR, full=True, runs=2000, points=21, seed=1), "I")
    with pytest.warns(net2crn.AccuracyWarning, match='too low.*counting="calibrated"'):
        biased = net2crn.fit(SPARSE, "sir", data=data, estimate="beta", runs=40)
    assert biased.estimates["beta"] < 0.4 and biased.intervals["beta"][1] > 0.5
    found = net2crn.fit(
        SPARSE, net2crn.load_model("sir", beta=0.01), data=data, estimate="beta", counting="calibrated", runs=20
    )
    assert found.estimates["beta"] == pytest.approx(0.5, rel=0.05)


@pytest.mark.slow
def test_the_intervals_cover_the_truth():
    crn = net2crn.reduce(DENSE, net2crn.load_model("sir", beta=0.02), initial="I=2")
    runs = net2crn.simulate(crn, full=True, runs=40, until=8, points=9, seed=1, trajectories=True)
    major = runs.trajectories("I")[runs.trajectories("R")[:, -1] > 30][:10]
    found = [
        net2crn.fit(crn, data={"t": runs.times, "I": one}, estimate="beta", runs=40, seed=seed)
        for seed, one in enumerate(major)
    ]
    covered = sum(low <= 0.02 <= high for low, high in (one.intervals["beta"] for one in found))
    assert covered >= 10 * 0.95 - 3 * (10 * 0.95 * 0.05) ** 0.5
    assert np.median([high / low for low, high in (one.intervals["beta"] for one in found)]) < 3


def test_parameters_that_the_data_cannot_settle_are_named():
    model = make_model("SIR", ["S -> I: a * b * I", "I -> R: mu"], a=0.1, b=0.2, mu=1)
    data = curves_of(net2crn.simulate(DENSE, model, initial="I=10", method="ode", until=5, points=6), "I")
    options = {"initial": "I=10", "data": data, "runs": 20}
    with pytest.warns(net2crn.AccuracyWarning, match="a, b are not identified"):
        found = net2crn.fit(DENSE, model, estimate="a,b,mu", **options)
    assert found.intervals["a"] is None and found.intervals["mu"] is not None
    with pytest.warns(net2crn.AccuracyWarning, match="mu ends at its bound, 0.7"):
        net2crn.fit(DENSE, model, estimate="mu", range={"mu": (0.1, 0.7)}, **options)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("sir", {"estimate": "bta"}, "Did you mean 'beta'"),
        ("sir", {"estimate": "beta", "scale": "cubic"}, "linear, sqrt, log"),
        ("sir", {"estimate": "beta", "set": {"beta": 0}}, "positive first value"),
        ("sir", {"estimate": "beta", "range": {"mu": (1, 2)}}, "an estimated parameter"),
        ("threshold", {"estimate": "theta"}, "stands in a comparison"),
    ],
)
def test_bad_fits_are_refused(model, options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        net2crn.fit("petersen", model, data={"t": [1, 2], "I": [2, 3]}, **options)


def test_counts_beyond_the_nodes_are_warned_of(tmp_path):
    crn, options = net2crn.reduce("florentine", "sir"), {"data": {"day": [1, 2], "I": [3, 16]}, "estimate": "beta"}
    with pytest.warns(net2crn.AccuracyWarning, match="I reaches 16, and the network has only 15 nodes"):
        net2crn.fit(crn, runs=20, **options)
    with pytest.warns(net2crn.AccuracyWarning, match="I reaches 16"):
        net2crn.export(crn, tmp_path / "problem.zip", check=False, **options)
