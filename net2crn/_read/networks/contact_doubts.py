"""Signs that the times of a list of contacts do not mean what they seem to."""

import numpy as np

from ..._messages import Option

_DAY = 86_400
_FEW = 0.01  # up to this share of the rows, or a single one, may be strays
_FAR = 20  # strays lie this many times further off than all the other rows span
_FAR_DAYS = 100  # a date with a mistyped year is at least this far off
_SWITCHES = (("+", "-"), ("up", "down"), ("on", "off"), ("start", "end"), ("start", "stop"), ("add", "remove"))


def doubtful_gap(starts: np.ndarray, ends: np.ndarray, kind: str) -> tuple[int, str] | None:
    """Return a row that a suspiciously long gap parts from the others, and the end of a sentence about its start."""
    times = np.unique(starts)
    if len(times) < 2:
        return None
    steps = np.diff(times)
    is_early = starts <= times[steps.argmax()]
    reach = np.where(np.isfinite(ends), ends, starts)
    gap = starts[~is_early].min() - reach[is_early].max()
    first = int(starts.argmin())
    if kind == "clock times" and times[-1] < _DAY and gap > _DAY / 2:
        return first, (
            "is taken to come first, over 12 hours before later rows of the same day. If the record runs past "
            "midnight, give dates with the clock times, or write 00:30 as 24:30."
        )
    for is_stray, row in ((is_early, first), (~is_early, int(starts.argmax()))):
        strays = int(is_stray.sum())
        if strays > max(1, _FEW * len(starts)) or len(starts) - strays < 3:
            continue
        span = reach[~is_stray].max() - starts[~is_stray].min()
        if gap > _FAR * span > 0 or (kind == "dates" and gap > max(span, _FAR_DAYS * _DAY)):
            effect = "becomes time 0" if row == first else "stretches the record"
            return row, f"is far from the other contacts, and {effect}. Is it mistyped? {Option('where')} drops rows."
    return None


def switch_words(
    texts: list[str], codes: np.ndarray, sources: np.ndarray, targets: np.ndarray, stamps: np.ndarray
) -> tuple[str, str] | None:
    """Return the two words of a column, if it turns the contact of each pair on and off by turns."""
    words = [text.lower() for text in texts]
    for on, off in _SWITCHES:
        if sorted(words) == sorted((on, off)):
            is_on = codes == words.index(on)
            low = np.minimum(sources, targets)
            high = np.maximum(sources, targets)
            order = np.lexsort((stamps, high, low))
            follows_on = np.r_[False, (np.diff(low[order]) == 0) & (np.diff(high[order]) == 0) & is_on[order][:-1]]
            # The signs of a network of friends and foes have no such order. A log may lose a few rows.
            if not is_on.all() and follows_on[~is_on[order]].mean() > 0.5:
                return texts[words.index(on)], texts[words.index(off)]
    return None
