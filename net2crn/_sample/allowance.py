"""A cap on the sampler's work. It counts steps and not seconds, so that a seed fixes the result."""

import numpy as np

from .._errors import LimitError

STEPS_PER_EVENT = 3  # typical of the linear sampler, whose other steps are refused offers


class OutOfWorkError(LimitError):
    """The runs have used up their allowance."""

    pass


class Allowance:
    """The work that runs may still do. It is given in events, and kept in steps of a kernel."""

    def __init__(self, events: float = 1e18) -> None:
        self.left = np.array([STEPS_PER_EVENT * events], dtype=np.int64)  # an array, which a running kernel sees change

    def add(self, events: float) -> None:
        """Allow this many events more."""
        self.left += int(STEPS_PER_EVENT * events)

    def spend(self, steps: int) -> None:
        """Take these steps off, and raise `OutOfWorkError` if there were not so many left."""
        self.left -= steps
        if self.left[0] < 0:
            raise OutOfWorkError("the network's runs are too long to sample within the limit on work.")
