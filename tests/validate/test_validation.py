import html
import re
import shlex

import networkx as nx
import numpy as np
import pytest

import net2crn

SPARSE = nx.random_regular_graph(4, 200, seed=1)
SIS = net2crn.load_model("sis", beta=0.6)


def test_sampling_finds_the_error_that_the_exact_chain_gives():
    crn = net2crn.reduce("florentine", SIS, blocks=2, initial={"I": 3})
    exact, sampled = net2crn.validate(crn, points=11), net2crn.validate(crn, points=11, reference="simulation")
    assert (exact.reference, exact.error_se, sampled.reference) == ("exact", 0, "simulation")
    assert 0 < sampled.error_se <= sampled.error / 20
    assert abs(sampled.error - exact.error) < 4 * sampled.error_se
    assert abs(sampled.sd_error - exact.sd_error) < 4 * sampled.error_se


@pytest.mark.slow
def test_the_standard_error_is_the_spread_of_repeated_measurements():
    crn = net2crn.reduce(SPARSE, SIS)
    found = [net2crn.validate(crn, until=2, points=2, runs=50, seed=seed) for seed in range(60)]
    ratio = np.std([one.error for one in found], ddof=1) / np.mean([one.error_se for one in found])
    assert abs(ratio - 1) < 4 / (2 * 60) ** 0.5


def test_an_exact_reduction_is_said_to_be_within_the_noise():
    with pytest.warns(net2crn.Notice, match="within the noise"):
        found = net2crn.validate(nx.complete_graph(40), net2crn.load_model("sis", beta=0.06), runs=500, points=5)
    assert found.error < 4 * found.error_se


@pytest.mark.parametrize(("method", "has_spread"), [("ode", False), ("lna", True), ("exact", True)])
def test_a_methods_own_error_can_be_included(method, has_spread):
    crn = net2crn.reduce(SPARSE, SIS)
    found = net2crn.validate(crn, method=method)
    np.testing.assert_array_equal(found.reduced.mean("I"), net2crn.simulate(crn, method=method).mean("I"))
    assert (found.sd_error is not None) == has_spread and found.error > 0.05


@pytest.mark.slow
def test_a_tolerance_prefers_node_counting_with_few_blocks_and_holds_on_other_runs():
    graph, model = nx.barabasi_albert_graph(300, 10, seed=1), net2crn.load_model("sis", beta=0.08)
    crn = net2crn.reduce(graph, model, tolerance=0.04, until=5, points=11)
    assert crn.counting == "node" and len(crn.blocks) > 1
    assert net2crn.validate(crn, until=5, points=11, seed=5).error <= 0.04
    assert net2crn.validate(graph, model, blocks=1, until=5, points=11).error > 0.03
    assert "up to t=5" in crn.record["error"] and "tolerance 0.04" in crn.record["error"]


@pytest.mark.slow
def test_a_tolerance_turns_to_calibration_and_then_to_pairs_and_keeps_fixed_choices():
    crn = net2crn.reduce(SPARSE, SIS, tolerance=0.04, partition="random", blocks=3)
    assert (crn.counting, len(crn.blocks), crn.record["partition"]) == ("power", 3, "random (seed 0)")
    # Calibration cannot leave the reactions unmerged.
    assert net2crn.reduce(SPARSE, SIS, tolerance=0.04, partition="random", blocks=3, merged=False).counting == "pair"
    with pytest.raises(net2crn.Net2crnError, match=r"no model meets .* node counting with 1 block"):
        net2crn.reduce(SPARSE, SIS, tolerance=0.04, counting="node", blocks=1)


def test_on_a_small_network_the_tolerance_is_met_exactly():
    found = net2crn.validate("florentine", "sis", tolerance=0.03, initial_nodes={"I": ["Medici"]}, until=3)
    assert found.reference == "exact" and found.error + 3 * found.error_se <= 0.03


@pytest.mark.slow
def test_a_refusal_writes_nothing_and_an_export_says_whether_it_was_measured(cli, tmp_path):
    setup = "export karate --model sis --groups club -o m.ant"
    assert "The best of 1 tried" in cli(f"{setup} --mapping m.csv --counting node --tolerance 0.001", status=2).err
    assert list(tmp_path.iterdir()) == []
    assert "mean counts differ" in cli(setup).err and "That is up to t=10" in (tmp_path / "m.ant").read_text()
    assert (
        "mean counts differ" not in cli(f"{setup} --no-check").err
        and "error: unmeasured" in (tmp_path / "m.ant").read_text()
    )
    assert "unmeasured" not in cli(f"{setup} --tolerance 0.3").err + (tmp_path / "m.ant").read_text()
    assert "between 0 and 1" in cli(f"{setup} --tolerance 2", status=2).err


@pytest.mark.slow
def test_the_report_is_self_contained_keeps_labels_as_text_and_can_be_reproduced(cli, tmp_path):
    label = "<script>$x_$</script>"
    (tmp_path / "groups.csv").write_text("".join(f"{node},{label if node % 2 else 'b'}\n" for node in range(34)))
    facts = cli("validate karate --model sir --groups groups.csv --tolerance 0.4 --json --report r.html").json()
    page = (tmp_path / "r.html").read_text()
    assert f"{facts['error']:.2%}" in page and html.escape(label) in page and "<script" not in page
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:"] * 6
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    (tmp_path / "r.html").unlink()
    cli(*command[1:])
    assert (tmp_path / "r.html").read_text() == page


@pytest.mark.slow
@pytest.mark.parametrize("is_reduced", [False, True])
def test_a_report_from_python_gives_the_call_that_repeats_it(is_reduced, tmp_path):
    setup = {"partition": "random", "initial": {"I": 5}, "seed": 3}
    first = [net2crn.reduce("karate", SIS, **setup)] if is_reduced else ["karate", SIS]
    found = net2crn.validate(*first, **({} if is_reduced else setup), until=2, report=tmp_path / "r.html")
    code = html.unescape(re.search("<pre>(.*)</pre>", (tmp_path / "r.html").read_text(), re.DOTALL)[1])
    names = {"net2crn": net2crn}
    exec(code.replace("\nnet2crn", "\nagain = net2crn"), names)
    assert names["again"].error == found.error
