import os
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import networkx as nx
import numpy as np
import pytest
import sympy
from oracle import make_model, sbml_messages

import net2crn
from net2crn._crn.names import Namer
from net2crn._export.formula import FormulaPrinter

SBML = "{http://www.sbml.org/sbml/level3/version2/core}"


def through_antimony(path):
    import antimony

    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(path.read_text(encoding="utf-8")) >= 0, antimony.getLastError()
    converted = path.with_name("converted.xml")
    converted.write_text(antimony.getSBMLString(antimony.getMainModuleName()), encoding="utf-8")
    return converted


@pytest.mark.slow
@pytest.mark.parametrize("name", net2crn.models())
def test_built_in_models_export_cleanly_and_antimony_says_the_same(name, tmp_path):
    import tellurium

    if name == "household_quarantine":  # it names a layer
        crn = net2crn.reduce("town", name, people=100, groups="group", scenario="quarantine households")
    else:
        crn = net2crn.reduce("karate", name, groups="club")
    for suffix in ("xml", "ant"):
        net2crn.export(crn, tmp_path / f"model.{suffix}")
    assert sbml_messages(tmp_path / "model.xml") == []
    assert sbml_messages(through_antimony(tmp_path / "model.ant")) == []
    ids = [species.id for species in crn.species]
    antimony = tellurium.loada((tmp_path / "model.ant").read_text()).simulate(0, 1, 5, ids)
    sbml = tellurium.loadSBMLModel(str(tmp_path / "model.xml")).simulate(0, 1, 5, ids)
    np.testing.assert_allclose(antimony, sbml, atol=1e-4)


def test_the_file_has_the_portable_form_and_says_how_it_was_made(tmp_path):
    net2crn.export(net2crn.reduce("karate", "rumour", groups="club", initial_nodes={"I": [0]}), tmp_path / "model.sbml")
    text = (tmp_path / "model.sbml").read_text()
    for reaction in ElementTree.fromstring(text).iter(SBML + "reaction"):
        species = [reference.get("species") for reference in reaction.iter(SBML + "speciesReference")]
        assert len(species) == len(set(species)) == 2
        assert reaction.get("reversible") == "false"
    assert not any(word in text for word in ("<cn", "piecewise", "Rule"))
    assert all(fact in text for fact in ("34 nodes, 78 edges", "Mr. Hi (17)", net2crn.__version__, "partition"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_the_archive_runs_in_tellurium_and_opens_in_copasi(method, tmp_path):
    crn = net2crn.reduce("karate", "sis", blocks=1, initial={"I": 20})
    net2crn.export(crn, tmp_path / "model.omex", method=method, until=2, points=5)
    # A process of its own, as tellurium reads SED-ML only if it was imported before libSBML.
    program = """
import tellurium, basico
from tellurium.sedml.tesedml import executeCombineArchive
(results,) = executeCombineArchive("model.omex", workingDir=".", createOutputs=False).values()
print(*results["dataGenerators"]["data_I_1"].ravel())
basico.load_model("model.omex")
print(*basico.run_time_course(use_numbers=True)["I_1"])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line in done.stdout.splitlines()[-2:]:
        infected = np.array(line.split(), dtype=float)
        if method == "ode":
            np.testing.assert_allclose(infected, net2crn.simulate(crn, method="ode", until=2, points=5).mean("I"), 1e-3)
        else:
            assert (len(infected), infected[0]) == (5, 20)
            assert (infected == np.rint(infected)).all()
            assert len(set(infected)) > 1


def test_labels_stay_whole_and_stay_text(tmp_path):
    labels = ["PC", "PC*", "PC_", '"; x = 1 //', "<b>&</b>", "école 学", "back\\", "a\nend", "*/ ```"]
    crn = net2crn.reduce(nx.cycle_graph(len(labels)), "sis", groups=dict(enumerate(labels)))
    ids = {species.block: species.id for species in crn.species if species.state == "I"}
    assert (ids["PC"], ids["PC_"], len(set(ids.values()))) == ("I_PC", "I_PC_", len(labels))
    net2crn.export(crn, tmp_path / "model.xml")
    net2crn.export(crn, tmp_path / "model.ant")
    for path in (tmp_path / "model.xml", through_antimony(tmp_path / "model.ant")):
        assert sbml_messages(path) == []
        names = {
            one.get("id"): one.get("name", one.get("id")) for one in ElementTree.parse(path).iter(SBML + "species")
        }
        assert [names[ids[label]] for label in labels] == ["I_" + label.replace("\n", "\\n") for label in labels]
    for engine in ("roadrunner", "copasi", "gillespy2"):
        result = net2crn.simulate(crn, method="ode", engine=engine, until=1)
        assert result.mean("I", "PC*")[-1] == pytest.approx(result.mean("I")[-1] / len(labels))


def test_labels_that_look_like_entities_stay_as_typed(tmp_path):
    label = "&amp; &#0; &#x3c;"
    net2crn.export(net2crn.reduce(nx.path_graph(2), "sis", groups={0: label, 1: label}), tmp_path / "model.xml")
    tree = ElementTree.parse(tmp_path / "model.xml")
    assert next(tree.iter(SBML + "species")).get("name") == f"S_{label}"
    assert label in "".join(tree.getroot().itertext())


def test_reserved_words_work_as_parameters(tmp_path):
    import tellurium

    words = """gamma time pi volume species unit in is at min exp inf nan avogadro true e t vol lambda E N
    beta gamma_ Time β λ end model item network one_item w_1_1 S_1 _x rate mean normal delay
    event geneProduct default_compartment reset simulate getReactionRates""".split()
    values = {word: float(index) for index, word in enumerate(words)}
    model = make_model("SI", [f"S -> I: {' + '.join(f'{word}^2' for word in words)}", "I -> S: I"], **values)
    crn = net2crn.reduce(nx.path_graph(2), model)
    net2crn.export(crn, tmp_path / "model.ant")
    assert sbml_messages(through_antimony(tmp_path / "model.ant")) == []
    for runner in (tellurium.loada((tmp_path / "model.ant").read_text("utf-8")), net2crn.to_tellurium(crn)):
        assert runner.getReactionRates()[0] == 2 * sum(value**2 for value in values.values())


def test_no_id_hides_an_attribute_of_the_runner():
    import tellurium

    assert [name for name in dir(tellurium.loada("_a = 1")) if Namer()(name) == name] == []


@pytest.mark.parametrize(
    ("law", "text"),
    [
        (lambda X, Y, b: b * X * Y**2, "b * X * Y * Y"),
        (lambda X, Y, b: X * Y, "one_per_item * X * Y"),
        (lambda X, Y, b: b * X / 2, "c1 * b * X"),
        (lambda X, Y, b: X / Y, "one_item * X / Y"),
        (lambda X, Y, b: b * (X - Y), "b * (X - one * Y)"),
    ],
)
def test_no_law_computes_in_unsigned_integers(law, text):
    expression = law(*sympy.symbols("X Y b"))
    power = 3 if text == "b * X * Y * Y" else 1
    assert FormulaPrinter("XY", {}, Namer())(expression, power) == text


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes_whatever_the_hash_seed(tmp_path):
    program = """
import net2crn
crn = net2crn.reduce("les_miserables", "rumour", partition="spectral")
for suffix in ("xml", "ant", "omex"):
    net2crn.export(crn, "model." + suffix, mapping="blocks.csv")
"""
    contents = []
    for seed in "12":
        subprocess.run(
            [sys.executable, "-c", program],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": seed},
            check=True,
        )
        contents.append({path.name: path.read_bytes() for path in tmp_path.iterdir()})
    assert len(contents[0]) == 4
    assert contents[0] == contents[1]
