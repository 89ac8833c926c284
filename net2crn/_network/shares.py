"""Round shares of the nodes to whole nodes, so that shares that fit as fractions also fit as counts."""

import math
from collections.abc import Mapping
from fractions import Fraction


def rounded(amount: Fraction) -> int:
    """Return the nearest whole number, with halves rounded up, but at least 1 for a positive amount."""
    return max(math.floor(amount + Fraction(1, 2)), int(amount > 0))


def apportioned(amounts: Mapping[str, Fraction], total: int) -> dict[str, int]:
    """Return whole numbers near the amounts that add up to the total, by the method of largest remainders.

    A positive amount keeps its one node as long as another can spare one.
    """
    counts = {key: rounded(amount) for key, amount in amounts.items() if amount}
    while counts and sum(counts.values()) < total:
        counts[max(counts, key=lambda key: amounts[key] - counts[key])] += 1
    while sum(counts.values()) > max(total, 0):
        counts[max(reversed(counts), key=lambda key: (counts[key] > 1, counts[key] - amounts[key]))] -= 1
    return counts
