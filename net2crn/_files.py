"""Write files whole or not at all, and find the packaged templates."""

import contextlib
import csv
import errno
import os
import re
import secrets
import stat
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

from ._errors import Net2crnError, shorten
from ._messages import with_flags

FilePath = str | os.PathLike[str]
PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_PACKAGE = Path(__file__).parent
# The wheel carries the templates inside the package; a checkout keeps them beside it.
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"

_LOOKS_LIKE_FORMULA = re.compile(r"'*(?![+-]\d+(\.\d+)?\Z)[=+\-@\t\r].", re.DOTALL)


def check_destination(path: FilePath, suffixes: Collection[str] = (), inputs: Iterable[FilePath] = ()) -> Path:
    """Refuse, before any long work, a file that could not be written afterwards, or that is one of the inputs."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise Net2crnError(f"an output needs the name of a file, not {path!r}.")
    target = Path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise Net2crnError(f"{target}: the name must end in one of {', '.join(suffixes)}.")
    try:
        _try_writing(target)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise Net2crnError(f"{shorten(str(target))}: cannot write the file: {reason}. Name another.") from error
    if target.is_file() and any(os.path.isfile(file) and target.samefile(file) for file in inputs):  # noqa: PTH113
        raise Net2crnError(f"{target}: this command already reads or writes that file; name another.")
    return target


def _try_writing(target: Path) -> None:
    if target.is_dir():
        raise Net2crnError(f"{target}: this is a folder; name a file.")
    if not target.parent.is_dir():
        raise Net2crnError(f"{target}: the folder {target.parent} does not exist.")
    with contextlib.suppress(FileNotFoundError):
        if not stat.S_ISREG(target.stat().st_mode):  # opening a pipe would wait for its reader
            if not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return
    part = _part_beside(target.resolve())
    part.touch(exist_ok=False)
    part.unlink()


def _part_beside(target: Path) -> Path:
    return target.with_name(f".net2crn-{secrets.token_hex(6)}.part")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Stage every file beside its target, and move them into place only once all are written."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            check_destination(path)
            if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
                path.write_bytes(data)
                continue
            target = path.resolve()
            staged[target] = _part_beside(target)
            staged[target].write_bytes(data)
        for path, part in staged.items():
            part.replace(path)
    except OSError as error:
        raise Net2crnError(f"{path}: cannot write the file: {error.strerror}.") from error
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    lines: list[str] = []
    # The writer quotes only the line breaks that are in its own terminator, so it is given both.
    writer = csv.writer(SimpleNamespace(write=lambda line: lines.append(line[:-2])), lineterminator="\r\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            "'" + cell if isinstance(cell, str) and _LOOKS_LIKE_FORMULA.match(cell) else cell for cell in row
        )
    return "\n".join(lines) + "\n"


def without_formula_guard(cell: str) -> str:
    """Return the cell without the apostrophe that `csv_text` puts before a formula."""
    return cell[1:] if cell.startswith("'") and _LOOKS_LIKE_FORMULA.match(cell) else cell


def render_template(name: str, /, **values: object) -> str:
    """Return the packaged Jinja template filled with the values, which are escaped in XML and HTML."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["xml.j2", "html.j2"]),
        finalize=lambda value: with_flags(value) if type(value) is str else value,  # markup stays as it is
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(name).render(**values)
