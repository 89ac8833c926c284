import re
from pathlib import Path

import pytest

from net2crn._cli.commands import net2crn_command
from net2crn._cli.help import HEADINGS

COMMANDS = net2crn_command.commands


def sections(cli, name, flag="--help"):
    return dict(re.findall(r"^(\w+):\n((?:  .*\n)+)", cli(f"{name} {flag}").out, re.MULTILINE))


def flags_in(found):
    return sorted(re.findall(r"^  (?:-\w, )?(--[\w-]+)", "".join(found.values()), re.MULTILINE))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_stands_once_under_a_heading(cli, name):
    found = sections(cli, name, "--help-all" if COMMANDS[name].main_flags else "--help")
    assert set(found) - set(HEADINGS) == {"Example"}
    flags = [flag for parameter in COMMANDS[name].params for flag in parameter.opts if flag.startswith("--")]
    assert flags_in(found) == sorted([*flags, "--help"])


@pytest.mark.parametrize("flag", ["--help", "-h"])
def test_the_help_of_export_is_short_and_says_where_the_rest_is(cli, flag):
    assert "--help-all' lists" not in cli("export --help-all").out
    found = sections(cli, "export", flag)
    assert list(found) == ["Example", "Network", "Model", "Start", "Reduction", "Solving", "Output"]
    assert len(flags_in(found)) <= 20
    assert cli(f"export {flag}").out.endswith("\n\n'net2crn export --help-all' lists every option.\n")


def test_an_option_that_the_short_help_leaves_out_works(cli):
    assert "--at" not in flags_in(sections(cli, "export"))
    cli("export karate --model sir --at 2:beta=0 --no-check -o event.xml")
    assert "<event " in Path("event.xml").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_runs(cli, name):
    Path("cases.csv").write_text("day,I\n1,4\n2,7\n3,9\n4,8\n")
    example = sections(cli, name)["Example"].strip().removeprefix("net2crn ")
    assert example.startswith(name)
    printed = cli(example + " --runs 20" * (name == "fit")).out
    written = re.findall(r" (?:-o|--plot|--report) (\S+)", example)
    assert printed or written
    assert all(Path(file).stat().st_size for file in written)
