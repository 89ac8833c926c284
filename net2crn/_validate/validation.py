"""What `validate` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._crn.calibration import Calibration
from .._crn.reaction_network import ReactionNetwork
from .._errors import counted
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.result import Result
from .gaps import MARGIN, Gaps
from .own_size import OwnSize
from .unfinished import unfinished_text


@dataclass(frozen=True)
class Trial:
    """A model that a search measured."""

    counting: str
    partition: str
    blocks: int
    species: int
    error: float
    error_se: float

    @classmethod
    def of(cls, crn: ReactionNetwork, found: "Validation") -> "Trial":
        method = process_of(crn).partition.method
        return cls(crn.counting, method, len(crn.blocks), len(crn.species), found.error, found.error_se)

    @property
    def label(self) -> str:
        return f"{self.counting} counting with {counted(self.blocks, 'block')} ({self.partition})"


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
    relative_error : float
        Over the states, the largest gap in a state's mean divided by the range of that state's true mean.
    final_size_distance : float or None
        Where the process ends, the largest gap between the cumulative laws of the number of cases.
    range_error : float or None
        For a calibrated model, the largest `error` at an end of its ranges.
    sd_error : float or None
        As `error`, for the standard deviations, where the reduced model has them.
    reference : {'exact', 'simulation'}
    blocks : int
    counting : str
    reduced, full : Result
    distance : ndarray or None
        At each time, the L1 distance between the full law and the lifted lumped law.
    distance_max, distance_mean : float or None
    states_full, states_lumped : int or None
        These and the distances exist only where the chains were solved exactly.
    """

    _gaps: Gaps  # on times that resolve the dynamics
    _grid: Grid
    counting: str
    _process: Process
    distance: np.ndarray | None = None
    states_lumped: int | None = None
    _trials: tuple[Trial, ...] = ()  # of a search; the last is the chosen one
    _tolerance: float | None = None
    _outcomes: tuple[Outcome, Outcome] | None = None  # reduced and full
    _calibration: Calibration | None = None
    _worst_end: "tuple[str, Validation] | None" = None

    @cached_property
    def reduced(self) -> Result:
        return self._gaps.reduced._shown(self._grid)

    @cached_property
    def full(self) -> Result:
        return self._gaps.full._shown(self._grid)

    @property
    def reference(self) -> str:
        return "exact" if self.full.runs is None else "simulation"

    @property
    def blocks(self) -> int:
        return len(self.reduced.blocks)

    @property
    def error(self) -> float:
        return float(np.abs(self._gaps.signed).max())

    @property
    def error_se(self) -> float:
        return float(self._gaps.standard_errors.max())

    @property
    def relative_error(self) -> float:
        return float(self._gaps.relative.max())

    @property
    def final_size_distance(self) -> float | None:
        reduced, full = (None, None) if self._outcomes is None else (one._cases for one in self._outcomes)
        return None if reduced is None or full is None else float(np.abs(np.cumsum(reduced - full)).max())

    @property
    def range_error(self) -> float | None:
        return None if self._worst_end is None else self._worst_end[1].error

    @property
    def sd_error(self) -> float | None:
        gap = np.abs(self._gaps.reduced._sd[..., -1] - self._gaps.full._sd[..., -1]).max() / self._gaps.nodes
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
            name: getattr(self, name)
            for name in ("reference", "error", "error_se", "relative_error", "sd_error", "blocks", "counting")
        }
        facts |= {"partition": self._process.partition.method, "method": self.reduced.method}
        facts |= self._law_facts
        if self._calibration:
            facts |= {
                "range_error": self.range_error,
                "range_error_se": self._worst_end and self._worst_end[1].error_se,
            }
        if self.reference == "exact":
            facts |= {
                name: getattr(self, name) for name in ("distance_max", "distance_mean", "states_full", "states_lumped")
            }
        return facts | {"runs_full": self.full.runs, "runs_reduced": self.reduced.runs}

    def __repr__(self) -> str:
        return f"<Validation: {self._verdict}>"

    @property
    def _law_facts(self) -> dict[str, Any]:
        if self._outcomes is None or self.final_size_distance is None:
            return {}
        facts = {
            f"{name}_{side}{end}": getattr(outcome, name + end)
            for name in ("major_probability", "cases_mean")
            for side, outcome in zip(("reduced", "full"), self._outcomes)
            for end in ("", "_se")
        }
        return facts | {"final_size_distance": self.final_size_distance}

    @property
    def _is_noise(self) -> bool:
        """Whether the runs give no more than an upper bound."""
        return self.error_se > self.error / 4

    @property
    def _upper_bound(self) -> float:
        return min(self.error + MARGIN * self.error_se, 1)

    @property
    def _unfinished(self) -> str | None:
        return unfinished_text(self._gaps.full, self._process.population, is_measured=True)

    @cached_property
    def _own_size(self) -> OwnSize:
        return OwnSize(self._gaps)

    @property
    def _is_far(self) -> bool:
        return self._gaps.is_far or self._own_size.is_far

    @property
    def _needs_own_size(self) -> bool:
        """Whether a share of the nodes would mislead."""
        return (self._own_size.is_far and not self._gaps.is_far) or (self._own_size.is_small and self.error > 1e-9)

    @property
    def _span(self) -> str:
        grid = self._grid
        return ("Up to" if grid.pace is not None else f"At {grid.points} times up to") + f" t={grid.until:g}"

    @property
    def _setting(self) -> str:
        seed = self.full.seed if self.reduced.seed is None else self.reduced.seed
        parts = [f"Measured at {len(self._grid)} times with {self.full.record['parameters'] or 'no parameters'}"]
        parts += [f"reduced model: {self.reduced._title}"] + [f"seed {seed}"] * (seed is not None)
        return "; ".join(parts + [f"tolerance {self._tolerance}"] * (self._tolerance is not None)) + "."

    @property
    def _verdict(self) -> str:
        gaps, grid = self._gaps, self._grid
        time, state = np.unravel_index(np.argmax(np.abs(gaps.signed)), gaps.signed.shape)
        against = (
            "the exact full chain" if self.reference == "exact" else f"{self.full.runs:,} runs of the full network"
        )
        size = percent(self.error) + (f" ± {percent(self.error_se)}" if self.error_se else "")
        if self._is_noise:
            size = f"less than {percent(self._upper_bound)} of the nodes (measured: {size}, within the noise)"
        elif self.error > 1e-9:
            states, relative = self.full.states, int(np.argmax(gaps.relative))
            size = (
                f"at most {size} of the nodes (in {states[state]}, at t={grid.times[time]:.3g}) and "
                f"{self.relative_error:.0%} of the range of {states[relative]}"
            )
        else:
            size = f"at most {size} of the nodes"
        text = f"{self._span}, the reduced mean counts are off by {size}, against {against}."
        if self._worst_end is not None:
            name, end = self._worst_end
            text += f" At {name}, the worst end of the ranges, that is {percent(end.error)} ± {percent(end.error_se)}."
        if self._needs_own_size:
            text += f" A share of the nodes says little here. The counts are {self._own_size.verdict}."
        return text


def percent(share: float) -> str:
    return f"{100 * share:.2f}%" if share >= 1e-3 or share < 1e-9 else f"{100 * share:.2g}%"
