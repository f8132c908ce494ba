"""Finds ROS packages and the files in them, with or without ROS."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from redundancy_ik.base.errors import RedundancyIKError


def _candidates(name: str, near: Path | None) -> Iterator[Path]:
    def from_environment(variable: str) -> list[Path]:
        return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]

    for prefix in from_environment("AMENT_PREFIX_PATH"):
        yield prefix / "share" / name
    around = [near, *near.parents] if near else []
    for folder in (*from_environment("ROS_PACKAGE_PATH"), *around):
        if folder.name == name or _package_name(folder) == name:
            yield folder
        yield folder / name
    for prefix in (Path(sys.prefix), *(Path(entry) / "cmeel.prefix" for entry in sys.path)):
        yield prefix / "share" / name


def _package_name(folder: Path) -> str | None:
    try:
        manifest = (folder / "package.xml").read_text(errors="replace")
    except OSError:
        return None
    match = re.search(r"<name>\s*(\S+?)\s*</name>", manifest)
    return match[1] if match else None


def find_in_package(name: str, inside: str, near: Path | None) -> Path:
    """``inside`` in the first package of this name that has it."""
    for folder in _candidates(name, near):
        if os.path.exists(folder / inside):
            return folder / inside
    raise RedundancyIKError(
        f"cannot find 'package://{name}/{inside}': source its workspace, or add the folder "
        f"that holds '{name}' to ROS_PACKAGE_PATH"
    )


def resolve(filename: str, near: Path | None) -> Path:
    """The file behind a ``package://``, ``file://``, absolute or relative name.

    ``near`` is the description's folder, where it has one.
    """
    scheme, separator, rest = filename.replace("\\", "/").partition("://")
    if scheme in ("package", "model") and separator:
        package, _, inside = rest.partition("/")
        return find_in_package(package, inside.lstrip("/"), near)
    if separator and scheme != "file":
        raise RedundancyIKError(f"'{filename}' is not a local file")
    path = (near or Path()) / (unquote(rest) if separator else scheme)
    if not os.path.isfile(path):
        raise RedundancyIKError(f"cannot find '{filename}' (looked for {path})")
    return path
