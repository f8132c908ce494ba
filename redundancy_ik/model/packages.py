"""Finds ROS packages and the files in them, with or without ROS."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.base.files import read_text
from redundancy_ik.model.xml import well_formed

_MOST_FOLDERS = 20_000  # of one search, which then takes about a second
_IGNORE_MARKS = {"COLCON_IGNORE", "AMENT_IGNORE", "CATKIN_IGNORE"}
_INSTALLED = re.compile(r".*/share/([^/]+)/(.+)")


def find_in_package(name: str, inside: str, near: Path | None) -> Path:
    """``inside`` in the first package of this name that has it."""
    seen = None
    for folders in _candidates(name, near):
        found = [folder for folder in folders if os.path.exists(folder / inside)]
        if len(found) > 1:
            raise RedundancyIKError(
                f"there are several packages named '{name}' ({listed(map(str, found))}): put the "
                "one to use first in ROS_PACKAGE_PATH"
            )
        if found:
            return found[0] / inside
        seen = seen or next(filter(_package_name, folders), None)
    if seen:
        raise RedundancyIKError(f"cannot find 'package://{name}/{inside}' in {seen}")
    wanted = f"'package://{name}/{inside}'" if inside else f"the package '{name}'"
    raise RedundancyIKError(
        f"cannot find {wanted}: source its workspace, or add a folder that holds '{name}' to "
        "ROS_PACKAGE_PATH"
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
    name = unquote(rest) if separator else scheme
    # The names in xacro/robot.xacro are often meant for a URDF that is written one folder up.
    paths = [near / name, near.parent / name] if near else [Path(name)]
    for path in filter(os.path.isfile, paths):
        return path
    if installed := _INSTALLED.fullmatch(name):  # what $(find) gave on another machine
        with suppress(RedundancyIKError):
            return find_in_package(installed[1], installed[2], near)
    raise RedundancyIKError(f"cannot find '{filename}' (looked for {paths[0]})")


def forget_packages() -> None:
    """The next search looks at the disk again."""
    _packages_under.cache_clear()


def _candidates(name: str, near: Path | None) -> Iterator[list[Path]]:
    """The best first. Those in one list are equally good."""

    def from_environment(variable: str) -> list[Path]:
        return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]

    def at(folder: Path) -> Iterator[list[Path]]:
        if _package_name(folder) == name:
            yield [folder]
        for namesake in (folder, folder / name):
            if namesake.name == name:  # it may be a repository, with the package inside
                yield _packages_under(namesake).get(name, [])
                yield [namesake]

    for prefix in from_environment("AMENT_PREFIX_PATH"):
        yield [prefix / "share" / name]
    for folder in from_environment("ROS_PACKAGE_PATH"):
        yield from at(folder)
        yield _packages_under(folder).get(name, [])
    around = [near, *near.parents] if near else []
    for folder in around:
        yield from at(folder)
    for prefix in (Path(sys.prefix), *(Path(entry) / "cmeel.prefix" for entry in sys.path)):
        yield [prefix / "share" / name]
    for folder in _workspace(around):
        yield _packages_under(folder).get(name, [])


def _workspace(around: list[Path]) -> Iterator[Path]:
    """The folders up to a workspace's ``src``. Above it, at home and in a shared folder such as
    /tmp, a package of the same name may be anyone's, in any version."""
    home = Path(os.path.expanduser("~"))
    for folder in around:
        is_shared = os.path.isdir(folder) and folder.stat().st_mode & stat.S_ISVTX
        if is_shared or folder in (home, *home.parents):
            return
        yield folder
        if folder.name == "src":
            return


@cache  # a description names one package for each of its meshes
def _packages_under(top: Path) -> dict[str, list[Path]]:
    """By name, as colcon finds them: not inside a package, or a hidden or ignored folder."""
    packages: dict[str, list[Path]] = {}
    seen: set[str] = set()
    folders = [str(top)]
    for folder in folders:  # breadth first
        with suppress(OSError, ValueError):
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            entries = {entry.name: entry for entry in os.scandir(folder)}
            if _IGNORE_MARKS & entries.keys():
                continue
            if "package.xml" in entries and (name := _package_name(Path(folder))):
                packages.setdefault(name, []).append(Path(folder))
            elif len(folders) < _MOST_FOLDERS:
                inner = (entry for key, entry in entries.items() if not key.startswith("."))
                folders += sorted(entry.path for entry in inner if entry.is_dir())
    return packages


def _package_name(folder: Path) -> str | None:
    try:
        manifest = read_text(folder / "package.xml")
    except RedundancyIKError:
        return None
    match = re.search(r"<name>\s*(\S+?)\s*</name>", well_formed(manifest))
    return match[1] if match else None
