"""The reproduction numbers of a fit whose model has events."""

import networkx as nx
import pytest

import net2crn

NETWORK = nx.complete_graph(60)


def fitted(first, **events):
    setup = {"set": {"beta": first, "b": 0.05, "mu": 0.5}, "initial": "I=10", **events}
    result = net2crn.simulate(NETWORK, "sir", method="ode", until=3, points=7, **setup)
    data = {"time": result.times[1:], "I": result.mean("I")[1:]}
    return net2crn.fit(NETWORK, "sir", data=data, estimate="b", runs=20, **setup)


def test_a_spread_that_begins_with_an_event_has_a_number_for_each_period():
    with pytest.warns(net2crn.Notice, match="nothing spreads until an event"):
        found = fitted(0, at=["0.5:beta=b", "9:beta=1"])
    assert found.reproduction_number is found.network_reproduction_number is None
    assert [one["start"] for one in found.periods] == [0, 0.5]
    assert [one["reproduction_number"] for one in found.periods] == pytest.approx([0, 59 * 0.05 / 0.5], rel=1e-3)
    assert found.periods[1]["network_reproduction_number"] == pytest.approx(58 * 0.05 / 0.55, rel=1e-3)


def test_an_event_at_time_0_gives_the_only_number():
    found = fitted(0, at="0:beta=b")
    assert found.reproduction_number == pytest.approx(59 * 0.05 / 0.5, rel=1e-3) and found.periods == []


@pytest.mark.slow
def test_a_period_that_a_condition_begins_has_no_time():
    found = fitted(0.1, when="R >= 5: beta=b")
    assert found.reproduction_number == pytest.approx(59 * 0.1 / 0.5)
    assert [one["start"] for one in found.periods] == [0, None]
    assert found.periods[1]["parameters"] == pytest.approx({"beta": 0.05}, rel=1e-2)


def test_the_command_prints_each_period_in_place_of_one_number(cli, tmp_path):
    (tmp_path / "counts.csv").write_text("day,I\n1,6\n2,8\n3,7\n")
    command = "fit karate --model sir --set beta=0 --set b=0.3 --at 0.5:beta=b --initial I=8 --data counts.csv"
    printed = cli(f"{command} --estimate b --runs 20").out
    assert "t=0.5" in printed and "S->I" in printed and "reproduction number of the network" not in printed
