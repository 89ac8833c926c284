"""What a counting tells those who export or solve its reaction networks."""

from dataclasses import dataclass

from .._messages import Option


@dataclass(frozen=True)
class Traits:
    """The properties of a counting that exporters and solvers need, and its advice when the rate equations fail."""

    has_noise: bool = True  # False where the species are means
    counts_edges: bool = False
    counts_degrees: bool = False
    # Why the rate equations may fail, or take a count below zero, and what helps then.
    failure: str = ""
    negative_count: str = f"laws made for whole counts can turn negative between them. Use {Option('method', 'ssa')}."
