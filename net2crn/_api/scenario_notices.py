"""Gather the notices of several scenarios, so that what they share is said once."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Self

from .._errors import AccuracyWarning, HeldNotice, Notice, StartNotice, held_notices, listing, notify


class ScenarioNotices:
    """Holds the notices of the scenarios with these names, and gives them when its block ends.

    Equal notices are given once. So are warnings with the same `topic`, with the figures of the first of them.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        # The scenarios and their notices, by category and by topic or message.
        self._held: dict[tuple[type[Notice], str], list[tuple[str, HeldNotice]]] = {}

    @contextlib.contextmanager
    def of(self, scenario: str) -> Iterator[None]:
        """Hold the notices that are given within the block as this scenario's."""
        with held_notices() as notices:
            yield
        for notice in notices:
            if notice.category is StartNotice and scenario != self._names[0]:
                continue  # a scenario's own start is in its file
            self._held.setdefault((notice.category, notice.topic or notice.message), []).append((scenario, notice))

    def forget(self) -> None:
        """Drop the notices that are held."""
        self._held.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for alike in self._held.values():
            first = alike[0][1]
            if issubclass(first.category, AccuracyWarning) and not first.names_scenario:
                notify(self._merged([(scenario, notice.message) for scenario, notice in alike]), first.category)
            else:
                notify(first.message, first.category)

    def _merged(self, alike: list[tuple[str, str]]) -> str:
        """Return the first of these scenarios' messages, and say in which scenarios it holds."""
        message = alike[0][1]
        same = list(dict.fromkeys(scenario for scenario, text in alike if text == message))
        others = list(dict.fromkeys(scenario for scenario, _ in alike if scenario not in same))
        place = "every scenario" if len(same) == len(self._names) > 1 else listing(map(repr, same))
        if others:
            return f"in {place}, {message} The same holds, with other figures, in {listing(map(repr, others))}."
        if any(text != message for _, text in alike):
            return f"in {place}, {message} The same holds, with other figures, at other values of the sweep."
        return f"in {place}, {message}"
