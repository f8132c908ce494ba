"""The links and joints of a URDF, checked to form a tree."""

import math
from dataclasses import dataclass, replace
from typing import Any, cast
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
from urdf_parser_py import urdf

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import listed, unknown
from redundancy_ik.model import xml
from redundancy_ik.model.source import EXCLUDE, Source
from redundancy_ik.model.unread import unread, version_of

MAX_LINKS = 10_000
MAX_JOINTS = 1_000  # movable ones

MOVABLE = ("revolute", "continuous", "prismatic")
RATES = ("acceleration", "deceleration", "jerk")  # of <limit>, since URDF 1.2
HELD = ("floating", "planar")
HELD_FIXED = "floating and planar joints are held fixed"

# What urdf_parser_py is shown of an element: tag -> attribute -> (count of numbers, default).
# It refuses or warns about much that real files have and that does not matter here.
_Shown = dict[str, dict[str, tuple[int, str]]]
_JOINT: _Shown = {
    "parent": {"link": (0, "")},
    "child": {"link": (0, "")},
    "axis": {"xyz": (3, "1 0 0")},
    "limit": dict.fromkeys(("lower", "upper", "velocity", "effort"), (1, "0")),
    "safety_controller": {
        "soft_lower_limit": (1, "-inf"),
        "soft_upper_limit": (1, "inf"),
        "k_velocity": (1, "0"),
    },
    "mimic": {"joint": (0, ""), "multiplier": (1, "1"), "offset": (1, "0")},
}
_FIXED_JOINT = {tag: _JOINT[tag] for tag in ("parent", "child")}
_INERTIAL: _Shown = {
    "mass": {"value": (1, "0")},
    "inertia": dict.fromkeys(("ixx", "ixy", "ixz", "iyy", "iyz", "izz"), (1, "0")),
}


@dataclass(frozen=True)
class Joint:
    name: str
    type: str
    parent: str
    child: str
    origin: pin.SE3
    axis: Array
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = 0.0  # 0: not given, as for the next three
    acceleration: float = 0.0
    deceleration: float = 0.0
    jerk: float = 0.0
    # The position is multiplier * (the leader's) + offset. A joint that mimics none leads itself.
    leader: str = ""
    multiplier: float = 1.0
    offset: float = 0.0

    @property
    def movable(self) -> bool:
        return self.type in MOVABLE


class Description:
    """Links and joints in file order, and ``warnings`` about them."""

    # See mounting.py.
    mobile_base: str | None = None
    carried = ""
    running_gear: frozenset[str] = frozenset()

    def __init__(self, source: Source) -> None:
        self.source = source
        self.element = robot = source.robot("a URDF")
        if not (robot.get("name") or robot.children("link")):
            raise robot.fault(
                "<robot> has no name and no links. If this file only defines xacro macros, give "
                "the one that uses them"
            )
        self.name = robot.required("name")
        _check_version(robot)
        self.links = _by_name(robot, "link")
        elements = _by_name(robot, "joint")
        self.inertias = {name: _inertia(link) for name, link in self.links.items()}
        self.joints = {name: _joint(name, element) for name, element in elements.items()}
        movable = sum(joint.movable for joint in self.joints.values())
        if movable > MAX_JOINTS:
            raise robot.fault(f"{movable} movable joints are over the limit of {MAX_JOINTS}")
        if movable == 0:
            raise robot.fault(f"robot '{self.name}' has no movable joint ({listed(MOVABLE)})")
        self.root = self._find_root(elements)
        self.excluded = {
            frozenset(map(pair.required, ("link1", "link2"))) for pair in robot.children(EXCLUDE)
        }
        self.warnings = [*source.warnings, *unread(robot)]
        if held := [joint.name for joint in self.joints.values() if joint.type in HELD]:
            self.warnings.append(
                f"{HELD_FIXED}: {listed(held)}. For one at the root, set mobile_base to "
                "floating or omnidirectional"
            )
        leaders = {joint.name for joint in self.joints.values() if joint.movable}
        if lost := [j for j in self.joints.values() if j.movable and j.leader not in leaders]:
            self.warnings.append(
                f"joints that mimic no movable joint (such as '{lost[0].leader}') are taken as "
                f"joints of their own: {listed(joint.name for joint in lost)}"
            )
        for joint in lost:
            self.joints[joint.name] = replace(joint, leader=joint.name, multiplier=1.0, offset=0.0)
        self.joints = {name: self._led(name, elements[name]) for name in self.joints}

    def __reduce__(self) -> tuple[Any, ...]:
        return Description, (self.source,)

    def _find_root(self, elements: dict[str, xml.Element]) -> str:
        above: dict[str, Joint] = {}
        below: dict[str, list[str]] = {link: [] for link in self.links}
        for joint in self.joints.values():
            element = elements[joint.name]
            for link in (joint.parent, joint.child):
                if link not in self.links:
                    raise element.fault(
                        f"joint '{joint.name}': {unknown('link', link, self.links)}"
                    )
            if joint.child in above:
                raise element.fault(
                    f"joints '{above[joint.child].name}' and '{joint.name}' both have the child "
                    f"'{joint.child}', which closes a cycle; a URDF must be a tree"
                )
            above[joint.child] = joint
            below[joint.parent].append(joint.child)
        roots = [link for link in self.links if link not in above]
        reached = list(roots)
        for link in reached:
            reached += below[link]
        if len(reached) < len(self.links):
            cycle = [above[link].name for link in self.links.keys() - set(reached)]
            raise elements[min(cycle)].fault(f"a cycle among the joints {listed(sorted(cycle))}")
        if len(roots) > 1:
            raise self.links[roots[1]].fault(f"no joint connects the links {listed(roots)}")
        return roots[0]

    def _led(self, name: str, element: xml.Element) -> Joint:
        """The joint with the first leader of its chain of mimics."""
        joint = self.joints[name]
        seen = {name}
        while joint.leader != name or len(seen) > 1:
            leader = self.joints[joint.leader]
            if leader.name in seen:
                raise element.fault(f"joint '{name}' is in a cycle of mimic joints")
            if leader.leader == leader.name:
                break
            seen.add(leader.name)
            joint = replace(
                joint,
                leader=leader.leader,
                multiplier=joint.multiplier * leader.multiplier,
                offset=joint.multiplier * leader.offset + joint.offset,
            )
        return joint


def _by_name(robot: xml.Element, tag: str) -> dict[str, xml.Element]:
    elements = robot.children(tag)
    if len(elements) > MAX_LINKS:
        raise robot.fault(f"{len(elements)} {tag}s are over the limit of {MAX_LINKS}")
    named: dict[str, xml.Element] = {}
    for element in elements:
        name = element.required("name")
        if named.setdefault(name, element) is not element:
            raise element.fault(f"there are two {tag}s named '{name}'")
    return named


def _parsed(kind: Any, element: xml.Element, shown: _Shown, **attributes: str) -> Any:
    clean = ElementTree.Element(element.tag, attributes)
    for tag, known in shown.items():
        child = element.child(tag)
        if child is None:
            continue
        kept = ElementTree.SubElement(clean, tag)
        for attribute, (count, default) in known.items():
            if count == 0:
                kept.set(attribute, child.required(attribute))
            elif attribute in child.attrib:
                numbers = child.numbers(attribute, count, tag in ("limit", "safety_controller"))
                kept.set(attribute, " ".join(map(repr, numbers)))
            else:
                kept.set(attribute, default)
    return kind.from_xml_string(ElementTree.tostring(clean, encoding="unicode"))


def origin_of(element: xml.Element) -> pin.SE3:
    """The placement that the element's <origin> gives."""
    origin = element.child("origin")
    if origin is None:
        return pin.SE3.Identity()
    xyz, rpy = (
        np.array(origin.numbers(key, 3)) if key in origin.attrib else np.zeros(3)
        for key in ("xyz", "rpy")
    )
    if "rpy" in origin.attrib or "quat_xyzw" not in origin.attrib:
        return pin.SE3(pin.rpy.rpyToMatrix(rpy), xyz)
    quaternion = np.array(origin.numbers("quat_xyzw", 4))
    if (norm := np.linalg.norm(quaternion)) < 1e-9:
        raise origin.fault("quat_xyzw is zero: no rotation is 0 0 0 1")
    return pin.XYZQUATToSE3(np.concatenate([xyz, quaternion / norm]))


def _check_version(robot: xml.Element) -> None:
    """Refuses what urdfdom refuses only in a later version. URDF 1.0 gave it a meaning."""
    version = version_of(robot)
    for origin in (*robot.findall("link/*/origin"), *robot.findall("joint/origin")):
        if version >= (1, 1) and {"rpy", "quat_xyzw"} <= origin.attrib.keys():
            raise cast(xml.Element, origin).fault("<origin> has both rpy and quat_xyzw: keep one")
    for joint in robot.children("joint") if version >= (1, 2) else ():
        limit = joint.child("limit")
        if limit is not None and joint.required("type") in ("revolute", "prismatic"):
            limit.required("lower")
            limit.required("upper")


def _inertia(link: xml.Element) -> pin.Inertia:
    element = link.child("inertial")
    if element is None or element.child("mass") is None:
        return pin.Inertia.Zero()
    inertial = _parsed(urdf.Inertial, element, _INERTIAL)
    if inertial.mass < 0.0:
        raise element.fault(f"link '{link.get('name')}' has a negative mass")
    tensor = np.array(inertial.inertia.to_matrix()) if inertial.inertia else np.zeros((3, 3))
    # Unlike the constructor, this takes the slightly indefinite tensors that CAD exports have.
    inertia = pin.Inertia.FromDynamicParameters(
        np.array([inertial.mass or 1.0, 0, 0, 0, *tensor[np.tril_indices(3)]], dtype=float)
    )
    inertia.mass = inertial.mass
    return origin_of(element).act(inertia)


def _joint(name: str, element: xml.Element) -> Joint:
    kind = element.required("type")
    if kind not in (types := (*MOVABLE, "fixed", *HELD)):
        raise element.fault(f"joint '{name}': {unknown('type', kind, types)}")
    for tag in ("parent", "child"):
        if element.child(tag) is None:
            raise element.fault(f"joint '{name}' has no <{tag}>")
    shown = _JOINT if kind in MOVABLE else _FIXED_JOINT
    read = _parsed(urdf.Joint, element, shown, name=name, type=kind)
    axis = np.array(read.axis or (1.0, 0.0, 0.0), dtype=float)
    if np.linalg.norm(axis) < 1e-9:
        raise element.fault(f"joint '{name}' has a zero axis")
    axis /= np.linalg.norm(axis)
    joint = Joint(name, kind, read.parent, read.child, origin_of(element), axis, leader=name)
    if read.mimic is not None:
        if read.mimic.joint == name:
            raise element.fault(f"joint '{name}' mimics itself")
        mimic = read.mimic
        joint = replace(joint, leader=mimic.joint, multiplier=mimic.multiplier, offset=mimic.offset)
    if read.limit is not None and 0.0 < abs(read.limit.velocity) < math.inf:
        joint = replace(joint, velocity=abs(read.limit.velocity))
    if kind in MOVABLE and (limit := element.child("limit")) is not None:
        given = {key: abs(limit.numbers(key, 1, True)[0]) for key in RATES if key in limit.attrib}
        rates: dict[str, Any] = {key: value for key, value in given.items() if value < math.inf}
        joint = replace(joint, **rates)
    if kind not in ("revolute", "prismatic"):
        return joint
    if read.limit is None:
        raise element.fault(f"{kind} joint '{name}' has no <limit>")
    lower, upper = read.limit.lower, read.limit.upper
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise element.fault(f"joint '{name}' has its lower limit {lower} above its upper {upper}")
    if (soft := read.safety_controller) is not None:
        inner = max(lower, soft.soft_lower_limit), min(upper, soft.soft_upper_limit)
        if inner[0] < inner[1]:  # exporters write 0 and 0 for "none"
            lower, upper = inner
    return replace(joint, lower=lower, upper=upper)
