"""An exported file stays right when its start is edited in a tool, and under COPASI's analyses."""

import networkx as nx
import numpy as np
import pytest
from oracle import sbml_messages
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import fsolve

import net2crn

TOOLS = ["roadrunner", "copasi", "gillespy2"]
IDS = ["S_Mr_Hi", "S_Officer", "I_Mr_Hi", "I_Officer"]
LISTED = dict(zip(IDS, [15, 16, 2, 1]))
EDITS = {
    "more": {"I_Officer": 5},
    "none": {"I_Mr_Hi": 0},
    "moved": {"I_Mr_Hi": 0, "S_Mr_Hi": 17, "I_Officer": 3, "S_Officer": 14},  # keeps every total and block size
    "vaccinated": {"S_Officer": 0},
}


def written(folder, model="sis", setup=None, **options):
    crn = net2crn.reduce("karate", model, **{"groups": "club", "initial": {"I": 3}} | (setup or {}))
    net2crn.export(crn, folder / "a.xml", check=False, **options)
    return str(folder / "a.xml")


def edited_runs(tool, path, edit, ids, until, runs=None, points=2):
    """Runs by times by species. Without `runs`, the one solution of the ODE."""
    if tool == "roadrunner":
        import roadrunner

        runner, tables = roadrunner.RoadRunner(path), []
        if runs:
            runner.setIntegrator("gillespie")
            runner.integrator.variable_step_size, runner.integrator.seed = False, 1
        for _ in range(runs or 1):
            runner.reset()
            for name, count in edit.items():
                runner[name] = count
            tables.append(np.array(runner.simulate(0, until, points, ids)))
        return np.array(tables)
    if tool == "copasi":
        import basico

        basico.load_model(path)
        names = {sbml_id: name for name, sbml_id in basico.get_species()["sbml_id"].items()}
        for name, count in edit.items():
            basico.set_species(names[name], exact=True, initial_particle_number=count)
        method = "directmethod" if runs else "deterministic"
        options = {"method": method, "use_numbers": True, "use_seed": True, "use_sbml_id": True}
        seeds = range(1, (runs or 1) + 1)
        return np.array([basico.run_time_course(until, points - 1, seed=seed, **options)[ids] for seed in seeds])
    import gillespy2

    model = gillespy2.import_SBML(path)[0]
    for name, count in edit.items():
        model.get_species(name).initial_value = count
    model.timespan(gillespy2.TimeSpan.linspace(t=until, num_points=points))
    if runs:
        results = model.run(solver=gillespy2.NumPySSASolver(model=model), number_of_trajectories=runs, seed=1)
    else:
        results = model.run(solver=gillespy2.ODESolver(model=model), integrator_options={"nsteps": 10_000})
    return np.array([np.transpose([run[name] for name in ids]) for run in results])


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("runs", [None, 10], ids=["ode", "ssa"])
@pytest.mark.parametrize("edit", [*EDITS.values(), {"undrawn": 0}], ids=[*EDITS, "listed"])
def test_an_edited_start_is_used_as_typed_and_the_totals_follow(tool, runs, edit, tmp_path):
    path = written(tmp_path, setup={"set": {"beta": 0, "mu": 0}}, totals=True)
    typed = [(LISTED | edit)[name] for name in IDS]
    found = edited_runs(tool, path, edit, [*IDS, "total_S", "total_I"], 0.1, runs)
    for run in found:
        np.testing.assert_allclose(run[-1], [*typed, sum(typed[:2]), sum(typed[2:])], atol=1e-4)
    if tool == "copasi":
        np.testing.assert_allclose(found[0, 0], found[0, -1], atol=1e-4)


@pytest.mark.parametrize("tool", TOOLS)
def test_an_edited_stochastic_file_has_the_curves_of_the_edited_ode_file(tool, tmp_path):
    expected = edited_runs("roadrunner", written(tmp_path, method="ode"), LISTED | EDITS["moved"], IDS, 4, points=5)
    found = edited_runs(tool, written(tmp_path), EDITS["moved"], IDS, 4, points=5)
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.parametrize("tool", TOOLS)
def test_as_an_ode_the_unedited_file_still_draws(tool, tmp_path):
    path = written(tmp_path, setup={"set": {"beta": 0, "mu": 0}})
    # The ODE of the draw is near the expected start of 1.5 in each block, and far from the listed 2 and 1.
    np.testing.assert_allclose(edited_runs(tool, path, {}, IDS[2:], 0.1)[0, -1], 1.5, atol=0.05)


def test_nothing_is_drawn_when_an_edited_run_comes_to_the_listed_start(tmp_path):
    path = written(tmp_path, setup={"set": {"beta": 0}})
    runs = edited_runs("roadrunner", path, {"I_Officer": 2, "S_Officer": 15}, IDS, 2, 100, 201)
    assert (runs == list(LISTED.values())).all(axis=2).any(axis=1).sum() > 20
    assert (np.diff(runs[:, :, 2:], axis=1) <= 0).all()  # nodes only recover


@pytest.mark.parametrize("tool", TOOLS)
def test_an_edited_start_of_edge_counting_is_used_as_typed(tool, tmp_path):
    setup = {"initial": "I=1", "counting": "edge-degree", "blocks": 1, "set": {"beta": 0, "mu": 0}}
    net2crn.export(net2crn.reduce(nx.star_graph(4), "sis", **setup), tmp_path / "a.xml", check=False)
    edit = {"S_1": 3, "I_1": 2, "edge_S_1_I_1": 2}
    assert (edited_runs(tool, str(tmp_path / "a.xml"), edit, list(edit), 0.1, 20) == [3, 2, 2]).all()


def endemic_state(beta):
    """The infected of each club and their covariance, from the definitions of node counting and the LNA."""
    graph = nx.karate_club_graph()
    member = np.array([[graph.nodes[node]["club"] == club for node in graph] for club in ("Mr. Hi", "Officer")])
    weights = member @ nx.to_numpy_array(graph, weight=None) @ member.T / (17 * 17 - 17 * np.eye(2))
    infected = fsolve(lambda cases: beta * (17 - cases) * (weights @ cases) - cases, [17, 17], xtol=1e-12)
    jacobian = beta * ((17 - infected)[:, None] * weights - np.diag(weights @ infected)) - np.eye(2)
    return infected, solve_continuous_lyapunov(jacobian, -np.diag(2 * infected))


@pytest.mark.parametrize(
    ("setup", "options"),
    [({}, {}), ({}, {"totals": True}), ({"initial_nodes": {"S": [0]}}, {}), ({}, {"method": "ode", "totals": True})],
    ids=["drawn", "totals", "named", "ode"],
)
def test_copasis_steady_state_scan_and_lna(setup, options, tmp_path):
    import basico

    path = written(tmp_path, setup=setup | {"set": {"beta": 0.6}}, **options)
    assert sbml_messages(path) == []
    basico.load_model(path)
    names = {sbml_id: name for name, sbml_id in basico.get_species()["sbml_id"].items()}
    cases = [names[name] for name in IDS[2:]]
    infected, covariance = endemic_state(0.6)
    assert basico.run_steadystate() == 1
    np.testing.assert_allclose(basico.get_species()["particle_number"][cases], infected, rtol=1e-5)
    matrix = basico.run_lna(return_results=True)[1]
    np.testing.assert_allclose(matrix.loc[cases, cases], covariance, rtol=1e-3)
    scanned = {"item": "Values[beta].InitialValue", "min": 0.3, "max": 1.2, "num_steps": 3}
    basico.set_scan_settings(subtask=basico.T.STEADY_STATE, scan_items=[scanned], output_specification=[])
    table = basico.run_scan(output=[f"[{name}]" for name in cases])
    np.testing.assert_allclose(table, [endemic_state(beta)[0] for beta in (0.3, 0.6, 0.9, 1.2)], rtol=1e-5)


@pytest.mark.parametrize(
    ("rate", "value"), [("mu * exp(-a)", 2 * np.exp(-0.5)), ("mu * 3**a", 2 * 3**0.5), ("mu**a", 2**0.5)]
)
def test_copasi_keeps_a_power_in_a_law_that_is_otherwise_mass_action(rate, value, tmp_path):
    (tmp_path / "m.toml").write_text(f'states = ["S", "I"]\nrules = ["I -> S: {rate}"]\n[parameters]\nmu = 2\na = 0.5')
    path = written(tmp_path, tmp_path / "m.toml", method="ode")
    assert edited_runs("copasi", path, {}, ["I_Officer"], 1)[0, -1] == pytest.approx(1.5 * np.exp(-value), rel=1e-4)


def test_a_file_whose_counters_grow_for_ever_says_that_it_has_no_steady_state(tmp_path):
    import basico

    with pytest.warns(net2crn.Notice, match="no steady state"):
        basico.load_model(written(tmp_path, incidence=True))
    assert "export without --incidence" in (tmp_path / "a.xml").read_text()
    assert basico.run_steadystate() == 0


def test_without_newton_as_the_file_advises_copasi_finds_the_end_of_an_outbreak(tmp_path):
    import basico

    path = written(tmp_path, "sir", {"set": {"beta": 0.6}}, incidence=True)
    assert "switch Use Newton off" in (tmp_path / "a.xml").read_text()
    expected = edited_runs("roadrunner", path, {}, ["R_Officer"], 100)[0, -1, 0]
    basico.load_model(path)
    basico.set_task_settings(basico.T.STEADY_STATE, {"method": {"Use Newton": False}})
    assert basico.run_steadystate() in (1, 2)
    assert basico.get_species()["particle_number"]["R_Officer"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_gillespy2s_compiled_solver_draws_or_keeps_the_start_with_unsigned_counts(tmp_path):
    import gillespy2

    from net2crn._engines.gillespy2 import has_compiler

    assert has_compiler()
    model = gillespy2.import_SBML(written(tmp_path, setup={"set": {"beta": 0, "mu": 0}}, totals=True))[0]
    model.timespan(gillespy2.TimeSpan.linspace(t=0.1, num_points=2))
    solver = gillespy2.SSACSolver(model=model, variable=True)

    def ends(edit):
        runs = solver.run(number_of_trajectories=100, seed=1, variables=edit)
        return {(run["I_Mr_Hi"][-1], run["I_Officer"][-1], run["total_I"][-1]) for run in runs}

    assert ends({}) == {(0, 3, 3), (1, 2, 3), (2, 1, 3), (3, 0, 3)}
    assert ends({"I_Mr_Hi": 0}) == {(0, 1, 1)}
    assert ends({"I_Mr_Hi": 7}) == {(7, 1, 8)}
