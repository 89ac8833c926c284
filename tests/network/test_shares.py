"""Shares of a start that add up to 100% fill the network, whatever its size."""

import networkx as nx
import pytest

import net2crn


def start_of(network, initial, **options):
    result = net2crn.simulate(
        network, "seir", initial=initial, full=True, runs=1, points=2, until=0.01, seed=1, **options
    )
    return {state: result.mean(state)[0] for state in "SEIR"}


@pytest.mark.parametrize("nodes", [2, 5, 10, 34, 35])
@pytest.mark.parametrize("shares", [(0, 25, 75), (0, 50, 50), (33.3, 33.3, 33.4), (1, 1, 98), (15, 15, 70)])
def test_shares_that_add_up_leave_nobody_over(nodes, shares):
    counts = start_of(nx.path_graph(nodes), {state: f"{share}%" for state, share in zip("EIR", shares)})
    assert counts["S"] == 0
    for state, share in zip("EIR", shares):
        # Two tiny shares each keep a node, at the cost of the large one.
        assert abs(counts[state] - nodes * share / 100) < (2 if 1 in shares else 1)


@pytest.mark.parametrize(
    ("initial", "susceptible"),
    [
        ("I=25% by degree,R=75%", 0),
        ("I=25%,R=75%,S=0%", 0),
        ("I=1%,E=1%,R=97%", 0),
        ("I[Officer]=50%,R[Officer]=50%", 17),
        ("R[Officer]=50%,I=75%", 0),
    ],
)
def test_shares_fit_with_ranks_and_groups(initial, susceptible):
    assert start_of("karate", initial, groups="club")["S"] == susceptible


def test_shares_that_fit_are_rounded_one_by_one():
    assert start_of("karate", "I=25%,R=25%") == {"S": 16, "E": 0, "I": 9, "R": 9}


def test_more_than_everyone_is_refused():
    with pytest.raises(net2crn.Net2crnError, match="asks for 35 nodes"):
        start_of("karate", "I=26%,R=75%")
