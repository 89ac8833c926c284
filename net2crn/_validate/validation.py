"""What `validate` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._values.process import Process
from .._values.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How far a reduction is from the full chain.

    Attributes
    ----------
    error : float
        The largest gap, over states and times, between the reduced and the full mean counts,
        divided by the number of nodes.
    error_se : float
        The largest standard error of those gaps; 0 where nothing was sampled.
    sd_error : float or None
        The same gap for the standard deviations, where the reduced model has them.
    reference : {'exact', 'simulation'}
    blocks : int
    counting : str
    reduced, full : Result
    distance : ndarray or None
        At each time, the L1 distance between the full law and the lifted lumped law.
    distance_max, distance_mean : float or None
    states_full, states_lumped : int or None
        The last five exist only where both chains were solved exactly.
    """

    reduced: Result
    full: Result
    counting: str
    _process: Process
    distance: np.ndarray | None = None
    states_lumped: int | None = None

    @property
    def reference(self) -> str:
        return "exact" if self.full.runs is None else "simulation"

    @property
    def blocks(self) -> int:
        return len(self.reduced.blocks)

    @property
    def error(self) -> float:
        return float(np.abs(self._gaps[..., -1]).max())

    @property
    def error_se(self) -> float:
        return float(self._standard_errors.max())

    @property
    def sd_error(self) -> float | None:
        gap = np.abs(self.reduced._sd - self.full._sd)[..., -1].max() / self._process.network.nodes
        return None if np.isnan(gap) else float(gap)

    @property
    def distance_max(self) -> float | None:
        return None if self.distance is None else float(self.distance.max())

    @property
    def distance_mean(self) -> float | None:
        return None if self.distance is None else float(self.distance.mean())

    @property
    def states_full(self) -> int | None:
        return len(self.full.states) ** self._process.network.nodes if self.reference == "exact" else None

    def to_dict(self) -> dict[str, Any]:
        """The object that ``net2crn validate --json`` prints."""
        facts = {
            name: getattr(self, name) for name in ("reference", "error", "error_se", "sd_error", "blocks", "counting")
        }
        facts |= {"partition": self._process.partition.method, "method": self.reduced.method}
        if self.reference == "exact":
            facts |= {
                name: getattr(self, name) for name in ("distance_max", "distance_mean", "states_full", "states_lumped")
            }
        return facts | {"runs_full": self.full.runs, "runs_reduced": self.reduced.runs}

    def __repr__(self) -> str:
        return f"<Validation: {self._verdict}>"

    @property
    def _gaps(self) -> np.ndarray:
        return (self.reduced._curves.mean - self.full._curves.mean) / self._process.network.nodes

    @property
    def _standard_errors(self) -> np.ndarray:
        """Times by states."""
        variance = np.zeros(self._gaps.shape[:2])
        for result in (self.reduced, self.full):
            variance += result._sd[..., -1] ** 2 / result.runs if result.runs else 0
        return np.sqrt(variance) / self._process.network.nodes

    @property
    def _verdict(self) -> str:
        time, state = np.unravel_index(np.argmax(np.abs(self._gaps[..., -1])), self._gaps.shape[:2])
        against = (
            "the exact full chain" if self.reference == "exact" else f"{self.full.runs:,} runs of the full network"
        )
        noise = f" ± {percent(self.error_se)}" if self.error_se else ""
        size = f"at most {percent(self.error)}{noise} of the nodes"
        where = f" (in {self.full.states[state]}, at t={self.full.times[time]:g})" if self.error > 1e-9 else ""
        return f"Up to t={self.full.times[-1]:g}, the reduced mean counts are off by {size}{where}, against {against}."


def percent(share: float) -> str:
    return f"{100 * share:.2f}%" if share >= 1e-3 or share < 1e-9 else f"{100 * share:.2g}%"
