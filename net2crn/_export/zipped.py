"""Texts as a zip archive."""

import io
import zipfile


def zipped(members: dict[str, str]) -> bytes:
    """Return a zip archive of the texts, given by file name."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in members.items():
            entry = zipfile.ZipInfo(name)  # carries a fixed date, so the same text gives the same bytes
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
