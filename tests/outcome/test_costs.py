"""The person-time that a policy closes, against counts of people and days."""

import networkx as nx
import pytest

import net2crn

pytestmark = pytest.mark.filterwarnings("ignore::net2crn.Notice")

SIR = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: 0.1 * I", "I -> R: 1"],
    "initial": {"I": 2},
    "presence": "open",
}
WEEKENDS = {"at": 5, "every": 7, "for": 2, "set": {"open": 0}}


def costs(network, model, scenarios, **options):
    options = {"full": True, "runs": 20, "seed": 1, "check": False} | options
    table = net2crn.compare(network, model | {"scenarios": {"nothing": {}} | scenarios}, **options)
    return list(table.to_frame()["person_time_closed"])


@pytest.mark.parametrize("options", [{}, {"full": False}, {"stages": {"I": 2}}])
def test_a_closure_costs_all_its_weekdays_however_soon_the_outbreak_ends(options):
    scenarios = {
        "two weeks": {"at": ["14 for 14: open = 0"]},
        "four weeks": {"at": ["14 for 28: open = 0"]},
        "in two events": {"at": ["14: open = 0", "28: open = 1"]},
        "half days": {"at": ["14 for 14: open = 0.5"]},
    }
    found = costs("complete:10", SIR | {"events": [WEEKENDS]}, scenarios, **options)
    # The last also holds half days on its four days of weekend, as the event that is listed last wins.
    assert found == pytest.approx([0, 10 * 10, 10 * 20, 10 * 10, 10 * (10 - 4) / 2])


def test_a_closure_counts_in_full_where_a_recurring_infection_dies_out_before_it():
    sis = SIR | {"states": ["S", "I"], "rules": ["S -> I: 0.001 * I", "I -> S: 1"]}
    scenarios = {"close": {"at": ["40 for 10: open = 0"]}}
    assert costs("complete:10", sis, scenarios) == pytest.approx([0, 100])
    assert costs("complete:10", sis, scenarios, until=43) == pytest.approx([0, 30])


@pytest.mark.parametrize("is_full", [True, False])
def test_closing_a_layer_costs_only_those_with_a_contact_in_it(is_full):
    graph = nx.path_graph(12)
    nx.set_edge_attributes(graph, {edge: "school" if edge == (0, 1) else "work" for edge in graph.edges}, "layer")
    model = SIR | {"presence": {"school": "open", "work": "working"}, "events": [{"at": 0, "set": {"working": 0.5}}]}
    scenarios = {
        "school": {"at": ["1 for 10: open = 0"]},
        "work": {"at": ["1 for 10: working = 0"]},
        "both": {"at": ["1 for 10: open = 0, working = 0"]},
    }
    found = costs(graph, model, scenarios, layer="layer", full=is_full)
    assert found == pytest.approx([0, 2 * 10, 11 * 5, 2 * 10 + 10 * 5])


def test_the_cost_follows_groups_and_a_sweep():
    groups = dict(enumerate("aaabbbbbbb"))
    model = SIR | {"rules": ["S -> I: 0.1 * I", "I -> R: 1e-9"], "parameters": {"open": 1}}
    found = costs(
        "complete:10",
        model,
        {"a": {"set": {"open[a]": "open / 2"}}},
        groups=groups,
        until=10,
        over={"open": [0.4, 0.8]},
    )
    assert found == pytest.approx([0, 0, 3 * 0.2 * 10, 3 * 0.4 * 10])


@pytest.mark.parametrize("is_full", [True, False])
def test_the_models_own_condition_is_no_cost_unless_scenarios_set_it(is_full):
    closing = {"when": "I >= limit", "once": True, "for": 3, "set": {"open": 0}}
    model = SIR | {"events": [closing], "parameters": {"limit": 2}}
    longer = {"longer": {"when": ["I >= 2 once for 5: open = 0"]}}
    assert costs("complete:10", model, longer, full=is_full) == pytest.approx([0, 10 * 2])
    never = {"never": {"set": {"limit": 11}}}
    assert costs("complete:10", model, never, full=is_full) == pytest.approx([10 * 3, 0])


def test_the_outcome_of_one_scenario_has_the_same_cost():
    model = SIR | {"events": [WEEKENDS], "scenarios": {"close": {"at": ["14 for 14: open = 0"]}}}
    crn = net2crn.reduce("complete:10", model, scenario="close")
    assert net2crn.outcome(crn, runs=5, seed=1, check=False).to_dict()["person_time_closed"] == pytest.approx(100)
