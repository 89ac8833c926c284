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
        *_of_filter(posterior, inference),
        *_of_misfit(posterior, inference),
        *_of_prior(posterior, inference),
        *_of_trade_offs(posterior),
        *(_of_calibration(posterior, crn) if crn else ()),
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
        "dispersion": str(Option("dispersion", 10)),
        "head_start": str(Option("head_start")),
        "reporting": str(Option("reporting")),
    }
    untried = [flag for option, flag in options.items() if option not in inference.reporting.settings]
    return f"Check the model, the start and {Option('range')}" + (
        f", or try {' or '.join(untried[:2])}." if untried else "."
    )


def _of_filter(posterior: Posterior, inference: Inference) -> list[str]:
    found = []
    passes = np.array([one.log_likelihood for one in posterior.reviews])
    failed = [one.failed_row for one in posterior.reviews if one.failed_row is not None]
    if len(failed) > 1:
        found.append(
            f"the filter collapses: in {len(failed)} of {len(passes)} passes at the estimates, no run matched "
            "the counts "
            f"{_when(inference.data, max(failed, key=failed.count))}. {_advice(inference)}"
        )
    elif (spread := passes[np.isfinite(passes)].std(ddof=1) if np.isfinite(passes).sum() > 1 else np.inf) > _NOISY:
        found.append(
            f"the filter is close to collapse: its log-likelihood varies by {spread:.2g} between passes. "
            + _advice(inference)
        )
    if posterior.effective < WANTED_SAMPLES / 2:
        found.append(
            f"there are too few effective samples, {posterior.effective:.0f}, so the intervals and any forecast are "
            f"rough and may be too narrow. Estimate fewer parameters, narrow {Option('range')}, or allow "
            f"{Option('dispersion')}."
        )
    return found


def _of_misfit(posterior: Posterior, inference: Inference) -> list[str]:
    """If the model is right, each count falls at a uniform place in its prediction from the rows before."""
    data = inference.data
    reviews = [one for one in posterior.reviews if np.isfinite(one.log_likelihood)]
    if not reviews:
        return []
    observed = np.column_stack(list(data.columns.values()))
    is_seen = data.is_evidence(bool(inference.reporting.head_start))
    tails = np.mean([one.tails for one in reviews], axis=0).clip(1e-5, 1 - 1e-5)
    scores = np.where(is_seen, norm.ppf(tails), 0)
    row, column = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    chances = chi2.sf((scores**2).sum(), is_seen.sum()), 2 * norm.sf(abs(scores[row, column])) * is_seen.sum()
    if min(chances) > _SURPRISE:
        return []
    expected = np.mean([one.predicted[row, column] for one in reviews])
    return [
        f"the model fits poorly, so the intervals are too sure: {list(data.columns)[column]} is "
        f"{observed[row, column]:g} {_when(data, int(row))}, where it predicts {expected:.3g}. {_advice(inference)}"
    ]


def _of_prior(posterior: Posterior, inference: Inference) -> list[str]:
    found = []
    for (name, ends), (low, high) in zip(inference.prior.items(), np.log(posterior.quantiles(0.025, 0.975)).T):
        is_cut = np.array([low - np.log(ends[0]), np.log(ends[1]) - high]) < _NEAR_END * (high - low)
        is_cut[1] &= not (name == inference.reporting.reporting and ends[1] == 1)  # no chance is above 1
        if is_cut.any():
            side = "both ends" if is_cut.all() else "the low end" if is_cut[0] else "the high end"
            found.append(
                f"the prior, not the data, decides {side} of the interval of {name}: the data allow values beyond "
                f"{ends[0]:.3g} to {ends[1]:.3g}. Give {Option('range', name + '=LOW:HIGH')} from what you know of it."
            )
    return found


def _of_trade_offs(posterior: Posterior) -> list[str]:
    covariance = np.atleast_2d(np.cov(np.log(posterior.values).T, aweights=posterior.weights, ddof=0))
    spreads = np.sqrt(np.diag(covariance))
    found = []
    for (one, first), (other, second) in itertools.combinations(enumerate(posterior.names), 2):
        if abs(covariance[one, other]) > _CORRELATED * (scale := spreads[one] * spreads[other]) > 0:
            found.append(
                f"{first} and {second} trade off (correlation {covariance[one, other] / scale:.2f}): the data settle "
                f"them only together. Fix one from outside knowledge, or use the joint draws of {Option('samples')}."
            )
    return found


def _of_calibration(posterior: Posterior, crn: Reduction) -> list[str]:
    found: list[str] = []
    for name, (low, high) in zip(posterior.names, posterior.quantiles(0.025, 0.975).T):
        if crn.calibration is None or name not in crn.calibration.values:
            continue
        first, last = crn.calibration.ranges.get(name, (crn.calibration.values[name],) * 2)
        if low < first or high > last:
            found.append(
                f"the interval of {name}, {low:.3g} to {high:.3g}, reaches outside the calibration, which sampled "
                f"{first:.3g} to {last:.3g}. Give a {Option('range')} close around that interval, or check with "
                f"{Option('full', True)}."
            )
        elif high / low < 1 + 4 * _CALIBRATION_ERROR:
            found.append(
                f"the interval of {name} is within ±{np.sqrt(high / low) - 1:.1%}, and leaves out the error of the "
                f"calibration, which can move a rate by about {_CALIBRATION_ERROR:.0%}."
            )
    return found
