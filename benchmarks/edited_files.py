"""The error of exported laws on real networks, in COPASI's steady states and after edits in libRoadRunner.

Usage: python benchmarks/edited_files.py FOLDER [TABLE ...] [--counting calibrated], with the folder of accuracy.py.
The tables are: steady_states, staying, ending and fitting_time. None of the starts and rates here is a fitted one.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import basico
import numpy as np
import roadrunner
from accuracy import constants, networks
from measuring import seconds

import net2crn

STEADY_FACTORS = (0.55, 0.8, 1.3, 1.9)  # of beta, whose range is from half to double
# Each trial is a start, a factor of beta, and a lockdown: its first and last time, and a further factor of beta.
STAYING = [({"I": 0.02}, 1, None), ({"I": 0.3}, 0.7, None), ({"I": 1.0}, 1.5, None)]
WITH_IMMUNE = ({"I": 0.05, "R": 0.4}, 1.3, None)
FULL_STOP = ({"I": 0.1}, 1, (5, 8, 0))
ENDING = [
    ({"I": 1}, 1, None),
    ({"I": 5}, 1.6, None),
    ({"I": 0.02}, 0.7, None),
    ({"I": 0.25}, 1, None),
    ({"I": 0.03, "R": 0.3}, 1.3, None),
    ({"I": 0.1, "R": 0.55}, 1.8, None),
]
LOCKDOWN = ({"I": 0.03}, 1.2, (1, 3, 0.3))
UNTIL = {"sis": 16, "sirs": 24, "sir": 20, "seir": 40}
POINTS_PER_TIME = 4
TARGET = 3  # percent of the nodes; a law that is further off should be exported with a warning


def exported(network, model, path, **options):
    crn = net2crn.reduce(network, model, counting=ARGUMENTS.counting, seed=1, **options)
    net2crn.export(crn, path, check=False)
    return crn


def long_run_level(network, beta):
    """The mean number infected from t=15 to 30, in those runs from everyone infected that still have a case."""
    options = {"initial": "I=100%", "until": 30, "points": 31, "trajectories": True, "seed": 2}
    runs = int(np.clip(100_000 // network.nodes, 20, 1000))
    result = net2crn.simulate(network, net2crn.load_model("sis", beta=beta), full=True, runs=runs, **options)
    late = result.trajectories("I")[:, 15:]
    return late[late > 0].mean()


def steady_states(path):
    """COPASI's steady state of the SIS file with its default settings, minus the network's long-run level."""
    yield ["network", *(f"β × {factor}" for factor in STEADY_FACTORS), "false state", "constants"]
    for file, network, beta in networks(ARGUMENTS.folder):
        crn = exported(network, net2crn.load_model("sis", beta=beta), path)
        gaps = []
        for factor in STEADY_FACTORS:
            loaded = basico.load_model(str(path))
            basico.set_parameters("beta", exact=True, initial_value=factor * beta)
            basico.run_steadystate()
            level = basico.get_species().set_index("sbml_id")["particle_number"]["I_1"]
            basico.remove_datamodel(loaded)
            gaps.append(f"{100 * (level - long_run_level(network, factor * beta)) / network.nodes:+.1f}")
        yield [file, *gaps, "yes" if "Do not trust" in path.read_text("utf-8") else "no", constants(crn)]


def means_of_edited_file(path, counts, legs, runs):
    """The mean counts, as times by states, with this start typed in and beta changed between the legs of a run."""
    runner = roadrunner.RoadRunner(str(path))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1
    runner.timeCourseSelections = [f"{state}_1" for state in counts]
    total = 0
    for _ in range(runs):
        runner.reset()
        for state, count in counts.items():
            runner[f"{state}_1"] = count
        rows = [[list(counts.values())]]
        for begin, end, beta in legs:
            runner["beta"] = beta
            rows.append(np.array(runner.simulate(begin, end, (end - begin) * POINTS_PER_TIME + 1))[1:])
        total = total + np.concatenate(rows)
    return total / runs


def edit_error(path, network, name, beta, trial):
    """The largest gap between the mean counts of the edited file and of the network, in percent of the nodes."""
    amounts, factor, lockdown = trial
    beta *= factor
    model = net2crn.load_model(name, beta=beta)
    start = {state: size if isinstance(size, int) else round(size * network.nodes) for state, size in amounts.items()}
    counts = dict.fromkeys(model.states, 0) | start | {"S": network.nodes - sum(start.values())}
    until = UNTIL[name]
    legs = [(0, until, beta)]
    events = None
    if lockdown:
        begin, end, depth = lockdown
        legs = [(0, begin, beta), (begin, end, depth * beta), (end, until, beta)]
        events = {begin: {"beta": depth * beta}, end: {"beta": beta}}
    # From few cases, chance decides whether there is an outbreak at all.
    runs = 3000 if start["I"] <= 5 else int(np.clip(250_000 // network.nodes, 60, 3000))
    options = {"until": until, "points": until * POINTS_PER_TIME + 1, "at": events, "seed": 2}
    true = net2crn.simulate(network, model, initial=start, full=True, blocks=1, runs=runs, **options)
    gaps = means_of_edited_file(path, counts, legs, runs) - np.transpose([true.mean(state) for state in counts])
    return 100 * np.abs(gaps).max() / network.nodes


def export_warns(crn, path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", net2crn.AccuracyWarning)
        net2crn.export(crn, path, seed=1)
    return any(issubclass(warning.category, net2crn.AccuracyWarning) for warning in caught)


def staying(path):
    """SIS and SIRS: the worst of the edited starts, and β=0 from t=5 to 8. A star marks a warning by `export`."""
    yield ["network", *(f"{name}: {what}" for name in ("SIS", "SIRS") for what in ("starts", "lockdown", "constants"))]
    for file, network, beta in networks(ARGUMENTS.folder):
        row = [file]
        for name, trials in (("sis", STAYING), ("sirs", [*STAYING, WITH_IMMUNE])):
            crn = exported(network, net2crn.load_model(name, beta=beta), path)
            worst = max(edit_error(path, network, name, beta, trial) for trial in trials)
            lockdown = edit_error(path, network, name, beta, FULL_STOP)
            is_warned = max(worst, lockdown) > TARGET and export_warns(crn, path)
            row += [f"{error:.1f}{'*' if is_warned and error > TARGET else ''}" for error in (worst, lockdown)]
            row.append(constants(crn))
        yield row


def ending(path):
    """SIR and SEIR with --any-start: the given start, the median and the worst of six others, and a lockdown."""
    names = ("sir", "seir")
    columns = ("given", "median", "worst", "lockdown", "constants")
    yield ["network", *(f"{name.upper()}: {what}" for name in names for what in columns)]
    for file, network, beta in networks(ARGUMENTS.folder):
        row = [file]
        for name in names:
            crn = exported(network, net2crn.load_model(name, beta=beta), path, any_start=True)
            given, *errors, lockdown = (
                edit_error(path, network, name, beta, trial) for trial in (({"I": 0.1}, 1, None), *ENDING, LOCKDOWN)
            )
            row += [*(f"{error:.1f}" for error in (given, np.median(errors), max(errors), lockdown)), constants(crn)]
        yield row


def fitting_time(path):
    """The seconds to fit SIR for one start, and the ratio to those of SIR for any start and of SIS."""
    yield ["network", "one start", "any start", "SIS"]
    exported("karate", "sis", path)  # compiles the sampler
    for file, network, beta in networks(ARGUMENTS.folder):
        sir, sis = (net2crn.load_model(name, beta=beta) for name in ("sir", "sis"))
        first, *others = (
            seconds(lambda: exported(network, model, path, any_start=any_start))  # noqa: B023 - called at once
            for model, any_start in ((sir, False), (sir, True), (sis, False))
        )
        yield [file, f"{first:.1f} s", *(f"{time / first:.1f}×" for time in others)]


TABLES = {table.__name__: table for table in (steady_states, staying, ending, fitting_time)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("tables", nargs="*", default=list(TABLES))
parser.add_argument("--counting", default="power")
ARGUMENTS = parser.parse_args()
warnings.simplefilter("ignore", net2crn.Notice)
with tempfile.TemporaryDirectory() as scratch:
    for table in ARGUMENTS.tables:
        for row in TABLES[table](Path(scratch) / "model.xml"):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
        print()
