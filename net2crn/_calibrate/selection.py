"""Choose the terms of a linear least-squares problem, and round its coefficients, from the products of its columns."""

from collections.abc import Iterator

import numpy as np
import scipy.optimize

_WORTH_A_SWAP = 0.98  # an exchange of terms must leave at most this share of the loss that further terms could remove
_PREFERRED_STEPS = 4  # the first terms all come from the preferred ones
_INDEPENDENT = 1e-12  # of a column's own square: with less than this left, it only repeats the chosen ones
_MOST_DIGITS = 6


def solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a positive semidefinite system, which may be all but singular."""
    return np.linalg.solve(matrix + np.diag(1e-13 * matrix.diagonal() + 1e-300), right)


def nearest_within(
    best: np.ndarray, information: np.ndarray, rows: np.ndarray, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients with the least loss for which `rows` times them is at least `least`, and which rows bind.

    It is Lawson and Hanson's problem of least distance, which non-negative least squares solves.
    """
    shortfall = least - rows @ best
    if (shortfall <= 0).all():
        return best, np.zeros(len(rows), dtype=bool)
    values, vectors = np.linalg.eigh(information / information[0, 0])
    whitening = vectors / np.sqrt(np.maximum(values, 1e-13))
    system = np.vstack([(rows @ whitening).T, shortfall])
    system /= np.maximum(np.linalg.norm(system, axis=0), 1e-300)
    target = np.eye(len(system))[-1]
    multipliers = scipy.optimize.nnls(system, target, maxiter=100 * len(rows))[0]
    residual = system @ multipliers - target
    return best - whitening @ residual[:-1] / residual[-1], multipliers > 0


def best_subsets(products: np.ndarray, preferred: int, most: int) -> Iterator[list[int]]:
    """Yield a good set of terms of each size up to `most`. Each holds the first term, which is the constant.

    `products` has a row and a column for each term, and a last one for the target. A set grows by the term that helps
    most, and then exchanges terms while that helps.
    """
    terms = len(products) - 1
    kept = [0]
    least = products[-1, -1] - products[-1, :-1] @ solved(products[:-1, :-1], products[:-1, -1])
    yield kept
    while len(kept) < min(most, terms):
        allowed = preferred if len(kept) < min(_PREFERRED_STEPS, preferred) else terms
        added, loss = _best_addition(products, kept, allowed)
        if added is None:
            return
        kept = [*kept, added]
        has_changed = True
        while has_changed:
            has_changed = False
            for term in kept[1:]:
                rest = [kept_term for kept_term in kept if kept_term != term]
                replacement, new_loss = _best_addition(products, rest, allowed)
                if (
                    replacement not in (None, term)
                    and new_loss - least < _WORTH_A_SWAP * (loss - least)
                    and new_loss < loss
                ):
                    kept = [*rest, int(replacement or 0)]
                    loss = new_loss
                    has_changed = True
        yield sorted(kept)


def _best_addition(products: np.ndarray, kept: list[int], allowed: int) -> tuple[int | None, float]:
    """Return the term among the first `allowed` that lowers the loss most, if any is left, and the loss with it."""
    explained = solved(products[np.ix_(kept, kept)], products[kept])
    left = products.diagonal() - np.einsum("kt,kt->t", products[kept], explained)
    shared = products[-1] - products[kept, -1] @ explained
    is_open = left[:allowed] > _INDEPENDENT * products.diagonal()[:allowed]
    is_open[[term for term in kept if term < allowed]] = False
    gains = np.where(is_open, shared[:allowed] ** 2 / np.where(is_open, left[:allowed], 1), -1)
    return int(np.argmax(gains)) if is_open.any() else None, float(left[-1] - gains.max())


def rounded(values: np.ndarray, information: np.ndarray, allowed_loss: float) -> np.ndarray:
    """Return the coefficients with as few digits as the allowed rise of the loss permits. The first is not rounded.

    Those that are still free make up for each rounding, so the last ones get the most digits.
    """
    values = values.copy()
    free = list(range(len(values)))
    for place in reversed(range(1, len(values))):
        response = solved(information[np.ix_(free, free)], np.eye(len(free))[-1])
        shortenings = (float(f"{values[place]:.{digits}g}") for digits in range(2, _MOST_DIGITS + 1))
        for short in shortenings:
            if (short - values[place]) ** 2 <= response[-1] * allowed_loss / len(values):
                break
        values[free] += response / response[-1] * (short - values[place])
        values[free.pop()] = short
    return values
