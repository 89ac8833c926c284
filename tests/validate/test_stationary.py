"""`validate --stationary`, against closed forms, a quasi-stationary distribution and COPASI."""

import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import net2crn
from net2crn._cli.commands import net2crn_command
from net2crn._public.face import inner
from net2crn._solve.steady_states import steady_states

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")


def stationary(*arguments, **options):
    return net2crn.validate(*arguments, stationary=True, **options)


def quasi_stationary(nodes, infection):
    """The mean and sd of the infected among the survivors, for even mixing and a recovery rate of 1."""
    counts = np.arange(1, nodes + 1.0)
    up = infection(counts) * (nodes - counts)
    rates = np.diag(up[:-1], 1) + np.diag(counts[1:], -1) - np.diag(up + counts)
    values, vectors = np.linalg.eig(rates.T)
    chances = np.abs(vectors[:, values.real.argmax()])
    mean = np.average(counts, weights=chances)
    return mean, np.average((counts - mean) ** 2, weights=chances) ** 0.5


@pytest.mark.slow
def test_sis_with_even_mixing_has_the_published_level():
    found = stationary("complete:1000", "sis", sweep={"beta": [0.0005, 0.002]}, runs=32)
    below, above = found.to_dict()["settings"]
    assert [(level["died_out"], level["mean"]["I"]) for level in below["levels"]] == [(True, 0), (True, 0)]
    assert [state["counts"]["I"] for state in above["steady_states"]] == pytest.approx([0, 500])
    assert [state["stable"] for state in above["steady_states"]] == [False, True]
    for level in above["levels"]:
        assert level["mean"]["I"] == pytest.approx(498.9939, abs=4 * level["se"]["I"])
        assert level["se"]["I"] < 2.5
        assert level["sd"]["I"] == pytest.approx(502.0265**0.5, rel=0.15)
    assert found.threshold == pytest.approx(1 / 1000, rel=1e-6)
    assert found.network_threshold == pytest.approx(1 / 998, rel=1e-4)
    assert found.error < 0.01 and not found.has_false_states


def test_runs_that_die_out_one_by_one_give_the_quasi_stationary_mean():
    mean, sd = quasi_stationary(20, lambda infected: 0.09 * infected)
    for level in stationary("complete:20", "sis", set={"beta": 0.09}).to_dict()["settings"][0]["levels"]:
        assert level["share"] < 0.9
        assert level["mean"]["I"] == pytest.approx(mean, abs=4 * level["se"]["I"])
        assert level["sd"]["I"] == pytest.approx(sd, rel=0.1)


def test_true_bistability_shows_and_is_not_called_false():
    found = stationary("complete:100", "quadratic", set={"beta": 0.001, "alpha": 0.0006}, runs=32)
    (setting,) = found.to_dict()["settings"]
    roots = sorted(np.roots(np.polysub(np.polymul([-1, 100], [0.0006, 0.001]), [1])))
    assert [state["counts"]["I"] for state in setting["steady_states"]] == pytest.approx([0, *roots])
    low, high = setting["levels"]
    mean, _ = quasi_stationary(100, lambda infected: 0.001 * infected + 0.0006 * infected**2)
    assert low["died_out"]
    assert high["mean"]["I"] == pytest.approx(mean, abs=4 * high["se"]["I"])
    assert not found.has_false_states
    assert "The network's level depends on the start." in inner(found).verdict


def test_chance_just_above_the_threshold_is_not_called_bistability():
    found = stationary("school", "sis", groups="class", set={"beta": 0.11})
    low, high = found.to_dict()["settings"][0]["levels"]
    assert low["died_out"] and not high["died_out"]
    assert not any("depends on the start" in sentence for sentence in inner(found).verdict)


def test_a_stable_state_that_the_network_leaves_is_warned_of():
    # One block averages a dense core with isolated nodes, and so puts the threshold five times too high.
    graph = nx.disjoint_union(nx.complete_graph(40), nx.empty_graph(160))
    with pytest.warns(net2crn.AccuracyWarning, match=r"steady state that the network lacks: I=0 \(stable\)"):
        found = stationary(graph, "sis", set={"beta": 0.1}, blocks=1)
    assert found.has_false_states
    mean, _ = quasi_stationary(40, lambda infected: 0.1 * infected)
    assert found.error == pytest.approx(mean / 200, abs=4 * found.error_se)


def test_a_strain_that_is_lost_by_chance_is_no_error_of_the_reduction():
    found = stationary("complete:100", "competing", set={"beta1": 0.03, "beta2": 0.04}, runs=256)
    levels = found.to_dict()["settings"][0]["levels"]
    assert any(level["mean"]["I1"] > 60 for level in levels)
    assert found.error < 0.02 and not found.has_false_states


def test_with_imports_no_run_counts_as_dead():
    model = {"states": ["S", "I"], "rules": ["S -> I: 0.01", "I -> S: 1"]}
    for level in stationary("karate", model, initial="I=1").to_dict()["settings"][0]["levels"]:
        assert level["mean"]["I"] == pytest.approx(34 * 0.01 / 1.01, abs=4 * level["se"]["I"])


@pytest.mark.parametrize("counting", ["pair", "edge", "edge-degree"])
def test_countings_of_edges_have_the_pair_approximation_of_a_regular_graph(counting):
    # The Heawood graph has degree 3 and no short cycles.
    found = stationary(nx.heawood_graph(), "sis", counting=counting, sweep={"beta": [0.3, 2]}, runs=8)
    states = found.to_dict()["settings"][1]["steady_states"]
    assert found.threshold == pytest.approx(1 / 2, rel=1e-3)
    # Kiss, Miller and Simon give S / N = (k - 1) / (beta k (k - 1) - 1).
    assert [state["counts"]["S"] for state in states] == pytest.approx([14, 14 * 2 / 11], rel=1e-6)
    assert [state["stable"] for state in states] == [False, True]


def test_with_triangles_the_state_without_infection_grows_as_the_rate_equations_do():
    options = {"counting": "pair", "blocks": 2, "set": {"beta": 0.3}}
    free, endemic = steady_states(inner(net2crn.reduce("karate", "sis", **options)))
    course = net2crn.simulate("karate", "sis", until=200, check=False, **options).to_frame()
    assert free.growth_rate > 0
    assert endemic.totals["I"] == pytest.approx(course[course.state == "I"]["mean"].iloc[-1], rel=1e-4)
    options["set"] = {"beta": 0.15}
    (free,) = steady_states(inner(net2crn.reduce("karate", "sis", **options)))
    course = net2crn.simulate("karate", "sis", until=24, points=13, check=False, **options).to_frame()
    before, after = course[course.state == "I"]["mean"].iloc[-2:]
    assert free.growth_rate == pytest.approx(np.log(after / before) / 2, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("counting", ["node", "power", "calibrated"])
def test_the_stable_state_is_that_of_copasi(counting):
    pytest.importorskip("basico")
    crn = net2crn.reduce("karate", "sis", counting=counting, set={"beta": 0.6}, seed=1)
    copasi = net2crn.simulate(crn, stationary=True, check=False).to_frame()
    frame = stationary(crn).to_frame().query("kind == 'stable' and state == 'I'")
    assert frame["count"].max() == pytest.approx(copasi[copasi.state == "I"]["mean"].item(), rel=1e-5)


@pytest.mark.slow
def test_one_fitted_law_covers_the_sweep():
    found = stationary("karate", "sis", counting="power", sweep={"beta": [0.4, 1.2]}, seed=1)
    low, high = inner(found).crn.calibration.ranges["beta"]
    assert low <= 0.4 and high >= 1.2


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("sir", {}, "the process ends"),
        ("voter", {}, "anywhere along a line"),
        ("sis", {"at": "2:beta=0.1"}, "rates that never change"),
        ("sis", {"when": "I>9:beta=0.1"}, "rates that never change"),
        ("sis", {"sweep": {"beta": [1], "mu": [1]}}, "one parameter"),
        ("sis", {"method": "ssa"}, "takes no"),
        ("sis", {"tolerance": 0.1}, "takes no"),
        ("sis", {"points": 101}, "takes no"),
        ("sis", {"by_definition": True}, "takes no"),
        ({"states": ["S", "I", "V"], "rules": ["S -> I: I", "I -> S: 1"]}, {"initial": "I=2"}, "no rule joins"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        stationary("karate", model, **options)


def test_contacts_in_time_and_a_bare_sweep_are_refused():
    graph = nx.Graph([(0, 1, {"start": 0, "end": 1}), (1, 2, {"start": 1, "end": 2})])
    with pytest.raises(net2crn.Net2crnError, match="contacts that never change"):
        stationary(graph, "sis", time="start,end", period=2, initial="I=1")
    with pytest.raises(net2crn.Net2crnError, match="only with"):
        net2crn.validate("karate", "sis", sweep={"beta": [1]})


def test_the_diagram_draws_stable_states_solid_and_the_others_dashed():
    (panel,) = stationary("complete:50", "sis", sweep={"beta": [0.01, 0.08]}, runs=8).plot().axes
    lines = [line for line in panel.lines if line.get_label().startswith("reduction, ")]
    assert len(lines) == 3
    for line in lines:
        values, counts = (data[:-1] for data in line.get_data())
        if line.get_linestyle() == "-":
            assert counts == pytest.approx(np.maximum(50 - 1 / values, 0), abs=1e-4)
        else:
            assert values.min() >= 0.02 - 1e-9 and not counts.any()


@pytest.mark.slow
def test_the_command_writes_its_files(tmp_path):
    command = ["validate", "complete:50", "--model", "sis", "--stationary", "--sweep", "beta=0.01,0.08", "--runs", "8"]
    files = ["--plot", str(tmp_path / "a.png"), "--report", str(tmp_path / "a.html")]
    done = CliRunner().invoke(net2crn_command, [*command, *files, "--json"], obj=command)
    assert json.loads(done.stdout)["threshold"] == pytest.approx(0.02)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "threshold is beta=0.02." in (tmp_path / "a.html").read_text("utf-8")
    assert "reduction, stable    37.5" in CliRunner().invoke(net2crn_command, command, obj=command).stdout
