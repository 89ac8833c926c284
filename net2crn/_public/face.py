"""What the public classes share."""

from typing import Any, Generic, TypeVar

_Inner = TypeVar("_Inner")


class Face(Generic[_Inner]):
    """A read-only view of an inner value. Two views are equal if their values are."""

    def __init__(self, value: _Inner) -> None:
        self._inner = value

    def __repr__(self) -> str:
        return repr(self._inner)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Face) and self._inner == inner(other)

    def __hash__(self) -> int:
        return hash(self._inner)


class _Shown(property):
    def __set_name__(self, owner: type, name: str) -> None:
        super().__init__(lambda face: getattr(inner(face), name))


def shown() -> Any:
    """Declare a read-only attribute that has the value of the inner attribute of the same name."""
    return _Shown()


def inner(value: Any) -> Any:
    """Return the inner value of a public object, and anything else as it is."""
    return value._inner if isinstance(value, Face) else value  # noqa: SLF001
