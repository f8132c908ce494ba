"""Runs xacro, with our file reader and a ``$(find)`` that needs no ROS."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xacro
from xacro import substitution_args

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.base.files import read_text
from redundancy_ik.model import xml
from redundancy_ik.model.packages import find_in_package

_HOW = (
    "as {}:=VALUE: after the file's name on the command line, in the parameter xacro_arguments, "
    "or in a launch's xacro_args"
)
_LOCK = threading.Lock()  # xacro keeps its state in globals


def expand(path: Path, folder: Path, arguments: dict[str, str]) -> tuple[str, dict[str, str]]:
    """The XML that the xacro file gives, and the arguments with the file's defaults added.

    Packages are sought around ``folder``.
    """
    in_force = dict(arguments)  # xacro writes the defaults into it
    declared = xml.parse(read_text(path), str(path)).children("xacro:arg")
    with _LOCK, _guarded(folder):
        try:
            document = xacro.process_file(str(path), mappings=in_force)
            return document.toprettyxml(indent="  "), {k: str(v) for k, v in in_force.items()}
        except Exception as error:  # whatever the file's expressions raise
            names = [arg.get("name", "") for arg in declared]
            known = {name: str(in_force.get(name, "")) for name in (*names, *in_force)}
            where = f" in {xacro.filestack[-1]}" if xacro.filestack[1:] else ""
            raise RedundancyIKError(
                f"{path}: xacro failed{where}: {_cause(error, known)}"
            ) from None


def _cause(error: Exception, arguments: dict[str, str]) -> str:
    root = error
    while isinstance(inner := getattr(root, "exc", None), Exception):  # xacro wraps what it catches
        root = inner
    if isinstance(root, RedundancyIKError):
        return str(root)
    if isinstance(root, substitution_args.ArgException):
        return f"it needs the argument '{root}'. Give it {_HOW.format(root)}"
    if isinstance(root, OSError):
        cause = f"cannot read '{root.filename}': {root.strerror}"
        # Vendors build paths from arguments such as the model, whose default names no file.
        steps = {
            step for part in Path(root.filename or "").parts for step in (part, Path(part).stem)
        }
        named = [
            f"{name}:={value}" for name, value in arguments.items() if value and value in steps
        ]
        suspects = named or list(arguments)
        return cause + f". An argument may choose it: {listed(suspects)}" * bool(suspects)
    return " ".join(re.sub(r"<class '[\w.]+'>: ", "", str(error)).split())


@contextmanager
def _guarded(folder: Path) -> Iterator[None]:
    parse, find = xacro.parse, substitution_args._eval_find

    def guarded_parse(text: Any, filename: str | None = None) -> Any:
        # A missing file is left to xacro, which knows whether its include is optional.
        if text is None and filename is not None and os.path.exists(filename):
            text = read_text(filename)
            xml.parse(text, filename)
            text = xml.well_formed(text)
        return parse(text, filename)

    def install(parser: Any, finder: Any) -> None:
        xacro.parse = parser
        substitution_args._eval_find = substitution_args._eval_dict["find"] = finder

    install(guarded_parse, lambda name: str(find_in_package(name, "", folder).absolute()))
    try:
        yield
    finally:
        install(parse, find)
