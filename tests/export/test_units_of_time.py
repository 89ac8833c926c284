import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import net2crn

DAY = 86400
pytestmark = pytest.mark.filterwarnings("ignore::net2crn.AccuracyWarning")


def reduced(day, **options):
    """An outbreak whose cases last a day, which is `day` units of time."""
    rates = {"beta": 0.5 / day, "mu": 1 / day}
    return net2crn.reduce("karate", "sir", **{"groups": "club", "initial": "I=3", "set": rates} | options)


def member(path, name):
    return zipfile.ZipFile(path).read(name).decode()


def value_in(path, name):
    return float(re.search(rf'<parameter [^>]*id="{name}"[^>]*value="([^"]+)"', member(path, "model.xml"))[1])


@pytest.mark.parametrize("day", [1e-6, 1e5, 1e9])
def test_the_speeds_follow_the_unit(day, tmp_path):
    for name, unit in (("days.omex", 1), ("other.omex", day)):
        net2crn.export(reduced(unit, at=f"{unit}:beta=0"), tmp_path / name, until=10 * unit, check=False)
    for name in ("tick_rate", "draw_speed", "draw_clear_rate"):
        assert value_in(tmp_path / "other.omex", name) * day == pytest.approx(value_in(tmp_path / "days.omex", name))
    assert 10 < value_in(tmp_path / "other.omex", "total_speed") * day < 1e4


@pytest.mark.slow
def test_an_archive_in_seconds_runs_to_its_end_in_both_tools(tmp_path):
    crn = reduced(DAY, at=f"{DAY}:beta=0")
    net2crn.export(crn, tmp_path / "a.omex", until=20 * DAY, points=2, check=False)
    program = """
import tellurium, basico, numpy
from tellurium.sedml.tesedml import executeCombineArchive
(results,) = executeCombineArchive("a.omex", workingDir=".", createOutputs=False).values()
numpy.save("left", results["dataGenerators"]["sum_S"][-1])
basico.load_model("a.omex")
table = basico.run_time_course(use_sbml_id=True)
print(table.index[-1], table["total_I"].iloc[-1])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.split()[-2:])) == [20 * DAY, 0]
    left = np.load(tmp_path / "left.npy")
    expected = net2crn.simulate(reduced(1), until=1, points=2, runs=2000, seed=1, check=False)
    assert abs(left.mean() - expected.mean("S")[-1]) < 4 * expected.sd("S")[-1] / len(left) ** 0.5


def test_a_slow_process_keeps_up_with_quick_events(tmp_path):
    import roadrunner

    crn = reduced(DAY, at="0.5 every 1:beta=0")
    net2crn.export(crn, tmp_path / "a.omex", until=200, check=False)
    runner = roadrunner.RoadRunner(member(tmp_path / "a.omex", "model.xml"))
    runner.setIntegrator("gillespie")
    runner.integrator.seed = 1
    runner.integrator.variable_step_size = False
    runner.simulate(0, 200, 2)
    assert runner["fired_1"] == 200


@pytest.mark.parametrize("day", [1e-6, DAY])
def test_the_default_last_time_takes_in_the_outbreak(day, tmp_path):
    with pytest.warns(net2crn.Notice, match="rather than the usual 10"):
        net2crn.export(reduced(day), tmp_path / "a.omex", check=False)
    until = float(re.search('outputEndTime="([^"]+)"', member(tmp_path / "a.omex", "simulation.sedml"))[1])
    assert 5 < until / day < 30


def test_the_default_last_time_stays_10_in_an_ordinary_unit(tmp_path):
    net2crn.export(reduced(7), tmp_path / "a.omex", check=False)
    assert 'outputEndTime="10.0"' in member(tmp_path / "a.omex", "simulation.sedml")
