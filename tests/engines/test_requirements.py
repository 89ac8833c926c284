"""The declared requirements leave out the releases that are known to fail."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIREMENTS = [Requirement(text) for text in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["rebop"]]


@pytest.mark.parametrize(
    ("name", "system", "machine", "allowed", "refused"),
    [
        ("rebop", "linux", "x86_64", "0.9.2", "0.9.1"),
        ("gillespy2", "linux", "x86_64", "1.8.3", "1.9.0"),
        ("numba", "darwin", "x86_64", "0.62.1", "0.63.0"),
        ("numba", "darwin", "arm64", "0.63.0", "0.60.0"),
        ("numba", "linux", "x86_64", "0.63.0", "0.60.0"),
    ],
)
def test_bounds(name, system, machine, allowed, refused):
    platform = {"sys_platform": system, "platform_machine": machine}
    bounds = [
        one.specifier for one in REQUIREMENTS if one.name == name and (not one.marker or one.marker.evaluate(platform))
    ]
    assert all(allowed in bound for bound in bounds)
    assert not all(refused in bound for bound in bounds)
