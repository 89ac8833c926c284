"""What `validate` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._crn.calibration import Calibration
from .._crn.reaction_network import Reduction
from .._errors import counted
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.result import TimeCourse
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
    def of(cls, crn: Reduction, found: "Comparison") -> "Trial":
        method = process_of(crn).partition.method
        return cls(crn.counting, method, len(crn.blocks), len(crn.species), found.error, found.error_se)

    @property
    def label(self) -> str:
        return f"{self.counting} counting with {counted(self.blocks, 'block')} ({self.partition})"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A comparison of a reduction with the network. The public `Validation` shows its figures, and documents them."""

    gaps: Gaps  # on times that resolve the dynamics
    grid: Grid
    counting: str
    process: Process
    distance: np.ndarray | None = None
    states_lumped: int | None = None
    trials: tuple[Trial, ...] = ()  # of a search; the last is the chosen one
    tolerance: float | None = None
    outcomes: tuple[Outcome, Outcome] | None = None  # reduced and full
    calibration: Calibration | None = None
    worst_end: "tuple[str, Comparison] | None" = None

    @cached_property
    def reduced(self) -> TimeCourse:
        return self.gaps.reduced.at_points(self.grid)

    @cached_property
    def full(self) -> TimeCourse:
        return self.gaps.full.at_points(self.grid)

    @property
    def reference(self) -> str:
        return "exact" if self.full.runs is None else "simulation"

    @property
    def blocks(self) -> int:
        return len(self.reduced.blocks)

    @property
    def error(self) -> float:
        return float(np.abs(self.gaps.signed).max())

    @property
    def error_se(self) -> float:
        return float(self.gaps.standard_errors.max())

    @property
    def relative_error(self) -> float:
        return float(self.gaps.relative.max())

    @property
    def final_size_distance(self) -> float | None:
        reduced, full = (None, None) if self.outcomes is None else (one._case_distribution for one in self.outcomes)
        return None if reduced is None or full is None else float(np.abs(np.cumsum(reduced - full)).max())

    @property
    def range_error(self) -> float | None:
        return None if self.worst_end is None else self.worst_end[1].error

    @property
    def sd_error(self) -> float | None:
        gap = np.abs(self.gaps.reduced.sd_array[..., -1] - self.gaps.full.sd_array[..., -1]).max() / self.gaps.nodes
        return None if np.isnan(gap) else float(gap)

    @property
    def distance_max(self) -> float | None:
        return None if self.distance is None else float(self.distance.max())

    @property
    def distance_mean(self) -> float | None:
        return None if self.distance is None else float(self.distance.mean())

    @property
    def states_full(self) -> int | None:
        return len(self.full.states) ** self.process.network.nodes if self.reference == "exact" else None

    def to_dict(self) -> dict[str, Any]:
        """The object that ``net2crn validate --json`` prints."""
        facts = {
            name: getattr(self, name)
            for name in ("reference", "error", "error_se", "relative_error", "sd_error", "blocks", "counting")
        }
        facts |= {"partition": self.process.partition.method, "method": self.reduced.method}
        facts |= self.law_facts
        if self.calibration:
            facts |= {
                "range_error": self.range_error,
                "range_error_se": self.worst_end and self.worst_end[1].error_se,
            }
        if self.reference == "exact":
            facts |= {
                name: getattr(self, name) for name in ("distance_max", "distance_mean", "states_full", "states_lumped")
            }
        return facts | {"runs_full": self.full.runs, "runs_reduced": self.reduced.runs}

    def __repr__(self) -> str:
        return f"<Validation: {self.verdict}>"

    @property
    def law_facts(self) -> dict[str, Any]:
        if self.outcomes is None or self.final_size_distance is None:
            return {}
        facts = {
            f"{name}_{side}{end}": getattr(outcome, name + end)
            for name in ("major_probability", "cases_mean")
            for side, outcome in zip(("reduced", "full"), self.outcomes)
            for end in ("", "_se")
        }
        return facts | {"final_size_distance": self.final_size_distance}

    @property
    def is_noise(self) -> bool:
        """Whether the runs give no more than an upper bound."""
        return self.error_se > self.error / 4

    @property
    def upper_bound(self) -> float:
        return min(self.error + MARGIN * self.error_se, 1)

    @property
    def unfinished(self) -> str | None:
        return unfinished_text(self.gaps.full, self.process.population, is_measured=True)

    @cached_property
    def own_size(self) -> OwnSize:
        return OwnSize(self.gaps)

    @property
    def is_far(self) -> bool:
        return self.gaps.is_far or self.own_size.is_far

    @property
    def needs_own_size(self) -> bool:
        """Whether a share of the nodes would mislead."""
        return (self.own_size.is_far and not self.gaps.is_far) or (self.own_size.is_small and self.error > 1e-9)

    @property
    def span(self) -> str:
        grid = self.grid
        return ("Up to" if grid.pace is not None else f"At {grid.points} times up to") + f" t={grid.until:g}"

    @property
    def setting_text(self) -> str:
        seed = self.full.seed if self.reduced.seed is None else self.reduced.seed
        parts = [f"Measured at {len(self.grid)} times with {self.full.record['parameters'] or 'no parameters'}"]
        parts += [f"reduced model: {self.reduced.title}"] + [f"seed {seed}"] * (seed is not None)
        return "; ".join(parts + [f"tolerance {self.tolerance}"] * (self.tolerance is not None)) + "."

    @property
    def verdict(self) -> str:
        gaps, grid = self.gaps, self.grid
        time, state = np.unravel_index(np.argmax(np.abs(gaps.signed)), gaps.signed.shape)
        against = (
            "the exact full chain" if self.reference == "exact" else f"{self.full.runs:,} runs of the full network"
        )
        size = percent(self.error) + (f" ± {percent(self.error_se)}" if self.error_se else "")
        if self.is_noise:
            size = f"less than {percent(self.upper_bound)} of the nodes (measured: {size}, within the noise)"
        elif self.error > 1e-9:
            states, relative = self.full.states, int(np.argmax(gaps.relative))
            size = (
                f"at most {size} of the nodes (in {states[state]}, at t={grid.times[time]:.3g}) and "
                f"{self.relative_error:.0%} of the range of {states[relative]}"
            )
        else:
            size = f"at most {size} of the nodes"
        text = f"{self.span}, the reduced mean counts are off by {size}, against {against}."
        if self.worst_end is not None:
            name, end = self.worst_end
            text += f" At {name}, the worst end of the ranges, that is {percent(end.error)} ± {percent(end.error_se)}."
        if self.needs_own_size:
            text += f" A share of the nodes says little here. The counts are {self.own_size.verdict}."
        return text


def percent(share: float) -> str:
    return f"{100 * share:.2f}%" if share >= 1e-3 or share < 1e-9 else f"{100 * share:.2g}%"
