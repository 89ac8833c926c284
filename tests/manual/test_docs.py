"""The examples in the manual run as they are written, and its links lead somewhere."""

import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import net2crn
from net2crn._cli.commands import net2crn_command

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page, language="sh"):
    """Without the steps that install, and without the benchmarks."""
    lines = [line for block in blocks(page, language) for line in block.replace("\\\n", "").splitlines()]
    steps = [step for line in lines for step in line.split(" && ")]
    return [step.removeprefix(".venv/bin/") for step in steps if re.match(r"(\.venv/bin/)?net2crn ", step)]


def save_files(page, folder):
    for name, text in re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        (folder / name).write_text(text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[,?]", "", heading).lower().replace(" ", "-") for heading in headings]


def pattern_of(excerpt):
    """Whole lines in order, with any others between them. Three dots stand for the rest of a line."""
    lines = [re.escape(line.strip()).replace(re.escape("..."), ".*") for line in excerpt.splitlines() if line]
    return r"(?:.*\n)*?".join(rf"^ *{line}\n" for line in lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.stem
)
def test_the_examples_of_a_page_run(page, cli, tmp_path):
    save_files(page, tmp_path)
    everything = ""
    for command in commands(page):
        everything += (printed := cli("", *shlex.split(command)[1:]).out)
        written = re.findall(r" (?:-o|--plot|--report|--mapping) (\S+)", command)
        assert printed or written
        assert all((tmp_path / name).stat().st_size for name in written)
    for excerpt in blocks(page, "antimony"):
        (product,) = tmp_path.glob("*.ant")
        assert re.search(pattern_of(excerpt), product.read_text("utf-8"), re.MULTILINE)
    for excerpt in [*blocks(page, "output"), *(block for block in blocks(page, "text") if "=>" in block)]:
        assert re.search(pattern_of(excerpt), everything, re.MULTILINE)
    if script := "\n".join(blocks(page, "python")):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_tutorial_holds_for_the_real_school(real_networks, cli, tmp_path):
    """Its commands on downloads are marked as bash, so that the test above leaves them out."""
    page = ROOT / "docs" / "tutorial.md"
    save_files(page, tmp_path)
    for name in ("primaryschool.csv", "metadata_primaryschool.txt"):
        shutil.copy(real_networks / name, tmp_path)
    facts, outcome = (cli(command.removeprefix("net2crn "), "--json").json() for command in commands(page, "bash"))
    number, chance = facts["network_reproduction_number"], outcome["major_probability"]
    assert (
        f"{facts['nodes']} people, {facts['edges']:,} contacts, a reproduction number of "
        f"{number:.2f}, and a major outbreak with chance {chance:.2f}"
    ) in page.read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target
        assert path.exists()
        assert not heading or heading in anchors(path)


def test_the_page_of_commands_has_every_command():
    text = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `net2crn (\w+)` \|", text, re.MULTILINE)) == sorted(net2crn_command.commands)


@pytest.mark.parametrize("name", ["export.md", "tools.md"])
def test_the_two_pages_on_exporting_keep_to_it(name):
    assert f"](docs/{name})" in (ROOT / "README.md").read_text("utf-8").partition("## Set up")[0]
    assert not re.findall("forecast|polic|scenario|lockdown", (ROOT / "docs" / name).read_text("utf-8").lower())


@pytest.mark.slow
def test_the_examples_in_docstrings_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = {name: getattr(net2crn, name) for name in net2crn.__all__}
    modules = [importlib.import_module(name) for name in sorted({one.__module__ for one in public.values()})]
    results = [doctest.testmod(module, extraglobs=public) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: net2crn\.(\w+)$", text, re.MULTILINE)) == sorted(net2crn.__all__)


def test_the_citation_names_this_version():
    assert f"\nversion: {net2crn.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
