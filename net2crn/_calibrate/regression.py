"""Fit a correction 1 / (floor + 2^z) to true rates, where z is a sum of few terms with short coefficients.

Each term is a product of variables. A variable may be the logarithm of a count, so with a floor of 0 the correction
can be a product of powers. The loss is Poisson's, which is the relative entropy between the paths of the network and
of the reduced model. It is minimised by reweighted least squares.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import scipy.sparse

from .selection import best_subsets, nearest_within, rounded, solved

Term = tuple[int, ...]  # the places of its variables, with repeats; the constant has none
# From the limits that are held as equations to the chosen terms, a guess of their coefficients, and the loss of any.
Selector = Callable[[np.ndarray], tuple[list[int], np.ndarray, Callable[[np.ndarray], float]]]

_HEADROOM = 3  # the bound of a capped correction, over the largest values seen
_BULK = 0.995  # of the flow; the ratios beyond it do not count as seen
_RIDGE = 5e-8  # of the information on the constant; it keeps coefficients from growing large to cancel each other
_CONVERGED = 0.0007  # the relative change of the rates that is not worth another step
_LEAST_VARIANCE = 0.02  # of mass action, so that a rate near zero does not get all the weight
_STEPS = 25
_HALVINGS = 12
_RESELECTIONS = 4  # times that the terms are chosen again, to make up for the limits
_ROUNDED_LIMIT = 1.2  # times its limit, which a rise may reach by rounding
_HELD = 1e3  # the weight of a limit that binds, beside that of all the rates
_ROUNDING_SHARE = 0.3  # of the tolerance, which rounding all coefficients may use up


@dataclass(frozen=True, eq=False)
class Data:
    """What one correction is fitted to. Each array has one entry for each row of the sample, except `contrast`."""

    variables: np.ndarray  # rows by variables
    law: np.ndarray  # the rate before the correction
    rate: np.ndarray  # the true rate
    weight: np.ndarray
    group: np.ndarray  # rows of one setting and time share it
    fold: np.ndarray  # each is held out in turn, except -1
    contrast: np.ndarray  # for each group: how much more the differences inside it count than its mean

    @classmethod
    def joined(cls, parts: list["Data"]) -> "Data":
        """Return the rows of all the parts, whose groups stay apart."""
        firsts = np.cumsum([0, *(len(part.contrast) for part in parts)])
        parts = [replace(part, group=part.group + first) for part, first in zip(parts, firsts)]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Menu:
    """The forms that a correction may take."""

    terms: Sequence[Term]  # to choose from; the constant comes first
    preferred: int  # so many at the head of that list are tried before any other
    most_terms: int
    tolerance: float  # the relative error of a rate that is not worth another term
    is_capped: bool  # whether the correction has a floor, and so an upper bound


@dataclass(frozen=True, eq=False)
class Limits:
    """How much a correction may rise from each row of variables in `before` to the same row in `after`."""

    before: np.ndarray
    after: np.ndarray
    most_rise: np.ndarray  # as a binary logarithm
    free_above: np.ndarray  # A correction that is above this in a row of `before` may rise from there at will.

    @classmethod
    def joined(cls, parts: list["Limits"]) -> "Limits":
        """Return the limits of all the parts."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Correction:
    """The factor 1 / (floor + 2^z), where z adds up these terms times their coefficients."""

    floor: float
    terms: dict[Term, float]

    def __call__(self, variables: np.ndarray) -> np.ndarray:
        """Return the factor for each row of values of the variables."""
        return _link(_design(variables, list(self.terms)) @ np.array(list(self.terms.values())), self.floor)


def fit(data: Data, menu: Menu, limits: Limits | None = None) -> Correction:
    """Return the correction with the fewest terms that explains the true rates, as multiples of the law."""
    ratio = data.rate / data.law
    flow = data.weight * data.rate
    level = float(flow.sum() / (data.weight * data.law).sum())
    if np.ptp(ratio) <= 1e-9 * level:
        return Correction(0.0, {(): -math.log2(max(level, 1e-30))})
    highest = max(np.quantile(ratio, _BULK, weights=flow, method="inverted_cdf"), level)
    regression = _Regression(data, level, float(f"{1 / (_HEADROOM * highest):.2g}") if menu.is_capped else 0.0)
    design = _design(data.variables, menu.terms)
    constant_guess = np.r_[math.log2(1 / level - regression.floor), np.zeros(len(menu.terms) - 1)]
    select = regression.selector(design, regression.solve(design, constant_guess)[0], menu)
    allowed_loss = (_ROUNDING_SHARE * menu.tolerance) ** 2 * regression.scale
    if limits is None:
        kept, guess, _ = select(np.zeros((0, len(constant_guess) + 1)))
        coefficients = rounded(*regression.solve(design[:, kept], guess), allowed_loss)
    else:
        kept, coefficients = _within_limits(regression, design, select, menu, limits, allowed_loss)
    return Correction(
        regression.floor,
        {menu.terms[place]: float(value) for place, value in zip(kept, coefficients) if value or not place},
    )


def _within_limits(
    regression: "_Regression", design: np.ndarray, select: Selector, menu: Menu, limits: Limits, allowed_loss: float
) -> tuple[list[int], np.ndarray]:
    """Return terms and their short coefficients that keep to the limits.

    A limit that binds is held as an equation while the terms are chosen again, so that others can make up for it.
    """
    before = _design(limits.before, menu.terms)
    slopes = _design(limits.after, menu.terms) - before  # of z, which falls where the correction rises
    is_held = np.zeros(len(slopes), dtype=bool)
    tried = []
    for _ in range(_RESELECTIONS):
        kept, guess, loss_of = select(np.c_[slopes, -limits.most_rise][is_held])
        unconstrained, information = regression.solve(design[:, kept], guess)
        coefficients = unconstrained
        applies = np.zeros_like(is_held)
        is_binding = np.zeros_like(is_held)
        while True:
            is_new = ~applies & (_link(before[:, kept] @ coefficients, regression.floor) < limits.free_above)
            if not is_new.any():
                break
            applies |= is_new
            coefficients, is_binding[applies] = nearest_within(
                unconstrained, information, slopes[applies][:, kept], -limits.most_rise[applies]
            )
        tried.append((loss_of(coefficients) + allowed_loss * len(kept), kept, coefficients, information, applies))
        if (coefficients - unconstrained) @ information @ (coefficients - unconstrained) < allowed_loss or not (
            is_binding & ~is_held
        ).any():
            break
        is_held |= is_binding
    _, kept, coefficients, information, applies = min(tried, key=lambda attempt: attempt[0])
    for share in (1, 1e-2, 1e-4, 1e-6):
        shortened = rounded(coefficients, information, allowed_loss * share)
        if (slopes[applies][:, kept] @ shortened >= -_ROUNDED_LIMIT * limits.most_rise[applies]).all():
            return kept, shortened
    return kept, coefficients


def _design(variables: np.ndarray, terms: Sequence[Term]) -> np.ndarray:
    """Return the value of each term, as rows by terms."""
    columns = np.ascontiguousarray(variables.T)
    known: dict[Term, np.ndarray] = {(): np.ones(len(variables))}

    def column(term: Term) -> np.ndarray:
        if term not in known:
            known[term] = column(term[:-1]) * columns[term[-1]]
        return known[term]

    return np.column_stack([column(term) for term in terms])


def _link(exponent: np.ndarray, floor: float) -> np.ndarray:
    return 1 / (floor + np.exp2(np.clip(exponent, -200, 200)))


class _Regression:
    """The weighted squares that approximate Poisson's loss near a set of coefficients."""

    def __init__(self, data: Data, level: float, floor: float) -> None:
        self.data = data
        self.level = level
        self.floor = floor
        # Every rate being off by a share x adds x^2 times this to the loss.
        self.scale = float(data.weight @ data.rate)
        rows = np.arange(len(data.group))
        self.contrast = float(np.average(data.contrast[data.group], weights=data.weight * data.rate))
        # Chasing tiny differences gives steep laws, in which leaps are short.
        self.ridge = _RIDGE * self.scale * max(1, self.contrast / 5)
        self.averaging = scipy.sparse.csc_array((1 / np.bincount(data.group)[data.group], (data.group, rows)))

    def _mean(self, exponent: np.ndarray) -> np.ndarray:
        return self.data.law * _link(exponent, self.floor)

    def _weights(self, mean: np.ndarray) -> np.ndarray:
        """Return each row's weight over its variance. Rows that are compared with each other share one."""
        data = self.data
        variance = mean + _LEAST_VARIANCE * self.level * data.law
        shared = (self.averaging @ data.weight / (self.averaging @ variance))[data.group]
        return np.where(data.contrast[data.group] > 1, shared, data.weight / variance)

    def _products(
        self, values: np.ndarray, weights: np.ndarray, rows: Any = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted products of the columns, and their part that comes from the groups' means."""
        scaled = values[rows] * np.sqrt(weights[rows])[:, None]
        contrast = self.data.contrast
        if contrast.max() == 1:
            products = scaled.T @ scaled
            return products, products
        group = self.data.group[rows]
        means = self.averaging[:, rows] @ scaled
        inside = (scaled - means[group]) * np.sqrt(contrast)[group, None]
        between = means.T @ (means * np.bincount(self.data.group)[:, None])
        return between + inside.T @ inside, between

    def _linearised(self, design: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Return the slope of the mean by each coefficient, and then the residual, as columns."""
        values = np.empty((len(design), design.shape[1] + 1))
        slope = -math.log(2) * mean * (1 - self.floor * mean / self.data.law)
        np.multiply(design, slope[:, None], out=values[:, :-1])
        values[:, -1] = self.data.rate - mean
        return values

    def solve(self, design: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the best coefficients and their information matrix, by Gauss and Newton's steps from a guess."""
        ridge = self.ridge * (np.arange(len(coefficients)) > 0)
        for _ in range(_STEPS):
            mean = self._mean(design @ coefficients)
            weights = self._weights(mean)

            def loss(values: np.ndarray, weights: np.ndarray = weights) -> float:
                residuals = self.data.rate - self._mean(design @ values)
                return float(self._products(residuals[:, None], weights)[0][0, 0] + ridge @ values**2)

            products = self._products(self._linearised(design, mean), weights)[0]
            loss_before = loss(coefficients)
            information = products[:-1, :-1] + np.diag(ridge)
            step = solved(information, products[:-1, -1] - ridge * coefficients)
            share = next(
                (share for share in 0.5 ** np.arange(_HALVINGS) if loss(coefficients + share * step) < loss_before), 0.0
            )
            coefficients = coefficients + share * step
            if loss_before - loss(coefficients) < _CONVERGED**2 * self.scale:
                break
        return coefficients, information

    def selector(self, design: np.ndarray, full: np.ndarray, menu: Menu) -> Selector:
        """Return a function that finds the fewest terms that do about as well as the best on runs held out."""
        data = self.data
        mean = self._mean(design @ full)
        values = self._linearised(design, mean)
        weights = self._weights(mean)
        values[:, -1] += values[:, :-1] @ full  # the residuals of any coefficients are now linear in the columns
        parts = {fold: self._products(values, weights, data.fold == fold) for fold in np.unique(data.fold).tolist()}
        folds = [part for fold, part in parts.items() if fold >= 0]
        unconstrained = sum(both for both, _ in parts.values()) + np.diag(
            np.r_[0, np.full(len(full) - 1, self.ridge), 0]
        )
        between = np.sum([means for _, means in parts.values()], axis=0)
        if self.contrast <= 2:
            between = np.zeros_like(between)

        def square(products: np.ndarray, kept: list[int], coefficients: np.ndarray) -> float:
            return float(np.r_[coefficients, -1] @ products[np.ix_([*kept, -1], [*kept, -1])] @ np.r_[coefficients, -1])

        def select(held: np.ndarray) -> tuple[list[int], np.ndarray, Callable[[np.ndarray], float]]:
            whole = unconstrained + _HELD * self.scale * held.T @ held
            subsets = list(best_subsets(whole, menu.preferred, menu.most_terms))
            guesses = [solved(whole[np.ix_(kept, kept)], whole[kept, -1]) for kept in subsets]
            losses = [
                np.r_[_held_out_losses(whole, folds, kept), square(between, kept, guess)]
                for kept, guess in zip(subsets, guesses)
            ]
            # The differences inside the groups are noisy, so the means alone must be served too, in the fit as well.
            excess = ((losses - np.min(losses, axis=0)) / [self.contrast**0.5, 1, 2]).max(axis=1)
            first = int(np.argmax(excess <= max(excess.min(), menu.tolerance**2 * self.scale)))
            return subsets[first], guesses[first], functools.partial(square, unconstrained, subsets[first])

        return select


def _held_out_losses(whole: np.ndarray, folds: list[tuple[np.ndarray, np.ndarray]], kept: list[int]) -> np.ndarray:
    """Return the whole loss, and that of the groups' means, with each fold fitted from the others."""
    losses = np.zeros(2)
    places = np.ix_([*kept, -1], [*kept, -1])
    for both, means in folds:
        rest = whole[places] - both[places]
        coefficients = np.r_[solved(rest[:-1, :-1], rest[:-1, -1]), -1]
        losses += coefficients @ both[places] @ coefficients, coefficients @ means[places] @ coefficients
    return losses
