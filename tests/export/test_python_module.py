"""The exported Python module is run, and agrees with libRoadRunner on the SBML."""

import ast
import runpy
from types import SimpleNamespace

import networkx
import numpy as np
import pytest
from built_in_reductions import CASES, NODES, TIMES, TOLERANCE, by_roadrunner, reduction

import net2crn


def exported(crn, folder, **options):
    net2crn.export(crn, folder / "model.py", check=False, **options)
    return SimpleNamespace(**runpy.run_path(str(folder / "model.py")))


def gap(crn, folder, times=TIMES, **options):
    """Return the largest difference from libRoadRunner, in nodes."""
    module = exported(crn, folder, **options)
    expected = by_roadrunner(crn, folder, module.SPECIES, times, **options)
    assert np.ptp(expected, axis=0).max() > 0.1, "nothing happens in this model"
    return np.abs(module.solve(times) - expected).max()


@pytest.mark.parametrize(("model", "counting"), CASES)
def test_every_built_in_model_agrees_with_roadrunner(model, counting, tmp_path, record_property):
    share = gap(reduction(model, counting), tmp_path) / NODES
    record_property("gap", float(share))
    assert share < TOLERANCE


@pytest.mark.parametrize(
    "events",
    [
        ["0:beta=0.6", "2:beta=0.1", "1:mu=0.5"],
        ["1 every 2:beta=0", "2 every 2:beta=0.7"],
        ["0.1 every 0.7 for 0.2:beta=0", "3:beta=0.8"],
        ["1 for 4:beta=beta/2", "2 for 1:beta=3*beta", "2.5:beta=2*beta, mu=mu/2"],
        ["3.01 for 0.01:beta=50"],
    ],
    ids=["permanent", "repeated", "temporary", "relative", "brief"],
)
def test_timed_events_agree_with_roadrunner(events, tmp_path):
    assert gap(reduction("sis", "node"), tmp_path, at=events) < TOLERANCE * NODES


def test_events_follow_changed_parameters_and_a_changed_start(tmp_path):
    def lockdown(**values):
        return net2crn.reduce(
            "karate", "sir", blocks=1, initial={"I": values.pop("cases")}, set=values, at="day for span:beta=beta/4"
        )

    module = exported(lockdown(cases=3, beta=0.3, day=1, span=2), tmp_path)
    changed = {"beta": 0.6, "day": 0.4, "span": 1.1}
    expected = by_roadrunner(lockdown(cases=5, **changed), tmp_path, module.SPECIES)
    assert module.solve(TIMES, changed, {"S_1": 29, "I_1": 5}) == pytest.approx(expected, abs=TOLERANCE * NODES)

    def infections(time):
        return module.rates(time, [20, 10, 4], changed) @ -module.CHANGES[:, 0]

    mass_action = 0.6 * 2 * 78 / (34 * 33) * 20 * 10
    assert [infections(time) / mass_action for time in (0.39, 0.4, 1.49, 1.5)] == pytest.approx([1, 0.25, 0.25, 1])
    with pytest.raises(ValueError, match="positive period"):
        module.solve(TIMES, {"span": -1})


def test_contact_levels_agree_with_roadrunner(tmp_path):
    contacts = tmp_path / "contacts.csv"
    rows = [f"{node},{(node + step) % 12},{step},{step + 0.5}" for node in range(12) for step in (1, 2)]
    contacts.write_text("\n".join(["source,target,start,end", *rows]))
    crn = net2crn.reduce(contacts, "sis", blocks=1, time="start,end", period=3, set={"beta": 3}, initial={"I": 4})
    assert gap(crn, tmp_path) < TOLERANCE * 12
    assert "every=3" in (tmp_path / "model.py").read_text()


@pytest.mark.parametrize("counting", ["pair", "edge"])
def test_counts_of_pairs_and_edges_agree_with_roadrunner(counting, tmp_path):
    graph = networkx.random_regular_graph(3, 100, seed=1)
    crn = net2crn.reduce(graph, "sis", blocks=1, counting=counting, set={"beta": 0.8}, initial={"I": 20})
    assert gap(crn, tmp_path) < TOLERANCE * 100


def test_a_group_keeps_its_own_parameter_and_incidence_is_counted(tmp_path):
    crn = net2crn.reduce("karate", "sir", groups="club", set={"mu[Mr. Hi]": 2}, at="1:mu=mu/2")
    assert gap(crn, tmp_path, incidence=True) < TOLERANCE * NODES
    module = exported(crn, tmp_path)
    expected = by_roadrunner(crn, tmp_path, module.SPECIES, set={"mu[Mr. Hi]": 0.3})
    assert module.solve(TIMES, {"mu[Mr. Hi]": 0.3}) == pytest.approx(expected, abs=TOLERANCE * NODES)


def test_awkward_names_stay_the_keys_and_labels_stay_text(tmp_path):
    names = ["lambda", "lambda_", "np", "counts", "parameters", "ratio", "updated", "Event", "gamma", "β", "I_to_S_1"]
    model = tmp_path / "awkward.toml"
    model.write_text(
        f'states = ["S", "I"]\nrules = ["S -> I: ({" + ".join(names)}) * I", "I -> S: mu"]\n[parameters]\nmu = 1\n'
        + "".join(f'"{name}" = {0.01 * number}\n' for number, name in enumerate(names, 1)),
        encoding="utf-8",
    )
    labels = ['a"""\nraise SystemExit', "coding: rot13 \\N{ 東京 🙂\r'"]
    groups = {node: labels[node % 2] for node in range(NODES)}
    crn = net2crn.reduce("karate", model, groups=groups, initial={"I": 4}, at="1:lambda=np+counts+Event")
    module = exported(crn, tmp_path)
    assert module.PARAMETERS.keys() >= set(names)
    changed = {"lambda": 0.2, "np": 0.15, "β": 0.0, "gamma": 0.3}
    expected = by_roadrunner(crn, tmp_path, module.SPECIES, set=changed)
    assert np.ptp(expected, axis=0).max() > 1
    assert module.solve(TIMES, changed) == pytest.approx(expected, abs=TOLERANCE * NODES)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sir", "sis"])
def test_a_fitted_law_is_finite_at_and_just_below_zero(model, tmp_path):
    module = exported(reduction(model, "calibrated"), tmp_path)
    for count in (0, -1e-9):
        counts = [NODES if name == "S_1" else count for name in module.SPECIES]
        assert module.rates(0, counts, module.PARAMETERS) == pytest.approx(0, abs=1e-6)
    assert "# holds for: beta from" in (tmp_path / "model.py").read_text()


@pytest.mark.slow
def test_a_fitted_law_follows_changed_parameters_and_events(tmp_path):
    crn = reduction("sis", "calibrated")
    lockdown = "2 for 3:beta=0"
    module = exported(crn, tmp_path, at=lockdown)
    changed = {"beta": 1.5 * module.PARAMETERS["beta"]}
    expected = by_roadrunner(crn, tmp_path, module.SPECIES, at=lockdown, set=changed)
    assert module.solve(TIMES, changed) == pytest.approx(expected, abs=TOLERANCE * NODES)


def test_the_module_stands_alone_and_says_how_it_was_made(tmp_path):
    exported(reduction("sir", "node"), tmp_path, at="1:beta=0")
    text = (tmp_path / "model.py").read_text("ascii")
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {getattr(node, "module", node.names[0].name) for node in imports} == {"typing", "numpy", "scipy.integrate"}
    assert "# network: karate (34 nodes, 78 edges)." in text
    assert "# error: unmeasured" in text
    assert max(map(len, text.splitlines())) <= 100


def test_the_process_starts_at_time_zero_whatever_times_are_asked_for(tmp_path):
    module = exported(reduction("sir", "node"), tmp_path)
    assert module.solve([5, 2, 5]) == pytest.approx(module.solve(TIMES)[[20, 8, 20]], abs=1e-6)
    assert module.solve([0]).tolist() == [list(module.START.values())]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"bta": 1}}, "Unknown names .'bta'.*'beta'"),
        ({"start": {"I": 1}}, "Unknown names .'I'.*'I_Officer'"),
        ({"start": {"I_Officer": -1}}, "0 or more"),
        ({"parameters": {"beta": np.nan}}, "not finite"),
        ({"times": [-1, 1]}, "negative"),
    ],
)
def test_the_module_refuses_bad_input(arguments, message, tmp_path):
    module = exported(reduction("sir", "node"), tmp_path)
    with pytest.raises(ValueError, match=message):
        module.solve(**{"times": TIMES} | arguments)


def test_a_parameter_that_only_the_start_read_cannot_be_changed_in_silence(tmp_path):
    module = exported(reduction("leaky_vaccine", "node"), tmp_path)
    with pytest.raises(ValueError, match="coverage"):
        module.solve(TIMES, {"coverage": 10})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"when": "I>=5:beta=0"}, "cannot express .*I *>= *5"),
        ({"method": "lna"}, "leave out method=.lna"),
        ({"method": "moments"}, "leave out method=.moments"),
        ({"method": "ssa"}, "leave out method=.ssa"),
        ({"totals": True}, "has no totals"),
    ],
)
def test_what_the_module_cannot_say_is_refused_by_name(options, message, tmp_path):
    with pytest.raises(net2crn.Net2crnError, match=message):
        exported(reduction("sir", "node"), tmp_path, **options)
    assert not list(tmp_path.iterdir())
