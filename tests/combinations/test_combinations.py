"""Random combinations of features agree with brute force, or are refused by name.

NET2CRN_DRAWS=500 runs that many studies in place of the quick share.
"""

import os
import re

import basico
import numpy as np
import pytest
from combinations.study import TIMES, UNTIL, Chain, Study

import net2crn

DRAWS = int(os.environ.get("NET2CRN_DRAWS", 16))
RUNS = 1500
TOOL_RUNS = 300  # each takes a call of the tool, or one for each of its events
STANDARD_ERRORS = 4.7  # 500 studies make about 4,000 comparisons
GRID = {"until": UNTIL, "points": len(TIMES)}


def has_condition(study):
    return any(event.at is None for event in study.events + study.policy_events)


# Each refusal that the manual lists: its words, and the studies that may meet it.
REFUSALS = {
    "the exact solver cannot honour contacts in time": lambda study: study.is_timed,
    "the event '.*' cannot be undone, as the event 'when": has_condition,
    "the exact solver cannot honour the event 'when": has_condition,
}


def scenario(study):
    return {"scenario": "policy"} if study.has_scenario else {}


def simulated(study, seed, **how):
    options = study.options() | scenario(study) | GRID | how
    if how["method"] == "ssa":
        options |= {"runs": RUNS if how.get("full") else TOOL_RUNS, "seed": seed}
    if study.sweep:
        results = net2crn.sweep(study.network(), study.model(), over=study.sweep, **options).results
    else:
        results = [net2crn.simulate(study.network(), study.model(), **options)]
    for setting, result in zip(study.settings(), results, strict=True):
        means = np.transpose([result.mean("I"), result.mean("R")])
        assert_agrees(means, Chain(study, setting, study.has_scenario), options.get("runs"))


def assert_agrees(means, chain, runs):
    mean, sd, _ = chain.solved()
    # Three more nodes in all the runs are allowed for, as a rare count is far from normal.
    allowed = STANDARD_ERRORS * sd / runs**0.5 + 3 / runs if runs else 1e-6
    assert (np.abs(means - mean) <= allowed)[1:].all(), f"{means=}, {mean=}"


def compared(study, seed, full):
    runs = RUNS if full else TOOL_RUNS
    options = study.options() | {"until": UNTIL, "runs": runs, "seed": seed, "full": full, "check": False}
    table = net2crn.compare(study.network(), study.model(), over=study.sweep, **options).to_frame()
    for name in ("nothing", "policy"):
        rows = table[table["scenario"] == name]
        for setting, (_, row) in zip(study.settings(), rows.iterrows(), strict=True):
            infections = Chain(study, setting, name == "policy").solved()[2]
            assert abs(row["cases_mean"] - infections) <= STANDARD_ERRORS * row["cases_mean_se"] + 3 / runs


def exported(study, seed, path):
    setting = study.settings()[-1]
    options = study.options() | scenario(study) | {"set": study.given | setting}
    net2crn.export(net2crn.reduce(study.network(), study.model(), **options), path, totals=True, until=UNTIL)
    loaded = basico.load_model(str(path))
    grid = {"duration": UNTIL, "intervals": UNTIL, "automatic": False, "use_numbers": True, "use_sbml_id": True}
    runs = [
        basico.run_time_course(method="directmethod", use_seed=True, seed=seed * TOOL_RUNS + run + 1, **grid)
        for run in range(TOOL_RUNS)
    ]
    basico.remove_datamodel(loaded)
    means = np.mean([run[["total_I", "total_R"]] for run in runs], axis=0)
    assert_agrees(means, Chain(study, setting, study.has_scenario), TOOL_RUNS)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(DRAWS))
def test_a_study_agrees_with_brute_force_or_is_refused_by_name(seed, tmp_path, record_property):
    study = Study(seed)
    routes = {
        "sampler": lambda: simulated(study, seed, full=True, method="ssa"),
        "exact chain": lambda: simulated(study, seed, full=True, method="exact"),
        "compare": lambda: compared(study, seed, full=True),
    }
    if study.is_mixed:
        routes |= {
            "reduced chain": lambda: simulated(study, seed, method="exact"),
            "engine": lambda: simulated(study, seed, method="ssa"),
            "reduced compare": lambda: compared(study, seed, full=False),
            "file": lambda: exported(study, seed, tmp_path / "model.xml"),
        }
    if study.is_timed and seed % 10:  # it is always refused
        del routes["exact chain"]
    route = study.pick(list(routes))
    record_property("route", route)
    try:
        routes[route]()
    except net2crn.Net2crnError as error:
        if not any(applies(study) and re.search(words, str(error)) for words, applies in REFUSALS.items()):
            raise
        record_property("refused", str(error))
