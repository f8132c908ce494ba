"""The one reader of parameter files: for the library, the commands and the nodes themselves.

A file is a set of sections, each for the nodes that its name matches. ROS's rule decides what a
node gets: sections of one name are joined, and those that match apply in the order in which their
names first came.
"""

import os
import re
import warnings
from typing import Any

from redundancy_ik.base import parameters, ros_yaml
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, brief, listed
from redundancy_ik.base.files import read_text
from redundancy_ik.settings.classes import solver_types
from redundancy_ik.settings.names import QOS, flatten

CONTROLLER = "redundancy_ik"
EVERY_NODE = "/**"

Sections = dict[str, dict[str, Any]]  # by a node's full name or pattern, then by dotted name

_KEY = "ros__parameters"
# The nodes beside a controller: their own group of parameters, and the rows that they share.
_BESIDE = {
    "sim": (*parameters.SIM, *parameters.GAZEBO, *parameters.ROBOT, *parameters.NODE),
    "watchdog": (*parameters.WATCHDOG, *parameters.NODE),
}
_ROS_FLAGS = [
    parameters.Parameter(name, False, "")
    for name in ("use_sim_time", "start_type_description_service")
]
_RELIABILITIES = "reliable", "best_effort", "system_default"
_COMMON_NAMES = {"joints", "rate", "robot_description"}  # other nodes have these too


def load_parameters(path: str | os.PathLike[str], node: str | None = None) -> dict[str, Any]:
    """The parameters in a YAML file, by dotted name, for ``Controller.from_parameters``.

    Args:
        path: a ROS 2 parameter file, or one that holds the parameters alone.
        node: the controller's full name, such as ``/left/redundancy_ik``. By default, the one
            controller that the file is for, or else its only node.

    Returns:
        What that node gets from the file, with the ``sim.*`` and ``watchdog.*`` that those two get
        in its namespace. A warning names each section whose settings of ours go unread.

    Raises:
        RedundancyIKError: if the file cannot be read, is malformed, or is for several controllers
            and ``node`` is not given.
    """
    sections = read_sections(path)
    if node is None:
        nodes = controllers_in(sections)
        if not nodes and EVERY_NODE not in sections:  # the controller may have been renamed
            nodes = [_example(name) for name in unread_sections(sections, f"/{CONTROLLER}")]
        if len(nodes) > 1:
            raise RedundancyIKError(
                f"{path} has parameters for several nodes ({listed(nodes)}). Choose one: with "
                "`node` in Python, or `--ros-args -r __ns:=NAMESPACE -r __node:=NAME`"
            )
        node = nodes[0] if nodes else CONTROLLER
    warn_of_unread(sections, node := "/" + node.lstrip("/"), str(path))
    return setup_of(sections, node)


def read_sections(path: str | os.PathLike[str]) -> Sections:
    """A file with no ``ros__parameters`` is one section, for every node."""
    entries = ros_yaml.entries(read_text(path), str(path))
    entries = [entry for entry in entries if entry.keys or entry.value is not None]
    if not entries or not all(entry.keys for entry in entries):
        raise RedundancyIKError(f"{path} holds no parameters")
    has_sections = any(_KEY in entry.keys for entry in entries)
    sections: Sections = {}
    for keys, value, line in entries:
        place, node = f"{path}, line {line}", EVERY_NODE
        if has_sections:
            if _KEY not in keys[1:]:
                raise RedundancyIKError(f"{place}: {_misplaced(keys)}")
            node = "/" + "/".join(filter(None, (k.strip("/") for k in keys[: keys.index(_KEY)])))
            keys = keys[keys.index(_KEY) + 1 :]
        section, name = sections.setdefault(node, {}), ".".join(keys)
        if not name and value is not None:
            raise RedundancyIKError(f"{place}: {_KEY} must hold names, not {brief(value)}")
        if section.get(name, value) not in (value, None):
            _warn(f"{place}: {name} is repeated, and {brief(value)} replaces the earlier value")
        if name:
            section[name] = value
    return sections


def _misplaced(keys: tuple[str, ...]) -> str:
    if keys[0] == _KEY:
        return f"{_KEY} needs a node's name above it, such as `{EVERY_NODE}:`"
    return f"{brief(keys[-1])} is not under a node's {_KEY}: indent it further"


def matches(section: str, node: str) -> bool:
    """``*`` stands for one part of the node's full name, and ``**`` for any number."""
    parts = node.split("/")[1:]
    places = {0}  # how many parts the pattern may have used up
    for word in section.split("/")[1:]:
        if word == "**" and places:
            places = set(range(min(places), len(parts) + 1))
        else:
            places = {i + 1 for i in places if i < len(parts) and word in ("*", parts[i])}
    return len(parts) in places


def parameters_of(sections: Sections, node: str) -> dict[str, Any]:
    """What the node of this full name gets, ROS's own parameters included."""
    merged: dict[str, Any] = {}
    for name, section in sections.items():
        if matches(name, node):
            merged |= section
    for name, value in merged.items():
        kinds = {type(item) for item in value} if isinstance(value, list) else set()
        if not (kinds <= {int, float} or kinds in ({str}, {bool})):
            raise RedundancyIKError(
                f"{name}: ROS takes lists of one type, and no lists in lists, so not "
                f"{brief(value)}. Put text in quotes"
            )
    given = {name: value for name, value in merged.items() if value is not None}
    for name, value in given.items():
        is_ours = name.startswith(f"{QOS}.") and name.endswith(".subscription.reliability")
        if is_ours and str(value).lower() not in _RELIABILITIES:
            raise RedundancyIKError(f"{name}: {brief(value)} is none of {listed(_RELIABILITIES)}")
    return given | {r.name: r.check(given[r.name], r.name) for r in _ROS_FLAGS if r.name in given}


def setup_of(sections: Sections, node: str) -> dict[str, Any]:
    """A controller's parameters, with those of the simulator and the watchdog beside it."""
    given = flatten(parameters_of(sections, node))
    for group in _BESIDE:
        theirs = parameters_of(sections, _beside(node, group))
        own = ("sim.", "gazebo.") if group == "sim" else f"{group}."
        given |= {name: value for name, value in theirs.items() if name.startswith(own)}
    return given


def controllers_in(sections: Sections) -> list[str]:
    """The full names of the controllers that a file is for, if they keep their own name."""
    patterns = [
        name
        for name, section in sections.items()
        if name.endswith(f"/{CONTROLLER}") or (name.endswith("*") and _ours(section))
    ]
    nodes = [_example(name) for name in patterns]
    # A pattern adds a controller only if it matches none that is named more closely.
    named = [node for name, node in zip(patterns, nodes, strict=True) if name == node]
    closer = named + [node for node in nodes if node != f"/{CONTROLLER}"]
    kept = [
        node
        for name, node in zip(patterns, nodes, strict=True)
        if not any(matches(name, other) for other in closer if other != node)
    ]
    return list(dict.fromkeys(kept or nodes))


def _example(pattern: str) -> str:
    """A controller's name that the pattern matches."""
    name = re.sub(r"/\*\*?$", f"/{CONTROLLER}", pattern)
    return name.replace("/**", "").replace("/*", "/NAMESPACE")


def unread_sections(sections: Sections, node: str) -> list[str]:
    """Those that neither this controller nor the nodes beside it read."""
    nodes = [node, *(_beside(node, group) for group in _BESIDE)]
    return [name for name in sections if not any(matches(name, one) for one in nodes)]


def warn_of_unread(sections: Sections, node: str, source: str) -> None:
    """Of settings that look as if they were meant for this controller, and do not reach it."""
    others = controllers_in(sections)
    others = [other for other in others if other != node] if node in others else []
    for name, section in sections.items():
        if matches(name, node):
            if empty := [key for key, value in section.items() if value is None]:
                _warn(f"{source}: these have no value, and keep their defaults: {listed(empty)}")
            continue
        if any(name not in unread_sections(sections, other) for other in others):  # another arm's
            continue
        lost = _ours(section)
        for group, rows in _BESIDE.items():
            if matches(name, _beside(node, group)):
                lost = [key for key in lost if key not in {row.name for row in rows}]
        if lost:
            _warn(
                f"{source}: the node {node} does not read the section {name}, and so does not get "
                f"{listed(lost)}. Put what it is to get under `{EVERY_NODE}:`"
            )


def _ours(section: dict[str, Any]) -> list[str]:
    """The section's names that are ours, and seldom another node's."""
    tops = {row.name.split(".")[0] for row in parameters.GLOBAL} - _COMMON_NAMES
    tops |= {"task", "output", "joint_limits", *solver_types()}
    return [name for name in section if name.split(".")[0] in tops]


def _beside(node: str, group: str) -> str:
    return f"{node.rpartition('/')[0]}/{CONTROLLER}_{group}"


def _warn(message: str) -> None:
    warnings.warn(message, RedundancyIKWarning, stacklevel=4)
