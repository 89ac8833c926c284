"""Share people out among households, schools or workplaces."""

from collections.abc import Mapping

import numpy as np

_PATTERN_PEOPLE = 10_000  # a larger population repeats the mix of ages in the households of this many people
_ROUNDS = 300  # of swaps; with the UK's tables, more bring the matrix no closer
_ROUNDS_PER_STEP = 3  # between corrections of the affinities
_STEP = 0.6  # of such a correction; larger ones overshoot
_MOST_AFFINITY = 8.0  # as a logarithm; it bounds the pull towards a matrix that the sizes cannot give


def apportioned(shares: np.ndarray, total: int) -> np.ndarray:
    """Return whole numbers in these proportions that add up to the total, by largest remainder."""
    exact = shares / shares.sum() * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort((counts - exact).round(9), kind="stable")[: total - counts.sum()]] += 1
    return counts


def unit_sizes(shares: Mapping[int, float], people: int) -> np.ndarray:
    """Return the size of each unit, in rising order. At most one, for the people left over, has another size."""
    sizes = np.array(list(shares))
    exact = np.array(list(shares.values()))
    exact *= people / (exact * sizes).sum()
    counts = np.floor(exact).astype(np.int64)
    left = people - int(counts @ sizes)
    for place in np.argsort((counts - exact).round(9), kind="stable").tolist():
        if sizes[place] <= left:
            counts[place] += 1
            left -= int(sizes[place])
    return np.sort(np.r_[np.repeat(sizes, counts), [left] * (left > 0)]).astype(np.int64)


def guided_bands(
    sizes: np.ndarray,
    people: np.ndarray,
    means: np.ndarray,
    roles: tuple[np.ndarray, np.ndarray],
    random: np.random.RandomState,
) -> np.ndarray:
    """Return the band of each place in the units, one unit after another, so that their pairs follow a matrix.

    `people` counts each band, and `means` is the reciprocal matrix, of which only the proportions matter. `roles`
    says which bands are children and which adults. No child lives without an adult where that can be helped.
    """
    target = means * people[:, None]
    copies = int(people.sum()) // _PATTERN_PEOPLE - 1
    values, first, counts = np.unique(sizes, return_index=True, return_counts=True)
    if copies > 1:
        in_pattern = counts // copies * copies // (copies + 1)  # so that the rest is no smaller than the pattern
        pattern_sizes = np.repeat(values, in_pattern)
        pattern_people = apportioned(people, int(pattern_sizes.sum()))
    if copies <= 1 or not len(pattern_sizes) or (copies * pattern_people > people).any():
        return _arranged(sizes, people, target, roles, random)
    pattern = _arranged(pattern_sizes, pattern_people, target, roles, random)
    is_copy = np.arange(len(sizes)) < np.repeat(first + copies * in_pattern, counts)
    by_size = np.split(pattern, np.cumsum(values * in_pattern)[:-1])
    is_copied = np.repeat(is_copy, sizes)
    bands = np.empty(len(is_copied), dtype=pattern.dtype)
    bands[is_copied] = np.concatenate([np.tile(part, copies) for part in by_size])
    bands[~is_copied] = _arranged(sizes[~is_copy], people - copies * pattern_people, target, roles, random)
    return bands


def _arranged(
    sizes: np.ndarray,
    people: np.ndarray,
    target: np.ndarray,
    roles: tuple[np.ndarray, np.ndarray],
    random: np.random.RandomState,
) -> np.ndarray:
    """Swap people between units by the rule of Metropolis, and correct the bands' affinities towards the target."""
    bands = random.permutation(np.repeat(np.arange(len(people), dtype=np.int16), people))
    pairs = float(sizes @ (sizes - 1))
    if len(sizes) < 2 or not pairs or not target.any():
        return bands
    target = target * pairs / target.sum()
    starts = np.cumsum(sizes) - sizes
    counts = np.zeros((len(sizes), len(people)))
    np.add.at(counts, (np.repeat(np.arange(len(sizes)), sizes), bands), 1)
    is_child, is_adult = (role.astype(float) for role in roles)
    children, adults = counts @ is_child, counts @ is_adult
    affinity = np.where(target > 0, 0, -_MOST_AFFINITY)
    step = _STEP / max(pairs / len(bands), 1)  # in a large unit, an affinity acts through many members
    half = len(sizes) // 2
    for round_number in range(_ROUNDS):
        if round_number % _ROUNDS_PER_STEP == 0:
            built = counts.T @ counts - np.diag(people)
            affinity = (affinity + step * np.log((target + 1) / (built + 1))).clip(-_MOST_AFFINITY, _MOST_AFFINITY)
        units = random.permutation(len(sizes))[: 2 * half]  # each of the first half swaps with one of the second
        places = starts[units] + (random.random_sample(2 * half) * sizes[units]).astype(np.int64)
        leaving = bands[places].astype(np.intp)
        coming = np.roll(leaving, half)
        pull = counts @ affinity
        gain = pull[units, coming] - affinity[leaving, coming] - pull[units, leaving] + affinity[leaving, leaving]
        new_children = children[units] + (is_child[coming] - is_child[leaving])
        new_adults = adults[units] + (is_adult[coming] - is_adult[leaving])
        left_alone = new_children * (new_adults == 0) - children[units] * (adults[units] == 0)
        harm = left_alone[:half] + left_alone[half:]
        is_liked = np.log1p(-random.random_sample(half)) < gain[:half] + gain[half:]
        done = np.flatnonzero(np.tile((harm < 0) | ((harm == 0) & is_liked), 2))
        changed = units[done]
        bands[places[done]] = coming[done]
        counts[changed, leaving[done]] -= 1
        counts[changed, coming[done]] += 1
        children[changed], adults[changed] = new_children[done], new_adults[done]
    return bands
