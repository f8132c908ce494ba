"""From what the user names (an XML file, a xacro file or XML text) to XML."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import xacro
from xacro import substitution_args

from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.base.files import read_text
from redundancy_ik.model import xml
from redundancy_ik.model.packages import find_in_package


class Source(NamedTuple):
    text: str
    name: str = "robot_description"  # for messages
    folder: Path | None = None  # where relative mesh paths start
    arguments: tuple[tuple[str, str], ...] = ()  # for xacro; the SRDF gets them too

    def robot(self, kind: str) -> xml.Element:
        """The <robot> element. ``kind`` is "a URDF" or "an SRDF"."""
        root = xml.parse(self.text, self.name)
        if root.tag != "robot":
            raise root.fault(f"the root element is <{root.tag}>, where {kind} has <robot>")
        for element in root.iter():
            if element.tag.startswith("xacro:") and isinstance(element, xml.Element):
                raise element.fault(f"<{element.tag}> {xml.IS_XACRO}")
        return root


def read_source(
    urdf: str | os.PathLike[str], xacro_arguments: Mapping[str, str] | None = None
) -> Source:
    """xacro can run Python expressions, so it runs on ``.xacro`` files only, never on text."""
    if not isinstance(urdf, str | os.PathLike):
        raise RedundancyIKError(f"a description is a path or XML text, not {brief(urdf)}")
    arguments = tuple((key, str(value)) for key, value in (xacro_arguments or {}).items())
    if isinstance(urdf, str) and ("<" in urdf or not urdf.strip()):
        return Source(urdf, arguments=arguments)
    path = Path(urdf).expanduser()
    folder = path.absolute().parent
    if path.suffix.lower() != ".xacro":
        return Source(read_text(path), str(path), folder, arguments)
    try:
        with _guarded_xacro(folder):
            text = xacro.process_file(str(path), mappings=dict(arguments)).toprettyxml(indent="  ")
    except RedundancyIKError:
        raise
    except Exception as error:  # whatever the file's expressions raise
        reason = " ".join(str(error).split())
        raise RedundancyIKError(f"{path}: xacro failed: {reason}") from None
    return Source(text, f"{path} (after xacro)", folder, arguments)


@contextmanager
def _guarded_xacro(folder: Path) -> Iterator[None]:
    """Gives xacro our file reader, for includes too, and a ``$(find)`` that needs no ROS."""
    parse, find = xacro.parse, substitution_args._eval_find

    def guarded_parse(text: Any, filename: str | None = None) -> Any:
        if text is None and filename is not None:
            text = read_text(filename)
            xml.parse(text, filename)
            text = xml.without_prologue(text)
        return parse(text, filename)

    xacro.parse = guarded_parse
    substitution_args._eval_find = lambda package: str(find_in_package(package, "", folder))
    try:
        yield
    finally:
        xacro.parse, substitution_args._eval_find = parse, find
