"""Say when a posterior cannot be trusted, and what to do about it."""

import itertools

import numpy as np
from scipy.stats import chi2, norm

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, held_notices, notify
from .._messages import Option
from .._network.process import Process
from .._results.observations import Observations
from .filter import Filtered
from .posterior import Inference, NoMatchError, Posterior
from .reporting import Reporting
from .spread import Spread, Spreads, compare_spreads
from .work import WANTED_SAMPLES

_RANGE = str(Option("range"))
_FEW_LOST = 0.02  # a share of the draws that may be left out without a warning
_NOISY = 2.0  # a standard deviation of the log-likelihood; above it, a few lucky passes decide the posterior
_NEAR_END = 0.1  # of an interval's width; if the prior ends this near, it has cut the posterior off
_CORRELATED = 0.9
_SURPRISE = 0.005  # the chance with which data from the model itself are said not to fit it
_CALIBRATION_ERROR = 0.02  # about how far a calibration moves an estimate of a rate
_SURE = 2.0  # standard errors that are taken off a difference in an estimate's spread, before it is judged
_SURE_OF_ROWS = 3.0  # the same for the counts, of which the worst of some tens is judged
_LEAST_HELD = 0.92  # a 95% interval that holds the truth less often is warned of; a factor of 1.12 does that
_TOO_WIDE = 1.25  # an interval that is too wide misleads less, so it takes a larger factor
_POOR_COUNTS = 1.3  # a factor in the standard deviation of a count, at which its 95% band holds only 87%
_FURTHEST_SHIFT = 2.0  # standard deviations; the linear estimator is not trained far enough out to correct for more
_END = float(norm.ppf(0.975))  # of a 95% interval, in standard deviations


def warn_of_doubts(posterior: Posterior, inference: Inference, crn: Reduction | None) -> None:
    """Give every warning that applies. The reduction is None where the network itself was used."""
    warnings = [
        *_filter_warnings(posterior, inference),
        *_misfit_warnings(posterior.reviews, inference.data, inference.reporting),
        *_prior_warnings(posterior, inference),
        *_trade_off_warnings(posterior),
        *(_calibration_warnings(posterior, crn) if crn else ()),
    ]
    for text in warnings:
        notify(text, AccuracyWarning)


def warn_of_spread(posterior: Posterior, inference: Inference, crn: Reduction, process: Process) -> None:
    """Warn if the reduced model's noise differs from the network's, or else say so if that could not be measured."""
    try:
        with held_notices():
            spreads = compare_spreads(process, crn, inference, posterior)
    except Net2crnError as error:
        notify(
            f"the intervals rest on the reduced model's noise, which was not compared with the network's: "
            f"{error.message} {Option('full', True)} needs no reduction."
        )
        return
    for text in [*_width_warnings(posterior, inference, spreads), *_count_warnings(inference, spreads)]:
        notify(f"{text} {Option('full', True)} fits the network itself.", AccuracyWarning)


def warn_of_passes(passes: list[Filtered], kept: int, data: Observations, reporting: Reporting) -> None:
    """Warn of passes at given values that fit the data poorly, of which so many were kept. Refuse if most were not."""
    values = "the values of the parameters"
    failed = [made.failed_row for made in passes if made.failed_row is not None]
    if kept < (1 - _FEW_LOST) * len(passes):
        lost = f"no run matched the counts {_when(data, max(failed, key=failed.count))}"
        if kept < len(passes) / 2:
            raise Net2crnError(
                f"the model can hardly produce these data at these values: {lost}. {_advice(reporting, values)}"
            )
        notify(
            f"{1 - kept / len(passes):.0%} of the runs are left out, with any draws that they had, as {lost}. "
            + _advice(reporting, values),
            AccuracyWarning,
        )
    for text in _misfit_warnings(passes, data, reporting, values):
        notify(text, AccuracyWarning)


def no_match(error: NoMatchError, inference: Inference) -> Net2crnError:
    """Return the error for data that no run matched."""
    place = "these data" if error.row is None else f"the counts {_when(inference.data, error.row)}"
    return Net2crnError(
        f"the model cannot produce {place}: no run matched them, at any values within the prior. "
        + _advice(inference.reporting)
    )


def _when(data: Observations, row: int) -> str:
    return _at(data, float(data.times[row]))


def _at(data: Observations, time: float) -> str:
    return f"on {data.calendar.text(time)}" if data.calendar else f"at t={time:g}"


def _advice(reporting: Reporting, values: str = _RANGE) -> str:
    options = {
        "dispersion": Option("dispersion", 10),
        "head_start": Option("head_start"),
        "reporting": Option("reporting"),
    }
    untried = [f"{option}" for name, option in options.items() if name not in reporting.settings]
    advice = f"Check the model, the start and {values}"
    if untried:
        return f"{advice}, or try {' or '.join(untried[:2])}."
    return f"{advice}."


def _filter_warnings(posterior: Posterior, inference: Inference) -> list[str]:
    warnings = []
    passes = np.array([review.log_likelihood for review in posterior.reviews])
    failed = [review.failed_row for review in posterior.reviews if review.failed_row is not None]
    finite = passes[np.isfinite(passes)]
    spread = finite.std(ddof=1) if len(finite) > 1 else np.inf
    if len(failed) > 1:
        warnings.append(
            f"the filter collapses: in {len(failed)} of {len(passes)} passes at the estimates, no run matched "
            f"the counts {_when(inference.data, max(failed, key=failed.count))}. " + _advice(inference.reporting)
        )
    elif spread > _NOISY:
        warnings.append(
            f"the filter is close to collapse: its log-likelihood varies by {spread:.2g} between passes. "
            + _advice(inference.reporting)
        )
    if posterior.effective < WANTED_SAMPLES / 2:
        warnings.append(
            f"there are too few effective samples, {posterior.effective:.0f}, so the intervals and any forecast are "
            f"rough and may be too narrow. Estimate fewer parameters, narrow {Option('range')}, or allow "
            f"{Option('dispersion')}."
        )
    return warnings


def _misfit_warnings(
    passes: list[Filtered], data: Observations, reporting: Reporting, values: str = _RANGE
) -> list[str]:
    """Return a warning if the data are unlikely under the model.

    If the model is right, each count falls at a uniform place in its prediction from the rows before.
    """
    reviews = [review for review in passes if np.isfinite(review.log_likelihood)]
    if not reviews:
        return []
    observed = np.column_stack(list(data.columns.values()))
    is_seen = data.is_evidence(bool(reporting.head_start))
    tails = np.mean([review.tails for review in reviews], axis=0).clip(1e-5, 1 - 1e-5)
    scores = np.where(is_seen, norm.ppf(tails), 0)
    row, column = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    chances = chi2.sf((scores**2).sum(), is_seen.sum()), 2 * norm.sf(abs(scores[row, column])) * is_seen.sum()
    if min(chances) > _SURPRISE:
        return []
    expected = np.mean([review.predicted[row, column] for review in reviews])
    return [
        f"the model fits poorly, so the intervals are too sure: {list(data.columns)[column]} is "
        f"{observed[row, column]:g} {_when(data, int(row))}, where it predicts {expected:.3g}. "
        + _advice(reporting, values)
    ]


def _prior_warnings(posterior: Posterior, inference: Inference) -> list[str]:
    warnings = []
    for (name, ends), (low, high) in zip(inference.prior.items(), np.log(posterior.quantiles(0.025, 0.975)).T):
        is_cut = np.array([low - np.log(ends[0]), np.log(ends[1]) - high]) < _NEAR_END * (high - low)
        is_cut[1] &= not (name == inference.reporting.reporting and ends[1] == 1)  # no chance is above 1
        if is_cut.any():
            if is_cut.all():
                side = "both ends"
            elif is_cut[0]:
                side = "the low end"
            else:
                side = "the high end"
            warnings.append(
                f"the prior, not the data, decides {side} of the interval of {name}: the data allow values beyond "
                f"{ends[0]:.3g} to {ends[1]:.3g}. Give {Option('range', name + '=LOW:HIGH')} from what you know of it."
            )
    return warnings


def _trade_off_warnings(posterior: Posterior) -> list[str]:
    covariance = np.atleast_2d(np.cov(np.log(posterior.values).T, aweights=posterior.weights, ddof=0))
    spreads = np.sqrt(np.diag(covariance))
    warnings = []
    for (row, first), (column, second) in itertools.combinations(enumerate(posterior.names), 2):
        scale = spreads[row] * spreads[column]
        if abs(covariance[row, column]) > _CORRELATED * scale > 0:
            warnings.append(
                f"{first} and {second} trade off (correlation {covariance[row, column] / scale:.2f}): the data settle "
                f"them only together. Fix one from outside knowledge, or use the joint draws of {Option('samples')}."
            )
    return warnings


def _calibration_warnings(posterior: Posterior, crn: Reduction) -> list[str]:
    warnings: list[str] = []
    for name, (low, high) in zip(posterior.names, posterior.quantiles(0.025, 0.975).T):
        if crn.calibration is None or name not in crn.calibration.values:
            continue
        first, last = crn.calibration.ranges.get(name, (crn.calibration.values[name],) * 2)
        if low < first or high > last:
            warnings.append(
                f"the interval of {name}, {low:.3g} to {high:.3g}, reaches outside the calibration, which sampled "
                f"{first:.3g} to {last:.3g}. Give a {Option('range')} close around that interval, or check with "
                f"{Option('full', True)}."
            )
        elif high / low < 1 + 4 * _CALIBRATION_ERROR:
            warnings.append(
                f"the interval of {name} is within ±{np.sqrt(high / low) - 1:.1%}, and leaves out the error of the "
                f"calibration, which can move a rate by about {_CALIBRATION_ERROR:.0%}."
            )
    return warnings


def _held(factor: float, shift: float) -> float:
    """Return how often a 95% interval holds the truth, if its estimate has this spread and shift."""
    return float(norm.cdf((_END - shift) / factor) - norm.cdf((-_END - shift) / factor))


def _widened(quantiles: np.ndarray, spread: Spread, prior: tuple[float, float]) -> np.ndarray:
    """Return ends within the prior that hold both the interval and its correction. The quantiles include the median."""
    low, middle, high = np.log(quantiles)
    centre = middle - spread.shift * (high - low) / (2 * _END)
    ends = min(centre + spread.factor * (low - middle), low), max(centre + spread.factor * (high - middle), high)
    return np.exp(ends).clip(*prior)


def _width_warnings(posterior: Posterior, inference: Inference, spreads: Spreads) -> list[str]:
    warnings = []
    quantiles = dict(zip(posterior.names, posterior.quantiles(0.025, 0.5, 0.975).T))
    for name, spread in spreads.estimates.items():
        factor, shift = spread.surely(_SURE)
        side = "high" if spread.shift > 0 else "low"
        if abs(spread.shift) > _FURTHEST_SHIFT and _held(factor, shift) < _LEAST_HELD:
            warnings.append(
                f"the interval of {name} is likely to miss the truth: from outbreaks of the network, the reduced "
                f"model's estimate comes out too {side}, by about {abs(spread.shift):.1f} standard deviations."
            )
        elif _held(factor, shift) < _LEAST_HELD:
            faults = [f"too narrow by a factor of about {spread.factor:.2f}"] if factor > 1 else []
            faults += [f"too {side} by about {abs(spread.shift):.1f} standard deviations"] if shift else []
            low, high = _widened(quantiles[name], spread, inference.prior[name])
            warnings.append(
                f"the interval of {name} is {' and '.join(faults)}: among outbreaks of the network, it would hold the "
                f"truth in about {_held(spread.factor, spread.shift):.0%}. Widen it to run from {low:.3g} to "
                f"{high:.3g}."
            )
        elif factor < 1 / _TOO_WIDE:
            warnings.append(
                f"the interval of {name} is too wide by a factor of about {1 / spread.factor:.2f}, since the reduced "
                "model's outbreaks vary more than the network's."
            )
    return warnings


def _count_warnings(inference: Inference, spreads: Spreads) -> list[str]:
    (column, time), worst = max(spreads.counts.items(), key=lambda item: item[1].surely(_SURE_OF_ROWS)[0])
    if worst.surely(_SURE_OF_ROWS)[0] <= _POOR_COUNTS:
        return []
    effects = [
        f"{spread.factor:.2f} ± {spread.factor * spread.factor_se:.2f} for {name}"
        for name, spread in spreads.estimates.items()
    ]
    effect = f" For the estimates, that factor is {' and '.join(effects)}." if effects else ""
    return [
        f"the reduced model's spread is too small: the reports of {column} {_at(inference.data, time)} have "
        f"{worst.factor:.1f} times its standard deviation on the network, so intervals and the bands of a forecast "
        f"can be too narrow.{effect}"
    ]
