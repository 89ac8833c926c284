"""Fit a reduction to data, and say what is in doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, held_notices, listing, notify
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._reduce.builder import stepped_parameters
from .._results.observations import Observations
from .intervals import Bootstrap
from .observation import Columns
from .process import RateEquations
from .reporting import Reporting
from .squares import Solution, Squares

_MOST_CALIBRATIONS = 5  # each one samples the network again, so an estimate that keeps moving is not followed for ever
_INNER = np.log(1.5)  # an estimate within this factor of the middle of its range needs no new calibration
_STRIDE = np.log(3)  # a calibrated model is not trusted further than this
# A warning is given for a bias above _BIASED in the logarithm, for an interval that spans a factor above _WIDE, and
# for a sum of squares above the quantile _MISFIT of those of the bootstrap.
_BIASED = 0.1
_WIDE = 100
_MISFIT = 0.99


@dataclass(frozen=True)
class Estimation:
    """What is to be estimated: the data, the scale of the residuals, and the bounds of each parameter."""

    data: Observations
    scale: str
    bounds: Ranges
    asked: Ranges  # those of the bounds that the user gave
    reach: Ranges  # the bounds that there would be without those
    reporting: Reporting = field(default_factory=Reporting)

    def guess(self, model: ResolvedModel) -> np.ndarray:
        """Return the logarithms of the values that the estimated parameters have now."""
        values = model.parameters | dict(self.reporting.values)
        return np.log([values[name] for name in self.bounds])

    def check_varies(self, process: Process) -> None:
        """Refuse to estimate a parameter that any reduction of the process holds fixed."""
        if fixed := [name for name in self.bounds if name in stepped_parameters(process)]:
            raise Net2crnError(f"{fixed[0]} stands in a comparison, so it is fixed when reducing; sweep it instead.")

    def squares(self, crn: Reduction, bounds: Ranges | None = None) -> Squares:
        """Return the least-squares problem for this reduction, within other bounds if they are given."""
        self.check_varies(process_of(crn))
        observed = np.column_stack(list(self.data.columns.values()))
        columns = Columns(crn.population.model, self.data, self.reporting)
        return Squares(RateEquations(crn), columns, observed, self.scale, bounds or self.bounds)

    def unrestricted(self, squares: Squares) -> Squares:
        """Return the problem for the bootstrap. The user's ranges may widen its bounds, but never narrow them."""
        low, high = np.log(np.transpose(list(self.reach.values())))
        return squares.within(np.minimum(low, squares.low), np.maximum(high, squares.high))

    def solve(self, crn: Reduction) -> tuple[Squares, Solution]:
        """Return the problem for this reduction and its best solution, with the model's values as the guess."""
        squares = self.squares(crn)
        return squares, squares.best(self.guess(crn.population.model))

    def follow(
        self, process: Process, guess: np.ndarray, calibrate: Callable[[Process, Ranges], Reduction]
    ) -> tuple[Reduction, Squares, Solution]:
        """Calibrate around the guess, and again around each estimate, until one lies well inside its ranges."""
        low, high = np.log(np.transpose(list(self.bounds.values())))
        guess = guess.clip(low, high)
        for _ in range(_MOST_CALIBRATIONS):
            values = {name: float(f"{value:.3g}") for name, value in zip(self.bounds, np.exp(guess))}
            values = {name: value for name, value in values.items() if name in process.model.parameters}
            around = replace(process, model=process.model.with_parameters(values))
            with held_notices():
                crn = calibrate(around, {name: (value / 2, value * 2) for name, value in values.items()})
            near = np.exp(np.column_stack([np.maximum(low, guess - _STRIDE), np.minimum(high, guess + _STRIDE)]))
            solution = self.squares(crn, dict(zip(self.bounds, map(tuple, near)))).best(guess)
            before = guess
            guess = solution.logarithms
            if np.abs(guess - before).max() <= _INNER:
                break
        return crn, self.squares(crn), solution


def doubtful(squares: Squares, solution: Solution) -> list[str]:
    """Warn of the parameters that are not identified or that end at a bound, and return their names."""
    unidentified = squares.unidentified(solution)
    values = squares.values(solution.logarithms)
    if unidentified:
        verb = "is" if len(unidentified) == 1 else "are"
        notify(
            f"{listing(unidentified)} {verb} not identified: other values fit the data as well. "
            "Estimate fewer parameters, or add a column or later times.",
            AccuracyWarning,
        )
    caveat = ""
    if len(values) > 1:
        caveat = " The other estimates and their intervals hold only if that value is right."
    bounded = squares.at_bounds(solution)
    for name in bounded:
        notify(
            f"{name} ends at its bound, {values[name]:.3g}; {Option('range', name + '=LOW:HIGH')} moves that.{caveat}",
            AccuracyWarning,
        )
    return unidentified + bounded


def review_bounds(
    bootstrap: Bootstrap, estimation: Estimation, solution: Solution, crn: Reduction, skipped: list[str]
) -> None:
    """Warn of each interval that leaves the user's range, or that the search or the calibration may have narrowed."""
    for name, (low, high), is_open, (least, most) in zip(
        estimation.bounds, bootstrap.intervals(solution.logarithms), bootstrap.is_open, bootstrap.spread
    ):
        if name in skipped:
            continue
        asked = estimation.asked.get(name)
        if asked and (low < asked[0] or high > asked[1]):
            notify(
                f"the interval of {name}, {low:.3g} to {high:.3g}, reaches beyond its {Option('range')} of "
                f"{asked[0]:g} to {asked[1]:g}. The range bounds only the estimate, and the data allow values outside "
                "it.",
                AccuracyWarning,
            )
        for side in np.compress(is_open, ["below", "above"]):
            notify(
                f"the data do not bound {name} from {side}: some fits to simulated outbreaks ran to the end of the "
                "search, so its interval is too narrow on that side. Estimate fewer parameters, or add a column or "
                "later times.",
                AccuracyWarning,
            )
        calibration = crn.calibration
        if calibration and name in calibration.values:
            first, last = calibration.ranges.get(name, (calibration.values[name],) * 2)
            if least < first or most > last:
                sampled = f"from {first:.3g} to {last:.3g}" if first < last else f"at {first:.3g}"
                notify(
                    f"the interval of {name} may be too narrow: it rests on fits to simulated outbreaks that gave "
                    f"{least:.3g} to {most:.3g}, and the calibration sampled {name} only {sampled}. To check it, fit a "
                    "model from Python's `reduce` whose range covers those values.",
                    AccuracyWarning,
                )


def review(bootstrap: Bootstrap, squares: Squares, solution: Solution, crn: Reduction, skipped: list[str]) -> None:
    """Warn if the bootstrap shows a very wide interval, a bias, or data that the model fits badly."""
    spans = np.ptp(np.log(bootstrap.intervals(solution.logarithms)), axis=1)
    for name, value, bias, noise, span in zip(
        squares.names, np.exp(solution.logarithms), bootstrap.bias, bootstrap.bias_se, spans
    ):
        if name in skipped:
            continue
        if span > np.log(_WIDE):
            notify(f"{name} is barely identified: its interval spans a factor of {np.exp(span):,.0f}.", AccuracyWarning)
        elif abs(bias) > _BIASED + 2 * noise:
            advice = ""
            if not crn.calibration:
                advice = f" {Option('counting', 'calibrated')} removes what the reduction adds to this."
            notify(
                f"the fit is biased: on outbreaks of the network itself it gives {name} {abs(np.expm1(bias)):.0%} too "
                f"{'high' if bias > 0 else 'low'}, so the truth is nearer {value / np.exp(bias):.3g}. The interval "
                f"allows for that.{advice}",
                AccuracyWarning,
            )
    if solution.sum_of_squares > np.quantile(bootstrap.sums_of_squares, _MISFIT, method="higher"):
        notify(
            "the data are further from the fit than nearly every simulated outbreak is from its own. The model, the "
            "start or the reporting may be wrong, and the intervals do not allow for that.",
            AccuracyWarning,
        )
