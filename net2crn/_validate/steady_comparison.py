"""A reduction's steady states beside the network's long-run levels, and what follows from the two."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import listing, short_estimate
from .._messages import Option
from .._solve.steady_states import SteadyState
from .branches import Diagram, branches
from .long_run import Level, LongRuns, Strains, strains_of, usual_starts
from .validation import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE = 0.02  # of the nodes; a state this near a level is never called false
_LASTING = 0.9  # of the runs; a level that fewer keep is one that chance soon ends
_NOISE = 2  # standard errors


@dataclass(frozen=True, eq=False)
class SteadySetting:
    """The reduction's steady states and the network's levels at one value of the swept parameter, or of none."""

    value: float | None
    states: list[SteadyState]
    levels: list[Level]
    strains: np.ndarray  # as `strains_of` gives them
    nodes: int

    @classmethod
    def measured(cls, value: float | None, states: list[SteadyState], runs: LongRuns) -> "SteadySetting":
        """Run the network from a low and a high start, and from each stable state that neither of them reaches."""
        process = runs.process
        starts = usual_starts(process)
        levels = [level for name, cases in starts.items() for level in runs.levels(name, cases)]
        setting = cls(value, states, levels, strains_of(process.model), process.network.nodes)
        for state in setting.false_states:
            if state.is_stable:
                # Each infection gets a case at least, so that the runs test whether it can grow.
                cases = {name: max(count, name in starts["low"]) for name, count in state.totals.items()}
                levels = levels + runs.levels("steady state", cases)
        return replace(setting, levels=levels)

    def strains_in(self, state: SteadyState) -> Strains:
        """Return the infections that are present in a steady state."""
        return frozenset(np.flatnonzero(self.strains @ list(state.totals.values())).tolist())

    def gap(self, state: SteadyState, level: Level) -> float:
        """Return the largest difference in a state's count, as a share of the nodes."""
        return max(abs(count - level.mean[name]) for name, count in state.totals.items()) / self.nodes

    def nearest(self, level: Level) -> SteadyState | None:
        """Return the nearest state that is not unstable, if there is one.

        Runs that have lost an infection by chance are set beside a state without it, which may be unstable.
        """
        states = [state for state in self.states if state.growth_rate <= 0]
        if self.is_by_chance(level):
            states += [state for state in self.states if self.strains_in(state) == level.strains]
        return min(states, key=lambda state: self.gap(state, level), default=None)

    def is_by_chance(self, level: Level) -> bool:
        """Return whether other runs show that an infection can last which these have lost."""
        richer = [rival for rival in self.levels if not rival.strains <= level.strains]
        if level.strains:
            return any(rival.start == level.start and rival.share > level.share for rival in richer)
        # Only a level that lasts, and that a high start alone reaches, tells of a second basin.
        return any(rival.start != "high" or rival.share < _LASTING for rival in richer)

    def error_of(self, level: Level) -> float | None:
        """Return the gap from a level to its nearest state."""
        state = self.nearest(level)
        return None if state is None else self.gap(state, level)

    @cached_property
    def false_states(self) -> list[SteadyState]:
        """The stable states to which no level corresponds, and the unstable ones that bound their basins."""
        false_stable = [
            state
            for state in self.states
            if state.is_stable and not any(self._corresponds(state, level) for level in self.levels)
        ]
        present = [self.strains_in(state) for state in self.states]
        return [
            state
            for state, strains in zip(self.states, present)
            if state in false_stable
            or (
                not state.is_stable
                and present.count(strains) > 1
                and any(self.strains_in(false_state) <= strains for false_state in false_stable)
            )
        ]

    def _corresponds(self, state: SteadyState, level: Level) -> bool:
        alike = [
            candidate
            for candidate in self.states
            if candidate.is_stable and self.strains_in(candidate) == level.strains
        ]
        is_nearest = state is min(alike, key=lambda candidate: self.gap(candidate, level), default=None)
        return is_nearest or self.gap(state, level) <= _CLOSE

    def has_died_out(self, level: Level) -> bool:
        """Return whether no infection is left at this level."""
        return len(self.strains) > 0 and not level.strains

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain values."""
        states = [
            {
                "counts": state.totals,
                "stable": state.is_stable,
                "growth_rate": state.growth_rate if np.isfinite(state.growth_rate) else None,
                "network_lacks": state in self.false_states,
            }
            for state in self.states
        ]
        levels = [
            {name: getattr(level, name) for name in ("start", "mean", "se", "sd", "runs", "share", "until")}
            | {"died_out": self.has_died_out(level), "settled": level.is_settled, "error": self.error_of(level)}
            for level in self.levels
        ]
        return {"value": self.value, "steady_states": states, "levels": levels}


@dataclass(frozen=True, eq=False, repr=False)
class SteadyComparison:
    """What `validate --stationary` finds. The public `StationaryValidation` describes the figures."""

    crn: Reduction
    parameter: str | None
    settings: list[SteadySetting]
    diagram: Diagram
    threshold: float | None
    network_threshold: float | None
    shown: tuple[str, ...]

    @property
    def counting(self) -> str:
        """The name of the reduction's counting."""
        return self.crn.counting

    @property
    def record(self) -> dict[str, str]:
        """How the reduction was made."""
        return self.crn.record

    @cached_property
    def _worst(self) -> tuple[float, SteadySetting, Level] | None:
        errors = [(setting.error_of(level), setting, level) for setting in self.settings for level in setting.levels]
        known = [(error, setting, level) for error, setting, level in errors if error is not None]
        return max(known, key=lambda entry: entry[0]) if len(known) == len(errors) else None

    @property
    def error(self) -> float | None:
        """The largest gap from a level to the nearest stable state, as a share of the nodes, if each has one."""
        return None if self._worst is None else self._worst[0]

    @property
    def error_se(self) -> float | None:
        """The standard error of that gap."""
        return None if self._worst is None else max(self._worst[2].se.values()) / self.crn.population.nodes

    @property
    def has_false_states(self) -> bool:
        """Whether the reduction has a steady state that the network lacks."""
        return any(setting.false_states for setting in self.settings)

    @property
    def verdict(self) -> list[str]:
        """The sentences that say what was compared, and how it came out."""
        traits = self.crn.traits
        limit = ", in the limit of large counts," if traits.counts_edges and traits.has_noise else ""
        sentences = [
            f"The steady states of the rate equations of {self.counting} counting{limit} were compared with the mean "
            "of the network's surviving runs, from a low start and a high one."
        ]
        if self._worst is None:
            sentences.append("Some level of the network has no stable state to be compared with.")
        else:
            error, setting, _ = self._worst
            noise = self.error_se or 0.0
            sentences.append(
                f"Each level of the network is within {percent(error)} of the nodes of a steady state (standard error "
                f"{percent(noise)})."
                if error <= _CLOSE
                else f"The nearest stable state is off by up to {percent(error)} of the nodes (standard error "
                f"{percent(noise)}), in some state's count{self._where([setting])}."
            )
        if self.has_false_states:
            where = self._where(setting for setting in self.settings if setting.false_states)
            sentences.append(f"The reduction has steady states that the network lacks{where}.")
        if start_dependent := [setting for setting in self.settings if _depends_on_start(setting)]:
            sentences.append(f"The network's level depends on the start{self._where(start_dependent)}.")
        if self.parameter is not None:
            sentences.append(self._threshold_text)
        return sentences

    @property
    def _threshold_text(self) -> str:
        of_reduction = "The reduction has no threshold within the sweep"
        if self.threshold is not None:
            of_reduction = f"The reduction's threshold is {self.parameter}={self.threshold:.3g}"
        if self.network_threshold is None:
            return f"{of_reduction}. The network's reproduction number gives none for {self.parameter}."
        of_network = f"{self.parameter}={self.network_threshold:.3g}"
        return f"{of_reduction}. The network's, from its reproduction number, is {of_network}."

    @property
    def warnings(self) -> list[str]:
        """What must not be overlooked: false states, no stable state, and runs that have not settled."""
        messages = []
        if with_false_states := [setting for setting in self.settings if setting.false_states]:
            states = " and ".join(
                f"{self._counts_text(state.totals)} ({_stability(state)})"
                for state in with_false_states[-1].false_states
            )
            others = f" It has others{self._where(with_false_states[:-1])}." if with_false_states[:-1] else ""
            advice = f"try more {Option('blocks')}, or another {Option('counting')}"
            if not any(level.strains for level in with_false_states[-1].levels):
                advice = f"on the network the runs die out, if only by chance, which {Option('method', 'ssa')} can show"
            messages.append(
                f"the reduction has a steady state that the network lacks{self._where(with_false_states[-1:])}: "
                f"{states}.{others} Do not quote it; {advice}."
            )
        if without_stable := [setting for setting in self.settings if None in map(setting.nearest, setting.levels)]:
            messages.append(
                f"no stable state of the rate equations was found{self._where(without_stable)}, so no error is "
                f"measured there. They may oscillate or drift; simulate {Option('method', 'ode')} shows their course."
            )
        if unsettled := [setting for setting in self.settings if not all(level.is_settled for level in setting.levels)]:
            messages.append(
                f"the network's runs had not settled{self._where(unsettled)}, so those levels are uncertain. A later "
                f"{Option('until')} follows them for longer."
            )
        return messages

    def _where(self, settings: Iterable[SteadySetting]) -> str:
        if self.parameter is None:
            return ""
        return f" at {self.parameter}={listing(f'{setting.value:g}' for setting in settings)}"

    def _counts_text(self, counts: Mapping[str, float]) -> str:
        return ", ".join(f"{name}={short_estimate(counts[name], None)}" for name in self.shown)

    def table(self) -> tuple[tuple[str, ...], list[list[str]]]:
        """Return the headings and the rows of a table of every steady state and level, as text."""
        rows = []
        for setting in self.settings:
            setting_rows = [
                [
                    f"reduction, {_stability(state)}",
                    *(short_estimate(state.totals[name], None) for name in self.shown),
                    "",
                    "the network lacks it" if state in setting.false_states else "",
                ]
                for state in setting.states
            ]
            setting_rows += [self._level_row(setting, level) for level in setting.levels]
            if self.parameter is not None:
                setting_rows = [["" if place else f"{setting.value:g}", *row] for place, row in enumerate(setting_rows)]
            rows += setting_rows
        header = ("of", *self.shown, "gap", "remark")
        return (header if self.parameter is None else (self.parameter, *header)), rows

    def _level_row(self, setting: SteadySetting, level: Level) -> list[str]:
        counts = [
            f"{short_estimate(level.mean[name], level.se[name])} (sd {level.sd[name]:.3g})"
            if level.sd[name]
            else short_estimate(level.mean[name], None)
            for name in self.shown
        ]
        error = setting.error_of(level)
        fate = "die out by" if setting.has_died_out(level) else "last to"
        remark = f"{round(level.share * level.runs):,} of {level.runs:,} runs {fate} t={level.until:.4g}"
        return [
            f"network, from {level.start}",
            *counts,
            "" if error is None else percent(error),
            remark if level.is_settled else f"{remark}, unsettled",
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain values."""
        names = ("counting", "parameter", "error", "error_se", "has_false_states", "threshold", "network_threshold")
        return {name: getattr(self, name) for name in names} | {
            "nodes": self.crn.population.nodes,
            "blocks": len(self.crn.blocks),
            "settings": [setting.to_dict() for setting in self.settings],
        }

    def plot(self, ax: Any = None) -> "Figure":
        """Return the diagram, with a panel for each shown state."""
        from .._draw.steady_states import Curve, Mark, plot_steady_states

        def shown(counts: Mapping[str, float]) -> list[float]:
            return [counts[name] for name in self.shown]

        curves = [
            Curve(
                np.array([value for value, _ in branch]),
                np.array([shown(state.totals) for _, state in branch]),
                np.array([state.is_stable for _, state in branch]),
            )
            for branch in branches(self.diagram)
        ]
        marks = [
            Mark(setting.value or 0.0, level.start, shown(level.mean), shown(level.sd))
            for setting in self.settings
            for level in setting.levels
        ]
        population = self.crn.population
        return plot_steady_states(
            curves,
            marks,
            states=self.shown,
            parameter=self.parameter,
            threshold=self.threshold,
            network_threshold=self.network_threshold,
            title=f"{population.model.name} on {population.name}, {self.counting} counting",
            ax=ax,
        )

    def __repr__(self) -> str:
        error = "no stable state" if self.error is None else f"error {percent(self.error)} of the nodes"
        false = ", with states that the network lacks" if self.has_false_states else ""
        return f"<StationaryValidation: {self.counting} counting, {error}{false}>"


def _stability(state: SteadyState) -> str:
    if state.is_stable:
        return "stable"
    return "unstable" if state.growth_rate else "neutral"


def _depends_on_start(setting: SteadySetting) -> bool:
    """Return whether every level from the low start is far from every level from the high one."""
    levels = [level for level in setting.levels if not setting.is_by_chance(level)]
    low, high = ([level for level in levels if level.start == start] for start in ("low", "high"))

    def are_apart(first: Level, second: Level) -> bool:
        return any(
            abs(mean - second.mean[name]) > _CLOSE * setting.nodes + _NOISE * (first.se[name] + second.se[name])
            for name, mean in first.mean.items()
        )

    return bool(low and high) and all(are_apart(first, second) for first in low for second in high)
