"""Tables for the terminal, and files that are written whole or not at all."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from redundancy_ik.base.errors import RedundancyIKError


class Table(NamedTuple):
    """``align`` has a ``<`` or a ``>`` for each column."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str

    def __str__(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.head, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        formats = [f"{side}{width}" for side, width in zip(self.align, widths, strict=True)]
        return "\n".join("  ".join(map(format, line, formats)).rstrip() for line in lines)


def printable(text: str) -> str:
    """With line breaks and control characters spelt out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def error_text(task: Mapping[str, str]) -> str:
    """A task's error, from its values in the node's status."""
    parts = (("position_error", "mm"), ("rotation_error", "mrad"))
    sizes = [(1e3 * float(task.get(key, 0.0)), unit) for key, unit in parts]
    return ", ".join(f"{size:.1f} {unit}" for size, unit in sizes if size > 0.0) or "0"


def make_folder(folder: Path) -> None:
    """Call it before long work, so that a wrong path is refused at once."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RedundancyIKError(f"cannot make the folder '{folder}': {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise RedundancyIKError(f"cannot write in the folder '{folder}'")


def write_file(path: Path, content: str | bytes) -> None:
    """Replaces the file in one step. A link is followed, and a device written to."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".redundancy_ik_{os.getpid()}")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RedundancyIKError(f"cannot write '{path}': {error.strerror}") from None
