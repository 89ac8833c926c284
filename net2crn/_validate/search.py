"""Find the smallest reduction that meets a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from tqdm import tqdm

from .._countings import COUNTINGS
from .._crn.reaction_network import MeasuredError, Reduction
from .._errors import (
    AccuracyWarning,
    HeldNotice,
    LimitError,
    Net2crnError,
    Verdict,
    counted,
    held_notices,
    notify,
)
from .._messages import Option
from .._network.partition import Partition
from .._network.process import Process
from .._partition import Partitioner
from .._reduce.counting import Counting, Recipe
from .._seeds import Stream
from .gaps import MARGIN
from .measure import ErrorMeter
from .validation import Comparison, Trial, percent

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # numbers of blocks; those between are tried once a larger one passes
# Screening may stop once the tolerance is 5 standard errors. Confirming may stop at 8 if the model is clearly within
# the tolerance, and at 20 in any case.
_SCREENED = 5
_CONFIRMED = 8
_UNDECIDABLE = 20
# From 8 blocks on, a counting is given up if its error is not heading below 1.5 times the tolerance.
_TREND_FROM = 8
_HOPELESS = 1.5
_PARTITIONS = ("degree", "dynamics", "spectral")


@dataclass(frozen=True)
class Fixed:
    """The choices that the user made, which the search keeps. It is free to choose those that are None."""

    groups: Partition | None
    partition: str | None
    blocks: int | None
    counting: Counting | None
    recipe: Recipe


class Search:
    """A search through countings, partitions and numbers of blocks, from the smallest model up.

    Each candidate is screened against the same runs of the network. One that passes is confirmed on fresh runs, since
    the best of many noisy errors is biased low. The `tolerance` is a share of the nodes.
    """

    def __init__(self, process: Process, fixed: Fixed, tolerance: float, meter: ErrorMeter) -> None:
        self.process = process
        self.fixed = fixed
        self.tolerance = tolerance
        self.meter = meter
        self.partitioner = Partitioner(process.network, process.seed, (process.model, process.start))
        self.trials: list[Trial] = []
        self.failure: Net2crnError | None = None
        self._notices: WeakKeyDictionary[Reduction, list[HeldNotice]] = WeakKeyDictionary()
        self._seen: set[tuple[str, int]] = set()

    def run(self) -> tuple[Reduction, Comparison]:
        """Return the first reduction that is confirmed, with its comparison, or raise an error that names the best."""
        confirmed = self._first_confirmed()
        if confirmed is None:
            raise self._refusal()
        crn, validation, notices = confirmed
        for notice in notices:
            notify(notice.message, notice.category)
        validation = replace(validation, trials=tuple(self.trials), tolerance=self.tolerance)
        notify(
            f"chose {self.trials[-1].label}, of {counted(len(self.trials), 'model')} tried. {validation.verdict}",
            Verdict,
        )
        text = f"{validation.verdict} {validation.setting_text}"
        if validation.unfinished:
            notify(validation.unfinished, AccuracyWarning)
            text += f" But {validation.unfinished}"
        measured = MeasuredError(text, self.meter.method_for(crn), self.meter.grid.until)
        return replace(crn, measured_error=measured), validation

    def _first_confirmed(self) -> tuple[Reduction, Comparison, list[HeldNotice]] | None:
        with held_notices(), tqdm(unit=" models", delay=2, leave=False, disable=None) as self.progress:
            self.reference = replace(self.meter.fresh(Stream.SEARCH_REFERENCE), is_light=True).full(self.process)
            for counting in self._countings():
                for crn, trial in self._promising(counting):
                    with held_notices() as notices:
                        validation = self.meter.fresh(Stream.SEARCH_CONFIRMATION, len(self.trials)).validate(
                            crn, self._is_decided
                        )
                    self.trials.remove(trial)
                    self.trials.append(Trial.of(crn, validation))
                    if validation.error + MARGIN * validation.error_se <= self.tolerance:
                        return crn, validation, self._notices[crn] + notices
        return None

    def _countings(self) -> list[Counting]:
        if self.fixed.counting is not None:
            return [self.fixed.counting]
        needs_noise = self.meter.method is not None and self.meter.method.kind.needs_noise
        by_rank = {
            counting.search_place.rank: counting
            for counting in COUNTINGS.values()
            if counting.search_place
            and counting.refusal(self.process) is None
            and (counting.traits.has_noise or not needs_noise)
            and not (counting.traits.counts_edges and self.fixed.recipe.any_start)  # their start cannot be edited
        }
        return [by_rank[rank] for rank in sorted(by_rank)]

    def _promising(self, counting: Counting) -> Iterator[tuple[Reduction, Trial]]:
        """Yield the models that pass the screening, from the smallest up."""
        methods = [self.fixed.partition] if self.fixed.partition else list(_PARTITIONS)
        most = min(counting.most_searched_blocks, self.process.network.nodes)
        sizes = sorted({min(size, most) for size in _SIZES}) if self.fixed.blocks is None else [self.fixed.blocks]
        best: dict[int, float] = {}
        for previous, size in zip([sizes[0] - 1, *sizes], sizes):
            candidates = [candidate for method in methods if (candidate := self._screen(counting, method, size))]
            candidates.sort(key=lambda candidate: candidate[1].error)
            passed = [candidate for candidate in candidates if self._passes(candidate[1])]
            if passed:
                best_method = passed[0][1].partition.split()[0]
                for between in range(previous + 1, size):
                    candidate = self._screen(counting, best_method, between)
                    if candidate and self._passes(candidate[1]):
                        yield candidate
            yield from passed
            best[size] = min([*best.values(), *(trial.error for _, trial in candidates)], default=math.inf)
            if self.fixed.groups is not None or self._is_hopeless(best, size, most):
                return

    def _is_hopeless(self, best: dict[int, float], size: int, most: int) -> bool:
        """Return whether even twice the gain of the last doubling, in each one still to come, would fall short."""
        if size < _TREND_FROM or not 0 < best.get(size // 2, 0) < math.inf:
            return False
        return best[size] * (best[size] / best[size // 2]) ** (2 * math.log2(most / size)) > _HOPELESS * self.tolerance

    def _screen(self, counting: Counting, method: str, size: int) -> tuple[Reduction, Trial] | None:
        """Build and roughly measure one candidate. Return None if it was tried before, or if it fails."""
        partition = self.fixed.groups or self.partitioner(method, size)
        key = (counting.name, hash(partition.block_of.tobytes()))
        if key in self._seen:
            return None
        self._seen.add(key)
        self.progress.update()
        try:
            with held_notices() as notices:
                crn = counting.reduce(replace(self.process, partition=partition), self.fixed.recipe)
            self._notices[crn] = notices
            place = None if self.fixed.counting else counting.search_place
            if place and place.most_reactions and len(crn.reactions) > place.most_reactions:
                raise LimitError(f"{counting.name} counting needs {len(crn.reactions):,} reactions.")
            meter = replace(self.meter.fresh(Stream.SEARCH_SCREENING, len(self._seen)), is_light=True)
            validation = meter.compare(crn, meter.reduced(crn), self.reference, self._is_screened)
        except Net2crnError as error:  # too large, or its equations broke down
            self.failure = self.failure or error
            return None
        self.trials.append(Trial.of(crn, validation))
        return crn, self.trials[-1]

    def _passes(self, trial: Trial) -> bool:
        """Return whether a screened model is worth confirming. The margin is lenient, as fresh runs will decide."""
        return trial.error + trial.error_se / 2 <= self.tolerance

    def _is_screened(self, validation: Comparison) -> bool:
        error = validation.error
        noise = validation.error_se
        return noise <= self.tolerance / _SCREENED or error - MARGIN * noise > self.tolerance

    def _is_decided(self, validation: Comparison) -> bool:
        """Return whether a confirmation may stop, as the error is clearly too large or small enough, or is precise."""
        gap = self.tolerance - validation.error
        noise = validation.error_se
        is_clear = gap < -noise or (gap >= (MARGIN + 1) * noise and noise <= self.tolerance / _CONFIRMED)
        return is_clear or noise <= self.tolerance / _UNDECIDABLE

    def _refusal(self) -> Net2crnError:
        if not self.trials:
            return self.failure or Net2crnError("there was no model to try.")
        best = min(self.trials, key=lambda trial: trial.error)
        noise = f" ± {percent(best.error_se)}" if best.error_se else ""
        doubt = ", which sampling cannot show to be below it" if best.error <= self.tolerance else ""
        return Net2crnError(
            f"no model meets the tolerance {self.tolerance:g} up to t={self.meter.grid.until:g}. The best of "
            f"{len(self.trials)} tried is {best.label}, with an error of {percent(best.error)}{noise} of the "
            f"nodes{doubt}. Raise {Option('tolerance')}, or sample the network itself with simulate "
            f"{Option('full', True)}."
        )
