"""Run an ensemble in batches whose seeds depend on nothing but the request."""

from collections.abc import Iterator

import numpy as np
from tqdm import tqdm

from .._values.settings import engine_seed
from .job import EngineJob
from .statistics import Tally

_BATCHES = 24
_BATCH_VALUES = 250_000


def batches(runs: int, values_per_run: int, seed: int) -> Iterator[tuple[int, int]]:
    """The number of runs and the first seed of each batch."""
    size = max(1, min(-(-runs // _BATCHES), _BATCH_VALUES // values_per_run))
    for first in range(0, runs, size):
        yield min(size, runs - first), engine_seed(seed, first)


def run_ensemble(job: EngineJob, tally: Tally, runs: int, seed: int) -> None:
    runner = job.start()
    with tqdm(total=runs, unit="run", delay=1, leave=False, disable=None) as progress:
        for size, first_seed in batches(runs, int(np.prod(tally.shape)), seed):
            tally.add(runner.run(size, first_seed))
            progress.update(size)
