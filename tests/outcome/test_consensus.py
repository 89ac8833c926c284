"""The voter model ends in a consensus, whose chance is the share of the degrees that the opinion starts with."""

import networkx as nx
import numpy as np
import oracle
import pytest

import net2crn

VOTER = [("A", "B", lambda seen: seen["B"] / seen["k"]), ("B", "A", lambda seen: seen["A"] / seen["k"])]
KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])


def brute_force(state):
    """Return the chance of a consensus on the kite from node 2 alone in B, and its mean time."""
    rates = oracle.lumped_rates(KITE, "AB", VOTER, tuple)
    labellings, generator = list(rates), oracle.generator(rates).toarray()
    mixed = [at for at, labelling in enumerate(labellings) if len(set(labelling)) > 1]
    stays = np.linalg.inv(-generator[np.ix_(mixed, mixed)])
    chances = stays @ generator[mixed, labellings.index((state,) * 5)]
    start = mixed.index(labellings.index(tuple("AABAA")))
    return chances[start], (stays @ chances)[start] / chances[start]


@pytest.mark.parametrize("options", [{"method": "exact"}, {"runs": 4000, "seed": 1}])
def test_each_consensus_and_its_time_match_brute_force(options):
    found = net2crn.outcome(KITE, "voter", initial_nodes={"B": [2]}, full=True, **options)
    assert found.surviving == 0
    for state, end in found.consensus.items():
        chance, time = brute_force(state)
        assert end["probability"] == pytest.approx(chance, abs=4 * end["probability_se"] + 1e-9)
        assert end["mean_time"] == pytest.approx(time, abs=4 * end["mean_time_se"] + 1e-9)
    assert list(found.consensus) == ["A", "B"]


def test_the_consensus_comes_first_and_every_run_is_followed_to_it(cli):
    command = "outcome karate --model voter --initial-nodes B=0,33 --full --seed 1"
    text, facts = cli(command).out, cli(f"{command} --json").json()
    assert text.startswith("consensus on")
    assert "endemic" not in text and "major" not in text
    end = facts["consensus"]["B"]
    assert end["probability"] == pytest.approx(33 / 156, abs=4 * end["probability_se"])
    assert facts["surviving"] == 0 and facts["mean_time"] > 0
    assert {"major_probability", "endemic", "cases_mean"} <= facts.keys()


def test_undecided_runs_are_named():
    with pytest.warns(net2crn.AccuracyWarning, match="chance of each consensus and its time count only the others"):
        found = net2crn.outcome(KITE, "voter", initial_nodes={"B": [2]}, full=True, until=1, runs=200, seed=1)
    assert found.surviving + sum(end["probability"] for end in found.consensus.values()) == pytest.approx(1)


def test_separate_parts_may_end_without_a_consensus(cli, tmp_path):
    (tmp_path / "pairs.txt").write_text("1 2\n3 4\n")
    text = cli("outcome pairs.txt --model voter --initial-nodes B=1,3 --full").out
    assert "chance of an end without a consensus 0.5 " in " ".join(text.split())


def test_a_sweep_has_the_consensus_in_its_columns():
    swept = net2crn.sweep(
        KITE, "voter", over={"beta": [1, 2]}, of="outcome", initial_nodes={"B": [2]}, full=True, method="exact"
    )
    chance, time = brute_force("B")
    np.testing.assert_allclose(swept.to_frame()["consensus_B_probability"], chance)
    np.testing.assert_allclose(swept.to_frame()["consensus_B_mean_time"], [time, time / 2])


@pytest.mark.parametrize("model", ["sis", "sir", "si", "sirs", "competing", "rumour"])
def test_an_infection_that_dies_out_is_no_consensus(model):
    assert net2crn.outcome(KITE, model, full=True, method="exact").consensus is None
