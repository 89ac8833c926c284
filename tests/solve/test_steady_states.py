"""The fixed points of the rate equations, against closed forms."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import sympy

import net2crn
from net2crn._crn.reaction_network import Reaction, Species
from net2crn._public.face import inner
from net2crn._solve.stationary import stationary_lna
from net2crn._solve.steady_states import SteadyStateFinder, steady_states

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")


def reduced(*arguments, **options):
    return inner(net2crn.reduce(*arguments, **options))


def levels(states, name="I"):
    return [state.totals[name] for state in states]


def test_sis_with_even_mixing_at_several_values():
    finder = SteadyStateFinder(reduced("complete:100", "sis"))
    free, endemic = finder.at({"beta": 0.04})
    assert levels([free, endemic]) == pytest.approx([0, 75])
    assert [free.growth_rate, endemic.growth_rate] == pytest.approx([3, -3])
    assert [(state.totals["I"], state.is_stable) for state in finder.at({"beta": 0.005})] == [(0, True)]


@pytest.mark.parametrize("small", [1, 3, 10])
def test_an_unstable_point_of_a_few_cases_among_thousands(small):
    nodes, alpha = 2000, 1e-6
    beta = 1 / (nodes - small) - alpha * small
    # With even mixing, the infection rate is S (beta I + alpha I^2), so the roots are those of a quadratic.
    large = nodes - beta / alpha - small
    states = steady_states(reduced(f"complete:{nodes}", "quadratic", set={"beta": beta, "alpha": alpha}))
    assert levels(states) == pytest.approx([0, small, large], rel=1e-6)
    assert [state.is_stable for state in states] == [True, False, True]


def test_the_fitter_strain_excludes_the_other():
    states = steady_states(reduced("complete:100", "competing", set={"beta1": 0.02, "beta2": 0.04}))
    assert levels(states, "I1") == pytest.approx([0, 50, 0])
    assert levels(states, "I2") == pytest.approx([0, 0, 75])
    assert [state.growth_rate for state in states] == pytest.approx([3, 1, -0.5])


def test_superinfection_lets_two_strains_coexist():
    rules = ["S -> A: 0.08 * A", "S -> B: 0.0125 * B", "A -> B: 0.0125 * B", "A -> S: 1", "B -> S: 1"]
    states = steady_states(reduced("complete:100", {"states": ["S", "A", "B"], "rules": rules}, initial="A=5,B=5"))
    (stable,) = (state for state in states if state.is_stable)
    assert len(states) == 4
    assert stable.totals == pytest.approx({"S": 15.625, "A": 64.375, "B": 20})


@pytest.mark.parametrize(
    ("model", "values", "count"), [("sir", {}, 2), ("voter", {}, 2), ("competing", {"beta1": 0.4, "beta2": 0.4}, 3)]
)
def test_only_the_ends_of_a_continuum_are_listed(model, values, count):
    states = steady_states(reduced("karate", model, blocks=2, set=values))
    assert len(states) == count
    assert not any(state.is_stable for state in states)


def test_two_components_settle_apart():
    graph = nx.disjoint_union(nx.complete_graph(10), nx.complete_graph(20))
    groups = {node: "ab"[node >= 10] for node in graph}
    states = steady_states(reduced(graph, "sis", groups=groups, set={"beta": 0.5}))
    assert levels(states) == pytest.approx([0, 8, 18, 26])
    assert [state.is_stable for state in states] == [False, False, False, True]


def with_later_cases():
    """SIS whose law is halved for the first cases, with a species J for the others, and a clock."""
    crn = reduced("complete:1000", "sis", initial="I=100")
    susceptible, infected = (species.id for species in crn.species)
    s, i, j, clock = sympy.symbols([susceptible, infected, "J", "clock"])
    recovery = ((infected, -1), (susceptible, 1))
    law = 0.002 * s * i * (1 - (i - j) / (i + 0.01) / 4) * (1 + clock / 500)
    reactions = (
        Reaction("infection", ((susceptible, -1), (infected, 1), ("J", 1)), law),
        Reaction("later", (*recovery, ("J", -1)), j),
        Reaction("first", recovery, i - j),
        Reaction("tick", (("clock", -1),), clock),
    )
    species = (*crn.species, Species("clock", "clock", 200, 200), Species("J", "J", 0, 0))
    return replace(crn, species=species, reactions=reactions, start=None)


def test_only_a_clock_runs_down():
    free, endemic = steady_states(with_later_cases())
    assert free.growth_rate == pytest.approx(1)
    assert endemic.counts == pytest.approx([500, 500, 0, 500])


def test_the_stationary_lna_keeps_a_species_that_is_produced():
    pytest.importorskip("basico")
    curves = stationary_lna(with_later_cases())
    assert np.ravel(curves.mean[0, :, -1]) == pytest.approx([500, 500], rel=1e-5)
