"""The one place where files are opened, decompressed and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from ..._errors import LimitError, Net2crnError, listing, notify

MIB = 2**20
MAX_FILE_BYTES = 1024 * MIB
MAX_TREE_BYTES = 256 * MIB  # a format that is parsed as a tree takes some twenty times its size in memory

_OPENERS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DAMAGED = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,
    ValueError,
)
_BINARY = {b"\x93NUMPY": "NumPy", b"MATLAB 5.0 MAT": "MATLAB", b"PAR1\x15": "Parquet"}
_UNREAD = {
    rb"MATLAB 7\.3 MAT": "a MATLAB 7.3 file; save it with the option -v7",
    rb"\x89HDF": "an HDF5 file; save the edges as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save the network as GraphML or CSV",
    rb"RD[XA][23]\n|X\n\0\0": "a file of R's own; save the edges with write.csv",
    rb"ARROW1\0": "a Feather file; save it as Parquet or CSV",
    rb"LEDA\.GRAPH": "a LEDA graph; save it as GraphML or CSV",
    rb">>(digraph|graph|sparse)6<<": "in the format graph6 or sparse6; save it as GraphML or CSV",
    rb"\xe2\x9b\xbe gt": "a file of graph-tool's own; save or download it as GraphML or CSV",
}
_NOT_DATA = re.compile(r"(?i)(^|/)(readme|licen[sc]e|meta\.|ent\.|\.|__MACOSX)")


@dataclass
class Source:
    """A file's content: UTF-8 with LF line ends, or the untouched bytes of a workbook or other binary format.

    `choices` collects the choices made in reading it, for the notice to the user.
    """

    name: str
    data: bytes
    suffix: str = ""
    is_workbook: bool = False
    choices: list[str] = field(default_factory=list)
    binary_format: str = ""
    node_table: "Source | None" = None  # nodes.csv, if the file is an archive from Netzschleuder

    def error(self, line: int | None, message: str) -> Net2crnError:
        """Return an error that names the file, and the line unless that is None or 0."""
        place = f"{self.name}, line {line}" if line else self.name
        return Net2crnError(f"{place}: {message}")

    def text(self) -> str:
        """Return the whole text, for a format that is parsed as a tree. A file that is too large is refused."""
        _check_size(self.name, len(self.data), MAX_TREE_BYTES)
        return self.data.decode()


def read_text(path: Path, limit: int) -> str:
    """Return the text of a file of at most `limit` bytes, with a notice of any choices made in reading it."""
    source = read_source(path, limit)
    if source.is_workbook:
        raise source.error(None, "this is a workbook, not a text file.")
    if source.choices:
        notify(f"{path}: {'; '.join(source.choices)}.")
    return source.text()


def read_source(
    path: Path, limit: int = MAX_FILE_BYTES, is_network: bool = False, formats: tuple[str, ...] = ()
) -> Source:
    """Return a file's content, unpacked and decoded. Most binary formats are accepted only for a network."""
    try:
        _check_size(str(path), path.stat().st_size, limit)
        with path.open("rb") as file:
            source = Source(str(path), file.read() if path.is_file() else file.read(limit + 1))
    except OSError as error:
        raise Net2crnError(f"{path}: cannot read the file: {error.strerror}.") from error
    _check_size(source.name, len(source.data), limit)
    try:
        inner_name = _unpack(source, path.name, limit)
    except _DAMAGED as error:
        raise source.error(None, f"the compressed file is cut short or damaged ({error}).") from error
    source.suffix = PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", inner_name.lower())).suffix
    for magic, what in _UNREAD.items():
        if re.match(magic, source.data):
            raise source.error(None, f"this is {what}.")
    for magic, name in _BINARY.items():
        if source.data.startswith(magic):
            source.binary_format = name
    if source.suffix == ".mat" and source.data[2:4] == b"\0\0" and not _marked_encoding(source.data):
        source.binary_format = "MATLAB"  # version 4 has no mark
    if not is_network and (source.binary_format or source.node_table) and source.binary_format not in formats:
        what = f"a {source.binary_format} file" if source.binary_format else "an archive of several tables"
        raise source.error(None, f"this is {what}, which is read only as a network; give one table, as CSV.")
    if source.node_table:
        _decode(source.node_table)
    if not source.is_workbook and not source.binary_format:
        _decode(source)
    return source


def _check_size(name: str, size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise LimitError(f"{name}: {what} is larger than the limit of {limit // MIB:,} MiB for this kind of input.")


def _unpack(source: Source, name: str, limit: int) -> str:
    """Replace the data by what it contains, and return the name of that."""
    for magic, opener in _OPENERS.items():
        if source.data.startswith(magic) and (magic != b"BZh" or source.data[4:10] == b"1AY&SY"):
            # Measure first, so that a small file cannot take the memory before it is refused.
            with opener(io.BytesIO(source.data)) as stream:
                size = 0
                while piece := stream.read(4 * MIB):
                    size += len(piece)
                    _check_size(source.name, size, limit, "the decompressed file")
            with opener(io.BytesIO(source.data)) as stream:
                source.data = stream.read()
    if source.data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()}
            source.is_workbook = "xl/workbook.xml" in sizes
            limit = min(limit, MAX_TREE_BYTES) if source.is_workbook else limit
            _check_size(source.name, sum(sizes.values()), limit, "the decompressed file")
            if sizes and all(entry.endswith(".npy") for entry in sizes):
                source.binary_format = "NumPy"
            elif not source.is_workbook:
                tables = [entry for entry in sizes if not _NOT_DATA.search(entry)]
                paths = {PurePosixPath(entry).name: entry for entry in tables}
                if len(paths) == len(tables) and paths.keys() - {"gprops.csv"} == {"edges.csv", "nodes.csv"}:
                    name = paths["nodes.csv"]
                    with archive.open(name) as member:
                        source.node_table = Source(f"{source.name}, {name}", member.read(sizes[name]))
                    name = paths["edges.csv"]
                else:
                    name = _only_data_file(source, list(sizes))
                with archive.open(name) as member:
                    source.data = member.read(sizes[name])
    elif source.data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(source.data), mode="r:") as tar:
            files = {entry.name: entry for entry in tar if entry.isfile()}
            name = _only_data_file(source, list(files))
            _check_size(source.name, files[name].size, limit, "the decompressed file")
            source.data = (tar.extractfile(files[name]) or io.BytesIO()).read()
    return name


def _only_data_file(source: Source, names: list[str]) -> str:
    if "mimetype" in names:
        raise source.error(None, "this is an OpenDocument file; save it as .xlsx or CSV.")
    candidates = [name for name in names if not _NOT_DATA.search(name.removeprefix("./"))]
    if len(candidates) != 1:
        raise source.error(None, f"the archive holds {listing(names) or 'nothing'}; unpack it and name one file.")
    return candidates[0]


def _decode(source: Source) -> None:
    data = source.data.removeprefix(codecs.BOM_UTF8)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error(None, "this is an old .xls or an encrypted workbook; save it as .xlsx or CSV.")
    encoding = _marked_encoding(data)
    if encoding or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").encode()
        except UnicodeError as error:
            data = _decode_code_page(source, data, encoding, error)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    controls = [data.find(bytes([code])) for code in (*range(9), *range(14, 32))]
    if positions := [position for position in controls if position >= 0]:
        raise source.error(data.count(b"\n", 0, min(positions)) + 1, "this is not text; the file is binary or damaged.")
    source.data = data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 4 > 0 and head[1 - offset :: 2].count(0) < len(head) / 20:
            return encoding
    declared = re.match(
        rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?:iso|windows|cp|latin|shift|euc|gb)[\w-]*)""", head, re.I
    )
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None


def _decode_code_page(source: Source, data: bytes, marked: str | None, error: UnicodeError) -> bytes:
    before = data[: getattr(error, "start", 0)]
    line = before.decode(marked or "utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n").count("\n") + 1
    # Valid UTF-8 before the fault means damage; a code page would then split one label into two.
    if marked is None and data.decode("utf-8", "ignore").isascii():
        try:
            recoded = data.decode("cp1252").encode()
        except UnicodeError:
            pass
        else:
            source.choices.append(f"read as Windows-1252, as line {line} is not UTF-8")
            return recoded
    raise source.error(line, f"this is not valid {marked or 'UTF-8'}; the file is damaged, or save it as UTF-8.")
