"""The one place where files are opened and decoded."""

from pathlib import Path

from .._errors import Net2crnError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise Net2crnError(f"{path}: cannot read the file: {error}.") from error
