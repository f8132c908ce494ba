"""Reads ROS 2 parameter files without ROS."""

import os
import re
from typing import Any

import yaml

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.files import read_text
from redundancy_ik.control.configuration import flatten

_KEY = "ros__parameters"
_OUR_NODES = ("**", "*", "redundancy_ik_sim", "redundancy_ik_watchdog", "redundancy_ik")


class _Loader(yaml.SafeLoader):
    """Reads as ROS does: 1e-3 is a number, and there are no aliases. Refuses repeated keys."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            mark = self.peek_event().start_mark
            raise yaml.MarkedYAMLError(problem="ROS does not read aliases", problem_mark=mark)
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        mapping = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in mapping:
                problem = f"the key {key.value!r:.60} is repeated or not a name"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            mapping[key.value] = self.construct_object(value, deep=True)
        return mapping


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def load_parameters(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The parameters in a YAML file, by dotted name, for ``Controller.from_parameters``.

    Takes the ``ros__parameters`` of ``/**`` and of this package's nodes in any namespace, or of
    the file's only node. A file with no such section is taken as the parameters themselves.
    """
    try:
        document = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise RedundancyIKError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise RedundancyIKError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(document, dict):
        raise RedundancyIKError(f"{path} holds no parameters")
    sections = _sections(document, "")
    if not sections:
        return flatten(document)
    ours = [name for node in _OUR_NODES for name in sections if name.split("/")[-1] == node]
    named = [name for name in ours if name.endswith("/redundancy_ik")]
    if len(named) > 1 or (not ours and len(sections) > 1):
        raise RedundancyIKError(
            f"{path} has parameters for several nodes ({', '.join(sections)}): put ours under /**"
        )
    merged: dict[str, Any] = {}
    for name in ours or sections:
        merged |= flatten(sections[name] or {})
    return merged


def _sections(mapping: dict[str, Any], name: str) -> dict[str, Any]:
    if _KEY in mapping:
        if stray := [key for key in mapping if key != _KEY]:
            raise RedundancyIKError(f"'{stray[0]}' stands beside {_KEY}: indent it further")
        return {name: mapping[_KEY]}
    sections: dict[str, Any] = {}
    for key, value in mapping.items():
        if isinstance(value, dict):
            sections |= _sections(value, f"{name}/{key.strip('/')}")
    return sections
