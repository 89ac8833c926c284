"""The names that users give to nodes and layers."""

import numbers
import re
import unicodedata
from collections.abc import Iterable

import numpy as np


def look_alikes(labels: Iterable[str], kind: str) -> list[str]:
    """Return any notice about labels that may be one name typed in two ways."""
    labels = list(labels)
    joined = "\n".join(labels) + "\n"
    if joined.isascii() and ".\n" not in joined and joined in (joined.lower(), joined.upper()):
        return []  # spares the loop for millions of ids that a program wrote
    seen: dict[str, str] = {}
    for label in labels:
        first = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if first != label:
            return [f"kept labels that look alike, such as {first!r} and {label!r}, as different {kind}"]
    return []


def layer_name(value: object) -> str:
    """Return the value as trimmed text, with 1.0 as 1. It is empty if missing, or neither text nor a number."""
    if not isinstance(value, str | numbers.Real | np.bool_) or value != value:
        return ""
    text = unicodedata.normalize("NFC", str(value).strip())  # accents are stored in either of two ways
    whole = re.fullmatch(r"(-?\d+)\.00?", text)  # three zeros may be thousands
    return whole[1] if whole else text
