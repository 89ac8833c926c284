"""Every counting, by its name."""

from ._calibrate.counting import CalibratedCounting, PowerCounting
from ._errors import choose
from ._reduce.counting import Counting
from ._reduce.edge import EdgeCounting, EdgeDegreeCounting
from ._reduce.node import NodeCounting
from ._reduce.pair import PairCounting

_ALL = (NodeCounting(), EdgeCounting(), EdgeDegreeCounting(), PairCounting(), CalibratedCounting(), PowerCounting())
COUNTINGS: dict[str, Counting] = {counting.name: counting for counting in _ALL}


def counting_named(name: str | None) -> Counting:
    """Return the counting with this name, or node counting by default."""
    return COUNTINGS[choose("counting", name or "node", COUNTINGS)]
