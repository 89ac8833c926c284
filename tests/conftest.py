import gc
import json
import locale
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from net2crn._cli import main

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run side by side, and threads that spin while they wait would take the others' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# As on the command line: SymPy and numba make millions of lasting objects, which the collector would search often.
gc.set_threshold(50_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure of a slow example can take many minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ENCODING = locale.setlocale(locale.LC_CTYPE)


@pytest.fixture(autouse=True)
def own_encoding():
    """Where a test imports COPASI itself, that makes ASCII the default for the files of every later one."""
    locale.setlocale(locale.LC_CTYPE, ENCODING)


@pytest.fixture(autouse=True)
def unmeasured(request, monkeypatch):
    """The quick check costs a second for each result, so it runs only in the tests that are about what users see."""
    if request.path.parent.name not in ("validate", "calibrate", "manual"):
        monkeypatch.setattr("net2crn._validate.check._is_too_large", lambda *_: True)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. The first argument is split at spaces, the others are not."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*command.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        written = [path.read_text("utf-8", "replace") for path in tmp_path.glob("*.*") if path.is_file()]
        assert not any(re.search(r"(?i)(\ufdd0|\\ufdd0)\[", text) for text in (out, err, *written)), (
            "an unworded option"
        )
        return SimpleNamespace(out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture(scope="session")
def real_networks():
    """Public data sets whose licences keep them out of this repository."""
    folder = Path(os.environ.get("NET2CRN_NETWORKS", Path(__file__).parents[2] / "shared" / "networks"))
    if not (folder / "manifest.json").is_file():
        pytest.skip("set NET2CRN_NETWORKS to a folder of the real networks and their manifest.json")
    return folder


@pytest.fixture(scope="session")
def real_populations():
    """Public tables of ages and contacts, and a line list, which stay out of this repository too."""
    folder = Path(os.environ.get("NET2CRN_POPULATIONS", Path(__file__).parents[2] / "shared" / "populations"))
    if not (folder / "uk_ages.csv").is_file():
        pytest.skip("set NET2CRN_POPULATIONS to a folder with the UK's tables and hagelloch.csv")
    return folder


@pytest.fixture
def unactivated():
    """The environment of a shell in which the virtual environment was never activated."""
    own = str(Path(sys.executable).parent)
    folders = [folder for folder in os.environ["PATH"].split(os.pathsep) if folder != own]
    return os.environ | {"PATH": os.pathsep.join(folders)}
