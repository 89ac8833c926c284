"""Options inside messages. A message holds them as data, and the command line and Python each word them."""

import json
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

# Unicode reserves these two code points for a program's own use, and no text may be exchanged with them.
_OPENING = "\ufdd0"
_CLOSING = "\ufdd1"
_TAKE_MAPPINGS = ("set", "range")

Value = bool | str | list[str]


@dataclass(frozen=True, init=False)
class Option:
    """An option that a message names, by its keyword, with the values that the message suggests.

    In a formatted string it leaves a record of itself, which `with_flags` and `with_keywords` turn into words.
    Several values are alternatives. True and False are those of a switch, a tuple has commas between its items, and
    a list gives the option once for each item.
    """

    name: str
    values: tuple[Value, ...]

    def __init__(self, name: str, *values: Any) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "values", tuple(map(_as_typed, values)))

    def __str__(self) -> str:
        return _OPENING + json.dumps([self.name, *self.values]) + _CLOSING

    @property
    def flag(self) -> str:
        """The option as it is typed on the command line."""
        flag = "--" + self.name.replace("_", "-")
        match self.values:
            case () | (True,):
                return flag
            case (False,):
                return f"--no-{flag.removeprefix('--')}"
            case (list(items),):
                return " ".join(f"{flag} {shlex.quote(item)}" for item in items)
        return f"{flag} {_alternatives([shlex.quote(str(value)) for value in self.values])}"

    @property
    def keyword(self) -> str:
        """The option as it is written in a call from Python."""
        if not self.values:
            return self.name
        return f"{self.name}={_alternatives([self._literal(value) for value in self.values])}"

    def _literal(self, value: Value) -> str:
        if isinstance(value, bool):
            return str(value)
        if isinstance(value, list):
            return f"[{', '.join(map(_quoted, value))}]"
        if self.name in _TAKE_MAPPINGS and "=" in value:
            name, _, setting = value.partition("=")
            if ":" in setting:
                setting = f"({setting.replace(':', ', ')})"
            return f"{{{_quoted(name)}: {setting}}}"
        return value if _is_number(value) else _quoted(value)


def parts_of(message: str) -> list[str | Option]:
    """Return the message as its options and the texts between them."""
    first, *rest = message.split(_OPENING)
    parts: list[str | Option] = [first]
    for piece in rest:
        record, _, text = piece.partition(_CLOSING)
        try:
            parts += [Option(*json.loads(record)), text]
        except (ValueError, TypeError):  # a user's own text held the mark
            parts.append(_OPENING + piece)
    return parts


def with_flags(message: str) -> str:
    """Return the message as the command line and written files word it."""
    return _worded(message, lambda option: option.flag, " ")


def with_keywords(message: str) -> str:
    """Return the message as Python words it."""
    return _worded(message, lambda option: option.keyword, ", ")


def _worded(message: str, word: Callable[[Option], str], between_options: str) -> str:
    parts = parts_of(message)
    texts = []
    for place, part in enumerate(parts):
        if isinstance(part, Option):
            texts.append(word(part))
        elif part == " " and 0 < place < len(parts) - 1:
            texts.append(between_options)
        else:
            texts.append(part)
    return "".join(texts)


def _as_typed(value: Any) -> Value:
    if isinstance(value, bool):
        return value
    if isinstance(value, list):
        return [str(item) for item in value]
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _alternatives(texts: Sequence[str]) -> str:
    *others, last = texts
    return f"{', '.join(others)} or {last}" if others else last


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _is_number(text: str) -> bool:
    """Return whether Python would read the text as the same number, which it does not for 007 or nan."""
    try:
        return isinstance(json.loads(text, parse_constant=str), int | float)
    except ValueError:
        return False
