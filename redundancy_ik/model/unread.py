"""Names what a URDF says about motion, and that is not taken as it reads."""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches

from redundancy_ik.base.errors import RedundancyIKError, brief, listed
from redundancy_ik.model import xml

_MANY_TURNS = 1e3  # rad: exporters write such a range for "none"
# Under the default reaction time, a joint that is d from its limit moves at under 7.5 d a second.
_LEAST_K_POSITION = 7.5

# What urdfdom reads, by element: the attributes, and the children of which only the first counts.
_ATTRIBUTES = {
    "origin": "xyz rpy quat_xyzw",
    "axis": "xyz",
    "limit": "lower upper velocity effort acceleration deceleration jerk",
    "safety_controller": "soft_lower_limit soft_upper_limit k_position k_velocity",
    "mimic": "joint multiplier offset",
    "mass": "value",
    "inertia": "ixx ixy ixz iyy iyz izz",
    "box": "size",
    "sphere": "radius",
    "cylinder": "radius length",
    "capsule": "radius length",
    "mesh": "filename scale",
}
_CHILDREN = {
    "joint": ("origin", "parent", "child", "axis", "limit", "safety_controller", "mimic"),
    "link": ("inertial", "collision"),
    "inertial": ("origin", "mass", "inertia"),
    "collision": ("origin", "geometry"),
    "geometry": ("box", "sphere", "cylinder", "capsule", "mesh"),
}


def version_of(robot: xml.Element) -> tuple[int, ...]:
    """(1, 0) where the file gives none that can be read."""
    match = re.fullmatch(r"\s*(\d{1,9})\.(\d{1,9})\s*", robot.get("version", ""))
    return tuple(map(int, match.groups())) if match else (1, 0)


def unread(robot: xml.Element) -> list[str]:
    """One warning for each kind of finding, with the links and joints that have it."""
    version = version_of(robot)
    found: dict[str, dict[str, None]] = {}
    for part in (*robot.children("link"), *robot.children("joint")):
        for finding in (*_in_element(part, version), *_in_joint(part)):
            found.setdefault(finding, {})[part.get("name", "")] = None
    warnings = [f"{finding}: {listed(names)}" for finding, names in found.items()]
    if (text := robot.get("version", "1.0").strip()) not in ("1.0", "1.1", "1.2"):
        warnings.append(f"URDF version {brief(text)} is unknown: only what 1.0 to 1.2 have is read")
    return warnings


def _in_element(element: xml.Element, version: tuple[int, ...]) -> Iterator[str]:
    tag = element.tag
    if tag in _ATTRIBUTES:
        for key in element.attrib:
            if key not in _ATTRIBUTES[tag].split() and not key.startswith("xmlns"):
                yield f"URDF has no <{tag} {key}=...>, so it is ignored"
    if tag == "origin" and "quat_xyzw" in element.attrib and version < (1, 1):
        taken = "ignored for rpy" if "rpy" in element.attrib else "used, but ROS's tools ignore it"
        yield f'without <robot version="1.1">, quat_xyzw is {taken}'
    known = _CHILDREN.get(tag, ())
    if tag == "geometry" and len(element) > 1:
        yield "only the first shape in a <geometry> counts"
    for name, count in Counter(child.tag for child in element).items():
        if name in known:
            if count > 1 and name != "collision" and tag != "geometry":
                yield f"only the first <{name}> in a <{tag}> counts"
            for child in element.children(name):
                yield from _in_element(child, version)
        elif near := get_close_matches(name[:50].lower(), known, n=1, cutoff=0.8):
            yield f"<{name}> is ignored, where <{near[0]}> may be meant"


def _in_joint(joint: xml.Element) -> Iterator[str]:
    def number(tag: str, attribute: str) -> float | None:
        element = joint.child(tag)
        try:
            return None if element is None else element.numbers(attribute, 1, True)[0]
        except RedundancyIKError:
            return None

    kind = joint.get("type", "").strip()
    if kind not in ("revolute", "continuous", "prismatic"):
        return
    for rate in ("acceleration", "deceleration", "jerk"):
        if number("limit", rate) == 0.0:
            yield f"a limit of 0 on the {rate} is taken as not given"
    if kind == "continuous":
        for tag, end in (("limit", "{}"), ("safety_controller", "soft_{}_limit")):
            lower, upper = (number(tag, end.format(side)) or 0.0 for side in ("lower", "upper"))
            if 0.0 < upper - lower < _MANY_TURNS:
                yield "the position limits of continuous joints count only in `joint_limits`"
    elif 0.0 < (number("safety_controller", "k_position") or 0.0) < _LEAST_K_POSITION:
        yield "joints may near their soft limits faster than k_position allows"
