"""Reads users' text files, in whatever encoding they were saved."""

import codecs
import os
import re
from pathlib import Path

from redundancy_ik.base.errors import RedundancyIKError

MAX_BYTES = 16 * 1024 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Byte by byte, so that one pasted character does not garble the UTF-8 around it.
_STRAY = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text, by its byte-order mark or XML declaration, else UTF-8, else cp1252."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, TypeError) as error:
        reason = getattr(error, "strerror", error)
        raise RedundancyIKError(f"cannot read '{str(path)[:300]}': {reason}") from None
    if len(data) > MAX_BYTES:
        raise RedundancyIKError(f"'{path}' is larger than the limit of {MAX_BYTES >> 20} MB")
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    return data.decode(errors="surrogateescape").translate(_STRAY)


def _encodings(data: bytes) -> list[str]:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    if marked:
        return marked
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    declared = _DECLARED.match(data)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return ["utf-8"] if name.startswith(("utf-16", "utf-32")) else [name, "utf-8"]
