"""Whole commands: a comparison of school closings, and the first use after an install.

Usage: python benchmarks/waiting.py FOLDER, where the folder holds primaryschool.csv.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

from measuring import NET2CRN, in_new_process, report

PAGE = (Path(__file__).parents[1] / "docs" / "scenarios.md").read_text("utf-8")

with tempfile.TemporaryDirectory() as folder:
    (model := Path(folder) / "closure.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    options = Path(sys.argv[1]) / "primaryschool.csv", "--groups", "group", "--model", model, "--set", "beta=0.0125"
    reduced = *NET2CRN, "compare", *options, "--seed", 1, "--counting"
    options += "--full", "--seed", 1
    in_new_process(*NET2CRN, "compare", *options, "--runs", 2)  # to compile
    ours, theirs = (
        in_new_process(*NET2CRN, *command, *options)[0] for command in (["compare"], ["outcome", "--runs", 4000])
    )
    report("Four scenarios of closing, 1,000 runs each", ours, "4,000 runs without events", theirs)
    in_new_process(*reduced, "power", "--runs", 2, "--no-check")  # to compile
    report("The same, calibrated", in_new_process(*reduced, "calibrated")[0], "--full", ours)

    os.environ["NUMBA_CACHE_DIR"] = folder
    command = "outcome school --model sir --initial I=1 --full --seed 1".split()
    first, second = (in_new_process(*NET2CRN, *command)[0] for _ in range(2))
    report("The second outcome --full", second, "the first", first)
