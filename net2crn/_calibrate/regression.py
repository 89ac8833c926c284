"""Fit a correction 1 / (floor + 2^z) to true rates, with z a polynomial that keeps only the terms it needs.

The loss is Poisson's, which is the relative entropy between the paths of the network and of the reduced model.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

Monomial = tuple[int, ...]  # the places of its variables, with repeats

_MOST_CANDIDATES, _HIGHEST_DEGREE = 170, 7
_HEADROOM = 3  # the bound of the correction, over the largest values seen
_RIDGE = 1e-11  # of the information on the constant
_NEGLIGIBLE = 0.002  # the relative error of a rate that is not worth another term
_STEPS = 25


@dataclass(frozen=True, eq=False)
class Data:
    """What one correction is fitted to. Each array has one entry for each row of the sample, except `contrast`."""

    variables: np.ndarray  # rows by variables, from 0 to 1
    law: np.ndarray
    rate: np.ndarray
    weight: np.ndarray
    group: np.ndarray  # rows of one setting and time share it
    fold: np.ndarray  # each is held out in turn, except -1
    contrast: np.ndarray  # for each group: how much more the differences inside it count than its mean


@dataclass(frozen=True)
class Correction:
    """The factor 1 / (floor + 2^z), where z is a polynomial with these coefficients."""

    floor: float
    terms: dict[Monomial, float]

    def __call__(self, variables: np.ndarray) -> np.ndarray:
        return _link(_design(variables, list(self.terms)) @ np.array(list(self.terms.values())), self.floor)


def fit(data: Data, most_terms: int) -> Correction:
    """Return the correction with the fewest terms that explains the true rates, as multiples of the law."""
    ratio = data.rate / data.law
    level = float((data.weight * data.rate).sum() / (data.weight * data.law).sum())
    if np.ptp(ratio) <= 1e-9 * level:
        return Correction(0.0, {(): -math.log2(max(level, 1e-30))})
    highest = np.quantile(ratio, 0.995, weights=data.weight * data.rate, method="inverted_cdf")
    problem = _Problem(data, level, float(f"{1 / (_HEADROOM * max(highest, level)):.2g}"))
    monomials = _candidates(data.variables.shape[1])
    design = _design(data.variables, monomials)
    start = np.r_[math.log2(1 / level - problem.floor), np.zeros(len(monomials) - 1)]
    full = problem.solve(design, start)
    kept, start = problem.select(design, full, most_terms)
    found = problem.solve(design[:, kept], start)
    return Correction(problem.floor, {monomials[at]: round(float(value), 5) for at, value in zip(kept, found)})


def _candidates(variables: int) -> list[Monomial]:
    degree = max(
        one for one in range(1, _HIGHEST_DEGREE + 1) if one == 1 or math.comb(variables + one, one) <= _MOST_CANDIDATES
    )
    return [
        one for size in range(degree + 1) for one in itertools.combinations_with_replacement(range(variables), size)
    ]


def _design(variables: np.ndarray, monomials: list[Monomial]) -> np.ndarray:
    columns = np.ascontiguousarray(variables.T)
    known: dict[Monomial, np.ndarray] = {(): np.ones(len(variables))}

    def column(monomial: Monomial) -> np.ndarray:
        if monomial not in known:
            known[monomial] = column(monomial[:-1]) * columns[monomial[-1]]
        return known[monomial]

    return np.column_stack([column(monomial) for monomial in monomials])


def _link(exponent: np.ndarray, floor: float) -> np.ndarray:
    return 1 / (floor + np.exp2(np.minimum(exponent, 200)))


class _Problem:
    def __init__(self, data: Data, level: float, floor: float) -> None:
        self.data, self.level, self.floor = data, level, floor
        self.scale, rows = float(data.weight @ data.rate), np.arange(len(data.group))
        self.contrast = float(np.average(data.contrast[data.group], weights=data.weight * data.rate))
        # Chasing tiny differences gives steep laws, in which leaps are short.
        self.ridge = _RIDGE * self.scale * max(1, self.contrast / 5)
        self.averaging = scipy.sparse.csc_array((1 / np.bincount(data.group)[data.group], (data.group, rows)))

    def _mean(self, exponent: np.ndarray) -> np.ndarray:
        return self.data.law * _link(exponent, self.floor)

    def _weights(self, mean: np.ndarray) -> np.ndarray:
        data = self.data
        variance = mean + 0.02 * self.level * data.law
        shared = (self.averaging @ data.weight / (self.averaging @ variance))[data.group]
        return np.where(data.contrast[data.group] > 1, shared, data.weight / variance)

    def _products(
        self, values: np.ndarray, weights: np.ndarray, rows: Any = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weighted products of the columns, and their part that comes from the groups' means."""
        scaled, contrast = values[rows] * np.sqrt(weights[rows])[:, None], self.data.contrast
        if contrast.max() == 1:
            return (scaled.T @ scaled,) * 2
        group, means = self.data.group[rows], self.averaging[:, rows] @ scaled
        inside = (scaled - means[group]) * np.sqrt(contrast)[group, None]
        between = means.T @ (means * np.bincount(self.data.group)[:, None])
        return between + inside.T @ inside, between

    def _linearised(self, design: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The slope of the mean by each coefficient, and then the residual."""
        values = np.empty((len(design), design.shape[1] + 1))
        slope = -math.log(2) * mean * (1 - self.floor * mean / self.data.law)
        np.multiply(design, slope[:, None], out=values[:, :-1])
        values[:, -1] = self.data.rate - mean
        return values

    def solve(self, design: np.ndarray, found: np.ndarray) -> np.ndarray:
        """By Gauss and Newton's steps, halved where they overshoot."""
        ridge = self.ridge * (np.arange(len(found)) > 0)
        for _ in range(_STEPS):
            mean = self._mean(design @ found)
            weights = self._weights(mean)

            def loss(values: np.ndarray, weights: np.ndarray = weights) -> float:
                residuals = self.data.rate - self._mean(design @ values)
                return float(self._products(residuals[:, None], weights)[0][0, 0] + ridge @ values**2)

            products, before = self._products(self._linearised(design, mean), weights)[0], loss(found)
            step = _solved(products[:-1, :-1] + np.diag(ridge), products[:-1, -1] - ridge * found)
            share = next((share for share in 0.5 ** np.arange(12) if loss(found + share * step) < before), 0.0)
            found = found + share * step
            if before - loss(found) < (_NEGLIGIBLE / 3) ** 2 * self.scale:
                break
        return found

    def select(self, design: np.ndarray, full: np.ndarray, most_terms: int) -> tuple[list[int], np.ndarray]:
        """Drop terms one by one, and keep the fewest that do about as well as the best on runs held out."""
        data, mean = self.data, self._mean(design @ full)
        values, weights = self._linearised(design, mean), self._weights(mean)
        values[:, -1] += values[:, :-1] @ full  # the residuals of any coefficients are now linear in the columns
        parts = {fold: self._products(values, weights, data.fold == fold) for fold in np.unique(data.fold).tolist()}
        folds = [part for fold, part in parts.items() if fold >= 0]
        whole = sum(both for both, _ in parts.values()) + np.diag(np.r_[0, np.full(len(full) - 1, self.ridge), 0])
        between = np.sum([means for _, means in parts.values()], axis=0) * (self.contrast > 2)
        kept, path = list(range(len(full))), []
        while kept:
            inverse = _solved(whole[np.ix_(kept, kept)], np.eye(len(kept)))
            found = inverse @ whole[kept, -1]
            if len(kept) <= most_terms:
                misfit = np.r_[found, -1] @ between[np.ix_([*kept, -1], [*kept, -1])] @ np.r_[found, -1]
                path.append((np.r_[_held_out_losses(whole, folds, kept), misfit], list(kept), found))
            harm = found**2 / np.abs(inverse.diagonal())
            harm[0] = np.inf  # the constant stays
            del kept[int(np.argmin(harm))]
        losses = np.array([loss for loss, *_ in path])
        # The differences inside the groups are noisy, so the means alone must be served too, in the fit as well.
        excess = ((losses - losses.min(axis=0)) / [self.contrast**0.5, 1, 2]).max(axis=1)
        return path[int(np.flatnonzero(excess <= max(excess.min(), _NEGLIGIBLE**2 * self.scale))[-1])][1:]


def _held_out_losses(whole: np.ndarray, folds: list[tuple[np.ndarray, np.ndarray]], kept: list[int]) -> np.ndarray:
    """The whole loss, and that of the groups' means, with each fold fitted from the others."""
    losses, places = np.zeros(2), np.ix_([*kept, -1], [*kept, -1])
    for both, means in folds:
        rest = (whole - both)[places]
        found = np.r_[_solved(rest[:-1, :-1], rest[:-1, -1]), -1]
        losses += found @ both[places] @ found, found @ means[places] @ found
    return losses


def _solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    steadied = matrix + 1e-13 * np.diag(matrix.diagonal()) + 1e-300 * np.eye(len(matrix))
    return scipy.linalg.lu_solve(scipy.linalg.lu_factor(steadied), right)
