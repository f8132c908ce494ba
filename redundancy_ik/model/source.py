"""From what the user names (an XML file, a xacro file or XML text) to XML."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.files import read_text
from redundancy_ik.model import xml
from redundancy_ik.model.macros import expand
from redundancy_ik.model.packages import forget_packages

EXCLUDE = "mjcf_exclude"  # in the URDF that an MJCF becomes: two links that may touch


class Source(NamedTuple):
    text: str
    name: str = "robot_description"  # for messages
    folder: Path | None = None  # where relative mesh paths start
    arguments: tuple[tuple[str, str], ...] = ()  # xacro's, with its defaults. The SRDF gets them
    warnings: tuple[str, ...] = ()  # about what an MJCF lost on its way to this URDF
    is_free: bool = False  # whether that MJCF has a free joint on the root link

    def xacro_arguments(self) -> list[str]:
        """The parameter of that name, for a node that is given this text in place of the file."""
        return [f"{name}:={value}" for name, value in self.arguments]

    def robot(self, kind: str) -> xml.Element:
        """The <robot> element. ``kind`` is "a URDF" or "an SRDF"."""
        root = xml.parse(self.text, self.name)
        if root.tag != "robot":
            hint = ". An MJCF is a .xml file, for Robot.from_mjcf" * (root.tag == "mujoco")
            raise root.fault(f"the root element is <{root.tag}>, where {kind} has <robot>{hint}")
        for element in root.iter():
            if element.tag.startswith("xacro:") and isinstance(element, xml.Element):
                raise element.fault(f"<{element.tag}> {xml.IS_XACRO}")
        return root


def named_arguments(words: Iterable[str], what: str = "xacro_arguments") -> dict[str, str]:
    """From words such as ``name:=ur``. ``what`` names them in an error."""
    arguments = {}
    for word in words:
        name, found, value = word.partition(":=")
        if not (name.strip() and found):
            raise RedundancyIKError(f"{what} must be NAME:=VALUE pairs, not {brief(word)}")
        arguments[name.strip()] = value
    return arguments


def read_source(
    urdf: str | os.PathLike[str], xacro_arguments: Mapping[str, str] | None = None
) -> Source:
    """xacro can run Python expressions, so it runs on ``.xacro`` files only, never on text."""
    if not isinstance(urdf, str | os.PathLike):
        raise RedundancyIKError(f"a description is a path or XML text, not {brief(urdf)}")
    if not isinstance(xacro_arguments, Mapping | None):
        raise RedundancyIKError(f"xacro_arguments must be a dict, not {brief(xacro_arguments)}")
    forget_packages()
    arguments = tuple((key, str(value)) for key, value in (xacro_arguments or {}).items())
    if isinstance(urdf, str) and ("<" in urdf or not urdf.strip()):
        return Source(urdf, arguments=arguments)
    path = Path(urdf).expanduser()
    folder = path.absolute().parent
    folder = Path(os.path.realpath(folder)) if ".." in folder.parts else folder
    if path.suffix.lower() != ".xacro":
        return Source(read_text(path), str(path), folder, arguments)
    text, in_force = expand(path, folder, dict(arguments))
    return Source(text, f"{path} (after xacro)", folder, tuple(in_force.items()))
