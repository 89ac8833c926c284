import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import networkx
import numpy as np
import pytest
from oracle import sbml_messages

import net2crn


def exported(crn, path, **options):
    """As a file of SBML."""
    import antimony

    net2crn.export(crn, path, check=False, **options)
    if path.suffix == ".ant":
        antimony.clearPreviousLoads()
        assert antimony.loadAntimonyString(path.read_text()) >= 0, antimony.getLastError()
        path = path.with_suffix(".xml")
        path.write_text(antimony.getSBMLString(antimony.getMainModuleName()))
    return str(path)


def reduced(network="karate", **options):
    return net2crn.reduce(network, "sir", **{"groups": "club", "initial": {"I": 3}} | options)


def final_counts(tool, path, is_stochastic):
    if tool == "roadrunner":
        import roadrunner

        runner = roadrunner.RoadRunner(path)
        if is_stochastic:
            runner.setIntegrator("gillespie")
            runner.integrator.seed, runner.integrator.variable_step_size = 1, False
        ids = [*runner.model.getFloatingSpeciesIds()]
        return dict(zip(ids, runner.simulate(0, 2, 3, ids)[-1]))
    if tool == "copasi":
        import basico

        basico.load_model(path)
        method = "directmethod" if is_stochastic else "deterministic"
        table = basico.run_time_course(duration=2, intervals=2, method=method, seed=1, use_seed=True, use_sbml_id=True)
        return dict(table.iloc[-1])
    import gillespy2

    model, _ = gillespy2.import_SBML(path)
    model.timespan(gillespy2.TimeSpan.linspace(t=2, num_points=3))
    solver = gillespy2.NumPySSASolver if is_stochastic else gillespy2.ODESolver
    return {name: values[-1] for name, values in model.run(solver=solver(model=model), seed=1)[0].items()}


def assert_adds_up(counts):
    for state in "SIR":
        parts = [count for name, count in counts.items() if name.startswith(state)]
        assert counts[f"total_{state}"] == pytest.approx(sum(parts), abs=1e-5)
    assert counts["total_I"] + counts["total_R"] > 2.9  # the three cases of the start


@pytest.mark.slow
@pytest.mark.parametrize("tool", ["roadrunner", "copasi", "gillespy2"])
@pytest.mark.parametrize(("method", "setup"), [("ssa", {"stages": {"I": 2}}), ("ode", {"counting": "pair"})])
def test_each_tool_runs_the_totals(tool, method, setup, tmp_path):
    path = exported(reduced(**setup), tmp_path / "a.xml", totals=True, incidence=True, method=method)
    assert sbml_messages(path) == []
    assert_adds_up(final_counts(tool, path, method == "ssa"))


@pytest.mark.parametrize(
    ("method", "setup"),
    [
        ("lna", {}),
        ("ssa", {"at": "1:beta=0"}),
        ("ssa", {"network": "petersen", "counting": "edge", "groups": None, "blocks": 1}),
    ],
)
def test_totals_go_with_the_other_options(method, setup, tmp_path):
    path = exported(reduced(**setup), tmp_path / "a.ant", totals=True, method=method)
    assert_adds_up(final_counts("roadrunner", path, method == "ssa"))


def test_files_carry_sbo_terms_and_say_when_they_are_stochastic(tmp_path):
    for name in ("a.xml", "a.ant"):
        terms = {
            one.get("id"): one.get("sboTerm") for one in ElementTree.parse(exported(reduced(), tmp_path / name)).iter()
        }
        found = [terms[name] for name in ("S_Officer", "I_to_R_Officer", "beta", "w_Officer_Officer")]
        assert found == ["SBO:0000240", "SBO:0000182", "SBO:0000009", "SBO:0000002"]
    assert "as an ODE" in (tmp_path / "a.ant").read_text().splitlines()[0]
    exported(reduced(), tmp_path / "a.ant", method="ode")
    assert "as an ODE" not in (tmp_path / "a.ant").read_text()


@pytest.mark.parametrize("tool", ["roadrunner", "copasi"])
def test_the_pair_models_antimony_is_short_and_says_the_same(tool, tmp_path):
    crn = reduced(counting="pair")
    short, long = exported(crn, tmp_path / "short.ant"), exported(crn, tmp_path / "long.xml")
    assert sbml_messages(short) == []
    lines = [line for line in (tmp_path / "short.ant").read_text().splitlines() if not line.startswith("//")]
    assert max(map(len, lines)) < 200
    assert not any("one *" in line for line in lines)
    found, expected = final_counts(tool, short, False), final_counts("roadrunner", long, False)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_archive_plots_the_totals_of_an_ensemble(tmp_path):
    net2crn.export(reduced(at="1:beta=0"), tmp_path / "a.omex", until=4, points=5, check=False)
    program = """
import tellurium, basico, numpy
from tellurium.sedml.tesedml import executeCombineArchive
(results,) = executeCombineArchive("a.omex", workingDir=".", createOutputs=False).values()
numpy.save("sums", [results["dataGenerators"]["sum_" + state] for state in "SIR"])
basico.load_model("a.omex")
print(basico.get_plot_dict(0)["curves"][1]["channels"][1])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "[total_I]" in done.stdout
    sums = np.load(tmp_path / "sums.npy")  # states by times by runs
    assert (sums[:, 0].T == [31, 3, 0]).all()
    assert (sums.sum(axis=0) == 34).all()
    assert (sums[0, 2] == sums[0, 4]).all()  # the event came in every run
    assert len(set(sums[0, 4])) > 3


@pytest.mark.slow
def test_copasi_keeps_the_law_of_a_reaction_that_takes_two_of_a_species(tmp_path):
    crn = net2crn.reduce(networkx.cycle_graph(6), "sir", blocks=1, initial_nodes={"I": [0]}, counting="edge")
    options = {"until": 1, "points": 2, "check": False}
    exact = net2crn.simulate(crn, method="exact", **options)
    sampled = net2crn.simulate(crn, engine="copasi", runs=500, seed=1, **options)
    assert abs(sampled.mean("R")[1] - exact.mean("R")[1]) < 4 * exact.sd("R")[1] / 500**0.5
    for model, is_affected in ((crn, True), (reduced(), False)):
        net2crn.export(model, tmp_path / "a.ant", check=False)
        assert ("// COPASI: export the model as SBML" in (tmp_path / "a.ant").read_text()) == is_affected


@pytest.mark.parametrize("method", ["lna", "moments"])
def test_rules_set_boundary_species_as_myokit_needs_and_the_curves_stay(method, tmp_path):
    import basico
    import roadrunner

    crn = reduced(initial={"I": 10})
    path = exported(crn, tmp_path / "a.xml", method=method, totals=True)
    assert sbml_messages(path) == []
    assert {one.get("boundaryCondition") for one in ElementTree.parse(path).iterfind(".//{*}species")} == {"true"}
    bare = roadrunner.RoadRunner(
        Path(path).read_text().replace('boundaryCondition="true"', 'boundaryCondition="false"')
    )
    ids = ["I_Officer", "R_Officer", "total_I", "variance_I"]
    expected = bare.simulate(0, 2, 3, ids)
    np.testing.assert_allclose(roadrunner.RoadRunner(path).simulate(0, 2, 3, ids), expected, rtol=1e-4, atol=1e-6)
    basico.load_model(path)
    table = basico.run_time_course(duration=2, intervals=2, method="deterministic", use_sbml_id=True)
    np.testing.assert_allclose(table[ids], expected, rtol=1e-4, atol=1e-6)
