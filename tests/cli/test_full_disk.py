"""Output that cannot be written ends in one message."""

import subprocess
import sys
from pathlib import Path

import pytest

FULL = Path("/dev/full")


@pytest.mark.skipif(not FULL.exists(), reason="only some systems have a device that is always full")
def test_a_full_disk_is_an_error_without_a_traceback():
    with FULL.open("w") as output:
        command = [sys.executable, "-m", "net2crn", "models"]
        ended = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2
    assert ended.stderr.startswith("error: could not write the output: ") and ended.stderr.count("\n") == 1
