"""The result of comparing a reduction with the network, and the sentences that report it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._crn.calibration import Calibration
from .._crn.reaction_network import Reduction
from .._errors import counted, shorten, with_error
from .._messages import Option, with_flags
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.result import TimeCourse
from .gaps import FAR_SHARE, MARGIN, Gaps, has_few_seeds
from .own_size import OwnSize
from .unfinished import unfinished_text

_ROUNDING = 1e-9  # a smaller share of the nodes is only the solvers' rounding
_CLOSE = 0.02  # of the nodes; up to this error, a reduction is called close
_NOISE_RATIO = 4  # an error of fewer standard errors is reported only as an upper bound
_REGION_LIMIT = 0.03  # of the nodes; an error surely above this anywhere in a law's region gets a warning

_POOR_SD = 0.2  # of a state's largest sd
_LEAST_SD = 0.5  # nodes; a state that hardly varies is judged against this
_SD_VARIANCE = 0.75  # of a sampled sd's relative error, times the runs: 1/2 for normal counts, and more for skewed ones


@dataclass(frozen=True)
class Trial:
    """A model that a search measured, with its error as a share of the nodes."""

    counting: str
    partition: str
    blocks: int
    species: int
    error: float
    error_se: float

    @classmethod
    def of(cls, crn: Reduction, comparison: "Comparison") -> "Trial":
        """Return the summary of this reduction and its comparison."""
        method = process_of(crn).partition.method
        return cls(crn.counting, method, len(crn.blocks), len(crn.species), comparison.error, comparison.error_se)

    @property
    def label(self) -> str:
        """The words that name the model in messages."""
        return f"{self.counting} counting with {counted(self.blocks, 'block')} ({self.partition})"


@dataclass(frozen=True, eq=False)
class Survey:
    """The comparisons at the probes of a fitted law's region, and why any failed. Each is paired with its label."""

    measured: "tuple[tuple[str, Comparison], ...]"
    failed: tuple[tuple[str, str], ...] = ()

    @property
    def worst(self) -> "tuple[str, Comparison] | None":
        """The probe with the largest error. One that is surely past the limit goes before a noisier one."""
        return max(self.measured, key=lambda item: (item[1].is_past_region_limit, item[1].error), default=None)

    @property
    def error(self) -> float | None:
        """The error at the worst probe, as a share of the nodes."""
        return None if self.worst is None else self.worst[1].error

    @property
    def text(self) -> str:
        """The sentences that give the worst error, and name what could not be measured."""
        sentences = []
        if self.worst is not None:
            label, comparison = self.worst
            noise = ", which is within sampling noise" if comparison.is_noise else ""
            sentences.append(
                f"Over {len(self.measured)} trials of the starts, values and changes for which the law holds, mean "
                f"counts differ at worst by {comparison.people} of {comparison.gaps.nodes:,} people "
                f"({comparison.error:.1%}){noise}. That is for {label}, {comparison.span}."
            )
        if self.failed:
            label, cause = self.failed[0]
            others = f" and {counted(len(self.failed) - 1, 'other trial')}" if len(self.failed) > 1 else ""
            sentences.append(f"The error is unmeasured for {label}{others}: {cause}.")
        return " ".join(sentences)

    @property
    def advice(self) -> str:
        """The advice if some probes are surely past the limit, and otherwise nothing."""
        count = sum(comparison.is_past_region_limit for _, comparison in self.measured)
        if not count:
            return ""
        where = "there" if count == 1 else f"in {count} of the trials"
        return (
            f"The law is off by more than {_REGION_LIMIT:.0%} of the nodes {where}. Before you rely on such an edit, "
            f"reduce again with it, or check it with {Option('full', True)}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A comparison of a reduction with the network. The public `Validation` shows its figures, and documents them."""

    gaps: Gaps  # on times that resolve the dynamics
    grid: Grid
    counting: str
    process: Process
    distance: np.ndarray | None = None  # in the L1 norm, at each shown time, if both chains were solved
    states_lumped: int | None = None  # the size of the reduced chain, in that case
    trials: tuple[Trial, ...] = ()  # of a search; the last is the chosen one
    tolerance: float | None = None
    outcomes: tuple[Outcome, Outcome] | None = None  # reduced and full
    calibration: Calibration | None = None
    worst_end: "tuple[str, Comparison] | None" = None  # the label of that end of the ranges, and its comparison
    survey: Survey | None = None  # of the region in which a fitted law holds
    flattened: "Comparison | None" = None  # of the static network with a record's mean contacts, against that record
    chosen: tuple[str, ...] = ()  # the states whose curves a report shows, if any were asked for

    @cached_property
    def reduced(self) -> TimeCourse:
        """The reduced model's result, at the times that the user asked for."""
        return self.gaps.reduced.at_points(self.grid)

    @cached_property
    def full(self) -> TimeCourse:
        """The network's result, at the times that the user asked for."""
        return self.gaps.full.at_points(self.grid)

    @property
    def reference(self) -> str:
        """How the network's result was found: "exact" or "simulation"."""
        return "exact" if self.full.runs is None else "simulation"

    @property
    def blocks(self) -> int:
        """The number of blocks in the reduction."""
        return len(self.reduced.blocks)

    @property
    def error(self) -> float:
        """The largest gap between the mean counts, over times and states, as a share of the nodes."""
        return float(np.abs(self.gaps.signed).max())

    @property
    def error_se(self) -> float:
        """The largest standard error of any gap, as a share of the nodes."""
        return float(self.gaps.standard_errors.max())

    @property
    def relative_error(self) -> float:
        """The largest gap as a share of its own state's range."""
        return float(self.gaps.relative.max())

    @property
    def final_size_distance(self) -> float | None:
        """The Kolmogorov distance between the two distributions of the number of cases, if both are known."""
        reduced, full = [outcome._case_distribution for outcome in self.outcomes or ()] or (None, None)  # noqa: SLF001
        return None if reduced is None or full is None else float(np.abs(np.cumsum(reduced - full)).max())

    @property
    def range_error(self) -> float | None:
        """The error at the worst end of a calibrated model's ranges."""
        return None if self.worst_end is None else self.worst_end[1].error

    @property
    def region_error(self) -> float | None:
        """The error at the worst probe of the region in which a fitted law holds."""
        return None if self.survey is None else self.survey.error

    @property
    def region_error_se(self) -> float | None:
        """The standard error at that probe."""
        return None if self.survey is None or self.survey.worst is None else self.survey.worst[1].error_se

    @property
    def is_past_region_limit(self) -> bool:
        """Whether some gap is surely larger than a fitted law should have anywhere in its region."""
        return bool((np.abs(self.gaps.signed) - MARGIN * self.gaps.standard_errors).max() > _REGION_LIMIT)

    @property
    def sd_error(self) -> float | None:
        """The largest gap between the standard deviations, as a share of the nodes, if both results have them."""
        gap = np.abs(self.gaps.reduced.sd_array[..., -1] - self.gaps.full.sd_array[..., -1]).max() / self.gaps.nodes
        return None if np.isnan(gap) else float(gap)

    @property
    def relative_sd_error(self) -> float | None:
        """Over the states, the largest gap in a state's standard deviation, divided by its largest true one."""
        return None if self.sd_error is None else float(self._sd_gaps.max())

    @cached_property
    def _sd_gaps(self) -> np.ndarray:
        reduced, full = (result.sd_array[..., -1] for result in (self.gaps.reduced, self.gaps.full))
        return np.abs(reduced - full).max(axis=0) / np.maximum(full.max(axis=0), _LEAST_SD)

    @property
    def sd_remark(self) -> tuple[str, bool]:
        """A sentence on the spread between runs, if they can show it, and whether it is surely poor.

        From few cases the spread rests on rare large outbreaks, so the sizes of outbreaks are compared in its place.
        """
        noise = sum(_SD_VARIANCE / result.runs for result in (self.gaps.reduced, self.gaps.full) if result.runs) ** 0.5
        error = self.relative_sd_error
        if error is None or has_few_seeds(self.gaps.full, self.gaps.cases):
            return "", False
        if error > max(_POOR_SD, MARGIN * noise + _POOR_SD / 2):
            state = self.full.states[int(np.argmax(self._sd_gaps))]
            return f"The spread between runs is poor: the sd of {state} is off by up to {error:.0%}.", True
        if noise < _POOR_SD:
            return f"The sds are off by up to {error:.0%} ± {noise:.0%}.", False
        return "", False

    @property
    def distance_max(self) -> float | None:
        """The largest L1 distance between the two distributions over labellings, if both were solved."""
        return None if self.distance is None else float(self.distance.max())

    @property
    def distance_mean(self) -> float | None:
        """The mean of that L1 distance over the times."""
        return None if self.distance is None else float(self.distance.mean())

    @property
    def states_full(self) -> int | None:
        """The number of states of the full chain, if it was solved."""
        return len(self.full.states) ** self.process.network.nodes if self.reference == "exact" else None

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``net2crn validate --json`` prints."""
        facts = {
            name: getattr(self, name)
            for name in (
                "reference",
                "error",
                "error_se",
                "relative_error",
                "sd_error",
                "relative_sd_error",
                "blocks",
                "counting",
            )
        }
        facts |= {"partition": self.process.partition.method, "method": self.reduced.method}
        facts |= self.final_size_facts
        if self.calibration:
            facts |= {
                "range_error": self.range_error,
                "range_error_se": self.worst_end and self.worst_end[1].error_se,
                "region_error": self.region_error,
                "region_error_se": self.region_error_se,
            }
        if self.flattened is not None:
            facts |= {"flattening_error": self.flattened.error, "flattening_error_se": self.flattened.error_se}
        if self.reference == "exact":
            facts |= {
                name: getattr(self, name) for name in ("distance_max", "distance_mean", "states_full", "states_lumped")
            }
        return facts | {"runs_full": self.full.runs, "runs_reduced": self.reduced.runs}

    def __repr__(self) -> str:
        return f"<Validation: {self.verdict}>"

    @property
    def final_size_facts(self) -> dict[str, Any]:
        """The JSON keys that compare the sizes of outbreaks, or none if those were not compared."""
        if self.outcomes is None or self.final_size_distance is None:
            return {}
        facts = {
            f"{name}_{source}{suffix}": getattr(outcome, name + suffix)
            for name in ("major_probability", "cases_mean")
            for source, outcome in zip(("reduced", "full"), self.outcomes)
            for suffix in ("", "_se")
        }
        return facts | {"final_size_distance": self.final_size_distance}

    @property
    def is_noise(self) -> bool:
        """Whether the runs give no more than an upper bound."""
        return self.error_se > self.error / _NOISE_RATIO

    @property
    def upper_bound(self) -> float:
        """The error plus its margin for sampling noise."""
        return min(self.error + MARGIN * self.error_se, 1)

    @property
    def unfinished(self) -> str | None:
        """The warning that the comparison stops before the process has ended or settled, if it does."""
        return unfinished_text(self.gaps.full, self.process.population, is_measured=True)

    @cached_property
    def own_size(self) -> OwnSize:
        """The same gaps, judged against the outbreak's own size."""
        return OwnSize(self.gaps)

    @property
    def is_far(self) -> bool:
        """Whether the reduction is clearly far off, as a share of the nodes or of the outbreak."""
        return self.gaps.is_far or self.own_size.is_far

    @property
    def needs_own_size(self) -> bool:
        """Whether a share of the nodes would mislead."""
        return (self.own_size.is_far and not self.gaps.is_far) or (self.own_size.is_small and self.error > _ROUNDING)

    @property
    def span(self) -> str:
        """The words that say which times were compared."""
        grid = self.grid
        return ("up to" if grid.fastest_rate is not None else f"at {grid.points} times up to") + f" t={grid.until:g}"

    @property
    def scope(self) -> str:
        """The words that say which times were compared, and from which start."""
        start = self.process.start
        text = shorten(start.text.removesuffix(f", the rest in {self.process.model.shown_states[0]}"))
        return f"{self.span}, starting with {'every node in a random state' if start.uniform else text}"

    @property
    def setting_text(self) -> str:
        """The sentence that says with which times, parameters and seed the error was measured."""
        seed = self.full.seed if self.reduced.seed is None else self.reduced.seed
        parts = [f"Measured at {len(self.grid)} times with {self.full.record['parameters'] or 'no parameters'}"]
        parts.append(f"reduced model: {self.reduced.title}")
        if seed is not None:
            parts.append(f"seed {seed}")
        if self.tolerance is not None:
            parts.append(f"tolerance {self.tolerance}")
        return "; ".join(parts) + "."

    @property
    def judgement(self) -> str:
        """The plain words that open the verdict. They say so if the process goes on after the times compared."""
        words = self._closeness
        if self.is_far or not self.unfinished:
            return words
        return f"Only up to t={self.grid.until:g}, while the process is still under way, {words[0].lower()}{words[1:]}"

    @property
    def _closeness(self) -> str:
        if self.is_far:
            return "The reduced model is far from the network"
        if self.own_size.is_open or (self.is_noise and self.error + self.error_se > FAR_SHARE):
            return "The runs are too few to tell whether the reduced model is close"
        if self.is_noise and self.upper_bound > FAR_SHARE:
            return "These runs show no gap from the network, but cannot rule one out"
        if self.error <= _ROUNDING or self.is_noise:
            return "The reduced model matches the network"
        return f"The reduced model is {'close to' if self.error <= _CLOSE else 'somewhat off from'} the network"

    @property
    def advice(self) -> str:
        """What the user should do, or nothing if the reduction is close."""
        return closer_than(self.counting) if self.is_far or (self.error > _CLOSE and not self.is_noise) else ""

    @property
    def own_size_verdict(self) -> str:
        """The verdict where a share of the nodes would mislead."""
        return (
            f"{self.judgement}. {self.scope[0].upper()}{self.scope[1:]}, its mean counts are {self.own_size.verdict}."
        )

    @property
    def verdict(self) -> str:
        """The sentences that tell the user how large the error is."""
        gaps = self.gaps
        states = self.full.states
        time, state = np.unravel_index(np.argmax(np.abs(gaps.signed)), gaps.signed.shape)
        if self.error <= _ROUNDING and not self.error_se:
            size = "are the same"
        elif self.is_noise:
            size = (
                f"differ by about {self.people} of {gaps.nodes:,} people, which is within sampling noise, and "
                f"surely by less than {_count(self.upper_bound * gaps.nodes)}"
            )
        else:
            size = (
                f"differ by up to {self.people} of {gaps.nodes:,} people (in {states[state]}, at "
                f"t={self.grid.times[time]:.3g})"
            )
        against = (
            "the exact full chain" if self.reference == "exact" else f"{self.full.runs:,} runs of the full network"
        )
        text = f"{self.judgement}: mean counts {size}. That is {self.scope}, against {against}."
        if self.needs_own_size:
            text += f" Beside the outbreak itself, the counts are {self.own_size.verdict}."
        elif gaps.is_far and self.error <= FAR_SHARE:
            place = int(np.argmax(gaps.relative))
            text += (
                f" That matters for {states[place]}, whose mean on the network changes by only "
                f"{_count(np.ptp(gaps.full.curves.mean[:, place, -1]))} people."
            )
        if self.worst_end is not None:
            name, end = self.worst_end
            text += f" At {name}, the worst end of the ranges, they differ by {end.people} people."
        if self.survey is not None:
            text += f" {with_flags(self.survey.text)}"
        flat = self.flattened
        if flat is not None:
            matter = "matter" if flat.is_far else "matter little"
            text += (
                f" The times {matter}: flattening the record would move the mean counts by up to {flat.people} people."
            )
        return text

    @property
    def people(self) -> str:
        """The error as a number of nodes, with its standard error if it has one."""
        nodes = self.gaps.nodes
        return with_error(self.error * nodes, self.error_se * nodes) if self.error_se else _count(self.error * nodes)


def closer_than(counting: str) -> str:
    """Return the advice for a reduction by this counting that is far off."""
    closer = {
        "calibrated": f"Narrow {Option('range')}, or add blocks",
        "power": f"{Option('counting', 'calibrated')} is closer",
    }
    remedy = closer.get(counting, f"{Option('counting', 'calibrated')} is far closer")
    return f"{remedy}; {Option('full', True)} samples the network itself."


def _count(people: float) -> str:
    return f"{people:,.0f}" if people >= 10 else f"{people:.2g}"


def percent(share: float) -> str:
    """Return a share as a percentage, with enough digits that a small one does not read as zero."""
    return f"{100 * share:.2f}%" if share >= 1e-3 or share < _ROUNDING else f"{100 * share:.2g}%"
