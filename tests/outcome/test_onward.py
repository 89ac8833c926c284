"""Comparisons with draws and with data, against the exact chain of SIR on a complete graph."""

import functools
import itertools

import networkx as nx
import numpy as np
import pandas
import pytest
from scipy.linalg import expm
from scipy.stats import binom

import net2crn
from net2crn._outcome.effects import best_shares, effect

NODES, MU, REPORTED = 30, 0.5, 0.5
TIMES, COUNTS = [1.0, 2.0], [1, 3]
BETAS = [0.03, 0.045, 0.06]
STATES = [(s, i) for s in range(NODES) for i in range(NODES + 1 - s)]
S, I = np.array(STATES).T
PLACE = {state: place for place, state in enumerate(STATES)}
SIR = {
    "states": ["S", "I", "R"],
    "rules": ["S -> I: beta * I", "I -> R: mu"],
    "parameters": {"beta": 0.2, "mu": MU},
    "initial": {"I": 2},
}
POLICIES = {
    "nothing": {},
    "masks": {"set": {"beta": "beta / 2"}},
    "vaccine": {"initial": {"R": 8}},
    "later": {"at": ["3: beta = 0"]},
    "reactive": {"when": ["I >= 8: beta = beta / 2"]},
}
DATA = {"data": {"time": TIMES, "S->I": COUNTS}, "reporting": REPORTED}


@functools.cache
def step(beta, span):
    rates = np.zeros((len(STATES),) * 2)
    for place, (s, i) in enumerate(STATES):
        if i:
            rates[place, PLACE[s, i - 1]] = MU * i
        if s and i:
            rates[place, PLACE[s - 1, i + 1]] = beta * s * i
    return expm((rates - np.diag(rates.sum(axis=1))) * span)


def present(betas, reported=REPORTED):
    """The distribution of the state at the last row, given the data and a value of beta for each row."""
    law = np.eye(len(STATES))[PLACE[NODES - 2, 2]]
    for beta, (since, until), count in zip(betas, itertools.pairwise([0, *TIMES]), COUNTS):
        law = law @ (step(beta, until - since) * binom.pmf(count, (S[:, None] - S).clip(0), reported))
    return law / law.sum()


def to_come(beta, threshold=np.inf):
    """The mean cases to come from each state, if beta is halved once I reaches the threshold."""
    halved = to_come(beta / 2) if threshold < np.inf else None
    means = np.zeros(len(STATES))
    for place, (s, i) in enumerate(STATES):  # each state leads only to earlier ones
        if i >= threshold:
            means[place] = halved[place]
        elif s and i:
            chance = beta * s / (beta * s + MU)
            means[place] = chance * (1 + means[PLACE[s - 1, i + 1]]) + (1 - chance) * means[PLACE[s, i - 1]]
    return means


def exact_cases(beta, reported=REPORTED):
    law = present([beta, beta], reported)
    vaccinated = [PLACE[max(s - 8, 0), i] for s, i in STATES]
    return {
        "nothing": law @ to_come(beta),
        "masks": law @ to_come(beta / 2),
        "vaccine": law @ to_come(beta)[vaccinated],
        "later": law @ S - law @ step(beta, 1.0) @ S,
        "reactive": law @ to_come(beta, 8),
    }


def compared(scenarios=POLICIES, model=SIR, network=f"complete:{NODES}", **options):
    return net2crn.compare(network, model | {"scenarios": scenarios}, **{"seed": 1, "check": False} | options)


def assert_near(row, key, expected, most=np.inf):
    assert row[f"{key}_se"] < most
    assert row[key] == pytest.approx(expected, abs=4 * row[f"{key}_se"] + 1e-9)


@pytest.mark.parametrize("is_full", [False, True])
def test_the_cases_to_come_are_those_of_the_exact_chain(is_full):
    rows = compared(draws={"beta": BETAS}, full=is_full, runs=6000, **DATA).to_dict()["scenarios"]
    exact = pandas.DataFrame(map(exact_cases, BETAS))  # the data must not weight the draws again
    for name, row in rows.items():
        assert_near(row, "cases_mean", exact[name].mean(), most=0.12)
        assert row["cases_mean"] == pytest.approx(exact[name].mean(), rel=0.03)
        averted = exact["nothing"] - exact[name]
        assert_near(row, "cases_averted", averted.mean())
        # Each end is the mean of one draw, which has a third of the runs.
        ends = [averted.min(), averted.max()]
        assert row["cases_averted_interval"] == pytest.approx(ends, abs=4 * 3**0.5 * row["cases_averted_se"] + 1e-9)
    assert sum(row["best_probability"] for row in rows.values()) == pytest.approx(1)


def test_a_policy_comes_after_the_events_of_the_past_and_follows_a_sweep_and_drawn_reporting():
    scenarios = {"nothing": {}, "masks": {"set": {"beta": "share * beta"}}}
    options = {"at": "1:beta=beta/3", "set": {"beta": 0.09}, "sweep": {"share": [0.1, 0.5]}, "runs": 2000}
    with pytest.warns(net2crn.AccuracyWarning, match="relative to the one before any event, 0.09, .* 0.03"):
        table = compared(scenarios, **DATA | options | {"reporting": "rho", "draws": {"rho": [0.3, 0.9]}})
    law = np.mean([present([0.09, 0.03], reported) for reported in (0.3, 0.9)], axis=0)
    for row in table.to_frame().to_dict("records"):
        assert_near(row, "cases_mean", law @ to_come(0.03 if row["scenario"] == "nothing" else 0.09 * row["share"]))


def test_draws_without_data_go_from_the_start():
    rows = compared({"nothing": {}, "masks": POLICIES["masks"]}, draws={"beta": BETAS}).to_dict()["scenarios"]
    first = PLACE[NODES - 2, 2]
    for name, factor in (("nothing", 1), ("masks", 0.5)):
        assert_near(rows[name], "cases_mean", np.mean([to_come(factor * beta)[first] for beta in BETAS]), most=0.2)


@pytest.mark.parametrize("is_full", [False, True])
def test_costs_and_counts_begin_at_the_last_row(is_full):
    model = SIR | {"presence": "open", "isolated": ["I"], "parameters": {"beta": 0.045, "mu": MU}}
    scenarios = {"nothing": {}, "closed": {"at": ["1 for 500: open = 0"]}}
    groups = {node: "ab"[node % 3 == 0] for node in range(NODES)}
    counts = ["ended=I->R", "b=S->I[b]", "left=S"]
    with pytest.warns(net2crn.AccuracyWarning, match="falls before the last row, so it acts only from t=2"):
        table = compared(scenarios, model, nx.complete_graph(NODES), groups=groups, count=counts, full=is_full, **DATA)
    nothing, closed = table.to_dict()["scenarios"].values()
    law = present([0.045, 0.045])
    cases = law @ to_come(0.045)
    assert (closed["cases_mean"], closed["person_time_closed"]) == (0, pytest.approx(499 * NODES))
    assert_near(closed, "peak_isolated", law @ I)
    assert_near(closed, "person_time_isolated", law @ I / MU)
    assert_near(nothing, "person_time_isolated", (law @ I + cases) / MU)
    assert nothing["peak_isolated"] == nothing["peak"]["I"]["size"]
    assert_near(nothing["counts"]["ended"], "mean", law @ I + cases)
    assert_near(nothing["counts"]["left"], "mean", law @ S - cases)
    assert_near(closed["counts"]["b"], "averted", cases / 3)


@pytest.mark.parametrize("is_full", [False, True])
def test_a_condition_that_has_fired_is_still_in_force(is_full):
    # The two first cases fire it at once, so the closure ends at t=2.5 and does not begin again at the last row.
    options = {"when": "I>=1 once for 2.5:beta=beta/4", "set": {"beta": 0.16}, "full": is_full, "runs": 1000}
    row = compared({"nothing": {}}, **DATA | options).to_dict()["scenarios"]["nothing"]
    law = present([0.04, 0.04])
    reopened = law @ step(0.04, 0.5)
    assert_near(row, "cases_mean", (law - reopened) @ S + reopened @ to_come(0.16))


def test_a_ranked_vaccine_takes_the_best_connected_of_the_susceptible():
    data = {"time": [0.001], "I": [1]}
    scenarios = {"nothing": {}, "hub": {"initial": {"R": "1 by degree"}}}
    given = {"network": nx.star_graph(5), "initial_nodes": {"I": [1]}, "data": data, "runs": 200}
    rows = compared(scenarios, full=True, **given).scenarios
    assert rows["hub"].cases_mean == 0 < rows["nothing"].cases_mean
    with pytest.raises(net2crn.Net2crnError, match="cannot tell which of the nodes rank highest"):
        compared(scenarios, counting="node", **given)


@pytest.mark.parametrize("is_full", [False, True])
def test_policies_go_on_along_a_record_of_contacts(is_full):
    # The nurse meets ten patients on days 0 to 2 and 4 to 6 of every week, and four of them are ill by day 3.
    rows = [("H", f"p{patient}", start, start + 2) for start in (0, 4) for patient in range(10)]
    record = pandas.DataFrame(rows, columns=["source", "target", "start", "end"])
    groups = {"H": "nurse"} | {f"p{patient}": "patient" for patient in range(10)}
    model = {"states": ["S", "I"], "rules": ["S -> I: beta * I"], "parameters": {"beta": 0.2}}
    given = {"time": "start,end", "period": 7, "groups": groups, "initial_nodes": {"I": ["H"]}, "head_start": 2}
    given |= {"full": True} if is_full else {"counting": "node"}
    scenarios = {"nothing": {}, "stop": {"at": ["5: beta = 0"]}}
    table = compared(scenarios, model, record, data={"time": [3], "I": [5]}, until=8, runs=1000, **given).to_dict()
    assert (table["since"], table["until"]) == (3, 8)
    for row, days in zip(table["scenarios"].values(), (3, 1)):
        assert_near(row, "cases_mean", -6 * np.expm1(-0.2 * days), most=0.06)


def test_the_interval_over_the_draws_leaves_out_the_noise_of_the_runs():
    random = np.random.default_rng(1)
    true = np.sort(random.normal(50, 5, 2000))
    draw_of_batch = np.repeat(np.arange(2000), 2)
    # Each batch has noise of its own, as a pass of the filter has, and so has each of its ten runs.
    batches = true[draw_of_batch] + random.normal(0, 4, 4000)
    found = effect("averted", (batches[:, None] + random.normal(0, 20, (4000, 10))).ravel(), draw_of_batch)
    assert found["averted_interval"] == pytest.approx(
        np.quantile(true, [0.025, 0.975]), abs=1.3
    )  # raw: 4.5 further out
    assert found["averted_se"] == pytest.approx(np.sqrt((4**2 + 20**2 / 10) / 4000), rel=0.06)


def test_an_effect_that_the_noise_hides_does_not_get_a_single_point():
    for seed in range(10):
        low, high = effect("x", np.random.default_rng(seed).normal(0, 20, 4000), np.arange(400) // 2)["x_interval"]
        assert 1 < high - low < 14  # the means of the draws themselves span 17.5


def test_a_tie_is_split():
    assert best_shares(np.array([[0, 5, 5, 9], [0, 3, 6, 1]])) == [0.375, 0.625]


def test_workers_do_not_change_the_result():
    from concurrent.futures import ThreadPoolExecutor

    given = DATA | {"draws": {"beta": BETAS}, "runs": 120}
    with ThreadPoolExecutor(2) as executor:
        assert compared(**given, executor=executor).to_csv() == compared(**given).to_csv()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reporting": 0.5}, "needs data"),
        (DATA | {"until": 1.5}, "must lie after the last row"),
        (DATA | {"draws": {"beta": BETAS, "rho": [0.5] * 3}}, "unknown parameter 'rho'.*name it as in the fit"),
        (DATA | {"reporting": "rho"}, "rho, which has no value"),
        (DATA | {"reporting": "rho", "draws": {"rho": [0.5, 2]}}, "at most 1"),
        (DATA | {"counting": "pair"}, "has no noise"),
        (DATA | {"set": {"beta": 0}}, "can hardly produce these data"),
        ({"draws": {"beta": BETAS, "weight": [1, 2, 3]}}, "equally weighted"),
        ({"draws": {"beta": [0.1, ""], "mu": [1, 1]}}, "line 3: beta has no value"),
        ({"draws": {"beta": BETAS}, "sweep": {"beta": [1, 2]}}, "both give beta"),
        ({"draws": {"beta": BETAS}, "r0": 2}, "r0 and draws both give beta"),
        ({"count": "dead=I->X"}, "cannot count 'I->X'"),
        ({"count": "old=I[65+]"}, "needs groups"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(net2crn.Net2crnError, match=message):
        compared({"nothing": {}}, runs=40, **options)


def test_stages_cannot_change_during_an_outbreak():
    with pytest.raises(net2crn.Net2crnError, match="changes the stages"):
        compared({"nothing": {}, "sharp": {"stages": {"I": 2}}}, **DATA)


def test_the_command_takes_the_samples_of_a_fit_and_draws_each_band(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("date,S->I\n2025-03-01,1\n2025-03-02,3\n")
    (tmp_path / "model.toml").write_text(net2crn.models()["sir"] + "[scenarios.a]\n[scenarios.b]\nset = { beta = 0 }\n")
    shared = "complete:30 --model model.toml --set beta=0.05 --initial I=2 --data cases.csv --reporting 0.5 --seed 1"
    cli(f"fit {shared} --likelihood --full --estimate beta --range beta=0.02:0.1 --samples draws.csv")
    printed = cli(f"compare {shared} --draws draws.csv --runs 200 --until 2025-03-09 --plot bands.png -o table.csv")
    assert "cases to come" in printed.out
    assert "after the last row, at t=2 (2025-03-02). Every scenario is counted up to t=9." in printed.out.replace(
        "\n", " "
    )
    table = pandas.read_csv(tmp_path / "table.csv")
    assert table["cases_averted_low"][1] < table["cases_mean"][0] < table["cases_averted_high"][1]


def test_the_figure_has_the_reports_of_the_exact_chain():
    figure = compared({"nothing": {}}, set={"beta": 0.06}, **DATA).plot()
    median = figure.axes[0].lines[0].get_xydata()
    cases = (S[:, None] - S).clip(0)
    chances = [
        present([0.06, 0.06]) @ (step(0.06, 1.0) * binom.cdf(count, cases, 0.5)).sum(axis=1) for count in range(9)
    ]
    assert median[0].tolist() == [3, np.searchsorted(chances, 0.5)]


def test_outcome_counts_too():
    result = net2crn.outcome("complete:30", SIR, set={"beta": 0.03}, count={"over": "I->R"}, seed=1, check=False)
    assert result.counts["over"]["mean"] == pytest.approx(result.cases_mean + 2)
    assert_near(result.counts["over"], "mean", 2 + to_come(0.03)[PLACE[NODES - 2, 2]])
