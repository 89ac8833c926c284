"""Gather the notices of several scenarios, so that what they share is said once."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any, Self

from .._errors import AccuracyWarning, StartNotice, held_notices, listing, notify

# A number in quotes is the user's own text, such as an event, and so tells two warnings apart.
_QUOTED_OR_NUMBER = re.compile(r"""((?<!\w)(?:'.*?'|".*?")(?!\w))|(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?""")


class ScenarioNotices:
    """Holds the notices of the scenarios with these names, and gives them when its block ends.

    Warnings that differ only in their figures are given once, with the figures of the first scenario that has them.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._held: dict[tuple[Any, str], list[tuple[str, str]]] = {}  # by category and wording: scenario and message

    @contextlib.contextmanager
    def of(self, scenario: str) -> Iterator[None]:
        """Hold the notices that are given within the block as this scenario's."""
        with held_notices() as notices:
            yield
        for notice in notices:
            message = notice.message
            if notice.category is StartNotice and scenario != self._names[0]:
                continue  # a scenario's own start is in its file
            wording = message
            if issubclass(notice.category, AccuracyWarning):
                wording = _QUOTED_OR_NUMBER.sub(lambda match: match[1] or "#", message)
            self._held.setdefault((notice.category, wording), []).append((scenario, message))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for (category, _wording), given in self._held.items():
            message = given[0][1]
            notify(self._merged(given) if issubclass(category, AccuracyWarning) else message, category)

    def _merged(self, given: list[tuple[str, str]]) -> str:
        message = given[0][1]
        same = list(dict.fromkeys(scenario for scenario, text in given if text == message))
        others = list(dict.fromkeys(scenario for scenario, _ in given if scenario not in same))
        place = "every scenario" if len(same) == len(self._names) > 1 else listing(map(repr, same))
        if others:
            return f"in {place}, {message} The same holds, with other figures, in {listing(map(repr, others))}."
        if any(text != message for _, text in given):
            return f"in {place}, {message} The same holds, with other figures, at other values of the sweep."
        return f"in {place}, {message}"
