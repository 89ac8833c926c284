"""Take many labellings over the same short span in one compiled call, as a particle filter must.

A call from Python for each labelling would cost more than its run does.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from .driver import KERNELS
from .log import STOP, Log, begin


def _run(tables: Any, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: np.ndarray) -> int:
    return KERNELS[type(tables)].run(tables, stream, labelling, log, allowance)


@overload(_run)
def _compiled_run(tables: Any, stream: Any, labelling: Any, log: Any, allowance: Any) -> Callable[..., int]:
    """Choose the kernel from the type of the tables, when the caller is compiled."""
    kernel = KERNELS[tables.instance_class].run

    def run(tables: Any, stream: Any, labelling: Any, log: Any, allowance: Any) -> int:
        return kernel(tables, stream, labelling, log, allowance)

    return run


@numba.njit(cache=True, nogil=True)
def advance_labellings(
    tables: Any, stream: np.ndarray, labellings: np.ndarray, since: float, log: Log, counts: np.ndarray
) -> int:
    """Run each row of `labellings` from `since` to the log's last time, and put its counts in that row of `counts`.

    They run by state or move, and then by block. Return 0, or what the kernel returns for a rate that is not valid.
    """
    allowance = np.full(1, 2**62)
    blocks = log.counts.shape[1]
    for row in range(len(labellings)):
        begin(log, labellings[row], since)
        log.marks[STOP] = np.inf
        steps = _run(tables, stream, labellings[row], log, allowance)
        if steps < 0:
            return steps
        for place in range(counts.shape[1]):
            counts[row, place] = log.counts[place // blocks, place % blocks]
    return 0
