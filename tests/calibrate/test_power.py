"""The power law: that a person can retype it, and that it follows the network wherever calibrated rates work."""

import itertools
import re
import shutil
import subprocess
import zipfile

import networkx as nx
import numpy as np
import pytest
from oracle import assert_matches_master_equation, propensities, sbml_messages
from scipy.integrate import solve_ivp

import net2crn

pytestmark = pytest.mark.slow
SPARSE = nx.connected_watts_strogatz_graph(150, 4, 0.1, seed=1)
SIR = net2crn.load_model("sir", beta=0.9)


@pytest.fixture(scope="module")
def sparse():
    return net2crn.reduce(SPARSE, SIR, counting="power")


def fitted_constants(crn):
    return [one.value for one in crn.parameters if re.match("level|power|z", one.id)]


def test_the_printed_law_typed_into_scipy_gives_the_same_curve(sparse):
    text = str(sparse).replace("^", "**")
    law = " ".join(re.search(r"S_1 => I_1  at (.*?)\n  where", text, re.DOTALL)[1].split())
    values = {name: float(value) for name, value in re.findall(r"(\w+)=([\d.e-]+)", text)} | {"beta": 1.3}
    values["u"] = eval(re.search(r"where u = (.*)", text)[1], dict(values))

    def slopes(_, counts):
        infections = eval(law, values | dict(zip(["S_1", "I_1", "R_1"], counts)))
        return [-infections, infections - values["mu"] * counts[1], values["mu"] * counts[1]]

    ours = net2crn.sweep(sparse, over={"beta": [1.3]}, method="ode", until=10, check=False).results[0]
    typed = solve_ivp(slopes, (0, 10), [values["S_1"], values["I_1"], 0], t_eval=ours.times, rtol=1e-9)
    np.testing.assert_allclose(ours.mean("R"), typed.y[2], atol=2e-3)


def test_it_is_short_close_and_explained(sparse, tmp_path):
    found = net2crn.validate(sparse, runs=2000, points=21, report=tmp_path / "r.html")
    assert found.error < 0.007 + 3 * found.error_se and found.relative_sd_error < 0.2
    assert len(fitted_constants(sparse)) <= 12 and all(len(f"{one:.12g}") <= 7 for one in fitted_constants(sparse))
    assert "doubling gives" in sparse.record["exponents"] and "The exponents" in (tmp_path / "r.html").read_text()
    still = net2crn.reduce(SPARSE, SIR, counting="power", initial="I=1", range={"beta": (0.9, 0.9)})
    assert len(fitted_constants(still)) <= 6


@pytest.mark.parametrize("engine", ["roadrunner", "copasi", "gillespy2", "rebop"])
def test_every_engine_follows_the_law(engine, small):
    at = propensities(small)
    rates = {one: at(one) for one in itertools.product(range(7), repeat=3) if sum(one) == 6}
    result = net2crn.simulate(small, engine=engine, runs=600, until=3, points=4, seed=1, check=False)
    assert_matches_master_equation(result, rates, {(5, 1, 0): 1})


@pytest.fixture(scope="module")
def small():
    return net2crn.reduce(nx.lollipop_graph(3, 3), SIR, counting="power", initial="I=1")


def test_the_lna_and_petab_take_it(sparse, tmp_path):
    lna, runs = (net2crn.simulate(sparse, until=3, check=False, **one) for one in ({"method": "lna"}, {"seed": 1}))
    assert lna.sd("R")[-1] == pytest.approx(runs.sd("R")[-1], rel=0.15)
    net2crn.export(sparse, tmp_path / "p.zip", data={"t": [1, 2], "I": [25, 20]}, estimate="beta", check=False)
    assert sbml_messages(zipfile.ZipFile(tmp_path / "p.zip").extract("model.xml", tmp_path)) == []


def test_stages_groups_layers_and_an_event():
    setup = {"groups": [range(75), range(75, 150)], "stages": {"I": 2}, "at": "1.5:beta=0.4", "set": {"beta": 1.2}}
    found = net2crn.validate(
        SPARSE, "seir", counting="power", range={"beta": (1.2, 1.2)}, runs=1500, points=11, **setup
    )
    assert found.error < 0.01 + 3 * found.error_se


def test_the_files_put_the_law_first(sparse, tmp_path):
    for name in ("m.ant", "m.tex"):
        net2crn.export(sparse, tmp_path / name, check=False)
    text = (tmp_path / "m.ant").read_text()
    places = [text.index(part) for part in ("S_1 => I_1;", "const beta", "const power_S", "// Units", "// made by")]
    assert places == sorted(places)
    latex = (tmp_path / "m.tex").read_text()
    assert r"S_{1} &\longrightarrow I_{1} && \beta" in latex and r"\frac{1 + S_{1}}{N}" in sparse._repr_latex_()
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "m.tex"], cwd=tmp_path, check=True, capture_output=True)
        assert b"Overfull" not in (tmp_path / "m.log").read_bytes()


def test_an_export_says_which_edits_are_safe(sparse, tmp_path):
    with pytest.warns(net2crn.Notice, match="this start and this number of nodes.*another start .* is not safe"):
        net2crn.export(sparse, tmp_path / "m.xml", check=False)


def test_names_stay_text_in_latex(tmp_path):
    crn = net2crn.reduce(nx.path_graph(2), "sis", groups={0: r"\input{x}%", 1: "a_b$"}, initial="I=1")
    net2crn.export(crn, tmp_path / "m.tex", check=False)
    assert r"\textbackslash{}input\{x\}\% (1), a\_b\$ (1)" in (text := (tmp_path / "m.tex").read_text())
    assert r"\input" not in text


def test_a_search_tries_it_before_calibrated_rates():
    assert net2crn.reduce(SPARSE, SIR, blocks=1, tolerance=0.03).counting == "power"


def test_a_poor_spread_is_warned_of():
    graph, model = nx.barabasi_albert_graph(3000, 1, seed=1), net2crn.load_model("sir", beta=1)
    with pytest.warns(net2crn.AccuracyWarning, match="spread between runs is poor"):
        found = net2crn.validate(graph, model, counting="power", range={"beta": (1, 1)}, runs=300, points=11)
    assert found.relative_sd_error > 0.2
