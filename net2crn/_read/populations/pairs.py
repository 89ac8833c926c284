"""Draw lasting contacts, with no self-loop and no pair twice.

Everything draws from a `RandomState`, whose stream NumPy keeps the same in every version.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import psutil
import scipy.sparse

from ..._errors import LimitError

Pairs = tuple[np.ndarray, np.ndarray]

_BYTES_PER_EDGE = 80  # at the peak: two arcs in their layer, and in the old and the new sum of the layers
_BYTES_PER_PERSON = 60
_USABLE_MEMORY = 0.8  # of what is free, since the need is only an estimate
_MOST_INDEXED = 2**31 - 1  # nodes and arcs are numbered in 32 bits
_REPAIRS = 60  # rounds of rewiring; most faults go in each, unless the degrees can hardly be met


def check_room(name: str, people: int, edges: float, advice: str) -> None:
    """Refuse a population that would not fit in memory, before any of it is built."""
    needed = _BYTES_PER_PERSON * people + _BYTES_PER_EDGE * edges
    free = _USABLE_MEMORY * psutil.virtual_memory().available
    size = f"{name}: {people:,} people with about {edges:,.0f} lasting contacts"
    if needed > free:
        raise LimitError(
            f"{size} need about {needed / 2**30:,.1f} GiB of memory, but {free / 2**30:.1f} GiB are free. {advice}"
        )
    if max(people, 2 * edges) > _MOST_INDEXED:
        raise LimitError(f"{size} are more than can be numbered. {advice}")


def edge_matrix(pairs: Iterable[Pairs], nodes: int, weight: float = 1) -> scipy.sparse.csr_array:
    """Return the symmetric matrix of these distinct pairs."""
    parts = [np.empty(0, dtype=np.int64)]
    for first, second in pairs:
        parts += [first.astype(np.int64) << 32 | second, second.astype(np.int64) << 32 | first]
    arcs = np.concatenate(parts)
    del parts
    arcs.sort()
    rows = np.searchsorted(arcs, np.arange(nodes + 1, dtype=np.int64) << 32).astype(np.int32)
    tails = arcs.astype(np.int32)  # keeps the lower half
    del arcs
    return scipy.sparse.csr_array((np.full(len(tails), float(weight)), tails, rows), shape=(nodes, nodes))


def within_units(units: np.ndarray, contacts: float | None, random: np.random.RandomState | None = None) -> Pairs:
    """Return pairs within the rows of `units`: all of them, or as many as give this mean number of contacts."""
    count, size = units.shape
    each = size * (size - 1) // 2
    if contacts is None or random is None:
        chosen = np.arange(count * each)
    else:
        chosen = _distinct(contacts * units.size / 2, count * each, random)
    unit, pair = np.divmod(chosen, max(each, 1))
    # With the members on a ring, the pairs are numbered by their distance and then by their first member.
    distance, first = np.divmod(pair, max(size, 1))
    return units[unit, first], units[unit, (first + distance + 1) % max(size, 1)]


def by_matrix(members: list[np.ndarray], means: np.ndarray, random: np.random.RandomState) -> Iterator[Pairs]:
    """Yield random pairs among the members of each band, as many as give this reciprocal matrix."""
    for band, own in enumerate(members):
        yield within_units(own[None, :], means[band, band], random)
        for other in range(band + 1, len(members)):
            others = members[other]
            chosen = _distinct(means[band, other] * len(own), len(own) * len(others), random)
            first, second = np.divmod(chosen, max(len(others), 1))
            yield own[first], others[second]


def by_degrees(members: np.ndarray, degrees: np.ndarray, random: np.random.RandomState) -> Pairs:
    """Return random pairs that give each member its degree. The few that rewiring cannot mend are left out."""
    ends = random.permutation(np.repeat(members, degrees))
    pairs = ends[: len(ends) // 2 * 2].reshape(-1, 2)
    keys = _keys(pairs)
    faulty = _faulty(pairs, keys)
    for _ in range(_REPAIRS):
        if not len(faulty):
            break
        redone = np.union1d(faulty, random.randint(len(pairs), size=len(faulty) + 1, dtype=np.int64))
        pairs[redone] = random.permutation(pairs[redone].ravel()).reshape(-1, 2)
        keys[redone] = _keys(pairs[redone])
        faulty = _faulty(pairs, keys)
    pairs = np.delete(pairs, faulty, axis=0)
    return pairs[:, 0], pairs[:, 1]


def _keys(pairs: np.ndarray) -> np.ndarray:
    return np.minimum(*pairs.T).astype(np.int64) << 32 | np.maximum(*pairs.T)


def _faulty(pairs: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return the rows that are self-loops, or that repeat an earlier row."""
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    is_faulty = pairs[:, 0] == pairs[:, 1]
    if len(repeated):
        rows = np.flatnonzero(repeated[np.searchsorted(repeated, keys).clip(max=len(repeated) - 1)] == keys)
        is_faulty[np.delete(rows, np.unique(keys[rows], return_index=True)[1])] = True
    return np.flatnonzero(is_faulty)


def _distinct(mean: float, total: int, random: np.random.RandomState) -> np.ndarray:
    """Return distinct numbers below `total`. Their count is `mean`, rounded at random so as to have no bias."""
    count = int(min(mean + random.random_sample(), total))
    if 3 * count >= total:
        return random.permutation(total)[:count]
    chosen = np.empty(0, dtype=np.int64)
    while len(chosen) < count:
        drawn = np.sort(random.randint(total, size=count - len(chosen), dtype=np.int64))
        drawn = drawn[np.r_[True, drawn[1:] != drawn[:-1]]]
        if len(chosen):  # a few more are put in their places, which is quicker than sorting them all again
            places = np.searchsorted(chosen, drawn)
            is_new = chosen.take(places, mode="clip") != drawn
            drawn = np.insert(chosen, places[is_new], drawn[is_new])
        chosen = drawn
    return chosen
