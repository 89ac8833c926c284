"""A type checker follows the arguments of the public functions, and a reader follows the names of classes."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import net2crn

CALLS = """import net2crn
net2crn.simulate("karate", "sis", method="ode")
net2crn.sweep("karate", {"states": ["S", "I"]}, over={"beta": [1.0]}, until=3)
net2crn.simulate("karate", "sis", method="odee")
net2crn.sweep("karate", "sis", over={"beta": [1.0]}, untill=3)
net2crn.simulate("karate", "sis", counting="pair").mean("I")
net2crn.outcome("karate", "sis", sweep={"beta": [1.0]}).settings
net2crn.outcome("karate", "sis", sweep={"beta": [1.0]}).cases_mean
net2crn.reduce("karate", "sis", blocks="two")
net2crn.validate("karate", "sis", method="odee")
"""


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_choice_and_keyword_and_accepts_the_right_ones(tmp_path):
    (tmp_path / "calls.py").write_text(CALLS)
    # In the project's folder, mypy finds its settings and the cache of its last run.
    command = [sys.executable, "-m", "mypy", str(tmp_path / "calls.py")]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    errors = dict(re.findall(r"calls\.py:(\d+): error: (.*)", done.stdout))
    assert list(errors) == ["4", "5", "8", "9", "10"], done.stdout + done.stderr
    assert "odee" in errors["10"] and "untill" in errors["5"]
    assert '"simulate"' in errors["4"]  # of an overloaded function, mypy names no single argument


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in Path(net2crn.__file__).parent.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
