"""Say when a posterior cannot be trusted, and what to do about it."""

import itertools

import numpy as np
from scipy.stats import chi2, norm

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, notify
from .._messages import Option
from .._results.observations import Observations
from .posterior import Inference, NoMatchError, Posterior
from .work import WANTED_SAMPLES

_NOISY = 2.0  # a standard deviation of the log-likelihood; above it, a few lucky passes decide the posterior
_NEAR_END = 0.1  # of an interval's width; if the prior ends this near, it has cut the posterior off
_CORRELATED = 0.9
_SURPRISE = 0.005  # the chance with which data from the model itself are said not to fit it
_CALIBRATION_ERROR = 0.02  # about how far a calibration moves an estimate of a rate


def warn_of_doubts(posterior: Posterior, inference: Inference, crn: Reduction | None) -> None:
    """Give every warning that applies. The reduction is None where the network itself was used."""
    warnings = [
        *_filter_warnings(posterior, inference),
        *_misfit_warnings(posterior, inference),
        *_prior_warnings(posterior, inference),
        *_trade_off_warnings(posterior),
        *(_calibration_warnings(posterior, crn) if crn else ()),
    ]
    for text in warnings:
        notify(text, AccuracyWarning)


def no_match(error: NoMatchError, inference: Inference) -> Net2crnError:
    """Return the error for data that no run matched."""
    place = "these data" if error.row is None else f"the counts {_when(inference.data, error.row)}"
    return Net2crnError(
        f"the model cannot produce {place}: no run matched them, at any values within the prior. {_advice(inference)}"
    )


def _when(data: Observations, row: int) -> str:
    time = float(data.times[row])
    return f"on {data.calendar.text(time)}" if data.calendar else f"at t={time:g}"


def _advice(inference: Inference) -> str:
    options = {
        "dispersion": Option("dispersion", 10),
        "head_start": Option("head_start"),
        "reporting": Option("reporting"),
    }
    untried = [f"{option}" for name, option in options.items() if name not in inference.reporting.settings]
    advice = f"Check the model, the start and {Option('range')}"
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
            f"the counts {_when(inference.data, max(failed, key=failed.count))}. {_advice(inference)}"
        )
    elif spread > _NOISY:
        warnings.append(
            f"the filter is close to collapse: its log-likelihood varies by {spread:.2g} between passes. "
            + _advice(inference)
        )
    if posterior.effective < WANTED_SAMPLES / 2:
        warnings.append(
            f"there are too few effective samples, {posterior.effective:.0f}, so the intervals and any forecast are "
            f"rough and may be too narrow. Estimate fewer parameters, narrow {Option('range')}, or allow "
            f"{Option('dispersion')}."
        )
    return warnings


def _misfit_warnings(posterior: Posterior, inference: Inference) -> list[str]:
    """Return a warning if the data are unlikely under the model.

    If the model is right, each count falls at a uniform place in its prediction from the rows before.
    """
    data = inference.data
    reviews = [review for review in posterior.reviews if np.isfinite(review.log_likelihood)]
    if not reviews:
        return []
    observed = np.column_stack(list(data.columns.values()))
    is_seen = data.is_evidence(bool(inference.reporting.head_start))
    tails = np.mean([review.tails for review in reviews], axis=0).clip(1e-5, 1 - 1e-5)
    scores = np.where(is_seen, norm.ppf(tails), 0)
    row, column = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    chances = chi2.sf((scores**2).sum(), is_seen.sum()), 2 * norm.sf(abs(scores[row, column])) * is_seen.sum()
    if min(chances) > _SURPRISE:
        return []
    expected = np.mean([review.predicted[row, column] for review in reviews])
    return [
        f"the model fits poorly, so the intervals are too sure: {list(data.columns)[column]} is "
        f"{observed[row, column]:g} {_when(data, int(row))}, where it predicts {expected:.3g}. {_advice(inference)}"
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
