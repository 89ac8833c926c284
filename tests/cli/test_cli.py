import subprocess
import sys
from pathlib import Path

import pytest

import net2crn


def test_the_public_names():
    assert sorted(net2crn.__all__) == sorted(
        """ScenarioTable StationaryValidation compare Fit fit Outcome Sweep Validation outcome sweep validate
        AccuracyWarning LimitError Model Net2crnError Network Notice ReactionNetwork Result export info
        load_model load_network models reduce simulate to_copasi to_gillespy2 to_tellurium""".split()
    )
    assert all(getattr(net2crn, name).__doc__ for name in net2crn.__all__)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "net2crn", "--help"], capture_output=True, text=True
    )
    assert "simulate" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "sympy", "networkx", "matplotlib", "libsbml"))


def test_info(cli):
    facts = cli("info karate --groups club --json").json()
    assert [facts[key] for key in ("nodes", "edges", "self_loops", "components")] == [34, 78, 0, 1]
    assert facts["block_sizes"] == {"Mr. Hi": 17, "Officer": 17}
    assert facts["weights"]["Mr. Hi"]["Officer"] == pytest.approx(11 / 17**2)
    assert "w from Officer" in cli("info karate --groups club --model sis").out


def test_simulate_prints_csv_and_nothing_else(cli):
    lines = cli("simulate karate --model sir --initial I=3 --runs 20 --points 3 --until 4 --seed 1").out.splitlines()
    assert lines[:3] == ["time,state,mean,sd", "0.0,S,31.0,0.0", "0.0,I,3.0,0.0"]
    assert [line.split(",")[0] for line in lines[1::3]] == ["0.0", "2.0", "4.0"]
    lines = cli(
        "simulate karate --model sis --groups club --initial-nodes I=0,1 --method ode --by-block"
    ).out.splitlines()
    assert lines[:2] == ["time,state,block,mean,sd", "0.0,S,Mr. Hi,15.0,"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_files_repeat_byte_for_byte(cli, suffix):
    for name in "ab":
        assert cli(f"simulate karate --model sis --runs 20 --seed 1 -o {name}.csv --plot {name}.{suffix}").out == ""
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert Path(f"a.{suffix}").read_bytes() == Path(f"b.{suffix}").read_bytes()


def test_a_mapping_gives_the_same_model_again(cli):
    cli("export karate --model sis --partition random --blocks 11 -o a.ant --mapping blocks.csv")
    cli("export karate --model sis --groups blocks.csv -o b.ant")
    first, second = (
        Path(name).read_text().partition("\nmodel")[2].partition("\nend")[0] for name in ("a.ant", "b.ant")
    )
    assert first == second != ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("karat --model sis", "Did you mean 'karate'"),
        ("karate --model sirr", "Did you mean 'sir'"),
        ("karate", "needs a model"),
        ("karate --model sis --set bta=1", "unknown parameter 'bta'. Did you mean 'beta'"),
        ("karate --model sis --set beta=-1", "negative rate with beta=-1"),
        ("karate --model sis --set beta=fast", "not a number"),
        ("karate --model sis --set beta=inf", "finite"),
        ("karate --model sis --initial i=3", "unknown state 'i'. Did you mean 'I'"),
        ("karate --model sis --initial I=35", "only 34"),
        ("karate --model sis --initial I=0.1", "percentage"),
        ("karate --model sis --initial S=3", "takes the rest"),
        ("karate --model sis --initial uniform", "one initial vector"),
        ("florentine --model sis --initial-nodes I=Medicci", "Did you mean 'Medici'"),
        ("karate --model sir --initial-nodes I=1 --initial-nodes R=1", "both I and R"),
        ("karate --model sis --blocks 35", "more than the 34 nodes"),
        ("karate --model sis --blocks 0", "at least 1"),
        ("karate --model sis --groups clubs", "Did you mean 'club'"),
        ("karate --model sis --groups club --blocks 2", "neither"),
        ("karate --model sis --partition spectrum", "Did you mean 'spectral'"),
        ("karate --model sis --weight wieght", "Did you mean 'weight'"),
        ("karate --model sis --mapping nowhere/blocks.csv", "does not exist"),
        ("karate --model sis --until nan", "positive number"),
        ("empty.txt --model sis", "empty"),
        ("empty.txt --model sis --mapping empty.txt", "already reads or writes"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(cli, arguments, message):
    Path("empty.txt").touch()
    assert message in cli(f"export {arguments} -o model.xml", status=2).err
    assert [path.name for path in Path().iterdir()] == ["empty.txt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method tau --engine roadrunner", "gillespy2 or copasi"),
        ("--engine copsi", "Did you mean 'copasi'"),
        ("--runs 0", "at least 1"),
        ("--points 1", "at least 2"),
        ("--points 1000000000", "limit"),
        ("--seed -1", "at least 0"),
        ("--plot figure.bmp", ".png"),
    ],
)
def test_bad_simulations_are_refused(cli, arguments, message):
    assert message in cli(f"simulate karate --model sis {arguments}", status=2).err
