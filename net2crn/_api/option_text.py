"""Read the values of options as they are typed on the command line. Each reader is given the flag, for its errors."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any

from .._errors import Net2crnError, notify


def assignment(flag: str, text: str, example: str) -> tuple[str, str]:
    """Return the two sides of NAME=VALUE, or refuse the text with an example."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise Net2crnError(f"{flag} {text}: write it like {example}.")
    return name, value


def number(place: str, text: str) -> float:
    """Return the value of a decimal number or a fraction."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise Net2crnError(f"{place}: {text!r} is not a number such as 0.3 or 1/7.") from None


def joined(_flag: str, texts: Sequence[str]) -> str:
    """Return the texts of a repeated option as one, with commas between them."""
    return ",".join(texts)


def numbers_by_name(flag: str, texts: Sequence[str]) -> dict[str, float]:
    """Read texts such as 'beta=0.3'."""
    pairs = []
    for text in texts:
        name, value = assignment(flag, text, "beta=0.3")
        pairs.append((name, number(f"{flag} {text}", value)))
    return _by_name(flag, pairs)


def counts_by_state(flag: str, texts: Sequence[str]) -> dict[str, int]:
    """Read texts such as 'I=3'."""
    pairs = []
    for text in texts:
        state, count = assignment(flag, text, "I=3")
        if not (count.isascii() and count.isdigit()):
            raise Net2crnError(f"{flag} {text}: {count!r} is not a whole number.")
        pairs.append((state, int(count)))
    return _by_name(flag, pairs)


def ranges_by_name(flag: str, texts: Sequence[str]) -> dict[str, list[float]]:
    """Read texts such as 'beta=0.1:0.5'."""
    pairs = []
    for text in texts:
        name, ends = assignment(flag, text, "beta=0.1:0.5")
        pairs.append((name, [number(f"{flag} {text}", end) for end in ends.split(":")]))
    return _by_name(flag, pairs)


def nodes_by_state(flag: str, texts: Sequence[str]) -> dict[str, list[str]]:
    """Read texts such as 'I=a,b,c'. A label that holds a comma stands in double quotes."""
    nodes: dict[str, list[str]] = {}
    for text in texts:
        state, labels = assignment(flag, text, "I=a,b,c")
        rows = csv.reader(labels.splitlines(), skipinitialspace=True)
        nodes.setdefault(state, []).extend(label.strip() for row in rows for label in row)
    return nodes


def _by_name(flag: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if values.get(name, value) != value:
            notify(f"{flag} gives {name} twice; took the last.")
        values[name] = value
    return values
